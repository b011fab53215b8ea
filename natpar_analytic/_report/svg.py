"""Plots as SVG that can stand inside a page. Lengths are in points, from the top left corner.

Every plot has one small width, at which its text is still legible on a phone, and grows only in
height to hold its legend. Lines differ in dashes or markers as well as in colour, for grey print.
The markup is written directly, since Matplotlib takes longer to draw a report than the engine takes
to compute it. The browser draws the text, in any script, so its width here is only an estimate.
"""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from rich.cells import cell_len

from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._report.document import Axis, Plot, PlotLine, Tornado
from natpar_analytic._report.scales import AxisScale

# Okabe and Ito's colours, which stay apart under colour blindness. Dashes tell them apart in grey.
_COLOURS = ("#222222", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#0072b2", "#d55e00")
_DASHES = ("none", "9.5 4", "2 2.3", "11 3 2 3", "11 3 2 3 2 3", "5 3", "none")
_PALE, _GRID, _RULE = "#d5dde5", "#e4e4e4", "#555555"
_SHAPES = {
    "circle": "M-2 0a2 2 0 0 0 4 0a2 2 0 0 0-4 0",
    "cross": "M-2-2L2 2M-2 2L2-2",
    "up": "M0-2L2 2H-2z",
    "down": "M0 2L2-2H-2z",
    "left": "M-2 0L2-2V2z",
    "square": "M-2-2H2V2H-2z",
    "diamond": "M0-2.6L2.6 0L0 2.6L-2.6 0z",
    "plus": "M-3.5 0H3.5M0-3.5V3.5",
}
_MARKERS = ("circle", "circle", "cross", "up", "square", "circle", "diamond")
_SPARE_MARKERS = ("square", "down", "diamond", "plus", "left")  # for lines that run out of dashes
_MARKER_GAP = 45  # along such a line

_WIDTH, _TOP, _BOTTOM = 302, 7, 163  # of the drawing; the upper and lower edges of a frame
_TYPE, _ROW = 10, 14  # the size of the text, and the height of a line of it
_SAMPLE, _GAP = 28, 7  # the length of a legend's sample, and the space between any two things
_LABEL_ROOM = _WIDTH - _SAMPLE - 3 * _GAP
_BAR = 0.8  # of the unit between two bars
_FAR = 1e5  # browsers lose a line that runs much farther out of the frame

# Upper bounds, in ems, on letters of DejaVu Sans, which is the broadest of the usual system fonts.
_EMS = {" ',./:;I\\ijl|J": 0.34, "!()-[]frt": 0.42, "#+<=>^~−±&DGHNOQUw": 0.84, "%@MWm": 1.0}
_LETTERS = {letter: ems for letters, ems in _EMS.items() for letter in letters}
_CAPITAL, _SMALL = 0.72, 0.64


class _Frame(NamedTuple):
    """The rectangle in which the values are drawn, and the scale across it."""

    x: AxisScale
    left: float
    right: float
    bottom: float

    def across(self, values: ArrayLike) -> Floats:
        return self.left + (self.right - self.left) * self.x.share(values)

    def x_axis(self) -> Iterator[str]:
        """The lower edge, with its grid lines, its ticks and its label."""
        for value, label in self.x.ticks(across=True).items():
            at, half = float(self.across(value)), _width(label) / 2
            yield _rule(f"M{at:.1f} {_TOP}V{self.bottom}", _GRID)
            yield _rule(f"M{at:.1f} {self.bottom}v3.5")
            yield _text(min(max(at, half), _WIDTH - half), self.bottom + 15, label, "middle")
        yield _rule(f"M{self.left:.1f} {self.bottom}H{self.right:.1f}")
        yield _text((self.left + self.right) / 2, self.bottom + 29, self.x.axis.label, "middle")


class _Pen(NamedTuple):
    """The attributes of a line's path, its colour, and the id of any marker."""

    attributes: str
    colour: str
    marker: str

    def draw(self, path: str, marked: Sequence[str]) -> str:
        """The path, and a marker at each of these points."""
        uses = (f'<use href="#{self.marker}" transform="translate({at})"/>' for at in marked)
        markers = f'<g fill="{self.colour}" stroke="{self.colour}">{"".join(uses)}</g>'
        return f'<path d="{path}" {self.attributes}/>{markers if self.marker else ""}'


def svg(plot: Plot | Tornado, key: str) -> str:
    """Draw a plot in the page's size and style. `key` keeps its ids apart from other plots'."""
    parts, height = _lines(plot, key) if isinstance(plot, Plot) else _tornado(plot)
    size = f'viewBox="0 0 {_WIDTH} {height:.0f}" font-size="{_TYPE}"'
    return f'<svg {size} stroke-linejoin="round">{"".join(parts)}</svg>'


def _lines(plot: Plot, key: str) -> tuple[list[str], float]:
    """The markup of a plot of lines, and its height."""
    points = [_outline(line) for line in plot.lines]
    x, y = map(AxisScale.fitting, (plot.x, plot.y), np.hstack([np.empty((2, 0)), *points]))
    ticks = y.ticks(across=False)
    left = round(_ROW + 1.5 * _GAP + max(map(_width, ticks.values()), default=0))
    frame = _Frame(x, left, _WIDTH - 2 * _GAP, _BOTTOM)

    def down(values: ArrayLike) -> Floats:
        return _BOTTOM - (_BOTTOM - _TOP) * y.share(values)

    upright = _text(-(_TOP + _BOTTOM) / 2, _TYPE, plot.y.label, "middle")
    parts = [f'<g transform="rotate(-90)">{upright}</g>']
    for at, label in zip(down(list(ticks)), ticks.values(), strict=True):
        parts += _rule(f"M{left} {at:.1f}H{frame.right}", _GRID), _rule(f"M{left} {at:.1f}h-3.5")
        parts.append(_text(left - _GAP, at + 3.5, label, "end"))
    parts += [*frame.x_axis(), _rule(f"M{left} {_TOP}V{_BOTTOM}")]

    pens = list(_pens(plot.lines, key))
    used = (name for name in _SHAPES if any(pen.marker == f"{key}-{name}" for pen in pens))
    parts += ["<defs>", *(f'<path id="{key}-{name}" d="{_SHAPES[name]}"/>' for name in used)]
    parts.append(f'<clipPath id="{key}"><path d="M{left} {_TOP}H{frame.right}V{_BOTTOM}H{left}"/>')
    parts.append(f'</clipPath></defs><g clip-path="url(#{key})">')
    for line, pen, (xs, ys) in zip(plot.lines, pens, points, strict=True):
        parts.append(pen.draw(*_trace(np.array([frame.across(xs), down(ys)]), line.form)))
    parts.append("</g>")
    for value, label in plot.marks:  # each label is on the side that has more room
        at = float(frame.across(value))
        side, gap = ("start", 4) if x.share(value) < 0.5 else ("end", -4)
        parts += _rule(f"M{at:.1f} {_TOP}V{_BOTTOM}", _RULE), _text(at + gap, 18, label, side)
    named = [(line, pen) for line, pen in zip(plot.lines, pens, strict=True) if line.label]
    legend, height = _legend(named, _BOTTOM + 3.5 * _ROW)
    return [*parts, legend], height


def _outline(line: PlotLine) -> Floats:
    """The x and the y of a line's points, with shape (2, points). Bars have four corners each."""
    x, y = points = np.array([line.x, line.y], float)
    if line.form != "bars":
        return points
    corners = np.add.outer(x, _BAR / 2 * np.array([-1, -1, 1, 1])), np.outer(y, [0, 1, 1, 0])
    return np.reshape(corners, (2, -1))


def _pens(lines: Sequence[PlotLine], key: str) -> Iterator[_Pen]:
    """Each line's pen. One that would look like another in grey gets a marker of its own."""
    drawn: Counter[tuple[str, str]] = Counter()
    for line in lines:
        style = line.style % len(_COLOURS)
        colour, dashes = _COLOURS[style], _DASHES[style]
        stroke = f'fill="none" stroke="{colour}" stroke-dasharray="{dashes}"'
        attributes = {
            "area": f'fill="{_PALE}"',
            "bars": f'fill="{colour}" opacity=".3"',
            "band": f'{stroke} stroke-width="6" opacity=".2"',
            "dots": 'fill="none"',
        }.get(line.form, f'{stroke} stroke-width="1.9"')
        marker = {"points": "circle", "dots": _MARKERS[style]}.get(line.form, "")
        in_grey = line.form, marker if line.form == "dots" else dashes
        if alike := drawn[in_grey]:
            marker = _SPARE_MARKERS[(alike - 1) % len(_SPARE_MARKERS)]
        drawn[in_grey] += 1
        yield _Pen(attributes, colour, marker and f"{key}-{marker}")


def _trace(points: Floats, form: str) -> tuple[str, list[str]]:
    """The path through points of shape (2, n), and the places for its markers.

    A point that is not finite leaves a gap, and one that falls on the last is left out.
    """
    points = np.where(np.isfinite(points), points.clip(-_FAR, _FAR).round(1), np.nan)
    points = points[:, (np.diff(points, prepend=np.nan) != 0).any(axis=0)]
    known = np.flatnonzero(~np.isnan(points).any(axis=0))
    points, starts = points[:, known], np.diff(known, prepend=-2) > 1
    places = [f"{x} {y}" for x, y in points.T.tolist()]
    path = "".join(map(str.__add__, np.where(starts, "M", "L").tolist(), places))
    if form in ("points", "dots") or not places:
        return path * (form != "dots"), places
    length = np.hypot(*np.diff(points, prepend=points[:, :1])).cumsum()
    stops = np.arange(_MARKER_GAP / 2, min(length[-1], 4 * _WIDTH), _MARKER_GAP)
    xs, ys = (np.interp(stops, length, each) for each in points)
    return path, [f"{x:.1f} {y:.1f}" for x, y in zip(xs, ys, strict=True)]


def _legend(entries: Sequence[tuple[PlotLine, _Pen]], top: float) -> tuple[str, float]:
    """The legend, in two columns if they fit, and the height at which it ends."""
    labels = [_wrapped(line.label) for line, _ in entries]
    column = _SAMPLE + 3 * _GAP + max((_width(row) for rows in labels for row in rows), default=0)
    columns = 2 if len(entries) > 1 and 2 * column - _GAP <= _WIDTH else 1
    left, tops = (_WIDTH - columns * column) / 2 + _GAP, [top] * columns
    parts: list[str] = []
    for number, ((line, pen), rows) in enumerate(zip(entries, labels, strict=True)):
        side = number * columns // len(entries)
        x, y = round(left + side * column), tops[side] - 3.5
        filled = line.form in ("area", "bars")
        path = f"M{x} {y - 3.5}h{_SAMPLE}v7H{x}" if filled else f"M{x} {y}h{_SAMPLE}"
        parts += "<g>", pen.draw(path, [f"{x + _SAMPLE / 2} {y}"]), "</g><g>"
        for row in rows:
            parts.append(_text(x + _SAMPLE + _GAP, tops[side], row))
            tops[side] += _ROW
        parts.append("</g>")
    return f'<g class="legend">{"".join(parts)}</g>' * bool(entries), max(tops) - _GAP


def _tornado(plot: Tornado) -> tuple[list[str], float]:
    """Each label stands over its bar, since a phone has no room for the two side by side."""
    reach = 1.05 * max(abs(length) for _, length in plot.bars) or 1
    frame = _Frame(AxisScale(Axis(plot.axis), -reach, reach), _GAP, _WIDTH - _GAP, 0)
    parts, y = [], _TOP
    for label, length in plot.bars:
        for row in _wrapped(label):
            parts.append(f'<path d="M{_GAP} {y}h{_width(row):.0f}v{_ROW}H{_GAP}" fill="#fff"/>')
            parts.append(_text(_GAP, y + 11, row))
            y += _ROW
        bar = f"M{_WIDTH / 2} {y + 1}H{frame.across(length):.1f}v9H{_WIDTH / 2}"
        parts.append(f'<path d="{bar}" fill="{_COLOURS[-1 if length > 0 else -2]}"/>')
        y += _ROW
    zero = _rule(f"M{_WIDTH / 2} {_TOP}V{y}", _RULE)
    return [*frame._replace(bottom=y).x_axis(), zero, *parts], y + 2.5 * _ROW


def _rule(path: str, colour: str = "#000") -> str:
    return f'<path d="{path}" stroke="{colour}" stroke-width=".8"/>'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _wrapped(label: str) -> list[str]:
    """A label in lines that fit across the plot."""
    length = len(label)
    while max(map(_width, rows := textwrap.wrap(label, max(length, 1)) or [""])) > _LABEL_ROOM:
        length = length * 9 // 10
    return rows


def _width(text: str) -> float:
    """About the most room that text takes. A letter beyond ASCII may be as wide as it is high."""

    def ems(letter: str) -> float:
        if not letter.isascii():
            return _LETTERS.get(letter, 1.05 if cell_len(letter) > 1 else 0.9)
        return _LETTERS.get(letter, _CAPITAL if letter.isupper() else _SMALL)

    return _TYPE * sum(map(ems, text))
