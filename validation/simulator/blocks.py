"""Hazards, damage curves, exposures and financial terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from validation.simulator.roles import Floats, Hazard


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    def index(self, scores: Floats) -> Floats:
        return self.mean + self.sd * scores


@dataclass(frozen=True)
class SciPyLaw:
    """Any SciPy distribution, frozen or new-style, by its quantile function."""

    law: Any

    def index(self, scores: Floats) -> Floats:
        quantile = self.law.ppf if hasattr(self.law, "ppf") else self.law.icdf
        return quantile(special.ndtr(scores))


@dataclass(frozen=True)
class Empirical:
    values: Sequence[float]
    weights: Sequence[float] | None = None

    def index(self, scores: Floats) -> Floats:
        order = np.argsort(self.values)
        weights = np.ones(len(order)) if self.weights is None else np.array(self.weights)[order]
        edges = np.cumsum(weights)[:-1] / weights.sum()
        return np.array(self.values, float)[order][np.searchsorted(edges, special.ndtr(scores))]


@dataclass(frozen=True)
class Proxy:
    """An index from elsewhere, whose normal score has the correlation ``rho`` with the site's."""

    distribution: Hazard
    rho: float

    def draw(self, rng: Generator, scores: Floats) -> Floats:
        return self.distribution.index(_correlated(rng, scores, self.rho))


def _correlated(rng: Generator, scores: Floats, rho: float) -> Floats:
    return rho * scores + math.sqrt(1 - rho**2) * rng.standard_normal(scores.shape)


def beta_shares(rng: Generator, mean: Floats, sd: Floats) -> Floats:
    """A beta variable with each mean and standard deviation, which must be above zero."""
    size = mean * (1 - mean) / sd**2 - 1
    return rng.beta(mean * size, (1 - mean) * size)


@dataclass(frozen=True)
class PowerDamage:
    onset: float
    total: float
    exponent: float

    def draw(self, rng: Generator, index: Floats) -> Floats:
        return self.curve(index)

    def curve(self, index: Floats) -> Floats:
        share = np.clip((index - self.onset) / (self.total - self.onset), 0, 1)
        # The general power is several times as slow, which would flatter the package's benchmarks.
        return share * np.sqrt(share) if self.exponent == 1.5 else share**self.exponent


@dataclass(frozen=True)
class FrostDamage(PowerDamage):
    """The paper's realised damage, D(T) · 1{M ≤ BN, M ≤ N ≤ M + b}.

    ``below_total="total"`` leaves out N ≤ M + b, which spares the crop on the coldest nights.
    """

    onset: float = 28.0
    total: float = 20.0
    exponent: float = 1.5
    resistance_hours: float = 4.0
    night_hours: float = 14.0
    drop_mean: float = 9.41
    drop_sd: float = 1.41
    below_total: str = "total"

    def draw(self, rng: Generator, index: Floats) -> Floats:
        drop = rng.normal(self.drop_mean, self.drop_sd, index.shape)  # N
        margin = index + drop - self.onset  # M, from the sunset temperature T + N
        early = math.sqrt((self.night_hours - self.resistance_hours) / self.night_hours)  # B
        overcome = (margin <= early * drop) & (margin <= drop)
        if self.below_total == "none":
            overcome &= index >= self.total  # N ≤ M + b, in a form that rounding cannot upset
        return super().curve(index) * overcome

    def curve(self, index: Floats) -> Floats:
        """N ≤ M + b is T ≥ total whatever N is, so it belongs to the curve and not to the gate."""
        return super().curve(index) * ((index >= self.total) | (self.below_total == "total"))


@dataclass(frozen=True)
class WindDamage:
    threshold: float
    half: float

    def draw(self, rng: Generator, index: Floats) -> Floats:
        return self.curve(index)

    def curve(self, index: Floats) -> Floats:
        v = np.maximum(index - self.threshold, 0) / (self.half - self.threshold)
        return v * v * v / (1 + v * v * v)


@dataclass(frozen=True)
class TabulatedDamage:
    """With ``sd`` the ratio is a beta variable. One number is for every point inside (0, 1)."""

    index: Sequence[float]
    damage: Sequence[float]
    sd: Sequence[float] | float | None = None

    def draw(self, rng: Generator, index: Floats) -> Floats:
        ratio = self.curve(index)
        if self.sd is not None:
            sd = self._between(index, np.where(np.isin(self.damage, [0, 1]), 0.0, self.sd))
            ratio[sd > 0] = beta_shares(rng, ratio[sd > 0], sd[sd > 0])
        return ratio

    def curve(self, index: Floats) -> Floats:
        return self._between(index, np.array(self.damage))

    def _between(self, index: Floats, values: Floats) -> Floats:
        return interpolate(index, self.index, values)


def interpolate(x: Floats, knots: Any, values: Any, second: bool = False) -> Floats:
    """Straight lines through a table that rises or falls, and flat outside it.

    At a knot that is given twice it is the first of the two values, or else the ``second``.
    """
    knots, values = np.asarray(knots, float), np.asarray(values, float)
    if knots[0] > knots[-1]:
        knots, values, second = knots[::-1], values[::-1], not second
    found = np.interp(x, knots, values)
    for i in np.flatnonzero(np.diff(knots) == 0):
        found = np.where(x == knots[i], values[i + second], found)
    return found


@dataclass(frozen=True)
class Lognormal:
    """``rho`` is the correlation of its logarithm with the hazard's normal score."""

    mean: float
    cv: float
    rho: float | None = None

    def draw(self, rng: Generator, scores: Floats) -> Floats:
        variance = math.log(1 + self.cv**2)
        centre, spread = math.log(self.mean) - variance / 2, math.sqrt(variance)
        if self.rho is None:
            return rng.lognormal(centre, spread, scores.shape)
        return np.exp(centre + spread * _correlated(rng, scores, self.rho))


@dataclass(frozen=True)
class Gamma:
    mean: float
    cv: float

    def draw(self, rng: Generator, scores: Floats) -> Floats:
        if not self.cv:
            return np.full(scores.shape, self.mean)
        return rng.gamma(1 / self.cv**2, self.mean * self.cv**2, scores.shape)


@dataclass(frozen=True)
class Pareto:
    mean: float
    shape: float

    def draw(self, rng: Generator, scores: Floats) -> Floats:
        return self.mean * (self.shape - 1) * rng.pareto(self.shape, scores.shape)  # NumPy's Lomax


@dataclass(frozen=True)
class Fixed:
    value: float

    def draw(self, rng: Generator, scores: Floats) -> Floats:
        return np.full(scores.shape, float(self.value))


@dataclass(frozen=True)
class Layer:
    attachment: float = 0.0
    limit: float = math.inf
    share: float = 1.0
    franchise: bool = False

    def indemnity(self, loss: Floats) -> Floats:
        covered = loss * (loss > self.attachment) if self.franchise else loss - self.attachment
        owed = np.clip(covered, 0, self.limit)
        return owed if self.share == 1 else self.share * owed
