"""Plots as SVG that can stand inside a page.

Every plot has one small size, at which its text is still legible on a phone, and grows only in
height to hold its legend. Lines differ in dashes or markers as well as in colour, for grey print.
No pyplot state is used, and the ids are fixed, so the same results give the same bytes.
"""

import io
import re
import textwrap
import warnings
from collections import Counter
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullLocator
from rich.cells import cell_len

from natpar_analytic._report.document import Drawing, Plot, Tornado

# Okabe and Ito's colours, which stay apart under colour blindness. Dashes tell them apart in grey.
_COLOURS = ("#222222", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#0072b2", "#d55e00")
_DASHES: tuple[Any, ...] = (
    "solid",
    (0, (5, 2)),
    (0, (1, 1.2)),
    (0, (6, 1.5, 1, 1.5)),
    (0, (6, 1.5, 1, 1.5, 1, 1.5)),
    (0, (2.5, 1.5)),
    "solid",
)
_MARKERS, _PALE = "oox^soD", "#d5dde5"
_SPARE_MARKERS = "sv*PX"  # for lines that have run out of dashes
_FORMS: dict[str, dict[str, Any]] = {
    "line": {},
    "points": {"marker": "o", "markersize": 4.5},
    "dots": {"linestyle": "none", "markersize": 3.8},
    "band": {"linewidth": 6, "alpha": 0.2, "solid_capstyle": "butt"},
}
_STYLE = {
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.linewidth": 1.9,
}
_WIDTH, _HEIGHT, _LEGEND_ROW = 4.2, 2.75, 0.2  # inches; the text stays legible at a phone's width
_FEW_DECADES = 2000  # a log axis with a smaller ratio of ends needs ticks between the powers of ten
_LABEL_ROOM = 245  # points across the plot, beside a legend's sample
_HALF_ROOM = 104  # the same in a legend of two columns
_TICK_ROOM = 36  # characters of tick labels, and the spaces between them, that fit across the plot


def svg(plot: Plot | Tornado | Drawing, key: str) -> str:
    """Draw a plot in the page's size and style. `key` keeps its ids apart from other plots'."""
    style: list[Any] = ["default", {**_STYLE, "svg.hashsalt": key}]
    buffer = io.StringIO()
    with matplotlib.style.context(style), warnings.catch_warnings():
        # Matplotlib's font only measures the text, so a glyph that it lacks is no loss.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((_WIDTH, _HEIGHT), layout="constrained")
        axes = figure.add_subplot()
        match plot:
            case Plot():
                _lines(plot, axes)
            case Tornado():
                _tornado(plot, axes)
            case Drawing():
                plot.draw(axes)
        for axis in axes.xaxis, axes.yaxis:
            _fit_ticks(axis, across=axis is axes.xaxis)
        _add_legend(figure, axes)
        metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        figure.savefig(buffer, format="svg", metadata=metadata)
    drawing = buffer.getvalue()
    drawing = drawing[drawing.index("<svg") :].replace('<g id="legend_1"', '<g class="legend"')
    return re.sub(r"\s*\n\s*", " ", re.sub(r'<g id="[^"]*"', "<g", drawing))


def _lines(plot: Plot, axes: Axes) -> None:
    """Draw each line in its style. One that would look like another in grey gets markers too."""
    axes.set(xlabel=plot.x.label, xscale=plot.x.scale, ylabel=plot.y.label, yscale=plot.y.scale)
    if plot.x.limits:
        axes.set_xlim(plot.x.limits)
    if plot.y.limits:
        axes.set_ylim(plot.y.limits)
    drawn: Counter[tuple[Any, str]] = Counter()
    for line in plot.lines:
        style = line.style % len(_COLOURS)
        label = f" {line.label}"  # Matplotlib would leave out one that starts with an underscore
        if line.form == "area":
            axes.fill(line.x, line.y, label=label, color=_PALE, zorder=0)
        elif line.form == "bars":
            axes.bar(line.x, line.y, label=label, color=_COLOURS[style], alpha=0.3)
            axes.use_sticky_edges = False  # or the axis would cut the dots at 0 in half
        else:
            pen: dict[str, Any] = {"color": _COLOURS[style], "linestyle": _DASHES[style]}
            pen["marker"] = _MARKERS[style] if line.form == "dots" else "none"
            pen |= _FORMS[line.form]
            in_grey = pen["linestyle"], line.form + pen["marker"]
            if alike := drawn[in_grey]:
                pen["marker"] = _SPARE_MARKERS[(alike - 1) % len(_SPARE_MARKERS)]
                pen["markevery"] = 0.15 if line.form == "line" else None
            drawn[in_grey] += 1
            axes.plot(line.x, line.y, label=label, **pen)
    if plot.x.years:
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    if plot.x.ticks:
        axes.set_xticks(plot.x.ticks)
    for x, label in plot.marks:
        _mark(axes, x, label)


def _tornado(plot: Tornado, axes: Axes) -> None:
    """Each label stands over its bar, since a phone has no room for the two side by side."""
    row = 0.0  # in lines of text, from the top
    for label, length in plot.bars:
        text = _wrapped(label)
        row += text.count("\n") + 1.3
        backing = {"color": "white", "pad": 0}
        axes.text(0, row, text, transform=axes.get_yaxis_transform(), va="bottom", bbox=backing)
        axes.barh(row + 0.1, length, 0.7, align="edge", color=_COLOURS[-1 if length > 0 else -2])
        row += 0.8
    reach = 1.05 * max(abs(length) for _, length in plot.bars) or 1
    axes.set(xlabel=plot.axis, xlim=(-reach, reach), ylim=(row + 0.4, 0), yticks=[], axisbelow=True)
    axes.axvline(0, color="#555555", linewidth=0.9)
    axes.spines["left"].set_visible(False)
    if figure := axes.get_figure(root=True):
        figure.set_figheight(0.6 + 0.18 * row)


def _fit_ticks(axis: Axis, *, across: bool) -> None:
    """Plain numbers, and no more of them than there is room for, unless the plot chose its own."""
    axis.set_minor_locator(NullLocator())
    if axis.isDefault_majfmt:
        axis.set_major_formatter(_tick)
    if not axis.isDefault_majloc:
        return
    low, high = sorted(axis.get_view_interval())
    choices: list[Locator] = [MaxNLocator(most, steps=[1, 2, 5, 10]) for most in (6, 4, 3, 2)]
    if axis.get_scale() == "log":
        choices = [LogLocator(subs=(1, 3))] if high < _FEW_DECADES * low else []
        choices += [LogLocator(numticks=most) for most in (9, 5, 3)]
    for locator in choices:
        axis.set_major_locator(locator)
        labels = [_tick(tick, None) for tick in locator() if low <= tick <= high]
        if not across or sum(len(label) + 1 for label in labels) <= _TICK_ROOM:
            break


def _add_legend(figure: Figure, axes: Axes) -> None:
    """Put the legend below the plot, in two columns if they fit, and make room for it."""
    samples, given = axes.get_legend_handles_labels()
    if not samples:
        return
    labels = [_wrapped(label.strip()) for label in given]
    columns = 2 if max(map(_width, labels)) < _HALF_ROOM else 1
    rows = -(-sum(label.count("\n") + 1 for label in labels) // columns)
    figure.set_figheight(_HEIGHT + _LEGEND_ROW * rows)
    figure.legend(samples, labels, loc="outside lower center", ncols=columns, handlelength=2.8)


def _wrapped(label: str) -> str:
    """A label in lines that fit across the plot."""
    length = len(label)
    while _width(lines := textwrap.fill(label, max(length, 1))) > _LABEL_ROOM:
        length = length * 9 // 10
    return lines


def _width(text: str) -> float:
    """In points. A character that fills two cells of a terminal is as wide as the type is high."""
    font, lines = FontProperties(), text.split("\n")
    measured = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return max(*measured, max(map(cell_len, lines)) * font.get_size_in_points() / 2)


def _mark(axes: Axes, x: float, label: str) -> None:
    """A vertical line at x, with its label on the side that has more room."""
    axes.axvline(x, color="#555555", linewidth=0.9)
    on_left = (axes.transScale + axes.transLimits).transform((x, 1))[0] < 0.5
    side, gap = ("left", 4) if on_left else ("right", -4)
    top = axes.get_xaxis_transform()
    axes.annotate(label, (x, 1), (gap, -4), top, textcoords="offset points", ha=side, va="top")


def _tick(value: float, _: object) -> str:
    """A tick's label, with a short exponent and a true minus sign."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:,.6g}").replace("-", "−")
