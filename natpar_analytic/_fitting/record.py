"""The observations that a fit is given, checked, and their years from wherever pandas has them.

Return periods count each value as a year, so `finer` and `season_notes` tell if it is not one.
"""

import calendar
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.seasons.daily import wild_values
from natpar_analytic._model import checks
from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._words import counted, listed

# A Series' index is taken for years only in this range; otherwise it may be row numbers.
_PLAUSIBLE_YEARS = (1000, 3000)

_LEAP_DAY = 59  # counted from 0

# The share of a daily record's days that follow the day before. With more breaks it may be a
# choice of days, such as the wet ones, and the others were observed too.
_UNBROKEN = 0.9

Times = NDArray[np.datetime64]

# The usual steps of a record, by the fewest and the most days that each can have.
_STEPS = {
    "an hour or so": (0, 0.6),
    "a day": (0.9, 1.1),
    "every five days": (4.9, 6.1),
    "a week": (6.9, 7.1),
    "every ten days or so": (7.9, 11.1),
    "every half month": (12.9, 16.1),
    "a month": (27.9, 31.1),
    "every two months": (58.9, 62.1),
    "a quarter": (88.9, 92.1),
    "every half year": (180.9, 184.1),
}
# Annual maxima may fall twice in one calendar year, but not this often on average.
_MOST_A_YEAR = 1.5
# Two or three dates can be evenly spaced by chance.
_FEWEST_STEPS = 4
MOST_SEASONS = 500  # no station has run for longer, so more values are probably days


@dataclass(frozen=True, eq=False)
class Observations:
    """Finite values, with the year of each if that is known. A date is a year with a fraction."""

    values: Floats
    years: Floats | None
    times: Times | None = None  # the dates themselves, if the years were given as dates

    def where(self, kept: Mask) -> "Observations":
        """Some of the observations."""
        years = None if self.years is None else self.years[kept]
        times = None if self.times is None else self.times[kept]
        return Observations(self.values[kept], years, times)

    def years_held(self) -> Floats:
        """The whole years since the first observation, of those years that have one."""
        years = np.asarray(self.years)
        if self.times is None:
            return np.unique(np.floor(years - years.min()))
        days = self._days()
        return np.unique((days - days.min()) // 366).astype(float)

    def years_of_days(self) -> float | None:
        """The years or seasons that a daily record's days add up to. Any other record has None."""
        if self.times is None:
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


def unfittable(problem: str) -> InputError:
    """The error with which `fit_hazard` refuses a record."""
    return InputError(problem, place="fit_hazard")


def read_observations(values: Any, years: Any) -> Observations:
    """``values`` with their ``years``, or with those in the index of a pandas Series."""
    checks.entries("fit_hazard: values", values)
    years, times = _years_of(values) if years is None else _given_years(years)
    if years is not None:
        checks.same_length("fit_hazard", values=tuple(values), years=tuple(years))
    missing = _missing(values)
    if missing.ndim == 1 and missing.any():
        first = Observations(np.zeros(len(missing)), years).first(missing)
        raise unfittable(
            f"{missing.sum()} of the {len(missing)} values are missing, starting with "
            f"{first}. Leave them out, as with dropna()"
        )
    return Observations(np.array(checks.column("fit_hazard: values", values)), years, times)


def _missing(values: Any) -> Mask:
    """Which values are missing, as pandas, a mask or a nan marks them."""
    if hasattr(values, "isna"):
        return np.asarray(values.isna())
    with suppress(TypeError, ValueError):  # not numbers, which the check that follows will say
        return np.ma.getmaskarray(values) | np.isnan(np.asarray(values, dtype=float))
    return np.zeros(1, dtype=bool)


def _years_of(values: Any) -> tuple[Floats | None, Times | None]:
    """The years and dates in a Series' index, if it plausibly holds them."""
    index: Any = getattr(values, "index", None)
    if not hasattr(index, "dtype"):
        return None, None
    if index.inferred_type in ("date", "string") or index.nlevels > 1:
        index = _as_times(index)
    with suppress(InputError):
        years, times = _given_years(index)
        if _PLAUSIBLE_YEARS[0] <= years.min() and years.max() <= _PLAUSIBLE_YEARS[1]:
            return years, times
    return None, None


def _as_times(index: Any) -> Any:
    """An index of Python's dates, of ISO dates as text, or with a level of years, as those."""
    if index.nlevels > 1:
        levels = map(index.get_level_values, range(index.nlevels))
        named = {str(level.name).casefold(): level for level in levels}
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
        raise unfittable(f"years[{np.argmax(np.isnat(days))}] is not a date")
    year = days.astype("datetime64[Y]")
    return 1969.5 + year.astype(float) + ((days - year).astype(float) + 0.5) / 366, times


class Finer(NamedTuple):
    """How a record is finer than seasons: at a regular ``step`` such as "a month", or otherwise."""

    words: str
    step: str | None = None
    remedy: str = ""

    def warning(self, count: int) -> str:
        """A sentence, to follow the record's name, on taking its ``count`` rows as seasons."""
        unless = "" if self.step else "unless they are of several sites, "
        return (
            f"has {self.words}, but each of its {count:,} rows is taken as one season. So {unless}"
            "the figures are not those of a year."
        )


def finer(times: Times) -> Finer | None:
    """What these times are, if there are several in a year."""
    distinct = np.unique(times)
    steps = np.diff(distinct) / np.timedelta64(1, "D")
    if len(steps) < _FEWEST_STEPS:
        return None
    for step, (least, most) in _STEPS.items():
        # Half of the steps are enough, since a record may hold just two months of each year.
        if 2 * np.sum((steps >= least) & (steps <= most)) >= len(steps):
            return Finer(f"a row {step}", step)
    years = len(np.unique(distinct.astype("datetime64[Y]")))
    if len(distinct) > _FEWEST_STEPS + _MOST_A_YEAR * years:
        return Finer(f"{len(distinct):,} dates in {counted(years, 'year')}")
    return None


def season_notes(values: Floats, years: Floats | None) -> list[str]:
    """Notes on values that are each taken as a season: repeated years, too many, or wild ones."""
    named, counts = np.unique([] if years is None else np.round(years), return_counts=True)
    repeats = [f"{year:.0f}" for year in named[counts > 1]]
    if not repeats and len(values) <= MOST_SEASONS:
        return wild_values(values)
    twice = f", but these repeat: {listed(repeats)}" * bool(repeats)
    return [
        f"Each of the {len(values):,} rows is taken as one season{twice}. For daily readings give "
        "a statistic, and to choose rows give where."
    ]
