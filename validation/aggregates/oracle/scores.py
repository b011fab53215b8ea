"""An index as a function of its normal score, and the scores at which an amount bends or jumps."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import interpolate, special

from validation import simulator as sim
from validation.simulator import Floats

Function = Callable[[Floats], Floats]

REACH = 7.5  # scores beyond have a chance of 6e-14
INSIDE = 1e-12  # a function is read this far inside a piece, so that a jump at its end is not seen
_SCAN = np.linspace(-REACH, REACH, 6001)


class Index:
    """The quantile function of a hazard. ``steps`` are the scores at which a discrete one jumps."""

    def __init__(self, hazard: Any) -> None:
        self.steps: Floats = np.zeros(0)
        self.at: Function = hazard.index
        self.discrete = isinstance(hazard, sim.Empirical)
        if self.discrete:
            values, which = np.unique(hazard.values, return_inverse=True)
            self._set_steps(values, np.bincount(which, hazard.weights))
        elif isinstance(hazard, sim.SciPyLaw) and hasattr(hazard.law, "pmf"):
            self.discrete = True
            values = np.arange(hazard.law.ppf(1e-15), hazard.law.isf(1e-15) + 1)
            self._set_steps(values, hazard.law.pmf(values))
        elif isinstance(hazard, sim.SciPyLaw):  # a spline, since SciPy's own function is slow
            tail = special.ndtr(-abs(_SCAN))
            values = np.where(_SCAN < 0, hazard.law.ppf(tail), hazard.law.isf(tail))
            self.at = interpolate.CubicSpline(_SCAN, values)

    def _set_steps(self, values: Floats, weights: Any) -> None:
        below = np.cumsum(weights)[:-1] / weights.sum()
        above = np.cumsum(weights[::-1])[-2::-1] / weights.sum()
        self.steps = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
        self.at = lambda scores: values.astype(float)[np.searchsorted(self.steps, scores)]


def crossings(function: Function, levels: Iterable[float], also: Any = ()) -> Floats:
    """The scores at which a function reaches or leaves each level, by a scan and bisection."""
    scan = np.union1d(_SCAN, also)
    heights = np.array(list(levels), float)
    heights = np.append(heights, np.nextafter(heights, -np.inf))
    above = function(scan) > heights[:, None]
    which, cell = np.nonzero(np.diff(above, axis=1))
    low, high = scan[cell], scan[cell + 1]
    for _ in range(44 if len(cell) else 0):
        middle = (low + high) / 2
        same = (function(middle) > heights[which]) == above[which, cell]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


def joined(*scores: Any) -> Floats:
    """The distinct scores in order, from −REACH to REACH."""
    inner = np.concatenate([np.ravel(each) for each in scores])
    edges = np.unique([-REACH, *inner[abs(inner) < REACH - 1e-6], REACH])
    return edges[np.diff(edges, prepend=-np.inf) > 100 * INSIDE]


def breaks(index: Index, curve: Any, design: Any, ratios: Iterable[float] = ()) -> Floats:
    """The scores between which curve and payout are smooth, and the curve passes no `ratios`."""
    if index.discrete:
        return joined(index.steps)
    knots = _levels(curve, "onset", "total", "threshold", "index")
    levels = _levels(design, "trigger", "triggers", "strike", "exit", "knots")
    on_index = design is not None and design.on == "index"
    found = crossings(index.at, knots + levels * on_index)
    damages = [*ratios, *levels * (not on_index)]
    return joined(found, crossings(lambda z: curve.curve(index.at(z)), damages, found))


def _levels(block: Any, *fields: str) -> list[float]:
    return [level for name in fields for level in np.ravel(getattr(block, name, []))]
