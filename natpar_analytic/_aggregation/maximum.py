"""The largest of many amounts, as a `Distribution`. Its moments are areas under its curve."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import Protocol

import numpy as np

from natpar_analytic._engine.distortion import areas
from natpar_analytic._engine.distribution import Distribution, held_moment
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result

# Maxima need no lattice, so they are held to this whatever the tolerance of the sums.
OCCURRENCE_RTOL = 1e-8

# The chance that every amount is low at once has an absolute error. So a moment of the lower tail
# is judged as if that chance were at least this, all over its range.
_LEAST_CHANCE = 1e-6


class Exceedance(Protocol):
    """`Distribution.probability`, for the maximum."""

    def __call__(self, level: Floats, rtol: float, closed: bool, complement: bool) -> Result: ...


class Maximum(Distribution):
    """The largest of ``parts``, given its exceedance curve. It is zero in a year with no event.

    Its tolerance is no less than ``finest``. ``sure`` says which parts have an amount every year,
    unless all have.
    """

    def __init__(
        self,
        parts: Sequence[Distribution],
        exceedance: Exceedance,
        rtol: float,
        finest: float,
        *,
        sure: Sequence[bool] | None = None,
    ) -> None:
        self._parts, self._exceedance = parts, exceedance
        self._sure = list(parts if sure is None else compress(parts, sure))
        self.rtol = max(min(rtol, OCCURRENCE_RTOL), finest)
        self.resolution = max(part.resolution for part in parts)
        self._areas: dict[tuple[float, int], list[Result]] = {}

    @property
    def least_size(self) -> float:
        return max(part.least_size for part in self._parts)

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        if not len(level):
            return Result(*np.zeros((3, 0)))
        result = self._exceedance(level, rtol, closed, complement)
        size = np.maximum(result.size, self.least_size)
        return Result(clip(result.value, 0.0, 1.0), result.error, size)

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        if floor is not None or ceiling is not None:
            return held_moment(self._beyond, order, centre, floor, ceiling)
        # Measured from one pivot, the areas serve every centre.
        pivot = np.full(len(centre), max(self.support[0], 0.0))
        above, below = (
            self.moment(order, centre, *ends) for ends in ((pivot, None), (None, pivot))
        )
        return above.plus(
            below._replace(
                value=below.value - (pivot - centre) ** order,
                size=below.size - np.abs(pivot - centre) ** order,
            )
        )

    @cached_property
    def breakpoints(self) -> Floats:
        marks = np.concatenate([[0.0], *(part.breakpoints for part in self._parts)])
        return np.unique(clip(marks, *self.support))

    @cached_property
    def support(self) -> tuple[float, float]:
        lows, highs = np.array([part.support for part in self._parts]).T
        if self._sure:
            return max(part.support[0] for part in self._sure), highs.max()
        return min(lows.min(), 0.0), max(highs.max(), 0.0)

    def _beyond(self, bound: Floats, order: int, side: int) -> Result:
        """E[((side · (X − bound))⁺)ᵏ]."""
        found = [self._areas_beyond(pivot, side)[order - 1] for pivot in bound.tolist()]
        return Result(*order * np.reshape(found, (-1, 3)).T)

    def _areas_beyond(self, pivot: float, side: int) -> list[Result]:
        """E[Z] and E[Z²]/2 for Z = (side · (X − pivot))⁺."""
        if (pivot, side) not in self._areas:

            def curve(x: Floats, closed: bool) -> tuple[Floats, Floats]:
                closed = closed == (side > 0)
                return self.probability(
                    side * x, self.rtol / 3, closed=closed, complement=side < 0
                )[:2]

            marks = np.unique(
                np.maximum(np.append(side * self.breakpoints, side * pivot), side * pivot)
            )
            endless = math.isinf(self.support[side > 0])
            # A part with an end may outlast the others, whose tails have by then died away.
            last = max(self._parts, key=lambda part: part.breakpoints[-1])
            goes_on = endless and (side < 0 or math.isinf(last.support[1]))
            with np.errstate(all="ignore"):
                found = areas(curve, marks, self.rtol, endless=goes_on, count=2)
            if side < 0 and not endless:
                least = _LEAST_CHANCE * (marks[-1] - marks[0]) ** np.array([1, 2])
                found = [r._replace(size=max(r.size, s)) for r, s in zip(found, least, strict=True)]
            for order in (1, 2) if endless else ():
                at = np.array([pivot])
                bounds = (at, None) if side > 0 else (None, at)
                needs_all = side < 0 and self._sure
                parts = self._sure if needs_all else self._parts
                infinite = [math.isinf(part.moment(order, at, *bounds).value[0]) for part in parts]
                if all(infinite) if needs_all else any(infinite):
                    found[order - 1] = Result(math.inf, 0.0, 0.0)
            self._areas[pivot, side] = found
        return self._areas[pivot, side]
