"""`natpar fit`: several families on each record, side by side."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.families import NAMES
from natpar_analytic._fitting.fit import fit_hazard
from natpar_analytic._fitting.result import HazardFit
from natpar_analytic._io.scenario.records import Record
from natpar_analytic._report.document import Block, Chapter, Paragraph, ReportTable, Section
from natpar_analytic._report.fitted import blocks
from natpar_analytic._report.fitted.exports import fit_record, fits_csv
from natpar_analytic._run.fitted.findings import Fitted
from natpar_analytic._run.stamp import release, stamped_json
from natpar_analytic._run.wording import listed

PAGE, TABLE = "fit.html", "fit.csv"

# By the usual rule of thumb, the record does not choose between fits whose AICs are this close.
_AS_GOOD = 2.0


@dataclass(frozen=True)
class Comparison:
    """The fits to one record, best first, and why each other family has none."""

    title: str
    record: Record
    fits: Sequence[Fitted]
    refused: Mapping[str, str]


def compare(
    title: str, record: Record, families: Sequence[str], summary: Callable[[HazardFit], Fitted]
) -> Comparison:
    """Fit these families, or else every one whose AIC can be set beside the record's own."""
    events = record.family == "gpd"
    usual = [name for name in NAMES if (name == "gpd") == events]
    fits, refused = [], {}
    for family in dict.fromkeys(families or usual):
        try:
            fits.append(fit_hazard(record.values, family, **record.options))
        except InputError as error:
            refused[family] = str(error).removeprefix("fit_hazard: ")
    if not fits or (not families and [fit.family for fit in fits] == ["empirical"]):
        raise InputError(f"{title}: {next(iter(refused.values()))}")
    fits.sort(key=lambda fit: math.inf if math.isnan(fit.aic) else fit.aic)
    return Comparison(title, record, [summary(fit) for fit in fits], refused)


def outline(comparisons: Sequence[Comparison]) -> list[Chapter]:
    """Everything that the terminal and the page show."""
    parts = {
        "The record": _record,
        "Families": _families,
        "Return levels": _levels,
        "Notes": _notes,
        "QQ plots": _plots,
    }
    return [
        Chapter(
            each.title,
            [Section(name, made) for name, make in parts.items() if (made := list(make(each)))],
        )
        for each in comparisons
    ]


def as_files(
    title: str, inputs: Mapping[str, Any], comparisons: Sequence[Comparison]
) -> dict[str, str]:
    """The name and the text of each file that `--out` writes."""
    from natpar_analytic._report.page import chapters_page  # Matplotlib takes a while to load

    page = chapters_page(title, "fit", release(), inputs, outline(comparisons))
    return {PAGE: page, TABLE: fits_csv([fit for each in comparisons for fit in each.fits])}


def as_json(inputs: Mapping[str, Any], comparisons: Sequence[Comparison]) -> str:
    """The fits, the families that have none, and the notes on each record."""
    fits, refused, notes = [], [], []
    for each in comparisons:
        owner = {"scope": each.fits[0].scope, "record": each.fits[0].record}
        fits += [fit_record(fitted) for fitted in each.fits]
        refused += [{**owner, "family": k, "message": why} for k, why in each.refused.items()]
        notes += [{**owner, "message": note} for note in each.record.notes]
    return stamped_json({"inputs": inputs, "notes": notes, "fits": fits, "refused": refused})


def _record(comparison: Comparison) -> Iterator[Block]:
    record = comparison.record
    fit, unit = record.fit, f" {record.unit}" if record.unit else ""
    low, high = (blocks.rounded(end, 5) for end in (fit.values.min(), fit.values.max()))
    text = f"{len(fit.values):,} values"
    if fit.threshold is not None:
        text += f" {'under' if fit.minima else 'over'} {fit.threshold:g}"
    text += f", from {low} to {high}{unit}."
    if fit.target_year is not None:
        text += f" Each law has a linear trend, and is given for {fit.target_year:g}."
    if fit.threshold is None:
        text += f" The Gumbel and GEV laws are those of {'minima' if fit.minima else 'maxima'}."
    yield from map(Paragraph, [text, *record.notes])


def _families(comparison: Comparison) -> Iterator[Block]:
    ranked = [each.fit for each in comparison.fits if math.isfinite(each.fit.aic)]
    if len(ranked) > 1:
        text = f"The {blocks.in_prose(ranked[0].family)} law has the lowest AIC."
        if close := [fit.family for fit in ranked[1:] if fit.aic < ranked[0].aic + _AS_GOOD]:
            text += f" The record does not tell it from the {listed(map(blocks.in_prose, close))}."
        yield Paragraph(f"{text} The AIC judges the whole law, so compare the tails too.")
    if ranked:
        numbers = [(fit.log_likelihood, fit.aic, fit.aic - ranked[0].aic) for fit in ranked]
        cells = [[f"{number:.2f}" for number in row] for row in numbers]
        rows = [(fit.family, row) for fit, row in zip(ranked, cells, strict=True)]
        yield ReportTable("Family", ["Log-likelihood", "AIC", "Above the best"], rows)
    fits = [each.fit for each in comparison.fits]
    if rows := [row for fit in fits for row in blocks.parameter_rows(fit, f"{fit.family}: ")]:
        yield blocks.parameter_table(rows)
    for family, why in comparison.refused.items():
        yield Paragraph(f"{why[0].upper()}{why[1:]}.", f"No {blocks.in_prose(family)} fit.")


def _levels(comparison: Comparison) -> Iterator[Block]:
    first = comparison.fits[0]
    for years in first.levels:
        rows = [(each.fit.family, blocks.level_cells(each, years)) for each in comparison.fits]
        yield ReportTable(f"{years}-year {blocks.side(first)}", ["Level", blocks.CONFIDENCE], rows)


def _notes(comparison: Comparison) -> Iterator[Block]:
    """Each note once, under the families that it is about."""
    owners: dict[str, list[str]] = {}
    for each in comparison.fits:
        for note in each.fit.notes:
            if note not in comparison.record.notes:
                owners.setdefault(note, []).append(each.fit.family)
    for note, families in owners.items():
        yield Paragraph(
            note, "" if len(families) == len(comparison.fits) else f"{', '.join(families)}:"
        )


def _plots(comparison: Comparison) -> Iterator[Block]:
    return (blocks.qq_plot(each.fit, each.fit.family) for each in comparison.fits)
