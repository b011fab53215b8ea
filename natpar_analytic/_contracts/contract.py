"""A contract: a payout design written on a risk."""

from dataclasses import dataclass, field
from functools import cached_property

from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.readings import require_damage_units, resolve
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.basis_measures import BasisMeasures, ratio
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.law import Law
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.terms import GROUND_UP
from natpar_analytic._numerics.estimate import Figure, Result
from natpar_analytic._warn import called_by_user


@dataclass(frozen=True)
class Contract(Printed, BasisMeasures):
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
    _engine: ContractEngine = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        checks.store(self, design=resolve("Contract", self.risk, self.design))
        self.design.vector()
        require_damage_units(self.design)
        checks.store(self, _engine=ContractEngine(self.risk._engine, self.design))
        if called_by_user():
            check_contract(self._engine)

    @property
    def indemnity(self) -> Law:
        """The law of the indemnity Y, which is the risk's."""
        return self.risk.indemnity

    @property
    def payout(self) -> Law:
        """The law of the payout P."""
        return self._engine.payout

    @property
    def basis(self) -> Law:
        """The law of B = Y − P."""
        return self._engine.basis

    def hit_rate(self, *, error: bool = False) -> Figure:
        """P(P > 0 | Y > 0): how often the contract pays when there is a loss to the layer."""
        hits = self._engine.joint(paid=True, owed=True)
        return self._share("hit_rate", hits, self._engine.joint(paid=False, owed=True), error)

    def false_alarm_ratio(self, *, error: bool = False) -> Figure:
        """P(Y = 0 | P > 0): the share of payouts that come with no loss to the layer."""
        alarms = self._engine.joint(paid=True, owed=False)
        return self._share(
            "false_alarm_ratio", alarms, self._engine.joint(paid=True, owed=True), error
        )

    @cached_property
    def _ground_up(self) -> "Contract":
        """The same design on the risk with no terms, whose indemnity is the loss."""
        if self.risk.terms == GROUND_UP:
            return self
        return Contract(self.risk.__replace__(terms=GROUND_UP), self.design)

    @property
    def _covariance(self) -> Result:
        return self._engine.covariance

    def _share(self, what: str, part: Result, rest: Result, error: bool) -> Figure:
        return ratio(part, part.plus(rest)).deliver(what, self.risk.rtol, error)
