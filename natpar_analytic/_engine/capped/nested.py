"""The basis of a capped design where damage is uncertain, or the design reads a proxy.

The nested losses average their inner loss as ever. They need only be told where the basis bends,
and how far it reaches.
"""

import math
from typing import cast

import numpy as np

from natpar_analytic._engine.capped.amount import CappedAmount
from natpar_analytic._engine.capped.given_damage import (
    CappedFixedLoss,
    CappedGivenDamage,
    CappedRandomLoss,
)
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.given_hazard import LossGivenHazard, mended
from natpar_analytic._engine.conditional.given_proxy import LossGivenProxy
from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss, LossGivenDamage
from natpar_analytic._engine.conditional.nested import (
    NestedLoss,
    damage_inside,
    inner_rtol,
    score_of,
)
from natpar_analytic._engine.expectation import Kernel, State, average
from natpar_analytic._engine.partition import Partition
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.terms import GROUND_UP
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

# E[Y] and E[P], for a covariance.
Means = tuple[float, float] | None


class _CappedNested(CappedAmount, NestedLoss):
    ground: NestedLoss

    def breakpoints(self, partition: Partition) -> Floats:
        losses = np.append(self.ground.indemnity_breakpoints, partition.paid()[0])
        return np.append(self.plain.breakpoints(partition), self.levels_of(losses))

    def _basis_range(self, partition: Partition) -> tuple[Floats, Floats]:
        least, most = super()._basis_range(partition)
        return (least - math.inf, most + math.inf) if self.means else (least, np.maximum(most, 0))


class CappedGivenHazard(_CappedNested, LossGivenHazard):
    """`LossGivenHazard` for the ``inner`` loss of a capped design on this ``risk``."""

    def __init__(self, inner: CappedGivenDamage, risk: RiskEngine) -> None:
        self.plain = NO_LOSS if inner.plain is NO_LOSS else risk.loss_given_hazard
        self.ground, self.means = risk.under(GROUND_UP).loss_given_hazard, inner.means
        self._given_damage = inner
        super().__init__(cast(LossGivenDamage, inner), risk.site_states, risk.exposure, risk.rtol)
        self.kinks = self.plain.kinks

    def prepare(self, partition: Partition) -> Partition:
        return self.cut_at_cap(super().prepare(partition))

    def moment_kernel(
        self, partition: Partition, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Partition, Kernel]:
        """As `CappedGivenDamage.moment_kernel`."""
        for level in bounds.levels:
            partition = self.cut(partition, level)
        partition = self.cut_at_cap(partition)
        damaged, inside = partition.damaged(), damage_inside(partition)

        def moment_given_state(state: State, cell: Indices) -> Values:
            state = state._replace(damage=inside(state.damage, cell)).where(damaged[cell])
            return self.moment_given(state, shape, bounds.take(partition.row[cell]), rtol)

        return partition, moment_given_state

    def probability_given(
        self, state: State, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Floats, Floats]:
        if self._vulnerability.is_uncertain:
            return super().probability_given(state, level, closed=closed, complement=complement)
        return self._given_damage.probability_given(self._known(state), level, closed, complement)

    def moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        if self._vulnerability.is_uncertain:
            return super().moment_given(state, shape, bounds, rtol)
        return self.inner.moment_given(self._known(state), shape, bounds, rtol)

    def probability_over(
        self,
        payouts: Partition,
        state: State,
        level: Floats,
        rtol: float,
        known: float,
        **sides: bool,
    ) -> Result:
        payouts = payouts.cut_at_basis(self.turns(level), 0 * level)
        return super().probability_over(payouts, state, level, rtol, known, **sides)

    def mean_over(self, payouts: Partition, state: State, rtol: float) -> Result:
        """The mean in each of these flat states, over an amount that is still random."""
        zero, typical = np.zeros(payouts.rows), self.typical * self._known(state).damage
        payouts = payouts.cut_at_basis([*self.bends, *[typical] * self.sharp], zero)

        def mean_given_both(reading: State, cell: Indices) -> Values:
            both = state.take(payouts.row[cell])._replace(payout=reading.payout)
            return self.moment_given(both, 1, ClipBounds(zero[:1]), rtol)

        return average(payouts, mean_given_both, inner_rtol(rtol))

    def _known(self, state: State) -> State:
        """At the mean damage ratio, times the factor by which a tied exposure has moved."""
        tilt = self._exposure.tilt(score_of(state) * (state.damage > 0))
        return state._replace(damage=self._damage_moments(state)[0] * tilt)

    def inner_probability(self, state: State, level: Floats, rtol: float, **sides: bool) -> Result:
        inner, quadrature = self._given_damage, super().inner_probability
        if self.sharp:
            return quadrature(state, level, rtol, **sides)

        def probability(given: State, which: Indices) -> Values:
            return inner.probability_given(given, level[which], **sides)

        found, usable = self._smooth_average(state, probability, [level], rtol)
        return mended(found, usable, lambda i: quadrature(state.take(i), level[i], rtol, **sides))


class CappedGivenProxy(_CappedNested, LossGivenProxy):
    """`LossGivenProxy` for a capped design, with the arguments of `capped_given_site`."""

    knows_damage = False

    def __init__(
        self, risk: RiskEngine, proxy: Proxy, rtol: float, *, owed: bool, means: Means = None
    ) -> None:
        self.at_site = capped_given_site(risk, owed=owed, means=means)
        inner, site = self.at_site, risk.site_states
        self.plain = LossGivenProxy(inner.plain, site, proxy, rtol) if owed else NO_LOSS
        self.ground, self.means = LossGivenProxy(inner.ground, site, proxy, rtol), means
        super().__init__(inner, site, proxy, rtol)

    def prepare(self, partition: Partition) -> Partition:
        return self.cut_at_cap(super().prepare(partition))

    def extremes(self, partition: Partition, paid: Floats) -> Floats:
        """Any amount may meet any of the site's losses, between which there may be gaps."""

        def of_cells(loss: ConditionalLoss) -> tuple[Floats, Floats]:
            low, high = loss.reach(self._site)
            return low.min(axis=0), high.max(axis=0)

        amounts = np.array([[paid.max()], [paid.min()]])
        site = self.at_site
        least, most = self.extremes_between(of_cells(site.ground), of_cells(site.plain), amounts)
        return np.array([np.full(paid.shape, end) for end in (least.min(), most.max())])


def capped_given_damage(risk: RiskEngine, *, owed: bool, means: Means = None) -> CappedGivenDamage:
    """The basis given the damage ratio, or if nothing is ``owed``, minus the payout."""
    ground = risk.under(GROUND_UP).loss_given_damage
    kind = CappedFixedLoss if ground.is_certain else CappedRandomLoss
    return kind(risk.loss_given_damage if owed else NO_LOSS, ground, means)


def capped_given_site(
    risk: RiskEngine, *, owed: bool, means: Means = None
) -> CappedGivenDamage | CappedGivenHazard:
    """The same given the site's state."""
    inner = capped_given_damage(risk, owed=owed, means=means)
    return CappedGivenHazard(inner, risk) if risk.is_uncertain else inner


def capped_given_reading(risk: RiskEngine, *, owed: bool, means: Means = None) -> CappedAmount:
    """The same given what a design reads, as `RiskEngine.loss_given_reading`."""
    if risk.proxy is None:
        return capped_given_site(risk, owed=owed, means=means)
    return CappedGivenProxy(risk, risk.proxy, risk.rtol, owed=owed, means=means)
