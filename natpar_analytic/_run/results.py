"""The long table that carries every number of a report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from natpar_analytic._io.ord.layout import Summary
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._run.fitted.findings import FitFindings

AGGREGATE, OCCURRENCE, EVENT = "aggregate", "occurrence", "event"
VIEWS = (AGGREGATE, OCCURRENCE)


def qualified(view: str, amount: str) -> str:
    """An amount's name in the table. With no view it is that of a risk with one loss a year."""
    return f"{view}.{amount}" if view else amount


class ResultRow(NamedTuple):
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


class ResultRows:
    """Rows of the long table, in order, with look-up by name."""

    def __init__(self, rows: Iterable[ResultRow] = ()) -> None:
        self._rows = list(rows)
        self._series: defaultdict[tuple[str, ...], list[ResultRow]] = defaultdict(list)
        self._owned: defaultdict[tuple[str, ...], list[ResultRow]] = defaultdict(list)
        for row in self._rows:
            view, _, amount = row.amount.rpartition(".")
            self._owned[row.scope, row.design, view].append(row._replace(amount=amount))
            self._series[row.scope, row.design, row.amount, row.measure].append(row)

    def __iter__(self) -> Iterator[ResultRow]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def series(self, scope: str, design: str, amount: str, measure: str) -> list[ResultRow]:
        """A measure at each of its arguments; empty if it was not computed."""
        return self._series.get((scope, design, amount, measure), [])

    def of(self, scope: str, design: str, view: str) -> list[ResultRow]:
        """The rows of one view, with the view's name taken off their amounts."""
        return self._owned.get((scope, design, view), [])

    def one(
        self, scope: str, design: str, amount: str, measure: str, at: float | None = None
    ) -> ResultRow:
        """A measure at one argument."""
        return {row.at: row for row in self.series(scope, design, amount, measure)}[at]


@dataclass(frozen=True)
class Results:
    """All that a view may use. `curves` and ORD's `summaries` are empty unless asked for.

    `remarks` belong to the pricing part, and those that are grave are among the `warnings` too.
    """

    title: str
    version: str
    inputs: Mapping[str, Any]
    figures: ResultRows
    curves: ResultRows
    warnings: Sequence[Note]
    remarks: Sequence[Note] = ()
    pricing_only: bool = False
    summaries: Sequence[Summary] = ()
    fitted: FitFindings = field(default_factory=FitFindings)


@dataclass(frozen=True)
class Subject:
    """The results of a risk or the portfolio, or of one design on it, in one view."""

    results: Results
    scope: str
    design: str = ""
    view: str = ""

    @property
    def contracts(self) -> list["Subject"]:
        """Each design on this subject's risk."""
        return [replace(self, design=name) for name in self.results.inputs["designs"]]

    @property
    def risk(self) -> "Subject":
        """This subject's risk alone."""
        return replace(self, design="")

    @property
    def is_portfolio(self) -> bool:
        """Whether the scope is the book of all the risks."""
        return self.scope == SCOPE and "portfolio" in self.results.inputs

    @property
    def has_events(self) -> bool:
        """Whether the scope is a risk with any number of events a year."""
        return bool(self.results.figures.series(self.scope, "", "frequency", "mean"))

    @property
    def years(self) -> list["Subject"]:
        """The views that describe a year. The first is the year's total."""
        return [self.seen(v) for v in (VIEWS if self.is_portfolio or self.has_events else [""])]

    @property
    def priced(self) -> "Subject":
        """The view in which the terms are set."""
        return self.seen(EVENT if self.has_events else "")

    def seen(self, view: str) -> "Subject":
        """This subject in another view."""
        return replace(self, view=view)

    def figure(self, amount: str, measure: str, at: float | None = None) -> ResultRow:
        """One figure."""
        return self.results.figures.one(*self._key(amount), measure, at)

    def series(self, amount: str, measure: str) -> list[ResultRow]:
        """A measure at each of its arguments."""
        return self.results.figures.series(*self._key(amount), measure)

    def curve(self, amount: str, measure: str) -> list[ResultRow]:
        """The points of a plotted curve."""
        return self.results.curves.series(*self._key(amount), measure)

    def rows(self) -> list[ResultRow]:
        """Every figure of this subject, with the view's name taken off the amounts."""
        return self.results.figures.of(self.scope, self.design, self.view)

    def _key(self, amount: str) -> tuple[str, str, str]:
        return self.scope, self.design, qualified(self.view, amount)
