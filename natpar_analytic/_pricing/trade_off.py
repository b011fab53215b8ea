"""The trade-off between shortfall and overpayment, as the objective's weight or exponent varies."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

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

    On a binding budget the mean shortfall and overpayment differ by the load, so a sweep needs a
    soft one to show much. Plot the table with ``.plot(x="overpayment", y="shortfall")``.

    Parameters
    ----------
    risk, design, objective, constraints
        As for `price`.
    weight : sequence of float, optional
        Weights on shortfall, each of which replaces the objective's in turn.
    exponent : sequence of float, optional
        Exponents p, for each of which the shortfall penalty is ``Power(p)``. Give this or
        ``weight``.

    Returns
    -------
    pandas.DataFrame
        A row for each value. The columns are the open parameters, ``objective``, and the mean
        ``payout``, ``shortfall`` and ``overpayment``; then the same with ``_error`` appended.

    Raises
    ------
    InputError
        Unless exactly one of ``weight`` and ``exponent`` is given.
    DivergenceError, InfeasibleError
        As for `price`, with the value at which it happened.

    Examples
    --------
    The best fixed payout is the quantile of the loss at the weight.

    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, PowerDamage
    >>> risk = Risk(stats.uniform(0, 1), PowerDamage(0, 1, 1), Fixed(100))
    >>> table = trade_off(risk, Binary(trigger=0), Objective(budget=0), weight=[0.5, 0.8])
    >>> table["scale"].round(3).tolist(), table["shortfall"].round(3).tolist()
    ([50.0, 80.0], [12.5, 2.0])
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
    changes: list[dict[str, Any]] = [
        {"weight": value} if name == "weight" else {"shortfall": Power(value)} for value in values
    ]
    # Every objective is checked before the first is priced.
    for value, each in zip(values, [replace(objective, **c) for c in changes], strict=True):
        try:
            yield price(risk, design, each, constraints=limits)
        except (DivergenceError, InfeasibleError) as error:
            raise type(error)(f"at {name} {value:g}: {error}") from None
