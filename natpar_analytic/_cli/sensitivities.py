"""`natpar sensitivities`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from natpar_analytic._cli.options import Example, File, Json, scenario_file


class Held(StrEnum):
    """The values of `--hold`."""

    design = "design"
    neutral = "neutral"
    price = "price"


def sensitivities(
    file: File = None,
    example: Example = None,
    risk: Annotated[str | None, typer.Option(metavar="NAME", help="One of the risks.")] = None,
    portfolio: Annotated[
        bool, typer.Option("--portfolio", help="The book of all the risks.")
    ] = False,
    design: Annotated[str | None, typer.Option(metavar="NAME", help="One of the designs.")] = None,
    figure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A figure such as payout.mean, shortfall.return_level:200, contract.crossover or "
            "design.scale. Repeat for each. The default is the means and the 200-year shortfall.",
        ),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only this one, such as hazard.mean, exposure or '*.cv'. Repeat for each.",
        ),
    ] = None,
    hold: Annotated[
        Held, typer.Option(help="Keep the design as written, keep it neutral, or price it again.")
    ] = Held.design,
    second: Annotated[bool, typer.Option("--second", help="Add second derivatives.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write a page with tornado plots, and a CSV file."),
    ] = None,
    json: Json = False,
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
    request = SensitivityRequest(choice, hold.value, figure or [], parameter or [], second)
    folder = destination(out, SENSITIVITIES, scenario.files)
    findings = differentiate(scenario, request, run_with_progress)
    publish(sensitivities_document(findings), folder, json=json)
