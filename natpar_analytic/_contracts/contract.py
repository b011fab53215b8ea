"""A contract: a payout design written on a risk.

The numerical work is in `ContractEngine`. The measures that compare the indemnity with the payout
come from `BasisMeasures`, which the views of a portfolio share.
"""

from dataclasses import dataclass, field
from functools import cached_property

from natpar_analytic._contracts.buyer import BuyerMeasures
from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.readings import require_damage_units, resolve
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import Structure, Subject
from natpar_analytic._engine.basis_measures import BasisMeasures, ratio
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.engines import engine_for
from natpar_analytic._engine.law import Law
from natpar_analytic._model import checks
from natpar_analytic._model.design import NO_DESIGN, Design
from natpar_analytic._model.notebook import Printed
from natpar_analytic._numerics.estimate import Numeric, Result
from natpar_analytic._warn import called_by_user


@dataclass(frozen=True)
class Contract(Printed, BasisMeasures, BuyerMeasures, Subject):
    """A design with no open parameter, written on a risk.

    It has the distributions ``indemnity`` (Y), ``payout`` (P), ``basis`` (Y − P), ``shortfall``
    ((Y − P)⁺) and ``overpayment`` ((P − Y)⁺).

    Parameters
    ----------
    risk : Risk, SeasonTable or EventTable
        What is insured.
    design : payout design
        Such as `Binary` or `Continuous`. A level given as a `Quantile` becomes a number here.

    Raises
    ------
    InputError
        If a parameter is open (use `calibrate` or `price`), or the risk lacks what is read.

    Warns
    -----
    DataWarning
        If the design runs the wrong way, or its trigger is out of all reach.

    Examples
    --------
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
        checks.store(self, _engine=engine_for(self.risk._engine, self.design))
        if called_by_user():
            check_contract(self._engine)

    @property
    def indemnity(self) -> Law:
        """The distribution of the indemnity Y, which is the risk's.

        Examples
        --------
        >>> from natpar_analytic import Binary, Empirical, Fixed, Layer, PowerDamage
        >>> risk = Risk(Empirical([0, 2, 5, 10]), PowerDamage(0, 10, 1), Fixed(100), Layer(30))
        >>> contract = Contract(risk, Binary(0.4, scale=40))
        >>> round(contract.indemnity.mean(), 9)
        22.5
        """
        return self.risk.indemnity

    @property
    def payout(self) -> Law:
        """The distribution of the payout P.

        Examples
        --------
        >>> from natpar_analytic import Binary, Empirical, Fixed, Layer, PowerDamage
        >>> risk = Risk(Empirical([0, 2, 5, 10]), PowerDamage(0, 10, 1), Fixed(100), Layer(30))
        >>> contract = Contract(risk, Binary(0.4, scale=40))
        >>> round(contract.payout.mean(), 9)
        20.0
        """
        return self._engine.payout

    @property
    def basis(self) -> Law:
        """The distribution of the basis B = Y − P, which is positive if the payout falls short.

        Examples
        --------
        >>> from natpar_analytic import Binary, Empirical, Fixed, Layer, PowerDamage
        >>> risk = Risk(Empirical([0, 2, 5, 10]), PowerDamage(0, 10, 1), Fixed(100), Layer(30))
        >>> contract = Contract(risk, Binary(0.4, scale=40))
        >>> round(contract.basis.mean(), 9)
        2.5
        """
        return self._engine.basis

    def hit_rate(self, *, error: bool = False) -> Numeric:
        """P(P > 0 | Y > 0): how often the contract pays when there is a loss to the layer.

        Parameters
        ----------
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate
            It is ``nan`` if there is never such a loss.

        Examples
        --------
        >>> from natpar_analytic import Binary, Empirical, Fixed, Layer, PowerDamage
        >>> risk = Risk(Empirical([0, 2, 5, 10]), PowerDamage(0, 10, 1), Fixed(100), Layer(30))
        >>> Contract(risk, Binary(0.75, scale=40)).hit_rate()
        0.5
        """
        hits = self._engine.joint(paid=True, owed=True)
        return self._share("hit_rate", hits, self._engine.joint(paid=False, owed=True), error)

    def false_alarm_ratio(self, *, error: bool = False) -> Numeric:
        """P(Y = 0 | P > 0): the share of payouts that come with no loss to the layer.

        Parameters
        ----------
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate
            It is ``nan`` if the contract never pays.

        Examples
        --------
        >>> from natpar_analytic import Binary, Empirical, Fixed, Layer, PowerDamage
        >>> risk = Risk(Empirical([0, 2, 5, 10]), PowerDamage(0, 10, 1), Fixed(100), Layer(30))
        >>> round(Contract(risk, Binary(0.1, scale=40)).false_alarm_ratio(), 4)
        0.3333
        """
        alarms = self._engine.joint(paid=True, owed=False)
        hits = self._engine.joint(paid=True, owed=True)
        return self._share("false_alarm_ratio", alarms, hits, error)

    @cached_property
    def _structure(self) -> "ContractStructure":
        return ContractStructure(self)

    @property
    def _covariance(self) -> Result:
        return self._engine.covariance

    def _share(self, what: str, part: Result, rest: Result, error: bool) -> Numeric:
        """The chance `part` as a share of `part` + `rest`, delivered under the name `what`."""
        return ratio(part, part.plus(rest)).deliver(what, self._engine.rtol, error)


class ContractStructure(Structure[Contract]):
    """The structure of a contract, whose one member is its risk."""

    @property
    def has_design(self) -> bool:
        return self.subject.design is not NO_DESIGN

    def chance_of_both(self) -> Result:
        return self.subject._engine.joint(paid=True, owed=True)
