"""Quadrature over the exposure in each state, for what its closed forms cannot give."""

import math

import numpy as np

from natpar_analytic._model.exposure import RandomExposure
from natpar_analytic._model.penalty import PenaltyCurve, Shape, apply_shape, growth_of
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices, clip
from natpar_analytic._numerics.quadrature import Values, integrate
from natpar_analytic._numerics.special import SCORES

# Few cuts, because each is paid for in every state. The integrator adds what is needed.
_CUTS = np.isin(SCORES, (-37.5, -9, -3, 3, 9, 37.5))

# A power tail is followed to e^this times the mean, and is a pure power beyond.
_LOG_REACH = 60.0

# An exponential penalty can move the weight beyond the last quantile. These are added to ln A.
_BEYOND = np.array([1.0, 3.0, 8.0, 20.0])

# Each state has panels of its own, so this bounds the memory.
_STATES_AT_ONCE = 300

# No integral can be better than its rounding.
_FINEST = 1e-13

# A panel that ends this close to the pivot, in ln A, ends at it.
_AT_THE_PIVOT = 1e-9


def average_between(exposure: RandomExposure, shape: Shape, rtol: float, states: Floats) -> Floats:
    """E[shape(slope · A − pivot); low < A ≤ high] in each state, and under it the error.

    The lines of ``states`` are slope, pivot, low, high, and the size of what will be added to the
    result. The variable of integration is u = ln(A/mean).
    """
    ladder = exposure.log_quantiles()[_CUTS]
    if math.isfinite(exposure.tail_index):
        ladder = np.minimum(ladder, _LOG_REACH)
    elif isinstance(shape, PenaltyCurve) and shape.rate and shape.scaled:
        ladder = np.append(ladder, ladder[-1] + _BEYOND)
    result = np.zeros((2, states.shape[1]))
    for start in range(0, states.shape[1], _STATES_AT_ONCE):
        part = slice(start, start + _STATES_AT_ONCE)
        result[:, part] = _average(exposure, shape, max(rtol, _FINEST), ladder, states[:, part])
    return result


def _average(
    exposure: RandomExposure, shape: Shape, rtol: float, ladder: Floats, states: Floats
) -> tuple[Floats, Floats]:
    """`average_between` for a few states, on panels between the cuts of u in ``ladder``."""
    slope, pivot, low, high, known = states
    mean = exposure.mean_value
    loss = slope * mean
    origin = np.log(pivot / loss)
    edges = clip(ladder, np.log(low / mean)[:, None], np.log(high / mean)[:, None])
    state, step = np.nonzero(edges[:, 1:] > edges[:, :-1])
    first, last = edges[state, [step, step + 1]]

    # A fractional power is singular at the pivot. A panel that ends there is run from that end as
    # u = pivot + width · t³, which makes it smooth.
    ends_there = np.abs(last - origin[state]) < _AT_THE_PIVOT
    stretched = (ends_there | (np.abs(first - origin[state]) < _AT_THE_PIVOT)) & isinstance(
        shape, PenaltyCurve
    )
    anchor, width = np.where(ends_there, last, first), np.where(ends_there, -1, 1) * (last - first)

    def shape_times_density(u: Floats, state: Indices) -> tuple[Floats, Floats]:
        at_pivot, offset = pivot[state], u - origin[state]
        excess = at_pivot * np.expm1(offset)  # close to the pivot, the difference would cancel
        if not np.isfinite(excess).all():
            excess = np.where(np.isfinite(excess), excess, loss[state] * np.exp(u) - at_pivot)
        log_density = exposure.log_density(u)
        if isinstance(shape, PenaltyCurve) and shape.scaled:
            return shape.scaled(np.abs(excess), log_density), excess
        density = np.exp(log_density)
        return np.where(density > 0, apply_shape(shape, excess) * density, 0.0), excess

    def on_unit_interval(t: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
        t = t.take(pick, axis=1)
        stretch = np.where(stretched[cell], t * t, 1.0)
        values, excess = shape_times_density(
            anchor[cell] + width[cell] * (stretch * t), state[cell]
        )
        values *= stretch * (np.abs(width[cell]) * np.where(stretched[cell], 3, 1))
        # The pivot is rounded, which matters when the exposure hardly varies.
        amplified = np.abs(pivot[state[cell]]) / (np.abs(excess).mean(axis=0) + TINY)
        return values, np.abs(values) * np.minimum(2 * EPS * max(growth, 1) * amplified, 1.0)

    growth = growth_of(shape)
    unit, shared = np.array([[0.0], [1.0]]), np.zeros(len(state), dtype=np.intp)
    value, error, _ = integrate(
        on_unit_interval, unit, shared, state, len(slope), rtol=rtol, known=known
    )
    if growth < exposure.tail_index < math.inf:
        open_ended = np.flatnonzero(np.isinf(high))
        beyond, _ = shape_times_density(edges[open_ended, -1], open_ended)
        value[open_ended] += beyond / (exposure.tail_index - growth)
    return value, error
