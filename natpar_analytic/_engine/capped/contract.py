"""A contract whose payout is capped at the loss, as the engine sees it."""

import math
from functools import cached_property

import numpy as np

from natpar_analytic._engine.basis import Basis
from natpar_analytic._engine.capped.basis import CappedBasis, PlainAboveZero
from natpar_analytic._engine.capped.nested import Means, capped_given_reading
from natpar_analytic._engine.capped.several import CappedSeveralBasis, CappedSite, capped_site
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.contract import LEAST_COVARIANCE, ContractEngine
from natpar_analytic._engine.distribution import Negated
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import D, Partition
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.contract import SeveralIndicesEngine
from natpar_analytic._model.design import Design
from natpar_analytic._model.payout import LEVEL
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result


class CappedListEngine(ContractEngine):
    """For states that are a list, each with a known loss and so with a payout of its own."""

    def __init__(self, uncapped: ContractEngine, design: Design) -> None:
        super().__init__(uncapped.risk, design)
        self._uncapped = uncapped

    @property
    def uncapped(self) -> ContractEngine:
        return self._uncapped

    @cached_property
    def partition(self) -> Partition:
        return self._capped(self.uncapped.partition)

    def paying(self, states: Partition) -> Partition:
        return self._capped(self.uncapped.paying(states))

    @property
    def _far_payouts(self) -> None:
        return None

    def _capped(self, states: Partition) -> Partition:
        line, loss = states.line.copy(), self.risk.exposure.mean_value * states.at(D)[0]
        binds = loss <= states.paid()[0][0]
        line[:, binds], line[LEVEL, binds] = 0.0, loss[binds]
        return states._replace(line=line)


class CappedEngine(ContractEngine):
    """For any other risk. Its `partition` pays the design's amount, before the cap."""

    is_capped = True

    def __init__(self, uncapped: ContractEngine, design: Design) -> None:
        super().__init__(uncapped.risk, design)
        self._uncapped, self.rtol = uncapped, uncapped.rtol
        self.reads_several = uncapped.reads_several

    @property
    def uncapped(self) -> ContractEngine:
        return self._uncapped

    @cached_property
    def partition(self) -> Partition:
        return self.uncapped.partition

    def paying(self, states: Partition) -> Partition:
        return self.uncapped.paying(states)

    @property
    def paid_levels(self) -> Floats:
        return self.uncapped.paid_levels

    @cached_property
    def basis(self) -> Law:
        plain = self.uncapped.basis._engine.distribution
        return Law(PlainAboveZero(self._basis, plain), "basis", signed=True)

    @cached_property
    def payout(self) -> Law:
        return Law(Negated(self._amount(self.risk, owed=False)), "payout")

    def mean_of(self, shape: Shape, bounds: ClipBounds, known: float = 0.0) -> Result:
        if bounds.floor is not None and (bounds.floor >= 0).all():
            return self.uncapped.mean_of(shape, bounds, known)
        return self._mean_of(self._basis, shape, bounds, known)

    @cached_property
    def covariance(self) -> Result:
        """The mean of (Y − E[Y]) · (P − E[P]), which is piecewise quadratic in the loss."""
        y, p = self.indemnity._engine.mean, self.payout._engine.mean
        if math.isfinite(self.risk.loss_given_damage.tail_index):
            self.payout._engine.variance  # noqa: B018 (it refuses two tails that are both heavy)
        product = self._amount(self.risk, owed=True, means=(y.value, p.value))
        least = LEAST_COVARIANCE * y.value * p.value
        value, error, size = self._mean_of(product, 1, ClipBounds(np.zeros(1)), least).item()
        return Result(value, error + y.error * p.error, size + least)

    @cached_property
    def _basis(self) -> Basis | CappedSeveralBasis:
        return self._amount(self.risk, owed=True)

    def _amount(
        self, risk: RiskEngine, *, owed: bool, means: Means = None
    ) -> Basis | CappedSeveralBasis:
        """The basis on this risk, whose terms may be other ones. See `capped_given_damage`."""
        plain = self.uncapped
        if isinstance(plain, SeveralIndicesEngine):
            site = (
                CappedSite(risk, plain.site.sd, self.rtol, owed=owed, means=means)
                if means
                else capped_site(risk, plain.site.sd, self.rtol, owed=owed)
            )
            return CappedSeveralBasis(plain.cubature, site, self.rtol)
        if means:
            loss = capped_given_reading(risk, owed=owed, means=means)
        else:
            loss = risk.kept((CappedBasis, owed), lambda: capped_given_reading(risk, owed=owed))
        far = plain.payouts if risk.has_curve else None
        return CappedBasis(plain.partition, loss, self.rtol, far, plain.coarse_partition)

    def _mean_of(
        self, amount: Basis | CappedSeveralBasis, shape: Shape, bounds: ClipBounds, known: float
    ) -> Result:
        if isinstance(amount, Basis):
            return amount.loss.moment(amount.cells, shape, bounds, self.rtol, known)
        return amount.mean_of(shape, bounds, self.rtol, known)

    def _chance_of(self, paid: bool, owed: bool) -> Result:
        if owed:  # there is a loss, so the cap leaves some of any payout
            return self.uncapped.joint(paid=paid, owed=True)
        # A cover of the whole of each loss above the attachment is overpaid in just these seasons.
        whole = self.risk.under(Layer(self.risk.terms.attachment, franchise=True))
        amount = self._amount(whole, owed=True)
        alarms = amount.probability(np.zeros(1), self.rtol, closed=True, complement=True).item()
        if paid:
            return alarms
        none = self.indemnity._engine.distribution.probability(
            np.zeros(1), self.rtol, complement=True
        )
        return none.item().plus(alarms._replace(value=-alarms.value))
