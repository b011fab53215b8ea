"""The paper's optimiser: a grid over the damage's quantiles, then Nelder–Mead, on one sample.

The paper gives neither the grid nor the stopping rule. The latter is SciPy's default.
"""

import math

import numpy as np
from scipy import optimize

from validation.paper.case import BUDGET, Penalty
from validation.simulator import Binary, Continuous, Floats, Seasons

GRID = np.linspace(0.5, 0.995, 25)
# Not given in the paper. Chosen so that the repeats resemble its exponential rows.
KAPPA = 0.03


class Search:
    """Seasons in order of damage, so that a trial design touches only those in which it pays."""

    def __init__(self, seasons: Seasons, penalty: Penalty, kappa: float = KAPPA) -> None:
        # Seasons with no damage cost nothing under any design, and are slow to sort.
        damaged = np.flatnonzero(seasons.damage)
        order = damaged[np.argsort(seasons.damage[damaged])]
        self._count = len(seasons.damage)
        self._damage, self._owed = seasons.damage[order], seasons.indemnity[order]
        self._penalty, self._kappa = penalty, kappa
        self._total = float(self._owed.sum())
        self._unpaid = np.concatenate([[0], np.cumsum(self._shortfall_cost(self._owed))])

    def continuous(self) -> Continuous:
        def cost(point: Floats) -> float:
            trigger, scale = point
            if not 0 <= trigger < self._damage[-1] or scale < 0:
                return math.inf
            return self._cost(scale * self._excess(trigger))

        start = min(
            (np.array([d, self._total / self._excess(d).sum()]) for d in self._grid()), key=cost
        )
        trigger, scale = optimize.minimize(cost, start, method="Nelder-Mead").x
        return Continuous(float(trigger), float(scale))

    def binary(self) -> Binary:
        """Only the trigger is searched: the scale is the neutral one."""

        def cost(point: Floats) -> float:
            paid = len(self._excess(point[0]))
            return self._cost(np.full(paid, self._total / paid)) if paid else math.inf

        start = min(self._grid()[:, None], key=cost)
        trigger = float(optimize.minimize(cost, start, method="Nelder-Mead").x[0])
        return Binary(trigger, self._total / len(self._excess(trigger)))

    def _grid(self) -> Floats:
        above = np.ceil((1 - GRID) * self._count).astype(int)
        return self._damage[-np.minimum(above, len(self._damage))]

    def _excess(self, trigger: float) -> Floats:
        return self._damage[self._damage.searchsorted(trigger, "right") :] - trigger

    def _shortfall_cost(self, shortfall: Floats) -> Floats:
        power = self._penalty.shortfall
        return np.expm1(self._kappa * shortfall) if power is None else _power(shortfall, power)

    def _cost(self, payouts: Floats) -> float:
        """The objective when the most damaged seasons get these payouts, and the others none."""
        first = len(self._owed) - len(payouts)
        basis = self._owed[first:] - payouts
        shortfall = np.maximum(basis, 0)
        short = self._unpaid[first] + self._shortfall_cost(shortfall).sum()
        over = _power(shortfall - basis, self._penalty.overpayment).sum()
        weight, missed = self._penalty.weight, abs(payouts.sum() - self._total)
        return float(weight * short + (1 - weight) * over + BUDGET * missed) / self._count


def _power(x: Floats, exponent: float) -> Floats:
    """x³ by multiplication, since the general power would be most of the run's time."""
    return x if exponent == 1 else x * x * x if exponent == 3 else x**exponent
