"""One subject of a scenario, built as the report builds it."""

from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

from natpar_analytic._analysis.verification.subjects import Subject
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.portfolio import PAYS_NOTHING, TITLE
from natpar_analytic._run.prices import Prices, Settled
from natpar_analytic._run.risk import yearly
from natpar_analytic._run.steps import Step


class Choice(NamedTuple):
    """A risk, or with `risk` None the portfolio, under any design."""

    risk: str | None
    design: str = ""

    @property
    def scope(self) -> str:
        """Its name in the results."""
        return SCOPE if self.risk is None else self.risk

    def __str__(self) -> str:
        subject = TITLE if self.risk is None else f'risk "{self.risk}"'
        return subject + f', design "{self.design}"' * bool(self.design)


class Builder:
    """Builds what a choice needs and no more. Take its `steps` before asking for anything else."""

    def __init__(self, scenario: Scenario, choice: Choice, ledger: Ledger) -> None:
        self._scenario, self._choice, self._ledger = scenario, choice, ledger
        self._risks: dict[str, Risk] = {}
        self.settled: dict[str, Settled] = {}

    def steps(self) -> list[Step]:
        """One for each risk."""
        names = self._scenario.risks if self._choice.risk is None else [self._choice.risk]
        return [(name, partial(self._build, name)) for name in names]

    def working(self) -> Any:
        """The context in which failures and warnings name the choice."""
        choice = self._choice
        title = TITLE * (choice.risk is None)
        return self._ledger.working_on(choice.scope, choice.design, title=title)

    def subject(self) -> Subject:
        """The risk, contract, year of events or portfolio."""
        name, book = self._choice.risk, self._scenario.portfolio
        contracts = {scope: each.contract for scope, each in self.settled.items()}
        if name is None:
            assert book is not None
            contracts = contracts or {
                scope: Contract(risk, PAYS_NOTHING) for scope, risk in self._risks.items()
            }
            return Portfolio(contracts, book.dependence, rtol=book.rtol)
        return yearly(self._scenario, name, contracts.get(name, self._risks[name]))

    def terms(self) -> dict[str, Any]:
        """Each contract's attachment and design, as numbers."""
        contracts: dict[str, Any] = {name: each.contract for name, each in self.settled.items()}
        return {
            name: {"attachment": contract.risk.terms.attachment, **asdict(contract.design)}
            for name, contract in contracts.items()
        }

    def _build(self, name: str) -> None:
        design = self._choice.design
        with self._ledger.working_on(name):
            risk = self._risks[name] = self._scenario.risks[name].build()
        if design:
            with self._ledger.working_on(name, design):
                self.settled[name] = Prices(self._scenario, risk).settle(design)
