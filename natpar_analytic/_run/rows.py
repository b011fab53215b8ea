"""The rows of the long table, which carries every number of a report, and the notes beside them.

A row is named by its scope (a risk, or the portfolio), its design, and the amount, measure and
argument of `_contracts.measures`. Where a year has many amounts, the amount's name starts with a
view, as in ``aggregate.shortfall``.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from natpar_analytic._contracts.subject import AGGREGATE, OCCURRENCE

# The views of a year, and the one that only a report has: that of a single event.
VIEWS = (AGGREGATE, OCCURRENCE)
EVENT = "event"

Measured = tuple[str, str, float | None, tuple[float, float]]  # amount, measure, at, (value, error)


def qualified(view: str, amount: str) -> str:
    """An amount's name in the table. With no view it is that of a risk with one loss a year."""
    return f"{view}.{amount}" if view else amount


class ResultRow(NamedTuple):
    """One number and its numerical error. The fields are the columns of ``figures.csv``.

    `design` is empty for a figure of the risk alone, and `at` is the measure's argument, if any.
    """

    scope: str
    design: str
    amount: str
    measure: str
    at: float | None
    value: float
    error: float

    def times(self, factor: float) -> "ResultRow":
        """The figure multiplied by a constant, such as 100 for a percentage."""
        return self._replace(value=factor * self.value, error=abs(factor) * self.error)


class Note(NamedTuple):
    """Something that the reader of a risk's or a contract's figures must be told."""

    scope: str
    design: str
    message: str


class Remark(NamedTuple):
    """A sentence for the pricing part. A warning also heads the report.

    The report rounds each value of `figures` by its error, and puts it at the next ``{}``.
    """

    message: str
    warning: bool = False
    figures: Sequence[tuple[float, float]] = ()


Finding = Measured | Remark


class ResultRows:
    """Rows in order, with look-up by name. A figure that is added twice is listed once."""

    def __init__(self, rows: Iterable[ResultRow] = ()) -> None:
        self._rows: dict[tuple[Any, ...], ResultRow] = {}
        self._groups: defaultdict[tuple[str, ...], list[ResultRow]] = defaultdict(list)
        self.add(*rows)

    def __iter__(self) -> Iterator[ResultRow]:
        return iter(self._rows.values())

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, *rows: ResultRow) -> None:
        """Keep rows. One whose name is already there takes that one's place."""
        self._rows.update((row[:5], row) for row in rows)
        self._groups.clear()

    def get(self, *name: Any) -> ResultRow | None:
        """The row of this scope, design, amount, measure and argument, if it was computed."""
        return self._rows.get(name)

    def of(self, scope: str, design: str, view: str) -> list[ResultRow]:
        """The rows of one view, with the view's name taken off their amounts."""
        if not self._groups:  # made at the first look-up, since a batch needs none
            for row in self:
                seen, _, amount = row.amount.rpartition(".")
                self._groups[row.scope, row.design, seen].append(row._replace(amount=amount))
        return self._groups.get((scope, design, view), [])
