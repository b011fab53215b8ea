"""Polynomials through Chebyshev points, which stand in for a function that is dear to evaluate.

The Chebyshev coefficients of a smooth function fall geometrically, so the last few measure what
the polynomial misses. At a kink or a jump they fall slowly, and the polynomial is not used. The
points include both ends, so that no step of a monotone function can lie outside them.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.interpolate import PPoly

from natpar_analytic._numerics.arrays import Floats

# The points on each piece of a table. With more, powers would be a poor form for its polynomials.
_TABLE_POINTS = 16

# A piece that fails is split at these shares of its width, for so many rounds at most.
_CUTS, _ROUNDS = np.linspace(0, 1, 5), 6

# A piece is given up as noise if it is within the first factor of its tolerance, and splitting has
# not gained the second. So are all, if more than the third number fail at once.
_NOISY, _GAIN, _MOST_FAILURES = 1e4, 16, 100

# How many coefficients show what an interpolation misses. Fewer could all vanish at a kink.
_LAST_TERMS = 8

# So many points are interpolated at once, which keeps their weights in the processor's cache.
_AT_ONCE = 1000

# Added to a distance, so that it is never zero.
_BESIDE_A_NODE = 1e-200


@cache
def chebyshev_rule(points: int) -> tuple[Floats, Floats]:
    """A column of Chebyshev points on [0, 1], and the matrix from values there to coefficients."""
    nodes = chebyshev.chebpts2(points)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, points - 1))
    return (nodes[:, None] + 1) / 2, to_series.astype(float)


def interpolate(values: Floats, errors: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Functions at the points ``x`` of [0, 1], and their errors, from those at `chebyshev_rule`.

    ``values`` and ``errors`` have a line for each function. The error is what the given ones can
    add up to, plus the last coefficients times the degree, which would cover even a kink.

    >>> nodes = chebyshev_rule(30)[0].T
    >>> value, error = interpolate(np.exp(nodes), 0 * nodes, np.array([0.3]))
    >>> bool(abs(value - np.exp(0.3)) < error < 1e-12)
    True
    """
    count = values.shape[1]
    nodes, to_series = chebyshev_rule(count)
    rises, (value, error) = values - values[:, :1], np.empty((2, len(values), len(x)))
    for start in range(0, len(x), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        # The barycentric formula. Its weights are those of the last coefficient, and a point that
        # is a node gets one so large that no other counts.
        weights = to_series[-1, :, None] / ((x[part] - nodes) + _BESIDE_A_NODE)
        weights /= weights.sum(axis=0)
        value[:, part], error[:, part] = rises @ weights, errors @ np.abs(weights)
    missed = count * np.abs(rises @ to_series[-_LAST_TERMS:].T).sum(axis=1, keepdims=True)
    return values[:, :1] + value, error + missed


def tabulate(
    function: Callable[[Floats], Floats],
    edges: Floats,
    tolerance: Callable[[Floats, Floats], Floats],
) -> PPoly:
    """A piecewise polynomial that equals ``function``, or is nan where it cannot vouch for that.

    The pieces start as those between the ``edges``. ``tolerance(points, values)`` gives the error
    that is allowed on each, from arrays with a column for each piece.

    >>> table = tabulate(np.abs, np.array([-1.0, 2.0]), lambda x, y: np.array(1e-14))
    >>> table([-0.5, 0, 1.5]).round(12).tolist()
    [0.5, nan, 1.5]
    """
    nodes, to_series = chebyshev_rule(_TABLE_POINTS)
    low, high, before = edges[:-1], edges[1:], np.full(len(edges) - 1, np.inf)
    starts, pieces = [], []
    for depth in range(_ROUNDS):
        points = np.minimum(low + (high - low) * nodes, high)
        values = function(points)
        with np.errstate(all="ignore"):
            series = to_series @ (values - values[0])
            miss = np.abs(series[-2:]).sum(axis=0) / tolerance(points, values)
            powers = _to_powers() @ series / (high - low) ** np.arange(_TABLE_POINTS)[:, None]
        powers[0] = np.where(miss <= 1, values[0], np.nan)
        split = (miss > 1) & ((miss > _NOISY) | (miss * _GAIN < before))
        split &= depth + 1 < _ROUNDS and np.count_nonzero(split) <= _MOST_FAILURES
        starts.append(low[~split])
        pieces.append(powers[::-1, ~split])
        if not split.any():
            break
        cuts = low[split, None] + (high - low)[split, None] * _CUTS
        low, high = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        before = miss[split].repeat(len(_CUTS) - 1)
    start = np.concatenate(starts)
    order = np.argsort(start)
    coefficients = np.concatenate(pieces, axis=1).take(order, axis=1)
    return PPoly.construct_fast(coefficients, np.append(start[order], edges[-1]), False)


@cache
def _to_powers() -> Floats:
    """The matrix from Chebyshev coefficients on [0, 1] to those of the powers."""
    matrix = np.zeros((_TABLE_POINTS, _TABLE_POINTS))
    matrix[0, 0], matrix[:2, 1] = 1, (-1, 2)
    for k in range(2, _TABLE_POINTS):  # Tₖ = (4x − 2) · Tₖ₋₁ − Tₖ₋₂
        matrix[:, k] = 4 * np.roll(matrix[:, k - 1], 1) - 2 * matrix[:, k - 1] - matrix[:, k - 2]
    return matrix
