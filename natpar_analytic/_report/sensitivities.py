"""The document of ``natpar sensitivities``: for each figure, a tornado plot and a table."""

import math
from collections.abc import Mapping
from typing import Any

from natpar_analytic._io.output import to_csv
from natpar_analytic._report.digits import error_text, value_text
from natpar_analytic._report.document import (
    Blocks,
    Document,
    Paragraph,
    ReportTable,
    Tornado,
    chapter_of,
)
from natpar_analytic._report.wording import HOLDS, paragraphs
from natpar_analytic._run.rows import ResultRow
from natpar_analytic._run.sensitivities import SensitivityResults
from natpar_analytic._words import capitalised, joined

_LONGEST_LABEL = 40  # a parameter's full name and its step
_BARS = 12  # the table has the rest
_STEPS = (
    "Each parameter is given a step, shown beside its name. It is 10% of the parameter's value, "
    "and more if that is close to 0. For a point on the index, whose zero is arbitrary, it is 10% "
    "of the hazard's standard deviation, or of the damage curve's width if that is less. The "
    "effect is the derivative times the step, so it is right to first order. It does not say how "
    "uncertain the parameter is."
)


def sensitivities_document(findings: SensitivityResults) -> Document:
    """How to read the effects, and then a chapter for each figure."""
    results, rows, (choice, hold, *_) = findings.results, findings.rows, findings.request
    subject = capitalised(results.describe(choice.scope, choice.design))
    subject += f", {HOLDS[hold]}" * bool(choice.design)
    opening = [Paragraph(f"{subject}. The attachment keeps its amount."), Paragraph(_STEPS)]
    chapters = chapter_of("Sensitivities", opening)
    for name in findings.figures:
        chapters += chapter_of(name, _blocks(findings, name))
    return Document(
        title=results.scenario.title,
        topic="sensitivity",
        warnings=paragraphs(results, results.warnings),
        chapters=chapters,
        inputs=findings.inputs,
        tables={"sensitivities.csv": to_csv(list(rows[0]), (list(row.values()) for row in rows))},
        data={
            "inputs": findings.inputs,
            "warnings": [note._asdict() for note in results.warnings],
            "figures": [{"figure": k, **each._asdict()} for k, each in findings.figures.items()],
            "sensitivities": rows,
        },
        longest_label=_LONGEST_LABEL,
    )


def _blocks(findings: SensitivityResults, name: str) -> Blocks:
    """One figure's value, and the effect of each parameter on it, the largest first."""
    value, error = findings.figures[name]
    yield Paragraph(f"{value_text(value, error)} {error_text(value, error)}", "The figure:")
    rows = [row for row in findings.rows if row["figure"] == name]
    still = [row for row in rows if _is_still(row)]
    moving = sorted((row for row in rows if row not in still), key=_rank)
    if bars := [(_stepped(row), row["effect"]) for row in moving if math.isfinite(row["effect"])]:
        caption = "The first-order effect of the step beside each name."
        caption += f" These are the {_BARS} largest." * (len(bars) > _BARS)
        yield Tornado(f"What moves {name}", caption, "Change in the figure", bars[:_BARS])
    if moving:
        columns = ["Effect", "Derivative", *["Second derivative"] * findings.request.second]
        yield ReportTable("Parameter and step", columns, [(_stepped(r), _cells(r)) for r in moving])
    if still:
        yield Paragraph(f"{joined(row['parameter'] for row in still)}.", "No effect:")
    yield from (Paragraph(f"{r['note']}.", f"{r['parameter']}:") for r in moving if r["note"])


def _is_still(row: Mapping[str, Any]) -> bool:
    """Whether nothing but zero is to be said, as against a kink or a bend."""
    flat = abs(row.get("second", 0)) <= row.get("second_error", 0)
    plain = not row["note"] or row["note"].endswith("at a bound")
    return abs(row["derivative"]) <= row["error"] < math.inf and flat and plain


def _rank(row: Mapping[str, Any]) -> float:
    """The key that sorts effects by falling size, with any that is undefined first."""
    return -math.inf if math.isnan(row["effect"]) else -abs(row["effect"])


def _stepped(row: Mapping[str, Any]) -> str:
    """A parameter's name and its step, as in ``exposure.cv +0.06``."""
    return f"{row['parameter']} {row['step']:+,.12g}"


def _cells(row: Mapping[str, Any]) -> list[ResultRow]:
    """The effect, the derivative and any second derivative, each with its error."""
    pairs = [(row["effect"], abs(row["step"]) * row["error"]), (row["derivative"], row["error"])]
    pairs += [(row["second"], row["second_error"])] if "second" in row else []
    return [ResultRow("", "", "", "", None, value, error) for value, error in pairs]
