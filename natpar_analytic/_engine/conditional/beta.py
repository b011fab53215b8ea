"""The beta distribution of an uncertain damage ratio, or of an event's share of its exposure.

This is secondary uncertainty. Single risks (`given_hazard`), event tables (`beta_events`) and the
lattices of portfolios all take the distribution from here.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from natpar_analytic._engine.partition import LEAST_DAMAGE
from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._numerics.special import log_gamma_peak

# A damage ratio whose sd is below this share of its distance from 0 or 1 is certain. A narrower
# density would be lost in the rounding of its argument, and moves a smooth figure by under 1e-10.
_CERTAIN = 1e-5

# A mean below this is certain too, since the square of its sd could underflow.
_LEAST_MEAN = LEAST_DAMAGE**0.4

# Below this, one less a number keeps too few of its digits.
_ROUNDS_AWAY = 1e-2

# This close to the mode, five terms of a series keep the digits that the formula would cancel.
_NEAR = 2e-3

# The exponential of more than this would overflow.
_LARGEST_EXPONENT = math.log(1e300)

# The log-odds are cut where their density has fallen about as far as a normal one at these scores.
_SCORES = np.array([-38.0, -9, -3.5, 0, 3.5, 9, 38])[:, None]

# With a shape below this the log-odds have long tails, and all their detail between these values.
_SMALL_SHAPE = 0.5
_MIDDLE = np.array([-36.0, -5, 5, 36])[:, None]


class Beta(NamedTuple):
    """Beta distributions on (0, 1), one for each entry of the arrays of shapes α and β."""

    alpha: Floats
    beta: Floats

    @classmethod
    def from_moments(
        cls, mean: Floats, sd: Floats, uncertain: Mask, most: Floats | float = 1.0
    ) -> "Beta":
        """The distributions of X/most, for an X with this mean and standard deviation.

        By the method of moments, α + β = mean · (most − mean)/sd² − 1, and α/(α + β) = mean/most.
        Entries that are not ``uncertain`` get α = β = 1, as a placeholder.
        """
        sd, most = np.where(uncertain, sd, 1.0), np.where(uncertain, most, 1.0)
        total = mean * (most - mean) / sd**2 - 1
        shapes = total * mean / most, total * (1 - mean / most)
        return cls(*np.where(uncertain, shapes, 1.0))

    def take(self, which: Indices) -> "Beta":
        """Only these distributions."""
        return Beta(self.alpha[which], self.beta[which])

    def tail(self, x: Floats, upper: bool, order: int = 0) -> Floats:
        """E[Xʲ; X > x] if ``upper``, else E[Xʲ; X ≤ x], for j = ``order`` and x in [0, 1].

        It is E[Xʲ] times the same tail of a beta distribution with the shapes α + j and β.
        """
        alpha, beta = self
        moment = math.prod(((alpha + j) / (alpha + beta + j) for j in range(order)), start=1.0)
        if not upper:
            return moment * special.betainc(alpha + order, beta, x)
        # The lower tail of 1 − X is ten times as fast, and as good unless 1 − x rounds.
        tail = special.betainc(beta, alpha + order, 1 - x)
        small = np.broadcast_to((x > 0) & (x < _ROUNDS_AWAY), tail.shape)
        tail[small] = special.betaincc(
            *(a[small] for a in np.broadcast_arrays(alpha + order, beta, x))
        )
        return moment * tail

    def quantile(self, p: Floats) -> Floats:
        """The x at which P(X ≤ x) = p."""
        return special.betaincinv(self.alpha, self.beta, p)

    def log_odds_spans(self) -> tuple[Floats, Indices]:
        """Intervals of u = ln(X/(1 − X)) that cover each distribution, to integrate over.

        Returns their ends, with shape (2, intervals), and the distribution that each belongs to.
        """
        alpha, beta = self
        mode, sd = np.log(alpha / beta), np.sqrt(1 / (alpha + 1) + 1 / (beta + 1))
        # The density is like a normal one near its mode, and falls at the rate α or β beyond.
        tails = _SCORES**2 / 2 * np.where(_SCORES < 0, -1 / alpha, 1 / beta)
        edges = mode + _SCORES * sd + tails
        long_tailed = np.minimum(alpha, beta) < _SMALL_SHAPE
        middle = np.where(long_tailed, np.clip(_MIDDLE, *edges[[0, -1]]), mode)
        edges = np.sort(np.concatenate([edges, middle]), axis=0)
        step, owner = np.nonzero(edges[1:] > edges[:-1])
        return edges[[step, step + 1], owner], owner


def beta_damage(mean: Floats, sd: Floats) -> tuple[Beta, Mask]:
    """The distributions of damage ratios with these moments, and which have any spread."""
    uncertain = (sd > _CERTAIN * np.minimum(mean, 1 - mean)) & (mean > _LEAST_MEAN) & (mean < 1)
    return Beta.from_moments(mean, sd, uncertain), uncertain


class LogOddsDensity:
    """The density of u = ln(X/(1 − X)) for a beta X, which is e^(αu) / ((1 + eᵘ)^(α+β) · B(α, β)).

    Unlike that of X, it is smooth and bounded for all shapes. Its logarithm is measured from the
    mode, so that large shapes do not cancel. Call it with columns of u, and the entry of each.
    """

    def __init__(self, distribution: Beta) -> None:
        alpha, beta = distribution
        # With the smaller shape first, the mean is at most a half.
        self._sign = np.where(alpha <= beta, 1.0, -1.0)
        self._mode, self._total = np.log(alpha / beta), alpha + beta
        self._shape = np.minimum(alpha, beta)
        self._peak = log_gamma_peak(alpha) + log_gamma_peak(beta) - log_gamma_peak(self._total)

    def __call__(self, u: Floats, row: Indices) -> Floats:
        shape, total = self._shape[row], self._total[row]
        t = (u - self._mode[row]) * self._sign[row]
        near = np.minimum(t, _LARGEST_EXPONENT)
        rise = np.log1p(shape / total * np.expm1(near)) + (t - near)
        fall = total * rise - shape * t
        if len((close := (np.abs(t) < _NEAR).nonzero())[0]):
            t, shape, total = t[close], shape[close[1]], total[close[1]]
            mean = shape / total
            variance, skew = mean * (1 - mean), 1 - 2 * mean
            series = (1 - 6 * variance) / 24 + t * skew * (1 - 12 * variance) / 120
            fall[close] = total * variance * t * t * (1 / 2 + t * (skew / 6 + t * series))
        return np.exp(self._peak[row] - fall)
