"""A year with a random number of independent events: the collective risk model.

The year's total is X₁ + … + X_N, and its largest amount is max Xᵢ. `CompoundEngine` computes both.
"""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from natpar_analytic._aggregation.compound import CompoundEngine
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import PartPath
from natpar_analytic._contracts.views import Book, ViewedStructure
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import NO_DESIGN
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.notebook import Printed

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

    def __repr__(self) -> str:
        return f"Compound({self.contract!r}, {describe(self.frequency)})"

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
        return {"contract": self.subject.contract} if self._follows_rates else super().parts()

    def replaced(self, **parts: Any) -> Any:
        return super().replaced(**parts | ({"frequency": None} if self._follows_rates else {}))

    def unsettable(self) -> dict[PartPath, str]:
        return {} if self._follows_rates else super().unsettable()

    @property
    def most_amounts(self) -> float:
        return max(self.subject._engine.count.many(_NEGLIGIBLE_CHANCE), 1)
