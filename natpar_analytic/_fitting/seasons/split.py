"""A daily record cut into seasons, under a rule for how complete each must be."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.seasons.daily import Daily
from natpar_analytic._fitting.seasons.inexact import censored_error, settle, unsettled_alerts
from natpar_analytic._fitting.seasons.statistics import Statistic
from natpar_analytic._fitting.seasons.window import Window
from natpar_analytic._model.checks import number, refusal
from natpar_analytic._model.codes import codes_in
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._words import counted, listed

if TYPE_CHECKING:
    import pandas as pd

USUAL_SHARE = 0.9  # of a season's days; a few gaps seldom hide its extreme, or move its mean
_LISTED = 40  # seasons, enough to name all that a usual record leaves out


@dataclass(frozen=True)
class Seasons:
    """The readings of each kept season by its year, with NaN for every day that has none."""

    kept: Mapping[int, Floats]
    left_out: Sequence[int]
    alerts: Sequence[str]


def split(
    daily: Daily, window: Window, complete: float, statistic: Statistic | None = None
) -> Seasons:
    """Keep the seasons that have a reading on at least this share of their days.

    The `statistic` decides what can be made of totals of several days, and of censored readings.
    Without one, their days are missing.
    """
    complete = number("complete", complete, above=0, at_most=1)
    first, last = daily.dates[0], daily.dates[-1]
    kept, shares, counts, unused = {}, {}, {}, []
    for year in range(_year(first), _year(last) + 2):
        days = window.days(year)
        if not len(days) or days[-1] < first or days[0] > last:
            continue
        values, unsettled = settle(daily, days, statistic)
        present = np.count_nonzero(~np.isnan(values))
        censored = [figure for figure in unsettled if figure.censored]
        # These are the season's lowest or highest days, so to pass over them would bias it.
        if censored and (present + len(censored)) / len(days) >= complete:
            raise censored_error(censored, statistic)
        unused += unsettled
        shares[year] = present / len(days)
        counts[year] = f"{year} ({present} of {len(days)} days)"
        if shares[year] >= complete:
            kept[year] = values
    needed = "every day" if complete == 1 else f"{100 * complete:g}% of the days"
    alerts = unsettled_alerts(unused)
    if not any(shares.values()) and not alerts:
        raise InputError(f"the record, from {first} to {last}, has no reading from {window}")
    if not kept:
        raise InputError(
            f"no season from {window} has readings for {needed}; the fullest is "
            f"{counts[max(shares, key=shares.__getitem__)]}. If that is enough, lower complete"
            + "".join(f". {alert.removesuffix('.')}" for alert in alerts)
        )
    left_out = [year for year in shares if year not in kept]
    gapped = [year for year in kept if shares[year] < 1]
    alerts += [
        f"{counted(len(years), 'season')} {fate}: {listed(map(counts.get, years), _LISTED)}."
        for years, fate in (
            (left_out, f"left out, for want of readings on {needed}"),
            (gapped, "kept with days missing"),
        )
        if years
    ]
    return Seasons(kept, left_out, alerts)


def index_of(
    daily: Daily, statistic: Statistic, window: Window, complete: float | None
) -> tuple["pd.Series[float]", list[str]]:
    """The statistic of each season that is complete enough, and the alerts on the seasons."""
    import pandas as pd

    usual = 1 if statistic.accumulates else USUAL_SHARE
    seasons = split(daily, window, usual if complete is None else complete, statistic)
    alerts = list(seasons.alerts)
    if statistic.accumulates and any(np.isnan(days).any() for days in seasons.kept.values()):
        alerts.append("A missing day adds nothing, so the index of such a season may be too low.")
    if window.last == (2, 28) and window.first != (2, 29):
        alerts.append('29 February is outside the season; to include it, end with "02-29".')
    values = list(map(statistic, seasons.kept.values()))
    years = pd.Index(list(seasons.kept), name="season")
    index = pd.Series(values, years, dtype=float, name=daily.name)
    named = ", named for the year in which each ends" if window.first > window.last else ""
    summary = (
        f"The index is {statistic} from {window}, in {counted(len(years), 'season')} from "
        f"{years[0]} to {years[-1]}{named}."
    )
    index.attrs = {
        "unit": statistic.unit(daily.unit),
        "notes": [summary, *daily.notes, *daily.alerts, *alerts],
        "left_out": list(seasons.left_out),
    }
    if real := codes_in(values):
        index.attrs["accept"] = list(real)
    return index, alerts


def without(daily: Daily, exclude: Any) -> Daily:
    """The record with the readings of these dates marked as missing."""
    several = isinstance(exclude, Iterable) and not isinstance(exclude, str)
    days = np.array([_date(day) for day in (exclude if several else [exclude])], "datetime64[D]")
    if not len(days):
        return daily
    if len(unknown := days[~np.isin(days, daily.dates)]):
        raise InputError(f"exclude lists {unknown[0]}, which is not a date of the record")
    return replace(
        daily,
        values=np.where(np.isin(daily.dates, days), np.nan, daily.values),
        notes=[*daily.notes, f"Excluded on request, and counted as missing: {listed(days)}."],
    )


def _date(day: object) -> date:
    try:
        return date.fromisoformat(str(day.date() if isinstance(day, datetime) else day))
    except ValueError:
        raise refusal("exclude", f'must list dates such as "2003-05-23", not {day!r}') from None


def _year(day: np.datetime64) -> int:
    return int(day.astype("datetime64[Y]").astype(int)) + 1970
