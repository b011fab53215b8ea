"""A plain simulation of the paper's three regions, from its definitions."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]

# The mean and sd of the temperature, the exposure's CV, the attachment, and the damage trigger.
REGIONS = [(25.5, 2.6, 0.6, 82.0, 0.6), (26.5, 2.5, 0.45, 60.0, 0.5), (27.5, 2.4, 0.5, 43.0, 0.36)]


def simulate(
    rng: np.random.Generator, seasons: int, scales: Floats, rho: float, df: float
) -> Floats:
    """Each region's basis in each season, under a continuous design with these scales."""
    common = math.sqrt(rho) * rng.standard_normal(seasons)
    divisor = np.sqrt(rng.chisquare(df, seasons) / df) if math.isfinite(df) else None
    basis = np.empty((len(REGIONS), seasons))
    for i, (mean, sd, cv, attachment, trigger) in enumerate(REGIONS):
        z = common + math.sqrt(1 - rho) * rng.standard_normal(seasons)
        if divisor is not None:
            z = special.ndtri(_student_cdf(z / divisor, df))
        chill = 28 - (mean + sd * z)
        drop = rng.normal(9.41, 1.41, seasons)
        share = np.maximum(chill, 0) / 8
        damage = (
            share * np.sqrt(share) * ((drop * (1 - math.sqrt(10 / 14)) <= chill) & (chill <= 8))
        )
        sigma = math.sqrt(math.log1p(cv**2))
        loss = rng.lognormal(math.log(100) - sigma**2 / 2, sigma, seasons) * damage
        basis[i] = np.maximum(loss - attachment, 0) - scales[i] * np.maximum(damage - trigger, 0)
    return basis


def _student_cdf(x: Floats, df: float) -> Floats:
    """For an even df, a short series that is several times as fast as the general function."""
    if df % 2:
        return special.stdtr(df, x)
    inverse = df / (df + x * x)
    term = total = np.ones(1)
    for j in range(1, int(df) // 2):
        term = term * inverse * (2 * j - 1) / (2 * j)
        total = total + term
    return np.clip(0.5 + x * np.sqrt(inverse / df) * total / 2, 1e-300, 1 - 1e-16)
