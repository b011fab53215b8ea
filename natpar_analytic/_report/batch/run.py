"""`batch`: a scenario calibrated or priced at every site of a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from natpar_analytic._errors import InputError
from natpar_analytic._model.notebook import Printed


@dataclass(frozen=True)
class Batch(Printed):
    """What a batch did.

    Attributes:
        out: The file of results.
        sites: The number of rows in the site table.
        resumed: How many of them an earlier run had finished.
        failed: By row, counted from 1 under the header, the site's name and why it failed.
        warned: The number of sites with a warning.
        problems: The file that lists the failures and the warnings, if there are any.
        notes: What was left out of the inputs.
    """

    out: Path
    sites: int
    resumed: int
    failed: Mapping[int, str]
    warned: int
    problems: Path | None
    notes: tuple[str, ...]


def batch(
    scenario: str | PathLike[str],
    sites: Any,
    out: str | PathLike[str],
    *,
    risk: str | None = None,
    full: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    restart: bool = False,
    progress: Callable[[int, int], object] | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Batch:
    """Calibrate or price a scenario's designs at every site, and write the long table of results.

    A site that fails is reported, and loses no other. A run that is stopped resumes when it is
    called again with the same inputs.

    Args:
        scenario: The path of a scenario file.
        sites: A DataFrame, or the path of a CSV, Parquet or Excel file. It has a ``site`` column,
            and columns named for the keys that they change, such as ``hazard.mean``.
        out: The path of the results, ending in .csv or .parquet.
        risk: The risk that the sites change, if the scenario has several.
        full: Whether to give all of the report's figures, in place of the main ones.
        workers: The number of local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, or a Dask client, to run there instead.
        restart: Whether to discard an unfinished run.
        progress: Called with the number of sites that are done, and the number in all.
        decimal: The decimal mark, where the numbers of a file leave it in doubt.
        sheet: The sheet of a workbook.
        encoding: The encoding of a text file that is not Unicode.
    """
    # Scenario files need pydantic, which is slow to load.
    from natpar_analytic._io.checkpoint import checkpoint
    from natpar_analytic._report.batch import files, pools
    from natpar_analytic._report.batch.plan import files_digest, plan
    from natpar_analytic._report.batch.work import ERROR

    for name, path in (("scenario", scenario), ("out", out)):
        if not isinstance(path, str | PathLike):
            raise InputError(f"batch: {name} must be the path of a file, not {type(path).__name__}")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both; a cluster has its own workers")
    out = Path(out)
    files.require_writable(out)
    reading: dict[str, Any] = {"decimal": decimal, "sheet": sheet, "encoding": encoding}
    job, table, digests, inputs, data, notes = plan(
        Path(scenario), sites, risk=risk, full=full, **reading
    )
    reads = [*inputs, *data]
    for target in (out, files.problems_file(out)):
        if target.exists() and any(path.exists() and target.samefile(path) for path in reads):
            raise InputError(f"{target}: this is one of the inputs; write to another file")

    report = progress or (lambda done, total: None)
    with checkpoint(out.with_name(f"{out.name}.checkpoint"), digests, restart=restart) as store:
        resumed = done = len(store)
        report(done, len(table))
        todo = (site for site in table if not (resumed and store.has(site.row)))
        with pools.open_pool(workers, scheduler, len(table) - done) as pool:
            for finished in pools.results(pool, job, todo):
                store.add(finished.outcomes)
                done += len(finished.outcomes)
                report(done, len(table))
        if files_digest(data) != job.files:
            store.clear()
            raise InputError("a data file changed during the run, so its results were discarded")
        files.write_results(out, store)
        failed: dict[int, str] = {}
        warned = set()
        for site, row, design, kind, message in files.problems(store):
            if kind == ERROR:
                subject = f'site "{site}"' + f', design "{design}"' * bool(design)
                failed.setdefault(row, f"{subject}: {message}")
            else:
                warned.add(row)
    listed = files.problems_file(out) if failed or warned else None
    return Batch(out, len(table), resumed, failed, len(warned), listed, tuple(notes))
