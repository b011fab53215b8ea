"""What every command produces: a `Document`, whose chapters are made of a few kinds of block.

A document says what is shown, and not how. `terminal` and `page` each know how to show the blocks.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Literal, NamedTuple

from natpar_analytic._run.rows import ResultRow

LABEL_WIDTH = 26  # characters, which leaves room for two figures in the narrowest terminal


@dataclass(frozen=True)
class Paragraph:
    """Plain text, after an optional lead-in. A tone sets it off as a warning or as a verdict."""

    text: str
    lead: str = ""
    tone: Literal["", "warning", "passed", "failed"] = ""


@dataclass(frozen=True)
class ReportTable:
    """Figures in labelled rows. `corner` heads the labels, and None leaves a cell empty.

    A number whose uncertainty is not numerical error comes as text.
    """

    corner: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[ResultRow | str | None]]]


class PlotLine(NamedTuple):
    """One curve of a plot. Lines with the same `style` look the same in every plot.

    A "band" is broad and pale, so that it shows beneath a line that follows it. "dots" and
    "bars" are not joined, and an "area" is the inside of its points.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: int
    form: Literal["line", "points", "band", "dots", "bars", "area"] = "line"


class Axis(NamedTuple):
    """An axis of a plot; without limits or ticks it fits them to the lines."""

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
class Drawing:
    """A plot that draws itself on Matplotlib's axes."""

    title: str
    draw: Callable[[Any], None]
    caption: str = ""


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


ReportBlock = Paragraph | ReportTable | Plot | Tornado | Drawing | CheckSummary | CheckList


class Section(NamedTuple):
    """Blocks under a heading, which may be empty."""

    title: str
    blocks: Sequence[ReportBlock]


class Chapter(NamedTuple):
    """The sections about one risk, or about the whole. Only a page shows the `caption`."""

    title: str
    sections: Sequence[Section]
    caption: str = ""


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
        The name and the text of each CSV file, and what a message calls them all.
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
    tables_in_words: str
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
