"""What a publisher says beside a column of readings: flags, and counts of days.

Either may show that a figure is of several days, and so is not the reading of the day on which it
stands.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from natpar_analytic._fitting.seasons.daily import Daily, Inexact
from natpar_analytic._fitting.seasons.window import Days
from natpar_analytic._io.tables import Table
from natpar_analytic._io.weather import eccc, gsod
from natpar_analytic._io.weather.options import Flagged
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._words import bare, fold, listed

_LONGEST = 366  # days; a greater count is a code or a slip
# Australia's Bureau of Meteorology counts the days beside each reading. For each of its columns,
# this is the one that counts, and which figure it is.
_PERIODS = {
    "rainfallamountmillimetres": ("periodoverwhichrainfallwasmeasureddays", "sum"),
    "maximumtemperaturedegreec": ("daysofaccumulationofmaximumtemperature", "max"),
    "minimumtemperaturedegreec": ("daysofaccumulationofminimumtemperature", "min"),
}


class _FlagMeaning(NamedTuple):
    """What is said of the readings that have a flag, and whether they are kept by default."""

    cause: str
    kept: bool


_FAILED = _FlagMeaning("failed a quality check", False)
_PRESUMED = _FlagMeaning('are "missing, presumed zero"', False)
_ABSENT = _FlagMeaning("are flagged as missing", False)
_UNCERTAIN = _FlagMeaning("are flagged as of uncertain amount", False)
_SUSPECT = _FlagMeaning("are flagged as suspect", True)
_ESTIMATED = _FlagMeaning("are estimated", True)
_PARTIAL = _FlagMeaning("cover only part of the day", True)
_UNKNOWN = _FlagMeaning("have a flag that is not known", True)
_TOTAL = _FlagMeaning("are totals of several days", True)
_TRACE = _FlagMeaning("are traces", True)

# Each publisher's flags, as patterns. The first that fits is used, and None marks a sound reading.
_Legend = Mapping[str, _FlagMeaning | None]
# ECA&D has 0 for valid, 1 for suspect and 9 for missing. NOAA has a letter for each check.
_QUALITY: _Legend = {"0": None, "1": _SUSPECT, ".*": _FAILED}
# NOAA's other flags of measurement say how a sound reading was formed.
_MEASUREMENT: _Legend = {"P": _PRESUMED, "A": _TOTAL, "T": _TRACE, "[BDHKLOW]": None}
# D, F and G cover 24 hours. H is a zero on a day when rain was seen, and I is no report at all.
_GSOD_RAIN: _Legend = {"[DFG]": None, "[ABCE]": _PARTIAL, "H": _UNCERTAIN, "I": _PRESUMED}
# N and Y are missing temperatures of known sign. S marks a tie, and D and † await review.
_ECCC: _Legend = {
    "[AF]": _TOTAL,
    "[CL]": _UNCERTAIN,
    "[MNY]": _ABSENT,
    "[BE]": _ESTIMATED,
    r"\^": _PARTIAL,
    "T": _TRACE,
    "[SD†]": None,
}
_BLANK = ("", "na", "nan", "none", "<na>")  # as R and pandas write a blank


def apply_flags(
    table: Table, column: str, dates: Days, values: Floats, flagged: Flagged | None
) -> tuple[Floats, list[Inexact], list[str]]:
    """The values with NaN where flags reject them, the totals of several days, and the alerts.

    `dates` and `values` have the shape (rows,). With `flagged` as None, each flag's own default
    decides whether its readings are kept.
    """
    found = list(_flags(table, column))
    marked = {meaning: np.zeros(len(dates), bool) for meaning in (_TOTAL, _TRACE, _UNCERTAIN)}
    for cells, legend in found:
        flags = np.array(cells)
        for flag in dict.fromkeys(cells):
            if meaning := _meaning(flag, legend):
                marked[meaning] = marked.get(meaning, False) | (flags == flag)
    blank = np.array([not cell for cell in table.texts(column)]) if marked[_TRACE].any() else False
    values = np.where(marked.pop(_TRACE) & blank, 0, values)

    totals, alerts = [], []
    if flagged != "missing":
        ends = dates[marked.pop(_TOTAL) & ~np.isnan(values)]
        totals = _totals(ends, dates[marked[_UNCERTAIN]])
        for first, last, _ in totals:
            values[(dates >= np.datetime64(first)) & (dates < np.datetime64(last))] = np.nan
    for meaning, rows in marked.items():
        keep = flagged == "keep" if flagged else meaning.kept
        if len(days := dates[rows & ~np.isnan(values)]):
            fate = "kept" if keep else "counted as missing"
            alerts.append(f"Readings that {meaning.cause} are {fate}: {listed(days)}.")
        if not keep:
            values[rows] = np.nan
    if all(legend is _MEASUREMENT for _, legend in found) and not gsod.is_gsod(table):
        alerts += _unused(table, column)
    return values, totals, alerts


def _meaning(flag: str, legend: _Legend) -> _FlagMeaning | None:
    """What one flag says of its reading, or None if it is blank or marks a sound one."""
    if fold(flag) in _BLANK:
        return None
    flag = re.sub(r"[.,]0+$", "", flag).upper()
    return next((legend[flags] for flags in legend if re.fullmatch(flags, flag)), _UNKNOWN)


def _totals(ends: Days, uncertain: Days) -> list[Inexact]:
    """A total covers its own day, and the days of uncertain amount just before it."""
    totals, open_days = [], set(uncertain.tolist())
    for last in ends.tolist():
        first = last
        while first - timedelta(1) in open_days:
            first -= timedelta(1)
        totals.append(Inexact(first, last, "sum"))
    return totals


def _flags(table: Table, column: str) -> Iterator[tuple[Sequence[str], _Legend]]:
    """Each set of flags that the column has, with its legend."""
    own = bare(column)
    if gsod.is_gsod(table):  # its other attributes count the observations, or say how each was read
        if own == "prcp" and (name := table.find(["prcpattributes", "flagprcp"])):
            yield table.texts(name), _GSOD_RAIN
        return
    if name := eccc.flag_column(table, column):
        yield table.texts(name), _ECCC
        return
    if name := table.find([f"{own}attributes", "attributes"]):
        # NOAA's daily attributes are flags of measurement, quality and source, in that order.
        cells = table.texts(name)
        if any("," in cell for cell in cells):
            flags = [f"{cell},".split(",") for cell in cells]
            yield [parts[0].strip() for parts in flags], _MEASUREMENT
            yield [parts[1].strip() for parts in flags], _QUALITY
            return
    if name := table.find(_measurement_names(own)):
        yield table.texts(name), _MEASUREMENT
    if name := table.find([f"q{own}", f"{own}qflag", f"qflag{own}", "qflag", "flq"]):
        yield table.texts(name), _QUALITY


def _measurement_names(own: str) -> list[str]:
    return [f"{own}mflag", f"mflag{own}", "mflag", "flm", "measurementflag"]


def _unused(table: Table, column: str) -> list[str]:
    """An alert on the columns that look like flags, and that no legend explains."""
    used = table.find(_measurement_names(bare(column)))
    others = [n for n in table.names if n != used and re.search("flag|quality|attributes", fold(n))]
    unused = f"These columns of flags are not known, and are not used: {listed(others)}."
    return [unused] if others else []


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
