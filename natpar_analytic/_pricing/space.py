"""Coordinates for a search over a design's open parameters.

An open scale is replaced by the mean payout, as a multiple of the budget's target. The budget's
kink then lies at exactly 1, and a binding budget simply removes that coordinate. With the scale
given, a binding budget is met by solving for the last open parameter.
"""

import numpy as np

from natpar_analytic._model.design import Schedule
from natpar_analytic._numerics.arrays import EPS, Floats, Indices, clip
from natpar_analytic._numerics.minimise import Minimum
from natpar_analytic._numerics.roots import roots_between
from natpar_analytic._pricing.knot_levels import KnotLevels
from natpar_analytic._pricing.objective import RULED_OUT, Cost, Costs

# Ranking designs, or coming close to a minimum, needs few digits.
ROUGH_RTOL = 1e-4

# The largest mean payout that is tried, as a multiple of the target.
_MOST_GENEROUS = 1e9

# Two open knots are kept this far apart, relatively, so that no rounding can reorder them.
_KNOT_GAP = 1e-11

# Missing the budget by its whole amount costs this many times the penalty on the largest payout.
_STEEP = 1e3

# A root is first bracketed at these multiples of a length from its guess. With no guess it is at
# about so many levels of the reading, if that makes fewer designs than the last number.
_AROUND_A_GUESS, _GUESSES, _FEW_DESIGNS = np.array([-2, -0.3, -0.02, 0, 0.02, 0.3, 2]), 4, 200


class Space:
    """The designs of a family: all of them, or if ``binding`` those that meet the budget.

    A design is a *point*, with one coordinate for each of `columns`. Methods take ``points`` of
    shape (designs, coordinates).

    Attributes
    ----------
    open, columns : arrays of int
        The positions in the family's vector of the open parameters, and of those that are searched.
    solves : bool
        Whether the last open parameter is solved for, to meet the budget, and so is not searched.
    limits : array of shape (2, parameters)
        The range of each parameter. ``low`` and ``high`` are those of the coordinates.
    is_dear : bool
        Whether the objective is smooth and its digits are dear, so that a search starts roughly.
    unit : float
        The mean payout that a last coordinate of 1 stands for.
    """

    def __init__(self, cost: Cost, levels: KnotLevels, *, binding: bool) -> None:
        self.cost, self.levels, self.binding = cost, levels, binding
        self.family = family = cost.family
        self.open = np.flatnonzero(np.isnan(family.given))
        self.scale_is_open = family.design.scale is None
        self.solves = binding and not (len(self.open) and self._at_a_peak(int(self.open[-1])))
        self.has_mean = self.scale_is_open and not binding  # as its last coordinate
        self.columns = self.open[:-1] if self.solves else self.open
        aal = family.risk.indemnity._engine.mean.value
        self.unit = cost.target.value or aal or family.risk.exposure.mean_value

        self.limits = np.tile([[0.0], [1.0]], len(family.given))
        self.limits[1, -1] = _MOST_GENEROUS
        for knot in self.open[self.open < family.knots]:
            self.limits[:, knot] = np.clip(levels.bounds, *family.room(knot))
        self.low, self.high = self.limits[:, self.columns]

        # With the scale open and no fraction to measure it by, the largest fraction is made 1.
        fractions = family.given[family.knots : -1]
        self.normalises = bool(self.scale_is_open and fractions.size and not (fractions > 0).any())
        self.is_dear = not (cost.closed_form or levels.discrete)
        self.budget_was_met = False
        self._guesses = np.empty(0)
        self._last = np.empty((0, len(self.columns))), np.empty(0)  # points, and their scales

    def costs(self, points: Floats, rtol: float | None = None) -> Costs:
        """The designs at these points, and their objective."""
        rtol = rtol or self.family.risk.rtol
        vectors = self._vectors(points)
        if self.scale_is_open:
            costs = self.cost(vectors, rtol, self._means(points))
            self._last = points.copy(), costs.vectors[:, -1]
            return costs
        if not self.binding:
            return self.cost(vectors, rtol)
        if self.solves and len(self.open):
            self._meet_budget(vectors)
        costs = self.cost(vectors, rtol)
        miss = self._miss(costs.means, rtol)
        self.budget_was_met |= not miss.all()
        if self.solves:
            return costs._replace(values=np.where(miss, RULED_OUT * (1 + miss), costs.values))
        # Where no root can be bracketed, a steep cost holds the search on the budget.
        penalties = [side.penalty for side in self.cost.objective.sides]
        size = min(self.family.given[-1], *(penalty.barrier / 2 for penalty in penalties))
        steep = _STEEP * sum(penalty(size) for penalty in penalties)
        return costs._replace(values=costs.values + steep * miss)

    def values(self, points: Floats) -> Floats:
        """The objective at these points."""
        return self.costs(points).values

    def rough_values(self, points: Floats) -> Floats:
        """The objective at these points, to `ROUGH_RTOL`."""
        return self.costs(points, ROUGH_RTOL).values

    def scales(self, points: Floats) -> Floats:
        """The open scale of each design."""
        vectors = self._vectors(points)
        vectors[:, -1] = 1.0
        with np.errstate(all="ignore"):
            return np.asarray(self._means(points) / self.family.mean_payout(vectors).value)

    def scales_again(self, points: Floats) -> Floats:
        """`scales`, at no cost if these few points were among the last that were evaluated."""
        last, scales = self._last
        same = (points[:, None] == last).all(axis=2)
        return scales[same.argmax(axis=1)] if same.any(axis=1).all() else self.scales(points)

    def expect(self, value: float, length: float) -> None:
        """Say that the parameter which is solved for will be within a few lengths of this value."""
        self._guesses = value + length * _AROUND_A_GUESS

    def allows(self, minimum: Minimum) -> bool:
        """Whether the design has a finite objective, and meets the budget if that binds."""
        if self.binding and not self.solves and minimum.value < RULED_OUT:
            return not self._miss(self.costs(minimum.x[None]).means, self.family.risk.rtol)[0]
        return minimum.value < RULED_OUT

    def locate(self, costs: Costs) -> Floats:
        """The points of these designs."""
        points = costs.vectors[:, self.columns]
        if self.has_mean:
            points[:, -1] = costs.means / self.unit
        return points

    def _vectors(self, points: Floats) -> Floats:
        """The parameters at these points, but for any that the budget decides."""
        vectors = np.tile(self.family.given, (len(points), 1))
        vectors[:, self.columns] = points
        self._tidy(vectors)
        return vectors

    def _means(self, points: Floats) -> Floats:
        """The mean payouts that an open scale is to give at these points."""
        if self.binding:
            return np.full(len(points), self.cost.target.value)
        return points[:, -1] * self.unit

    def _miss(self, means: Floats, rtol: float) -> Floats:
        """By how much each mean misses the budget, relatively, or 0 if within its own error."""
        miss = np.minimum(np.abs(means - self.cost.target.value) / self.unit, 1e20)
        # The grid's loose tolerance is a bound, and its means are far better than that.
        return miss * (miss > 10 * max(self.family.risk.rtol, 1e-3 * rtol))

    def _at_a_peak(self, column: int) -> bool:
        """Whether a schedule turns at this knot, so that the mean payout is not monotone in it."""
        family = self.family
        if not (isinstance(family.design, Schedule) and 0 < column < family.knots - 1):
            return False
        rises = np.diff(family.given[family.knots + column - 1 : family.knots + column + 2])
        return bool(rises[0] * rises[1] < 0)

    def _tidy(self, vectors: Floats) -> None:
        """Put open knots in order and in the middle of any step, and drop a redundant freedom."""
        family, sign = self.family, self.family.direction
        knots = self.columns[self.columns < family.knots]
        if self.levels.stepped:
            vectors[:, knots] = clip(self.levels.snap(vectors[:, knots]), *self.limits[:, knots])
        for knot in knots[1:]:
            if knot - 1 in knots:
                nearest = self._after(vectors, knot - 1)
                vectors[:, knot] = sign * np.maximum(sign * vectors[:, knot], sign * nearest)
        if self.normalises:
            fractions = vectors[:, family.knots : -1]
            largest = fractions.max(axis=1, keepdims=True)
            fractions /= np.where(largest > 0, largest, 1.0)

    def _after(self, vectors: Floats, knot: int) -> Floats:
        """The closest that the next knot may come to this one."""
        low, high = self.levels.bounds
        # A flat start of the damage curve leaves real mass at the tiniest damage ratios.
        unit = 1e-40 if self.family.design.on == "damage" else 1e-2 * min(high - low, 1.0)
        gap = _KNOT_GAP * (np.abs(vectors[:, knot]) + unit)
        return vectors[:, knot] + self.family.direction * gap

    def _meet_budget(self, vectors: Floats) -> None:
        """Fill in the last open parameter, with the value that comes closest to the budget."""
        family, last = self.family, int(self.open[-1])
        low, high = np.repeat(self.limits[:, last, None], len(vectors), axis=1)
        if last < family.knots and last - 1 in self.columns:
            nearest = clip(self._after(vectors, last - 1), low, high)
            low, high = (nearest, high) if family.direction > 0 else (low, nearest)

        def miss(value: Floats, row: Indices) -> Floats:
            trial = vectors[row]
            trial[:, last] = value
            excess = (family.mean_payout(trial).value - self.cost.target.value) / self.unit
            return np.where(np.abs(excess) <= 32 * EPS, 0.0, excess)

        # One call for many values costs little more than for one, and saves many steps.
        guesses = self._guesses
        if not len(guesses) and last < family.knots and len(vectors) * _GUESSES < _FEW_DESIGNS:
            guesses = self.levels.grid(_GUESSES)
        levels = np.vstack([low, clip(guesses[:, None], low, high), high])
        each = np.arange(len(vectors))
        misses = miss(levels.ravel(), np.tile(each, len(levels))).reshape(levels.shape)
        crossed = np.sign(misses[1:]) != np.sign(misses[0])
        first = crossed.argmax(axis=0)
        ends = np.array([first, np.where(crossed.any(axis=0), first + 1, -1)]), each
        vectors[:, last] = roots_between(miss, *levels[ends], at_ends=misses[ends], maxiter=120)
        if len(self._guesses) and crossed[:, 0].any():  # the next designs will be near the first
            self._guesses = self._guesses + (vectors[0, last] - np.median(self._guesses))
        if last < family.knots and self.levels.stepped:
            vectors[:, last] = clip(self.levels.snap(vectors[:, last]), low, high)
