"""A scenario's objective and constraints, in words."""

import math
from collections.abc import Mapping
from typing import Any

from natpar_analytic._io.scenario.constraints import BOUNDS
from natpar_analytic._run.digits import percent, typed, value_text
from natpar_analytic._run.results import Subject
from natpar_analytic._run.wording import AMOUNTS, MEASURES, parameter_name

_POWERS = {1: "its size (linear: no curvature)", 2: "its square", 3: "its cube"}
_PENALTIES = {
    "power": "its size to the power {p}",
    "huber": "half its square up to {delta}, and linear beyond (Huber)",
    "exponential": "exp({kappa} x its size) - 1",
    "barrier": "a log barrier that forbids a size of {cap} or more",
}
_BOUNDS = dict(zip(BOUNDS, ("at least", "at most", "equal to"), strict=True))


def objective_text(objective: Mapping[str, Any], mean: str) -> str:
    """The weight, the curvature, the budget and the load. `mean` names the indemnity's."""
    weight, budget, load = objective["weight"], objective["budget"], objective["load"]
    short, over = _penalty(objective["shortfall"]), _penalty(objective["overpayment"])
    penalties = f"The penalty on a shortfall is {short}, and on an overpayment {over}."
    if short == over:
        penalties = f"The penalty on either is {short}."
    target = f"the indemnity's {mean}, with no load"
    if load:
        target = (
            f"the indemnity's {mean} {'plus' if load > 0 else 'less'} a load of {typed(abs(load))}"
        )
    if math.isinf(budget):
        held = f"The budget is binding: the mean payout must equal {target}."
    elif budget:
        held = (
            f"The budget is soft: the objective rises by {typed(budget)} for each unit by which "
            f"the mean payout misses {target}."
        )
    else:
        unused = f"the load of {typed(load)} has no effect" if load else "there is no load"
        held = f"There is no budget, so the mean payout is free, and {unused}."
    return (
        f"The mean penalty on the basis, with a weight of {typed(weight)} on shortfall and "
        f"{typed(1 - weight)} on overpayment. Lower is better. {penalties} {held}"
    )


def constraint_text(risk: Subject, number: int) -> str:
    """The figure that a constraint limits, and its bounds on this risk."""
    keys = risk.results.inputs["constraints"][number - 1]
    bounds = []
    for key, words in _BOUNDS.items():
        if keys[key] == "indemnity":
            bound = risk.figure("constraint", key, number)
            bounds.append(f"{words} the indemnity's {value_text(bound.value, bound.error)}")
        elif keys[key] is not None:
            bounds.append(f"{words} {typed(keys[key])}")
    return f"{_figure(keys['amount'], keys['measure'], keys['at'])} {' and '.join(bounds)}"


def _penalty(keys: Mapping[str, Any]) -> str:
    numbers = {key: typed(value) for key, value in keys.items() if key != "kind"}
    return _POWERS.get(keys.get("p", 0)) or _PENALTIES[keys["kind"]].format(**numbers)


def _figure(amount: str, measure: str, at: Any) -> str:
    if amount == "design":
        return parameter_name(measure if at is None else f"{measure}[{at - 1}]")
    if amount == "contract":
        return MEASURES[measure]
    match measure:
        case "sf":
            return f"chance of the {AMOUNTS[amount]} exceeding {typed(at)}"
        case "return_level":
            return f"{typed(at)}-year {AMOUNTS[amount]}"
        case "ppf" | "tvar":
            return f"{MEASURES[measure]} {percent(at)} of the {AMOUNTS[amount]}"
    argument = "" if at is None else f" at {typed(at)}"
    return f"{MEASURES[measure]}{argument} of the {AMOUNTS[amount]}"
