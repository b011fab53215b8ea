"""The QQ plot of a fit."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

if TYPE_CHECKING:
    from natpar_analytic._analysis.fitting.result import HazardFit

_LINE, _BAND, _POINTS = "#222222", "#d5dde5", "#0072b2"

# More points than this are thinned evenly, but for this many at each end.
_MOST_POINTS, _ENDS = 600, 100


def draw(fit: "HazardFit", ax: Axes | None) -> Axes:
    """Each value against the median of its rank under the fitted law, in that rank's 95% band.

    The empirical law would only give the diagonal, so its values are set against their chances.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    count = len(fit.values)
    ranks = np.arange(1, count + 1)
    stride = -(-count // _MOST_POINTS)
    ranks = ranks[(ranks <= _ENDS) | (ranks > count - _ENDS) | (ranks % stride == 0)]
    observed = np.sort(fit._adjusted)[ranks - 1]
    chances = stats.beta.ppf([[0.025], [0.5], [0.975]], ranks, count + 1 - ranks)
    moved = "" if fit.target_year is None else f", moved to {fit.target_year:g}"
    if fit.family == "empirical":
        ax.plot(chances[1], observed, "o", color=_POINTS, markersize=3.5, label="Record")
        ax.set(xlabel="Chance of a lower value", ylabel=f"Observed{moved}")
        return ax
    low, expected, high = fit.distribution.ppf(chances)
    ax.plot(expected, expected, color=_LINE, linewidth=1, label="Perfect fit")
    ax.plot(expected, observed, "o", color=_POINTS, markersize=3.5, label="Record")
    # A heavy tail's band would leave no room for the points.
    bottom, top = ax.get_ylim()
    margin = 0.15 * (top - bottom)
    ax.fill_between(expected, low, high, color=_BAND, label="95% band of each rank", zorder=0)
    ax.set_ylim(max(bottom - margin, min(bottom, low[0])), min(top + margin, max(top, high[-1])))
    ax.set(xlabel=f"Fitted {fit.family} quantile", ylabel=f"Observed{moved}")
    ax.legend(loc="upper left", frameon=False)
    return ax
