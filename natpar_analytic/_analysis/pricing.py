"""Pricing: the open parameters that minimise a penalty on the two-sided basis."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from natpar_analytic._analysis.calibration import solve_for_mean
from natpar_analytic._analysis.constrained import Trials, constrained_search
from natpar_analytic._analysis.cost import RULED_OUT, Cost, Costs
from natpar_analytic._analysis.family import Family
from natpar_analytic._analysis.infeasible import explain_constraints, explain_ruled_out
from natpar_analytic._analysis.levels import Levels
from natpar_analytic._analysis.search import SAME, Found, distinct, search
from natpar_analytic._analysis.space import Space
from natpar_analytic._analysis.survey import Survey, survey
from natpar_analytic._laws.contract import Contract
from natpar_analytic._laws.readings import require_damage_units, resolve
from natpar_analytic._laws.risk import Risk
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.minimise import Minimum, Start

DEFAULT_OBJECTIVE = Objective()


class Optimum(NamedTuple):
    """A design that no nearby design improves on, and its objective."""

    design: Design
    objective: float


@dataclass(frozen=True)
class Price:
    """The best contract that `price` found.

    ``error`` is the numerical error of ``objective``. ``errors`` has, for each parameter that was
    open, how far it can move without a change in the objective that rounding would not hide.
    ``optima`` lists the distinct local optima that were found, the best first. ``at_bound`` names
    the parameters that stopped at the end of their range.
    """

    contract: Contract
    objective: float
    error: float
    errors: Mapping[str, float]
    optima: tuple[Optimum, ...]
    at_bound: tuple[str, ...]


def price(
    risk: Risk,
    design: Design,
    objective: Objective = DEFAULT_OBJECTIVE,
    *,
    constraints: Iterable[Constraint] = (),
) -> Price:
    """Choose the design's open parameters to minimise the objective, within the constraints.

    The search is a grid over quantiles of the reading, then local refinement of its best hollows.
    It raises `DivergenceError` if the objective is infinite for every design, and
    `InfeasibleError` if no design meets the budget or the constraints. A design with nothing open
    is only evaluated.

    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, PowerDamage, Power
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(90))
    >>> best = price(risk, Binary(), Objective(shortfall=Power(2), overpayment=Power(2), budget=0))
    >>> round(best.contract.design.trigger, 6), round(best.contract.design.scale, 4)
    (0.333333, 60.0)
    """
    design = resolve("price", risk, design)
    checks.instance("price: objective", objective, Objective, "an Objective")
    limits = as_constraints(constraints)
    cost = Cost(Family(risk, design), objective)
    levels = Levels(cost.family)
    binding, free = Space(cost, levels, binding=True), Space(cost, levels, binding=False)
    if math.isinf(objective.budget) and len(design.open) == 1:
        solve_for_mean(cost.family, cost.target)  # it explains a failure best
    require_damage_units(design)

    stages: list[tuple[Space, Survey, list[Minimum]]] = []
    if math.isinf(objective.budget) or (objective.budget > 0 and design.open):
        grid = survey(binding)
        stages.append((binding, grid, search(binding, grid)))
    if math.isfinite(objective.budget) and (limits or not _budget_is_exact(design, objective)):
        grid = survey(free)
        extra = _off_the_kink(free, grid, stages[0][2], binding) if stages else None
        stages.append((free, grid, search(free, grid, extra)))
    if all(minimum.value >= RULED_OUT for *_, minima in stages for minimum in minima):
        raise explain_ruled_out(stages[-1][0], free)

    found, tried = [], []
    for space, grid, minima in stages:
        if limits:
            tried.append(Trials(space, limits))
            minima = constrained_search(tried[-1], grid, minima)
        found += [Found(space, minimum) for minimum in minima if minimum.value < RULED_OUT]
    if not found:
        raise explain_constraints(tried)
    return _report(found, stages[-1][0], constrained=bool(limits))


def as_constraints(constraints: Iterable[Constraint]) -> list[Constraint]:
    """The constraints as a list. One may stand alone."""
    limits = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for limit in limits:
        checks.instance("price: each of the constraints", limit, Constraint, "a Constraint")
    return limits


def _budget_is_exact(design: Design, objective: Objective) -> bool:
    """Whether a soft budget costs more than any rescaling of the payout could save."""
    steepest = max(side.weight * side.penalty._steepest for side in objective._sides)
    return design.scale is None and objective.budget >= steepest


def _off_the_kink(free: Space, grid: Survey, minima: list[Minimum], binding: Space) -> list[Start]:
    """Starts beside those minima on the budget that would gain by leaving it."""
    allowed = [minimum for minimum in minima if minimum.value < RULED_OUT]
    if not allowed:
        return []
    on_budget = binding.costs(np.array([minimum.x for minimum in allowed]))
    starts = [grid.start_at(free, x) for x in free.locate(on_budget)]
    steps = np.array([1e-5, 1e-3, 0.03, 0.5])
    moves = np.zeros((2 * len(steps), len(free.columns)))
    moves[:, -1] = np.append(steps, -steps)
    beside = np.array([clip(s.x + moves * s.length, s.low, s.high) for s in starts])
    values = free.values(beside.reshape(-1, moves.shape[1])).reshape(len(starts), -1)
    return [
        start._replace(x=points[own.argmin()])
        for start, points, own, value in zip(starts, beside, values, on_budget.values, strict=True)
        if own.min() < value * (1 - SAME / 100)
    ]


def _report(found: list[Found], widest: Space, *, constrained: bool) -> Price:
    # Of equal designs, one that is exactly on the budget is preferred.
    found.sort(key=lambda f: f.minimum.value * (1 + SAME * (not f.space.binding)))
    space, best = found[0]
    family = space.family
    around = clip(
        best.x + np.concatenate([0 * best.x[None], best.axes, -best.axes]), space.low, space.high
    )
    near = space.costs(around)
    rows = [near, *(f.space.costs(f.minimum.x[None]) for f in found[1:])]
    costs = Costs(*(np.array([part[0] for part in field]) for field in zip(*rows, strict=True)))
    keep = (
        distinct(widest, widest.locate(costs), costs.values) if not constrained else _apart(costs)
    )
    optima = tuple(
        Optimum(family.design_at(costs.vectors[i]), float(costs.values[i])) for i in keep
    )

    size = costs.values[0] + 1e-4 * np.max(
        [
            side.penalty(space.unit)
            for side in space.cost.objective._sides
            if math.isinf(side.penalty._wall)
        ],
        initial=0,
    )
    value, error = Result(costs.values[0], costs.errors[0], 2 * size).deliver(
        "the objective", family.risk.rtol, True
    )
    spread = np.abs(near.vectors - near.vectors[0]).max(axis=0) + family.risk.rtol * np.abs(
        near.vectors[0]
    )
    return Price(
        contract=Contract(family.risk, optima[0].design),
        objective=value,
        error=error,
        errors={family.names[i]: float(spread[i]) for i in space.open},
        optima=optima,
        at_bound=_at_bound(space, costs.vectors[0], costs.means[0]),
    )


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
    touching = np.abs(np.diff(knots)) <= 1e-8 * np.abs(knots[1:])
    stopped[: family.knots] |= np.append(touching, False) | np.append(False, touching)
    if space.normalises:
        stopped[family.knots + vector[family.knots : -1].argmax()] = False
    return tuple(family.names[i] for i in space.open if stopped[i])
