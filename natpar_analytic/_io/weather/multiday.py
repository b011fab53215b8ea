"""Figures of several days that come with their number of days, as in GHCN-Daily."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from natpar_analytic._fitting.seasons.daily import Daily, Inexact
from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.cells import bare
from natpar_analytic._words import listed

_LONGEST = 366  # days; a greater count is a code or a slip
# Australia's Bureau of Meteorology counts the days beside each reading. For each of its columns,
# this is the one that counts, and which figure it is.
_PERIODS = {
    "rainfallamountmillimetres": ("periodoverwhichrainfallwasmeasureddays", "sum"),
    "maximumtemperaturedegreec": ("daysofaccumulationofmaximumtemperature", "max"),
    "minimumtemperaturedegreec": ("daysofaccumulationofminimumtemperature", "min"),
}


def period_column(table: Table, column: str) -> tuple[str, str] | None:
    """The column that says how many days each reading covers, and the kind of figure."""
    spelling, kind = _PERIODS.get(bare(column), ("", ""))
    name = table.find([spelling]) if kind else None
    return (name, kind) if name else None


def with_periods(daily: Daily, kind: str, counts: Daily) -> Daily:
    """The record with each reading that has a count above 1 as a figure of that many days."""
    several = counts.on(daily.dates) > 1
    single = replace(daily, values=np.where(several, np.nan, daily.values))
    figures = replace(daily, values=np.where(several, daily.values, np.nan))
    return with_multiday(single, kind, figures, counts)


def with_multiday(daily: Daily, kind: str, figures: Daily, counts: Daily | None = None) -> Daily:
    """The record with each of the `figures` on its last day, and NaN on the days before.

    Each is the "sum", "max" or "min", as `kind` says, of as many days as `counts` has on that date.
    Without a count it covers its own date alone, and the days before it are still missing.
    """
    ends = figures.dates[~np.isnan(figures.values)]
    dates = np.union1d(daily.dates, ends)
    values, inexact, clashes = daily.on(dates), list(daily.inexact), []
    lengths = counts.on(ends) if counts else np.full(len(ends), np.nan)
    for last, amount, length in zip(ends.tolist(), figures.on(ends), lengths, strict=True):
        first = last - timedelta(int(length) - 1 if 1 <= length <= _LONGEST else 0)
        start, end = np.searchsorted(dates, np.array([first, last], "datetime64[D]"))
        own = values[start : end + 1]
        # Days within a total are often written as 0. Any other reading would be counted twice.
        if (np.nan_to_num(own) if kind == "sum" else ~np.isnan(own)).any():
            clashes.append(Inexact(first, last, kind))
            continue
        own[:], own[-1] = np.nan, amount
        if length != 1:
            inexact.append(Inexact(first, last, kind))
    # Alerts on the layout are the same for both elements.
    more = (alert for alert in figures.alerts if alert not in daily.alerts)
    alerts = [*daily.alerts, *(f"Among the figures of several days: {alert}" for alert in more)]
    if clashes:
        alerts.append(
            "Figures of several days are left out where those days have readings of their own: "
            f"{listed(clashes)}."
        )
    return replace(daily, dates=dates, values=values, alerts=alerts, inexact=inexact)
