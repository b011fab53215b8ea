"""A scenario's `events` table, which names an event loss table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from natpar_analytic._contracts.event_names import EventNames
from natpar_analytic._contracts.event_table import EventTable
from natpar_analytic._errors import InputError
from natpar_analytic._io.losses.columns import Codes, any_repeat, first_cell, whole_numbers
from natpar_analytic._io.losses.event_rows import check_events, require_events
from natpar_analytic._io.losses.oasis import GIVE_MELT
from natpar_analytic._io.scenario.cache import cached
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.tables import DecimalMark, NoColumnError, Table, Where, read_table
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._warn import warn_of_data


@dataclass(frozen=True)
class Events:
    """The columns of an event loss table by their parts, and how messages name its rows."""

    file: Path
    columns: Mapping[str, Floats]
    names: EventNames
    warnings: Sequence[str] = ()
    accept: Sequence[float] = ()

    def build(self, terms: Layer, rtol: float) -> EventTable:
        """The risk of one event. Each warning about the rows is issued as a `DataWarning`."""
        warn_of_data(f"{self.file}: {warning}" for warning in self.warnings)
        try:
            return EventTable(
                **self.columns, event=self.names, terms=terms, rtol=rtol, accept=self.accept
            )
        except InputError as error:
            raise InputError(f"{self.file}: {str(error).removeprefix('EventTable: ')}") from None


@cached
def read_events(entry: Entry) -> Events:
    """The event loss table that an `events` table points to."""

    def form(
        file: str,
        rate: str,
        loss: str,
        sd: str | Sequence[str] | None = None,
        exposure: str | None = None,
        index: str | None = None,
        event: str | None = None,
        decimal: DecimalMark | None = None,
        accept: Sequence[float] | None = None,
        where: Where | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> Events:
        if sd is not None and not sd:
            raise InputError("sd must name at least one column")
        try:
            table = read_table(entry.beside(file), rate, sheet=sheet, encoding=encoding)
        except NoColumnError as error:
            if oasis := require_events(error.source, error.names, rate, loss):
                raise oasis.refusal(error.source, f'it has no "{rate}"; {GIVE_MELT}') from None
            raise
        oasis = require_events(table.source, table.names, rate, loss)
        table = table.where(where)
        spreads = [sd] if isinstance(sd, str) else list(sd or ())
        found = table.amount_arrays(
            [rate, loss, *spreads, *filter(None, [exposure])], decimal=decimal
        )
        columns = {"rate": found[rate], "loss": found[loss]}
        if spreads:
            columns["sd"] = np.sum([found[name] for name in spreads], axis=0)
        if exposure:
            columns["exposure"] = found[exposure]
        if index is not None:
            columns["index"] = np.array(table.numbers(index, decimal=decimal, accept=accept or ()))
        roles = {"rate": rate, "loss": loss, "index": index, "event": event}
        named = {role: name for role, name in roles.items() if name is not None}
        warnings = check_events(table, oasis, named, found[rate], found[loss])
        entry.resolved.update(rows=len(found[rate]), total_rate=math.fsum(found[rate].data))
        entry.resolved.update(notes=[*warnings, *table.notes])
        return Events(table.path, columns, _names(table, event), warnings, accept or ())

    return entry.build(form)


def _names(table: Table, column: str | None) -> EventNames:
    """The events' names, or else their numbers from 1."""
    if column is None:
        return _EventNumbers(np.arange(1, len(table.lines) + 1), table)
    numbers = whole_numbers(table, column) if column in table.names else None
    # A first number that is padded with zeros shows that they are codes, to be told as written.
    plain = numbers is not None and str(first_cell(table, column)) == str(numbers[0])
    if numbers is not None and plain and not any_repeat(numbers.copy()):
        return _EventNumbers(numbers, table)
    return EventNames(
        table.texts(column), table.lines, source=table.source, row_name=table.row_name
    )


class _EventNumbers(EventNames):
    """Different whole numbers, which need no check as text: that is slower than to read them."""

    def __init__(self, numbers: Codes, table: Table) -> None:
        self._numbers, self._row_lines, self._row_words = numbers, table.lines, table.row_name

    def __len__(self) -> int:
        return len(self._numbers)

    def label(self, row: int) -> str:
        return f"{self._numbers[row]} ({self._row_words.format(self._row_lines[row])})"
