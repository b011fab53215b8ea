"""The levels at which a simulated exceedance curve is compared with the exact one.

They follow the mass of the exact distribution. They never depend on the simulated data, which
would spoil the tests' false-alarm rate.
"""

import math
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from natpar_analytic._engine.law import Law
from natpar_analytic._engine.quantiles import quantile
from natpar_analytic._numerics.arrays import EPS, Floats, clip
from natpar_analytic._numerics.estimate import Result

RETURN_PERIODS = np.array([2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000], dtype=float)

# An engine may work in single precision, or take a parameter to seven digits.
PRECISION = 1e-6

# Levels start one unit apart in the log-odds of exceeding them, given an amount above zero, from
# this value down. A gap is then halved while it spans more than _WIDEST, so many times at most.
_FIRST_ODDS, _WIDEST, _HALVINGS = 6.0, 0.25, 4

# A gap this narrow, relatively, is not halved: an engine's own precision could span it.
_NARROWEST = 8 * PRECISION

# The relative distances below a point mass at which levels are added, from just outside PRECISION.
_JUST_BELOW = 4 * PRECISION * 8.0 ** np.arange(5)

# At most this share of the amounts above zero lies beyond the top, however few the years; and at
# most the second number of simulated years is expected there.
_SHALLOWEST, _YEARS_BEYOND = 0.01, 0.3

# A quotient within this of a whole number, relatively, is whole but for rounding.
_WHOLE = 1e-12


class ExceedanceGrid:
    """Levels from zero up to one that is exceeded with probability ``depth`` or less.

    Attributes
    ----------
    levels : array of shape (levels,)
        Ascending, and starting at zero.
    chance : Result of arrays of shape (levels,)
        The probability of exceeding each.
    returns : dict
        The position in ``levels`` of each return period's level.
    typical : float
        The median of the amounts above zero.
    bounds, stop_loss : callable
        `_bounds` and `_stop_loss`, each of which is computed once for an argument.
    """

    def __init__(self, law: Law, depth: float) -> None:
        self._amount = law._engine.distribution
        self.bounds, self.stop_loss = cache(self._bounds), cache(self._stop_loss)
        some = self.exceedance(np.zeros(1)).value[0]
        periods = RETURN_PERIODS[(RETURN_PERIODS * some > 1) & (RETURN_PERIODS * depth < 1)]
        found, self.typical = np.zeros(1), 0.0
        if some > max(self._amount.resolution, EPS**2):
            last = special.logit(min(depth / some, _SHALLOWEST))
            odds = np.append(np.arange(_FIRST_ODDS, last, -1.0), last)
            rough = quantile(self._amount, some * special.expit(odds), upper=True)
            found = np.append(law._engine.quantile(1 - 1 / periods, 1 / periods).value, rough.value)
            self.typical = float(found[len(periods) + round(_FIRST_ODDS)])
        self._quantiles = found
        self.levels, self.chance = self._fill(found, some)
        self.returns = dict(
            zip(periods.tolist(), self.levels.searchsorted(found).tolist(), strict=False)
        )

    def exceedance(self, levels: Floats) -> Result:
        """P(X > level), with no warning: the checks allow for whatever error it has."""
        return self._amount.probability(levels, self._amount.rtol)

    def lies_on(self, step: float) -> bool:
        """Whether the amount is always a multiple of ``step``, as far as its quantiles show."""
        steps = self._quantiles / step
        return bool((np.abs(steps - np.rint(steps)) <= _WHOLE * steps).all())

    def thresholds(self, tolerance: float) -> Floats:
        """What a recorded amount must exceed for the true one to be surely above each level."""
        return self.levels * (1 + PRECISION) + tolerance

    def _bounds(self, tolerance: float) -> Floats:
        """The least and the greatest chance that a recorded amount exceeds each threshold."""
        value, error, _ = self.exceedance(2 * self.thresholds(tolerance) - self.levels)
        most = self.chance.value + self.chance.error
        return clip(np.array([np.minimum(value - error, most), most]), 0.0, 1.0)

    def _stop_loss(self, level: float) -> Result:
        """E[(X − level)⁺]."""
        at, amount = np.array([level]), self._amount
        return amount.moment(1, at, floor=at).item() if level else amount.mean(signed=False)

    def _fill(self, found: Floats, some: float) -> tuple[Floats, Result]:
        """The levels ``found`` with the wide gaps between them halved, and their exceedances.

        ``some`` is the probability of an amount above zero.
        """
        # A level found twice is a point mass. More just below it show where that mass lies.
        distinct, count = np.unique(found, return_counts=True)
        below = np.outer(distinct[count > 1], 1 - _JUST_BELOW)
        new = np.unique([0.0, *distinct, *below.ravel()])
        table = np.empty((4, 0))
        for _ in range(_HALVINGS + 1):
            table = np.hstack([table, [new, *self.exceedance(new)]])
            table = table[:, np.argsort(table[0])]
            levels, share = table[0], table[1] / (some or 1.0)
            odds = special.logit(clip(share, EPS, special.expit(_FIRST_ODDS)))
            wide = (-np.diff(odds) > _WIDEST) & (np.diff(levels) > _NARROWEST * levels[1:])
            new = (levels[:-1] + levels[1:])[wide] / 2
            if not len(new):
                break
        return table[0], Result(*table[1:])


_KNOWN: WeakKeyDictionary[Law, dict[int, ExceedanceGrid]] = WeakKeyDictionary()


def grid_for(law: Law, years: int) -> ExceedanceGrid:
    """A grid whose top so many years seldom pass. It is kept for as long as the law is."""
    decades = math.ceil(math.log10(years))
    known = _KNOWN.setdefault(law, {})
    if decades not in known:
        known[decades] = ExceedanceGrid(law, _YEARS_BEYOND / 10**decades)
    return known[decades]
