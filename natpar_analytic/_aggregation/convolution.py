"""The lattices of a book's sum: their steps and ranges, and the terms that go on them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from natpar_analytic._aggregation.bins import Bins, bins_of, first_edges, pieces
from natpar_analytic._aggregation.discretisation import Leaf, leaf
from natpar_analytic._aggregation.extrapolation import WINDOW
from natpar_analytic._aggregation.factor import Nodes
from natpar_analytic._aggregation.lattice_tails import LatticeTails
from natpar_analytic._aggregation.member import BASIS, Member, View
from natpar_analytic._aggregation.secondary_uncertainty import scattered, states_per_bin
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.lattice import Lattice, Mixed

# At the first level: steps across the window, and across the amounts of a middling risk.
_STEPS, _STEPS_PER_RISK = 170, 12
_MOST_STEPS = 20_000

# Common states times lattice points: in one array, and over all the risks.
_MOST_CELLS, _MOST_WORK = 25_000_000, 4e9

# In a larger book, no one risk's kinks show in the sum.
SMALL_BOOK = 8

# Beyond this many risks, the sum is smoother than any of them, and the step may grow.
_CROWD = 20


class Sum(ABC):
    """One view of the members, summed in the way that a subclass says."""

    def __init__(self, members: Sequence[Member], view: View, rtol: float) -> None:
        self.members, self.view, self.rtol, self.signed = members, view, rtol, view == BASIS
        self._tables: dict[tuple[int, int], LatticeTails] = {}

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""

    @abstractmethod
    def moment(self, order: int) -> Result:
        """The mean or the variance, by quadrature."""

    @abstractmethod
    def nodes(self, level: int) -> Nodes | None:
        """The common states, if there are any."""

    @abstractmethod
    def _combine(self, lattice: Lattice, leaves: Iterator[Leaf]) -> tuple[Mixed, float]:
        """The sum, and its mean."""

    @property
    @abstractmethod
    def _counts(self) -> tuple[float, float]:
        """How many times each member counts in a bad year, and at the very most."""

    @property
    def reach(self) -> float:
        """An amount that the sum passes about once in some thousands of years."""
        return self._scales[0]

    def table(self, window: int, level: int) -> LatticeTails:
        """The sum on the lattice of this window and level."""
        if (window, level) not in self._tables:
            lattice = self.lattice(window, level)
            term, mean = self._combine(lattice, self.leaves(self.members, lattice, level))
            self._tables[window, level] = self._tabulate(lattice, term, mean, level)
        return self._tables[window, level]

    def affordable(self, window: int, level: int) -> bool:
        """Whether the next lattice, some four times the work of the last, is within the limits."""
        nodes, reach, (_, depth, step) = (
            self.nodes(level),
            self.reach * WINDOW**window,
            self._scales,
        )
        lines = 1 if nodes is None else len(nodes.weight)
        points = (reach + 2 * min(depth, 3 * reach)) / (step * WINDOW**window) * 2**level
        states = 2**level * max(
            len(edges) * states_per_bin(member, self.view, level)
            for member, edges in self.edges.items()
        )
        work = (
            len(self.edges)
            * min(points, 1000 * 2**level)
            * (states * (1 + lines / 200) + 4 * lines)
        )
        return lines * max(points, states) < _MOST_CELLS and work < _MOST_WORK / (
            10 if len(self.members) <= SMALL_BOOK else 1
        )

    def lattice(self, window: int, level: int) -> Lattice:
        """A lattice so high that what is gathered at its top cannot return to the window."""
        reach, depth, step = self._scales
        step *= WINDOW**window / 2**level
        nodes = self.nodes(level)
        top = math.ceil((reach * WINDOW**window + depth) / step) + 8
        return Lattice(
            step, top, np.ones(1) if nodes is None else nodes.weight, len(self.members) > _CROWD
        )

    def leaves(self, members: Sequence[Member], lattice: Lattice, level: int) -> Iterator[Leaf]:
        """Each member's term. One that follows itself is computed once."""
        last: tuple[Member, Leaf] | None = None
        for member in members:
            if last is None or last[0] is not member:
                bins = self.bins(member, level)
                weights = bins.weights(self.nodes(level), member.loading)
                last = (
                    member,
                    leaf(bins, weights, member.cover(self.view), self.view.sign, lattice, level),
                )
            yield last[1]

    def bins(self, member: Member, level: int) -> Bins:
        """A member's states."""
        bins = bins_of(member, self.view, self.edges[member], level)
        return scattered(bins, member, self.view, level)

    @cached_property
    def edges(self) -> dict[Member, Floats]:
        """The first level's bins."""
        return self._own_edges

    def _tabulate(self, lattice: Lattice, term: Mixed, mean: float, level: int) -> LatticeTails:
        return LatticeTails(lattice, term, mean, self._kinks, signed=self.signed)

    @cached_property
    def _own_edges(self) -> dict[Member, Floats]:
        money = 1.5 * self._scales[2]
        return {member: first_edges(member, money) for member in dict.fromkeys(self.members)}

    @cached_property
    def _kinks(self) -> Floats:
        """Where one risk's density may jump: at the ends of each run of evenly spread pieces."""
        kinks = [np.zeros(1)]
        for member in self.edges if len(self.members) <= SMALL_BOOK else ():
            ends, _, _ = pieces(self.bins(member, 0), member.cover(self.view))
            moving = ends[0] < ends[1]
            kinks += [
                np.setxor1d(*np.round(ends[:, moving] / self._scales[2], 9)) * self._scales[2]
            ]
            if len(ends[0, ~moving]) and len(points := np.unique(ends[0, ~moving])) <= 6:
                kinks.append(points)
        return self.view.sign * np.concatenate(kinks)

    @cached_property
    def _scales(self) -> tuple[float, float, float]:
        """The reach, how far the sum can fall below zero, and the first step."""
        sketches = {member: self._sketch(member) for member in dict.fromkeys(self.members)}
        large, fine, depth, mean, square = np.array([sketches[m] for m in self.members]).T
        usual, most = self._counts
        spread = math.sqrt(usual * square.sum())
        reach = (
            0.6 * large.max()
            + usual * self._crowding * mean.sum()
            + 2 * spread * (len(large) * usual > 1)
        )
        reach = min(reach, self.support[1]) if self.support[1] > 0 else depth.max()
        reach = reach or 1.0
        step = (reach + min(depth.sum() * usual, 2 * reach)) / _STEPS
        if fine.any():
            step = max(
                min(
                    step,
                    np.median(fine[fine > 0])
                    / _STEPS_PER_RISK
                    * min(max(len(fine) / _CROWD, 1) ** 0.3, 2.25),
                ),
                step * _STEPS / _MOST_STEPS,
            )
        return float(reach), float(depth.sum() * most), float(step)

    @property
    def _crowding(self) -> float:
        """How many times its mean each member may cost in a year that is bad for all."""
        return 1.0

    def _sketch(self, member: Member) -> tuple[float, float, float, float, float]:
        """Roughly: a large amount, the scale of detail, the most paid, the mean, the square."""
        cover = member.cover(self.view)
        bins = bins_of(member, self.view, first_edges(member, math.inf), 0)
        bins = scattered(bins, member, self.view, 0)
        mass, damage, paid = bins.weights(None, 0.0)[0], bins.damage[1], bins.paid[1]
        loss = cover.typical * damage
        with np.errstate(all="ignore"):
            typical = cover.mean_given(bins.middle, 1e-3)[0]
            high = loss * cover.high_exposure(bins.middle)
        owed = np.maximum(cover.indemnity(high)[0], typical)

        def large(amount: Floats) -> float:
            """Exceeded by one in a hundred of the years in which there is any."""
            order = np.argsort(amount)
            share = np.cumsum((mass * (amount > 0))[order])
            return float(amount[order][min(share.searchsorted(0.99 * share[-1]), len(share) - 1)])

        sizes = [size for size in (large(owed), large(paid)) if size]
        amount = typical if self.view.owed else paid
        depth = float(bins.paid.max()) * self.signed
        return (
            large(owed if self.view.owed else paid),
            min(sizes, default=0.0),
            depth,
            mass @ amount,
            mass @ (amount * np.maximum(owed, amount)) / 2,
        )
