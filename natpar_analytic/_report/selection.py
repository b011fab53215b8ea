"""The rows of the results that belong to one subject, and ways to lay them out as a small table.

The parts of the report are written against a `Selection`, so that one function serves a risk, a
year of events and a portfolio, in any view.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._report.document import ReportTable
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import EVENT, VIEWS, ResultRow, qualified

ABREAST = 3  # as many columns as a phone shows


class ModelOptions(NamedTuple):
    """The options that take a risk beyond the plain model. A reader must be told of each."""

    proxy_rho: float | None
    uncertain_damage: bool
    exposure_rho: float
    gated: bool

    @property
    def proxy(self) -> bool:
        """Whether designs read an index apart from the site's hazard."""
        return self.proxy_rho is not None

    @property
    def plain(self) -> bool:
        """Whether the reading decides the damage, and tells nothing of the exposure."""
        return not (self.proxy or self.uncertain_damage or self.exposure_rho)


@dataclass(frozen=True)
class Selection:
    """The results of a risk or the portfolio, or of one design on it, in one view."""

    results: Results
    scope: str
    design: str = ""
    view: str = ""

    @property
    def contracts(self) -> list["Selection"]:
        """Each design on this subject's risk."""
        return [replace(self, design=name) for name in self.results.inputs["designs"]]

    @property
    def risk(self) -> "Selection":
        """This subject's risk alone."""
        return replace(self, design="")

    @property
    def is_portfolio(self) -> bool:
        """Whether the scope is the portfolio of all the risks."""
        return self.scope == SCOPE and "portfolio" in self.results.inputs

    @property
    def has_events(self) -> bool:
        """Whether the scope is a risk with any number of events a year."""
        return bool(self.results.figures.series(self.scope, "", "frequency", "mean"))

    @property
    def years(self) -> list["Selection"]:
        """The views that describe a year. The first is the year's total."""
        return [self.seen(v) for v in (VIEWS if self.is_portfolio or self.has_events else [""])]

    @property
    def priced(self) -> "Selection":
        """The view in which the terms are set."""
        return self.seen(EVENT if self.has_events else "")

    @property
    def options(self) -> ModelOptions:
        """Those of this subject's risk. An event table has none of the blocks that hold them."""
        keys = self.results.inputs["risks"][self.scope]
        index, curve, exposure = (keys.get(k) or {} for k in ("index", "vulnerability", "exposure"))
        spreads = curve.get("points", curve).get("sd")  # beside a file, `sd` only names a column
        return ModelOptions(
            proxy_rho=index.get("rho"),
            uncertain_damage=spreads is not None and bool(np.any(spreads)),
            exposure_rho=exposure.get("rho") or 0.0,
            gated=curve.get("kind") == "frost",
        )

    def seen(self, view: str) -> "Selection":
        """This subject in another view."""
        return replace(self, view=view)

    def figure(self, amount: str, measure: str, at: float | None = None) -> ResultRow:
        """One figure."""
        return {row.at: row for row in self.series(amount, measure)}[at]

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


LabelledAmount = tuple[str, Selection, str]  # its label, its owner, and its name in the results
LabelledMeasure = tuple[str, str, float | None]  # its label, its name in the results, its argument


def amounts_down(
    amounts: Sequence[LabelledAmount], measures: Sequence[LabelledMeasure], corner: str = ""
) -> ReportTable:
    """A row for each amount, and a column for each measure."""
    rows = [
        (label, [owner.figure(amount, measure, at) for _, measure, at in measures])
        for label, owner, amount in amounts
    ]
    return ReportTable(corner, [label for label, _, _ in measures], rows)


def amounts_across(
    amounts: Sequence[LabelledAmount], measures: Sequence[LabelledMeasure], corner: str = ""
) -> ReportTable:
    """A column for each amount, and a row for each measure."""
    rows = [
        (label, [owner.figure(amount, measure, at) for _, owner, amount in amounts])
        for label, measure, at in measures
    ]
    return ReportTable(corner, [label for label, _, _ in amounts], rows)


def swept(
    corner: str, headings: Sequence[str], rows: Mapping[str, Sequence[ResultRow]]
) -> Iterator[ReportTable]:
    """A column for each point of a sweep, in as many tables as it takes."""
    abreast = math.ceil(len(headings) / math.ceil(len(headings) / ABREAST))
    for start in range(0, len(headings), abreast):
        part = slice(start, start + abreast)
        yield ReportTable(
            corner, headings[part], [(label, row[part]) for label, row in rows.items()]
        )


def side_by_side(
    subjects: Sequence[Selection], corner: str, label: Callable[[Selection, ResultRow], str | None]
) -> ReportTable:
    """A column for each subject, and a row for each figure that any has and `label` names."""
    columns = [{label(subject, row): row for row in subject.rows()} for subject in subjects]
    labels = dict.fromkeys(name for column in columns for name in column if name)
    rows = [(name, [column.get(name) for column in columns]) for name in labels]
    return ReportTable(corner, [subject.design or "Indemnity" for subject in subjects], rows)
