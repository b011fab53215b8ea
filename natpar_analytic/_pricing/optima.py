"""The result of pricing: the best contract, the other local optima, and their errors."""

import math
from collections.abc import Mapping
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
from natpar_analytic._numerics.minimise import Minimum
from natpar_analytic._pricing.objective import Costs
from natpar_analytic._pricing.search import SAME
from natpar_analytic._pricing.space import Space

# Two minima are one if the objective never rises at these shares of the way between them.
_BETWEEN = np.array([0.02, 0.25, 0.5, 0.75])[:, None, None]

# Under constraints that way may be barred, so minima are one if their values agree to this.
_SAME_VALUE = 1e-6

# What is left of a perfect hedge is judged against this share of the penalty on a typical amount.
_LEAST_OBJECTIVE = 1e-4

# A parameter is at a bound if it is this close, relatively: about the error of a smooth minimum.
_AT_BOUND = 1e-8


class Optimum(NamedTuple):
    """A design that no nearby design improves on, as listed in `Price.optima`.

    Attributes
    ----------
    design : design
        The design, with a number for every parameter.
    objective : float
        Its objective.
    errors : mapping of str to float
        The numerical error of each parameter that was open.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, PowerDamage, price
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(100))
    >>> design, objective, errors = price(risk, Binary(scale=100)).optima[0]
    >>> round(design.trigger, 6), round(objective, 6), list(errors)
    (0.5, 12.5, ['trigger'])
    """

    design: Design
    objective: float
    errors: Mapping[str, float]

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        show(self, printer)


@dataclass(frozen=True)
class Problem:
    """The arguments of `price`, which a `Price` keeps so that a stress can solve it again."""

    risk: Risk
    design: Design
    objective: Objective
    constraints: tuple[Constraint, ...]


@dataclass(frozen=True)
class Price(Printed):
    """The best contract that `price` found.

    Attributes
    ----------
    contract : Contract
        The risk with the best design.
    objective, error : float
        Its objective, and the numerical error of that.
    errors : mapping of str to float
        The numerical error of each parameter that was open.
    optima : tuple of Optimum
        The distinct local optima that were found, the best first.
    at_bound : tuple of str
        The parameters that stopped at the end of their range.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, PowerDamage, price
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(100))
    >>> best = price(risk, Binary(scale=100))
    >>> round(best.contract.design.trigger, 6), round(best.objective, 6), best.at_bound
    (0.5, 12.5, ())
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


def best_of(found: list[tuple[Space, Minimum]], widest: Space, problem: Problem) -> Price:
    """The price that these minima make, each in its own space. ``widest`` holds them all."""
    # Of equal designs, one that is exactly on the budget is preferred.
    found = sorted(found, key=lambda each: each[1].value * (1 + SAME * (not each[0].binding)))
    near = _around(found)
    costs = Costs(*(np.array([part[0] for part in field]) for field in zip(*near, strict=True)))
    space, family, optima = found[0][0], widest.family, []
    for i in _distinct(widest, costs, constrained=bool(problem.constraints)):
        if not i or costs.means[i]:  # paying nothing is no design to set beside the best
            vector = costs.vectors[i]
            spread = np.abs(near[i].vectors - vector).max(axis=0) + family.risk.rtol * abs(vector)
            errors = {family.names[k]: float(spread[k]) for k in space.open}
            optima.append(Optimum(family.design_at(vector), float(costs.values[i]), errors))

    sides = [side for side in space.cost.objective.sides if math.isinf(side.penalty.barrier)]
    typical = max((side.penalty(space.unit) for side in sides), default=0.0)
    size = costs.values[0] + _LEAST_OBJECTIVE * typical
    if math.isfinite(budget := space.cost.objective.budget) and costs.means[0] != space.unit:
        size += budget * space.unit  # that term is a difference of two means
    least = Result(costs.values[0], costs.errors[0], 2 * size)
    value, error = least.deliver("the objective", family.risk.rtol, True)
    at_bound = _at_bound(space, costs.vectors[0], costs.means[0])
    if space.cost.steepest < 1.001 * costs.vectors[0, -1] and space.scale_is_open:
        at_bound = (*at_bound, "scale")
        warn(
            f"the scale stopped at {space.cost.steepest:.6g}, beyond which the overpayment penalty "
            "is too close to infinite to be computed; the optimum may be up to 7% higher"
        )
    contract = Contract(family.risk, optima[0].design)
    return Price(contract, value, error, optima[0].errors, tuple(optima), at_bound, problem)


def _around(found: list[tuple[Space, Minimum]]) -> list[Costs]:
    """For each minimum its design, then those at the ends of the axes of its error."""
    near: dict[int, Costs] = {}
    for space in dict.fromkeys(space for space, _ in found):
        points = {
            i: x + np.concatenate([0 * x[None], axes, -axes])
            for i, (own, (x, _, axes, _)) in enumerate(found)
            if own is space
        }
        costs = space.costs(clip(np.concatenate(list(points.values())), space.low, space.high))
        stops = np.cumsum([len(each) for each in points.values()])[:-1]
        parts = zip(*(np.split(field, stops) for field in costs), strict=True)
        near.update(zip(points, map(Costs._make, parts), strict=True))
    return [near[i] for i in range(len(found))]


def _distinct(space: Space, costs: Costs, *, constrained: bool) -> list[int]:
    """Which of these minima, the best first, have a hill between them and each better one."""
    points, values = space.locate(costs), costs.values
    if constrained or len(values) == 1:
        return [0, *(1 + np.flatnonzero(np.diff(values) > _SAME_VALUE * values[1:]))]
    first, second = np.triu_indices(len(values), 1)
    between = points[second] + _BETWEEN * (points[first] - points[second])
    on_segment = space.values(between.reshape(-1, points.shape[1])).reshape(len(_BETWEEN), -1)
    joined = on_segment.max(axis=0) <= values[second] * (1 + 100 * SAME)
    return [i for i in range(len(values)) if not joined[second == i].any()]


def _at_bound(space: Space, vector: Floats, mean: float) -> tuple[str, ...]:
    """The open parameters that are at a limit, or are knots that touch a neighbour."""
    family, position = space.family, vector.copy()
    position[-1] = mean / space.unit
    low, high = space.limits
    # The two small terms give a size to a parameter of zero, and to a knot on the least damage.
    reach = _AT_BOUND * np.minimum(high - low, np.abs(position) + 1e-1)
    stopped = (position - low <= reach) | (high - position <= reach)
    knots = vector[: family.knots]
    touching = np.abs(np.diff(knots)) <= _AT_BOUND * np.abs(knots[1:]) + 1e-40
    stopped[: family.knots] |= np.append(touching, False) | np.append(False, touching)
    if space.normalises:  # the largest fraction is 1 by convention
        stopped[family.knots + vector[family.knots : -1].argmax()] = False
    return tuple(family.names[i] for i in space.open if stopped[i])
