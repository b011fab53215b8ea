"""Year loss tables, year-event tables and Oasis sample period loss tables.

`read_years` finds the column of each role (`roles`, `oasis`), chooses and numbers the rows
(`rows`), checks that they can be added (`meaning`), and sums them by year. `rounding`
bounds what the printing of the numbers has lost.
"""

from natpar_analytic._io.losses.read import read_years

__all__ = ["read_years"]
