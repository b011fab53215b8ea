"""`natpar verify`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from natpar_analytic._cli import options
from natpar_analytic._cli.ending import FailedError
from natpar_analytic._cli.flags import with_flags
from natpar_analytic._cli.options import TABLE_PANEL, argument, option, scenario_and_table, switch
from natpar_analytic._errors import InputError
from natpar_analytic._model.checks import number

_SUBJECT = "What the table simulates"  # a heading in the help


def verify(
    files: list[Path] | None = argument(
        "A scenario file, and a year loss table, year-event table or Oasis SPLT.", "SCENARIO TABLE"
    ),
    example: str | None = options.EXAMPLE,
    risk: str | None = option("NAME", "One of the risks.", _SUBJECT),
    portfolio: bool = switch("--portfolio", "The book of all the risks.", _SUBJECT),
    design: str | None = option("NAME", "The design that made the payouts.", _SUBJECT),
    periods: int | None = option(
        "N", "The number of simulated years, with the empty ones.", TABLE_PANEL
    ),
    samples: int | None = option("N", "The number of samples of each period.", TABLE_PANEL),
    summary: int | None = option("ID", "The SummaryId to read.", TABLE_PANEL),
    column: list[str] | None = option(
        "ROLE=NAME",
        "The column of loss, indemnity, payout, year, event, sample or weight, as in "
        "indemnity=GrossLoss. No name leaves the role out. Repeat for each role.",
        TABLE_PANEL,
    ),
    rounding: float | None = option(
        "STEP", "The step to which amounts were rounded; 0 for none.", TABLE_PANEL
    ),
    decimal: str | None = options.DECIMAL,
    sheet: str | None = options.SHEET,
    encoding: str | None = options.ENCODING,
    alpha: float = option("P", "The greatest chance that a correct table fails.", default=0.01),
    out: Path | None = option("DIR", "Also write verify.html, the checks and the ORD tables."),
    json: bool = options.JSON,
) -> None:
    """Test a simulation's output against a scenario's exact laws. Exit with 1 if it fails."""
    from natpar_analytic._cli.choice import check_names, choose_design, choose_risk
    from natpar_analytic._cli.progress import run_with_progress
    from natpar_analytic._io.losses import read_years
    from natpar_analytic._report.layouts import VERIFICATION
    from natpar_analytic._report.output import destination, publish
    from natpar_analytic._report.verification import verification_document
    from natpar_analytic._run.audit import audit
    from natpar_analytic._run.builder import SubjectChoice
    from natpar_analytic._run.loading import load_scenario
    from natpar_analytic._run.results import Results

    # Whatever can be refused at once is, since reading and pricing may take long.
    file, table = scenario_and_table(files or [], example)
    number("--alpha", alpha, at_least=1e-6, at_most=0.5)
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', not {decimal!r}")
    counts = {"periods": periods, "samples": samples, "summary": summary}
    reading = {"rounding": rounding, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    given: dict[str, Any] = {**counts, "columns": _columns(column or []), **reading}
    scenario = load_scenario(file)
    check_names(scenario, risk, design)
    risk = choose_risk(scenario, risk, portfolio=portfolio)
    folder = destination(out, VERIFICATION, [*scenario.files, table])

    try:
        years = read_years(table, **given)
    except InputError as error:
        raise InputError(with_flags(error.message)) from None
    design = choose_design(scenario, design) if "payout" in years.totals else design
    results = Results(scenario, with_summaries=out is not None)
    choice = SubjectChoice(risk, design or "")
    done = audit(results, choice, years, alpha, {"file": str(table), **given}, run_with_progress)
    found = done.verification
    findings, notes = (tuple(map(with_flags, each)) for each in (found.findings, found.notes))
    done = replace(done, verification=replace(found, findings=findings, notes=notes))
    publish(verification_document(done), folder, json=json)
    if not found.passed:
        raise FailedError


def _columns(pairs: list[str]) -> dict[str, str | None]:
    """The column of each role that `--column` names, or None where it leaves the role out."""
    columns: dict[str, str | None] = {}
    for pair in pairs:
        role, equals, name = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f'--column must be ROLE=NAME, as in indemnity=GrossLoss, not "{pair}"')
        if role in columns:
            raise InputError(f"--column: the {role} is given twice")
        columns[role] = name or None
    return columns
