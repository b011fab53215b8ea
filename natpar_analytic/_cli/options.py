"""The arguments and options that several commands share, and the files that they name."""

from pathlib import Path
from typing import Any

import typer

from natpar_analytic._errors import InputError
from natpar_analytic._io.examples import example_file

TABLE_PANEL = "How to read the table"


def option(metavar: str, help: str, panel: str | None = None, default: Any = None) -> Any:
    """An option that takes a value. `panel` is the heading under which the help lists it."""
    return typer.Option(default, metavar=metavar, help=help, rich_help_panel=panel)


def switch(flag: str, help: str, panel: str | None = None, default: bool | None = False) -> Any:
    """An option that takes no value."""
    return typer.Option(default, flag, help=help, rich_help_panel=panel)


def argument(help: str, metavar: str | None = None) -> Any:
    """A positional argument that may be left out."""
    return typer.Argument(None, help=help, metavar=metavar)


EXAMPLE = option("NAME", "Use a bundled scenario, such as frost.")
JSON = switch("--json", "Print JSON in place of tables.")
DECIMAL = option("MARK", "The decimal mark: . or ,", TABLE_PANEL)
SHEET = option("NAME", "The sheet of a workbook.", TABLE_PANEL)
ENCODING = option("NAME", "A text file's encoding, such as cp1252.", TABLE_PANEL)
SCENARIO = argument("A scenario file.")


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
