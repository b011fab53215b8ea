"""The work on hazards that are fitted to a record.

`fits` gives a fit its return levels, and ranks families. `study` finds the confidence intervals of
a report's figures, and `backtest` what each design would have paid in the seasons of the record.
"""
