"""The seasonal index of any daily series."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.seasons.daily import LARGEST, Daily, one_a_day, warn, wild_readings
from natpar_analytic._fitting.seasons.quantities import UNKNOWN, screen, series_quantity
from natpar_analytic._fitting.seasons.stamps import Stamps, refuse_hourly, refuse_monthly
from natpar_analytic._fitting.seasons.statistics import Name, Reduction, for_events, split
from natpar_analytic._fitting.seasons.window import WHOLE_YEAR, Season, Window
from natpar_analytic._model.checks import instance, number
from natpar_analytic._model.codes import codes_in
from natpar_analytic._numerics.arrays import Floats, as_written
from natpar_analytic._words import counted

if TYPE_CHECKING:
    import pandas as pd


USUAL_SHARE = 0.9  # of a season's days; a few gaps seldom hide its extreme, or move its mean


def seasonal_index(
    daily: "pd.Series[Any]",
    statistic: Name,
    *,
    season: Season = WHOLE_YEAR,
    below: float | None = None,
    above: float | None = None,
    inclusive: bool = False,
    days: int | None = None,
    complete: float | None = None,
    exclude: Sequence[str | date] = (),
    accept: Sequence[float] = (),
    timezone: str | None = None,
) -> "pd.Series[float]":
    """One value for each season of a daily record, by the year in which the season ends.

    Parameters
    ----------
    daily : pandas.Series
        Readings by date, from `read_weather` or your own. A day is missing if it is absent, NaN, a
        code such as -999, impossible in its unit, or repeated with different readings. The unit is
        that in `attrs["unit"]`, or in brackets in the name.
    statistic : str
        "min", "max", "sum" or "mean"; the "days", "degree_days" or longest "spell" beyond `below`
        or `above`; or "max_total", the largest sum over `days` days in a row.
    season : pair of str or int
        Its first and last days, as in ("12-01", "03-15"), or months, as in ("Dec", "Feb").
    below : float, optional
        The threshold, for days with a lower reading.
    above : float, optional
        The threshold, for days with a higher reading.
    inclusive : bool
        Whether a reading that equals the threshold is beyond it.
    days : int, optional
        The length of the run for "max_total".
    complete : float, optional
        The share of its days on which a season needs a reading. The default is 0.9 for "min", "max"
        and "mean", and 1 for the others, where a gap would pass for a zero.
    exclude : sequence of str or date
        Dates whose readings are false.
    accept : sequence of float
        Numbers that are readings, although they look like codes or seem impossible.
    timezone : str, optional
        The zone whose days are meant, such as "Asia/Tokyo", if the index is in another.

    Returns
    -------
    pandas.Series
        A Series whose `attrs` hold its "unit", the years "left_out" and the "notes". A
        `DataWarning` tells of incomplete seasons, repeated dates, and wild or impossible readings.

    Raises
    ------
    InputError
        If the record is hourly or monthly, or no season is complete enough.

    Examples
    --------
    >>> import pandas as pd
    >>> rain = pd.Series(0.1, pd.date_range("2020-06-01", "2020-06-10"))
    >>> seasonal_index(rain, "sum", season=("06-01", "06-10")).to_dict()
    {2020: 1.0}
    """
    measure = Reduction(statistic, below, above, inclusive, days)
    window = Window.read(season)
    record, codes = _as_daily(daily, accept, timezone)
    record = record.without(exclude)
    found = [*record.alerts, *wild_readings(record)]
    record = replace(record, alerts=[alert for alert in found if alert not in record.notes])
    index, alerts = index_of(record, measure, window, complete)
    # As in a file, a plain code for a missing day matters only if some season is the shorter.
    warn([*record.alerts, *(codes if alerts else ()), *alerts])
    return index


def single_days(daily: Any, threshold: float, *, minima: bool) -> "pd.Series[float]":
    """The days of a Series from `read_weather` that are known to be events, or known not to be."""
    record, _ = _as_daily(daily, (), None)
    record = for_events(record, number("threshold", threshold), minima=minima)
    warn([alert for alert in record.alerts if alert not in record.notes])
    return record.series().dropna()


def _as_daily(
    series: Any, accept: Sequence[float], timezone: str | None
) -> tuple[Daily, list[str]]:
    """The record, and those of its notes that tell of codes for missing days."""
    import pandas as pd

    instance("daily", series, pd.Series, "a pandas Series of readings by date")
    instance("accept", accept, list | tuple, "a list such as [-99.9]")
    if series.empty:
        raise InputError("daily has no readings")
    stamps, values = _stamps(series.index), _values(series)
    dates, alerts = stamps.local_days(timezone)
    if (huge := np.abs(values) > LARGEST).any():
        raise InputError(f"daily has {values[huge][0]} on {dates[huge][0]}; make it NaN")
    refuse_hourly(dates, stamps.clock, values)
    refuse_monthly(dates)
    unit, notes = series.attrs.get("unit"), series.attrs.get("notes")
    unit = unit if isinstance(unit, str) else None
    # A series with notes comes from read_weather, and arithmetic may have left its unit stale.
    quantity = UNKNOWN if isinstance(notes, list) else series_quantity(series.name, unit)
    notes = notes if isinstance(notes, list) else []
    screened = screen(dates, values, quantity, [*accept, *series.attrs.get("accept", ())])
    codes = _code_alerts(values, screened.codes, "count as missing")
    alerts += screened.alerts + _code_alerts(values, screened.ambiguous, "are kept as readings")
    dates, values, repeats = one_a_day(dates, screened.values, "missing")
    daily = Daily(dates, values, series.name, unit, [*notes, *codes], [*alerts, *repeats])
    return daily.restored(series.attrs.get("inexact", ())), codes


def _code_alerts(values: Floats, codes: Sequence[float], fate: str) -> list[str]:
    spelt, count = " or ".join(f"{code:g}" for code in codes), np.isin(values, codes).sum()
    return [f"Days with {spelt}, a common code for missing, {fate}: {count:,}."] if codes else []


def _stamps(index: Any) -> Stamps:
    """The time stamps of a pandas index of dates, times or periods."""
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(
            "daily must have a date for each reading as its index; pandas.to_datetime makes them"
        )
    clock = index.tz_localize(None).to_numpy().astype("datetime64[s]")
    utc = index.tz_convert(None).to_numpy() if index.tz else np.full(len(index), "NaT")
    return Stamps(clock, utc.astype("datetime64[s]"))


def _values(series: Any) -> Floats:
    """The readings as doubles. Those in single precision keep the digits that they print."""
    series = series.infer_objects()
    if series.dtype.kind not in "iuf":
        raise InputError(f"daily must hold numbers, with NaN where missing, not {series.dtype}")
    if series.dtype.kind == "f" and series.dtype.itemsize < 8:
        return as_written(series.to_numpy(np.float32, na_value=np.nan))
    return series.to_numpy(float, na_value=np.nan)


def index_of(
    daily: Daily, reduction: Reduction, window: Window, complete: float | None
) -> tuple["pd.Series[float]", list[str]]:
    """The statistic of each season that is complete enough, and the alerts on the seasons."""
    import pandas as pd

    usual = 1 if reduction.accumulates else USUAL_SHARE
    seasons = split(daily, window, usual if complete is None else complete, reduction)
    alerts = list(seasons.alerts)
    if reduction.accumulates and any(np.isnan(days).any() for days in seasons.kept.values()):
        alerts.append("A missing day adds nothing, so the index of such a season may be too low.")
    if window.last == (2, 28) and window.first != (2, 29):
        alerts.append('29 February is outside the season; to include it, end with "02-29".')
    values = list(map(reduction, seasons.kept.values()))
    years = pd.Index(list(seasons.kept), name="season")
    index = pd.Series(values, years, dtype=float, name=daily.name)
    named = ", named for the year in which each ends" if window.first > window.last else ""
    summary = (
        f"The index is {reduction} from {window}, in {counted(len(years), 'season')} from "
        f"{years[0]} to {years[-1]}{named}."
    )
    index.attrs = {
        "unit": reduction.unit(daily.unit),
        "notes": [summary, *daily.notes, *daily.alerts, *alerts],
        "left_out": list(seasons.left_out),
    }
    if real := codes_in(values):
        index.attrs["accept"] = list(real)
    return index, alerts
