"""The families that can be fitted, each as y = location + spread · w.

y is the value itself, or for a family of positive values its logarithm, and w has a standard law
that may have a shape. So one likelihood, one trend and one standardisation serve them all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from natpar_analytic._fitting.mirrored import gev_minima, gpd_minima
from natpar_analytic._numerics.arrays import Floats

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2

# From here on, three terms of Stirling's series are exact to rounding, and log Γ would cancel.
_STIRLING_FROM = 100.0

# A search starts from a shape in this range, well inside where the likelihood is regular.
_STARTING_SHAPES = (-0.45, 0.9)

Point = tuple[float, float, float]  # location, spread and shape


@dataclass(frozen=True)
class HazardFamily:
    """What the likelihood needs to know of a family, and how its results are named."""

    log_density: Callable[[Floats, Floats, Floats], Floats]  # of w, given the spread and the shape
    start: Callable[[Floats], Point]  # from the L-moments of y
    parameters: Callable[[float, float, float], dict[str, float]]  # a scenario file's keys
    law: Callable[..., Any]  # from those keys
    law_of_minima: Callable[..., Any] | None = None  # if minima are fitted as the maxima of −x
    logarithmic: bool = False
    has_spread: bool = True
    has_shape: bool = False
    fewest: int = 3


def _normal(w: Floats, spread: Floats, shape: Floats) -> Floats:
    return -w * w / 2 - _LOG_ROOT_2PI


def _gumbel(w: Floats, spread: Floats, shape: Floats) -> Floats:
    return -w - np.exp(-w)


def _log_weibull(w: Floats, spread: Floats, shape: Floats) -> Floats:
    return w - np.exp(w)


def _log_gamma(w: Floats, cv: Floats, shape: Floats) -> Floats:
    """The location is the log of the mean and the spread is the CV, so the two are orthogonal."""
    a = cv**-2
    direct = special.gammaln(a) - (a - 0.5) * np.log(a) + a - _LOG_ROOT_2PI
    series = (1 / 12 - (1 / 360 - 1 / (1260 * a * a)) / (a * a)) / a
    remainder = np.where(a < _STIRLING_FROM, direct, series)
    return a * (w * cv - np.expm1(w * cv)) - remainder - _LOG_ROOT_2PI


def _reduced(x: Floats, shape: Floats) -> Floats:
    """log(1 + shape · x) / shape, which is x at a shape of 0."""
    return np.where(shape == 0, x, np.log1p(shape * x) / shape)


def _gev(w: Floats, spread: Floats, shape: Floats) -> Floats:
    reduced = _reduced(w, shape)
    return -(1 + shape) * reduced - np.exp(-reduced)


def _log_gpd(w: Floats, spread: Floats, shape: Floats) -> Floats:
    return w - (1 + shape) * _reduced(np.exp(w), shape)


def _l_moments(y: Floats, count: int = 2) -> list[float]:
    return stats.lmoment(y, order=range(1, count + 1), standardize=False).tolist()


def _start_normal(y: Floats) -> Point:
    """The maximum itself."""
    return float(y.mean()), float(y.std()), 0.0


def _start_gumbel(y: Floats) -> Point:
    mean, l_scale = _l_moments(y)
    spread = l_scale / math.log(2)
    return mean - np.euler_gamma * spread, spread, 0.0


def _start_weibull(y: Floats) -> Point:
    location, spread, _ = _start_gumbel(-y)
    return -location, spread, 0.0


def _start_gamma(y: Floats) -> Point:
    mean, l_scale = _l_moments(np.exp(y))
    shape = (mean / l_scale) ** 2 / math.pi - 0.3  # the L-CV is about 1/√(π(shape + 0.3))
    return math.log(mean), shape**-0.5, 0.0


def _start_gev(y: Floats) -> Point:
    """Hosking, Wallis and Wood (1985)."""
    mean, l_scale, third = _l_moments(y, 3)
    c = 2 / (3 + third / l_scale) - math.log(2) / math.log(3)
    shape = float(np.clip(-7.859 * c - 2.9554 * c * c, *_STARTING_SHAPES))
    if shape == 0:
        return _start_gumbel(y)
    gamma = math.gamma(1 - shape)
    spread = l_scale * shape / (math.expm1(shape * math.log(2)) * gamma)
    return mean - spread * (gamma - 1) / shape, spread, shape


def _start_gpd(y: Floats) -> Point:
    mean, l_scale = _l_moments(np.exp(y))
    shape = float(np.clip(2 - mean / l_scale, *_STARTING_SHAPES))
    return math.log(mean * (1 - shape)), 1.0, shape


FAMILIES = {
    "normal": HazardFamily(
        _normal,
        _start_normal,
        lambda location, spread, _: {"mean": location, "sd": spread},
        lambda mean, sd: stats.norm(mean, sd),
        fewest=2,
    ),
    "lognormal": HazardFamily(
        _normal,
        _start_normal,
        lambda location, spread, _: {"meanlog": location, "sdlog": spread},
        lambda meanlog, sdlog: stats.lognorm(sdlog, scale=math.exp(meanlog)),
        logarithmic=True,
    ),
    "gamma": HazardFamily(
        _log_gamma,
        _start_gamma,
        lambda location, cv, _: {"shape": cv**-2, "scale": math.exp(location) * cv * cv},
        lambda shape, scale: stats.gamma(shape, scale=scale),
        logarithmic=True,
    ),
    "weibull": HazardFamily(
        _log_weibull,
        _start_weibull,
        lambda location, spread, _: {"shape": 1 / spread, "scale": math.exp(location)},
        lambda shape, scale: stats.weibull_min(shape, scale=scale),
        logarithmic=True,
    ),
    "gumbel": HazardFamily(
        _gumbel,
        _start_gumbel,
        lambda location, spread, _: {"location": location, "scale": spread},
        lambda location, scale: stats.gumbel_r(location, scale),
        lambda location, scale: stats.gumbel_l(location, scale),
    ),
    "gev": HazardFamily(
        _gev,
        _start_gev,
        lambda location, spread, shape: {"location": location, "scale": spread, "shape": shape},
        lambda location, scale, shape: stats.genextreme(-shape, location, scale),
        lambda location, scale, shape: gev_minima(shape, location, scale),
        has_shape=True,
        fewest=10,
    ),
    "gpd": HazardFamily(
        _log_gpd,
        _start_gpd,
        lambda location, _, shape: {"scale": math.exp(location), "shape": shape},
        lambda threshold, scale, shape: stats.genpareto(shape, threshold, scale),
        lambda threshold, scale, shape: gpd_minima(shape, threshold, scale),
        logarithmic=True,
        has_spread=False,
        has_shape=True,
        fewest=10,
    ),
}

NAMES = (*FAMILIES, "empirical")
