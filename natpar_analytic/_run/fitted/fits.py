"""Fits with their return levels, and several families on one record ranked by AIC.

The report shows the one fit that a scenario names. ``natpar fit`` sets it beside the others.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from natpar_analytic._errors import InputError, reworded
from natpar_analytic._fitting.fit import fit_hazard
from natpar_analytic._fitting.interval import Interval
from natpar_analytic._fitting.result import HazardFit, has_intervals, levels_of
from natpar_analytic._io.scenario.records import Record
from natpar_analytic._io.scenario.risks import ModelBlocks
from natpar_analytic._model.distributions import hazard_law
from natpar_analytic._model.families import FAMILIES
from natpar_analytic._model.hazard_parameters import centre_and_spread
from natpar_analytic._run.fit_findings import LEVEL, FitSummary

RETURN_PERIODS = (10, 50, 200)  # within a usual record, near its length, and far beyond it
_USUAL_REACH = 2  # standard deviations, which is about the range of a record


class Comparison(NamedTuple):
    """The fits to one record, best first, and why each other family has none."""

    title: str
    record: Record
    fits: Sequence[FitSummary]
    refused: Mapping[str, str]


def compare(
    title: str, record: Record, families: Sequence[str], summary: Callable[[HazardFit], FitSummary]
) -> Comparison:
    """Fit these families, or else every one whose AIC can be set beside the record's own."""
    events = record.family == "gpd"
    comparable = [name for name in FAMILIES if (name == "gpd") == events]
    fits, refused = [], {}
    for family in dict.fromkeys(families or comparable):
        try:
            fits.append(fit_hazard(record.values, family, **record.options))
        except InputError as error:
            refused[family] = reworded(error.without("fit_hazard").message, str)
    if not fits or (not families and [fit.family for fit in fits] == ["empirical"]):
        raise InputError(f"{title}: {next(iter(refused.values()))}")
    fits.sort(key=lambda fit: math.inf if math.isnan(fit.aic) else fit.aic)
    return Comparison(title, record, [summary(fit) for fit in fits], refused)


def summarised(scope: str, record: str, fit: HazardFit, *, low: bool, yearly: bool) -> FitSummary:
    """A fit with its return levels and their intervals, if it is `yearly`.

    It is not if it describes one event, and the number of events in a year comes from elsewhere.
    `low` says which way the levels count, but a fit to peaks over a threshold has its own side.
    """
    events = fit.family == "gpd"
    if not yearly or (events and fit.rate is None):
        return FitSummary(scope, record, fit, low, {})
    low = fit.minima if events else low
    sided = replace(fit, minima=low)
    values = sided.return_level(RETURN_PERIODS)
    ends: Sequence[Any] = [[math.nan] * len(values)] * 2
    if has_intervals(fit):
        _, *ends = fit.interval(
            lambda *model: levels_of(sided, RETURN_PERIODS, *model), LEVEL, frequency=events
        )
    levels = [Interval(*map(float, row)) for row in zip(values, *ends, strict=True)]
    return FitSummary(scope, record, fit, low, dict(zip(RETURN_PERIODS, levels, strict=True)))


def fitted(scope: str, blocks: ModelBlocks, name: str, fit: Any) -> FitSummary:
    """A fit to one of a risk's records, with return levels on the side that does the damage."""
    low = _harm_is_low(blocks, name, fit.minima)
    yearly = blocks.frequency is None or (blocks.fitted_frequency and fit.family == "gpd")
    return summarised(scope, name, fit, low=low, yearly=yearly)


def _harm_is_low(blocks: ModelBlocks, name: str, otherwise: bool) -> bool:
    """Whether the low values of a record are those that do the damage.

    A proxy may be in other units than the curve, and may run the other way. So its side is the
    site's, turned over if their correlation is negative.
    """
    if "hazard" in blocks.records:
        values = blocks.records["hazard"].fit.values
        ends = values.min(), values.max()
    else:
        centre, spread = centre_and_spread(hazard_law(blocks.hazard))
        ends = centre - _USUAL_REACH * spread, centre + _USUAL_REACH * spread
    at_low, at_high = blocks.vulnerability(ends)
    proxy = blocks.proxy(name)
    opposed = proxy is not None and proxy.rho < 0
    if at_low == at_high and proxy:
        breaks = blocks.vulnerability.breakpoints()
        at_low, at_high = blocks.vulnerability([min(breaks), max(breaks)])
    return otherwise if at_low == at_high else bool(at_low > at_high) != opposed
