"""The result of pricing: the best contract, the other local optima, and their errors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._model.design import Design
from natpar_analytic._model.notebook import Printed, show
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result, warn
from natpar_analytic._pricing.objective import Costs
from natpar_analytic._pricing.search import SAME, Found, distinct
from natpar_analytic._pricing.space import Space


class Optimum(NamedTuple):
    """A design that no nearby design improves on, its objective, and its parameters' errors."""

    design: Design
    objective: float
    errors: Mapping[str, float]

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        show(self, printer)


@dataclass(frozen=True)
class Problem:
    """The arguments of `price`."""

    risk: Risk
    design: Design
    objective: Objective
    constraints: tuple[Constraint, ...]


@dataclass(frozen=True)
class Price(Printed):
    """The best contract that `price` found.

    ``error`` is the numerical error of ``objective``. ``errors`` has the numerical error of each
    parameter that was open. ``optima`` lists the distinct local optima that were found, the best
    first. ``at_bound`` names the parameters that stopped at the end of their range.
    """

    contract: Contract
    objective: float
    error: float
    errors: Mapping[str, float]
    optima: tuple[Optimum, ...]
    at_bound: tuple[str, ...]
    _engine: Problem = field(repr=False, compare=False)


def results_of(price: object) -> list[Result]:
    """The objective, then the parameters that were chosen, with their errors."""
    if not isinstance(price, Price):
        return []
    values: dict[str, Any] = price.contract.design.parameters()
    chosen = [Result(values[name], e, abs(values[name])) for name, e in price.errors.items()]
    return [Result(price.objective, price.error, abs(price.objective)), *chosen]


def best_of(found: list[Found], widest: Space, problem: Problem) -> Price:
    """The price that these minima make. ``widest`` is a space that holds them all."""
    # Of equal designs, one that is exactly on the budget is preferred.
    found = sorted(found, key=lambda f: f.minimum.value * (1 + SAME * (not f.space.binding)))
    near = [_around(each) for each in found]
    costs = Costs(*(np.array([part[0] for part in field]) for field in zip(*near, strict=True)))
    constrained = bool(problem.constraints)
    keep = _apart(costs) if constrained else distinct(widest, widest.locate(costs), costs.values)
    space, family = found[0].space, widest.family
    optima = tuple(
        Optimum(
            family.design_at(costs.vectors[i]),
            float(costs.values[i]),
            _errors(space, near[i].vectors),
        )
        for i in keep
        if not i or costs.means[i]  # paying nothing is no design to set beside the best
    )

    # What is left of a perfect hedge is judged against the penalty on a typical amount.
    sides = [side for side in space.cost.objective.sides if math.isinf(side.penalty.barrier)]
    size = costs.values[0] + 1e-4 * max((side.penalty(space.unit) for side in sides), default=0.0)
    value, error = Result(costs.values[0], costs.errors[0], 2 * size).deliver(
        "the objective", family.risk.rtol, True
    )
    at_bound = _at_bound(space, costs.vectors[0], costs.means[0])
    if space.cost.steepest < 1.001 * costs.vectors[0, -1] and space.scale_is_open:
        at_bound = (*at_bound, "scale")
        warn(
            f"the scale stopped at {space.cost.steepest:.6g}, beyond which the overpayment penalty "
            "is too close to infinite to be computed; the optimum may be up to 7% higher"
        )
    contract = Contract(family.risk, optima[0].design)
    return Price(contract, value, error, optima[0].errors, optima, at_bound, problem)


def _around(found: Found) -> Costs:
    """The design of a minimum, then those at the ends of its axes of doubt."""
    space, (x, _, axes, _) = found
    return space.costs(clip(x + np.concatenate([0 * x[None], axes, -axes]), space.low, space.high))


def _errors(space: Space, vectors: Floats) -> dict[str, float]:
    spread = np.abs(vectors - vectors[0]).max(axis=0) + space.family.risk.rtol * np.abs(vectors[0])
    return {space.family.names[i]: float(spread[i]) for i in space.open}


def _apart(costs: Costs) -> Sequence[int]:
    """Under constraints the path between two designs need not be open, so only values count."""
    return [0, *(1 + np.flatnonzero(np.diff(costs.values) > 1e-6 * costs.values[1:]))]


def _at_bound(space: Space, vector: Floats, mean: float) -> tuple[str, ...]:
    family, position = space.family, vector.copy()
    position[-1] = mean / space.unit
    low, high = space.limits
    reach = 1e-8 * np.minimum(high - low, np.abs(position) + 1e-1)
    stopped = (position - low <= reach) | (high - position <= reach)
    knots = vector[: family.knots]
    touching = np.abs(np.diff(knots)) <= 1e-8 * np.abs(knots[1:]) + 1e-40
    stopped[: family.knots] |= np.append(touching, False) | np.append(False, touching)
    if space.normalises:
        stopped[family.knots + vector[family.knots : -1].argmax()] = False
    return tuple(family.names[i] for i in space.open if stopped[i])
