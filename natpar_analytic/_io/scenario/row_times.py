"""When each row of a table is, however that is written, to tell what one row stands for.

A distribution that is fitted to days or months, as if they were seasons, has every return period
wrong. So every column that could date the rows is tried, whether or not the user named it. A year
may be written as 1991, as the winter 1990/91, or as a date.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from natpar_analytic._errors import InputError, Message, Option
from natpar_analytic._fitting.record import Finer, Times, finer
from natpar_analytic._fitting.seasons.window import MONTH_NUMBERS
from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.dates import MONTH_DAYS, PARTS_OF_YEARS, looks_like_date, year_of
from natpar_analytic._io.tables.numbers import DecimalMark
from natpar_analytic._io.weather.days import possible_dates
from natpar_analytic._words import fold

YEAR_COLUMNS = ("year", "season", "winter", "yr")

# Columns that number the parts of a year, with the days in each part.
_PARTS = {
    **dict.fromkeys(["month", "mon", "mo", "mm", "localmonth", "monat", "mois", "mes"], MONTH_DAYS),
    **dict.fromkeys(["dekad", "dekade", "decad"], 365 / 36),
    **dict.fromkeys(["week", "wk", "weekofyear"], 7),
    **dict.fromkeys(["quarter", "qtr"], 365 / 4),
    "pentad": 5,
}
_OTHER_YEARS = ("yyyy", "localyear", "jahr", "année", "annee", "año", "ano")
# Without years, months are a series only if this share follow in order. Others date annual maxima.
_IN_ORDER = 0.6
_FOR_MONTHS = (
    "Make one value of each season first, with a pivot table or with pandas: "
    'rain[rain.index.month.isin([6, 7, 8])].resample("YE").sum() totals each summer. Or choose '
    "one row of each year, as in " + Option("where", {"month": 7}) + "."
)
_FOR_DAYS = Message(
    "For one value a season give a statistic, such as " + Option("statistic", "max"),
    "; for the days beyond a level, fit a gpd with a threshold, such as ",
    Option("threshold", 30) + ".",
)
_FOR_EVENTS = "If they are events, give the risk a frequency, or fit a gpd with a threshold."
_REMEDIES = {"a day": _FOR_DAYS, None: _FOR_EVENTS}

_WINTER = re.compile(r"(\d{4}) ?[-–/] ?(\d\d|\d{4})", re.ASCII)
# The midnight that starts a year, as a zone to the west shows it. Noon and 23:59 are conventions.
_NEW_YEAR_ELSEWHERE = re.compile(
    r"\d{4}-12-31[T ](?!12:00|23:59)[12]\d:[\d:.]+ ?(Z|UTC|[+-][\d:]+)"
)
_EARLIEST, _LATEST = 1000, 3000  # beyond these, a number is no calendar year


def finer_than_seasons(table: Table, column: str) -> Finer | None:
    """What the rows are if there are several in a year, and how to make seasons of them."""
    found = next(filter(None, map(finer, _row_times(table, column))), None)
    return found and found._replace(remedy=_REMEDIES.get(found.step, _FOR_MONTHS))


def _row_times(table: Table, column: str) -> Iterator[Times]:
    """The rows' times under each way in which the columns other than ``column`` can be read."""
    dated = possible_dates(table, column)
    # The first days of twelve months are also twelve days of January, in the other order.
    yield from sorted(dated, key=lambda days: np.sum(np.diff(days).astype(int) == 1))
    year = table.find([*YEAR_COLUMNS, *_OTHER_YEARS], but=column)
    for name in table.names:
        if fold(name) == fold(column):
            continue
        with suppress(InputError, ValueError):
            yield from _from_column(table, name, year)


def _from_column(table: Table, name: str, year: str | None) -> Iterator[Times]:
    """The rows' times under each reading of one column as parts of a year, such as months."""
    cells = [fold(cell) for cell in table.texts(name)]
    for label, days in PARTS_OF_YEARS.items():
        if all(map(label.fullmatch, cells)):
            years, parts = zip(*(label.findall(cell)[0] for cell in cells), strict=True)
            if label.groupindex["year"] > label.groupindex["part"]:
                years, parts = parts, years
            yield _times(list(map(float, years)), _part_numbers(parts), days)
    for part, days in _PARTS.items():
        if name == table.find([part]):
            numbers = _part_numbers(cells)
            steps = np.diff(numbers, prepend=numbers[0] - 1)
            if year:
                yield _times(list(map(float, table.texts(year))), numbers, days)
            elif np.mean(steps == 1) > _IN_ORDER:  # a new year starts where the count does
                yield _times(np.cumsum(steps <= 0).tolist(), numbers, days)
    if name == year or name == table.find(["time", "date"]):  # years with a fraction
        whole, fraction = np.divmod(list(map(float, cells)), 1)
        yield _times(whole.tolist(), (365 * fraction + 1).tolist(), 1)


def _part_numbers(cells: Sequence[str]) -> list[float]:
    return [float(MONTH_NUMBERS.get(cell, cell.lstrip("qw"))) for cell in cells]


def _times(years: list[float], parts: list[float], days: float) -> Times:
    """The day on which each part starts, where parts count from 1 and have so many `days`."""
    offsets = days * (np.array(parts) - 1)
    if not ((offsets >= 0) & (offsets < 366) & (np.abs(years) < 10_000)).all():
        raise ValueError("these are not parts of years")
    starts = (np.array(years, int) - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return starts + np.round(offsets).astype("timedelta64[D]")


def years_in(table: Table, column: str, decimal: DecimalMark | None) -> list[int]:
    """The year of each row. The first row shows how all are written."""
    cells = table.texts(column)
    years: list[int | None]
    if all(map(_NEW_YEAR_ELSEWHERE.fullmatch, cells)):
        problem = "may be the start of the next year in another time zone; write the year itself"
        raise table.refuse(column, 0, problem)
    if _WINTER.fullmatch(cells[0]):
        years, kind = list(map(_end_of_winter, cells)), "a season such as 1990/91"
    elif looks_like_date(cells[0]):
        years, kind = list(map(year_of, cells)), "a date with a year of four digits"
    else:
        numbers = table.arrays({"year": column}, decimal=decimal)["year"].tolist()
        years, kind = [None if n % 1 else int(n) for n in numbers], "a year of four digits"
    known = [year or 0 for year in years]
    table.require(column, [_EARLIEST <= year <= _LATEST for year in known], f"is not {kind}")
    return known


def _end_of_winter(cell: str) -> int | None:
    """A season is named for the year in which it ends."""
    if not (match := _WINTER.fullmatch(cell)):
        return None
    end = int(match[1]) + 1
    return end if str(end).endswith(match[2]) else None
