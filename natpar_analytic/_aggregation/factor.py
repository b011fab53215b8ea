"""Quadrature over what the risks have in common, and each risk's law given that.

The common state is the normal score u of F/S, and for Student's copula also S given u. In these
terms a risk with a loading of ±1 is a function of u alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.special import mean_normal_cdf, normal_cdf, normal_density

# Normal scores are followed this far, which leaves out a probability of 2e-17.
REACH = 8.5

_NEGLIGIBLE = 1e-18

# Risks with at least this much of their own are loosely tied to the factor.
_LOOSE = 0.45


class Nodes(NamedTuple):
    """Common states. A state with two values of F spreads evenly between them."""

    copula: Copula
    weight: Floats
    factor: Floats  # one or two lines
    log_scale: Floats  # ln S
    source: Indices  # which of the scores u each came from

    def cdf(self, loading: float, z: Floats) -> Floats:
        """P(a risk's normal score ≤ z | state), with a line for each state."""
        spread = max(math.sqrt((1 - loading) * (1 + loading)), 1e-13)
        t = self._standardised(loading, z, self.copula.log_latent(z), slice(None), None) / spread
        return normal_cdf(t[0]) if len(t) == 1 or not loading else mean_normal_cdf(t)

    def masses(self, loading: float, edges: Floats) -> Floats:
        """The chance of each bin of normal scores given each state. The outer bins are open."""
        inner = self.cdf(loading, edges[1:-1])
        return np.diff(inner, prepend=0.0, append=1.0, axis=1)

    def density(self, loading: float, z: Floats, log_latent: Floats, state: Indices) -> Floats:
        """The density of a risk's normal score at columns of ``z``, each given its state."""
        spread = math.sqrt((1 - loading) * (1 + loading))
        t = self._standardised(loading, z, log_latent, None, state)[0] / spread
        log_stretch = self.log_scale[state] + self.copula.log_stretch(z, log_latent)
        return np.exp(log_stretch - t * t / 2) / (spread * math.sqrt(2 * math.pi))

    def _standardised(
        self,
        loading: float,
        z: Floats,
        log_latent: Floats,
        lines: slice | None,
        columns: Indices | None,
    ) -> Floats:
        """S·x − a·F: for every state down the lines, or for one state in each column."""
        log_scale, factor = self.log_scale[:, None], self.factor[:, :, None]
        if lines is None:
            log_scale, factor = self.log_scale[columns], self.factor[:, None, columns]
        return np.sign(z) * np.exp(np.minimum(log_latent + log_scale, 200.0)) - loading * factor


def nodes_at(copula: Copula, scores: Floats, weight: Floats, scales: int) -> Nodes:
    """States at these scores u (two lines for intervals), with ``scales`` values of S each."""
    df, source = copula.degrees_of_freedom, np.arange(len(weight))
    if math.isinf(df):
        return Nodes(copula, weight, scores, np.zeros(len(weight)), source)
    # Given the latent factor ξ, S² (df + ξ²) is χ² with df + 1 degrees of freedom.
    points, shares = special.roots_hermitenorm(scales)
    weights = np.outer(weight, shares / shares.sum())
    source, scale = np.nonzero(weights > _NEGLIGIBLE)
    middle = copula.log_latent(scores.mean(axis=0))
    log_scale = (
        _log_chi_square(df + 1, points)[scale] - np.logaddexp(math.log(df), 2 * middle)[source]
    ) / 2
    log_factor = copula.log_latent(scores)[:, source] + log_scale
    factor = np.sign(scores)[:, source] * np.exp(np.minimum(log_factor, 200.0))
    return Nodes(copula, weights[source, scale], factor, log_scale, source)


def even_nodes(copula: Copula, loadings: Floats, fineness: float, reach: float = REACH) -> Nodes:
    """The trapezoidal rule, whose error falls faster than any power of its step.

    A ``fineness`` of 1 gives about four digits.
    """
    df, crowd = copula.degrees_of_freedom, min(1.0, 3.5 / math.sqrt(len(loadings)))
    own = spreads(loadings)
    width = min(1.0, crowd * float(np.min(own / np.maximum(np.abs(loadings), 1e-9))))
    if math.isinf(df):
        return nodes_at(copula, *_trapezoid(0.9 * width / fineness, reach), 1)
    if own.min() < _LOOSE:
        step = 0.65 * sharpness(copula, loadings) / fineness
        return nodes_at(copula, *_trapezoid(step, reach), scale_count(loadings, fineness))
    # With weak loadings S does most of the work, and is better taken apart from F.
    factor, factor_weight = _trapezoid(0.9 * width / fineness, reach)
    score, scale_weight = _trapezoid(min(1.15, 1.6 * crowd) / (1 + 2.6 / df) / fineness, reach)
    weights = np.outer(factor_weight, scale_weight)
    source, scale = np.nonzero(weights > normal_density(np.array(reach)) / 30)
    log_scale = (_log_chi_square(df, score[0]) - math.log(df)) / 2
    return Nodes(copula, weights[source, scale], factor[:, source], log_scale[scale], source)


def scale_count(loadings: Floats, fineness: float) -> int:
    """How many values of S to take given u. The less of their own the risks have, the fewer."""
    own = float(spreads(loadings).max())
    crowd = max(1.0, math.sqrt(len(loadings)) / 8)
    return (
        min(math.ceil((3 * fineness**1.5 + 16 * own**1.5) * crowd * fineness**1.5), 150)
        if own
        else 1
    )


def _trapezoid(step: float, reach: float) -> tuple[Floats, Floats]:
    half = math.ceil(reach / step)
    scores = np.linspace(-half * step, half * step, 2 * half + 1)
    weight = normal_density(scores)
    return scores[None], weight / weight.sum()


def _log_chi_square(df: float, score: Floats) -> Floats:
    """ln χ² at these normal scores, also where χ² underflows."""
    shape, tail = df / 2, normal_cdf(-np.abs(score))
    half = np.where(score < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))
    small = (special.log_ndtr(score) + math.lgamma(shape + 1)) / shape
    return np.where(half > 1e-100, np.log(np.maximum(half, 1e-100)), small) + math.log(2)


def spreads(loadings: Floats) -> Floats:
    """The share of each latent variable's standard deviation that is its own."""
    return np.sqrt((1 - loadings) * (1 + loadings))


def sharpness(copula: Copula, loadings: Floats) -> float:
    """The width in u, at most 1, over which the book's law changes. It narrows as books grow."""
    own = spreads(loadings)
    width = float(np.min(own / np.maximum(np.abs(loadings), 1e-9), initial=1.5))
    width = min(1.0, width * min(1.0, 3.5 / math.sqrt(len(loadings) or 1)))
    # Far out, a few degrees of freedom crowd a wide range of the latent variable into each score.
    return min(
        width * min(1.0, 0.2 + copula.degrees_of_freedom / 4),
        1 / (1 + 4 / copula.degrees_of_freedom),
    )
