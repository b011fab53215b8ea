"""The figures of one risk, and of each design on it: in full for a report, or a few for a batch.

A risk with a frequency is one event. Its terms are set on that event, in the "event" view, and a
`Compound` gives its years in the aggregate and the occurrence view, as a portfolio does.
"""

from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.event_table import EventTable
from natpar_analytic._contracts.measures import AAL, MEAN_PAYOUT, FigureName, deep_tail
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._run import curves, figures
from natpar_analytic._run.builder import Builder
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import AGGREGATE, EVENT, VIEWS

# Each point of the curve of a sum or a maximum is dear, and this many still draw a smooth line.
_POINTS = 80

# The few figures of a year that set a price and show its basis risk.
_RISK_HEADLINES = (AAL, deep_tail("indemnity"))
_CONTRACT_HEADLINES = (
    MEAN_PAYOUT,
    *(FigureName("shortfall", "mean"), deep_tail("shortfall")),
    *(FigureName("overpayment", "mean"), deep_tail("overpayment")),
    FigureName("contract", "hedge_effectiveness"),
)


def record_risk(builder: Builder, scope: str) -> None:
    """Record the figures that need no design."""
    results, blocks = builder.results, builder.scenario.risks[scope]
    view, whole = _terms_view(builder, scope), not results.pricing_only
    with results.working_on(scope):
        risk = builder.risk(scope)
        if whole and not isinstance(risk, EventTable):
            results.plot(curves.damage_curve(risk), view)
        if view == EVENT:
            results.record(figures.frequency_figures(blocks.frequency))
            record_indemnity_views(results, builder.year(scope))
        else:
            if whole:
                results.record(figures.amount_figures(risk, "loss", "indemnity"))
                results.plot(curves.indemnity_curve(risk))
                results.summarise(risk, ["loss", "indemnity"])
            results.record(figures.premiums(risk, "indemnity", builder.scenario.premiums))
        results.record(figures.attachment_figures(risk, blocks.terms), view)
        results.record(builder.prices(scope).bounds(), view)


def record_contract(builder: Builder, scope: str, design: str) -> None:
    """Calibrate or price a design, and record its figures."""
    results, view = builder.results, _terms_view(builder, scope)
    risk, prices = builder.risk(scope), builder.prices(scope)
    plotted = set(prices.ideals)
    with results.working_on(scope, design):
        settled = builder.settled(scope, design)
        contract = settled.contract
        results.plot(curves.payout_curve("payout", risk, contract.design), view)
        if view == EVENT:
            record_basis_views(results, builder.year(scope, design))
        else:
            if not results.pricing_only:
                results.record(figures.contract_figures(contract))
                results.plot(curves.contract_curves(contract))
                results.summarise(contract, ["indemnity", "payout"], without="indemnity")
            results.record(figures.premiums(contract, "payout", builder.scenario.premiums))
        results.record(prices.findings(design, settled), view)
        results.record(figures.measured(contract, *figures.BASIS_SUMMARY), view)
    with results.working_on(scope):
        for on, ideal in prices.ideals.items():
            if on not in plotted:
                results.plot(curves.payout_curve(f"ideal_on_{on}", risk, ideal), view)


def record_headlines(builder: Builder, scope: str, design: str = "") -> None:
    """Record only the terms and the main figures of a risk, or of a design on it."""
    results, view = builder.results, _terms_view(builder, scope)
    with results.working_on(scope, design):
        prices, terms = builder.prices(scope), builder.scenario.risks[scope].terms
        if design:
            results.record(prices.terms(design, builder.settled(scope, design)), view)
        else:
            results.record(figures.attachment_figures(builder.risk(scope), terms), view)
        year, names = (
            builder.year(scope, design),
            _CONTRACT_HEADLINES if design else _RISK_HEADLINES,
        )
        if view == EVENT:
            year, view = year.aggregate, AGGREGATE
        results.record(figures.measured(year, *names), view)


def record_indemnity_views(results: Results, year: Portfolio | Compound) -> None:
    """Record the indemnity of many risks or events in each view, and its premiums."""
    for view in () if results.pricing_only else VIEWS:
        results.record(figures.amount_figures(getattr(year, view), "indemnity"), view)
        results.plot(curves.indemnity_curve(getattr(year, view), _POINTS), view)
    _record_premiums(results, year, "indemnity")
    results.summarise(year, ["indemnity"])


def record_basis_views(results: Results, year: Portfolio | Compound) -> None:
    """Record the payout and the basis of many risks or events in each view, and the premiums."""
    for view in () if results.pricing_only else VIEWS:
        contracts = getattr(year, view)
        results.record(figures.contract_figures(contracts), view)
        results.record(figures.measured(contracts, figures.MARGIN), view)
        results.plot(curves.contract_curves(contracts, _POINTS), view)
    _record_premiums(results, year, "payout")
    results.summarise(year, ["indemnity", "payout"], without="indemnity")


def _record_premiums(results: Results, year: Portfolio | Compound, amount: str) -> None:
    """Wang's is left out: it needs the farthest tail of the sum, which costs more than the rest."""
    keys = results.scenario.premiums
    results.record(figures.premiums(year.aggregate, amount, keys, wang=False), AGGREGATE)


def _terms_view(builder: Builder, scope: str) -> str:
    """The view in which a risk's terms are set."""
    return "" if builder.scenario.risks[scope].frequency is None else EVENT
