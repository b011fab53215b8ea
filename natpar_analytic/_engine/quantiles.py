"""Quantiles of an amount that may have point masses and gaps.

A search among the breakpoints finds the two between which each quantile lies. If the probability
jumps past its target at the second, that is the quantile. Otherwise it is a root between them.
"""

import numpy as np
from scipy import special

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.enclosure import enclosed_quantile
from natpar_analytic._engine.inverse_interpolation import between
from natpar_analytic._numerics.arrays import EPS, TIE, TINY, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.roots import roots_between

# How many breakpoints each round of the search tries for each quantile.
_PROBES = 24

# A quantile moves by more than its probability where the distribution is flat, so probabilities
# are computed to this share of the tolerance.
_MARGIN = 0.1

# However large its error, a probability ties with its target only within this share of it.
_TIE = 1e-7

# The rounding of a target is allowed for, up to this share of it.
_MOST_ROUNDING = 1e-9

# Probabilities are asked for to no finer a tolerance than the first, and a root is found once its
# normal score is within the second. Both are close to the rounding of a probability.
_FINEST, _ROOT_TOLERANCE = 1e-12, 1e-14

# A level is clearly short of its quantile if it misses by this many times its error.
_CLEARLY = 10

# The density at a quantile is measured over a step that changes the probability by this share of
# it, or by this many times its error if that is more.
_SECANT_STEP, _CLEAR_STEP = 1e-4, 100

# If that step has to grow by more than this factor, the distribution is far from straight.
_FAR_FROM_STRAIGHT = 500

# Inverse interpolation evaluates about this many more levels for each quantile than a search does.
_LEVELS_TO_INTERPOLATE = 12


def quantile(amount: Distribution, tail: Floats, *, upper: bool) -> Result:
    """inf{x : P(X > x) ≤ tail} if ``upper``, else inf{x : P(X ≤ x) ≥ tail}, for 0 < tail < 1.

    A search among the breakpoints comes first, so a quantile on a point mass is that point exactly.
    A probability that meets ``tail`` to within its own error meets it, if that is tiny.
    """
    if amount.has_few_digits:
        return enclosed_quantile(amount, tail, upper=upper)
    search = _QuantileSearch(amount, tail, upper)
    breakpoints = amount.breakpoints
    before, after = search.bracket()
    value = breakpoints[np.minimum(after, len(breakpoints) - 1)]
    error = TIE * np.abs(value)

    inner = np.flatnonzero((before >= 0) & (after < len(breakpoints)))
    excess, tolerance = search.excess(value[inner], inner, closed=True)
    smooth = excess <= tolerance  # the others are overshot by a jump
    todo, crossed = inner[smooth], (excess < -tolerance)[smooth]
    if 0 < len(todo) <= amount.levels_at_once // _LEVELS_TO_INTERPOLATE and crossed.all():
        found = between(amount, tail[todo], upper, breakpoints[before[todo]], value[todo])
        if (
            found
            and not found.misses(amount.rtol).any()
            and tail.min() > max(amount.resolution, TINY)
        ):
            result = np.array([value, error, np.abs(value)])
            result[:, todo] = found
            return Result(*result)
    if crossed.any():
        rows = todo[crossed]
        value[rows] = search.root(breakpoints[before[rows]], value[rows], rows)
    size = np.abs(value)
    if len(todo):
        error[todo], size[todo] = search.error(value[todo], todo)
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

    def excess(self, level: Floats, row: Indices, *, closed: bool = False) -> tuple[Floats, Floats]:
        """How far each level is short of its row's quantile, and the tolerance of a tie."""
        excess, error = self._excess(level, row, closed)
        return excess, np.minimum(2 * error, _TIE * self._tail[row]) + self._rounding[row]

    def bracket(self) -> tuple[Indices, Indices]:
        """Neighbouring breakpoints: the last that is short of each quantile, and the next."""
        breakpoints = self._amount.breakpoints
        before = np.full(len(self._tail), -1)
        after = np.full(len(self._tail), len(breakpoints))
        while len(todo := np.flatnonzero(after - before > 1)):
            low, high = before[todo, None], after[todo, None]
            probes = low + 1 + (high - low - 1) * np.arange(_PROBES) // _PROBES
            excess, tolerance = self.excess(breakpoints[probes.ravel()], todo.repeat(_PROBES))
            short = (excess > tolerance).reshape(probes.shape)
            after[todo] = np.where(short, high, probes).min(axis=1)
            before[todo] = np.where(probes < after[todo, None], probes, low).max(axis=1)
        return before, after

    def root(self, low: Floats, high: Floats, row: Indices) -> Floats:
        """The level between two breakpoints at which the probability is met."""
        target = special.ndtri(self._tail)

        def score_miss(level: Floats, which: Indices) -> Floats:
            probability, _ = self._probability(level, row[which], False)
            # On the scale of normal scores most tails are close to straight.
            return special.ndtri(clip(probability, TINY, 1 - EPS)) - target[row[which]]

        return roots_between(score_miss, low, high, fatol=_ROOT_TOLERANCE)

    def error(self, level: Floats, row: Indices) -> tuple[Floats, Floats]:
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
        # Far from straight, the secant is no guide, and the whole step counts as error.
        back = np.nan_to_num(np.abs(level - self._short[0, row]), posinf=0.0)
        error = np.where(back > _FAR_FROM_STRAIGHT * first, back, run * miss) + 4 * EPS * np.abs(
            level
        )
        return error, np.maximum(np.abs(level), run * self._tail[row])

    def _excess(self, level: Floats, row: Indices, closed: bool) -> tuple[Floats, Floats]:
        probability, error = self._probability(level, row, closed)
        return (probability - self._tail[row]) * (1 if self._upper else -1), error

    def _probability(self, level: Floats, row: Indices, closed: bool) -> tuple[Floats, Floats]:
        distinct, inverse = np.unique(level, return_inverse=True)
        rtol = max(self._amount.rtol * _MARGIN, _FINEST)
        result = self._amount.probability(distinct, rtol, closed=closed, complement=not self._upper)
        probability, error = result.value[inverse], result.error[inverse]
        if not closed:
            excess = (probability - self._tail[row]) * (1 if self._upper else -1)
            clear = (excess > _CLEARLY * error + self._rounding[row]) & (
                level > self._short[0, row]
            )
            order = np.flatnonzero(clear)[np.argsort(level[clear])]  # the last write wins
            self._short[:, row[order]] = level[order], excess[order]
        return probability, error
