"""A contract as the engine sees it: a risk's states, and what a design pays in each."""

import math
from functools import cached_property

import numpy as np

from natpar_analytic._engine.basis import Basis
from natpar_analytic._engine.basis_measures import UNDEFINED
from natpar_analytic._engine.conditional import formulas
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.distribution import Negated
from natpar_analytic._engine.expectation import State, average
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import Partition
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._model.design import Design
from natpar_analytic._model.payout import Payouts
from natpar_analytic._model.penalty import Shape
from natpar_analytic._numerics.arrays import TIE, TINY, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

# Where either amount hardly varies, the covariance is judged against this share of E[Y]·E[P].
LEAST_COVARIANCE = 1e-3


class ContractEngine:
    """The work behind a `Contract`, for a design that has a number for each parameter.

    Attributes
    ----------
    risk, on
        The risk with the one index that the design reads, and whether that is as "damage" or as the
        "index" itself.
    rtol
        The relative tolerance of its figures.
    """

    # Whether it reads several modelled indices, so that no `Partition` holds its states.
    reads_several = False

    # Whether the payout is capped at a loss that the states do not list, so that what its
    # `partition` pays is only the design's amount.
    is_capped = False

    def __init__(self, risk: RiskEngine, design: Design) -> None:
        self.risk, self.design, self.rtol = risk, design, risk.rtol
        self.on = "damage" if design.on == "damage" else "index"
        self._joint: dict[tuple[bool, bool], Result] = {}

    @property
    def uncapped(self) -> "ContractEngine":
        """The same contract without `Design.capped_at_loss`."""
        return self

    @property
    def indemnity(self) -> Law:
        """The distribution of the indemnity Y, which is the risk's."""
        return self.risk.indemnity

    @cached_property
    def basis(self) -> Law:
        """The distribution of B = Y − P."""
        return Law(self.basis_distribution, "basis", signed=True)

    @cached_property
    def payout(self) -> Law:
        """The distribution of the payout P."""
        return Law(Negated(self._basis_of(NO_LOSS)), "payout")

    @cached_property
    def payouts(self) -> Payouts:
        """The design's payout, as a piecewise-linear function of its reading."""
        return self.design.payouts(self.design.vector()[None])

    @cached_property
    def partition(self) -> Partition:
        """The states in one row, cut at the knots of the payout and paying it."""
        return self.risk.partition(self.on, self.payouts)

    @cached_property
    def coarse_partition(self) -> Partition | None:
        """The same without the damage curve's breaks, if the design reads a proxy."""
        return self.risk.partition(self.on, self.payouts, coarse=True) if self.risk.proxy else None

    @property
    def paid_levels(self) -> Floats:
        """Ascending payouts: the extremes, and each one that may have a chance of its own."""
        return np.unique(self.partition.paid()[0])

    def paying(self, states: Partition) -> Partition:
        """Any one row of states along the design's reading, cut at its knots and paying it."""
        states = states.cut_at_knots(self.payouts.knots)
        return states.paying(self.payouts, self.risk.unreached_readings(self.on))

    def mean_of(self, shape: Shape, bounds: ClipBounds, known: float = 0.0) -> Result:
        """`ConditionalLoss.moment` of the basis, for one row of bounds."""
        basis = self.basis_distribution
        return basis.loss.moment(basis.cells, shape, bounds, self.rtol, known)

    @cached_property
    def basis_distribution(self) -> Basis:
        """What computes the probabilities and moments of `basis`."""
        return self._basis_of(self.risk.loss_given_reading)

    @cached_property
    def covariance(self) -> Result:
        """Cov(Y, P): the expectation of `formulas.covariance`."""
        y, p = self.indemnity._engine.mean, self.payout._engine.mean
        if math.isinf(p.value):
            return UNDEFINED
        partition, loss = self.basis_distribution.cells, self.risk.loss_given_reading
        damaged, rtol = loss.damaged(partition), self.risk.rtol

        def covariance_given_state(state: State, cell: Indices) -> Values:
            if slack := state.slack:  # the mean indemnity is only one factor of the term
                known = slack.known / (state.payout + p.value + TINY)
                state = state._replace(slack=slack._replace(weight=np.zeros(1), known=known))
            aal = loss.mean_given(state.where(damaged[cell]), rtol)
            return formulas.covariance(aal, state.payout, y.value, p.value)

        least = LEAST_COVARIANCE * y.value * p.value
        result = average(partition, covariance_given_state, rtol, growth=1, known=least)
        value, error, size = result.item()
        return Result(value, error + y.error * p.error, size + least)

    def joint(self, *, paid: bool, owed: bool) -> Result:
        """The probability that the payout and the indemnity are, or are not, above zero."""
        if (paid, owed) not in self._joint:
            self._joint[paid, owed] = self._chance_of(paid, owed)
        return self._joint[paid, owed]

    def _basis_of(self, loss: ConditionalLoss) -> Basis:
        return Basis(self.partition, loss, self.rtol, self._far_payouts, self.coarse_partition)

    @property
    def _far_payouts(self) -> Payouts | None:
        """What is paid beyond the states, where a hazard has no bound."""
        return self.payouts

    def _chance_of(self, paid: bool, owed: bool) -> Result:
        partition = self.basis_distribution.cells
        amount, terms = partition.paid()
        pays = amount.sum(axis=0) > TIE * terms.sum(axis=0)
        partition = partition.take(np.flatnonzero(pays == paid))
        partition = partition._replace(line=np.zeros_like(partition.line))
        partition, kernel = self.risk.loss_given_reading.exceedance(
            partition, np.zeros(1), closed=False, complement=not owed
        )
        return average(partition, kernel, self.risk.rtol).item()
