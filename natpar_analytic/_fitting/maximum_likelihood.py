"""The maximum of a log-likelihood, and the covariance of the estimates there.

The search is the package's one Newton optimiser, `_numerics.minimise.newton`. What is added here
is the choice of coordinates. They are standard errors along uncorrelated axes, in which the
log-likelihood is close to −|u|²/2, so that no direction is badly scaled for finite differences.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.minimise import Start, newton, run_together

# From points of shape (trials, parameters) to values of shape (trials,). It is −inf where the
# record is impossible.
LogLikelihood = Callable[[Floats], Floats]

# Differences step this many standard errors, which leaves about 1e-7 of truncation and of rounding.
_STEP = 1e-3

# The axes fit the likelihood if its curvature along each is within this factor of 1.
_WELL_SCALED = 2.0

# An axis along which the likelihood is flat grows at most tenfold at a time, and all shrink by
# this factor if the differences cross an end of the support.
_LEAST_CURVATURE, _SHRINK = 1e-2, 8

# A regular likelihood needs two or three choices of axes. One with no maximum would never stop.
_MOST_RESCALINGS = 6


class LikelihoodMaximum(NamedTuple):
    """Where a search ended, and whether that is a local maximum.

    ``point`` has the shape (parameters,). Each column of ``axes`` is one standard error in one of
    the uncorrelated directions, so ``axes @ axes.T`` is the inverse of the observed information.
    """

    point: Floats
    log_likelihood: float
    axes: Floats
    converged: bool


def maximise(log_likelihood: LogLikelihood, start: Floats, errors: float) -> LikelihoodMaximum:
    """Search from ``start``, where the standard errors are of about the size of ``errors``.

    It rescales the axes by the observed information and runs Newton's method along them, until
    that confirms a maximum at which the axes still fit.
    """
    point, axes, ones = start, errors * np.eye(len(start)), np.ones(len(start))
    origin, confirmed = Start(0 * ones, -np.inf * ones, np.inf * ones, ones), False

    def negative(offsets: Floats) -> Floats:
        return -log_likelihood(point + offsets @ axes.T)

    for _ in range(_MOST_RESCALINGS):
        value, information = _observed_information(log_likelihood, point, axes)
        if not np.isfinite(information).all():
            axes = axes / _SHRINK
            continue
        curvatures, directions = np.linalg.eigh(information)
        axes = axes @ directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
        if confirmed and 1 / _WELL_SCALED < curvatures[0] <= curvatures[-1] < _WELL_SCALED:
            return LikelihoodMaximum(point, value, axes, True)
        (found,) = run_together(negative, [newton(origin, floor=errors**-2)])
        point, confirmed = point + axes @ found.x, found.confirmed
    return LikelihoodMaximum(point, value, axes, False)


def _observed_information(f: LogLikelihood, point: Floats, axes: Floats) -> tuple[float, Floats]:
    """The log-likelihood, and minus its Hessian along ``axes``, by central differences."""
    size, steps = len(point), _STEP * axes.T
    offsets = np.concatenate([steps, (steps[:, None] + steps[None]).reshape(-1, size)])
    values = f(np.concatenate([point[None], point + offsets, point - offsets]))
    with np.errstate(invalid="ignore"):
        second = (values[1:] - values[0]).reshape(2, -1).sum(axis=0) / _STEP**2
        along, diagonal = second[:size], second[size:].reshape(size, size)
        return float(values[0]), (along[:, None] + along[None] - diagonal) / 2
