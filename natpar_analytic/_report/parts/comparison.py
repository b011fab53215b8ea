"""Parts 1 to 4 of the paper's reporting standard, which compare each payout with the indemnity.

Each function takes a risk or the portfolio, and makes a table for each view of its year. The tables
are crossings of some amounts with some measures, all read from the results.
"""

from collections.abc import Sequence
from dataclasses import replace

from natpar_analytic._contracts.measures import (
    AMOUNTS,
    CAPITAL_LEVEL,
    MEASURES,
    FigureName,
    measures_of,
)
from natpar_analytic._contracts.subject import OCCURRENCE
from natpar_analytic._report.document import Blocks, Cell, Paragraph, ReportTable, by_columns
from natpar_analytic._report.parts.annual import before_the_terms
from natpar_analytic._report.parts.charts import basis_plots, tail_plots
from natpar_analytic._report.parts.portfolio import contributions
from natpar_analytic._report.parts.verdict import by_return_period
from natpar_analytic._report.selection import Selection, side_by_side
from natpar_analytic._report.wording import explanations, figure_label, paragraphs
from natpar_analytic._run.figures import RETURN_PERIODS
from natpar_analytic._words import capitalised

# Measures by their labels: the name in the results, and the argument.
_Measures = dict[str, tuple[str, float | None]]
_PAYS: _Measures = {"Chance above 0": ("sf", 0)}
_LEVELS: _Measures = {f"{years:,}-year level": ("return_level", years) for years in RETURN_PERIODS}
_CAPITAL: _Measures = {
    f"{MEASURES[name].words} {CAPITAL_LEVEL:.1%}": (name, CAPITAL_LEVEL) for name in ("ppf", "tvar")
}
_SIDES = {
    "shortfall": "Shortfall B+",
    "overpayment": "Overpayment B-",
    "worst_overpayment": "Worst overpayment",
}
_EVERY_RISK = (
    "The basis here is the largest of the risks' bases. It is negative only in a year when every "
    "risk is overpaid at once, so this overpayment is usually about 0, and the crossover and the "
    "margin favour the insurer. The worst overpayment, the largest on any one risk, is the fairer "
    "match for the shortfall."
)
_EVERY_EVENT = (
    "The basis here is the largest of the year's events. It is negative only in a year when every "
    "event is overpaid, so this overpayment tends to 0 as events grow more frequent, and the "
    "crossover and the margin favour the insurer. The worst overpayment, the largest on any one "
    "event, is the fairer match for the shortfall."
)


def means(risk: Selection) -> Blocks:
    """Part 1: the mean, the chance of paying and the variance of the indemnity and each payout."""
    for view in risk.years:
        mean = "Mean of the largest" if view.view == OCCURRENCE else "AAL"
        measures = {mean: ("mean", None), **_PAYS, "Variance": ("var", None)}
        yield from before_the_terms(view)
        yield _amounts_down(view, ["loss", "indemnity", "payout"], measures)


def tails(risk: Selection) -> Blocks:
    """Part 2: their return levels, and their exceedance probability (EP) curves."""
    for view in risk.years:
        yield from before_the_terms(view)
        yield by_columns(view.heading(), _amounts(view, ["indemnity", "payout"], _LEVELS))
        yield from tail_plots(view)


def basis(risk: Selection) -> Blocks:
    """Part 3: each design's shortfall and overpayment, their curves BEP±, and the diagnostics."""
    measures = {"Mean": ("mean", None), **_PAYS, **_LEVELS}
    for view in risk.years if risk.contracts else ():
        if view.view == OCCURRENCE:
            of_risks = risk.is_portfolio and not risk.holds_events
            yield Paragraph(_EVERY_RISK if of_risks else _EVERY_EVENT, "Occurrence view.")
        yield from before_the_terms(view)
        for contract in view.contracts:
            if view.view:
                yield Paragraph(by_return_period(contract), f"{contract.title}, {view.view}.")
            present = [name for name in _SIDES if contract.get(name, "mean")]
            sides = [(_SIDES[name], _cells(contract, name, measures)) for name in present]
            yield by_columns(contract.heading(), sides)
            yield from basis_plots(contract)
        table = side_by_side(view.contracts, view.heading("Diagnostics"), _diagnostics)
        # Designs differ in their number of crossings, so those come last.
        yield replace(table, rows=sorted(table.rows, key=lambda row: row[0].startswith("Crossing")))


def capital(risk: Selection) -> Blocks:
    """Part 4: the VaR and the TVaR of every amount, and in a portfolio each risk's part of them."""
    for view in risk.years:
        yield from before_the_terms(view)
        yield _amounts_down(view, ["loss", "indemnity", "payout", *_SIDES], _CAPITAL)
    if risk.is_portfolio:
        yield from contributions(risk)


def not_finite(risk: Selection) -> Blocks:
    """Why any figure of the risk, or of a design on it, is infinite or undefined."""
    for subject in risk, *risk.contracts:
        yield from paragraphs(risk.results, explanations(subject))


def _diagnostics(contract: Selection) -> dict[str, Cell]:
    """The moments of the basis, and the measures of the contract as a whole, by their labels."""
    of_buyer = measures_of("buyer")
    return {
        f"Crossing {row.at} (years)"
        if row.measure == "crossings"
        else figure_label(FigureName(*row[2:5])): row
        for row in contract.rows("basis", "contract")
        if row.measure not in of_buyer
    }


def _cells(owner: Selection, amount: str, measures: _Measures) -> dict[str, Cell]:
    """The measures of one amount, by their labels."""
    return {label: owner.figure(amount, *measure) for label, measure in measures.items()}


def _amounts(
    risk: Selection, names: Sequence[str], measures: _Measures
) -> list[tuple[str, dict[str, Cell]]]:
    """The label and the cells of each of these amounts that the risk has, and then each design."""
    return [
        (
            capitalised(AMOUNTS[name]) + f": {owner.design}" * bool(owner.design),
            _cells(owner, name, measures),
        )
        for owner in (risk, *risk.contracts)
        for name in names
        if owner.get(name, "mean")
    ]


def _amounts_down(risk: Selection, names: Sequence[str], measures: _Measures) -> ReportTable:
    """A row for each amount, and a column for each measure."""
    rows = [(label, list(cells.values())) for label, cells in _amounts(risk, names, measures)]
    return ReportTable(risk.heading(), list(measures), rows)
