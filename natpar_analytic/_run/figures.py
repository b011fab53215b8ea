"""Which figures a report computes of a risk, a contract or a view.

Each function yields rows of the long table, less their scope and design, for `Results.record`. They
are generators, so that the figures are computed there. A figure is asked for by its `FigureName`,
and so has the same name in the table as in constraints and in ``--figure``.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from natpar_analytic._contracts import measures
from natpar_analytic._contracts.measures import FigureName, deep_tail
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.basis_measures import BasisMeasures
from natpar_analytic._engine.warm_start import is_shared
from natpar_analytic._io.ord import RETURN_PERIODS as ORD_PERIODS
from natpar_analytic._io.scenario.pricing import Premiums
from natpar_analytic._model.quantile import ByChance
from natpar_analytic._model.terms import Layer
from natpar_analytic._run.rows import Measured

RETURN_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
EXTREME = 0.05  # the tail of its own distribution in which an index counts as extreme
MARGIN = FigureName("contract", "dominance_margin", measures.CAPITAL_YEARS)

# The few figures of a year that set a price and show its basis risk.
RISK_HEADLINES = (measures.AAL, deep_tail("indemnity"))
CONTRACT_HEADLINES = (
    measures.MEAN_PAYOUT,
    *(FigureName("shortfall", "mean"), deep_tail("shortfall")),
    *(FigureName("overpayment", "mean"), deep_tail("overpayment")),
    FigureName("contract", "hedge_effectiveness"),
)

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
    "ppf": [measures.CAPITAL_LEVEL],
    "tvar": [measures.CAPITAL_LEVEL],
}
_ALL_TAILS = 1 / np.union1d(RETURN_PERIODS, ORD_PERIODS)

# A closed form for a moment takes a few operations, each good to one unit in the last place.
_MOMENT_ULPS = 4


def measured(subject: Any, *names: FigureName) -> Iterator[Measured]:
    """The figures of these names."""
    return ((*name, name.evaluate(subject)) for name in names)


def amount_figures(subject: Any, *amounts: str) -> Iterator[Measured]:
    """The mean, the variance and the tail of each of these amounts."""
    for amount in amounts:
        _find_levels(subject, amount)
        yield from measured(subject, FigureName(amount, "mean"), FigureName(amount, "var"))
        for measure, points in _TAIL.items():
            values, errors = FigureName(amount, measure, np.array(points, float)).evaluate(subject)
            for at, value, error in zip(points, values, errors, strict=True):
                yield amount, measure, at, (value, error)


def _find_levels(subject: Any, amount: str) -> None:
    """Have `sharing_quantiles` keep all the levels that a report and its files need.

    One search costs much the same for these as for one. It is the same search whichever figures
    follow, so every command gives them the same last digits.
    """
    law = getattr(subject, amount)._engine
    if is_shared(law.distribution):
        law.quantile(1 - _ALL_TAILS, _ALL_TAILS)


def frequency_figures(law: Any) -> Iterator[Measured]:
    """The moments of the number of events in a year, which only rounding can spoil."""
    for measure, value in zip(("mean", "var"), law.stats(), strict=True):
        yield "frequency", measure, None, (value, _MOMENT_ULPS * math.ulp(value))


def attachment_figures(risk: Risk, terms: Layer) -> Iterator[Measured]:
    """The attachment of a risk that was built with `terms`."""
    if isinstance(terms.attachment, ByChance):
        p = terms.attachment.probability("Layer: attachment", risk._engine.count, upper=True)
        yield "terms", "attachment", None, risk.loss.ppf(p, error=True)
    else:
        yield "terms", "attachment", None, (terms.attachment, 0)


def amounts_of(subject: Any, design: str) -> list[str]:
    """The amounts that a risk has of itself, or with a design those that the design brings.

    The subject may also be a view of many contracts or events, which has not quite the same ones.
    """
    names = ["payout", "shortfall", "overpayment", "worst_overpayment"]
    return [n for n in (names if design else ["loss", "indemnity"]) if hasattr(type(subject), n)]


def contract_figures(contract: BasisMeasures) -> Iterator[Measured]:
    """The figures that compare the payout with the indemnity, for a contract or a view."""
    yield from measured(contract, FigureName("basis", "mean"), FigureName("basis", "var"))
    # A view has no one trigger, and so no hits or false alarms.
    present = (name for name in measures.DIAGNOSTICS if hasattr(contract, name))
    yield from measured(contract, *(FigureName("contract", name) for name in present))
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
    _find_levels(subject, amount)
    for measure, at in arguments.items():
        name = FigureName(amount, measure, at)
        yield *name, name.evaluate(subject, capital_level=keys.capital_level)
