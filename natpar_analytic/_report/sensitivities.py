"""Sensitivities in a terminal, as a page, as CSV and as JSON."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from natpar_analytic._io.output import to_csv
from natpar_analytic._report.document import (
    Block,
    Chapter,
    Paragraph,
    ReportTable,
    Section,
    Tornado,
)
from natpar_analytic._report.terminal import print_chapters
from natpar_analytic._run.digits import error_text, value_text
from natpar_analytic._run.results import ResultRow
from natpar_analytic._run.sensitivities import Findings
from natpar_analytic._run.stamp import release, stamped_json
from natpar_analytic._run.wording import HOLDS, capitalised, listed

PAGE, TABLE = "sensitivities.html", "sensitivities.csv"

_LONGEST_LABEL = 40  # a parameter's full name and its step
_BARS = 12  # the table has the rest
_STEPS = (
    "Each parameter is given a step, shown beside its name. It is 10% of the parameter's value, "
    "and more if that is close to 0. For a point on the index, whose zero is arbitrary, it is 10% "
    "of the hazard's standard deviation, or of the damage curve's width if that is less. The "
    "effect is the derivative times the step, so it is right to first order. It does not say how "
    "uncertain the parameter is."
)


def as_files(findings: Findings) -> dict[str, str]:
    """What `--out` writes. No name is one of the report's, so that they can share a folder."""
    from natpar_analytic._report.page import chapters_page  # Matplotlib takes a while to load

    title, rows, chapters = findings.title, findings.rows, _outline(findings)
    return {
        PAGE: chapters_page(title, "sensitivity", release(), findings.inputs, chapters),
        TABLE: to_csv(list(rows[0]), (list(row.values()) for row in rows)),
    }


def as_json(findings: Findings) -> str:
    """The figures, their derivatives, and the inputs that they came from."""
    return stamped_json(
        {
            "inputs": findings.inputs,
            "warnings": [note._asdict() for note in findings.warnings],
            "figures": [{"figure": k, **each._asdict()} for k, each in findings.figures.items()],
            "sensitivities": findings.rows,
        }
    )


def print_findings(findings: Findings) -> None:
    """Print all but the plots."""
    print_chapters(findings.title, _outline(findings), longest_label=_LONGEST_LABEL)


def _outline(findings: Findings) -> list[Chapter]:
    """What the terminal and the page show: how to read it, and a chapter for each figure."""
    choice, hold = findings.request[:2]
    held = f", {HOLDS[hold]}" * bool(choice.design)
    opening = [
        Paragraph(f"{capitalised(str(choice))}{held}. The attachment keeps its amount."),
        Paragraph(_STEPS),
        *(Paragraph(note.message, "Warning.", warning=True) for note in findings.warnings),
    ]
    return [
        Chapter("Sensitivities", [Section("", opening)]),
        *(Chapter(name, [Section("", list(_blocks(findings, name)))]) for name in findings.figures),
    ]


def _blocks(findings: Findings, name: str) -> Iterator[Block]:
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
        yield Paragraph(f"{listed(row['parameter'] for row in still)}.", "No effect:")
    yield from (Paragraph(f"{r['note']}.", f"{r['parameter']}:") for r in moving if r["note"])


def _is_still(row: Mapping[str, Any]) -> bool:
    """Whether nothing but zero is to be said, as against a kink or a bend."""
    flat = abs(row.get("second", 0)) <= row.get("second_error", 0)
    plain = not row["note"] or row["note"].endswith("at a bound")
    return abs(row["derivative"]) <= row["error"] < math.inf and flat and plain


def _rank(row: Mapping[str, Any]) -> float:
    return -math.inf if math.isnan(row["effect"]) else -abs(row["effect"])


def _stepped(row: Mapping[str, Any]) -> str:
    return f"{row['parameter']} {row['step']:+,.12g}"


def _cells(row: Mapping[str, Any]) -> list[ResultRow]:
    pairs = [(row["effect"], abs(row["step"]) * row["error"]), (row["derivative"], row["error"])]
    pairs += [(row["second"], row["second_error"])] if "second" in row else []
    return [ResultRow("", "", "", "", None, value, error) for value, error in pairs]
