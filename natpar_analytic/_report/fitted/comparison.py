"""The document of ``natpar fit``: several families on each record, side by side."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from natpar_analytic._report.document import (
    Chapter,
    Document,
    Paragraph,
    ReportBlock,
    ReportTable,
    Section,
)
from natpar_analytic._report.fitted import blocks
from natpar_analytic._report.fitted.exports import fit_record, fits_csv
from natpar_analytic._run.fitted.comparison import Comparison, compare
from natpar_analytic._run.rows import Note, listed

__all__ = ["Comparison", "compare", "fit_document"]

_TABLE = "fit.csv"

# By the usual rule of thumb, the record does not choose between fits whose AICs are this close.
_AS_GOOD = 2.0


def fit_document(
    title: str,
    inputs: Mapping[str, Any],
    comparisons: Sequence[Comparison],
    warnings: Sequence[Note],
) -> Document:
    """A chapter for each record. The JSON has the key "warnings" only if there are some."""
    fits, refused, notes = [], [], []
    for each in comparisons:
        owner = {"scope": each.fits[0].scope, "record": each.fits[0].record}
        fits += [fit_record(fitted) for fitted in each.fits]
        refused += [{**owner, "family": k, "message": why} for k, why in each.refused.items()]
        notes += [{**owner, "message": note} for note in each.record.notes]
    data = {"inputs": inputs, "notes": notes, "fits": fits, "refused": refused}
    return Document(
        title=title,
        topic="fit",
        warnings=[Paragraph(note.message, f"{note.scope}.", "warning") for note in warnings],
        chapters=_chapters(comparisons),
        inputs=inputs,
        tables={_TABLE: fits_csv([fit for each in comparisons for fit in each.fits])},
        tables_in_words=_TABLE,
        data=data | ({"warnings": [note._asdict() for note in warnings]} if warnings else {}),
    )


def _chapters(comparisons: Sequence[Comparison]) -> list[Chapter]:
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


def _record(comparison: Comparison) -> Iterator[ReportBlock]:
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


def _families(comparison: Comparison) -> Iterator[ReportBlock]:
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


def _levels(comparison: Comparison) -> Iterator[ReportBlock]:
    first = comparison.fits[0]
    for years in first.levels:
        rows = [(each.fit.family, blocks.level_cells(each, years)) for each in comparison.fits]
        yield ReportTable(f"{years}-year {blocks.side(first)}", ["Level", blocks.CONFIDENCE], rows)


def _notes(comparison: Comparison) -> Iterator[ReportBlock]:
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


def _plots(comparison: Comparison) -> Iterator[ReportBlock]:
    return (blocks.qq_plot(each.fit, each.fit.family) for each in comparison.fits)
