"""The value at risk A, by its tail probabilities and partial moments.

Given the damage ratio, every amount is piecewise linear in A. So the engine needs little more of
an exposure than E[Aʲ; low < A ≤ high], which each has in closed form.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from natpar_analytic._model.checks import store_number
from natpar_analytic._model.kinds import Kinds
from natpar_analytic._model.notebook import Printed
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Mask, clip
from natpar_analytic._numerics.gamma_table import GammaTail
from natpar_analytic._numerics.special import SCORES, log_gamma_peak, normal_cdf

# Beyond these, second moments would overflow or vanish.
_LEAST_MONEY, _MOST_MONEY, _WIDEST = 1e-100, 1e100, 1e3

# An upper tail that holds more than this share of a moment is not subtracted from another.
_NEARLY_ALL = 0.9


def _store_money(exposure: "Exposure", name: str) -> None:
    store_number(exposure, name, above=0)
    store_number(exposure, name, at_least=_LEAST_MONEY, at_most=_MOST_MONEY)


def _orders(highest: int, like: Floats) -> Floats:
    """The orders from 0 to the highest, along an axis of their own before those of ``like``."""
    return np.arange(highest + 1.0).reshape(-1, *[1] * like.ndim)


class Exposure(Printed, ABC):
    """A positive amount of money, independent of the hazard unless it `is_tied`.

    The members declared here and in `RandomExposure` are for the engine, and are not public API.
    """

    @property
    @abstractmethod
    def log_sd(self) -> float:
        """Roughly the standard deviation of ln A. Zero means that A is `mean_value` for certain."""

    @property
    @abstractmethod
    def mean_value(self) -> float:
        """E[A]."""

    @property
    def is_tied(self) -> bool:
        """Whether, given the hazard's normal score, it is `given_hazard` times `tilt`."""
        return False

    @property
    def given_hazard(self) -> "Exposure":
        """The part that is independent of the hazard, with the same mean."""
        return self

    def tilt(self, z: Floats) -> Floats:
        """The factor on `given_hazard` at each normal score of the hazard. Its mean is 1."""
        return np.ones(z.shape)


EXPOSURES = Kinds[type[Exposure]]()


class PartialMoments(NamedTuple):
    """E[(A + shift)ʲ; low < A ≤ high] and its rounding error, with a line for each j from 0.

    ``beyond`` is P(A > high).
    """

    values: Floats
    rounding: Floats
    beyond: Floats | float


class RandomExposure(Exposure):
    """An exposure with a density. Its methods may assume that `log_sd` is above zero.

    To add one, write a frozen dataclass that defines `log_sd`, `tail`, `log_density` and
    `log_quantiles`, and decorate it with ``@EXPOSURES.register("name")``. If its tail falls like
    a power, it must define `tail_index` too.
    """

    # The relative error of `tail` near the centre of the distribution.
    _precision = 4 * EPS

    @cached_property
    def mean_value(self) -> float:
        """E[A]: the field ``mean`` if there is one, and otherwise E[A; A > 0]."""
        if isinstance(mean := getattr(self, "mean", None), float):
            return mean
        with np.errstate(divide="ignore"):
            return self.tail(np.zeros(1), True, 1).item()

    @property
    def shift(self) -> float:
        """`partial_moments` gives the moments of A plus this, if those are simpler."""
        return 0.0

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    @property
    def tail_rate(self) -> float:
        """E[exp(κA)] is infinite for positive κ of this and above."""
        return 0.0

    @abstractmethod
    def tail(self, a: Floats, upper: bool, order: int = 0) -> Floats:
        """E[Aʲ; A > a] if ``upper``, else E[Aʲ; A ≤ a], for j = ``order``, in the shape of ``a``.

        Each tail must be computed directly: as the whole less the other, a small one has no digits.
        ``a`` may be 0 or infinite.
        """

    @abstractmethod
    def log_density(self, u: Floats) -> Floats:
        """The logarithm of the density of u = ln(A/mean)."""

    @abstractmethod
    def log_quantiles(self) -> Floats:
        """ln(A/mean) at the normal `SCORES`. They place cuts, so they need not be exact."""

    def tails(self, a: Floats, upper: bool, order: int) -> Floats:
        """`tail` with a line for each order up to this one. They may share some of the work."""
        return np.array([self.tail(a, upper, j) for j in range(order + 1)])

    def partial_moments(self, order: int, low: Floats, high: Floats | None) -> PartialMoments:
        """Those up to this order. No ``high`` is infinity."""
        if high is None:
            values = larger = both = self.tails(low, True, order)
            beyond: Floats | float = 0.0
        else:
            low, high = (low, high) if low.shape == high.shape else np.broadcast_arrays(low, high)
            larger, smaller = self.tails(np.array([low, high]), True, order).swapaxes(0, 1)
            beyond, is_wide = smaller[0].copy(), high > low
            # Subtract within the lower tail where the upper one would lose digits to a one.
            lower = [s > _NEARLY_ALL * self._moment(j) for j, s in enumerate(smaller)] & is_wide
            if np.count_nonzero(lower):
                some = lower.any(axis=0)
                ends = self.among(some).tails(np.array([high[some], low[some]]), False, order)
                larger[lower], smaller[lower] = ends.swapaxes(0, 1)[:, lower[:, some]]
            values, both = (larger - smaller) * is_wide, (larger + smaller) * is_wide
        # A tail of size exp(-t) amplifies the rounding of its argument by about 2t.
        depth = np.abs(np.log(larger / self.mean_value ** _orders(order, low) + TINY))
        return PartialMoments(values, both * (self._precision + 2 * EPS * depth), beyond)

    def among(self, chosen: Mask) -> "RandomExposure":
        """The distribution for the chosen entries of an array, which is the same for all."""
        return self

    def _moment(self, order: int) -> Floats | float:
        """E[Aʲ]."""
        with np.errstate(divide="ignore"):
            return self.tail(np.zeros(1), True, order) if order > 1 else self.mean_value**order


@EXPOSURES.register("lognormal")
@dataclass(frozen=True, repr=False)
class Lognormal(RandomExposure):
    """A lognormal exposure, as in the paper.

    ln A is normal, with the variance σ² = ln(1 + cv²) and the mean ln(mean) − σ²/2.

    Parameters
    ----------
    mean : float
        The mean value at risk, in any unit of money. It must be above 0.
    cv : float
        The coefficient of variation: the standard deviation over the mean. 0 is a fixed value.
    rho : float, optional
        The correlation of ln A with the hazard's normal score, above −1 and below 1. ``mean`` and
        ``cv`` remain those over all seasons. By default the two are independent.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from natpar_analytic import Empirical, PowerDamage, Risk
    >>> total_loss = Risk(Empirical([1]), PowerDamage(0, 1, 1), Lognormal(mean=100, cv=0.6)).loss
    >>> round(total_loss.var() ** 0.5, 6)
    60.0
    """

    mean: float
    cv: float
    _: KW_ONLY
    rho: float | None = None

    def __post_init__(self) -> None:
        _store_money(self, "mean")
        store_number(self, "cv", at_least=0, at_most=_WIDEST)
        if self.rho is not None:
            store_number(self, "rho", above=-1, below=1)

    def __repr__(self) -> str:
        rho = "" if self.rho is None else f", rho={self.rho}"
        return f"Lognormal(mean={self.mean}, cv={self.cv}{rho})"

    @property
    def is_tied(self) -> bool:
        return bool(self.rho and self.log_sd)

    @property
    def given_hazard(self) -> "Lognormal":
        if not self.rho:
            return self
        variance = self.log_sd**2 * (1 - self.rho) * (1 + self.rho)
        return Lognormal(self.mean, math.sqrt(math.expm1(variance)))

    def tilt(self, z: Floats) -> Floats:
        slope = (self.rho or 0.0) * self.log_sd
        return np.exp(slope * (z - slope / 2))

    @cached_property
    def log_sd(self) -> float:
        return math.sqrt(math.log1p(self.cv**2))

    def tail(self, a: Floats, upper: bool, order: int = 0) -> Floats:
        """E[Aʲ] · Φ(±z), where z = ln(a/mean)/σ + (1/2 − j)σ."""
        sigma = self.log_sd
        sign = -1 if upper else 1
        z = a / self.mean
        np.log(z, out=z)  # in place, because this is the innermost step of every curve
        z *= sign / sigma
        z += sign * (0.5 - order) * sigma
        tail = special.ndtr(z, out=z)
        return tail * self._moment(order) if order else tail

    def tails(self, a: Floats, upper: bool, order: int) -> Floats:
        """They share the logarithm."""
        sigma, sign, j = self.log_sd, -1 if upper else 1, _orders(order, a)
        z = np.log(a / self.mean) * (sign / sigma) + sign * (0.5 - j) * sigma
        special.ndtr(z, out=z)
        for power in range(1, order + 1):
            z[power] *= self._moment(power)
        return z

    def _moment(self, order: int) -> float:
        return float(self.mean**order * (1 + self.cv**2) ** (order * (order - 1) // 2))

    def log_density(self, u: Floats) -> Floats:
        sigma = self.log_sd
        return -0.5 * (u / sigma + sigma / 2) ** 2 - math.log(sigma * math.sqrt(2 * math.pi))

    def log_quantiles(self) -> Floats:
        return self.log_sd * (SCORES - self.log_sd / 2)


@EXPOSURES.register("gamma")
@dataclass(frozen=True)
class Gamma(RandomExposure):
    """A gamma exposure, whose tail is lighter than a lognormal's with the same mean and CV.

    Its shape is 1/cv², and its scale is mean · cv².

    Parameters
    ----------
    mean : float
        The mean value at risk, in any unit of money. It must be above 0.
    cv : float
        The coefficient of variation: the standard deviation over the mean. 0 is a fixed value.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    With a CV of 1 it is exponential, and passes its mean with a chance of 1/e.

    >>> from natpar_analytic import Empirical, PowerDamage, Risk
    >>> total_loss = Risk(Empirical([1]), PowerDamage(0, 1, 1), Gamma(mean=100, cv=1)).loss
    >>> round(total_loss.sf(100), 6)
    0.367879
    """

    mean: float
    cv: float

    _precision = 64 * EPS

    def __post_init__(self) -> None:
        _store_money(self, "mean")
        store_number(self, "cv", at_least=0, at_most=_WIDEST)

    @property
    def log_sd(self) -> float:
        return self.cv if self.cv > EPS else 0.0

    @property
    def _shape(self) -> float:
        return self.cv**-2

    @cached_property
    def _tails(self) -> dict[tuple[int, bool], GammaTail]:
        return {}

    @property
    def tail_rate(self) -> float:
        return self._shape / self.mean

    def tail(self, a: Floats, upper: bool, order: int = 0) -> Floats:
        """E[Aʲ] times the tail of a gamma distribution whose shape is greater by j."""
        return self._moment(order) * self._share(a / self.mean, upper, order)

    def tails(self, a: Floats, upper: bool, order: int) -> Floats:
        """One tail gives the rest, since Q(k + 1, x) − Q(k, x) = xᵏ e⁻ˣ / Γ(k + 1) (DLMF §8.8).

        It is the smallest of them, so that the others are sums.
        """
        shape, ratio = self._shape, a / self.mean
        shares = [self._share(ratio, upper, 0 if upper else order)]
        ratio = clip(ratio, 0.0, _MOST_MONEY)
        with np.errstate(divide="ignore"):
            steps = [np.exp(self._log_peak - shape * (ratio - 1 - np.log(ratio))) / shape]
        for j in range(1, order):
            steps.append(steps[-1] * ratio * (shape / (shape + j)))
        for step in steps[:order][:: 1 if upper else -1]:
            shares.append(shares[-1] + step)
        return np.array([self._moment(j) * s for j, s in enumerate(shares[:: 1 if upper else -1])])

    @cached_property
    def _log_peak(self) -> float:
        return float(log_gamma_peak(self._shape))

    def _moment(self, order: int) -> float:
        return math.prod(self.mean * (1 + j / self._shape) for j in range(order))

    def _share(self, ratio: Floats, upper: bool, order: int) -> Floats:
        """The share of E[Aʲ] that lies on one side of this multiple of the mean."""
        if (order, upper) not in self._tails:
            self._tails[order, upper] = GammaTail(self._shape + order, upper=upper)
        return self._tails[order, upper](ratio * self._shape)

    def log_density(self, u: Floats) -> Floats:
        return self._log_peak - self._shape * (np.expm1(u) - u)

    def log_quantiles(self) -> Floats:
        shape, p = self._shape, normal_cdf(-np.abs(SCORES))
        x = np.where(SCORES < 0, special.gammaincinv(shape, p), special.gammainccinv(shape, p))
        # Where the quantile underflows, P(X ≤ x) is xᵃ/Γ(a + 1).
        small = (special.log_ndtr(SCORES) + math.lgamma(shape + 1)) / shape - math.log(shape)
        return np.where(x > TINY, np.log(np.maximum(x, TINY) / shape), small)


@EXPOSURES.register("pareto")
@dataclass(frozen=True)
class Pareto(RandomExposure):
    """A heavy-tailed exposure: the Pareto distribution of the second kind, or Lomax.

    P(A > a) = (1 + a/θ)^(−shape), with θ = mean · (shape − 1).

    Parameters
    ----------
    mean : float
        The mean value at risk, in any unit of money. It must be above 0.
    shape : float
        The tail index, above 1. Moments of this order and above are infinite, unless the layer has
        a limit.

    Raises
    ------
    InputError
        If a parameter is outside its range.

    Examples
    --------
    >>> from natpar_analytic import Empirical, PowerDamage, Risk
    >>> total_loss = Risk(Empirical([1]), PowerDamage(0, 1, 1), Pareto(mean=100, shape=3)).loss
    >>> round(total_loss.sf(200), 6)
    0.125
    """

    mean: float
    shape: float

    def __post_init__(self) -> None:
        _store_money(self, "mean")
        store_number(self, "shape", above=1)

    log_sd = 1.0

    @property
    def shift(self) -> float:
        return self.mean * (self.shape - 1)

    @property
    def tail_index(self) -> float:
        return self.shape

    def tail(self, a: Floats, upper: bool, order: int = 0) -> Floats:
        """Up to the mean of the upper tail: `partial_moments` needs no finite moments."""
        log_survival = -self.shape * np.log1p(a / self.shift)
        if order:
            return (a * self.shape + self.shift) / (self.shape - 1) * np.exp(log_survival)
        return np.exp(log_survival) if upper else -np.expm1(log_survival)

    def partial_moments(self, order: int, low: Floats, high: Floats | None) -> PartialMoments:
        """The density of A + θ is a pure power, so each of its partial moments is one term."""
        j = _orders(order, low)
        rate = j - self.shape
        depth = rate * np.log1p(low / self.shift)
        if high is None:
            reach = np.divide(-1, rate, out=np.full(rate.shape, math.inf), where=rate < 0)
        else:
            span = np.log1p((high - low) / (low + self.shift))
            reach = span * special.exprel(rate * span)  # continuous through order = shape
        values = self.shape * self.shift**j * np.exp(depth) * reach
        beyond = 0.0 if high is None else self.tail(high, True)
        return PartialMoments(values, values * (self._precision + EPS * np.abs(depth)), beyond)

    def log_density(self, u: Floats) -> Floats:
        t = u - math.log(self.shape - 1)
        return np.asarray(math.log(self.shape) + t - (self.shape + 1) * np.logaddexp(0, t))

    def log_quantiles(self) -> Floats:
        depth = -special.log_ndtr(-SCORES) / self.shape
        return np.asarray(depth + np.log(-np.expm1(-depth)) + math.log(self.shape - 1))


@EXPOSURES.register("fixed")
@dataclass(frozen=True)
class Fixed(Exposure):
    """An exposure that is known for certain, so that the loss varies only with the damage.

    Parameters
    ----------
    value : float
        The value at risk, in any unit of money.

    Raises
    ------
    InputError
        If the value is not a number above 0.

    Examples
    --------
    >>> from natpar_analytic import Empirical, PowerDamage, Risk
    >>> Risk(Empirical([0, 0.5]), PowerDamage(0, 1, 1), Fixed(100)).loss.mean()
    25.0
    """

    value: float

    def __post_init__(self) -> None:
        _store_money(self, "value")

    log_sd = 0.0

    @property
    def mean_value(self) -> float:
        return self.value
