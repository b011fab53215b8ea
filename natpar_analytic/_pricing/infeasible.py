"""Why no design would do, and what can be attained instead."""

import math

import numpy as np

from natpar_analytic._errors import DivergenceError, InfeasibleError
from natpar_analytic._model.objective import Constraint
from natpar_analytic._pricing.constrained import Trials
from natpar_analytic._pricing.grid_search import survey
from natpar_analytic._pricing.space import Space


def explain_ruled_out(space: Space, free: Space) -> InfeasibleError | DivergenceError:
    """The error for a space in which every design misses the budget or has no finite objective."""
    family, target = space.family, space.cost.target.value
    costs = free.costs(survey(free).points)
    if free.scale_is_open:
        costs.vectors[:, -1] = 1.0
    means = family.mean_payout(costs.vectors).value
    if free.scale_is_open and not means.any():
        return InfeasibleError(
            f"{family.design} never pays, so it cannot pay a mean of {target:.6g}"
        )
    if space.binding and not space.scale_is_open and not space.budget_was_met:
        if not family.design.open:
            return InfeasibleError(
                f"{family.design} has a mean payout of {means[0]:.10g}, but the budget binds it to "
                f"{target:.10g}. Leave a parameter open, or make the budget soft"
            )
        below, above = means[means < target], means[means > target]
        attainable = f"runs from {means.min():.6g} to {means.max():.6g}"
        if len(below) and len(above):
            attainable = (
                f"moves in steps, and comes closest at {below.max():.6g} and {above.min():.6g}"
            )
        return InfeasibleError(
            f"no {' and '.join(family.design.open)} give {family.design} a mean payout of "
            f"{target:.6g}: its mean payout {attainable}. Change the scale, leave it open, or make "
            "the budget soft"
        )
    penalties = " and ".join(f"{s.name} penalty {s.penalty}" for s in space.cost.objective.sides)
    return DivergenceError(
        f"with the {penalties}, the objective is infinite or too large for every design "
        f"{'that meets the budget ' * space.binding}of the form {family.design}. Raise the "
        "barrier's cap, lower the layer's limit, or use a penalty that grows more slowly"
    )


def explain_constraints(searches: list[Trials]) -> InfeasibleError:
    """The error for constraints that no design was found to keep."""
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

    nearest = min(tried, key=lambda trial: trial.violation)
    lines = []
    for position, constraint in enumerate(constraints):
        figures = [t.figures[position] for t in tried if not math.isnan(t.figures[position])]
        low, high = min(figures, default=math.nan), max(figures, default=math.nan)
        attainable = f"is {low:.6g}" if low == high else f"runs from {low:.6g} to {high:.6g}"
        if len(constraints) > 1 and low != high:
            attainable += f", and is {nearest.figures[position]:.6g} in the closest design"
        lines.append(
            f"{_name(constraint, position)} must be {_wanted(constraint)}, and {attainable}"
        )
    return InfeasibleError(f"{opening}. Among the designs tried, {'; '.join(lines)}")


def _name(constraint: Constraint, position: int) -> str:
    name = getattr(constraint.figure, "__name__", "<lambda>")
    return f"constraint {position + 1}" if name == "<lambda>" else name


def _wanted(constraint: Constraint) -> str:
    bounds = {
        "": constraint.equal,
        "at least ": constraint.at_least,
        "at most ": constraint.at_most,
    }
    return " and ".join(f"{word}{b:.6g}" for word, b in bounds.items() if b is not None)
