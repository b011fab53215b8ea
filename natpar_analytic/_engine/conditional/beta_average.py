"""The mean of a smooth function of a beta damage ratio, by the trapezoidal rule.

With the log-odds written as centre + width · sinh(t), the integrand is analytic in t and dies away
quickly at both ends. The rule's error then falls geometrically as its step is halved, and each
halving keeps the nodes that there are. It needs a fraction of the nodes of adaptive quadrature.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from natpar_analytic._engine.conditional.beta import Beta, LogOddsDensity
from natpar_analytic._engine.partition import LEAST_DAMAGE
from natpar_analytic._numerics.arrays import TINY, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import ROUNDING, Values

# The nodes reach about as far as this normal score. What lies beyond counts as error.
_REACH = 9.0

# They are evenly spread over about so many standard deviations either way, and then thin out.
_EVEN = 2.0

# The first number of steps, and how often it may be doubled.
_STEPS, _DOUBLINGS = 40, 5

# At a rise that is too steep for the nodes, the error is about as large as the null rules.
_SAFETY = 2.0


def beta_average(
    distribution: Beta,
    function: Callable[[Floats, Indices], Values],
    allowed: Callable[[Floats], Floats],
) -> Result:
    """E[function(X)] under each distribution. The caller must see if the error is small enough.

    ``function(x, which)`` gets a column of damage ratios for each of ``which`` distributions. On no
    interval may its size exceed the sum of its sizes at the two ends, as holds if it is monotone.
    ``allowed(sizes)`` gives the error at which to stop for each distribution.
    """
    nodes, todo = _BetaNodes(distribution), np.arange(len(distribution.alpha))

    def terms_at(share: Floats, which: Indices) -> tuple[Floats, Floats, Floats]:
        """The integrand at these shares of the range, its summed round-off, and the function."""
        ratio, weight = nodes.at(share, which)
        values, round_off = function(ratio, which)
        rounded = np.zeros(len(which)) if round_off is None else (round_off * weight).sum(axis=0)
        return values * weight, rounded, values

    terms, rounded, values = terms_at(np.linspace(0, 1, _STEPS + 1), todo)
    extremes, _ = function(np.array([[LEAST_DAMAGE], [1.0]]).repeat(len(todo), axis=1), todo)
    omitted = (nodes.beyond() * (np.abs(values[[0, -1]]) + np.abs(extremes))).sum(axis=0)

    result = np.zeros((3, len(todo)))
    for doublings in range(_DOUBLINGS + 1):
        steps = len(terms) - 1
        missed = _SAFETY * np.abs(_null_rules(steps) @ terms).max(axis=0)
        size = np.abs(terms).sum(axis=0) / steps
        if len(spikes := np.flatnonzero(missed > size)):
            _, weight = nodes.at(np.linspace(0, 1, steps + 1), todo[spikes])
            missed[spikes] += _most_between(terms.take(spikes, axis=1), weight) / steps
        lasting = rounded / steps + omitted[todo] + ROUNDING * size
        result[:, todo] = terms.sum(axis=0) / steps, missed + lasting, size
        limit = allowed(result[2])[todo] + TINY
        unmet = np.flatnonzero((missed + lasting > limit) & (lasting < limit))
        if doublings == _DOUBLINGS or not len(unmet):
            break
        todo, finer = todo[unmet], np.empty((2 * steps + 1, len(unmet)))
        finer[::2] = terms.take(unmet, axis=1)
        finer[1::2], more, _ = terms_at((np.arange(steps) + 0.5) / steps, todo)
        terms, rounded = finer, rounded[unmet] + more
    return Result(*result)


class _BetaNodes:
    """The nodes of each distribution. Those that are alike, as for several levels, share them."""

    def __init__(self, distribution: Beta) -> None:
        # As complex numbers, pairs are sorted many times as fast as the rows of an array.
        pairs = distribution.alpha + 1j * distribution.beta
        distinct, self._kind = np.unique(pairs, return_inverse=True)
        alpha, beta = shapes = np.array([distinct.real, distinct.imag])
        self._density = LogOddsDensity(Beta(alpha, beta))
        sd = np.sqrt(1 / (alpha + 1) + 1 / (beta + 1))
        self._centre, self._width = np.log((alpha + 1) / (beta + 1)), _EVEN * sd
        # The density is like a normal one near its centre, and falls at the rate α or β beyond.
        self._ends = np.array([[-1], [1]]) * (_REACH * sd + _REACH**2 / 2 / shapes)
        self._first, self._last = np.arcsinh(self._ends / self._width)

    def at(self, share: Floats, which: Indices) -> tuple[Floats, Floats]:
        """The damage ratios at these shares of each range of t, and the density of the share."""
        used = np.zeros(len(self._centre), dtype=bool)
        used[self._kind[which]] = True
        kind, pick = used.nonzero()[0], (used.cumsum() - 1)[self._kind[which]]
        first, half = self._first[kind], self._width[kind] / 2
        span = self._last[kind] - first
        rise = np.exp(share[:, None] * span + first)
        fall = 1 / rise
        log_odds = (rise - fall) * half + self._centre[kind]
        weight = (rise + fall) * (half * span) * self._density(log_odds, kind)
        ratio = 1 / (1 + np.exp(np.minimum(-log_odds, -math.log(LEAST_DAMAGE))))
        return ratio.take(pick, axis=1), weight.take(pick, axis=1)

    def beyond(self) -> Floats:
        """Bounds on the chances below the first node and above the last, for each distribution.

        The density is log-concave, so each is at most the density there over that at the centre.
        """
        points = self._centre + np.concatenate([self._ends, 0 * self._ends[:1]])
        density = self._density(points, np.arange(len(self._centre)))
        return (density[:2] / density[2]).take(self._kind, axis=1)


def _most_between(terms: Floats, weight: Floats) -> Floats:
    """The most that the sum could be, if the function rose where the density falls steeply.

    The integrand is then a spike, which may lie between two nodes and be far higher than either.
    """
    sizes = np.abs(terms) / (weight + TINY)
    return np.asarray((np.maximum(weight[1:], weight[:-1]) * (sizes[1:] + sizes[:-1])).sum(axis=0))


@cache
def _null_rules(steps: int) -> Floats:
    """Lines of weights that measure what a rule with half these steps would miss.

    The first alternates in sign, and gives just that. It may vanish by chance, but the others,
    which alternate a little faster or slower, cannot both vanish with it.
    """
    place = np.arange(steps + 1)
    angle = np.pi * place / steps
    return np.array([np.ones(steps + 1), np.cos(angle), np.sin(angle)]) * (-1.0) ** place / steps
