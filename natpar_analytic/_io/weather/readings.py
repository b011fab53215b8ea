"""A column of daily readings, some of which may be missing, and what the header says of it."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from natpar_analytic._errors import InputError, Option, located
from natpar_analytic._fitting.seasons.daily import LARGEST, Inexact
from natpar_analytic._fitting.seasons.quantities import Quantity, screen, unit_in
from natpar_analytic._fitting.seasons.window import Days
from natpar_analytic._io.tables import DecimalMark, Table
from natpar_analytic._io.tables.numbers import MARKS, NumberColumn, parse
from natpar_analytic._io.weather import gsod
from natpar_analytic._io.weather.options import WeatherOptions
from natpar_analytic._model.checks import number
from natpar_analytic._model.codes import is_code, mentioned_codes
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._words import counted, fold, listed

_WORDS = re.compile(r"[-–—*.?]*|#?n/?a|nan|null|none|m|missing")
_TRACE = ("t", "tr", "trace")
_NUMERAL = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_STATED_CODE = re.compile(r"missing\b(?:(?!\. )\D)*?(-\d\d+(?:\.\d+)?)(?![.,]?\d)", re.IGNORECASE)
_NEGATIVE = r"(?<![\w.])(-\d+(?:\.\d+)?)"
_MEANS = r" ?(?:[=:]|for|voor|is|means|indicates|denotes)? ?(?:an? )?"
# KNMI's "-1 for <0.05 mm" is about one column. A line that speaks of a trace is about any.
_TOO_SMALL = re.compile(rf"{_NEGATIVE}{_MEANS}(?:<|less than)", re.IGNORECASE)
_STATED_TRACE = re.compile(
    rf"{_NEGATIVE}{_MEANS}trace|\btraces?\b[a-z ]*[=:]? ?{_NEGATIVE}(?! ?[=:\d])", re.IGNORECASE
)
_SIDES = {"<": "below", ">": "above"}


def read_readings(
    table: Table, column: str, dates: Days, quantity: Quantity, options: WeatherOptions
) -> tuple[Floats, list[Inexact], list[str], list[str]]:
    """The readings as they are written, those that are censored, the notes and the alerts.

    A trace is 0, a reading such as "<31" is its limit, and a missing one is NaN.

    `dates` and the values have the shape (rows,). A missing reading is a word such as NA, a code
    that the user or the header gives, or a number that `screen` finds impossible. A code that could
    as well be a reading is refused, so that the user says which it is.
    """
    cells = table.texts(column)
    gaps = _worded_gaps(cells, options.missing)
    words = {*_TRACE, *(fold(mark) for mark in options.trace if isinstance(mark, str))}
    traces = {cell for cell in set(cells) if fold(cell) in words}
    traces -= {cell for cell in gaps if fold(cell) in _TRACE}
    numeric = [cell not in gaps and cell not in traces for cell in cells]
    values = np.full(len(cells), np.nan)
    if any(numeric):
        values[numeric] = _numbers(table, column, cells, numeric, options.decimal)
    table.require(column, ~(np.abs(values) > LARGEST), "is too large for a reading; correct it")

    given = _given_codes("missing", options.missing)
    small = _given_codes("trace", options.trace)
    small += [code for code in _trace_codes(table, column) if code not in (*given, *options.accept)]
    trace = np.isin(values, small) | np.array([cell in traces for cell in cells])
    values[trace] = 0
    stated = [*_stated_codes(table), *gsod.missing_codes(table, column)]
    values[np.isin(values, [*stated, *given]) & ~trace] = np.nan
    with located(table.source):
        screened = screen(dates, values, quantity, options.accept, coded=bool(stated))
    near = "is a common code for a missing value, but is near the other readings"
    ambiguous = dict.fromkeys(screened.ambiguous, near)
    for code in sorted(mentioned_codes(table.above).difference(options.accept)):
        ambiguous[code] = "may be a reading, or the code for a missing one that the header mentions"
    values = screened.values
    for code, cause in ambiguous.items():
        if code in values:
            either = Option("missing", [code]) + " or " + Option("accept", [code])
            problem = f"{cause}; say which it is with " + either
            raise table.refuse(column, int(np.argmax(values == code)), problem)

    notes = []
    if found := Counter(compress(cells, np.isnan(values))):
        kinds = [f'{n:,} "{mark}"' if mark else f"{n:,} blank" for mark, n in found.items()]
        notes.append(f"{counted(found.total(), 'reading')} marked as missing: {listed(kinds)}.")
    if count := int(trace.sum()):
        notes.append(f"{counted(count, 'reading')} marked as a trace, and read as 0.")
    measured = compress(zip(cells, dates.tolist(), strict=True), ~np.isnan(values) & ~trace)
    censored = [Inexact(day, day, _SIDES[cell[0]]) for cell, day in measured if cell[0] in _SIDES]
    return values, censored, notes, screened.alerts


def may_be_missing(table: Table, column: str, missing: Sequence[float | str]) -> list[bool]:
    """Whether each cell is a word or a code for a missing reading, whatever the others are."""
    cells, codes = table.texts(column), {*_stated_codes(table), *_given_codes("missing", missing)}
    gaps = _worded_gaps(cells, missing)
    for cell in set(cells) - gaps:
        values = (value for mark in MARKS for value in parse([cell], mark).tolist())
        if any(value in codes or is_code(value) for value in values):
            gaps.add(cell)
    return [cell in gaps for cell in cells]


def _worded_gaps(cells: Sequence[str], missing: Sequence[float | str]) -> set[str]:
    """The cells that are a word for a missing reading."""
    words = {fold(code) for code in missing if isinstance(code, str)}
    return {cell for cell in set(cells) if (word := fold(cell)) in words or _WORDS.fullmatch(word)}


def _stated_codes(table: Table) -> list[float]:
    """The numbers that the lines above the header give for a missing reading."""
    return [float(code) for line in table.above for code in _STATED_CODE.findall(line)]


def _trace_codes(table: Table, column: str) -> list[float]:
    """The numbers that the lines above the header give for a trace."""
    codes = [code for line in lines_about(table, column) for code in _TOO_SMALL.findall(line)]
    codes += ["".join(found) for line in table.above for found in _STATED_TRACE.findall(line)]
    return list(map(float, codes))


def _given_codes(option: str, marks: Sequence[float | str]) -> list[float]:
    """The numbers among the marks that the user listed under an option."""
    words = [fold(mark) for mark in marks if isinstance(mark, str)]
    codes = [number(option, mark) for mark in marks if not isinstance(mark, str)]
    return codes + [float(word) for word in words if _NUMERAL.fullmatch(word)]


def _numbers(
    table: Table, column: str, cells: list[str], numeric: list[bool], decimal: DecimalMark | None
) -> Floats:
    """The `numeric` cells as numbers, without any "<" or ">"."""

    def refuse(index: int, problem: str) -> InputError:
        row = int(np.flatnonzero(numeric)[index])
        if problem.startswith("is not a number"):
            problem += ", or if it marks a missing reading list it under missing"
        return table.refuse(column, row, problem)

    reader = NumberColumn(decimal, usual_point=table.usual_point)
    reader.add([c[1:].lstrip() if c[0] in _SIDES else c for c in compress(cells, numeric)])
    return reader.finish(refuse)


def lines_about(table: Table, column: str) -> list[str]:
    """The lines above the header that start with the column's name."""
    lead = rf"[\W\d]*{re.escape(column.strip())}[ \t:=]"
    # A spreadsheet that saves these lines pads them, and may split them at their own marks.
    lines = [html.unescape(line).rstrip(' \t,;|"') for line in table.above]
    return [line for line in lines if re.match(lead, line, re.IGNORECASE)]


def stated_quantity(table: Table, column: str) -> Quantity:
    """What a column holds, by the unit in its name or in a line about it above the header."""
    for text in (column.strip(), *lines_about(table, column)):
        if unit := unit_in(text):
            return Quantity(text, unit)
    return Quantity(column, None)
