"""The basis of one risk, Y − P. Indemnity, loss, damage and payout are special cases of it."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from natpar_analytic._engine.conditional.fixed_exposure import FixedExposureLoss
from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.discrete import DiscreteDistribution
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.panels import D, X
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.payout import Payouts
from natpar_analytic._numerics.arrays import TIE, Floats, clip
from natpar_analytic._numerics.estimate import Result

# Long curves are computed in parts of about this many cells, which bounds the memory and keeps
# each array of nodes in the processor's cache.
_CELLS_AT_ONCE = 4000

_LONG_LIST = 50


class Basis(Distribution):
    """The indemnity of ``cover`` less what the cells of ``states`` pay, which is ``payouts``."""

    def __init__(
        self, states: Partition, cover: ConditionalLoss, rtol: float, payouts: Payouts | None = None
    ) -> None:
        self.cover, self.rtol, self._payouts = cover, rtol, payouts
        if states.axis == X:
            self.resolution = max((rest.mass for rest in states.hazard.remainders), default=0.0)
        self.cells = cover.prepare(states)
        if self.cells.change.state is None:
            self.levels_at_once = _CELLS_AT_ONCE // max(len(self.cells.panel), 8)

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        if self._listed:
            result = self._listed.probability(level, closed=closed, complement=complement)
            return result._replace(value=np.minimum(result.value, 1.0))

        def compute(part: slice) -> Result:
            cells, kernel = self.cover.event(
                self.cells, level[part], closed=closed, complement=complement
            )
            return cells.average(kernel, rtol)

        result = self._in_parts(len(level), compute)
        return result._replace(value=clip(result.value, 0.0, 1.0))

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        above = ceiling is None and order >= self.cover.tail_index
        above = above and bool(self.cover.damaged(self.cells).any())
        below = floor is None and self.cells.unbounded(order)[0] > 0
        if above or below:
            value = (math.inf if above else 0.0) + ((-math.inf) ** order if below else 0.0)
            return Result(np.full(len(centre), value), *np.zeros((2, len(centre))))

        window = ClipBounds(centre, floor, ceiling)
        return self._in_parts(
            len(centre),
            lambda part: self.cover.moment(
                self.cells.repeat(len(centre[part])), order, window.take(part), self.rtol
            ),
        )

    @cached_property
    def breakpoints(self) -> Floats:
        return np.unique(clip(self.cover.breakpoints(self.cells), *self.support))

    @cached_property
    def support(self) -> tuple[float, float]:
        cells = self.cells
        paid, terms = cells.paid()
        ends = np.array(self.cover.reach(cells)) - paid
        ends[np.abs(ends) <= TIE * (terms + paid)] = 0.0
        low, high = ends[0].min(), ends[1].max()
        # An unbounded hazard gets anywhere, if too rarely for a double to say how often.
        x = np.array([end for end in cells.hazard.support if math.isinf(end)])
        if len(x):
            damage = cells.vulnerability.curve(x) * cells.vulnerability.can_damage(x)
            beyond = np.zeros((4, 2, len(x)))
            beyond[X], beyond[D] = x, damage
            owed = self.cover.reach(cells._replace(ends=beyond, panel=np.arange(len(x))))
            paid = np.zeros(len(x))
            if self._payouts is not None:
                paid = self._payouts.at(damage if cells.axis == D else x)
            low = min(low, (owed[0][0] - paid).min())
            high = max(high, (owed[1][0] - np.minimum(paid, 1e300)).max())
        return float(low), float(high)

    @cached_property
    def _listed(self) -> DiscreteDistribution | None:
        """The basis as a sorted list, if that is all it is and it is long enough to gain."""
        cells = self.cells
        if not (
            isinstance(self.cover, FixedExposureLoss)
            and _LONG_LIST < len(cells.panel) == cells.masses.count
        ):
            return None
        values, terms = self.cover.typical_basis(cells)
        mass, error, _ = cells.masses.values[:, cells.panel]
        return DiscreteDistribution(
            values[0], TIE * terms[0], np.array([mass, error + cells.hazard.error * mass])
        )

    def _in_parts(self, count: int, compute: Callable[[slice], Result]) -> Result:
        step = max(1, _CELLS_AT_ONCE // max(len(self.cells.panel), 8))
        if 0 < count <= step:
            return compute(slice(None))
        result = np.empty((3, count))
        for start in range(0, count, step):
            result[:, start : start + step] = compute(slice(start, start + step))
        return Result(*result)
