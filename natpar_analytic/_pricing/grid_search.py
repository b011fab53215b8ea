"""The first stage of pricing: a grid over the whole space, and the starts that it suggests."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from natpar_analytic._numerics.arrays import Floats, Mask
from natpar_analytic._numerics.minimise import Start
from natpar_analytic._pricing.space import Space

# The grid only ranks designs, which needs few digits.
_RTOL = 1e-4

# Levels of a knot, by the number of coordinates. More coordinates get Halton points.
_LEVELS = {1: 20, 2: 16}
_SCATTERED = 400

# A discrete hazard gets a finer grid, up to this many designs times point masses.
_DISCRETE_WORK = 1_000_000

# Mean payouts that are tried for each shape, as multiples of the target.
_MEANS = np.array([0, 0.1, 0.5, 1, 2, 8, 100])


class Survey(NamedTuple):
    """Points with their objective, their place in the grid, and the grid's spacing at each.

    Where the scale is free these have the best mean payout for their shape, and ``others`` has
    the rest that were tried.
    """

    points: Floats
    values: Floats
    ranks: Floats
    lengths: Floats
    others: tuple[Floats, Floats]

    def starts(self, space: Space, count: int) -> list[Start]:
        """The best few points that no neighbour in the grid improves on."""
        order = np.argsort(self.values, kind="stable")[:600]
        ranks = self.ranks[order]
        near = np.abs(ranks[:, None] - ranks).max(axis=2, initial=0.0) < 1.5
        lowest = order[~np.tril(near, -1).any(axis=1)]
        # In a valley that crosses the grid, the runners-up may belong to another hollow.
        chosen = dict.fromkeys([*lowest[:count], *order[: 3 * (self.ranks.shape[1] - 1)]])
        return [Start(self.points[i], space.low, space.high, self.lengths[i]) for i in chosen]

    def start_at(self, space: Space, x: Floats) -> Start:
        """A start anywhere, with the spacing of the nearest point of the grid."""
        shape = self.ranks.shape[1]
        distance = np.abs(self.points - x)[:, :shape] / np.median(self.lengths[:, :shape], axis=0)
        length = self.lengths[distance.sum(axis=1).argmin()].copy()
        if space.has_mean:
            length[-1] = _mean_length(x[-1])
        return Start(x, space.low, space.high, length)


def survey(space: Space) -> Survey:
    """Evaluate the grid."""
    points, ranks, lengths = _shapes(space)
    if not space.has_mean:
        values = space.costs(points, _RTOL).values
        return Survey(points, values, ranks, lengths, (points[:0], values[:0]))
    means, values, others = _best_means(space, points)
    lengths = np.column_stack([lengths, _mean_length(means)])
    return Survey(np.column_stack([points, means]), values, ranks, lengths, others)


def axis(space: Space, coordinate: int, count: int) -> Floats:
    """About ``count`` ascending values of a coordinate other than the mean payout."""
    low, high = space.low[coordinate], space.high[coordinate]
    if space.columns[coordinate] >= space.family.knots:
        return np.linspace(low, high, min(count, 21))
    levels = space.levels.grid(count)
    inside = levels[(levels >= low) & (levels <= high)]
    if len(inside) < len(levels):  # a given knot is in the way
        inside = np.append(inside, np.linspace(low, high, 7 if len(inside) < 7 else 2))
    return np.unique(inside)


def _mean_length(mean: Floats) -> Floats:
    return 0.2 * np.maximum(mean, 0.01)


def _shapes(space: Space) -> tuple[Floats, Floats, Floats]:
    dimension = len(space.columns) - space.has_mean
    count = _LEVELS.get(dimension, 16) // (1 if space.cost.closed_form or dimension == 1 else 2)
    if space.levels.discrete and dimension:
        designs = _DISCRETE_WORK / len(space.family.states.panel)
        designs /= (10 if space.has_mean else 1) * (1 if space.cost.closed_form else 100)
        count = max(count, int(min(designs, 5000) ** (1 / dimension)))
    axes = [axis(space, coordinate, count) for coordinate in range(dimension)]
    sizes = np.array([len(values) for values in axes])

    # Given the knots, a convex penalty is convex in the fractions, so they need few points.
    knots = np.count_nonzero(space.columns[:dimension] < space.family.knots)
    scattered = (_SCATTERED * knots + 10 * dimension) // (1 if space.cost.closed_form else 4)
    if dimension <= 1 or knots == dimension == 2 or math.prod(sizes) <= scattered:
        places = np.array(list(itertools.product(*map(range, sizes))), dtype=float)
        ranks = places
    else:
        unit = stats.qmc.Halton(dimension, scramble=False).random(scattered)
        unit[:, :knots] = np.sort(unit[:, :knots], axis=1)[:, :: space.family.direction]
        places, ranks = unit * (sizes - 1), unit * scattered ** (1 / dimension) * 2.2

    points, lengths = np.empty((2, *places.shape))
    for coordinate, values in enumerate(axes):
        steps = np.arange(len(values))
        points[:, coordinate] = np.interp(places[:, coordinate], steps, values)
        lengths[:, coordinate] = np.interp(places[:, coordinate], steps, _spacing(values))
    keep = _in_order(space, points)
    return points[keep], ranks[keep], lengths[keep]


def _spacing(values: Floats) -> Floats:
    """The gap to the nearer neighbour, but not far below the usual gap."""
    if len(values) < 2:
        return np.abs(values) + 1.0
    gaps = np.diff(values)
    nearer = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    return np.maximum(nearer, np.sort(gaps)[len(gaps) // 2] / 2)


def _in_order(space: Space, points: Floats) -> Mask:
    knots = points[:, : np.count_nonzero(space.columns[: points.shape[1]] < space.family.knots)]
    return np.asarray((space.family.direction * np.diff(knots, axis=1) >= 0).all(axis=1))


def _best_means(space: Space, shapes: Floats) -> tuple[Floats, Floats, tuple[Floats, Floats]]:
    """For each shape, roughly the best mean payout. A convex penalty is convex in it."""

    def tried(rows: Floats, means: Floats) -> tuple[Floats, Floats]:
        points = np.column_stack([rows.repeat(means.shape[1], axis=0), means.ravel()])
        return points, space.costs(points, _RTOL).values.reshape(means.shape)

    points, ladder = tried(shapes, np.tile(_MEANS, (len(shapes), 1)))
    place = ladder.argmin(axis=1).astype(float)
    values = ladder.min(axis=1)
    # Places on the ladder are halved, on a scale that is logarithmic away from zero.
    steps, scale = np.arange(len(_MEANS)), np.log(_MEANS + 0.01)

    def mean_at(places: Floats) -> Floats:
        return np.where(
            places % 1,
            np.exp(np.interp(places, steps, scale)) - 0.01,
            np.interp(places, steps, _MEANS),
        )

    todo = np.arange(len(shapes))
    for halving in range(1, 10 if space.levels.discrete else 4):
        around = np.clip(place[todo, None] + np.array([-1, 1]) / 2**halving, 0, steps[-1])
        _, found = tried(shapes[todo], mean_at(around))
        side = found.argmin(axis=1)[:, None]
        better, gain = (
            found.min(axis=1) < values[todo],
            np.abs(found - values[todo, None]).max(axis=1),
        )
        place[todo[better]] = np.take_along_axis(around, side, axis=1)[better, 0]
        values[todo] = np.minimum(values[todo], found.min(axis=1))
        # By convexity, a shape can gain little more than it just varied.
        todo = todo[values[todo] - 2 * gain <= values.min()]
    return mean_at(place), values, (points, ladder.ravel())
