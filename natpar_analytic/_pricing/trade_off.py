"""The trade-off between shortfall and overpayment, as the objective's weight or exponent varies."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import DivergenceError, InfeasibleError, InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._model.penalty import Power
from natpar_analytic._pricing.optima import Price
from natpar_analytic._pricing.price import DEFAULT_OBJECTIVE, as_constraints, price

if TYPE_CHECKING:
    import pandas


def trade_off(
    risk: Risk,
    design: Design,
    objective: Objective = DEFAULT_OBJECTIVE,
    *,
    weight: Iterable[float] | None = None,
    exponent: Iterable[float] | None = None,
    constraints: Iterable[Constraint] = (),
) -> "pandas.DataFrame":
    """Price the design at each ``weight``, or at each ``exponent`` of a power on the shortfall.

    The table has the open parameters, the objective, and the mean payout, shortfall and
    overpayment, each beside its error. Plot it with ``.plot(x="overpayment", y="shortfall")``.
    On a binding budget the two means differ by the load, so a sweep needs a soft one to show much.
    """
    import pandas

    if (weight is None) == (exponent is None):
        raise InputError("trade_off: give either weight or exponent, as a list of values")
    name, given = ("weight", weight) if exponent is None else ("exponent", exponent)
    values = checks.column(f"trade_off: {name}", checks.entries(f"trade_off: {name}", given))
    rows = []
    for best in sweep(risk, design, objective, name, values, constraints):
        parameters = best.contract.design.parameters()
        figures = {key: (parameters[key], error) for key, error in best.errors.items()}
        figures["objective"] = (best.objective, best.error)
        for amount in ("payout", "shortfall", "overpayment"):
            figures[amount] = getattr(best.contract, amount).mean(error=True)
        errors = {f"{key}_error": error for key, (_, error) in figures.items()}
        rows.append({key: value for key, (value, _) in figures.items()} | errors)
    return pandas.DataFrame(rows, index=pandas.Index(values, name=name))


def sweep(
    risk: Risk,
    design: Design,
    objective: Objective,
    name: str,
    values: Sequence[float],
    constraints: Iterable[Constraint] = (),
) -> Iterator[Price]:
    """The price at each value of ``"weight"`` or ``"exponent"``."""
    checks.instance("trade_off: objective", objective, Objective, "an Objective")
    limits = as_constraints(constraints)
    objectives = {
        value: replace(objective, weight=value)
        if name == "weight"
        else replace(objective, shortfall=Power(value))
        for value in values
    }
    for value in values:
        try:
            yield price(risk, design, objectives[value], constraints=limits)
        except (DivergenceError, InfeasibleError) as error:
            raise type(error)(f"at {name} {value:g}: {error}") from None
