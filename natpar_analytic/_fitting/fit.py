"""From a record to a fitted hazard.

A fit, of a GEV for example, goes through these modules in turn:

1. `record` checks the values, and finds their years.
2. `_model/families.py` gives the family's log density, and starting values from L-moments.
3. `likelihood` sums that density over the standardised record, with any trend, and maximises the
   sum by Newton's method. The curvature at the maximum gives the covariance of the estimates.
4. `result` holds the `HazardFit`. Its confidence intervals come from `interval`, and its notes and
   its plot from `diagnostics`.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from natpar_analytic._fitting.estimates import FitEngine
from natpar_analytic._fitting.likelihood import IRREGULAR_SHAPE, STEP, Likelihood, LikelihoodMaximum
from natpar_analytic._fitting.record import (
    Observations,
    finer,
    read_observations,
    season_notes,
    unfittable,
)
from natpar_analytic._fitting.result import HazardFit
from natpar_analytic._fitting.seasons.index import single_days
from natpar_analytic._model import checks
from natpar_analytic._model.codes import accepted, require_real
from natpar_analytic._model.families import FAMILIES, ParametricFamily
from natpar_analytic._model.hazard import computed_law
from natpar_analytic._model.units import declared_in
from natpar_analytic._numerics.arrays import TIE, Floats
from natpar_analytic._warn import called_by_user, warn_of_data

# Squares of values must stay within the range of a double.
_LARGEST = 1e100

# A target further than this many record lengths away is a slip, such as 30 for 2030.
_FURTHEST_TARGET = 10


# In years, a gap that is more than one day and less than two.
_NEXT_DAY = 1.5 / 366

_FOR_SEASONS = (
    "Make one value of each season first: seasonal_index does so of days, and pandas of months, as "
    'in rain[rain.index.month.isin([6, 7, 8])].resample("YE").sum(). To fit the values as they '
    "are, give them without their dates."
)


def fit_hazard(
    values: Any,
    family: str,
    *,
    minima: bool = False,
    threshold: float | None = None,
    record_years: float | None = None,
    target_year: float | None = None,
    years: Any = None,
    accept: Sequence[float] = (),
) -> HazardFit:
    """Fit a distribution to independent values by maximum likelihood.

    Except for "gpd", each value is taken as one year's.

    Parameters
    ----------
    values : array_like or pandas.Series
        The record. For "gpd" it may be events, or daily readings.
    family : str
        "normal", "lognormal", "gamma", "weibull", "gumbel", "gev", "gpd" or "empirical". A GEV or
        GPD shape above zero is a heavy tail.
    minima : bool, default False
        Whether the low values are the extreme ones. It mirrors "gumbel", "gev" and "gpd", and makes
        every family's return levels count downward.
    threshold : float, optional
        Needed for "gpd", which is fitted to the values strictly beyond it. A record from
        `read_weather` that has totals of several days, or censored readings, is taken by its own
        dates, on the days that are known to be events or not to be.
    record_years : float, optional
        For "gpd", the length of the record, which gives the rate of events. By default the years of
        the values are counted, or the days of a daily record.
    target_year : float, optional
        Fit a linear trend, and give the distribution of this year. The trend is in the location, or
        in the logarithm of the scale for "lognormal", "gamma", "weibull" and "gpd".
    years : array_like, optional
        The year or date of each value. By default it is the index of a Series.
    accept : sequence of float, optional
        Values that are real, though they look like a code for a missing one, such as -999.

    Returns
    -------
    HazardFit
        The distribution, with its parameters, their standard errors, and notes on the fit.

    Raises
    ------
    InputError
        If values are missing, too few or outside the family's range, or the likelihood has no
        maximum.

    Warns
    -----
    DataWarning
        If the dates show the values to be days or months, or a value may be a code.

    Examples
    --------
    >>> fit = fit_hazard([24.1, 27.3, 22.8, 26.0, 25.2, 28.6], "normal")
    >>> round(fit.parameters["mean"], 3), round(fit.standard_errors["mean"], 3)
    (25.667, 0.787)
    """
    checks.choice("fit_hazard: family", family, *FAMILIES)
    minima = checks.flag("fit_hazard: minima", minima)
    real = accepted("fit_hazard", values, accept)
    if family == "gpd" and threshold is not None and "inexact" in getattr(values, "attrs", ()):
        # Totals of several days and censored readings are listed by date, so the index is used.
        values, years = single_days(values, threshold, minima=minima), None
    record = read_observations(values, years)
    code_warnings = require_real("fit_hazard: values", record.values, real)
    if target_year is not None:
        target_year = checks.number("fit_hazard: target_year", target_year)
    notes: list[str] = []
    if family == "gpd":
        if threshold is None:
            raise unfittable("the family 'gpd' needs a threshold")
        threshold = checks.number("fit_hazard: threshold", threshold)
        record, record_years, notes = _events(record, minima, threshold, record_years)
    elif threshold is not None or record_years is not None:
        given = "threshold" if threshold is not None else "record_years"
        raise checks.refusal(f"fit_hazard: {given}", f"is for the family 'gpd', not {family!r}")
    _require_fittable(record, family, target_year, threshold)

    if family == "empirical":
        likelihood, maximum, log_likelihood = None, None, math.nan
        parameters, covariance = dict[str, float](), np.empty((0, 0))
        if target_year is not None:  # the only parameter is then the trend, by least squares
            line = stats.linregress(record.years, record.values)
            parameters, covariance = {"trend": float(line.slope)}, np.array([[line.stderr**2]])
        detrended = _detrended(record, parameters, target_year, None)
        distribution = computed_law(detrended)
        if record.values.min() >= 0 > detrended.min():
            notes = [f"No value is below 0, but the trend moves one to {detrended.min():.4g}."]
    else:
        likelihood = Likelihood(family, record, minima, threshold, target_year)
        maximum = likelihood.maximum()
        log_likelihood = maximum.log_likelihood + likelihood.offset
        parameters, covariance = likelihood.estimates(maximum), _covariance(likelihood, maximum)
        origin = (threshold or 0.0) if likelihood.family.logarithmic else None
        detrended = _detrended(record, parameters, target_year, origin)
        distribution = likelihood.law(parameters)

    fault = finer(record.times) if record.times is not None and family != "gpd" else None
    not_seasons = (
        [f"The record {fault.warning(len(record.values))} {_FOR_SEASONS}"] if fault else []
    )
    notes += [*code_warnings, *not_seasons]
    notes += [] if fault or family == "gpd" else season_notes(record.values, record.years)
    if called_by_user():
        warn_of_data([*not_seasons, *code_warnings])
    return HazardFit(
        family=family,
        distribution=declared_in(distribution, getattr(values, "attrs", {}).get("unit")),
        parameters=parameters,
        covariance=covariance,
        log_likelihood=log_likelihood,
        values=record.values,
        years=record.years,
        minima=minima,
        target_year=target_year,
        threshold=threshold,
        record_years=record_years,
        _engine=FitEngine(detrended, tuple(notes), tuple(code_warnings), likelihood, maximum),
    )


def _detrended(
    record: Observations, parameters: dict[str, float], target: float | None, origin: float | None
) -> Floats:
    """The values moved along the trend to the target year: shifted, or scaled about an origin."""
    if target is None or record.years is None:
        return record.values
    shift = parameters["trend"] * (target - record.years)
    if origin is None:
        return record.values + shift
    return origin + (record.values - origin) * np.exp(shift)


def _covariance(likelihood: Likelihood, maximum: LikelihoodMaximum) -> Floats:
    """The covariance of the named parameters, by the delta method; nan for an irregular shape."""

    def at(offset: Floats) -> Floats:
        return np.array(list(likelihood.parameters(maximum.point + offset).values()))

    slopes = np.array([(at(step) - at(-step)) / (2 * STEP) for step in STEP * maximum.axes.T])
    shape = likelihood.parameters(maximum.point)["shape"] if likelihood.family.extreme_value else 0
    return slopes.T @ slopes * (math.nan if shape <= IRREGULAR_SHAPE else 1)


def _events(
    record: Observations, minima: bool, threshold: float, record_years: float | None
) -> tuple[Observations, float | None, list[str]]:
    """The values beyond the threshold, the years that the record covers, and notes on the rate."""
    # A value that a change of units has rounded just past the threshold is still on it.
    beyond = (-1 if minima else 1) * (record.values - threshold) > TIE * abs(threshold)
    remarks = []
    if record_years is not None:
        record_years = checks.number("fit_hazard: record_years", record_years, above=0)
    elif record.years is not None:
        # A list of events leaves out quiet years. A full record leaves out only missing ones.
        held = record.years_held()
        whole = float(held[-1] + 1 if beyond.all() else len(held))
        record_years = whole if beyond.all() else record.years_of_days() or whole
        length = f"{whole:g} whole years"
        if record_years != whole:
            length = f"{record_years:.4g} years, from the days observed"
        remarks.append(f"The rate takes the record as {length}; if it is not, give record_years.")
    if record.times is not None and record.years is not None:
        runs = np.count_nonzero(np.diff(np.sort(record.years[beyond])) < _NEXT_DAY)
        if runs:
            remarks.append(
                f"{runs} of the {beyond.sum()} events come within a day of the one before, and "
                "are counted as separate and independent."
            )
    return record.where(beyond), record_years, remarks


def _require_fittable(
    record: Observations, family: str, target_year: float | None, threshold: float | None
) -> None:
    """Refuse values that are too few, all equal, or outside the family's range."""
    values, kind = record.values, FAMILIES[family]
    trending = target_year is not None
    fewest = max(kind.fewest + trending, 3 * trending)
    which = "values" if threshold is None else f"values beyond the threshold {threshold:g}"
    if len(values) < fewest:
        raise unfittable(
            f"the {family} law{' with a trend' * trending} needs at least {fewest} "
            f"{which}, not {len(values)}"
        )
    if target_year is not None:
        _require_years(record, target_year)
    if not isinstance(kind, ParametricFamily):
        return
    size = np.abs(values).max()
    if size and not 1 / _LARGEST < size < _LARGEST:
        raise unfittable(f"values of size {size:g} are out of range; change the unit")
    if np.ptp(values) <= TIE * size:
        raise unfittable(
            f"a {family} law needs at least two different {which} to be fitted, but "
            f"all {len(values)} are {values[0]:g}"
        )
    if kind.logarithmic and threshold is None and (outside := values <= 0).any():
        raise unfittable(
            f"the {family} law has only values above 0, but {outside.sum()} of the "
            f"{len(values)} are not: {record.first(outside)} is {values[outside][0]:g}. Choose "
            "'empirical' or a family that allows them, or 'gpd' over a threshold"
        )


def _require_years(record: Observations, target_year: float) -> None:
    """Refuse a trend that the record's years cannot support."""
    if record.years is None:
        raise unfittable(
            "a trend needs the year of each value: give years, or a Series whose "
            "index holds calendar years or dates"
        )
    first, last = record.years.min(), record.years.max()
    if first == last:
        raise unfittable(f"a trend needs different years, but all are {first:g}")
    if max(target_year - last, first - target_year) > _FURTHEST_TARGET * (last - first):
        raise checks.refusal(
            "fit_hazard: target_year",
            f"{target_year:g} is too far from the record, which runs from "
            f"{round(first)} to {round(last)}",
        )
