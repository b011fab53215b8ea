"""The bumps in a sum of terms that cluster around the multiples of one amount.

With the period T, they keep the share |φ(2π/T)|ⁿ of their height in a sum of n terms, where φ is a
term's characteristic function. A lattice whose step is wider than T shows no sign of them.
"""

import math
from typing import NamedTuple

import numpy as np

from natpar_analytic._aggregation.summand import Summand
from natpar_analytic._numerics.arrays import EPS, TINY, Floats

# Terms cluster if the densest 60% of them take less than this share of the range of the middle 60%.
_CLUSTERED = 0.3

# Frequencies are tried at steps of this over the terms' spread, so many in all.
_FINENESS, _FREQUENCIES = 0.25, 2000

# Bumps are gone once their height has fallen by this logarithm, and do not count if it falls by
# more than the second with each term.
_GONE, _FLEETING = 20.0, 1.0

# The lattice must show the finest bumps that fall at most so many times as fast as the slowest.
_AS_LASTING = 8.0


class Bumps(NamedTuple):
    """Their ``period``, and the amount up to which they last."""

    period: float
    end: float


def bumps_of(summand: Summand, weight: Floats) -> Bumps | None:
    """The most lasting bumps of a term whose nodes have this ``weight``, if it has clusters."""
    if summand.tails is None:
        return None
    curve = summand.tails.combined(weight[None])
    x, width = ((curve.points[1:] + curve.points[:-1]) / 2).T, np.diff(curve.points, axis=0).T
    mass = np.maximum(-np.diff(curve.at_points()[:, :, 0], axis=0), 0.0).T
    x, width, mass = x.ravel(), width.ravel(), mass.ravel()
    densest = np.argsort(-mass / (width + TINY))
    taken = np.interp(0.6 * mass.sum(), np.cumsum(mass[densest]), np.cumsum(width[densest]))
    low, high = np.interp(np.array([0.2, 0.8]) * mass.sum(), np.cumsum(mass), x)
    if taken >= _CLUSTERED * (high - low):
        return None

    values, masses = summand.atoms.take(summand.atoms.values != 0)
    x, width, mass = (
        np.append(x, values),
        np.append(width, 0 * values),
        np.append(mass, weight @ masses),
    )
    mass /= mass.sum()
    frequency = np.arange(_FREQUENCIES)[:, None] * _FINENESS / math.sqrt(mass @ x**2)
    height = np.abs((np.exp(1j * frequency * x) * np.sinc(frequency * width / (2 * np.pi))) @ mass)
    log = np.log(height + TINY)
    peak = np.flatnonzero((log[1:-1] > log[:-2]) & (log[1:-1] >= log[2:])) + 1
    before, at, after = log[peak - 1], log[peak], log[peak + 1]
    fall = np.maximum((after - before) ** 2 / (8 * (before - 2 * at + after)) - at, EPS)
    if not len(peak) or fall.min() > _FLEETING:
        return None
    finest = peak[fall <= _AS_LASTING * fall.min()][-1]
    return Bumps(2 * math.pi / frequency[finest].item(), _GONE / fall.min() * (mass @ np.abs(x)))
