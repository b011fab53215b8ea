"""Probabilities of an amount that takes only finitely many values, by one sort."""

import numpy as np

from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import ROUNDING, running_total


class DiscreteDistribution:
    """Values, each known to within its ``slack``, with lines of their masses and those' errors."""

    def __init__(self, values: Floats, slack: Floats, masses: Floats) -> None:
        self._sorted = {}
        for closed, edges in ((False, values - slack), (True, values + slack)):
            order = np.argsort(edges)
            below = np.array([running_total(line[order]) for line in masses])
            above = np.array([running_total(line[order[::-1]])[::-1] for line in masses])
            self._sorted[closed] = edges[order], above, below

    def probability(self, level: Floats, *, closed: bool, complement: bool) -> Result:
        """As `Distribution.probability`."""
        edges, above, below = self._sorted[closed]
        passed = edges.searchsorted(level, "left" if closed else "right")
        value, error = (below if complement else above)[:, passed]
        return Result(value, error + ROUNDING * value, value.copy())
