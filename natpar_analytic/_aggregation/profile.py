"""A risk's figure as a function of its own normal score, and from that, given the common factor.

The single-risk engine resolves the figure as a polynomial on each of its subintervals. The density
of the score given a node of the factor is smooth, so on a mesh it is a short Chebyshev series. One
product of matrices then gives the figure at every node.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from natpar_analytic._aggregation.factor import REACH, Nodes
from natpar_analytic._aggregation.member import Member
from natpar_analytic._engine.expectation import Kernel, unsummed
from natpar_analytic._engine.partition import Partition, Z
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats, Indices, ranges
from natpar_analytic._numerics.quadrature import total
from natpar_analytic._numerics.rule import NODES, WEIGHTS
from natpar_analytic._numerics.special import normal_density

# The terms of a density's series on one panel of the mesh.
TERMS = 14
_POINTS = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
_FIT = np.linalg.inv(chebyshev.chebvander(_POINTS, TERMS - 1))

# From values at the quadrature's nodes to a Chebyshev series.
_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES[:, 0] - 1, len(NODES) - 1))

# A panel spans at most this much of the score, and this many of a density's standard deviations.
_WIDEST, _DEVIATIONS = 1.7, 3.0

# A probability this small needs no digits of its own.
_NEGLIGIBLE = 1e-14

# The panels that a density reaches are found for so many nodes at once. Its series is kept as a
# sparse matrix if they are fewer than this share.
_NODES_AT_ONCE, _SPARSE = 2000, 0.2


class Profile(NamedTuple):
    """A ``member``'s figure, in several ``rows``, as a function of its normal score.

    For a continuous hazard, ``values`` has shape (21, subintervals): the figure at the quadrature's
    nodes from ``low`` over ``width``, in the subinterval's ``row``. For a discrete one, ``steps``
    has shape (rows, values of the hazard).
    """

    member: Member
    rows: int
    row: Indices
    low: Floats
    width: Floats
    values: Floats
    steps: Floats | None

    @classmethod
    def of(
        cls, member: Member, states: Partition, kernel: Kernel, rows: int, rtol: float
    ) -> "Profile":
        """The profile of a kernel over these states."""
        first, last = states.at(Z)
        inside = (first >= -REACH) & (last <= REACH)
        is_point = states.panel < states.masses.count
        which = np.flatnonzero(is_point if member.steps else inside & ~is_point)
        states = states.take(which)
        (row, low, width, values), points, terms = unsummed(
            states, lambda state, cell: kernel(state, which[cell]), rtol, _NEGLIGIBLE
        )
        steps = None
        if member.steps:
            count = len(member.steps.masses)
            place = states.row[points] * count + member.steps.bin[states.panel[points]]
            steps = total(place, terms, rows * count).reshape(rows, count) / member.steps.masses
        return cls(
            member, rows, row, low, width, values / normal_density(low + width * NODES), steps
        )

    def take(self, group: range) -> "Profile":
        """Only these rows."""
        keep = np.flatnonzero((self.row >= group.start) & (self.row < group.stop))
        steps = None if self.steps is None else self.steps[group.start : group.stop]
        parts = self.row[keep] - group.start, self.low[keep], self.width[keep], self.values[:, keep]
        return Profile(self.member, len(group), *parts, steps)

    def given(self, nodes: Nodes, mesh: Floats, series: Callable[[float], Any]) -> Floats:
        """The figure at each node, with shape (rows, nodes).

        The states were cut at the ``mesh``, and ``series`` gives a loading's `density_series`.
        """
        member = self.member
        if self.steps is not None and member.steps:
            return self.steps @ nodes.masses(member.loading, member.steps.edges).T
        step, panels = mesh[1] - mesh[0], len(mesh) - 1
        panel = np.minimum((self.low + self.width / 2 - mesh[0]) // step, panels - 1).astype(
            np.intp
        )
        t = 2 * (self.low - mesh[panel] + self.width * NODES) / step - 1
        moments, place = np.empty((TERMS, self.rows * panels)), self.row * panels + panel
        term, following, twice = self.values, self.values * t, 2 * t
        for j in range(TERMS):
            moments[j] = np.bincount(place, WEIGHTS @ term * self.width, self.rows * panels)
            term, following = following, twice * following - term
        return np.asarray((series(member.loading) @ moments.T.reshape(self.rows, -1).T).T)

    def at(self, z: Floats) -> Floats:
        """The figure at these normal scores, with shape (rows, scores)."""
        if self.steps is not None and self.member.steps:
            return self.steps[:, self.member.steps.edges.searchsorted(z) - 1]
        order = np.argsort(z)
        interval, place = ranges(*z[order].searchsorted([self.low, self.low + self.width]))
        t = 2 * (z[order[place]] - self.low[interval]) / self.width[interval] - 1
        values: Any = chebyshev.chebval(t, (_SERIES @ self.values)[:, interval], tensor=False)
        column = self.row[interval] * len(z) + order[place]
        return total(column, values, self.rows * len(z)).reshape(self.rows, -1)


def score_mesh(copula: Copula, spread: float, level: int) -> Floats:
    """Even panels of the score, for densities of at least this ``spread`` given the factor."""
    spread *= min(1.0, 0.1 + copula.degrees_of_freedom / 4)  # a small Student scale narrows them
    panels = math.ceil(2 * REACH / min(_WIDEST, _DEVIATIONS * spread) * 1.3**level)
    return np.linspace(-REACH, REACH, panels + 1)


def density_series(nodes: Nodes, loading: float, mesh: Floats) -> Any:
    """The Chebyshev series of the score's density: a matrix of nodes by (panels × `TERMS`)."""
    reached = np.empty((len(nodes.weight), len(mesh) - 1), dtype=bool)
    for start in range(0, len(reached), _NODES_AT_ONCE):
        part = slice(start, start + _NODES_AT_ONCE)
        some = nodes._replace(factor=nodes.factor[:, part], log_scale=nodes.log_scale[part])
        reached[part] = np.diff(some.cdf(loading, mesh), axis=1) > 1e-16
    node, panel = np.nonzero(reached)
    z = (mesh[:-1] + mesh[1:]) / 2 + (mesh[1] - mesh[0]) / 2 * _POINTS[:, None]
    terms = _FIT @ nodes.density(loading, z[:, panel], nodes.copula.log_latent(z)[:, panel], node)
    starts = np.append(0, np.cumsum(reached.sum(axis=1))) * TERMS
    columns = (panel[:, None] * TERMS + np.arange(TERMS)).ravel()
    matrix = sparse.csr_array(
        (terms.T.ravel(), columns, starts), (len(reached), reached.shape[1] * TERMS)
    )
    return matrix.toarray() if reached.mean() > _SPARSE else matrix
