"""What only a portfolio's chapter has: its dependence, the risks' shares, and the sweeps."""

import math
from collections.abc import Iterator

from natpar_analytic._contracts.measures import CAPITAL_LEVEL
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._report.digits import percent, typed
from natpar_analytic._report.document import Paragraph, ReportBlock, ReportTable
from natpar_analytic._report.parts.charts import sweep_plot
from natpar_analytic._report.selection import Selection, swept
from natpar_analytic._report.wording import SWEPT, figure_label
from natpar_analytic._run.portfolio import DIVERSIFICATION, JOINT_EXTREMES, SWEPT_FIGURES
from natpar_analytic._run.rows import AGGREGATE, listed

_RISKS_NAMED = 8  # a longer list would not be read
_LABELS = {
    **{measure: figure_label(name) for measure, name in SWEPT_FIGURES.items()},
    "dominance_margin": "Dominance margin",  # its return period is that of the rows above it
    "diversification_ratio": figure_label(DIVERSIFICATION),
    "tail_dependence": "Tail dependence",
    "joint_extremes": figure_label(JOINT_EXTREMES),
}


def dependence(portfolio: Selection) -> Iterator[ReportBlock]:
    """The members, how their indices are tied, and two measures of that."""
    names = list(portfolio.results.inputs["risks"])
    members = listed(names) if len(names) <= _RISKS_NAMED else f"all {len(names):,} risks"
    keys = portfolio.results.inputs["portfolio"]["dependence"]
    tie = "are independent"
    if keys["kind"] != "independent":
        strength = "a loading for each risk"
        if keys["rho"] is not None:
            strength = f"a correlation (rho) of {typed(keys['rho'])}"
        tie = f"are tied by a Gaussian copula with {strength}"
        if keys["kind"] == "student":
            tie = (
                f"are tied by a Student t copula with {strength} and {typed(keys['df'])} degrees "
                "of freedom (df)"
            )
    portfolios = " Each design makes one book, with the terms that it has on each risk alone."
    risks = [Selection(portfolio.results, name).options for name in names]
    proxies = " That holds for the hazards at the sites; a proxy is tied only to its own site."
    given = ", given their hazards" * any(each.exposure_rho for each in risks)
    yield Paragraph(
        f"The portfolio holds {members}. Their indices {tie}."
        + proxies * any(each.proxy for each in risks)
        + f" Their exposures are independent{given}."
        + portfolios * bool(portfolio.contracts)
    )
    measures = ("tail_dependence", "joint_extremes")
    rows = [(_LABELS[measure], portfolio.series("dependence", measure)) for measure in measures]
    yield ReportTable("Dependence", ["Indices"], rows)


def contributions(portfolio: Selection) -> Iterator[ReportBlock]:
    """Each risk's part of the aggregate's TVaR."""
    yield Paragraph(
        f"Each risk's mean amount in the years that make up the aggregate's TVaR "
        f"{percent(CAPITAL_LEVEL)}. A risk that offsets the others in those years has a negative "
        "part, and an infinite TVaR has no parts.",
        "Contributions.",
    )
    owners = [(portfolio, ["indemnity"])]
    owners += [(each, ["payout", "shortfall", "overpayment"]) for each in portfolio.contracts]
    for owner, amounts in owners:
        rows = []
        for scope in portfolio.results.inputs["risks"]:
            member = Selection(portfolio.results, scope, owner.design, SCOPE)
            parts = (member.series(amount, "tvar_contribution") for amount in amounts)
            rows.append((scope, [next(iter(part), None) for part in parts]))
        total = owner.seen(AGGREGATE)
        rows.append(("Aggregate TVaR", [total.figure(a, "tvar", CAPITAL_LEVEL) for a in amounts]))
        corner = f"Design {owner.design}" if owner.design else ""
        yield ReportTable(corner, [amount.capitalize() for amount in amounts], rows)


def sweeps(portfolio: Selection) -> Iterator[ReportBlock]:
    """The aggregate's deep tail at each correlation, and at each number of degrees of freedom."""
    for name, words in SWEPT.items():
        if not portfolio.results.inputs["portfolio"]["sweep"][name]:
            continue
        text = (
            "The aggregate view at each value. The contracts and the rest of the copula are held."
        )
        if name == "df":
            text += " The fewer the degrees of freedom, the more often extremes come together."
        yield Paragraph(text, f"{words}.")
        if portfolio.results.curves:
            yield from sweep_plot(portfolio, name)
        for each in portfolio.contracts:
            rows = {label: each.series(f"{name}_sweep", m) for m, label in _LABELS.items()}
            values = [row.at or 0 for row in each.series(f"{name}_sweep", "crossover")]
            headings = ["Gaussian" if math.isinf(at) else f"{name} {typed(at)}" for at in values]
            yield from swept(f"Design {each.design}", headings, rows)
