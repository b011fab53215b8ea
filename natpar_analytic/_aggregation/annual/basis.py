"""The basis of a year under terms on each side's total.

One lattice cannot be both fine and wide. So each total is first held to a *window*, and the windows
widen threefold. A figure is that within the first, plus what each wider one adds, which is read
from that window's own coarser lattice. It stops once the two sides show that little is left.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from natpar_analytic._aggregation.annual.layered import Layered, moment_by_sides
from natpar_analytic._aggregation.annual.outcomes import AfterTerms, Outcomes, difference, tail_of
from natpar_analytic._aggregation.pairs.axis import WRAPPED, LatticeAxis, axes_for
from natpar_analytic._aggregation.pairs.coded_axis import coded_axis
from natpar_analytic._aggregation.pairs.pair import masses_of
from natpar_analytic._aggregation.pairs.totals import PairSum
from natpar_analytic._aggregation.total import never_rising
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.quantiles import quantile
from natpar_analytic._numerics.arrays import TINY, Floats, clip
from natpar_analytic._numerics.atoms import SAME, Atoms, distinct
from natpar_analytic._numerics.estimate import Result

# The first window is passed in this share of the years that have any amount. Each next one is so
# many times as wide, and there are at most so many. One that falls short of the limit by less than
# the last factor goes up to it.
_FIRST_WINDOW, _WIDER, _MOST_WINDOWS, _NEARLY_THERE = 0.03, 3.0, 16, 2.0

# The coarsest lattice of the first stage has so many steps: if it takes few transforms, and if not.
_STEPS, _FEWER_STEPS, _FEW_TRANSFORMS = 48, 24, 10

# A next stage doubles the steps, within these: transforms times nodes, nodes, and states.
_MOST_WORK, _MOST_NODES, _MOST_STATES = 4e7, 700_000, 3_000_000

# A probability is judged as if it were at least this share of the chance of any amount.
_LEAST_SIZE = 1e-4

# The round-off of a probability that is read from one lattice.
_ROUND_OFF = 3e-10

# What lies beyond the last window may take this share of the tolerance. Its chance has the second.
_OF_THE_TAIL, _ROUGH = 0.1, 0.01

# A window that gains nothing is the last, if it is passed with less than this chance.
_EXHAUSTED = 1e-9

# A point mass lighter than this is no breakpoint.
_SLIGHT = 1e-10


class _Figure(NamedTuple):
    """How to read a figure.

    Attributes
    ----------
    of_list, of_lattice
        Its part from the listed years, given both sides' amounts and the masses; and that from a
        lattice, with a second line for any error that comparing lattices would not show.
    beyond
        The least and the most that it gains beyond a window, given that window's two totals.
    least
        The size against which a smaller figure is judged.
    degree
        The power of money in its unit: 0 for a probability.
    """

    of_list: Callable[[Floats, Floats, Floats], Floats]
    of_lattice: Callable[[Outcomes], tuple[Floats, Floats]]
    beyond: Callable[[Floats], tuple[Floats, Floats]]
    least: Floats | float
    degree: int


class _Stage:
    """The listed years and the lattices of each window, by each of the three rules."""

    def __init__(self, pairs: PairSum, sides: tuple[Layered, Layered], stage: int) -> None:
        self.pairs, self._sides = pairs, sides
        self.steps = (_STEPS if pairs.work[0] <= _FEW_TRANSFORMS else _FEWER_STEPS) * 2**stage
        self.lists = []
        for values, masses in map(pairs.listed, range(3)):
            owed, paid = (side.paid(own) for side, own in zip(sides, values, strict=True))
            self.lists.append((owed, paid, masses[0]))
        self.unlisted = max(1 - self.lists[0][2].sum(), 0.0)
        self._windows: dict[tuple[float, ...], list[list[Outcomes]]] = {}

    def window(self, most: Floats, before: Floats | None) -> list[list[Outcomes]]:
        """For each rule: the outcomes within a window, and on its lattice those of the last."""
        if (key := tuple(most)) not in self._windows:
            self._windows[key] = []
            for rule, axes in enumerate(zip(*map(self._axes, (0, 1), most), strict=True)):
                whole, listed, is_misplaced = self.pairs.transformed(rule, axes)
                may_hide = is_misplaced if is_misplaced.any() or self.pairs.is_sharp else None
                masses, found = masses_of(whole - listed, axes), []
                for ends in (most,) if before is None else (most, before):
                    owed, paid = map(AfterTerms.of, self._sides, axes, ends)
                    found.append(Outcomes(masses, (owed, paid), may_hide))
                self._windows[key].append(found)
        return self._windows[key]

    def _axes(self, side: int, most: float) -> list[LatticeAxis]:
        values, masses, only = zip(*self.pairs.flats(side), strict=True)
        atoms = Atoms(np.concatenate(values), np.concatenate(masses)[None]).merged(0.0)
        heaviest = atoms.values[np.argsort(-atoms.masses[0], kind="stable")]
        layer = self._sides[side]
        if _jump_of(layer):  # a franchise must not split a point mass
            is_at = np.abs(heaviest - layer.attachment) <= SAME * heaviest
            heaviest = np.append(heaviest[is_at], heaviest[~is_at])
        # The corners of the layer do best on nodes too, where every rule then treats them alike.
        corners = np.array([layer.attachment, layer.exhaustion])
        axes = axes_for(most, self.steps, heaviest, corners, only_atoms=all(only))
        terms = self.pairs.point_masses(side)
        coded = None if terms is None else coded_axis(terms)
        is_exact = axes[0] is axes[-1]
        return axes if coded is None or (is_exact and axes[0].count < coded.count) else [coded] * 3


class AnnualBasis(Distribution):
    """The first of two ``sides`` less the second. ``pairs(stage)`` gives the totals behind them."""

    has_few_digits, resolution = True, 1e-9

    def __init__(
        self, sides: tuple[Layered, Layered], pairs: Callable[[int], PairSum], rtol: float
    ) -> None:
        self._sides, self._pairs, self.rtol = sides, pairs, rtol
        self._stages: dict[int, _Stage] = {}
        self._known: dict[tuple[float, ...], Floats] = {}

    @cached_property
    def support(self) -> tuple[float, float]:
        """Exact if all years are listed, and else bounds: the sides may not end together."""
        if self._stage(0).unlisted < SAME and np.isfinite(self._most).all():
            atoms = self._listed.values[self._listed.masses[0] > 0]
            return float(atoms[0]), float(atoms[-1])
        (least_owed, most_owed), (least_paid, most_paid) = (side.support for side in self._sides)
        return least_owed - most_paid, most_owed - least_paid

    @cached_property
    def least_size(self) -> float:
        return _LEAST_SIZE * max(*self._chances, TINY)

    @cached_property
    def breakpoints(self) -> Floats:
        stage, lists = self._stage(0), [self._listed]
        if stage.unlisted > SAME:
            lists.append(stage.window(self._window(0), None)[0][0].atoms)
        marks = [atoms.values[atoms.masses[0] > _SLIGHT] for atoms in lists]
        owed, paid = self._amounts(self._window(0))
        # The least value cannot be left to a horizon, which is only for the upper tail.
        depths = [self._amounts(self._window(k))[1] for k in range(_MOST_WINDOWS + 1)]
        ladder = 2.0 ** np.arange(-5, 1)
        marks += [np.zeros(1), owed * ladder, -paid * ladder, -np.array(depths)]
        return distinct(clip(np.concatenate(marks), *self.support))

    @property
    def listed_masses(self) -> Atoms:
        return self._listed

    @cached_property
    def horizon(self) -> Floats:
        reaches = [self._amounts(self._window(k))[0] for k in range(1, _MOST_WINDOWS + 1)]
        return np.unique(np.minimum(reaches, self.support[1]))

    def mean(self, *, signed: bool) -> Result:
        owed, paid = (side.mean(signed=False) for side in self._sides)
        return owed.plus(paid._replace(value=-paid.value))

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        (low, high), tolerance = self.support, 4 * SAME * self._amounts(self._window(0)).max()
        tie = (SAME * np.abs(level) + tolerance * (level != 0)) * (-1 if closed else 1)
        always = level + tie <= low if closed else level + tie < low
        never = level + tie > high if closed else level + tie >= high
        value, error = (never if complement else always).astype(float), np.zeros(len(level))
        x = level[inside := ~(always | never)]

        def of_list(owed: Floats, paid: Floats, masses: Floats) -> Floats:
            tail = tail_of(difference(owed, paid, masses), x, tolerance, closed=closed)
            return 1 - tail if complement else tail

        def of_lattice(outcomes: Outcomes) -> tuple[Floats, Floats]:
            tail = tail_of(outcomes.atoms, x, tolerance, closed=closed) + outcomes.spread_tail(x)
            return -tail if complement else tail, outcomes.hidden(x)

        def beyond(most: Floats) -> tuple[Floats, Floats]:
            (owed, paid), (up, down) = self._amounts(most), self._excesses(most, 0)[1]
            up = up * (owed - self._sides[1].support[1] <= x + tolerance)
            down = down * (self._sides[0].support[1] - paid >= x - tolerance)
            return (-up, down) if complement else (-down, up)

        if len(x):
            figure = _Figure(of_list, of_lattice, beyond, self.least_size, 0)
            value[inside], error[inside], _ = self._read(figure, max(rtol, self.rtol / 5))
            error[inside] += self._floor
        order = np.argsort(level)[:: -1 if complement else 1]
        value[order], error[order] = never_rising(value[order], error[order])
        return Result(value, error, np.maximum(value, self.least_size))

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        found = moment_by_sides(self._beyond, order, centre, floor, ceiling)
        if (
            order == 1
            or floor is not None
            or ceiling is not None
            or not found.misses(self.rtol).any()
        ):
            return found
        # A side with no limit has much of its variance far out, and knows it better than a lattice.
        (mean, of_mean, _), (covariance, error, _) = self.mean(signed=True), self.covariance()
        value, error = (
            (mean - centre) ** 2 - 2 * covariance,
            2 * (error + of_mean * np.abs(mean - centre)),
        )
        for side in self._sides:
            own = side.moment(2, np.array([side.mean(signed=False).value]))
            value, error = value + own.value, error + own.error
        return Result(*np.where(error < found.error, [value, error, value], found))

    def covariance(self) -> Result:
        """That of the two sides."""
        found = [side.mean(signed=False) for side in self._sides]
        means, errors, _ = np.array(found).T
        if not means.all():
            return Result(0.0, 0.0, 0.0)

        def of_list(owed: Floats, paid: Floats, masses: Floats) -> Floats:
            return np.array([(owed - means[0]) * (paid - means[1]) @ masses])

        def beyond(most: Floats) -> tuple[Floats, Floats]:
            amounts, first = self._amounts(most), self._excesses(most, 1)[1]
            both = math.sqrt(self._excesses(most, 2)[1].prod()) if first.all() else 0.0
            rest = np.maximum(amounts - means, 0.0)
            return np.array([-first @ means[::-1]]), np.array([first @ rest[::-1] + both])

        def of_lattice(outcomes: Outcomes) -> tuple[Floats, Floats]:
            return np.array([outcomes.product(means)]), np.zeros(1)

        figure = _Figure(of_list, of_lattice, beyond, means.prod(), 2)
        return self._read(figure, self.rtol).item().plus(Result(0.0, errors.prod(), 0.0))

    def _beyond(self, bound: Floats, order: int, side: int) -> Result:
        """E[((side · (B − bound))⁺)ᵏ]."""
        own, other = (0, 1) if side > 0 else (1, 0)
        if math.isinf(self._sides[own].beyond(np.zeros(1), order, 1).value[0]):
            return Result(np.full(len(bound), math.inf), 0 * bound, 0 * bound)

        def of_list(owed: Floats, paid: Floats, masses: Floats) -> Floats:
            basis, (mass,) = difference(owed, paid, masses)
            return np.array([np.maximum(side * (basis - x), 0.0) ** order @ mass for x in bound])

        def of_lattice(outcomes: Outcomes) -> tuple[Floats, Floats]:
            return outcomes.partial_moment(bound, order, side), 0 * bound

        def beyond(most: Floats) -> tuple[Floats, Floats]:
            """One side's excess over its window adds, and the other's takes away."""
            amounts, first = self._amounts(most), self._excesses(most, 1)
            room = np.maximum(amounts[own] - side * bound, 0.0)
            sure = amounts[own] - self._sides[other].support[1] - side * bound
            square = self._excesses(most, 2) if order == 2 else np.zeros((2, 2))
            least, gain = (
                square[end, own] + first[end, own] * order * x ** (order - 1)
                for end, x in enumerate([np.maximum(sure, 0.0), room])
            )
            matters = self._sides[own].support[1] - amounts[other] > side * bound
            loss = np.where(matters, first[1, other] * order * room ** (order - 1), 0.0)
            return np.where(sure >= 0, least, 0.0) - loss, gain + 0 * bound

        scale = self._amounts(self._window(0)).max()
        found = self._read(
            _Figure(of_list, of_lattice, beyond, self.least_size * scale**order, order), self.rtol
        )
        floor = self._floor * np.maximum(scale - side * bound, 0.0) ** order
        return Result(np.maximum(found.value, 0.0), found.error + floor, found.size)

    def _read(self, figure: _Figure, rtol: float) -> Result:
        """A figure at the first stage that meets the tolerance, or that can be afforded."""
        stage = 0
        while True:
            found, of_rules = self._at_stage(self._stage(stage), figure, rtol)
            unmet = (found.error > 0.9 * rtol * found.size) & (of_rules > found.error / 3)
            if not (unmet.any() and self._can_refine(stage)):
                return found
            stage += 1

    def _at_stage(self, stage: _Stage, figure: _Figure, rtol: float) -> tuple[Result, Floats]:
        """A figure, and the part of its error that a finer stage would lessen."""
        by_rule = np.array([figure.of_list(*each) for each in stage.lists])
        hidden, size = np.zeros(by_rule.shape[1]), np.maximum(np.abs(by_rule[0]), figure.least)
        best = np.array([_extrapolated(by_rule), _disagreement(by_rule), 0 * hidden])
        before = None
        for window in range(_MOST_WINDOWS + 1 if stage.unlisted > SAME else 0):
            most = self._window(window)
            read = np.array([list(map(figure.of_lattice, x)) for x in stage.window(most, before)])
            added = read[:, 0] - (0.0 if before is None else read[:, 1])
            by_rule, hidden = by_rule + added[:, 0], hidden + added[0, 1]
            low, high = figure.beyond(most)
            value, of_rules = _extrapolated(by_rule), _disagreement(by_rule) + np.abs(hidden)
            found = np.array([value + (low + high) / 2, of_rules, (high - low) / 2])
            # Far enough out, a window only adds the round-off of the tails.
            gains = (found[2] < best[2]) | (before is None) | np.isinf(best[2])
            best = np.where(gains, found, best)
            size, before = np.maximum(np.abs(best[0]), figure.least), most
            is_done = best[2] <= _OF_THE_TAIL * min(rtol, 0.1) * size
            if is_done.all() or (
                not gains[~is_done].any() and self._excesses(most, 0)[1].sum() < _EXHAUSTED
            ):
                break
        best[1] += sum(self._split_by_a_franchise(stage, i, figure.degree) for i in (0, 1))
        error = np.maximum(best[1] + best[2] + 1e-9 * size, stage.pairs.least_error * size)
        return Result(best[0], error, size), best[1]

    def _split_by_a_franchise(self, stage: _Stage, i: int, degree: int) -> float:
        """A figure's error from spread point masses that lie on both sides of a franchise.

        All three lattices may split them alike. But the side's own chance of paying shows it.
        """
        side = self._sides[i]
        if not (jump := _jump_of(side)) or stage.unlisted <= SAME:
            return 0.0
        before = None
        for most in map(self._window, range(_MOST_WINDOWS + 1)):
            if most[i] > side.attachment or most[i] >= self._most[i]:
                break
            before = most
        lattices = [outcomes[0] for outcomes in stage.window(most, before)]
        if not any(each.may_hide(i) for each in lattices):
            return 0.0
        by_rule = np.array([each.chance_of_any(i) for each in lattices])
        by_rule += [(each[i] > 0) @ each[2] for each in stage.lists]
        (chance,), (error,), _ = side.probability(np.zeros(1), side.rtol)
        miss = abs(_extrapolated(by_rule) - chance)
        if miss <= error + _disagreement(by_rule) + self._floor:
            return 0.0
        return float(2 * miss * (1, jump, 2 * jump * self._amounts(most).max())[degree])

    def _stage(self, stage: int) -> _Stage:
        if stage not in self._stages:
            self._stages[stage] = _Stage(self._pairs(stage), self._sides, stage)
        return self._stages[stage]

    def _can_refine(self, stage: int) -> bool:
        own = self._stage(stage)
        (transforms, states), nodes = own.pairs.work, (8 * own.steps) ** 2
        return (
            nodes <= _MOST_NODES and transforms * nodes <= _MOST_WORK and 4 * states <= _MOST_STATES
        )

    @cached_property
    def _listed(self) -> Atoms:
        return difference(*self._stage(0).lists[0])

    @cached_property
    def _floor(self) -> float:
        """The error of a probability that no stage lessens."""
        stage = self._stage(0)
        totals = zip(self._sides, 2 * self._window(0), strict=True)
        far = sum(side.total.probability(x[None], math.inf).value[0] for side, x in totals)
        wrapped = 2 * WRAPPED * min(far, stage.unlisted)
        return float(stage.pairs.lost + (_ROUND_OFF + wrapped) * (stage.unlisted > SAME) + 1e-14)

    @cached_property
    def _chances(self) -> list[float]:
        """The chance that each total is above zero."""
        return [side.total.probability(np.zeros(1), math.inf).value[0] for side in self._sides]

    @cached_property
    def _most(self) -> Floats:
        """The totals beyond which nothing changes."""
        return np.array([min(side.exhaustion, side.total.support[1]) for side in self._sides])

    @cached_property
    def _first_window(self) -> Floats:
        usual = [
            quantile(side.total, np.array([_FIRST_WINDOW * chance]), upper=True).value[0]
            if chance
            else 1.0
            for side, chance in zip(self._sides, self._chances, strict=True)
        ]
        return np.array(usual)

    def _window(self, window: int) -> Floats:
        """The total to which each side is held."""
        most = self._first_window * _WIDER**window
        return np.where((_NEARLY_THERE * most >= self._most) & (self._most > 0), self._most, most)

    def _amounts(self, most: Floats) -> Floats:
        """What each side pays at these totals."""
        return np.array(
            [
                side.paid(x, attached=x == side.exhaustion)
                for side, x in zip(self._sides, most, strict=True)
            ]
        )

    def _excesses(self, most: Floats, order: int) -> Floats:
        """Bounds on what the years on the lattice have beyond a window: shape (2 bounds, 2 sides).

        It is the moment of what a side pays beyond its window, or at order 0 the chance of any.
        """
        if (key := (*most, order)) not in self._known:
            amounts, lists = self._amounts(most), self._stage(0).lists
            bounds = self._known[key] = np.zeros((2, 2))
            for i in np.flatnonzero(most < self._most):
                side, bound = self._sides[i], amounts[i, None]
                found = side.beyond(bound, order, 1) if order else side.probability(bound, _ROUGH)
                excesses = [(np.maximum(each[i] - bound, 0.0), each[2]) for each in lists[:2]]
                tie = 4 * SAME * most[i]  # a window often ends at a point mass
                fine, coarse = ((x**order * (x > tie)) @ masses for x, masses in excesses)
                error = found.error[0] + abs(fine - coarse)
                bounds[:, i] = np.maximum(found.value[0] - fine + np.array([-error, error]), 0.0)
        return self._known[key]


def _jump_of(side: Layered) -> float:
    """What a side pays as soon as its total passes the attachment: nothing, but for a franchise."""
    return float(side.paid(np.array(side.attachment), attached=True))


def _extrapolated(by_rule: Floats) -> Floats:
    """Richardson's extrapolation, for an error of the second order."""
    return np.asarray(by_rule[0] + (by_rule[0] - by_rule[1]) / 3)


def _disagreement(by_rule: Floats) -> Floats:
    """The error of a figure that is extrapolated from three rules, each twice as fine as the next.

    Where all is smooth it is far below the gaps between them. At a jump in a density it is not, and
    the two extrapolations then differ by about as much.
    """
    fine, middle, coarse = by_rule
    first, second = fine - middle, middle - coarse
    return np.maximum.reduce(
        [np.abs(2 * first - second / 2), np.abs(first) / 10, np.abs(second) / 40]
    )
