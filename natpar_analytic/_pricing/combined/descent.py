"""The local minimum near a combined design, by sequential quadratic programming (SciPy's SLSQP).

The budget and the user's limits are its constraints. A soft budget's term is a further variable,
which is held above the miss on either side, so that its kink is no obstacle.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy import linalg, optimize

from natpar_analytic._numerics.arrays import TINY, Floats, Mask
from natpar_analytic._pricing.bounds import HUGE
from natpar_analytic._pricing.combined.costs import DesignCosts
from natpar_analytic._pricing.objective import LEAST_SIZE

# The objective is magnified, because the solver's first guess at its curvature is one.
_MAGNIFIED = 100.0

# The solver gets so many rounds, and starts afresh at most so often while that gains.
_ROUNDS, _RESTARTS = 60, 4

# Below this step the figures must be smooth, and differences are taken on one side.
_TINY_STEP = 1e-4

# The curvature at a minimum is measured over this share of each length.
_CURVATURE_STEP = 0.05

# How far a design is inside each of the user's bounds, relatively; and which are equalities.
Margins = tuple[Callable[[Floats], Floats], Mask]


def descend(
    costs: DesignCosts,
    start: Floats,
    target: float,
    step: float,
    accuracy: float,
    margins: Margins | None = None,
    held: Sequence[int] = (),
) -> Floats:
    """The design at which the solver ends, once its objective gains less than ``accuracy``.

    Differences are over ``step`` times each length, and are central unless that is tiny. The
    parameters that are ``held`` stay as they start.
    """
    best, value = start, math.inf
    for _ in range(_RESTARTS if step < _TINY_STEP else 1):
        problem = _Programme(costs, best, target, step, margins)
        best, rounds = problem.solve(accuracy, held)
        last, value = value, problem.size * problem.merit(best)
        if value > min(last, problem.size) * (1 - accuracy) and rounds < _ROUNDS:
            break
    return best


class _Programme:
    """The problem in coordinates y, which are of unit length and start at zero."""

    def __init__(
        self, costs: DesignCosts, start: Floats, target: float, step: float, margins: Margins | None
    ) -> None:
        self._costs, self._start, self._step, self._margins = costs, start, step, margins
        coordinates, budget = costs.coordinates, costs.objective.budget
        self._open, self._length = coordinates.open, coordinates.lengths(start)
        self._target, (mean,), (penalty,) = target, *costs(start[None])
        self._unit = target or mean or 1.0
        self._is_soft = 0 < budget < math.inf
        self.size = (
            abs(penalty) + (budget * abs(mean - target) if self._is_soft else 0) + LEAST_SIZE
        )
        self._price = budget * self._unit / self.size if self._is_soft else 0.0
        self._low, self._high = (
            (end - start)[self._open] / self._length for end in (coordinates.low, coordinates.high)
        )
        self._outputs = lru_cache(4)(lambda y: self._at(np.array([y]))[0])
        self._slopes = lru_cache(2)(lambda y: self._differences(np.array(y)))

    def merit(self, vector: Floats) -> float:
        """The objective of a design, over that of the start."""
        penalty, miss = self._outputs(tuple((vector - self._start)[self._open] / self._length))[:2]
        return float(penalty + self._price * abs(miss))

    def solve(self, accuracy: float, held: Sequence[int]) -> tuple[Floats, int]:
        """The last design, and the number of rounds. The last variable is the budget's miss."""
        count, budget = len(self._open), self._costs.objective.budget
        exact = np.zeros(0, dtype=bool) if self._margins is None else self._margins[1]
        outputs = np.eye(2 + len(exact))
        # Each condition is a sum of outputs, and a multiple of the last variable.
        equal = [(row, 0.0) for row in (*outputs[1 : 1 + math.isinf(budget)], *outputs[2:][exact])]
        unequal = [(row, 0.0) for row in outputs[2:][~exact]]
        unequal += [(outputs[1], 1.0), (-outputs[1], 1.0)] * self._is_soft
        conditions = [
            self._condition(kind, row, slack)
            for kind, each in (("eq", equal[:count]), ("ineq", unequal))
            for row, slack in each
        ]
        goal = self._condition("", _MAGNIFIED * outputs[0], _MAGNIFIED * self._price)
        first = np.append(np.zeros(count), abs(self._outputs((0.0,) * count)[1]))
        low, high = np.where(np.isin(self._open, held), 0.0, [self._low, self._high])
        rounds = _ROUNDS if self._step < _TINY_STEP else _ROUNDS // 2
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by one rounding
            found = optimize.minimize(
                goal["fun"],
                first,
                jac=goal["jac"],
                method="SLSQP",
                bounds=optimize.Bounds(np.append(low, 0), np.append(high, math.inf)),
                constraints=[*conditions, *self._in_order()],
                options={"ftol": _MAGNIFIED * accuracy / 10, "maxiter": rounds},
            )
        end = found.x[None, :-1] if np.isfinite(found.x).all() else first[None, :-1]
        return self._vectors(end)[0], found.nit

    def errors(self, accuracy: float) -> Floats:
        """How far each open parameter can go for a loss of ``accuracy``, by the curvature."""
        count = len(self._open)
        centre = np.clip(0.0, self._low + 2 * _CURVATURE_STEP, self._high - 2 * _CURVATURE_STEP)
        steps = _CURVATURE_STEP * np.eye(count)
        first, second = np.triu_indices(count)
        points = np.concatenate([0 * steps[:1], steps, steps[first] + steps[second]])
        middle, near, far = np.split(self._at(centre + points), [1, 1 + count])
        bends = np.zeros((count, count, 2))
        bends[first, second] = bends[second, first] = far - near[first] - near[second] + middle
        slopes = near - middle - bends[range(count), range(count)] / 2
        hessian, along = bends[..., 0], np.eye(count)
        is_held = self._costs.objective.budget and abs(self._outputs((0.0,) * count)[1]) < 1e-3
        if is_held and slopes[:, 1].any():
            multiplier = slopes[:, 0] @ slopes[:, 1] / (slopes[:, 1] @ slopes[:, 1])
            hessian, along = hessian - multiplier * bends[..., 1], linalg.null_space(slopes.T[1:])
        curvatures, directions = np.linalg.eigh(along.T @ hessian @ along / _CURVATURE_STEP**2)
        reach = np.minimum(np.sqrt(2 * accuracy / (np.abs(curvatures) + TINY)), 10.0)
        return np.asarray(self._length * np.linalg.norm(along @ directions * reach, axis=1))

    def _condition(self, kind: str, row: Floats, slack: float) -> dict[str, object]:
        return {
            "type": kind,
            "fun": lambda y: row @ self._outputs(tuple(y[:-1])) + slack * y[-1],
            "jac": lambda y: np.append(self._slopes(tuple(y[:-1])) @ row, slack),
        }

    def _in_order(self) -> list[optimize.LinearConstraint]:
        """Neighbouring knots must not pass each other."""
        lengths = np.zeros((len(self._start), len(self._open) + 1))
        lengths[self._open, range(len(self._open))] = self._length
        return [
            optimize.LinearConstraint(
                (sign * (lengths[b] - lengths[a]) / lengths[a].sum())[None],
                sign * (self._start[a] - self._start[b]) / lengths[a].sum(),
            )
            for a, b, sign in self._costs.coordinates.orders()
        ]

    def _vectors(self, points: Floats) -> Floats:
        vectors = np.tile(self._start, (len(points), 1))
        vectors[:, self._open] += points * self._length
        return self._costs.coordinates.tidy(vectors)

    def _at(self, points: Floats) -> Floats:
        """For each point: its penalty, its miss of the budget and its margins, all relative."""
        vectors = self._vectors(points)
        with np.errstate(all="ignore"):
            means, penalties = self._costs(vectors)
        outputs = np.column_stack([penalties / self.size, (means - self._target) / self._unit])
        if self._margins is not None:
            outputs = np.column_stack([outputs, list(map(self._margins[0], vectors))])
        return np.clip(np.nan_to_num(outputs, nan=HUGE), -HUGE, HUGE)

    def _differences(self, y: Floats) -> Floats:
        """The slopes of the outputs, of shape (coordinates, outputs)."""
        steps = self._step * np.eye(len(y))
        if self._step < _TINY_STEP:
            steps *= np.where(y + self._step > self._high, -1, 1)
            return (self._at(y + steps) - self._outputs(tuple(y))) / steps.diagonal()[:, None]
        ups, downs = np.minimum(y + steps, self._high), np.maximum(y - steps, self._low)
        rises = np.subtract(*np.split(self._at(np.concatenate([ups, downs])), 2))
        return np.asarray(rises / np.maximum((ups - downs).diagonal(), TINY)[:, None])


def parameter_errors(costs: DesignCosts, vector: Floats, target: float, accuracy: float) -> Floats:
    """The error of each open parameter of a minimum whose objective has this relative accuracy."""
    return _Programme(costs, vector, target, 0.0, None).errors(accuracy)
