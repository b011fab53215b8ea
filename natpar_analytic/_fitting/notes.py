"""What a reader of a fit should be told: the sentences of `HazardFit.notes`."""

import math

import numpy as np
from scipy import stats

from natpar_analytic._fitting.estimates import FitEstimates
from natpar_analytic._model.families import FAMILIES

# With fewer values than this, large-sample errors and intervals are only a rough guide.
_SHORT_RECORD = 20

# An end point matters if it is within this many of the record's ranges of the worst value.
_NEAR_END = 1.0

# A trend is extrapolated far if the target is outside the record by this share of its length.
_FAR = 0.25

# The test of a trend, in the fit or left out of it, is at this level.
_SIGNIFICANCE = 0.05


def notes_on(fit: FitEstimates) -> list[str]:
    """Whole sentences, the gravest first."""
    return [*_shape(fit), *_length(fit), *_end_point(fit), *_trend(fit)]


def _shape(fit: FitEstimates) -> list[str]:
    """On an extreme-value shape that is irregular, or so heavy that moments are infinite."""
    if not FAMILIES[fit.family].extreme_value:
        return []
    shape = fit.parameters["shape"]
    if not np.isfinite(fit.covariance).all():
        return [
            f"The shape is {shape:.3g}. Below -0.5 the likelihood is irregular, so the fit has no "
            "standard errors or confidence intervals."
        ]
    if shape >= 0.5:
        moment = "mean" if shape >= 1 else "variance"
        return [f"The shape is {shape:.3g}, a tail so heavy that the index has no {moment}."]
    return []


def _length(fit: FitEstimates) -> list[str]:
    count = len(fit.values)
    if fit.family == "empirical":
        return [
            f"The empirical law has nothing beyond the most extreme of its {count} values, and "
            "gives no confidence intervals."
        ]
    if count < _SHORT_RECORD:
        return [f"With only {count} values, standard errors and intervals are a rough guide."]
    return []


def _end_point(fit: FitEstimates) -> list[str]:
    """On an upper bound, or for minima a lower one, that lies close to the record's extreme."""
    if not FAMILIES[fit.family].extreme_value:
        return []
    low, high = fit.distribution.support()
    values = fit._engine.detrended
    end, worst, side = (low, values.min(), "below") if fit.minima else (high, values.max(), "above")
    if abs(end - worst) > _NEAR_END * np.ptp(values):
        return []
    return [
        f"The fitted law gives no chance to a value {side} {end:.5g}, and the record reaches "
        f"{worst:.5g}. That end point is an estimate, not a physical limit."
    ]


def _trend(fit: FitEstimates) -> list[str]:
    """On a trend that is carried far, or is not significant."""
    if fit.years is None:
        return []
    if fit.target_year is None:
        return _trend_left_out(fit)
    notes = []
    first, last = fit.years.min(), fit.years.max()
    beyond = max(fit.target_year - last, first - fit.target_year)
    if beyond > _FAR * (last - first):
        notes.append(
            f"The trend is carried to {fit.target_year:g}, {beyond:.0f} years outside a record "
            f"that runs from {round(first)} to {round(last)}. The errors take it to stay straight."
        )
    trend, error = fit.parameters["trend"], fit.standard_errors["trend"]
    if abs(trend) < stats.norm.isf(_SIGNIFICANCE / 2) * error:
        notes.append(
            f"The trend of {trend:.3g} a year has a standard error of {error:.2g}, so the record "
            "does not tell it from none."
        )
    if fit.family == "gpd":
        notes.append("The trend is in the size of events. Their rate is taken as constant.")
    return notes


def _trend_left_out(fit: FitEstimates) -> list[str]:
    """On a trend that the Mann-Kendall test finds, and the fit does not have."""
    if len(fit.values) < _SHORT_RECORD:
        return []
    tau, chance = stats.kendalltau(fit.years, fit.values)
    if math.isnan(chance) or chance >= _SIGNIFICANCE:
        return []
    return [
        f"The values {'rise' if tau > 0 else 'fall'} over the years (Mann-Kendall p = "
        f"{chance:.2g}), and the fit has no trend. A target year adds one."
    ]
