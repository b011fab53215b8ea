"""A payout that is still random given the site's normal score, which is what a copula ties.

That is so of a design on a proxy, and of one on several indices. A book asks the same of either.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from natpar_analytic._aggregation.factor import REACH
from natpar_analytic._aggregation.meshes import graded, halved, overlaps, values_at
from natpar_analytic._engine.condensation import condensed
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.nested import inner_rtol
from natpar_analytic._engine.conditional.normal import ConditionalNormal, with_masses
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.expectation import average, payout_itself
from natpar_analytic._engine.partition import ChangeOfVariable, Partition, PointMasses, X, Z
from natpar_analytic._engine.quantiles import quantile
from natpar_analytic._engine.several.contract import SeveralIndicesEngine
from natpar_analytic._engine.several.payout_table import LEAST_SD, PayoutTable
from natpar_analytic._errors import InputError
from natpar_analytic._model.hazard import NormalHazard
from natpar_analytic._model.payout import LEVEL, SLOPE
from natpar_analytic._model.vulnerability import NO_DAMAGE
from natpar_analytic._numerics.arrays import TINY, Floats, Indices, clip, ranges
from natpar_analytic._numerics.quadrature import total

# At the first level, a bin spans at most this much of a proxy's score, and this share of the
# payouts that come within so many standard deviations.
_WIDEST, _OF_THE_PAYOUT, _USUAL = 0.4, 1 / 24, 4.0

# States with less than this share of their bin, or of all years, are dropped.
FAINT, _NEVER = 1e-15, 1e-19

# The finest tolerance of a table of the payout, which costs a cubature for each of its entries.
_TABLE_RTOL = 1e-6

# Gauss's rule of three points, for the mean over a bin of the site's score.
_ACROSS, _SHARES = 0.5 + math.sqrt(0.15) * np.array([[-1], [0], [1]]), np.array([5, 8, 5]) / 18


class PaidBins(NamedTuple):
    """Parts of states: the ``state`` of each, and its ``share``, ``paid`` and ``skew``.

    The last two are as in `Bins`.
    """

    state: Indices
    share: Floats
    paid: Floats
    skew: Floats


class RandomPayout(ABC):
    """A contract's payout, given the site's score."""

    # No integral over it is worth a finer tolerance than this.
    rtol = 0.0

    @property
    @abstractmethod
    def flats(self) -> Floats:
        """The payouts at which its distribution may jump."""

    @property
    @abstractmethod
    def cells(self) -> int:
        """About how many cells each row of a `partition` has."""

    @abstractmethod
    def mean(self, score: Floats, rtol: float) -> Floats:
        """The mean at each of these flat scores."""

    @abstractmethod
    def partition(self, score: Floats) -> Partition:
        """What may be paid and with what chance, in a row for each of these flat scores."""

    @abstractmethod
    def below(self, target: Floats, score: Floats, *, closed: bool, complement: bool) -> Floats:
        """P(P < target) at each score, with the options of `Distribution.probability` for −P."""

    @abstractmethod
    def in_bins(
        self, edges: Floats, place: Indices, mass: Floats, level: int, grade: bool
    ) -> PaidBins:
        """States as many each, over bins of the payout that are halved ``level`` times.

        Each state has a ``mass``, and a ``place`` among the bins between these ``edges`` of the
        site's score. With ``grade``, the payout's bins are `graded`.
        """

    def relative_error(self, chance: Floats) -> Floats:
        """The share of each of these probabilities by which its own errors may move it."""
        return np.zeros(chance.shape)

    @property
    def mean_error(self) -> float:
        """The relative error of `mean`, beyond the tolerance that is asked."""
        return 0.0


class ProxyPayout(RandomPayout):
    """A payout on one proxy, whose score given the site's is normal."""

    def __init__(self, contract: ContractEngine) -> None:
        assert contract.risk.proxy is not None
        self._contract, self._reading = contract, ConditionalNormal(contract.risk.proxy)

    @property
    def flats(self) -> Floats:
        paid, _ = self._contract.partition.paid()
        return np.unique(paid[0, paid[0] == paid[1]])

    @property
    def cells(self) -> int:
        return len(self._readings.panel)

    def mean(self, score: Floats, rtol: float) -> Floats:
        return np.asarray(average(self.partition(score), payout_itself, inner_rtol(rtol)).value)

    def partition(self, score: Floats) -> Partition:
        return self._reading.partition(self._readings, score)

    def below(self, target: Floats, score: Floats, *, closed: bool, complement: bool) -> Floats:
        """That happens on intervals of the proxy's score, whose probabilities are normal ones."""
        target, row = np.unique(target, return_inverse=True)
        cells, _ = NO_LOSS.exceedance(
            self._contract.partition, -target, closed=closed, complement=complement
        )
        spans = np.flatnonzero(cells.panel >= cells.masses.count)
        cells = cells.take(spans[np.argsort(cells.row[spans])])
        state, cell = ranges(*cells.row.searchsorted([row, row + 1]))
        return total(state, self._reading.between(cells.at(Z)[:, cell], score[state]), len(score))

    def in_bins(
        self, edges: Floats, place: Indices, mass: Floats, level: int, grade: bool
    ) -> PaidBins:
        cells, reading = self._contract.partition, self._reading
        ends, edges = np.array([edges[:-1], edges[1:]]), halved(self._first_edges(grade), level)
        shares = reading.bin_probabilities(edges, ends)[place]
        state, own = _worth_keeping(shares, mass)

        # A close tie reaches only a part of the proxy's bin.
        near = reading.within(_USUAL, ends[:, place[state]])
        low, high = clip(near, edges[own], edges[own + 1])
        apart = high <= low
        low, high = np.where(apart, edges[own], low), np.where(apart, edges[own + 1], high)
        cell, held = overlaps(cells, edges)
        owner = np.zeros(len(edges) - 1, dtype=np.intp)
        owner[held] = cell
        _, _, paid = values_at(cells, owner[own], np.array([low, (low + high) / 2, high]))
        # Across a bin the score's density slopes, and the payout bends. Without both, the curve of
        # a payout would be straight from edge to edge, a ripple that extrapolation cannot remove.
        site, rise = reading.rho * ends[:, place[state]], paid[2] - paid[0]
        variance = reading.sd**2 + (site[1] - site[0]) ** 2 / 12 + TINY
        slope = (high - low) * (site.mean(axis=0) - (low + high) / 2) / variance
        bend = (4 * paid[1] - 2 * (paid[0] + paid[2])) / np.where(rise, rise, math.inf)
        skew = clip(-np.sign(rise) * (slope / 2 + bend), -1.0, 1.0)
        return PaidBins(state, shares[state, own], paid[:: -1 if reading.rho < 0 else 1], skew)

    @cached_property
    def _readings(self) -> Partition:
        """The states of the proxy and what each pays, with a point mass for each flat payout."""
        states = self._contract.coarse_partition
        assert states is not None
        return condensed(states, []) if self._reading.sd else states

    def _first_edges(self, grade: bool) -> Floats:
        """The first level's bins of the proxy's score. A flat stretch of the payout is one bin."""
        cells = self._contract.partition
        spans = cells.take(np.flatnonzero(cells.panel >= cells.masses.count))
        (low, high), (paid, _) = clip(spans.at(Z), -REACH, REACH), spans.paid()
        usual = paid[:, np.minimum(np.abs(low), np.abs(high)) < _USUAL]
        rise = np.abs(paid[1] - paid[0]) / (np.ptp(usual) or math.inf)
        count = np.maximum((high - low) / _WIDEST, np.minimum(rise, 1.0) / _OF_THE_PAYOUT)
        count = np.where((spans.line[SLOPE] != 0) & (paid[0] != paid[1]), np.ceil(count), 1)
        parts = (np.linspace(*each) for each in zip(low, high, count.astype(int) + 1, strict=True))
        edges, breaks = np.unique(np.concatenate(list(parts))), np.union1d(low, high)
        return graded(edges, breaks, np.isin(breaks[:-1], low[paid[0] != paid[1]]) & grade)


class TabulatedPayout(RandomPayout):
    """A payout on several indices, which is read from a `PayoutTable`."""

    def __init__(self, contract: SeveralIndicesEngine) -> None:
        self._contract, self._payout = contract, contract.payout._engine.distribution
        self.tolerance = max(contract.rtol, _TABLE_RTOL)
        self.rtol = self.tolerance / 30

    @cached_property
    def usual(self) -> float:
        """A usual payout, among those above zero."""
        return self.passed_by(2 / 3) or 1.0

    def passed_by(self, share: float) -> float:
        """The payout that is passed by this share of those above zero."""
        payout = self._payout
        chance = payout.probability(np.zeros(1), payout.rtol).value
        return (
            float(quantile(payout, share * chance, upper=True).value[0]) if chance > TINY else 0.0
        )

    def require_spread(self, purpose: str) -> None:
        """Refuse indices that all but decide the site's hazard, for they leave no smooth table."""
        contract = self._contract
        if (sd := contract.cubature.loadings[-1, -1]) < LEAST_SD:
            raise InputError(
                f"{purpose} needs the payout given the site's hazard, which cannot be tabulated: "
                f"{' and '.join(contract.design.readings)} together have a correlation of "
                f"{math.sqrt(1 - sd * sd):.4g} with it, and the most is "
                f"{math.sqrt(1 - LEAST_SD**2):.3f}. Lower their rho, or write the contract on a "
                "SeasonTable or an EventTable of simulated rows"
            )

    @property
    def flats(self) -> Floats:
        return self._table.levels

    @property
    def cells(self) -> int:
        return len(self._table.atoms) + len(self._table.edges)

    def mean(self, score: Floats, rtol: float) -> Floats:
        return self._table.mean(score)

    def partition(self, score: Floats) -> Partition:
        """Its variable of integration is the payout itself."""
        table = self._table
        atoms, edges = table.atoms, table.edges
        ends = np.zeros((4, 2, len(atoms) + len(edges) - 1))
        ends[Z] = ends[X] = np.append(atoms, edges[:-1]), np.append(atoms, edges[1:])
        distinct, kind = np.unique(score, return_inverse=True)
        densities = table.densities(distinct)

        def density(paid: Floats, kind: Indices) -> Floats:
            panel, _ = densities.locate(paid[len(paid) // 2])
            place = 2 * (paid - edges[panel]) / densities.widths[panel] - 1
            return densities.at(panel, place, kind)

        panel = np.flatnonzero(np.append(atoms == atoms, densities.coefficients.any(axis=(0, 2))))
        line = np.zeros((3, len(panel)))
        line[LEVEL, : len(atoms)], line[SLOPE, len(atoms) :] = atoms, 1.0
        cells = Partition(
            *(NormalHazard(0.0, 1.0), NO_DAMAGE, X, ends, np.zeros(ends.shape[2])),
            *(PointMasses.exact(np.ones(len(atoms))), panel, 0 * panel, line, 1),
            ChangeOfVariable(density, kind=kind),
        ).repeat(len(score))
        masses = table.masses(distinct)[:, kind].ravel()
        return with_masses(cells, masses, 0 * masses)

    def below(self, target: Floats, score: Floats, *, closed: bool, complement: bool) -> Floats:
        table = self._table
        distinct, kind = np.unique(score, return_inverse=True)
        tails, masses = table.tails(distinct), table.masses(distinct)
        above = tails.at(*tails.locate(target), kind)
        passed = table.atoms.searchsorted(target, "right" if closed else "left")
        none = np.zeros((1, len(distinct)))
        if complement:
            chance = above + np.vstack([np.cumsum(masses[::-1], axis=0)[::-1], none])[passed, kind]
        else:
            whole = tails.at_points(slice(1))[0, 0]
            chance = (whole[kind] - above) * (target > table.edges[0])
            chance += np.vstack([none, np.cumsum(masses, axis=0)])[passed, kind]
        return chance

    def in_bins(
        self, edges: Floats, place: Indices, mass: Floats, level: int, grade: bool
    ) -> PaidBins:
        table, score = self._table, edges[:-1] + np.diff(edges) * _ACROSS
        mean = np.kron(_SHARES, np.eye(len(edges) - 1))
        tails, masses = table.tails(score.ravel()).combined(mean), table.masses(score.ravel())
        points = halved(self._first_edges(grade), level + 1)
        panel, along = tails.locate(points)
        above = tails.at(panel[:, None], along[:, None], np.arange(len(mean)))
        halves = -np.diff(above, axis=0)
        within = halves[::2] + halves[1::2]
        skew = 2 * (halves[::2] - halves[1::2]) / (np.abs(within) + FAINT)
        shares = np.maximum(np.vstack([masses @ mean.T, within]), 0.0).T
        shares /= shares.sum(axis=1, keepdims=True)
        state, own = _worth_keeping(shares[place], mass)
        paid = np.hstack([[table.atoms] * 3, [points[:-1:2], points[1::2], points[2::2]]])
        skew = np.vstack([np.zeros((len(masses), len(mean))), clip(skew, -1.0, 1.0)])
        return PaidBins(state, shares[place[state], own], paid[:, own], skew[own, place[state]])

    def relative_error(self, chance: Floats) -> Floats:
        return self._table.relative_error(chance)

    @property
    def mean_error(self) -> float:
        return self._table.mean_error

    @cached_property
    def _table(self) -> PayoutTable:
        self.require_spread("The covariance of the year's largest amounts")
        return PayoutTable(self._contract.cubature, self._payout, self.usual, self.tolerance)

    def _first_edges(self, grade: bool) -> Floats:
        """Bins of the payout that end at its levels, and widen in a tail that has no cap."""
        edges, unit = self._table.edges, self.passed_by(0.02) or 1.0
        breaks = np.unique(clip(np.append(self._table.levels, edges[-1]), edges[0], edges[-1]))
        ends = np.arcsinh(breaks / unit)
        counts = np.ceil(np.diff(ends) / _OF_THE_PAYOUT / np.sqrt(1 + ends[1:] ** 2)).astype(int)
        inner = (np.linspace(*each)[1:-1] for each in zip(ends, ends[1:], counts + 1, strict=False))
        edges = np.union1d(breaks, unit * np.sinh(np.concatenate(list(inner))))
        # The table's own panels are graded wherever the density is singular.
        return np.union1d(edges, self._table.edges) if grade else edges


def random_payout(contract: ContractEngine) -> RandomPayout | None:
    """The contract's payout given the site's score, or None if that decides it."""
    if isinstance(contract, SeveralIndicesEngine):
        return TabulatedPayout(contract)
    return ProxyPayout(contract) if contract.risk.proxy else None


def _worth_keeping(shares: Floats, mass: Floats) -> tuple[Indices, ...]:
    return np.nonzero((shares > FAINT) & (shares * mass[:, None] > _NEVER))
