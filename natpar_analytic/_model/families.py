"""The one table of hazard families, which scenario files, `fit_hazard` and reports all read.

A parametric family is written as y = location + spread · w. Here y is the value itself, or for a
family of positive values its logarithm, and w has a standard distribution that may have a shape.
So one likelihood, one trend and one standardisation (`_fitting/likelihood.py`) serve them all.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from natpar_analytic._model.checks import number
from natpar_analytic._model.hazard import Empirical
from natpar_analytic._model.hazard_parameters import freeze
from natpar_analytic._model.kinds import Kinds
from natpar_analytic._model.scipy_adapter import gev_minima, gpd_minima
from natpar_analytic._numerics.arrays import Floats

# Makes a distribution from the keys of a scenario file, which are its annotated arguments.
LawFromKeys = Callable[..., Any]
LocationSpreadShape = tuple[float, float, float]

_positive = partial(number, above=0)

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2

# Beyond this, exp leaves the range of a double.
_LARGEST_LOG = 700

# From here on, three terms of Stirling's series are exact to rounding, and log Γ would cancel.
_STIRLING_FROM = 100.0

# A search starts from a shape in this range, well inside where the likelihood is regular.
_STARTING_SHAPES = (-0.45, 0.9)


class HazardFamily(ABC):
    """A family that a scenario file can name. Its one instance is the table's row.

    Its members are for the readers and the fit, and are not public API.
    """

    # Its name within a sentence, if that is not the name under which it is registered.
    proper_name: ClassVar[str | None] = None

    # Checks its arguments and gives the distribution from them.
    law: ClassVar[LawFromKeys]

    # The same from a mean and a CV, if a scenario may give those instead.
    law_by_moments: ClassVar[LawFromKeys | None] = None

    # The mirror image, with the keys of `law`, if minima are fitted as the maxima of −x.
    law_of_minima: ClassVar[LawFromKeys | None] = None

    # Whether the shape is the extreme-value index ξ, which sets the tail's weight or its end point.
    extreme_value: ClassVar[bool] = False

    # The fewest values that can be fitted.
    fewest: ClassVar[int] = 1


class ParametricFamily(HazardFamily):
    """A family that is fitted by maximum likelihood.

    To add one, define the methods `law`, `log_density` and `parameters`, set the flags that
    differ, and decorate the class with ``@FAMILIES.register("name")``.
    """

    logarithmic: ClassVar[bool] = False  # whether y is the logarithm of the value
    has_spread: ClassVar[bool] = True  # if not, the spread is 1
    has_shape: ClassVar[bool] = False  # if not, the shape is 0
    fewest = 3

    @abstractmethod
    def log_density(self, w: Floats, spread: Floats, shape: Floats) -> Floats:
        """The log density of w; nan or −inf outside its support.

        ``w`` has the shape (trial parameters, values), and the others (trial parameters, 1).
        """

    @abstractmethod
    def parameters(self, location: float, spread: float, shape: float) -> dict[str, float]:
        """The keys of `law` that these three stand for."""

    def start(self, y: Floats) -> LocationSpreadShape:
        """Rough estimates, at which the search starts. For a normal y, these are the maximum."""
        return float(y.mean()), float(y.std()), 0.0


FAMILIES = Kinds[HazardFamily](entry=lambda family: family())


def in_prose(family: str) -> str:
    """A family's name within a sentence. Tables have the name that a scenario file takes."""
    return FAMILIES[family].proper_name or family


def _l_moments(y: Floats) -> list[float]:
    """The mean, the L-scale and the third L-moment of three or more values (Hosking, 1990).

    ``stats.lmoment`` gives the same, but would take a fifth of the time of a whole fit.
    """
    y, rank, n = np.sort(y), np.arange(len(y)), len(y)
    first, second = rank / (n - 1), rank * (rank - 1) / ((n - 1) * (n - 2))
    weights = 1, 2 * first - 1, 6 * second - 6 * first + 1
    return [float((weight * y).sum()) / n for weight in weights]


def _reduced(x: Floats, shape: Floats) -> Floats:
    """log(1 + shape · x) / shape, which is x at a shape of 0."""
    return np.where(shape == 0, x, np.log1p(shape * x) / shape)


@FAMILIES.register("normal")
class NormalFamily(ParametricFamily):
    """The value is mean + sd · w, for a standard normal w."""

    fewest = 2

    def law(self, mean: float, sd: float) -> Any:
        return freeze(stats.norm, number("mean", mean), number("sd", sd, at_least=0))

    def log_density(self, w: Floats, spread: Floats, shape: Floats) -> Floats:
        return -w * w / 2 - _LOG_ROOT_2PI

    def parameters(self, location: float, spread: float, shape: float) -> dict[str, float]:
        return {"mean": location, "sd": spread}


@FAMILIES.register("lognormal")
class LognormalFamily(ParametricFamily):
    """The logarithm of the value is normal."""

    logarithmic = True
    log_density = NormalFamily().log_density

    def law(self, meanlog: float, sdlog: float) -> Any:
        median = math.exp(number("meanlog", meanlog, above=-_LARGEST_LOG, below=_LARGEST_LOG))
        return freeze(stats.lognorm, _positive("sdlog", sdlog), scale=median)

    def law_by_moments(self, mean: float, cv: float) -> Any:
        mean, cv = _positive("mean", mean), _positive("cv", cv)
        return freeze(stats.lognorm, math.sqrt(math.log1p(cv * cv)), scale=mean / math.hypot(1, cv))

    def parameters(self, location: float, spread: float, shape: float) -> dict[str, float]:
        return {"meanlog": location, "sdlog": spread}


@FAMILIES.register("gamma")
class GammaFamily(ParametricFamily):
    """The location is the log of the mean and the spread is the CV, so the two are orthogonal."""

    logarithmic = True

    def law(self, shape: float, scale: float) -> Any:
        return freeze(stats.gamma, _positive("shape", shape), scale=_positive("scale", scale))

    def law_by_moments(self, mean: float, cv: float) -> Any:
        mean, cv = _positive("mean", mean), _positive("cv", cv)
        return self.law(1 / cv / cv, mean * cv * cv)

    def log_density(self, w: Floats, spread: Floats, shape: Floats) -> Floats:
        a = spread**-2
        direct = special.gammaln(a) - (a - 0.5) * np.log(a) + a - _LOG_ROOT_2PI
        series = (1 / 12 - (1 / 360 - 1 / (1260 * a * a)) / (a * a)) / a
        remainder = np.where(a < _STIRLING_FROM, direct, series)
        return a * (w * spread - np.expm1(w * spread)) - remainder - _LOG_ROOT_2PI

    def parameters(self, location: float, spread: float, shape: float) -> dict[str, float]:
        return {"shape": spread**-2, "scale": math.exp(location) * spread * spread}

    def start(self, y: Floats) -> LocationSpreadShape:
        mean, l_scale, _ = _l_moments(np.exp(y))
        shape = (mean / l_scale) ** 2 / math.pi - 0.3  # the L-CV is about 1/√(π(shape + 0.3))
        return math.log(mean), shape**-0.5, 0.0


@FAMILIES.register("weibull")
class WeibullFamily(ParametricFamily):
    """The logarithm of the value has the Gumbel distribution of minima."""

    proper_name, logarithmic = "Weibull", True

    def law(self, shape: float, scale: float) -> Any:
        return freeze(stats.weibull_min, _positive("shape", shape), scale=_positive("scale", scale))

    def log_density(self, w: Floats, spread: Floats, shape: Floats) -> Floats:
        return w - np.exp(w)

    def parameters(self, location: float, spread: float, shape: float) -> dict[str, float]:
        return {"shape": 1 / spread, "scale": math.exp(location)}

    def start(self, y: Floats) -> LocationSpreadShape:
        location, spread, _ = GumbelFamily().start(-y)
        return -location, spread, 0.0


@FAMILIES.register("gumbel")
class GumbelFamily(ParametricFamily):
    """F(w) = exp(−exp(−w)): the GEV with a shape of 0."""

    proper_name = "Gumbel"

    def law(self, location: float, scale: float) -> Any:
        return freeze(stats.gumbel_r, number("location", location), _positive("scale", scale))

    def law_of_minima(self, location: float, scale: float) -> Any:
        return freeze(stats.gumbel_l, location, scale)

    def log_density(self, w: Floats, spread: Floats, shape: Floats) -> Floats:
        return -w - np.exp(-w)

    def parameters(self, location: float, spread: float, shape: float) -> dict[str, float]:
        return {"location": location, "scale": spread}

    def start(self, y: Floats) -> LocationSpreadShape:
        mean, l_scale, _ = _l_moments(y)
        spread = l_scale / math.log(2)
        return mean - np.euler_gamma * spread, spread, 0.0


@FAMILIES.register("gev")
class GevFamily(ParametricFamily):
    """The generalised extreme-value (GEV) distribution, for the maximum of each season.

    F(w) = exp(−(1 + ξw)^(−1/ξ)), with w = (x − location)/scale and the shape ξ. The tail is heavy
    for ξ > 0, and has an end point for ξ < 0. SciPy's ``genextreme`` takes −ξ. See chapter 3 of
    Coles (2001), An Introduction to Statistical Modeling of Extreme Values.
    """

    proper_name, has_shape, extreme_value, fewest = "GEV", True, True, 10

    def law(self, location: float, scale: float, shape: float) -> Any:
        shape, location = number("shape", shape), number("location", location)
        return freeze(stats.genextreme, -shape, location, _positive("scale", scale))

    def law_of_minima(self, location: float, scale: float, shape: float) -> Any:
        return freeze(gev_minima, shape, location, scale)

    def log_density(self, w: Floats, spread: Floats, shape: Floats) -> Floats:
        """−(1 + ξ) r − exp(−r), with r = log(1 + ξw)/ξ."""
        reduced = _reduced(w, shape)
        return -(1 + shape) * reduced - np.exp(-reduced)

    def parameters(self, location: float, spread: float, shape: float) -> dict[str, float]:
        return {"location": location, "scale": spread, "shape": shape}

    def start(self, y: Floats) -> LocationSpreadShape:
        """The L-moment estimates, with the polynomial for ξ of Hosking, Wallis and Wood (1985)."""
        mean, l_scale, third = _l_moments(y)
        c = 2 / (3 + third / l_scale) - math.log(2) / math.log(3)
        shape = float(np.clip(-7.859 * c - 2.9554 * c * c, *_STARTING_SHAPES))
        if shape == 0:
            return GumbelFamily().start(y)
        gamma = math.gamma(1 - shape)
        spread = l_scale * shape / (math.expm1(shape * math.log(2)) * gamma)
        return mean - spread * (gamma - 1) / shape, spread, shape


@FAMILIES.register("gpd")
class GpdFamily(ParametricFamily):
    """The generalised Pareto distribution (GPD), for the excess e of events over a threshold.

    P(excess > e) = (1 + ξe/scale)^(−1/ξ). Here y = log e, so the location is the log of the scale
    and there is no spread to fit. See chapter 4 of Coles (2001).
    """

    proper_name, has_shape, extreme_value, fewest = "GPD", True, True, 10
    logarithmic, has_spread = True, False

    def law(self, threshold: float, scale: float, shape: float) -> Any:
        shape, threshold = number("shape", shape), number("threshold", threshold)
        return freeze(stats.genpareto, shape, threshold, _positive("scale", scale))

    def law_of_minima(self, threshold: float, scale: float, shape: float) -> Any:
        return freeze(gpd_minima, shape, threshold, scale)

    def log_density(self, w: Floats, spread: Floats, shape: Floats) -> Floats:
        return w - (1 + shape) * _reduced(np.exp(w), shape)

    def parameters(self, location: float, spread: float, shape: float) -> dict[str, float]:
        return {"scale": math.exp(location), "shape": shape}

    def start(self, y: Floats) -> LocationSpreadShape:
        mean, l_scale, _ = _l_moments(np.exp(y))
        shape = float(np.clip(2 - mean / l_scale, *_STARTING_SHAPES))
        return math.log(mean * (1 - shape)), 1.0, shape


@FAMILIES.register("empirical")
class EmpiricalFamily(HazardFamily):
    """The record itself, with equal mass on each value: a burn analysis."""

    law = Empirical
