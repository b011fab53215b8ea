"""The values that a law is fitted to: the rows of a table, or the days of some seasons."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from natpar_analytic._errors import InputError, Option
from natpar_analytic._fitting.seasons.daily import Daily
from natpar_analytic._fitting.seasons.split import split
from natpar_analytic._fitting.seasons.window import Window
from natpar_analytic._fitting.spacing import MOST_SEASONS, season_notes
from natpar_analytic._io.scenario.row_times import YEAR_COLUMNS, finer_than_seasons, years_in
from natpar_analytic._io.tables import DecimalMark, Table, Where, read_table
from natpar_analytic._io.tables.read import is_text
from natpar_analytic._io.text import decode, find_file
from natpar_analytic._io.weather.days import date_columns
from natpar_analytic._io.weather.ghcn import is_ghcn
from natpar_analytic._io.weather.units import stated_unit
from natpar_analytic._words import counted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Sample:
    """The values to fit, and what the user should know of them.

    If `dated`, their index holds years or dates. Daily values come with the year of the season of
    each, in `seasons`, and the number of seasons that they make up, in `length`. `not_seasons`
    warns of rows that are taken as seasons, and are days or months.
    """

    values: "pd.Series[float]"
    dated: bool
    unit: str | None
    notes: Sequence[str]
    seasons: "pd.Series[int] | None" = None
    length: float | None = None
    not_seasons: Sequence[str] = ()


@dataclass(frozen=True)
class RowKeys:
    """The keys of a file with a row for each season or event."""

    decimal: DecimalMark | None = None
    accept: Sequence[float] | None = None
    year: str | None = None
    where: Where | None = None
    sheet: str | None = None
    encoding: str | None = None

    def table(self, file: Path, column: str, remedy: str) -> Table:
        """The chosen rows. `remedy` says what to do if they are days."""
        found = find_file(file)
        if is_text(found) and is_ghcn(decode(found, self.encoding)):
            raise InputError(f"{file}: this is a GHCN file of daily readings; " + remedy)
        return read_table(found, column, sheet=self.sheet, encoding=self.encoding).where(self.where)


def from_rows(
    table: Table, column: str, keys: RowKeys, remedy: str, *, seasonal: bool, trend: bool
) -> Sample:
    """The value in each row, which is a season if `seasonal`, and otherwise an event."""
    import pandas as pd

    try:
        values = table.numbers(column, decimal=keys.decimal, accept=keys.accept or ())
    except InputError as error:
        if not table.has(column) or (count := len(table.texts(column))) <= MOST_SEASONS:
            raise
        days = f". But if the {count:,} rows are days, " + remedy
        raise InputError(error.problem + days, place=error.places) from None
    fault = finer_than_seasons(table, column) if seasonal else None
    years = _years(table, column, keys, from_dates=trend and not fault)
    index = pd.Index(years or range(1, len(values) + 1), name="season")
    notes, warnings = list(table.notes), []
    if fault:
        warnings = [f"{table.path.name} {fault.warning(len(values))} {fault.remedy}"]
    elif seasonal:
        named = years or _years(table, column, keys, from_dates=True)
        notes += season_notes(np.array(values), None if named is None else np.array(named))
    series = pd.Series(values, index, name=column)
    stated = stated_unit(table, column)
    unit = series.attrs["unit"] = str(stated) if stated else None
    return Sample(series, years is not None, unit, notes + warnings, not_seasons=warnings)


def _years(table: Table, column: str, keys: RowKeys, *, from_dates: bool) -> list[int] | None:
    if keys.year is not None:
        return years_in(table, keys.year, keys.decimal)
    with suppress(InputError):  # no one asked for these columns, so they may hold anything
        if name := table.find(YEAR_COLUMNS, but=column):
            return years_in(table, name, keys.decimal)
    if from_dates:
        with suppress(InputError):
            return years_in(table, date_columns(table, column)[0], keys.decimal)
    return None


def from_days(daily: Daily, window: Window, complete: float) -> Sample:
    """Every reading of the seasons that are complete enough."""
    import pandas as pd

    try:
        seasons = split(daily, window, complete)
    except InputError as error:
        events = ". If the rows are events, give " + Option("record_years")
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
