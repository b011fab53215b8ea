"""From a scenario to its results."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product

from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._run.fitted.study import fit_steps
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.portfolio import PortfolioStudy
from natpar_analytic._run.results import ResultRows, Results
from natpar_analytic._run.risk import RiskStudy
from natpar_analytic._run.stamp import release
from natpar_analytic._run.steps import Runner, Step
from natpar_analytic._run.stress import StressStudy


def _stress_steps(
    scenario: Scenario, risks: Mapping[str, RiskStudy], ledger: Ledger
) -> Iterator[Step]:
    if not (stress := scenario.stress):
        return
    work = StressStudy(scenario, stress, risks, ledger)
    cases = list(product(scenario.designs or [""], stress.holds))
    for scope, case in product(risks, cases):
        yield f"Stress, {scope}", partial(work.add_risk, scope, *case)
    for case, point in product(cases, stress.points if scenario.portfolio else ()):
        yield f"Stress, portfolio, {point.label}", partial(work.add_book, *case, point)


def study(scenario: Scenario, run: Runner, *, curves: bool, pricing_only: bool) -> Results:
    """Compute the figures of the report or of its pricing part; `curves` adds what files need."""
    ledger = Ledger(scenario.file, curves=curves, summaries=curves and not pricing_only)
    risks = {
        scope: RiskStudy(scenario, scope, ledger, whole=not pricing_only)
        for scope in scenario.risks
    }
    steps: list[Step] = []
    for scope, risk in risks.items():
        steps.append((scope, risk.add_risk))
        steps += [(f"{scope}, {d}", partial(risk.add_contract, d)) for d in scenario.designs]
    if scenario.portfolio and not pricing_only:
        book = PortfolioStudy(scenario, scenario.portfolio, risks, ledger)
        steps.append(("Portfolio", book.add_indemnity))
        for design in scenario.designs:
            steps.append((f"Portfolio, {design}", partial(book.add_design, design)))
            steps += [
                (f"Portfolio, {design}, {name} {at:g}", partial(book.add_point, design, name, at))
                for name, values in scenario.portfolio.sweeps.items()
                for at in values
            ]
    if not pricing_only:
        steps += _stress_steps(scenario, risks, ledger)
    steps += fit_steps(scenario, risks, ledger, whole=not pricing_only)
    run(steps)
    return Results(
        title=scenario.title,
        version=release(),
        inputs=scenario.inputs,
        # A figure that two parts of the report ask for is listed once.
        figures=ResultRows({row[:5]: row for row in ledger.figures}.values()),
        curves=ResultRows(ledger.points),
        warnings=list(dict.fromkeys(ledger.warnings)),
        remarks=ledger.remarks,
        pricing_only=pricing_only,
        summaries=ledger.summaries,
        fitted=ledger.fitted,
    )
