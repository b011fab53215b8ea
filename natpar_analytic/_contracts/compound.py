"""A year with a random number of independent events."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

from natpar_analytic._aggregation.compound import CompoundEngine
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.views import Book
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Binary
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.notebook import Printed

NO_DESIGN = Binary(0.0, 0.0, on="index")


@dataclass(frozen=True, repr=False)
class Compound(Printed, Book):
    """A contract that applies to each event, and the law of the number of events in a year.

    ``frequency`` is SciPy's ``poisson``, ``nbinom`` or ``binom``. An `EventTable` brings its own
    Poisson law. A bare risk or table stands for a contract that pays nothing. In a year with no
    event, every amount is zero.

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

    @property
    def _own_frequency(self) -> bool:
        """Whether the frequency is that of an event table's rates."""
        return self.frequency is getattr(self.contract.risk, "frequency", None)

    @cached_property
    def _ground_up(self) -> "Compound":
        """The same year with no terms, whose indemnity is the loss."""
        return replace(self, contract=self.contract._ground_up)
