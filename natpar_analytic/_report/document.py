"""The parts of a report, as the terminal and the page both show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from natpar_analytic._run.results import ResultRow


@dataclass(frozen=True)
class Paragraph:
    """Plain text, after an optional lead-in."""

    text: str
    lead: str = ""
    warning: bool = False


@dataclass(frozen=True)
class ReportTable:
    """Figures in labelled rows. `corner` heads the labels, and None leaves a cell empty.

    A number whose doubt is not numerical error comes as text.
    """

    corner: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[ResultRow | str | None]]]


class Line(NamedTuple):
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
    lines: Sequence[Line]
    marks: Sequence[tuple[float, str]] = ()


@dataclass(frozen=True)
class Tornado:
    """Labelled bars from zero, in order from the top."""

    title: str
    caption: str
    axis: str
    bars: Sequence[tuple[str, float]]


Block = Paragraph | ReportTable | Plot | Tornado


class Section(NamedTuple):
    """Blocks under a heading, which may be empty."""

    title: str
    blocks: Sequence[Block]


class Chapter(NamedTuple):
    """The sections about one risk, or about the report as a whole."""

    title: str
    sections: Sequence[Section]
