"""Finite differences of a function whose values have a small, known round-off error.

A four-point formula settles most derivatives. Where it does not, one-sided difference quotients are
taken at ever shorter steps and extrapolated to a step of zero, by Richardson's method and by Wynn's
epsilon algorithm. Comparing the two sides then tells a kink or a jump from a smooth point.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from natpar_analytic._numerics.arrays import EPS, Floats
from natpar_analytic._numerics.estimate import Estimate

# The function's value, and the part of its error that is not smooth; None outside its domain.
Differentiable = Callable[[float], Estimate | None]

# Four values, in steps from the point: the weights of the derivative, and the most that the third
# difference is multiplied by if there is a kink among them.
_STENCILS = (
    ((0, 1, -1, 2), np.array([-3, 6, -2, -1]) / 6, np.array([3, -3, -1, 1]) / 1.5),
    ((0, 1, 2, 3), np.array([-11, 18, -9, 2]) / 6, np.array([-1, 3, -3, 1]) * 1.5),
)

# Steps quotients down from this share of the unit, by this ratio, at most so many times.
_FIRST_STEP, _RATIO, _MOST_STEPS = 1 / 8, 4.0, 17

# Successive extrapolations may agree better than either does with the limit.
_SAFETY = 3.0

# A function that moves by less than this share of its size over a whole unit is all but flat.
_FLAT = 1e-4

# The relative round-off is held between these, so that the step is neither lost nor coarse.
_LEAST_ROUND_OFF, _MOST_ROUND_OFF = 100 * EPS, 1e-3

# No step is shorter than this many units in the last place of x, so that x + step is near exact.
_LEAST_ULPS = 16

# The four-point formula stands if its truncation error is within so many tolerances of the slope
# (but under the third share of it), plus so many of the function's size per unit.
_OF_SLOPE, _OF_SIZE, _ROUGHEST = 40, 3, 1e-2

# A change of this many round-offs is real. Changes that keep the second ratio have no limit.
_CLEAR, _NOT_SHRINKING = 10, 1 - 1e-3

# Extrapolations of these orders and above would only magnify round-off.
_RICHARDSON_ORDERS, _WYNN_ORDERS = 6, 9

_UNKNOWN = Estimate(math.nan, math.inf)


class Slopes(NamedTuple):
    """A derivative from each side that there is, and from both if they agree."""

    below: Estimate | None
    above: Estimate | None
    both: Estimate | None = None


class Differences:
    """The derivatives of ``function`` at ``x``.

    ``unit`` is a change in x over which the function should stay smooth, and ``size`` is the
    magnitude against which its errors are judged.
    """

    def __init__(self, function: Differentiable, x: float, unit: float, size: float) -> None:
        self._at = cache(lambda offset: function(x + offset))
        self._unit, self._size = unit, size
        self._least = _LEAST_ULPS * math.ulp(x)
        self._x = x
        centre = self._at(0.0)
        assert centre is not None
        self._centre: Estimate = centre
        round_off = min(
            max(centre.error / size if size else 0.0, _LEAST_ROUND_OFF), _MOST_ROUND_OFF
        )
        # Truncation and round-off balance at this step, and leave about this relative error.
        self._step, self.tolerance = (
            _power_of_two(2 * unit * round_off ** (1 / 3)),
            round_off ** (2 / 3),
        )

    def first(self) -> Slopes:
        """The first derivative."""
        return self._four_point() or self._extrapolated(1)

    def second(self) -> Slopes:
        """The second derivative."""
        return self._extrapolated(2)

    def _four_point(self) -> Slopes | None:
        """The slope of the cubic through four values, or None if they do not look smooth.

        The stencil is central if the function exists on both sides. Its third difference bounds
        the truncation error, even with a kink among the points.
        """
        step = max(self._step, self._least)
        above, below = self._at(step), self._at(-step)
        if above and below and (flat := self._flat(below, above, step)):
            return Slopes(flat, flat, flat)
        offsets, weights, third = _STENCILS[0 if above and below else 1]
        step = step if above else -step
        found = [self._at(offset * step) for offset in offsets]
        if None in found:
            return None
        values, round_off = np.array(found).T
        if not np.isfinite(values).all():
            return None
        values -= values[0]
        slope = float(weights @ values) / step
        truncation = abs(float(third @ values) / step)
        allowed = min(_OF_SLOPE * self.tolerance, _ROUGHEST) * abs(slope)
        if truncation > allowed + _OF_SIZE * self.tolerance * self._size / self._unit:
            return None
        error = truncation + self._round_off(weights, round_off, slope) / abs(step)
        result = Estimate(slope, error)
        return Slopes(below and result, above and result, above and below and result)

    def _flat(self, below: Estimate, above: Estimate, step: float) -> Estimate | None:
        """A slope so slight and so straight that round-off hides whatever more values would add."""
        rise, fall = above.value - self._centre.value, below.value - self._centre.value
        if not (rise or fall):
            return Estimate(0.0, EPS * abs(above.value) / step)
        round_off = above.error + below.error
        if not (
            abs(rise + fall) <= round_off and abs(rise) * self._unit < _FLAT * self._size * step
        ):
            return None
        return Estimate((rise - fall) / (2 * step), (abs(rise + fall) + round_off) / step)

    def _extrapolated(self, order: int) -> Slopes:
        """The derivative of this order from each side, and a central one if those two agree."""
        below, above = (self._limit((0, side, side * _RATIO)[: order + 1]) for side in (-1, 1))
        if not (below and above) or not (
            abs(above.value - below.value) <= above.error + below.error < math.inf
        ):
            return Slopes(below, above)
        central = self._limit((-1, 1) if order == 1 else (-1, 0, 1)) or _UNKNOWN
        return Slopes(below, above, min(central, below, above, key=lambda each: each.error))

    def _limit(self, offsets: tuple[float, ...]) -> Estimate | None:
        """The limit of the divided difference on these multiples of a step."""
        order, power = len(offsets) - 1, 2 if offsets[0] else 1
        nodes = np.array(offsets, dtype=float)
        weights = math.factorial(order) / (nodes[:, None] - nodes + np.eye(order + 1)).prod(axis=1)
        step = _power_of_two(_FIRST_STEP * self._unit) / max(abs(nodes))
        quotients: list[tuple[float, float]] = []
        best = None
        for _ in range(_MOST_STEPS):
            found = [self._at(offset * step) for offset in offsets]
            if None in found:
                quotients = []
            else:
                values, round_off = np.array(found).T
                quotient = float(weights @ (values - self._centre.value)) / step**order
                if math.isfinite(quotient):
                    quotients.append(
                        (quotient, self._round_off(weights, round_off, 0.0) / step**order)
                    )
                    best = _extrapolate(np.array(quotients), _RATIO**power)
                    if step <= self._step and best.error < _SAFETY * _RATIO * quotients[-1][1]:
                        break
                else:
                    quotients, best = [], Estimate(quotient, 0.0)
            if (step := step / _RATIO) < self._least:
                break
        return best

    def _round_off(self, weights: Floats, round_off: Floats, slope: float) -> float:
        """The round-off in a weighted sum of values, with that which comes from rounding x."""
        return float(np.abs(weights) @ (round_off + 2 * EPS * abs(slope * self._x)))


def _power_of_two(x: float) -> float:
    return 2.0 ** round(math.log2(x))


def _extrapolate(quotients: Floats, ratio: float) -> Estimate:
    """The limit of difference quotients whose leading error falls by ``ratio`` at each step.

    ``quotients`` has shape (steps, 2): each quotient and its round-off, the longest step first.
    The limit is infinite if they grow without end.
    """
    terms, round_off = quotients.T
    rises = np.diff(terms[-4:])
    if len(rises) == 3 and (np.abs(rises) > _CLEAR * round_off[-3:]).all():
        growth = rises[1:] / rises[:-1]
        if (growth > _NOT_SHRINKING).all():
            return Estimate(math.copysign(math.inf, rises[-1]), math.inf)
    # While steps reach across a jump close by, the terms grow. Those say nothing of the limit.
    rises = np.abs(np.diff(terms))
    grown = np.flatnonzero((rises[1:] > rises[:-1]) & (rises[1:] > _CLEAR * round_off[2:]))
    if len(grown):
        terms, round_off = quotients[grown[-1] + 2 :].T
    # The shortest steps are the surest. Longer ones count only if they bear those out.
    best = Estimate(float(terms[-1]), math.inf)
    candidates = [*_richardson(terms, round_off, ratio), *_wynn(terms, round_off)]
    for _, value, error in sorted(candidates, key=lambda each: -each[0]):
        if error < best.error and abs(value - best.value) <= error + best.error:
            best = Estimate(value, error)
    return best


def _richardson(
    terms: Floats, round_off: Floats, ratio: float
) -> Iterator[tuple[int, float, float]]:
    """Estimates that remove whole powers of the step: the last term used, the value, its error."""
    for order in range(1, min(len(terms), _RICHARDSON_ORDERS)):
        change = np.diff(terms)
        terms = terms[1:] + change / (ratio**order - 1)
        round_off = round_off[1:] + (round_off[1:] + round_off[:-1]) / (ratio**order - 1)
        # Each is judged by the step to the lower order, and by the next if there is one.
        errors = _SAFETY * np.maximum(np.abs(change), np.abs(np.diff(terms, append=terms[-1])))
        yield from zip(count(order), terms.tolist(), (errors + round_off).tolist(), strict=False)


def _wynn(terms: Floats, round_off: Floats) -> Iterator[tuple[int, float, float]]:
    """The same by the epsilon algorithm, which also removes the fractional powers of a bound."""
    before, column = np.zeros(len(terms) + 1), terms
    for order in range(1, min(len(terms) - 2, _WYNN_ORDERS)):
        with np.errstate(all="ignore"):
            before, column = column, before[1:-1] + 1 / np.diff(column)
            change = np.abs(np.diff(column))
        if order % 2 == 0:
            errors = _SAFETY**2 * np.maximum(change[1:], change[:-1]) + round_off[order + 2 :]
            yield from zip(count(order + 2), column[2:].tolist(), errors.tolist(), strict=False)
