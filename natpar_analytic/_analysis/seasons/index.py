"""The seasonal index of any daily series."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._analysis.seasons.daily import (
    LARGEST,
    Daily,
    one_a_day,
    warn,
    wild_readings,
)
from natpar_analytic._analysis.seasons.split import index_of, without
from natpar_analytic._analysis.seasons.statistics import Name, Statistic
from natpar_analytic._analysis.seasons.window import WHOLE_YEAR, Days, Season, Window
from natpar_analytic._errors import InputError
from natpar_analytic._model.checks import instance
from natpar_analytic._model.codes import sort_codes
from natpar_analytic._numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd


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
) -> "pd.Series[float]":
    """One value for each season of a daily record, by the year in which the season ends.

    Args:
        daily: Readings by date, from `read_weather` or your own. A day is missing if it is absent,
            NaN, a code such as -999, or repeated with different readings.
        statistic: "min", "max", "sum" or "mean"; the "days", "degree_days" or longest "spell"
            beyond `below` or `above`; or "max_total", the largest sum over `days` days in a row.
        season: Its first and last days, as in ("12-01", "03-15"), or months, as in ("Dec", "Feb").
        below: The threshold, for days with a lower reading.
        above: The threshold, for days with a higher reading.
        inclusive: Whether a reading that equals the threshold is beyond it.
        days: The length of the run for "max_total".
        complete: The share of its days on which a season needs a reading. The default is 0.9 for
            "min", "max" and "mean", and 1 for the others, where a gap would pass for a zero.
        exclude: Dates whose readings are false.

    Returns:
        A Series whose `attrs` hold its "unit", the years "left_out" and the "notes". A
        `DataWarning` tells of incomplete seasons, repeated dates and wild readings.

    >>> import pandas as pd
    >>> rain = pd.Series(0.1, pd.date_range("2020-06-01", "2020-06-10"))
    >>> seasonal_index(rain, "sum", season=("06-01", "06-10")).to_dict()
    {2020: 1.0}
    """
    measure = Statistic(statistic, below, above, inclusive, days)
    window = Window.read(season)
    record = without(_as_daily(daily), exclude)
    found = [*record.alerts, *wild_readings(record.dates, record.values)]
    record = replace(record, alerts=[alert for alert in found if alert not in record.notes])
    index, alerts = index_of(record, measure, window, complete)
    warn([*record.alerts, *alerts])
    return index


def _as_daily(series: Any) -> Daily:
    import pandas as pd

    instance("daily", series, pd.Series, "a pandas Series of readings by date")
    if series.empty:
        raise InputError("daily has no readings")
    dates, values, alerts = _dates(series.index), _values(series), []
    if (huge := np.abs(values) > LARGEST).any():
        raise InputError(f"daily has {values[huge][0]} on {dates[huge][0]}; make it NaN")
    unit, notes = series.attrs.get("unit"), series.attrs.get("notes")
    # A series with notes comes from read_weather, which has settled each code already.
    sure, doubtful = ([], []) if isinstance(notes, list) else sort_codes(values)
    for codes, fate in ((sure, "count as missing"), (doubtful, "are kept as readings")):
        if count := np.isin(values, codes).sum():
            spelt = " or ".join(f"{code:g}" for code in codes)
            alerts.append(f"Days with {spelt}, a common code for missing, {fate}: {count:,}.")
    values = np.where(np.isin(values, sure), np.nan, values)
    dates, values, repeats = one_a_day(dates, values, "missing")
    return Daily(
        dates,
        values,
        series.name,
        unit if isinstance(unit, str) else None,
        notes if isinstance(notes, list) else (),
        [*alerts, *repeats],
    )


def _dates(index: Any) -> Days:
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(
            "daily must have a date for each reading as its index; pandas.to_datetime makes them"
        )
    return index.tz_localize(None).to_numpy().astype("datetime64[D]")  # the day on the local clock


def _values(series: Any) -> Floats:
    series = series.infer_objects()
    if series.dtype.kind not in "iuf":
        raise InputError(f"daily must hold numbers, with NaN where missing, not {series.dtype}")
    if series.dtype.kind == "f" and series.dtype.itemsize < 8:
        # Through its shortest spelling, a single-precision 0.1 stays 0.1.
        return series.to_numpy(np.float32, na_value=np.nan).astype(str).astype(float)
    return series.to_numpy(float, na_value=np.nan)
