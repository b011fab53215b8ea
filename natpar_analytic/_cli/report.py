"""`natpar report`."""

from pathlib import Path
from typing import Annotated

import typer

from natpar_analytic._errors import InputError
from natpar_analytic._io.examples import example_file


def report(
    file: Annotated[Path | None, typer.Argument(help="A scenario file.")] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use a bundled scenario, such as frost.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write report.html, figures.csv and curves.csv."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")] = False,
) -> None:
    """Compare each payout design with the indemnity cover of each risk."""
    from natpar_analytic._io.output import write_files
    from natpar_analytic._io.scenario import read_scenario
    from natpar_analytic._report.exports import as_files, as_json
    from natpar_analytic._report.study import study
    from natpar_analytic._report.terminal import print_report

    results = study(read_scenario(scenario_file(file, example)), curves=out is not None)
    if out is not None:
        write_files(out, as_files(results))
    if json:
        print(as_json(results))
    else:
        print_report(results)
    if out is not None:
        typer.echo(f"Wrote {out / 'report.html'}, with figures.csv and curves.csv.", err=True)


def scenario_file(file: Path | None, example: str | None) -> Path:
    """The one scenario that the user named."""
    if file is not None and example is None:
        return file
    if example is not None and file is None:
        return example_file(example)
    raise InputError("give either a scenario file or --example NAME; try --example frost")
