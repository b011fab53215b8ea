"""A scenario's `events` table, which names an event loss table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from natpar_analytic._errors import InputError
from natpar_analytic._io.entry import Entry
from natpar_analytic._io.remembered import remembered
from natpar_analytic._io.table import DecimalMark, Table, Where, read_table
from natpar_analytic._laws.event_table import EventTable
from natpar_analytic._model.terms import Layer


@dataclass(frozen=True)
class Events:
    """The columns of an event loss table by their parts, and how messages name its rows."""

    file: Path
    columns: Mapping[str, Sequence[float]]
    names: Sequence[str]

    def build(self, terms: Layer, rtol: float) -> EventTable:
        """The risk of one event."""
        try:
            return EventTable(**self.columns, event=self.names, terms=terms, rtol=rtol)
        except InputError as error:
            raise InputError(f"{self.file}: {str(error).removeprefix('EventTable: ')}") from None


@remembered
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
        table = read_table(entry.beside(file), rate, sheet=sheet, encoding=encoding).where(where)

        def amounts(column: str) -> list[float]:
            return table.amounts(column, decimal=decimal)

        columns = {"rate": amounts(rate), "loss": amounts(loss)}
        if sd is not None:
            parts = map(amounts, [sd] if isinstance(sd, str) else sd)
            columns["sd"] = [sum(row) for row in zip(*parts, strict=True)]
        if exposure is not None:
            columns["exposure"] = amounts(exposure)
        if index is not None:
            columns["index"] = table.numbers(index, decimal=decimal, accept=accept or ())
        entry.resolved.update(rows=len(table.rows), total_rate=math.fsum(columns["rate"]))
        entry.resolved.update(notes=list(table.notes))
        return Events(table.path, columns, _names(table, event))

    return entry.build(form)


def _names(table: Table, column: str | None) -> list[str]:
    """Rows that share an event would count as separate events, so a name may not repeat."""
    names = range(1, len(table.rows) + 1) if column is None else table.texts(column)
    lines: dict[object, int] = {}
    for name, row in zip(names, table.rows, strict=True):
        if lines.setdefault(name, row.line) != row.line:
            raise InputError(
                f'{table.path}, line {row.line}: event "{name}" is also on line {lines[name]}; '
                "each event must have one row, with its whole loss"
            )
    return [f"{name} (line {line})" for name, line in lines.items()]
