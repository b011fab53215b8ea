"""The figures of one risk, and of each design on it: in full for a report, or a few for a batch.

A risk with a frequency is one event. Its terms are set on that event, in the "event" view, and a
`Compound` gives its years in the aggregate and the occurrence view, as a portfolio does.
"""

from natpar_analytic._analysis.annual import has_annual_terms
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.subject import AGGREGATE, Subject, structure_of
from natpar_analytic._engine.warm_start import sharing_quantiles
from natpar_analytic._run import curves, figures
from natpar_analytic._run.annual import annual_figures
from natpar_analytic._run.builder import Builder
from natpar_analytic._run.legs import without_each_leg
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import EVENT

# Each point of the curve of a sum or a maximum is dear, and this many still draw a smooth line.
_POINTS = 80
# Each point of a contract on several modelled indices is an integral over all of them.
_POINTS_OF_SEVERAL = 24
# Each point of the basis under terms on the year is a sum over a lattice of both totals.
_POINTS_UNDER_TERMS = 32


@sharing_quantiles()
def record_risk(builder: Builder, scope: str) -> None:
    """Record the figures that need no design."""
    results, blocks = builder.results, builder.scenario.risks[scope]
    view = _terms_view(builder, scope)
    with results.working_on(scope):
        risk = builder.risk(scope)
        if risk._engine.has_curve and not results.pricing_only:
            results.plot(curves.damage_curve(risk), view)
        if not risk._engine.has_curve and view != EVENT:
            results.plot(curves.indemnity_curve(risk))
        if view == EVENT:
            results.record(figures.frequency_figures(blocks.frequency))
        record_year(results, builder.year(scope))
        results.record(figures.attachment_figures(risk, blocks.terms), view)
        results.record(builder.prices(scope).bounds(), view)


def record_contract(builder: Builder, scope: str, design: str) -> None:
    """Calibrate or price a design, and record its figures."""
    results, view = builder.results, _terms_view(builder, scope)
    risk, prices = builder.risk(scope), builder.prices(scope)
    plotted = set(prices.ideals)
    with results.working_on(scope, design):
        contract = builder.single(scope, design)
        results.plot(curves.payout_curves(risk, contract.design), view)
        record_year(results, builder.year(scope, design), design)
        results.record(prices.findings(design), view)
        results.record(figures.measured(contract, *figures.BASIS_SUMMARY), view)
        results.record(without_each_leg(builder.scenario.of(scope), prices, design), view)
        _record_buyer(builder, scope, design)
    with results.working_on(scope):
        for on, ideal in prices.ideals.items():
            if on not in plotted:
                results.plot(curves.ideal_curve(risk, ideal), view)


def record_headlines(builder: Builder, scope: str, design: str = "") -> None:
    """Record only the terms and the main figures of a risk, or of a design on it."""
    results, view = builder.results, _terms_view(builder, scope)
    with results.working_on(scope, design):
        if design:
            results.record(builder.prices(scope).terms(design), view)
        else:
            with sharing_quantiles():  # the risk has to find its attachment as it is built
                risk, layer = builder.prices(scope).risk, builder.scenario.risks[scope].terms
                results.record(figures.attachment_figures(risk, layer), view)
        year = builder.year(scope, design)
        total = structure_of(year).views()[AGGREGATE]
        names = figures.CONTRACT_HEADLINES if design else figures.RISK_HEADLINES
        results.record(figures.measured(total, *names), view and AGGREGATE)
        results.record(annual_figures(year, design), AGGREGATE)
        if design:
            _record_buyer(builder, scope, design)


def _record_buyer(builder: Builder, scope: str, design: str) -> None:
    """Record the measures of any buyer, if the risk has one loss a season."""
    buyer, contract = builder.scenario.of(scope).buyer, builder.single(scope, design)
    names = [] if _terms_view(builder, scope) else buyer.figures()
    builder.results.record((*name, name.evaluate(contract, buyer=buyer)) for name in names)


@sharing_quantiles()
def record_year(results: Results, year: Subject, design: str = "") -> None:
    """Record a year's figures, curves, premiums and ORD tables, in each view that it has.

    The year is that of a risk, a contract, a `Compound` or a `Portfolio`. With no design its
    figures are those of the loss and the indemnity, and with one those of the payout and the basis.
    """
    views = structure_of(year).views()
    single = len(views) == 1  # one amount a year, whose view has no name in the results
    for name, owner in () if results.pricing_only else views.items():
        view, amounts = "" if single else name, figures.amounts_of(owner, design)
        results.record(figures.amount_figures(owner, *amounts), view)
        if design:
            results.record(figures.contract_figures(owner), view)
        if design and not single:
            results.record(figures.measured(owner, figures.MARGIN), view)
        drawn = [amount for amount in amounts if amount != "loss"]
        points = curves.EP_POINTS if single else _POINTS
        if isinstance(owner, Contract) and owner._engine.reads_several:
            points = _POINTS_OF_SEVERAL
        if name == AGGREGATE and design and has_annual_terms(year):
            points = _POINTS_UNDER_TERMS
        results.plot(curves.ep_curves(owner, drawn, points), view)
    results.record(annual_figures(year, design), AGGREGATE)
    # Wang's premium of a sum needs its farthest tail, which costs more than all the rest.
    cover, keys = "payout" if design else "indemnity", results.scenario.premiums
    premiums = figures.premiums(views[AGGREGATE], cover, keys, wang=single)
    results.record(premiums, "" if single else AGGREGATE)
    # The basis needs the indemnity, but that has its ORD tables under the risk alone.
    columns = ["indemnity", *figures.amounts_of(views[AGGREGATE], design)]
    results.summarise(year, columns, without="indemnity" if design else "")


def _terms_view(builder: Builder, scope: str) -> str:
    """The view in which a risk's terms are set."""
    return "" if builder.scenario.risks[scope].frequency is None else EVENT
