"""A table's columns as numbers, dates or text.

Every reader of files works through `Table`, so a bad cell is always refused in the same way: with
its file, its line and its column.
"""

import json
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from itertools import chain, compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from natpar_analytic._errors import InputError, Message, Option
from natpar_analytic._io.tables.cells import ColumnCells, RowBlock, RowBlocks, as_text, chosen
from natpar_analytic._io.tables.dates import parse_dates
from natpar_analytic._io.tables.marks import ERROR_VALUE, Exact, Shared, Unreadable
from natpar_analytic._io.tables.numbers import DecimalMark, NumberColumn
from natpar_analytic._io.text import suggestion
from natpar_analytic._model.codes import code_problem, mentioned_codes, screen
from natpar_analytic._numerics.arrays import Floats, as_written
from natpar_analytic._warn import warn_of_data
from natpar_analytic._words import bare, fold, listed, quoted

NEGATIVE = "is negative; correct it or remove the row"

_LONGEST_ECHO = 80  # characters of a cell, so that a message stays readable
# Numbers that describe a group of rows and are never summed, so that a merged cell may give them.
_SHARED_BY_ROWS = ("year", "sample", "summary", "weight")

SplitRow = tuple[int, list[str]]  # a line, and its cells
Where = Mapping[str, str | int]

# Not 1E3, which is as likely a code; nor 7,000 or 7.000, which may be seven thousand.
_NUMBER = re.compile(r"[+-]?\d+([.,](?!\d{3}$)\d*)?", re.ASCII)
_PADDED_CODE = re.compile(r"0\d\d+")  # months, days and hours are padded to two digits only


class NoColumnError(InputError):
    """A table has none of the wanted columns. `names` are the cells of its likeliest header."""

    source: str
    names: Sequence[str]


def no_column(
    source: str, wanted: Sequence[str], names: Sequence[str], row: str, remedy: str = ""
) -> NoColumnError:
    """The error for a table that has none of the wanted columns. `row` says where `names` are."""
    sought = " or ".join(f'"{name}"' for name in wanted)
    hint = next(filter(None, (suggestion(name, names) for name in wanted)), "")
    header = quoted(name[:_LONGEST_ECHO] for name in names)
    error = NoColumnError(
        f"{source}: no column is named {sought}.{hint} {row} has {header}.{remedy}"
    )
    error.source, error.names = source, names
    return error


@dataclass(frozen=True)
class Table:
    """The rows under a header. A long table is not held, and each method reads it again.

    Attributes
    ----------
    path : Path
        The file.
    source : str
        How messages name the table.
    names : sequence of str
        The cells of the header.
    blocks : Blocks
        Makes one pass over the rows.
    row_name : str
        How messages name a row, given its number.
    above : sequence of str
        The lines above the header, as they are written; and a line "column (unit)" for each unit in
        a row under the header.
    usual_point : bool
        Whether a point is a decimal point in a column that has no comma.
    guessed : str, optional
        The code page in which the file is read, if it is only a guess.
    notes : sequence of str
        Choices that were made in reading it, in sentences for the user.
    marked : bool
        Whether some cells may be `Shared` or `Unreadable`, as only a workbook's are.
    """

    path: Path
    source: str
    names: Sequence[str]
    blocks: RowBlocks
    row_name: str = "line {}"
    above: Sequence[str] = ()
    usual_point: bool = False
    guessed: str | None = None
    notes: Sequence[str] = ()
    marked: bool = False

    @classmethod
    def of_rows(
        cls, path: Path, names: Sequence[str], rows: Sequence[SplitRow], above: Sequence[str] = ()
    ) -> "Table":
        """The rows that a reader of a fixed format has split, whose numbers have decimal points."""

        def blocks(positions: Sequence[int]) -> list[RowBlock]:
            columns = [[cells[position] for _, cells in rows] for position in positions]
            return [RowBlock([line for line, _ in rows], columns)]

        return cls(path, str(path), names, blocks, above=above, usual_point=True)

    @cached_property
    def lines(self) -> list[int]:
        """The line on which each row starts."""
        return list(chain.from_iterable(block.lines for block in self.blocks([0])))

    def has(self, column: str) -> bool:
        """Whether a column has this name, in any case and with any padding."""
        return fold(column) in map(fold, self.names)

    def find(self, spellings: Sequence[str], *, but: str = "") -> str | None:
        """The column whose `bare` name comes first among these, unless it is the column `but`."""
        names = {bare(name): name for name in self.names if fold(name) != fold(but)}
        return next((names[spelling] for spelling in spellings if spelling in names), None)

    def parts(self, name: str) -> Iterator[ColumnCells]:
        """The column with exactly this name, a block at a time, in the form that each has."""
        return (block.columns[0] for block in self.blocks([self.names.index(name)]))

    def select(self, keep: Sequence[bool]) -> "Table":
        """The table of some of these rows, each with its own line number still."""

        def blocks(positions: Sequence[int]) -> Iterator[RowBlock]:
            start = 0
            for lines, columns in self.blocks(positions):
                wanted = keep[start : start + len(lines)]
                start += len(lines)
                if any(wanted):
                    cells = [chosen(column, wanted) for column in columns]
                    yield RowBlock(list(compress(lines, wanted)), cells)

        return replace(self, blocks=blocks)

    def where(self, conditions: Where | None) -> "Table":
        """The rows that have the given text or number in each of the given columns."""
        table = self
        for column, wanted in (conditions or {}).items():
            cells, sought = table.texts(column), fold(str(wanted))
            found = _matching(set(cells), wanted)
            others = [cell[:_LONGEST_ECHO] for cell in dict.fromkeys(cells) if cell not in found]
            rest = listed(json.dumps(cell, ensure_ascii=False) for cell in others)
            if not found:
                garbled = self.guessed and not rest.isascii()
                remedy = " If these are misspelt, give the file's encoding." if garbled else ""
                raise InputError(
                    f'{self.source}: no row has "{wanted}" in the column "{column}".'
                    f"{suggestion(sought, others)} It holds {rest}.{remedy}"
                )
            if error := next(filter(ERROR_VALUE.fullmatch, others), None):
                problem = "is a formula's error, so the row cannot be chosen or left out"
                raise table.refuse(column, cells.index(error), f"{problem}; correct it")
            warnings = [str(table.refuse(column, *blank)) for blank in _unmerged(cells, found)]
            warn_of_data(warnings)
            keep = [cell in found for cell in cells]
            # A slip in one label would lose its row, and this list is where it shows.
            note = (
                f'Of {len(cells):,} rows, the {sum(keep):,} with "{wanted}" in "{column}" are '
                f"read. The others have {rest}."
            )
            notes = [*warnings, *table.notes, *[note] * bool(others)]
            table = replace(table.select(keep), notes=notes)
        return table

    def texts(self, column: str, *, exact: bool = False) -> list[str]:
        """Every cell of a column.

        `exact` is for names that are matched or shown: none may depend on a guess at the code
        page, and accents are joined to their letters, however they were stored.
        """
        return list(chain.from_iterable(self.text_blocks(column, exact=exact)))

    def text_blocks(self, column: str, *, exact: bool = False) -> Iterator[list[str]]:
        """`texts`, a block at a time."""
        start = 0
        for block in self.blocks([self._position(column)]):
            cells = as_text(block.columns[0])
            for index, cell in enumerate(cells if self.marked else (), start):
                if isinstance(cell, Unreadable):
                    raise self.refuse(column, index, cell.problem)
            for index, cell in enumerate(cells if exact and self.guessed else (), start):
                if not cell.isascii():
                    raise self.refuse(column, index, _misread(self.guessed))
            yield [unicodedata.normalize("NFC", cell) for cell in cells] if exact else cells
            start += len(cells)

    def dates(
        self, column: str, *, day_first: bool | None = None, last_year: int | None = None
    ) -> list[date]:
        """Every cell of a column as a date. A year of two digits is `last_year` or before it."""
        refuse = partial(self.refuse, column)
        return parse_dates(self.texts(column), refuse, day_first=day_first, last_year=last_year)

    def arrays(
        self, columns: Mapping[str, str], *, decimal: DecimalMark | None = None
    ) -> dict[str, NDArray[Any]]:
        """Several columns as finite numbers, in one pass, under the keys of `columns`.

        A column that is stored as numbers keeps its type, and may not be a copy. Only half
        precision, in which a sum soon overflows, is widened. A number in a merged cell is refused,
        unless its key is "year", "sample", "summary" or "weight".
        """
        for key, column in columns.items():
            if key not in _SHARED_BY_ROWS:
                self._require_unshared(column)
        return {
            key: values.astype(float) if values.dtype == np.float16 else values
            for key, values in self._stored(columns, decimal).items()
        }

    def _stored(
        self, columns: Mapping[str, str], decimal: DecimalMark | None
    ) -> dict[str, NDArray[Any]]:
        """Columns as finite numbers, each in the type in which it is stored."""
        for column in columns.values() if self.marked else ():
            self.texts(column)  # refuses an unreadable cell
        readers = {key: NumberColumn(decimal, usual_point=self.usual_point) for key in columns}
        for block in self.blocks([self._position(column) for column in columns.values()]):
            for key, cells in zip(columns, block.columns, strict=True):
                readers[key].add(cells)
        found = {}
        for key, column in columns.items():
            if (reader := readers.pop(key)).must_restart:
                reader = NumberColumn(decimal, usual_point=False)
                for block in self.blocks([self._position(column)]):
                    reader.add(block.columns[0])
            found[key] = reader.finish(partial(self.refuse, column))
        return found

    def numbers(
        self, column: str, *, decimal: DecimalMark | None = None, accept: Collection[float] = ()
    ) -> list[float]:
        """Every cell of a column as a number. One decimal mark must fit the whole column.

        A code for a missing value is refused as the model would refuse it, but by its line, and so
        is one that the title mentions. `accept` lists those that are real.
        """
        values: list[float] = as_written(self._stored({column: column}, decimal)[column]).tolist()
        refused = {
            *screen(np.array(values), accept, in_file=True).refused,
            *mentioned_codes(self.above),
        }
        for index, value in enumerate(values if refused else ()):
            if value in refused and value not in accept:
                raise self.refuse(column, index, code_problem(value))
        return values

    def amounts(self, column: str, *, decimal: DecimalMark | None = None) -> list[float]:
        """A column of money or rates. None may be negative, and 999 is as likely as any other."""
        return self.amount_arrays([column], decimal=decimal)[column].tolist()

    def amount_arrays(
        self, columns: Sequence[str], *, decimal: DecimalMark | None = None
    ) -> dict[str, Floats]:
        """Several columns of `amounts` in one pass, by their names."""
        found = self._stored({column: column for column in columns}, decimal)
        for column, values in found.items():
            self._require_unshared(column)
            self.require(column, values >= 0, NEGATIVE)
        return {column: as_written(values) for column, values in found.items()}

    def refuse(self, column: str, index: int, problem: str) -> InputError:
        """The error for one cell. `index` counts the rows under the header from 0."""
        position = self._position(column)
        for lines, (cells,) in self.blocks([position]):
            if index < len(lines):
                cell = str(cells[index])
                cell = cell if len(cell) <= _LONGEST_ECHO else f"{cell[:_LONGEST_ECHO]}..."
                place = f'{self.row_name.format(lines[index])}, column "{self.names[position]}"'
                return InputError(f'"{cell}" ' + problem, place=f"{self.source}, {place}")
            index -= len(lines)
        return InputError(f"{self.source}: the file changed while it was being read")

    def require(self, column: str, good: ArrayLike, problem: str) -> None:
        """Refuse the first cell that is not `good`, which has the shape (rows,)."""
        if not np.all(good):
            raise self.refuse(column, int(np.argmin(good)), problem)

    def _require_unshared(self, column: str) -> None:
        """Refuse an amount in a merged cell, which would count once for each of its rows."""
        cells = self.texts(column) if self.marked else ()
        self.require(column, [not isinstance(cell, Shared) for cell in cells], Shared.problem)

    def _position(self, column: str) -> int:
        """Where the one column of this name stands in the header."""
        found = [i for i, name in enumerate(self.names) if fold(name) == fold(column)]
        if len(found) > 1:
            raise InputError(
                f'{self.source}: {len(found)} columns are named "{column}"; there must be one'
            )
        if not found:
            raise no_column(self.source, [column], self.names, "The header")
        return found[0]


def _misread(guess: str | None) -> Message:
    """The problem with a cell whose spelling depends on this guess at the code page."""
    return Message(
        "may be misread, since the file does not say its code page; save it as UTF-8, ",
        "or give " + Option("encoding", guess) + " if this is right, or else the ",
        "code page of its language, such as cp1250, cp1251, cp932 or cp936",
    )


def _matching(cells: Collection[str], wanted: object) -> set[str]:
    """The cells that spell `wanted`, or that are the same number, as 07 is 7.

    Codes such as 7 and 007 can be different things. So text, and a number among padded codes,
    match by value only if no cell is spelt alike, and all that match are spelt in one way.
    """
    sought = fold(str(wanted))
    spelt = {cell for cell in cells if fold(cell) in (sought, f"{sought}.0")}
    if (value := _value(sought if isinstance(wanted, str) else Exact(sought))) is None:
        return spelt
    equal = {cell for cell in cells if _value(cell) == value}
    if _PADDED_CODE.fullmatch(sought):  # only a cell that is stored as a number loses its zeros
        equal = {cell for cell in equal if isinstance(cell, Exact)}
    if isinstance(wanted, str) or any(map(_PADDED_CODE.fullmatch, equal)):
        return spelt or (equal if len(equal) == 1 else set())
    return spelt | equal


def _value(cell: str) -> Decimal | None:
    """The number in a cell, if it is beyond doubt under either decimal mark."""
    stored = isinstance(cell, Exact) and re.fullmatch(r"-?[\d.]+([eE][+-]?\d+)?", cell)
    return Decimal(cell.replace(",", ".")) if stored or _NUMBER.fullmatch(cell) else None


def _unmerged(cells: Sequence[str], found: Collection[str]) -> list[tuple[int, str]]:
    """The first row, if any, that may have a `found` label without saying so, and its problem.

    A merged cell that is saved as CSV, or read by pandas, leaves its label in its first row only.
    Blanks are taken as real if the column starts with one, if the label is written out in two
    rows running, or if it is a mark that stands here and there in an otherwise empty column.
    """
    distinct = set(cells)
    blanks = {cell for cell in distinct if not cell or (isinstance(cell, Exact) and cell == "nan")}
    if not blanks or cells[0] in blanks or not blanks.isdisjoint(found):
        return []
    after = {i: cell for i, (last, cell) in enumerate(pairwise(cells), 1) if last in found}
    is_mark = distinct == {*blanks, *found} and sum(cell in found for cell in cells) > 1
    if is_mark or any(cell in found for cell in after.values()):
        return []
    for index, cell in after.items():
        if cell in blanks:
            problem = (
                f'is blank under "{cells[index - 1]}", and its row is left out. If it is the rest '
                "of a merged cell, write the label in each of its rows."
            )
            return [(index, problem)]
    return []
