"""Many points of an exceedance curve from a few, wherever the curve proves to be smooth.

Each stretch between two kinks is evaluated at Chebyshev points, and the probability or its
logarithm is interpolated. A point keeps that value only if its error is within the tolerance. The
others are tried again on a shorter stretch, and in the end are evaluated one by one.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from natpar_analytic._engine.partition import HUGE
from natpar_analytic._numerics.arrays import TINY, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.interpolation import chebyshev_rule, interpolate

_POINTS = 33

# A stretch with fewer points than this has too little to gain.
LONG = 2 * _POINTS

# Interpolation magnifies errors about threefold, so its own points get this share of the tolerance.
_MARGIN = 0.25

# However rough a curve may be, an interpolation is held to this.
_COARSEST = 1e-2


def long_curve(
    probability: Callable[[Floats, float], Result], level: Floats, stretch: Indices, rtol: float
) -> Result:
    """``probability(level, rtol)``, which is likely to be smooth on each numbered ``stretch``."""
    rtol = min(rtol, _COARSEST)
    result, nodes = np.empty((2, len(level))), chebyshev_rule(_POINTS)[0][:, 0]
    order = np.argsort(level, kind="stable")
    edges = [0, *(1 + np.flatnonzero(np.diff(stretch[order]))).tolist(), len(level)]
    parts, direct = [order[start:stop] for start, stop in pairwise(edges)], []
    while True:
        is_long = [
            len(part) >= LONG and -HUGE < level[part[0]] < level[part[-1]] < HUGE for part in parts
        ]
        direct += [part for part, long in zip(parts, is_long, strict=True) if not long]
        if not (tried := [part for part, long in zip(parts, is_long, strict=True) if long]):
            break
        low, high = level[np.array([part[[0, -1]] for part in tried]).T, None]
        points = np.minimum(low * (1 - nodes) + high * nodes, high)
        found = np.array(probability(points.ravel(), _MARGIN * rtol)[:2]).reshape(2, -1, _POINTS)
        parts = []
        for part, own, values, errors in zip(tried, points, *found, strict=True):
            share = (level[part] - own[0]) / (own[-1] - own[0])
            result[:, part] = value, error = _interpolated(values, errors, share)
            left = part[~(error <= rtol * value)]
            parts += np.array_split(left, 1 if 2 * len(left) < len(part) else 2)
    if len(left := np.concatenate(direct)):
        result[:, left] = probability(level[left], rtol)[:2]
    return Result(result[0], result[1], result[0].copy())


def _interpolated(values: Floats, errors: Floats, share: Floats) -> tuple[Floats, Floats]:
    """The probabilities at these shares of a stretch, from whichever form has the smaller error."""
    if values.min() <= TINY or values[0] == values[-1]:
        (value,), (error,) = interpolate(values[None], errors[None], share)
        return value, error
    forms = np.array([values, np.log(values / values[0])]), np.array([errors, errors / values])
    (plain, logarithm), (error, relative) = interpolate(*forms, share)
    value = values[0] * np.exp(np.minimum(logarithm, -np.log(values[0])))
    # A relative error that is not small says nothing of the absolute one.
    better = (relative * value < error) & (relative < 0.1)
    return np.where(better, value, plain), np.where(better, relative * value, error)
