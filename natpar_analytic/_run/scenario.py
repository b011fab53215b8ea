"""From a scenario to the results of ``natpar report`` or ``natpar price``."""

from functools import partial

from natpar_analytic._run.builder import Builder, Runner, WorkStep
from natpar_analytic._run.fitted.study import fit_steps
from natpar_analytic._run.loading import LoadedScenario
from natpar_analytic._run.observed import season_steps
from natpar_analytic._run.portfolio import portfolio_steps
from natpar_analytic._run.results import Results
from natpar_analytic._run.risk import record_contract, record_risk
from natpar_analytic._run.stress import StressStudy


def study(scenario: LoadedScenario, run: Runner, *, curves: bool, pricing_only: bool) -> Results:
    """Compute the figures of the report or of its pricing part; `curves` adds what files need.

    The risks come first, since the portfolio, the stresses and the fits all use their contracts.
    """
    results = Results(scenario, curves, curves and not pricing_only, pricing_only)
    builder = Builder(results)
    steps: list[WorkStep] = []
    for scope in scenario.risks:
        steps.append((scope, partial(record_risk, builder, scope)))
        for design in scenario.designs:
            steps.append((f"{scope}, {design}", partial(record_contract, builder, scope, design)))
    if scenario.portfolio and not pricing_only:
        steps += portfolio_steps(builder, scenario.portfolio)
    if scenario.stress and not pricing_only:
        steps += StressStudy(builder, scenario.stress).steps()
    run([*steps, *fit_steps(builder), *season_steps(builder)])
    return results
