"""One quantity at one station, from any daily file."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from natpar_analytic._analysis.seasons.daily import (
    Daily,
    Repeated,
    counted,
    listed,
    one_a_day,
    warn,
    wild_readings,
)
from natpar_analytic._analysis.seasons.split import without
from natpar_analytic._analysis.seasons.window import Days
from natpar_analytic._errors import InputError
from natpar_analytic._io.table import DecimalMark, Table, Where
from natpar_analytic._io.table.read import is_text, read_table
from natpar_analytic._io.text import decode, find_file
from natpar_analytic._io.weather import ghcn
from natpar_analytic._io.weather.columns import SUSPECT, find, one_station, quality_flags
from natpar_analytic._io.weather.days import date_columns, read_dates, without_padding
from natpar_analytic._io.weather.readings import may_be_missing, read_readings
from natpar_analytic._io.weather.units import Unit, convert, parse_unit, stated_unit
from natpar_analytic._model.checks import choice, flag, instance, number
from natpar_analytic._numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

Flagged = Literal["missing", "keep"]

_HOTTEST = 140  # above any air temperature, even in °F


def read_weather(
    file: "str | PathLike[str] | pd.DataFrame",
    column: str,
    *,
    station: str | int | None = None,
    where: Where | None = None,
    unit: str | None = None,
    to: str | None = None,
    missing: Sequence[float | str] = (),
    accept: Sequence[float] = (),
    flagged: Flagged | None = None,
    repeated: Repeated = "missing",
    exclude: Sequence[str | datetime.date] = (),
    date: str | Sequence[str] | None = None,
    day_first: bool | None = None,
    last_year: int | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> "pd.Series[float]":
    """The daily readings in a file from NOAA, NASA POWER or ECA&D, or in any other daily table.

    Args:
        file: A text file, a GHCN `.dly` file, a workbook, a Parquet file or a DataFrame.
        column: The column of readings, or the element of a GHCN file, such as "TMIN".
        station: The code or name of the station, if the file has several.
        where: The rows to read, by what other columns hold, as in {"element": "TMIN"}.
        unit: The unit of the file, if it does not say: "F", "mm" or "0.1 C", for example.
        to: The unit to convert to.
        missing: Further numbers or words that mark a missing reading.
        accept: Numbers such as 999.9 that are readings, although they look like such marks.
        flagged: Whether every flagged reading is "missing", or one to "keep". By default those that
            failed a quality check are missing, and those that are only suspect are kept.
        repeated: Whether a date with different readings is "missing", or takes the "first" or
            the "last".
        exclude: Dates whose readings are false.
        date: The column of dates; or those of the year and day of year; or of year, month and day.
        day_first: Whether 01/02/2003 is 1 February, if no date in the file settles it.
        last_year: The latest year that a year of two digits can be.
        decimal: The decimal mark, if no reading settles it.
        sheet: The sheet of a workbook, if several have the column.
        encoding: The encoding of a text file that is not Unicode.

    Returns:
        A Series with one value for each date of the file, in order, and NaN where the reading is
        missing. Its `attrs` hold the "unit" and the "notes" on how it was read. A `DataWarning`
        tells of flagged readings, repeated dates and wild readings.
    """
    options = WeatherOptions(
        *(station, where, unit, to, missing, accept, flagged, repeated, exclude),
        *(date, day_first, last_year, decimal, sheet, encoding),
    )
    daily = options.read(file, column)
    warn(daily.alerts)
    return daily.series()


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

    def __post_init__(self) -> None:
        if self.flagged is not None:
            choice("flagged", self.flagged, "missing", "keep")
        for name in ("missing", "accept"):
            instance(name, getattr(self, name), list | tuple, "a list such as [-99.9]")
        instance("where", self.where, Mapping | None, 'a mapping such as {"element": "TMIN"}')
        for name in self.where or ():
            instance("a key of where", name, str, "the name of a column")
        if self.day_first is not None:
            flag("day_first", self.day_first)
        if self.last_year is not None:
            instance("last_year", self.last_year, int, "a whole number")
            number("last_year", self.last_year, at_least=1000, at_most=9999)

    def read(self, file: Any, column: str) -> Daily:
        """The readings, with what the user should know of them."""
        instance("column", column, str, "the name of a column")
        table = one_station(self._table(file, column).where(self.where), column, self.station)
        names = date_columns(table, column, self.date)
        try:
            dates = read_dates(table, names, self.day_first, self.last_year)
        except InputError:  # few tables are padded, so only these pay for the search
            table = without_padding(table, names, may_be_missing(table, column, self.missing))
            dates = read_dates(table, names, self.day_first, self.last_year)
        unit = self._unit(table, column)
        values, notes = read_readings(
            table,
            column,
            missing=self.missing,
            accept=self.accept,
            decimal=self.decimal,
            scaled=unit is not None and unit.factor != 1,
        )
        present = not np.isnan(values).all()
        alerts = self._apply_flags(table, column, dates, values)
        try:
            if np.isnan(values).all():
                flagged = ', or flagged; to read those give flagged = "keep"' * present
                raise InputError(f'every reading of "{column}" is missing{flagged}')
            values, name, said = self._converted(values, unit, table, column)
            dates, values, repeats = one_a_day(dates, values, self.repeated)
            absent = int((dates[-1] - dates[0]).astype(int)) + 1 - len(dates)
            span = f"The record runs from {dates[0]} to {dates[-1]}"
            span += f", with no row for {counted(absent, 'day')}." if absent else "."
            daily = Daily(dates, values, column, name, [*table.notes, span, said, *notes])
            daily = without(daily, self.exclude)
        except InputError as error:
            raise InputError(f"{table.source}: {error}") from None
        return replace(daily, alerts=[*alerts, *repeats, *wild_readings(dates, daily.values)])

    def _apply_flags(self, table: Table, column: str, dates: Days, values: Floats) -> list[str]:
        """Make the flagged `values` missing, unless they are to be kept, and give the alerts."""
        flags, alerts = quality_flags(table, column)
        for cause, marked in flags.items():
            keep = self.flagged == "keep" if self.flagged else cause == SUSPECT
            if len(days := dates[marked & ~np.isnan(values)]):
                fate = "kept" if keep else "counted as missing"
                alerts.append(f"Readings that {cause} are {fate}: {listed(days)}.")
            if not keep:
                values[marked] = np.nan
        return alerts

    def _table(self, file: Any, column: str) -> Table:
        if isinstance(file, str | PathLike):
            file = find_file(Path(file))
            if self.sheet is None and is_text(file):
                text = decode(file, self.encoding)
                if ghcn.is_ghcn(text):
                    return ghcn.read_ghcn(text, column)
        return read_table(file, column, sheet=self.sheet, encoding=self.encoding)

    def _unit(self, table: Table, column: str) -> Unit | None:
        stated = stated_unit(table, column)
        given = None if self.unit is None else parse_unit(self.unit)
        if stated and given and stated != given:
            raise InputError(
                f'{table.source}: unit is "{self.unit}", but the file gives "{column}" in '
                f'{stated}; remove unit, and to convert give to = "{given.name}"'
            )
        return stated or given

    def _converted(
        self, values: Floats, unit: Unit | None, table: Table, column: str
    ) -> tuple[Floats, str | None, str]:
        """The readings in their final unit, its name, and a note that says so."""
        if unit is None:
            if self.to is not None or _may_be_tenths(values, table, column):
                cause = "cannot be converted" if self.to else "may be in tenths"
                raise InputError(
                    f'the file does not state the unit of "{column}", so its readings {cause}; '
                    'give the unit as it is written, such as unit = "F", "mm", "0.1 C" or "0.1 mm"'
                )
            return values, None, "The unit is not known, so the readings are used as written."
        to = Unit(unit.name) if self.to is None else parse_unit(self.to, "to")
        change = f", and are converted to {to}" if to != unit else ""
        return convert(values, unit, to), str(to), f"The readings are written in {unit}{change}."


def _may_be_tenths(values: Floats, table: Table, column: str) -> bool:
    """Whether whole numbers lie in a layout that NOAA or ECA&D also use for tenths."""
    values = values[~np.isnan(values)]
    if (values % 1).any() or not values.any():
        return False
    if find(table, ["souid"]) or find(table, ["datavalue"]):
        return True
    unit = ghcn.UNITS.get(column.strip().upper(), "")
    if unit == "0.1 °C":
        return np.abs(values).max() > _HOTTEST
    return unit.startswith("0.1") and table.has("station")
