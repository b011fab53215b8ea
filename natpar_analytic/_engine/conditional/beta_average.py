"""The mean of a smooth function of a beta damage ratio, by the trapezoidal rule.

With the log-odds written as centre + width · sinh(t), the integrand is analytic in t and dies away
quickly at both ends. The rule's error then falls geometrically as its step is halved, and each
halving keeps the nodes that there are. It needs a fraction of the nodes of adaptive quadrature.
"""

import math
from collections.abc import Callable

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

# The first number of steps, which is even, and the greatest.
_STEPS, _MOST_STEPS = 40, 1280

# At a rise that is too steep for the nodes, the error is about as large as its estimate.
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
    share = np.linspace(0, 1, _STEPS + 1)
    ratio, weight = nodes.at(share, todo)
    extremes = np.array([[LEAST_DAMAGE], [1.0]]).repeat(len(todo), axis=1)
    values, round_off = function(np.concatenate([ratio, extremes]), todo)
    omitted = (nodes.beyond() * (np.abs(values[[0, -3]]) + np.abs(values[-2:]))).sum(axis=0)
    old, new = (
        _sums(share[i], weight[i], values[i], None if round_off is None else round_off[i])
        for i in (slice(0, _STEPS + 1, 2), slice(1, _STEPS + 1, 2))
    )

    result, steps = np.zeros((3, len(todo))), _STEPS
    while True:
        sums = old + new
        value, _, _, size, rounded = sums / steps
        missed = _SAFETY * np.abs(old[:3] - new[:3]).max(axis=0) / steps
        if len(spikes := np.flatnonzero(missed > size)):
            own = todo[spikes]
            missed[spikes] += _most(weight.take(own, axis=1), values[:-2].take(own, axis=1))
        lasting = rounded + omitted[todo] + ROUNDING * size
        result[:, todo] = value, missed + lasting, size
        limit = allowed(result[2])[todo] + TINY
        unmet = np.flatnonzero((missed + lasting > limit) & (lasting < limit))
        if steps >= _MOST_STEPS or not len(unmet):
            return Result(*result)
        todo, share, old = todo[unmet], (np.arange(steps) + 0.5) / steps, sums[:, unmet]
        ratio, between = nodes.at(share, todo)
        new, steps = _sums(share, between, *function(ratio, todo)), 2 * steps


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


def _sums(share: Floats, weight: Floats, values: Floats, round_off: Floats | None) -> Floats:
    """Five lines of sums: the terms, the same times two waves, their sizes, and their round-off.

    The old nodes and the new ones between them are each a rule, and their difference measures the
    error. That may vanish by chance, but not together with the differences for both waves.
    """
    terms, sums = values * weight, np.zeros((5, weight.shape[1]))
    sums[:3] = np.array([np.ones(len(share)), np.cos(np.pi * share), np.sin(np.pi * share)]) @ terms
    sums[3] = np.abs(terms, out=terms).sum(axis=0)
    if round_off is not None:
        sums[4] = (round_off * weight).sum(axis=0)
    return sums


def _most(weight: Floats, values: Floats) -> Floats:
    """The most that the integral could be, if the function rose where the density falls steeply.

    The integrand is then a spike, which may lie between two nodes and be far higher than either.
    """
    sizes = np.abs(values[1:]) + np.abs(values[:-1])
    return np.asarray((np.maximum(weight[1:], weight[:-1]) * sizes).mean(axis=0))
