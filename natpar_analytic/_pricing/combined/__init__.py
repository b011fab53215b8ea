"""Calibration and pricing of a design that is made of others: a `MultiTrigger` or a `PayoutGrid`.

Such a design has many parameters, and need not be proportional to any that is open. So the whole
space is searched on a list of states that stands in for the risk, and only the best few designs are
then refined on the risk itself.
"""
