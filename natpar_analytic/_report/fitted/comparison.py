"""The document of ``natpar fit``: several families on each record, side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from natpar_analytic._model.families import in_prose
from natpar_analytic._report.document import (
    Blocks,
    Chapter,
    Document,
    Paragraph,
    ReportTable,
    sections_of,
)
from natpar_analytic._report.fitted import blocks
from natpar_analytic._report.fitted.exports import fit_record, fits_csv
from natpar_analytic._run.fitted.fits import Comparison
from natpar_analytic._run.rows import Note
from natpar_analytic._words import capitalised, joined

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
        chapters=[Chapter(each.title, sections_of(each, _SECTIONS)) for each in comparisons],
        inputs=inputs,
        tables={"fit.csv": fits_csv([fit for each in comparisons for fit in each.fits])},
        data=data | ({"warnings": [note._asdict() for note in warnings]} if warnings else {}),
    )


def _record(comparison: Comparison) -> Blocks:
    """How many values there are, their range, and how they were read."""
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


def _families(comparison: Comparison) -> Blocks:
    """The families ranked by AIC, their parameters, and why any could not be fitted."""
    ranked = [each.fit for each in comparison.fits if math.isfinite(each.fit.aic)]
    if len(ranked) > 1:
        text = f"The {in_prose(ranked[0].family)} law has the lowest AIC."
        if close := [fit.family for fit in ranked[1:] if fit.aic < ranked[0].aic + _AS_GOOD]:
            text += f" The record does not tell it from the {joined(map(in_prose, close))}."
        yield Paragraph(f"{text} The AIC judges the whole law, so compare the tails too.")
    if ranked:
        numbers = {f.family: (f.log_likelihood, f.aic, f.aic - ranked[0].aic) for f in ranked}
        rows = [(family, [f"{number:.2f}" for number in row]) for family, row in numbers.items()]
        yield ReportTable("Family", ["Log-likelihood", "AIC", "Above the best"], rows)
    yield from blocks.parameter_table({f"{each.fit.family}: ": each for each in comparison.fits})
    for family, why in comparison.refused.items():
        yield Paragraph(f"{capitalised(why)}.", f"No {in_prose(family)} fit.")


def _levels(comparison: Comparison) -> Blocks:
    """For each return period, every family's level and its interval."""
    first = comparison.fits[0]
    for years in first.levels:
        rows = [(each.fit.family, blocks.level_cells(each, years)) for each in comparison.fits]
        yield ReportTable(f"{years}-year {first.side}", ["Level", blocks.CONFIDENCE], rows)


def _notes(comparison: Comparison) -> Blocks:
    """Each note once, under the families that it is about."""
    owners: dict[str, list[str]] = {}
    for each in comparison.fits:
        for note in each.fit.notes:
            if note not in comparison.record.notes:
                owners.setdefault(note, []).append(each.fit.family)
    for note, families in owners.items():
        only_some = len(families) < len(comparison.fits)
        yield Paragraph(note, f"{', '.join(families)}:" * only_some)


def _plots(comparison: Comparison) -> Blocks:
    return (blocks.qq_plot(each.fit, each.fit.family) for each in comparison.fits)


_SECTIONS = {
    "The record": _record,
    "Families": _families,
    "Return levels": _levels,
    "Notes": _notes,
    "QQ plots": _plots,
}
