"""From a scenario and a simulation's years to all that the views of a verification show."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

from natpar_analytic._analysis.verification.checks import check_years
from natpar_analytic._analysis.verification.result import Verification
from natpar_analytic._analysis.verification.subjects import Subject
from natpar_analytic._analysis.verification.years import Years
from natpar_analytic._io.portfolio import SCOPE
from natpar_analytic._io.scenario import Scenario
from natpar_analytic._laws.books.compound import Compound
from natpar_analytic._laws.books.portfolio import Portfolio
from natpar_analytic._laws.contract import Contract
from natpar_analytic._laws.risk import Risk
from natpar_analytic._report.ledger import Ledger
from natpar_analytic._report.ord.layout import Summary
from natpar_analytic._report.ord.simulated import simulated
from natpar_analytic._report.portfolio_study import PAYS_NOTHING, TITLE
from natpar_analytic._report.prices import Prices
from natpar_analytic._report.results import Note
from natpar_analytic._report.study import Step


class Choice(NamedTuple):
    """What the table simulates: a risk, or with `risk` None the portfolio, under any design."""

    risk: str | None
    design: str = ""

    @property
    def scope(self) -> str:
        """Its name in the results."""
        return SCOPE if self.risk is None else self.risk

    def __str__(self) -> str:
        subject = TITLE if self.risk is None else f'risk "{self.risk}"'
        return subject + f', design "{self.design}"' * bool(self.design)


@dataclass(frozen=True)
class Audit:
    """All that a view may use. ORD's summaries are empty unless they were asked for."""

    title: str
    version: str
    choice: Choice
    inputs: Mapping[str, Any]
    result: Verification
    warnings: Sequence[Note]
    exact: Sequence[Summary]
    simulated: Sequence[Summary]

    @property
    def verdict(self) -> str:
        """The one sentence that says whether the table passed."""
        return str(self.result).splitlines()[0]


class Auditor:
    """Builds what the choice needs and no more, as the report builds it, and checks the years."""

    def __init__(self, scenario: Scenario, choice: Choice, years: Years, *, summaries: bool):
        self._scenario, self._choice, self._years = scenario, choice, years
        self._ledger = Ledger(scenario.file, summaries=summaries)
        self._risks: dict[str, Risk] = {}
        self._contracts: dict[str, Contract] = {}

    def audit(
        self, alpha: float, table: Mapping[str, Any], run: Callable[[Sequence[Step]], None]
    ) -> Audit:
        """Verify. `table` says how the years were read, and `run` takes the steps in order."""
        scenario, choice, ledger = self._scenario, self._choice, self._ledger
        names = scenario.risks if choice.risk is None else [choice.risk]
        steps: list[Step] = [(name, partial(self._build, name)) for name in names]
        run([*steps, ("Checks", partial(self._check, alpha))])
        estimated = simulated(self._years) if ledger.summaries else ()
        subject = {"scope": choice.scope, "design": choice.design}
        contracts = {name: _terms(contract) for name, contract in self._contracts.items()}
        return Audit(
            title=scenario.title,
            version=version("natpar-analytic"),
            choice=choice,
            inputs={"table": table, "subject": subject, "contracts": contracts, **scenario.inputs},
            result=self._result,
            warnings=list(dict.fromkeys(ledger.warnings)),
            exact=ledger.summaries,
            simulated=[e._replace(scope=choice.scope, design=choice.design) for e in estimated],
        )

    def _build(self, name: str) -> None:
        design = self._choice.design
        with self._ledger.working_on(name):
            risk = self._risks[name] = self._scenario.risks[name].build()
        if design:
            with self._ledger.working_on(name, design):
                self._contracts[name] = Prices(self._scenario, risk).settle(design).contract

    def _check(self, alpha: float) -> None:
        choice, ledger = self._choice, self._ledger
        with ledger.working_on(choice.scope, choice.design, title=TITLE * (choice.risk is None)):
            subject = self._subject()
            self._result = check_years(subject, self._years, alpha)
            ledger.summarise(subject, self._years.totals)

    def _subject(self) -> Subject:
        name, book = self._choice.risk, self._scenario.portfolio
        if name is None:
            assert book is not None
            contracts = self._contracts or {
                scope: Contract(risk, PAYS_NOTHING) for scope, risk in self._risks.items()
            }
            return Portfolio(contracts, book.dependence, rtol=book.rtol)
        single = self._contracts.get(name, self._risks[name])
        frequency = self._scenario.risks[name].frequency
        return single if frequency is None else Compound(single, frequency)


def _terms(contract: Contract) -> dict[str, Any]:
    """The attachment and the design as numbers: what the engine must have used."""
    design: Any = contract.design
    return {"attachment": contract.risk.terms.attachment, **asdict(design)}
