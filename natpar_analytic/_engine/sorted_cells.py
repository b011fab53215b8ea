"""The probabilities of a basis that the state decides, from running sums over its sorted cells.

A long record or a long damage curve has thousands of cells. Nearly all of them lie wholly above a
threshold or wholly below it, so only the few that straddle it are left to cut and integrate.
"""

import numpy as np

from natpar_analytic._engine.conditional.loss import ConditionalLoss
from natpar_analytic._engine.expectation import average, certainty
from natpar_analytic._engine.partition import Partition
from natpar_analytic._numerics.arrays import TIE, Floats, ranges
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import ROUNDING, running_total

# The masses of whole cells get this share of the tolerance.
_MARGIN = 0.1

# At most so many straddling cells are taken at once, which bounds the memory.
_CELLS_AT_ONCE = 20_000


class SortedCells:
    """For one row of ``cells``, which a ``loss`` that `is_certain` has prepared."""

    def __init__(self, cells: Partition, loss: ConditionalLoss, rtol: float) -> None:
        ends, terms = loss.typical_basis(cells)
        is_point = cells.panel < cells.masses.count
        self._spans, self._loss = cells.take(np.flatnonzero(~is_point)), loss
        masses = np.empty((2, len(is_point)))
        mass, error, _ = cells.masses.values[:, cells.panel[is_point]]
        masses[:, is_point] = mass, error + (cells.hazard.error + ROUNDING) * mass
        count = len(self._spans.panel)
        each = self._spans._replace(row=np.arange(count), rows=count)
        masses[:, ~is_point] = average(each, certainty, _MARGIN * rtol)[:2]

        tie = TIE * terms.max(axis=0)
        low, high = ends.min(axis=0) - 2 * tie, ends.max(axis=0) + 2 * tie
        self._reach = low[~is_point], high[~is_point]
        # A span counts in full if it is clear of the level, and a point mass by how ties are taken.
        self._sums = {}
        for closed, point in ((False, ends[0] - tie), (True, ends[0] + tie)):
            for complement, span, side in ((False, low, -1), (True, high, 1)):
                edges = np.where(is_point, point, np.nextafter(span, side * np.inf))
                order = np.argsort(edges)
                sums = np.array([running_total(line[order[::side]])[::side] for line in masses])
                self._sums[closed, complement] = edges[order], sums

    def probability(self, level: Floats, rtol: float, *, closed: bool, complement: bool) -> Result:
        """As `Distribution.probability`."""
        edges, sums = self._sums[closed, complement]
        value, error = sums[:, edges.searchsorted(level, "left" if closed else "right")]
        whole = Result(value, error, value.copy())
        if not len(self._spans.panel):
            return whole
        return whole.plus(
            self._straddling(level, rtol, value, closed=closed, complement=complement)
        )

    def _straddling(self, level: Floats, rtol: float, known: Floats, **sides: bool) -> Result:
        """What the spans that each level may pass through add to its probability."""
        order, (low, high) = np.argsort(level), self._reach
        first, last = level[order].searchsorted(low), level[order].searchsorted(high, "right")
        if (last - first).sum() > _CELLS_AT_ONCE and (half := len(level) // 2):
            parts = slice(half), slice(half, None)
            found = [self._straddling(level[part], rtol, known[part], **sides) for part in parts]
            return Result(*np.concatenate(found, axis=1))
        cell, place = ranges(first, last)
        spans = self._spans.take(cell)._replace(row=order[place], rows=len(level))
        return average(*self._loss.exceedance(spans, level, **sides), rtol, known=known)
