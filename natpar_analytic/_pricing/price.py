"""Pricing: the open parameters that minimise a penalty on the two-sided basis."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.readings import require_damage_units, resolve
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import DivergenceError, InfeasibleError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._numerics.arrays import clip
from natpar_analytic._numerics.estimate import record_error, recording_errors
from natpar_analytic._numerics.minimise import Minimum, Start
from natpar_analytic._pricing.calibration import solve_for_mean
from natpar_analytic._pricing.constrained import Trials, constrained_search
from natpar_analytic._pricing.design_family import DesignFamily
from natpar_analytic._pricing.grid_search import Survey, survey
from natpar_analytic._pricing.infeasible import explain_constraints, explain_ruled_out
from natpar_analytic._pricing.knot_levels import Levels
from natpar_analytic._pricing.objective import Cost
from natpar_analytic._pricing.optima import Price, Problem, best_of, results_of
from natpar_analytic._pricing.search import SAME, Found, search
from natpar_analytic._pricing.space import Space
from natpar_analytic._warn import called_by_user

DEFAULT_OBJECTIVE = Objective()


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
    with recording_errors(quiet=False):  # the trial designs' figures are no part of the answer
        best = _solve(Problem(risk, design, objective, tuple(as_constraints(constraints))))
    for result in results_of(best):
        record_error(result)
    if called_by_user():
        check_contract(best.contract._engine)
    return best


def _solve(problem: Problem) -> Price:
    risk, design, objective = problem.risk, problem.design, problem.objective
    limits = list(problem.constraints)
    cost = Cost(DesignFamily(risk, design), objective)
    levels = Levels(cost.family)
    binding, free = Space(cost, levels, binding=True), Space(cost, levels, binding=False)
    if math.isinf(objective.budget) and len(design.open) == 1:
        solve_for_mean(cost.family, cost.target)  # it explains a failure best
    require_damage_units(design)

    stages: list[tuple[Space, Survey, list[Minimum]]] = []
    on_budget: list[Minimum] = []
    if math.isinf(objective.budget) or (objective.budget > 0 and design.open):
        grid = survey(binding)
        on_budget = search(binding, grid) + _with_last_fraction_at_an_end(binding)
        on_budget = sorted(filter(binding.allows, on_budget), key=lambda minimum: minimum.value)
        stages.append((binding, grid, on_budget))
    if math.isfinite(objective.budget) and (
        limits or not (on_budget and _budget_is_exact(design, objective))
    ):
        grid = survey(free)
        extra = _off_the_kink(free, grid, on_budget, binding) if on_budget else None
        stages.append((free, grid, list(filter(free.allows, search(free, grid, extra)))))
    found = [Found(space, minimum) for space, _, minima in stages for minimum in minima]
    if not found:
        raise explain_ruled_out(stages[-1][0], free)

    if limits:
        trials = {space: Trials(space, limits) for space, *_ in stages}
        best = min(found, key=lambda each: each.minimum.value)
        found = [each for each in found if trials[each.space].keeps(each.minimum.x)]
        if not any(each is best for each in found):
            for space, grid, _ in stages:
                minima = filter(space.allows, constrained_search(trials[space], grid))
                found += [Found(space, minimum) for minimum in minima]
        if not found:
            raise explain_constraints(list(trials.values()))
    return best_of(found, stages[-1][0], problem)


def as_constraints(constraints: Iterable[Constraint]) -> list[Constraint]:
    """The constraints as a list. One may stand alone."""
    limits = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for limit in limits:
        checks.instance("price: each of the constraints", limit, Constraint, "a Constraint")
    return limits


def _budget_is_exact(design: Design, objective: Objective) -> bool:
    """Whether a soft budget costs more than any rescaling of the payout could save."""
    steepest = max(side.weight * side.penalty.steepest_slope for side in objective.sides)
    return design.scale is None and objective.budget >= steepest


def _off_the_kink(free: Space, grid: Survey, minima: list[Minimum], binding: Space) -> list[Start]:
    """Starts beside those minima on the budget that would gain by leaving it."""
    on_budget = binding.costs(np.array([minimum.x for minimum in minima]))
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


def _with_last_fraction_at_an_end(space: Space) -> list[Minimum]:
    """Minima at which the fraction that is solved for is 0 or 1.

    Such a bound is a slanting wall in the other coordinates, along which a search may stall.
    """
    family = space.family
    if (
        not space.solves
        or space.scale_is_open
        or len(space.open) < 2
        or space.open[-1] < family.knots
    ):
        return []
    objective, found = replace(space.cost.objective, budget=math.inf), []
    for end in (0.0, 1.0):
        with suppress(InfeasibleError, DivergenceError):
            best = price(
                family.risk,
                family.design.with_parameters({family.names[space.open[-1]]: end}),
                objective,
            )
            x = best.contract.design.vector()[space.columns]
            found.append(
                Minimum(x, space.values(x[None])[0], np.diag(list(best.errors.values())), True)
            )
    return found
