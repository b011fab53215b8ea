"""Quantiles by inverse interpolation, where the distribution proves to be smooth.

A root finder evaluates the distribution about ten times in turn, at full accuracy. It is faster to
place each quantile from rough probabilities, evaluate a few exact ones around it all at once, and
solve the polynomial through those.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result

# Around a level that is known from a like model: how many points, and how far out, relatively.
_WARM_POINTS, _WARM_REACH = 9, 1e-3

# Around a level that has just been placed: how many points, and how far out. That is this much of
# the probability's normal score, and at most as large a share of the way to a breakpoint. Where
# each level is dear, it pays to place them more closely.
_CHEAP, _DEAR = (7, 4e-3), (5, 5e-5)

# The curve is smooth there if the last two terms are below this share of the probability.
_SMOOTH = 1e-11

# Probabilities with fewer digits than this cannot show that.
COARSEST_RTOL = 1e-8

# Each round of placing tries from so few to so many levels for each quantile.
_FEWEST, _MOST, _ROUNDS = 2, 14, 6

# Between those, it is one for so many of the levels that cost little more than one.
_LEVELS_TO_A_START = 10

# A root that is between these multiples of the reach from its start was missed by the points.
_INNERMOST, _A_LITTLE_OFF = 0.9, 50

# A level is just short of a breakpoint at this share of the way from the one before.
_JUST_SHORT = 1 - 1e-9


def between(
    amount: Distribution,
    tail: Floats,
    upper: bool,
    ends: Floats,
    rough: Callable[[Floats], tuple[Floats, Floats]],
) -> tuple[Result, Mask]:
    """The quantiles, each known to lie between its two ``ends``, and which can be vouched for.

    ``tail`` and ``upper`` are as for `quantile`. ``rough(levels)`` adds these to the ascending
    levels whose probabilities are roughly known, and returns them all, with those probabilities.
    """
    (low, high), sign = ends, -1 if upper else 1
    high, target = low + (high - low) * _JUST_SHORT, sign * special.ndtri(tail)
    count = min(max(amount.levels_at_once // (_LEVELS_TO_A_START * len(tail)), _FEWEST), _MOST)
    points, share = _CHEAP if count > _FEWEST else _DEAR
    steps = np.arange(1, count + 1)[:, None] / (count + 1)
    wanted, todo = np.append(low + (high - low) * steps, high), np.arange(len(tail))
    start, reach = np.full((2, len(tail)), np.nan)
    for _ in range(_ROUNDS):
        levels, probability = rough(wanted)
        scores = np.maximum.accumulate(sign * special.ndtri(clip(probability, TINY, 1 - EPS)))
        first, last = levels.searchsorted([low[todo], high[todo]])
        after = scores.searchsorted(target[todo])
        # The others are passed in a jump at the breakpoint, or are too close to it to tell.
        crossed = (after > first) & (after <= last) & (last - first >= 3)
        todo, after, first, last = (a[crossed] for a in (todo, after, first, last))
        first = np.minimum(np.maximum(after - 2, first), last - 3)
        guess, doubt = _inverse_cubic(levels, scores, target[todo], first)
        left, right = levels[after - 1], levels[after]
        wild = ~((guess >= left) & (guess <= right) & (doubt < right - left))
        guess, doubt = np.where(wild, [(left + right) / 2, (right - left) / 2], [guess, doubt])

        run = (right - left) / (scores[after] - scores[after - 1])
        room = np.minimum(guess - low[todo], high[todo] - guess)
        reach[todo] = np.minimum(run, room) * share
        placed = doubt < reach[todo]
        start[todo[placed]] = guess[placed]
        if not len(todo := todo[~placed]):
            break
        left, right = np.maximum(left, guess - 2 * doubt), np.minimum(right, guess + 2 * doubt)
        wanted = (left + (right - left) * steps)[:, ~placed].ravel()

    result, good = np.zeros((3, len(tail))), np.zeros(len(tail), dtype=bool)
    todo = np.flatnonzero(~np.isnan(start))
    for _ in range(2):  # a start that proves to be a little off gets a second chance
        if len(todo):
            found, smooth = _solve(amount, tail[todo], upper, start[todo], reach[todo], points)
            result[:, todo], good[todo] = found, smooth & ~found.misses(amount.rtol)
            off, start[todo] = np.abs(found.value - start[todo]) / reach[todo], found.value
            todo = todo[~smooth & (off > _INNERMOST) & (off < _A_LITTLE_OFF)]
    return Result(*result), good


def near(amount: Distribution, tail: Floats, upper: bool, start: Floats) -> Result | None:
    """The quantiles, if each is close to its ``start`` and the distribution is smooth there."""
    if amount.rtol > COARSEST_RTOL or not (start.all() and np.isfinite(start).all()):
        return None
    found, smooth = _solve(amount, tail, upper, start, _WARM_REACH * np.abs(start), _WARM_POINTS)
    return found if smooth.all() else None


def _inverse_cubic(
    levels: Floats, scores: Floats, target: Floats, first: Indices
) -> tuple[Floats, Floats]:
    """The level at each target by the cubic through four points, and its gap from a parabola."""
    four = first + np.arange(4)[:, None]
    levels, miss = levels[four], scores[four] - target
    with np.errstate(all="ignore"):
        for order in (1, 2, 3):  # Neville's scheme
            before, after, lower = miss[:-order], miss[order:], levels
            levels = (after * levels[:-1] - before * levels[1:]) / (after - before)
        return levels[0], np.abs(lower - levels).min(axis=0)


def _solve(
    amount: Distribution, tail: Floats, upper: bool, start: Floats, reach: Floats, points: int
) -> tuple[Result, Mask]:
    """The quantiles within ``reach`` of each ``start``, and which of them are there to be found.

    The probability is interpolated at Chebyshev points around the start. The last two terms of that
    polynomial show whether it is smooth, and count towards the error.
    """
    nodes, to_powers = _rule(points)
    levels, orders = start + reach * nodes, np.arange(points)[:, None]
    found = amount.probability(levels.ravel(), amount.rtol / 4, complement=not upper)
    miss = found.value.reshape(levels.shape) - tail
    terms = to_powers @ miss
    rough = np.abs(terms[-2:]).sum(axis=0)
    with np.errstate(all="ignore"):
        t = -terms[0] / terms[1]
        for _ in range(3):  # Newton's method on a curve that is almost straight
            powers = t**orders
            left = (terms * powers).sum(axis=0)
            slope = (terms[1:] * orders[1:] * powers[:-1]).sum(axis=0)
            t = t - left / slope
        smooth = (miss[0] * miss[-1] < 0) & (np.maximum(rough, np.abs(left)) <= _SMOOTH * tail)
        error = rough + np.abs(left) + 2 * found.error.reshape(levels.shape).max(axis=0)
        value, run = start + reach * t, reach / np.abs(slope)
        size = np.maximum(np.abs(value), run * tail)
        return Result(value, run * error + 4 * EPS * np.abs(value), size), smooth


@cache
def _rule(points: int) -> tuple[Floats, Floats]:
    """A column of Chebyshev points on [−1, 1], and the matrix from values there to powers."""
    nodes = chebyshev.chebpts1(points)
    return nodes[:, None], np.linalg.inv(np.vander(nodes, increasing=True)).astype(float)
