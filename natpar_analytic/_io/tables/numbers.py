"""Numbers as people spell them. One decimal mark must fit a whole column.

1.234 is a little over one with a decimal point, and over a thousand with a decimal comma. So a
column is read under both marks. It is taken if just one fits every cell, or if both give the same
numbers, and otherwise the user must choose.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._errors import Option
from natpar_analytic._io.tables.cells import ColumnCells, Parsed, Refuse
from natpar_analytic._io.tables.marks import ERROR_VALUE, Exact
from natpar_analytic._model.checks import refusal
from natpar_analytic._numerics.arrays import Floats

DecimalMark = Literal[".", ","]

MARKS: tuple[DecimalMark, ...] = (".", ",")
_GROUPS: dict[DecimalMark, str] = {".": ", '’", ",": ". '’"}
_NUMBER = (
    r"[+-]?(?=[{point}]?\d)"
    # The whole part: plain, in thousands, or in lakhs and crores.
    r"(?:\d*|[1-9]\d?\d?(?:[{group}]\d\d\d)+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d\d\d)"
    r"(?:[{point}]\d*)?(?:[eE][+-]?\d+)?"
)
_NOT_A_NUMBER = {
    mark: re.compile(rf"(?am)^(?!{_NUMBER.format(point=mark, group=group)}$)")
    for mark, group in _GROUPS.items()
}
_PLAIN = b"0123456789eE+-\n"
_FIRST_CELLS = 100  # few enough to cost nothing


def check_mark(decimal: object) -> None:
    """Refuse anything but a decimal mark or None."""
    if decimal not in (None, *MARKS):
        raise refusal("decimal", f'must be "." or ",", not {decimal!r}')


def has_other_mark(cell: str) -> bool:
    """Whether a cell that does not fit its column would be a number under some decimal mark."""
    return any(len(parse([cell], mark)) for mark in MARKS)


def either_mark(one: float, other: float) -> str:
    """The problem with a cell that is a different number under each decimal mark."""
    point, comma = (Option("decimal", mark) for mark in MARKS)
    return f"could be {one:g} or {other:g}; say which with " + point + " or " + comma


def marks_in(cells: Sequence[str]) -> bytes:
    """What the cells hold besides digits, signs and exponents."""
    return "".join(cells).encode(errors="replace").translate(None, _PLAIN)


def parse(cells: Sequence[str], mark: DecimalMark) -> Floats:
    """The cells as finite numbers with this decimal mark, as far as the first that is not one."""
    if not marks_in(cells).strip(mark.encode()):
        # Among these characters, float() takes just the spellings that the pattern takes.
        with suppress(ValueError):
            return _floats(cells if mark == "." else [c.replace(",", ".") for c in cells])
    return _floats(_plain(cells, mark))


def _finite(values: NDArray[Any]) -> NDArray[Any]:
    """The values as far as the first that is not finite."""
    finite = np.isfinite(values)
    return values if finite.all() else values[: finite.argmin()]


def _floats(cells: Sequence[str]) -> Floats:
    return _finite(np.fromiter(map(float, cells), float, len(cells)))


def _plain(cells: Sequence[str], mark: DecimalMark) -> list[str]:
    """The leading cells that are numbers, as Python spells them."""
    text = "\n".join(
        cell.replace(".", mark) if isinstance(cell, Exact) else " ".join(cell.split())
        for cell in cells
    ).replace("−", "-")
    if bad := _NOT_A_NUMBER[mark].search(text):
        text = text[: bad.start()]
    for separator in _GROUPS[mark]:
        text = text.replace(separator, "")
    return text.replace(",", ".").split()


def _parsed(cells: Parsed, mark: DecimalMark) -> NDArray[Any]:
    """What `parse` would give. Under the other mark, one of the first cells usually fails."""
    if cells.mark in ("", mark):
        return cells.values
    start = parse(cells.text(_FIRST_CELLS), mark)
    return start if len(start) < _FIRST_CELLS else parse(cells.text(None), mark)


@dataclass
class _UnderMark:
    """A column under one decimal mark, as far as the first cell that does not fit."""

    parts: list[NDArray[Any]] = field(default_factory=list)
    count: int = 0
    bad: str | None = None


class NumberColumn:
    """A column that is read block by block, under each decimal mark that it may have.

    With `usual_point`, a column in which there is no comma has decimal points. Until a comma
    comes, the cells are then read under that mark alone, since a rate such as 1.234e-07 is a number
    under the other mark too, and slow to read so. If one comes after the first block, the reader
    `must_restart` without `usual_point`.
    """

    def __init__(self, decimal: DecimalMark | None, *, usual_point: bool) -> None:
        check_mark(decimal)
        self._readings = {mark: _UnderMark() for mark in MARKS if decimal in (None, mark)}
        self._only_point = usual_point and decimal is None
        self._stored = False  # whether the cells are numbers with a type of their own
        self.must_restart = False

    def add(self, cells: ColumnCells) -> None:
        """Read the next block."""
        marks = marks_in(cells) if isinstance(cells, list) else b""
        if isinstance(cells, Parsed):
            marks = cells.mark.encode()
        if self._only_point and b"," in marks:
            self._only_point, self.must_restart = False, bool(self._readings["."].parts)
        values = None
        for mark, reading in self._readings.items():
            if reading.bad is not None or self.must_restart or (self._only_point and mark == ","):
                continue
            if isinstance(cells, np.ndarray):
                self._stored, values = True, _finite(cells)
            elif marks or values is None:  # whole numbers are the same under both marks
                values = _parsed(cells, mark) if isinstance(cells, Parsed) else parse(cells, mark)
            reading.parts.append(values)
            reading.count += len(values)
            if len(values) < len(cells):
                reading.bad = str(cells[len(values)])

    def finish(self, refuse: Refuse) -> NDArray[Any]:
        """The whole column. `refuse` makes the error for the cell at an index."""
        readings = [self._readings["."]] if self._only_point else list(self._readings.values())
        # The reading that gets furthest down the column is the one whose failure to report.
        readings.sort(key=lambda reading: -reading.count)
        best, rival = readings[0], readings[-1]
        if best.bad is not None:
            problem = "is not a number" if best.bad else "is blank"
            if ERROR_VALUE.fullmatch(best.bad):
                problem += ", but a formula's error"
            elif has_other_mark(best.bad):
                problem = "does not have the column's decimal mark"
            raise refuse(best.count, f"{problem}; correct it or remove the row")
        start = 0
        for ours, theirs in zip(best.parts, rival.parts if rival.bad is None else (), strict=False):
            if ours is not theirs and (differ := ours != theirs).any():
                index = int(differ.argmax())
                raise refuse(start + index, either_mark(ours[index], theirs[index]))
            start += len(ours)
        if self._stored:
            return best.parts[0] if len(best.parts) == 1 else np.concatenate(best.parts)
        values = np.concatenate(best.parts, dtype=float)
        if any(part.dtype.kind == "f" for part in best.parts):
            values += 0.0  # -0 is then 0, as it is where it was parsed as a whole number
        return values
