"""`natpar report`, and `natpar price`, which is the same command showing only one part."""

from pathlib import Path

import typer

from natpar_analytic._cli import options
from natpar_analytic._cli.options import option, scenario_file

PRICE_HELP = "Choose each design's open parameters, and show only the pricing part of the report."


def report(
    context: typer.Context,
    file: Path | None = options.SCENARIO,
    example: str | None = options.EXAMPLE,
    out: Path | None = option("DIR", "Also write report.html, and the results as CSV files."),
    json: bool = options.JSON,
) -> None:
    """Compare each payout design with the indemnity cover of each risk."""
    from natpar_analytic._cli.progress import run_with_progress
    from natpar_analytic._report.layouts import REPORT, report_tables
    from natpar_analytic._report.output import destination, publish
    from natpar_analytic._report.scenario import scenario_document
    from natpar_analytic._run.loading import load_scenario
    from natpar_analytic._run.scenario import study

    scenario = load_scenario(scenario_file(file, example))
    pricing_only = context.info_name == "price"
    tables = report_tables(scenario, pricing_only=pricing_only)
    folder = destination(out, REPORT, scenario.files, tables)
    results = study(scenario, run_with_progress, curves=out is not None, pricing_only=pricing_only)
    publish(scenario_document(results), folder, json=json)
