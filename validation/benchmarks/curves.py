"""R1's neutral scale and two basis curves without the package: by quadrature, and by sampling.

Each method returns the shortfall's exceedance probabilities, then the overpayment's. Those that
integrate are given the kinks, and the exposure and the frost gate in closed form.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import integrate, special

from validation.benchmarks.region import (
    ATTACHMENT,
    DROP_MEAN,
    DROP_SD,
    EXPONENT,
    EXPOSURE,
    LATE_COOLING,
    MEAN,
    MU,
    ONSET,
    RTOL,
    SD,
    SIGMA,
    TOTAL,
    TRIGGER,
    seasons,
    sobol_points,
    sobol_scores,
)
from validation.simulator import Floats

SHORTFALLS = np.linspace(0, 300, 200)
OVERPAYMENTS = np.linspace(0, 54, 200)  # the largest payout is 54.57
ROOT_TWO, ROOT_TWO_PI = math.sqrt(2), math.sqrt(2 * math.pi)
GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(48)

Integrand = Callable[[Floats], Floats]
"""From points of (0, 1), a row of values for each integral."""


def quad_loop() -> Floats:
    """Both curves, by one call of ``quad`` for each smooth piece of each point."""

    def phi(z: float) -> float:
        return 0.5 * math.erfc(-z / ROOT_TWO)

    def index(damage: float) -> float:
        return ONSET - (ONSET - TOTAL) * math.pow(damage, 1 / EXPONENT)

    def expect(given: Callable[[float], float], *damages: float) -> float:
        def integrand(t: float) -> float:
            gate = phi(((ONSET - t) / LATE_COOLING - DROP_MEAN) / DROP_SD)
            density = math.exp(-0.5 * ((t - MEAN) / SD) ** 2) / (SD * ROOT_TWO_PI)
            return given(math.pow((ONSET - t) / (ONSET - TOTAL), EXPONENT)) * gate * density

        return math.fsum(
            integrate.quad(integrand, index(high), index(low), epsabs=0, epsrel=RTOL)[0]
            for low, high in pairwise(damages)
        )

    def call(d: float) -> float:
        z = (MU - math.log(ATTACHMENT / d)) / SIGMA
        return d * EXPOSURE * phi(z + SIGMA) - ATTACHMENT * phi(z)

    scale = expect(call, 0, 1) / expect(lambda d: d - TRIGGER, TRIGGER, 1)

    def shortfall(x: float) -> float:
        def given(d: float) -> float:
            return phi((MU - math.log((ATTACHMENT + x + scale * max(d - TRIGGER, 0)) / d)) / SIGMA)

        return expect(given, 0, TRIGGER, 1)

    def overpayment(x: float) -> float:
        def given(d: float) -> float:
            return phi((math.log((ATTACHMENT - x + scale * (d - TRIGGER)) / d) - MU) / SIGMA)

        return expect(given, TRIGGER + x / scale, 1)

    return np.array(
        [*map(shortfall, SHORTFALLS.tolist()), *map(overpayment, OVERPAYMENTS.tolist())]
    )


def by_integrator(integral: Callable[[Integrand, int], Floats]) -> Floats:
    """Both curves, given a way to take so many integrals over (0, 1) at once."""

    def states(u: Floats, low: Floats | float, high: float) -> tuple[Floats, Floats]:
        cold, warm = (ONSET - (ONSET - TOTAL) * d ** (1 / EXPONENT) for d in (high, low))
        t = cold + (warm - cold) * u
        gate = special.ndtr(((ONSET - t) / LATE_COOLING - DROP_MEAN) / DROP_SD)
        density = np.exp(-0.5 * ((t - MEAN) / SD) ** 2) / (SD * ROOT_TWO_PI)
        return ((ONSET - t) / (ONSET - TOTAL)) ** EXPONENT, gate * density * (warm - cold)

    def means(u: Floats) -> Floats:
        d, weight = np.stack([states(u, 0, TRIGGER), states(u, TRIGGER, 1)], axis=1)
        z = (MU - np.log(ATTACHMENT / d)) / SIGMA
        call = d * EXPOSURE * special.ndtr(z + SIGMA) - ATTACHMENT * special.ndtr(z)
        return (np.array([call, np.maximum(d - TRIGGER, 0)]) * weight).sum(axis=1)

    owed, paid = integral(means, 2)
    scale = owed / paid

    def shortfall(low: float, high: float, u: Floats) -> Floats:
        d, weight = states(u, low, high)
        needed = (ATTACHMENT + SHORTFALLS[:, None] + scale * np.maximum(d - TRIGGER, 0)) / d
        return special.ndtr((MU - np.log(needed)) / SIGMA) * weight

    def overpayment(u: Floats) -> Floats:
        d, weight = states(u, TRIGGER + OVERPAYMENTS[:, None] / scale, 1)
        needed = (ATTACHMENT - OVERPAYMENTS[:, None] + scale * (d - TRIGGER)) / d
        return special.ndtr((np.log(needed) - MU) / SIGMA) * weight

    unpaid = integral(lambda u: shortfall(0, TRIGGER, u), len(SHORTFALLS))
    underpaid = integral(lambda u: shortfall(TRIGGER, 1, u), len(SHORTFALLS))
    return np.concatenate([unpaid + underpaid, integral(overpayment, len(OVERPAYMENTS))])


def bare_gauss() -> Floats:
    """By 48 Gauss points on each smooth piece, with no control of the error."""
    nodes, weights = (GAUSS_NODES + 1) / 2, GAUSS_WEIGHTS / 2
    return by_integrator(lambda integrand, _: integrand(nodes) @ weights)


def sobol_integrals(seed: int, log2: int = 10) -> Floats:
    """By Sobol points on each smooth piece."""
    (nodes,) = sobol_points(1, log2, seed)
    return by_integrator(lambda integrand, _: integrand(nodes).mean(axis=1))


def monte_carlo(seed: int, count: int = 1_000_000) -> Floats:
    """By counting random seasons."""
    return _counted(np.random.default_rng(seed).standard_normal((3, count)))


def sobol_seasons(seed: int, log2: int = 20) -> Floats:
    """By counting seasons at Sobol points."""
    return _counted(sobol_scores(3, log2, seed))


def _counted(scores: Floats) -> Floats:
    damage, owed = seasons(scores)
    return counted(owed, np.maximum(damage - TRIGGER, 0), SHORTFALLS, OVERPAYMENTS)


def counted(owed: Floats, share: Floats, shortfalls: Floats, overpayments: Floats) -> Floats:
    """Both curves of a sample at these points, with a payout of `share` times the neutral scale."""
    basis = owed - share * (owed.mean() / share.mean())
    ordered = np.sort(basis[basis != 0])  # most seasons have none, and need no sorting
    above = len(ordered) - np.searchsorted(ordered, shortfalls, side="right")
    return np.concatenate([above, np.searchsorted(ordered, -overpayments)]) / len(basis)
