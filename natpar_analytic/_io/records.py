"""A law that a scenario fits to a file: one of seasonal values, of events, or of daily readings."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._analysis.fitting.fit import fit_hazard
from natpar_analytic._analysis.fitting.result import HazardFit
from natpar_analytic._analysis.seasons.daily import Daily, counted, listed, wild_values
from natpar_analytic._analysis.seasons.split import USUAL_SHARE, index_of, split
from natpar_analytic._analysis.seasons.statistics import Name, Statistic
from natpar_analytic._analysis.seasons.window import WHOLE_YEAR, Season, Window
from natpar_analytic._errors import InputError
from natpar_analytic._io.entry import Entry
from natpar_analytic._io.table import DecimalMark, Table, Where, read_table
from natpar_analytic._io.table.read import is_text
from natpar_analytic._io.text import decode, find_file
from natpar_analytic._io.weather.columns import find
from natpar_analytic._io.weather.ghcn import is_ghcn
from natpar_analytic._io.weather.read import WeatherOptions

if TYPE_CHECKING:
    import pandas as pd

_YEAR_COLUMNS = ("year", "season", "winter", "yr")
_MOST_SEASONS = 500  # no station has run for longer, so more values are probably days


@dataclass(frozen=True)
class Sample:
    """The values to fit, and what the user should know of them.

    If `dated`, their index holds years or dates. Daily values come with the year of the season of
    each, in `seasons`, and the number of seasons that they make up, in `length`.
    """

    values: "pd.Series[float]"
    dated: bool
    unit: str | None
    notes: Sequence[str]
    seasons: "pd.Series[int] | None" = None
    length: float | None = None


@dataclass(frozen=True, kw_only=True)
class Record(Sample):
    """A sample and its fit, which is `fit_hazard(values, family, **options)`."""

    fit: HazardFit
    family: str
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Column:
    """The keys of a file with a row for each season or event."""

    decimal: DecimalMark | None = None
    accept: Sequence[float] | None = None
    year: str | None = None
    where: Where | None = None
    sheet: str | None = None
    encoding: str | None = None


def _fit_keys(
    minima: bool | None = None, threshold: float | None = None, target_year: float | None = None
) -> dict[str, Any]:
    return {"minima": minima, "threshold": threshold, "target_year": target_year}


def _season_keys(
    season: Season = WHOLE_YEAR, complete: float | None = None
) -> tuple[Window, float | None]:
    return Window.read(season), complete


def _statistic_keys(
    statistic: Name,
    below: float | None = None,
    above: float | None = None,
    inclusive: bool = False,
    days: int | None = None,
) -> Statistic:
    return Statistic(statistic, below, above, inclusive, days)


def _keys(*parts: Callable[..., Any]) -> list[str]:
    return [key for part in parts for key in inspect.signature(part).parameters]


_COMMON = ["file", "column", *_keys(_fit_keys)]
_ROWS = [*_keys(_Column), "record_years"]
_DAILY = _keys(_statistic_keys, _season_keys, WeatherOptions)
FILE_KEYS = list(dict.fromkeys([*_COMMON, *_DAILY, *_ROWS]))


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
        raise entry.error(
            'needs the year of each value; name its column with year = "..."', "target_year"
        )
    options = {key: value for key, value in options.items() if value is not None}
    try:
        fit = fit_hazard(sample.values, family, **options)
    except InputError as error:
        raise entry.error(f"{file}: {str(error).removeprefix('fit_hazard: ')}") from None
    entry.resolved.update(observations=len(fit.values), **fit.parameters, notes=list(sample.notes))
    if family == "empirical":
        entry.resolved["values"] = list(fit.distribution.values)
    if fit.rate is not None:
        entry.resolved.update(rate=fit.rate, record_years=fit.record_years)
    return Record(**vars(sample), fit=fit, family=family, options=options)


def _sample(entry: Entry, family: str, file: Path, column: str) -> Sample:
    given = entry.values.keys()
    if family == "gpd":
        cause = "does not go with a gpd, which is fitted to events and not to one value a season"
        _refuse(entry, _keys(_statistic_keys), cause)
    if "statistic" not in given and (family != "gpd" or given & {"year", "record_years"}):
        remedy = "remove year and record_years" if family == "gpd" else "give a statistic too"
        _refuse(entry, [k for k in _DAILY if k not in _ROWS], f"is for daily readings; {remedy}")
        keys = entry.part(_Column)
        with entry.blamed():
            return _rows(file, column, keys, remedy, seasonal=family != "gpd")
    _refuse(entry, ["year"], 'is not for daily readings; try date = ["year", "month", "day"]')
    statistic = None if family == "gpd" else entry.part(_statistic_keys)
    (window, complete), reading = entry.part(_season_keys), entry.part(WeatherOptions)
    entry.resolved["exclude"] = list(map(str, reading.exclude))
    with entry.blamed():
        daily = reading.read(file, column)
        if statistic is None:
            return _days(daily, window, USUAL_SHARE if complete is None else complete)
        index, _ = index_of(daily, statistic, window, complete)
    return Sample(index, True, index.attrs["unit"], index.attrs["notes"])


def _refuse(entry: Entry, keys: Sequence[str], cause: str) -> None:
    for key in keys:
        if key in entry.values:
            raise entry.error(cause, key)


def _rows(file: Path, column: str, keys: _Column, remedy: str, *, seasonal: bool) -> Sample:
    import pandas as pd

    found = find_file(file)
    if is_text(found) and is_ghcn(decode(found, keys.encoding)):
        raise InputError(f"{file}: this is a GHCN file of daily readings; {remedy}")
    table = read_table(found, column, sheet=keys.sheet, encoding=keys.encoding).where(keys.where)
    try:
        values = table.numbers(column, decimal=keys.decimal, accept=keys.accept or ())
    except InputError as error:
        if not table.has(column) or (count := len(table.texts(column))) <= _MOST_SEASONS:
            raise
        raise InputError(f"{error}. But if the {count:,} rows are days, {remedy}") from None
    notes, years = list(table.notes), None
    if keys.year is not None:
        years = _years(table, keys.year, keys.decimal)
    elif name := find(table, _YEAR_COLUMNS, but=column):
        with suppress(InputError):  # no one asked for this column, so it may hold anything
            years = _years(table, name, keys.decimal)
    index = pd.Index(years or range(1, len(values) + 1), name="season")
    if seasonal and (index.has_duplicates or len(values) > _MOST_SEASONS):
        twice = f", but these repeat: {listed(index[index.duplicated()].unique())}"
        notes.append(
            f"Each of the {len(values):,} rows is taken as one season{twice * index.has_duplicates}"
            ". For daily readings give a statistic, and to choose rows give where."
        )
    elif seasonal:
        notes += wild_values(np.array(values))
    return Sample(pd.Series(values, index, name=column), years is not None, None, notes)


def _years(table: Table, column: str, decimal: DecimalMark | None) -> list[int]:
    years = table.amounts(column, decimal=decimal)
    for position, year in enumerate(years):
        if year % 1 or not 1000 <= year <= 3000:
            raise table.refuse(column, position, "is not a year of four digits")
    return list(map(int, years))


def _days(daily: Daily, window: Window, complete: float) -> Sample:
    """Every reading of the seasons that are complete enough."""
    import pandas as pd

    try:
        seasons = split(daily, window, complete)
    except InputError as error:
        raise InputError(f"{error}. If the rows are events, give record_years") from None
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
