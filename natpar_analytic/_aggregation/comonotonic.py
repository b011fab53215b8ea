"""The part of a sum that moves with the factor alone.

Given the factor, a risk that follows it exactly has point masses, such as "no indemnity, and this
payout". They move as the factor crosses its bin, and the sum of several moves along a segment. The
density jumps wherever a run of segments ends, which a lattice would resolve only slowly.
"""

from typing import NamedTuple

import numpy as np

from natpar_analytic._numerics.arrays import Floats, Indices, ranges
from natpar_analytic._numerics.piecewise import TERMS, Piecewise

# With more segments than this, they are left to the lattice.
_MOST_SEGMENTS = 500_000

# Moves that cancel leave a segment too short to divide by. It gets this share of the whole range.
_SHORTEST = 1e-7


class Segments(NamedTuple):
    """At each ``node``, a ``mass`` that moves evenly between two ``ends``, of shape (2, n)."""

    node: Indices
    mass: Floats
    ends: Floats


def moving_sum(terms: list[Segments], weights: Floats) -> Piecewise | None:
    """The sums of one segment of each term in which any moves, as `Summand.tails` for each rule.

    Each term's nodes ascend. ``weights`` has shape (rules, nodes). The result is None if there are
    none, or too many.
    """
    node, mass, ends = (
        np.arange(weights.shape[1]),
        np.ones(weights.shape[1]),
        np.zeros((2, weights.shape[1])),
    )
    moves = np.zeros(len(node), dtype=bool)
    for term in terms:
        first, last = term.node.searchsorted([node, node + 1])
        if (last - first).sum() > _MOST_SEGMENTS:
            return None
        old, own = ranges(first, last)
        node, mass, ends = node[old], mass[old] * term.mass[own], ends[:, old] + term.ends[:, own]
        moves = moves[old] | (term.ends[0, own] != term.ends[1, own])
    if not moves.any():
        return None
    low, high = np.sort(ends[:, moves], axis=0)
    high = np.maximum(high, low + _SHORTEST * np.abs(ends).max())
    density = weights[:, node[moves]] * mass[moves] / (high - low)
    edges, place = np.unique(np.concatenate([low, high, [0.0]]), return_inverse=True)
    changes = np.zeros((len(edges), len(weights)), dtype=np.longdouble)
    np.add.at(changes, place[:-1], np.hstack([density, -density]).T)
    masses = np.cumsum(changes, axis=0)[:-1] * np.diff(edges)[:, None]
    start = np.where(
        edges[:-1, None] < 0,
        masses - np.cumsum(masses, axis=0),
        np.cumsum(masses[::-1], axis=0)[::-1],
    )
    coefficients = np.zeros((TERMS, *masses.shape))
    coefficients[:2] = start - masses / 2, -masses / 2
    return Piecewise(edges, coefficients)
