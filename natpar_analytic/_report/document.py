"""What every command produces: a `Document`, whose chapters are made of a few kinds of block.

A document says what is shown, and not how. It holds chapters, a chapter holds sections, and a
section holds blocks: paragraphs, tables and plots. `terminal` and `page` each know how to show the
blocks. So a new part of a report is a function that yields blocks, and it is then in both.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeVar

from natpar_analytic._run.rows import ResultRow

LABEL_WIDTH = 26  # characters, which leaves room for two figures in the narrowest terminal
_ABREAST = 3  # as many columns as a phone shows

Cell = ResultRow | str | None
T = TypeVar("T")


@dataclass(frozen=True)
class Paragraph:
    """Plain text, after an optional lead-in. A tone sets it off as a warning or as a verdict."""

    text: str
    lead: str = ""
    tone: Literal["", "warning", "passed", "failed"] = ""


@dataclass(frozen=True)
class ReportTable:
    """Figures in labelled rows, each with a cell for each column. `corner` heads the labels.

    A cell that is a row of the results is shown with its numerical error, and rounded to suit it.
    A number whose uncertainty is not numerical error comes as text. None leaves a cell empty.
    """

    corner: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Cell]]]

    def only(self, positions: Sequence[int]) -> "ReportTable":
        """The table with only the columns at these positions."""
        rows = [(label, [cells[at] for at in positions]) for label, cells in self.rows]
        return ReportTable(self.corner, [self.columns[at] for at in positions], rows)

    def split(self, most: int = _ABREAST) -> list["ReportTable"]:
        """The columns shared evenly among as few tables as have at most so many each."""
        count = len(self.columns)
        pieces = math.ceil(count / most)
        starts = [piece * count // pieces for piece in range(pieces)]
        return [self.only(range(*ends)) for ends in pairwise([*starts, count])]


def by_columns(corner: str, columns: Sequence[tuple[str, Mapping[str, Cell]]]) -> ReportTable:
    """A table from each column's heading and its cells by label. An empty row is left out.

    >>> by_columns("", [("a", {"x": "1", "y": None}), ("b", {"x": "2", "z": "3"})]).rows
    [('x', ['1', '2']), ('z', [None, '3'])]
    """
    labels = dict.fromkeys(label for _, cells in columns for label in cells)
    rows = [(label, [cells.get(label) for _, cells in columns]) for label in labels]
    return ReportTable(corner, [name for name, _ in columns], [row for row in rows if any(row[1])])


class PlotLine(NamedTuple):
    """One curve of a plot. Lines with the same `style` look the same in every plot.

    A "band" is broad and pale, so that it shows beneath a line that follows it. "dots" and
    "bars" are not joined, and an "area" is the inside of its points. Later lines cover earlier
    ones, and one with no label is not in the legend.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: int
    form: Literal["line", "points", "band", "dots", "bars", "area"] = "line"


class Axis(NamedTuple):
    """An axis of a plot, which by default fits the lines. `ticks` and `years` are only for x."""

    label: str
    scale: Literal["linear", "log"] = "linear"
    limits: tuple[float, float] | None = None
    ticks: Sequence[float] = ()
    years: bool = False  # calendar years, which take no comma


@dataclass(frozen=True)
class Plot:
    """Curves on common axes, and labelled marks at values of x."""

    title: str
    caption: str
    x: Axis
    y: Axis
    lines: Sequence[PlotLine]
    marks: Sequence[tuple[float, str]] = ()


@dataclass(frozen=True)
class Tornado:
    """Labelled bars from zero, in order from the top."""

    title: str
    caption: str
    axis: str
    bars: Sequence[tuple[str, float]]


@dataclass(frozen=True)
class CheckSummary:
    """A terminal's short table of checks. Each row starts with its label; "FAIL" stands out."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class CheckList:
    """A page's full table of checks, in named groups. Each has a label, cells, and if it passed."""

    columns: Sequence[str]
    groups: Sequence[tuple[str, Sequence[tuple[str, Sequence[str], bool]]]]


ReportBlock = Paragraph | ReportTable | Plot | Tornado | CheckSummary | CheckList
Blocks = Iterator[ReportBlock]


class Section(NamedTuple):
    """Blocks under a heading, which may be empty."""

    title: str
    blocks: Sequence[ReportBlock]


class Chapter(NamedTuple):
    """The sections about one risk, or about the whole. Only a page shows the `caption`."""

    title: str
    sections: Sequence[Section]
    caption: str = ""


def sections_of(subject: T, parts: Mapping[str, Callable[[T], Blocks]]) -> list[Section]:
    """A section under each title, with the blocks that its function makes, if there are any."""
    return [Section(title, made) for title, make in parts.items() if (made := list(make(subject)))]


def chapter_of(title: str, blocks: Iterable[ReportBlock]) -> list[Chapter]:
    """A chapter with no headings within it, or no chapter if there are no blocks."""
    return [Chapter(title, [Section("", found)])] if (found := list(blocks)) else []


@dataclass(frozen=True, kw_only=True)
class Document:
    """All that a command prints and writes.

    Attributes
    ----------
    topic
        The kind of report, such as "pricing", for the page's byline.
    subtitle
        What was verified against what. It takes the place of the topic, and is printed too.
    warnings, chapters
        What the terminal and the page show. The warnings come first.
    inputs
        The tables of keys with which the page ends.
    tables, tables_in_words
        The name and the text of each CSV file, and what a message calls them all, if not by name.
    data
        The keys of the JSON, after its format and its version.
    longest_label
        The characters at which a terminal folds the label of a table's row.
    """

    title: str
    topic: str = ""
    subtitle: str = ""
    warnings: Sequence[Paragraph] = ()
    chapters: Sequence[Chapter]
    inputs: Mapping[str, Any]
    tables: Mapping[str, str]
    tables_in_words: str = ""
    data: Mapping[str, Any]
    longest_label: int = LABEL_WIDTH

    @property
    def version(self) -> str:
        """The installed version of the package."""
        return version("natpar-analytic")

    @property
    def outline(self) -> list[Chapter]:
        """The chapters as they are shown, headed by any warnings."""
        return [*chapter_of("Warnings", self.warnings), *self.chapters]
