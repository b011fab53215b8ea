"""The pieces in which every kind of table is read.

A table is passed over in blocks of rows, and a block is held by column. A column is a list of
trimmed text, a NumPy array if its source has types, or `Parsed` if pandas has read it from text as
numbers. Subclasses of `str` mark the cells of which a workbook tells more than their text.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._errors import InputError
from natpar_analytic._words import quoted

MAX_ROWS = 50_000_000  # five times a large year-event table, and some 4 GB to reduce
BLOCK_ROWS = 1 << 16  # few enough that their text takes little memory

ERROR_VALUE = re.compile(r"#(N/A|DIV/0!|NAME\?|(NULL|NUM|REF|VALUE|SPILL|CALC)!)|Err:\d{3}")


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


SHARED_AMOUNT = (
    "is merged over several cells, so it could be the value of each or of all together; unmerge "
    "it, and give each cell its own value"
)


class Exact(str):
    """A cell that was stored as a number, so that its decimal point is not in doubt."""

    __slots__ = ()


class Shared(str):
    """A number in a merged cell. It labels each of its rows, but is the amount of none."""

    __slots__ = ()


class SharedExact(Shared, Exact):
    """A merged cell that was stored as a number."""

    __slots__ = ()


class Unreadable(str):
    """A cell of a workbook that has no value to give. To read it is to meet its `problem`."""

    problem: str

    def __new__(cls, text: str, problem: str = "") -> Self:
        cell = super().__new__(cls, text)
        cell.problem = problem
        return cell


class TextRow(NamedTuple):
    """The trimmed cells of one row, and the line of the file on which it starts."""

    line: int
    cells: list[str]


class RowBlock(NamedTuple):
    """Some consecutive rows, by column. A column is trimmed text, or numbers."""

    lines: Sequence[int]
    columns: Sequence[ColumnCells]


# A pass over a table, for the columns at these positions.
RowBlocks = Callable[[Sequence[int]], Iterable[RowBlock]]

# Makes the error for the cell at an index, given its problem.
Refuse = Callable[[int, str], InputError]


def spell(value: object) -> str:
    """A cell of a workbook or a frame as text."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return Exact(value)
    return "" if value is None else str(value).strip()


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


def filled(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def fold(name: str) -> str:
    """A name without its case and padding."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def bare(name: str) -> str:
    """A name without its case, spaces and punctuation, as `Table.find` takes it."""
    return re.sub(r"[\W_]", "", fold(name))


def unused_note(names: Sequence[str]) -> list[str]:
    """A note on the columns that are not used, if there are any."""
    return [f"Columns that are not used: {quoted(names)}."] if names else []


def check_length(source: str, rows: int) -> None:
    """Refuse a table that is too long."""
    if rows > MAX_ROWS:
        raise InputError(f"{source}: has more rows than the limit of {MAX_ROWS:,}")


def missing_extra(source: object, kind: str, package: str, extra: str) -> InputError:
    """The error for a file whose reader is not installed."""
    return InputError(
        f"{source}: reading {kind} needs {package}; save the table as CSV, or run "
        f'pip install "natpar-analytic[{extra}]"'
    )
