"""The maximum of a log-likelihood, by Newton's method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natpar_analytic._numerics.arrays import Floats

# Takes a point in each row. It is −inf where the record is impossible.
LogLikelihood = Callable[[Floats], Floats]

# Differences step this many standard errors, which leaves about 1e-7 of truncation and of rounding.
_STEP = 1e-3

# Within this many standard errors of the top, one more whole step reaches it.
_NEAR = 1e-4

_MOST_STEPS = 60
_SHORTENINGS = 0.5 ** np.arange(12)


class Summit(NamedTuple):
    """Where a climb ended. ``axes @ axes.T`` is the inverse of the observed information."""

    point: Floats
    height: float
    axes: Floats
    reached: bool


def climb(log_likelihood: LogLikelihood, start: Floats, errors: float) -> Summit:
    """Go up from ``start``, where the standard errors are of about the size of ``errors``.

    Each step works in units of the last one's standard errors, so no direction is badly scaled.
    """
    point, axes = start, errors * np.eye(len(start))
    for _ in range(_MOST_STEPS):
        height, slope, curvature = _derivatives(log_likelihood, point, axes)
        if not np.isfinite(curvature).all():
            axes = axes / 8  # the differences crossed an end of the support
            continue
        bends, directions = np.linalg.eigh(-curvature)
        # Where the surface is flat or bends upward, the step still goes uphill.
        rescale = directions / np.sqrt(np.maximum(np.abs(bends), 1e-2))
        axes, slope = axes @ rescale, slope @ rescale
        settled = bends[0] > 0.5 and bends[-1] < 2
        if np.linalg.norm(slope) < _NEAR and bends[0] > 0:
            if settled:
                point = point + axes @ slope
                return Summit(point, float(log_likelihood(point[None])[0]), axes, True)
            continue
        trials = point + _SHORTENINGS[:, None] * (axes @ slope)
        heights = log_likelihood(trials)
        if heights.max() > height:
            point = trials[np.argmax(heights)]
        elif settled:
            break
    return Summit(point, float(log_likelihood(point[None])[0]), axes, False)


def _derivatives(f: LogLikelihood, point: Floats, axes: Floats) -> tuple[float, Floats, Floats]:
    """The value, gradient and Hessian along ``axes``, by central differences."""
    size, steps = len(point), _STEP * axes.T
    pairs = (steps[:, None] + steps[None]).reshape(-1, size)
    offsets = np.concatenate([steps, pairs])
    values = f(np.concatenate([point[None], point + offsets, point - offsets]))
    with np.errstate(invalid="ignore"):
        ahead, behind = (values[1:] - values[0]).reshape(2, -1)
        bend = (ahead + behind) / _STEP**2
        mixed = (bend[size:].reshape(size, size) - bend[:size, None] - bend[None, :size]) / 2
        # A step along one axis twice gives the gradient to fourth order.
        rise = ahead - behind
        double = np.diagonal(rise[size:].reshape(size, size))
        return float(values[0]), (8 * rise[:size] - double) / (12 * _STEP), mixed
