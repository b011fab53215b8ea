"""The QQ plot of a fit."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import stats

from natpar_analytic._fitting.estimates import FitEstimates
from natpar_analytic._numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND_LABEL = "95% band of each rank"

_LINE, _BAND, _POINTS = "#222222", "#d5dde5", "#0072b2"

# More points than this are thinned evenly, but for this many at each end.
_MOST_POINTS, _ENDS = 400, 100

# A heavy tail's band is cut off at this share of the points' range, to leave room for them.
_MARGIN = 0.15


class QQPoints(NamedTuple):
    """The sorted values, each with the median of its rank and that rank's 95% band.

    The empirical law would only give the diagonal, so it has the ranks' chances and no band.
    """

    observed: Floats
    expected: Floats
    band: Floats | None
    labels: tuple[str, str]

    @property
    def limits(self) -> tuple[float, float]:
        """The range of the vertical axis."""
        shown = self.observed if self.band is None else np.append(self.observed, self.expected)
        margin = _MARGIN * (np.ptp(shown) or abs(shown[0]) or 1.0)
        return shown.min() - margin, shown.max() + margin


def quantiles(fit: FitEstimates) -> QQPoints:
    """The points of the plot.

    Among n values, the k-th smallest has a probability below it that is Beta(k, n + 1 − k). The
    fitted quantiles at that distribution's median and tails give the point and its band.
    """
    count = len(fit.values)
    ranks = np.arange(1, count + 1)
    stride = -(-count // _MOST_POINTS)
    ranks = ranks[(ranks <= _ENDS) | (ranks > count - _ENDS) | (ranks % stride == 0)]
    observed = np.sort(fit._engine.detrended)[ranks - 1]
    chances = stats.beta.ppf([[0.5], [0.025], [0.975]], ranks, count + 1 - ranks)
    label = "Observed" if fit.target_year is None else f"Observed, moved to {fit.target_year:g}"
    if fit.family == "empirical":
        return QQPoints(observed, chances[0], None, ("Chance of a lower value", label))
    levels = fit.distribution.ppf(chances)
    return QQPoints(observed, levels[0], levels[1:], (f"Fitted {fit.family} quantile", label))


def draw(fit: FitEstimates, ax: "Axes | None") -> "Axes":
    """Draw on these axes, or on the current ones."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    observed, expected, band, labels = points = quantiles(fit)
    if band is not None:
        ax.fill_between(expected, band[0], band[1], color=_BAND, label=BAND_LABEL)
        ax.plot(expected, expected, color=_LINE, linewidth=1, label="Perfect fit")
    ax.plot(expected, observed, "o", color=_POINTS, markersize=3.5, label="Record")
    ax.set(xlabel=labels[0], ylabel=labels[1], ylim=points.limits)
    ax.legend(loc="upper left", frameon=False)
    return ax
