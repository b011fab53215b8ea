"""A plot is read back as a reader would, against the labels of its own ticks."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from natpar_analytic._report.document import Axis, Plot, PlotLine, Tornado
from natpar_analytic._report.scales import AxisScale
from natpar_analytic._report.svg import svg


def drawn(x, y, *lines):
    return ElementTree.fromstring(svg(Plot("", "", x, y, lines), "key"))


def reader(drawing, anchor, coordinate, straighten=float):
    """From a place to a value, by the line through the ticks' labels."""
    labels = [text for text in drawing.findall("text") if text.get("text-anchor") == anchor]
    ticks = [
        (float(text.get(coordinate)), straighten(float(number)))
        for text in labels
        if re.fullmatch(r"[-\d.e]+", number := text.text.replace("−", "-").replace(",", ""))
    ]
    places, values = np.array(ticks).T
    return np.poly1d(np.polyfit(places - 3.5 * (coordinate == "y"), values, 1))  # from a baseline


def paths(drawing):
    return [path.get("d") for path in drawing.findall("g[@clip-path]/path")]


def test_points_fall_where_the_ticks_say():
    x, y = [-300, 1200, 4100], [0.2, 3e-3, 1e-5]
    drawing = drawn(Axis("x"), Axis("y", "log"), PlotLine("a", x, y, 0))
    across, down = np.array(re.findall(r"([-\d.]+) ([-\d.]+)", *paths(drawing)), float).T
    assert reader(drawing, "middle", "x")(across) == pytest.approx(x, abs=4)
    assert reader(drawing, "end", "y", math.log10)(down) == pytest.approx(np.log10(y), abs=0.01)
    assert across[0] < across[-1]
    assert down[0] < down[-1]


def test_a_tornados_bars_end_at_their_lengths():
    drawing = ElementTree.fromstring(svg(Tornado("", "", "x", [("a", -70), ("b", 25)]), "key"))
    bars = re.findall(r"M([\d.]+) \d+H([\d.]+)v", ElementTree.tostring(drawing, "unicode"))
    read = reader(drawing, "middle", "x")(np.array(bars, float))
    assert read == pytest.approx(np.array([[0, -70], [0, 25]]), abs=0.1)


def test_a_value_that_is_not_finite_leaves_a_gap():
    line = PlotLine("a", range(7), [1, 2, math.nan, 3, 4, math.inf, 5], 0, "points")
    drawing = drawn(Axis("x"), Axis("y"), line)
    assert re.sub("[^A-Za-z]", "", *paths(drawing)) == "MLMLM"
    assert len(drawing.findall("g[@clip-path]/g/use")) == 5


@pytest.mark.parametrize(
    "values", [[], [math.nan], [0, 0], [7, 7 + 1e-15], [101325.01, 101325.02], [-1e-200, 3e-200]]
)
def test_any_values_get_ticks_that_differ(values):
    scale = AxisScale.fitting(Axis(""), values)
    labels = list(scale.ticks(across=False).values())
    assert len(set(labels)) == len(labels) >= 2
    assert all(0 < share < 1 for share in scale.share(values) if not math.isnan(share))


def test_years_are_whole_and_take_no_comma():
    scale = AxisScale.fitting(Axis("", years=True), [2020, 2022])
    assert list(scale.ticks(across=True).values()) == ["2020", "2021", "2022"]
