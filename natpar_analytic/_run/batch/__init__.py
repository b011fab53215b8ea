"""One scenario at many sites.

`run` has the public `batch`, which takes these steps. `plan` checks the scenario and the table of
sites. `pools`, or `cluster` with Dask, hands out the sites, and `work` computes each one with the
same builder as a report. `checkpoint` keeps each finished site, so that a stopped run can resume.
When all are done, `files` writes the results from the checkpoint.
"""
