"""Which figures a report computes. Each is a row of the long table, less its scope and design."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.basis_measures import BasisMeasures
from natpar_analytic._engine.law import Law
from natpar_analytic._io.scenario.constraints import DIAGNOSTICS
from natpar_analytic._io.scenario.pricing import Premiums
from natpar_analytic._model.design import Design
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._model.terms import Layer

Measured = tuple[str, str, float | None, tuple[float, float]]  # amount, measure, at, (value, error)

RETURN_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
CAPITAL_LEVEL = 0.995
MARGIN_YEARS = 200
EXTREME = 0.05  # the tail of its own law in which an index counts as extreme


class Remark(NamedTuple):
    """A sentence for the pricing part. A warning also heads the report."""

    message: str
    warning: bool = False


Finding = Measured | Remark


def risk_figures(risk: Risk) -> Iterator[Measured]:
    """The figures of a risk's loss and indemnity."""
    yield from law_figures("loss", risk.loss)
    yield from law_figures("indemnity", risk.indemnity)


def frequency_figures(law: Any) -> Iterator[Measured]:
    """The moments of the number of events in a year, which only rounding can spoil."""
    for measure, value in zip(("mean", "var"), law.stats(), strict=True):
        yield "frequency", measure, None, (value, 4 * math.ulp(value))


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


def amounts_of(pair: BasisMeasures) -> dict[str, Law]:
    """The laws that a design brings to a contract or to a view of a book."""
    names = ("payout", "shortfall", "overpayment", "worst_overpayment")
    return {name: getattr(pair, name) for name in names if hasattr(type(pair), name)}


def pair_figures(pair: BasisMeasures) -> Iterator[Measured]:
    """The figures of a contract or of a view of a book, other than those of the indemnity."""
    for amount, law in amounts_of(pair).items():
        yield from law_figures(amount, law)
    yield "basis", "mean", None, pair.basis.mean(error=True)
    yield "basis", "var", None, pair.basis.var(error=True)
    for measure in DIAGNOSTICS:
        if hasattr(pair, measure):  # a book has no one trigger, and so no hits or false alarms
            yield "contract", measure, None, getattr(pair, measure)(error=True)
    for number, crossing in enumerate(pair.crossings(error=True), 1):
        yield "contract", "crossings", number, crossing


def margin(pair: BasisMeasures) -> Iterator[Measured]:
    """By how much the insurer is ahead in the deep tail."""
    found = pair.dominance_margin(MARGIN_YEARS, error=True)
    yield "contract", "dominance_margin", MARGIN_YEARS, found


def basis_summary(contract: Contract) -> Iterator[Measured]:
    """Those of a contract's figures that the pricing part quotes."""
    for amount in ("shortfall", "overpayment"):
        yield amount, "mean", None, getattr(contract, amount).mean(error=True)
    yield "basis", "var", None, contract.basis.var(error=True)


def premiums(amount: str, law: Law, keys: Premiums, *, wang: bool = True) -> Iterator[Measured]:
    """The pure premium of a cover, and its premiums with a loading for risk."""
    shift, level, rate = keys.wang_shift, keys.tvar_level, keys.capital_rate
    yield amount, "mean", None, law.mean(error=True)
    if wang:
        yield amount, "wang_premium", shift, law.wang_premium(shift, error=True)
    yield amount, "tvar", level, law.tvar(level, error=True)
    yield amount, "capital_premium", rate, law.capital_premium(rate, keys.capital_level, error=True)


def law_figures(amount: str, law: Law) -> Iterator[Measured]:
    """The standard figures of an amount that is never negative."""
    yield amount, "mean", None, law.mean(error=True)
    yield amount, "var", None, law.var(error=True)
    yield from _at(amount, law, "sf", [0])
    yield from _at(amount, law, "return_level", RETURN_PERIODS)
    yield from _at(amount, law, "ppf", [CAPITAL_LEVEL])
    yield from _at(amount, law, "tvar", [CAPITAL_LEVEL])


def _at(amount: str, law: Law, measure: str, points: Sequence[float]) -> Iterator[Measured]:
    values, errors = getattr(law, measure)(np.array(points, dtype=float), error=True)
    for at, value, error in zip(points, values, errors, strict=True):
        yield amount, measure, at, (value, error)
