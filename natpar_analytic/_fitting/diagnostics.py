"""What a reader of a fit should be shown: the sentences of `HazardFit.notes`, and the QQ plot."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import stats

from natpar_analytic._fitting.estimates import FitEstimates
from natpar_analytic._model.families import FAMILIES
from natpar_analytic._numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
# With fewer values than this, large-sample errors and intervals are only a rough guide.
_SHORT_RECORD = 20

# An end point matters if it is within this many of the record's ranges of the worst value.
_NEAR_END = 1.0

# A trend is extrapolated far if the target is outside the record by this share of its length.
_FAR = 0.25

# The test of a trend, in the fit or left out of it, is at this level.
_SIGNIFICANCE = 0.05

BAND_LABEL = "95% band of each rank"

_LINE, _BAND, _POINTS = "#222222", "#d5dde5", "#0072b2"

# More points than this are thinned evenly, but for this many at each end.
_MOST_POINTS, _ENDS = 400, 100

# A heavy tail's band is cut off at this share of the points' range, to leave room for them.
_MARGIN = 0.15


def notes_on(fit: FitEstimates) -> Iterator[str]:
    """Whole sentences, the gravest first."""
    extreme_value, count = FAMILIES[fit.family].extreme_value, len(fit.values)
    if extreme_value and not np.isfinite(fit.covariance).all():
        yield (
            f"The shape is {fit.parameters['shape']:.3g}. Below -0.5 the likelihood is irregular, "
            "so the fit has no standard errors or confidence intervals."
        )
    elif extreme_value and (shape := fit.parameters["shape"]) >= 0.5:
        moment = "mean" if shape >= 1 else "variance"
        yield f"The shape is {shape:.3g}, a tail so heavy that the index has no {moment}."
    if fit.family == "empirical":
        yield (
            f"The empirical law has nothing beyond the most extreme of its {count} values, and "
            "gives no confidence intervals."
        )
    elif count < _SHORT_RECORD:
        yield f"With only {count} values, standard errors and intervals are a rough guide."
    if extreme_value:
        yield from _end_point(fit)
    if fit.years is not None and fit.target_year is not None:
        yield from _trend(fit, fit.years, fit.target_year)
    elif fit.years is not None and count >= _SHORT_RECORD:
        tau, chance = stats.kendalltau(fit.years, fit.values)
        if chance < _SIGNIFICANCE:
            yield (
                f"The values {'rise' if tau > 0 else 'fall'} over the years (Mann-Kendall p = "
                f"{chance:.2g}), and the fit has no trend. A target year adds one."
            )


def _end_point(fit: FitEstimates) -> Iterator[str]:
    """On an upper bound, or for minima a lower one, that lies close to the record's extreme."""
    low, high = fit.distribution.support()
    values = fit._engine.detrended
    end, worst, side = (low, values.min(), "below") if fit.minima else (high, values.max(), "above")
    if abs(end - worst) <= _NEAR_END * np.ptp(values):
        yield (
            f"The fitted law gives no chance to a value {side} {end:.5g}, and the record reaches "
            f"{worst:.5g}. That end point is an estimate, not a physical limit."
        )


def _trend(fit: FitEstimates, years: Floats, target: float) -> Iterator[str]:
    """On a trend that is carried far, or is not significant."""
    first, last = years.min(), years.max()
    if (beyond := max(target - last, first - target)) > _FAR * (last - first):
        yield (
            f"The trend is carried to {target:g}, {beyond:.0f} years outside a record that runs "
            f"from {round(first)} to {round(last)}. The errors take it to stay straight."
        )
    trend, error = fit.parameters["trend"], fit.standard_errors["trend"]
    if abs(trend) < stats.norm.isf(_SIGNIFICANCE / 2) * error:
        yield (
            f"The trend of {trend:.3g} a year has a standard error of {error:.2g}, so the record "
            "does not tell it from none."
        )
    if fit.family == "gpd":
        yield "The trend is in the size of events. Their rate is taken as constant."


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
