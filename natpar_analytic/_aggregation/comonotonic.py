"""The part of a sum that moves with the factor alone, kept off the lattice.

When every risk follows the factor exactly, the years in which no exposure matters lie along curves.
Their density jumps wherever a curve ends, which a lattice would resolve only slowly.
"""

import math
from collections.abc import Iterable

import numpy as np

from natpar_analytic._aggregation.bins import Bins, pieces
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._numerics.arrays import Floats, ranges

_MOST_SEGMENTS = 2_000_000


class Segments:
    """Masses, each spread evenly between two ends."""

    def __init__(self, ends: Floats, masses: Floats) -> None:
        low, high = np.sort(ends, axis=0)
        # Moves that cancel leave a segment too short to divide by.
        high = np.maximum(high, low + 1e-7 * np.abs(ends).max(initial=0.0))
        order = np.argsort(np.append(low, high))
        self._x = np.append(low, high)[order]
        density = np.cumsum(
            np.append(masses, -masses)[order] / np.tile(high - low, 2)[order], dtype=np.longdouble
        )
        self._steps = np.asarray(density[:-1] * np.diff(self._x), dtype=float)

    def probability(self, x: Floats, complement: bool) -> Floats:
        """The mass above each amount, or below it."""
        if not len(self._x):
            return np.zeros(len(x))
        if complement:
            return np.interp(x, self._x, np.append(0.0, np.cumsum(self._steps)))
        return np.interp(x, self._x, np.append(np.cumsum(self._steps[::-1])[::-1], 0.0))


def segments_of(
    terms: Iterable[tuple[Bins, LossGivenDamage, float]], u: Floats, weight: Floats, sign: int
) -> Segments | None:
    """The sums of one piece of each term, in each bin of the factor; None if they are too many.

    A term is a risk's states, its cover and its loading. Sums of point masses alone are left out.
    """
    line, mass = np.arange(len(u)), weight
    ends, moves = np.zeros((2, len(u))), np.zeros(len(u), dtype=bool)
    for bins, cover, loading in terms:
        own, chance, state = pieces(bins, cover, ascending=False)
        order = np.argsort(bins.bin[state], kind="stable")
        place = np.clip(bins.edges.searchsorted(loading * u[line]) - 1, 0, len(bins.edges) - 2)
        first, last = (
            bins.bin[state[order]].searchsorted(place, side) for side in ("left", "right")
        )
        if (last - first).sum() > _MOST_SEGMENTS:
            return None
        old, position = ranges(first, last)
        piece = order[position]
        line, mass = line[old], mass[old] * chance[piece] * bins.share[state[piece]]
        ends = ends[:, old] + own[:: int(math.copysign(1, loading)), piece]
        moves = moves[old] | (own[0, piece] != own[1, piece])
    return Segments(sign * ends[:, moves], mass[moves])
