"""What a statistic can make of totals of several days, and of censored readings such as "<31".

Neither gives a day's reading, but each bounds it: a day within a total of 45 mm had from 0 to 45.
Where the statistic is the same for any readings within the bounds, it is exact.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from natpar_analytic._errors import InputError, Option
from natpar_analytic._fitting.seasons.daily import LARGEST, Daily, Inexact
from natpar_analytic._fitting.seasons.statistics import Statistic
from natpar_analytic._fitting.seasons.window import Days
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._words import counted, listed

_STRICTLY = 1e-9  # the step, as a share, from a limit to the readings strictly beyond it
_NOUNS = {"sum": "Totals", "max": "Maxima", "min": "Minima"}


def settle(daily: Daily, days: Days, statistic: Statistic | None) -> tuple[Floats, list[Inexact]]:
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
    if not spans or statistic is None:
        return values, [figure for figure in spans if not figure.censored]

    totals = [(spans[figure], amount) for figure, amount in whole.items() if figure.kind == "sum"]
    if statistic.name in ("sum", "mean") or _fit_in_runs(values, totals, statistic.days):
        for span, amount in totals:
            values[span] = [*[0] * (span.stop - span.start - 1), amount]
    for figure, amount in whole.items():
        if figure.kind == statistic.name != "sum":
            values[spans[figure]] = amount
    values = np.where(np.isnan(values), statistic.stand_ins(values, low, high), values)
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
    statistic = Statistic("degree_days", *((threshold, None) if minima else (None, threshold)))
    values, unsettled = settle(daily, days, statistic)
    if censored := [figure for figure in unsettled if figure.censored]:
        raise censored_error(censored, f"which days pass {threshold:g}")
    alerts = [*daily.alerts, *unsettled_alerts(unsettled)]
    return replace(daily, dates=days, values=values, alerts=alerts, inexact=())


def restored(daily: Daily, saved: Iterable[tuple[str, str, str, float]]) -> Daily:
    """The record with the figures that `Daily.series` listed, unless they have been replaced."""
    values, figures = daily.values.copy(), []
    for first, last, kind, amount in saved:
        figure = Inexact(date.fromisoformat(first), date.fromisoformat(last), kind)
        start, end = np.searchsorted(daily.dates, np.array([first, last], "datetime64[D]"))
        if end == len(values) or daily.dates[end].item() != figure.last:
            continue
        if figure.censored and np.isnan(values[end]):
            values[end] = amount
            figures.append(figure)
        elif not figure.censored and not np.nan_to_num(values[start:end]).any():
            figures.append(figure)
    return replace(daily, values=values, inexact=figures)


def inexact_alerts(daily: Daily) -> list[str]:
    """Alerts that name the figures of a record that are not one day's reading."""
    amounts = daily.on([figure.last for figure in daily.inexact]).tolist()
    found = [(f, x) for f, x in zip(daily.inexact, amounts, strict=True) if not np.isnan(x)]
    alerts = [
        f"{noun} of several days stand on the last of them, and seasonal_index does not take them "
        f"for one day's reading: {listed(named)}."
        for kind, noun in _NOUNS.items()
        if (named := [f"{x:g} for {figure}" for figure, x in found if figure.kind == kind])
    ]
    if limits := [f"{figure.kind} {x:g}" for figure, x in found if figure.censored]:
        alerts.append(
            f"{counted(len(limits), 'reading')} known only to be {listed(dict.fromkeys(limits))}. "
            "Each is NaN, and counts as a day observed in any index that it cannot change."
        )
    return alerts


def unsettled_alerts(figures: Iterable[Inexact]) -> list[str]:
    """An alert on the figures of several days that an index could not use."""
    if pooled := [figure for figure in dict.fromkeys(figures) if not figure.censored]:
        return [
            "Days that were measured together count as missing, since the index depends on the "
            f"reading of each, or the season ends among them: {listed(pooled)}."
        ]
    return []


def censored_error(figures: Sequence[Inexact], sought: object) -> InputError:
    """The error for an index that depends on censored readings."""
    as_zero = Option("trace", ["<0.1"]) + " to read it as 0"
    as_missing = Option("missing", ["<31"]) + " to pass over those days"
    return InputError(
        f"the record cannot tell {sought}, since some readings are known only to lie "
        f"{figures[0].kind} a limit: {listed(figures, 3)}. Choose a statistic or a threshold that "
        "they cannot change, or list their mark, as in " + as_zero + " or " + as_missing
    )
