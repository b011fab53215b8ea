"""A finished batch as files, written from its checkpoint a few rows at a time."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._io.checkpoint import Checkpoint
from natpar_analytic._io.output import drafting, write_csv
from natpar_analytic._report.results import Figure

PROBLEM_COLUMNS = ("site", "row", "design", "kind", "message")

_ROWS_IN_A_GROUP = 10_000
_LONGEST_NAME = 235  # bytes, which leaves room for the endings of a draft or a journal


def require_writable(out: Path) -> None:
    """Refuse now what could otherwise be refused only after all the work."""
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{out}: the name of the results must end in .csv or .parquet")
    for path in (out, problems_file(out)):
        if len(os.fsencode(path.name)) > _LONGEST_NAME:
            raise InputError(f"{out}: cannot be written: the name is too long")
        if path.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
    if out.suffix.lower() == ".parquet":
        _arrow(out)


def problems_file(out: Path) -> Path:
    """Where the errors and warnings go."""
    return out.with_name(f"{out.name}.problems.csv")


def problems(store: Checkpoint) -> Iterator[tuple[str, int, str, str, str]]:
    """Every error and warning, under the `PROBLEM_COLUMNS`."""
    for row, (site, _, found) in store.results():
        yield from ((site, row, design, kind, message) for design, kind, message in found)


def write_results(out: Path, store: Checkpoint) -> None:
    """Write the long table in the order of the sites, and the problems if there are any."""
    rows = ((site, *figure) for _, (site, figures, _) in store.results() for figure in figures)
    with drafting(out) as draft:
        if out.suffix.lower() == ".parquet":
            _write_parquet(draft, rows)
        else:
            write_csv(draft, Figure._fields, rows)
        if next(problems(store), None):
            with drafting(problems_file(out)) as second:
                write_csv(second, PROBLEM_COLUMNS, problems(store))
        else:
            problems_file(out).unlink(missing_ok=True)  # it would be taken for this run's


def _write_parquet(path: Path, rows: Iterator[tuple[Any, ...]]) -> None:
    arrow = _arrow(path)
    kinds = [arrow.string()] * 4 + [arrow.float64()] * 3
    schema = arrow.schema(zip(Figure._fields, kinds, strict=True))
    with arrow.parquet.ParquetWriter(path, schema) as writer:
        while group := list(islice(rows, _ROWS_IN_A_GROUP)):
            writer.write_table(arrow.table(list(zip(*group, strict=True)), schema=schema))


def _arrow(path: Path) -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f'{path}: writing Parquet needs pyarrow; run pip install "natpar-analytic[parquet]", '
            "or write CSV"
        ) from None
    return pyarrow
