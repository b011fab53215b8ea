"""The work that turns a scenario into the results table.

Every command takes the same road. `loading` reads the scenario, `builder` makes its risks and
contracts, and a *study* computes figures of them into a `Results`. `_report` then shows those.

=================  =================================================================================
`rows`, `results`  The long table, with a row for each number, and the warnings that go with it
`prices`           How a design is calibrated or priced, and what its price is compared with
`legs`             What each leg of a design earns
`figures`          Which figures a report has; `curves` has the points of its plots
`scenario`         ``natpar report`` and ``price``: the studies `risk`, `portfolio`, `stress`,
                   `fitted` and `observed`, in order
`sensitivities`    ``natpar sensitivities``
`audit`            ``natpar verify``; `verify` is the same from Python, with no scenario
`batch`            ``natpar batch``: the study of one risk at each of many sites
=================  =================================================================================
"""
