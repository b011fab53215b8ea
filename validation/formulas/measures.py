"""Ways to set a simulated figure against an exact one, each giving a z-score.

Probabilities and quantiles have exact binomial tests, which hold at point masses. Every other
figure takes its standard error from its scatter over equal sections of the sample, which needs no
formula for a ratio or a tail mean.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from natpar_analytic import Estimate
from validation.simulator import Floats

SECTIONS = 100

# The simulator adds and multiplies in another order than the package.
_ROUNDING = 1e-11

# A function of samples that works along their last axis.
Statistic = Callable[..., Any]


class Reading(NamedTuple):
    simulated: float
    standard_error: float
    z: float


def estimate(exact: Estimate, statistic: Statistic, *samples: Floats) -> Reading:
    """A statistic of the whole sample, as a normal score of Student's t over the sections."""
    value = float(statistic(*samples))
    parts = statistic(*(sample.reshape(SECTIONS, -1) for sample in samples))
    standard_error = float(np.std(parts, ddof=1)) / math.sqrt(SECTIONS)
    gap = math.copysign(max(abs(value - exact.value) - _slack(exact), 0), value - exact.value)
    if not (gap and standard_error):
        return Reading(value, standard_error, gap and gap * math.inf)
    t = gap / standard_error
    # A sample that lacks its share of rare large amounts has a low mean and a low scatter at once.
    # Hall's (1992) cubic allows for that. The skewness is noisy, so it may only soften a score.
    skew = float(np.mean(((parts - parts.mean()) / parts.std()) ** 3)) / math.sqrt(SECTIONS)
    t = min(t, t + skew * t**2 / 3 + skew**2 * t**3 / 27, key=abs)
    z = -float(special.ndtri(special.stdtr(SECTIONS - 1, -abs(t))))
    return Reading(value, standard_error, math.copysign(z, t))


def chance(exact: Estimate, happened: Any) -> Reading:
    """The share of true values. For a conditional chance, pass only the draws that qualify."""
    hits, count = int(np.count_nonzero(happened)), len(happened)
    low, p, high = np.clip(exact.value + _slack(exact) * np.array([-1, 0, 1]), 0, 1)
    z = _score(
        too_many=special.bdtrc(hits - 1, count, high), too_few=special.bdtr(hits, count, low)
    )
    return Reading(hits / count, math.sqrt(p * (1 - p) / count), z)


def level(exact: Estimate, sample: Floats, p: float) -> Reading:
    """The p-quantile x, by the two counts that P(X > x) ≤ 1 − p ≤ P(X ≥ x) limits.

    The standard error is half the distance between the order statistics one binomial standard
    deviation to each side, so it is zero inside a point mass.
    """
    count, slack = len(sample), _slack(exact)
    above = np.count_nonzero(sample > exact.value + slack)
    reached = np.count_nonzero(sample >= exact.value - slack)
    z = _score(special.bdtrc(above - 1, count, 1 - p), special.bdtr(reached, count, 1 - p))
    step = math.sqrt(p * (1 - p) / count)
    low, value, high = np.quantile(sample, [p - step, p, p + step], method="inverted_cdf")
    return Reading(float(value), float(high - low) / 2, z)


def _score(too_many: float, too_few: float) -> float:
    """The signed normal score of the smaller of two tail probabilities; 0 if neither is small."""
    z = -float(special.ndtri(min(too_many, too_few, 0.5)))
    return z if too_many < too_few else -z


def _slack(exact: Estimate) -> float:
    return exact.error + _ROUNDING * abs(exact.value)
