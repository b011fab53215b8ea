"""The `natpar` command. Commands import what they need when they run, to keep start-up short."""

import io
import sys
from importlib.metadata import version

import typer

from natpar_analytic._cli.batch import batch
from natpar_analytic._cli.ending import status_of
from natpar_analytic._cli.example import example
from natpar_analytic._cli.fit import fit
from natpar_analytic._cli.formulas import formulas
from natpar_analytic._cli.report import PRICE_HELP, report
from natpar_analytic._cli.sensitivities import sensitivities
from natpar_analytic._cli.verify import verify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(report)
app.command("price", help=PRICE_HELP)(report)
for command in (sensitivities, fit, verify, batch, formulas, example):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print("natpar", version("natpar-analytic"))
        raise typer.Exit


@app.callback()
def _options(
    _version: bool = typer.Option(
        False, "--version", help="Print the version.", callback=_print_version, is_eager=True
    ),
) -> None:
    """Basis risk of parametric insurance, with an error estimate on every number."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not cost the user the report.
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(status_of(lambda: app(arguments, prog_name="natpar")))
