"""A continuous function of the amount, for each node of the factor, as a piecewise polynomial."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from validation.aggregates.oracle.scores import Function
from validation.simulator import Floats

_POINTS = chebyshev.chebpts2(9)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))
_RTOL = 1e-7  # on the last two terms of a series; the error itself is far smaller
_MOST_PIECES = 1500
FLOOR = 1e-6  # tails lighter than this are held to the absolute error of that size


@dataclass(frozen=True)
class Table:
    """Chebyshev ``series`` of shape (pieces, terms, columns). It is constant beyond its ends."""

    edges: Floats
    series: Floats

    def _locate(self, x: Floats) -> tuple[Any, Floats]:
        """The piece of each amount, and its place there from −1 to 1."""
        x = np.clip(x, self.edges[0], self.edges[-1])
        piece = np.searchsorted(self.edges[1:-1], x, "right")
        return piece, 2 * (x - self.edges[piece]) / np.diff(self.edges)[piece] - 1

    def reader(self, x: Floats) -> sparse.csr_array:
        """The matrix that takes `flat` to the values at x."""
        (piece, within), count = self._locate(x), self.series.shape[1]
        terms = chebyshev.chebvander(within, count - 1).ravel()
        places = (piece[:, None] * count + np.arange(count)).ravel()
        starts = np.arange(len(x) + 1) * count
        return sparse.csr_array((terms, places, starts), (len(x), len(self.flat)))

    @property
    def flat(self) -> Floats:
        return self.series.reshape(-1, self.series.shape[2])

    def __call__(self, x: Floats) -> Floats:
        """The values, of shape (amounts, columns)."""
        return self.reader(x) @ self.flat

    def mixed(self, weights: Floats) -> "Table":
        """The table of sums of the columns, with weights of shape (columns, sums)."""
        return Table(self.edges, (self.flat @ weights).reshape(*self.series.shape[:2], -1))

    def diagonal(self, x: Floats) -> Floats:
        """Each column at its own amounts, by Clenshaw's rule: x is (columns, amounts)."""
        piece, within = self._locate(x)
        place = piece + len(self.series) * np.arange(len(x))[:, None]
        first, *others = np.ascontiguousarray(self.series.transpose(1, 2, 0))
        twice, last, before = 2 * within, np.zeros(1), np.zeros(1)
        for term in reversed(others):
            last, before = term.take(place) + twice * last - before, last
        return first.take(place) + within * last - before

    @cached_property
    def integral(self) -> "Table":
        """The integral from x to the last edge."""
        series = -chebyshev.chebint(self.series, lbnd=1, axis=1)
        series *= np.diff(self.edges)[:, None, None] / 2
        whole: Any = chebyshev.chebval(-1, series.transpose(1, 0, 2))
        series[:-1, 0] += np.cumsum(whole[:0:-1], axis=0)[::-1]
        return Table(self.edges, np.ascontiguousarray(series))


def tabulate(survival: Function, edges: Floats, weights: Floats, narrowest: float) -> Table:
    """Split pieces until each is good to a share of the lighter tail, on average over columns."""
    low, high = edges[:-1], edges[1:]
    mass = survival(edges[:1])[0] @ weights
    starts: list[float] = []
    kept = []
    while len(low):
        x = low[:, None] + np.outer(high - low, (_POINTS + 1) / 2)
        values = survival(x.ravel()).reshape(*x.shape, -1)
        series = _TO_SERIES @ values
        mean = values[:, len(_POINTS) // 2] @ weights
        tail = np.minimum(mean, mass - mean) + FLOOR
        rough = abs(series[:, -2:]).sum(axis=1) @ weights > _RTOL * tail
        rough &= high - low > narrowest
        rough &= len(starts) + len(low) + 2 * rough.sum() < _MOST_PIECES
        starts.extend(low[~rough])
        kept.append(series[~rough])
        cuts = np.linspace(low[rough], high[rough], 4)
        low, high = cuts[:-1].ravel(), cuts[1:].ravel()
    order = np.argsort(starts)
    return Table(np.append(np.sort(starts), edges[-1]), np.concatenate(kept)[order])
