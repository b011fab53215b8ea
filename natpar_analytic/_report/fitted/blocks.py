"""The tables and plots of a fit, for the report and for `natpar fit`."""

import math
from collections.abc import Mapping

from natpar_analytic._fitting.diagnostics import BAND_LABEL, quantiles
from natpar_analytic._fitting.result import HazardFit
from natpar_analytic._report.digits import value_text
from natpar_analytic._report.document import Axis, Blocks, Plot, PlotLine, ReportTable
from natpar_analytic._run.fit_findings import LEVEL, FitSummary

CONFIDENCE = f"{LEVEL:.0%} interval"

# An interval this narrow, relatively, is that of a figure which the fit does not move.
_UNCHANGED = 1e-9


def rounded(value: float, digits: int = 4, spread: float = math.nan) -> str:
    """A few digits, and more if they are needed to show two digits of the `spread`.

    >>> rounded(5.85436), rounded(101325.678, spread=0.5), rounded(0.0), rounded(math.nan)
    ('5.854', '101,325.68', '0', 'undefined')
    """
    if 0 < spread < abs(value) < math.inf:
        needed = math.floor(math.log10(abs(value))) - math.floor(math.log10(spread)) + 2
        digits = min(max(digits, needed), 10)
    return value_text(float(value), 0.0, digits)


def ends(low: float, high: float) -> str:
    """An interval's two ends; empty if it has neither."""
    if math.isnan(low) and math.isnan(high):
        return ""
    if math.isclose(low, high, rel_tol=_UNCHANGED):
        return "the same throughout"
    return f"{rounded(low, 3, high - low)} to {rounded(high, 3, high - low)}"


def parameter_table(fits: Mapping[str, FitSummary]) -> Blocks:
    """Each parameter with its standard error, if there are any. A fit's key starts its labels."""
    rows = []
    for prefix, fitted in fits.items():
        for name, (value, error) in fitted.estimates.items():
            cells = rounded(value, spread=error), "none" if math.isnan(error) else rounded(error, 2)
            rows.append((prefix + name + " a year" * (name in ("trend", "rate")), cells))
    if rows:
        yield ReportTable("Parameter", ["Estimate", "Standard error"], rows)


def level_cells(fitted: FitSummary, years: int) -> list[str]:
    """One return level, and its interval."""
    level = fitted.levels[years]
    if math.isnan(level.value):
        return ["beyond the record" if fitted.fit.family == "empirical" else "not reached", ""]
    return [rounded(level.value, spread=level.high - level.low), ends(level.low, level.high)]


def qq_plot(fit: HazardFit, title: str) -> Plot:
    """The record's ordered values against the fitted distribution's quantiles, within a band.

    An empirical distribution has no band, since it fits its own record exactly.
    """
    points = quantiles(fit)
    x, y = Axis(points.labels[0]), Axis(points.labels[1], limits=points.limits)
    expected = points.expected.tolist()
    record = PlotLine("Record", expected, points.observed.tolist(), -2, "dots")
    if points.band is None:
        return Plot(f"{title}: the record", "Each value is as likely as any other.", x, y, [record])
    low, high = points.band.tolist()
    band = PlotLine(BAND_LABEL, expected + expected[::-1], low + high[::-1], 0, "area")
    caption = "If the law fits, the points follow the line and few leave the band."
    lines = [band, PlotLine("Perfect fit", expected, expected, 0), record]
    return Plot(f"{title}: QQ plot", caption, x, y, lines)
