"""`batch`: a scenario calibrated or priced at every site of a table."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from natpar_analytic._errors import DataWarning, InputError, Option
from natpar_analytic._model.checks import refusal
from natpar_analytic._model.notebook import Printed

TOTALS_WARNING = "The site table may have totals among its sites."
DATA_SUMMARY_WARNING = "The data or the model of some sites may not be what was meant."
_TOTALS_NAMED = 5  # in the warning; the problems file has them all


@dataclass(frozen=True)
class Batch(Printed):
    """What `batch` did.

    Attributes
    ----------
    out : Path
        The file of results.
    sites : int
        The number of rows in the site table.
    resumed : int
        How many of them an earlier run had finished.
    failed : dict
        By row, counted from 1 under the header, the site's name and why it failed.
    warned : int
        The number of sites with a warning.
    problems : Path or None
        The file that lists the failures and the warnings, if there are any.
    notes : tuple of str
        What was left out of the inputs.
    warnings : dict
        By row, each warning after the site's name. Rows that look like totals come first.

    Examples
    --------
    >>> import tempfile
    >>> from importlib.resources import files
    >>> from pathlib import Path
    >>> scenario = files("natpar_analytic") / "examples" / "drought.toml"
    >>> sites = {"site": ["east", "west"], "exposure.mean": [80, 120]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     done = batch(scenario, sites, Path(folder, "results.csv"), workers=1)
    >>> done.sites, done.failed
    (2, {})
    """

    out: Path
    sites: int
    resumed: int
    failed: Mapping[int, str]
    warned: int
    problems: Path | None
    notes: tuple[str, ...]
    warnings: Mapping[int, tuple[str, ...]] = field(default_factory=dict)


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

    Parameters
    ----------
    scenario : path
        A scenario file.
    sites : DataFrame or path
        A table, or a CSV, Parquet or Excel file. It has a ``site`` column, and columns named for
        the keys that they change, such as ``hazard.mean``.
    out : path
        The file of results, ending in .csv or .parquet.
    risk : str, optional
        The risk that the sites change, if the scenario has several.
    full : bool, default False
        Whether to give all of the report's figures, in place of the main ones.
    workers : int, optional
        The number of local processes. By default, one for each core.
    scheduler : str or dask.distributed.Client, optional
        The address of a Dask scheduler, or a client, to run there instead.
    restart : bool, default False
        Whether to discard an unfinished run.
    progress : callable, optional
        It is called with the number of sites that are done, and the number in all.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers of a file leave it in doubt.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        The encoding of a text file that is not Unicode.

    Returns
    -------
    Batch
        The count of sites, and each one's failure or warnings.

    Raises
    ------
    InputError
        If an input cannot be read, a column is no key of the scenario, ``out`` cannot be written,
        or an unfinished run had other inputs.

    Warns
    -----
    DataWarning
        Before the work, if a row looks like a total of the others. After it, if the data or the
        model of any site is in doubt.

    Examples
    --------
    >>> import tempfile
    >>> from importlib.resources import files
    >>> from pathlib import Path
    >>> scenario = files("natpar_analytic") / "examples" / "drought.toml"
    >>> sites = {"site": ["east", "west"], "exposure.mean": [80, 120]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     done = batch(scenario, sites, Path(folder, "results.csv"), workers=1)
    >>> done.sites, done.failed
    (2, {})
    """
    # Scenario files need pydantic, which is slow to load.
    from natpar_analytic._run.batch import files, pools
    from natpar_analytic._run.batch.checkpoint import checkpoint
    from natpar_analytic._run.batch.cluster import cluster
    from natpar_analytic._run.batch.plan import plan
    from natpar_analytic._run.batch.work import DATA_WARNING, ERROR

    for name, path in (("scenario", scenario), ("out", out)):
        if not isinstance(path, str | PathLike):
            raise InputError(f"batch: {name} must be the path of a file, not {type(path).__name__}")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise refusal("workers", f"must be a whole number of at least 1, not {workers!r}")
    if workers is not None and scheduler is not None:
        either = Option("workers") + " or " + Option("scheduler", said="a scheduler")
        raise InputError("give " + either + ", not both; a cluster has its own workers")
    file, out = Path(scenario), Path(out)
    files.require_name(out)
    planned = plan(file, sites, risk, full=full, decimal=decimal, sheet=sheet, encoding=encoding)
    files.require_room(out, planned.inputs)
    table, totals = planned.sites, files.total_warnings(planned.sites)
    if totals:
        named = [f'Row {row}, site "{site}": {why}' for site, row, *_, why in totals]
        warnings.warn(
            "\n".join([TOTALS_WARNING, *named[:_TOTALS_NAMED]]), DataWarning, stacklevel=2
        )

    report = progress or (lambda done, total: None)
    with checkpoint(files.checkpoint_file(out), planned.digests, restart=restart) as store:
        resumed = done = len(store)
        report(done, len(table))
        todo = (site for site in table if not (resumed and store.has(site.row)))
        left = len(table) - done
        here = scheduler is None or not left
        with pools.local(workers, left) if here else cluster(scheduler, planned) as pool:
            for finished in pools.results(pool, planned.job, todo):
                store.add(finished.outcomes)
                done += len(finished.outcomes)
                report(done, len(table))
        if planned.data_changed():
            store.clear()
            raise InputError("a data file changed during the run, so its results were discarded")
        files.require_room(out, planned.inputs)  # again, as the work may have taken hours
        files.write_results(out, store, totals)
        failed: dict[int, str] = {}
        warned: dict[int, tuple[str, ...]] = {}
        suspect: dict[int, str] = {}
        for site, row, design, kind, message in files.problems(store, totals):
            told = f'site "{site}"' + f', design "{design}"' * bool(design) + f": {message}"
            if kind == ERROR:
                failed.setdefault(row, told)
            else:
                warned[row] = (*warned.get(row, ()), told)
            if kind == DATA_WARNING:
                suspect.setdefault(row, told)
    listed = files.problems_file(out) if failed or warned else None
    if suspect:
        row = min(suspect)
        count = f"See {listed} for these {len(suspect):,} of {len(table):,}. The first is row {row}"
        warnings.warn(f"{DATA_SUMMARY_WARNING} {count}, {suspect[row]}", DataWarning, stacklevel=2)
    return Batch(
        out, len(table), resumed, failed, len(warned), listed, tuple(planned.notes), warned
    )
