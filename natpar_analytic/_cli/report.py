"""`natpar report`, and `natpar price`, which is one part of it."""

from pathlib import Path

from natpar_analytic._cli.options import EXAMPLE, JSON, SCENARIO, option, scenario_file

_OUT = option("DIR", "Also write report.html, and the results as CSV files.")


def report(
    file: Path | None = SCENARIO,
    example: str | None = EXAMPLE,
    out: Path | None = _OUT,
    json: bool = JSON,
) -> None:
    """Compare each payout design with the indemnity cover of each risk."""
    _run(scenario_file(file, example), out, json=json, pricing_only=False)


def price(
    file: Path | None = SCENARIO,
    example: str | None = EXAMPLE,
    out: Path | None = _OUT,
    json: bool = JSON,
) -> None:
    """Choose each design's open parameters, and show only the pricing part of the report."""
    _run(scenario_file(file, example), out, json=json, pricing_only=True)


def _run(file: Path, out: Path | None, *, json: bool, pricing_only: bool) -> None:
    from natpar_analytic._cli.progress import run_with_progress
    from natpar_analytic._report.layouts import REPORT, report_tables
    from natpar_analytic._report.output import destination, publish
    from natpar_analytic._report.scenario import scenario_document
    from natpar_analytic._run.loading import load_scenario
    from natpar_analytic._run.scenario import study

    scenario = load_scenario(file)
    tables = report_tables(scenario, pricing_only=pricing_only)
    folder = destination(out, REPORT, scenario.files, tables)
    results = study(scenario, run_with_progress, curves=out is not None, pricing_only=pricing_only)
    publish(scenario_document(results), folder, json=json)
