"""Averages over simulated years, and the effective sample size of each.

Periods may have unequal weights, and the samples of one period share its events. An average is then
less precise than one over as many independent years, so the tests count it as fewer.
"""

from functools import cached_property

import numpy as np

from natpar_analytic._analysis.verification.years import Years
from natpar_analytic._numerics.arrays import TINY, Floats

# A variance from m periods is raised by this over m. That is about what Student's law adds to the
# normal at the levels of significance that single checks have.
_FEW_PERIODS = 20

# Added before rounding down, so that a whole number of years does not lose one to round-off.
_ROUNDING = 1e-6


class SimulatedAmount:
    """One amount in the simulated ``years``. ``values`` has shape (listed periods, samples)."""

    def __init__(self, values: Floats, years: Years) -> None:
        self._values, self._years = values, years
        self._plain = years.weights is None and years.samples == 1
        listed = len(values)
        self._weight = (
            np.broadcast_to(1 / years.periods, listed) if years.weights is None else years.weights
        )
        empty = years.periods - listed
        each_empty = max(1 - self._weight.sum(), 0.0) / empty if empty else 0.0
        self._heaviest = max(self._weight.max(initial=0.0), each_empty)
        # A period with nothing at all is no sign that so heavy a one could have had something.
        self._heaviest_hit = self._heaviest
        if years.weights is not None:
            hit = np.any([total.any(axis=1) for total in years.totals.values()], axis=0)
            self._heaviest_hit = years.weights[hit].max(initial=0.0) or self._heaviest
        self._squares = np.square(self._weight).sum() + empty * each_empty**2

    @cached_property
    def _descending(self) -> tuple[Floats, Floats]:
        """The amounts above zero, largest first, and the probability of each one's year."""
        period, sample = np.nonzero((self._values > 0) & (self._weight > 0)[:, None])
        values = self._values[period, sample]
        order = np.argsort(-values)
        return values[order], self._weight[period[order]] / self._years.samples

    @property
    def largest(self) -> tuple[float, float]:
        """The largest amount, and the probability that its year is given."""
        values, mass = self._descending
        return (float(values[0]), float(mass[0])) if len(values) else (0.0, 1.0)

    def tvar(self, tail: float) -> float:
        """The mean of the largest amounts that together have the probability ``tail``."""
        values, mass = self._descending
        taken = np.diff(np.minimum(np.cumsum(mass), tail), prepend=0.0)
        return float(values @ taken / tail)

    def stop_loss(self, level: float) -> float:
        """The mean excess over a level."""
        values, mass = self._descending
        return float(np.maximum(values - level, 0.0) @ mass)

    def exceeding(self, thresholds: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """The share of years above each ascending threshold, and the years that it is worth."""
        ordered = self._values if self._plain else -np.sort(-self._values, axis=1)
        period, rank = np.nonzero(ordered > thresholds[0])
        passed = thresholds.searchsorted(ordered[period, rank])
        mass = self._weight[period] / self._years.samples

        def above(each: Floats) -> Floats:
            return np.bincount(passed, each, len(thresholds) + 1)[:0:-1].cumsum()[::-1]

        share = np.minimum(above(mass), 1.0)
        if self._plain:
            return share, np.full(len(share), float(self._years.periods))
        # With h of its samples above a threshold, one more raises a period's h² by 2h + 1.
        between = (
            above(mass**2 * (2 * rank + 1))
            - 2 * share * above(mass * self._weight[period])
            + share**2 * self._squares
        )
        variance = expected * (1 - expected)
        return share, self._effective_years(between, share * (1 - share), variance, variance)

    def layer(self, floor: float, cap: float, variance: float, chance: float) -> tuple[float, int]:
        """The mean of the part between ``floor`` and ``cap``, and the years that it is worth.

        That part should have this ``variance``, and this ``chance`` of being above zero.
        """
        part = np.clip(self._values, floor, cap)
        part -= floor
        by_period = part.mean(axis=1)
        mean = self._weight @ by_period
        if self._plain:
            return float(mean), self._years.periods
        weighted = self._weight * by_period
        between = weighted @ weighted - 2 * mean * (weighted @ self._weight)
        between += mean**2 * self._squares
        seen = self._weight @ np.square(part, out=part).mean(axis=1) - mean**2
        return float(mean), int(self._effective_years(between, seen, variance, chance))

    def _effective_years(
        self, between: Floats, seen: Floats, variance: Floats | float, chance: Floats | float
    ) -> Floats:
        """The number of plain years whose average would be as precise, erring low.

        ``between`` is the variance of the average, from the periods' own means, and ``seen`` the
        variance of one year in the sample, which should be ``variance``. A sample that lacks a rare
        period also lacks its variance. So the variance that is not seen is taken to lie in whole
        periods of the greatest weight, and one more such period is allowed for.
        """
        heaviest = self._heaviest_hit
        whole = np.maximum(seen, variance) + TINY
        inverse = (
            np.maximum(between, 0.0) / whole * (1 + _FEW_PERIODS * self._squares)
            + (1 - seen / whole) * heaviest
            + heaviest**2 / np.maximum(chance, heaviest)
        )
        return np.floor(1 / np.minimum(inverse, self._heaviest) + _ROUNDING)
