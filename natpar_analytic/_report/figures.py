"""Which figures a report computes. Each is a row of the long table, less its scope and design."""

import inspect
import math
from collections.abc import Iterator, Sequence

import numpy as np

from natpar_analytic._analysis.calibration import Calibration
from natpar_analytic._laws.contract import Contract
from natpar_analytic._laws.law import Law
from natpar_analytic._laws.risk import Risk
from natpar_analytic._model.design import Design
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._model.terms import Layer

Row = tuple[str, str, float | None, tuple[float, float]]  # amount, measure, at, (value, error)

RETURN_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
CAPITAL_LEVEL = 0.995

_DIAGNOSTICS = (
    "covariance",
    "correlation",
    "hedge_effectiveness",
    "hit_rate",
    "false_alarm_ratio",
    "crossover",
)


def risk_figures(risk: Risk, terms: Layer) -> Iterator[Row]:
    """The figures of a risk that was built with `terms`."""
    yield from law_figures("loss", risk.loss)
    yield from law_figures("indemnity", risk.indemnity)
    if isinstance(terms.attachment, Quantile):
        yield "terms", "attachment", None, risk.loss.ppf(terms.attachment.p, error=True)
    else:
        yield "terms", "attachment", None, (terms.attachment, 0)


def design_figures(
    contract: Contract, design: Design, calibration: Calibration | None
) -> Iterator[Row]:
    """The parameters of a contract that was made from `design`. Those in a list are numbered."""

    def error(given: object, value: float) -> float:
        if given is None and calibration is not None:
            return float(calibration.estimate.error)
        if not isinstance(given, Quantile):
            return 0
        if design.on == "damage":
            return float(contract.risk.damage.ppf(given.p, error=True).error)
        return math.ulp(value)  # the hazard's own quantile function is taken as exact

    for name in inspect.signature(type(design)).parameters:
        given, value = getattr(design, name), getattr(contract.design, name)
        if isinstance(value, tuple):
            for number, (item, resolved) in enumerate(zip(given, value, strict=True), 1):
                yield "design", name, number, (resolved, error(item, resolved))
        elif isinstance(value, float):
            yield "design", name, None, (value, error(given, value))


def contract_figures(contract: Contract) -> Iterator[Row]:
    """The figures of a contract, other than those of its risk and its design's parameters."""
    for amount in ("payout", "shortfall", "overpayment"):
        yield from law_figures(amount, getattr(contract, amount))
    yield "basis", "mean", None, contract.basis.mean(error=True)
    yield "basis", "var", None, contract.basis.var(error=True)
    for measure in _DIAGNOSTICS:
        yield "contract", measure, None, getattr(contract, measure)(error=True)
    for number, crossing in enumerate(contract.crossings(error=True), 1):
        yield "contract", "crossings", number, crossing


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
