"""From a scenario and a simulation's years to all that the views of a verification show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from natpar_analytic._analysis.verification.checks import check_years
from natpar_analytic._analysis.verification.result import Verification
from natpar_analytic._analysis.verification.years import Years
from natpar_analytic._io.ord.layout import Summary
from natpar_analytic._io.ord.simulated import simulated
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.results import Note
from natpar_analytic._run.stamp import release
from natpar_analytic._run.steps import Runner
from natpar_analytic._run.subjects import Builder, Choice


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
        self._builder = Builder(scenario, choice, self._ledger)

    def audit(self, alpha: float, table: Mapping[str, Any], run: Runner) -> Audit:
        """Verify. `table` says how the years were read."""
        scenario, choice, ledger = self._scenario, self._choice, self._ledger
        run([*self._builder.steps(), ("Checks", partial(self._check, alpha))])
        estimated = simulated(self._years) if ledger.summaries else ()
        subject = {"scope": choice.scope, "design": choice.design}
        contracts = self._builder.terms()
        return Audit(
            title=scenario.title,
            version=release(),
            choice=choice,
            inputs={"table": table, "subject": subject, "contracts": contracts, **scenario.inputs},
            result=self._result,
            warnings=list(dict.fromkeys(ledger.warnings)),
            exact=ledger.summaries,
            simulated=[e._replace(scope=choice.scope, design=choice.design) for e in estimated],
        )

    def _check(self, alpha: float) -> None:
        with self._builder.working():
            for warning in self._years.warnings:
                self._ledger.warn(warning)
            subject = self._builder.subject()
            self._result = check_years(subject, self._years, alpha)
            self._ledger.summarise(subject, self._years.totals)
