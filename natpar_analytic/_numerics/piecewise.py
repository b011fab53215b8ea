"""Families of piecewise polynomials on shared panels, and their adaptive fit to a function."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from natpar_analytic._numerics.arrays import TINY, Floats, Indices, Mask, clip

# Each panel is interpolated at nine Chebyshev points. They include its ends, so that the curve is
# exact at a breakpoint however singular it is there.
TERMS = 9
_POINTS = (chebyshev.chebpts2(TERMS)[:, None] + 1) / 2
_BASIS = chebyshev.chebvander(2 * _POINTS[:, 0] - 1, TERMS)  # with a term more, for an integral
_FIT = np.linalg.inv(_BASIS[:, :-1])

# Coefficients that fall by less than this in two degrees show a singularity. If that is at a
# breakpoint, the panel is cut at these shares of the way from it. Others are cut in equal parts.
_SLOW_DECAY = 0.2
_GRADED = np.array([1 / 256, 1 / 64, 1 / 16, 1 / 4])
_HALVES, _QUARTERS = np.full(4, 0.5), np.array([0.25, 0.5, 0.75, 0.75])

# Halving a smooth panel divides its error by about this.
_GAIN_OF_HALVING = 100

# The limits of a fit: its rounds, and the narrowest panel relative to its place.
_MOST_ROUNDS, _NARROWEST = 12, 1e-8


class Piecewise:
    """Functions that are polynomials on the panels between ``edges``, and zero outside them.

    ``coefficients`` has shape (degree + 1, panels, functions), and holds Chebyshev series on each
    panel. A function may jump at an edge, and there takes its value from the right.
    """

    def __init__(self, edges: Floats, coefficients: Floats) -> None:
        self.edges, self.coefficients, self.widths = edges, coefficients, np.diff(edges)

    @classmethod
    def through(cls, edges: Floats, values: Floats) -> "Piecewise":
        """The functions that have these ``values`` at their `points`."""
        return cls(edges, np.tensordot(_FIT, values, 1))

    @property
    def points(self) -> Floats:
        """The points of interpolation, with shape (9, panels)."""
        return self.edges[:-1] + self.widths * _POINTS

    def at_points(self, which: slice = slice(None)) -> Floats:
        """The values at these `points`, from within each panel: (points, panels, functions)."""
        terms, panels, functions = self.coefficients.shape
        values = _BASIS[which, :terms] @ self.coefficients.reshape(terms, -1)
        return values.reshape(-1, panels, functions)

    @cached_property
    def error(self) -> Floats:
        """The error of interpolation, with shape (panels, functions)."""
        return truncation_error(self.coefficients)

    def integral(self) -> "Piecewise":
        """The integrals from the first edge."""
        series = chebyshev.chebint(self.coefficients, lbnd=-1) * (self.widths[:, None] / 2)
        series[0, 1:] += np.cumsum(series.sum(axis=0), axis=0)[:-1]
        return Piecewise(self.edges, series)

    @property
    def last(self) -> Floats:
        """Each function's value at the last edge."""
        return self.coefficients[:, -1].sum(axis=0)

    def combined(self, weights: Floats) -> "Piecewise":
        """New functions: a weighted sum of these for each row of ``weights``."""
        return Piecewise(self.edges, self.coefficients @ weights.T)

    def locate(self, x: Floats) -> tuple[Indices, Floats]:
        """The nearest panel to each x, and the place of x in it, from −1 to 1."""
        panel = self.edges[1:-1].searchsorted(x, "right")
        return panel, clip(2 * (x - self.edges[panel]) / self.widths[panel] - 1, -1.0, 1.0)

    def at(self, panel: Indices, place: Floats, function: Indices) -> Floats:
        """The values of these functions at places that `locate` gave. The three broadcast."""
        flat = self.coefficients.reshape(len(self.coefficients), -1)
        index = panel * self.coefficients.shape[2] + function
        value, previous, twice = flat[-1][index], 0.0, 2 * place
        for coefficient in flat[-2:0:-1]:  # Clenshaw's recurrence
            value, previous = coefficient[index] + twice * value - previous, value
        return flat[0][index] + place * value - previous


def truncation_error(coefficients: Floats) -> Floats:
    """The size of the terms beyond a Chebyshev series, whose degree runs down the first axis.

    It is that of the last two, and a multiple of it where they fall slowly: beside a singularity
    such as √x, many further terms are about as large.
    """
    last, decay = _last_terms(coefficients)
    return last * (1 + 12 * decay**2)


def fit(
    function: Callable[[Floats, Mask], Floats],
    edges: Floats,
    breakpoints: Floats,
    weights: Floats,
    shortcoming: Callable[[Floats, Floats], Floats],
    most_panels: int,
) -> Piecewise:
    """Interpolate a family of functions, splitting panels until each is accurate.

    Parameters
    ----------
    function
        Takes points, and whether the panel of each is left of zero. Returns (points, functions).
    edges
        The first panels' edges.
    breakpoints
        Those of them at which the functions may be singular.
    weights
        Of each function, in the average that shows where a panel is rough.
    shortcoming
        Takes some panels' left edges and coefficients. Returns error over tolerance for each.
    most_panels
        No more are made. What is then unresolved shows in `Piecewise.error`.
    """
    low, high, count = edges[:-1], edges[1:], 0
    done: list[tuple[Floats, Floats]] = []
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        points = low * (1 - _POINTS) + high * _POINTS
        values = function(points.ravel(), np.tile(low < 0, TERMS))
        series = (_FIT @ values.reshape(TERMS, -1)).reshape(TERMS, len(low), -1)
        miss = shortcoming(low, series) * (high - low > _NARROWEST * np.abs(low))
        room = max(most_panels - count - len(low), 0) // len(_GRADED) if rounds_left else 0
        split = miss > 1
        split[np.argsort(-miss)[room:]] = False
        done.append((low[~split], series[:, ~split]))
        count += len(done[-1][0])
        if not split.any():
            break
        low, high = _split(
            low[split], high[split], series[:, split] @ weights, miss[split], breakpoints
        )
    starts = np.concatenate([start for start, _ in done])
    order = np.argsort(starts)
    series = np.concatenate([part for _, part in done], axis=1).take(order, axis=1)
    return Piecewise(np.append(starts[order], edges[-1]), series)


def _split(
    low: Floats, high: Floats, series: Floats, miss: Floats, breakpoints: Floats
) -> tuple[Floats, Floats]:
    """The left and right edges of the parts of these panels."""
    # A singularity at the right end gives coefficients of one sign, and at the left, alternating.
    at_right = series[-2] * series[-3] > 0
    graded = np.isin(np.where(at_right, high, low), breakpoints) & (
        _last_terms(series)[1] > _SLOW_DECAY
    )
    shares = np.where(miss[:, None] > _GAIN_OF_HALVING, _QUARTERS, _HALVES)
    shares[graded] = np.where(at_right[graded, None], 1 - _GRADED[::-1], _GRADED)
    cuts = np.column_stack([low, low[:, None] + (high - low)[:, None] * shares, high])
    distinct = cuts[:, 1:] > cuts[:, :-1]
    return cuts[:, :-1][distinct], cuts[:, 1:][distinct]


def _last_terms(coefficients: Floats) -> tuple[Floats, Floats]:
    """The size of the last two terms, and its ratio, at most 1, to that of the two before."""
    a, b, c, d = np.abs(coefficients[-4:])
    return c + d, (c + d) / (np.maximum(a + b, c + d) + TINY)
