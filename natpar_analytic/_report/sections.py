"""The report's outline: a summary, the paper's five parts in each chapter, and definitions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._report.document import Block, Chapter, Paragraph, Section
from natpar_analytic._report.fitted.section import back_test, fits, intervals
from natpar_analytic._report.parts.charts import basis_plots, tail_plots
from natpar_analytic._report.parts.model import model, sources
from natpar_analytic._report.parts.portfolio import contributions, dependence, sweeps
from natpar_analytic._report.parts.pricing import premiums, pricing
from natpar_analytic._report.parts.stress import stresses
from natpar_analytic._report.parts.tables import (
    Amount,
    Measure,
    amounts_across,
    amounts_down,
    side_by_side,
)
from natpar_analytic._report.parts.verdict import by_return_period, verdict
from natpar_analytic._run.figures import CAPITAL_LEVEL, RETURN_PERIODS
from natpar_analytic._run.results import OCCURRENCE, ResultRow, Results, Subject
from natpar_analytic._run.wording import (
    AHEAD,
    AMOUNTS,
    BOOK_DEFINITIONS,
    DEFINITIONS,
    MEASURES,
    PORTFOLIO_DEFINITIONS,
    PRICING_DEFINITIONS,
    capitalised,
    explanations,
    heading,
    lead,
    title,
)

_Parts = dict[str, Sequence[Callable[[Subject], Iterator[Block]]]]

_LEVELS: list[Measure] = [
    (f"{years:,}-year level", "return_level", years) for years in RETURN_PERIODS
]
_CAPITAL: list[Measure] = [
    (f"{MEASURES[measure]} {CAPITAL_LEVEL:.1%}", measure, CAPITAL_LEVEL)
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


def outline(results: Results) -> list[Chapter]:
    """Everything that the terminal and the page show, in order."""
    risks = [Subject(results, scope) for scope in results.inputs["risks"]]
    if results.pricing_only:
        summary, parts = [], _PRICING_SECTIONS
        terms = {term: DEFINITIONS[term] for term in PRICING_DEFINITIONS}
        books = []
    else:
        books = [Subject(results, SCOPE)] * ("portfolio" in results.inputs)
        summary, parts, terms = list(_verdicts([*books, *risks])), _SECTIONS, dict(DEFINITIONS)
        if books or any(risk.has_events for risk in risks):
            terms |= BOOK_DEFINITIONS | (PORTFOLIO_DEFINITIONS if books else {})
    return [
        *_untitled("Warnings", list(_warnings(results))),
        *_untitled("Who is ahead, and when", summary),
        *(Chapter(f"Risk {risk.scope}", list(_sections(risk, parts))) for risk in risks),
        *(Chapter("Portfolio", list(_sections(book, _PORTFOLIO_SECTIONS))) for book in books),
        *_untitled("Definitions", [Paragraph(text, term) for term, text in terms.items()]),
    ]


def _untitled(name: str, blocks: Sequence[Block]) -> list[Chapter]:
    return [Chapter(name, [Section("", blocks)])] if blocks else []


def _warnings(results: Results) -> Iterator[Block]:
    for note in results.warnings:
        # The pricing part has its own warnings in place, which for one risk is near the top.
        if not (
            results.pricing_only and note in results.remarks and len(results.inputs["risks"]) == 1
        ):
            owner = Subject(results, note.scope, note.design)
            yield Paragraph(note.message, lead(owner), warning=True)


def _verdicts(risks: Sequence[Subject]) -> Iterator[Block]:
    contracts = [contract for risk in risks for contract in risk.contracts]
    if contracts:
        yield Paragraph(AHEAD)
    for contract in contracts:
        yield Paragraph(verdict(contract), _lead_in_view(contract.years[0]))


def _lead_in_view(subject: Subject) -> str:
    return f"{title(subject)}, {subject.view}." if subject.view else lead(subject)


def _sections(risk: Subject, parts: _Parts) -> Iterator[Section]:
    for name, makers in parts.items():
        if blocks := [block for make in makers for block in make(risk)]:
            yield Section(name, blocks)


def _means(risk: Subject) -> Iterator[Block]:
    for view in risk.years:
        measures: list[Measure] = [
            ("Mean of the largest" if view.view == OCCURRENCE else "AAL", "mean", None),
            ("Chance above 0", "sf", 0),
            ("Variance", "var", None),
        ]
        yield amounts_down([*_present(view, "loss"), *_covers(view)], measures, heading(view))


def _tails(risk: Subject) -> Iterator[Block]:
    for view in risk.years:
        yield amounts_across(_covers(view), _LEVELS, heading(view))
        if risk.results.curves:
            yield from tail_plots(view)


def _basis(risk: Subject) -> Iterator[Block]:
    if not risk.contracts:
        return
    measures: list[Measure] = [("Mean", "mean", None), ("Chance above 0", "sf", 0), *_LEVELS]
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


def _diagnostic_label(_: Subject, row: ResultRow) -> str | None:
    match row.amount, row.measure:
        case "basis", measure:
            return f"{capitalised(MEASURES[measure])} of the basis"
        case "contract", "crossover":
            return "Crossover (years)"
        case "contract", "crossings":
            return f"Crossing {row.at} (years)"
        case "contract", "dominance_margin":
            return f"{row.at}-year dominance margin"
        case "contract", measure:
            return capitalised(MEASURES[measure])
    return None


def _capital(risk: Subject) -> Iterator[Block]:
    for view in risk.years:
        amounts = _present(view, "loss", "indemnity")
        for contract in view.contracts:
            amounts += _present(contract, "payout", *_SIDES)
        yield amounts_down(amounts, _CAPITAL, heading(view))


def _not_finite(risk: Subject) -> Iterator[Block]:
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


def _present(owner: Subject, *names: str) -> list[Amount]:
    return [_amount(owner, name) for name in names if owner.series(name, "mean")]


def _covers(risk: Subject) -> list[Amount]:
    return [_amount(risk, "indemnity"), *(_amount(each, "payout") for each in risk.contracts)]


def _amount(owner: Subject, name: str) -> Amount:
    label = capitalised(AMOUNTS[name])
    return f"{label}: {owner.design}" if owner.design else label, owner, name
