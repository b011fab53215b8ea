"""Fits, intervals and back-tests as CSV and as JSON.

A fit is one nested record in JSON, and in CSV a row for each of its numbers.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from natpar_analytic._io.output import to_csv
from natpar_analytic._run.fit_findings import (
    ConfidenceRow,
    FitFindings,
    FitSummary,
    PastSeason,
    SeasonPayout,
)

_COLUMNS = ("scope", "record", "family", "measure", "at", "value", "standard_error", "low", "high")


def fit_files(findings: FitFindings) -> dict[str, str]:
    """The report's files of this kind, less any that would be empty."""
    files = {"fits.csv": fits_csv(findings.fits)} if findings.fits else {}
    if findings.intervals:
        files["intervals.csv"] = to_csv(ConfidenceRow._fields, findings.intervals)
    if findings.backtest:
        files["backtest.csv"] = to_csv(PastSeason._fields, findings.backtest)
    if findings.seasons:
        files["season_payouts.csv"] = to_csv(SeasonPayout._fields, findings.seasons)
    return files


def fit_records(findings: FitFindings) -> dict[str, Any]:
    """The report's JSON keys of this kind. It has them only with a fit, or a table of seasons."""
    rows = [row._asdict() for row in findings.seasons]
    of_fits = {
        "fits": [fit_record(each) for each in findings.fits],
        "intervals": [row._asdict() for row in findings.intervals],
        "backtest": [row._asdict() for row in findings.backtest],
    }
    return (of_fits if findings.fits else {}) | ({"season_payouts": rows} if rows else {})


def fit_record(fitted: FitSummary) -> dict[str, Any]:
    """One fit, for JSON."""
    fit = fitted.fit
    names = ("minima", "threshold", "target_year", "parameters", "standard_errors", "rate")
    return {
        "scope": fitted.scope,
        "record": fitted.record,
        "family": fit.family,
        "observations": len(fit.values),
        **{name: getattr(fit, name) for name in (*names, "log_likelihood", "aic", "notes")},
        "side": fitted.side,
        "return_levels": [{"years": years, **at._asdict()} for years, at in fitted.levels.items()],
    }


def fits_csv(fits: Sequence[FitSummary]) -> str:
    """A row for each parameter, measure of fit and return level."""
    rows = [(*each[:2], each.fit.family, *row) for each in fits for row in _rows(each)]
    return to_csv(_COLUMNS, rows)


def _rows(fitted: FitSummary) -> Iterator[tuple[Any, ...]]:
    """One fit's rows under the `_COLUMNS`, from "measure" on."""
    for name, (value, error) in fitted.estimates.items():
        yield name, None, value, error, None, None
    for name in "log_likelihood", "aic":
        yield name, None, getattr(fitted.fit, name), None, None, None
    for years, (value, low, high) in fitted.levels.items():
        yield "return_level", years, value, None, low, high
