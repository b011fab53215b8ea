"""What the commands that run a scenario have in common."""

from pathlib import Path
from typing import Annotated, Any

import typer

from natpar_analytic._errors import InputError
from natpar_analytic._io.examples import example_file

File = Annotated[Path | None, typer.Argument(help="A scenario file.")]
Example = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use a bundled scenario, such as frost.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Also write report.html, and the results as CSV files."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


def of_table(help: str, metavar: str) -> Any:
    """An option on how to read a table."""
    return typer.Option(help=help, metavar=metavar, rich_help_panel="How to read the table")


Decimal = Annotated[str | None, of_table("The decimal mark: . or ,", "MARK")]
Sheet = Annotated[str | None, of_table("The sheet of a workbook.", "NAME")]
Encoding = Annotated[str | None, of_table("A text file's, such as cp1252.", "NAME")]


def scenario_and_table(files: list[Path], example: str | None) -> tuple[Path, Path]:
    """The two files of a command that takes a scenario and a table."""
    if len(files) != (2 if example is None else 1):
        raise InputError("give a scenario file and then a table, or --example NAME and a table")
    *scenario, table = files
    if scenario and table.suffix.lower() == ".toml":
        raise InputError(f"{table}: this is a scenario; give it first, and then the table")
    return scenario_file(scenario[0] if scenario else None, example), table


def scenario_file(file: Path | None, example: str | None) -> Path:
    """The one scenario that the user named."""
    if file is not None and example is None:
        return file
    if example is not None and file is None:
        return example_file(example)
    raise InputError("give either a scenario file or --example NAME; try --example frost")


def run(file: Path, out: Path | None, *, json: bool, pricing_only: bool = False) -> None:
    """Compute a scenario's results, write any files, and print."""
    from natpar_analytic._cli.progress import run_with_progress
    from natpar_analytic._io.output import write_files
    from natpar_analytic._io.scenario import read_scenario
    from natpar_analytic._report.exports import as_files, as_json
    from natpar_analytic._report.study import study
    from natpar_analytic._report.terminal import print_report

    scenario, curves = read_scenario(file), out is not None
    results = study(scenario, curves=curves, pricing_only=pricing_only, run=run_with_progress)
    if out is not None:
        write_files(out, as_files(results))
    if json:
        print(as_json(results))
    else:
        print_report(results)
    if out is not None:
        beside = " and curves.csv" if pricing_only else ", curves.csv and the ORD tables"
        typer.echo(f"Wrote {out / 'report.html'}, with figures.csv{beside}.", err=True)
