"""Quantiles by inverse interpolation, where the distribution proves to be smooth.

The search in `quantiles` evaluates the distribution about ten times in turn, and each evaluation
costs much the same for one level as for a dozen. So it is faster to evaluate many levels once, fit
a polynomial, and solve that. Both functions return None if they cannot vouch for the result.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, clip
from natpar_analytic._numerics.estimate import Result

# The curve is interpolated at these multiples of _REACH, relatively, from the known level.
_NODES, _REACH = chebyshev.chebpts1(9), 1e-3
_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_POWERS = np.arange(len(_NODES))

# The curve is smooth there if the last two terms are below this share of the probability.
_SMOOTH = 1e-11

# Probabilities with fewer digits than this cannot show that.
_COARSEST_RTOL = 1e-8

# The first evaluation between two breakpoints is at these shares of the way, and to this tolerance.
_SHARES, _ROUGH = np.linspace(0, 1, 16)[1:-1, None], 1e-6


def between(
    amount: Distribution, tail: Floats, upper: bool, low: Floats, high: Floats
) -> Result | None:
    """The quantiles, each of which is known to lie between its ``low`` and its ``high``.

    A cubic through four rough probabilities gives the start for `near`. The arrays have an entry
    for each quantile, and ``tail`` and ``upper`` are as for `quantile`.
    """
    levels = low + (high - low) * _SHARES
    found = amount.probability(levels.ravel(), _ROUGH, complement=not upper).value
    miss = special.ndtri(clip(found.reshape(levels.shape), TINY, 1 - EPS)) - special.ndtri(tail)
    first = np.clip(np.count_nonzero((miss > 0) == upper, axis=0) - 2, 0, len(levels) - 4)
    four = first + np.arange(4)[:, None], np.arange(len(tail))
    levels, miss = levels[four], miss[four]
    with np.errstate(all="ignore"):
        for order in (1, 2, 3):  # Neville's scheme, for the level as a cubic in the miss
            before, after = miss[:-order], miss[order:]
            levels = (after * levels[:-1] - before * levels[1:]) / (after - before)
    inside = ((levels[0] > low) & (levels[0] < high)).all()
    return near(amount, tail, upper, levels[0]) if inside else None


def near(amount: Distribution, tail: Floats, upper: bool, start: Floats) -> Result | None:
    """The quantiles, if each is close to its ``start`` and the distribution is smooth there.

    The probability is interpolated at Chebyshev points around the start. The last two terms of that
    polynomial show whether it is smooth, and count towards the error.
    """
    if amount.rtol > _COARSEST_RTOL or not (start.all() and np.isfinite(start).all()):
        return None
    reach = _REACH * np.abs(start)
    levels = start + reach * _NODES[:, None]
    found = amount.probability(levels.ravel(), amount.rtol / 4, complement=not upper)
    miss = found.value.reshape(levels.shape) - tail
    terms = _COEFFICIENTS @ miss
    rough = np.abs(terms[-2:]).sum(axis=0)
    if (miss[0] * miss[-1] >= 0).any() or (rough > _SMOOTH * tail).any():
        return None
    t = -terms[0] / terms[1]
    for _ in range(3):  # Newton's method on a curve that is almost straight
        powers = t ** _POWERS[:, None]
        left = (terms * powers).sum(axis=0)
        slope = (terms[1:] * _POWERS[1:, None] * powers[:-1]).sum(axis=0)
        t = t - left / slope
    if (np.abs(left) > _SMOOTH * tail).any():
        return None
    error = rough + np.abs(left) + 2 * found.error.reshape(levels.shape).max(axis=0)
    value, run = start + reach * t, reach / np.abs(slope)
    return Result(
        value, run * error + 4 * EPS * np.abs(value), np.maximum(np.abs(value), run * tail)
    )
