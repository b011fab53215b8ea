"""A scenario's `seasons` table, which names a file of seasons with their losses and indices."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from natpar_analytic._contracts.season_table import SeasonTable
from natpar_analytic._errors import InputError, located
from natpar_analytic._io.scenario.entry import Entry, cached
from natpar_analytic._io.scenario.events import IndexColumns, index_names, read_indices
from natpar_analytic._io.tables import DecimalMark, Table, Where, read_table
from natpar_analytic._io.tables.marks import ERROR_VALUE, Exact
from natpar_analytic._io.tables.table import NEGATIVE
from natpar_analytic._model.codes import require_real
from natpar_analytic._model.terms import Layer
from natpar_analytic._warn import warn_of_data
from natpar_analytic._words import fold


@dataclass(frozen=True)
class ObservedSeasons:
    """The `columns` of a `SeasonTable` by its arguments, and what the report calls each row."""

    file: Path
    columns: Mapping[str, Any]
    places: Sequence[str]
    warnings: Sequence[str]
    accept: Sequence[float]

    @property
    def names(self) -> list[str]:
        """The names of its indices, if they have any."""
        return index_names(self.columns["index"])

    def build(self, terms: Layer, rtol: float) -> SeasonTable:
        """The risk of one season. Each warning about the rows is issued as a `DataWarning`."""
        warn_of_data(self.warnings)
        with located(str(self.file), instead_of="SeasonTable"):
            return SeasonTable(**self.columns, terms=terms, rtol=rtol, accept=self.accept)


@cached
def read_seasons(entry: Entry) -> ObservedSeasons:
    """The rows that a `seasons` table points to."""

    def form(
        file: str,
        loss: str,
        index: IndexColumns,
        weights: str | None = None,
        season: str | Sequence[str] | None = None,
        site: str | None = None,
        decimal: DecimalMark | None = None,
        accept: Sequence[float] | None = None,
        where: Where | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> ObservedSeasons:
        table = read_table(entry.beside(file), loss, sheet=sheet, encoding=encoding).where(where)
        real = accept or ()
        losses = np.array(table.numbers(loss, decimal=decimal, accept=real))
        table.require(loss, losses >= 0, NEGATIVE)
        table.amounts(loss, decimal=decimal)  # refuses a merged cell, which would count twice
        warnings = list(require_real(f'{table.source}: "{loss}"', losses, real))
        readings, doubts = read_indices(table, index, decimal, real)
        columns: dict[str, Any] = {"loss": losses, "index": readings}
        if weights is not None:
            columns["weights"] = table.amounts(weights, decimal=decimal)
        if season is not None:
            columns["season"] = _labels(table, [season] if isinstance(season, str) else season)
        sites = None if site is None else _labels(table, [site])
        if sites and season is not None:
            _require_once(table, str(site), sites, columns["season"])
        count = len(set(columns.get("season", table.lines)))
        entry.resolved.update(rows=len(losses), seasons=count, notes=list(table.notes))
        places = sites or [table.row_name.format(line) for line in table.lines]
        return ObservedSeasons(table.path, columns, places, [*warnings, *doubts], real)

    return entry.build(form)


def _labels(table: Table, columns: Sequence[str]) -> list[str]:
    """The cells of these columns, joined in each row. Case and a final point do not count."""
    if not columns:
        raise InputError("season must name at least one column")
    parts = []
    for column in columns:
        cells = table.texts(column)
        filled = [bool(c.strip()) and not (isinstance(c, Exact) and c == "nan") for c in cells]
        table.require(column, filled, "is blank; write the label in each of its rows")
        errors = [not ERROR_VALUE.fullmatch(cell) for cell in cells]
        table.require(column, errors, "is a formula's error; correct it")
        first: dict[str, str] = {}
        whole = [re.sub(r"^(\d+)\.0+$", r"\1", cell) for cell in cells]
        parts.append(
            [first.setdefault(fold(cell).rstrip("."), " ".join(cell.split())) for cell in whole]
        )
    return [" ".join(row) for row in zip(*parts, strict=True)]


def _require_once(table: Table, column: str, sites: Sequence[str], seasons: Sequence[str]) -> None:
    """Refuse a site that stands twice in a season: a row is copied, or `season` lacks a column."""
    first: dict[tuple[str, str], int] = {}
    for row, pair in enumerate(zip(sites, seasons, strict=True)):
        if first.setdefault(pair, row) != row:
            earlier = table.row_name.format(table.lines[first[pair]])
            remedy = "remove one, or let season list all the columns that tell seasons apart"
            problem = f'is in the season "{pair[1]}" already, in {earlier}; {remedy}'
            raise table.refuse(column, row, problem)
