"""The rows of the results that belong to one subject, and the names under which it is shown.

The parts of the report are written against a `Selection`, so that one function serves a risk, a
year of events and a portfolio, in any view.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._report.document import Cell, ReportTable, by_columns
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import EVENT, VIEWS, ResultRow, qualified
from natpar_analytic._words import capitalised


@dataclass(frozen=True)
class Selection:
    """The results of a risk or the portfolio, or of one design on it, in one view.

    Attributes
    ----------
    results
        All the results of the run.
    scope
        The name of a risk, or "portfolio".
    design
        The name of a design. It is empty for the figures that need none, such as the indemnity's.
    view
        "aggregate", "occurrence" or "event". It is empty for a risk with one loss a year.
    """

    results: Results
    scope: str
    design: str = ""
    view: str = ""

    # Other selections of the same scope.

    @property
    def contracts(self) -> list["Selection"]:
        """Each design on this subject's risk."""
        return [replace(self, design=name) for name in self.results.inputs["designs"]]

    @property
    def risk(self) -> "Selection":
        """This subject's risk alone."""
        return replace(self, design="")

    @property
    def years(self) -> list["Selection"]:
        """The views that describe a year. The first is the year's total."""
        return [self.seen(v) for v in (VIEWS if self.is_portfolio or self.has_events else [""])]

    @property
    def priced(self) -> "Selection":
        """The view in which the terms are set."""
        return self.seen(EVENT if self.has_events else "")

    def seen(self, view: str) -> "Selection":
        """This subject in another view."""
        return replace(self, view=view)

    # What kind of model it is.

    def block(self, name: str) -> Mapping[str, Any]:
        """The scenario's keys for one block of the risk, such as "hazard"; empty if it has none."""
        return self.results.block(self.scope, name)

    @property
    def scenario(self) -> Scenario:
        """The scenario, with any designs and buyer that the risk has of its own."""
        return self.results.scenario.of(self.scope)

    @property
    def names(self) -> list[str]:
        """The names of the risk's indices, if they have any."""
        return self.results.scenario.risks[self.scope].names

    @property
    def is_portfolio(self) -> bool:
        """Whether the scope is the portfolio of all the risks."""
        return self.scope == SCOPE and "portfolio" in self.results.inputs

    @property
    def has_events(self) -> bool:
        """Whether the scope is a risk with any number of events a year."""
        return bool(self.results.figures.get(self.scope, "", "frequency", "mean", None))

    @property
    def holds_events(self) -> bool:
        """Whether the scope is a portfolio in which some risk has events."""
        blocks = self.results.scenario.portfolio
        return bool(self.is_portfolio and blocks and blocks.has_events)

    @property
    def has_annual_terms(self) -> bool:
        """Whether the scope has terms on its year, under any design."""
        scenario = self.results.scenario
        return any(scenario.annual_terms(self.scope, name) for name in ["", *scenario.designs])

    @property
    def has_uncertain_damage(self) -> bool:
        """Whether the damage ratio has a spread about its curve."""
        curve = self.block("vulnerability")
        # Beside a file, `sd` only names a column, and the numbers are among the points.
        return bool(np.any(curve.get("points", curve).get("sd")))

    # Its figures.

    def figure(self, amount: str, measure: str, at: float | None = None) -> ResultRow:
        """One figure, which must have been computed."""
        return {row.at: row for row in self.series(amount, measure)}[at]

    def get(self, amount: str, measure: str, at: float | None = None) -> ResultRow | None:
        """One figure, or None if it was not computed."""
        name = qualified(self.view, amount)
        return self.results.figures.get(self.scope, self.design, name, measure, at)

    def series(self, amount: str, measure: str) -> list[ResultRow]:
        """A measure at each of its arguments."""
        return [row for row in self.rows(amount) if row.measure == measure]

    def curve(self, amount: str, measure: str) -> list[ResultRow]:
        """The points of a plotted curve. There are none unless a page is to be written."""
        points = self.results.curves.of(self.scope, self.design, self.view)
        return [row for row in points if (row.amount, row.measure) == (amount, measure)]

    def rows(self, *amounts: str) -> list[ResultRow]:
        """The figures of these amounts, or else of all, with the view taken off their names."""
        rows = self.results.figures.of(self.scope, self.design, self.view)
        return [row for row in rows if row.amount in amounts or not amounts]

    # Its names.

    @property
    def title(self) -> str:
        """The name of the risk or of the portfolio, and of the design if there is one."""
        scope = "Portfolio" if self.is_portfolio else self.scope
        return f"{scope}, {self.design}" if self.design else scope

    def heading(self, topic: str = "") -> str:
        """The corner of a table: its topic or else its design, and its view."""
        topic = topic or f"Design {self.design}" * bool(self.design)
        view = "per event" if self.view == EVENT else self.view
        return capitalised(", ".join(filter(None, [topic, view])))


def side_by_side(
    subjects: Sequence[Selection], corner: str, cells: Callable[[Selection], Mapping[str, Cell]]
) -> ReportTable:
    """A table with a column for each subject, whose `cells` are given by their rows' labels."""
    return by_columns(corner, [(each.design or "Indemnity", cells(each)) for each in subjects])
