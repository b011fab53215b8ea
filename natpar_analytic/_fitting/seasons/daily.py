"""A daily record with one reading for each date, and what is suspect in it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.seasons.window import Days
from natpar_analytic._model.checks import choice, refusal
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._warn import warn_of_data
from natpar_analytic._words import counted, listed

if TYPE_CHECKING:
    import pandas as pd
Repeated = Literal["missing", "first", "last"]

LARGEST = 1e100  # far beyond any reading, and small enough that sums and squares stay finite
_MOST_REPEATS = 0.25  # of the dates; beyond this share, repeats are the layout and not slips
# At Blue Hill and De Bilt, real cold snaps reach 2.6 times the 90th percentile of daily changes.
# Twice that leaves them alone, and still finds a slipped digit.
_WILD = 5
_USUAL = (0.1, 0.9)  # the quantiles that bound the usual range
_FEWEST_TO_SCREEN = 20  # fewer readings cannot show what is usual
_NEAR = np.timedelta64(3, "D")  # readings further apart say little of one another
_HEAVY = 0.99  # the quantile of wet days that stands for a heavy fall
MOST_CODES = 2  # a file may use one code for a missing reading, and one for a trace
_DRY_SHARE = 0.1  # a record that is zero this often is an amount, such as rain
_NOUNS = {"sum": "Totals", "max": "Maxima", "min": "Minima"}


class Inexact(NamedTuple):
    """A figure that is not one day's reading. It stands among the readings, on its `last` day.

    It is the "sum", "max" or "min" of the days from `first` to `last`, or else a limit that the
    day's reading is only known to lie "below" or "above", as with a gust of "<31".
    """

    first: date
    last: date
    kind: str

    @property
    def censored(self) -> bool:
        """Whether it is a limit on one reading."""
        return self.kind in ("below", "above")

    def __str__(self) -> str:
        return str(self.last) if self.first == self.last else f"{self.first} to {self.last}"


@dataclass(frozen=True)
class Daily:
    """Readings by rising date, with NaN for those that are missing.

    `notes` say how they were read. `alerts` say what was set aside or is suspect.

    `dates` and `values` have the shape (days,), and a date that the file lacks is absent. `inexact`
    lists the values that are not one day's reading.
    """

    dates: Days
    values: Floats
    name: str | None = None
    unit: str | None = None
    notes: Sequence[str] = ()
    alerts: Sequence[str] = ()
    inexact: Sequence[Inexact] = ()

    def on(self, days: Sequence[date] | Days) -> Floats:
        """The figure on each of these days, or NaN if there is none."""
        days = np.asarray(days, "datetime64[D]")
        positions = np.searchsorted(self.dates, days).clip(max=len(self.dates) - 1)
        return np.where(self.dates[positions] == days, self.values[positions], np.nan)

    def but(self, figures: Iterable[Inexact]) -> Floats:
        """The values, with NaN in place of these figures."""
        days = np.array([figure.last for figure in figures], "datetime64[D]")
        return np.where(np.isin(self.dates, days), np.nan, self.values)

    def amounts(self) -> list[tuple[Inexact, float]]:
        """Each of the `inexact` figures that has not been set aside, with its amount."""
        amounts = self.on([figure.last for figure in self.inexact]).tolist()
        return [(f, x) for f, x in zip(self.inexact, amounts, strict=True) if not np.isnan(x)]

    def series(self) -> "pd.Series[float]":
        """The readings as users get them."""
        import pandas as pd

        index = pd.DatetimeIndex(self.dates.astype("datetime64[s]"), name="date")
        # A limit would pass for a reading wherever `attrs` are lost, as in `pandas.concat`.
        values = self.but(figure for figure in self.inexact if figure.censored)
        series = pd.Series(values, index, name=self.name)
        series.attrs = {"unit": self.unit, "notes": [*self.notes, *self.alerts]}
        if self.inexact:
            saved = [(str(f.first), str(f.last), f.kind, amount) for f, amount in self.amounts()]
            series.attrs["inexact"] = saved
        return series

    def restored(self, saved: Iterable[tuple[str, str, str, float]]) -> "Daily":
        """The record with the figures that `series` listed, unless they have been replaced."""
        values, figures = self.values.copy(), []
        for first, last, kind, amount in saved:
            figure = Inexact(date.fromisoformat(first), date.fromisoformat(last), kind)
            start, end = np.searchsorted(self.dates, np.array([first, last], "datetime64[D]"))
            if end == len(values) or self.dates[end].item() != figure.last:
                continue
            if figure.censored and np.isnan(values[end]):
                values[end] = amount
                figures.append(figure)
            elif not figure.censored and not np.nan_to_num(values[start:end]).any():
                figures.append(figure)
        return replace(self, values=values, inexact=figures)

    def without(self, exclude: Any) -> "Daily":
        """The record with the readings of these dates marked as missing."""
        several = isinstance(exclude, Iterable) and not isinstance(exclude, str)
        days = np.array(list(map(_date, exclude if several else [exclude])), "datetime64[D]")
        if not len(days):
            return self
        if len(unknown := days[~np.isin(days, self.dates)]):
            raise InputError(f"exclude lists {unknown[0]}, which is not a date of the record")
        values = np.where(np.isin(self.dates, days), np.nan, self.values)
        note = f"Excluded on request, and counted as missing: {listed(days)}."
        return replace(self, values=values, notes=[*self.notes, note])

    def inexact_alerts(self) -> list[str]:
        """Alerts that name the figures of a record that are not one day's reading."""
        found = self.amounts()
        alerts = [
            f"{noun} of several days stand on the last of them, and seasonal_index does not take "
            f"them for one day's reading: {listed(named)}."
            for kind, noun in _NOUNS.items()
            if (named := [f"{x:g} for {figure}" for figure, x in found if figure.kind == kind])
        ]
        if limits := [f"{figure.kind} {x:g}" for figure, x in found if figure.censored]:
            sides = dict.fromkeys(limits)
            alerts.append(
                f"{counted(len(limits), 'reading')} known only to be {listed(sides)}. Each is NaN, "
                "and counts as a day observed in any index that it cannot change."
            )
        return alerts


def _date(day: object) -> date:
    try:
        return date.fromisoformat(str(day.date() if isinstance(day, datetime) else day))
    except ValueError:
        raise refusal("exclude", f'must list dates such as "2003-05-23", not {day!r}') from None


def warn(alerts: Sequence[str]) -> None:
    """Tell the caller of a public function what was set aside or is suspect."""
    if alerts:
        warn_of_data(["\n".join(alerts)])


def one_a_day(dates: Days, values: Floats, repeated: Repeated) -> tuple[Days, Floats, list[str]]:
    """The readings in order, with each date once, and alerts on the dates that were repeated."""
    choice("repeated", repeated, "missing", "first", "last")
    order = np.argsort(dates, kind="stable")
    days, starts, counts = np.unique(dates[order], return_index=True, return_counts=True)
    values = values[order]
    kept = np.fmin.reduceat(values, starts)
    clash = kept < np.fmax.reduceat(values, starts)
    if clash.sum() > 1 and np.mean(counts > 1) > _MOST_REPEATS:
        raise InputError(
            f"{np.sum(counts > 1):,} of the {len(days):,} dates have several readings, which "
            f"differ on {listed(days[clash], 2)}; there must be one station and one quantity, "
            "with one reading a day"
        )
    alerts, clashes = [], []
    for position in np.flatnonzero(clash):
        rivals = values[starts[position] :][: counts[position]]
        rivals = rivals[~np.isnan(rivals)]
        kept[position] = {"missing": np.nan, "first": rivals[0], "last": rivals[-1]}[repeated]
        clashes.append(f"{days[position]} ({' and '.join(f'{x:g}' for x in rivals[:3])})")
    if clashes:
        action = "Each counts as missing" if repeated == "missing" else f"The {repeated} is used"
        alerts.append(f"Dates repeated with different readings: {listed(clashes)}. {action}.")
    if len(same := days[(counts > 1) & ~clash]):
        alerts.append(f"Dates repeated with no other reading: {listed(same)}. Each counts once.")
    return days, kept, alerts


def is_amount(values: Floats) -> bool:
    """Whether readings, none of them missing, are often zero and hardly negative, as rain is."""
    # One or two negative values in an amount are codes. Many belong to a temperature.
    return np.mean(values == 0) >= _DRY_SHARE and len(np.unique(values[values < 0])) <= MOST_CODES


def wild_readings(daily: Daily) -> list[str]:
    """An alert on the readings that are too far from the rest to trust, if there are any.

    Such readings are kept, since the extremes are what a contract pays on. The test is for slips of
    typing: a value, or a change from day to day, several times beyond the usual range.
    """
    values = daily.but(daily.inexact)
    dates, values = daily.dates[~np.isnan(values)], values[~np.isnan(values)]
    if len(values) < _FEWEST_TO_SCREEN:
        return []
    wild = _wild_amounts(values) if is_amount(values) else _wild_levels(dates, values)
    if not wild.any():
        return []
    found = listed(f"{x:g} on {day}" for day, x in zip(dates[wild], values[wild], strict=True))
    return [
        f"Readings far from those around them: {found}. They are kept; if one is false, list its "
        "date under exclude."
    ]


def wild_values(values: Floats) -> list[str]:
    """An alert on the values of whole seasons that are too far from the rest to trust."""
    if len(values) < _FEWEST_TO_SCREEN or not np.ptp(np.quantile(values, _USUAL)):
        return []
    found = listed(f"{x:g}" for x in values[_outside(values)])
    return [f"Values far from all the others: {found}. They are kept; check each."] * bool(found)


def _outside(values: Floats) -> NDArray[np.bool_]:
    """Which values lie beyond the usual range by more than `_WILD` times its width."""
    low, high = np.quantile(values, _USUAL)
    return np.maximum(low - values, values - high) > _WILD * (high - low)


def _wild_amounts(values: Floats) -> NDArray[np.bool_]:
    """Rain leaps from nothing to a record overnight, so only its size and sign can be wild."""
    wet = values[values > 0]
    heavy = np.quantile(wet, _HEAVY, method="lower") if len(wet) >= _FEWEST_TO_SCREEN else np.inf
    return (values < 0) | (values > _WILD * heavy)


def _wild_levels(dates: Days, values: Floats) -> NDArray[np.bool_]:
    """Readings that leap away from each near neighbour, or lie far outside the usual range."""
    wild = _outside(values)
    steps = np.where(np.diff(dates) <= _NEAR, np.diff(values), np.nan)
    if np.isnan(steps).all():
        return wild
    leap = _WILD * np.nanquantile(np.abs(steps), _USUAL[1])
    sides = np.array([np.append(np.nan, steps), np.append(-steps, np.nan)])
    lone = (np.fmin.reduce(sides) > leap) | (np.fmax.reduce(sides) < -leap)
    # A reading with one neighbour is not to blame for that neighbour's leap.
    between = lone & ~np.isnan(sides).any(axis=0)
    beside = np.append(False, between[:-1]) | np.append(between[1:], False)
    return wild | between | (lone & ~beside)
