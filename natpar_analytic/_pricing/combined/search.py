"""The search of the whole space of a combined design, on a list of states.

Halton points give the starts. From each, an evolution follows the objective, which on a list has
kinks everywhere. The better ones go on for longer, and each knot is then tried at every step.
"""

import math
from collections.abc import Callable, Collection

import numpy as np
from scipy import stats

from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.minimise import Minimum, Start, contract_around, run_together
from natpar_analytic._pricing.combined.budget import on_budget
from natpar_analytic._pricing.combined.costs import ListedCosts
from natpar_analytic._pricing.objective import LEAST_SIZE, RULED_OUT
from natpar_analytic._pricing.search import SAME

# The number of Halton points for each open parameter.
_POINTS = 250

# Each round of evolutions: how many go on, the width of their clouds in shares, and how many
# generations they get. The first rounds only show where the minima lie.
_EXPLORING = ((10, 0.25, 8), (4, 0.1, 20))
_EXHAUSTING = ((24, 0.25, 10), (8, 0.1, 30), (3, 0.02, 250))

# Two starts are apart if some share differs by this much.
_APART = 0.12

# Lines through the best design have at most so many points, and are tried at most so often.
_LINE_POINTS, _MOST_SWEEPS = 400, 6

# A design keeps a budget that binds if it is this close to it, relatively.
BUDGET_TOLERANCE = 1e-9


class ListedObjective:
    """The objective on a list of states, for designs that are first moved onto the budget.

    Under a soft budget a design is moved only if that is better. ``rtol`` is how closely.
    """

    def __init__(self, costs: ListedCosts, target: float, rtol: float) -> None:
        self.costs, self.target, self._rtol = costs, target, rtol
        self.coordinates, self._budget = costs.coordinates, costs.objective.budget

    def __call__(self, vectors: Floats) -> tuple[Floats, Floats]:
        """The designs as they were moved, and their objectives."""
        moved, values = zip(*map(self._of_part, self.costs.parts(vectors)), strict=True)
        return np.concatenate(moved), np.concatenate(values)

    def at_shares(self, shares: Floats) -> Floats:
        """The objectives alone, at shares of the open parameters."""
        return self(self.coordinates.vectors(shares))[1]

    def _of_part(self, vectors: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            if not self._budget:
                return vectors, self._values(vectors)
            moved = on_budget(self.costs, vectors, self.target, self._rtol / 100)
            values = self._values(moved)
            if math.isinf(self._budget):
                return moved, values
            as_given = self._values(vectors)
        return np.where((as_given < values)[:, None], vectors, moved), np.minimum(as_given, values)

    def _values(self, vectors: Floats) -> Floats:
        means, values = self.costs(vectors)
        miss = np.abs(means - self.target)
        if math.isinf(self._budget):
            share = np.minimum(miss / (self.target + LEAST_SIZE), 1e20)
            values = np.where(share > self._rtol, RULED_OUT * (1 + share), values)
        else:
            values = values + self._budget * miss
        return np.where(values < np.inf, values, RULED_OUT * 1e30)


def explore(objective: ListedObjective, seeds: Floats, *, exhaustive: bool) -> Floats:
    """The best few designs, the best first. ``seeds`` are designs that must not be outdone."""
    coordinates = objective.coordinates
    count = len(coordinates.open)
    shares = stats.qmc.Halton(count, scramble=False).fast_forward(1).random(_POINTS * count)
    found, values = objective(np.concatenate([seeds, coordinates.vectors(shares)]))
    floor = 1e-4 * np.quantile(values, 0.05, method="lower") * (values.min() < RULED_OUT)
    floor = floor * (floor < RULED_OUT * 1e-5) + LEAST_SIZE
    for starts, width, generations in _EXHAUSTING if exhaustive else _EXPLORING:
        found, values = _best_apart(objective, found, values, starts)
        searches = [
            contract_around(_start(coordinates.shares(vector), width), floor, generations)
            for vector in found
        ]
        ends = run_together(objective.at_shares, searches)
        new, gained = objective(coordinates.vectors(np.array([end.x for end in ends])))
        found = np.where((gained < values)[:, None], new, found)
        values = np.minimum(gained, values)
    found, _ = _best_apart(objective, found, values, len(found))
    if exhaustive:
        found[0] = swept(objective, found[0], _EXHAUSTING[-1][-1], coordinates.open)
    return found


def swept(
    objective: ListedObjective, vector: Floats, generations: int, parameters: Collection[int]
) -> Floats:
    """The design once no change of one of these parameters, however large, leads to a better one.

    After each change it evolves for so many generations.
    """
    coordinates = objective.coordinates
    vector = evolved(objective, vector, generations)
    for _ in range(_MOST_SWEEPS if len(parameters) else 0):
        value = objective(vector[None])[1][0]
        lines = coordinates.vectors(np.linspace(0, 1, 41)[:, None] + 0 * coordinates.open)
        trials = []
        for i in parameters:
            steps = coordinates.steps.get(int(i), np.empty(0))
            nearest = steps[np.argsort(np.abs(steps - vector[i]))[:_LINE_POINTS]]
            trials.append(np.tile(vector, (len(nearest) + len(lines), 1)))
            trials[-1][:, i] = np.append(nearest, lines[:, i])
        found, values = objective(coordinates.tidy(np.concatenate(trials)))
        if not values.min() < value * (1 - SAME):
            break
        vector = evolved(objective, found[values.argmin()], generations)
    return vector


def evolved(
    objective: ListedObjective,
    vector: Floats,
    generations: int,
    ranked: Callable[[Floats, Floats], Floats] = lambda vectors, values: values,
) -> Floats:
    """The best design of an evolution from this one. ``ranked`` may add to the objectives."""
    coordinates = objective.coordinates
    if not generations:
        return vector

    def values(points: Floats) -> Floats:
        return ranked(*objective(designs(points)))

    def designs(points: Floats) -> Floats:
        vectors = np.tile(vector, (len(points), 1))
        vectors[:, coordinates.open] = points
        return coordinates.tidy(vectors)

    low, high, x = (each[coordinates.open] for each in (coordinates.low, coordinates.high, vector))
    start = Start(x, low, high, coordinates.lengths(vector) / 2)
    floor = 1e-4 * min(objective(vector[None])[1][0], 1e200) + LEAST_SIZE
    ends: list[Minimum] = run_together(values, [contract_around(start, floor, generations)])
    found, reached = objective(designs(np.array([ends[0].x, x])))
    return np.asarray(found[ranked(found, reached).argmin()])


def _start(shares: Floats, width: float) -> Start:
    return Start(shares, 0 * shares, 0 * shares + 1, 0 * shares + width)


def _best_apart(
    objective: ListedObjective, vectors: Floats, values: Floats, count: int
) -> tuple[Floats, Floats]:
    """The best designs, but for any that is close to a better one or has the same objective."""
    kept: list[int] = []
    shares: list[Floats] = []
    for i in np.argsort(values, kind="stable")[: 20 * count]:
        own = objective.coordinates.shares(vectors[i])
        is_new = all(np.abs(own - other).max() > _APART for other in shares)
        if is_new and not (kept and values[i] <= values[kept[-1]] * (1 + SAME)):
            kept.append(i)
            shares.append(own)
        if len(kept) == count:
            break
    return vectors[kept], values[kept]
