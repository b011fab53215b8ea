"""The global search for the best design, with no constraints but the budget.

The objective is not convex in the knots, and may have several local minima. So a `GridSearch`
covers the whole space at low accuracy, and `search` refines its best points: by Newton's method,
and where that meets a kink, a step or a barrier, by a search that only compares values.

A design's *shape* is all of its coordinates but the mean payout.
"""

import itertools
import math

import numpy as np
from scipy import stats

from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.minimise import (
    Minimum,
    Start,
    Trails,
    contract_around,
    newton,
    run_together,
)
from natpar_analytic._pricing.objective import LEAST_SIZE, RULED_OUT
from natpar_analytic._pricing.ridge import Ridges
from natpar_analytic._pricing.space import ROUGH_RTOL, Space

# Objectives that differ by less than this, relatively, are equal.
SAME = 1e-10

# Levels of one coordinate alone, of each of several, and of a fraction at most (steps of 5%).
# Where a full grid would be too large, each knot adds the last number of Halton points.
_LEVELS_ALONE, _LEVELS, _FRACTION_LEVELS, _HALTON_POINTS = 20, 16, 21, 400

# A discrete hazard gets a finer grid, up to this many designs times point masses, and this many
# designs. Without a closed form, a design counts as the third number of them.
_DISCRETE_WORK, _MOST_DESIGNS, _QUADRATURE_COST = 1_000_000, 5000, 100

# Mean payouts that are tried for each shape, as multiples of the target. Between them the scale
# is logarithmic above the second number, and linear below it so as to reach zero.
_MEANS, _SMALL_MEAN = np.array([0, 0.1, 0.5, 1, 2, 8, 100]), 0.01

# Starts are picked from this many of the best points, since every pair of those is compared. So
# many are refined, or twice that where the grid is coarse for its objective.
_RANKED, _STARTS = 600, 6

# The slow search for kinks is kept for this many starts, within this share of the best value.
_ROUGH_STARTS, _CONTENDING = 4, 0.1

# A change of this share, in a mean payout or an objective, is beyond the coarseness of the grid.
_CLEARLY = 0.2

# The best point is checked along each coordinate at most so many times, at so many levels.
_SWEEPS, _SWEEP_LEVELS = 8, 60


class GridSearch:
    """The objective on a grid over a whole space, and the starts that this suggests.

    Attributes
    ----------
    points, values : arrays of shapes (points, coordinates) and (points,)
        The grid and its objective. With the scale free, each shape has its best mean payout.
    tried : list of (points, values)
        Those two, and with the scale free the other mean payouts, which a constraint may need.
    dimension : int
        The number of coordinates of the shape.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.dimension = space, len(space.columns) - space.has_mean
        self._knots = np.count_nonzero(space.columns < space.family.knots)
        self._levels = _LEVELS // (1 if space.cost.closed_form else 2)
        self.points, self._ranks, self._lengths = self._shapes()
        self.tried: list[tuple[Floats, Floats]] = []
        if space.has_mean:
            means, self.values = self._best_means(self.points)
            self.points = np.column_stack([self.points, means])
        else:
            self.values = space.rough_values(self.points)
        self.tried.insert(0, (self.points, self.values))

    def starts(self, count: int) -> list[Start]:
        """The best few points that no neighbour in the grid improves on."""
        order = np.argsort(self.values, kind="stable")[:_RANKED]
        outdone = np.tri(len(order), k=-1, dtype=bool)
        for ranks in self._ranks[order].T:
            outdone &= (ranks[:, None] < ranks + 1.5) & (ranks[:, None] > ranks - 1.5)  # one step
        lowest = order[~outdone.any(axis=1)]
        # In a valley that crosses the grid, the runners-up may belong to another local minimum.
        chosen = dict.fromkeys([*lowest[:count], *order[: 3 * (self.dimension - 1)]])
        return [self._start(self.points[i], i) for i in chosen]

    def start_at(self, x: Floats) -> Start:
        """A start anywhere, with the spacing of the nearest point of the grid."""
        distance = np.abs(self.points - x)[:, : self.dimension] / np.median(self._lengths, axis=0)
        return self._start(x, distance.sum(axis=1).argmin())

    def leaves_the_budget(self) -> bool:
        """Whether the designs on the budget are so clearly outdone that they need no search."""
        if not self.space.has_mean:
            return False
        points, values = self.tried[1]
        on_budget = values[points[:, -1] == 1]
        is_left = abs(self.points[on_budget.argmin(), -1] - 1) > _CLEARLY
        return bool(is_left and self.values.min() < (1 - _CLEARLY) * on_budget.min())

    def lines_through(self, x: Floats) -> Floats:
        """``x``, and points that differ from it in one coordinate of the shape."""
        space, count, levels = self.space, _SWEEP_LEVELS, _SWEEP_LEVELS
        if space.levels.discrete:  # every step is a level, and the nearest are tried
            work = 2 * _DISCRETE_WORK // (1 if space.cost.closed_form else _QUADRATURE_COST)
            count = max(count, work // len(space.family.states.panel) // len(x))
            levels = 2 * len(space.family.readings)
        elif self.dimension == 2:  # the grid has left no wide gaps
            levels = 2 * self._levels
        lines = [x[None]]
        for coordinate in range(self.dimension):
            values = self._axis(coordinate, levels)
            values = values[np.argsort(np.abs(values - x[coordinate]))[: 2 * count]]
            if 0 < coordinate < self._knots:  # all that pass the knot before it are one design
                is_past = space.family.direction * (values - x[coordinate - 1]) <= 0
                values = np.append(values[~is_past], values[is_past][:1])
            lines.append(np.tile(x, (len(values), 1)))
            lines[-1][:, coordinate] = values
        return np.concatenate(lines)

    def _start(self, x: Floats, point: int) -> Start:
        """A start at ``x`` whose lengths are a point's spacing, and a fifth of any mean payout."""
        of_mean = 0.2 * np.maximum(x[self.dimension :], _SMALL_MEAN)
        return Start(x, self.space.low, self.space.high, np.append(self._lengths[point], of_mean))

    def _axis(self, coordinate: int, count: int) -> Floats:
        """About ``count`` ascending values of a coordinate of the shape."""
        space = self.space
        low, high = space.low[coordinate], space.high[coordinate]
        if space.columns[coordinate] >= space.family.knots:
            return np.linspace(low, high, min(count, _FRACTION_LEVELS))
        levels = space.levels.grid(count)
        inside = levels[(levels >= low) & (levels <= high)]
        if len(inside) < len(levels):  # a given knot is in the way, so add the ends and a few more
            inside = np.append(inside, np.linspace(low, high, 7 if len(inside) < 7 else 2))
        return np.unique(inside)

    def _shapes(self) -> tuple[Floats, Floats, Floats]:
        """The grid's shapes, their places in steps, and its spacing; each (shapes, dimension)."""
        space, dimension, is_fast = self.space, self.dimension, self.space.cost.closed_form
        count = _LEVELS_ALONE if dimension == 1 else self._levels
        if space.levels.discrete and dimension:
            designs = _DISCRETE_WORK / len(space.family.states.panel)
            # Finding the best mean payout takes about ten designs for each shape.
            designs /= (10 if space.has_mean else 1) * (1 if is_fast else _QUADRATURE_COST)
            count = max(count, int(min(designs, _MOST_DESIGNS) ** (1 / dimension)))
        axes = [self._axis(coordinate, count) for coordinate in range(dimension)]
        sizes = np.array([len(values) for values in axes])

        # Given the knots, a convex penalty is convex in the fractions, so they need few points.
        knots = self._knots
        halton_count = (_HALTON_POINTS * knots + 10 * dimension) // (1 if is_fast else 4)
        if dimension <= 1 or knots == dimension == 2 or math.prod(sizes) <= halton_count:
            ranks = places = np.array(list(itertools.product(*map(range, sizes))), dtype=float)
        else:
            unit = stats.qmc.Halton(dimension, scramble=False).random(halton_count)
            unit[:, :knots] = np.sort(unit[:, :knots], axis=1)[:, :: space.family.direction]
            # The ranks are stretched, so that only the closest points count as neighbours.
            places, ranks = unit * (sizes - 1), unit * halton_count ** (1 / dimension) * 2.2

        points, lengths = np.empty((2, *places.shape))
        for coordinate, values in enumerate(axes):
            steps = np.arange(len(values))
            points[:, coordinate] = np.interp(places[:, coordinate], steps, values)
            lengths[:, coordinate] = np.interp(places[:, coordinate], steps, _spacing(values))
        in_order = (space.family.direction * np.diff(points[:, :knots], axis=1) >= 0).all(axis=1)
        return points[in_order], ranks[in_order], lengths[in_order]

    def _best_means(self, shapes: Floats) -> tuple[Floats, Floats]:
        """For each shape, roughly the best mean payout, and the objective there.

        A convex penalty is convex in the mean payout. So the best of `_MEANS` is improved by
        steps to either side, which are halved each time.
        """

        def evaluate(rows: Floats, means: Floats) -> tuple[Floats, Floats]:
            points = np.column_stack([rows.repeat(means.shape[1], axis=0), means.ravel()])
            return points, self.space.rough_values(points).reshape(means.shape)

        def mean_at(places: Floats) -> Floats:
            between = np.exp(np.interp(places, steps, np.log(_MEANS + _SMALL_MEAN))) - _SMALL_MEAN
            return np.where(places % 1, between, np.interp(places, steps, _MEANS))

        points, ladder = evaluate(shapes, np.tile(_MEANS, (len(shapes), 1)))
        self.tried.append((points, ladder.ravel()))
        place, values = ladder.argmin(axis=1).astype(float), ladder.min(axis=1)
        steps, todo = np.arange(len(_MEANS)), np.arange(len(shapes))
        # The steps of a discrete hazard differ little, so ranking them takes more halvings.
        for halving in range(1, 10 if self.space.levels.discrete else 4):
            around = np.clip(place[todo, None] + np.array([-1, 1]) / 2**halving, 0, steps[-1])
            _, found = evaluate(shapes[todo], mean_at(around))
            better = found.min(axis=1) < values[todo]
            change = np.abs(found - values[todo, None]).max(axis=1)
            place[todo[better]] = around[better, found[better].argmin(axis=1)]
            values[todo] = np.minimum(values[todo], found.min(axis=1))
            # By convexity, a shape can gain little more than it just varied.
            todo = todo[values[todo] - 2 * change <= values.min()]
        return mean_at(place), values


def _spacing(values: Floats) -> Floats:
    """The gap to the nearer neighbour, but not far below the usual gap."""
    if len(values) < 2:
        return np.abs(values) + 1.0
    gaps = np.diff(values)
    nearer = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    return np.maximum(nearer, np.sort(gaps)[len(gaps) // 2] / 2)


def search(grid: GridSearch, extra: list[Start] | None = None) -> list[Minimum]:
    """The local minima of a grid's space, the best first.

    Given ``extra`` starts, the budget's kink has been searched already and is left alone.
    """
    space = grid.space
    if not len(space.columns):
        return [Minimum(grid.points[0], space.values(grid.points)[0], grid.points[:0], True)]
    starts = grid.starts(2 * _STARTS if space.levels.discrete or grid.dimension > 2 else _STARTS)
    if extra is not None:
        starts = [s for s in starts if not (space.has_mean and s.x[-1] == 1)] + extra
    if not starts:
        return []
    # Tolerances need a size that does not vanish when the hedge is perfect. It is the accuracy to
    # which the grid knows a good design: the one that is a twentieth of the way down its ranking.
    allowed = np.sort(grid.values[grid.values < RULED_OUT])
    floor = ROUGH_RTOL * float(allowed[len(allowed) // 20]) + LEAST_SIZE if len(allowed) else 1.0
    # A random exposure always leaves some basis, so the optimum is not far below the grid's best.
    if not space.cost.closed_form:
        space.cost.floor = 0.25 * min(grid.values.min(), 1e4 * floor)
    found = _refine(space, starts, floor)
    # A grid is sparse in many dimensions, and says little between the steps of a discrete hazard.
    for _ in range(_SWEEPS if space.levels.discrete or grid.dimension > 1 else 0):
        points = grid.lines_through(found[0].x)
        rough = space.costs(points, ROUGH_RTOL)
        points = points[rough.values - 2 * rough.errors < found[0].value]
        points = points[(points != found[0].x).any(axis=1)]
        values = space.values(points) if len(points) else np.full(1, math.inf)
        if values.min() >= found[0].value - SAME * (found[0].value + floor):
            break
        start = grid.start_at(points[values.argmin()])
        found = sorted(_refine(space, [start], floor) + found, key=lambda m: m.value)
    return found


def _refine(space: Space, starts: list[Start], floor: float) -> list[Minimum]:
    """Newton's method from each start, then a search by comparison where that was not enough."""
    ridges = Ridges(space)
    ridge = ridges.minimum_near(starts[0], floor)

    def descend(starts: list[Start], *, roughly: bool) -> list[Minimum]:
        trails = Trails(starts)

        def gives_up(i: int, points: Floats, values: Floats) -> bool:
            if trails(i, points, values):
                return True
            return ridge is not None and ridges.lead_to(ridge, points, values, starts[i].length)

        searches = [newton(start, floor, roughly=roughly) for start in starts]
        objective = space.rough_values if roughly else space.values
        return run_together(objective, searches, None if space.levels.discrete else gives_up)

    if space.is_dear:
        nearer = zip(starts, descend(starts, roughly=True), strict=True)
        starts = [start._replace(x=end.x) for start, end in nearer if end.value < math.inf]
    smooth = descend(starts, roughly=False)
    ranked = sorted(zip(smooth, starts, strict=True), key=lambda pair: pair[0].value)
    ranked = [(minimum, start) for minimum, start in ranked if minimum.value < math.inf]
    least = min(minimum.value for minimum in (ridge, *smooth) if minimum)
    # Between the point masses of a discrete hazard a smooth local minimum may be only a ripple.
    ripples = space.levels.discrete and len(space.columns) > 1
    rough = [
        start._replace(x=minimum.x)
        for minimum, start in ranked
        if (ripples or not minimum.confirmed)
        and (minimum.value <= least * (1 + _CONTENDING) + floor or len(start.x) == 1)
    ]
    if len(space.columns) > 1:
        rough = rough[: _ROUGH_STARTS // (1 if space.cost.closed_form else 2)]
    if rough and not ridge and (ridge := ridges.minimum_near(rough[0], floor)):
        rough = [
            start
            for start in rough
            if not ridges.lead_to(ridge, start.x[None], space.values(start.x[None]), start.length)
        ]
    found = [minimum for minimum in (ridge, *smooth) if minimum and minimum.confirmed]
    found += run_together(space.values, [contract_around(start, floor) for start in rough])
    return sorted(found, key=lambda minimum: minimum.value)
