"""The search of the whole space of a combined design, on a list of states.

Halton points give the starts. From each, an evolution follows the objective, which on a list has
kinks everywhere. The better ones go on for longer, and each knot is then tried at every step.
"""

import math
from collections.abc import Callable, Collection
from itertools import product

import numpy as np
from scipy import stats

from natpar_analytic._numerics.arrays import Floats, Mask
from natpar_analytic._numerics.minimise import Minimum, Start, contract_around, run_together
from natpar_analytic._pricing.combined.budget import on_budget
from natpar_analytic._pricing.combined.costs import ListedCosts
from natpar_analytic._pricing.objective import LEAST_SIZE, RULED_OUT
from natpar_analytic._pricing.search import SAME

# The number of Halton points for each open parameter.
_POINTS = 250

# Each round of evolutions: how many go on, the width of their clouds in shares, and how many
# generations they get. The first rounds only show where the minima lie.
Rounds = tuple[tuple[int, float, int], ...]
_EXPLORING: dict[bool, Rounds] = {
    False: ((10, 0.25, 8), (4, 0.1, 20)),
    True: ((16, 0.25, 10), (6, 0.1, 25), (3, 0.02, 40)),
}

# The same from designs with one part redrawn. That is done at most so often, while it gains this.
_REDRAWN: Rounds = ((4, 0.06, 10), (4, 0.04, 25), (2, 0.01, 40))
_MOST_REDRAWS, _WORTH_ANOTHER = 4, 1e-4

# There are so many differential evolutions, each with so many members for each open parameter.
_POPULATIONS, _MEMBERS = 3, 10

# A list of up to so many states gets the longer search.
_RUGGED = 250

# The last evolution gets so many generations.
_MOST_GENERATIONS = 250

# Two starts are apart if some share differs by this much.
_APART = 0.12

# Lines through the best design have at most so many points, and are tried at most so often, while
# that gains this share.
_LINE_POINTS, _MOST_SWEEPS, _WORTH_A_SWEEP = 400, 6, 1e-7

# A line has these points too, in multiples of its length on each side. A steep ramp needs them.
_BESIDE = 1.3 ** -np.arange(30)

# The least value that changes nothing is narrowed eightfold so many times.
_NARROWINGS = 20

# The changes that show the leeway of a parameter, in multiples of its length.
_TRIED_CHANGES = 3.0 ** np.arange(-16, 2)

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
    # The fewer the states, the more local minima there are, and the less each design costs.
    is_rugged = exhaustive and len(objective.costs.states.weights) <= _RUGGED
    found, values = _in_rounds(objective, found, values, _EXPLORING[is_rugged], floor)
    if exhaustive and not is_rugged:
        found, values = _in_rounds(objective, found, values, _EXPLORING[True][-1:], floor)
    if is_rugged:
        populations = np.split(shares[: _POPULATIONS * _MEMBERS * count], _POPULATIONS)
        ends = np.concatenate([_differential_evolution(objective, each) for each in populations])
        new, gained = _in_rounds(objective, *objective(ends), _REDRAWN[-1:], floor)
        found, values = _best_apart(
            objective, np.vstack([found, new]), np.append(values, gained), 3
        )
    for _ in range(_MOST_REDRAWS if is_rugged else int(exhaustive)):
        # With the others held, each part of the best design is sought afresh: anywhere, and nearby.
        redrawn, near = [], coordinates.shares(found[0]) + _APART * (shares - 0.5)
        near = np.where(np.isinf(coordinates.high[coordinates.open]), shares, near)
        for own, drawn in product(coordinates.parts, (shares, near)):
            trials = np.tile(found[0], (_POINTS * len(own), 1))
            trials[:, own] = coordinates.vectors(drawn[: len(trials)])[:, own]
            redrawn.append(_best_apart(objective, *objective(trials), _REDRAWN[0][0]))
        new, gained = map(np.concatenate, zip(*redrawn, strict=True))
        rounds = ((len(new), *_REDRAWN[0][1:]), *_REDRAWN[1:])
        new, gained = _in_rounds(objective, new, gained, rounds, floor)
        is_better = gained[0] < values[0] * (1 - _WORTH_ANOTHER)
        found, values = _best_apart(
            objective, np.vstack([found, new]), np.append(values, gained), 3
        )
        if not is_better:
            break
    if exhaustive:
        found[0] = swept(objective, found[0], _MOST_GENERATIONS, coordinates.open)
    return found


def _differential_evolution(objective: ListedObjective, members: Floats) -> Floats:
    """The best design that these shares evolve to, by Storn and Price's differential evolution.

    Its members can lie in several basins at once, which a cloud cannot. Its choices come from a
    Kronecker sequence, and not from random numbers.
    """
    (size, count), members = members.shape, members.copy()
    values, each = objective.at_shares(members), np.arange(size)
    steps = np.sqrt(stats.qmc.Halton(count + 4, scramble=False).random(2)[1] ** -1)  # of the primes
    for generation in range(_MOST_GENERATIONS):
        even = np.outer(generation * size + each + 1, steps) % 1
        leader = np.argsort(values)[(even[:, 0] * size / 4).astype(int)]
        first, second = (each + 1 + (even[:, 1:3].T * (size - 1)).astype(int)) % size
        moves = members[leader] - members + members[first] - members[second]
        trials = np.clip(members + (0.4 + 0.5 * even[:, 3:4]) * moves * (even[:, 4:] < 0.9), 0, 1)
        found = objective.at_shares(trials)
        better = found <= values
        members[better], values[better] = trials[better], found[better]
        if np.median(values) <= values.min() * (1 + _WORTH_ANOTHER):
            break
    return objective.coordinates.vectors(members[values.argmin(), None])


def _in_rounds(
    objective: ListedObjective, found: Floats, values: Floats, rounds: Rounds, floor: float
) -> tuple[Floats, Floats]:
    """The designs that ever fewer evolutions reach, and their objectives, the best first."""
    coordinates = objective.coordinates
    for starts, width, generations in rounds:
        found, values = _best_apart(objective, found, values, starts)
        searches = [
            contract_around(_start(coordinates.shares(vector), width), floor, generations)
            for vector in found
        ]
        ends = run_together(objective.at_shares, searches)
        new, gained = objective(coordinates.vectors(np.array([end.x for end in ends])))
        found = np.where((gained < values)[:, None], new, found)
        values = np.minimum(gained, values)
    return _best_apart(objective, found, values, len(found))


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
        trials, lengths = [], dict(zip(coordinates.open, coordinates.lengths(vector), strict=True))
        for i in parameters:
            steps = coordinates.steps.get(int(i), np.empty(0))
            nearest = steps[np.argsort(np.abs(steps - vector[i]))[:_LINE_POINTS]]
            beside = vector[i] + lengths[i] * np.append(_BESIDE, -_BESIDE)
            trials.append(np.tile(vector, (len(nearest) + len(lines) + len(beside), 1)))
            trials[-1][:, i] = np.concatenate([nearest, lines[:, i], beside])
        found, values = objective(coordinates.tidy(np.concatenate(trials)))
        if not values.min() < value * (1 - _WORTH_A_SWEEP):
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


def least_generous(costs: ListedCosts, vector: Floats) -> Floats:
    """The design with each open scale or fraction as low as leaves every state's payout the same.

    A leg that never pays on the list, or always reaches a limit, would otherwise pay any amount in
    a season that the list does not have.
    """
    coordinates, vector = costs.coordinates, vector.copy()
    knots, paid = coordinates.design.knot_levels(), costs.paid(vector[None])

    def changes(i: int, values: Floats) -> Mask:
        trials = np.tile(vector, (len(values), 1))
        trials[:, i] = values
        return np.asarray((np.abs(costs.paid(trials) - paid) > 1e-14 * paid).any(axis=1))

    for i in (i for i in coordinates.open.tolist() if coordinates.names[i] not in knots):
        if not changes(i, np.zeros(1))[0]:
            vector[i] = 0.0
        elif not changes(i, vector[i, None] * (1 - 1e-6))[0]:
            low = 0.0
            for _ in range(_NARROWINGS):
                values = np.linspace(low, vector[i], 9)
                low, vector[i] = values[
                    np.count_nonzero(changes(i, values[:-1])) + np.array([-1, 0])
                ]
    return vector


def leeway(objective: ListedObjective, vector: Floats) -> Floats:
    """How far each open parameter of a minimum moves, among the changes that cost nothing.

    On a list the objective has kinks and steps, so no curvature could say.
    """
    coordinates = objective.coordinates
    steps = np.outer([-1, 1], _TRIED_CHANGES).reshape(-1, 1, 1) * np.diag(
        coordinates.lengths(vector)
    )
    trials = np.tile(vector, (1 + steps.size // len(coordinates.open), 1))
    trials[1:, coordinates.open] += steps.reshape(-1, len(coordinates.open))
    moved, values = objective(coordinates.tidy(trials))
    as_good = np.abs(values - values[0]) <= 10 * SAME * abs(values[0])
    return np.asarray(2 * np.abs(moved[as_good] - moved[0]).max(axis=0)[coordinates.open])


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
