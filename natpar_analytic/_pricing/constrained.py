"""The best design that keeps the user's constraints.

A constraint can be any figure of a contract, so it is evaluated sparingly, a design at a time.
"""

import itertools
import math
import warnings
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._errors import AccuracyWarning, InputError
from natpar_analytic._model.checks import number
from natpar_analytic._model.objective import Constraint
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.minimise import Minimum, Start, contract_around, run_together
from natpar_analytic._pricing.grid_search import Survey
from natpar_analytic._pricing.objective import RULED_OUT
from natpar_analytic._pricing.space import Space

# A constraint is kept if it is missed by less than this, relative to its bound.
TOLERANCE = 1e-9

# A search aims this far inside a limit, so that its answer is on the right side of it.
_INSIDE = 1e-11

_SCANNED = 120
_STARTS = 3
_GENERATIONS = 50
_STEP = 1e-4  # of a coordinate's length, for differences


class Trial(NamedTuple):
    """A design that was tried. ``slacks`` are positive where a bound is kept."""

    x: Floats
    value: float
    figures: Floats
    slacks: Floats
    violation: float


class Trials:
    """Every design that has been tried against the constraints."""

    def __init__(self, space: Space, constraints: Sequence[Constraint]) -> None:
        self.space, self.constraints = space, constraints
        self.seen: dict[bytes, Trial] = {}
        bounds = [
            (i, sign, bound, c.equal is not None)
            for i, c in enumerate(constraints)
            for sign, bound in zip(
                (1, -1), c.bounds[: 1 if c.equal is not None else 2], strict=False
            )
            if math.isfinite(bound)
        ]
        self._figure, self._sign, self._bound, self.exact = map(np.array, zip(*bounds, strict=True))
        self._size = np.abs(self._bound)

    def __call__(self, x: Floats) -> Trial:
        x = clip(np.asarray(x, dtype=float), self.space.low, self.space.high)
        if x.tobytes() not in self.seen:
            self.seen[x.tobytes()] = self._try(x)
        return self.seen[x.tobytes()]

    def keeps(self, x: Floats) -> bool:
        """Whether the design at this point keeps every constraint."""
        return self(x).violation <= TOLERANCE

    def _try(self, x: Floats) -> Trial:
        costs = self.space.costs(x[None])
        figures = np.full(len(self.constraints), math.nan)
        if costs.values[0] < RULED_OUT:
            family = self.space.family
            figures = evaluate(
                self.constraints, Contract(family.risk, family.design_at(costs.vectors[0]))
            )
        # A bound of zero is measured against the first figure that is not.
        self._size = np.where(
            self._size, self._size, np.abs(np.nan_to_num(figures[self._figure], posinf=0, neginf=0))
        )
        slacks = (
            self._sign * (figures[self._figure] - self._bound) / np.where(self._size, self._size, 1)
        )
        slacks = np.nan_to_num(slacks, nan=-1e6, posinf=1e6, neginf=-1e6)
        violation = np.where(self.exact, np.abs(slacks), -slacks).max()
        return Trial(x, float(costs.values[0]), figures, slacks, max(float(violation), 0.0))


def evaluate(constraints: Sequence[Constraint], contract: Contract) -> Floats:
    """The constraints' figures. A design on the way may be too extreme to meet its tolerance."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        figures = []
        for constraint in constraints:
            try:
                with np.errstate(all="ignore"):
                    figures.append(constraint.figure(contract))
            except ZeroDivisionError:  # a ratio, on a design that pays nothing
                figures.append(math.nan)
    for position, figure in enumerate(figures, 1):
        if not isinstance(figure, float):
            try:
                number("", figure)
            except InputError:
                raise InputError(
                    f"constraint {position}: figure must give one number, not {figure!r}"
                ) from None
    return np.array(figures, dtype=float)


def constrained_search(trials: Trials, grid: Survey) -> list[Minimum]:
    """Local minima at which the constraints bind."""
    if not len(trials.space.columns):
        return []
    points, values = (np.concatenate(pair) for pair in zip(grid[:2], grid.others, strict=True))
    order = np.argsort(values, kind="stable")[: np.count_nonzero(values < RULED_OUT)]
    # Half of the scan is the best designs, and half is spread over the rest.
    half = _SCANNED * (4 if trials.space.levels.discrete else 1) // 2
    spread = np.linspace(0, len(order) - 1, half if len(order) else 0).astype(int)
    for i in np.union1d(order[:half], order[spread]):
        trials(points[i])

    if len(trials.space.columns) == 1:
        found = _along_a_line(trials)
    else:
        found = [_descend(trials, grid.start_at(trials.space, t.x)) for t in _promising(trials)]
        stepped = trials.space.levels.discrete or not any(
            t.violation <= TOLERANCE for t, _ in found
        )
        found += _without_slopes(trials, grid) if stepped and not trials.exact.any() else []
    scanned = [t for t in trials.seen.values() if t.violation == 0]
    found += [(t, np.zeros(len(t.x))) for t in sorted(scanned, key=lambda t: t.value)[:1]]
    return [
        Minimum(trial.x, trial.value, np.diag(doubt), True)
        for trial, doubt in found
        if trial.violation <= TOLERANCE
    ]


def _along_a_line(trials: Trials) -> list[tuple[Trial, Floats]]:
    """With one coordinate, a constrained minimum is a free one or lies where a bound is met."""

    def along() -> list[Trial]:
        return sorted(
            (t for t in trials.seen.values() if t.value < RULED_OUT), key=lambda t: t.x[0]
        )

    def slack(bound: int, x: float) -> float:
        return float(trials(np.array([x])).slacks[bound] - _INSIDE * ~trials.exact[bound])

    line = along()
    if len(line) > 1 and not any(t.violation == 0 for t in line):
        # A narrow window may lie between two points of the grid.
        nearest = min(range(len(line)), key=lambda i: line[i].violation)
        around = line[max(nearest - 1, 0)].x[0], line[min(nearest + 1, len(line) - 1)].x[0]
        optimize.minimize_scalar(
            lambda x: trials(np.array([x])).violation,
            bounds=around,
            options={"xatol": 1e-7 * (around[1] - around[0])},
        )
    found = []
    line = along()
    for left, right in itertools.pairwise(line):
        a, b = left.x[0], right.x[0]
        for bound in range(len(trials.exact)):
            if slack(bound, a) * slack(bound, b) > 0:
                continue
            precision = 1e-14 * (abs(a) + abs(b))
            root = optimize.brentq(partial(slack, bound), a, b, xtol=precision, maxiter=200)
            # At a jump, only one side of the root keeps the bound.
            sides = [trials(np.array([root + k * precision])) for k in (0, -4, 4)]
            found.append((min(sides, key=lambda t: t.violation), np.array([TOLERANCE * (b - a)])))
    return found


def _without_slopes(trials: Trials, grid: Survey) -> list[tuple[Trial, Floats]]:
    """A search by comparison, for figures that move in steps. It starts from allowed designs."""
    space = trials.space
    allowed = sorted((t for t in trials.seen.values() if not t.violation), key=lambda t: t.value)
    allowed = [t for t in allowed if t.value < RULED_OUT]

    def ranked(points: Floats) -> Floats:
        """Only the best points decide where the search goes, so the rest are not tried."""
        values, wanted = space.values(points), len(points) // 4
        for i in np.argsort(values):
            violation = trials(points[i]).violation if wanted else 0.0
            values[i] += RULED_OUT * violation if violation else 0.0
            wanted -= bool(wanted and not violation)
        return values

    found = []
    for trial in allowed[:1] + allowed[3::5][:2]:
        search = contract_around(grid.start_at(space, trial.x), 1e-4 * trial.value, _GENERATIONS)
        (minimum,) = run_together(ranked, [search])
        found.append((trials(minimum.x), np.abs(minimum.axes).max(axis=0)))
    return found


def _promising(trials: Trials) -> list[Trial]:
    """The best design that keeps the constraints, and those that trade them off best."""
    tried = [t for t in trials.seen.values() if t.value < RULED_OUT]
    size = min((t.value for t in tried), default=1.0) + 1e-290
    chosen: dict[bytes, Trial] = {}
    for price, count in ((1e9, _STARTS), (10.0, 2), (0.3, 1), (0.0, 1)):
        for trial in sorted(tried, key=lambda t: t.value / size + price * t.violation)[:count]:
            chosen[trial.x.tobytes()] = trial
    return list(chosen.values())


def _descend(trials: Trials, start: Start) -> tuple[Trial, Floats]:
    """Sequential quadratic programming, in coordinates of unit length."""
    origin, low, high, length = start
    size = trials(origin).value + 1e-290
    bounds = optimize.Bounds((low - origin) / length, (high - origin) / length)

    def outputs(y: Floats) -> Floats:
        trial = trials(origin + length * y)
        value = min(trial.value / size, 1e6)
        return np.append(value, trial.slacks - _INSIDE * ~trials.exact)

    def slopes(y: Floats) -> Floats:
        steps = _STEP * np.eye(len(y))
        ups, downs = np.minimum(y + steps, bounds.ub), np.maximum(y - steps, bounds.lb)
        rises = np.array([outputs(u) - outputs(d) for u, d in zip(ups, downs, strict=True)])
        return np.ascontiguousarray(rises.T / np.maximum((ups - downs).diagonal(), 1e-300))

    conditions = [
        {
            "type": kind,
            "fun": lambda y, r=rows: outputs(y)[r],
            "jac": lambda y, r=rows: slopes(y)[r],
        }
        for kind, which in (("eq", trials.exact), ("ineq", ~trials.exact))
        if len(rows := 1 + np.flatnonzero(which)[: len(origin) if kind == "eq" else None])
    ]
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
            constraints=conditions,
            callback=lambda y: path.append(y),
            options={"ftol": 1e-11, "maxiter": 40},
        ).x
    last_move = np.abs(end - path[max(len(path) - 2, 0)])
    return trials(origin + length * end), length * (last_move + 1e-6)
