"""The results of a run: the long table of figures, and the warnings and remarks that go with it.

The studies in this folder write to a `Results`, and `_report` only reads it. A study opens
`working_on` for a risk or a contract, and hands generators of figures to `record`. They are
computed there, so that each warning which they raise is kept under the right name.
"""

import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from natpar_analytic._analysis.verification.subjects import laws_of
from natpar_analytic._contracts.subject import Subject
from natpar_analytic._errors import REFUSALS, AccuracyWarning, DataWarning
from natpar_analytic._io.ord import Summary, exact
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._run.fit_findings import FitFindings
from natpar_analytic._run.loading import LoadedScenario
from natpar_analytic._run.rows import (
    Finding,
    Measured,
    Note,
    Remark,
    ResultRow,
    ResultRows,
    qualified,
)

# The relative error that a plot would show, and an absolute one that it would not.
_VISIBLE, _OFF_THE_AXIS = 0.02, 1e-9


@dataclass
class Results:
    """All that has been found about a scenario so far.

    Attributes
    ----------
    with_curves, with_summaries
        Whether to compute the points of the plots, and ORD's tables. Only files need them.
    pricing_only
        Whether the run is that of ``natpar price``, which leaves out the comparisons.
    figures, curves, summaries
        The long table; the points of the plots, in the same form; and ORD's figures.
    warnings
        Each warning once, in order. Its value is whether it is about the data or the model, as
        against the accuracy or the price.
    remarks
        The scope, the design and the sentence of each remark on a price.
    fitted
        The fits, intervals and back-tests of hazards that come from a record, and the rows of
        tables of seasons.
    """

    scenario: LoadedScenario
    with_curves: bool = False
    with_summaries: bool = False
    pricing_only: bool = False
    figures: ResultRows = field(default_factory=ResultRows)
    curves: ResultRows = field(default_factory=ResultRows)
    summaries: list[Summary] = field(default_factory=list)
    warnings: dict[Note, bool] = field(default_factory=dict)
    remarks: list[tuple[str, str, Remark]] = field(default_factory=list)
    fitted: FitFindings = field(default_factory=FitFindings)
    _subject: tuple[str, str] = ("", "")  # the scope and the design that are being worked on

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The scenario's keys, with defaults and fitted values filled in."""
        return self.scenario.inputs

    def block(self, scope: str, name: str) -> Mapping[str, Any]:
        """The keys of a risk's block, such as "hazard" or "index.NAME"; empty if it has none."""
        first, dot, inner = name.partition(".")
        keys = self.inputs["risks"][scope].get(first) or {}
        return keys[inner] if dot else keys

    def describe(self, scope: str, design: str = "") -> str:
        """A risk or the portfolio, under any design, as a message names it."""
        is_portfolio = scope == SCOPE and self.scenario.portfolio
        subject = "the portfolio" if is_portfolio else f'risk "{scope}"'
        return subject + f', design "{design}"' * bool(design)

    @contextmanager
    def working_on(self, scope: str, design: str = "") -> Iterator[None]:
        """Put every row and warning of the block under this subject, and name it in any failure."""
        self._subject = (scope, design)
        try:
            with self._keeping_warnings(""):
                yield
        except REFUSALS as error:
            subject = self.describe(scope, design)
            raise type(error)(f"{self.scenario.file}: {subject}: {error}") from None

    def warn(self, message: str, *, of_data: bool = False) -> None:
        """Head the report with a warning about the subject."""
        note = Note(*self._subject, message)
        self.warnings[note] = of_data or self.warnings.get(note, False)

    def record(self, findings: Iterable[Finding], view: str = "", *, where: str = "") -> None:
        """Compute and keep findings. A warning says `where` it arose, or else in which view."""
        with self._keeping_warnings(where or view):
            for finding in findings:
                if isinstance(finding, Remark):
                    self.remarks.append((*self._subject, finding))
                    if finding.warning:
                        self.warn(finding.message)
                else:
                    self.figures.add(self.row(finding, view))

    def plot(self, rows: Iterator[Measured], view: str = "") -> None:
        """Compute curves if they are wanted. Only an error that would show in a plot is told."""
        if not self.with_curves:
            return
        with warnings.catch_warnings(record=True) as caught:
            points = [self.row(row, view) for row in rows]
        self.curves.add(*points)
        if caught and not all(p.error <= _VISIBLE * abs(p.value) + _OFF_THE_AXIS for p in points):
            self.warn("Some points of the plots may be over 2% out; curves.csv gives their errors.")

    def summarise(self, subject: Subject, columns: Collection[str], *, without: str = "") -> None:
        """Compute ORD's figures, if they are wanted, of the amounts that these columns determine.

        They raise no warning, as their files give their errors.
        """
        if self.with_summaries:
            scope, design = self._subject
            laws = {key: law for key, law in laws_of(subject, columns).items() if key[1] != without}
            with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
                self.summaries += [s._replace(scope=scope, design=design) for s in exact(laws)]

    def row(self, measured: Measured, view: str) -> ResultRow:
        """A figure of the subject in this view, as a row of the table."""
        amount, measure, at, (value, error) = measured
        name = qualified(view, amount)
        return ResultRow(*self._subject, name, measure, at, float(value), float(error))

    @contextmanager
    def _keeping_warnings(self, where: str) -> Iterator[None]:
        """Keep the block's warnings for the report, each led by `where` it arose."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            warnings.simplefilter("always", DataWarning)
            yield
        for warning in caught:
            message = f"({where}) {warning.message}" if where else str(warning.message)
            self.warn(message, of_data=issubclass(warning.category, DataWarning))
