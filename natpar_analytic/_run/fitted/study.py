"""The work on a risk whose hazard, or whose proxy, is fitted to a record.

Besides the fit and the back-test, the main figures get profile-likelihood intervals: the least and
the greatest value of the figure over all the distributions that the record does not reject.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from natpar_analytic._analysis.annual import sides_with_terms
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import MEAN_PAYOUT, FigureName, deep_tail
from natpar_analytic._contracts.readings import as_only_index
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import AGGREGATE
from natpar_analytic._errors import DivergenceError, InfeasibleError, InputError
from natpar_analytic._fitting.result import has_intervals
from natpar_analytic._io.scenario.risks import ModelBlocks
from natpar_analytic._model.combined import CombinedDesign
from natpar_analytic._model.design import Design
from natpar_analytic._model.indices import name_read
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._pricing.calibration import calibrate
from natpar_analytic._run.builder import Builder, WorkStep
from natpar_analytic._run.figures import RISK_HEADLINES
from natpar_analytic._run.fit_findings import LEVEL, ConfidenceRow
from natpar_analytic._run.fitted.backtest import back_test
from natpar_analytic._run.fitted.fits import fitted
from natpar_analytic._run.rows import EVENT, qualified

# The figures that are given an interval, beside a risk's `RISK_HEADLINES`.
_NEUTRAL_SCALE = FigureName("design", "neutral_scale")
_OF_CONTRACTS = (MEAN_PAYOUT, deep_tail("shortfall"), deep_tail("overpayment"), _NEUTRAL_SCALE)

# The ends of an interval are shown to three digits, so their figures need few more: those of one
# risk, and those of a year of events.
_RTOL, _COMPOUND_RTOL = 1e-4, 1e-3

_TOO_WIDE = "Some intervals are undefined: the record allows laws too wide to be computed."
_OF_SEVERAL = "Legs or a grid on named indices have no intervals, which would be too slow."
_UNDER_TERMS = (
    "Under terms on the year, the basis and the neutral scale have no intervals, which would be "
    "too slow."
)
_RHO_HELD = "An estimated rho is held fixed too, so its own sampling error is left out."
_POOLED = "Rows that share a year count as independent here, so the intervals are too narrow."


def fit_steps(builder: Builder) -> Iterator[WorkStep]:
    """For each fitted risk: its fits and, in a whole report, the intervals and the back-test."""
    for scope, blocks in builder.scenario.risks.items():
        if not (isinstance(blocks, ModelBlocks) and blocks.records):
            continue
        yield f"{scope}, fit", partial(_record_fits, builder, scope, blocks)
        if not builder.results.pricing_only:
            for record, design in product(blocks.records, ["", *builder.scenario.designs]):
                step = partial(_record_intervals, builder, scope, blocks, record, design)
                yield f"{scope}, intervals", step
            yield f"{scope}, back-test", partial(back_test, builder, scope, blocks)


def _record_fits(builder: Builder, scope: str, blocks: ModelBlocks) -> None:
    for name, record in blocks.records.items():
        builder.results.fitted.fits.append(fitted(scope, blocks, name, record.fit))


def _record_intervals(
    builder: Builder, scope: str, blocks: ModelBlocks, record: str, design: str
) -> None:
    """Record what the sampling error of one record leaves on the figures of a risk or a contract.

    The terms and the design stay as written, with each quantile at its fitted number.
    """
    results, risk, fit = builder.results, builder.risk(scope), blocks.records[record].fit
    written = builder.single(scope, design).design if design else None
    if blocks.names and isinstance(written, CombinedDesign):
        return results.fitted.remark(scope, "intervals", _OF_SEVERAL)
    if blocks.names and written is not None:
        if record not in ("hazard", f"index.{name_read(written.on, blocks.names, '')}"):
            return None
        risk, written = as_only_index(risk, written)
    if record != "hazard" and "pairs" in results.block(scope, record):
        results.fitted.remark(scope, "intervals", _RHO_HELD)
        if blocks.frequency is None and blocks.records[record].values.index.has_duplicates:
            results.fitted.remark(scope, "intervals", _POOLED)
    frequency, rtol = blocks.frequency, max(risk.rtol, _RTOL)
    # Only the site's distribution moves the indemnity, and only the one that is read the payout.
    unmoved = {
        "indemnity": record != "hazard",
        "payout": (record == "hazard") != (risk.index is None),
    }

    year = builder.year(scope, design)
    terms = {f"{side}_terms": getattr(year, f"{side}_terms") for side in sides_with_terms(year)}
    figure = partial(_figure, terms=terms)
    if terms and design:
        results.fitted.remark(scope, "intervals", _UNDER_TERMS)
        unmoved |= dict.fromkeys(["shortfall", "overpayment", "design"], True)

    def moved(name: FigureName, law: Any, count: Any = frequency) -> float:
        if risk.index is None or record == "hazard":
            return figure(name, risk.__replace__(hazard=law, rtol=rtol), written, count)
        assert isinstance(risk.index, Proxy)
        index = replace(risk.index, distribution=law)
        return figure(name, risk.__replace__(index=index, rtol=rtol), written, count)

    with results.working_on(scope, design):
        for name in _OF_CONTRACTS if design else RISK_HEADLINES:
            if unmoved.get(name.amount) or not has_intervals(fit):
                continue
            view = "" if frequency is None else EVENT if name == _NEUTRAL_SCALE else AGGREGATE
            key = (scope, design, qualified(view, name.amount), *name[1:])
            row = results.figures.get(*key)
            try:
                value = row.value if row else figure(name, risk, written, frequency)
            except (InfeasibleError, DivergenceError):  # the design has no neutral scale
                continue
            rated = view == AGGREGATE and blocks.fitted_frequency and fit.rate == frequency.mean()
            try:
                _, low, high = fit.interval(partial(moved, name), LEVEL, frequency=rated)
            except InputError:
                low = high = math.nan
                results.fitted.remark(scope, "intervals", _TOO_WIDE)
            ends = min(low, value), max(high, value)  # they are less precise than the value
            results.fitted.intervals.append(ConfidenceRow(*key, value, *ends, LEVEL, record))


def _figure(
    name: FigureName, risk: Risk, design: Design | None, frequency: Any, terms: dict[str, Any]
) -> float:
    """A year's figure under one hazard. With no `terms` on the year, a mean is E[N] E[X]."""
    if design is not None and name == _NEUTRAL_SCALE:
        return float(calibrate(risk, design.with_parameters({"scale": None})).design.vector()[-1])
    subject: Any = risk if design is None else Contract(risk, design)
    if name.measure == "mean" and not terms:
        count = 1.0 if frequency is None else frequency.mean()
        return count and count * name.evaluate(subject, error=False)
    if frequency is not None:
        subject = Compound(subject, frequency, rtol=_COMPOUND_RTOL, **terms).aggregate
    return name.evaluate(subject, error=False)
