"""Quantiles of an amount that may have point masses and gaps.

A search among the breakpoints finds the two between which each quantile lies. If the probability
jumps past its target at the second, that is the quantile. Otherwise it is a root between them,
which `inverse_interpolation` finds if the distribution is smooth there, and a root finder if not.
"""

import numpy as np
from scipy import special

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.enclosure import enclosed_quantile
from natpar_analytic._engine.guessed_quantiles import from_guesses
from natpar_analytic._engine.inverse_interpolation import COARSEST_RTOL, between
from natpar_analytic._numerics.arrays import EPS, TIE, TINY, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.roots import roots_between

# How many breakpoints each round of the search tries for a quantile: if each is dear, and if not.
_FEWEST_PROBES, _PROBES = 2, 32

# Between those, it is one for so many of the levels that cost little more than one.
_LEVELS_TO_A_PROBE = 10

# A quantile moves by more than its probability where the distribution is flat, so probabilities
# are computed to this share of the tolerance.
_MARGIN = 0.1

# However large its error, a probability ties with its target only within this share of it.
_TIE = 1e-7

# The rounding of a target is allowed for, up to this share of it.
_MOST_ROUNDING = 1e-9

# Probabilities are asked for to no finer a tolerance than this, which is close to their rounding.
_FINEST = 1e-12

# A level is clearly short of its quantile if it misses by this many times its error.
_CLEARLY = 10

# The density at a quantile is measured over a step that changes the probability by this share of
# it, or by this many times its error if that is more.
_SECANT_STEP, _CLEAR_STEP = 1e-4, 100

# If that step has to grow by more than this factor, the distribution is far from straight.
_FAR_FROM_STRAIGHT = 500

# However flat the distribution, a level is judged against at most this many times its breakpoints.
_MOST_SIZE = 1e3

# The tolerance of the probabilities that only show where to look.
_ROUGH = 1e-4


def quantile(amount: Distribution, tail: Floats, *, upper: bool) -> Result:
    """inf{x : P(X > x) ≤ tail} if ``upper``, else inf{x : P(X ≤ x) ≥ tail}, for 0 < tail < 1.

    A search among the breakpoints comes first, so a quantile on a point mass is that point exactly.
    A probability that meets ``tail`` to within its own error meets it, if that is tiny.
    """
    if amount.has_few_digits:
        return enclosed_quantile(amount, tail, upper=upper)
    found, good = from_guesses(amount, tail, upper)
    if not good.any():
        return _searched(amount, tail, upper)
    result = np.array(found)
    if not good.all():
        result[:, ~good] = _searched(amount, tail[~good], upper)
    return Result(*result)


def _searched(amount: Distribution, tail: Floats, upper: bool) -> Result:
    search = _QuantileSearch(amount, tail, upper)
    breakpoints = amount.breakpoints
    before, after = search.bracket()
    value = breakpoints[np.minimum(after, len(breakpoints) - 1)]
    error = TIE * np.abs(value)

    inner = np.flatnonzero((before >= 0) & (after < len(breakpoints)))
    size = np.abs(value)
    if len(inner) and amount.rtol <= COARSEST_RTOL:
        ends = np.array([breakpoints[before[inner]], value[inner]])
        found, good = between(amount, tail[inner], upper, ends, search.sketch)
        value[inner[good]], error[inner[good]], size[inner[good]] = (a[good] for a in found)
        inner = inner[~good]
    if len(inner):
        found = search.solve(breakpoints[before[inner]], value[inner], inner)
        value[inner], error[inner], size[inner] = found
    if not np.isfinite(amount.support[upper]):
        error[tail < max(amount.resolution, TINY)] = np.inf
    return Result(value, error, size)


class _QuantileSearch:
    """Evaluates how far probabilities are from their targets, and remembers what it has seen."""

    def __init__(self, amount: Distribution, tail: Floats, upper: bool) -> None:
        self._amount, self._tail, self._upper = amount, tail, upper
        # One minus a probability is rounded, as is the return period that is made from it.
        self._rounding = np.minimum(EPS, _MOST_ROUNDING * tail)
        # The nearest level seen that is clearly short of each quantile, and by how much.
        self._short = np.full((2, len(tail)), -np.inf)
        # The nearest that is clearly past it.
        self._past = np.full(len(tail), np.inf)
        self._rough = amount.roughly(_ROUGH, tail.min())
        self._fine_rtol = max(amount.rtol * _MARGIN, _FINEST)
        # Ascending levels, with rough probabilities and their errors.
        self._sketch = np.empty((3, 0))

    def sketch(self, level: Floats) -> tuple[Floats, Floats]:
        """Add these levels to those with rough probabilities, and return them all, with those."""
        new = np.unique(level)
        if len(known := self._sketch[0]):
            new = new[known.take(known.searchsorted(new), mode="clip") != new]
        if len(new):
            value, error, _ = self._rough.probability(new, _ROUGH, complement=not self._upper)
            sketch = np.concatenate([self._sketch, [new, value, error]], axis=1)
            self._sketch = sketch.take(sketch[0].argsort(), axis=1)
        return self._sketch[0], self._sketch[1]

    def bracket(self) -> tuple[Indices, Indices]:
        """Neighbouring breakpoints: the last that is short of each quantile, and the next."""
        breakpoints = self._amount.breakpoints
        before = np.full(len(self._tail), -1)
        after = np.full(len(self._tail), len(breakpoints))
        count = min(max(self._amount.levels_at_once // _LEVELS_TO_A_PROBE, _FEWEST_PROBES), _PROBES)
        while len(todo := np.flatnonzero(after - before > 1)):
            low, high = before[todo, None], after[todo, None]
            probes = low + 1 + (high - low - 1) * np.arange(1, 2 * count, 2) // (2 * count)
            short = self._is_short(breakpoints[probes.ravel()], todo.repeat(count))
            after[todo] = np.where(short.reshape(probes.shape), high, probes).min(axis=1)
            before[todo] = np.where(probes < after[todo, None], probes, low).max(axis=1)
        return before, after

    def solve(self, low: Floats, high: Floats, row: Indices) -> Result:
        """The quantiles between these breakpoints, whatever the shape of the distribution."""
        value, error = high.copy(), TIE * np.abs(high)
        excess, tolerance = self._excess_and_tie(high, row, closed=True)
        smooth, crossed = excess <= tolerance, excess < -tolerance  # others are passed in a jump
        if crossed.any():
            value[crossed] = self._root(low[crossed], high[crossed], row[crossed])
        size = np.abs(value)
        if smooth.any():
            self._probability(low[smooth], row[smooth], False)  # to measure the density from
            error[smooth], size[smooth] = self._error(value[smooth], row[smooth])
        size = np.minimum(size, _MOST_SIZE * np.maximum(np.abs(low), np.abs(high)))
        return Result(value, np.minimum(error, np.maximum(high - low, TIE * size)), size)

    def _is_short(self, level: Floats, row: Indices) -> Mask:
        """Whether each level is short of its row's quantile. Mostly a rough probability tells."""
        levels, _ = self.sketch(level)
        probability, error = self._sketch[1:].take(levels.searchsorted(level), axis=1)
        excess = (probability - self._tail[row]) * (1 if self._upper else -1)
        tolerance = self._tie(error, row)
        close = np.abs(excess) <= _CLEARLY * error + self._rounding[row]
        if np.count_nonzero(close := close & (error > self._fine_rtol * probability)):
            excess[close], tolerance[close] = self._excess_and_tie(level[close], row[close])
        return excess > tolerance

    def _excess_and_tie(
        self, level: Floats, row: Indices, *, closed: bool = False
    ) -> tuple[Floats, Floats]:
        """How far each level is short of its row's quantile, and the tolerance of a tie."""
        excess, error = self._excess(level, row, closed)
        return excess, self._tie(error, row)

    def _tie(self, error: Floats, row: Indices) -> Floats:
        return np.minimum(2 * error, _TIE * self._tail[row]) + self._rounding[row]

    def _root(self, low: Floats, high: Floats, row: Indices) -> Floats:
        """The level between two breakpoints at which the probability is met."""
        target = special.ndtri(self._tail)

        def score_miss(level: Floats, which: Indices) -> Floats:
            probability, _ = self._probability(level, row[which], False)
            # On the scale of normal scores most tails are close to straight.
            return special.ndtri(clip(probability, TINY, 1 - EPS)) - target[row[which]]

        return roots_between(score_miss, low, high, fatol=self._amount.root_tolerance)

    def _error(self, level: Floats, row: Indices) -> tuple[Floats, Floats]:
        """The error of each level, and the size against which it is judged.

        The size is the level, or how far it moves for a unit relative change in its probability
        if that is more. A level that happens to be close to zero is then not a miss.
        """
        excess, miss = self._excess(level, row, True)
        miss = np.abs(excess) + miss

        def secant() -> Floats:
            short, short_by = self._short[:, row]
            rise = np.maximum(np.abs(short_by - excess), miss + TINY)
            return np.where(np.isfinite(short), np.abs(level - short), 0.0) / rise

        # The solver may have leapt from afar, so evaluate again close by, and back from there
        # for as long as the distribution is flat.
        step = secant() * np.maximum(_SECANT_STEP * self._tail[row], _CLEAR_STEP * miss)
        first, todo = step.copy(), np.arange(len(row))
        while len(todo := todo[level[todo] - step[todo] > self._short[0, row[todo]]]):
            self._probability(level[todo] - step[todo], row[todo], False)
            todo = todo[step[todo] > 0]
            step[todo] *= 8
        run = secant()
        # Far from straight, the secant is no guide, and all that is in doubt counts as error.
        back = np.nan_to_num(np.abs(level - self._short[0, row]), posinf=0.0)
        ahead = np.nan_to_num(self._past[row] - level, posinf=0.0)
        error = np.where(back > _FAR_FROM_STRAIGHT * first, np.maximum(back, ahead), run * miss)
        return error + 4 * EPS * np.abs(level), np.maximum(np.abs(level), run * self._tail[row])

    def _excess(self, level: Floats, row: Indices, closed: bool) -> tuple[Floats, Floats]:
        probability, error = self._probability(level, row, closed)
        return (probability - self._tail[row]) * (1 if self._upper else -1), error

    def _probability(self, level: Floats, row: Indices, closed: bool) -> tuple[Floats, Floats]:
        distinct, inverse = np.unique(level, return_inverse=True)
        sides = {"closed": closed, "complement": not self._upper}
        result = self._amount.probability(distinct, self._fine_rtol, **sides)
        probability, error = result.value[inverse], result.error[inverse]
        if not closed:
            excess = (probability - self._tail[row]) * (1 if self._upper else -1)
            clear = np.abs(excess) > _CLEARLY * error + self._rounding[row]
            np.minimum.at(self._past, row, np.where(clear & (excess < 0), level, np.inf))
            clear &= (excess > 0) & (level > self._short[0, row])
            order = np.flatnonzero(clear)[np.argsort(level[clear])]  # the last write wins
            self._short[:, row[order]] = level[order], excess[order]
        return probability, error
