"""The 21-point Lobatto–Kronrod rule on [0, 1], with two null rules that measure its error.

Unlike a Gauss–Kronrod rule it samples both ends of a panel. A probability that falls from one to
nothing between an end and the first inner node is therefore seen, however thin the step.

The integral of f over [0, 1] is ``WEIGHTS @ f(NODES)``. A *null rule* is a set of weights that
gives zero for every polynomial up to some degree, so its result measures what such a polynomial
misses of f. Everything is computed once, on import.
"""

import numpy as np
from numpy.polynomial import legendre

from natpar_analytic._numerics.arrays import Floats

# Kronrod's extension adds a node between each two of these, which makes 21.
_LOBATTO_POINTS = 11


def _roots(series: Floats) -> Floats:
    """The roots of a Legendre series, polished by one step of Newton's method."""
    roots = legendre.legroots(series).real
    step = legendre.legval(roots, series) / legendre.legval(roots, legendre.legder(series))
    return np.asarray(roots - step, dtype=float)


def _nodes() -> Floats:
    """Lobatto's nodes on [-1, 1], and between them the roots of their Stieltjes polynomial."""
    n = _LOBATTO_POINTS
    derivative = legendre.legder(np.eye(n)[-1]).astype(float)
    x, w = legendre.leggauss(2 * n)
    basis = legendre.legvander(x, n - 1)
    gram = basis.T @ (basis * (w * (1 - x * x) * legendre.legval(x, derivative))[:, None])
    stieltjes = np.append(np.linalg.solve(gram[:-1, :-1], -gram[:-1, -1]), 1.0)
    nodes = np.sort(np.concatenate([[-1.0, 1.0], _roots(derivative), _roots(stieltjes)]))
    return np.asarray((nodes - nodes[::-1]) / 2)


def _rules(nodes: Floats) -> Floats:
    """An array of shape (3, 21): the weights (degree 31), and null rules of degrees 19 and 18.

    The first null rule is the difference from the embedded Lobatto rule. It is even, and can
    vanish by chance at a kink; the second is odd and of the same strength.
    """
    coefficients = np.linalg.inv(legendre.legvander(nodes, len(nodes) - 1))
    weights = (coefficients[0] + coefficients[0, ::-1]) / 2
    even = weights.copy()
    even[::2] -= np.linalg.inv(legendre.legvander(nodes[::2], _LOBATTO_POINTS - 1))[0]
    odd = even * nodes
    odd *= np.linalg.norm(even) / np.linalg.norm(odd)
    return np.array([weights / weights.sum(), even, odd])


_symmetric = _nodes()
NODES: Floats = (_symmetric[:, None] + 1) / 2  # a column, of shape (21, 1)
RULES = _rules(_symmetric)
WEIGHTS: Floats = RULES[0]
