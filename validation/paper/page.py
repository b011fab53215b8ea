"""The reproduction as CSV, and as a Markdown page."""

import csv
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from validation.paper.compare import Comparison, outside_by_chance
from validation.paper.findings import Table
from validation.paper.printed import TITLES
from validation.paper.procedure import SEASONS
from validation.paper.search import KAPPA


def write_cells(comparisons: Sequence[Comparison], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        heading = "table row column printed library low median high verdict explanation caveat"
        writer.writerow(heading.split())
        for c in comparisons:
            place = c.cell.table, c.cell.row, c.cell.column
            values = c.cell.text, c.library, c.low, float(np.median(c.repeats)), c.high
            writer.writerow([*place, *values, c.verdict, c.explanation, c.caveat])


def summary(comparisons: Sequence[Comparison]) -> str:
    total, repeats = len(comparisons), len(comparisons[0].repeats)
    outside = sum(not c.inside for c in comparisons)
    usual = outside_by_chance(comparisons)
    return (
        f"{total - outside} of {total} printed cells are inside the range of {repeats} repeats, "
        f"and {sum(c.central for c in comparisons)} inside their middle 95%. "
        f"Outside: {outside}. Failed: {sum(not c.passed for c in comparisons)}. "
        f"A repeat, held against the others, has {usual.mean():.1f} outside on average, "
        f"and {np.mean(usual >= outside):.0%} of them have at least {outside}."
    )


def page(
    comparisons: Sequence[Comparison], findings: Mapping[str, Table], images: Mapping[str, str]
) -> str:
    parts = [
        "# The paper, reproduced",
        summary(comparisons),
        f"Each repeat follows the paper's procedure on {SEASONS:,} new seasons. "
        "docs/paper.md gives the assumptions and discusses the results.",
    ]
    if odd := [c for c in comparisons if c.explanation]:
        rows = [
            [str(c.cell.table), c.cell.row, c.cell.column, _entry(c), c.explanation] for c in odd
        ]
        heading = ["Table", "Row", "Column", "Printed / library", "Explanation"]
        parts += ["## Cells outside the spread", _markdown([heading, *rows])]
    parts += ["## Tables", "Each entry is: printed / library (the range of the repeats)."]
    for number, group in groupby(comparisons, lambda c: c.cell.table):
        parts += [f"### Table {number}. {TITLES[number]}", *_table(list(group))]
    parts.append("## The conclusions without noise")
    for title, table in findings.items():
        parts += [f"### {title}", _markdown(table)]
    parts += [
        "## Figures",
        "Lines are the library's, and bands hold the middle 95% of the repeats. "
        "Figures 1 and 12 are diagrams, with no data.",
        *(f"![{title}]({name})" for name, title in images.items()),
    ]
    return "\n\n".join(parts) + "\n"


def _table(comparisons: list[Comparison]) -> list[str]:
    rows = [list(row) for _, row in groupby(comparisons, lambda c: c.cell.row)]
    heading = [name for name, _ in rows[0][0].cell.labels] + [c.cell.column for c in rows[0]]
    body = [[value for _, value in row[0].cell.labels] + [_entry(c) for c in row] for row in rows]
    caveats = [f"† {text}" for text in dict.fromkeys(c.caveat for c in comparisons) if text]
    if any("exponential" in c.cell.row for c in comparisons):
        caveats.append(f"The paper gives no κ for the exponential rows. The repeats use {KAPPA}.")
    return [_markdown([heading, *body]), *caveats]


def _entry(c: Comparison) -> str:
    library, low, high = (f"{x:z.{c.cell.decimals}f}" for x in (c.library, c.low, c.high))
    printed = c.cell.text if c.inside else f"**{c.cell.text}**"
    return f"{printed} / {library}{'†' if c.caveat else ''} ({low} to {high})"


def _markdown(table: Table) -> str:
    heading, *body = table
    return "\n".join(f"| {' | '.join(row)} |" for row in [heading, ["---"] * len(heading), *body])
