"""Normal scores, and the incomplete gamma function where SciPy's loses digits."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from natpar_analytic._numerics.arrays import Floats, clip

# Normal scores at which a distribution is cut, so that no panel can hide its mass. The last has a
# tail probability of 5e-308, where doubles end.
SCORES = np.array([-37.5, -30, -22, -14, -9, -6, -3, 0, 3, 6, 9, 14, 22, 30, 37.5])

_ROOT_TWO_PI = math.sqrt(2 * math.pi)

# SciPy truncates a series beyond 4.5 standard deviations below the mean: at shape 1e7 its lower
# tail is 3% out. From this shape on, three terms of Temme's expansion are exact to rounding.
_LARGE_SHAPE = 1e5

# Over a narrower interval, the integral of Φ would cancel, and its middle value is as good.
_NARROW = 1e-4

# Up to this width, four terms of a series give the mean of φ to 1e-13, ten deviations out.
_SERIES_WIDTH = 0.02

# From this shape on, four terms of Stirling's series are exact to rounding.
_STIRLING_FROM = 30.0

# Taylor coefficients in η of c₀, c₁ and c₂ (DLMF §8.12).
_TEMME = (
    (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515, -571 / 261273600),
    (-1 / 540, -1 / 288, 1 / 378, -77 / 77760, 1 / 4860),
    (25 / 6048, -139 / 51840),
)


def normal_density(z: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-0.5 * z * z) / _ROOT_TWO_PI


def normal_cdf(z: Floats) -> Floats:
    """The standard normal distribution function, accurate in its lower tail."""
    return np.asarray(special.ndtr(z))


def normal_mass(low: Floats, high: Floats) -> Floats:
    """Φ(high) − Φ(low), from the smaller tail, which keeps the digits of a small difference."""
    side = np.where(low > 0, -1.0, 1.0)
    return np.abs(normal_cdf(side * high) - normal_cdf(side * low))


def mean_normal_density(low: Floats, high: Floats, width: Floats) -> Floats:
    """The mean of φ from ``low`` to ``high``, whose difference is given as ``width``, unrounded.

    Where the two values of Φ would cancel, it is a Taylor series about the middle.
    """
    narrow = width < _SERIES_WIDTH
    if not np.count_nonzero(narrow):
        return normal_mass(low, high) / width
    middle, h = (low + high) / 2, width * width / 4
    s = np.minimum(middle * middle, 1e4)
    series = (s - 6) * s + 3 + h / 42 * (((s - 15) * s + 45) * s - 15)
    mean = normal_density(middle) * (1 + h / 6 * (s - 1 + h / 20 * series))
    if not np.all(narrow):
        wide = np.broadcast_to(~narrow, mean.shape)
        low, high, width = (np.broadcast_to(a, mean.shape)[wide] for a in (low, high, width))
        mean[wide] = normal_mass(low, high) / width
    return mean


def mean_normal_cdf(t: Floats) -> Floats:
    """The mean of Φ over each interval from ``t[0]`` to ``t[1]``.

    It is a difference of Φ's integral, tΦ(t) + φ(t), taken in the smaller tail to keep its digits.
    """
    side = np.where(t[0] + t[1] > 0, -1.0, 1.0)
    first, last = (a * normal_cdf(a) + normal_density(a) for a in side * t)
    gap = side * (t[1] - t[0])
    narrow = np.abs(gap) < _NARROW
    middle = normal_cdf(side * (t[0] + t[1]) / 2)
    mean = np.where(narrow, middle, (last - first) / np.where(narrow, 1, gap))
    return clip(np.where(side < 0, 1 - mean, mean), 0.0, 1.0)


def gamma_tail(shape: float, x: Floats, *, upper: bool) -> Floats:
    """The regularised incomplete gamma function: Q(shape, x) if ``upper``, else P(shape, x).

    These are the two tails of a gamma distribution of scale 1. At a large shape a, Temme's uniform
    expansion gives Q = Φ(−z) + φ(z) · Σ cₖ(η)/aᵏ / √a, where z = η√a and μ = x/a − 1 defines η.
    """
    if shape < _LARGE_SHAPE:
        return np.asarray((special.gammaincc if upper else special.gammainc)(shape, x))
    # Beyond a fifth of the mean either way the tail has underflowed.
    excess = clip((x - shape) / shape, -0.2, 0.2)
    eta = excess * np.sqrt(2 * polyval(-excess, 1 / np.arange(2, 26)))  # η²/2 = μ − ln(1 + μ)
    z = eta * math.sqrt(shape)
    series = sum(polyval(eta, terms) / shape**k for k, terms in enumerate(_TEMME))
    correction = normal_density(z) * series / math.sqrt(shape)
    return np.asarray(normal_cdf(-z) + correction if upper else normal_cdf(z) - correction)


def log_gamma_peak(shape: Floats | float) -> Floats:
    """ln(aᵃ e⁻ᵃ / Γ(a)), by Stirling's series where the direct terms would cancel."""
    small, large = np.minimum(shape, _STIRLING_FROM), np.maximum(shape, _STIRLING_FROM)
    series = polyval(large**-2, (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)) / large
    direct = small * (np.log(small) - 1) - special.gammaln(small)
    return np.where(small < _STIRLING_FROM, direct, 0.5 * np.log(large / (2 * math.pi)) - series)
