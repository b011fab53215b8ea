"""A contract as the engine sees it: a risk's states, and what a design pays in each."""

import math
from functools import cached_property

import numpy as np

from natpar_analytic._engine.basis import Basis
from natpar_analytic._engine.basis_measures import UNDEFINED
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.distribution import Negated
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import Partition
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._model.design import Design
from natpar_analytic._model.payout import Payouts
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values


class ContractEngine:
    """The work behind a `Contract`, for a design that has a number for each parameter."""

    def __init__(self, risk: RiskEngine, design: Design) -> None:
        self.risk, self.design = risk, design

    @property
    def indemnity(self) -> Law:
        """The law of the indemnity Y, which is the risk's."""
        return self.risk.indemnity

    @cached_property
    def basis(self) -> Law:
        """The law of B = Y − P."""
        return Law(self.basis_distribution, "basis", signed=True)

    @cached_property
    def payout(self) -> Law:
        """The law of the payout P."""
        return Law(Negated(Basis(self.partition, NO_LOSS, self.risk.rtol, self.payouts)), "payout")

    @cached_property
    def payouts(self) -> Payouts:
        return self.design.payouts(self.design.vector()[None])

    @cached_property
    def partition(self) -> Partition:
        return self.risk.partition(self.design.on, self.payouts)

    @cached_property
    def basis_distribution(self) -> Basis:
        return Basis(self.partition, self.risk.loss_given_reading, self.risk.rtol, self.payouts)

    @cached_property
    def covariance(self) -> Result:
        """E[(P − E[P]) · (E[Y | state] − E[Y])], centred so that no two large terms cancel."""
        y, p = self.indemnity._engine.mean, self.payout._engine.mean
        if math.isinf(p.value):
            return UNDEFINED
        cells, cover = self.basis_distribution.cells, self.basis_distribution.cover
        damaged = cover.damaged(cells)

        def kernel(damage: Floats, paid: Floats, cell: Indices) -> Values:
            owed, noise = cover.mean_given(damage * damaged[cell], self.risk.rtol)
            excess = _deviation(paid, p.value)
            return excess * _deviation(owed, y.value), np.abs(excess) * (noise + EPS * owed)

        # Where either amount hardly varies, its rounding is judged against its mean.
        least = 1e-3 * y.value * p.value
        value, error, size = cells.average(kernel, self.risk.rtol, growth=1, known=least).item()
        return Result(value, error + y.error * p.error, size + least)

    def joint(self, *, paid: bool, owed: bool) -> Result:
        """The probability that the payout and the indemnity are, or are not, above zero."""
        cells = self.basis_distribution.cells
        amount, terms = cells.paid()
        pays = amount.sum(axis=0) > TIE * terms.sum(axis=0)
        cells = cells.take(np.flatnonzero(pays == paid))
        cells = cells._replace(line=np.zeros_like(cells.line))
        cells, kernel = self.basis_distribution.cover.event(
            cells, np.zeros(1), closed=False, complement=not owed
        )
        return cells.average(kernel, self.risk.rtol).item()


def _deviation(values: Floats, mean: float) -> Floats:
    """The distance from the mean, of which a constant has none."""
    return np.where(np.abs(values - mean) > TIE * mean, values - mean, 0.0)
