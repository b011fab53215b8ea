"""The sum over a portfolio's risks, which are independent at each node of the common factor."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial, reduce
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from natpar_analytic._aggregation.book import BookEngine
from natpar_analytic._aggregation.comonotonic import moving_sum
from natpar_analytic._aggregation.decomposition import (
    Comb,
    Decomposition,
    ExactPart,
    Reading,
    ShiftedCurve,
    spacing_of,
)
from natpar_analytic._aggregation.member import Member, View
from natpar_analytic._aggregation.summand import Summand
from natpar_analytic._aggregation.sums import (
    LARGE,
    MARGIN,
    Extent,
    Resolution,
    Sum,
    passed_by,
    refined,
)
from natpar_analytic._numerics.arrays import EPS, Floats, Mask
from natpar_analytic._numerics.atoms import Atoms, joined
from natpar_analytic._numerics.lattice import Grid, Lattice
from natpar_analytic._numerics.piecewise import Piecewise

# The limits of enumeration: sums of point masses, the same times the nodes, and shifts of a curve.
_MOST_ATOMS, _MOST_NODE_ATOMS, _MOST_SHIFTS = 1_000_000, 10_000_000, 400

# From this level of the lattice on, what is left may be a jump that a lighter point mass has
# shifted. So there may be this many times the shifts.
_FINE_LEVEL, _MORE_SHIFTS = 3, 10

# While there are too many, only this share of the point masses is kept for the next try: at most
# those of four risks and so many more, since each may double the number of sums.
_KEPT, _MOST_KEPT = 0.75, 24

# Nodes times lattice points in one array.
_CELLS_AT_ONCE = 3_000_000

# A shifted curve with less probability than this is left out.
_NEGLIGIBLE = 1e-17

# Years at one amount that have less probability than this are no point mass.
_NEGLIGIBLE_TIE = 1e-13

# A transform leaves about this much round-off in a probability.
_ROUND_OFF = 20 * EPS

# A larger book has its lattices trimmed, and contributions to its far tail need no shifted curves.
_FEW_RISKS = 12

S = TypeVar("S")
T = TypeVar("T")

# The grid for the sum of some of the risks, given its least value.
Grids = Callable[[float], Grid]


class Effort(NamedTuple):
    """The ``stage`` of the factor, and the most ``shifts`` of a curve."""

    stage: int
    shifts: int


class Enumerated(NamedTuple):
    """The exact part of the sum of some of the risks, with a row for each node.

    ``atoms`` are the sums of their heavy point masses, and ``shifts`` those of the very heaviest.
    ``alone`` has each risk's summand and light point masses, with the ``shifts`` of the others.
    """

    atoms: Atoms
    shifts: Atoms
    alone: list[tuple[Summand, Atoms, Atoms]]


class Latticed(NamedTuple):
    """The ``whole`` sum of some of the risks on a lattice, and each part of `Enumerated`.

    That sum is never below ``floor``.
    """

    whole: Lattice
    atoms: Lattice
    shifts: Lattice
    alone: Lattice
    floor: float


class YearOfEvents(Protocol):
    """A term that is itself a sum: its ``summand`` has only the point masses that are listed.

    The methods add the rest to what those give. ``unlisted`` is the mass of the other point masses.
    """

    summand: Summand
    is_exact: bool
    unlisted: float

    def enumerated(self, own: Enumerated) -> Enumerated: ...
    def latticed(self, own: Latticed, grid: Grid, nodes: slice, shifts: int) -> Latticed: ...


class Addend(NamedTuple):
    """A summand, and which of its point masses are ``heavy``, and which ``shifting``."""

    summand: Summand
    heavy: Mask
    shifting: Mask
    floor: float
    year: YearOfEvents | None = None
    # Whether the sums of the point masses that move are in the exact part.
    segments_exact: bool = False

    @property
    def is_exact(self) -> bool:
        """Whether it adds nothing to the remainder."""
        if self.year and not self.year.is_exact:
            return False
        all_moving = self.segments_exact or not self.summand.moving
        return self.summand.tails is None and bool(self.heavy.all()) and all_moving

    def enumerated(self) -> Enumerated:
        atoms, light = self.summand.atoms, self.summand.atoms.take(~self.heavy)
        has_rest = self.summand.tails is not None or len(light.values)
        alone = [(self.summand, light, Atoms.zero(len(atoms.masses)))] if has_rest else []
        own = Enumerated(atoms.take(self.heavy), atoms.take(self.shifting), alone)
        return self.year.enumerated(own) if self.year else own

    def latticed(self, grids: Grids, nodes: slice) -> Latticed:
        grid = grids(self.floor)
        atoms = self.summand.atoms._replace(masses=self.summand.atoms.masses[nodes])
        heavy, light = (Lattice.of_atoms(atoms.take(h), grid) for h in (self.heavy, ~self.heavy))
        shifting = heavy
        if (self.shifting != self.heavy).any():
            shifting = Lattice.of_atoms(atoms.take(self.shifting), grid)
        rest = self.summand.continuous_on(grid, nodes).plus(light)
        points = heavy.plus(self.summand.moving_on(grid, nodes))
        exact = points if self.segments_exact else heavy
        own = Latticed(rest.plus(points), exact, shifting, rest, self.floor)
        return self.year.latticed(own, grid, nodes, int(self.shifting.sum())) if self.year else own


class PortfolioSum(Sum):
    """One amount, summed over the members of a portfolio."""

    def __init__(
        self,
        book: BookEngine,
        view: View,
        rtol: float | None = None,
        repeats: Mapping[Member, float] | None = None,
    ) -> None:
        super().__init__(book, view, rtol, repeats)
        self._chosen: dict[Effort, list[Addend]] = {}
        self._exact: dict[Effort, ExactPart] = {}

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = np.sum([member.amount(self.view).support for member in self.members], axis=0)
        return float(low), float(high)

    @cached_property
    def extent(self) -> Extent:
        weight, summands = self.conditioning(0).weights[0], self.summands(0)
        large = [passed_by(outline, 1, LARGE) for outline in self.outlines]
        mean, variance = np.zeros((2, len(weight)))
        for member, most in zip(self.members, large, strict=True):
            values, masses = summands[member].outline()
            first = masses @ np.minimum(values, most)
            mean += first
            variance += np.maximum(masses @ np.clip(values, -most, most) ** 2 - first**2, 0.0)
        # A bad year is three standard deviations above the mean, at a bad node.
        bad = mean + 3 * np.sqrt(variance)
        order = np.argsort(-bad)
        reach = max(*large, bad[order[np.cumsum(weight[order]).searchsorted(1e-3)]])
        depth = sum(passed_by(outline, -1, 1e-12) for outline in self.outlines)
        return self.sized(reach, depth, weight @ self._active(0))

    @cached_property
    def floor(self) -> float:
        return sum(self._floors)

    def exact_part(self, resolution: Resolution) -> ExactPart:
        if (effort := self._effort(resolution)) not in self._exact:
            self._exact[effort] = next(self._exact_parts(effort, None))
        return self._exact[effort]

    def remainder(self, resolution: Resolution) -> tuple[Lattice, float]:
        return self._remainders(resolution, None)[0], _ROUND_OFF * len(self.members)

    def contributions(self, x: float, tail: float, sign: int) -> tuple[Floats, Floats]:
        """Each member's mean over the ``tail`` of years in which the sum is beyond x, and errors.

        Beyond is above for a ``sign`` of 1, and the amounts then keep their sign. Years exactly at
        x make up the share that is missing. A member's mean over some years is the probability of
        those years, with its own law replaced by its size-biased one.
        """
        at, upper = np.array([x]), sign > 0

        def read(resolution: Resolution, _: Floats) -> Reading:
            plain, biased = self.decomposition(resolution), self._size_biased(resolution)
            (passed, *over), (reached, *with_ties) = (
                [np.ravel(each.probability(at, ties == upper, upper)) for each in (plain, *biased)]
                for ties in (False, True)
            )
            found, chance = np.array(over).T, passed[0]
            if reached[0] - passed[0] > _NEGLIGIBLE_TIE or (x == 0 and tail > chance):
                share = (tail - chance) / (reached[0] - chance) if x else 0.0
                found[0] += (np.array(with_ties)[:, 0] - found[0]) * share
                chance = tail
            found[1:] += np.outer(passed[1:], np.abs(found[0])) / chance / 2
            return Reading(sign * found[0] / chance, *found[1:] / chance)

        def allowed(values: Floats) -> Floats:
            return np.full(len(values), 0.7 * self.rtol * np.abs(values).sum())

        return refined(self, np.full(len(self.members), x), read, allowed, together=True)

    def _size_biased(self, resolution: Resolution) -> list[Decomposition]:
        """For each member, the sum with that member's law size-biased."""
        stage, round_off = resolution.stage, _ROUND_OFF * len(self.members) * self.extent.reach
        weight, effort = self.conditioning(stage).weights[0], self._effort(resolution)
        biased = [
            term._replace(summand=term.summand.size_biased(self.beyond(member, stage), weight))
            for member, term in zip(self.members, self._terms(effort), strict=True)
        ]
        parts = zip(
            self._exact_parts(effort, biased), self._remainders(resolution, biased), strict=True
        )
        return [self.assembled(resolution, *pair, round_off) for pair in parts]

    def _year(self, member: Member, stage: int) -> YearOfEvents | None:
        """The member's year, if that has many of its amounts."""
        return None

    def _active(self, stage: int) -> Floats:
        """For each node, the mean number of risks whose amount is not zero."""
        return np.sum([self.summands(stage)[member].chance for member in self.members], axis=0)

    @cached_property
    def _floors(self) -> list[float]:
        """Each member's least value, or where its curve is given up; but at most zero."""
        return [
            min(max(member.amount(self.view).support[0], float(outline.values[0])), 0.0)
            for member, outline in zip(self.members, self.outlines, strict=True)
        ]

    def _grid_of_part(self, grid: Grid, floor: float) -> Grid:
        """So high that other risks cannot bring what is gathered at its top onto the ``grid``."""
        others = min(math.ceil((floor - self.floor) / grid.step), -grid.bottom - MARGIN)
        bottom = max(math.floor(floor / grid.step) - MARGIN, grid.bottom)
        return Grid(grid.step, bottom, grid.top + others)

    def _effort(self, resolution: Resolution) -> Effort:
        first = Effort(resolution.stage, _MOST_SHIFTS)
        if resolution.level < _FINE_LEVEL or len(self.members) > _FEW_RISKS:
            return first
        if all(term.shifting.all() for term in self._terms(first)):
            return first
        return first._replace(shifts=_MORE_SHIFTS * _MOST_SHIFTS)

    def _terms(self, effort: Effort) -> list[Addend]:
        stage, shifts = effort
        if effort not in self._chosen:
            summands, weights = self.summands(stage), self.conditioning(stage).weights
            years = [self._year(member, stage) for member in self.members]
            each = [
                y.summand if y else summands[m] for m, y in zip(self.members, years, strict=True)
            ]
            atoms = [Atoms(s.atoms.values, weights[:1] @ s.atoms.masses) for s in each]
            most = _MOST_NODE_ATOMS // weights.shape[1]
            heavy = _heaviest(atoms, min(most, _MOST_ATOMS), _MOST_ATOMS, self.tolerance)
            shifting = _heaviest(atoms, min(shifts, most), 8 * shifts, self.tolerance)
            shifting = list(map(np.logical_and, heavy, shifting))
            terms = list(map(Addend, each, heavy, shifting, self._floors, years))
            moves = any(s.moving for s in each) and all(map(np.all, heavy))
            if moves and _moving_sum(terms, weights):
                terms = [term._replace(segments_exact=True) for term in terms]
            self._chosen[effort] = terms
        return self._chosen[effort]

    def _pairs(
        self,
        effort: Effort,
        biased: list[Addend] | None,
        convert: Callable[[Addend], T],
        add: Callable[[T, T], T],
    ) -> Iterator[tuple[T, T]]:
        """The two halves of the book; or each ``biased`` term with the sum of the other risks.

        The caller adds each pair, and averages over the nodes as it does so.
        """
        terms = self._terms(effort)
        if biased is None:
            middle = len(terms) // 2
            return iter(
                [(_tree(terms[:middle], convert, add), _tree(terms[middle:], convert, add))]
            )
        if len(terms) > _FEW_RISKS:
            terms, biased = (
                [t._replace(shifting=t.heavy & False) for t in each] for each in (terms, biased)
            )
        return zip(map(convert, biased), _others(terms, convert, add, []), strict=True)

    def _exact_parts(self, effort: Effort, biased: list[Addend] | None) -> Iterator[ExactPart]:
        """The exact part of the sum of each of the `_pairs`."""
        weights, tolerance = self.conditioning(effort.stage).weights, self.tolerance
        pairs = self._pairs(effort, biased, Addend.enumerated, partial(_enumerated_sum, tolerance))
        for i, (a, b) in enumerate(pairs):
            terms = [
                biased[i] if biased and i == j else t for j, t in enumerate(self._terms(effort))
            ]
            atoms, curves = [a.atoms.convolved(b.atoms, tolerance, weights)], []
            for summand, light, shifts in _alone(tolerance, a, b):
                shifts = shifts.take(np.abs(weights[0] @ shifts.masses) > _NEGLIGIBLE)
                atoms.append(light.convolved(shifts, tolerance, weights))
                if summand.tails is not None and len(shifts.values):
                    curves.append(ShiftedCurve(summand, shifts, weights))
            if terms[0].segments_exact and (moving := _moving_sum(terms, weights)):
                unshifted = Atoms.zero(len(weights))
                curves.append(
                    ShiftedCurve(Summand(unshifted, moving), unshifted, np.eye(len(weights)))
                )
            every, left = joined(atoms, tolerance), 0.0
            unlisted = [term.year.unlisted if term.year else 0.0 for term in terms]
            if any(unlisted) or not all(term.heavy.all() for term in terms):
                left = (
                    weights[0]
                    @ math.prod(
                        t.summand.atoms.masses.sum(axis=1) + more
                        for t, more in zip(terms, unlisted, strict=True)
                    )
                    - every.masses[0].sum()
                )
            yield ExactPart(every, curves, tolerance, Comb(abs(left), spacing_of(every.values)), {})

    def _remainders(self, resolution: Resolution, biased: list[Addend] | None) -> list[Lattice]:
        """The remainder of the sum of each of the `_pairs`, a few nodes at a time."""
        grid, weights = self.grid(resolution), self.conditioning(resolution.stage).weights
        weights = np.vstack([weights, weights[0] * self._active(resolution.stage)])
        found = [Lattice(0, np.zeros((len(weights), 0)))] * (len(biased) if biased else 1)
        effort, grids = self._effort(resolution), partial(self._grid_of_part, grid)
        if all(term.is_exact for term in self._terms(effort)):
            return found
        step = _CELLS_AT_ONCE // (grid.top - grid.bottom) + 1
        add = partial(_trimmed_sum if len(self.members) > _FEW_RISKS else _latticed_sum, grids)
        for nodes in (slice(start, start + step) for start in range(0, weights.shape[1], step)):
            convert = partial(Addend.latticed, grids=grids, nodes=nodes)
            for i, pair in enumerate(self._pairs(effort, biased, convert, add)):
                whole, atoms, _, alone, _ = _latticed_sum(grids, *pair, weights[:, nodes])
                found[i] = found[i].plus(whole).plus(atoms, -1).plus(alone, -1)
        return found


def _enumerated_sum(tolerance: float, a: Enumerated, b: Enumerated) -> Enumerated:
    atoms, shifts = a.atoms.convolved(b.atoms, tolerance), a.shifts.convolved(b.shifts, tolerance)
    return Enumerated(atoms, shifts, _alone(tolerance, a, b))


def _alone(tolerance: float, a: Enumerated, b: Enumerated) -> list[tuple[Summand, Atoms, Atoms]]:
    return [
        (summand, light, shifts.convolved(other.shifts, tolerance))
        for own, other in ((a, b), (b, a))
        for summand, light, shifts in own.alone
        if shifts.masses.any() and other.shifts.masses.any()
    ]


def _moving_sum(terms: list[Addend], weights: Floats) -> Piecewise | None:
    return moving_sum([term.summand.segments for term in terms], weights)


def _latticed_sum(
    grids: Grids, a: Latticed, b: Latticed, weights: Floats | None = None
) -> Latticed:
    add = partial(Lattice.convolved, grid=grids(a.floor + b.floor), weights=weights)
    alone = add(a.alone, b.shifts).plus(add(a.shifts, b.alone))
    atoms = shifts = add(a.atoms, b.atoms)
    if weights is None and not (a.shifts is a.atoms and b.shifts is b.atoms):
        shifts = add(a.shifts, b.shifts)  # which the last sum, with its weights, has no use for
    return Latticed(add(a.whole, b.whole), atoms, shifts, alone, a.floor + b.floor)


def _trimmed_sum(grids: Grids, a: Latticed, b: Latticed) -> Latticed:
    """The terms of a large book are never all at their largest, so most of a range is empty."""
    whole, atoms, shifts, alone, floor = _latticed_sum(grids, a, b)
    return Latticed(whole.trimmed(), atoms.trimmed(), shifts.trimmed(), alone.trimmed(), floor)


def _tree(terms: Sequence[S], convert: Callable[[S], T], add: Callable[[T, T], T]) -> T:
    """The sum by halves, so that most convolutions are short."""
    if len(terms) == 1:
        return convert(terms[0])
    middle = len(terms) // 2
    return add(_tree(terms[:middle], convert, add), _tree(terms[middle:], convert, add))


def _others(
    terms: Sequence[S], convert: Callable[[S], T], add: Callable[[T, T], T], outside: list[T]
) -> Iterator[T]:
    """For each term in turn, the sum of all the others, and of what is ``outside`` these."""
    if len(terms) == 1:
        yield from outside
        return
    halves = terms[: len(terms) // 2], terms[len(terms) // 2 :]
    for own, rest in (halves, halves[::-1]):
        yield from _others(own, convert, add, [reduce(add, outside, _tree(rest, convert, add))])


def _heaviest(atoms: list[Atoms], most_inner: int, most: int, tolerance: float) -> list[Mask]:
    """Which of each risk's point masses to keep, so that their sums can be enumerated.

    One sum may form ``most`` pairs, and one that is kept for each node may have ``most_inner``.
    Each risk keeps its heaviest, and the others are taken by weight.
    """
    weights = [np.where(np.arange(len(v)) == m[0].argmax(), np.inf, m[0]) for v, m in atoms]
    rank = np.argsort(np.argsort(-np.concatenate(weights), kind="stable"))
    ranks = np.split(rank, np.cumsum([len(w) for w in weights])[:-1])

    def add(a: Atoms | None, b: Atoms | None) -> Atoms | None:
        if a is None or b is None or len(a.values) * len(b.values) > most:
            return None
        return a.convolved(b, tolerance)

    count, least = len(rank), len(atoms)
    while True:
        kept = [own < count for own in ranks]
        sizes = [int(own.sum()) for own in kept]
        if count == least or math.prod(sizes) <= min(most, most_inner * min(sizes)):
            return kept
        total = _tree(list(map(Atoms.take, atoms, kept)), lambda part: part, add)
        if total is not None and len(total.values) <= most_inner:
            return kept
        count = least + min(int(_KEPT * (count - least)), 4 * max(sizes) + _MOST_KEPT)
