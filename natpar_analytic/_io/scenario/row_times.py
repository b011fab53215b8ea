"""When each row of a table is, however that is written, to tell what one row stands for."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from natpar_analytic._errors import InputError, Option
from natpar_analytic._fitting.seasons.window import MONTH_NUMBERS
from natpar_analytic._fitting.spacing import Finer, Times, finer
from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.cells import fold
from natpar_analytic._io.weather.columns import find
from natpar_analytic._io.weather.days import date_columns, read_dates

YEAR_COLUMNS = ("year", "season", "winter", "yr")

# Columns that number the parts of a year, with the days in each part.
_PARTS = {
    **dict.fromkeys(["month", "mon", "mo", "mm", "localmonth", "monat", "mois", "mes"], 365 / 12),
    **dict.fromkeys(["dekad", "dekade", "decad"], 365 / 36),
    **dict.fromkeys(["week", "wk", "weekofyear"], 7),
    **dict.fromkeys(["quarter", "qtr"], 365 / 4),
    "pentad": 5,
}
_OTHER_YEARS = ("yyyy", "localyear", "jahr", "année", "annee", "año", "ano")
# A part of a year in one cell, such as 2001-06, 200106, 2001M06, Jun 2001, 06/2001 or 2001Q2.
_YEAR = r"(?P<year>(?:1[6-9]|2[01])\d\d)"
_LABELS = {
    re.compile(rf"{_YEAR}(?:[-/. ]|m|)(?P<part>\d\d|[a-z]{{3,9}})"): 365 / 12,
    re.compile(rf"{_YEAR}[-/ m](?P<part>\d\d?)"): 365 / 12,
    re.compile(rf"(?P<part>\d\d?|[a-z]{{3,9}})[-/., ]+{_YEAR}"): 365 / 12,
    re.compile(r"(?P<part>[a-z]{3})[- ](?P<year>\d\d)"): 365 / 12,
    re.compile(rf"{_YEAR}[- ]?q(?P<part>\d)"): 365 / 4,
    re.compile(rf"q(?P<part>\d)[- ]?{_YEAR}"): 365 / 4,
    re.compile(rf"{_YEAR}-?w(?P<part>\d\d?)"): 7,
}
# Without years, months are a series only if this share follow in order. Others date annual maxima.
_IN_ORDER = 0.6
_FOR_MONTHS = (
    "Make one value of each season first, with a pivot table or with pandas: "
    'rain[rain.index.month.isin([6, 7, 8])].resample("YE").sum() totals each summer. Or choose '
    "one row of each year, as in " + Option("where", {"month": 7}) + "."
)
_REMEDIES = {
    "a day": (
        "For one value a season give a statistic, such as "
        + Option("statistic", "max")
        + "; for the days beyond a level, fit a gpd with a threshold, such as "
        + Option("threshold", 30)
        + "."
    ),
    None: "If they are events, give the risk a frequency, or fit a gpd with a threshold.",
}
_ANY_CENTURY = 2068  # a last_year for dates of which only the spacing matters


def finer_than_seasons(table: Table, column: str) -> Finer | None:
    """What the rows are if there are several in a year, and how to make seasons of them."""
    found = next(filter(None, map(finer, _row_times(table, column))), None)
    return found and found._replace(remedy=_REMEDIES.get(found.step, _FOR_MONTHS))


def _row_times(table: Table, column: str) -> Iterator[Times]:
    """The rows' times under each way in which the columns other than ``column`` can be read."""
    dated = []
    for day_first in (True, False):
        with suppress(InputError):  # no one asked for these columns, so they may hold anything
            dated.append(read_dates(table, date_columns(table, column), day_first, _ANY_CENTURY))
    # The first days of twelve months are also twelve days of January, in the other order.
    yield from sorted(dated, key=lambda days: np.sum(np.diff(days).astype(int) == 1))
    year = find(table, [*YEAR_COLUMNS, *_OTHER_YEARS], but=column)
    for name in table.names:
        if fold(name) == fold(column):
            continue
        with suppress(InputError, ValueError):
            yield from _from_column(table, name, year)


def _from_column(table: Table, name: str, year: str | None) -> Iterator[Times]:
    cells = [fold(cell) for cell in table.texts(name)]
    for label, days in _LABELS.items():
        if all(map(label.fullmatch, cells)):
            years, parts = zip(*(label.findall(cell)[0] for cell in cells), strict=True)
            if label.groupindex["year"] > label.groupindex["part"]:
                years, parts = parts, years
            yield _times(list(map(float, years)), _part_numbers(parts), days)
    for part, days in _PARTS.items():
        if name == find(table, [part]):
            numbers = _part_numbers(cells)
            steps = np.diff(numbers, prepend=numbers[0] - 1)
            if year:
                yield _times(list(map(float, table.texts(year))), numbers, days)
            elif np.mean(steps == 1) > _IN_ORDER:  # a new year starts where the count does
                yield _times(np.cumsum(steps <= 0).tolist(), numbers, days)
    if name == year or name == find(table, ["time", "date"]):  # years with a fraction
        whole, fraction = np.divmod(list(map(float, cells)), 1)
        yield _times(whole.tolist(), (365 * fraction + 1).tolist(), 1)


def _part_numbers(cells: Sequence[str]) -> list[float]:
    return [float(MONTH_NUMBERS.get(cell, cell.lstrip("qw"))) for cell in cells]


def _times(years: list[float], parts: list[float], days: float) -> Times:
    offsets = days * (np.array(parts) - 1)
    if not ((offsets >= 0) & (offsets < 366) & (np.abs(years) < 10_000)).all():
        raise ValueError("these are not parts of years")
    starts = (np.array(years, int) - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return starts + np.round(offsets).astype("timedelta64[D]")
