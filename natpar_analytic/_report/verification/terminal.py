"""A verification in a terminal."""

from rich import box
from rich.table import Table
from rich.text import Text

from natpar_analytic._analysis.verification.result import Check, Verification
from natpar_analytic._report.terminal import readable_console
from natpar_analytic._report.verification.words import KINDS, by_amount, money
from natpar_analytic._run.audit import Audit


def print_audit(audit: Audit) -> None:
    """Print the verdict and the checks. Users' text goes through `Text`, so it is never markup."""
    console, result = readable_console(), audit.result
    console.print(Text(audit.title, "bold"))
    console.print(Text(f"{audit.inputs['table']['file']} against {audit.choice}\n"))
    console.print(Text(audit.verdict, "bold green" if result.passed else "bold red"))
    for finding in result.findings:
        console.print(Text(f"\n{finding}"))
    console.print()
    console.print(_table(result))
    for warning in audit.warnings:
        console.print(Text.assemble(("\nWarning: ", "bold yellow"), warning.message))
    for note in result.notes:
        console.print(Text.assemble(("\nNote: ", "bold"), note))


def _table(result: Verification) -> Table:
    """A row for each amount, and a column for each kind of check."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("", overflow="fold")
    for heading in ("Exact mean", "Simulated", *KINDS.values()):
        table.add_column(heading, justify="right", overflow="fold")
    for name, checks in by_amount(result):
        means = [(money(c.expected), money(c.observed)) for c in checks if c.check == "mean"]
        marks = (_mark([c for c in checks if c.check == kind]) for kind in KINDS)
        table.add_row(name, *(means[0] if means else ("", "")), *marks)
    return table


def _mark(checks: list[Check]) -> Text:
    if not checks:
        return Text()
    return Text("ok") if all(check.passed for check in checks) else Text("FAIL", "bold red")
