"""Each risk's figures given the common state, to many digits.

A risk's figure is first resolved as a function of its own normal score, by the single-risk engine.
The density of that score given a state is smooth, so on a mesh it is a short Chebyshev series. One
product of matrices then gives the figure in every state. A risk that follows the factor exactly
has no such density, and is read off at the factor's own score.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse, special

from natpar_analytic._aggregation.factor import (
    REACH,
    Nodes,
    even_nodes,
    nodes_at,
    scale_count,
    spreads,
)
from natpar_analytic._aggregation.member import Member
from natpar_analytic._engine.expectation import Kernel, unsummed
from natpar_analytic._engine.partition import Partition, Z
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats, Indices, clip, ranges
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import total
from natpar_analytic._numerics.rule import NODES, WEIGHTS
from natpar_analytic._numerics.special import normal_density

# A risk with less of its own than this is taken to follow the factor, and that counts as error.
_LEAST_SPREAD = 4e-3

_TERMS = 14
_POINTS = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_FIT = np.linalg.inv(chebyshev.chebvander(_POINTS, _TERMS - 1))
_FIT_LEAF = np.linalg.inv(chebyshev.chebvander(2 * NODES[:, 0] - 1, len(NODES) - 1))

_LEVELS = 6
_MOST_TERMS = 40_000_000  # of the densities' series, which sets the memory

# Given a member and a mesh: cells and a kernel for each row of a figure.
Question = Callable[[Member, Floats], tuple[Partition, Kernel]]

# Given the states' weights and each member's figure in them (rows by states): results by rows.
Combine = Callable[[Floats, Iterator[Floats]], Floats]


class _Profile(NamedTuple):
    """A figure as a function of the normal score: on spans, or on a discrete hazard's bins."""

    row: Indices
    low: Floats
    width: Floats
    values: Floats
    steps: Floats | None  # rows by bins


class Joint:
    """Averages over the common state, at rising resolution until two agree."""

    def __init__(self, members: Sequence[Member], copula: Copula) -> None:
        self.members, self._copula = members, copula
        loadings = np.array([member.loading for member in members])
        own = spreads(loadings)
        self._rigid = own < _LEAST_SPREAD
        # Such a risk leaves the factor's side of a threshold with a chance of about its spread.
        self.neglect = 5 * float(own[self._rigid].max(initial=0.0))
        self._loadings = loadings[~self._rigid]
        self._own = float(own[~self._rigid].min(initial=1.0)) * min(
            1.0, 0.1 + copula.degrees_of_freedom / 4
        )
        self._nodes = lru_cache(None)(self._even_nodes)
        self._series = lru_cache(16)(self._even_series)

    def __reduce__(self) -> tuple[Any, ...]:
        return Joint, (self.members, self._copula)

    def average(
        self,
        question: Question,
        rows: int,
        combine: Combine,
        allowed: Callable[[Floats], Floats],
        *,
        together: bool = False,
    ) -> Result:
        """The combination, with an error within what is ``allowed`` for its value, if possible.

        With ``together``, ``combine`` sees all rows at once.
        """
        value = self._at_level(0, question, rows, combine, together)
        for level in range(1, _LEVELS):
            last, value = value, self._at_level(level, question, rows, combine, together)
            error = np.abs(value - last)
            if (error <= allowed(value)).all() or self._terms(level + 1) > _MOST_TERMS:
                break
        return Result(value, error + self.neglect * np.abs(value), np.abs(value))

    def _mesh(self, level: int) -> Floats:
        panels = math.ceil(2 * REACH / min(1.7, 3.0 * self._own) * 1.3**level)
        return np.linspace(-REACH, REACH, panels + 1)

    def _even_nodes(self, level: int) -> Nodes:
        return even_nodes(self._copula, self._loadings, _fineness(level))

    def _terms(self, level: int) -> float:
        states = len(self._nodes(level).weight) if len(self._loadings) else 0
        return states * _TERMS * min(len(self._mesh(level)), 12 * 1.3**level)

    def _even_series(self, level: int, loading: float) -> Any:
        return _density_series(self._nodes(level), loading, self._mesh(level))

    def _at_level(
        self, level: int, question: Question, rows: int, combine: Combine, together: bool
    ) -> Floats:
        mesh = self._mesh(level)
        profiles = (_profile(member, *question(member, mesh), rows) for member in self.members)
        if not self._rigid.any():
            nodes = self._nodes(level)
            figures = (
                _given(profile, member, nodes, mesh, rows, lambda a: self._series(level, a))
                for member, profile in zip(self.members, profiles, strict=True)
            )
            return combine(nodes.weight, figures)
        return self._on_the_factor(level, list(profiles), rows, combine, together)

    def _on_the_factor(
        self, level: int, profiles: list[_Profile], rows: int, combine: Combine, together: bool
    ) -> Floats:
        """By a rule in u that is cut wherever a rigid risk's figure is."""
        mesh = self._mesh(level)
        cuts, pieces = [mesh], len(mesh)
        for member, profile, rigid in zip(self.members, profiles, self._rigid, strict=True):
            own = (
                [member.steps.edges] if member.steps else [profile.low, profile.low + profile.width]
            )
            cuts += [math.copysign(1, member.loading) * z for z in own if rigid]
            pieces += rigid * len(own[0]) // (1 if member.steps else rows)
        edges = np.unique(clip(np.concatenate(cuts), -REACH, REACH))
        if rows > 1 and not together and len(edges) > 3 * pieces:
            # Rows with too many cuts of their own are cheaper apart.
            halves = range(rows // 2), range(rows // 2, rows)
            parts = [
                self._on_the_factor(
                    level, [_rows_of(p, half) for p in profiles], len(half), combine, False
                )
                for half in halves
            ]
            return np.concatenate(parts, axis=-1)
        points, shares = _gauss(10 + 3 * level)
        u = (edges[:-1, None] + np.diff(edges)[:, None] * points).ravel()
        weight = (np.diff(edges)[:, None] * shares).ravel() * normal_density(u)
        nodes = nodes_at(
            self._copula,
            u[None],
            weight,
            1 if self._rigid.all() else scale_count(self._loadings, _fineness(level)),
        )
        series = lru_cache(None)(lambda loading: _density_series(nodes, loading, mesh))
        figures = (
            _read_off(profile, member, math.copysign(1, member.loading) * u, rows)[:, nodes.source]
            if rigid
            else _given(profile, member, nodes, mesh, rows, series)
            for member, profile, rigid in zip(self.members, profiles, self._rigid, strict=True)
        )
        return combine(nodes.weight, figures)


def _fineness(level: int) -> float:
    return 1.45 * 1.3**level


@lru_cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    points, weights = special.roots_legendre(count)
    return (points + 1) / 2, weights / 2


def _profile(member: Member, cells: Partition, kernel: Kernel, rows: int) -> _Profile:
    first, last = cells.at(Z)
    inside = (first >= -REACH) & (last <= REACH)
    is_point = cells.panel < cells.masses.count
    which = np.flatnonzero(is_point if member.steps else inside & ~is_point)
    cells = cells.take(which)
    leaves, points, terms = unsummed(
        cells, lambda state, cell: kernel(state, which[cell]), 1e-11, 1e-14
    )
    values = leaves.values / normal_density(leaves.low + leaves.width * NODES)
    steps = None
    if member.steps:
        bins = member.steps.bin[cells.panel[points]]
        count = len(member.steps.masses)
        steps = (
            total(cells.row[points] * count + bins, terms, rows * count).reshape(rows, count)
            / member.steps.masses
        )
    return _Profile(leaves.row, leaves.low, leaves.width, values, steps)


def _rows_of(profile: _Profile, group: range) -> _Profile:
    row, low, width, values, steps = profile
    keep = np.flatnonzero((row >= group.start) & (row < group.stop))
    steps = None if steps is None else steps[group.start : group.stop]
    return _Profile(row[keep] - group.start, low[keep], width[keep], values[:, keep], steps)


def _given(
    profile: _Profile,
    member: Member,
    nodes: Nodes,
    mesh: Floats,
    rows: int,
    series: Callable[[float], Any],
) -> Floats:
    """The figure in each state, as rows by states."""
    if profile.steps is not None and member.steps:
        return profile.steps @ nodes.masses(member.loading, member.steps.edges).T
    step, panels = mesh[1] - mesh[0], len(mesh) - 1
    panel = np.minimum((profile.low + profile.width / 2 - mesh[0]) // step, panels - 1).astype(
        np.intp
    )
    t = 2 * (profile.low - mesh[panel] + profile.width * NODES) / step - 1
    moments = np.empty((rows * panels, _TERMS))
    term, following = profile.values, profile.values * t
    for j in range(_TERMS):
        moments[:, j] = np.bincount(
            profile.row * panels + panel, WEIGHTS @ term * profile.width, rows * panels
        )
        term, following = following, 2 * t * following - term
    return np.asarray((series(member.loading) @ moments.reshape(rows, -1).T).T)


def _density_series(nodes: Nodes, loading: float, mesh: Floats) -> Any:
    """For each state, the Chebyshev series of the score's density on each panel that it reaches."""
    reached = np.empty((len(nodes.weight), len(mesh) - 1), dtype=bool)
    for start in range(0, len(reached), 2000):
        part = slice(start, start + 2000)
        some = nodes._replace(factor=nodes.factor[:, part], log_scale=nodes.log_scale[part])
        reached[part] = np.diff(some.cdf(loading, mesh), axis=1) > 1e-16
    state, panel = np.nonzero(reached)
    z = (mesh[:-1] + mesh[1:]) / 2 + (mesh[1] - mesh[0]) / 2 * _POINTS[:, None]
    terms = _FIT @ nodes.density(loading, z[:, panel], nodes.copula.log_latent(z)[:, panel], state)
    starts = np.append(0, np.cumsum(reached.sum(axis=1))) * _TERMS
    columns = (panel[:, None] * _TERMS + np.arange(_TERMS)).ravel()
    matrix = sparse.csr_array(
        (terms.T.ravel(), columns, starts), (len(reached), reached.shape[1] * _TERMS)
    )
    return matrix.toarray() if reached.mean() > 0.2 else matrix


def _read_off(profile: _Profile, member: Member, z: Floats, rows: int) -> Floats:
    """The figure at these normal scores, as rows by scores."""
    if profile.steps is not None and member.steps:
        return profile.steps[:, member.steps.edges.searchsorted(z) - 1]
    order = np.argsort(z)
    first, last = (z[order].searchsorted(end) for end in (profile.low, profile.low + profile.width))
    leaf, place = ranges(first, last)
    point = order[place]
    t = 2 * (z[point] - profile.low[leaf]) / profile.width[leaf] - 1
    values: Any = chebyshev.chebval(t, (_FIT_LEAF @ profile.values)[:, leaf], tensor=False)
    return total(profile.row[leaf] * len(z) + point, values, rows * len(z)).reshape(rows, -1)
