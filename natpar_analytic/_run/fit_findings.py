"""What is found out about fitted hazards. Sampling error has tables of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from natpar_analytic._fitting.interval import Interval
from natpar_analytic._fitting.result import HazardFit, has_intervals, levels_of
from natpar_analytic._run.rows import ResultRow

LEVEL = 0.95  # of every confidence interval, by convention
RETURN_PERIODS = (10, 50, 200)  # within a usual record, near its length, and far beyond it


class FitSummary(NamedTuple):
    """One family on the record of a risk's "hazard" or "index", with its return levels."""

    scope: str
    record: str
    fit: HazardFit
    low: bool  # whether the return levels count downward
    levels: Mapping[int, Interval]


class ConfidenceRow(NamedTuple):
    """The confidence interval that the sampling error of one record leaves on a figure."""

    figure: ResultRow
    low: float
    high: float
    level: float
    record: str


class PastSeason(NamedTuple):
    """One past season under one design, or under none. With events, the reading is the worst."""

    scope: str
    design: str
    season: int
    reading: float
    site: float
    events: int | None
    expected_indemnity: float
    payout: float


@dataclass(frozen=True)
class FitFindings:
    """All that a report has to say of its fits."""

    fits: list[FitSummary] = field(default_factory=list)
    intervals: list[ConfidenceRow] = field(default_factory=list)
    backtest: list[PastSeason] = field(default_factory=list)
    # Sentences for a risk's "intervals" or its "backtest".
    remarks: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    def remark(self, scope: str, part: str, message: str) -> None:
        """Keep a sentence for one part of a risk's chapter."""
        self.remarks.setdefault((scope, part), []).append(message)


def summarised(scope: str, record: str, fit: HazardFit, *, low: bool, yearly: bool) -> FitSummary:
    """A fit with its return levels, if it describes a whole year."""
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
