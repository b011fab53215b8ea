"""The sum over a portfolio's risks, which are independent given the common state."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import cast

import numpy as np

from natpar_analytic._aggregation.bins import halved
from natpar_analytic._aggregation.comonotonic import segments_of
from natpar_analytic._aggregation.convolution import SMALL_BOOK, Sum
from natpar_analytic._aggregation.discretisation import Leaf, leaf
from natpar_analytic._aggregation.factor import (
    Nodes,
    even_nodes,
    nodes_at,
    scale_count,
    sharpness,
    spreads,
)
from natpar_analytic._aggregation.lattice_tails import LatticeTails
from natpar_analytic._aggregation.member import Member, View
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.lattice import Lattice, Mixed
from natpar_analytic._numerics.special import normal_cdf

# A book that changes faster than this with the factor has it in bins, like a risk's own score.
_SHARPEST = 0.02

# The factor is followed this far, which leaves out a probability of 1e-12.
_REACH = 7.1

_MOST_ALIGNED = 30
_AROUND_A_BREAK = np.array([[-4], [-2], [-1], [0], [1], [2], [4]])  # in a risk's own spread


class PortfolioSum(Sum):
    """``moments`` gives the mean or the variance of a view."""

    def __init__(
        self,
        members: Sequence[Member],
        view: View,
        rtol: float,
        copula: Copula | None,
        moments: Callable[[View, int], Result],
    ) -> None:
        super().__init__(members, view, rtol)
        self._copula, self._moments = copula, moments
        self._loadings = np.array([member.loading for member in members])
        self._nodes: dict[int, Nodes] = {}

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = np.sum([member.amount(self.view).support for member in self.members], axis=0)
        return float(low), float(high)

    def moment(self, order: int) -> Result:
        return self._moments(self.view, order)

    def nodes(self, level: int) -> Nodes | None:
        if self._copula is not None and level not in self._nodes:
            self._nodes[level] = self._make_nodes(self._copula, level)
        return self._nodes.get(level)

    def lattice(self, window: int, level: int) -> Lattice:
        return super().lattice(window, level)._replace(in_step=len(self._close) > 0)

    def contributions(
        self, window: int, level: int, amount: float, tail: float, sign: int
    ) -> Floats:
        """Each member's mean over the ``tail`` of years in which sign · sum passes ``amount``.

        Years exactly at the amount make up the share that is missing.
        """
        lattice, found = self.lattice(window, level), []
        at = np.array([sign * amount])

        def beyond(term: Mixed) -> Floats:
            table = LatticeTails(lattice, term, 0.0, self._kinks, signed=self.signed)
            return np.array(
                [
                    table.probability(at, closed == (sign > 0), sign < 0)[0]
                    for closed in (False, True)
                ]
            )

        def share_out(members: Sequence[Member], others: Mixed) -> None:
            if len(members) > 1:
                halves = members[: len(members) // 2], members[len(members) // 2 :]
                for own, rest in (halves, halves[::-1]):
                    terms = (one.term for one in self.leaves(rest, lattice, level))
                    share_out(own, lattice.add(others, lattice.total(terms)))
                return
            term, _, excess = next(self.leaves(members, lattice, level))
            spread = term.spread * (term.start + np.arange(term.spread.shape[1])) * lattice.step
            spread[:, -1:] += excess[:, None]
            weighted = term._replace(
                atoms=term.atoms * term.values, spread=spread, lean=0 * term.lean
            )
            found.append(sign * beyond(lattice.add(weighted, others)))

        share_out(self.members, lattice.certain())
        table = self.table(window, level)
        passed, reached = (
            table.probability(at, c == (sign > 0), sign < 0)[0] for c in (False, True)
        )
        over, with_ties = np.array(found).T
        if amount == 0 and tail > passed:
            return over / tail
        if reached - passed > 1e-13:
            return (over + (with_ties - over) * (tail - passed) / (reached - passed)) / tail
        return over / passed

    @property
    def _counts(self) -> tuple[float, float]:
        return 1.0, 1.0

    @property
    def _crowding(self) -> float:
        heavy = self._copula is not None and math.isfinite(self._copula.degrees_of_freedom)
        return 1 + 20 * min(1.0, float(np.abs(self._loadings).mean()) + 0.3 * heavy)

    def _combine(self, lattice: Lattice, leaves: Iterator[Leaf]) -> tuple[Mixed, float]:
        means = []

        def terms() -> Iterator[Mixed]:
            for term, mean, _ in leaves:
                means.append(lattice.weight @ mean)
                yield term

        total = lattice.total(terms())
        return total._replace(lost=total.lost + 3e-12 * (self._copula is not None)), math.fsum(
            means
        )

    @cached_property
    def edges(self) -> dict[Member, Floats]:
        """In a small book, risks that all but follow the factor have its bins as their own."""
        edges = dict(self._own_edges)
        for member in self._close if self._binned and len(self._close) <= SMALL_BOOK else ():
            if not member.steps:
                shared = np.sort(math.copysign(1, member.loading) * self._factor_edges)
                own = edges[member]
                edges[member] = np.concatenate(
                    [own[own < shared[0]], shared, own[own > shared[-1]]]
                )
        return edges

    def _tabulate(self, lattice: Lattice, term: Mixed, mean: float, level: int) -> LatticeTails:
        table = super()._tabulate(lattice, term, mean, level)
        if not (self._binned and len(self.members) <= SMALL_BOOK) or spreads(self._loadings).any():
            return table
        edges = halved(self._factor_edges, level)
        terms = [(self.bins(m, level), m.cover(self.view), m.loading) for m in self.members]
        u = ((edges[:-1] + edges[1:]) / 2)[cast(Nodes, self.nodes(level)).source]
        segments = segments_of(terms, u, lattice.weight, self.view.sign)
        if segments is not None:
            bare = lattice.total(
                leaf(
                    bins,
                    bins.weights(self.nodes(level), loading),
                    cover,
                    self.view.sign,
                    lattice,
                    level,
                    bare=True,
                ).term
                for bins, cover, loading in terms
            )
            table.split(
                LatticeTails(
                    lattice, lattice.less(term, bare), mean, np.zeros(1), signed=self.signed
                ),
                segments,
            )
        return table

    @cached_property
    def _binned(self) -> bool:
        return self._copula is not None and sharpness(self._copula, self._loadings) < _SHARPEST

    @cached_property
    def _close(self) -> list[Member]:
        return [m for m in self._own_edges if spreads(np.array(m.loading)) < 0.1]

    @cached_property
    def _factor_edges(self) -> Floats:
        """Bins of the factor that end wherever a close risk's figure may jump.

        Risks that move as one add up their moves, so a bin holds one of their own bins in all.
        Wider ones would leave a ripple that the lattice does not smooth.
        """
        close = self._close[:_MOST_ALIGNED]
        breaks, own_edges = [np.array([-_REACH, _REACH])], []
        for member in close:
            sign, own = math.copysign(1, member.loading), float(spreads(np.array(member.loading)))
            breaks.append(sign * (member.breaks + own * _AROUND_A_BREAK).ravel())
            own_edges.append(np.sort(sign * self._own_edges[member]))
        exact = np.unique(clip(np.concatenate(breaks), -_REACH, _REACH))
        exact = np.union1d(exact[:: len(exact) // 200 + 1], _REACH)
        u = np.unique(clip(np.concatenate([exact, *own_edges]), -_REACH, _REACH))
        passed = sum(np.interp(u, z, np.arange(len(z))) for z in own_edges) * np.ones(len(u))
        passed = passed * min(0.7, 200 / (passed[-1] - passed[0] + 1)) + 1.5 * u
        edges = [exact]
        for low, high in pairwise(np.interp(exact, u, passed)):
            edges.append(
                np.interp(np.linspace(low, high, math.ceil(high - low) + 1)[1:-1], passed, u)
            )
        return np.unique(np.concatenate(edges))

    def _make_nodes(self, copula: Copula, level: int) -> Nodes:
        fineness = (1.0, 1.05, 1.12, 1.28, 1.47, 1.7, 1.95, 2.25, 2.6)[level]
        if not self._binned:
            return even_nodes(copula, self._loadings, fineness, _REACH)
        scales = scale_count(self._loadings, fineness)
        edges = halved(self._factor_edges, level)
        weight = np.diff(normal_cdf(edges))
        return nodes_at(copula, np.array([edges[:-1], edges[1:]]), weight / weight.sum(), scales)
