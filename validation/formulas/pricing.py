"""Rows for the pricing objective, its optimum and the ideal payout.

An optimum is checked by the slope of the simulated objective there, which must be zero.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import stats

import natpar_analytic as npa
from validation.formulas.rows import Case, Row, estimate, level
from validation.formulas.samples import mean
from validation.portfolio import contracts as regions
from validation.simulator import Floats, mirror

# The relative step of a central difference. Its error, the square of this, is far below the noise.
_STEP = 1e-3
_ZERO = npa.Estimate(0.0, 0.0)

# An ideal payout is read between these damages, or scores of the index: each is a root search.
_DAMAGES, _SCORES = np.linspace(0, 1, 2001), np.linspace(-6, 6, 601)

_SWEPT = ("objective", "payout", "shortfall", "overpayment")

_PENALTIES: dict[str, Callable[[Any, Floats], Floats]] = {
    "Power": lambda f, z: z**f.p,
    "Huber": lambda f, z: np.where(z < f.delta, z * z / 2, f.delta * (z - f.delta / 2)),
    "Exponential": lambda f, z: np.expm1(f.kappa * z),
    "Barrier": lambda f, z: -np.log(1 - z / f.cap),
    "function": lambda f, z: f(z),
}


def cost(objective: npa.Objective, owed: Floats, paid: Floats) -> Floats:
    """The paper's equations 1 and 2 on a sample. A binding budget is a condition, not a term."""
    short, over = (
        mean(_PENALTIES[type(penalty).__name__](penalty, np.maximum(side, 0)))
        for penalty, side in (
            (objective.shortfall, owed - paid),
            (objective.overpayment, paid - owed),
        )
    )
    budget = objective.budget if math.isfinite(objective.budget) else 0
    missed = np.abs(mean(paid - owed) - objective.load)
    return objective.weight * short + (1 - objective.weight) * over + budget * missed


def slope_row(objective: npa.Objective, design: Any, parameter: str) -> Row:
    """The slope in the parameter's logarithm. On a binding budget the scale moves to keep it."""

    def slope(owed: Floats, reading: Floats) -> Floats:
        costs = []
        for factor in (1 + _STEP, 1 - _STEP):
            paid = replace(design, **{parameter: factor * getattr(design, parameter)}).pay(reading)
            if math.isinf(objective.budget):
                paid *= np.expand_dims((mean(owed) + objective.load) / mean(paid), -1)
            costs.append(cost(objective, owed, paid))
        return (costs[0] - costs[1]) / (2 * _STEP)

    name = f"slope in the {parameter} at {getattr(design, parameter):.6g}"
    return Row(name, "Price.contract", _ZERO, estimate(slope, "indemnity", f"readings.{design.on}"))


def _cost_row(name: str, covers: str, exact: npa.Estimate, objective: npa.Objective) -> Row:
    return Row(name, covers, exact, estimate(partial(cost, objective), "indemnity", "payout"))


def priced(name: str, risk: npa.Risk, design: Any, objective: npa.Objective) -> Case:
    best = npa.price(risk, design, objective)
    twin = mirror(best.contract)
    exact = npa.Estimate(best.objective, best.error)
    rows = [_cost_row("price: objective (equations 1 and 2)", "price", exact, objective)]
    binding = math.isinf(objective.budget)
    free = [parameter for parameter in design.open if not (binding and parameter == "scale")]
    rows += [slope_row(objective, twin.design, parameter) for parameter in free]
    if binding:
        load = estimate(lambda basis: -mean(basis), "basis")
        rows.append(Row("price: E[P] − E[Y]", "price", npa.Estimate(objective.load, 0.0), load))
    return Case(f"pricing, {name}", twin, rows, [best, objective])


def ideal_case(
    name: str, risk: npa.Risk, objective: npa.Objective, on: Literal["damage", "index"] = "damage"
) -> Case:
    ideal, twin, readings = npa.ideal_payout(risk, objective, on=on), mirror(risk), _DAMAGES
    if on == "index":
        readings = (twin.index.distribution if twin.index else twin.hazard).index(_SCORES)
    curve = np.asarray(ideal(readings))

    def paid(seasons: Any) -> Floats:
        return np.interp(getattr(seasons.readings, on), readings, curve)

    def slope(owed: Floats, pay: Floats) -> Floats:
        more, less = (cost(objective, owed, pay * (1 + step)) for step in (_STEP, -_STEP))
        return (more - less) / (2 * _STEP)

    exact = npa.Estimate(ideal.objective, ideal.error)
    measure = estimate(partial(cost, objective), "indemnity", paid)
    rows = [
        Row("objective", "ideal_payout", exact, measure),
        Row("mean", "IdealPayout.mean", npa.Estimate(ideal.mean, 0.0), estimate(mean, paid)),
    ]
    if math.isfinite(objective.budget):
        rows.append(Row("slope in size", "ideal_payout", _ZERO, estimate(slope, "indemnity", paid)))
    return Case(f"ideal payout, {name}", twin, rows, [objective])


def _constrained(risk: npa.Risk) -> Case:
    cap = npa.Constraint(lambda c: c.payout.ppf(0.995), at_most=35)
    best = npa.price(risk, npa.Continuous(), constraints=[cap])
    row = Row("the capped payout.ppf(0.995)", "price", npa.Estimate(35, 0), level("payout", 0.995))
    return Case("pricing, constrained", mirror(best.contract), [row], [cap])


def _swept(risk: npa.Risk, objective: npa.Objective) -> Iterator[Case]:
    table = npa.trade_off(risk, npa.Binary(0.6), objective, weight=[0.5, 0.9])
    for weight, line in zip(table.index, table.to_dict("records"), strict=True):
        exact = {key: npa.Estimate(line[key], line[f"{key}_error"]) for key in _SWEPT}
        tilted = replace(objective, weight=weight)
        twin = mirror(npa.Contract(risk, npa.Binary(0.6, line["scale"])))
        rows = [
            _cost_row("objective", "trade_off", exact.pop("objective"), tilted),
            *(Row(key, "trade_off", value, estimate(mean, key)) for key, value in exact.items()),
            slope_row(tilted, twin.design, "scale"),
        ]
        yield Case(f"trade-off, weight {weight:g}", twin, rows)


def cases() -> Iterator[Case]:
    r1 = regions()[0].risk
    capped = npa.Risk(
        stats.norm(25.5, 2.6), npa.FrostDamage(), npa.Gamma(100, 0.4), npa.Layer(30, 90)
    )
    squares = npa.Objective(0.5, npa.Power(2), npa.Power(2), budget=0)
    tilted = npa.Objective(0.8, npa.Power(2), budget=3)
    given = npa.Ramp(0.3, 0.9, 60)
    problems = {
        "R1, linear": (r1, npa.Continuous(), npa.Objective()),
        "R1, square on shortfall": (r1, npa.Continuous(), tilted),
        "squares, free budget": (capped, npa.Ramp(exit=1), squares),
        "Huber, loaded": (capped, npa.Continuous(), npa.Objective(0.7, npa.Huber(10), load=2)),
        "exponential and barrier": (
            capped,
            given,
            npa.Objective(0.6, npa.Exponential(0.03), npa.Barrier(75), budget=0),
        ),
        "broken power and own function": (
            capped,
            given,
            npa.Objective(0.4, npa.Power(1.5), lambda z: z * np.log1p(z), budget=0),
        ),
    }
    for name, problem in problems.items():
        yield priced(name, *problem)
    yield _constrained(r1)
    yield from _swept(capped, squares)
    yield ideal_case("linear, binding budget", r1, npa.Objective())
    yield ideal_case("square on shortfall", r1, tilted)
    yield ideal_case("squares, with a limit", capped, squares)
