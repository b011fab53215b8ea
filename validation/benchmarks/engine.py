"""Build the paper's R1, calibrate Continuous(0.6), and draw 200 points of each of BEP⁺ and BEP⁻.

Run with ``python -m validation.benchmarks.engine``.
"""

import math
import time
import tracemalloc
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, special, stats

import natpar_analytic as npa
from validation.benchmarks.timing import best_times

Floats = NDArray[np.float64]

RTOL = 1e-10
MEAN, SD, ONSET, TOTAL, EXPONENT = 25.5, 2.6, 28.0, 20.0, 1.5
EXPOSURE, CV, ATTACHMENT, TRIGGER = 100.0, 0.6, 82.0, 0.6
SIGMA = math.sqrt(math.log1p(CV**2))
MU = math.log(EXPOSURE) - SIGMA**2 / 2
LATE_COOLING, DROP_MEAN, DROP_SD = 1 - math.sqrt(10 / 14), 9.41, 1.41
ROOT_TWO, ROOT_TWO_PI = math.sqrt(2), math.sqrt(2 * math.pi)

SHORTFALLS = np.linspace(0, 300, 200)
OVERPAYMENTS = np.linspace(0, 54, 200)  # the largest payout is 54.57
HAZARD = stats.norm(MEAN, SD)
GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(48)


def risk() -> npa.Risk:
    """R1, built from nothing."""
    curve, exposure = npa.FrostDamage(below_total="none"), npa.Lognormal(EXPOSURE, CV)
    return npa.Risk(HAZARD, curve, exposure, npa.Layer(ATTACHMENT), rtol=RTOL)


def contract() -> npa.Contract:
    """R1 with its neutral continuous design."""
    return npa.calibrate(risk(), npa.Continuous(TRIGGER))


def library() -> Floats:
    """Both curves, by natpar_analytic."""
    built = contract()
    return np.concatenate([built.shortfall.sf(SHORTFALLS), built.overpayment.sf(OVERPAYMENTS)])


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


def bare_gauss() -> Floats:
    """Both curves, by 48 Gauss points on each smooth piece, with no control of the error."""

    def rule(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        cold, warm = (ONSET - (ONSET - TOTAL) * d[:, None] ** (1 / EXPONENT) for d in (high, low))
        t = cold + (warm - cold) * (GAUSS_NODES + 1) / 2
        gate = special.ndtr(((ONSET - t) / LATE_COOLING - DROP_MEAN) / DROP_SD)
        density = np.exp(-0.5 * ((t - MEAN) / SD) ** 2) / (SD * ROOT_TWO_PI)
        weight = gate * density * (warm - cold) * GAUSS_WEIGHTS / 2
        return ((ONSET - t) / (ONSET - TOTAL)) ** EXPONENT, weight

    d, w = (a.ravel() for a in rule(np.array([0, TRIGGER]), np.array([TRIGGER, 1])))
    z = (MU - np.log(ATTACHMENT / d)) / SIGMA
    excess = np.maximum(d - TRIGGER, 0)
    scale = (
        (d * EXPOSURE * special.ndtr(z + SIGMA) - ATTACHMENT * special.ndtr(z)) @ w / (excess @ w)
    )
    needed = (ATTACHMENT + SHORTFALLS[:, None] + scale * excess) / d
    shortfall = special.ndtr((MU - np.log(needed)) / SIGMA) @ w
    d, w = rule(TRIGGER + OVERPAYMENTS / scale, np.ones(1))
    needed = (ATTACHMENT - OVERPAYMENTS[:, None] + scale * (d - TRIGGER)) / d
    return np.concatenate(
        [shortfall, (special.ndtr((np.log(needed) - MU) / SIGMA) * w).sum(axis=1)]
    )


def main() -> None:
    """Print each method's time, speed and agreement, and the memory of a very long curve."""
    methods = {"quad loop": quad_loop, "natpar_analytic": library, "bare Gauss rule": bare_gauss}
    times, reference = best_times(methods, rounds=30), quad_loop()
    print(f"{'method':18}{'ms':>8}{'speed':>8}  largest relative difference from the loop")
    for name, method in methods.items():
        difference = np.abs(method() / reference - 1).max()
        speed = times["quad loop"] / times[name]
        print(f"{name:18}{1e3 * times[name]:8.2f}{speed:7.1f}x  {difference:.1e}")

    tracemalloc.start()
    start = time.perf_counter()
    contract().shortfall.sf(np.linspace(0, 300, 1_000_000))
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    print(
        f"A curve of a million points: {seconds:.1f} s, {peak / 1e6:.0f} MB allocated at the peak"
    )


if __name__ == "__main__":
    main()
