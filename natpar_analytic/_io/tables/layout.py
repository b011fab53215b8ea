"""The layout that people give a table in a text file or on a sheet: title, header, rows, footer.

Every row must be as wide as the header, since a missing or an extra delimiter would move values
into the wrong column. Empty rows are passed over, and summary rows are refused.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from natpar_analytic._errors import InputError
from natpar_analytic._io.tables.cells import (
    RowBlock,
    RowBlocks,
    TextRow,
    Written,
    as_text,
    filled,
    fold,
)
from natpar_analytic._io.tables.footers import FooterSearch
from natpar_analytic._io.tables.units_row import ROWS_BELOW, UnitsRow, units_in

HEADER_SEARCH_ROWS = 200  # more than the longest title of any weather service
SPACE = " "  # as a delimiter, it stands for any run of spaces and tabs

# The lines of some rows, and their columns.
TextGrid = tuple[Sequence[int], Sequence[Written]]


def likeliest(row: TextRow) -> tuple[int, int]:
    """A sort key that puts first the row that is most like a header: the widest, then the top."""
    return -filled(row.cells), row.line


def naming(row: TextRow, wanted: Sequence[str]) -> list[int]:
    """The positions at which a row has one of the wanted names."""
    names = set(map(fold, wanted))
    return [position for position, cell in enumerate(row.cells) if fold(cell) in names]


@dataclass(frozen=True)
class TableLayout:
    """A header, and the checks on what lies under it. A sheet has no delimiter."""

    source: str
    header: TextRow
    wanted: Sequence[str]
    delimiter: str | None = None
    named_rows: bool = False  # each row stands for itself, so a summary among them does no harm

    @property
    def names(self) -> list[str]:
        """The header, without the empty cells at its end."""
        return self.header.cells[: filled(self.header.cells)]

    def units(self, rows: Iterable[TextRow]) -> tuple[UnitsRow, int]:
        """The units under the header, if `rows` have any, and the last line before the data."""
        under = (row for row in rows if row.line > self.header.line and any(row.cells))
        first, *below = [*islice(under, 1 + ROWS_BELOW)] or [self.header]
        units = units_in(self.names, first.cells, [row.cells for row in below])
        if units.above and filled(first.cells) <= len(self.names) <= len(first.cells):
            return units, first.line
        return UnitsRow(), self.header.line

    def grid(self, rows: Iterable[TextRow]) -> TextGrid:
        """Rows as columns, once each is known to be as wide as the header."""
        width, lines, even = len(self.names), [], []
        for line, cells in rows:
            if len(cells) != width:
                self._check_width(line, cells, width)
                cells = (cells + [""] * width)[:width]
            lines.append(line)
            even.append(cells)
        return lines, list(map(list, zip(*even, strict=True)))

    def blocks(self, grids: Callable[[], Iterable[TextGrid]], *, hold: bool) -> RowBlocks:
        """Passes over the rows. With `hold`, they are read and checked once, now."""
        held = list(self._checked(grids())) if hold else None

        def blocks(positions: Sequence[int]) -> Iterator[RowBlock]:
            for lines, columns in held or self._checked(grids()):
                yield RowBlock(lines, [columns[position] for position in positions])

        return blocks

    def _row(self, line: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {line}"

    def _place(self, line: int) -> str:
        return f"{self.source}, {self._row(line)}"

    def _check_width(self, line: int, cells: Sequence[str], width: int) -> None:
        if self.delimiter == SPACE and any(cells):
            raise InputError(
                f"{self._place(line)}: {len(cells)} cells under a header of {width}. Where spaces "
                "part the cells, none may be empty or have a space outside quotation marks; mark "
                'an empty one NA, or part them by a comma, a semicolon, a tab or "|"'
            )
        if any(cells[width:]):
            remedy = "give each column a name"
            if self.delimiter:
                remedy = f"a cell that contains {self.delimiter!r} must be in quotation marks"
            raise InputError(
                f"{self._place(line)}: {filled(cells)} cells under a header of {width}; {remedy}"
            )
        if self.delimiter and len(cells) < width and any(cells):
            raise InputError(
                f"{self._place(line)}: only {len(cells)} of the header's {width} cells, so their "
                f"columns are in doubt; remove the row, or mark each empty cell with "
                f"{self.delimiter!r}"
            )

    def _checked(self, grids: Iterable[TextGrid]) -> Iterator[TextGrid]:
        """The rows that are not empty. A summary row is refused at the end of the pass."""
        footers, count = None, 0
        empty: list[int] = []  # the lines of the empty rows since the last full one
        for lines, columns in grids:
            parted = [0] if empty else []
            if empty or all(isinstance(cells, list) and "" in cells for cells in columns):
                texts = list(map(as_text, columns))
                (lines, columns), parted, empty = _without_empty(lines, texts, empty)
            if not lines:
                continue
            count += len(lines)
            if len(columns) > 1 and not self.named_rows:
                values = naming(self.header, self.wanted)
                footers = footers or FooterSearch(columns, parted, values)
                footers.add(lines, columns, parted)
            yield lines, columns
        if not count:
            header = self._row(self.header.line)
            raise InputError(f"{self.source}: there are no rows under the header on {header}")
        if suspect := footers and footers.first():
            raise InputError(
                f"{self._place(suspect[0])}: this looks like a summary row, because {suspect[1]}; "
                "remove it, or if it is data lay it out like the others"
            )


def _without_empty(
    lines: Sequence[int], columns: list[list[str]], before: list[int]
) -> tuple[TextGrid, list[int], list[int]]:
    """The rows to keep, which of them follow an empty line, and the empty lines at the end."""
    full = [index for index, cells in enumerate(zip(*columns, strict=True)) if any(cells)]
    if not full:
        before.extend(lines)
        return ([], columns), [], before
    end = full[-1] + 1
    after = list(lines[end:])
    if len(columns) == 1:  # here an empty row is a missing value
        return ([*before, *lines[:end]], [[""] * len(before) + columns[0][:end]]), [], after
    steps = pairwise([-2 if before else -1, *full])
    parted = [index for index, (last, this) in enumerate(steps) if this - last > 1]
    kept = [[cells[index] for index in full] for cells in columns]
    return ([lines[index] for index in full], kept), parted, after
