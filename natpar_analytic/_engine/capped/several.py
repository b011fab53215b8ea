"""A capped design on several modelled indices.

With no cap, the site's part of a figure depends on the payout and a threshold only through their
sum. With it, each threshold has a table of its own, over the design's amount.
"""

import math
from functools import cached_property, partial

import numpy as np

from natpar_analytic._engine.capped.basis import require_light_loss
from natpar_analytic._engine.capped.nested import CappedGivenProxy, Means, capped_given_site
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.conditional.nested import inner_rtol
from natpar_analytic._engine.expectation import Kernel
from natpar_analytic._engine.partition import HUGE, Partition
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.basis import LEAST_PROBABILITY, SeveralBasis
from natpar_analytic._engine.several.cubature import Cubature
from natpar_analytic._engine.several.site import SiteFunction, SiteGivenIndices
from natpar_analytic._model.penalty import Shape
from natpar_analytic._numerics.arrays import TIE, Floats, clip
from natpar_analytic._numerics.estimate import Result


class CappedSite(SiteGivenIndices):
    """Functions of the site's mean score and of the design's amount, each with its kinks."""

    loss: CappedGivenProxy

    def __init__(
        self, risk: RiskEngine, sd: float, rtol: float, *, owed: bool, means: Means = None
    ) -> None:
        super().__init__(risk, sd, rtol, capped_given_site(risk, owed=owed, means=means))
        self.loss = CappedGivenProxy(risk, self._proxy, rtol, owed=owed, means=means)

    def probability_at(self, level: float, **sides: bool) -> tuple[SiteFunction, list[float]]:
        """P(B > level), with the options of `Distribution.probability`."""
        inner = self._inner.to_tolerance(inner_rtol(self.rtol))

        def question(states: Partition, amount: Floats) -> tuple[Partition, Kernel]:
            return inner.exceedance(states.paying_flat(amount), level + 0 * amount, **sides)

        kinks = sorted({0.0, *self.loss.amounts_at(level)})
        return self.function(None, question, kinks), kinks

    def moment_of(self, shape: Shape, bounds: ClipBounds) -> tuple[SiteFunction, list[float]]:
        """`ConditionalLoss.moment`, for one row of bounds. Those about zero are kept."""

        def question(states: Partition, amount: Floats) -> tuple[Partition, Kernel]:
            own, rtol = bounds.take(np.zeros(len(amount), dtype=np.intp)), inner_rtol(self.rtol)
            return self.loss.at_site.moment_kernel(states.paying_flat(amount), shape, own, rtol)

        at_levels = (p for level in bounds.levels for p in self.loss.amounts_at(level.item()))
        kinks = sorted({*self.loss.bends, *at_levels})
        key = shape, *(None if bound is None else bound.item() for bound in bounds)
        return self.function(None if key[1] else key, question, kinks), kinks


def capped_site(risk: RiskEngine, sd: float, rtol: float, *, owed: bool) -> CappedSite:
    """The site that the capped designs on the same indices share."""
    return risk.kept((CappedSite, sd, rtol, owed), partial(CappedSite, risk, sd, rtol, owed=owed))


class CappedSeveralBasis(SeveralBasis):
    """`SeveralBasis` for a `CappedSite`."""

    site: CappedSite

    def __init__(self, cubature: Cubature, site: CappedSite, rtol: float) -> None:
        super().__init__(cubature, site, rtol)
        self._plain = SeveralBasis(cubature, None, rtol)

    def guess(self, tail: Floats, upper: bool) -> None:
        return None

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        if floor is None and order * (1 + TIE**0.5) >= self.payout_tail_index:
            require_light_loss(self.site.loss, order)
        if ceiling is None and order >= self._loss.tail_index:
            return Result(np.full(len(centre), math.inf), *np.zeros((2, len(centre))))
        return self.mean_of(order, ClipBounds(centre, floor, ceiling), self.rtol)

    def mean_of(self, shape: Shape, bounds: ClipBounds, rtol: float, known: float = 0.0) -> Result:
        found = np.zeros((3, len(bounds.centre)))
        for i in range(len(bounds.centre)):
            function, kinks = self.site.moment_of(shape, bounds.take(slice(i, i + 1)))
            found[:, i] = self._mean(function, kinks, None, rtol, known)
        return Result(*found)

    @cached_property
    def breakpoints(self) -> Floats:
        loss = self.site.loss
        ladder = loss.levels_of(loss.ground.indemnity_breakpoints)
        owed = getattr(loss.plain, "indemnity_breakpoints", np.zeros(1)) - self.cubature.levels[0]
        return np.unique(clip(np.concatenate([self._jumps, ladder, owed]), *self.support))

    @cached_property
    def support(self) -> tuple[float, float]:
        ends = self.site.loss.extremes(self._states, -np.array(self._plain.support))
        return float(ends.min()), float(ends.max())

    @property
    def _states(self) -> Partition:
        return self.site.risk.site_states

    @cached_property
    def _jumps(self) -> Floats:
        loss, levels = self.site.loss, self.cubature.levels
        points = np.subtract.outer(loss.plain.kinks, levels)
        points[np.abs(points) <= TIE * levels] = 0.0
        return np.union1d(points, loss.levels_of([*loss.ground.kinks, *levels]))

    def _averaged(
        self, level: Floats, rtol: float, known: float, *, closed: bool, complement: bool
    ) -> Floats:
        found, known = np.zeros((2, len(level))), max(known, LEAST_PROBABILITY / 1e3)
        for i, own in enumerate(clip(level, -HUGE, HUGE).tolist()):
            function, kinks = self.site.probability_at(own, closed=closed, complement=complement)
            least = -own if complement and own < 0 else None  # an overpayment needs as much paid
            found[:, i] = self._mean(function, kinks, least, rtol, known)[:2]
        found[1] += self.cubature.neglected(rtol) * (found[0] > 0)
        return found

    def _mean(
        self, function: SiteFunction, kinks: list[float], least: float | None, *accuracy: float
    ) -> Result:
        """The mean of a function that is zero for amounts below ``least``."""
        zero = [least, None]
        return self._over_indices(function, np.zeros(1), np.array(kinks), zero, *accuracy).item()
