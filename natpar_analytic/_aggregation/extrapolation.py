"""A sum as a `Distribution`: lattices at several steps, refined until they agree."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from natpar_analytic._aggregation.lattice_tails import LatticeTails
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result

# Lattices come in windows, each this many times as wide and as coarse as the last.
WINDOW = 4.0
_NARROWEST, _WIDEST = -3, 16

FIRST_LEVEL, _LAST_LEVEL = 2, 7

# The transforms leave an absolute error. A probability is judged as if it were at least this share
# of the chance that the sum is not zero.
_LEAST_SIZE = 1e-6


class Source(Protocol):
    """What builds the lattices of a sum."""

    rtol: float
    signed: bool

    @property
    def reach(self) -> float:
        """The amount up to which the first window is exact."""

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""

    def moment(self, order: int) -> Result:
        """The mean or the variance, by quadrature."""

    def table(self, window: int, level: int) -> LatticeTails:
        """The lattice of this window, whose step halves with each level."""

    def affordable(self, window: int, level: int) -> bool:
        """Whether that lattice fits in a reasonable time and memory."""


def extrapolate(coarse: Floats, middle: Floats, fine: Floats) -> tuple[Floats, Floats]:
    """Richardson's value from steps of 4h, 2h and h, and its error.

    Two extrapolations may agree by chance, so a share of the last correction always counts.
    """
    value = fine + (fine - middle) / 3
    change = np.abs(value - middle - (middle - coarse) / 3)
    return value, np.maximum(change, np.abs(fine - middle) / 30)


class Total(Distribution):
    """With a ``level``, the lattices up to that level; with none, as many as each figure needs."""

    def __init__(self, source: Source, level: int | None = None) -> None:
        self._source, self._level, self.rtol = source, level, source.rtol
        self.resolution = 1e-13

    def settle(self, compute: Callable[[Distribution], Result]) -> Result:
        for level in range(FIRST_LEVEL, _LAST_LEVEL + 1):
            result = compute(Total(self._source, level))
            # A level is held to its own size, unless it is close to zero.
            own = np.clip(np.abs(result.value), np.divide(result.size, 10), result.size)
            if not (
                result._replace(size=own).misses(self.rtol).any()
                and self._source.affordable(0, level + 1)
            ):
                break
        return self._modest(result)

    def mean(self, *, signed: bool) -> Result:
        return self._source.moment(1)

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        low, high = self.support
        result = np.zeros((3, len(level)))
        # An end of the support is passed from one side only, whatever the rounding of its sum.
        nudge = 1e-13 if closed else -1e-13
        under = level <= low + nudge * abs(low) if closed else level < low + nudge * abs(low)
        over = level > high + nudge * abs(high) if closed else level >= high + nudge * abs(high)
        result[0] = over if complement else under
        inside = ~(under | over)
        result[:, inside] = self._read(
            level[inside],
            lambda table, x: table.probability(x, closed, complement),
            lambda table, x: table.noise + table.unresolved(x),
            self._least,
        )
        return Result(clip(result[0], 0.0, 1.0), result[1], result[2])

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        mean = self._source.moment(1)
        bound = floor if floor is not None else ceiling
        if bound is None:
            gap = mean.value - centre
            whole = Result(
                gap**order,
                order * np.abs(gap) ** (order - 1) * mean.error,
                np.abs(gap) ** order + mean.size * (order == 1),
            )
            return whole if order == 1 else whole.plus(self._source.moment(2))

        # The held sum is the bound, plus or less its distance beyond the bound.
        side, gap = 1 if floor is not None else -1, bound - centre
        first = self._beyond(bound, 1, side)
        if order == 1:
            return Result(gap + side * first.value, first.error, np.abs(gap) + first.size)
        cross = Result(
            gap**2 + 2 * side * gap * first.value,
            2 * np.abs(gap) * first.error,
            gap**2 + 2 * np.abs(gap) * first.size,
        )
        return cross.plus(self._beyond(bound, 2, side))

    @cached_property
    def breakpoints(self) -> Floats:
        """Those of the first window. Wider ones are built only if a search passes its end."""
        table, reach = self._source.table(0, FIRST_LEVEL), self._source.reach
        low, high = self.support
        lowest = max(low, table.lowest)
        smooth = np.concatenate([np.linspace(lowest, 0, 5), reach * 2.0 ** np.arange(-5, 1)])
        return np.unique(clip(np.concatenate([table.values, smooth]), low, high))

    @cached_property
    def horizon(self) -> Floats:
        return np.unique(
            np.minimum(self._source.reach * WINDOW ** np.arange(1, _WIDEST + 1), self.support[1])
        )

    @property
    def support(self) -> tuple[float, float]:
        return self._source.support

    @property
    def _least(self) -> float:
        return _LEAST_SIZE * self._source.table(0, 0).activity

    def _modest(self, result: Result) -> Result:
        """Extrapolations that agree by chance are not believed beyond half of the tolerance."""
        size = np.abs(result.value)
        inexact = (result.error > 1e-8 * size) & (self._level is None)
        return result._replace(error=np.maximum(result.error, inexact * self.rtol / 2 * size))

    def _beyond(self, bound: Floats, order: int, side: int) -> Result:
        """E[((side · (S − bound))⁺)ᵏ]. The upper side is the whole less the lower."""
        mean = self._source.moment(1)
        if (
            side > 0
            and math.isinf(whole := self._source.moment(order).value)
            and math.isinf(self.support[1])
        ):
            return Result(np.full(len(bound), abs(whole)), 0 * bound, 0 * bound)
        low, high = self.support
        result = np.zeros((3, len(bound)))
        inside = (bound > low) & (bound < high)

        def figure(table: LatticeTails, x: Floats) -> Floats:
            below = table.shortfall_below(x, order)
            return table.mean - x + below if side > 0 and order == 1 else below

        def noise(table: LatticeTails, x: Floats) -> Floats:
            return (table.noise * (np.abs(x) + self._source.reach) + table.lump * table.step) * (
                np.abs(x) + self._source.reach
            ) ** (order - 1)

        least = self._least * self._source.reach**order
        result[:, inside] = self._read(bound[inside], figure, noise, least)
        # Where all of the law is on the chosen side, or for an upper square, the whole is needed.
        wholly = bound <= low if side > 0 else bound >= high
        needs = wholly | (inside & (side > 0) & (order == 2))
        if needs.any():
            gap = side * (mean.value - bound[needs])
            total = (
                Result(gap, mean.error + 0 * gap, np.abs(gap) + mean.size)
                if order == 1
                else self.moment(2, bound[needs])
            )
            result[0, needs] *= -1
            result[:, needs] += np.array(total)
        return Result(np.maximum(result[0], 0.0), result[1], result[2])

    def _read(
        self,
        x: Floats,
        figure: Callable[[LatticeTails, Floats], Floats],
        noise: Callable[[LatticeTails, Floats], Floats | float],
        least: float,
    ) -> Result:
        """A figure at each amount, from the narrowest window that holds it."""
        source, result = self._source, np.zeros((3, len(x)))
        windows = np.ceil(np.log(np.maximum(x / source.reach, 1e-300)) / math.log(WINDOW) - 1e-9)
        # A sum that may be negative needs all of its lower range, so it has no narrow windows.
        windows = np.where(windows > 0, windows, 0 if source.signed else np.minimum(windows + 1, 0))
        windows = np.where(x == 0, 0, clip(windows, _NARROWEST, _WIDEST))
        for window in map(int, np.unique(windows)):
            todo = np.flatnonzero(windows == window)
            level = self._level or FIRST_LEVEL
            while level > FIRST_LEVEL and not source.affordable(window, level):
                level -= 1
            while len(todo):
                tables = [source.table(window, level - back) for back in (2, 1, 0)]
                value, error = extrapolate(*(figure(table, x[todo]) for table in tables))
                size, floor = np.maximum(np.abs(value), least), 2 * noise(tables[-1], x[todo])
                result[:, todo] = value, error + floor, size
                level += 1
                if self._level or level > _LAST_LEVEL or not source.affordable(window, level):
                    break
                todo = todo[
                    error + floor > np.maximum(self.rtol * size, 4 * noise(tables[-1], 0 * x[todo]))
                ]
        # Beyond the widest window, nothing more is known.
        far = x > source.reach * WINDOW**_WIDEST * (1 + 1e-6)
        result[1, far] += np.abs(result[0, far])
        return self._modest(Result(*result))
