"""Pricing: the open parameters that minimise a penalty on the two-sided basis.

The objective is the paper's equation 1 plus its budget term, μ · |E[P] − target|. That term has a
kink, at which the minimum often lies. So the designs that are exactly on the budget are searched
first, and then, if the budget is soft, those off it.
"""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.readings import as_only_index, require_damage_units, resolve
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import DivergenceError, InfeasibleError
from natpar_analytic._model import checks
from natpar_analytic._model.combined import CombinedDesign, MultiTrigger
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._numerics.arrays import clip
from natpar_analytic._numerics.estimate import record_error, recording_errors
from natpar_analytic._numerics.minimise import Minimum, Start
from natpar_analytic._pricing.calibration import solve_for_mean
from natpar_analytic._pricing.combined.solve import best_combined, is_long_table
from natpar_analytic._pricing.constrained import constrained_search, explain_constraints
from natpar_analytic._pricing.design_family import DesignFamily
from natpar_analytic._pricing.knot_levels import KnotLevels
from natpar_analytic._pricing.objective import Cost
from natpar_analytic._pricing.optima import Optimum, Price, Problem, best_of, results_of
from natpar_analytic._pricing.search import SAME, GridSearch, search
from natpar_analytic._pricing.space import Space
from natpar_analytic._pricing.trials import Trials
from natpar_analytic._warn import called_by_user

DEFAULT_OBJECTIVE = Objective()

# Steps off the budget, in lengths of a coordinate. A gain may show only close by or far off.
_OFF_THE_BUDGET = np.array([1e-5, 1e-3, 0.03, 0.5, -1e-5, -1e-3, -0.03, -0.5])


def price(
    risk: Risk,
    design: Design,
    objective: Objective = DEFAULT_OBJECTIVE,
    *,
    constraints: Iterable[Constraint] = (),
) -> Price:
    """Choose the design's open parameters to minimise the objective, within the constraints.

    This is the paper's equation 1. The method is a grid search over quantiles of the reading, then
    a local search from the grid's best points. No search can prove that its optimum is global.

    Parameters
    ----------
    risk : Risk, SeasonTable or EventTable
        What is to be hedged.
    design : design
        Such as ``Ramp(scale=80)``. Each parameter left as None is chosen. A design with nothing
        open is only evaluated.
    objective : Objective, optional
        The penalties and the budget. The default is the mean absolute basis, halved, among the
        designs with E[P] = E[Y].
    constraints : Constraint or iterable of Constraint, optional
        Limits on any figures of the contract.

    Returns
    -------
    Price
        The best contract, its objective, the numerical errors, and any other local optima.

    Raises
    ------
    DivergenceError
        If the objective is infinite for every design.
    InfeasibleError
        If no design meets the budget or the constraints. It says what can be attained.

    See Also
    --------
    calibrate : The one parameter that makes a design neutral.
    ideal_payout : The best payout of any shape.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, PowerDamage, Power
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(90))
    >>> best = price(risk, Binary(), Objective(shortfall=Power(2), overpayment=Power(2), budget=0))
    >>> round(best.contract.design.trigger, 6), round(best.contract.design.scale, 4)
    (0.333333, 60.0)
    """
    best = solve(risk, design, objective, constraints, thorough=False)
    if called_by_user():
        check_contract(best.contract._engine)
    return best


def solve(
    risk: Risk,
    design: Design,
    objective: Objective,
    constraints: Iterable[Constraint],
    *,
    thorough: bool,
) -> Price:
    """`price`. If ``thorough``, it also seeks the worse local optima along the constraints."""
    design = resolve("price", risk, design)
    checks.instance("price: objective", objective, Objective, "an Objective")
    with recording_errors(quiet=False):  # the trial designs' figures are no part of the answer
        best = _by_kind(Problem(risk, design, objective, as_constraints(constraints)), thorough)
    for result in results_of(best):
        record_error(result)
    return best


def as_constraints(constraints: Iterable[Constraint]) -> tuple[Constraint, ...]:
    """The constraints as a tuple. One may stand alone."""
    limits = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
    for limit in limits:
        checks.instance("price: each of the constraints", limit, Constraint, "a Constraint")
    return limits


def _by_kind(problem: Problem, thorough: bool) -> Price:
    """Price a combined or a capped design by a general search, and any other on its one index."""
    design, simple = problem.design, partial(_by_kind, thorough=thorough)
    if isinstance(design, MultiTrigger) and design.is_one_leg and not problem.constraints:
        best = simple(replace(problem, design=design.legs[0]))
        return _restated(best, problem, "legs[0].")
    if isinstance(design, CombinedDesign) or design.capped_at_loss or is_long_table(problem.risk):
        return best_combined(problem, simple)
    risk, design = as_only_index(problem.risk, design)
    best = _solve(replace(problem, risk=risk, design=design), thorough)
    return best if risk is problem.risk else _restated(best, problem, "")


def _restated(best: Price, problem: Problem, prefix: str) -> Price:
    """The price of an equal problem, whose parameters have here this prefix to their names."""

    def renamed(values: Mapping[str, Any]) -> dict[str, Any]:
        return {prefix + name: value for name, value in values.items()}

    optima = tuple(
        Optimum(problem.design.with_parameters(renamed(design.parameters())), x, renamed(errors))
        for design, x, errors in best.optima
    )
    at_bound = tuple(prefix + name for name in best.at_bound)
    contract = Contract(problem.risk, optima[0].design)
    return Price(contract, best.objective, best.error, optima[0].errors, optima, at_bound, problem)


def _solve(problem: Problem, thorough: bool) -> Price:
    """Search on the budget, then off it, then along any constraint that the best design breaks."""
    design, objective, limits = problem.design, problem.objective, problem.constraints
    cost = Cost(DesignFamily(problem.risk, design), objective)
    levels = KnotLevels(cost.family)
    binding, free = Space(cost, levels, binding=True), Space(cost, levels, binding=False)
    is_soft = math.isfinite(objective.budget)
    if not is_soft and len(design.open) == 1:
        solve_for_mean(cost.family, cost.target)  # it explains a failure best
    require_damage_units(design)

    # The budget is an exact penalty if it costs more than any rescaling of the payout could save.
    steepest = max(side.weight * side.penalty.steepest_slope for side in objective.sides)
    is_exact = design.scale is None and objective.budget >= steepest > 0 and not limits
    free_grid = GridSearch(free) if is_soft and not is_exact else None
    is_left = free_grid and not limits and free_grid.leaves_the_budget()

    grids: list[GridSearch] = []
    on_budget: list[Minimum] = []
    if not is_soft or (objective.budget > 0 and design.open and not is_left):
        grids.append(GridSearch(binding))
        on_budget = search(grids[-1]) + _with_last_fraction_at_an_end(binding)
        on_budget = sorted(filter(binding.allows, on_budget), key=lambda minimum: minimum.value)
    found = [(binding, minimum) for minimum in on_budget]
    if free_grid or (is_soft and not on_budget):
        grids.append(free_grid or GridSearch(free))
        extra = _off_the_budget(grids[-1], on_budget, binding) if on_budget else None
        found += [(free, minimum) for minimum in search(grids[-1], extra) if free.allows(minimum)]
    if not found:
        raise _explain_ruled_out(grids[-1].space, free)

    if limits:
        trials = {grid.space: Trials(grid.space, limits) for grid in grids}
        best = min((minimum for _, minimum in found), key=lambda minimum: minimum.value)
        found = [(space, minimum) for space, minimum in found if trials[space].keeps(minimum)]
        if not any(minimum is best for _, minimum in found):
            for grid in grids:
                along = constrained_search(grid, trials[grid.space], thorough=thorough)
                found += [(grid.space, minimum) for minimum in along if grid.space.allows(minimum)]
        if not found:
            raise explain_constraints(list(trials.values()))
    return best_of(found, grids[-1].space, problem)


def _off_the_budget(grid: GridSearch, minima: list[Minimum], binding: Space) -> list[Start]:
    """Starts beside those minima on the budget that would gain by leaving it.

    A design leaves it by a change of its scale, or of one other parameter at the same scale.
    """
    free, on_budget = grid.space, binding.costs(np.array([minimum.x for minimum in minima]))
    starts = [grid.start_at(x) for x in free.locate(on_budget)]
    moves = np.kron(np.eye(len(free.columns)), _OFF_THE_BUDGET[:, None])
    beside = np.array([clip(s.x + moves * s.length, s.low, s.high) for s in starts])
    if free.has_mean and len(free.columns) > 1:
        shaped = beside[:, : -len(_OFF_THE_BUDGET)]
        scales = free.scales(shaped.reshape(-1, moves.shape[1])).reshape(len(starts), -1)
        with np.errstate(all="ignore"):
            means = np.nan_to_num(shaped[:, :, -1] * on_budget.vectors[:, -1:] / scales)
        shaped[:, :, -1] = clip(means, free.low[-1], free.high[-1])
    values = free.values(beside.reshape(-1, moves.shape[1])).reshape(len(starts), -1)
    return [
        start._replace(x=points[own.argmin()])
        for start, points, own, value in zip(starts, beside, values, on_budget.values, strict=True)
        if own.min() < value * (1 - SAME / 100)
    ]


def _with_last_fraction_at_an_end(space: Space) -> list[Minimum]:
    """Minima at which the fraction that is solved for is 0 or 1.

    Such a bound is a slanting barrier in the other coordinates, along which a search may stall.
    So each end is priced as a design of its own, with one parameter fewer.
    """
    family, among_others = space.family, space.solves and len(space.open) > 1
    if not among_others or space.scale_is_open or space.open[-1] < family.knots:
        return []
    objective, found = replace(space.cost.objective, budget=math.inf), []
    for end in (0.0, 1.0):
        with suppress(InfeasibleError, DivergenceError):
            design = family.design.with_parameters({family.design.open[-1]: end})
            best = price(family.risk, design, objective)
            x, errors = best.contract.design.vector()[space.columns], list(best.errors.values())
            found.append(Minimum(x, space.values(x[None])[0], np.diag(errors), True))
    return found


def _explain_ruled_out(space: Space, free: Space) -> InfeasibleError | DivergenceError:
    """The error for a space in which every design misses the budget or has no finite objective."""
    design, target = space.family.design, space.cost.target.value
    vectors = free.costs(GridSearch(free).points).vectors
    if free.scale_is_open:
        vectors[:, -1] = 1.0
    means = space.family.mean_payout(vectors).value
    if free.scale_is_open and not means.any():
        return InfeasibleError(f"{design} never pays, so it cannot pay a mean of {target:.6g}")
    if space.binding and not space.scale_is_open and not space.budget_was_met:
        if not design.open:
            return InfeasibleError(
                f"{design} has a mean payout of {means[0]:.10g}, but the budget binds it to "
                f"{target:.10g}. Leave a parameter open, or make the budget soft"
            )
        below, above = means[means < target], means[means > target]
        reach = f"runs from {means.min():.6g} to {means.max():.6g}"
        if len(below) and len(above):
            reach = f"moves in steps, and comes closest at {below.max():.6g} and {above.min():.6g}"
        return InfeasibleError(
            f"no {' and '.join(design.open)} give {design} a mean payout of {target:.6g}: its "
            f"mean payout {reach}. Change the scale, leave it open, or make the budget soft"
        )
    penalties = " and ".join(f"{s.name} penalty {s.penalty}" for s in space.cost.objective.sides)
    return DivergenceError(
        f"with the {penalties}, the objective is infinite or too large for every design "
        f"{'that meets the budget ' * space.binding}of the form {design}. Raise the "
        "barrier's cap, lower the layer's limit, or use a penalty that grows more slowly"
    )
