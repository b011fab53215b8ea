"""Users' delimited tables. No cell is dropped or reinterpreted without a message."""

import contextlib
import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._io.footers import footers
from natpar_analytic._io.text import read_text, suggestion

DecimalMark = Literal[".", ","]

# The comma is last so that a table of one column keeps its decimal commas.
_DELIMITERS = "\t;|,"
_HEADER_SEARCH_ROWS = 200
# Runs of nines that stand for a missing value. 99 and 99.9 are too often real to be among them.
_MISSING_CODE = re.compile(r"(-99+|999+)(\.9+)?|99\.99+")
_NUMBER = (
    r"(?ai)[+-]?(?=[{point}]?\d)"
    r"(\d*|[1-9]\d?\d?([{group} '’]\d\d\d)+)"  # the whole part, plain or in thousands
    r"([{point}]\d*)?(e[+-]?\d+)?"
)
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(_NUMBER.format(point=".", group=",")),
    ",": re.compile(_NUMBER.format(point=",", group=".")),
}


class Row(NamedTuple):
    """The trimmed cells of one row, and the line of the file on which it starts."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """The rows under a header, each with as many cells as the header."""

    path: Path
    delimiter: str
    header: Row
    rows: Sequence[Row]

    def texts(self, column: str) -> list[str]:
        """Every cell of a column."""
        position = self._position(column)
        return [row.cells[position] for row in self.rows]

    def numbers(
        self, column: str, *, decimal: DecimalMark | None = None, accept: Collection[float] = ()
    ) -> list[float]:
        """Every cell of a column as a number. One decimal mark must fit the whole column.

        A common code for a missing value is refused, unless `accept` lists it as real.
        """
        values = self._parsed(column, decimal)
        for index, value in enumerate(values):
            if _MISSING_CODE.fullmatch(code := f"{value:.15g}") and value not in accept:
                remedy = f"correct it or remove the row, or if it is real add accept = [{code}]"
                raise self._refuse(column, index, f"is a common code for a missing value; {remedy}")
        return values

    def amounts(self, column: str, *, decimal: DecimalMark | None = None) -> list[float]:
        """A column of money or rates. None may be negative, and 999 is as likely as any other."""
        values = self._parsed(column, decimal)
        for index, value in enumerate(values):
            if value < 0:
                raise self._refuse(column, index, "is negative; correct it or remove the row")
        return values

    def _refuse(self, column: str, index: int, problem: str) -> InputError:
        position, row = self._position(column), self.rows[index]
        place = f'line {row.line}, column "{self.header.cells[position]}"'
        return InputError(f'{self.path}, {place}: "{row.cells[position]}" {problem}')

    def _parsed(self, column: str, decimal: DecimalMark | None) -> list[float]:
        cells, refuse = self.texts(column), partial(self._refuse, column)
        marks = [decimal] if decimal else list(_SPELLINGS)
        if not decimal and self.delimiter == "," and not any("," in cell for cell in cells):
            marks = ["."]
        # The reading that gets furthest down the column is the one whose failure to report.
        readings = sorted((_parse(cells, mark) for mark in marks), key=len, reverse=True)
        values, rival = readings[0], readings[-1]
        if len(values) < len(cells):
            cell = cells[len(values)]
            problem = "is not a number" if cell else "is blank"
            if any(_parse([cell], mark) for mark in _SPELLINGS):
                problem = "does not have the column's decimal mark"
            raise refuse(len(values), f"{problem}; correct it or remove the row")
        for index, value in enumerate(values):
            if len(rival) == len(cells) and rival[index] != value:
                choice = f"could be {value:g} or {rival[index]:g}"
                raise refuse(index, f'{choice}; say which with decimal = "." or decimal = ","')
        return values

    def _position(self, column: str) -> int:
        found = [i for i, name in enumerate(self.header.cells) if _fold(name) == _fold(column)]
        if len(found) != 1:
            raise InputError(
                f'{self.path}, line {self.header.line}: {len(found)} columns are named "{column}"; '
                "there must be one"
            )
        return found[0]


def read_table(path: Path, column: str) -> Table:
    """Read the table whose header is the first row that names `column`."""
    # A wrong code page cannot change a number: at worst the column's name is not found.
    text = read_text(path, code_page="cp1252")
    delimiter, header = _find_header(path, text, column)
    width = _filled(header.cells)
    try:
        rows = [row for row in _rows(text, delimiter) if row.line > header.line]
    except csv.Error as error:
        raise InputError(f"{path}, {error}; check the quotation marks") from None
    while rows and not any(rows[-1].cells):
        rows.pop()
    if not rows:
        raise InputError(f"{path}: there are no rows under the header on line {header.line}")
    for line, cells in rows:
        if _filled(cells) > width:
            raise InputError(
                f"{path}, line {line}: {_filled(cells)} cells under a header of {width}; "
                f"a cell that contains {delimiter!r} must be in quotation marks"
            )
        if any(cells) and len(cells) < width:
            raise InputError(
                f"{path}, line {line}: only {len(cells)} of the header's {width} cells, so their "
                f"columns are in doubt; remove the row, or mark each empty cell with {delimiter!r}"
            )
    rows = [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]
    # In a table of one column, an empty row is a missing value.
    table = Table(path, delimiter, header, [row for row in rows if any(row.cells) or width == 1])
    suspects = footers([row.cells for row in rows], table._position(column))
    if width > 1 and (suspect := next(suspects, None)):
        position, cause = suspect
        raise InputError(
            f"{path}, line {rows[position].line}: this looks like a summary row, because {cause}; "
            "remove it, or if it is data lay it out like the others"
        )
    return table


def _find_header(path: Path, text: str, column: str) -> tuple[str, Row]:
    """The header, and the delimiter that splits it into the most cells."""
    candidates: list[tuple[str, Row]] = []
    for delimiter in _DELIMITERS:
        rows = islice(_rows(text, delimiter, strict=False), _HEADER_SEARCH_ROWS)
        with contextlib.suppress(csv.Error):  # the wrong delimiter may well garble the quotes
            candidates.extend((delimiter, row) for row in rows if any(row.cells))
    if not candidates:
        raise InputError(f"{path}: there is no table in the file")
    candidates.sort(key=lambda found: (-_filled(found[1].cells), found[1].line))
    for delimiter, row in candidates:
        if _fold(column) in map(_fold, row.cells):
            return delimiter, row
    widest = candidates[0][1]
    listed = ", ".join(f'"{name}"' for name in widest.cells)
    raise InputError(
        f'{path}: no column is named "{column}".{suggestion(column, widest.cells)} '
        f"Line {widest.line} has {listed}."
    )


def _rows(text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for cells in reader:
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"line {line}: {error}") from None


def _parse(cells: Sequence[str], mark: DecimalMark) -> list[float]:
    """The cells as finite numbers with this decimal mark, as far as the first that is not one."""
    values = []
    for cell in cells:
        plain = " ".join(cell.replace("−", "-").split())
        if not _SPELLINGS[mark].fullmatch(plain):
            break
        value = float(re.sub(rf"[^\d{mark}eE+-]", "", plain).replace(",", "."))
        if not math.isfinite(value):
            break
        values.append(value)
    return values


def _filled(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return max((i for i, cell in enumerate(cells, 1) if cell), default=0)


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
