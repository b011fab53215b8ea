"""A year with a random number of independent events: the collective risk model.

The year's total is X₁ + … + X_N, and its largest amount is max Xᵢ. `CompoundEngine` computes both.
"""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from natpar_analytic._aggregation.compound import CompoundEngine
from natpar_analytic._aggregation.member import INDEMNITY, PAYOUT, View
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import PartPath
from natpar_analytic._contracts.views import Book, ViewedStructure
from natpar_analytic._engine.basis_measures import ratio
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import NO_DESIGN
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.reinstatements import Reinstatements
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.estimate import Numeric, Result

# A year with more events than `most_amounts` is so rare that no simulation will have one.
_NEGLIGIBLE_CHANCE = 1e-9


@dataclass(frozen=True, repr=False)
class Compound(Printed, Book):
    """A contract that applies to each event, and the distribution of the number of events.

    Its figures are under ``aggregate`` and ``occurrence``. With no event, every amount is zero.

    Parameters
    ----------
    contract : Contract, Risk or EventTable
        What happens in one event. A bare risk or table stands for a contract that pays nothing.
    frequency : SciPy's poisson, nbinom or binom, optional
        The number of events in a year. An `EventTable` brings its own Poisson distribution.
    indemnity_terms, payout_terms : Layer or Reinstatements, optional
        Terms on the year's total of each side, such as an annual limit. ``aggregate`` is after
        them, and its basis is then held to no less than 1e-3. ``occurrence`` is before them.
    rtol : float, default 1e-4
        The tolerance of the figures that need a lattice, from 1e-6 to 1e-2.

    Raises
    ------
    InputError
        If there is no frequency, or an argument is of the wrong kind or out of range.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Empirical, Fixed, PowerDamage
    >>> storm = Risk(Empirical([1]), PowerDamage(0, 1, 1), Fixed(100))
    >>> year = Compound(storm, stats.poisson(0.5))
    >>> year.occurrence.indemnity.return_level(100), year.aggregate.indemnity.return_level(100)
    (100.0, 300.0)
    """

    contract: Any
    frequency: Any = None
    _: KW_ONLY
    indemnity_terms: Layer | Reinstatements | None = None
    payout_terms: Layer | Reinstatements | None = None
    rtol: float = 1e-4
    _engine: CompoundEngine = field(init=False, compare=False)

    def __post_init__(self) -> None:
        contract = self.contract
        if isinstance(contract, Risk):
            contract = Contract(contract, NO_DESIGN)
        checks.instance("Compound: contract", contract, Contract, "a Contract, Risk or EventTable")
        frequency = self.frequency
        if frequency is None:
            frequency = getattr(contract.risk, "frequency", None)
        if frequency is None:
            raise InputError("Compound: give a frequency, such as stats.poisson(2.5)")
        checks.store_number(self, "rtol", at_least=1e-6, at_most=1e-2)
        engine = CompoundEngine(contract._engine, Frequency(frequency), self.rtol)
        checks.store(self, contract=contract, frequency=frequency, _engine=engine)
        self._apply_terms()

    def __repr__(self) -> str:
        return f"Compound({self.contract!r}, {describe(self.frequency)}{self._terms_text})"

    def initial_premium(self, amount: str = "indemnity", *, error: bool = False) -> Numeric:
        """The pure premium that is paid up front, if reinstatements are paid for as they are used.

        Restoring the whole limit for one event costs its ``rate`` times this premium, and a part of
        it costs pro rata. The mean of all the premiums is then the mean of the year's total. With
        no `Reinstatements`, or free ones, it is that mean itself.

        Parameters
        ----------
        amount : {"indemnity", "payout"}
            Which cover is priced.
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate

        Examples
        --------
        >>> from natpar_analytic import EventTable, Layer
        >>> table = EventTable(rate=[1], loss=[60], terms=Layer(20, 30))
        >>> year = Compound(table, indemnity_terms=Reinstatements(1))
        >>> round(year.aggregate.indemnity.mean(), 3), round(year.initial_premium(), 3)
        (26.891, 16.476)
        """
        checks.choice("initial_premium: amount", amount, "indemnity", "payout")
        total, terms = getattr(self.aggregate, amount)._engine, getattr(self, f"{amount}_terms")
        premiums = Result(1.0, 0.0, 0.0)
        if isinstance(terms, Reinstatements):
            each = self._limit_of_one("", INDEMNITY if amount == "indemnity" else PAYOUT)
            # Reinstatement k restores the part of the total between k − 1 and k times the limit.
            steps = np.diff(terms.rates, prepend=0.0, append=0.0)
            starts = each * np.flatnonzero(steps)
            value, error_of, _ = total.distribution.moment(1, starts, floor=starts)
            factors = steps[steps != 0] / each
            premiums = Result(1 + factors @ value, np.abs(factors) @ error_of, 0.0)
        found = ratio(total.mean, premiums)
        return found.deliver("initial_premium", total.distribution.rtol, error)

    def _limit_of_one(self, label: str, view: View) -> float:
        contract = self.contract._engine
        if view == INDEMNITY:
            return float(contract.risk.loss_given_damage.cap)
        return float(contract.design.greatest_payout())

    def _arguments(self) -> dict[str, Any]:
        bare = self.contract.design == NO_DESIGN
        return super()._arguments() | {"contract": self.contract.risk if bare else self.contract}

    @cached_property
    def _structure(self) -> "CompoundStructure":
        return CompoundStructure(self)


class CompoundStructure(ViewedStructure[Compound]):
    """The structure of a compound year.

    If the frequency comes from an event table's rates, it is no part of its own: it follows them.
    """

    @property
    def _follows_rates(self) -> bool:
        return self.subject.frequency is getattr(self.subject.contract.risk, "frequency", None)

    def parts(self) -> dict[str, Any]:
        return {
            k: v for k, v in super().parts().items() if k != "frequency" or not self._follows_rates
        }

    def replaced(self, **parts: Any) -> Any:
        return super().replaced(**parts | ({"frequency": None} if self._follows_rates else {}))

    def unsettable(self) -> dict[PartPath, str]:
        return {} if self._follows_rates else super().unsettable()

    @property
    def most_amounts(self) -> float:
        return max(self.subject._engine.count.many(_NEGLIGIBLE_CHANCE), 1)
