"""One quantity at one station, from any daily file."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._errors import InputError, Option, located
from natpar_analytic._fitting.seasons.daily import Daily, Repeated, one_a_day, warn, wild_readings
from natpar_analytic._fitting.seasons.quantities import UNKNOWN, Quantity, Unit, lookalikes
from natpar_analytic._fitting.seasons.stamps import refuse_hourly, refuse_monthly
from natpar_analytic._io.tables import DecimalMark, Table, Where
from natpar_analytic._io.tables.read import is_text, read_table
from natpar_analytic._io.text import decode, find_file
from natpar_analytic._io.weather import eccc, flags, ghcn, gsod
from natpar_analytic._io.weather.days import dated_rows, refuse_aligned_months, times_of_day
from natpar_analytic._io.weather.options import Flagged, WeatherOptions
from natpar_analytic._io.weather.readings import read_readings, stated_quantity
from natpar_analytic._model.checks import instance
from natpar_analytic._words import counted, fold, listed

if TYPE_CHECKING:
    import pandas as pd

# In a name, other units may be something else: "degrees" of temperature, or the state of "PA".
_UNMISTAKABLE = ("temperature", "depth", "speed")

# Names as `Table.find` takes them, in order of preference.
_STATIONS = ("station", "stationid", "stationsid", "staid", "stn", "site", "siteid")
_STATION_NAMES = ("stationname", "name", "location")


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
    trace: Sequence[float | str] = (),
    timezone: str | None = None,
) -> "pd.Series[float]":
    """The daily readings in a file from a weather service, or in any other daily table.

    Parameters
    ----------
    file : str or path or pandas.DataFrame
        A text file, a GHCN `.dly` or GSOD `.op` file, a workbook, Parquet or a DataFrame.
    column : str
        The column of readings, or the element of a GHCN file, such as "TMIN".
    station : str or int, optional
        The code or name of the station, if the file has several.
    where : mapping, optional
        The rows to read, by what other columns hold, as in {"element": "TMIN"}.
    unit : str, optional
        The unit of the file, if it does not say: "F", "mm" or "0.1 C", for example.
    to : str, optional
        The unit to convert to.
    missing : sequence of float or str
        Further numbers or words that mark a missing reading.
    accept : sequence of float
        Numbers that are readings, although they look like such marks or seem impossible.
    flagged : {"missing", "keep"}, optional
        Whether every flagged reading is "missing", or one to "keep". By default those that failed a
        quality check are missing, and those that are only suspect are kept.
    repeated : {"missing", "first", "last"}
        Whether a date with different readings is "missing", or takes the "first" or the "last".
    exclude : sequence of str or datetime.date
        Dates whose readings are false.
    date : str or sequence of str, optional
        The column of dates; or those of the year and day of year; or of year, month and day.
    day_first : bool, optional
        Whether 01/02/2003 is 1 February, if no date in the file settles it.
    last_year : int, optional
        The latest year that a year of two digits can be.
    decimal : {".", ","}, optional
        The decimal mark, if no reading settles it.
    sheet : str, optional
        The sheet of a workbook, if several have the column.
    encoding : str, optional
        The encoding of a text file that is not Unicode.
    trace : sequence of float or str
        Further numbers or words that mark an amount too small to measure, and count as 0.
    timezone : str, optional
        The zone whose days are meant, such as "Asia/Tokyo", if the stamps are in another.

    Returns
    -------
    pandas.Series
        A Series with one value for each date of the file, in order, and NaN where the reading is
        missing. Its `attrs` hold the "unit" and the "notes" on how it was read. A `DataWarning`
        tells of flagged, impossible and wild readings, and of repeated dates. A total of several
        days stands on the last of them, and a censored reading such as "<31" is NaN. Both are
        listed in `attrs["inexact"]`, from which `seasonal_index` makes what it soundly can.

    Raises
    ------
    InputError
        If a cell cannot be read, or could be read in two ways; if the record is hourly or monthly;
        or if it has several stations and none is chosen.

    Examples
    --------
    >>> import pandas as pd
    >>> days = {"date": ["2020-01-01", "2020-01-02", "2020-01-03"], "tmin": ["32", "M", "23"]}
    >>> tmin = read_weather(pd.DataFrame(days), "tmin", unit="F", to="C")
    >>> tmin.tolist(), tmin.attrs["unit"]
    ([0.0, nan, -5.0], '°C')
    """
    options = WeatherOptions(
        *(station, where, unit, to, missing, accept, flagged, repeated, exclude),
        *(date, day_first, last_year, decimal, sheet, encoding, trace, timezone),
    )
    daily = read_daily(file, column, options)
    warn(daily.alerts)
    series = daily.series()
    if real := lookalikes(daily.dates, daily.values):
        series.attrs["accept"] = real
    return series


def read_daily(file: Any, column: str, options: WeatherOptions) -> Daily:
    """The readings, with what the user should know of them."""
    instance("column", column, str, "the name of a column")
    table, multiday, kind = _tables(file, column, options)
    units = [*gsod.unit_lines(table, column), *eccc.unit_lines(table, column)]
    table = replace(table, above=[*table.above, *units])
    quantity = _quantity(table, column, options.unit)
    daily = _as_written(table, column, quantity, options)
    if multiday:
        figures = _as_written(*multiday[0], quantity._replace(name=f"running {column}"), options)
        counts = [_as_written(*part, UNKNOWN, options) for part in multiday[1:]]
        daily = flags.with_multiday(daily, kind, figures, *counts)
    elif period := flags.period_column(table, column):
        lengths = _as_written(table, period[0], UNKNOWN, options)
        daily = flags.with_periods(daily, period[1], lengths)
    with located(table.source):
        refuse_monthly(daily.dates)
        if np.isnan(daily.values).all():
            keep = ", or flagged; to read those give " + Option("flagged", "keep")
            raise InputError(
                f'every reading of "{column}" is missing' + (keep if daily.alerts else "")
            )
        daily = _converted(daily, quantity, table, options).without(options.exclude)
    first, last = daily.dates[[0, -1]]
    absent = int((last - first).astype(int)) + 1 - len(daily.dates)
    span = f"The record runs from {first} to {last}"
    span += f", with no row for {counted(absent, 'day')}." if absent else "."
    alerts = [*daily.alerts, *daily.inexact_alerts(), *wild_readings(daily)]
    return replace(daily, notes=[*table.notes, *daily.notes, span], alerts=alerts)


def _tables(
    file: Any, column: str, options: WeatherOptions
) -> tuple[Table, list[tuple[Table, str]], str]:
    """The chosen rows; the table and column of their `ghcn.MULTIDAY` elements; and its kind."""
    tables = _open(file, column, options)
    whole, where = tables[column.strip().upper()], options.where or {}
    table = _one_station(whole.where(where), column, options.station)
    # A long table has a row for each element, and `where` chooses among them.
    key = next((key for key in where if str(where[key]).upper() in ghcn.MULTIDAY), None)
    element = (str(where[key]) if key else column).strip().upper()
    *names, kind = ghcn.MULTIDAY.get(element, ("",))
    parts = []
    with suppress(InputError):  # most stations have no such element
        for name in names:
            source = tables.get(name, whole)
            rows = source.where({**where, key: name} if key else where)
            if not key and not source.has(name):
                break
            parts.append((_one_station(rows, column, options.station), column if key else name))
    return table, parts, kind


def _open(file: Any, column: str, options: WeatherOptions) -> dict[str, Table]:
    """The table that has the column, under its name in capitals. GHCN files give several."""
    if isinstance(file, str | PathLike):
        file = find_file(Path(file))
        if options.sheet is None and is_text(file):
            text = decode(file, options.encoding)
            if ghcn.is_ghcn(text):
                return ghcn.read_ghcn(text, column)
            refuse_aligned_months(text)
            if gsod.is_op(text):
                return {column.strip().upper(): gsod.read_op(text)}
    table = read_table(file, column, sheet=options.sheet, encoding=options.encoding)
    return {column.strip().upper(): table}


def _as_written(whole: Table, column: str, quantity: Quantity, options: WeatherOptions) -> Daily:
    """One column's sound readings, a day at a time, in the file's own unit."""
    table, stamps = dated_rows(whole, column, options)
    with located(table.source):
        dates, shifted = stamps.local_days(options.timezone)
    table = gsod.with_whole_pressures(table, column)
    values, censored, notes, alerts = read_readings(table, column, dates, quantity, options)
    times = times_of_day(table, column, stamps)
    sound, totals, flagged = flags.apply_flags(table, column, dates, values, options.flagged)
    with located(table.source):
        refuse_hourly(dates, times, values)
        dates, values, repeats = one_a_day(dates, sound, options.repeated)
    notes = [*table.notes[len(whole.notes) :], *notes]
    alerts = [*shifted, *alerts, *flagged, *repeats]
    inexact = list(dict.fromkeys([*censored, *totals]))
    return Daily(dates, values, column, None, notes, alerts, inexact)


def _quantity(table: Table, column: str, unit: str | None) -> Quantity:
    """What the column holds. The user's `unit` must not contradict the file's."""
    quantity = stated_quantity(table, column)
    if unit is None:
        return quantity
    stated, given = quantity.unit, Unit.parse(unit)
    sure = stated and (stated.factor != 1 or stated.quantity in (*_UNMISTAKABLE, given.quantity))
    if sure and stated != given:
        raise InputError(
            f'{table.source}: unit is "{unit}", but the file gives "{column}" in '
            f"{stated}; remove unit, and to convert give " + Option("to", given.name)
        )
    return quantity._replace(unit=given)


def _converted(daily: Daily, quantity: Quantity, table: Table, options: WeatherOptions) -> Daily:
    """The readings in their final unit, with a note that says so."""
    unit, column = quantity.unit, str(daily.name)
    if unit is None:
        if options.to is not None or ghcn.may_be_tenths(daily.values, table, column):
            cause = "cannot be converted" if options.to else "may be in tenths"
            problem = f'the file does not state the unit of "{column}", so its readings {cause}; '
            examples = Option("unit", "F") + ', "mm", "0.1 C" or "0.1 mm"'
            raise InputError(problem + "give the unit as it is written, such as " + examples)
        said = "The unit is not known, so the readings are used as written."
        if ghcn.is_unlisted(table, column):
            said += ' Many GHCN elements are in tenths; if this is, give a unit such as "0.1 mm".'
            return replace(daily, alerts=[*daily.alerts, said])
        return replace(daily, notes=[*daily.notes, said])
    to = Unit(unit.name) if options.to is None else Unit.parse(options.to, "to")
    values = unit.convert(daily.values, to, differences=quantity.is_difference)
    said = f"The readings are written in {unit}"
    if to != unit:
        offset = quantity.is_difference and unit.quantity == "temperature"
        said += f", and are converted to {to}{' as differences' * offset}"
    return replace(daily, values=values, unit=str(to), notes=[*daily.notes, f"{said}."])


def _one_station(table: Table, column: str, station: str | int | None) -> Table:
    """The rows of the only station, or of the one with this code or name."""
    found = (table.find(names, but=column) for names in (_STATIONS, _STATION_NAMES))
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
            "choose one, as in " + Option("station", next(iter(stations.values())))
        )
    return table
