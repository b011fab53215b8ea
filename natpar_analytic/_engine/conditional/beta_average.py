"""The mean of a smooth function of a beta damage ratio, by the trapezoidal rule.

With the log-odds written as centre + width · sinh(t), the integrand is analytic in t and dies away
quickly at both ends. The rule's error then falls geometrically as its step is halved, and each
halving keeps the nodes that there are. It needs a fraction of the nodes of adaptive quadrature.
The centre and the width are rounded, so that like distributions share the function's values.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from natpar_analytic._engine.conditional.beta import Beta, LogOddsDensity
from natpar_analytic._engine.partition import LEAST_DAMAGE
from natpar_analytic._numerics.arrays import TINY, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import ROUNDING, Values

# The nodes reach about as far as this normal score. What lies beyond counts as error.
_REACH = 9.0

# They are evenly spread over about so many standard deviations either way, and then thin out.
_EVEN = 2.0

# Each end of the range of t is rounded outwards to a multiple of this.
_RANGE_STEP, _SIDES = 0.25, np.array([[-1.0], [1.0]])

# The first number of steps, which is even, and the greatest.
_STEPS, _MOST_STEPS = 40, 1280

# At a rise that is too steep for the nodes, the error is about as large as its estimate.
_SAFETY = 2.0


def beta_average(
    distribution: Beta,
    function: Callable[[Floats, Indices], Values],
    arguments: Sequence[Floats],
    allowed: Callable[[Floats], Floats],
) -> Result:
    """E[function(X)] under each distribution. The caller must see if the error is small enough.

    ``function(x, which)`` gets a column of damage ratios for each of ``which`` distributions. On no
    interval may its size exceed the sum of its sizes at the two ends, as holds if it is monotone.
    It is the same function for distributions that have the same entry in each of ``arguments``.
    ``allowed(sizes)`` gives the error at which to stop for each distribution.
    """
    nodes, todo = _BetaNodes(distribution), np.arange(len(distribution.alpha))
    _, question = _alike([nodes.grid, *arguments])

    def function_at(share: Floats, which: Indices) -> Values:
        one, pick = _alike([question[which]])
        values, round_off = function(nodes.ratios(share, which[one]), which[one])
        return values.take(pick, axis=1), None if round_off is None else round_off.take(pick, 1)

    share = np.linspace(0, 1, _STEPS + 1)
    weight = nodes.weights(share, todo)
    values, round_off = function_at(np.append(share, [-np.inf, np.inf]), todo)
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
        new, steps = _sums(share, nodes.weights(share, todo), *function_at(share, todo)), 2 * steps


class _BetaNodes:
    """The nodes of each distribution, which are placed by their shares of its range of t.

    Distributions with the same number in ``grid`` have the same nodes.
    """

    def __init__(self, distribution: Beta) -> None:
        one, self._kind = _alike(distribution)
        alpha, beta = shapes = np.array(distribution.take(one))
        self._density = LogOddsDensity(Beta(alpha, beta))
        sd = np.sqrt(1 / (alpha + 1) + 1 / (beta + 1))
        unit, self._middle = 2 ** np.round(np.log2(sd)), np.log((alpha + 1) / (beta + 1))
        centre, width = unit * np.round(self._middle / unit), _EVEN * unit
        # The density is like a normal one near its middle, and falls at the rate α or β beyond.
        self._ends = self._middle + _SIDES * (_REACH * sd + _REACH**2 / 2 / shapes)
        reach = np.arcsinh(_SIDES * (self._ends - centre) / width)
        first, last = _SIDES * _RANGE_STEP * np.ceil(reach / _RANGE_STEP)
        maps = np.array([centre, width, first, last - first])
        one, self._grid_of_kind = _alike(list(maps))
        self._maps, self.grid = maps[:, one], self._grid_of_kind[self._kind]

    def ratios(self, share: Floats, which: Indices) -> Floats:
        """The damage ratios at these shares, in a column for each of these distributions."""
        ratio = np.maximum(special.expit(self._log_odds(share)[0]), LEAST_DAMAGE)
        return ratio.take(self.grid[which], axis=1)

    def weights(self, share: Floats, which: Indices) -> Floats:
        """The density of the share there."""
        one, pick = _alike([self._kind[which]])
        kind = self._kind[which[one]]
        log_odds, slope = (a.take(self._grid_of_kind[kind], axis=1) for a in self._log_odds(share))
        return (slope * self._density(log_odds, kind)).take(pick, axis=1)

    def beyond(self) -> Floats:
        """Bounds on the chances below the first node and above the last, for each distribution.

        The density is log-concave, so each is at most the density there over that in the middle.
        """
        points = np.concatenate([self._ends, [self._middle]])
        density = self._density(points, np.arange(len(self._middle)))
        return (density[:2] / density[2]).take(self._kind, axis=1)

    def _log_odds(self, share: Floats) -> tuple[Floats, Floats]:
        """The log-odds at these shares of each grid, and their derivative."""
        centre, width, first, span = self._maps
        t = first + span * share[:, None]
        return centre + width * np.sinh(t), width * span * np.cosh(t)


def _alike(lines: Sequence[Floats | Indices]) -> tuple[Indices, Indices]:
    """One column of each kind, where these lines are read by columns, and the kind of each."""
    table = np.array(lines)
    order = np.lexsort(table)
    table, is_first = table.take(order, axis=1), np.ones(len(order), dtype=bool)
    is_first[1:] = (table[:, 1:] != table[:, :-1]).any(axis=0)
    kind = np.empty_like(order)
    kind[order] = is_first.cumsum() - 1
    return order[is_first], kind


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
