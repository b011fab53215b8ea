"""The report in a terminal."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from natpar_analytic._report.document import Chapter, Paragraph, Plot, ReportTable
from natpar_analytic._report.sections import outline
from natpar_analytic._run.digits import error_text, value_text
from natpar_analytic._run.results import ResultRow, Results

_WIDTHS = (60, 100)  # the narrowest that holds any label beside any number; the widest that reads
_LABEL_WIDTH = 26
_GAP = 3


class _Column(NamedTuple):
    heading: str
    cells: list[Text]
    width: int


def readable_console() -> Console:
    """Standard output, at a width that reads well."""
    console = Console(highlight=False)
    console.width = min(max(console.width, _WIDTHS[0]), _WIDTHS[1])
    return console


def print_report(results: Results) -> None:
    """Print a scenario's report."""
    print_chapters(results.title, outline(results))


def print_chapters(
    title: str, chapters: Sequence[Chapter], longest_label: int = _LABEL_WIDTH
) -> None:
    """Print everything but the plots. Users' text goes through `Text`, so it is never markup."""
    console = readable_console()
    longest_label = min(longest_label, _LABEL_WIDTH + console.width - _WIDTHS[0])
    sign = "±" if "±".encode(console.encoding, "ignore") else "+/-"
    console.print(Text(title, "bold"))
    for chapter in chapters:
        console.print()
        console.print(Text(chapter.title, "bold"))
        console.rule(characters="=", style="dim")
        for section in chapter.sections:
            if section.title and not all(isinstance(block, Plot) for block in section.blocks):
                console.print(Text(f"\n{section.title}", "bold"))
            for block in section.blocks:
                if isinstance(block, Paragraph):
                    console.print(_paragraph(block, sign))
                elif isinstance(block, ReportTable):
                    for table in _tables(block, console.width, sign, longest_label):
                        console.print()
                        console.print(table)


def _paragraph(paragraph: Paragraph, sign: str) -> Text:
    lead = f"{paragraph.lead} " if paragraph.lead else ""
    style = "bold yellow" if paragraph.warning else "bold"
    return Text.assemble("\n", (lead, style), paragraph.text.replace("±", sign))


def _tables(table: ReportTable, width: int, sign: str, longest_label: int) -> Iterator[RichTable]:
    """The table, with its columns shared among as many pieces as it takes to fit the width."""
    labels = [label for label, _ in table.rows]
    label_width = min(max(map(cell_len, [table.corner, *labels])), longest_label)
    pieces: list[list[_Column]] = []
    room = 0
    for position, heading in enumerate(table.columns):
        cells = _cells([row[position] for _, row in table.rows], sign)
        needed = max(*map(len, cells), min(cell_len(heading), _LABEL_WIDTH))
        if needed + _GAP > room:
            pieces.append([])
            room = width - label_width
        pieces[-1].append(_Column(heading, cells, needed))
        room -= needed + _GAP
    for piece in pieces:
        drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        drawn.add_column(Text(table.corner), width=label_width, overflow="fold")
        for heading, _, needed in piece:
            drawn.add_column(Text(heading), width=needed, justify="right", overflow="fold")
        for label, *row in zip(labels, *(column.cells for column in piece), strict=True):
            if any(cell.plain.strip() for cell in row):
                drawn.add_row(Text(label), *row)
        yield drawn


def _cells(cells: list[ResultRow | str | None], sign: str) -> list[Text]:
    if any(isinstance(cell, str) for cell in cells):
        return [Text(str(cell), justify="right") for cell in cells]
    figures = cast(list[ResultRow | None], cells)
    values = [value_text(row.value, row.error) if row else "" for row in figures]
    errors = [error_text(row.value, row.error).replace("±", sign) if row else "" for row in figures]
    width = max(map(len, errors))
    return [
        Text.assemble(value, (f" {error:<{width}}", "dim"), justify="right")
        for value, error in zip(values, errors, strict=True)
    ]
