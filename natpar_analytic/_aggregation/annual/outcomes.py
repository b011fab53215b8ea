"""The joint distribution of the two sides after their terms, and of their difference."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import PchipInterpolator

from natpar_analytic._aggregation.annual.layered import Layered
from natpar_analytic._aggregation.pairs.axis import LatticeAxis
from natpar_analytic._aggregation.pairs.coded_axis import CodedAxis
from natpar_analytic._numerics.arrays import Floats, Indices, Mask, clip
from natpar_analytic._numerics.atoms import SAME, Atoms

# A mass on the lattice below this is the round-off of its transform.
ROUND_OFF = 2e-13

# A point mass that the lattice has spread shows within these numbers of steps of its place. The
# factors on the masses within them leave only that.
_WITHIN = {1.5: 2.5, 3.0: -2.0, 4.5: 0.5}

# So many levels are read at once, which bounds the memory.
_LEVELS_AT_ONCE = 500


class AfterTerms(NamedTuple):
    """One side's amounts: its ``points``, and the intervals between its ``edges``.

    ``shares`` has a line for each of those in turn, and a column for each exact node of the axis
    and then for each spread one.
    """

    points: Floats
    edges: Floats
    shares: sparse.csr_array

    @classmethod
    def of(cls, side: Layered, axis: LatticeAxis, most: float) -> "AfterTerms":
        """For a total that is first held to ``most``. A spread node is even over its cell."""
        nodes, count = axis.nodes, axis.count + 1
        top = side.paid(np.array([most]), attached=most == side.exhaustion)
        exact = np.where(nodes > most, top, side.paid(np.minimum(nodes, most)))
        if isinstance(axis, CodedAxis):  # nothing is spread
            points, place = np.unique(exact, return_inverse=True)
            ones = np.ones(count), (place, np.arange(count))
            return cls(points, top, sparse.csr_array(ones, (len(points), 2 * count)))
        low, high = np.maximum(nodes - axis.step / 2, 0.0), nodes + axis.step / 2
        start = min(side.attachment, most)
        first, last = clip(low, start, most), clip(high, start, most)
        inside = np.flatnonzero(last - first > 1e3 * SAME * last)
        before, after = (clip(part / (high - low), 0.0, 1.0) for part in (start - low, high - most))
        values = [exact, 0 * nodes, top + 0 * nodes]
        points, place = np.unique(np.concatenate(values), return_inverse=True)
        spread = count + np.arange(count)
        lines = np.append(place, len(points) + np.arange(len(inside)))
        columns = np.concatenate([spread - count, spread, spread, spread[inside]])
        shares = np.concatenate(
            [np.ones(count), before, after, ((last - first) / (high - low))[inside]]
        )
        edges = side.paid(np.append(first[inside], most), attached=True)
        matrix = sparse.csr_array(
            (shares, (lines, columns)), (len(points) + len(inside), 2 * count)
        )
        return cls(points, edges, matrix)

    @property
    def middles(self) -> Floats:
        """The points, and the middles of the intervals."""
        return np.append(self.points, (self.edges[:-1] + self.edges[1:]) / 2)


def difference(owed: Floats, paid: Floats, masses: Floats) -> Atoms:
    """The point masses of the basis, ascending. What is left of a perfect hedge is rounding."""
    basis = np.where(np.abs(owed - paid) > 4 * SAME * paid, owed - paid, 0.0)
    return Atoms(basis, masses[None]).merged(0.0)


def tail_of(atoms: Atoms, level: Floats, tolerance: float, *, closed: bool) -> Floats:
    """The mass of ascending atoms above each level, or if ``closed`` at it too."""
    tails = np.append(np.cumsum(atoms.masses[0, ::-1])[::-1], 0.0)
    tie = SAME * np.abs(level) + tolerance * (level != 0)
    return np.asarray(
        tails[
            atoms.values.searchsorted(
                level + (-tie if closed else tie), "left" if closed else "right"
            )
        ]
    )


class Outcomes:
    """The lattice's ``masses`` of each kind, once each side's total has gone through its terms.

    ``may_hide`` says for each side whether its intervals may hold point masses. It is None if their
    differences cannot hold any either.
    """

    def __init__(
        self, masses: Floats, sides: tuple[AfterTerms, AfterTerms], may_hide: Mask | None
    ) -> None:
        owed, paid = sides
        blocks = np.block([[masses[0], masses[1]], [masses[2], masses[3]]])
        matrix = np.asarray((paid.shares @ (owed.shares @ blocks).T).T)
        # Most nodes have no exact mass.
        rows, columns = (
            (np.abs(matrix).max(axis=1 - i) > ROUND_OFF)
            | (np.arange(matrix.shape[i]) >= len(side.points))
            for i, side in enumerate(sides)
        )
        self._owed, self._paid = (
            side._replace(points=side.points[kept[: len(side.points)]])
            for side, kept in zip(sides, (rows, columns), strict=True)
        )
        self._masses, self._may_hide = matrix[np.ix_(rows, columns)], may_hide
        self._step = max(np.diff(side.edges).max(initial=0.0) for side in sides)

    @cached_property
    def atoms(self) -> Atoms:
        """The point masses of the basis."""
        owed, paid = self._owed.points, self._paid.points
        i, j = np.nonzero(np.abs(self._masses[: len(owed), : len(paid)]) > ROUND_OFF)
        return difference(owed[i], paid[j], self._masses[i, j])

    def spread_tail(self, level: Floats) -> Floats:
        """The mass above each level that is no point mass."""
        return self._tails(level, np.ones(2, dtype=bool))

    def hidden(self, level: Floats) -> Floats:
        """The mass near each level that may be a point mass which the lattice has spread.

        The mass within a distance r is that, plus terms in r and r³ if all else is smooth.
        """
        found = np.zeros(len(level))
        for steps, factor in _WITHIN.items() if self._may_hide is not None else ():
            ends = np.add.outer([-steps * self._step, steps * self._step], level).ravel()
            found += factor * np.subtract(*self._tails(ends, self._may_hide).reshape(2, -1))
        return found

    def chance_of_any(self, side: int) -> float:
        """The mass in which this side pays anything."""
        return float(self._masses.sum(axis=1 - side) @ ((self._owed, self._paid)[side].middles > 0))

    def may_hide(self, side: int) -> bool:
        """Whether this side has a point mass that the lattice has spread."""
        return self._may_hide is not None and bool(self._may_hide[side])

    def partial_moment(self, bound: Floats, order: int, side: int) -> Floats:
        """E[((side · (B − bound))⁺)ᵏ] of what is on the lattice."""
        basis = side * np.subtract.outer(self._owed.middles, self._paid.middles).ravel()
        masses = self._masses.ravel()
        return np.array([np.maximum(basis - side * x, 0.0) ** order @ masses for x in bound])

    def product(self, means: Floats) -> float:
        """E[(Y − first mean) · (P − second mean)] of what is on the lattice."""
        return float(
            (self._owed.middles - means[0]) @ self._masses @ (self._paid.middles - means[1])
        )

    @cached_property
    def _running(self) -> tuple["_Columns", "_Columns"]:
        """For each column the mass above each edge, and for each row of a point that below it."""
        owed, paid = len(self._owed.points), len(self._paid.points)
        above = np.cumsum(self._masses[owed:][::-1], axis=0)[::-1]
        below = np.cumsum(self._masses[:owed, paid:].T, axis=0)
        return (
            _Columns(self._owed.edges, np.pad(above, ((0, 1), (0, 0)))),
            _Columns(self._paid.edges, np.pad(below, ((1, 0), (0, 0)))),
        )

    def _tails(self, level: Floats, with_points: Any) -> Floats:
        """Intervals against intervals, and against the other side's points for those marked."""
        (above, below), owed, paid = self._running, self._owed.points, self._paid.middles
        columns = np.arange(0 if with_points[0] else len(self._paid.points), len(paid))
        rows = np.arange(len(owed) if with_points[1] else 0)
        parts = np.array_split(level[:, None], len(level) // _LEVELS_AT_ONCE + 1)
        tails = [above(x + paid[columns], columns) + below(owed[rows] - x, rows) for x in parts]
        return np.concatenate(tails)


class _Columns:
    """Monotone cubics through each column of a ``table``, which has a line for each edge.

    Straight lines would leave a ripple that differs from one lattice to the next.
    """

    def __init__(self, edges: Floats, table: Floats) -> None:
        self._edges = edges
        self._terms = None
        if len(edges) > 1 and table.size:
            with np.errstate(all="ignore"):  # its harmonic means meet the round-off of zeros
                self._terms = PchipInterpolator(edges, table).c

    def __call__(self, x: Floats, columns: Indices) -> Floats:
        """The sum over some columns, each read at its own amount in each line of ``x``."""
        if self._terms is None:
            return np.zeros(len(x))
        x = clip(x, self._edges[0], self._edges[-1])
        line = self._edges[1:-1].searchsorted(x)
        x, place = x - self._edges[line], line * self._terms.shape[2] + columns
        cubic, square, linear, constant = (terms.take(place) for terms in self._terms)
        return np.asarray((((cubic * x + square) * x + linear) * x + constant).sum(axis=1))
