"""A distribution that a scenario fits to a file of seasonal values, events or daily readings.

The keys of the table say which the file is. Each ``_..._keys`` function declares a group of them by
its signature, which `Entry.part` reads as a schema. The file becomes a `Sample`, and with its fit a
`Record`.
"""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._errors import InputError, Option, located
from natpar_analytic._fitting.fit import fit_hazard
from natpar_analytic._fitting.record import MOST_SEASONS, season_notes
from natpar_analytic._fitting.result import HazardFit
from natpar_analytic._fitting.seasons.daily import Daily
from natpar_analytic._fitting.seasons.index import USUAL_SHARE, index_of
from natpar_analytic._fitting.seasons.statistics import Reduction, for_events, split
from natpar_analytic._fitting.seasons.window import WHOLE_YEAR, Season, Window
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.row_times import YEAR_COLUMNS, finer_than_seasons, years_in
from natpar_analytic._io.tables import DecimalMark, Table, Where, read_table
from natpar_analytic._io.tables.dates import looks_like_date
from natpar_analytic._io.tables.read import is_text
from natpar_analytic._io.text import decode, find_file
from natpar_analytic._io.weather.days import BY_PARTS, NoDatesError, date_columns, has_a_row_a_day
from natpar_analytic._io.weather.ghcn import is_ghcn
from natpar_analytic._io.weather.options import WeatherOptions
from natpar_analytic._io.weather.read import read_daily
from natpar_analytic._io.weather.readings import stated_quantity
from natpar_analytic._model.codes import codes_in
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._words import counted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Sample:
    """The values to fit, and what the user should know of them.

    If `dated`, their index holds years or dates. Daily values come with the year of the season of
    each, in `seasons`, and the number of seasons that they make up, in `length`. `not_seasons`
    warns of rows that are taken as seasons, and are days or months. Two samples with equal
    `rows` are columns of the same rows of one table.
    """

    values: "pd.Series[float]"
    dated: bool
    unit: str | None
    notes: Sequence[str]
    seasons: "pd.Series[int] | None" = None
    length: float | None = None
    not_seasons: Sequence[str] = ()
    rows: Hashable = None


@dataclass(frozen=True)
class RowKeys:
    """The keys of a file with a row for each season or event."""

    decimal: DecimalMark | None = None
    accept: Sequence[float] | None = None
    year: str | None = None
    where: Where | None = None
    sheet: str | None = None
    encoding: str | None = None


@dataclass(frozen=True, kw_only=True)
class Record(Sample):
    """A sample and its fit, which is `fit_hazard(values, family, **options)`."""

    fit: HazardFit
    family: str
    options: Mapping[str, Any]

    def detrended(self) -> Floats:
        """The values, less their least-squares line in the year if a trend is fitted."""
        values = np.asarray(self.values, float)
        if self.fit.target_year is None:
            return values
        years = np.asarray(self.values.index, float)
        years = years - years.mean()
        return np.asarray(values - years * (years @ values) / (years @ years))


def paired(samples: Sequence[Sample], *, events: bool) -> list[Indices]:
    """For each sample, the positions of its values in the rows that they all have.

    Columns of the same rows pair row by row, and others by their years. One table may have several
    rows in a year, each of which then pairs with that year's value in the others, unless the rows
    are `events`.
    """
    first = next((each for each in samples if each.values.index.has_duplicates), samples[0])
    found = []
    for each in samples:
        if each is first or (each.rows is not None and each.rows == first.rows):
            found.append(np.arange(len(first.values)))
        elif not (each.dated and first.dated):
            raise InputError("the records are not the same rows of one file, and one has no years")
        elif events and first.values.index.has_duplicates:
            raise InputError("a year has several events; put the records side by side in one file")
        elif each.values.index.has_duplicates:
            raise InputError(
                "both records have several rows in a year; put them side by side in one file"
            )
        else:
            found.append(each.values.index.get_indexer(first.values.index))
    common = np.min(found, axis=0) >= 0
    return [positions[common] for positions in found]


def _fit_keys(
    minima: bool | None = None, threshold: float | None = None, target_year: float | None = None
) -> dict[str, Any]:
    """The keys that go to `fit_hazard`."""
    return {"minima": minima, "threshold": threshold, "target_year": target_year}


def _season_keys(
    season: Season = WHOLE_YEAR, complete: float | None = None
) -> tuple[Window, float | None]:
    """The keys that say which days make a season, and how many of them it needs."""
    return Window.read(season), complete


def _keys(*parts: Callable[..., Any]) -> list[str]:
    """The keys that these classes and functions declare."""
    return [key for part in parts for key in inspect.signature(part).parameters]


_COMMON = ["file", "column", *_keys(_fit_keys)]
_ROWS = [*_keys(RowKeys), "record_years"]
_DAILY = _keys(Reduction, _season_keys, WeatherOptions)
FILE_KEYS = list(dict.fromkeys([*_COMMON, *_DAILY, *_ROWS]))

_RECORD_YEARS = Option("record_years")

# The arguments of `fit_hazard` that its errors name as keys, which `natpar fit` words as flags.
_FIT_OPTIONS = ("record_years", "target_year", "accept")


def read_record(entry: Entry, family: str) -> Record:
    """Fit a family to the file that a table names, and note the result in the table."""
    entry.allow(FILE_KEYS)
    file, column = entry.beside(entry.get("file", str)), entry.get("column", str)
    options = entry.part(_fit_keys)
    if family == "gpd" and options["threshold"] is None:
        raise entry.error("is missing; a gpd is fitted to the values beyond it", "threshold")
    sample = _sample(entry, family, file, column)
    if options["minima"] is None:
        options["minima"] = entry.resolved["minima"] = entry.values.get("statistic") == "min"
    if family == "gpd" or "record_years" in entry.values:
        options["record_years"] = entry.get("record_years", float | None, sample.length)
    if options["target_year"] is not None and not sample.dated:
        problem = "needs the year of each value; name its column with " + Option("year", "...")
        raise entry.error(problem, "target_year")
    options = {key: value for key, value in options.items() if value is not None}
    options["accept"] = entry.resolved.get("accept") or ()
    if sample.seasons is not None:  # days, which have been screened
        options["accept"] = codes_in(sample.values.tolist())
    with located(*entry.places(), str(file), instead_of="fit_hazard", keep=_FIT_OPTIONS):
        fit = fit_hazard(sample.values, family, **options)
    entry.resolved.update(observations=len(fit.values), **fit.parameters, notes=list(sample.notes))
    if family == "empirical":
        entry.resolved["values"] = list(fit.distribution.values)
    if fit.rate is not None:
        entry.resolved.update(rate=fit.rate, record_years=fit.record_years)
    return Record(**vars(sample), fit=fit, family=family, options=options)


def _sample(entry: Entry, family: str, file: Path, column: str) -> Sample:
    """The values to fit: the rows as they stand, or days reduced to seasons or to events."""
    given = entry.values.keys()
    if family == "gpd":
        cause = "does not go with a gpd, which is fitted to events and not to one value a season"
        entry.forbid(_keys(Reduction), cause)
    if "statistic" not in given and (family != "gpd" or given & {"year", "record_years"}):
        return _rows(entry, file, column, seasonal=family != "gpd")
    entry.forbid(["year"], "is not for daily readings; try " + BY_PARTS)
    reduction = None if family == "gpd" else entry.part(Reduction)
    (window, complete), reading = entry.part(_season_keys), entry.part(WeatherOptions)
    entry.resolved["exclude"] = list(map(str, reading.exclude))
    with entry.blamed():
        try:
            daily = read_daily(file, column, reading)
        except NoDatesError:
            if reduction is not None:
                raise
            raise InputError(
                f"{file}: the rate of events needs the length of the record. If the rows are "
                "events or seasons, give the number of years that they cover as "
                + _RECORD_YEARS
                + ". If they are days, name their column with "
                + Option("date", "name")
            ) from None
        if reduction is None:
            side = entry.part(_fit_keys)
            daily = for_events(daily, side["threshold"], minima=bool(side["minima"]))
            return _from_days(daily, window, USUAL_SHARE if complete is None else complete)
        index, _ = index_of(daily, reduction, window, complete)
    return Sample(index, True, index.attrs["unit"], index.attrs["notes"])


def _rows(entry: Entry, file: Path, column: str, *, seasonal: bool) -> Sample:
    """A file with a season in each row if ``seasonal``, and otherwise an event."""
    import pandas as pd

    remedy = "give a statistic too" if seasonal else "remove year and " + _RECORD_YEARS
    entry.forbid([k for k in _DAILY if k not in _ROWS], "is for daily readings; " + remedy)
    keys = entry.part(RowKeys)
    with entry.blamed():
        found = find_file(file)
        if is_text(found) and is_ghcn(decode(found, keys.encoding)):
            raise InputError(f"{file}: this is a GHCN file of daily readings; " + remedy)
        table = read_table(found, column, sheet=keys.sheet, encoding=keys.encoding)
        table = table.where(keys.where)
        fault = finer_than_seasons(table, column) if seasonal else None
        # A file that is fitted by itself, outside a scenario, has no report for a warning to head.
        if fault and fault.step and not entry.keys:
            problem = f"{file}: the table has {fault.words}, and not a season. "
            raise InputError(problem + fault.remedy)
        # The calendar years of a daily record would overstate the time observed.
        counts_years = not seasonal and keys.year and "record_years" not in entry.values
        dated = counts_years and looks_like_date(table.texts(str(keys.year))[0])
        if dated and has_a_row_a_day(table, column):
            raise InputError(
                f"{file}: the table has a row a day; remove year, or give " + _RECORD_YEARS
            )
        values = _numbers(table, column, keys, remedy)
        years = _years(table, column, keys, from_dates="target_year" in entry.values and not fault)
    notes, warnings = list(table.notes), []
    if fault:
        warnings = [f"{table.path.name} {fault.warning(len(values))} {fault.remedy}"]
    elif seasonal:
        named = years or _years(table, column, keys, from_dates=True)
        notes += season_notes(np.array(values), None if named is None else np.array(named))
    index = pd.Index(years or range(1, len(values) + 1), name="season")
    series, stated = pd.Series(values, index, name=column), stated_quantity(table, column).unit
    unit = series.attrs["unit"] = str(stated) if stated else None
    rows = table.path.resolve(), table.source.removeprefix(str(table.path)), tuple(table.lines)
    dated = years is not None
    return Sample(series, dated, unit, notes + warnings, not_seasons=warnings, rows=rows)


def _numbers(table: Table, column: str, keys: RowKeys, remedy: str) -> list[float]:
    """The value in each row. If one is bad and the rows may be days, `remedy` is told too."""
    try:
        return table.numbers(column, decimal=keys.decimal, accept=keys.accept or ())
    except InputError as error:
        if not table.has(column) or (count := len(table.texts(column))) <= MOST_SEASONS:
            raise
        days = f". But if the {count:,} rows are days, " + remedy
        raise InputError(error.problem + days, place=error.places) from None


def _years(table: Table, column: str, keys: RowKeys, *, from_dates: bool) -> list[int] | None:
    """The year of each row: from the column `year`, or else from one that looks like years."""
    if keys.year is not None:
        return years_in(table, keys.year, keys.decimal)
    with suppress(InputError):  # no one asked for these columns, so they may hold anything
        if name := table.find(YEAR_COLUMNS, but=column):
            return years_in(table, name, keys.decimal)
    if from_dates:
        with suppress(InputError):
            return years_in(table, date_columns(table, column)[0], keys.decimal)
    return None


def _from_days(daily: Daily, window: Window, complete: float) -> Sample:
    """Every reading of the seasons that are complete enough."""
    import pandas as pd

    try:
        seasons = split(daily, window, complete)
    except InputError as error:
        events = ". If the rows are events, give " + _RECORD_YEARS
        raise InputError(error.problem + events, place=error.places) from None
    kept = seasons.kept
    dates = np.concatenate([window.days(year) for year in kept])
    values = replace(daily, dates=dates, values=np.concatenate(list(kept.values()))).series()
    years = pd.Series(np.repeat(list(kept), [len(days) for days in kept.values()]), values.index)
    # A missing day could not bring an event, so it adds nothing to the time observed.
    length = float(sum(np.mean(~np.isnan(days)) for days in kept.values()))
    summary = (
        f"Each day from {window} can be an event, in {counted(len(kept), 'season')} from "
        f"{min(kept)} to {max(kept)}."
    )
    notes = [summary, *daily.notes, *daily.alerts, *seasons.alerts]
    return Sample(values.dropna(), True, daily.unit, notes, years[values.notna()], length)
