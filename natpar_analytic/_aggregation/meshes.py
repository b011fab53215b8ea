"""The edges of bins: how they are graded and halved, and which states lie between them."""

import numpy as np

from natpar_analytic._aggregation.factor import REACH
from natpar_analytic._engine.partition import D, Partition, X, Z
from natpar_analytic._numerics.arrays import Floats, Indices, Mask, clip, ranges
from natpar_analytic._numerics.special import SCORES

# The shares of a bin beside a break at which it is cut.
_GRADES = np.array([[1 / 6], [1 / 64], [1 / 1024]])


def graded(edges: Floats, breaks: Floats, moves: Mask) -> Floats:
    """With ever narrower bins towards the ends of those stretches between ``breaks`` that move.

    A density may be infinite at a break, and a tail may end there. Neither shows within one bin.
    """
    more = [edges]
    for ends, side in ((breaks[:-1], 1), (breaks[1:], -1)):
        ends = ends[moves & ~np.isin(ends, SCORES) & (np.abs(ends) < REACH)]
        width = edges[edges.searchsorted(ends) + side] - ends
        more.append((ends + width * _GRADES).ravel())
    return np.unique(np.concatenate(more))


def halved(edges: Floats, level: int) -> Floats:
    """Each bin, split into 2^level."""
    return np.interp(
        np.arange((len(edges) - 1) * 2**level + 1) / 2**level, np.arange(len(edges)), edges
    )


def overlaps(cells: Partition, edges: Floats) -> tuple[Indices, Indices]:
    """Each span, once for each of the bins within it."""
    spans = np.flatnonzero(cells.panel >= cells.masses.count)
    first, last = edges.searchsorted(clip(cells.at(Z)[:, spans], edges[0], edges[-1]))
    span, place = ranges(first, last)
    return spans[span], place


def values_at(cells: Partition, cell: Indices, z: Floats) -> tuple[Floats, Floats, Floats]:
    """The index, the damage and the payout at columns of scores within these cells."""
    panel = cells.panel[cell]
    ends = cells.ends.take(panel, axis=2)
    x, damage, _ = cells.states_at(z, panel)
    # The ends of a cell are known exactly, and a payout that starts there must start from nothing.
    for end in (0, 1):
        x, damage = (np.where(z == ends[Z, end], ends[f, end], a) for f, a in ((X, x), (D, damage)))
    damage = np.where(damage > 1e-280, damage, 0.0)
    paid = cells.payout_at(damage if cells.axis == D else x, cell)
    return x, damage, np.broadcast_to(paid, z.shape)
