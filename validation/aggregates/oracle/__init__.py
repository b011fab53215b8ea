"""The tails of a year's total, computed from the definitions and without the package.

It takes the simulator's models. `given` states an amount in one state, `amounts` integrates over
the states at each node of the `factor`, `sums` adds the amounts, and `total` bounds the result.

>>> from validation import simulator
>>> storms = simulator.Compound(simulator.EventTable(rate=[0.5], loss=[100]))
>>> Total(storms, "indemnity").above([0, 100]).value.round(6).tolist()
[0.393469, 0.090204]
"""

from validation.aggregates.oracle.total import Tails, Total

__all__ = ["Tails", "Total"]
