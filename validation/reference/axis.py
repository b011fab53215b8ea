"""The variable that an average runs over, cut wherever its integrand is not smooth."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

from mpmath import mp

from .records import Real
from .roots import find_root

# Where each smooth stretch is searched for crossings. They gather at its ends, where a power
# curve and a straight line can cross twice in a short distance.
_ENDS = [1e-13, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2]
SEARCH_GRID = [1e-20, *_ENDS, *(k / 24 for k in range(1, 12))]
# Cuts closer than this are one cut, found by two routes.
SAME_CUT = 1e-23


class Point(NamedTuple):
    """The index, and the damage and payout there if the gate lets the damage through."""

    x: Real
    damage: Real
    payout: Real


class Axis:
    """A variable u with its ``cuts``, and a ``grid`` of pairs (u, point) between each two.

    Until it is first cut, the grid is the starting cuts alone. That serves to find the knots of
    the index, which is monotone.
    """

    def __init__(self, point_at: Callable[[Real], Point], cuts: list[Real]) -> None:
        self.point_at = point_at
        self.cuts = cuts
        self.grid = [[(u, point_at(u)) for u in cuts]]
        self._searched: dict[tuple[Real, Real], list[tuple[Real, Point]]] = {}

    def cut(self, extra: Iterable[Real]) -> None:
        """Adds these cuts for good."""
        self.cuts = self.merged(extra)
        for low, high in pairwise(self.cuts):
            if (low, high) not in self._searched:
                offsets = [(high - low) * fraction for fraction in SEARCH_GRID]
                us = sorted(u for offset in offsets for u in (low + offset, high - offset))
                self._searched[low, high] = [(u, self.point_at(u)) for u in us]
        self.grid = [self._searched[ends] for ends in pairwise(self.cuts)]

    def merged(self, extra: Iterable[Real]) -> list[Real]:
        """Its cuts and these, in order."""
        merged = list(self.cuts)
        for cut in extra:
            if all(abs(cut - other) > SAME_CUT for other in merged):
                merged.append(cut)
        return sorted(merged)

    def crossings(self, g: Callable[[Point], Real], targets: Iterable[Real]) -> list[Real]:
        """Every u within a stretch of the grid at which g passes through one of the targets."""
        found = []
        for row in self.grid:
            values = [(u, g(point)) for u, point in row]
            for target in map(mp.mpf, targets):
                sides = [(u, value > target) for u, value in values if value != target]
                for (a, before), (b, after) in pairwise(sides):
                    if before != after:
                        found.append(self._solve(g, target, a, b))
        return found

    def _solve(self, g: Callable[[Point], Real], target: Real, a: Real, b: Real) -> Real:
        # A relative tolerance could never be met at a root at 0, so the variable is shifted.
        shift = 1 - min(a, 0) * 2
        shifted = find_root(
            lambda v: g(self.point_at(v - shift)) - target, a + shift, b + shift, 16 * mp.eps
        )
        return shifted - shift
