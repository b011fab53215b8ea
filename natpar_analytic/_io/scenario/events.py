"""A scenario's `events` table, which names an event loss table.

Each row must be one event, with its own rate and its whole loss. An exceedance curve, or a table
that lists each event once for every sample or perspective, has the same columns, and is told apart.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from natpar_analytic._contracts.event_names import EventNames
from natpar_analytic._contracts.event_table import EventTable
from natpar_analytic._errors import InputError, located
from natpar_analytic._io.losses import columns as c
from natpar_analytic._io.losses.oasis import GIVE_MELT, OasisTable, identify, misplaced, refusal
from natpar_analytic._io.losses.rounding import MATERIAL, ORD_STEP, printed_steps
from natpar_analytic._io.scenario.entry import Entry, cached
from natpar_analytic._io.tables import DecimalMark, NoColumnError, Table, Where, read_table
from natpar_analytic._model.codes import require_real
from natpar_analytic._model.indices import require_names
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._warn import warn_of_data

# One column, several that keep their own names, or a column for each name.
IndexColumns = str | Sequence[str] | Mapping[str, str]

_SUMMARY_ID = re.compile("summaryid")
_PART = re.compile("(summary|item|coverage|output)id")
_FEWEST_POINTS = 2  # one row cannot be told from a curve
_CLOSE, _RARE = 0.06, 10  # 1/T is within this of the yearly rate, −ln(1 − 1/T), from T = 10


@dataclass(frozen=True)
class Events:
    """The columns of an event loss table by their parts, and how messages name its rows."""

    file: Path
    columns: Mapping[str, Any]
    names: EventNames
    warnings: Sequence[str] = ()
    accept: Sequence[float] = ()

    def build(self, terms: Layer, rtol: float) -> EventTable:
        """The risk of one event. Each warning about the rows is issued as a `DataWarning`."""
        warn_of_data(f"{self.file}: {warning}" for warning in self.warnings)
        with located(str(self.file), instead_of="EventTable"):
            return EventTable(
                **self.columns, event=self.names, terms=terms, rtol=rtol, accept=self.accept
            )


@cached
def read_events(entry: Entry) -> Events:
    """The event loss table that an `events` table points to."""

    def form(
        file: str,
        rate: str,
        loss: str,
        sd: str | Sequence[str] | None = None,
        exposure: str | None = None,
        index: IndexColumns | None = None,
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
            if oasis := _require_events(error.source, error.names, rate, loss):
                raise refusal(error.source, oasis, f'it has no "{rate}"; {GIVE_MELT}') from None
            raise
        oasis = _require_events(table.source, table.names, rate, loss)
        table = table.where(where)
        spreads = [sd] if isinstance(sd, str) else list(sd or ())
        amounts = [rate, loss, *spreads, *filter(None, [exposure])]
        found = table.amount_arrays(amounts, decimal=decimal)
        columns: dict[str, Any] = {"rate": found[rate], "loss": found[loss]}
        if spreads:
            columns["sd"] = np.sum([found[name] for name in spreads], axis=0)
        if exposure:
            columns["exposure"] = found[exposure]
        doubts: list[str] = []
        roles = {"rate": rate, "loss": loss, "event": event}
        if index is not None:
            columns["index"], doubts = read_indices(table, index, decimal, accept or ())
            roles |= {f"index {name}": column for name, column in _by_name(index).items()}
        named = {role: name for role, name in roles.items() if name is not None}
        warnings = _check_events(table, oasis, named, found[rate], found[loss]) + doubts
        entry.resolved.update(rows=len(found[rate]), total_rate=math.fsum(found[rate].data))
        entry.resolved.update(notes=[*warnings, *table.notes])
        return Events(table.path, columns, _names(table, event), warnings, accept or ())

    return entry.build(form)


def read_indices(
    table: Table, index: IndexColumns, decimal: DecimalMark | None, accept: Sequence[float]
) -> tuple[Floats | dict[str, Floats], list[str]]:
    """A table's `index` as one column or as named ones, and warnings of values that may be codes.

    The first column has none here, since it is checked as the risk's hazard.
    """
    if not isinstance(index, str):
        require_names("index", index)
    columns = _by_name(index)
    read = {
        name: np.array(table.numbers(column, decimal=decimal, accept=accept))
        for name, column in columns.items()
    }
    others = list(columns.items())[1:]
    doubts = [d for name, own in others for d in require_real(f'"{own}"', read[name], accept)]
    return read["index"] if isinstance(index, str) else read, doubts


def index_names(index: object) -> list[str]:
    """The names of the indices that `read_indices` gave, if they have any."""
    return list(index) if isinstance(index, Mapping) else []


def _by_name(index: IndexColumns) -> Mapping[str, str]:
    if isinstance(index, str):
        return {"index": index}
    return index if isinstance(index, Mapping) else {name: name for name in index}


def _names(table: Table, column: str | None) -> EventNames:
    """The events' names, or else their numbers from 1."""
    if column is None:
        return _EventNumbers(np.arange(1, len(table.lines) + 1), table)
    numbers = c.whole_numbers(table, column) if column in table.names else None
    # A first number that is padded with zeros shows that they are codes, to be told as written.
    plain = numbers is not None and str(c.first_cell(table, column)) == str(numbers[0])
    if numbers is not None and plain and not c.any_repeat(numbers.copy()):
        return _EventNumbers(numbers, table)
    return EventNames(
        table.texts(column), table.lines, source=table.source, row_name=table.row_name
    )


class _EventNumbers(EventNames):
    """Different whole numbers, which need no check as text: that is slower than to read them."""

    def __init__(self, numbers: c.Codes, table: Table) -> None:
        self._numbers, self._row_lines, self._row_words = numbers, table.lines, table.row_name

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[str]:
        return map(str, self._numbers.tolist())

    def label(self, row: int) -> str:
        return f"{self._numbers[row]} ({self._row_words.format(self._row_lines[row])})"


def _require_events(source: str, header: Sequence[str], rate: str, loss: str) -> OasisTable | None:
    """Refuse a table whose header shows that its rows are not events. Name it if it is Oasis's."""
    oasis = identify(header, [loss])
    if oasis and oasis.holds == "other":
        raise refusal(source, oasis, GIVE_MELT)
    if oasis and (fault := misplaced({"rate": rate, "loss": loss})):
        raise refusal(source, oasis, f"{fault}; {GIVE_MELT}")
    if c.named([rate], c.CURVE):
        raise InputError(
            f'{source}: "{rate}" places a row on a curve, where it counts all the larger losses '
            "too, so it is not the rate of one event; give each event's own rate"
        )
    return oasis


def _check_events(
    table: Table, oasis: OasisTable | None, roles: Mapping[str, str], rate: Floats, loss: Floats
) -> list[str]:
    """Refuse rows that are versions of one another, and return warnings of those that may be.

    `roles` gives the column of the rate, the loss, and any index and event. `rate` and `loss` have
    the shape (rows,).
    """
    given = set(map(c.key, roles.values()))
    unused = [name for name in table.names if c.key(name) not in given]
    # An event's number tells even where the scenario does not name it.
    own = [name for name in table.names if c.key(name) == c.key(roles.get("event", " "))]
    event = next(filter(None, [*c.named(table.names, c.EVENT), *own]), None)
    may_repeat = event and c.any_repeat(c.fingerprints(table, event))
    ids = c.labels(table, event) if event and may_repeat else None
    repeats = len(rate) - len(ids.values) if ids else 0
    sure = c.named(unused, c.VERSION)
    if oasis:  # its types are numbers, and a column of words is the user's own
        sure += [n for n in c.named(unused, c.TYPE) if c.labels(table, n).numbers() is not None]
    suspects = c.named(unused, c.SAMPLE, c.CURVE, _PART, c.MAYBE_VERSION) if repeats else []
    if event is None:
        sure += c.named(unused, _SUMMARY_ID)
    for name in [*sure, *suspects]:
        found = c.labels(table, name)
        if len(found.values) == 1:
            continue
        if name in sure or (ids and _repeats_events(ids, found, name, oasis)):
            raise _versions(table.source, oasis, name, found)
    warnings = _curve_warnings(table, unused, roles["rate"], rate, loss)
    if repeats and not (oasis and c.named(table.names, re.compile("period(no)?"))):
        warnings.append(
            f'The "{event}" of an earlier row comes again in {repeats:,} of the {len(rate):,} '
            "rows, and each counts as an event of its own. If they are copies, the losses are too "
            "high; if they are parts of one loss, the largest loss of the year is too low."
        )
    if oasis and printed_steps(rate, oasis=True).min() == ORD_STEP:
        move = ORD_STEP / 2 * float(loss.sum())
        if move and (share := move / (rate @ loss + move)) > MATERIAL:
            warnings.append(
                "The rates have only six decimals, so their rounding could move the mean loss by "
                f"{100 * share:.2g}%. Unless they are exact, write them with more digits."
            )
    return warnings


def _repeats_events(ids: c.Labels, found: c.Labels, name: str, oasis: OasisTable | None) -> bool:
    """Whether a column lists the same events over again. Perils may only share their numbers."""
    crossed, grid = c.crossing(ids.codes, found)
    return crossed if oasis else grid and not c.named([name], c.MAYBE_VERSION)


def _versions(source: str, oasis: OasisTable | None, name: str, found: c.Labels) -> InputError:
    """The error for a column under each of whose labels the events are listed again."""
    problem = f'its column "{name}" holds {found}, so an event would count once for each'
    remedy = f'choose one, as in where = {{ "{name}" = "{found.values[-1]}" }}'
    if c.named([name], c.SAMPLE, c.CURVE, _PART) and not c.named([name], _SUMMARY_ID):
        remedy = GIVE_MELT if oasis else "give each event one row, with its mean loss"
    return refusal(source, oasis, f"{problem}; {remedy}")


def _curve_warnings(
    table: Table, unused: Sequence[str], column: str, rate: Floats, loss: Floats
) -> list[str]:
    """An exceedance curve looks like events whose losses rise as their rates fall."""
    marks = c.named(unused, c.CURVE) + c.named([column], c.PROBABILITY)
    if not marks or len(rate) < _FEWEST_POINTS:
        return []
    for name in c.named(unused, c.RETURN_PERIOD):
        years = c.labels(table, name).numbers()
        if years is not None and not np.allclose((years * rate)[years >= _RARE], 1, rtol=_CLOSE):
            return []  # the rates have been worked out from the curve
    curves = [np.arange(len(rate))]
    if kinds := c.named(unused, c.MAYBE_VERSION):
        codes = c.groups(*(c.labels(table, name).codes for name in kinds))
        curves += np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    if not any(_falls(rate[rows], loss[rows]) for rows in curves):
        return []
    return [
        f'By its column "{marks[0]}", this may be an exceedance curve, and yet each row is read as '
        "an event. If a row's rate counts all the larger losses too, every figure is too high: "
        "take from each rate that of the next larger loss."
    ]


def _falls(rate: Floats, loss: Floats) -> bool:
    """Whether the rates are all different, and no loss is smaller than that of a higher rate."""
    order = np.lexsort((loss, -rate))
    steps = np.diff(rate[order]), np.diff(loss[order])
    return len(rate) >= _FEWEST_POINTS and bool(np.all((steps[0] < 0) & (steps[1] >= 0)))
