"""Many points of an exceedance curve from a few, wherever the curve proves to be smooth.

Each stretch between two kinks is evaluated at Chebyshev points, and the probability or its
logarithm is interpolated. A point keeps that value only if its error is within the tolerance. The
others are tried again on a shorter stretch, and in the end are evaluated one by one.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from natpar_analytic._engine.partition import HUGE
from natpar_analytic._numerics.arrays import TINY, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.interpolation import chebyshev_rule, interpolate

_POINTS = 45

# A stretch with fewer points than this has too little to gain.
LONG = 2 * _POINTS

# Interpolation magnifies errors about threefold, so its own points get this share of the tolerance.
_MARGIN = 0.25

# However rough a curve may be, an interpolation is held to this.
_COARSEST = 1e-2

# A logarithmic scale spans at most this factor.
_WIDEST = 1e6


def long_curve(
    probability: Callable[[Floats, float], Result],
    level: Floats,
    rtol: float,
    stretch: Indices,
    origin: float,
) -> Result:
    """``probability(level, rtol)``, which is likely to be smooth on each numbered ``stretch``.

    Above ``origin`` it is interpolated in the logarithm of the distance from there.
    """
    rtol, nodes = min(rtol, _COARSEST), chebyshev_rule(_POINTS)[0][:, 0]
    result, order = np.empty((2, len(level))), np.argsort(level, kind="stable")
    edges = 1 + np.flatnonzero(np.diff((2 * stretch + (level > origin))[order]))
    parts = [order[start:stop] for start, stop in pairwise([0, *edges.tolist(), len(level)])]
    direct: list[Indices] = []
    while parts or direct:
        tried = []
        for part in parts:
            count = _interpolable(level[part], origin)
            tried += [part[:count]] if count else []
            direct.append(part[count:])
        one_by_one, direct, parts = np.concatenate(direct), [], []
        axes = [_LevelMap(level[part[0]], level[part[-1]], origin) for part in tried]
        points = np.concatenate([level[one_by_one], *(axis.level(nodes) for axis in axes)])
        found = np.array(probability(points, rtol * _MARGIN if tried else rtol)[:2])
        result[:, one_by_one] = found[:, : len(one_by_one)]
        at_nodes = found[:, len(one_by_one) :].reshape(2, len(tried), _POINTS)
        for part, axis, values, errors in zip(tried, axes, *at_nodes, strict=True):
            result[:, part] = value, error = _interpolated(values, errors, axis.share(level[part]))
            if not len(left := part[~(error <= rtol * value)]):
                continue
            if 2 * np.count_nonzero(errors > _MARGIN * rtol * values) > _POINTS:
                direct.append(left)  # a shorter stretch would have errors as large
            elif 2 * len(left) < len(part):
                parts.append(left)
            else:
                parts += [left[: len(left) // 2], left[len(left) // 2 :]]
    return Result(result[0], result[1], result[0].copy())


def _interpolable(level: Floats, origin: float) -> int:
    """How many of these ascending levels to interpolate. A few may lie far beyond the rest."""
    if len(level) < LONG or not -HUGE < level[0] < level[-1] < HUGE:
        return 0
    bulk = len(level) - _POINTS // 2
    if _LevelMap(level[0], level[-1], origin).share(level[bulk - 1]) > 0.5:
        return len(level)
    return _interpolable(level[:bulk], origin)


class _LevelMap:
    """The map between the levels from ``low`` to ``high`` and the shares from 0 to 1."""

    def __init__(self, low: float, high: float, origin: float) -> None:
        self._low, self._high = low, high
        # An origin far away makes the scale linear.
        self._unit = (
            max(low - origin, (high - low) / _WIDEST) if low > origin else _WIDEST * (high - low)
        )
        self._reach = math.log1p((high - low) / self._unit)

    def level(self, share: Floats) -> Floats:
        """The levels at these shares."""
        return np.minimum(self._low + self._unit * np.expm1(self._reach * share), self._high)

    def share(self, level: Floats) -> Floats:
        """The shares of these levels."""
        return np.log1p((level - self._low) / self._unit) / self._reach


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
