"""`natpar batch`."""

import warnings
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from natpar_analytic._cli import options
from natpar_analytic._cli.ending import INTERRUPTED, FailedError
from natpar_analytic._cli.flags import with_flags
from natpar_analytic._cli.options import argument, option, scenario_and_table, switch
from natpar_analytic._errors import InputError

if TYPE_CHECKING:
    from natpar_analytic._run.batch.run import Batch

# The problems file has the rest.
_FAILURES_SHOWN, _WARNED_SITES_SHOWN = 10, 5


def batch(
    out: Path = option("FILE", "The results, ending in .csv or .parquet.", default=...),
    files: list[Path] | None = argument(
        "A scenario file, and a table with a site column and columns such as hazard.mean.",
        "SCENARIO SITES",
    ),
    example: str | None = options.EXAMPLE,
    risk: str | None = option("NAME", "The risk to change, if there are several."),
    full: bool = switch("--full", "Give all of the report's figures."),
    workers: int | None = option("N", "Local processes; by default, one a core."),
    scheduler: str | None = option("ADDRESS", "Run on this Dask scheduler instead."),
    restart: bool = switch("--restart", "Discard an unfinished run."),
    decimal: str | None = options.DECIMAL,
    sheet: str | None = options.SHEET,
    encoding: str | None = options.ENCODING,
) -> None:
    """Calibrate or price a scenario at every site of a table. Exit with 1 if any site fails."""
    from natpar_analytic._cli.progress import counting
    from natpar_analytic._run.batch.run import DATA_SUMMARY_WARNING, TOTALS_WARNING
    from natpar_analytic._run.batch.run import batch as run

    scenario, sites = scenario_and_table(files or [], example)
    given: dict[str, Any] = {"risk": risk, "full": full, "restart": restart}
    given |= {"workers": workers, "scheduler": scheduler}
    given |= {"decimal": decimal, "sheet": sheet, "encoding": encoding}
    try:
        with counting("sites") as progress, warnings.catch_warnings():
            for told in (TOTALS_WARNING, DATA_SUMMARY_WARNING):  # these head the summary
                warnings.filterwarnings("ignore", told)
            done = run(scenario, sites, out, progress=progress, **given)
    except InputError as error:
        raise InputError(with_flags(error.message)) from None
    except KeyboardInterrupt:
        typer.echo("Stopped. The finished sites are kept: run it again to resume.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    _tell(done)
    if done.failed:
        raise FailedError


def _tell(done: "Batch") -> None:
    """Print the first warnings and failures, and what was written."""
    warned = islice(done.warnings.items(), _WARNED_SITES_SHOWN)
    lines = [f"Warning: row {row}, {each}" for row, found in warned for each in found]
    lines += [f"Note: {note}" for note in done.notes]
    lines += [f"Row {row}, {why}" for row, why in islice(done.failed.items(), _FAILURES_SHOWN)]
    resumed = f", {done.resumed:,} of them by an earlier run" * bool(done.resumed)
    good = done.sites - len(done.failed)
    lines.append(f"Wrote {done.out}: {good:,} of {done.sites:,} sites are done{resumed}.")
    if done.problems:
        counts = {"failed": len(done.failed), "warned": done.warned}
        told = " and ".join(f"{count:,} {word}" for word, count in counts.items() if count)
        lines.append(f"{told}: see {done.problems}.")
    typer.echo("\n".join(lines), err=True)
