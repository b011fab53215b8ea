"""The observations that a fit is given, checked, and their years from wherever pandas has them."""

import calendar
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.spacing import Times
from natpar_analytic._model import checks
from natpar_analytic._numerics.arrays import Floats, Indices, Mask

# A Series' index is taken for years only in this range; otherwise it may be row numbers.
_PLAUSIBLE_YEARS = (1000, 3000)

_LEAP_DAY = 59  # counted from 0

# The share of a daily record's days that follow the day before. With more breaks it may be a
# choice of days, such as the wet ones, and the others were observed too.
_UNBROKEN = 0.9


@dataclass(frozen=True, eq=False)
class Observations:
    """Finite values, with the year of each if that is known. A date is a year with a fraction."""

    values: Floats
    years: Floats | None
    times: Times | None = None  # the dates themselves, if the years were given as dates

    @property
    def dated(self) -> bool:
        """Whether each value has a date."""
        return self.times is not None

    def where(self, kept: Mask) -> "Observations":
        """Some of the observations."""
        years = None if self.years is None else self.years[kept]
        return Observations(
            self.values[kept], years, None if self.times is None else self.times[kept]
        )

    def years_held(self) -> Floats:
        """The whole years since the first observation, of those years that have one."""
        years = np.asarray(self.years)
        if not self.dated:
            return np.unique(np.floor(years - years.min()))
        days = self._days()
        return np.unique((days - days.min()) // 366).astype(float)

    def years_of_days(self) -> float | None:
        """The years or seasons that a daily record's days add up to. Any other record has None."""
        if not self.dated:
            return None
        days = np.unique(self._days())
        if len(days) < 2 or np.mean(np.diff(days) == 1) < _UNBROKEN:
            return None
        counts = np.delete(np.bincount(days % 366, minlength=366), _LEAP_DAY)
        # A record may cover only a season: the days of the year that it commonly has.
        return float(counts[2 * counts >= counts.max()].mean())

    def _days(self) -> Indices:
        """Dates on a calendar that always has 29 February, so anniversaries are 366 days apart."""
        year, day = np.divmod(np.floor(366 * (np.asarray(self.years) + 0.5)).astype(int), 366)
        return 366 * year + day + ((day >= _LEAP_DAY) & ~np.vectorize(calendar.isleap)(year))

    def first(self, marked: Mask) -> str:
        """Words for where the first marked value is."""
        at = int(np.argmax(marked))
        return f"values[{at}]" if self.years is None else f"the value of {round(self.years[at])}"


def read_observations(values: Any, years: Any) -> Observations:
    """``values`` with their ``years``, or with those in the index of a pandas Series."""
    checks.entries("fit_hazard: values", values)
    years, times = _years_of(values) if years is None else _given_years(years)
    if years is not None:
        checks.same_length("fit_hazard", values=tuple(values), years=tuple(years))
    missing = _missing(values)
    if missing.ndim == 1 and missing.any():
        first = Observations(np.zeros(len(missing)), years).first(missing)
        raise InputError(
            f"fit_hazard: {missing.sum()} of the {len(missing)} values are missing, starting with "
            f"{first}. Leave them out, as with dropna()"
        )
    return Observations(np.array(checks.column("fit_hazard: values", values)), years, times)


def _missing(values: Any) -> Mask:
    if hasattr(values, "isna"):
        return np.asarray(values.isna())
    try:
        return np.ma.getmaskarray(values) | np.isnan(np.asarray(values, dtype=float))
    except (TypeError, ValueError):  # not numbers, which the check that follows will say
        return np.zeros(1, dtype=bool)


def _years_of(values: Any) -> tuple[Floats | None, Times | None]:
    """The years and dates in a Series' index, if it plausibly holds them."""
    index: Any = getattr(values, "index", None)
    if not hasattr(index, "dtype"):
        return None, None
    if index.inferred_type in ("date", "string") or index.nlevels > 1:
        index = _as_times(index)
    try:
        years, times = _given_years(index)
    except InputError:
        return None, None
    low, high = _PLAUSIBLE_YEARS
    return (years, times) if low <= years.min() and years.max() <= high else (None, None)


def _as_times(index: Any) -> Any:
    """An index of Python's dates, of ISO dates as text, or with a level of years, as those."""
    if index.nlevels > 1:
        named = {
            str(name).casefold(): index.get_level_values(at) for at, name in enumerate(index.names)
        }
        if {"year", "month"} <= named.keys() and named["month"].dtype.kind == "i":
            months = 12 * (np.asarray(named["year"], int) - 1970) + np.asarray(named["month"]) - 1
            return months.astype("datetime64[M]")
        return named.get("year", named.get("date", index))
    with suppress(ValueError):
        if all(re.fullmatch(r"\d{4}-\d\d(-\d\d)?", str(label)) for label in index):
            return np.array(list(index), "datetime64[D]")
    return index


def _given_years(years: Any) -> tuple[Floats, Times | None]:
    """Years as numbers, and as dates if they were given so.

    The middle of 2020 is 2020.0, so that dates and the names of years share one axis.
    """
    if hasattr(years, "to_timestamp") and hasattr(years, "year"):
        if years.freqstr.startswith("Y"):
            return np.asarray(years.year, dtype=float), None
        years = years.to_timestamp()
    if getattr(getattr(years, "dtype", None), "kind", "") != "M":
        return np.array(checks.column("fit_hazard: years", years)), None
    times = np.asarray(years, dtype="datetime64[s]")
    days = times.astype("datetime64[D]")
    if np.isnat(days).any():
        raise InputError(f"fit_hazard: years[{np.argmax(np.isnat(days))}] is not a date")
    year = days.astype("datetime64[Y]")
    return 1969.5 + year.astype(float) + ((days - year).astype(float) + 0.5) / 366, times
