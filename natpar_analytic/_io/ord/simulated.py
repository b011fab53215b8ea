"""ORD's figures from simulated years, by the conventions of the Oasis platform.

Of N equally likely years, the k-th worst has the return period N/k. Between two years the level is
linear in the return period. With weights, k is the sum of the weights of the years that are as bad
or worse.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from natpar_analytic._analysis.verification.years import Years
from natpar_analytic._io.ord.layout import AMOUNTS, LARGEST, RETURN_PERIODS, EpCurve, Summary
from natpar_analytic._numerics.arrays import Floats

# A sum of weights this close to 1/T, relatively, has reached it: the rest is the sum's rounding.
_TIE = 1e-9


def simulated(years: Years, return_periods: Sequence[float] = RETURN_PERIODS) -> Iterator[Summary]:
    """The summary of each amount that the years hold or imply."""
    sample, wanted = _WeightedYears(years), np.array(return_periods, dtype=float)
    for amount in AMOUNTS:
        if (totals := _totals(years, amount)) is not None:
            largest = years.largest.get(LARGEST.get(amount, amount))
            occurrence = None if largest is None else sample.curve(largest, wanted)
            yield Summary(amount, *sample.moments(totals), occurrence, sample.curve(totals, wanted))


def _totals(years: Years, amount: str) -> Floats | None:
    totals, sign = years.totals, {"shortfall": 1, "overpayment": -1}.get(amount)
    if sign and "indemnity" in totals and "payout" in totals:
        return np.maximum(sign * (totals["indemnity"] - totals["payout"]), 0.0)
    return totals.get(amount)


class _WeightedYears:
    """Weights are in units of the average period's, so that equal ones add up without rounding."""

    def __init__(self, years: Years) -> None:
        self._periods, self._samples = years.periods, years.samples
        self._count = years.periods * years.samples
        listed = len(next(iter(years.totals.values())))
        self._weights = np.ones(listed) if years.weights is None else years.weights * years.periods
        self._empty = years.periods - listed
        left = max(years.periods - float(self._weights.sum()), 0.0)
        self._empty_weight = left / self._empty if self._empty else 0.0

    def moments(self, amounts: Floats) -> tuple[float, float, float]:
        """The mean, its standard error, and the standard deviation of a year.

        The samples of a period share its events, so the error counts periods and not years.

        `amounts` has the shape (listed periods, samples). With P periods, of weights w and means x,
        the mean is m = Σwx/P and its error is √(Σw²(x − m)² / (P(P − 1))).
        """
        periods, weights, count = self._periods, self._weights, self._count
        means = amounts.mean(axis=1)
        mean = float(weights @ means) / periods
        between = float(np.sum((weights * (means - mean)) ** 2))
        between += self._empty * (self._empty_weight * mean) ** 2
        squares = float(weights @ np.sum((amounts - mean) ** 2, axis=1))
        squares += self._empty * self._empty_weight * self._samples * mean**2
        error = math.sqrt(between / (periods * (periods - 1))) if periods > 1 else math.nan
        return mean, error, math.sqrt(squares / (count - 1)) if count > 1 else math.nan

    def curve(self, amounts: Floats, return_periods: Floats) -> EpCurve:
        """The curve at those return periods that are no longer than the worst year's."""
        counted = np.flatnonzero((amounts > 0) & (self._weights > 0)[:, None])
        order = counted[np.argsort(-amounts.ravel()[counted], kind="stable")]
        losses, weights = amounts.ravel()[order], self._weights[order // self._samples]
        ranks, sums = np.cumsum(weights), np.cumsum(weights * losses)
        first = ranks[0] if len(ranks) else 1.0
        kept = return_periods[first * (1 - _TIE) <= self._count / return_periods]
        points = [self._point(self._count / years, losses, ranks, sums) for years in kept]
        levels, tvars = np.reshape(points, (-1, 2)).T
        return EpCurve(kept, levels, tvars, math.nan)

    def _point(
        self, rank: float, losses: Floats, ranks: Floats, sums: Floats
    ) -> tuple[float, float]:
        """The level at a rank, and the mean of that level and of the years ranked above it.

        The arrays run from the worst year down: its loss, the running sum of the weights, and that
        of the weighted losses.
        """
        k = int(np.searchsorted(ranks, rank * (1 - _TIE)))
        if k == len(ranks):  # among the years without loss, whose level is 0
            whole = math.ceil(rank * (1 - _TIE))
            return 0.0, sums[-1] / whole if k else 0.0
        if k == 0:
            return losses[0], losses[0]
        # Linear in the return period, which is in proportion to 1 / rank.
        share = max(1 / rank - 1 / ranks[k], 0.0) / (1 / ranks[k - 1] - 1 / ranks[k])
        level = losses[k] + share * (losses[k - 1] - losses[k])
        return level, (sums[k - 1] + (ranks[k] - ranks[k - 1]) * level) / ranks[k]
