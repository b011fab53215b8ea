"""The figures of a scenario's portfolio, which holds all of its risks under one design at a time.

Each contract keeps the terms that it has on its risk alone, but for any factor on the scales that
makes the portfolio neutral after its own terms on the year.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from natpar_analytic._contracts.measures import CAPITAL_LEVEL, FigureName, deep_tail
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._contracts.subject import AGGREGATE
from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.annual import PAYOUT_TERMS
from natpar_analytic._io.scenario.portfolio import SCOPE, PortfolioBlocks
from natpar_analytic._run.builder import Builder, WorkStep
from natpar_analytic._run.figures import EXTREME, MARGIN, amounts_of, measured
from natpar_analytic._run.results import Results
from natpar_analytic._run.risk import record_year
from natpar_analytic._run.rows import Measured

DIVERSIFICATION = FigureName("contract", "diversification_ratio")
TAIL_DEPENDENCE = FigureName("dependence", "tail_dependence")
JOINT_EXTREMES = FigureName("dependence", "joint_extremes", EXTREME)

# The aggregate's figures at each point of a sweep, by their names in the results.
SWEPT_FIGURES = {
    "shortfall": deep_tail("shortfall"),
    "overpayment": deep_tail("overpayment"),
    "dominance_margin": MARGIN,
    "crossover": FigureName("contract", "crossover"),
}


def portfolio_steps(builder: Builder, blocks: PortfolioBlocks) -> Iterator[WorkStep]:
    """The indemnity, each design, and each point of the sweeps over `rho` and `df`."""
    results = builder.results

    def whole(design: str) -> None:
        with results.working_on(SCOPE, design):
            portfolio = builder.portfolio(design)
            record_year(results, portfolio, design)
            if design:
                results.record(measured(portfolio, DIVERSIFICATION), AGGREGATE)
            elif not blocks.has_events:
                results.record(_dependence(portfolio))
            if factor := builder.scale_factor(design):
                results.record([(PAYOUT_TERMS, "scale_factor", None, factor)], AGGREGATE)
            for amount in amounts_of(portfolio.aggregate, design):
                _record_contributions(results, portfolio, amount)

    def point(design: str, name: str, at: float) -> None:
        with results.working_on(SCOPE, design):
            portfolio = builder.portfolio(design, blocks.varied(name, at))
            results.record(_swept(f"{name}_sweep", at, portfolio), where=f"at {name} {at:g}")

    yield "Portfolio", partial(whole, "")
    for design in builder.scenario.designs:
        yield f"Portfolio, {design}", partial(whole, design)
        for name, values in blocks.sweeps.items():
            for at in values:
                yield f"Portfolio, {design}, {name} {at:g}", partial(point, design, name, at)


def _record_contributions(results: Results, portfolio: Portfolio, amount: Any) -> None:
    """Record each risk's part of the aggregate's TVaR, under that risk, if it has parts."""
    if not math.isfinite(getattr(portfolio.aggregate, amount).mean()):
        return
    try:
        parts = portfolio.tvar_contributions(CAPITAL_LEVEL, amount, error=True)
    except InputError:  # it is no sum over the risks, or they are perils that have no allocation
        return
    for scope, part in parts.items():
        row = results.row((amount, "tvar_contribution", CAPITAL_LEVEL, part), SCOPE)
        results.figures.add(row._replace(scope=scope))


def _dependence(portfolio: Portfolio) -> Iterator[Measured]:
    """The strongest tail dependence of any pair, and the chance of joint extremes."""
    loadings = getattr(portfolio.dependence, "loadings", None)
    names = list(portfolio.contracts)
    if isinstance(loadings, Mapping):
        names.sort(key=loadings.__getitem__)
    # The largest product of two loadings is that of the two lowest or the two highest.
    ends = (portfolio.tail_dependence(*pair, error=True) for pair in (names[:2], names[-2:]))
    yield *TAIL_DEPENDENCE, max(ends)
    yield from measured(portfolio, JOINT_EXTREMES)


def _swept(amount: str, at: float, portfolio: Portfolio) -> Iterator[Measured]:
    """The figures at one point of a sweep, whose argument is the swept value."""
    for measure, name in SWEPT_FIGURES.items():
        yield amount, measure, at, name.evaluate(portfolio.aggregate)
    for _, measure, _, estimate in *measured(portfolio, DIVERSIFICATION), *_dependence(portfolio):
        yield amount, measure, at, estimate
