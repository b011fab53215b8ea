"""The indemnity and the payout of one event or one risk, together.

Where either amount is a point mass on a node of its axis, it must stay one: a total is exactly zero
or exactly at a limit only if all its terms are such. So a lattice has four *kinds* of mass, by
whether each of the two amounts is exact or spread. The kind is 2 · (indemnity is spread) + (payout
is spread).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from natpar_analytic._aggregation.bins import Bins
from natpar_analytic._aggregation.pairs.axis import Complexes, LatticeAxis
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._engine.expectation import State
from natpar_analytic._numerics.arrays import Floats, Indices, Mask, ranges
from natpar_analytic._numerics.atoms import SAME

# A state that moves across its bin is taken at this many points for each step of the lattice that
# it crosses, and at no more than the second number.
_POINTS_PER_STEP, _MOST_POINTS = 3, 48

# The continuous part of the indemnity is put on the lattice for so many states at a time.
_STATES_AT_ONCE = 1000


class PairAtoms(NamedTuple):
    """Point masses at ``values`` of shape (2, atoms), with a row of ``masses`` for each measure."""

    values: Floats
    masses: Floats

    @classmethod
    def zero(cls, rows: int = 1) -> "PairAtoms":
        """All the mass at nothing."""
        return cls(np.zeros((2, 1)), np.ones((rows, 1)))

    def merged(self) -> "PairAtoms":
        """With those that tie in both amounts made one."""
        ranks = [_ranks(values) for values in self.values]
        key = ranks[0] * (ranks[1].max(initial=0) + 1) + ranks[1]
        _, first, place = np.unique(key, return_index=True, return_inverse=True)
        sums = sparse.csr_array(
            (np.ones(len(key)), (range(len(key)), place)), (len(key), len(first))
        )
        return PairAtoms(self.values[:, first], np.asarray(self.masses @ sums))

    def convolved(self, other: "PairAtoms", most: Floats) -> "PairAtoms":
        """The sums of two independent pairs, row by row, each amount held to its ``most``."""
        values = (self.values[:, :, None] + other.values[:, None]).reshape(2, -1)
        masses = (self.masses[:, :, None] * other.masses[:, None]).reshape(len(self.masses), -1)
        return PairAtoms(np.minimum(values, most[:, None]), masses).merged()


def _ranks(values: Floats) -> Indices:
    """The place of each value among the distinct ones."""
    order = np.argsort(values)
    ranks = np.empty(len(values), dtype=np.intp)
    ranks[order] = np.cumsum(np.diff(values[order], prepend=0.0) > SAME * values[order])
    return ranks


class Pair:
    """The states in ``bins``, each with its payout, and the indemnity that ``loss`` gives it.

    Methods take the chance of each bin. The *points* are the parts of the states at which the
    indemnity has a point mass. One is an *atom* if neither amount moves across its bin.
    """

    def __init__(self, bins: Bins, loss: LossGivenDamage) -> None:
        self.bins, self.loss = bins, loss
        with np.errstate(all="ignore"):
            owed, _, chances = loss.point_masses(bins.middle, bins.damage[::2])
        kind, self.state = np.nonzero(chances > 0)
        self.share = chances[kind, self.state] * bins.share[self.state]
        owed = np.broadcast_to(owed, (2, *chances.shape))[:, kind, self.state]
        self.ends = np.array([owed, bins.paid[::2, self.state]])  # by amount, end and point
        self.moves = _moves(self.ends)
        self.is_atom = np.asarray(~self.moves.any(axis=0))
        self.is_spread = (chances.sum(axis=0) < 1 - SAME) & (bins.share > 0)

    def atoms(self, chances: Floats) -> PairAtoms:
        """The atoms, with a row for each row of ``chances``."""
        own = self.is_atom
        masses = chances[:, self.bins.bin[self.state[own]]] * self.share[own]
        return PairAtoms(self.ends[:, 0, own], masses).merged()

    def flats(self, chance: Floats, side: int) -> tuple[Floats, Floats, bool]:
        """The point masses of one amount, their chances, and whether it has nothing else."""
        if side:
            values, is_flat = self.bins.paid[0], ~_moves(self.bins.paid[::2])
            masses = chance[self.bins.bin] * self.bins.share
        else:
            values, is_flat = self.ends[0, 0], ~self.moves[0]
            masses = chance[self.bins.bin[self.state]] * self.share
        only = is_flat.all() and (side or not self.is_spread.any())
        return values[is_flat], masses[is_flat], bool(only)


def _moves(ends: Floats) -> Mask:
    """Whether amounts differ between the two ends, which are the last axis but one."""
    return np.asarray(np.ptp(ends, axis=-2) > SAME * ends.max(axis=-2))


class LatticedPair:
    """A ``pair`` on two ``axes``.

    Attributes
    ----------
    is_misplaced
        For each amount, whether it has a point mass that is not on a node, and so is spread.
    """

    def __init__(self, pair: Pair, axes: tuple[LatticeAxis, LatticeAxis]) -> None:
        self._pair, self._axes = pair, axes
        self._shape = axes[0].count + 1, axes[1].count + 1
        self.is_misplaced = np.zeros(2, dtype=bool)
        point, part, values = _along(pair.ends, axes)
        (y, of_y, y_is_spread), (p, of_p, p_is_spread) = (
            self._placed(side, values[side], pair.moves[side, point]) for side in (0, 1)
        )
        kind = 2 * y_is_spread + p_is_spread
        places = np.ravel_multi_index((kind, y[:, None], p[None]), (4, *self._shape))
        shares = of_y[:, None] * of_p[None] * (pair.share[point] * part)
        bins = np.broadcast_to(pair.bins.bin[pair.state[point]], places.shape)
        size = 4 * self._shape[0] * self._shape[1], int(pair.bins.bin.max()) + 1
        self._points, self._atoms = (
            sparse.csc_array(
                (shares[..., own].ravel(), (places[..., own].ravel(), bins[..., own].ravel())), size
            )
            for own in (slice(None), pair.is_atom[point])
        )
        self._spread = self._spread_part() if pair.is_spread.any() else None

    def whole(self, chance: Floats) -> Complexes:
        """The `transforms` of all of it."""
        masses = (self._points @ chance[: self._points.shape[1]]).reshape(4, *self._shape)
        if self._spread is not None:
            (shares, bins, places), owed = self._spread
            paid = sparse.csr_array(
                (shares * chance[bins], places), (2 * self._shape[1], len(owed))
            )
            masses[2:] += (paid @ owed).reshape(2, *self._shape[::-1]).transpose(0, 2, 1)
        return transforms(masses, self._axes)

    def atoms(self, chance: Floats) -> Complexes:
        """The `transforms` of the atoms alone."""
        masses = self._atoms @ chance[: self._atoms.shape[1]]
        return transforms(masses.reshape(4, *self._shape), self._axes)

    def _placed(self, side: int, values: Floats, moves: Mask) -> tuple[Indices, Floats, Mask]:
        """The two nodes of each amount, its shares of them, and whether it counts as spread."""
        below, above, is_on = self._axes[side].shares(values)
        self.is_misplaced[side] |= (~moves & ~is_on).any()
        return np.array([below, below + 1]), np.array([1 - above, above]), moves | ~is_on

    def _spread_part(self) -> tuple[tuple[Floats, Indices, tuple[Indices, Indices]], Floats]:
        """Where the indemnity has a density: the payouts' nodes, and a lattice for each damage."""
        bins, states = self._pair.bins, np.flatnonzero(self._pair.is_spread)
        key = bins.damage[1, states] if bins.event is None else states
        _, first, damage = np.unique(key, return_index=True, return_inverse=True)
        ends = bins.paid[None, ::2, states]
        point, part, (values,) = _along(ends, self._axes[1:])
        node, share, is_spread = self._placed(1, values, _moves(ends[0])[point])
        own = np.broadcast_to(point, node.shape).ravel()
        places = (is_spread * self._shape[1] + node).ravel(), damage[own]
        shares = (share * part).ravel() * bins.share[states[own]]
        parts = np.array_split(states[first], len(first) // _STATES_AT_ONCE + 1)
        owed = np.concatenate([self._densities(bins.middle.take(some)) for some in parts])
        return (shares, bins.bin[states[own]], places), owed

    def _densities(self, state: State) -> Floats:
        """Each state's density on the nodes: the second differences of its stop-loss curve."""
        axis, loss = self._axes[0], self._pair.loss
        with np.errstate(all="ignore"):
            whole = loss.continuous_tail(state, np.zeros((1, 1)), 0)
            beyond = loss.continuous_tail(state, axis.nodes[:, None], 1)
        tails = np.concatenate([whole, -np.diff(beyond, axis=0) / axis.step, 0 * whole])
        return np.asarray(-np.diff(tails, axis=0).T)


def _along(ends: Floats, axes: tuple[LatticeAxis, ...]) -> tuple[Indices, Floats, Floats]:
    """Even points on the way between two ends: whose each is, its share, and its amounts."""
    steps = [
        np.ptp(np.minimum(e / a.step, a.count), axis=0) for e, a in zip(ends, axes, strict=True)
    ]
    count = np.clip(np.ceil(_POINTS_PER_STEP * np.max(steps, axis=0)), 1, _MOST_POINTS).astype(int)
    owner, place = ranges(0 * count, count)
    first, last = ends[:, 0, owner], ends[:, 1, owner]
    return owner, 1 / count[owner], first + (last - first) * ((place + 0.5) / count[owner])


def transforms(masses: Floats, axes: tuple[LatticeAxis, LatticeAxis]) -> Complexes:
    """From the masses of each kind, the transforms of four sums of them.

    They are those in which both amounts are exact, the indemnity is, the payout is, and all. Each
    is closed under convolution, since a total is exact only if all of its terms are.
    """
    used = np.flatnonzero(masses.reshape(4, -1).any(axis=1))
    along_payout = axes[1].transform(masses[used], real=True)
    own = axes[0].transform(along_payout.swapaxes(1, 2), real=False)
    sums = np.zeros((4, *own.shape[1:]), dtype=complex)
    for kind, transform in zip(used, own, strict=True):
        for within in np.flatnonzero(np.arange(4) & kind == kind):
            sums[within] += transform
    return sums


def masses_of(sums: Complexes, axes: tuple[LatticeAxis, LatticeAxis]) -> Floats:
    """The inverse of `transforms`."""
    along_payout = axes[0].inverse(sums, real=False).swapaxes(1, 2)
    both, owed, paid, whole = axes[1].inverse(along_payout, real=True).real
    return np.array([both, owed - both, paid - both, whole - owed - paid + both])
