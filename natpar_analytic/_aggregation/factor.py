"""The common factor of a copula: quadrature over it, and each risk's distribution given it.

A risk with the loading a has the latent variable X = (a·Z + √(1 − a²)·ε)/W, and its index rises
with X (the paper's section 9.4). The normal factor Z and the scale W are common to all the risks. W
is 1 for a Gaussian copula, and √(χ²/df) for Student's. Given both, the risks are independent, with

    P(X ≤ x | Z, W) = Φ((W·x − a·Z) / √(1 − a²)).

A *node* is a value of (Z, W). Most rules place them by the normal score u of Z/W, and by W given u.
In those terms a risk with a loading of ±1 is a function of u alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.special import (
    mean_normal_cdf,
    normal_cdf,
    normal_density,
    normal_mass,
)

# Normal scores are followed this far, which leaves out a probability of 2e-17.
REACH = 8.5

# A node with less weight than this is dropped.
_NEGLIGIBLE = 1e-18

# Risks with at least the first share of their own are loosely tied to the factor, and those with
# less than the second, closely.
_LOOSE, _CLOSE = 0.45, 0.1

# The trapezoidal rule would need too many nodes for a change over less than this much of the score.
# Student's copula, the first, has several values of W at each.
_SHARPEST = 0.02, 0.006


class Nodes(NamedTuple):
    """The nodes of a rule.

    Attributes
    ----------
    weight, log_scale
        For each node, its weight and ln W.
    factor
        Shape (1, nodes), with Z; or (2, nodes), if Z spreads evenly between two values.
    source
        For each node, which of the rule's scores u it came from.
    """

    copula: Copula
    weight: Floats
    factor: Floats
    log_scale: Floats
    source: Indices

    def cdf(self, loading: float, z: Floats) -> Floats:
        """P(a risk's normal score ≤ z | node), by the formula above: shape (nodes, scores)."""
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
        """W·x − a·Z: for every state down the lines, or for one state in each column."""
        log_scale, factor = self.log_scale[:, None], self.factor[:, :, None]
        if lines is None:
            log_scale, factor = self.log_scale[columns], self.factor[:, None, columns]
        return np.sign(z) * np.exp(np.minimum(log_latent + log_scale, 200.0)) - loading * factor


def nodes_at(copula: Copula, scores: Floats, weight: Floats, scales: int) -> Nodes:
    """States at these scores u (two lines for intervals), with ``scales`` values of W each."""
    df, source = copula.degrees_of_freedom, np.arange(len(weight))
    if math.isinf(df):
        return Nodes(copula, weight, scores, np.zeros(len(weight)), source)
    # Given the latent factor ξ, W² (df + ξ²) is χ² with df + 1 degrees of freedom.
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


def bin_masses(edges: Floats) -> Floats:
    """The standard normal probability of each bin between these edges."""
    return normal_mass(edges[:-1], edges[1:])


def is_close(loading: float) -> bool:
    """Whether a risk with this loading all but follows the factor."""
    return 1 - loading**2 < _CLOSE**2


def binned_nodes(copula: Copula, loadings: Floats, edges: Floats, fineness: float) -> Nodes:
    """A node for each bin of the score u between these ``edges``, and for each value of W."""
    weight = bin_masses(edges)
    scales = scale_count(loadings, fineness)
    return nodes_at(copula, np.array([edges[:-1], edges[1:]]), weight / weight.sum(), scales)


def joined_rules(rules: list[Nodes]) -> tuple[Nodes, Floats]:
    """The nodes of all these rules, and each rule's weights at them, with shape (rules, nodes)."""
    weights = linalg.block_diag(*(rule.weight / rule.weight.sum() for rule in rules))
    fields = (np.concatenate(field, axis=-1) for field in list(zip(*rules, strict=True))[1:])
    return Nodes(rules[0].copula, *fields), weights


def is_sharp(copula: Copula, loadings: Floats) -> bool:
    """Whether the book changes so fast with the factor that it needs `binned_nodes`."""
    return sharpness(copula, loadings) < _SHARPEST[math.isinf(copula.degrees_of_freedom)]


def even_nodes(copula: Copula, loadings: Floats, fineness: float, reach: float = REACH) -> Nodes:
    """The trapezoidal rule, whose error falls faster than any power of its step.

    A Gaussian copula has it in Z. Student's has it in Z and in the normal score of W, or if some
    risk is closely tied, in u with Gauss–Hermite nodes for W. Each step is a multiple of the width
    over which the book changes. The multiples were found by trial, so that a ``fineness`` of 1
    gives about four digits.
    """
    df, crowd = copula.degrees_of_freedom, min(1.0, 3.5 / math.sqrt(len(loadings)))
    own = spreads(loadings)
    width = min(1.0, crowd * float(np.min(own / np.maximum(np.abs(loadings), 1e-9))))
    if math.isinf(df):
        return nodes_at(copula, *_trapezoid(0.9 * width / fineness, reach), 1)
    if own.min() < _LOOSE:
        step = 0.65 * sharpness(copula, loadings) / fineness
        return nodes_at(copula, *_trapezoid(step, reach), scale_count(loadings, fineness))
    # With weak loadings W does most of the work, and is better taken apart from Z.
    factor, factor_weight = _trapezoid(0.9 * width / fineness, reach)
    score, scale_weight = _trapezoid(min(1.15, 1.6 * crowd) / (1 + 2.6 / df) / fineness, reach)
    weights = np.outer(factor_weight, scale_weight)
    source, scale = np.nonzero(weights > normal_density(np.array(reach)) / 30)
    log_scale = (_log_chi_square(df, score[0]) - math.log(df)) / 2
    return Nodes(copula, weights[source, scale], factor[:, source], log_scale[scale], source)


def scale_count(loadings: Floats, fineness: float) -> int:
    """How many values of W to take given u. The less of their own the risks have, the fewer.

    The coefficients were found by trial, as in `even_nodes`.
    """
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
