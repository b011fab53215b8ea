"""The long table that carries every number of a report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


class Figure(NamedTuple):
    """One number. `design` is empty for a figure of the risk alone."""

    scope: str
    design: str
    amount: str
    measure: str
    at: float | None
    value: float
    error: float


class Note(NamedTuple):
    """Something that the reader of a risk's or a contract's figures must be told."""

    scope: str
    design: str
    message: str


class Figures:
    """Rows of the long table, in order, with look-up by name."""

    def __init__(self, rows: Iterable[Figure] = ()) -> None:
        self._rows = list(rows)
        self._series: defaultdict[tuple[str, ...], list[Figure]] = defaultdict(list)
        for row in self._rows:
            self._series[row.scope, row.design, row.amount, row.measure].append(row)

    def __iter__(self) -> Iterator[Figure]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def series(self, scope: str, design: str, amount: str, measure: str) -> list[Figure]:
        """A measure at each of its arguments; empty if it was not computed."""
        return self._series.get((scope, design, amount, measure), [])

    def one(
        self, scope: str, design: str, amount: str, measure: str, at: float | None = None
    ) -> Figure:
        """A measure at one argument."""
        return {row.at: row for row in self.series(scope, design, amount, measure)}[at]


@dataclass(frozen=True)
class Results:
    """All that a view may use. `curves` is empty unless plots were asked for.

    `remarks` belong to the pricing part, and those that are grave are among the `warnings` too.
    """

    title: str
    version: str
    inputs: Mapping[str, Any]
    figures: Figures
    curves: Figures
    warnings: Sequence[Note]
    remarks: Sequence[Note] = ()
    pricing_only: bool = False


@dataclass(frozen=True)
class Subject:
    """The results of one risk, or of one design on one risk."""

    results: Results
    scope: str
    design: str = ""

    @property
    def contracts(self) -> list["Subject"]:
        """Each design on this subject's risk."""
        return [Subject(self.results, self.scope, name) for name in self.results.inputs["designs"]]

    @property
    def risk(self) -> "Subject":
        """This subject's risk alone."""
        return Subject(self.results, self.scope)

    def figure(self, amount: str, measure: str, at: float | None = None) -> Figure:
        """One figure."""
        return self.results.figures.one(self.scope, self.design, amount, measure, at)

    def series(self, amount: str, measure: str) -> list[Figure]:
        """A measure at each of its arguments."""
        return self.results.figures.series(self.scope, self.design, amount, measure)

    def curve(self, amount: str, measure: str) -> list[Figure]:
        """The points of a plotted curve."""
        return self.results.curves.series(self.scope, self.design, amount, measure)

    def rows(self) -> list[Figure]:
        """Every figure of this subject."""
        return [row for row in self.results.figures if row[:2] == (self.scope, self.design)]
