"""A column of daily readings, some of which may be missing."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from natpar_analytic._analysis.seasons.daily import LARGEST, counted, listed
from natpar_analytic._errors import InputError
from natpar_analytic._io.table import DecimalMark, Table
from natpar_analytic._io.table.cells import fold
from natpar_analytic._io.table.numbers import MARKS, Numbers, parse
from natpar_analytic._model.checks import number
from natpar_analytic._model.codes import is_code, mentioned_codes, sort_codes
from natpar_analytic._numerics.arrays import Floats

_WORDS = re.compile(r"[-–—*.?]*|#?n/?a|nan|null|none|m|missing")
_TRACE = ("t", "tr", "trace")
_NUMERAL = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_STATED_CODE = re.compile(r"missing\b(?:(?!\. )\D)*?(-\d\d+(?:\.\d+)?)(?![.,]?\d)", re.IGNORECASE)


def read_readings(
    table: Table,
    column: str,
    *,
    missing: Sequence[float | str],
    accept: Sequence[float],
    decimal: DecimalMark | None,
    scaled: bool,
) -> tuple[Floats, list[str]]:
    """The readings, with NaN where they are missing, and notes on what stood there.

    Readings that are `scaled` are in tenths or the like, among which -99 and 999 are common.
    """
    cells = table.texts(column)
    gaps = _worded_gaps(cells, missing)
    traces = {cell for cell in set(cells) if fold(cell) in _TRACE} - gaps
    numeric = [cell not in gaps and cell not in traces for cell in cells]
    values = np.array([0 if cell in traces else np.nan for cell in cells], float)
    if any(numeric):
        values[numeric] = _numbers(table, column, cells, numeric, decimal)
    if (huge := np.abs(values) > LARGEST).any():
        raise table.refuse(column, int(huge.argmax()), "is too large for a reading; correct it")

    stated = _stated_codes(table)
    codes = [*stated, *_given_codes(missing)]
    real = [number("accept", value) for value in accept]
    sure, doubtful = sort_codes(np.where(np.isin(values, codes), np.nan, values))
    near = "is a common code for a missing value, but is near the other readings"
    doubts = dict.fromkeys(() if stated or scaled else doubtful, near)
    # Where a file states its code, a run of nines is another only if no weather could reach it.
    reachable = [code for code in sure if -999 < code <= 999] if stated or scaled else []
    codes += [code for code in sure if code not in (*real, *reachable)]
    for code in sorted(mentioned_codes(table.above).difference(codes)):
        doubts[code] = "may be a reading, or the code for a missing one that the header mentions"
    for code, doubt in doubts.items():
        if code not in real and code in values:
            raise table.refuse(
                column,
                int(np.argmax(values == code)),
                f"{doubt}; say which it is with missing = [{code:.15g}] or accept = [{code:.15g}]",
            )
    values[np.isin(values, codes)] = np.nan

    notes = []
    if marks := Counter(compress(cells, np.isnan(values))):
        kinds = listed(
            f'{count:,} "{mark}"' if mark else f"{count:,} blank" for mark, count in marks.items()
        )
        notes.append(f"{counted(marks.total(), 'reading')} marked as missing: {kinds}.")
    if count := sum(cell in traces for cell in cells):
        notes.append(f"{counted(count, 'reading')} marked as a trace, and read as 0.")
    return values, notes


def may_be_missing(table: Table, column: str, missing: Sequence[float | str]) -> list[bool]:
    """Whether each cell is a word or a code for a missing reading, whatever the others are."""
    cells, codes = table.texts(column), {*_stated_codes(table), *_given_codes(missing)}
    gaps = _worded_gaps(cells, missing)
    for cell in set(cells) - gaps:
        values = (value for mark in MARKS for value in parse([cell], mark).tolist())
        if any(value in codes or is_code(value) for value in values):
            gaps.add(cell)
    return [cell in gaps for cell in cells]


def _worded_gaps(cells: Sequence[str], missing: Sequence[float | str]) -> set[str]:
    words = {fold(code) for code in missing if isinstance(code, str)}
    return {cell for cell in set(cells) if (word := fold(cell)) in words or _WORDS.fullmatch(word)}


def _stated_codes(table: Table) -> list[float]:
    return [float(code) for line in table.above for code in _STATED_CODE.findall(line)]


def _given_codes(missing: Sequence[float | str]) -> list[float]:
    words = [fold(code) for code in missing if isinstance(code, str)]
    codes = [number("missing", code) for code in missing if not isinstance(code, str)]
    return codes + [float(word) for word in words if _NUMERAL.fullmatch(word)]


def _numbers(
    table: Table, column: str, cells: list[str], numeric: list[bool], decimal: DecimalMark | None
) -> Floats:
    def refuse(index: int, problem: str) -> InputError:
        row = int(np.flatnonzero(numeric)[index])
        if problem.startswith("is not a number"):
            problem += ", or if it marks a missing reading list it under missing"
        return table.refuse(column, row, problem)

    reader = Numbers(decimal, usual_point=table.usual_point)
    reader.add(list(compress(cells, numeric)))
    return reader.finish(refuse)
