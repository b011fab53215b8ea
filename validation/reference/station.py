"""The law of a payout that reads a proxy, given the normal score of the site's hazard."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise
from operator import mul

from mpmath import mp

from .axis import Axis
from .records import Real
from .special import normal_tails

Rule = list[tuple[Real, Real]]
"""Positions on (0, 1), and their weights."""

# A panel of the rule spans at most so many standard deviations of the score, given the site's.
WIDEST = 4
# A payout is good to so many bits at the end of a stretch, which the grid stops just short of.
END_BITS = 60
# Sums of products are taken in whole numbers of so many bits, many times faster than by `mp.fdot`.
WHOLE_BITS = 150


class Stretch:
    """Where the proxy's score is between two cuts, and the payout is constant or smooth.

    The ``payouts`` are the same for every site's score. Only their weights depend on it.
    """

    def __init__(self, axis: Axis, rho: Real, rule: Rule, low: Real, high: Real) -> None:
        self._rho, self._sd, self._ends = rho, mp.sqrt(1 - rho**2), (low, high)
        self.weights = cache(self._whole_weights)
        self._nodes: Rule = []
        self.payouts = [axis.point_at((2 * low + high) / 3).payout]
        if axis.point_at((low + 2 * high) / 3).payout != self.payouts[0]:
            count = int(mp.ceil((high - low) / (WIDEST * self._sd)))
            width = (high - low) / count
            factor = width / (self._sd * mp.sqrt(2 * mp.pi))
            self._nodes = [
                (low + width * (k + x), factor * w) for k in range(count) for x, w in rule
            ]
            self.payouts = [axis.point_at(score).payout for score, _ in self._nodes]

    def _whole_weights(self, z: Real) -> list[int]:
        return [int(mp.ldexp(weight, WHOLE_BITS)) for weight in self._weights(z)]

    def _weights(self, z: Real) -> list[Real]:
        centre = self._rho * z
        if self._nodes:
            rate = -0.5 / self._sd**2
            return [w * mp.exp(rate * (score - centre) ** 2) for score, w in self._nodes]
        low, high = (normal_tails((end - centre) / self._sd) for end in self._ends)
        return [low[1] - high[1] if low[1] < high[0] else high[0] - low[0]]


def whole_weights(stretches: Iterable[Stretch], z: Real) -> list[int]:
    """The chance of each of their payouts given the site's score, times 2 to the `WHOLE_BITS`."""
    return [weight for stretch in stretches for weight in stretch.weights(z)]


class Row:
    """A value for each payout of these stretches."""

    def __init__(self, stretches: tuple[Stretch, ...], values: list[Real]) -> None:
        self._stretches, self._first = stretches, values[0]
        self._whole: list[int] = []
        if any(value != self._first for value in values):
            self._shift = WHOLE_BITS - mp.mag(max(map(abs, values)))
            self._whole = [int(mp.ldexp(value, self._shift)) for value in values]

    def average(self, weights: Callable[[tuple[Stretch, ...]], list[int]]) -> Real:
        """Their average under the `whole_weights` of one score."""
        if not self._whole:
            return self._first
        total = sum(map(mul, weights(self._stretches), self._whole))
        return mp.ldexp(total, -WHOLE_BITS - self._shift)


class Station:
    """A proxy's score, already cut at the knots of the payout."""

    def __init__(self, axis: Axis, rho: float, rule: Rule) -> None:
        self.axis = axis
        self._stretch = cache(lambda low, high: Stretch(axis, mp.mpf(rho), rule, low, high))
        ends = [row[end][1].payout for row in axis.grid for end in (0, -1)]
        with mp.workprec(END_BITS):
            self.corners = {+payout for payout in ends}
            """The payouts at which its law has a point mass, or its density jumps."""

    def stretches(self, extra: Iterable[Real]) -> tuple[Stretch, ...]:
        """Those between its own cuts and these."""
        return tuple(self._stretch(*ends) for ends in pairwise(self.axis.merged(extra)))
