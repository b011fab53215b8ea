"""A document in a terminal: everything but its plots, in tables that are split to fit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from natpar_analytic._report.digits import error_text, value_text
from natpar_analytic._report.document import (
    LABEL_WIDTH,
    CheckSummary,
    Document,
    Paragraph,
    ReportTable,
)

_WIDTHS = (60, 100)  # the narrowest that holds any label beside any number; the widest that reads
_GAP = 3  # the characters that Rich leaves between two columns
_PRINTED = Paragraph | ReportTable | CheckSummary
_VERDICTS = {"passed": "bold green", "failed": "bold red"}

# A table whose only line is the one under its headings.
_ruled = partial(Table, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def print_document(document: Document) -> None:
    """Print to standard output. Users' text goes through `Text`, so it is never markup."""
    console = Console(highlight=False)
    console.width = min(max(console.width, _WIDTHS[0]), _WIDTHS[1])
    longest_label = min(document.longest_label, LABEL_WIDTH + console.width - _WIDTHS[0])
    sign = "±" if "±".encode(console.encoding, "ignore") else "+/-"
    console.print(Text(document.title, "bold"))
    if document.subtitle:
        console.print(Text(document.subtitle))
    for chapter in document.outline:
        sections = [s for s in chapter.sections if any(isinstance(b, _PRINTED) for b in s.blocks)]
        if chapter.title and sections:
            console.print(Text(f"\n{chapter.title}", "bold"))
            console.rule(characters="=", style="dim")
        for section in sections:
            if section.title:
                console.print(Text(f"\n{section.title}", "bold"))
            for block in section.blocks:
                for piece in _pieces(block, console.width, sign, longest_label):
                    console.print()
                    console.print(piece)


def _pieces(block: object, width: int, sign: str, longest_label: int) -> Iterator[Text | Table]:
    """What is printed of a block. `sign` stands for ±, which not every terminal has."""
    if isinstance(block, Paragraph):
        style = "bold yellow" if block.tone == "warning" else "bold"
        lead, text = f"{block.lead} " * bool(block.lead), block.text.replace("±", sign)
        yield Text.assemble((lead, style), (text, _VERDICTS.get(block.tone, "")))
    elif isinstance(block, ReportTable):
        yield from _tables(block, width, sign, longest_label)
    elif isinstance(block, CheckSummary):
        table = _ruled(Column(overflow="fold"), collapse_padding=True)
        for heading in block.columns:
            table.add_column(heading, justify="right", overflow="fold")
        for row in block.rows:
            table.add_row(*(Text(cell, _VERDICTS["failed"] * (cell == "FAIL")) for cell in row))
        yield table


def _tables(table: ReportTable, width: int, sign: str, longest_label: int) -> Iterator[Table]:
    """The table, with its columns shared among as many pieces as it takes to fit the width."""
    labels = [label for label, _ in table.rows]
    label_width = min(max(map(cell_len, [table.corner, *labels])), longest_label)
    pieces: list[tuple[Table, list[list[Text]]]] = []  # each with its columns of cells
    room = 0
    for position, heading in enumerate(table.columns):
        cells = _cells([row[position] for _, row in table.rows], sign)
        needed = max(*map(len, cells), min(cell_len(heading), LABEL_WIDTH))
        if needed + _GAP > room:
            first = Column(Text(table.corner), width=label_width, overflow="fold")
            pieces.append((_ruled(first), []))
            room = width - label_width
        drawn, columns = pieces[-1]
        drawn.add_column(Text(heading), width=needed, justify="right", overflow="fold")
        columns.append(cells)
        room -= needed + _GAP
    for drawn, columns in pieces:
        for label, *row in zip(labels, *columns, strict=True):
            if any(cell.plain.strip() for cell in row):
                drawn.add_row(Text(label), *row)
        yield drawn


def _cells(cells: list[Any], sign: str) -> list[Text]:
    """One column of text or of figures, with the errors padded so that the values line up."""
    if any(isinstance(cell, str) for cell in cells):
        return [Text(str(cell), justify="right") for cell in cells]
    values = [value_text(row.value, row.error) if row else "" for row in cells]
    errors = [error_text(row.value, row.error).replace("±", sign) if row else "" for row in cells]
    width = max(map(len, errors))
    return [
        Text.assemble(value, (f" {error:<{width}}", "dim"), justify="right")
        for value, error in zip(values, errors, strict=True)
    ]
