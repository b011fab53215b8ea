"""A column that gives the year of each row: as 1991, as the winter 1990/91, or as a date."""

import re

from natpar_analytic._io.tables.dates import looks_like_date, year_of
from natpar_analytic._io.tables.numbers import DecimalMark
from natpar_analytic._io.tables.table import Table

_WINTER = re.compile(r"(\d{4}) ?[-–/] ?(\d\d|\d{4})", re.ASCII)
# The midnight that starts a year, as a zone to the west shows it. Noon and 23:59 are conventions.
_NEW_YEAR_ELSEWHERE = re.compile(
    r"\d{4}-12-31[T ](?!12:00|23:59)[12]\d:[\d:.]+ ?(Z|UTC|[+-][\d:]+)"
)
_EARLIEST, _LATEST = 1000, 3000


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
    known = []
    for position, year in enumerate(years):
        if year is None or not _EARLIEST <= year <= _LATEST:
            raise table.refuse(column, position, f"is not {kind}")
        known.append(year)
    return known


def _end_of_winter(cell: str) -> int | None:
    """A season is named for the year in which it ends."""
    if not (match := _WINTER.fullmatch(cell)):
        return None
    end = int(match[1]) + 1
    return end if str(end).endswith(match[2]) else None
