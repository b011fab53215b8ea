"""The work on a risk whose hazard, or whose proxy, is fitted to a record.

Besides the fit and the back-test, the main figures get profile-likelihood intervals: the least and
the greatest value of the figure over all the distributions that the record does not reject.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import AAL, MEAN_PAYOUT, FigureName, deep_tail
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import DivergenceError, InfeasibleError, InputError
from natpar_analytic._fitting.result import has_intervals
from natpar_analytic._io.scenario.risks import ModelBlocks
from natpar_analytic._model.design import Design
from natpar_analytic._model.distributions import hazard_law
from natpar_analytic._model.hazard_parameters import centre_and_spread
from natpar_analytic._pricing.calibration import calibrate
from natpar_analytic._run.builder import Builder, WorkStep
from natpar_analytic._run.fit_findings import LEVEL, ConfidenceRow, FitSummary, summarised
from natpar_analytic._run.fitted.backtest import back_test
from natpar_analytic._run.rows import AGGREGATE, EVENT, ResultRow, qualified

# The figures that are given an interval.
_NEUTRAL_SCALE = FigureName("design", "neutral_scale")
_OF_RISKS = (AAL, deep_tail("indemnity"))
_OF_CONTRACTS = (MEAN_PAYOUT, deep_tail("shortfall"), deep_tail("overpayment"), _NEUTRAL_SCALE)

# The ends of an interval are shown to three digits, so their figures need few more: those of one
# risk, and those of a year of events.
_RTOL, _COMPOUND_RTOL = 1e-4, 1e-3

_USUAL_REACH = 2  # standard deviations, which is about the range of a record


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
    opposed = name == "index" and blocks.index is not None and blocks.index.rho < 0
    if at_low == at_high and name == "index":
        breaks = blocks.vulnerability.breakpoints()
        at_low, at_high = blocks.vulnerability([min(breaks), max(breaks)])
    return otherwise if at_low == at_high else bool(at_low > at_high) != opposed


def fit_steps(builder: Builder) -> Iterator[WorkStep]:
    """For each fitted risk: its fits and, in a whole report, the intervals and the back-test."""
    scenario = builder.scenario
    for scope, blocks in scenario.risks.items():
        if not (isinstance(blocks, ModelBlocks) and blocks.records):
            continue
        work = _FitStudy(builder, scope, blocks)
        yield f"{scope}, fit", work.add_fits
        if not builder.results.pricing_only:
            for record in blocks.records:
                for design in "", *scenario.designs:
                    yield f"{scope}, intervals", partial(work.add_intervals, record, design)
            yield f"{scope}, back-test", work.add_back_test


class _FitStudy:
    """Records the findings on one fitted risk, once its contracts are settled."""

    def __init__(self, builder: Builder, scope: str, blocks: ModelBlocks) -> None:
        self._builder, self._results = builder, builder.results
        self._scope, self._blocks = scope, blocks

    @property
    def _risk(self) -> Risk:
        return self._builder.risk(self._scope)

    def _design(self, name: str) -> Design:
        return self._builder.settled(self._scope, name).contract.design

    def add_fits(self) -> None:
        for name, record in self._blocks.records.items():
            self._results.fitted.fits.append(fitted(self._scope, self._blocks, name, record.fit))

    def add_back_test(self) -> None:
        designs = {name: self._design(name) for name in self._builder.scenario.designs}
        with self._results.working_on(self._scope):
            back_test(self._results.fitted, self._scope, self._blocks, self._risk, designs)

    def add_intervals(self, record: str, design: str) -> None:
        """The terms and the design stay as written, with each quantile at its fitted number."""
        if not has_intervals(self._blocks.records[record].fit):
            return
        # Only the site's law moves the indemnity, and only the law that is read moves the payout.
        read = "hazard" if self._risk.index is None else "index"
        unmoved = {"indemnity": record != "hazard", "payout": record != read}
        with self._results.working_on(self._scope, design):
            for name in _OF_CONTRACTS if design else _OF_RISKS:
                if not unmoved.get(name.amount):
                    self._add_interval(record, design, name)

    def _add_interval(self, record: str, design: str, name: FigureName) -> None:
        risk, frequency = self._risk, self._blocks.frequency
        written = self._design(design) if design else None
        fit, findings = self._blocks.records[record].fit, self._results.fitted
        rated = self._blocks.fitted_frequency and fit.rate == frequency.mean()
        rtol = max(risk.rtol, _RTOL)

        def moved(law: Any, count: Any = frequency) -> float:
            if risk.index is None or record == "hazard":
                return _figure(name, risk.__replace__(hazard=law, rtol=rtol), written, count)
            index = replace(risk.index, distribution=law)
            return _figure(name, risk.__replace__(index=index, rtol=rtol), written, count)

        view = "" if frequency is None else EVENT if name == _NEUTRAL_SCALE else AGGREGATE
        key = (self._scope, design, qualified(view, name.amount), *name[1:])
        row = self._results.figures.get(*key)
        try:
            row = row or ResultRow(*key, _figure(name, risk, written, frequency), math.nan)
        except (InfeasibleError, DivergenceError):  # the design has no neutral scale
            return
        try:
            _, low, high = fit.interval(moved, LEVEL, frequency=rated and view == AGGREGATE)
        except InputError:
            low = high = math.nan
            why = "Some intervals are undefined: the record allows laws too wide to be computed."
            findings.remark(self._scope, "intervals", why)
        # The ends were computed less finely than the value.
        ends = min(low, row.value), max(high, row.value)
        findings.intervals.append(ConfidenceRow(row, *ends, LEVEL, record))


def _figure(name: FigureName, risk: Risk, design: Design | None, frequency: Any) -> float:
    """A year's figure under one hazard. A mean needs no compound sum, as E[S] = E[N] E[X]."""
    if design is not None and name == _NEUTRAL_SCALE:
        return float(calibrate(risk, design.with_parameters({"scale": None})).design.vector()[-1])
    subject: Any = risk if design is None else Contract(risk, design)
    if name.measure == "mean":
        count = 1.0 if frequency is None else frequency.mean()
        return count and count * name.evaluate(subject, error=False)
    if frequency is not None:
        subject = Compound(subject, frequency, rtol=_COMPOUND_RTOL).aggregate
    return name.evaluate(subject, error=False)
