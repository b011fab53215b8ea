"""The report's outline: a summary, the paper's five parts for each risk, and definitions."""

from collections.abc import Callable, Iterator, Sequence

from natpar_analytic._report.charts import basis_plots, index_plots, tail_plots
from natpar_analytic._report.document import Block, Chapter, Paragraph, Section
from natpar_analytic._report.figures import CAPITAL_LEVEL, RETURN_PERIODS
from natpar_analytic._report.pricing_section import pricing
from natpar_analytic._report.results import Figure, Results, Subject
from natpar_analytic._report.tables import (
    Amount,
    Measure,
    amounts_across,
    amounts_down,
    side_by_side,
)
from natpar_analytic._report.verdict import verdict
from natpar_analytic._report.wording import (
    AHEAD,
    AMOUNTS,
    DEFINITIONS,
    MEASURES,
    PRICING_DEFINITIONS,
    capitalised,
    explanations,
    lead,
)

_Parts = dict[str, Callable[[Subject], Iterator[Block]]]

_LEVELS: list[Measure] = [
    (f"{years:,}-year level", "return_level", years) for years in RETURN_PERIODS
]
_CAPITAL: list[Measure] = [
    (f"{MEASURES[measure]} {CAPITAL_LEVEL:.1%}", measure, CAPITAL_LEVEL)
    for measure in ("ppf", "tvar")
]


def outline(results: Results) -> list[Chapter]:
    """Everything that the terminal and the page show, in order."""
    risks = [Subject(results, scope) for scope in results.inputs["risks"]]
    whole = not results.pricing_only
    parts, terms = (_SECTIONS, DEFINITIONS) if whole else (_PRICING_SECTIONS, PRICING_DEFINITIONS)
    return [
        *_untitled("Warnings", list(_warnings(results))),
        *_untitled("Who is ahead, and when", list(_verdicts(risks)) if whole else []),
        *(Chapter(f"Risk {risk.scope}", list(_sections(risk, parts))) for risk in risks),
        *_untitled("Definitions", [Paragraph(DEFINITIONS[term], term) for term in terms]),
    ]


def _untitled(title: str, blocks: Sequence[Block]) -> list[Chapter]:
    return [Chapter(title, [Section("", blocks)])] if blocks else []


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
        yield Paragraph(verdict(contract), lead(contract))


def _sections(risk: Subject, parts: _Parts) -> Iterator[Section]:
    for title, section in parts.items():
        if blocks := list(section(risk)):
            yield Section(title, blocks)


def _model(risk: Subject) -> Iterator[Block]:
    yield from _sample(risk)
    if risk.results.curves:
        yield from index_plots(risk)


def _sample(risk: Subject) -> Iterator[Block]:
    hazard = risk.results.inputs["risks"][risk.scope]["hazard"]
    if "observations" in hazard:
        yield Paragraph(
            f'The hazard comes from {hazard["observations"]:,} values of "{hazard["column"]}" in '
            f"{hazard['file']}. The errors shown leave out the sampling error of that record, "
            "which is usually far larger."
        )


def _means(risk: Subject) -> Iterator[Block]:
    measures: list[Measure] = [
        ("AAL", "mean", None),
        ("Chance above 0", "sf", 0),
        ("Variance", "var", None),
    ]
    yield amounts_down([_amount(risk, "loss"), *_covers(risk)], measures)


def _tails(risk: Subject) -> Iterator[Block]:
    yield amounts_across(_covers(risk), _LEVELS)
    if risk.results.curves:
        yield from tail_plots(risk)


def _basis(risk: Subject) -> Iterator[Block]:
    measures: list[Measure] = [("Mean", "mean", None), ("Chance above 0", "sf", 0), *_LEVELS]
    for contract in risk.contracts:
        sides = [
            ("Shortfall B+", contract, "shortfall"),
            ("Overpayment B-", contract, "overpayment"),
        ]
        yield amounts_across(sides, measures, f"Design {contract.design}")
        if risk.results.curves:
            yield from basis_plots(contract)
    if risk.contracts:
        yield side_by_side(risk.contracts, "Diagnostics", _diagnostic_label)


def _diagnostic_label(_: Subject, row: Figure) -> str | None:
    match row.amount, row.measure:
        case "basis", measure:
            return f"{capitalised(MEASURES[measure])} of the basis"
        case "contract", "crossover":
            return "Crossover (years)"
        case "contract", "crossings":
            return f"Crossing {row.at} (years)"
        case "contract", measure:
            return capitalised(MEASURES[measure])
    return None


def _capital(risk: Subject) -> Iterator[Block]:
    amounts = [_amount(risk, "loss"), _amount(risk, "indemnity")]
    for contract in risk.contracts:
        amounts += [_amount(contract, name) for name in ("payout", "shortfall", "overpayment")]
    yield amounts_down(amounts, _CAPITAL)


def _not_finite(risk: Subject) -> Iterator[Block]:
    for subject in risk, *risk.contracts:
        for text in explanations(subject):
            yield Paragraph(text, lead(subject))


_SECTIONS: _Parts = {
    "The model": _model,
    "1. Mean comparability": _means,
    "2. Tail comparability": _tails,
    "3. Basis interface": _basis,
    "4. Capital metrics": _capital,
    "5. Pricing": pricing,
    "Figures that are not finite": _not_finite,
}
_PRICING_SECTIONS: _Parts = {
    "The model": _sample,
    "Pricing": pricing,
    "Figures that are not finite": _not_finite,
}


def _covers(risk: Subject) -> list[Amount]:
    return [_amount(risk, "indemnity"), *(_amount(each, "payout") for each in risk.contracts)]


def _amount(owner: Subject, name: str) -> Amount:
    label = capitalised(AMOUNTS[name])
    return f"{label}: {owner.design}" if owner.design else label, owner, name
