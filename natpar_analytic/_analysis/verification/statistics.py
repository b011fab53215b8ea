"""The three tests: of a count, of a whole curve, and of a mean.

Each is set up from the data, and judged later, when the number of tests has fixed its level.
``judge(alpha)`` gives its figures, with limits that a correct engine passes with chance 1 − alpha.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from natpar_analytic._analysis.verification.grid import PRECISION, ExceedanceGrid
from natpar_analytic._analysis.verification.sample import SimulatedAmount
from natpar_analytic._numerics.arrays import TINY, Floats
from natpar_analytic._numerics.sample_mean import SampleMean

# A bias counts as detectable if this share of simulations with it would fail the test.
POWER = 0.95

# The share of a mean's level of significance that goes to the amounts beyond the grid.
_FOR_OUTLIERS = 0.05

# A level whose least chance is under this share of its greatest lies at a jump, and is not drawn.
_SHARP = 0.8

# The factors among which a detectable bias is interpolated. Beyond the last it counts as infinite.
_TRIAL_FACTORS = np.geomspace(1, 100, 60)


class Judgement(NamedTuple):
    """A test's figures. The p-value is two-sided, and of this test alone."""

    level: float
    expected: float
    observed: float
    lower: float
    upper: float
    detectable: float
    p_value: float


class CountTest(NamedTuple):
    """Exact binomial tests of the shares of years above some levels.

    Each field has an entry for each ``level``. The exact chance is ``expected``, but rounding and
    numerical error put it anywhere from ``least`` to ``most``. The ``observed`` share comes from an
    effective number of ``years``.
    """

    level: Floats
    expected: Floats
    least: Floats
    most: Floats
    observed: Floats
    years: Floats

    def only(self, position: int) -> "CountTest":
        """The count at one level."""
        return CountTest(*(column[[position]] for column in self))

    def p_values(self) -> Floats:
        """Twice the smaller tail of the binomial law, in the form that takes a fractional count."""
        count = np.round(self.observed * self.years, 6)
        rest = self.years - count
        high = np.where(count > 0, special.betainc(count + TINY, rest + 1, self.most), 1.0)
        low = np.where(rest > 0, special.betaincc(count + 1, rest + TINY, self.least), 1.0)
        return 2 * np.minimum(low, high)

    def limits(self, alpha: float) -> tuple[Floats, Floats]:
        """The least and the greatest share that pass."""
        low = stats.binom.ppf(alpha / 2, self.years, self.least)
        return low / self.years, stats.binom.isf(alpha / 2, self.years, self.most) / self.years

    def judge(self, alpha: float) -> Judgement:
        """The judgement at the first level."""
        lower, upper = (limit[0] for limit in self.limits(alpha))
        years, expected, detectable = self.years[0], self.expected[0], math.inf
        if expected > 0 and upper < 1:
            caught = special.betaincinv(upper * years + 1, years - upper * years, POWER)
            detectable = caught / (self.least[0] + self.most[0]) * 2 - 1
        elif lower > 0:  # no share is too high
            caught = special.betaincinv(lower * years, years - lower * years + 1, 1 - POWER)
            detectable = 1 - caught / expected
        p_value = self.p_values()[0]
        return Judgement(
            self.level[0], expected, self.observed[0], lower, upper, detectable, p_value
        )


class CurveTest:
    """The counts at every level of a grid, and the largest amount if that is beyond its top.

    Binomial limits hold at any level, so the band is valid with point masses. Half of the test's
    level is shared among the counts, and half is left for the largest amount.
    """

    def __init__(self, grid: ExceedanceGrid, sample: SimulatedAmount, tolerance: float) -> None:
        chance = grid.chance.value
        least, most = grid.bounds(tolerance)
        observed, years = sample.exceeding(grid.thresholds(tolerance), chance)
        self.counts = CountTest(grid.levels, chance, least, most, observed, years)
        self._shares = 2 * len(chance)
        self._outlier: Judgement | None = None
        largest, mass = sample.largest
        if largest > grid.thresholds(tolerance)[-1]:
            expected, error, _ = grid.exceedance(np.array([largest / (1 + PRECISION) - tolerance]))
            p_value = 2 * (expected[0] + error[0]) / mass
            self._outlier = Judgement(largest, expected[0], mass, 0.0, 0.0, math.nan, p_value)

    def points(self, alpha: float) -> dict[str, Floats]:
        """The curves and the band, but for levels that rounding leaves on either side of a jump."""
        level, expected, least, most, observed, _ = self.counts
        lower, upper = self.counts.limits(alpha / self._shares)
        keep = (least >= _SHARP * most) | (observed > upper) | (observed < lower) | (level == 0)
        names = "level", "expected", "observed", "lower", "upper"
        columns = np.array([level, expected, observed, lower, upper])[:, keep | (expected == 0)]
        return dict(zip(names, columns, strict=True))

    def judge(self, alpha: float) -> Judgement:
        """The judgement where the curve is furthest from the law."""
        counts = self.counts
        # Among p-values too small for a double, the largest gap is the one to show.
        order = np.lexsort([-np.abs(counts.observed - counts.expected), counts.p_values()])
        worst = counts.only(order[0]).judge(alpha / self._shares)
        worst = worst._replace(p_value=worst.p_value * self._shares)
        if self._outlier and self._outlier.p_value < min(worst.p_value, alpha):
            return self._outlier
        return worst


class MeanTest:
    """The mean of the years in the ``tail`` above the grid's level at ``start``.

    That is the level, plus the mean excess over it divided by ``tail``. The test is of the excess,
    held at the top of the grid so that its law is known whatever lies beyond. What does lie
    beyond is tested apart, by Markov's inequality.
    """

    def __init__(
        self,
        grid: ExceedanceGrid,
        sample: SimulatedAmount,
        tolerance: float,
        start: int = 0,
        tail: float = 1.0,
    ) -> None:
        floor, cap = grid.levels[start], grid.levels[-1]
        excess, beyond = grid.stop_loss(floor), grid.stop_loss(cap)
        self._floor, self._tail = floor, tail
        self._expected, self._observed = floor + excess.value / tail, sample.tvar(tail)

        # The grid gives the shape, with the mass between two levels shared by them. Stretching
        # that gives it the exact mean.
        chance = np.minimum.accumulate(grid.chance.value[start:])
        masses = -np.diff(np.concatenate([[1.0], (chance[:-1] + chance[1:]) / 2, [0.0]]))
        values, mean = grid.levels[start:] - floor, max(excess.value - beyond.value, TINY)
        stretch = mean / (masses @ values)
        values = values * stretch
        self._excess, years = sample.layer(floor, cap, masses @ (values - mean) ** 2, chance[0])
        self._law, self._one = SampleMean(values, masses, years), (values, masses)
        self._unbounded = beyond.value > 0
        outlying = sample.stop_loss(grid.thresholds(tolerance)[-1])
        self._outliers = (beyond.value + beyond.error) / outlying if outlying else math.inf

        seen = sample.exceeding(np.array([floor]), chance[:1])[0][0]
        rounding = (tolerance + PRECISION * floor) * max(chance[0], seen) + PRECISION * mean
        lattice = 2 * self._law.step + abs(stretch - 1) * (cap - floor) / years
        self._error = rounding + lattice + excess.error + beyond.error

    def judge(self, alpha: float) -> Judgement:
        """The judgement, with the bias that is detectable if it scales the excess."""
        law, error = self._law, self._error
        p_value = 2 * min(law.at_most(self._excess + error), law.at_least(self._excess - error))
        p_value = min(p_value / (1 - _FOR_OUTLIERS), self._outliers / _FOR_OUTLIERS)
        low, high = law.interval((1 - _FOR_OUTLIERS) * alpha / 2)
        low, high, unlucky = max(low - error, 0.0), high + error, law.interval(1 - POWER)[0]
        share = 1 - self._floor / self._expected
        detectable = (self._scaling(high / unlucky) - 1) * share if unlucky > 0 else math.inf
        lower, upper = (self._floor + limit / self._tail for limit in (low, high))
        if p_value > alpha:  # the plain figure is not quite the one that was tested
            lower, upper = min(lower, self._observed), max(upper, self._observed)
        return Judgement(
            self._floor, self._expected, self._observed, lower, upper, detectable, p_value
        )

    def _scaling(self, rise: float) -> float:
        """The factor on the excess that raises its mean by this one, once it is held at the top."""
        if not self._unbounded:  # anything beyond the top then fails at once
            return rise
        values, masses = self._one
        factors = rise * _TRIAL_FACTORS
        means = np.minimum(factors[:, None] * values, values[-1]) @ masses
        return float(np.interp(rise * (masses @ values), means, factors, right=math.inf))


HypothesisTest = CountTest | CurveTest | MeanTest
