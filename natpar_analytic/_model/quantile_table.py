"""A continuous hazard's index as a function of its normal score, tabulated once.

SciPy's quantile functions are far too slow for the inner loop of a quadrature. The table is of
ln x for a law that starts or ends at zero, and else of asinh((x − median)/spread). In either, even
a heavy tail is close to a parabola in the score.
"""

from collections.abc import Callable

import numpy as np

from natpar_analytic._numerics.arrays import EPS, Floats
from natpar_analytic._numerics.interpolation import tabulate

# The table may be out by this times 1 + |z| in the score z, which is a twentieth of what SciPy's
# own quantiles are allowed; and by the second share of the index, which is their rounding.
_SCORE_ERROR, _ROUNDING = 5e-15, 3 * EPS


class QuantileTable:
    """Call it with normal scores. Where the table is not good to rounding, it asks ``exact``.

    The table's pieces start as those between the scores in ``edges``.
    """

    def __init__(
        self,
        exact: Callable[[Floats], Floats],
        edges: Floats,
        support: tuple[float, float],
        median: float,
        spread: float,
    ) -> None:
        self._exact, self._median, self._spread = exact, median, spread
        self._is_logarithmic = 0 in support
        self._table = tabulate(self._transformed, edges, self._tolerance)

    def __call__(self, z: Floats) -> Floats:
        x = self._index(self._table(z))
        if np.count_nonzero(missing := np.isnan(x)):
            x[missing] = self._exact(z[missing])
        return x

    def _transformed(self, z: Floats) -> Floats:
        x = self._exact(z)
        with np.errstate(all="ignore"):
            if self._is_logarithmic:
                return np.log(x / self._median)
            return np.arcsinh((x - self._median) / self._spread)

    def _index(self, transformed: Floats) -> Floats:
        if self._is_logarithmic:
            return self._median * np.exp(transformed)
        return self._median + self._spread * np.sinh(transformed)

    def _tolerance(self, z: Floats, transformed: Floats) -> Floats:
        slope = (np.abs(np.diff(transformed, axis=0)) / np.diff(z, axis=0)).min(axis=0)
        rounding: Floats | float = 1.0
        if not self._is_logarithmic:
            size = np.abs(self._index(transformed)) + abs(self._median)
            rounding = (size / (self._spread * np.cosh(transformed))).min(axis=0)
        rounding = rounding + np.abs(transformed).min(axis=0)
        return _SCORE_ERROR * (1 + np.abs(z).min(axis=0)) * slope + _ROUNDING * rounding
