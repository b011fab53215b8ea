"""`natpar sensitivities`."""

from pathlib import Path
from typing import Literal

import typer

from natpar_analytic._cli import options
from natpar_analytic._cli.options import option, scenario_file, switch


def sensitivities(
    file: Path | None = options.SCENARIO,
    example: str | None = options.EXAMPLE,
    risk: str | None = option("NAME", "One of the risks."),
    portfolio: bool = switch("--portfolio", "The book of all the risks."),
    design: str | None = option("NAME", "One of the designs."),
    figure: list[str] | None = option(
        "NAME",
        "A figure such as payout.mean, shortfall.return_level:200, contract.crossover or "
        "design.scale. Repeat for each. The default is the means and the 200-year shortfall.",
    ),
    parameter: list[str] | None = option(
        "NAME", "Only this one, such as hazard.mean, exposure or '*.cv'. Repeat for each."
    ),
    hold: Literal["design", "neutral", "price"] = typer.Option(
        "design", help="Keep the design as written, keep it neutral, or price it again."
    ),
    second: bool = switch("--second", "Add second derivatives."),
    out: Path | None = option("DIR", "Also write a page with tornado plots, and a CSV file."),
    json: bool = options.JSON,
) -> None:
    """Show how far each parameter of a scenario moves its figures."""
    from natpar_analytic._cli.choice import any_design, check_names, choose_risk
    from natpar_analytic._cli.progress import run_with_progress
    from natpar_analytic._report.layouts import SENSITIVITIES
    from natpar_analytic._report.output import destination, publish
    from natpar_analytic._report.sensitivities import sensitivities_document
    from natpar_analytic._run.builder import SubjectChoice
    from natpar_analytic._run.loading import load_scenario
    from natpar_analytic._run.sensitivities import SensitivityRequest, differentiate

    scenario = load_scenario(scenario_file(file, example))
    check_names(scenario, risk, design)
    risk = choose_risk(scenario, risk, portfolio=portfolio, question="whose figures you want")
    choice = SubjectChoice(risk, any_design(scenario, design))
    request = SensitivityRequest(choice, hold, figure or [], parameter or [], second)
    folder = destination(out, SENSITIVITIES, scenario.files)
    findings = differentiate(scenario, request, run_with_progress)
    publish(sensitivities_document(findings), folder, json=json)
