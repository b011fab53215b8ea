"""Dates as people spell them. One order of day and month must fit a whole column.

01/02/2003 is in February or in January. A column is read in both orders, and is taken if just one
fits every cell, or if both give the same dates.
"""

import re
from collections.abc import Sequence
from datetime import date

from natpar_analytic._errors import Option
from natpar_analytic._fitting.seasons.window import MONTH_NUMBERS
from natpar_analytic._io.tables.cells import Refuse

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = r"(?:(?:t|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[+-][\d:]{2,5})?)?"
_GAP = r"(?:[-/.,] ?| )"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(f"{_WEEKDAY}{spelling}{_TIME}", re.ASCII)
    for spelling in (
        rf"(?P<year>\d{{4}}){_GAP}(?P<month>\d\d?|[a-z]+){_GAP}{_DAY}\.?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        rf"(?P<first>\d\d?){_GAP}(?P<second>\d\d?){_GAP}{_YEAR}",
        rf"{_DAY}{_GAP}?(?P<month>[a-z]+){_GAP}?{_YEAR}",
        rf"(?P<month>[a-z]+){_GAP}{_DAY}{_GAP}{_YEAR}",
    )
]
MONTH_DAYS = 365 / 12
# A part of a year in one cell, such as 2001-06, 200106, 2001M06, Jun 2001, 06/2001 or 2001Q2;
# each with the days in such a part.
_RECENT_YEAR = r"(?P<year>(?:1[6-9]|2[01])\d\d)"
PARTS_OF_YEARS = {
    re.compile(rf"{_RECENT_YEAR}(?:[-/. ]|m|)(?P<part>\d\d|[a-z]{{3,9}})"): MONTH_DAYS,
    re.compile(rf"{_RECENT_YEAR}[-/ m](?P<part>\d\d?)"): MONTH_DAYS,
    re.compile(rf"(?P<part>\d\d?|[a-z]{{3,9}})[-/., ]+{_RECENT_YEAR}"): MONTH_DAYS,
    re.compile(r"(?P<part>[a-z]{3})[- ](?P<year>\d\d)"): MONTH_DAYS,
    re.compile(rf"{_RECENT_YEAR}[- ]?q(?P<part>\d)"): 365 / 4,
    re.compile(rf"q(?P<part>\d)[- ]?{_RECENT_YEAR}"): 365 / 4,
    re.compile(rf"{_RECENT_YEAR}-?w(?P<part>\d\d?)"): 7,
}
_EITHER_ORDER = Option("day_first", True) + " or " + Option("day_first", False)


def parse_dates(
    cells: Sequence[str], refuse: Refuse, *, day_first: bool | None, last_year: int | None
) -> list[date]:
    """Every cell as the day that it names, whatever the time or the time zone after it."""
    fields = [_fields(cell) for cell in cells]
    for index, parts in enumerate(fields):
        if parts is None or len(parts["year"]) > 2:
            continue
        if last_year is None:
            remedy = "write it in full, or give the latest year that it can be as last_year"
            raise refuse(index, f"has a year of two digits, so its century is in doubt; {remedy}")
        if day_first is None and "first" in parts:
            remedy = "if the year is last, say so with " + _EITHER_ORDER
            raise refuse(index, "could have its day, month and year in any order; " + remedy)
        parts["year"] = f"{last_year - (last_year - int(parts['year'])) % 100:04}"
    orders = [True, False] if day_first is None else [day_first]
    # The reading that gets furthest down the column is the one whose failure to report.
    readings = sorted((_read(fields, order) for order in orders), key=len, reverse=True)
    days, rival = readings[0], readings[-1]
    if len(days) < len(cells):
        problem = "is not a date such as 2001-12-31" if cells[len(days)] else "is blank"
        if any(_read([fields[len(days)]], order) for order in (True, False)):
            problem = "does not have the column's order of day and month"
        raise refuse(len(days), f"{problem}; correct it or remove the row")
    if len(rival) == len(cells) and rival != days:
        index = next(i for i, day in enumerate(days) if day != rival[i])
        remedy = "say which with " + _EITHER_ORDER
        raise refuse(index, f"could be {days[index]} or {rival[index]}; " + remedy)
    return days


def looks_like_date(cell: str) -> bool:
    """Whether a cell is spelt as a date."""
    return _fields(cell) is not None


def is_month(cell: str) -> bool:
    """Whether a cell in lower case names a month of some year, and no day."""
    monthly = (label for label, days in PARTS_OF_YEARS.items() if days == MONTH_DAYS)
    parts = (found["part"] for label in monthly if (found := label.fullmatch(cell)))
    return any(part.isalpha() or 1 <= int(part) <= 12 for part in parts)


def year_of(cell: str) -> int | None:
    """The year of a date, if it is written in full. The order of day and month does not matter."""
    parts = _fields(cell)
    days = _read([parts], day_first=True) or _read([parts], day_first=False)
    return days[0].year if parts and days and len(parts["year"]) == 4 else None


def is_past_month_end(cell: str) -> bool:
    """Whether a cell is spelt as a date, but is one such as 30 February."""
    parts = _fields(cell)
    if parts is None or len(parts["year"]) != 4:
        return False
    day = max("first", "second", key=lambda key: int(parts[key])) if "first" in parts else "day"
    day_first = day == "first"
    has_month = bool(_read([parts | {day: "1"}], day_first))
    return has_month and 28 < int(parts[day]) <= 31 and not _read([parts], day_first)


def _fields(cell: str) -> dict[str, str] | None:
    """The year, month and day as text. Two numbers of unknown order are `first` and `second`."""
    plain = " ".join(cell.casefold().split())
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(plain):
            return match.groupdict()
    return None


def _read(fields: Sequence[dict[str, str] | None], day_first: bool) -> list[date]:
    """The dates in this order, as far as the first that is not one."""
    days = []
    either = ("first", "second") if day_first else ("second", "first")
    for parts in fields:
        if parts is None:
            break
        day, month = (parts[key] for key in (either if "first" in parts else ("day", "month")))
        try:
            days.append(date(int(parts["year"]), int(MONTH_NUMBERS.get(month, month)), int(day)))
        except ValueError:
            break
    return days
