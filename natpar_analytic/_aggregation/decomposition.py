"""A sum split into what is known exactly, and a smooth remainder for the lattice.

Each term is point masses A plus a continuous part C, so the law of a sum of independent terms is

    ∏(Aᵢ + Cᵢ) = ∏Aᵢ + Σᵢ Cᵢ · ∏ⱼ≠ᵢ Aⱼ + remainder,

where a product is a convolution. The first part is point masses. The second is each term's own
curve, shifted by the others' point masses: all the jumps of the density are in it. Both are
evaluated as they stand. Only the remainder, in which two or more continuous parts smooth each
other, is read from a lattice. If there are too many point masses to enumerate, the lightest are
counted with C, and so their sums with each other are in the remainder too.
"""

import math
from typing import NamedTuple

import numpy as np

from natpar_analytic._aggregation.conditioning import over_the_rules
from natpar_analytic._aggregation.summand import Summand
from natpar_analytic._numerics.arrays import TINY, Floats
from natpar_analytic._numerics.atoms import SAME, Atoms, AtomSums
from natpar_analytic._numerics.lattice import LatticeCurves
from natpar_analytic._numerics.quadrature import running_total

# Pairs of an amount and a shift that are evaluated at once.
_PAIRS_AT_ONCE = 100_000

# The error of bins rises and falls with the amount, and three rules may agree at one amount by
# chance. So they are compared at these multiples of it too.
_NEIGHBOURS = 0.985, 1.015

# The spacing of point masses is taken from a sample of more than so many. Several combs may be
# interleaved in it, so its median gap is multiplied by this.
_SAMPLE, _SPACING_MARGIN = 5000, 10


class ShiftedCurve:
    """Copies of a summand's continuous part, moved by ``shifts`` and averaged over the nodes.

    ``shifts`` has a row for each node, and ``weights`` has shape (rules, nodes).
    """

    def __init__(self, summand: Summand, shifts: Atoms, weights: Floats) -> None:
        assert summand.tails is not None
        mixture = (weights[:, None] * shifts.masses.T).reshape(-1, weights.shape[1])
        self.shifts, self._tails = shifts.values, summand.tails.combined(mixture)
        self._mass = (mixture @ summand.continuous_mass).reshape(len(weights), 1, -1)
        self._copy = np.arange(len(mixture)).reshape(self._mass.shape)

    def tail(self, x: Floats, upper: bool, tolerance: float) -> tuple[Floats, Floats]:
        """The mass above each amount, or below it, for each rule; and the first rule's error."""
        tails, y = self._tails, x[:, None] - self.shifts
        panel, place = tails.locate(y)
        inside = (y >= tails.edges[0]) & (y < tails.edges[-1])
        value = tails.at(panel, place, self._copy) * inside
        value = value + self._mass * (y < 0) if upper else self._mass * (y >= 0) - value
        # At an edge the curve is exact.
        apart = (1 - np.abs(place)) * tails.widths[panel] > np.minimum(tolerance, np.abs(x))[
            :, None
        ]
        return value.sum(axis=2), (tails.error[panel, self._copy[0]] * apart).sum(axis=1)

    def lower_moment(self, x: Floats, order: int) -> Floats:
        """The integral of ((x − X)⁺)ᵏ for an ``order`` k of 1 or 2, for each rule."""
        y, once = x[:, None] - self.shifts, self._tails.integral()
        where = *once.locate(y), self._copy
        area = once.at(*where)
        if order == 2:
            area = 2 * (once.integral().at(*where) + area * np.maximum(y - once.edges[-1], 0.0))
        return (self._mass * np.maximum(y, 0.0) ** order - area).sum(axis=2)


class Comb(NamedTuple):
    """The point masses of a remainder: their total ``mass``, and how far apart they may be.

    If they are evenly spaced and closer than a step, a lattice shows no sign of them. A tail is
    then out by up to half of one, which is the density times half their ``spacing``.
    """

    mass: float
    spacing: float


def spacing_of(sample: Floats) -> float:
    """`Comb.spacing` from ascending sums of the same terms. Too few of them tell nothing."""
    return (
        _SPACING_MARGIN * float(np.median(np.diff(sample))) if len(sample) > _SAMPLE else math.inf
    )


class ExactPart:
    """The point masses of a sum, with a row for each rule, and its shifted curves.

    Point masses within ``tolerance`` of an amount are at that amount. The ``comb`` is left in the
    remainder. ``unlisted`` has more point masses, by rule.
    """

    def __init__(
        self,
        atoms: Atoms,
        curves: list[ShiftedCurve],
        tolerance: float,
        comb: Comb,
        unlisted: dict[int, AtomSums],
    ) -> None:
        self._unlisted = unlisted
        self.atoms, self.curves, self.tolerance, self.comb = (
            atoms,
            curves,
            tolerance,
            comb,
        )
        self._lower = np.array([running_total(row) for row in atoms.masses])
        self._upper = np.array([running_total(row[::-1])[::-1] for row in atoms.masses])
        self._at_once = _PAIRS_AT_ONCE // max((len(c.shifts) for c in curves), default=1) + 1

    def probability(self, x: Floats, closed: bool, upper: bool) -> tuple[Floats, Floats]:
        """The mass above each amount, or from it on if ``closed``; or else the rest of the mass.

        Returns it for each rule, and the error of the curves.
        """
        tie = np.minimum(self.tolerance, np.abs(x) / 2) + SAME * np.abs(x)
        values = self.atoms.values
        passed = values.searchsorted(x - tie) if closed else values.searchsorted(x + tie, "right")
        value, error = (self._upper if upper else self._lower)[:, passed], np.zeros(len(x))
        for rule, sums in self._unlisted.items():
            ends, place = np.unique(x - tie if closed else x + tie, return_inverse=True)
            value[rule] += sums.tail(ends, upper)[place]
        for part in self._parts(x):
            for curve in self.curves:
                own, own_error = curve.tail(x[part], upper, self.tolerance)
                value[:, part] += own
                error[part] += own_error
        return value, error

    def lower_moment(self, x: Floats, order: int) -> Floats:
        """The integral of ((x − X)⁺)ᵏ for an ``order`` k of 1 or 2, for each rule."""
        values, masses = self.atoms
        value = np.array([masses @ np.maximum(level - values, 0.0) ** order for level in x]).T
        for rule, sums in self._unlisted.items():
            value[rule] += [sums.lower_moment(level, order) for level in x]
        for part in self._parts(x):
            for curve in self.curves:
                value[:, part] += curve.lower_moment(x[part], order)
        return value

    def _parts(self, x: Floats) -> list[slice]:
        return [slice(start, start + self._at_once) for start in range(0, len(x), self._at_once)]


class Reading(NamedTuple):
    """Figures read from a `Decomposition`, with their errors by the means that reduce them."""

    value: Floats
    step_error: Floats
    rule_error: Floats
    other_error: Floats


class Decomposition(NamedTuple):
    """A sum at one resolution.

    Attributes
    ----------
    remainder
        What is not in the ``exact`` part.
    step
        Of its lattice.
    displacement
        How far, on average, the errors of the terms' curves move the sum.
    rtol
        The relative error of those curves' tails.
    lost, round_off
        The absolute errors of a probability, from what is left out and from the transforms.
    signed
        Whether the sum can be negative.
    """

    exact: ExactPart
    remainder: LatticeCurves
    step: float
    displacement: float
    rtol: float
    lost: float
    round_off: float
    signed: bool

    def probability(self, x: Floats, closed: bool, upper: bool) -> Reading:
        """P(S > x), or P(S ≥ x) if ``closed``; or unless ``upper``, one less that."""
        exact, error = self.exact.probability(x, closed, upper)
        rest, step_error = self.remainder.tail(x, upper=upper), self.remainder.error(x)
        density, comb = self.remainder.density(x), self.exact.comb
        step_error += np.minimum(density * min(comb.spacing, self.step) / 2, comb.mass)
        moved = self.displacement * density
        if not self.signed:  # then all of the remainder is above zero
            rest[:, x <= 0], step_error[x <= 0], moved[x <= 0] = (
                self.remainder.total[:, None] * upper,
                0,
                0,
            )
        (known, known_error), (more, more_error) = over_the_rules(exact), over_the_rules(rest)
        for factor in _NEIGHBOURS if len(exact) > 2 else ():
            size, nearby = over_the_rules(self.exact.probability(x * factor, closed, upper)[0])
            # Beyond a jump the probability may be far larger, and its error with it.
            nearby *= np.minimum(np.abs(known + more) / (np.abs(size + more) + TINY), 1.0)
            known_error = np.maximum(known_error, nearby / 2)
        error += known_error + more_error + moved + self.lost
        return Reading(known + more, step_error, error, self.rtol * np.abs(more) + self.round_off)

    def partial_moment(self, x: Floats, order: int, mean: Floats | None, extent: float) -> Reading:
        """E[((x − S)⁺)ᵏ]; or given the ``mean`` for each rule, E[(S − x)⁺].

        ``extent`` is the range of amounts over which round-off gathers.
        """
        value = self.exact.lower_moment(x, order) + self.remainder.lower_moment(x, order)
        if mean is not None:
            value += mean[:, None] - x
        (value, rule_error), span = over_the_rules(value), np.abs(x) + extent
        error = self.rtol * np.abs(value) + self.round_off * span**order
        step_error = self.remainder.moment_error(x, order)
        return Reading(
            np.maximum(value, 0.0), step_error, rule_error + self.lost * span**order, error
        )
