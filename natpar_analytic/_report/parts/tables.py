"""Ways to lay out figures of the long table as a small one."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from natpar_analytic._report.document import ReportTable
from natpar_analytic._run.results import ResultRow, Subject

Amount = tuple[str, Subject, str]  # its label, its owner, and its name in the results
Measure = tuple[str, str, float | None]  # its label, its name in the results, and its argument

_SWEPT_ABREAST = 3  # as many columns as a phone shows


def amounts_down(
    amounts: Sequence[Amount], measures: Sequence[Measure], corner: str = ""
) -> ReportTable:
    """A row for each amount, and a column for each measure."""
    rows = [
        (label, [owner.figure(amount, measure, at) for _, measure, at in measures])
        for label, owner, amount in amounts
    ]
    return ReportTable(corner, [label for label, _, _ in measures], rows)


def amounts_across(
    amounts: Sequence[Amount], measures: Sequence[Measure], corner: str = ""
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
    abreast = math.ceil(len(headings) / math.ceil(len(headings) / _SWEPT_ABREAST))
    for start in range(0, len(headings), abreast):
        part = slice(start, start + abreast)
        yield ReportTable(
            corner, headings[part], [(label, row[part]) for label, row in rows.items()]
        )


def side_by_side(
    subjects: Sequence[Subject], corner: str, label: Callable[[Subject, ResultRow], str | None]
) -> ReportTable:
    """A column for each subject, and a row for each figure that any has and `label` names."""
    columns = [{label(subject, row): row for row in subject.rows()} for subject in subjects]
    labels = dict.fromkeys(name for column in columns for name in column if name)
    rows = [(name, [column.get(name) for column in columns]) for name in labels]
    return ReportTable(corner, [subject.design or "Indemnity" for subject in subjects], rows)
