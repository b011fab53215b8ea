"""A finished batch as files, written from its checkpoint a few rows at a time."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._io.folder import has_shape, not_ours
from natpar_analytic._io.output import replacing, require_writable, write_csv
from natpar_analytic._io.sites import Sites
from natpar_analytic._run.batch.checkpoint import Checkpoint
from natpar_analytic._run.batch.work import DATA_WARNING, WARNING
from natpar_analytic._run.rows import ResultRow

PROBLEM_COLUMNS = ("site", "row", "design", "kind", "message")

_ROWS_IN_A_GROUP = 10_000  # about a megabyte: enough to compress well
_LONGEST_NAME = 235  # bytes, which leaves room for the endings of a checkpoint's journal

SiteProblem = tuple[str, int, str, str, str]  # under the `PROBLEM_COLUMNS`


def require_name(out: Path) -> None:
    """Refuse results that could not be written under this name, whatever the inputs."""
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{out}: the name of the results must end in .csv or .parquet")
    if len(os.fsencode(problems_file(out).name)) > _LONGEST_NAME:
        raise InputError(f"{out}: cannot be written: the name is too long")
    if out.suffix.lower() == ".parquet":
        _arrow(out)


def require_room(out: Path, inputs: Iterable[Path]) -> None:
    """Refuse if writing would fail, or lose any file but the one that the user named as `out`."""
    listed, store = problems_file(out), checkpoint_file(out)
    journal = store.with_name(f"{store.name}-journal")  # SQLite's, which comes and goes
    require_writable([out, listed, store, journal], inputs)
    with suppress(FileNotFoundError), listed.open(encoding="utf-8", errors="replace") as lines:
        if listed.stat().st_size and not has_shape(lines, ",".join(PROBLEM_COLUMNS)):
            raise not_ours(listed)


def problems_file(out: Path) -> Path:
    """Where the errors and warnings go."""
    return out.with_name(f"{out.name}.problems.csv")


def checkpoint_file(out: Path) -> Path:
    """Where the finished sites are kept until all are."""
    return out.with_name(f"{out.name}.checkpoint")


def total_warnings(sites: Sites) -> list[SiteProblem]:
    """The warnings about the table itself. They are found anew by each run, and are not stored."""
    suspects = (site for site in sites if site.row in sites.totals) if sites.totals else ()
    return [(site.name, site.row, "", WARNING, sites.totals[site.row]) for site in suspects]


def problems(store: Checkpoint, first: Sequence[SiteProblem]) -> Iterator[SiteProblem]:
    """Every error and warning under the `PROBLEM_COLUMNS`, after those that come `first`."""
    yield from first
    for row, (site, _, found) in store.results():
        yield from ((site, row, design, kind, message) for design, kind, message in found)


def write_results(out: Path, store: Checkpoint, first: Sequence[SiteProblem]) -> None:
    """Write the long table in the order of the sites, and the problems if there are any."""
    rows = ((site, *figure) for _, (site, figures, _) in store.results() for figure in figures)
    listed, troubled = [problems_file(out)], any(problems(store, first))
    # An earlier run's problems would be taken for this run's.
    with replacing([out, *listed] if troubled else [out], [] if troubled else listed) as drafts:
        if out.suffix.lower() == ".parquet":
            _write_parquet(drafts[0], rows)
        else:
            write_csv(drafts[0], ResultRow._fields, rows)
        if troubled:
            lines = (
                (site, row, design, WARNING if kind == DATA_WARNING else kind, message)
                for site, row, design, kind, message in problems(store, first)
            )
            write_csv(drafts[1], PROBLEM_COLUMNS, lines)


def _write_parquet(path: Path, rows: Iterator[tuple[Any, ...]]) -> None:
    """Write the rows a group at a time, so that memory stays flat."""
    arrow = _arrow(path)
    kinds = [arrow.string()] * 4 + [arrow.float64()] * 3
    schema = arrow.schema(zip(ResultRow._fields, kinds, strict=True))
    with arrow.parquet.ParquetWriter(path, schema) as writer:
        while group := list(islice(rows, _ROWS_IN_A_GROUP)):
            writer.write_table(arrow.table(list(zip(*group, strict=True)), schema=schema))


def _arrow(path: Path) -> Any:
    """The optional package pyarrow, or an error that says how to install it."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f'{path}: writing Parquet needs pyarrow; run pip install "natpar-analytic[parquet]", '
            "or write CSV"
        ) from None
    return pyarrow
