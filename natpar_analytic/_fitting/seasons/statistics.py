"""The statistics of one season. Sums are decimal, so that they tie with a trigger as on paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from itertools import accumulate, groupby
from typing import Literal, get_args

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.seasons.daily import LARGEST
from natpar_analytic._model.checks import choice, flag, number, refusal
from natpar_analytic._numerics.arrays import Floats

Name = Literal["min", "max", "sum", "mean", "days", "degree_days", "spell", "max_total"]

_BEYOND = ("days", "degree_days", "spell")
# More than any instrument gives, and few enough to undo the round-off of a change of units, which
# turns 3 tenths into 0.30000000000000004.
_DIGITS = 12
_EXACT = Context(prec=60)  # room to add readings of very different sizes


@dataclass(frozen=True)
class Statistic:
    """A statistic and its options, which are those of `seasonal_index`."""

    name: Name
    below: float | None = None
    above: float | None = None
    inclusive: bool = False
    days: int | None = None

    def __post_init__(self) -> None:
        choice("statistic", self.name, *get_args(Name))
        given = [side for side in ("below", "above") if getattr(self, side) is not None]
        if self.name in _BEYOND and len(given) != 1:
            raise InputError(f'the statistic "{self.name}" needs either below or above')
        if (flag("inclusive", self.inclusive) or given) and self.name not in _BEYOND:
            raise InputError(
                f"below, above and inclusive go with the statistics {', '.join(_BEYOND)}, and not "
                f'with "{self.name}"'
            )
        for side in given:
            number(side, getattr(self, side))
        if (self.days is None) == (self.name == "max_total"):
            raise InputError('the statistic "max_total" needs days, and no other takes it')
        if self.days is not None and number("days", self.days, at_least=1) % 1:
            raise refusal("days", f"must be a whole number, not {self.days}")

    @property
    def accumulates(self) -> bool:
        """Whether a missing day would pass for a day on which nothing happened."""
        return self.name not in ("min", "max", "mean")

    def __str__(self) -> str:
        side = "below" if self.above is None else "above"
        side = f"{'at or ' * self.inclusive}{side} {self._level:g}" if self.name in _BEYOND else ""
        return {
            "min": "the lowest reading",
            "max": "the highest reading",
            "sum": "the sum of the readings",
            "mean": "the mean reading",
            "days": f"the number of days {side}",
            "degree_days": f"the degree-days {side}",
            "spell": f"the longest run of days {side}",
            "max_total": f"the largest {self.days}-day total",
        }[self.name]

    def unit(self, daily: str | None) -> str | None:
        """The unit of the statistic, given that of the readings."""
        if self.name in ("days", "spell"):
            return "days"
        return daily and (f"{daily} days" if self.name == "degree_days" else daily)

    def __call__(self, values: Floats) -> float:
        """The statistic of consecutive days, of which those that are NaN add nothing."""
        values = np.array(list(map(_tidy, values.tolist())))
        present = values[~np.isnan(values)]
        with localcontext(_EXACT):
            match self.name:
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
        if self.name == "max":
            settled = high <= np.fmax.reduce(known)
        elif self.name == "min":
            settled = low >= np.fmin.reduce(known)
        elif self.name in _BEYOND:
            ends = np.array([self._beyond(np.array(list(map(_tidy, x)))) for x in (low, high)])
            settled = ~ends.any(axis=0) if self.name == "degree_days" else ends[0] == ends[1]
        else:
            settled = np.zeros(len(low), bool)
        return np.where(
            settled | (low == high), np.where(np.abs(high) < LARGEST, high, low), np.nan
        )

    @property
    def _level(self) -> float:
        return _tidy(number("the threshold", self.below if self.above is None else self.above))

    def _beyond(self, values: Floats) -> list[bool]:
        excess = self._level - values if self.above is None else values - self._level
        return (excess >= 0 if self.inclusive else excess > 0).tolist()

    def _largest_total(self, values: Floats) -> float:
        span = int(self.days or 1)
        if span > len(values):
            raise InputError(f"days is {span}, but the season has only {len(values)}")
        totals = [Decimal(0), *accumulate(_decimals(np.nan_to_num(values)))]
        return float(max(end - start for start, end in zip(totals, totals[span:], strict=False)))


def _tidy(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _decimals(values: Floats) -> Sequence[Decimal]:
    """Each reading as it would be printed."""
    return [Decimal(repr(x)) for x in values.tolist()]
