"""One tail of one gamma distribution, tabulated for long arrays.

SciPy's incomplete gamma function takes from five to fifty times as long as a normal tail. The
logarithm of a tail is smooth in the logarithm of its argument, so a small table is as good.
"""

from functools import cached_property

import numpy as np
from scipy import special
from scipy.interpolate import PPoly

from natpar_analytic._numerics.arrays import EPS, TINY, Floats
from natpar_analytic._numerics.interpolation import tabulate
from natpar_analytic._numerics.special import gamma_tail, normal_cdf

# The table's pieces start between the quantiles at these normal scores, on both sides.
_SCORES = np.linspace(-9, 0, 7)

# For a shorter array, the table would hardly earn the time that it takes to make.
_LONG = 1000

# Beyond this shape, the rounding of a logarithm would show in the tail.
_LARGEST_SHAPE = 400

# The error that the table may add to a tail, relatively, times 1 + |ln tail|.
_ERROR = 8 * EPS


class GammaTail:
    """Call it with x for Q(shape, x) if ``upper``, and else for P(shape, x)."""

    def __init__(self, shape: float, *, upper: bool) -> None:
        self._shape, self._upper = shape, upper

    def __call__(self, x: Floats) -> Floats:
        if x.size < _LONG or self._shape > _LARGEST_SHAPE:
            return gamma_tail(self._shape, x, upper=self._upper)
        with np.errstate(divide="ignore"):
            tail: Floats = np.exp(self._table(np.log(x / self._shape)))
        if np.count_nonzero(missing := np.isnan(tail)):
            tail[missing] = gamma_tail(self._shape, x[missing], upper=self._upper)
        return tail

    @cached_property
    def _table(self) -> PPoly:
        shape, p = self._shape, normal_cdf(_SCORES)
        quantiles = np.append(special.gammaincinv(shape, p), special.gammainccinv(shape, p[-2::-1]))
        edges = np.unique(np.log(np.maximum(quantiles / shape, EPS)))

        def logarithm(u: Floats) -> Floats:
            return np.log(gamma_tail(shape, shape * np.exp(u), upper=self._upper) + TINY)

        return tabulate(logarithm, edges, lambda u, v: _ERROR * (1 + np.abs(v).min(axis=0)))
