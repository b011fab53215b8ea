"""The arguments and options that several commands share, and the files that they name."""

from pathlib import Path
from typing import Annotated, Any

import typer

from natpar_analytic._errors import InputError
from natpar_analytic._io.examples import example_file

File = Annotated[Path | None, typer.Argument(help="A scenario file.")]
Example = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use a bundled scenario, such as frost.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]


def of_table(help: str, metavar: str) -> Any:
    """An option on how to read a table."""
    return typer.Option(help=help, metavar=metavar, rich_help_panel="How to read the table")


Decimal = Annotated[str | None, of_table("The decimal mark: . or ,", "MARK")]
Sheet = Annotated[str | None, of_table("The sheet of a workbook.", "NAME")]
Encoding = Annotated[str | None, of_table("A text file's encoding, such as cp1252.", "NAME")]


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
