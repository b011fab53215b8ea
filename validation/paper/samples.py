"""Sample statistics under the library's names, so that one question serves both."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from validation.simulator import Book, Floats, Seasons, View

# The whole years over which a sample's two return-level curves are compared.
_YEARS = np.arange(2.0, 1001.0)


class Sample:
    """An empirical law. Quantiles interpolate, as NumPy's do by default."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.values)

    def mean(self) -> float:
        return float(self.values.mean())

    def var(self) -> float:
        return float(self.values.var())

    def sf(self, x: ArrayLike) -> Floats:
        return 1 - np.searchsorted(self._sorted, np.asarray(x), "right") / len(self.values)

    def ppf(self, p: ArrayLike) -> Floats:
        place = np.asarray(p, float) * (len(self.values) - 1)
        below = np.minimum(place.astype(int), len(self.values) - 2)
        low, high = self._sorted[below], self._sorted[below + 1]
        return low + (place - below) * (high - low)

    def return_level(self, years: ArrayLike) -> Floats:
        return self.ppf(1 - 1 / np.asarray(years, float))

    def tvar(self, p: float) -> float:
        """The mean at or above the VaR. The paper does not say how it treats ties."""
        return float(self.values[self.values >= self.ppf(p)].mean())


class SampleCover:
    """The seasons of a contract, or of a view of a book."""

    def __init__(self, amounts: Seasons | View) -> None:
        self.indemnity, self.payout = Sample(amounts.indemnity), Sample(amounts.payout)
        self.basis = Sample(amounts.basis)
        self.shortfall = Sample(np.maximum(self.basis.values, 0))
        self.overpayment = Sample(np.maximum(-self.basis.values, 0))

    def correlation(self) -> float:
        return float(np.corrcoef(self.indemnity.values, self.payout.values)[0, 1])

    def hedge_effectiveness(self) -> float:
        return 1 - self.basis.var() / self.indemnity.var()

    def dominance_margin(self, years: ArrayLike) -> Floats:
        return self.shortfall.return_level(years) - self.overpayment.return_level(years)

    def crossover(self) -> float:
        """The first whole year at which the shortfall level is the higher: Table 10's rule."""
        ahead = _YEARS[self.dominance_margin(_YEARS) > 0]
        return float(ahead[0]) if len(ahead) else math.inf

    def last_crossover(self) -> float:
        """The library's rule: the whole year from which the shortfall level is never the lower."""
        behind = _YEARS[self.dominance_margin(_YEARS) < 0]
        return float(behind[-1] + 1) if len(behind) else 1.0


class SampleBook:
    """The same seasons in each region, under a copula with these parameters."""

    def __init__(self, regions: list[Seasons], rho: float, df: float) -> None:
        self._book, self._rho, self._df = Book(regions), rho, df

    @cached_property
    def aggregate(self) -> SampleCover:
        return SampleCover(self._book.aggregate)

    @cached_property
    def occurrence(self) -> SampleCover:
        return SampleCover(self._book.occurrence)

    def diversification_ratio(self) -> float:
        return self.aggregate.basis.var() / sum(float(r.basis.var()) for r in self._book.risks)

    def tail_dependence(self) -> float:
        """Not a sample figure: the t copula's closed form."""
        rho, df = self._rho, self._df
        if math.isinf(df):
            return 0.0
        return 2 * float(special.stdtr(df + 1, -math.sqrt((df + 1) * (1 - rho) / (1 + rho))))

    def joint_extremes(self, p: float) -> float:
        cold = [r.index < Sample(r.index).ppf(p) for r in self._book.risks]
        return float(np.logical_and.reduce(cold).mean())

    def index_correlation(self) -> float:
        first, second = self._book.risks[:2]
        return float(np.corrcoef(first.index, second.index)[0, 1])
