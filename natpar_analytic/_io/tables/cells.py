"""The pieces in which every kind of table is read.

A table is passed over in blocks of rows, and a block is held by column. A column is a list of
trimmed text, a NumPy array if its source has types, or `Parsed` if pandas has read it from text as
numbers.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._errors import InputError
from natpar_analytic._io.tables.marks import Exact
from natpar_analytic._words import fold

MAX_ROWS = 50_000_000  # five times a large year-event table, and some 4 GB to reduce


@dataclass(frozen=True)
class Parsed:
    """Cells of a text file that are all finite numbers, and whose text is made only on demand.

    `mark` is the decimal mark with which they were read, or "" if none of them has one.
    `text` gives so many of the first cells, or all of them for None.
    """

    values: NDArray[Any]
    mark: str
    text: Callable[[int | None], list[str]]

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self) -> NDArray[Any]:
        return self.values

    def __getitem__(self, index: int) -> str:
        return self.text(index + 1)[index]


Written = list[str] | Parsed
ColumnCells = Written | NDArray[Any]


class TextRow(NamedTuple):
    """The trimmed cells of one row, and the line of the file on which it starts."""

    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells up to the last that holds anything."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)

    def rank(self) -> tuple[int, int]:
        """A sort key that puts first the row most like a header: the widest, then the top."""
        return -self.width, self.line

    def naming(self, wanted: Sequence[str]) -> list[int]:
        """The positions at which the row has one of the wanted names."""
        names = set(map(fold, wanted))
        return [position for position, cell in enumerate(self.cells) if fold(cell) in names]


class RowBlock(NamedTuple):
    """Some consecutive rows, by column. A column is trimmed text, or numbers."""

    lines: Sequence[int]
    columns: Sequence[ColumnCells]


# The lines of some rows of text, and all their columns.
TextGrid = tuple[Sequence[int], Sequence[Written]]

# A pass over a table, for the columns at these positions.
RowBlocks = Callable[[Sequence[int]], Iterable[RowBlock]]

# Makes the error for the cell at an index, given its problem.
Refuse = Callable[[int, str], InputError]


def as_text(cells: ColumnCells) -> list[str]:
    """A column as text, whatever it holds."""
    if isinstance(cells, Parsed):
        return cells.text(None)
    return cells if isinstance(cells, list) else list(map(Exact, cells))


def chosen(cells: ColumnCells, keep: Sequence[bool]) -> ColumnCells:
    """Some cells of a column, in the form that it has."""
    if isinstance(cells, Parsed):
        values = cells.values[np.array(keep)]
        return Parsed(values, cells.mark, lambda n: list(compress(as_text(cells), keep))[:n])
    return list(compress(cells, keep)) if isinstance(cells, list) else cells[np.array(keep)]


def check_length(source: str, rows: int) -> None:
    """Refuse a table that is too long."""
    if rows > MAX_ROWS:
        raise InputError(f"{source}: has more rows than the limit of {MAX_ROWS:,}")
