"""The day of each row of a table, from whichever columns give it."""

import calendar
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._errors import InputError, Option
from natpar_analytic._fitting.seasons.stamps import MONTHLY, Stamps
from natpar_analytic._fitting.seasons.window import MONTH_NUMBERS, Days
from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.dates import is_month, is_past_month_end, looks_like_date
from natpar_analytic._io.text import TextFile
from natpar_analytic._io.weather.options import WeatherOptions
from natpar_analytic._io.weather.readings import may_be_missing
from natpar_analytic._model.checks import refusal
from natpar_analytic._words import LISTED_COLUMNS, counted, fold, listed

# Names as `find` takes them, in order of preference.
_DATES = ("date", "yyyymmdd", "datetime", "localdate")
_YEARS = ("year", "yr", "yyyy")
_MONTHS = ("month", "mo", "mon", "mm")
_DAYS = ("day", "dy", "dd")
_DAYS_OF_YEAR = ("doy", "dayofyear", "yday", "jday", "julianday")
_TIMES = ("time", "timestamp", "validtime", "day")  # a date among others, such as that of sunrise
_HOURS = ("hour", "hr", "hh", "time", "timelst", "timeutc")

_CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|([+-])(\d\d?):?(\d\d)?)?$"
)

BY_PARTS = Option("date", ["year", "month", "day"])
_ANY_CENTURY = 2068  # a last_year for dates of which only the spacing matters


class NoDatesError(InputError):
    """No column of a table looks like a date."""


def dated_rows(table: Table, column: str, options: WeatherOptions) -> tuple[Table, Stamps]:
    """The rows that are days, and the time stamp of each as it is written."""
    order = options.day_first, options.last_year
    try:
        names = date_columns(table, column, options.date)
        with suppress(InputError):  # few tables are padded, so only those pay for the search
            return table, _stamps(table, names, _dates(table, names, *order))
        days = _without_padding(table, names, may_be_missing(table, column, options.missing))
        return days, _stamps(days, names, _dates(days, names, *order))
    except InputError as error:
        _refuse_months(table, column, undated=isinstance(error, NoDatesError))
        raise


def date_columns(
    table: Table, column: str, given: str | Sequence[str] | None = None
) -> Sequence[str]:
    """The column of dates; or those of year and day of year; or those of year, month and day."""
    if given is None:
        return _usual_columns(table, column)
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, Sequence) or len(names) > 3 or set(map(type, names)) != {str}:
        raise refusal(
            "date",
            "must name the column of dates, or list those of the year and the day of the "
            f"year, or of the year, the month and the day, not {given!r}",
        )
    return names


def _dates(
    table: Table, names: Sequence[str], day_first: bool | None, last_year: int | None
) -> Days:
    """The date of each row, from its `date_columns`."""
    if len(names) == 1:
        days = table.dates(names[0], day_first=day_first, last_year=last_year)
    else:
        parts = zip(*(_whole_numbers(table, name) for name in names), strict=True)
        days = [_from_parts(table, names, index, *part) for index, part in enumerate(parts)]
    since_epoch = np.array([day.toordinal() for day in days]) - date(1970, 1, 1).toordinal()
    return since_epoch.astype("datetime64[D]")


def _stamps(table: Table, names: Sequence[str], dates: Days) -> Stamps:
    """The `dates` with the time and the zone that follow each in its cell, where they do."""
    seconds, offsets = np.zeros(len(dates), int), np.full(len(dates), "NaT", "timedelta64[s]")
    for row, cell in enumerate(table.texts(names[0]) if len(names) == 1 else ()):
        if ":" in cell and (match := _CLOCK.search(fold(cell))):
            hour, minute, second, half, zone, sign, hours, minutes = match.groups("")
            of_24 = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
            # 24:00 ends the day that is written, and does not start the next.
            seconds[row] = min(3600 * of_24 + 60 * int(minute) + int(second or 0), 86399)
            if zone:
                offsets[row] = int(f"{sign}1") * (3600 * int(hours or 0) + 60 * int(minutes or 0))
    clock = dates + seconds.astype("timedelta64[s]")
    return Stamps(clock, clock - offsets)


def times_of_day(table: Table, column: str, stamps: Stamps) -> NDArray[Any]:
    """What tells the rows of one day apart: their stamps, or else a column of hours."""
    hours = table.find(_HOURS, but=column)
    timed = (stamps.clock != stamps.clock.astype("datetime64[D]")).any()
    return np.array(table.texts(hours)) if hours and not timed else stamps.clock


def _refuse_months(table: Table, column: str, *, undated: bool) -> None:
    """Refuse a table whose days could not be read, if that is because its rows are months.

    It is `undated` if no column looks like a full date.
    """
    dates = table.find((*_DATES, *_TIMES, "month", "yearmonth", "yyyymm"), but=column)
    cells = table.texts(dates) if dates else []
    months = bool(cells) and all(is_month(fold(cell).replace(".", "-")) for cell in cells)
    if months or (undated and all(table.find(part, but=column) for part in (_YEARS, _MONTHS))):
        raise NoDatesError(
            f"{table.source}: the rows have a year and a month but no day; {MONTHLY}. If a column "
            "does hold the day, give " + BY_PARTS
        ) from None


def refuse_aligned_months(text: TextFile) -> None:
    """Refuse the Met Office's station files, which are monthly and hardly a table."""
    if re.search(r"(?m)^ *yyyy +mm +tmax ", text.top()):
        raise InputError(f"{text.file.path}: the rows have no day; {MONTHLY}")


def _usual_columns(table: Table, column: str) -> Sequence[str]:
    """The `date_columns` by their usual names, or else the one column that starts with a date."""
    for layout in ([_YEARS, _MONTHS, _DAYS], [_DATES], [_YEARS, _DAYS_OF_YEAR]):
        names = [name for part in layout if (name := table.find(part, but=column))]
        if len(names) == len(layout):
            return names
    _, columns = next(iter(table.blocks(range(len(table.names)))))
    dated = [
        name
        for name, cells in zip(table.names, columns, strict=True)
        if fold(name) != fold(column) and looks_like_date(str(cells[0]))
    ]
    if (time := table.find(_TIMES, but=column)) in dated:
        return [str(time)]
    if len(dated) != 1:
        by_day_of_year = Option("date", ["year", "day of year"])
        ways = Option("date", "name") + ", " + BY_PARTS + " or " + by_day_of_year
        raise (InputError if dated else NoDatesError)(
            f"{table.source}: {'several columns' if dated else 'no column'} could be the date; say "
            "which with " + ways + f". The columns are {listed(table.names, LISTED_COLUMNS)}"
        )
    return dated


def _whole_numbers(table: Table, column: str) -> list[int]:
    """A column of years, months or days. A month may be named."""
    cells, numbers = table.texts(column), {}
    for cell in dict.fromkeys(cells):
        digits = re.fullmatch(r"(\d{1,4})(?:[.,]0+)?", cell, re.ASCII)
        if not digits and cell.casefold() not in MONTH_NUMBERS:
            raise table.refuse(column, cells.index(cell), "is not part of a date; correct it")
        numbers[cell] = int(digits[1]) if digits else MONTH_NUMBERS[cell.casefold()]
    return [numbers[cell] for cell in cells]


def _from_parts(table: Table, names: Sequence[str], index: int, year: int, *rest: int) -> date:
    """The date of one row, from its year and day of year, or its year, month and day."""
    if year < 1000:
        raise table.refuse(names[0], index, "is not a year of four digits; write it in full")
    if len(rest) == 1:
        if not 1 <= rest[0] <= 365 + calendar.isleap(year):
            raise table.refuse(names[1], index, f"is not a day of {year}, counted from 1")
        return date(year, 1, 1) + timedelta(rest[0] - 1)
    month, day = rest
    if not 1 <= month <= 12:
        raise table.refuse(names[1], index, "is not a month; correct it or remove the row")
    if not 1 <= day <= calendar.monthrange(year, month)[1]:
        raise table.refuse(names[2], index, f"is not a day of {year}-{month:02}; remove the row")
    return date(year, month, day)


def _without_padding(table: Table, names: Sequence[str], gaps: Sequence[bool]) -> Table:
    """The table without the rows that fill each month up to 31 days, or each year up to 366.

    Only a row among the `gaps`, which have no reading, can be one.
    """
    if not any(gaps) or all(gaps):
        return table
    empty = table.select(gaps)
    if len(names) == 1:
        labels = empty.texts(names[0])
        padding = list(map(is_past_month_end, labels))
    else:
        parts = list(zip(*(_whole_numbers(empty, name) for name in names), strict=True))
        labels = ["-".join(f"{number:02}" for number in part) for part in parts]
        padding = [_is_padding(*part) for part in parts]
    if not any(padding):
        return table
    keep = np.ones(len(gaps), bool)
    keep[np.flatnonzero(gaps)[padding]] = False
    note = (
        f"Left out, with no reading and a date that does not exist: "
        f"{counted(sum(padding), 'row')}, starting with {labels[padding.index(True)]}."
    )
    return replace(table.select(keep.tolist()), notes=[*table.notes, note])


def _is_padding(year: int, *rest: int) -> bool:
    """Whether the parts of a date lie just past the end of their year or month."""
    if len(rest) == 1:
        return rest[0] == 366 and not calendar.isleap(year)
    month, day = rest
    return 1 <= month <= 12 and calendar.monthrange(year, month)[1] < day <= 31


def possible_dates(table: Table, column: str) -> list[Days]:
    """The rows' dates under each order of day and month in which they can be read, if any."""
    readings = []
    for day_first in (True, False):
        with suppress(InputError):  # no one asked for these columns, so they may hold anything
            readings.append(_dates(table, date_columns(table, column), day_first, _ANY_CENTURY))
    return readings


def has_a_row_a_day(table: Table, column: str) -> bool:
    """Whether most of the table's dates follow the day before, however they can be read."""
    steps = [np.diff(np.unique(days)).astype(int) for days in possible_dates(table, column)]
    return bool(steps) and all(2 * np.sum(each == 1) > len(each) for each in steps)
