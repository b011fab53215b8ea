"""How a daily file is to be read."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from natpar_analytic._fitting.seasons.daily import Repeated
from natpar_analytic._fitting.seasons.stamps import time_zone
from natpar_analytic._io.tables import DecimalMark, Where
from natpar_analytic._model.checks import choice, flag, instance, number

Flagged = Literal["missing", "keep"]


@dataclass(frozen=True)
class WeatherOptions:
    """The options of `read_weather`, which are also keys of a scenario file."""

    station: str | int | None = None
    where: Where | None = None
    unit: str | None = None
    to: str | None = None
    missing: Sequence[float | str] = ()
    accept: Sequence[float] = ()
    flagged: Flagged | None = None
    repeated: Repeated = "missing"
    exclude: Sequence[str | datetime.date] = ()
    date: str | Sequence[str] | None = None
    day_first: bool | None = None
    last_year: int | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    encoding: str | None = None
    trace: Sequence[float | str] = ()
    timezone: str | None = None

    def __post_init__(self) -> None:
        if self.flagged is not None:
            choice("flagged", self.flagged, "missing", "keep")
        for name in ("missing", "accept", "trace"):
            instance(name, getattr(self, name), list | tuple, "a list such as [-99.9]")
        instance("where", self.where, Mapping | None, 'a mapping such as {"element": "TMIN"}')
        for name in self.where or ():
            instance("a key of where", name, str, "the name of a column")
        if self.timezone is not None:
            time_zone(self.timezone)
        if self.day_first is not None:
            flag("day_first", self.day_first)
        if self.last_year is not None:
            instance("last_year", self.last_year, int, "a whole number")
            number("last_year", self.last_year, at_least=1000, at_most=9999)
