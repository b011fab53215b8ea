"""What the sum over a portfolio and the sum of a year's events share: their resolutions.

A `Sum` builds a `Decomposition` at any `Resolution`, and `refined` chooses one for each figure.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from natpar_analytic._aggregation.book import BookEngine
from natpar_analytic._aggregation.bumps import bumps_of
from natpar_analytic._aggregation.decomposition import Decomposition, ExactPart, Reading
from natpar_analytic._aggregation.member import BASIS, Member, View
from natpar_analytic._aggregation.summand import Summand, summand_of
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import TINY, Floats, Indices, clip
from natpar_analytic._numerics.atoms import SAME, Atoms
from natpar_analytic._numerics.lattice import Grid, Lattice, LatticeCurves

# Lattices come in windows, each reaching this many times as far as the last.
WINDOW, _NARROWEST, WIDEST = 4.0, -12, 24

# The first lattice has this many steps across a usual amount, and between these numbers in all.
_STEPS_PER_AMOUNT, _FEWEST_STEPS, _MOST_FIRST_STEPS = 11, 256, 12_000

# A sum of events has one term and no factor, and may start with so many times as many steps.
_ONE_TERM = 16

# No lattice has more points than this. Beyond its window it has a margin for the cubics.
_MOST_POINTS, MARGIN = 2**21, 16

# The most lattice points times nodes times terms, of which no more than so many are counted.
_MOST_WORK, _MOST_COUNTED = 6e7, 8

# A figure within the first multiple of its tolerance may take the second multiple of that work.
_NEAR_MISS, _LAST_EFFORT = 4.0, 5.0

# A window reaches at most this many times as far below zero as above. Only a payout with no cap on
# a heavy-tailed index goes further, and what is cut off counts as error.
_MOST_DEPTH = 64

# The terms' curves get this share of the tolerance, and less if there are more than so many.
_CURVE_SHARE, _MANY_TERMS = 0.1, 100

# An amount is large if this share of those above zero pass it.
LARGE = 0.003

# The estimates of error from the step and from the rules are multiplied by this.
_SAFETY = 1.4

# More terms than the first number are smoother than one, if together they spread over the second
# times their size. If not, more than the third need a finer step than one does.
_FEW_TERMS, _BLURRED, _FEW_SHARINGS = 2.5, 2.0, 30

# Sums of so few different point masses form a comb, whose teeth the first lattice must show.
_FEW_ATOMS = 16

# The rounding of a risk counts only up to this many times the size of the smallest.
_SIZES_APART = 100

# Decompositions are kept until they hold this many lattice points.
_MOST_KEPT = 2**22


class Resolution(NamedTuple):
    """The lattice's ``window``, how often its step is halved, and the ``stage`` of the factor."""

    window: int = 0
    level: int = 0
    stage: int = 0


class Extent(NamedTuple):
    """What sizes the lattices of a sum.

    The sum passes ``reach`` about once in a thousand years, and never falls below −``depth``. Its
    distribution has detail on the scale of ``detail``. Up to the amount ``bumpy_to``, terms of
    nearly one size, or multiples of one, keep that detail as fine. Beyond it the detail widens.
    """

    reach: float
    depth: float
    detail: float
    bumpy_to: float


class Sum(ABC):
    """One amount of a book's members, each of which counts ``repeats`` times in a mean year.

    Attributes
    ----------
    own_share
        The share of the tolerance that the members' `inherited_error` leaves.
    least_size
        A least `Distribution.least_size`, if the members are no more accurate than that.
    """

    own_share, least_size = 1.0, 0.0

    def __init__(
        self,
        book: BookEngine,
        view: View,
        rtol: float | None = None,
        repeats: Mapping[Member, float] | None = None,
    ) -> None:
        members, rtol, repeats = book.members, rtol or book.rtol, repeats or {}
        self.members, self.view, self.rtol, self.signed = members, view, rtol, view == BASIS
        self.conditioning, self.moment = book.conditioning, partial(book.moment, view)
        self.inherited_error: Callable[[Floats], Floats] = partial(book.inherited_error, view)
        self._counts = {
            member: n * repeats.get(member, 1.0) for member, n in Counter(members).items()
        }
        # Errors of the curves add up over the terms, while the sum spreads as their square root.
        self._curve_rtol = (
            _CURVE_SHARE * rtol / math.sqrt(max(sum(self._counts.values()) / _MANY_TERMS, 1))
        )
        self._summands: dict[int, dict[Member, Summand]] = {}
        self._beyond: dict[tuple[Member, float], float] = {}
        self._kept: dict[Resolution, Decomposition] = {}

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""

    @property
    @abstractmethod
    def extent(self) -> Extent:
        """The scales of the sum."""

    @property
    def floor(self) -> float | None:
        """The sum of the terms' least values, if any, on which narrow windows close."""
        return None

    @abstractmethod
    def exact_part(self, resolution: Resolution) -> ExactPart:
        """The point masses and the shifted curves."""

    @abstractmethod
    def remainder(self, resolution: Resolution) -> tuple[Lattice, float]:
        """The rest of the sum, with the rows of `LatticeCurves`, and its round-off."""

    def finer(self, resolution: Resolution, by_step: bool, near: bool) -> Resolution | None:
        """The next resolution of the step, or else of the rules; None if it would take too long.

        It may take longer if a figure is ``near`` its tolerance.
        """
        window, level, stage = resolution
        given = self.conditioning(stage)
        nodes = given.weights.shape[1]
        # Bins of the factor leave a ripple, which only a step as wide as they are smooths out.
        if (given.is_sharp or not by_step) and given.can_refine(self.view):
            level, stage, nodes = level + given.is_sharp, stage + 1, 2 * nodes
        elif by_step:
            level += 1
        else:
            return None
        points = _points(self.grid(finer := Resolution(window, level, stage)))
        work = nodes * points * min(len(self.members), _MOST_COUNTED)
        most = _MOST_WORK * (_LAST_EFFORT if near else 1)
        return finer if points <= _MOST_POINTS and work <= most else None

    def summands(self, stage: int) -> dict[Member, Summand]:
        """Each member's amount at the nodes of this stage."""
        if stage not in self._summands:
            self._summands[stage] = {each: self._summand(each, stage) for each in self._counts}
        return self._summands[stage]

    def _summand(self, member: Member, stage: int) -> Summand:
        return summand_of(member, self.view, self.conditioning(stage), self._curve_rtol)

    def _amount(self, member: Member) -> Distribution:
        """The distribution that a member's summand stands for."""
        return member.amount(self.view)

    def decomposition(self, resolution: Resolution) -> Decomposition:
        """The sum at this resolution."""
        if resolution not in self._kept:
            while sum(_points(self.grid(kept)) for kept in self._kept) > _MOST_KEPT:
                del self._kept[max(self._kept, key=lambda kept: kept.level)]
            parts = self.exact_part(resolution), *self.remainder(resolution)
            self._kept[resolution] = self.assembled(resolution, *parts)
        return self._kept[resolution]

    def assembled(
        self, resolution: Resolution, exact: ExactPart, remainder: Lattice, round_off: float
    ) -> Decomposition:
        """These parts, with the errors that come of the terms and of the ends of the lattice."""
        grid, given = self.grid(resolution), self.conditioning(resolution.stage)
        displacement, lost = 0.0, given.lost
        for member, summand in self.summands(resolution.stage).items():
            count = self._counts[member]
            if summand.tails is not None:
                mean_curve = summand.tails.combined(given.weights[:1])
                # What is beyond a curve's end has been gathered there.
                lost += count * abs(mean_curve.last[0]) * (mean_curve.edges[-1] > 0)
                displacement += count * float(mean_curve.widths @ mean_curve.error[:, 0]) / 4
            if -grid.bottom * grid.step < self.extent.depth:
                values, masses = summand.outline(given.weights[:1])
                lost += count * masses[0] @ (values < grid.bottom * grid.step / 2)
        lumpy = exact.comb.mass > round_off
        curves = LatticeCurves(remainder, grid.step, lumpy)
        rtol = self._curve_rtol * any(s.tails for s in self.summands(resolution.stage).values())
        return Decomposition(
            exact, curves, grid.step, displacement, rtol, lost, round_off, self.signed
        )

    def grid(self, resolution: Resolution) -> Grid:
        """The lattice of a window, with a margin at each end."""
        low, high = self.ends(resolution.window)
        span, scale = high - low, WINDOW ** max(resolution.window, 0)
        if high / WINDOW < self.extent.bumpy_to:  # a wider step would blur the bumps away unseen
            scale = 1.0
        step = min(self.extent.detail * scale / _STEPS_PER_AMOUNT, span / _FEWEST_STEPS)
        most = _MOST_FIRST_STEPS * (_ONE_TERM if len(self.members) == 1 else 1)
        step = max(step, span / most) / 2**resolution.level
        return Grid(step, math.floor(low / step) - MARGIN, math.ceil(high / step) + MARGIN)

    def ends(self, window: int) -> tuple[float, float]:
        """The least and the greatest amount on a window's lattice."""
        reach, depth, *_ = self.extent
        if window < 0 and self.floor is not None:
            return self.floor, self.floor + (reach - self.floor) * WINDOW**window
        return -min(depth, _MOST_DEPTH * reach * WINDOW ** max(window, 0)), reach * WINDOW**window

    def windows(self, x: Floats) -> Indices:
        """The narrowest window that holds each amount."""
        reach, depth, *_ = self.extent
        needed = np.maximum(x, max(depth / 2, TINY) if depth < reach else reach)
        if self.floor is not None and -self.floor <= _MOST_DEPTH * reach:
            risen = np.maximum((x - self.floor) / (reach - self.floor), TINY)
            needed = np.where(x > reach, x, reach * risen)
        elif self.floor is not None:
            needed = np.maximum(needed, reach)
        if depth > _MOST_DEPTH * reach:
            needed = np.maximum(needed, -x / (_MOST_DEPTH / 4))
        window = np.ceil(np.log(needed / reach) / math.log(WINDOW) - 1e-9)
        window[(x <= 0) & (not depth)] = 0
        return clip(window, _NARROWEST, WIDEST).astype(np.intp)

    def discretised_mean(self, stage: int) -> Floats:
        """For each rule, the mean of the sum of the summands: exact but for their curves."""
        weights = self.conditioning(stage).weights
        mean = np.zeros(len(weights))
        for member, summand in self.summands(stage).items():
            mean += self._counts[member] * (weights @ summand.mean + self.beyond(member, stage))
        return mean

    def beyond(self, member: Member, stage: int) -> float:
        """A member's mean excess over the end of its curve, which a heavy tail makes large."""
        tails, amount = self.summands(stage)[member].tails, self._amount(member)
        if tails is None or math.isfinite(amount.support[1]):
            return 0.0
        end = tails.edges[-1:]
        if (member, end[0]) not in self._beyond:
            self._beyond[member, end[0]] = amount.moment(1, end, floor=end).value.item()
        # Point masses out there, such as a tail's lumped end, are in the summand's own mean.
        values, masses = self.summands(stage)[member].atoms
        listed = self.conditioning(stage).weights[0] @ masses @ np.maximum(values - end, 0.0)
        return max(self._beyond[member, end[0]] - float(listed), 0.0)

    @cached_property
    def outlines(self) -> list[Atoms]:
        """Each member's outline, averaged over the nodes."""
        weight, summands = self.conditioning(0).weights[:1], self.summands(0)
        each = {member: summand.outline(weight) for member, summand in summands.items()}
        return [each[member] for member in self.members]

    @cached_property
    def tolerance(self) -> float:
        """How far the rounding of their terms may part two sums of point masses that are equal."""
        sizes = [m[0] @ np.abs(v) / (m[0] @ (v != 0) + TINY) for v, m in self.outlines]
        # A huge risk must not blur the point masses of a small one.
        return 4 * SAME * min([max(sizes), *(_SIZES_APART * size for size in sizes if size)])

    def sized(self, reach: float, depth: float, usual: float) -> Extent:
        """The `Extent`, given how many terms are not zero in a ``usual`` year."""
        reach = max(min(reach, self.support[1]), *(passed_by(o, -1, 0.1) for o in self.outlines))
        sides = [(outline, side) for outline in self.outlines for side in (1, -1)]
        sizes = np.array([[passed_by(*each, share) for share in (0.2, 0.4, 0.8)] for each in sides])
        high, middle, low = sizes[sizes[:, 1] > 0].T
        # A sum of many terms is as much smoother than they are as it is wider. But terms of nearly
        # one size make a comb of bumps, which too many sharings would blur away unseen.
        view = self.view
        is_sharp = any(
            member.site_loss(view).sharp and (view.owed or member.is_capped(view))
            for member in self.members
        )
        if is_sharp or ((high - low) * math.sqrt(usual) < _BLURRED * middle).any():
            widening = max(usual / _FEW_SHARINGS, 1) ** -0.25
        else:
            widening = math.sqrt(max(usual / _FEW_TERMS, 1))
        detail = np.median(middle) * widening if len(middle) else 1.0
        atoms = np.concatenate([summand.atoms.values for summand in self.summands(0).values()])
        atoms = np.unique(np.abs(atoms[atoms != 0]))
        if 0 < len(atoms) <= _FEW_ATOMS:
            detail = min(detail, 3 * atoms[0])
        terms = (_BLURRED * middle / np.maximum(high - low, SAME * middle)) ** 2
        bumpy_to = float((terms * middle).max(initial=0.0))
        # Terms of several sizes make bumps too, if those are multiples of one amount.
        for summand in self.summands(0).values():
            if bumps := bumps_of(summand, self.conditioning(0).weights[0]):
                detail, bumpy_to = min(detail, bumps.period), max(bumpy_to, bumps.end)
        return Extent(float(reach) or 1.0, float(depth), float(detail), bumpy_to)


def passed_by(outline: Atoms, side: int, share: float) -> float:
    """The distance from zero that this share of the mass on one side passes, or else zero."""
    values, masses = side * outline.values[::-side], outline.masses[0, ::-side]
    tail = np.cumsum(masses * (values > 0))
    return float(values[tail.searchsorted(share * tail[-1])]) if tail[-1] > 0 else 0.0


def _points(grid: Grid) -> int:
    return grid.top - grid.bottom


def refined(
    source: Sum,
    x: Floats,
    read: Callable[[Resolution, Floats], Reading],
    allowed: Callable[[Floats], Floats],
    *,
    together: bool = False,
) -> tuple[Floats, Floats]:
    """A figure at each amount and its error, which is within what is ``allowed`` if affordable.

    The first reading is from the first window or a wider one. After that each amount has the
    narrowest that holds it. The step halves, or the factor gets more nodes, whichever errs more.
    If the rules can go no further, the step still halves where that may be enough. Figures that are
    read ``together`` are refined together.
    """
    value, error, windows = np.zeros(len(x)), np.full(len(x), np.inf), source.windows(x)
    first = np.maximum(windows, 0)
    queue = [(Resolution(int(w)), np.flatnonzero(first == w)) for w in np.unique(first)]
    while queue:
        resolution, todo = queue.pop()
        found, of_step, of_rules, fixed = read(resolution, x[todo])
        reached = _SAFETY * (of_step + of_rules) + fixed
        better = reached < error[todo]
        value[todo[better]], error[todo[better]] = found[better], reached[better]
        tolerance = allowed(value[todo])
        unmet = (error[todo] > tolerance) & (of_step + of_rules > fixed / 4)
        near = error[todo] < _NEAR_MISS * tolerance
        step_will_do = (_SAFETY * of_rules + fixed < tolerance) & (not together)
        if together:
            unmet[:], near[:] = unmet.any(), near.all()
            of_step[:], of_rules[:] = of_step.max(), of_rules.max()
        for window in np.unique(windows[todo[unmet]]).tolist():
            same, left = resolution._replace(window=window), unmet & (windows[todo] == window)
            for by_step, which in (
                (True, of_step >= of_rules),
                (False, of_step < of_rules),
                (True, step_will_do),
            ):
                own = left & which
                if own.any() and (finer := source.finer(same, by_step, bool(near[own].any()))):
                    queue.append((finer, todo[own]))
                    left &= ~own
    return value, error
