"""The columns of a daily table that say where and when, and whether a reading is sound."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._analysis.seasons.daily import listed
from natpar_analytic._analysis.seasons.window import MONTH_NUMBERS, Days
from natpar_analytic._errors import InputError
from natpar_analytic._io.table import Table
from natpar_analytic._io.table.cells import fold
from natpar_analytic._io.table.dates import looks_like_date

SUSPECT = "are flagged as suspect"

# Names without their case, spaces and punctuation, in order of preference.
_STATIONS = ("station", "stationid", "stationsid", "staid", "stn", "site", "siteid")
_STATION_NAMES = ("stationname", "name", "location")
_DATES = ("date", "yyyymmdd", "datetime", "localdate")
_YEARS = ("year", "yr", "yyyy")
_MONTHS = ("month", "mo", "mon", "mm")
_DAYS = ("day", "dy", "dd")
_DAYS_OF_YEAR = ("doy", "dayofyear", "yday", "jday", "julianday")


def find(table: Table, spellings: Sequence[str], *, but: str = "") -> str | None:
    """The column that has one of these names, unless it is the column `but`."""
    names = {_bare(name): name for name in table.names if fold(name) != fold(but)}
    return next((names[spelling] for spelling in spellings if spelling in names), None)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name))


def one_station(table: Table, column: str, station: str | int | None) -> Table:
    """The rows of the only station, or of the one with this code or name."""
    found = (find(table, names, but=column) for names in (_STATIONS, _STATION_NAMES))
    columns = [name for name in found if name]
    if not columns:
        if station is None:
            return table
        raise InputError(
            f'{table.source}: station is "{station}", but no column is named station; choose the '
            "rows by their own column with where"
        )
    if station is not None:
        named = (c for c in columns if fold(str(station)) in map(fold, set(table.texts(c))))
        return table.where({next(named, columns[0]): station})
    stations = {fold(cell): cell for cell in dict.fromkeys(table.texts(columns[0])) if cell}
    if len(stations) > 1:
        raise InputError(
            f"{table.source}: there are {len(stations):,} stations ({listed(stations.values())}); "
            f'choose one, as in station = "{next(iter(stations.values()))}"'
        )
    return table


def read_dates(
    table: Table,
    column: str,
    given: str | Sequence[str] | None,
    day_first: bool | None,
    last_year: int | None,
) -> Days:
    """The date of each row, from one column, from year and day of year, or from three columns."""
    names = [given] if isinstance(given, str) else given
    if names is None:
        names = _date_columns(table, column)
    if not isinstance(names, Sequence) or len(names) > 3 or set(map(type, names)) != {str}:
        raise InputError(
            "date must name the column of dates, or list those of the year and the day of the "
            f"year, or of the year, the month and the day, not {given!r}"
        )
    if len(names) == 1:
        days = table.dates(names[0], day_first=day_first, last_year=last_year)
    else:
        parts = zip(*(_whole_numbers(table, name) for name in names), strict=True)
        days = [_from_parts(table, names, index, *part) for index, part in enumerate(parts)]
    since_epoch = np.array([day.toordinal() for day in days]) - date(1970, 1, 1).toordinal()
    return since_epoch.astype("datetime64[D]")


def _date_columns(table: Table, column: str) -> Sequence[str]:
    for layout in ([_YEARS, _MONTHS, _DAYS], [_DATES], [_YEARS, _DAYS_OF_YEAR]):
        names = [name for part in layout if (name := find(table, part, but=column))]
        if len(names) == len(layout):
            return names
    _, columns = next(iter(table.blocks(range(len(table.names)))))
    dated = [
        name
        for name, cells in zip(table.names, columns, strict=True)
        if fold(name) != fold(column) and looks_like_date(str(cells[0]))
    ]
    if len(dated) != 1:
        raise InputError(
            f"{table.source}: {'several columns' if dated else 'no column'} could be the date; say "
            'which with date = "name", date = ["year", "month", "day"] or date = ["year", "day of '
            f'year"]. The columns are {listed(table.names, 30)}'
        )
    return dated


def _whole_numbers(table: Table, column: str) -> list[int]:
    cells, numbers = table.texts(column), {}
    for cell in dict.fromkeys(cells):
        digits = re.fullmatch(r"(\d{1,4})(?:[.,]0+)?", cell, re.ASCII)
        if not digits and cell.casefold() not in MONTH_NUMBERS:
            raise table.refuse(column, cells.index(cell), "is not part of a date; correct it")
        numbers[cell] = int(digits[1]) if digits else MONTH_NUMBERS[cell.casefold()]
    return [numbers[cell] for cell in cells]


def _from_parts(table: Table, names: Sequence[str], index: int, year: int, *rest: int) -> date:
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


def quality_flags(table: Table, column: str) -> tuple[dict[str, NDArray[np.bool_]], list[str]]:
    """The rows that each kind of flag marks as unsound, and a note on flags that are not known."""
    own, failed = _bare(column), "failed a quality check"
    if name := find(table, [f"{own}attributes", "attributes"]):
        flags = [cell.split(",") for cell in table.texts(name)]
        # NOAA's daily attributes are flags of measurement, quality and source, in that order.
        if any(len(parts) > 1 for parts in flags):
            return {
                failed: np.array([len(parts) > 1 and bool(parts[1].strip()) for parts in flags]),
                'are "missing, presumed zero"': np.array([p[0].strip() == "P" for p in flags]),
            }, []
    if name := find(table, [f"q{own}", f"{own}qflag", "qflag"]):
        # ECA&D has 0 for valid, 1 for suspect and 9 for missing. NOAA has a blank or a letter,
        # and R saves a blank as NA.
        codes = np.array([re.sub(r"[.,]0+$", "", cell) for cell in table.texts(name)])
        return {failed: ~np.isin(codes, ["", "NA", "0", "1"]), SUSPECT: codes == "1"}, []
    others = [name for name in table.names if re.search("flag|quality|attributes", fold(name))]
    unused = f"These columns of flags are not known, and are not used: {listed(others)}."
    return {}, [unused] if others else []
