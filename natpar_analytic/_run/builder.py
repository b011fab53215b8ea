"""From a scenario's blocks to its risks, contracts, years of events and portfolios.

Every command and every site of a batch builds its models here, so that they all mean the same
contract by the same names.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

from natpar_analytic._analysis.verification.subjects import Subject
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._model.copula import Copula
from natpar_analytic._model.design import Binary
from natpar_analytic._run.prices import Prices, SettledContract
from natpar_analytic._run.results import Results
from natpar_analytic._warn import warn_of_data

# Work is given as labelled steps, so that whoever takes them can show its progress.
WorkStep = tuple[str, Callable[[], object]]
Runner = Callable[[Sequence[WorkStep]], None]  # must take the steps in order

_PAYS_NOTHING = Binary(0.0, 0.0)


class SubjectChoice(NamedTuple):
    """A risk, or with `risk` None the portfolio, under one design or under none."""

    risk: str | None
    design: str = ""

    @property
    def scope(self) -> str:
        """Its name in the results."""
        return SCOPE if self.risk is None else self.risk


class Builder:
    """Builds each of a scenario's models once, when it is first asked for.

    Ask within `Results.working_on`, which names the subject in any failure or warning. A `scope`
    is the name of a risk.
    """

    def __init__(self, results: Results) -> None:
        self.results, self.scenario = results, results.scenario
        self._risks: dict[str, Risk] = {}
        self._prices: dict[str, Prices] = {}
        self._settled: dict[tuple[str, str], SettledContract] = {}

    def risk(self, scope: str) -> Risk:
        """The risk of one year or, if it has a frequency, of one event."""
        if scope not in self._risks:
            warn_of_data(self.scenario.warnings[scope])
            self._risks[scope] = self.scenario.risks[scope].build()
        return self._risks[scope]

    def prices(self, scope: str) -> Prices:
        """The scenario's objective and constraints on a risk."""
        if scope not in self._prices:
            self._prices[scope] = Prices(self.scenario, self.risk(scope))
        return self._prices[scope]

    def settled(self, scope: str, design: str) -> SettledContract:
        """A design on a risk, with its open parameters calibrated or priced."""
        if (scope, design) not in self._settled:
            self._settled[scope, design] = self.prices(scope).settle(design)
        return self._settled[scope, design]

    def single(self, scope: str, design: str = "") -> Any:
        """The `Contract` of a design on a risk, or with no design the `Risk`."""
        return self.settled(scope, design).contract if design else self.risk(scope)

    def year(self, scope: str, design: str = "", *, follow_rates: bool = False) -> Any:
        """The same for a whole year, which for a risk with events is a `Compound`.

        With `follow_rates`, an event table that has no frequency of its own takes one from its
        rates, even after a stress or a derivative has changed them.
        """
        single, frequency = self.single(scope, design), self.scenario.risks[scope].frequency
        if frequency is None:
            return single
        implied = follow_rates and "frequency" not in self.scenario.inputs["risks"][scope]
        return Compound(single, None if implied else frequency)

    def portfolio(self, design: str, dependence: Copula | None = None) -> Portfolio:
        """All the risks under one design, tied by the scenario's copula or by this one."""
        members = {scope: self.single(scope, design) for scope in self.scenario.risks}
        return self.portfolio_of(members, dependence)

    def portfolio_of(
        self, members: Mapping[str, Risk | Contract], dependence: Copula | None = None
    ) -> Portfolio:
        """The portfolio of these members. A risk alone is given a design that pays nothing."""
        blocks = self.scenario.portfolio
        assert blocks is not None
        contracts = {
            scope: each if isinstance(each, Contract) else Contract(each, _PAYS_NOTHING)
            for scope, each in members.items()
        }
        return Portfolio(contracts, dependence or blocks.dependence, rtol=blocks.rtol)

    def steps(self, choice: SubjectChoice) -> list[WorkStep]:
        """The steps that build what one choice needs, and no more."""

        def build(scope: str) -> None:
            for design in "", choice.design:
                with self.results.working_on(scope, design):
                    self.single(scope, design)

        scopes = self.scenario.risks if choice.risk is None else [choice.risk]
        return [(scope, partial(build, scope)) for scope in scopes]

    def subject(self, choice: SubjectChoice) -> Subject:
        """The risk, contract, year of events or portfolio that was chosen."""
        if choice.risk is None:
            return self.portfolio(choice.design)
        return self.year(choice.risk, choice.design, follow_rates=True)

    def terms(self) -> dict[str, Any]:
        """By risk, the attachment and the design of the contract that `steps` built, as numbers."""
        contracts: dict[str, Any] = {key[0]: each.contract for key, each in self._settled.items()}
        return {
            scope: {"attachment": contract.risk.terms.attachment, **asdict(contract.design)}
            for scope, contract in contracts.items()
        }
