"""What is found out about fitted hazards: the fits, confidence intervals and back-tests.

Their uncertainty is sampling error, and not numerical error, so they have tables of their own
beside the long table. The fields of `ConfidenceRow`, `PastSeason` and `SeasonPayout` are the files'
columns.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from natpar_analytic._fitting.interval import Interval
from natpar_analytic._fitting.result import HazardFit

LEVEL = 0.95  # of every confidence interval, by convention


class FitSummary(NamedTuple):
    """One family on the record of a risk's "hazard" or "index", with its return levels."""

    scope: str
    record: str
    fit: HazardFit
    low: bool  # whether the return levels count downward
    levels: Mapping[int, Interval]

    @property
    def side(self) -> str:
        """The word for the return levels, as in "the 50-year low"."""
        return "low" if self.low else "high"

    @property
    def estimates(self) -> dict[str, tuple[float, float]]:
        """Each parameter and its standard error. That of a Poisson rate is rate / √events."""
        fit = self.fit
        found = {name: (value, fit.standard_errors[name]) for name, value in fit.parameters.items()}
        if fit.rate is not None:
            found["rate"] = fit.rate, fit.rate / math.sqrt(len(fit.values))
        return found


class ConfidenceRow(NamedTuple):
    """A row of the results, with a confidence interval in place of its numerical error.

    The interval is what the sampling error of one `record`, "hazard" or "index", leaves in doubt.
    """

    scope: str
    design: str
    amount: str
    measure: str
    at: float | None
    value: float
    low: float
    high: float
    level: float
    record: str


class PastSeason(NamedTuple):
    """One past season under one design, or under none.

    `reading` is the index that designs read, and `site` the site's own value if that is a proxy.
    Where a season has a number of `events`, both are those of the worst, and the amounts are sums.
    """

    scope: str
    design: str
    season: int
    reading: float
    site: float
    events: int | None
    expected_indemnity: float
    payout: float


class PairedHits(NamedTuple):
    """A design's hit rate in the model, in the model at the readings of paired rows, and in those.

    `gap` is the last less the second, in standard errors.
    """

    scope: str
    design: str
    pairs: int
    modelled: float
    expected: float
    observed: float
    gap: float


class SeasonPayout(NamedTuple):
    """One row of a table of observed seasons, under one design.

    `site` is the row's line if the scenario names no sites. `held_out_payout` is nan if the design
    is not cross-validated.
    """

    scope: str
    design: str
    season: str
    site: str
    weight: float
    loss: float
    indemnity: float
    payout: float
    held_out_payout: float


@dataclass
class FitFindings:
    """All that a report has to say of its fits, and of the records that it has."""

    fits: list[FitSummary] = field(default_factory=list)
    intervals: list[ConfidenceRow] = field(default_factory=list)
    backtest: list[PastSeason] = field(default_factory=list)
    hits: list[PairedHits] = field(default_factory=list)
    seasons: list[SeasonPayout] = field(default_factory=list)
    # Sentences for a risk's "intervals", its "backtest" or its "seasons".
    remarks: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    def remark(self, scope: str, part: str, message: str) -> None:
        """Keep a sentence for one part of a risk's chapter."""
        self.remarks.setdefault((scope, part), []).append(message)
