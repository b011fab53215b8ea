"""Derivatives of a function that has no sampling noise, from its values close by.

Four values settle most derivatives. Where they do not, each side is followed down a run of ever
shorter steps and extrapolated to none, which also tells a kink or a jump from a smooth point.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from natpar_analytic._numerics.arrays import EPS, Floats
from natpar_analytic._numerics.estimate import Estimate

# The function's value, and the part of its error that is not smooth; None outside its domain.
Function = Callable[[float], Estimate | None]

# Four values, in steps from the point: the weights of the derivative, and the most that the third
# difference is multiplied by if there is a kink among them.
_STENCILS = (
    ((0, 1, -1, 2), np.array([-3, 6, -2, -1]) / 6, np.array([3, -3, -1, 1]) / 1.5),
    ((0, 1, 2, 3), np.array([-11, 18, -9, 2]) / 6, np.array([-1, 3, -3, 1]) * 1.5),
)

# Steps run down from this share of the unit, by this ratio, at most so many times.
_FIRST_STEP, _RATIO, _MOST_STEPS = 1 / 8, 4.0, 17

# Successive extrapolations may agree better than either does with the limit.
_SAFETY = 3.0

# A function that moves by less than this share of its size over a whole unit has a faint slope.
_FAINT = 1e-4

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

    def __init__(self, function: Function, x: float, unit: float, size: float) -> None:
        self._at = cache(lambda offset: function(x + offset))
        self._unit, self._size = unit, size
        # Steps are powers of two above this, so that x plus a step is all but exact.
        self._least = 16 * math.ulp(x)
        self._x = x
        centre = self._at(0.0)
        assert centre is not None
        self._centre: Estimate = centre
        noise = min(max(centre.error / size if size else 0.0, 100 * EPS), 1e-3)
        # Truncation and noise balance at this step, and leave about this relative error.
        self._step, self.tolerance = _power_of_two(2 * unit * noise ** (1 / 3)), noise ** (2 / 3)

    def first(self) -> Slopes:
        """The first derivative."""
        return self._quick() or self._careful(1)

    def second(self) -> Slopes:
        """The second derivative."""
        return self._careful(2)

    def _quick(self) -> Slopes | None:
        step = max(self._step, self._least)
        above, below = self._at(step), self._at(-step)
        if above and below and (faint := self._faint(below, above, step)):
            return Slopes(faint, faint, faint)
        offsets, weights, third = _STENCILS[0 if above and below else 1]
        step = step if above else -step
        found = [self._at(offset * step) for offset in offsets]
        if None in found:
            return None
        values, noise = np.array(found).T
        if not np.isfinite(values).all():
            return None
        values -= values[0]
        slope = float(weights @ values) / step
        truncation = abs(float(third @ values) / step)
        allowed = min(40 * self.tolerance, 1e-2) * abs(slope)
        if truncation > allowed + 3 * self.tolerance * self._size / self._unit:
            return None
        error = truncation + self._noise(weights, noise, slope) / abs(step)
        result = Estimate(slope, error)
        return Slopes(below and result, above and result, above and below and result)

    def _faint(self, below: Estimate, above: Estimate, step: float) -> Estimate | None:
        """A slope so slight and so straight that the noise hides whatever more values would add."""
        rise, fall = above.value - self._centre.value, below.value - self._centre.value
        if not (rise or fall):
            return Estimate(0.0, EPS * abs(above.value) / step)
        noise = above.error + below.error
        if not (abs(rise + fall) <= noise and abs(rise) * self._unit < _FAINT * self._size * step):
            return None
        return Estimate((rise - fall) / (2 * step), (abs(rise + fall) + noise) / step)

    def _careful(self, order: int) -> Slopes:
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
        run: list[tuple[float, float]] = []
        best = None
        for _ in range(_MOST_STEPS):
            found = [self._at(offset * step) for offset in offsets]
            if None in found:
                run = []
            else:
                values, noise = np.array(found).T
                quotient = float(weights @ (values - self._centre.value)) / step**order
                if math.isfinite(quotient):
                    run.append((quotient, self._noise(weights, noise, 0.0) / step**order))
                    best = _extrapolate(np.array(run), _RATIO**power)
                    if step <= self._step and best.error < _SAFETY * _RATIO * run[-1][1]:
                        break
                else:
                    run, best = [], Estimate(quotient, 0.0)
            if (step := step / _RATIO) < self._least:
                break
        return best

    def _noise(self, weights: Floats, noise: Floats, slope: float) -> float:
        return float(np.abs(weights) @ (noise + 2 * EPS * abs(slope * self._x)))


def _power_of_two(x: float) -> float:
    return 2.0 ** round(math.log2(x))


def _extrapolate(run: Floats, ratio: float) -> Estimate:
    """The limit of terms, each beside its noise, whose leading error falls by ``ratio``.

    It is infinite if they grow without end.
    """
    terms, noise = run.T
    rises = np.diff(terms[-4:])
    if len(rises) == 3 and (np.abs(rises) > 10 * noise[-3:]).all():
        growth = rises[1:] / rises[:-1]
        if (growth > 1 - 1e-3).all():
            return Estimate(math.copysign(math.inf, rises[-1]), math.inf)
    # While steps reach across a jump close by, the terms grow. Those say nothing of the limit.
    rises = np.abs(np.diff(terms))
    grown = np.flatnonzero((rises[1:] > rises[:-1]) & (rises[1:] > 10 * noise[2:]))
    if len(grown):
        terms, noise = run[grown[-1] + 2 :].T
    # The shortest steps are the surest. Longer ones count only if they bear those out.
    best = Estimate(float(terms[-1]), math.inf)
    candidates = [*_richardson(terms, noise, ratio), *_wynn(terms, noise)]
    for _, value, error in sorted(candidates, key=lambda each: -each[0]):
        if error < best.error and abs(value - best.value) <= error + best.error:
            best = Estimate(value, error)
    return best


def _richardson(terms: Floats, noise: Floats, ratio: float) -> Iterator[tuple[int, float, float]]:
    """Estimates that remove whole powers of the step: the last term used, the value, its error."""
    for order in range(1, min(len(terms), 6)):
        change = np.diff(terms)
        terms = terms[1:] + change / (ratio**order - 1)
        noise = noise[1:] + (noise[1:] + noise[:-1]) / (ratio**order - 1)
        # Each is judged by the step to the lower order, and by the next if there is one.
        errors = _SAFETY * np.maximum(np.abs(change), np.abs(np.diff(terms, append=terms[-1])))
        yield from zip(range(order, 99), terms.tolist(), (errors + noise).tolist(), strict=False)


def _wynn(terms: Floats, noise: Floats) -> Iterator[tuple[int, float, float]]:
    """The same by the epsilon algorithm, which also removes the fractional powers of a bound."""
    before, column = np.zeros(len(terms) + 1), terms
    for order in range(1, min(len(terms) - 2, 9)):
        with np.errstate(all="ignore"):
            before, column = column, before[1:-1] + 1 / np.diff(column)
            change = np.abs(np.diff(column))
        if order % 2 == 0:
            errors = _SAFETY**2 * np.maximum(change[1:], change[:-1]) + noise[order + 2 :]
            yield from zip(range(order + 2, 99), column[2:].tolist(), errors.tolist(), strict=False)
