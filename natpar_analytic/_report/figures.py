"""Which figures a report computes. Each is a row of the long table, less its scope and design."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from natpar_analytic._io.constraints import DIAGNOSTICS
from natpar_analytic._io.pricing import Premiums
from natpar_analytic._laws.contract import Contract
from natpar_analytic._laws.law import Law
from natpar_analytic._laws.risk import Risk
from natpar_analytic._model.design import Design
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._model.terms import Layer

Row = tuple[str, str, float | None, tuple[float, float]]  # amount, measure, at, (value, error)

RETURN_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
CAPITAL_LEVEL = 0.995


class Remark(NamedTuple):
    """A sentence for the pricing part. A warning also heads the report."""

    message: str
    warning: bool = False


Finding = Row | Remark


def risk_figures(risk: Risk) -> Iterator[Row]:
    """The figures of a risk's loss and indemnity."""
    yield from law_figures("loss", risk.loss)
    yield from law_figures("indemnity", risk.indemnity)


def attachment_figures(risk: Risk, terms: Layer) -> Iterator[Row]:
    """The attachment of a risk that was built with `terms`."""
    if isinstance(terms.attachment, Quantile):
        yield "terms", "attachment", None, risk.loss.ppf(terms.attachment.p, error=True)
    else:
        yield "terms", "attachment", None, (terms.attachment, 0)


def design_figures(contract: Contract, given: Design, errors: Mapping[str, float]) -> Iterator[Row]:
    """The parameters of a contract that was made from `given`. Those in a list are numbered."""
    for name, estimate in parameters(contract.risk, contract.design, given, errors).items():
        key, _, position = name.rstrip("]").partition("[")
        yield "design", key, int(position) + 1 if position else None, estimate


def parameters(
    risk: Risk, design: Design, given: Design, errors: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    """Each parameter of a complete design, with the error of finding it from what was `given`."""

    def error(name: str, value: float) -> float:
        source = given._parameters()[name]
        if not isinstance(source, Quantile):
            return errors.get(name, 0.0)
        if design.on == "damage":
            return float(risk.damage.ppf(source.p, error=True).error)
        return math.ulp(value)  # the hazard's own quantile function is taken as exact

    values = cast(dict[str, float], design._parameters())
    return {name: (value, error(name, value)) for name, value in values.items()}


def contract_figures(contract: Contract) -> Iterator[Row]:
    """The figures of a contract, other than those of its risk and its design's parameters."""
    for amount in ("payout", "shortfall", "overpayment"):
        yield from law_figures(amount, getattr(contract, amount))
    yield "basis", "mean", None, contract.basis.mean(error=True)
    yield "basis", "var", None, contract.basis.var(error=True)
    for measure in DIAGNOSTICS:
        yield "contract", measure, None, getattr(contract, measure)(error=True)
    for number, crossing in enumerate(contract.crossings(error=True), 1):
        yield "contract", "crossings", number, crossing


def basis_summary(contract: Contract) -> Iterator[Row]:
    """Those of a contract's figures that the pricing part quotes."""
    for amount in ("shortfall", "overpayment"):
        yield amount, "mean", None, getattr(contract, amount).mean(error=True)
    yield "basis", "var", None, contract.basis.var(error=True)


def premiums(amount: str, law: Law, keys: Premiums) -> Iterator[Row]:
    """The pure premium of a cover, and its premiums with a loading for risk."""
    shift, level, rate = keys.wang_shift, keys.tvar_level, keys.capital_rate
    yield amount, "mean", None, law.mean(error=True)
    yield amount, "wang_premium", shift, law.wang_premium(shift, error=True)
    yield amount, "tvar", level, law.tvar(level, error=True)
    yield amount, "capital_premium", rate, law.capital_premium(rate, keys.capital_level, error=True)


def law_figures(amount: str, law: Law) -> Iterator[Row]:
    """The standard figures of an amount that is never negative."""
    yield amount, "mean", None, law.mean(error=True)
    yield amount, "var", None, law.var(error=True)
    yield from _at(amount, law, "sf", [0])
    yield from _at(amount, law, "return_level", RETURN_PERIODS)
    yield from _at(amount, law, "ppf", [CAPITAL_LEVEL])
    yield from _at(amount, law, "tvar", [CAPITAL_LEVEL])


def _at(amount: str, law: Law, measure: str, points: Sequence[float]) -> Iterator[Row]:
    values, errors = getattr(law, measure)(np.array(points, dtype=float), error=True)
    for at, value, error in zip(points, values, errors, strict=True):
        yield amount, measure, at, (value, error)
