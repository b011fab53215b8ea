"""The distribution of one risk's basis, Y − P.

It joins a `ConditionalLoss`, which gives a formula in each state, to `average`, which integrates
that over the states. The indemnity, the loss and the damage ratio are the cases with no payout, and
the payout is minus the case with no loss.
"""

import math
from copy import copy
from functools import cached_property, partial

import numpy as np

from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.expectation import average
from natpar_analytic._engine.long_curves import LONG, long_curve
from natpar_analytic._engine.partition import D, Partition, X
from natpar_analytic._engine.sorted_cells import SortedCells
from natpar_analytic._model.payout import Payouts
from natpar_analytic._numerics.arrays import TIE, Floats, clip
from natpar_analytic._numerics.estimate import Result

# Long curves are computed in parts of about this many cells, which bounds the memory and keeps
# each array of nodes in the processor's cache.
_CELLS_AT_ONCE = 4000

# However few its cells, a row costs about as much as this many.
_LEAST_CELLS = 8

# A long curve is asked for no less than this share of the tolerance, since interpolation magnifies
# the rounding of its points.
_FINEST_SHARE = 0.3

# The work on a point mass, as a share of that on a span.
_POINT_WORK = 0.15

# With more cells than this, and a certain loss, one sort is faster than a sum for each level.
_LONG_LIST = 50


class Basis(Distribution):
    """The indemnity of ``loss`` less what the ``states`` pay, which is ``payouts``.

    Attributes
    ----------
    partition, cells
        The states as the loss has prepared them, and the same condensed, to average over. Those
        are made from the ``coarse`` states, if there are any.
    """

    # A size beside which probabilities need only be accurate.
    known = 0.0

    def __init__(
        self,
        states: Partition,
        loss: ConditionalLoss,
        rtol: float,
        payouts: Payouts | None = None,
        coarse: Partition | None = None,
    ) -> None:
        self.loss, self.rtol, self._payouts = loss, rtol, payouts
        if states.axis == X:
            self.resolution = max((rest.mass for rest in states.hazard.remainders), default=0.0)
        self.partition = loss.prepare(states)
        self.cells = loss.condense(self.partition if coarse is None else loss.prepare(coarse))
        self._rows_at_once = _CELLS_AT_ONCE // max(len(self.cells.panel), _LEAST_CELLS)
        points = self.cells.masses.count
        work = (len(self.cells.panel) - points * (1 - _POINT_WORK)) * loss.effort
        self._is_long = loss.is_certain and len(self.cells.panel) > _LONG_LIST
        self.levels_at_once = int(_CELLS_AT_ONCE / max(0 if self._is_long else work, _LEAST_CELLS))

    def roughly(self, rtol: float, size: float) -> "Basis":
        if self._is_long:
            return self
        rough = copy(self)
        rough.known, rough.loss = size, self.loss.to_tolerance(rtol)
        return rough

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        sides = {"closed": closed, "complement": complement}
        if self._is_long:
            result = self._sorted.probability(level, rtol, **sides)
        elif len(level) < LONG:
            result = self._averaged(level, rtol, **sides)
        else:
            stretch = self._kinks.searchsorted(level, "left" if closed else "right")
            averaged = partial(self._averaged, closed=closed, complement=complement)
            # An upper tail is that of the loss, which is smoothest in its logarithm.
            origin = math.inf if complement else -self.loss.share * self.loss.deductible
            result = long_curve(
                averaged, level, max(rtol, _FINEST_SHARE * self.rtol), stretch, origin
            )
        return result._replace(value=clip(result.value, 0.0, 1.0))

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        above = ceiling is None and order >= self.loss.tail_index
        above = above and bool(self.loss.damaged(self.partition).any())
        below = floor is None and self._is_infinite_below(order)
        if above or below:
            value = (math.inf if above else 0.0) + ((-math.inf) ** order if below else 0.0)
            return Result(np.full(len(centre), value), *np.zeros((2, len(centre))))

        results = []
        for part in self._parts(len(centre)):
            bounds = ClipBounds(centre, floor, ceiling).take(part)
            partition = self.cells.repeat(len(bounds.centre))
            results.append(self.loss.moment(partition, order, bounds, self.rtol))
        return _joined(results)

    @cached_property
    def breakpoints(self) -> Floats:
        return np.unique(clip(self.loss.breakpoints(self.partition), *self.support))

    @cached_property
    def support(self) -> tuple[float, float]:
        partition = self.partition
        paid, terms = partition.paid()
        ends = self.loss.extremes(partition, paid)
        ends[np.abs(ends) <= TIE * (terms + paid)] = 0.0
        low, high = ends[0].min(), ends[1].max()
        # An unbounded hazard gets anywhere, if too rarely for a double to say how often.
        x = np.array([end for end in partition.hazard.support if math.isinf(end)])
        if len(x):
            damage = partition.vulnerability.curve(x) * partition.vulnerability.can_damage(x)
            beyond = np.zeros((4, 2, len(x)))
            beyond[X], beyond[D] = x, damage
            paid = np.zeros(len(x))
            if self._payouts is not None:
                paid = self._payouts.at(damage if partition.axis == D else x)
            far = self.loss.extremes(partition._replace(ends=beyond, panel=np.arange(len(x))), paid)
            low, high = min(low, far[0].min()), max(high, far[1].max())
        return float(low), float(high)

    def _is_infinite_below(self, order: int) -> bool:
        """Whether the payout's tail makes the moment of this order infinite."""
        return bool(self.partition.unbounded(order)[0] > 0)

    def _averaged(self, level: Floats, rtol: float, **sides: bool) -> Result:
        """`probability`, by quadrature for each level."""
        results = []
        for part in self._parts(len(level)):
            partition, kernel = self.loss.exceedance(self.cells, level[part], **sides)
            results.append(average(partition, kernel, rtol, known=self.known))
        return _joined(results)

    @cached_property
    def _kinks(self) -> Floats:
        """The levels at which the exceedance curve is known to jump or to bend."""
        if self.loss.sharp:
            return self.breakpoints
        first, last = self.cells.paid()[0]
        return np.unique(np.subtract.outer(self.loss.kinks, first[first == last]))

    @cached_property
    def _sorted(self) -> SortedCells:
        return SortedCells(self.cells, self.loss, self.rtol)

    def _parts(self, rows: int) -> list[slice]:
        step = max(1, self._rows_at_once)
        return [slice(start, start + step) for start in range(0, rows, step)]


def _joined(results: list[Result]) -> Result:
    """The results of several parts as one."""
    if len(results) == 1:
        return results[0]
    return Result(*np.concatenate([np.empty((3, 0)), *results], axis=1))
