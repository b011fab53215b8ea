"""Fits, intervals and back-tests as CSV and as JSON."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from natpar_analytic._io.output import to_csv
from natpar_analytic._run.fit_findings import ConfidenceRow, FitFindings, FitSummary, PastSeason
from natpar_analytic._run.rows import ResultRow

_COLUMNS = ("scope", "record", "family", "measure", "at", "value", "standard_error", "low", "high")
# An interval takes the place of its figure's numerical error.
_INTERVAL_COLUMNS = (*ResultRow._fields[:-1], *ConfidenceRow._fields[1:])


def fit_files(findings: FitFindings) -> dict[str, str]:
    """The report's files of this kind, less any that would be empty."""
    files = {"fits.csv": fits_csv(findings.fits)} if findings.fits else {}
    if findings.intervals:
        files["intervals.csv"] = to_csv(_INTERVAL_COLUMNS, map(_flat, findings.intervals))
    if findings.backtest:
        files["backtest.csv"] = to_csv(PastSeason._fields, findings.backtest)
    return files


def fit_records(findings: FitFindings) -> dict[str, Any]:
    """The report's JSON keys of this kind, if it has a fit."""
    records = {
        "fits": [fit_record(each) for each in findings.fits],
        "intervals": [
            dict(zip(_INTERVAL_COLUMNS, _flat(row), strict=True)) for row in findings.intervals
        ],
        "backtest": [row._asdict() for row in findings.backtest],
    }
    return records if findings.fits else {}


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
        "side": "low" if fitted.low else "high",
        "return_levels": [{"years": years, **at._asdict()} for years, at in fitted.levels.items()],
    }


def fits_csv(fits: Sequence[FitSummary]) -> str:
    """A row for each parameter, measure of fit and return level."""
    rows = [(*each[:2], each.fit.family, *row) for each in fits for row in _rows(each)]
    return to_csv(_COLUMNS, rows)


def _flat(row: ConfidenceRow) -> tuple[Any, ...]:
    return *row.figure[:-1], *row[1:]


def _rows(fitted: FitSummary) -> Iterator[tuple[Any, ...]]:
    fit = fitted.fit
    for name, value in fit.parameters.items():
        yield name, None, value, fit.standard_errors[name], None, None
    if fit.rate is not None:
        yield "rate", None, fit.rate, fit.rate / math.sqrt(len(fit.values)), None, None
    yield "log_likelihood", None, fit.log_likelihood, None, None, None
    yield "aic", None, fit.aic, None, None, None
    for years, (value, low, high) in fitted.levels.items():
        yield "return_level", years, value, None, low, high
