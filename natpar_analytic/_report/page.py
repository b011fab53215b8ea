"""A document as one self-contained HTML page, by way of the template `page.html`.

The template has the style sheet and the markup of each kind of block. The plots are inline SVG, and
there is no script, so the page can be mailed, printed, or read with no network.
"""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from natpar_analytic._report.digits import error_text, value_text
from natpar_analytic._report.document import Cell, Document, ReportTable
from natpar_analytic._report.svg import svg
from natpar_analytic._run.rows import ResultRow

# In digits, across a printed page: the room beside a table's labels, and what a figure's error and
# the gap before any column take.
_PAPER, _ERROR, _GAP = 72, 5, 3
_SHORTEST = 9  # a heading needs as much


def page(document: Document) -> str:
    """The page's text. All but the plots, which escape their own text, is escaped."""
    plots = itertools.count()
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("page.html").render(
        document=document,
        inputs=_input_tables(document.inputs),
        kind=lambda block: type(block).__name__,
        svg=lambda plot: Markup(svg(plot, f"plot{next(plots)}")),
        on_paper=_on_paper,
        breakable=_breakable,
        settings=_settings,
        value_text=value_text,
        error_text=error_text,
    )


def _breakable(label: str) -> Markup:
    """A label that may break after the dot in a parameter's name."""
    return Markup("<wbr>").join(re.split(r"(?<=\.)(?=[a-z])", label))


def _on_paper(table: ReportTable) -> Iterator[ReportTable]:
    """The table, with its columns shared among as many pieces as it takes to print them all."""

    def width(cell: Cell) -> int:
        if isinstance(cell, ResultRow):
            return len(value_text(cell.value, cell.error)) + _ERROR
        return max(map(len, (cell or "").split()), default=0)

    widest = max([_SHORTEST, *(width(cell) for _, cells in table.rows for cell in cells)])
    for piece in table.split(max(_PAPER // (widest + _GAP), 1)):
        yield replace(piece, rows=[row for row in piece.rows if any(row[1])])


def _input_tables(inputs: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each table of the scenario, under the name that an error would give it."""
    for group, entries in inputs.items():
        if isinstance(entries, list):
            yield from ((f"{group}.{number}", keys) for number, keys in enumerate(entries, 1))
        elif group in ("risks", "designs", "contracts"):
            yield from ((f"{group}.{name}", keys) for name, keys in entries.items())
        elif isinstance(entries, Mapping) and entries:
            yield group, entries


def _settings(value: Any) -> str:
    """Resolved inputs in the scenario file's own notation."""
    if isinstance(value, Mapping):
        given = (f"{key} = {_settings(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(given)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_settings, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
