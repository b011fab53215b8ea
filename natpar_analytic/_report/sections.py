"""The report's outline: a summary, the paper's five parts for each risk, and definitions."""

from collections.abc import Callable, Iterator, Sequence

from natpar_analytic._report.charts import basis_plots, index_plots, tail_plots
from natpar_analytic._report.document import Block, Chapter, Paragraph, Section, Table
from natpar_analytic._report.figures import CAPITAL_LEVEL, RETURN_PERIODS
from natpar_analytic._report.results import Figure, Results, Subject
from natpar_analytic._report.verdict import verdict
from natpar_analytic._report.wording import AHEAD, AMOUNTS, DEFINITIONS, MEASURES, explanations

Amount = tuple[str, Subject, str]  # its label, its owner, and its name in the results
Measure = tuple[str, str, float | None]  # its label, its name in the results, and its argument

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
    definitions = [Paragraph(text, lead) for lead, text in DEFINITIONS.items()]
    return [
        *_untitled("Accuracy warnings", list(_warnings(results))),
        *_untitled("Who is ahead, and when", list(_verdicts(risks))),
        *(Chapter(f"Risk {risk.scope}", list(_sections(risk))) for risk in risks),
        *_untitled("Definitions", definitions),
    ]


def _untitled(title: str, blocks: Sequence[Block]) -> list[Chapter]:
    return [Chapter(title, [Section("", blocks)])] if blocks else []


def _warnings(results: Results) -> Iterator[Block]:
    for scope, design, message in results.warnings:
        yield Paragraph(message, _lead(Subject(results, scope, design)), warning=True)


def _verdicts(risks: Sequence[Subject]) -> Iterator[Block]:
    contracts = [contract for risk in risks for contract in risk.contracts]
    if contracts:
        yield Paragraph(AHEAD)
    for contract in contracts:
        yield Paragraph(verdict(contract), _lead(contract))


def _sections(risk: Subject) -> Iterator[Section]:
    for title, section in _SECTIONS.items():
        if blocks := list(section(risk)):
            yield Section(title, blocks)


def _model(risk: Subject) -> Iterator[Block]:
    hazard = risk.results.inputs["risks"][risk.scope]["hazard"]
    if "observations" in hazard:
        yield Paragraph(
            f'The hazard comes from {hazard["observations"]:,} values of "{hazard["column"]}" in '
            f"{hazard['file']}. The errors shown leave out the sampling error of that record, "
            "which is usually far larger."
        )
    if risk.results.curves:
        yield from index_plots(risk)


def _means(risk: Subject) -> Iterator[Block]:
    measures: list[Measure] = [
        ("AAL", "mean", None),
        ("Chance above 0", "sf", 0),
        ("Variance", "var", None),
    ]
    yield _amounts_down([_amount(risk, "loss"), *_covers(risk)], measures)


def _tails(risk: Subject) -> Iterator[Block]:
    yield _amounts_across(_covers(risk), _LEVELS)
    if risk.results.curves:
        yield from tail_plots(risk)


def _basis(risk: Subject) -> Iterator[Block]:
    measures: list[Measure] = [("Mean", "mean", None), ("Chance above 0", "sf", 0), *_LEVELS]
    for contract in risk.contracts:
        sides = [
            ("Shortfall B+", contract, "shortfall"),
            ("Overpayment B-", contract, "overpayment"),
        ]
        yield _amounts_across(sides, measures, f"Design {contract.design}")
        if risk.results.curves:
            yield from basis_plots(contract)
    if risk.contracts:
        yield _side_by_side(risk.contracts, "Diagnostics", _diagnostic_label)


def _diagnostic_label(_: Subject, row: Figure) -> str | None:
    match row.amount, row.measure:
        case "basis", measure:
            return f"{_capitalised(MEASURES[measure])} of the basis"
        case "contract", "crossover":
            return "Crossover (years)"
        case "contract", "crossings":
            return f"Crossing {row.at} (years)"
        case "contract", measure:
            return _capitalised(MEASURES[measure])
    return None


def _capital(risk: Subject) -> Iterator[Block]:
    amounts = [_amount(risk, "loss"), _amount(risk, "indemnity")]
    for contract in risk.contracts:
        amounts += [_amount(contract, name) for name in ("payout", "shortfall", "overpayment")]
    yield _amounts_down(amounts, _CAPITAL)


def _pricing(risk: Subject) -> Iterator[Block]:
    yield _side_by_side([risk, *risk.contracts], "", _pricing_label)
    if any(design["open"] for design in risk.results.inputs["designs"].values()):
        yield Paragraph("A calibrated term makes the design's pure premium equal the indemnity's.")


def _pricing_label(subject: Subject, row: Figure) -> str | None:
    match row.amount, row.measure:
        case "indemnity" | "payout", "mean":
            return "Pure premium"
        case "terms", term:
            return _capitalised(term)
        case "design", key:
            name = key if row.at is None else f"{key}[{row.at - 1}]"
            label = key if row.at is None else f"{key.removesuffix('s')} {row.at}"
            calibrated = name in subject.results.inputs["designs"][subject.design]["open"]
            return _capitalised(f"{label} (calibrated)" if calibrated else label)
    return None


def _not_finite(risk: Subject) -> Iterator[Block]:
    for subject in risk, *risk.contracts:
        for text in explanations(subject):
            yield Paragraph(text, _lead(subject))


_SECTIONS: dict[str, Callable[[Subject], Iterator[Block]]] = {
    "The model": _model,
    "1. Mean comparability": _means,
    "2. Tail comparability": _tails,
    "3. Basis interface": _basis,
    "4. Capital metrics": _capital,
    "5. Pricing": _pricing,
    "Figures that are not finite": _not_finite,
}


def _covers(risk: Subject) -> list[Amount]:
    return [_amount(risk, "indemnity"), *(_amount(each, "payout") for each in risk.contracts)]


def _amount(owner: Subject, name: str) -> Amount:
    label = _capitalised(AMOUNTS[name])
    return f"{label}: {owner.design}" if owner.design else label, owner, name


def _amounts_down(amounts: Sequence[Amount], measures: Sequence[Measure]) -> Table:
    rows = [
        (label, [owner.figure(amount, measure, at) for _, measure, at in measures])
        for label, owner, amount in amounts
    ]
    return Table("", [label for label, _, _ in measures], rows)


def _amounts_across(
    amounts: Sequence[Amount], measures: Sequence[Measure], corner: str = ""
) -> Table:
    rows = [
        (label, [owner.figure(amount, measure, at) for _, owner, amount in amounts])
        for label, measure, at in measures
    ]
    return Table(corner, [label for label, _, _ in amounts], rows)


def _side_by_side(
    subjects: Sequence[Subject], corner: str, label: Callable[[Subject, Figure], str | None]
) -> Table:
    """A column for each subject, and a row for each figure that any has and `label` names."""
    columns = [{label(subject, row): row for row in subject.rows()} for subject in subjects]
    labels = dict.fromkeys(name for column in columns for name in column if name)
    rows = [(name, [column.get(name) for column in columns]) for name in labels]
    return Table(corner, [subject.design or "Indemnity" for subject in subjects], rows)


def _lead(subject: Subject) -> str:
    return f"{subject.scope}, {subject.design}." if subject.design else f"{subject.scope}."


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]
