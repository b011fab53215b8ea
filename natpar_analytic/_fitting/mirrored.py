"""The extreme-value laws of low extremes, which SciPy lacks, as SciPy families."""

from typing import Any

from scipy import stats


class _Mirrored(stats.rv_continuous):  # type: ignore[misc]
    """The law of −X for one of SciPy's families. A shape above zero is a heavy lower tail."""

    _upper: Any
    _sign: int  # what turns this shape into SciPy's

    def _argcheck(self, shape: Any) -> Any:
        return self._upper._argcheck(self._sign * shape)

    def _get_support(self, shape: Any) -> Any:
        low, high = self._upper._get_support(self._sign * shape)
        return -high, -low

    def _pdf(self, x: Any, shape: Any) -> Any:
        return self._upper._pdf(-x, self._sign * shape)

    def _logpdf(self, x: Any, shape: Any) -> Any:
        return self._upper._logpdf(-x, self._sign * shape)

    def _cdf(self, x: Any, shape: Any) -> Any:
        return self._upper._sf(-x, self._sign * shape)

    def _sf(self, x: Any, shape: Any) -> Any:
        return self._upper._cdf(-x, self._sign * shape)

    def _ppf(self, q: Any, shape: Any) -> Any:
        return -self._upper._isf(q, self._sign * shape)

    def _isf(self, q: Any, shape: Any) -> Any:
        return -self._upper._ppf(q, self._sign * shape)

    def _stats(self, shape: Any) -> Any:
        mean, variance, skewness, kurtosis = self._upper.stats(self._sign * shape, moments="mvsk")
        return -mean, variance, -skewness, kurtosis


class _GevOfMinima(_Mirrored):
    _upper, _sign = stats.genextreme, -1


class _GpdOfMinima(_Mirrored):
    _upper, _sign = stats.genpareto, 1


gev_minima = _GevOfMinima(name="gev_minima")
gpd_minima = _GpdOfMinima(name="gpd_minima")
