"""The local day of each time stamp, and whether a record has one stamp a day."""

from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.seasons.window import Days
from natpar_analytic._model.checks import refusal
from natpar_analytic._numerics.arrays import Floats

MONTHLY = "this is a monthly record, and a daily one is needed"

_HOUR = np.timedelta64(1, "h")
_MONTH = (28, 31)  # days


class Stamps(NamedTuple):
    """Each stamp on the clock in which it is written, and in UTC, or NaT if it has no zone."""

    clock: NDArray[np.datetime64]
    utc: NDArray[np.datetime64]

    def local_days(self, timezone: str | None) -> tuple[Days, list[str]]:
        """The day of each stamp, in the given zone or else as written, and any alert on it.

        A day in Tokyo starts at 15:00 UTC on the day before, so a record that has been converted to
        UTC has every date wrong. That shows in stamps that have a zone and are not at midnight.
        """
        clock, utc = self
        written, zoned = clock.astype("datetime64[D]"), ~np.isnat(utc)
        if timezone is None:
            days, suspect = written, zoned
            remedy = (
                "Each is taken as the date that is written. If they are local days stamped in "
                'another zone, name theirs, as in timezone = "Asia/Tokyo".'
            )
        else:
            import pandas as pd

            zone = time_zone(timezone)
            if (bare := ~zoned & (clock != written)).any():
                raise InputError(
                    f'timezone is "{timezone}", but the stamp {clock[bare][0]} does not say which '
                    "zone it is in; add that to each, as in +00:00, or if they are local remove "
                    "timezone"
                )
            local = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
            clock = np.where(zoned, local, clock).astype("datetime64[s]")
            days = clock.astype("datetime64[D]")
            suspect = days != written
            remedy = f"That is the time in {timezone}, where each has another date; check timezone."
        # Where summer time skips midnight, the day starts at 01:00.
        suspect = suspect & (clock != days) & ~((clock - days == _HOUR) & (clock != utc))
        if not suspect.any():
            return days, []
        return days, [
            f"Days do not start at midnight: {suspect.sum():,} of the {len(days):,} stamps are at "
            f"another time, such as {clock[suspect][0]}. {remedy}"
        ]


def time_zone(name: object) -> ZoneInfo:
    """The zone of this name."""
    try:
        return ZoneInfo(name if isinstance(name, str) else "")
    except (KeyError, ValueError, OSError):
        raise refusal(
            "timezone", f'must be the name of a zone, such as "Asia/Tokyo" or "UTC", not {name!r}'
        ) from None


def refuse_hourly(dates: Days, times: NDArray[Any], values: Floats) -> None:
    """Refuse a record in which most dates have readings at several `times`."""
    present = ~np.isnan(values)
    days = np.unique(dates[present])
    if len(days) < present.sum():
        moments = set(zip(dates[present].tolist(), times[present].tolist(), strict=True))
        counts = np.unique([day for day, _ in moments], return_counts=True)[1]
        if np.median(counts) >= 2:
            raise InputError(
                f"this is an hourly record or the like, with readings at up to {counts.max():,} "
                "times of day; reduce it to one reading a day, such as the total or the lowest"
            )


def refuse_monthly(dates: Days) -> None:
    """Refuse a record whose dates are a month apart."""
    steps = np.diff(np.unique(dates)).astype(int)
    if len(steps) > 1 and steps.min() >= _MONTH[0] and np.median(steps) <= _MONTH[1]:
        raise InputError(f"the {len(steps) + 1:,} dates are a month apart; {MONTHLY}")
