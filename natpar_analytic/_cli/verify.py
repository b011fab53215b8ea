"""`natpar verify`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from natpar_analytic._cli.ending import FailedError
from natpar_analytic._cli.flags import with_flags
from natpar_analytic._cli.options import (
    Decimal,
    Encoding,
    Example,
    Json,
    Sheet,
    of_table,
    scenario_and_table,
)
from natpar_analytic._errors import InputError
from natpar_analytic._model.checks import number

if TYPE_CHECKING:
    from natpar_analytic._analysis.verification.years import Years
    from natpar_analytic._run.audit import Audit


def _of_subject(help: str, *flag: str, **settings: Any) -> Any:
    return typer.Option(*flag, help=help, rich_help_panel="What the table simulates", **settings)


def verify(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SCENARIO TABLE",
            help="A scenario file, and a year loss table, year-event table or Oasis SPLT.",
            show_default=False,
        ),
    ] = None,
    example: Example = None,
    risk: Annotated[str | None, _of_subject("One of the risks.", metavar="NAME")] = None,
    portfolio: Annotated[bool, _of_subject("The book of all the risks.", "--portfolio")] = False,
    design: Annotated[
        str | None, _of_subject("The design that made the payouts.", metavar="NAME")
    ] = None,
    periods: Annotated[
        int | None, of_table("The number of simulated years, with the empty ones.", "N")
    ] = None,
    samples: Annotated[int | None, of_table("The number of samples of each period.", "N")] = None,
    summary: Annotated[int | None, of_table("The SummaryId to read.", "ID")] = None,
    column: Annotated[
        list[str] | None,
        of_table(
            "The column of loss, indemnity, payout, year, event, sample or weight, as in "
            "indemnity=GrossLoss. No name leaves the role out. Repeat for each role.",
            "ROLE=NAME",
        ),
    ] = None,
    rounding: Annotated[
        float | None, of_table("The step to which amounts were rounded; 0 for none.", "STEP")
    ] = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    alpha: Annotated[
        float, typer.Option(metavar="P", help="The greatest chance that a correct table fails.")
    ] = 0.01,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write verify.html, the checks and the ORD tables."),
    ] = None,
    json: Json = False,
) -> None:
    """Test a simulation's output against a scenario's exact laws. Exit with 1 if it fails."""
    from natpar_analytic._cli.choice import check_names, choose_design, choose_risk
    from natpar_analytic._cli.progress import run_with_progress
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
    options = {"periods": periods, "samples": samples, "summary": summary}
    reading = {"rounding": rounding, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    given = {**options, "columns": _columns(column or []), **reading}
    scenario = load_scenario(file)
    check_names(scenario, risk, design)
    risk = choose_risk(scenario, risk, portfolio=portfolio)
    folder = destination(out, VERIFICATION, [*scenario.files, table])

    years = _read(table, given)
    design = choose_design(scenario, design) if "payout" in years.totals else design
    results, choice = (
        Results(scenario, with_summaries=out is not None),
        SubjectChoice(risk, design or ""),
    )
    done = audit(results, choice, years, alpha, {"file": str(table), **given}, run_with_progress)
    publish(verification_document(_reworded(done, table)), folder, json=json)
    if not done.verification.passed:
        raise FailedError


def _columns(pairs: list[str]) -> dict[str, str | None]:
    columns: dict[str, str | None] = {}
    for pair in pairs:
        role, equals, name = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f'--column must be ROLE=NAME, as in indemnity=GrossLoss, not "{pair}"')
        if role in columns:
            raise InputError(f"--column: the {role} is given twice")
        columns[role] = name or None
    return columns


def _read(table: Path, options: dict[str, Any]) -> "Years":
    from natpar_analytic._io.losses import read_years

    try:
        return read_years(table, **options)
    except InputError as error:
        raise InputError(with_flags(str(error), table)) from None


def _reworded(audit: "Audit", table: Path) -> "Audit":
    findings, notes = (
        tuple(with_flags(sentence, table) for sentence in sentences)
        for sentences in (audit.verification.findings, audit.verification.notes)
    )
    return replace(audit, verification=replace(audit.verification, findings=findings, notes=notes))
