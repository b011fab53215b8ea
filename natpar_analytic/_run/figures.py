"""Which figures a report computes of a risk, a contract or a view.

Each function yields rows of the long table, less their scope and design, for `Results.record`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import (
    CAPITAL_LEVEL,
    CAPITAL_YEARS,
    DIAGNOSTICS,
    FigureName,
)
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.basis_measures import BasisMeasures
from natpar_analytic._io.scenario.pricing import Premiums
from natpar_analytic._model.design import Design
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._model.terms import Layer
from natpar_analytic._run.rows import Measured

RETURN_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
EXTREME = 0.05  # the tail of its own distribution in which an index counts as extreme
MARGIN = FigureName("contract", "dominance_margin", CAPITAL_YEARS)

# Those of a contract's figures that the pricing part quotes.
BASIS_SUMMARY = (
    FigureName("shortfall", "mean"),
    FigureName("overpayment", "mean"),
    FigureName("basis", "var"),
)

# The standard measures of an amount that is never negative, beside its mean and variance.
_TAIL: dict[str, Sequence[float]] = {
    "sf": [0],
    "return_level": RETURN_PERIODS,
    "ppf": [CAPITAL_LEVEL],
    "tvar": [CAPITAL_LEVEL],
}

# A closed form for a moment takes a few operations, each good to one unit in the last place.
_MOMENT_ULPS = 4


def measured(subject: Any, *names: FigureName) -> Iterator[Measured]:
    """The figures of these names."""
    return ((*name, name.evaluate(subject)) for name in names)


def amount_figures(subject: Any, *amounts: str) -> Iterator[Measured]:
    """The mean, the variance and the tail of each of these amounts."""
    for amount in amounts:
        yield from measured(subject, FigureName(amount, "mean"), FigureName(amount, "var"))
        for measure, points in _TAIL.items():
            values, errors = FigureName(amount, measure, np.array(points, float)).evaluate(subject)
            for at, value, error in zip(points, values, errors, strict=True):
                yield amount, measure, at, (value, error)


def frequency_figures(law: Any) -> Iterator[Measured]:
    """The moments of the number of events in a year, which only rounding can spoil."""
    for measure, value in zip(("mean", "var"), law.stats(), strict=True):
        yield "frequency", measure, None, (value, _MOMENT_ULPS * math.ulp(value))


def attachment_figures(risk: Risk, terms: Layer) -> Iterator[Measured]:
    """The attachment of a risk that was built with `terms`."""
    if isinstance(terms.attachment, Quantile):
        yield "terms", "attachment", None, risk.loss.ppf(terms.attachment.p, error=True)
    else:
        yield "terms", "attachment", None, (terms.attachment, 0)


def design_figures(
    contract: Contract, given: Design, errors: Mapping[str, float]
) -> Iterator[Measured]:
    """The parameters of a contract that was made from `given`. Those in a list are numbered."""
    for name, estimate in parameters(contract.risk, contract.design, given, errors).items():
        key, _, position = name.rstrip("]").partition("[")
        yield "design", key, int(position) + 1 if position else None, estimate


def parameters(
    risk: Risk, design: Design, given: Design, errors: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    """Each parameter of a complete design, with the error of finding it from what was `given`."""

    def error(name: str, value: float) -> float:
        source = given.parameters()[name]
        if not isinstance(source, Quantile):
            return errors.get(name, 0.0)
        if design.on == "damage":
            return float(risk._engine.observed.damage.ppf(source.p, error=True).error)
        return math.ulp(value)  # the hazard's own quantile function is taken as exact

    values = cast(dict[str, float], design.parameters())
    return {name: (value, error(name, value)) for name, value in values.items()}


def amounts_of(contract: BasisMeasures) -> list[str]:
    """The amounts that a design brings to a contract, or to a view of many contracts or events."""
    names = ("payout", "shortfall", "overpayment", "worst_overpayment")
    return [name for name in names if hasattr(type(contract), name)]


def contract_figures(contract: BasisMeasures) -> Iterator[Measured]:
    """The figures of a contract or of a view, other than those of the indemnity."""
    yield from amount_figures(contract, *amounts_of(contract))
    yield from measured(contract, FigureName("basis", "mean"), FigureName("basis", "var"))
    for measure in DIAGNOSTICS:
        if hasattr(contract, measure):  # a view has no one trigger, and so no hits or false alarms
            yield from measured(contract, FigureName("contract", measure))
    for number, crossing in enumerate(contract.crossings(error=True), 1):
        yield "contract", "crossings", number, crossing


def premiums(subject: Any, amount: str, keys: Premiums, *, wang: bool = True) -> Iterator[Measured]:
    """The pure premium of an indemnity or a payout, and its premiums with a loading for risk."""
    arguments = {
        "mean": None,
        **({"wang_premium": keys.wang_shift} if wang else {}),
        "tvar": keys.tvar_level,
        "capital_premium": keys.capital_rate,
    }
    for measure, at in arguments.items():
        name = FigureName(amount, measure, at)
        yield *name, name.evaluate(subject, capital_level=keys.capital_level)
