"""An exceedance curve whose points are so dear that all its questions share them.

A report asks for a thousand points: to draw, to integrate and to compare. Between two jumps the
curve is smooth, so a piece of it becomes a Chebyshev series once it has been asked for as many
points as that takes. A piece whose series is not good enough is halved.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from natpar_analytic._numerics.arrays import Floats

# A level this close to the end of a piece, relatively, may be on the other side of a jump.
_AT_AN_END = 1e-12

# The series is of the logarithm, if no value is below this.
_LEAST_VALUE = 1e-250

# `exact(levels)`: the values and their errors, in two lines.
Exact = Callable[[Floats], Floats]


@dataclass
class _Piece:
    """How many points it has been ``asked`` for, and any values and errors at its ``nodes``."""

    asked: int = 0
    nodes: Floats | None = None


class RememberedCurve:
    """The curve between ascending ``edges``, which include all its jumps and kinks."""

    def __init__(self, edges: Floats, terms: int) -> None:
        self._edges, self._points = edges, chebyshev.chebpts1(terms)
        self._fit = np.linalg.inv(chebyshev.chebvander(self._points, terms - 1))
        self._pieces: dict[tuple[float, float], _Piece] = {}

    def __call__(self, level: Floats, exact: Exact, rtol: float, least: float) -> Floats:
        """Values within ``rtol`` of their size plus ``least``, and errors. Others are nan."""
        result = np.full((2, len(level)), np.nan)
        after = self._edges.searchsorted(level)
        for i in np.unique(after[(after > 0) & (after < len(self._edges))]).tolist():
            low, high = self._edges[i - 1 : i + 1].tolist()
            margin = _AT_AN_END * max(abs(low), abs(high))
            own = np.flatnonzero((level > low + margin) & (level < high - margin))
            result[:, own] = self._within(low, high, level[own], exact, rtol, least)
        return result

    def _within(
        self, low: float, high: float, level: Floats, exact: Exact, rtol: float, least: float
    ) -> Floats:
        result, piece = (
            np.full((2, len(level)), np.nan),
            self._pieces.setdefault((low, high), _Piece()),
        )
        piece.asked += len(level)
        middle, reach = (low + high) / 2, (high - low) / 2
        if piece.nodes is None and piece.asked > len(self._points):
            piece.nodes = exact(middle + reach * self._points)
        if piece.nodes is None or not len(level):
            return result
        value, error, missed = self._interpolated(piece.nodes, (level - middle) / reach)
        allowed = rtol * (value + least)
        is_good = error + missed <= allowed
        result[:, is_good] = value[is_good], (error + missed)[is_good]
        # Halving cannot mend the errors of the nodes themselves.
        is_rough = ~is_good & (missed > error / 4) & (reach > 1e3 * _AT_AN_END * abs(middle))
        for ends, half in (((low, middle), level <= middle), ((middle, high), level > middle)):
            if (own := is_rough & half).any():
                result[:, own] = self._within(*ends, level[own], exact, rtol, least)
        return result

    def _interpolated(self, nodes: Floats, x: Floats) -> tuple[Floats, ...]:
        """The values at ``x``, the error that the nodes bring, and what the series misses."""
        values, errors = nodes
        weights = chebyshev.chebvander(x, len(values) - 1) @ self._fit
        is_logarithm = values.min() > _LEAST_VALUE
        if is_logarithm:
            values, errors = np.log(values), errors / values
        value, missed = weights @ values, 3 * np.abs(self._fit[-2:] @ values).sum()
        if not is_logarithm:
            return value, np.abs(weights) @ errors, np.full(len(x), missed)
        # A relative error that is not small says nothing of the absolute one.
        value = np.exp(np.minimum(value, 0.0))
        missed = np.where(missed < 0.1, missed * value, np.inf)
        return value, value * (np.abs(weights) @ errors), missed
