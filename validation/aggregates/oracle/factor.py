"""The common factor of a copula, as a quadrature rule given whose nodes the risks are independent.

A risk's latent variable is (aF + √(1 − a²) ε)/S, with F and ε standard normal, and S = √(χ²/df) or
1. The rule is the trapezoid rule in F and in ln S, whose error falls as exp(−c/step) or faster.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from validation import simulator as sim
from validation.simulator import Floats

DROPPED = 1e-12  # the lightest nodes are left out, up to this weight in all


@dataclass(frozen=True)
class Factor:
    """F, S and the weight of each node. The default is independence."""

    normal: Floats
    divisor: Floats
    weights: Floats
    df: float = math.inf

    def density(self, scores: Floats, loading: float) -> Floats:
        """The density of a risk's normal score, of shape (nodes, scores)."""
        latent, stretch = scores, np.ones(1)
        if math.isfinite(self.df):
            latent = np.sign(scores) * stats.t.isf(stats.norm.sf(abs(scores)), self.df)
            stretch = stats.norm.pdf(scores) / stats.t.pdf(latent, self.df)
        own = math.sqrt(1 - loading**2)
        noise = (np.outer(self.divisor, latent) - loading * self.normal[:, None]) / own
        height = np.outer(self.divisor, stretch) / (own * math.sqrt(2 * math.pi))
        return np.exp(-np.minimum(noise**2 / 2, 150)) * height  # the cap spares denormal numbers


NO_FACTOR = Factor(np.zeros(1), np.ones(1), np.ones(1))


def factor_of(book: sim.Portfolio, fineness: float) -> tuple[Factor, list[float]]:
    """The rule for a book, and each risk's loading. A `fineness` of 1 is good to about 1e-7."""
    copula = book.dependence
    loadings = list(copula.loadings or [math.sqrt(copula.rho or 0)] * len(book.contracts))
    normal, divisor, df = np.zeros(1), np.ones(1), getattr(copula, "df", math.inf)
    if any(loadings):
        # The integrand is no narrower than the density of F given every latent variable.
        step = (1 + sum(a**2 / (1 - a**2) for a in loadings)) ** -0.5 / fineness
        normal = step * np.arange(-round(7.5 / step), round(7.5 / step) + 1)
    weights = stats.norm.pdf(normal)[:, None]
    if math.isfinite(df):
        divisor = np.exp(np.arange(-30 / df, 2.5, 0.42 / math.sqrt(df) / fineness))
        weights = weights * divisor**df * np.exp(-df * divisor**2 / 2)
    flat = weights.ravel() / weights.sum()
    order = np.argsort(flat)
    kept = order[np.cumsum(flat[order]) > DROPPED]
    rows, columns = np.divmod(kept, len(divisor))
    return Factor(normal[rows], divisor[columns], flat[kept], df), loadings
