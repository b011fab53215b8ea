"""From observations to a hazard, with its sampling error. Start at `fit.py`.

`seasons` turns daily weather into one value for each season, and `backtest` replays a contract.
"""
