"""The best design that keeps the user's constraints, or why there is none.

A constraint can be any figure of a contract, so it is evaluated sparingly, a design at a time. Part
of the grid is scanned. Then the search follows the constraint: by root finding with one
coordinate, and by sequential quadratic programming with more.
"""

import itertools
import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import optimize

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._errors import AccuracyWarning, InfeasibleError, InputError
from natpar_analytic._model.checks import number
from natpar_analytic._model.objective import Constraint
from natpar_analytic._numerics.arrays import TINY, Floats, Indices, clip
from natpar_analytic._numerics.minimise import Minimum, Start, contract_around, run_together
from natpar_analytic._pricing.objective import LEAST_SIZE, RULED_OUT
from natpar_analytic._pricing.search import GridSearch

# A constraint is kept if it is missed by less than this, relative to its bound.
TOLERANCE = 1e-9

# A search aims this far inside a limit, so that its answer is on the right side of it.
_INSIDE = 1e-11

# An infinite or undefined ratio counts as this, which a solver can still subtract.
_HUGE = 1e6

# Each figure may take tens of milliseconds. So only this many points of the grid are scanned, and
# a search by comparison and a descent get only so many rounds.
_SCANNED, _GENERATIONS, _DESCENT_ROUNDS = 120, 50, 40

# Starts are the best few by objective plus a cost on violation: each cost, and how many it picks.
# They run from designs that keep the constraints to the one that is best without them.
_STARTS = {1e9: 3, 10.0: 2, 0.3: 1, 0.0: 1}

# Differences are taken over this share of a coordinate's length, far above the figures' errors.
_STEP = 1e-4

# So many points of the grid are scanned at a time.
_AT_ONCE = 8

# A descent has arrived at a known minimum within this share of each length.
_ARRIVED = 0.2


class _ArrivedError(Exception):
    """A descent would only find again what an earlier one has."""


class Trial(NamedTuple):
    """A design that was tried, at the point ``x``, with its objective and its ``figures``.

    ``margins`` has an entry for each bound: how far inside it the figure is, relatively, beyond
    what a search aims for. ``violation`` is the most by which any bound is missed.
    """

    x: Floats
    value: float
    figures: Floats
    margins: Floats
    violation: float

    def as_minimum(self, errors: Floats) -> Minimum:
        """The design as a search's result, with this error in each coordinate."""
        return Minimum(self.x, self.value, np.diag(errors), True)


class Trials:
    """Every design of a grid's space that has been tried against the constraints.

    Call it with a point to try one. ``exact`` says which bounds are equalities.
    """

    def __init__(self, grid: GridSearch, constraints: Sequence[Constraint]) -> None:
        self.grid, self.space, self.constraints = grid, grid.space, constraints
        self.seen: dict[bytes, Trial] = {}
        bounds = [
            (i, -1 if words == "at most " else 1, bound, constraint.equal is not None)
            for i, constraint in enumerate(constraints)
            for words, bound in _bounds(constraint).items()
        ]
        self._figure, self._sign, self._bound, self.exact = map(np.array, zip(*bounds, strict=True))
        self._size = np.abs(self._bound)

    def __call__(self, point: Floats | list[float]) -> Trial:
        return self.each(np.array([point], dtype=float))[0]

    def each(self, points: Floats) -> list[Trial]:
        """Try several designs, whose objectives are then computed together."""
        points = clip(points, self.space.low, self.space.high)
        if new := {key: x for x in points if (key := x.tobytes()) not in self.seen}:
            costs = self.space.costs(np.array(list(new.values())))
            for (key, x), vector, value in zip(
                new.items(), costs.vectors, costs.values, strict=True
            ):
                self.seen[key] = self._try(x, vector, float(value))
        return [self.seen[x.tobytes()] for x in points]

    def best_allowed(self) -> float:
        """The least objective of a design that keeps every constraint, so far."""
        return min((t.value for t in self.finite() if t.violation <= TOLERANCE), default=math.inf)

    def keeps(self, minimum: Minimum) -> bool:
        """Whether this design keeps every constraint."""
        return self(minimum.x).violation <= TOLERANCE

    def finite(self) -> list[Trial]:
        """The designs tried so far that are not ruled out."""
        return [trial for trial in self.seen.values() if trial.value < RULED_OUT]

    def inside(self) -> list[Trial]:
        """Those of them that miss no bound at all, the best first."""
        return sorted((t for t in self.finite() if not t.violation), key=attrgetter("value"))

    def _try(self, x: Floats, vector: Floats, value: float) -> Trial:
        family = self.space.family
        figures = np.full(len(self.constraints), math.nan)
        if value < RULED_OUT:
            contract = Contract(family.risk, family.design_at(vector))
            figures[:] = [_evaluate(i, c, contract) for i, c in enumerate(self.constraints, 1)]
        # A bound of zero is measured against the first figure that is not.
        bounded = figures[self._figure]
        self._size += (self._size == 0) * np.abs(np.nan_to_num(bounded, posinf=0, neginf=0))
        margins = self._sign * (bounded - self._bound) / np.where(self._size, self._size, 1)
        margins = np.nan_to_num(margins, nan=-_HUGE, posinf=_HUGE, neginf=-_HUGE)
        violation = max(float(np.where(self.exact, np.abs(margins), -margins).max()), 0.0)
        return Trial(x, value, figures, margins - _INSIDE * ~self.exact, violation)


def _bounds(limit: Constraint) -> dict[str, float]:
    """The bounds that a constraint has, by the words that go before each in a message."""
    bounds = {"": limit.equal, "at least ": limit.at_least, "at most ": limit.at_most}
    return {words: bound for words, bound in bounds.items() if bound is not None}


def _evaluate(position: int, constraint: Constraint, contract: Contract) -> float:
    """A constraint's figure. A design on the way may be too extreme to meet its tolerance."""
    quietly = warnings.catch_warnings(action="ignore", category=AccuracyWarning)
    try:
        with quietly, np.errstate(all="ignore"):
            figure = constraint.figure(contract)
    except ZeroDivisionError:  # a ratio, on a design that pays nothing
        return math.nan
    try:
        return figure if isinstance(figure, float) else number("", figure)
    except InputError:
        problem = f"figure must give one number, not {figure!r}"
        raise InputError(f"constraint {position}: {problem}") from None


def constrained_search(trials: Trials, *, thorough: bool) -> list[Minimum]:
    """Local minima at which the constraints bind, and the best design that was met on the way.

    Unless ``thorough``, it leaves out those that the grid shows to be worse than one it has found.
    """
    space = trials.space
    if not len(space.columns):
        return []
    points, values = map(np.concatenate, zip(*trials.grid.tried, strict=True))
    order = np.argsort(values, kind="stable")[: np.count_nonzero(values < RULED_OUT)]
    # Half of the scan is the best designs, and half is spread over the rest.
    half = _SCANNED * (4 if space.levels.discrete else 1) // 2
    spread = np.linspace(0, len(order) - 1, half if len(order) else 0).astype(int)
    scanned = order[np.union1d(np.arange(len(order))[:half], spread)]
    thorough |= space.levels.discrete

    if len(space.columns) == 1:
        found = _along_a_line(trials, points[scanned, 0], values[scanned], thorough)
    else:
        for start in range(0, len(scanned), _AT_ONCE):
            if thorough or len(trials.inside()) < _STARTS[1e9]:
                trials.each(points[scanned[start : start + _AT_ONCE]])
        found = []
        for trial in _promising(trials):
            with suppress(_ArrivedError):
                found.append(_descend(trials, trials.grid.start_at(trial.x), found))
        stepped = space.levels.discrete or not any(map(trials.keeps, found))
        found += _without_slopes(trials) if stepped and not trials.exact.any() else []
    found += [trial.as_minimum(np.zeros(len(trial.x))) for trial in trials.inside()[:1]]
    return list(filter(trials.keeps, found))


def _along_a_line(trials: Trials, grid: Floats, values: Floats, thorough: bool) -> list[Minimum]:
    """With one coordinate, a constrained minimum is a free one or lies where a bound is met.

    The stretches between the points of the ``grid`` and the free minima are taken in the order of
    their objective, which is at least the lesser of those at their two ends.
    """
    line = dict(zip(grid.tolist(), values.tolist(), strict=True))
    line |= {float(trial.x[0]): trial.value for trial in trials.finite()}
    if thorough:
        trials.each(grid[:, None])
    found = []
    for a, b in sorted(
        itertools.pairwise(sorted(line)), key=lambda ab: min(map(line.__getitem__, ab))
    ):
        if thorough or min(line[a], line[b]) < trials.best_allowed():
            found += _bounds_met(trials, a, b)
    tried = sorted(trial.x[0] for trial in trials.finite())
    if len(tried) > 1 and not (found or trials.inside()):
        # A narrow window may lie between two points of the grid.
        nearest = int(np.argmin([trials([x]).violation for x in tried]))
        low, high = tried[max(nearest - 1, 0)], tried[min(nearest + 1, len(tried) - 1)]
        fine = {"xatol": 1e-7 * (high - low)}  # about as closely as a minimum can be located
        optimize.minimize_scalar(lambda x: trials([x]).violation, bounds=(low, high), options=fine)
        for a, b in itertools.pairwise(sorted(trial.x[0] for trial in trials.finite())):
            found += _bounds_met(trials, a, b)
    return found


def _bounds_met(trials: Trials, a: float, b: float) -> list[Minimum]:
    """The designs between these two that meet a bound and keep the others."""

    def margin(bound: int, x: float) -> float:
        """Zero once it is inside the bound and as close to it as a search aims."""
        inside = float(trials([x]).margins[bound])
        return inside * (abs(inside) > _INSIDE)

    first, last = trials.each(np.array([[a], [b]]))
    found, precision = [], 1e-14 * (abs(a) + abs(b))  # some tens of roundings
    for bound in np.flatnonzero(first.margins * last.margins <= 0).tolist():
        root = optimize.brentq(partial(margin, bound), a, b, xtol=precision, maxiter=200)
        # At a jump, only one side of the root keeps the bound.
        steps = (0, -4, 4) if margin(bound, root) else (0,)
        best = min((trials([root + k * precision]) for k in steps), key=attrgetter("violation"))
        found.append(best.as_minimum(np.array([TOLERANCE * (b - a)])))
    return list(filter(trials.keeps, found))


def _without_slopes(trials: Trials) -> list[Minimum]:
    """A search by comparison, for figures that move in steps. It starts from allowed designs."""

    def ranked(points: Floats) -> Floats:
        """Only the best quarter decide where the search goes, so the rest are not tried."""
        values, wanted = trials.space.values(points), len(points) // 4
        for i in np.argsort(values):
            violation = trials(points[i]).violation if wanted else 0.0
            values[i] += RULED_OUT * violation
            wanted -= bool(wanted and not violation)
        return values

    found, allowed = [], trials.inside()
    for trial in allowed[:1] + allowed[3::5][:2]:  # the best, and two that are not its neighbours
        floor = 1e-4 * trial.value  # as in `search`, in case the hedge becomes perfect
        search = contract_around(trials.grid.start_at(trial.x), floor, _GENERATIONS)
        (minimum,) = run_together(ranked, [search])
        found.append(trials(minimum.x).as_minimum(np.abs(minimum.axes).max(axis=0)))
    return found


def _promising(trials: Trials) -> list[Trial]:
    """The best designs that keep the constraints, and those that trade them off best."""
    tried = trials.finite()
    size = min((t.value for t in tried), default=1.0) + LEAST_SIZE
    chosen: dict[bytes, Trial] = {}
    for cost, count in _STARTS.items():
        for trial in sorted(tried, key=lambda t: t.value / size + cost * t.violation)[:count]:
            chosen[trial.x.tobytes()] = trial
    return list(chosen.values())


def _descend(trials: Trials, start: Start, known: list[Minimum]) -> Minimum:
    """Sequential quadratic programming (SciPy's SLSQP), in coordinates y of unit length.

    It is given up if it comes close to one of the ``known`` minima.
    """
    origin, low, high, length = start
    size = trials(origin).value + LEAST_SIZE
    bounds = optimize.Bounds((low - origin) / length, (high - origin) / length)

    def outputs(y: Floats) -> Floats:
        """The objective relative to the start's, then each margin."""
        trial = trials(origin + length * y)
        return np.append(min(trial.value / size, _HUGE), trial.margins)

    def slopes(y: Floats) -> Floats:
        """Central differences of those, of shape (outputs, coordinates)."""
        steps = _STEP * np.eye(len(y))
        ups, downs = np.minimum(y + steps, bounds.ub), np.maximum(y - steps, bounds.lb)
        trials.each(origin + length * np.concatenate([ups, downs]))
        rises = np.array([outputs(u) - outputs(d) for u, d in zip(ups, downs, strict=True)])
        return np.ascontiguousarray(rises.T / np.maximum((ups - downs).diagonal(), TINY))

    def follow(y: Floats) -> None:
        path.append(y)
        for minimum in filter(trials.keeps, known):
            if (np.abs(minimum.x - origin - length * y) < _ARRIVED * length).all():
                raise _ArrivedError

    def condition(kind: str, rows: Indices) -> dict[str, object]:
        return {"type": kind, "fun": lambda y: outputs(y)[rows], "jac": lambda y: slopes(y)[rows]}

    # The solver takes no more equalities than coordinates.
    equal, unequal = np.flatnonzero(trials.exact)[: len(origin)], np.flatnonzero(~trials.exact)
    kinds = {"eq": equal, "ineq": unequal}
    path = [np.zeros(len(origin))]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by one rounding
        # The objective is magnified, because the solver's first guess at its curvature is one.
        end = optimize.minimize(
            lambda y: 100 * outputs(y)[0],
            path[0],
            jac=lambda y: 100 * slopes(y)[0],
            method="SLSQP",
            bounds=bounds,
            constraints=[condition(kind, 1 + rows) for kind, rows in kinds.items() if len(rows)],
            callback=follow,
            options={"ftol": _INSIDE, "maxiter": _DESCENT_ROUNDS},
        ).x
    # The error is the last move, and no less than the differences can resolve.
    last_move = np.abs(end - path[max(len(path) - 2, 0)])
    return trials(origin + length * end).as_minimum(length * (last_move + 1e-6))


def explain_constraints(searches: list[Trials]) -> InfeasibleError:
    """The error for constraints that no design was found to keep, with what each figure reached."""
    space, constraints = searches[-1].space, searches[-1].constraints
    tried = [t for s in searches for t in s.seen.values() if not np.isnan(t.figures).all()]
    names = space.family.design.open
    exact = sum(c.equal is not None for c in constraints) + space.binding
    opening = f"no design {'on the budget ' * space.binding}was found that keeps the constraints"
    if exact > len(names):
        opening = (
            f"there are {exact} exact conditions{', counting the budget,' * space.binding} but "
            f"only {len(names)} open parameter{'s' * (len(names) > 1)} ({', '.join(names)}); open "
            "another, or make a condition a limit"
        )
    if not tried:
        return InfeasibleError(f"{opening}: their figures are undefined for every design tried")

    nearest, lines = min(tried, key=attrgetter("violation")), []
    for position, limit in enumerate(constraints):
        name = getattr(limit.figure, "__name__", "<lambda>")
        name = f"constraint {position + 1}" if name == "<lambda>" else name
        wanted = " and ".join(f"{words}{bound:.6g}" for words, bound in _bounds(limit).items())
        figures = [t.figures[position] for t in tried if not math.isnan(t.figures[position])]
        low, high = min(figures, default=math.nan), max(figures, default=math.nan)
        attainable = f"is {low:.6g}" if low == high else f"runs from {low:.6g} to {high:.6g}"
        if len(constraints) > 1 and low != high:
            attainable += f", and is {nearest.figures[position]:.6g} in the closest design"
        lines.append(f"{name} must be {wanted}, and {attainable}")
    return InfeasibleError(f"{opening}. Among the designs tried, {'; '.join(lines)}")
