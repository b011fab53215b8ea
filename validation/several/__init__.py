"""Checks of contracts on several indices: a sweep against an oracle, and a contest of prices."""
