"""The totals of a year's indemnities and payouts, together.

The years that are made of a few atoms are listed exactly. The rest are on a lattice, as the
transform of all years less that of the listed ones. Everything comes by three *rules*, of which
each has bins twice as wide as the one before, as in `conditioning`.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from natpar_analytic._aggregation.conditioning import Conditioning
from natpar_analytic._aggregation.member import BASIS, Member
from natpar_analytic._aggregation.pairs.axis import Complexes, LatticeAxis
from natpar_analytic._aggregation.pairs.pair import LatticedPair, Pair, PairAtoms
from natpar_analytic._model.copula import Copula
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._numerics.arrays import Floats, Mask

# The limits of a list: the sums that one convolution forms, the same times the nodes of a factor,
# and the events of a year.
_MOST_SUMS, _MOST_NODE_SUMS, _MOST_EVENTS = 400_000, 8_000_000, 60

# A probability that is left out of a list, and the weight of a node that is left out.
_NEGLIGIBLE, _NEGLIGIBLE_NODE = 1e-15, 1e-11

# Bins in one direction cost little, and are halved so many times more, to leave no ripple.
_FINER = 2


class Transformed(NamedTuple):
    """The `transforms` of all years and of the listed ones, and `LatticedPair.is_misplaced`."""

    whole: Complexes
    listed: Complexes
    is_misplaced: Mask


class PairSum(ABC):
    """The two totals at one stage of refinement. ``most`` is where each stops mattering.

    Attributes
    ----------
    lost
        The probability that the rules leave out.
    least_error
        A relative error that figures may have, however well the rules agree.
    work
        About how many transforms one lattice takes, and how many states the finest rule has.
    is_sharp
        Whether any indemnity is all but decided by its state, and so may follow its payout exactly.
    """

    lost = least_error = 0.0
    work = 1, 1
    is_sharp = True

    @abstractmethod
    def flats(self, side: int) -> list[tuple[Floats, Floats, bool]]:
        """`Pair.flats` of each term."""

    def point_masses(self, side: int) -> list[Floats] | None:
        """If one total has a fixed number of terms, all point masses: the amounts of each."""
        return None

    @abstractmethod
    def listed(self, rule: int) -> PairAtoms:
        """The years that are listed, in one row."""

    @abstractmethod
    def transformed(self, rule: int, axes: tuple[LatticeAxis, LatticeAxis]) -> Transformed:
        """The years on these axes."""


class _Terms:
    """The members' pairs for each rule, each with the chance of its bins at each of the nodes."""

    def __init__(self, members: Sequence[Member], copula: Copula | None, stage: int) -> None:
        given = Conditioning(members, copula, stage, in_bins=True)
        self.counts, self.lost = Counter(members), given.lost
        self.is_sharp = any(member.loss(BASIS).sharp for member in self.counts)
        self.weights: list[Floats] = []
        self.pairs: list[dict[Member, tuple[Pair, Floats]]] = []
        for rule, weight in enumerate(given.weights):
            weight = weight[given.nodes_of(rule)]
            kept = np.flatnonzero(weight > _NEGLIGIBLE_NODE)
            self.lost += weight.sum() - weight[kept].sum()
            self.weights.append(weight[kept])
            self.pairs.append({})
            for member in self.counts:
                bins, chances = given.in_bins(member, BASIS, rule, _FINER * (not member.is_nested))
                pair = Pair(bins, member.loss(BASIS))
                self.pairs[rule][member] = pair, sparse.csr_array(chances)[kept].toarray()
        states = sum(len(pair.bins.bin) for pair, _ in self.pairs[0].values() if pair.moves.any())
        self.work = len(self.weights[0]) * len(self.counts), states

    def flats(self, side: int) -> list[tuple[Floats, Floats, bool]]:
        weight = self.weights[-1]
        return [pair.flats(weight @ chances, side) for pair, chances in self.pairs[-1].values()]


class CompoundPairs(PairSum):
    """The totals over a ``count`` of independent events: its generating function of one event's."""

    def __init__(
        self,
        member: Member,
        count: Frequency,
        most: Floats,
        stage: int,
        most_sums: int = _MOST_SUMS,
    ) -> None:
        self._most_sums = most_sums
        terms = _Terms([member], None, stage)
        self._events = [
            (pair, chances[0]) for rule in terms.pairs for pair, chances in rule.values()
        ]
        self._terms, self._count, self._most, self.work = terms, count, most, terms.work
        self.is_sharp = terms.is_sharp
        self._is_a_list = member.steps is not None  # and so is the same by every rule
        self._years: dict[int, tuple[PairAtoms, Floats | None, float]] = {}

    def flats(self, side: int) -> list[tuple[Floats, Floats, bool]]:
        return self._terms.flats(side)

    def listed(self, rule: int) -> PairAtoms:
        return self._enumerated(rule)[0]

    def transformed(self, rule: int, axes: tuple[LatticeAxis, LatticeAxis]) -> Transformed:
        (pair, chance), (_, counts, nothing) = self._events[rule], self._enumerated(rule)
        event = LatticedPair(pair, axes)
        whole = self._generated(event.whole(chance))
        if counts is None and not event.is_misplaced.any():  # then just the exact kind is listed
            return Transformed(whole, whole[:1], event.is_misplaced)
        atoms = event.atoms(chance)
        if counts is None:
            listed = self._generated(atoms)
        else:
            listed, some = (
                np.full(atoms.shape, counts[-1], complex),
                (atoms - nothing) / (1 - nothing),
            )
            for each in counts[-2::-1]:
                listed *= some
                listed += each
        return Transformed(whole, listed, event.is_misplaced)

    def _generated(self, event: Complexes) -> Complexes:
        return np.exp(self._count.log_none(1 - event))  # type: ignore[arg-type]

    def _enumerated(self, rule: int) -> tuple[PairAtoms, Floats | None, float]:
        """The years of so few events, all atoms, that they can be listed.

        With them come the chances of those numbers of events that are not nothing, or None if all
        years of atoms are listed; and the chance that an event is nothing.
        """
        rule *= not self._is_a_list
        if rule not in self._years:
            pair, chance = self._events[rule]
            values, masses = pair.atoms(chance[None])
            is_some = values.any(axis=0)
            nothing, some = float(masses[0] @ ~is_some), float(masses[0] @ is_some)
            counts = self._count.thinned(
                min(max(1 - nothing, 0.0), 1.0), np.arange(_MOST_EVENTS + 1)
            )
            event = PairAtoms(
                values[:, is_some], masses[:, is_some] / max(1 - nothing, some, 1e-300)
            )
            left = float(self._count.none_of(np.array(max(1 - nothing - some, 0.0))))
            years, sums = [], PairAtoms.zero()
            for number, each in enumerate(counts.tolist()):
                years.append(sums._replace(masses=each * sums.masses))
                left -= years[-1].masses.sum()
                size = sums.values.shape[1] * event.values.shape[1]
                if left < 50 * _NEGLIGIBLE or (number and size > self._most_sums):
                    break
                sums = sums.convolved(event, self._most)
            listed = PairAtoms(*(np.concatenate(each, axis=1) for each in zip(*years, strict=True)))
            is_all = left < 50 * _NEGLIGIBLE
            self._years[rule] = listed, None if is_all else counts[: len(years)], nothing
        return self._years[rule]


class PortfolioPairs(PairSum):
    """The totals over ``members``: at each node of the factor, the product of their transforms."""

    def __init__(
        self, members: Sequence[Member], copula: Copula | None, most: Floats, stage: int
    ) -> None:
        self._terms = _Terms(members, copula, stage)
        self.lost, self.work, self.is_sharp = (
            self._terms.lost,
            self._terms.work,
            self._terms.is_sharp,
        )
        self._lists = [self._enumerated(rule, most) for rule in range(3)]
        if any(each is None for each in self._lists):
            self._lists = [None] * 3

    def flats(self, side: int) -> list[tuple[Floats, Floats, bool]]:
        return self._terms.flats(side)

    def point_masses(self, side: int) -> list[Floats] | None:
        terms = []
        for member, count in self._terms.counts.items():
            rules = (pairs[member] for pairs in self._terms.pairs)
            values, _, only = zip(*(x.flats(chances[0], side) for x, chances in rules), strict=True)
            if not all(only):
                return None
            terms += [np.unique(np.concatenate(values))] * count
        return terms

    def listed(self, rule: int) -> PairAtoms:
        return self._lists[rule] or PairAtoms(np.zeros((2, 0)), np.zeros((1, 0)))

    def transformed(self, rule: int, axes: tuple[LatticeAxis, LatticeAxis]) -> Transformed:
        terms = [
            (LatticedPair(pair, axes), chances, self._terms.counts[member])
            for member, (pair, chances) in self._terms.pairs[rule].items()
        ]

        def averaged(part: str) -> Complexes:
            total: Any = 0.0
            for node, weight in enumerate(self._terms.weights[rule]):
                product = weight
                for pair, chances, count in terms:
                    own = getattr(pair, part)(chances[node])
                    product = product * (own if count == 1 else own**count)
                total = total + product
            return np.asarray(total)

        whole, is_misplaced = averaged("whole"), np.any([x.is_misplaced for x, *_ in terms], axis=0)
        if self._lists[rule] is None:
            return Transformed(whole, np.zeros(1, complex), is_misplaced)
        return Transformed(
            whole, averaged("atoms") if is_misplaced.any() else whole[:1], is_misplaced
        )

    def _enumerated(self, rule: int, most: Floats) -> PairAtoms | None:
        """The years in which every member is at an atom, unless they are too many."""
        weights = self._terms.weights[rule]
        sums = PairAtoms.zero(len(weights))
        for member, (pair, chances) in self._terms.pairs[rule].items():
            atoms = pair.atoms(chances)
            for _ in range(self._terms.counts[member]):
                size = sums.values.shape[1] * atoms.values.shape[1]
                if size > _MOST_SUMS or size * len(weights) > _MOST_NODE_SUMS:
                    return None
                sums = sums.convolved(atoms, most)
        return sums._replace(masses=weights[None] @ sums.masses)
