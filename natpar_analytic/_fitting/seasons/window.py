"""The part of each year that makes a season."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._model.checks import refusal

Days = NDArray[np.datetime64]

_DAY = np.timedelta64(1, "D")
Season = Sequence[str | int]

WHOLE_YEAR = ("01-01", "12-31")
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)
MONTH_NUMBERS = {
    spelling.casefold(): number
    for number, name in enumerate(MONTHS, 1)
    for spelling in (name, name[:3], name[:4])
}
_LEAP_YEAR = 2000  # in which every day of the calendar exists
_SPELLINGS = (
    r"(?P<month>\d\d?|[a-z]+)(?:[- ](?P<day>\d\d?))?",
    r"(?P<day>\d\d?)[- ](?P<month>[a-z]+)",
)


@dataclass(frozen=True)
class Window:
    """The first and last days of a season, each as (month, day)."""

    first: tuple[int, int]
    last: tuple[int, int]

    @classmethod
    def read(cls, season: Any) -> "Window":
        """The window for a pair of days such as "12-01" or "1 Dec", or of whole months."""
        try:
            if isinstance(season, str | set | dict):
                raise TypeError
            first, last = season
            return cls(_day(first, last=False), _day(last, last=True))
        except (TypeError, ValueError):
            raise refusal(
                "season",
                'must be its first and last days, month first, as in ["12-01", "02-29"] or '
                f'["Dec 1", "Mar 15"], or whole months, as in ["Jun", "Sep"], not {season!r}',
            ) from None

    def __str__(self) -> str:
        return " to ".join(f"{day} {MONTHS[month - 1]}" for month, day in (self.first, self.last))

    def days(self, year: int) -> Days:
        """The days of the season that ends in this year. 29 February counts where it exists."""
        start = _month(year - (self.first > self.last), self.first[0])
        end = _month(year, self.last[0])
        following = _month(year, self.last[0] + 1)
        stop = min(end + self.last[1] * _DAY, following)
        return np.arange(start + (self.first[1] - 1) * _DAY, stop, _DAY)


def _month(year: int, month: int) -> Any:
    """Its first day."""
    return np.datetime64(12 * (year - 1970) + month - 1, "M").astype("datetime64[D]")


def _day(spelling: object, *, last: bool) -> tuple[int, int]:
    """The month and the day of one end of a season. A month alone is taken whole."""
    text = " ".join(str(spelling).casefold().split())
    for pattern in _SPELLINGS:
        if match := re.fullmatch(pattern, text, re.ASCII):
            month = int(MONTH_NUMBERS.get(match["month"], match["month"]))
            whole = calendar.monthrange(_LEAP_YEAR, month)[1] if last else 1
            return month, date(_LEAP_YEAR, month, int(match["day"] or whole)).day
    raise ValueError
