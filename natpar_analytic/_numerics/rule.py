"""Lobatto–Kronrod rules on [0, 1], each with two null rules that measure its error.

Unlike a Gauss–Kronrod rule each samples both ends of a panel. A probability that falls from one to
nothing between an end and the first inner node is therefore seen, however thin the step.

The integral of f over [0, 1] is ``WEIGHTS @ f(NODES)``. A *null rule* is a set of weights that
gives zero for every polynomial up to some degree, so its result measures what such a polynomial
misses of f. Everything is computed once, on import.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from natpar_analytic._numerics.arrays import Floats


class Rule(NamedTuple):
    """A column of ``nodes``, and under ``rules`` the lines of the weights and the null rules."""

    nodes: Floats
    rules: Floats


def _roots(series: Floats) -> Floats:
    """The roots of a Legendre series, polished by one step of Newton's method."""
    roots = legendre.legroots(series).real
    step = legendre.legval(roots, series) / legendre.legval(roots, legendre.legder(series))
    return np.asarray(roots - step, dtype=float)


def _nodes(n: int) -> Floats:
    """Lobatto's n nodes on [-1, 1], and between them the roots of their Stieltjes polynomial."""
    derivative = legendre.legder(np.eye(n)[-1]).astype(float)
    x, w = legendre.leggauss(2 * n)
    basis = legendre.legvander(x, n - 1)
    gram = basis.T @ (basis * (w * (1 - x * x) * legendre.legval(x, derivative))[:, None])
    stieltjes = np.append(np.linalg.solve(gram[:-1, :-1], -gram[:-1, -1]), 1.0)
    nodes = np.sort(np.concatenate([[-1.0, 1.0], _roots(derivative), _roots(stieltjes)]))
    return np.asarray((nodes - nodes[::-1]) / 2)


def _rules(nodes: Floats) -> Floats:
    """The weights and two null rules. With 21 nodes, their degrees are 31, 19 and 18.

    The first null rule is the difference from the embedded Lobatto rule. It is even, and can
    vanish by chance at a kink; the second is odd and of the same strength.
    """
    coefficients = np.linalg.inv(legendre.legvander(nodes, len(nodes) - 1))
    weights = (coefficients[0] + coefficients[0, ::-1]) / 2
    even = weights.copy()
    even[::2] -= np.linalg.inv(legendre.legvander(nodes[::2], len(nodes) // 2))[0]
    odd = even * nodes
    odd *= np.linalg.norm(even) / np.linalg.norm(odd)
    return np.array([weights / weights.sum(), even, odd])


def _rule(lobatto_points: int) -> Rule:
    """Kronrod's extension adds a node between each two of Lobatto's."""
    nodes = _nodes(lobatto_points)
    return Rule((nodes[:, None] + 1) / 2, _rules(nodes))


# The rules of 21, 13 and 9 points. The shorter ones are for narrow panels, or for few digits.
LONG_RULE, SHORT_RULE, SHORTEST_RULE = _rule(11), _rule(7), _rule(5)

# That of 25 points is for an iterated integral, where a second round costs far more than its nodes.
LONGEST_RULE = _rule(13)
NODES, RULES = LONG_RULE
WEIGHTS: Floats = RULES[0]
