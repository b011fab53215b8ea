"""Plots as SVG that can stand inside a page."""

import io
import re
import textwrap
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from natpar_analytic._report.document import Plot, Tornado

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
_FORMS: dict[str, dict[str, Any]] = {
    "line": {},
    "points": {"marker": "o", "markersize": 4.5},
    "dots": {"linestyle": "none", "markersize": 3.8},
    "band": {"linewidth": 6, "alpha": 0.2, "solid_capstyle": "butt"},
}
_STYLE = {
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.linewidth": 1.9,
}
_WIDTH, _HEIGHT, _LEGEND_ROW = 4.6, 3.0, 0.2  # inches; the text stays legible at a phone's width
_FEW_DECADES = 2000  # a log axis with a smaller ratio of ends needs ticks between the powers of ten
_LINE_LENGTH = 44  # characters of legend that fit across the plot


def svg(plot: Plot | Tornado, key: str) -> str:
    """Draw a plot. `key` keeps its ids apart from those of the page's other plots."""
    draw = partial(_figure, plot) if isinstance(plot, Plot) else partial(_tornado, plot)
    return inline(draw, key)


def inline(draw: Callable[[], Figure], key: str, *, formulas: bool = False) -> str:
    """Any figure, in the page's style. Only one with no users' text may ask for `formulas`."""
    style: list[Any] = ["default", {**_STYLE, "svg.hashsalt": key, "text.parse_math": formulas}]
    buffer = io.StringIO()
    with matplotlib.style.context(style), warnings.catch_warnings():
        # Matplotlib's font only measures the text, so a glyph that it lacks is no loss.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        draw().savefig(buffer, format="svg", metadata=metadata)
    drawing = buffer.getvalue()
    drawing = re.sub(r'<g id="[^"]*"', "<g", drawing[drawing.index("<svg") :])
    return re.sub(r"\s*\n\s*", " ", drawing)


def _figure(plot: Plot) -> Figure:
    labels = [textwrap.fill(line.label, _LINE_LENGTH) for line in plot.lines]
    columns = 2 if max(map(len, labels)) < _LINE_LENGTH / 2 else 1
    rows = -(-sum(label.count("\n") + 1 for label in labels) // columns)
    figure = Figure((_WIDTH, _HEIGHT + _LEGEND_ROW * rows), layout="constrained")
    axes = figure.add_subplot()
    axes.set(xlabel=plot.x.label, xscale=plot.x.scale, ylabel=plot.y.label, yscale=plot.y.scale)
    if plot.x.limits:
        axes.set_xlim(plot.x.limits)
    if plot.y.limits:
        axes.set_ylim(plot.y.limits)
    for line, label in zip(plot.lines, labels, strict=True):
        style = line.style % len(_COLOURS)
        look: dict[str, Any] = {"color": _COLOURS[style], "linestyle": _DASHES[style]}
        if line.form == "area":
            axes.fill(line.x, line.y, label=label, color=_PALE, zorder=0)
        elif line.form == "bars":
            axes.bar(line.x, line.y, label=label, color=_COLOURS[style], alpha=0.3)
            axes.use_sticky_edges = False  # or the axis would cut the dots at 0 in half
        else:
            look["marker"] = _MARKERS[style] if line.form == "dots" else "none"
            axes.plot(line.x, line.y, label=label, **look | _FORMS[line.form])
    for axis, wanted in (axes.xaxis, plot.x), (axes.yaxis, plot.y):
        axis.set_major_formatter("{x:.0f}" if wanted.years else FuncFormatter(_tick))
        axis.set_minor_locator(NullLocator())
        if wanted.ticks:
            axis.set_ticks(wanted.ticks)
        elif axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=wanted.years))
        elif max(ends := axis.get_view_interval()) < _FEW_DECADES * min(ends):
            axis.set_major_locator(LogLocator(subs=(1, 3)))
    for x, label in plot.marks:
        _mark(axes, x, label)
    figure.legend(loc="outside lower center", ncols=columns, handlelength=2.8)
    return figure


def _tornado(plot: Tornado) -> Figure:
    labels, lengths = zip(*plot.bars, strict=True)
    figure = Figure((1.3 * _WIDTH, 0.7 + 0.26 * len(labels)), layout="constrained")
    axes = figure.add_subplot(xlabel=plot.axis, axisbelow=True)
    colours = [_COLOURS[-1 if length > 0 else -2] for length in lengths]
    axes.barh(range(len(labels)), lengths, color=colours)
    axes.set_yticks(range(len(labels)), [textwrap.fill(label, _LINE_LENGTH) for label in labels])
    reach = 1.05 * max(map(abs, lengths)) or 1
    axes.set(xlim=(-reach, reach), ylim=(len(labels) - 0.4, -0.6))
    axes.axvline(0, color="#555555", linewidth=0.9)
    axes.yaxis.grid(visible=False)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True))
    axes.xaxis.set_major_formatter(FuncFormatter(_tick))
    return figure


def _mark(axes: Axes, x: float, label: str) -> None:
    axes.axvline(x, color="#555555", linewidth=0.9)
    on_left = (axes.transScale + axes.transLimits).transform((x, 1))[0] < 0.5
    axes.annotate(
        label,
        (x, 1),
        xycoords=axes.get_xaxis_transform(),
        xytext=(4 if on_left else -4, -4),
        textcoords="offset points",
        ha="left" if on_left else "right",
        va="top",
    )


def _tick(value: float, _: object) -> str:
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:,.6g}").replace("-", "−")
