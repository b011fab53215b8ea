"""Quadrature over the exposure in each state, for what its closed forms cannot give."""

import math
from collections.abc import Callable

import numpy as np

from natpar_analytic._model.exposure import RandomExposure
from natpar_analytic._numerics.arrays import EPS, Floats, Indices, clip
from natpar_analytic._numerics.quadrature import Values, integrate

# Tight enough to look smooth to the integral over states that it feeds.
_RTOL = 1e-12

# A power tail is followed to e^this times the mean, and is a pure power beyond.
_LOG_REACH = 60.0

_STATES_AT_ONCE = 2000


def average_between(
    exposure: RandomExposure,
    function: Callable[[Floats], Floats],
    damage: Floats,
    pivot: Floats,
    low: Floats,
    high: Floats,
    *,
    growth: float,
) -> Floats:
    """E[function(damage · A − pivot); low < A ≤ high] in each state, and under it the error.

    The variable is u = ln(A/mean). The function grows like the power ``growth`` of its argument.
    """
    result = np.zeros((2, len(damage)))
    for start in range(0, len(damage), _STATES_AT_ONCE):
        part = slice(start, start + _STATES_AT_ONCE)
        states = (a[part] for a in (damage, pivot, low, high))
        result[:, part] = _average(exposure, function, growth, *states)
    return result


def _average(
    exposure: RandomExposure,
    function: Callable[[Floats], Floats],
    growth: float,
    damage: Floats,
    pivot: Floats,
    low: Floats,
    high: Floats,
) -> tuple[Floats, Floats]:
    mean = exposure._typical
    ladder = exposure._log_quantiles()
    heavy = math.isfinite(exposure._tail_index)
    if heavy:
        ladder = np.minimum(ladder, _LOG_REACH)
    edges = clip(ladder, np.log(low / mean)[:, None], np.log(high / mean)[:, None])
    state, step = np.nonzero(edges[:, 1:] > edges[:, :-1])
    bounds = edges[state, [step, step + 1]]
    loss = damage * mean
    origin = np.log(pivot / loss)

    def weighted(u: Floats, state: Indices) -> tuple[Floats, Floats]:
        at_pivot, offset = pivot[state], u - origin[state]
        # Close to the pivot, the plain difference would cancel.
        near = np.abs(offset) < 1
        plain = loss[state] * np.exp(u) - at_pivot
        excess = np.where(near, at_pivot * np.expm1(offset), plain)
        density = np.exp(exposure._log_density(u))
        values = function(excess)
        # The pivot and the loss are rounded, which matters when the exposure hardly varies.
        nudged = function(excess + 2 * EPS * np.abs(at_pivot))
        return values * density, np.abs(nudged - values) * density

    def integrand(u: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
        return weighted(u[:, pick], state[cell])

    value, error, _ = integrate(
        integrand, bounds, np.arange(len(state)), state, len(damage), rtol=_RTOL
    )
    if heavy and growth < exposure._tail_index:
        open_ended = np.flatnonzero(np.isinf(high))
        last, _ = weighted(edges[open_ended, -1], open_ended)
        value[open_ended] += last / (exposure._tail_index - growth)
    return value, error
