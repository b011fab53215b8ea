"""Integrals and roots along many lines at once. Each line is a standard normal variable."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from validation.simulator import Floats

Lines = NDArray[np.intp]
Along = Callable[[Lines, Floats], Floats]
"""A function of which line each point is on, and of where."""

# The mass beyond this score is 5e-17.
REACH = 8.3
_FIRST_CUTS = np.array([-REACH, -3, 0, 3, REACH])

# A panel's ends are read this far inside it, so that a jump at a cut is on its proper side.
NUDGE = 1e-11
_MOST_HALVINGS, _BLOCK = 36, 4000

# Lobatto's rule reads both ends, so no kink or jump can hide beyond the outermost node.
_ORDER = 12
_NODES = np.r_[-1, legendre.Legendre.basis(_ORDER).deriv().roots().real, 1]
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER))
_WEIGHTS, _LAST_TERMS = 2 * _TO_SERIES[0], _TO_SERIES[-2:].T


def density(w: Floats) -> Floats:
    return np.exp(-w * w / 2) / math.sqrt(2 * math.pi)


def pieces(cuts: Floats) -> tuple[Lines, Floats, Floats]:
    """The line, start and end of each stretch between the cuts, which have a row for each line."""
    ends = np.broadcast_to([-REACH, REACH], (len(cuts), 2))
    edges = np.sort(np.hstack([ends, np.clip(np.nan_to_num(cuts, nan=REACH), -REACH, REACH)]))
    line, k = np.nonzero(np.diff(edges) > 0)
    return line, edges[line, k], edges[line, k + 1]


def integrate(f: Along, line: Lines, low: Floats, high: Floats, tolerance: Floats) -> Floats:
    """For each line, the integral of f times the normal density over its pieces.

    A panel is halved until the last terms of its Legendre series are within the line's tolerance.
    """
    edges = np.clip(_FIRST_CUTS, low[:, None], high[:, None])
    piece, k = np.nonzero(np.diff(edges) > 0)
    line, low, high = line[piece], edges[piece, k], edges[piece, k + 1]
    total = np.zeros(len(tolerance))
    for halvings in range(_MOST_HALVINGS + 1):
        if not len(line):
            break
        middle, half = (low + high) / 2, (high - low) / 2
        w = middle[:, None] + half[:, None] * _NODES
        w[:, [0, -1]] += np.minimum(NUDGE, half / 100)[:, None] * [1, -1]
        blocks = (slice(i, i + _BLOCK) for i in range(0, len(line), _BLOCK))
        found = np.concatenate([f(line[b].repeat(len(_NODES)), w[b].ravel()) for b in blocks])
        values = found.reshape(w.shape) * density(w) * half[:, None]
        rough = np.abs(values @ _LAST_TERMS).sum(axis=1) > tolerance[line]
        rough &= halvings < _MOST_HALVINGS
        total += np.bincount(line[~rough], values[~rough] @ _WEIGHTS, len(total))
        line = np.tile(line[rough], 2)
        low, high = np.r_[low[rough], middle[rough]], np.r_[middle[rough], high[rough]]
    return total


def roots(f: Along, grid: Floats) -> Floats:
    """Where f starts or ceases to be above zero, between the points of each line's sorted grid."""
    above = _on_grid(f, grid) > 0
    line, k = np.nonzero(above[:, 1:] != above[:, :-1])
    low, high, starts = grid[line, k], grid[line, k + 1], above[line, k]
    for _ in range(46 if len(line) else 0):
        middle = (low + high) / 2
        same = (f(line, middle) > 0) == starts
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return _by_line(line, high, len(grid))


def turns(f: Along, grid: Floats) -> Floats:
    """The peaks and troughs that each line's sorted grid shows, by ternary search."""
    rises = np.sign(np.diff(_on_grid(f, grid)))
    line, k = np.nonzero(rises[:, 1:] * rises[:, :-1] < 0)
    low, high, sign = grid[line, k], grid[line, k + 2], rises[line, k]
    for _ in range(50 if len(line) else 0):
        left, right = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
        onward = sign * (f(line, right) - f(line, left)) > 0
        low, high = np.where(onward, left, low), np.where(onward, high, right)
    return _by_line(line, high, len(grid))


def _on_grid(f: Along, grid: Floats) -> Floats:
    return f(np.arange(len(grid)).repeat(grid.shape[1]), grid.ravel()).reshape(grid.shape)


def _by_line(line: Lines, points: Floats, count: int) -> Floats:
    """A row for each line, filled up with the far end."""
    place = np.arange(len(line)) - np.searchsorted(line, line)
    table = np.full((count, place.max(initial=0) + 1), REACH)
    table[line, place] = points
    return table
