"""A contract: a payout design written on a risk."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.readings import require_damage_units, resolve
from natpar_analytic._contracts.risk import GROUND_UP, Risk
from natpar_analytic._engine.basis import Basis
from natpar_analytic._engine.basis_measures import UNDEFINED, Pair, ratio
from natpar_analytic._engine.conditional.fixed_exposure import NO_COVER
from natpar_analytic._engine.distribution import Negated
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import Cells
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.payout import Payouts
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices
from natpar_analytic._numerics.estimate import Figure, Result
from natpar_analytic._numerics.quadrature import Values
from natpar_analytic._warn import called_by_user


@dataclass(frozen=True)
class Contract(Printed, Pair):
    """A design with no open parameter, written on a risk.

    It has the laws ``indemnity``, ``payout``, ``basis``, ``shortfall`` and ``overpayment``. A
    design that runs the wrong way, or whose trigger is out of all reach, gives a `DataWarning`.

    >>> from natpar_analytic import Binary, Empirical, Fixed, PowerDamage, Risk
    >>> risk = Risk(Empirical([0, 0, 5, 10]), PowerDamage(0, 10, 1), Fixed(100))
    >>> contract = Contract(risk, Binary(0.25, scale=80))
    >>> contract.shortfall.mean(), contract.overpayment.mean()
    (5.0, 7.5)
    """

    risk: Risk
    design: Design

    def __post_init__(self) -> None:
        checks.store(self, design=resolve("Contract", self.risk, self.design))
        self.design._vector()
        require_damage_units(self.design)
        if called_by_user():
            check_contract(self)

    @property
    def indemnity(self) -> Law:
        """The law of the indemnity Y, which is the risk's."""
        return self.risk.indemnity

    @cached_property
    def payout(self) -> Law:
        """The law of the payout P."""
        return Law(Negated(Basis(self._states, NO_COVER, self.risk.rtol, self._payouts)), "payout")

    def hit_rate(self, *, error: bool = False) -> Figure:
        """P(P > 0 | Y > 0): how often the contract pays when there is a loss to the layer."""
        hits = self._joint(paid=True, owed=True)
        return self._share("hit_rate", hits, self._joint(paid=False, owed=True), error)

    def false_alarm_ratio(self, *, error: bool = False) -> Figure:
        """P(Y = 0 | P > 0): the share of payouts that come with no loss to the layer."""
        alarms = self._joint(paid=True, owed=False)
        return self._share("false_alarm_ratio", alarms, self._joint(paid=True, owed=True), error)

    @cached_property
    def _ground_up(self) -> "Contract":
        """The same design on the risk with no terms, whose indemnity is the loss."""
        if self.risk.terms == GROUND_UP:
            return self
        return Contract(self.risk._with(terms=GROUND_UP), self.design)

    @cached_property
    def _payouts(self) -> Payouts:
        return self.design._payouts(self.design._vector()[None])

    @cached_property
    def _states(self) -> Cells:
        return self.risk._paying(self.design.on, self._payouts)

    @cached_property
    def _basis(self) -> Basis:
        return Basis(self._states, self.risk._cover, self.risk.rtol, self._payouts)

    @cached_property
    def _covariance(self) -> Result:
        """E[(P − E[P]) · (E[Y | state] − E[Y])], centred so that no two large terms cancel."""
        y, p = self.indemnity._mean, self.payout._mean
        if math.isinf(p.value):
            return UNDEFINED
        cells, cover = self._basis.cells, self._basis.cover
        damaged = cover.damaged(cells)

        def kernel(damage: Floats, paid: Floats, cell: Indices) -> Values:
            owed, noise = cover.mean_given(damage * damaged[cell], self.risk.rtol)
            excess = _deviation(paid, p.value)
            return excess * _deviation(owed, y.value), np.abs(excess) * (noise + EPS * owed)

        # Where either amount hardly varies, its rounding is judged against its mean.
        least = 1e-3 * y.value * p.value
        value, error, size = cells.average(kernel, self.risk.rtol, growth=1, known=least).item()
        return Result(value, error + y.error * p.error, size + least)

    def _joint(self, *, paid: bool, owed: bool) -> Result:
        """The probability that the payout and the indemnity are, or are not, above zero."""
        cells = self._basis.cells
        amount, terms = cells.paid()
        pays = amount.sum(axis=0) > TIE * terms.sum(axis=0)
        cells = cells.take(np.flatnonzero(pays == paid))
        cells = cells._replace(line=np.zeros_like(cells.line))
        cells, kernel = self._basis.cover.event(
            cells, np.zeros(1), closed=False, complement=not owed
        )
        return cells.average(kernel, self.risk.rtol).item()

    def _share(self, what: str, part: Result, rest: Result, error: bool) -> Figure:
        return ratio(part, part.plus(rest)).deliver(what, self.risk.rtol, error)


def _deviation(values: Floats, mean: float) -> Floats:
    """The distance from the mean, of which a constant has none."""
    return np.where(np.abs(values - mean) > TIE * mean, values - mean, 0.0)
