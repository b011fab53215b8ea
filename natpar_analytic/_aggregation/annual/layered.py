"""A year's total after a layer."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from natpar_analytic._engine.distortion import areas
from natpar_analytic._engine.distribution import Distribution, held_moment
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import TINY, Floats, clip
from natpar_analytic._numerics.atoms import SAME, Atoms
from natpar_analytic._numerics.estimate import Result

# The limit is a breakpoint if it is within this multiple of the others, and else on the horizon.
_WITHIN_REACH = 64


class Layered(Distribution):
    """What the ``terms`` pay of a ``total`` that is never negative.

    Attributes
    ----------
    attachment, exhaustion
        The totals between which it pays more.
    cap
        What it pays from there on.
    """

    def __init__(self, total: Distribution, terms: Layer) -> None:
        assert isinstance(terms.attachment, float)
        self.total, self.terms = total, terms
        self.rtol, self.resolution = total.rtol, total.resolution
        self.has_few_digits, self.levels_at_once = total.has_few_digits, total.levels_at_once
        self.attachment, self.share = terms.attachment, terms.share
        self._deductible = 0.0 if terms.franchise else terms.attachment
        self.exhaustion = max(self._deductible + terms.limit, self.attachment)
        self.cap = terms.share * terms.limit
        self._moments: dict[tuple[float, int, int], Result] = {}

    def paid(self, total: Floats, *, attached: bool = False) -> Floats:
        """The amount at these totals. If ``attached``, one at the attachment has passed it."""
        amount = clip(self.share * (total - self._deductible), 0.0, self.cap)
        amount = np.where(total >= self.exhaustion * (1 - SAME), self.cap, amount)
        return amount if attached else np.where(total > self.attachment * (1 + SAME), amount, 0.0)

    @property
    def least_size(self) -> float:
        return self.total.least_size

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.paid(np.array(self.total.support)).tolist()
        return low, high

    @cached_property
    def breakpoints(self) -> Floats:
        totals = self.total.breakpoints
        ends = [self.attachment, self.exhaustion]
        ends = [end for end in ends if end <= _WITHIN_REACH * totals[-1]]
        marks = [self.paid(totals), self.paid(np.array(ends), attached=True)]
        return np.unique(clip(np.concatenate(marks), *self.support))

    @property
    def listed_masses(self) -> Atoms:
        values, masses = self.total.listed_masses
        return Atoms(self.paid(values), masses).merged(0.0)

    @cached_property
    def horizon(self) -> Floats:
        return np.unique(self.paid(self.total.horizon))

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        always = level <= 0 if closed else level < 0
        never = level > self.cap * (1 + SAME) if closed else level >= self.cap * (1 - SAME)
        result = np.zeros((3, len(level)))
        result[::2] = never if complement else always
        total = np.minimum(self._deductible + level / self.share, self.exhaustion)
        # Whatever lies in a franchise's gap is passed just when the attachment is.
        in_the_gap = total <= self.attachment * (1 + SAME)
        for is_closed in {False, closed}:
            own = ~(always | never) & ((closed & ~in_the_gap) == is_closed)
            if own.any():
                at = np.maximum(total[own], self.attachment)
                sides = {"closed": is_closed, "complement": complement}
                result[:, own] = self.total.probability(at, rtol, **sides)
        return Result(*result)

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        return moment_by_sides(self.beyond, order, centre, floor, ceiling)

    def beyond(self, bound: Floats, order: int, side: int) -> Result:
        """E[((side · (X − bound))⁺)ᵏ], for an order of 1 or 2."""
        for each in bound.tolist():
            if (each, order, side) not in self._moments:
                self._moments[each, order, side] = self._beyond(each, order, side)
        found = [self._moments[each, order, side] for each in bound.tolist()]
        return Result(*np.reshape(found, (-1, 3)).T)

    def _beyond(self, bound: float, order: int, side: int) -> Result:
        low, high = self.support
        if bound >= high if side > 0 else bound <= low:
            return Result(0.0, 0.0, 0.0)
        if side > 0:
            found = self._from_the_total(bound, order)
            if math.isinf(high) or not found.misses(self.rtol):
                return found
        elif bound > high:
            return _shifted([self._beyond(high, k, side) for k in (1, 2)], bound - high, order)
        return self._from_the_curve(bound, order, side)

    def _from_the_total(self, bound: float, order: int) -> Result:
        """The upper side from the total's own moments, which for a thin layer would cancel."""
        if bound < 0:
            return _shifted(
                [self._from_the_total(0.0, k) for k in range(1, order + 1)], -bound, order
            )
        start = np.array([max(self._deductible + bound / self.share, self.attachment)])
        end = np.array([self.exhaustion]) if self.exhaustion < self.total.support[1] else None
        moments = [
            Result(*(self.share**k * x for x in self.total.moment(k, start, start, end).item()))
            for k in range(1, order + 1)
        ]
        found = moments[-1]
        if (gap := self.paid(start, attached=True).item() - bound) > SAME * bound:
            found = _shifted(
                moments, gap, order, self.total.probability(start, self.rtol / 2).item()
            )
        least = self.least_size * self.breakpoints[-1] ** order
        return found._replace(size=max(abs(found.value), least))

    def _from_the_curve(self, bound: float, order: int, side: int) -> Result:
        """Either side as an area under the exceedance curve."""

        def curve(x: Floats, closed: bool) -> tuple[Floats, Floats]:
            sides = {"closed": closed == (side > 0), "complement": side < 0}
            return self.probability(side * x, self.rtol / 2, **sides)[:2]

        marks = np.concatenate([self.breakpoints, self.horizon, self.support, [bound]])
        marks = np.unique(np.maximum(side * marks, side * bound))
        with np.errstate(all="ignore"):
            found = areas(curve, marks, self.rtol / 2, endless=False, count=order)[-1]
        least = self.least_size * self.breakpoints[-1] ** order + TINY
        return Result(order * found.value, order * found.error, max(order * found.size, least))


def moment_by_sides(
    beyond: Callable[[Floats, int, int], Result],
    order: int,
    centre: Floats,
    floor: Floats | None,
    ceiling: Floats | None,
) -> Result:
    """`Distribution.moment`, from the two sides of `held_moment`, with or without any bound."""
    if floor is not None or ceiling is not None:
        return held_moment(beyond, order, centre, floor, ceiling)
    above, below = beyond(centre, order, 1), beyond(centre, order, -1)
    return above.plus(below._replace(value=(-1) ** order * below.value))


_CERTAIN = Result(1.0, 0.0, 1.0)


def _shifted(moments: list[Result], shift: float, order: int, chance: Result = _CERTAIN) -> Result:
    """E[(Z + shift)ᵏ] over an event with this chance, from the first moments of Z over it."""
    found = Result(0.0, 0.0, 0.0)
    for j, moment in enumerate([chance, *moments[:order]]):
        factor = math.comb(order, j) * shift ** (order - j)
        found = found.plus(Result(*(factor * part for part in moment)))
    return found
