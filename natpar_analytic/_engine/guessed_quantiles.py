"""Quantiles from a good guess, for an amount of which each probability is dear.

Three probabilities around the guess give a parabola, whose root is the next guess. That is the
quantile once it lies between them, no point mass can, and a straight line has the same root.
"""

import numpy as np

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import AROUND, EPS, TINY, Floats, Mask
from natpar_analytic._numerics.estimate import Result

_ROUNDS = 4

# The first round asks for probabilities to no finer a tolerance than this.
_ROUGH = 1e-5

# The three levels are at least this many times the tolerance apart, so as to show their slope.
_LEAST_REACH = 30

# A root that is further than this many times their reach is not followed.
_FURTHEST = 8


def from_guesses(amount: Distribution, tail: Floats, upper: bool) -> tuple[Result, Mask]:
    """The quantiles that the amount's own `guess` leads to, and which can be vouched for.

    ``tail`` and ``upper`` are as for `quantile`.
    """
    result, good = np.zeros((3, len(tail))), np.zeros(len(tail), dtype=bool)
    if (guess := amount.guess(tail, upper)) is None:
        return Result(*result), good
    start, reach, jumps = guess
    todo, edges = np.flatnonzero(reach > 0), np.concatenate([[-np.inf], jumps, [np.inf]])
    for attempt in range(_ROUNDS):
        after = edges.searchsorted(start[todo])
        room = np.minimum(start[todo] - edges[after - 1], edges[after] - start[todo])
        is_clear, reach[todo] = room > reach[todo] / _FURTHEST, np.minimum(reach[todo], 0.9 * room)
        if not len(todo := todo[is_clear]):
            break
        rtol = amount.rtol / 2 if attempt else max(amount.rtol / 2, _ROUGH)
        levels = start[todo] + AROUND * reach[todo]
        found = amount.probability(levels.ravel(), rtol, complement=not upper)
        middle, below, above = np.log(found.value.reshape(3, -1) / tail[todo] + TINY)
        with np.errstate(all="ignore"):
            slope, bend = (above - below) / 2, (above + below) / 2 - middle
            root = -2 * middle / (slope * (1 + np.sqrt(1 - 4 * bend * middle / slope**2)))
            run = reach[todo] / np.abs(slope)  # of the level, for a relative change in the chance
            # The straight line through the two levels beside the root misses it by this.
            doubt = run * np.abs(bend * root * (1 - np.abs(root)))
            is_smooth = np.abs(bend) < np.abs(slope) / 4
        value, size = start[todo] + reach[todo] * root, np.maximum(np.abs(start[todo]), run)
        error = doubt + run * found.error.reshape(3, -1).max(axis=0) / tail[todo] + 4 * EPS * size
        result[:, todo] = value, error, size
        good[todo] = is_smooth & (np.abs(root) < 1) & (error <= amount.rtol * size)
        start[todo] = value
        reach[todo] = np.fmax(error, _LEAST_REACH * amount.rtol * size)
        todo = todo[~good[todo] & is_smooth & (np.abs(root) < _FURTHEST)]
    return Result(*result), good
