"""The chance that all of a copula's variables are extreme at once."""

import math

import numpy as np
from scipy import special

from natpar_analytic._aggregation.factor import nodes_at
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values, integrate
from natpar_analytic._numerics.special import SCORES, normal_density

# Values of Student's scale W in two rules, whose difference is the error.
_SCALES = (72, 108)


def joint_extremes(copula: Copula | None, loadings: Floats, p: float) -> Result:
    """P(every variable is in its lowest ``p``)."""
    if copula is None:
        value = p ** len(loadings)
        return Result(value, 1e-15 * len(loadings) * value, value)
    z = np.array([special.ndtri(p)])
    distinct, counts = np.unique(loadings, return_counts=True)
    edges = np.union1d(SCORES[np.abs(SCORES) < 25], [z[0], -z[0]])
    each = np.arange(len(edges) - 1)

    def average(scales: int) -> Result:
        def integrand(u: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
            nodes = nodes_at(copula, u.reshape(1, -1), np.ones(u.size), scales)
            chance = math.prod(
                nodes.cdf(a, z)[:, 0] ** n for a, n in zip(distinct, counts, strict=True)
            )
            given = np.bincount(nodes.source, nodes.weight * chance, u.size).reshape(u.shape)
            return (given * normal_density(u))[:, pick], None

        return integrate(
            integrand, np.array([edges[:-1], edges[1:]]), each, 0 * each, 1, rtol=1e-10
        ).item()

    rough, fine = map(average, _SCALES)
    return fine._replace(error=fine.error + abs(fine.value - rough.value))
