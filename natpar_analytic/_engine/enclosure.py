"""Quantiles of an amount whose probabilities have few digits, and are dear to refine: a sum.

A level is surely short of the quantile if its probability misses the target by more than its error,
and surely past it in the other case. The search narrows the interval between two such levels. It
starts on rough probabilities, so that finer ones are asked for only where they matter.
"""

import math

import numpy as np

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import EPS, TIE, TINY, Floats, Indices, Mask
from natpar_analytic._numerics.estimate import Result

# A round tries between these numbers of even levels for each quantile, and about so many in all. It
# tries half as many breakpoints.
_MOST_LEVELS, _FEWEST_LEVELS, _ALL_LEVELS = 96, 12, 400

# A level this far below a breakpoint, relatively, shows whether the probability jumps there.
_JUST_BELOW = 1e-10

# The tolerances of the probabilities in turn, as multiples of what would just do for the quantile.
# That is its own tolerance times the curve's elasticity, which is trusted within these bounds.
_TOLERANCES, _ELASTICITIES = (math.inf, 0.7, 0.2, 0.03), (0.5, 20.0)

# Rounds go on while each narrows the interval by this share of the most that it could.
_PROGRESS, _MOST_ROUNDS = 0.25, 16

# A quantile is held to the tolerance of its own size, or of this share of how far it moves for a
# unit relative change in its probability, up to so many times its size.
_OF_THE_MOVE, _NEAR_ZERO = 0.5, 100

# An interval is narrow enough at this share of the tolerance.
_ENOUGH = 0.3

# At a breakpoint, a probability ties with its target if it is within its error of it, and that
# error is below this share of it.
_TIE = 1e-7

# A curve may be flat at its target from one point mass to the next. Only probabilities to this
# tolerance show whether that is a tie.
_OF_A_TIE = 1e-9


def enclosed_quantile(amount: Distribution, tail: Floats, *, upper: bool) -> Result:
    """As `quantiles.quantile`."""
    search = _Enclosure(amount, tail, upper)
    todo = np.arange(len(tail))
    for factor in (*_TOLERANCES, 0.0):
        if not factor and not len(todo := todo[search.is_on_a_step(todo)]):
            break
        narrowing = todo
        rtol = factor * amount.rtol * search.elasticity(todo) if factor else _OF_A_TIE
        for _ in range(_MOST_ROUNDS):
            before = search.width[narrowing]
            search.narrow(narrowing, rtol)
            after = search.width[narrowing]
            progress = after * _PROGRESS * search.count < before
            narrowing = narrowing[progress & ~search.is_narrow(narrowing, _ENOUGH * amount.rtol)]
            if not len(narrowing):
                break
        if not len(todo := np.flatnonzero(search.result().misses(amount.rtol))):
            break
    result = search.result()
    if not np.isfinite(amount.support[upper]):
        result.error[tail < max(amount.resolution, TINY)] = np.inf
    return result


class _Enclosure:
    """For each quantile, a level ``low`` that is short of it, and a level ``high`` that is not."""

    def __init__(self, amount: Distribution, tail: Floats, upper: bool) -> None:
        self._amount, self._tail, self._upper = amount, tail, upper
        self._breakpoints = breakpoints = amount.breakpoints
        # The largest breakpoint is no guide to sizes: it may be a heavy tail's lumped end.
        sizes = np.abs(breakpoints[breakpoints != 0])
        self.least = _JUST_BELOW**2 * max(sizes.min() if len(sizes) else 0.0, TINY)
        self.low = np.full(len(tail), self._below(breakpoints[:1])[0])
        self.high = np.full(len(tail), breakpoints[-1])
        self.value, self._run = self.high.copy(), np.zeros(len(tail))
        self._first, self.count = (
            True,
            min(max(_ALL_LEVELS // len(tail), _FEWEST_LEVELS), _MOST_LEVELS),
        )

    @property
    def width(self) -> Floats:
        """Of each interval. It has yet to be tried at first, and may then grow."""
        return np.full(len(self.low), np.inf) if self._first else self.high - self.low

    def is_narrow(self, rows: Indices, rtol: float) -> Mask:
        """Whether these intervals are within ``rtol``, or else close on a point mass in them."""
        low, high, size = self.low[rows], self.high[rows], np.abs(self.value[rows])
        first, last = self._breakpoints.searchsorted([low, high], "right")
        return high - low <= np.where(last > first, 3 * _JUST_BELOW, rtol) * size + self.least

    def is_on_a_step(self, rows: Indices) -> Mask:
        """Whether these intervals begin at a point mass, and hold another or end at one."""
        low, high = self.low[rows], self.high[rows]
        first, last = self._breakpoints.searchsorted([low, high], "right")
        start = self._breakpoints[np.minimum(first, len(self._breakpoints) - 1)]
        return (last > first + 1) & (low >= self._below(start))

    def elasticity(self, rows: Indices) -> float:
        """The least relative change in these probabilities for one in their levels."""
        moved = (self._run * self._tail)[rows] + TINY
        return float(
            np.clip(
                (np.abs(self.value[rows]) / np.maximum(moved, self.least)).min(), *_ELASTICITIES
            )
        )

    def result(self) -> Result:
        """The quantiles. One near zero is judged by how far it moves with its probability."""
        error = np.maximum(self.high - self.value, self.value - self.low)
        jumps = (self.low >= self._below(self.value)) & self._is_breakpoint(self.value)
        size = np.abs(self.value)
        most = np.where(self.low * self.high <= 0, np.inf, _NEAR_ZERO * size)
        size = np.maximum(size, np.minimum(_OF_THE_MOVE * self._run * self._tail, most))
        return Result(self.value.copy(), np.where(jumps, TIE * np.abs(self.value), error), size)

    def narrow(self, rows: Indices, rtol: float) -> None:
        """Try levels within the intervals of these quantiles."""
        level = np.unique(np.concatenate([self._levels(self.low[i], self.high[i]) for i in rows]))
        chance, error, _ = self._amount.probability(level, rtol, complement=not self._upper)
        if self._first:
            self._first, horizon = False, self._amount.horizon
            for further in horizon[horizon > level[-1]]:
                if (self._excess(level[-1:], chance[-1:], error[-1:], rows)[2] <= 0).all():
                    break
                found = self._amount.probability(further[None], rtol, complement=not self._upper)
                level, chance, error = (
                    np.append(*pair)
                    for pair in zip((level, chance, error), (further, *found[:2]), strict=True)
                )
            self.high[:] = level[-1]
            self._whole = self.low[0], level[-1]
        for i, least, best, most in zip(
            rows, *self._excess(level, chance, error, rows), strict=True
        ):
            if (least[level >= self.high[i]] > 0).any() or (most[level <= self.low[i]] < 0).any():
                # Finer probabilities belie the rough ones, so the search starts again.
                self.low[i], self.high[i] = self._whole
            self.low[i] = level[least > 0].max(initial=self.low[i])
            self.high[i] = level[(most <= 0) & (level > self.low[i])].min(initial=self.high[i])
            after = min(max(int(np.count_nonzero(best > 0)), 1), len(level) - 1)
            (before_x, after_x), (short, past) = level[[after - 1, after]], best[[after - 1, after]]
            run = (after_x - before_x) / max(short - past, EPS * self._tail[i])
            # Among many slight point masses, only the whole interval shows the curve's slope.
            fall = np.subtract(*np.interp([self.low[i], self.high[i]], level, best))
            across = (self.high[i] - self.low[i]) / fall if fall > EPS * self._tail[i] else 0.0
            self._run[i] = max(run, across)
            jumps = before_x >= self._below(after_x)
            self.value[i] = min(
                max(after_x if jumps else before_x + short * run, self.low[i]), self.high[i]
            )

    def _excess(self, level: Floats, chance: Floats, error: Floats, rows: Indices) -> Floats:
        """How far each level is short of each quantile: at least, at best, and at most."""
        tail = self._tail[rows, None]
        excess = (chance - tail) * (1 if self._upper else -1)
        ties = (error < _TIE * tail) & (np.abs(excess) <= error + EPS)
        ties &= self._is_breakpoint(level)
        return np.where(ties, 0.0, np.array([excess - error, excess, excess + error]))

    def _levels(self, low: float, high: float) -> Floats:
        first, last = self._breakpoints.searchsorted([low, high], "right")
        marks = self._breakpoints[first : last : 2 * (last - first) // self.count + 1]
        return np.concatenate([np.linspace(low, high, self.count + 1), marks, self._below(marks)])

    def _is_breakpoint(self, level: Floats) -> Mask:
        return self._breakpoints[self._breakpoints[:-1].searchsorted(level)] == level

    def _below(self, level: Floats) -> Floats:
        return level - _JUST_BELOW * np.abs(level) - self.least
