"""Where the findings of a study are written down, under the name of what is being worked on."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from natpar_analytic._analysis.verification.subjects import Subject, laws_of
from natpar_analytic._errors import (
    REFUSALS,
    AccuracyWarning,
    DataWarning,
)
from natpar_analytic._io.ord.exact import exact
from natpar_analytic._io.ord.layout import Summary
from natpar_analytic._run.figures import Finding, Measured, Remark
from natpar_analytic._run.fitted.findings import FitFindings
from natpar_analytic._run.results import Note, ResultRow, qualified

# The relative error that a plot would show, and an absolute one that it would not.
_VISIBLE, _OFF_THE_AXIS = 0.02, 1e-9


class Ledger:
    """The results so far. Curves and ORD's summaries are computed only if asked for."""

    def __init__(self, file: Path, *, curves: bool = False, summaries: bool = False) -> None:
        self._file, self._curves, self._summaries = file, curves, summaries
        self._subject = ("", "")
        self.figures: list[ResultRow] = []
        self.points: list[ResultRow] = []
        self.summaries: list[Summary] = []
        self.warnings: list[Note] = []
        self.doubts: set[Note] = set()  # the warnings that are about the data or the model
        self.remarks: list[Note] = []
        self.fitted = FitFindings()

    @contextmanager
    def working_on(self, scope: str, design: str = "", *, title: str = "") -> Iterator[None]:
        """Name the subject in any failure, and keep warnings for the report."""
        self._subject = (scope, design)
        try:
            with self._listening(""):
                yield
        except REFUSALS as error:
            subject = (title or f'risk "{scope}"') + f', design "{design}"' * bool(design)
            raise type(error)(f"{self._file}: {subject}: {error}") from None

    def warn(self, message: str) -> None:
        """Head the report with a warning about the subject."""
        self.warnings.append(Note(*self._subject, message))

    def record(self, findings: Iterable[Finding], view: str = "", *, where: str = "") -> None:
        """Compute and keep findings. A warning says `where` it arose, or else in which view."""
        with self._listening(where or view):
            for finding in findings:
                if isinstance(finding, Remark):
                    self.remarks.append(Note(*self._subject, finding.message))
                    if finding.warning:
                        self.warn(finding.message)
                else:
                    self.figures.append(self._labelled(finding, view))

    def credit(self, scope: str, row: Measured, view: str) -> None:
        """Keep a row under another scope than the subject's."""
        self.figures.append(self._labelled(row, view)._replace(scope=scope))

    def plot(self, rows: Iterator[Measured], view: str = "") -> None:
        """Compute curves if they are wanted. Only an error that would show in a plot is told."""
        if not self._curves:
            return
        with warnings.catch_warnings(record=True) as caught:
            points = [self._labelled(row, view) for row in rows]
        self.points.extend(points)
        if caught and not all(p.error <= _VISIBLE * abs(p.value) + _OFF_THE_AXIS for p in points):
            self.warn("Some points of the plots may be over 2% out; curves.csv gives their errors.")

    def summarise(self, subject: Subject, columns: Collection[str], *, without: str = "") -> None:
        """Compute ORD's figures, if they are wanted, of the amounts that these columns determine.

        They raise no warning, as their files give their errors.
        """
        if self._summaries:
            scope, design = self._subject
            laws = {key: law for key, law in laws_of(subject, columns).items() if key[1] != without}
            with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
                self.summaries += [s._replace(scope=scope, design=design) for s in exact(laws)]

    @contextmanager
    def _listening(self, where: str) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            warnings.simplefilter("always", DataWarning)
            yield
        for warning in caught:
            self.warn(f"({where}) {warning.message}" if where else str(warning.message))
            if issubclass(warning.category, DataWarning):
                self.doubts.add(self.warnings[-1])

    def _labelled(self, row: Measured, view: str) -> ResultRow:
        amount, measure, at, (value, error) = row
        name = qualified(view, amount)
        return ResultRow(*self._subject, name, measure, at, float(value), float(error))
