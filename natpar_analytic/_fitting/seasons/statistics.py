"""A record's seasons that are complete enough, and the statistics of one.

Sums are decimal, so that they tie with a trigger as on paper.

A total of several days, or a censored reading such as "<31", gives no day's reading but bounds it:
a day within a total of 45 mm had from 0 to 45. Where the statistic is the same for any readings
within the bounds it is exact, and `_settle` finds readings that will do.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal, localcontext
from itertools import accumulate, groupby
from typing import Literal, NamedTuple, get_args

import numpy as np

from natpar_analytic._errors import InputError, Option
from natpar_analytic._fitting.seasons.daily import LARGEST, Daily, Inexact
from natpar_analytic._fitting.seasons.window import Days, Window
from natpar_analytic._model.checks import choice, flag, number, refusal
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._words import counted, listed

Name = Literal["min", "max", "sum", "mean", "days", "degree_days", "spell", "max_total"]

_BEYOND = ("days", "degree_days", "spell")
# More than any instrument gives, and few enough to undo the round-off of a change of units, which
# turns 3 tenths into 0.30000000000000004.
_DIGITS = 12
_EXACT = Context(prec=60)  # room to add readings of very different sizes

_LISTED = 40  # seasons, enough to name all that a usual record leaves out
_STRICTLY = 1e-9  # the step, as a share, from a limit to the readings strictly beyond it


@dataclass(frozen=True)
class Reduction:
    """How a season's days become one number: a statistic, and its options in `seasonal_index`."""

    statistic: Name
    below: float | None = None
    above: float | None = None
    inclusive: bool = False
    days: int | None = None

    def __post_init__(self) -> None:
        choice("statistic", self.statistic, *get_args(Name))
        given = [side for side in ("below", "above") if getattr(self, side) is not None]
        if self.statistic in _BEYOND and len(given) != 1:
            raise InputError(f'the statistic "{self.statistic}" needs either below or above')
        if (flag("inclusive", self.inclusive) or given) and self.statistic not in _BEYOND:
            raise InputError(
                f"below, above and inclusive go with the statistics {', '.join(_BEYOND)}, and not "
                f'with "{self.statistic}"'
            )
        for side in given:
            number(side, getattr(self, side))
        if (self.days is None) == (self.statistic == "max_total"):
            raise InputError('the statistic "max_total" needs days, and no other takes it')
        if self.days is not None and number("days", self.days, at_least=1) % 1:
            raise refusal("days", f"must be a whole number, not {self.days}")

    @property
    def accumulates(self) -> bool:
        """Whether a missing day would pass for a day on which nothing happened."""
        return self.statistic not in ("min", "max", "mean")

    def __str__(self) -> str:
        side = "below" if self.above is None else "above"
        side = (
            f"{'at or ' * self.inclusive}{side} {self._level:g}"
            if self.statistic in _BEYOND
            else ""
        )
        return {
            "min": "the lowest reading",
            "max": "the highest reading",
            "sum": "the sum of the readings",
            "mean": "the mean reading",
            "days": f"the number of days {side}",
            "degree_days": f"the degree-days {side}",
            "spell": f"the longest run of days {side}",
            "max_total": f"the largest {self.days}-day total",
        }[self.statistic]

    def unit(self, daily: str | None) -> str | None:
        """The unit of the statistic, given that of the readings."""
        if self.statistic in ("days", "spell"):
            return "days"
        return daily and (f"{daily} days" if self.statistic == "degree_days" else daily)

    def __call__(self, values: Floats) -> float:
        """The statistic of consecutive days, of which those that are NaN add nothing."""
        values = np.array(list(map(_tidy, values.tolist())))
        present = values[~np.isnan(values)]
        with localcontext(_EXACT):
            match self.statistic:
                case "min":
                    return present.min()
                case "max":
                    return present.max()
                case "sum":
                    return float(sum(_decimals(present)))
                case "mean":
                    return float(sum(_decimals(present)) / len(present))
                case "days":
                    return sum(self._beyond(values))
                case "spell":
                    return max(sum(run) for _, run in groupby(self._beyond(values)))
                case "degree_days":
                    level = Decimal(str(self._level))
                    beyond = _decimals(values[self._beyond(values)])
                    return float(sum(abs(x - level) for x in beyond))
                case "max_total":
                    return self._largest_total(values)

    def stand_ins(self, known: Floats, low: Floats, high: Floats) -> Floats:
        """For days that are only known to lie from `low` to `high`, readings that will do.

        A day gets one if the statistic is the same wherever its true reading lies, given the
        `known` readings of the season. Otherwise it gets NaN.
        """
        if self.statistic == "max":
            settled = high <= np.fmax.reduce(known)
        elif self.statistic == "min":
            settled = low >= np.fmin.reduce(known)
        elif self.statistic in _BEYOND:
            ends = np.array([self._beyond(np.array(list(map(_tidy, x)))) for x in (low, high)])
            settled = ~ends.any(axis=0) if self.statistic == "degree_days" else ends[0] == ends[1]
        else:
            settled = np.zeros(len(low), bool)
        finite_end = np.where(np.abs(high) < LARGEST, high, low)
        return np.where(settled | (low == high), finite_end, np.nan)

    @property
    def _level(self) -> float:
        """The threshold, on whichever side it is."""
        return _tidy(number("the threshold", self.below if self.above is None else self.above))

    def _beyond(self, values: Floats) -> list[bool]:
        """Whether each reading is past the threshold. NaN is not."""
        excess = self._level - values if self.above is None else values - self._level
        return (excess >= 0 if self.inclusive else excess > 0).tolist()

    def _largest_total(self, values: Floats) -> float:
        """The largest sum over `days` days in a row."""
        span = int(self.days or 1)
        if span > len(values):
            raise InputError(f"days is {span}, but the season has only {len(values)}")
        totals = [Decimal(0), *accumulate(_decimals(np.nan_to_num(values)))]
        return float(max(end - start for start, end in zip(totals, totals[span:], strict=False)))


def _tidy(value: float) -> float:
    """A reading without the round-off of a change of units."""
    return float(f"{value:.{_DIGITS}g}")


def _decimals(values: Floats) -> Sequence[Decimal]:
    """Each reading as it would be printed."""
    return [Decimal(repr(x)) for x in values.tolist()]


class Seasons(NamedTuple):
    """The readings of each kept season by its year, with NaN for every day that has none."""

    kept: Mapping[int, Floats]
    left_out: Sequence[int]
    alerts: Sequence[str]


def split(
    daily: Daily, window: Window, complete: float, reduction: Reduction | None = None
) -> Seasons:
    """Keep the seasons that have a reading on at least this share of their days.

    The `reduction` decides what can be made of totals of several days, and of censored readings.
    Without one, their days are missing.
    """
    complete = number("complete", complete, above=0, at_most=1)
    first, last = daily.dates[0], daily.dates[-1]
    kept, shares, counts, unused = {}, {}, {}, []
    for year in range(_year(first), _year(last) + 2):
        days = window.days(year)
        if not len(days) or days[-1] < first or days[0] > last:
            continue
        values, unsettled = _settle(daily, days, reduction)
        present = np.count_nonzero(~np.isnan(values))
        censored = [figure for figure in unsettled if figure.censored]
        # These are the season's lowest or highest days, so to pass over them would bias it.
        if censored and (present + len(censored)) / len(days) >= complete:
            raise _censored_error(censored, reduction)
        unused += unsettled
        shares[year] = present / len(days)
        counts[year] = f"{year} ({present} of {len(days)} days)"
        if shares[year] >= complete:
            kept[year] = values
    needed = "every day" if complete == 1 else f"{100 * complete:g}% of the days"
    alerts = _unsettled_alerts(unused)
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


def _year(day: np.datetime64) -> int:
    return int(day.astype("datetime64[Y]").astype(int)) + 1970


def _settle(daily: Daily, days: Days, reduction: Reduction | None) -> tuple[Floats, list[Inexact]]:
    """Readings for consecutive days that give the statistic its true value, as far as any can.

    Also the figures for which none can. Their days are NaN.

    The readings have the shape of `days`. A sum takes a total as it stands, if the season holds all
    its days. Other statistics take any reading within a day's bounds, if all such readings give the
    same result.
    """
    values, start, end = daily.on(days), days[0].item(), days[-1].item()
    figures = [f for f in daily.inexact if f.first <= end and f.last >= start]
    amounts = daily.on([figure.last for figure in figures]).tolist()
    low, high = np.full((2, len(days)), np.nan)
    spans, whole = {}, {}
    for figure, amount in zip(figures, amounts, strict=True):
        span = slice(max((figure.first - start).days, 0), (figure.last - start).days + 1)
        values[span] = np.nan
        if not np.isnan(amount):
            spans[figure] = span
            low[span], high[span] = _bounds(figure.kind, amount)
            if start <= figure.first and figure.last <= end:
                whole[figure] = amount
    if not spans or reduction is None:
        return values, [figure for figure in spans if not figure.censored]

    totals = [(spans[figure], amount) for figure, amount in whole.items() if figure.kind == "sum"]
    if reduction.statistic in ("sum", "mean") or _fit_in_runs(values, totals, reduction.days):
        for span, amount in totals:
            values[span] = [*[0] * (span.stop - span.start - 1), amount]
    for figure, amount in whole.items():
        if figure.kind == reduction.statistic != "sum":
            values[spans[figure]] = amount
    values = np.where(np.isnan(values), reduction.stand_ins(values, low, high), values)
    return values, [figure for figure, span in spans.items() if np.isnan(values[span]).any()]


def _bounds(kind: str, amount: float) -> tuple[float, float]:
    """The least and the greatest that one day's reading can be, within a figure of this kind."""
    step = _STRICTLY * max(abs(amount), 1)
    return {
        "sum": (min(amount, 0), max(amount, 0)),
        "max": (-LARGEST, amount),
        "min": (amount, LARGEST),
        "below": (-LARGEST, amount - step),
        "above": (amount + step, LARGEST),
    }[kind]


def _fit_in_runs(known: Floats, totals: Sequence[tuple[slice, float]], run: int | None) -> bool:
    """Whether the largest sum over `run` days is the same, on whichever days the totals fell."""
    if run is None:
        return False
    early, late = np.nan_to_num([[0, *known]] * 2)
    for span, amount in totals:
        early[span.start + 1] = late[span.stop] = amount
    early, late, run = early.cumsum(), late.cumsum(), min(int(run), len(known))
    # A run has at most every total that it touches, and at least those that it holds whole.
    most, least = (early[run:] - late[:-run]).max(), (late[run:] - early[:-run]).max()
    return bool(np.isclose(most, least, rtol=_STRICTLY, atol=0))


def for_events(daily: Daily, threshold: float, *, minima: bool) -> Daily:
    """The record as a source of single days beyond a threshold."""
    if not daily.inexact:
        return daily
    days = np.arange(daily.dates[0], daily.dates[-1] + np.timedelta64(1, "D"))
    reduction = Reduction("degree_days", *((threshold, None) if minima else (None, threshold)))
    values, unsettled = _settle(daily, days, reduction)
    if censored := [figure for figure in unsettled if figure.censored]:
        raise _censored_error(censored, f"which days pass {threshold:g}")
    alerts = [*daily.alerts, *_unsettled_alerts(unsettled)]
    return replace(daily, dates=days, values=values, alerts=alerts, inexact=())


def _unsettled_alerts(figures: Iterable[Inexact]) -> list[str]:
    """An alert on the figures of several days that an index could not use."""
    if pooled := [figure for figure in dict.fromkeys(figures) if not figure.censored]:
        return [
            "Days that were measured together count as missing, since the index depends on the "
            f"reading of each, or the season ends among them: {listed(pooled)}."
        ]
    return []


def _censored_error(figures: Sequence[Inexact], sought: object) -> InputError:
    """The error for an index that depends on censored readings."""
    as_zero = Option("trace", ["<0.1"]) + " to read it as 0"
    as_missing = Option("missing", ["<31"]) + " to pass over those days"
    return InputError(
        f"the record cannot tell {sought}, since some readings are known only to lie "
        f"{figures[0].kind} a limit: {listed(figures, 3)}. Choose a statistic or a threshold that "
        "they cannot change, or list their mark, as in " + as_zero + " or " + as_missing
    )
