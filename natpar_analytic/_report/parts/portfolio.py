"""What only a portfolio's chapter has: its dependence, the risks' shares, and the sweeps."""

import math

from natpar_analytic._contracts.measures import CAPITAL_LEVEL
from natpar_analytic._contracts.subject import AGGREGATE
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._report.digits import percent, typed
from natpar_analytic._report.document import Blocks, Paragraph, ReportTable
from natpar_analytic._report.parts.charts import sweep_plot
from natpar_analytic._report.selection import Selection
from natpar_analytic._report.wording import SWEPT, figure_label
from natpar_analytic._run.portfolio import (
    DIVERSIFICATION,
    JOINT_EXTREMES,
    SWEPT_FIGURES,
    TAIL_DEPENDENCE,
)
from natpar_analytic._words import joined

_RISKS_NAMED = 8  # a longer list would not be read
_SWEEP = "The aggregate view at each value. The contracts and the rest of the copula are held."
_UNDER_TERMS = " Nor has an amount that depends on the portfolio's terms on the year."
_OF_PERILS = " Among risks with events, only plain tables of events have parts."
_OF_EVENTS = {
    "independent": "They are independent. The aggregate view adds up their years, each after any "
    "terms of its own. The occurrence view takes the largest event of any of them, and a risk with "
    "one loss a year counts as one event.",
    "shared_events": "Rows of their tables with the same id are one event, whose amounts are the "
    "sums over the risks that it hits. The occurrence view takes the largest such event.",
}
_FREEDOM = " The fewer the degrees of freedom, the more often extremes come together."
_LABELS = {
    **{measure: figure_label(name) for measure, name in SWEPT_FIGURES.items()},
    "dominance_margin": "Dominance margin",  # its return period is that of the rows above it
    **{n.measure: figure_label(n) for n in (DIVERSIFICATION, TAIL_DEPENDENCE, JOINT_EXTREMES)},
}


def dependence(portfolio: Selection) -> Blocks:
    """The members, how their indices are tied, and two measures of that."""
    names = list(portfolio.results.inputs["risks"])
    members = joined(names) if len(names) <= _RISKS_NAMED else f"all {len(names):,} risks"
    keys = portfolio.results.inputs["portfolio"]["dependence"]
    tie = "are independent"
    if keys["kind"] in ("gaussian", "student"):
        strength = "a loading for each risk"
        if keys["rho"] is not None:
            strength = f"a correlation (rho) of {typed(keys['rho'])}"
        tie = f"are tied by a Gaussian copula with {strength}"
        if keys["kind"] == "student":
            freedom = f"{typed(keys['df'])} degrees of freedom (df)"
            tie = f"are tied by a Student t copula with {strength} and {freedom}"
    portfolios = " Each design makes one book, with the terms that it has on each risk alone."
    if portfolio.has_annual_terms:
        portfolios += " Its diversification ratio is before the portfolio's terms on the year."
    if portfolio.holds_events:
        text = f"The portfolio holds {members}. {_OF_EVENTS[keys['kind']]}"
        yield Paragraph(text + portfolios * bool(portfolio.contracts))
        return
    risks = [Selection(portfolio.results, name) for name in names]
    proxies = " That holds for the hazards at the sites; a proxy is tied only to its own site."
    given = ", given their hazards" * any(each.block("exposure").get("rho") for each in risks)
    yield Paragraph(
        f"The portfolio holds {members}. Their indices {tie}."
        + proxies * any(each.block("index") for each in risks)
        + f" Their exposures are independent{given}."
        + portfolios * bool(portfolio.contracts)
    )
    rows = [(figure_label(n), [portfolio.figure(*n)]) for n in (TAIL_DEPENDENCE, JOINT_EXTREMES)]
    yield ReportTable("Dependence", ["Indices"], rows)


def contributions(portfolio: Selection) -> Blocks:
    """Each risk's part of the aggregate's TVaR, by Euler's allocation.

    The results keep a risk's part under that risk's own scope, in a view named "portfolio".
    """
    yield Paragraph(
        f"Each risk's mean amount in the years that make up the aggregate's TVaR "
        f"{percent(CAPITAL_LEVEL)}. A risk that offsets the others in those years has a negative "
        "part, and an infinite TVaR has no parts."
        + _UNDER_TERMS * portfolio.has_annual_terms
        + _OF_PERILS * portfolio.holds_events,
        "Contributions.",
    )
    for owner in portfolio, *portfolio.contracts:
        amounts = ["payout", "shortfall", "overpayment"] if owner.design else ["indemnity"]
        rows = []
        for scope in portfolio.results.inputs["risks"]:
            member = Selection(portfolio.results, scope, owner.design, SCOPE)
            rows.append(
                (scope, [member.get(a, "tvar_contribution", CAPITAL_LEVEL) for a in amounts])
            )
        may_lack = portfolio.has_annual_terms or portfolio.holds_events
        if may_lack and not any(cell for _, cells in rows for cell in cells):
            continue
        total = owner.seen(AGGREGATE)
        rows.append(("Aggregate TVaR", [total.get(a, "tvar", CAPITAL_LEVEL) for a in amounts]))
        yield ReportTable(owner.heading(), [amount.capitalize() for amount in amounts], rows)


def sweeps(portfolio: Selection) -> Blocks:
    """The aggregate's deep tail at each correlation, and at each number of degrees of freedom."""
    blocks = portfolio.results.scenario.portfolio
    for name, values in blocks.sweeps.items() if blocks and portfolio.is_portfolio else ():
        yield Paragraph(_SWEEP + _FREEDOM * (name == "df"), f"{SWEPT[name]}.")
        yield from sweep_plot(portfolio, name)
        for each in portfolio.contracts:
            rows = [(label, each.series(f"{name}_sweep", m)) for m, label in _LABELS.items()]
            headings = ["Gaussian" if math.isinf(at) else f"{name} {typed(at)}" for at in values]
            yield from ReportTable(each.heading(), headings, rows).split()
