"""The document of ``natpar report`` and ``natpar price``.

It has a summary, a chapter for each risk and for the portfolio, and definitions. A chapter follows
the five parts of the paper's reporting standard. The first four are written here, and the other
sections in `parts` and `fitted`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from natpar_analytic._contracts.measures import AMOUNTS, CAPITAL_LEVEL, MEASURES, FigureName
from natpar_analytic._io.ord import ord_files
from natpar_analytic._io.output import to_csv
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._report.document import (
    Chapter,
    Document,
    Paragraph,
    ReportBlock,
    Section,
    chapter_of,
)
from natpar_analytic._report.fitted.exports import fit_files, fit_records
from natpar_analytic._report.fitted.section import back_test, fit_notes, fits, intervals
from natpar_analytic._report.parts.charts import basis_plots, tail_plots
from natpar_analytic._report.parts.model import model, sources
from natpar_analytic._report.parts.portfolio import contributions, dependence, sweeps
from natpar_analytic._report.parts.pricing import premiums, pricing
from natpar_analytic._report.parts.stress import stresses
from natpar_analytic._report.parts.verdict import by_return_period, verdict
from natpar_analytic._report.selection import (
    LabelledAmount,
    LabelledMeasure,
    Selection,
    amounts_across,
    amounts_down,
    side_by_side,
)
from natpar_analytic._report.wording import (
    AHEAD,
    DEFINITIONS,
    PORTFOLIO_DEFINITIONS,
    PRICING_DEFINITIONS,
    VIEW_DEFINITIONS,
    capitalised,
    explanations,
    figure_label,
    heading,
    lead,
    remarks,
    title,
    warning_paragraphs,
)
from natpar_analytic._run.figures import RETURN_PERIODS
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import OCCURRENCE, Note, ResultRow

_Parts = dict[str, Sequence[Callable[[Selection], Iterator[ReportBlock]]]]

_LEVELS: list[LabelledMeasure] = [
    (f"{years:,}-year level", "return_level", years) for years in RETURN_PERIODS
]
_CAPITAL: list[LabelledMeasure] = [
    (f"{MEASURES[measure].words} {CAPITAL_LEVEL:.1%}", measure, CAPITAL_LEVEL)
    for measure in ("ppf", "tvar")
]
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


def scenario_document(results: Results) -> Document:
    """The report, or its pricing part."""
    # The pricing part has its own warnings in place, which for one risk is near the top.
    in_place = (
        set(remarks(results)) if results.pricing_only and len(results.inputs["risks"]) == 1 else ()
    )
    tables = {
        "figures.csv": to_csv(ResultRow._fields, results.figures),
        "curves.csv": to_csv(ResultRow._fields, results.curves),
        **(ord_files("ord", dict(enumerate(results.summaries, 1))) if results.summaries else {}),
        **fit_files(results.fitted),
    }
    others = " and curves.csv" if results.pricing_only else ", curves.csv and the ORD tables"
    return Document(
        title=results.scenario.title,
        topic="pricing" if results.pricing_only else "basis-risk",
        warnings=warning_paragraphs(results, (n for n in results.warnings if n not in in_place)),
        chapters=_chapters(results),
        inputs=results.inputs,
        tables=tables,
        tables_in_words=f"figures.csv{others}",
        data=_data(results),
    )


def _data(results: Results) -> dict[str, Any]:
    """The figures, the sentences about them, and the inputs that they came from."""
    owners = dict.fromkeys((row.scope, row.design) for row in results.figures)
    subjects = [Selection(results, scope, design) for scope, design in owners]
    judged = [] if results.pricing_only else [each for each in subjects if each.design]
    verdicts = [Note(each.scope, each.design, verdict(each)) for each in judged]
    notes = [Note(each.scope, each.design, why) for each in subjects for why in explanations(each)]
    notes += [note for note in remarks(results) if note not in results.warnings]
    return {
        "inputs": results.inputs,
        "warnings": [note._asdict() for note in results.warnings],
        "verdicts": [note._asdict() for note in verdicts],
        "notes": [note._asdict() for note in (*notes, *fit_notes(results))],
        "figures": [row._asdict() for row in results.figures],
        **fit_records(results.fitted),
    }


def _chapters(results: Results) -> list[Chapter]:
    risks = [Selection(results, scope) for scope in results.inputs["risks"]]
    if results.pricing_only:
        summary, parts = [], _PRICING_SECTIONS
        terms = {term: DEFINITIONS[term] for term in PRICING_DEFINITIONS}
        portfolios = []
    else:
        portfolios = [Selection(results, SCOPE)] * ("portfolio" in results.inputs)
        summary, parts, terms = list(_verdicts([*portfolios, *risks])), _SECTIONS, dict(DEFINITIONS)
        if portfolios or any(risk.has_events for risk in risks):
            terms |= VIEW_DEFINITIONS | (PORTFOLIO_DEFINITIONS if portfolios else {})
    return [
        *chapter_of("Who is ahead, and when", summary),
        *(Chapter(f"Risk {risk.scope}", list(_sections(risk, parts))) for risk in risks),
        *(
            Chapter("Portfolio", list(_sections(portfolio, _PORTFOLIO_SECTIONS)))
            for portfolio in portfolios
        ),
        *chapter_of("Definitions", [Paragraph(text, term) for term, text in terms.items()]),
    ]


def _verdicts(risks: Sequence[Selection]) -> Iterator[ReportBlock]:
    contracts = [contract for risk in risks for contract in risk.contracts]
    if contracts:
        yield Paragraph(AHEAD)
    for contract in contracts:
        yield Paragraph(verdict(contract), _lead_in_view(contract.years[0]))


def _lead_in_view(subject: Selection) -> str:
    return f"{title(subject)}, {subject.view}." if subject.view else lead(subject)


def _sections(risk: Selection, parts: _Parts) -> Iterator[Section]:
    for name, makers in parts.items():
        if blocks := [block for make in makers for block in make(risk)]:
            yield Section(name, blocks)


def _means(risk: Selection) -> Iterator[ReportBlock]:
    """Part 1: the mean, the chance of paying and the variance of the indemnity and each payout."""
    for view in risk.years:
        measures: list[LabelledMeasure] = [
            ("Mean of the largest" if view.view == OCCURRENCE else "AAL", "mean", None),
            ("Chance above 0", "sf", 0),
            ("Variance", "var", None),
        ]
        yield amounts_down([*_present(view, "loss"), *_covers(view)], measures, heading(view))


def _tails(risk: Selection) -> Iterator[ReportBlock]:
    """Part 2: their return levels and EP curves."""
    for view in risk.years:
        yield amounts_across(_covers(view), _LEVELS, heading(view))
        if risk.results.curves:
            yield from tail_plots(view)


def _basis(risk: Selection) -> Iterator[ReportBlock]:
    """Part 3: each design's shortfall and overpayment, their curves BEP±, and the diagnostics."""
    if not risk.contracts:
        return
    measures: list[LabelledMeasure] = [
        ("Mean", "mean", None),
        ("Chance above 0", "sf", 0),
        *_LEVELS,
    ]
    for view in risk.years:
        if view.view == OCCURRENCE:
            yield Paragraph(_EVERY_RISK if risk.is_portfolio else _EVERY_EVENT, "Occurrence view.")
        for contract in view.contracts:
            if view.view:
                yield Paragraph(by_return_period(contract), _lead_in_view(contract))
            sides = [
                (label, contract, name)
                for name, label in _SIDES.items()
                if contract.series(name, "mean")
            ]
            yield amounts_across(sides, measures, heading(contract))
            if risk.results.curves:
                yield from basis_plots(contract)
        table = side_by_side(view.contracts, heading(view, "Diagnostics"), _diagnostic_label)
        # Designs differ in their number of crossings, so those come last.
        yield replace(table, rows=sorted(table.rows, key=lambda row: row[0].startswith("Crossing")))


def _diagnostic_label(_: Selection, row: ResultRow) -> str | None:
    if row.measure == "crossings":
        return f"Crossing {row.at} (years)"
    return figure_label(FigureName(*row[2:5])) if row.amount in ("basis", "contract") else None


def _capital(risk: Selection) -> Iterator[ReportBlock]:
    """Part 4: the VaR and the TVaR of every amount."""
    for view in risk.years:
        amounts = _present(view, "loss", "indemnity")
        for contract in view.contracts:
            amounts += _present(contract, "payout", *_SIDES)
        yield amounts_down(amounts, _CAPITAL, heading(view))


def _not_finite(risk: Selection) -> Iterator[ReportBlock]:
    for subject in risk, *risk.contracts:
        for text in explanations(subject):
            yield Paragraph(text, lead(subject))


_SECTIONS: _Parts = {
    "The model": [model],
    "The fit": [fits],
    "1. Mean comparability": [_means],
    "2. Tail comparability": [_tails],
    "3. Basis interface": [_basis],
    "4. Capital metrics": [_capital],
    "5. Pricing": [pricing],
    "Confidence intervals": [intervals],
    "Back-test": [back_test],
    "Stress": [stresses],
    "Figures that are not finite": [_not_finite],
}
_PORTFOLIO_SECTIONS: _Parts = {
    "The model": [dependence],
    "1. Mean comparability": [_means],
    "2. Tail comparability": [_tails],
    "3. Basis interface": [_basis],
    "4. Capital metrics": [_capital, contributions],
    "5. Pricing": [premiums],
    "Sweeps": [sweeps],
    "Stress": [stresses],
    "Figures that are not finite": [_not_finite],
}
_PRICING_SECTIONS: _Parts = {
    "The model": [sources],
    "The fit": [fits],
    "Pricing": [pricing],
    "Figures that are not finite": [_not_finite],
}


def _present(owner: Selection, *names: str) -> list[LabelledAmount]:
    return [_amount(owner, name) for name in names if owner.series(name, "mean")]


def _covers(risk: Selection) -> list[LabelledAmount]:
    return [_amount(risk, "indemnity"), *(_amount(each, "payout") for each in risk.contracts)]


def _amount(owner: Selection, name: str) -> LabelledAmount:
    label = capitalised(AMOUNTS[name])
    return f"{label}: {owner.design}" if owner.design else label, owner, name
