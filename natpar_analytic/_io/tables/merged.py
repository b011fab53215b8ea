"""Merged cells of a sheet, which store their content in the top left cell only."""

from collections.abc import Sequence
from typing import NamedTuple

from natpar_analytic._io.tables.cells import Exact, Row, Shared, SharedExact, Unreadable
from natpar_analytic._io.tables.numbers import has_other_mark

SHARED_AMOUNT = (
    "is merged over several cells, so it could be the value of each or of all together; unmerge "
    "it, and give each cell its own value"
)


class Area(NamedTuple):
    """A rectangle of cells, by their positions from 0."""

    rows: range
    columns: range

    def within(self, height: int, width: int) -> "Area":
        """The part that lies in the first rows and columns of a sheet."""
        rows, columns = (slice(side.start, side.stop) for side in self)
        return Area(range(height)[rows], range(width)[columns])


def name_columns(rows: Sequence[Row], header: Row, areas: Sequence[Area]) -> None:
    """Complete the header with the merged names that reach into it. The rows are equally wide."""
    body = rows[header.line :]
    for area in areas:
        if header.line - 1 not in area.rows:
            continue
        first, *others = area.columns
        name = header.cells[first] = rows[area.rows[0]].cells[first]
        # A name over two columns of data belongs to both. Over an empty one it is only wide.
        for column in others:
            if not header.cells[column] and any(row.cells[column] for row in body):
                header.cells[column] = name


def spread(rows: Sequence[Row], header: Row, areas: Sequence[Area], values: Sequence[int]) -> bool:
    """Give what is merged under the header to each of its rows, and say whether there was any.

    A number may be a label, such as a year, or an amount, which must not count several times. It
    is marked as shared, and in the columns at `values` it cannot be read.
    """
    full, changed = [any(row.cells) for row in rows], False
    for area in areas:
        if area.rows[0] < header.line:
            continue
        content = rows[area.rows[0]].cells[area.columns[0]]
        is_number = isinstance(content, Exact) or has_other_mark(content)
        # Text across a row is a heading or a remark, and a row with nothing else is only spacing.
        columns = [c for c in area.columns[: None if is_number else 1] if header.cells[c]]
        places = [(rows[r].cells, c) for r in area.rows if full[r] for c in columns]
        if not content or all(cells[column] for cells, column in places):
            continue
        changed = True
        for cells, column in places:
            if is_number and column in values:
                cells[column] = Unreadable(content, SHARED_AMOUNT)
            elif is_number:
                cells[column] = (SharedExact if isinstance(content, Exact) else Shared)(content)
            elif not cells[column]:
                cells[column] = content
    return changed
