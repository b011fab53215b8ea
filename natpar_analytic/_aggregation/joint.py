"""Averages over the common factor of what all the risks' figures make together, to many digits.

Each risk's figure given the factor comes from its `Profile`. A risk that follows the factor exactly
has no density given it, and is read off at the factor's own score.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from natpar_analytic._aggregation.factor import (
    REACH,
    Nodes,
    even_nodes,
    nodes_at,
    scale_count,
    spreads,
)
from natpar_analytic._aggregation.member import Member
from natpar_analytic._aggregation.profile import TERMS, Profile, density_series, score_mesh
from natpar_analytic._engine.expectation import Kernel
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.special import normal_density

# A risk with less of its own than this is taken to follow the factor, and that counts as error.
_LEAST_SPREAD = 4e-3

# The engine's tolerance for a risk's figure.
_RTOL = 1e-11

_LEVELS = 6
_MOST_TERMS = 40_000_000  # of the densities' series, which sets the memory

# Given a member and a mesh: cells and a kernel for each row of a figure.
Question = Callable[[Member, Floats], tuple[Partition, Kernel]]

# Given the states' weights and each member's figure in them (rows by states): results by rows.
Combine = Callable[[Floats, Iterator[Floats]], Floats]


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
        self._spread = float(own[~self._rigid].min(initial=1.0))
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
        rtol: float = 0.0,
    ) -> Result:
        """The combination, with an error within what is ``allowed`` for its value, if possible.

        With ``together``, ``combine`` sees all rows at once. Each risk's figure need be no more
        accurate than ``rtol``.
        """
        at_level = partial(self._at_level, question, rows, combine, together, max(rtol, _RTOL))
        value = at_level(0)
        for level in range(1, _LEVELS):
            last, value = value, at_level(level)
            error = np.abs(value - last)
            if (error <= allowed(value)).all() or self._terms(level + 1) > _MOST_TERMS:
                break
        return Result(value, error + self.neglect * np.abs(value), np.abs(value))

    def _mesh(self, level: int) -> Floats:
        return score_mesh(self._copula, self._spread, level)

    def _even_nodes(self, level: int) -> Nodes:
        return even_nodes(self._copula, self._loadings, _fineness(level))

    def _terms(self, level: int) -> float:
        states = len(self._nodes(level).weight) if len(self._loadings) else 0
        return states * TERMS * min(len(self._mesh(level)), 12 * 1.3**level)

    def _even_series(self, level: int, loading: float) -> Any:
        return density_series(self._nodes(level), loading, self._mesh(level))

    def _at_level(
        self,
        question: Question,
        rows: int,
        combine: Combine,
        together: bool,
        rtol: float,
        level: int,
    ) -> Floats:
        mesh = self._mesh(level)
        profiles = (Profile.of(m, *question(m, mesh), rows, rtol) for m in self.members)
        if not self._rigid.any():
            nodes, series = self._nodes(level), partial(self._series, level)
            return combine(nodes.weight, (each.given(nodes, mesh, series) for each in profiles))
        return self._on_the_factor(level, list(profiles), rows, combine, together)

    def _on_the_factor(
        self, level: int, profiles: list[Profile], rows: int, combine: Combine, together: bool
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
                    level, [p.take(half) for p in profiles], len(half), combine, False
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
        series = lru_cache(None)(lambda loading: density_series(nodes, loading, mesh))
        figures = (
            profile.at(math.copysign(1, profile.member.loading) * u)[:, nodes.source]
            if rigid
            else profile.given(nodes, mesh, series)
            for profile, rigid in zip(profiles, self._rigid, strict=True)
        )
        return combine(nodes.weight, figures)


def _fineness(level: int) -> float:
    return 1.45 * 1.3**level


@lru_cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    points, weights = special.roots_legendre(count)
    return (points + 1) / 2, weights / 2
