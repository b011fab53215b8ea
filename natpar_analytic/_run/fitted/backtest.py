"""The back-test: each past season's payout, beside its expected indemnity.

Each contract is applied as written to the readings of the record. No losses were recorded, so the
indemnity is its mean under the model, given the reading.
"""

import math
from collections.abc import Mapping

import numpy as np

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._fitting.backtest import owed, paid
from natpar_analytic._io.scenario.records import Record
from natpar_analytic._io.scenario.risks import ModelBlocks
from natpar_analytic._model.design import Design
from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._run.builder import Builder
from natpar_analytic._run.fit_findings import PastSeason

# More values than this are a simulation or daily readings, and each one takes milliseconds.
_MOST_VALUES = 2000


def back_test(builder: Builder, scope: str, blocks: ModelBlocks) -> None:
    """Add a row for each season and design, and sentences on how to read them."""
    findings, risk = builder.results.fitted, builder.risk(scope)
    designs = {name: builder.single(scope, name).design for name in builder.scenario.designs}
    record = blocks.records.get("hazard" if risk.index is None else "index")
    if record is None:
        why = "There is no back-test, since the index that the designs read has no record."
        return findings.remark(scope, "backtest", why)
    if len(record.fit.values) > _MOST_VALUES:
        why = f"There is no back-test of a record with over {_MOST_VALUES:,} values."
        return findings.remark(scope, "backtest", why)
    fitted = np.isin(record.values, record.fit.values)  # of a daily record, only the events
    readings, site = np.asarray(record.values, float)[fitted], _site(blocks, record)[fitted]
    summed = blocks.frequency is not None and record.dated
    seasons, group = _seasons(record, fitted, summed)
    counts = np.bincount(group, minlength=len(seasons))
    with builder.results.working_on(scope):
        indemnity = owed(risk._engine, readings, site)
        payouts = {name: paid(risk._engine, design, readings) for name, design in designs.items()}
    worst = np.full((2, len(seasons)), math.nan)
    low = next(each.low for each in findings.fits if each.fit is record.fit)
    for at in np.argsort(-readings if low else readings):
        worst[:, group[at]] = readings[at], site[at]

    def total(amounts: Floats) -> list[float]:
        return np.bincount(group, amounts, len(seasons)).tolist()

    events = counts.tolist() if summed else [None] * len(seasons)
    for name in designs or [""]:
        payout = total(payouts[name]) if name else [math.nan] * len(seasons)
        columns = seasons.tolist(), *worst.tolist(), events, total(indemnity), payout
        findings.backtest += [PastSeason(scope, name, *row) for row in zip(*columns, strict=True)]
    for sentence in _reading_notes(blocks, record, risk, designs, np.isnan(site)):
        findings.remark(scope, "backtest", sentence)


def _site(blocks: ModelBlocks, read: Record) -> Floats:
    """The site's own value beside each of a proxy's readings, or nan."""
    site = blocks.records.get("hazard")
    if site is None or site is read or not (site.dated and read.dated):
        return np.full(len(read.values), math.nan)
    if site.values.index.has_duplicates or read.values.index.has_duplicates:
        return np.full(len(read.values), math.nan)  # no telling which belongs to which
    return np.asarray(site.values.reindex(read.values.index), float)


def _seasons(record: Record, fitted: Mask, summed: bool) -> tuple[Indices, Indices]:
    """The label of each row, and the row of each fitted value. A quiet season has a row too."""
    years = np.asarray(record.values.index if record.seasons is None else record.seasons, dtype=int)
    if not summed:
        order = np.argsort(years[fitted], kind="stable")
        return years[fitted][order], np.argsort(order)
    listed = record.seasons is None and fitted.all()
    seasons = np.arange(years.min(), years.max() + 1) if listed else np.unique(years)
    return seasons, seasons.searchsorted(years[fitted])


def _reading_notes(
    blocks: ModelBlocks, record: Record, risk: Risk, designs: Mapping[str, Design], unknown: Mask
) -> list[str]:
    """How to read the back-test. `unknown` marks the readings with no value at the site."""
    events, proxy = blocks.frequency is not None, risk.index is not None
    on_damage = any(design.on == "damage" for design in designs.values())
    gated = on_damage and risk._engine.observed.vulnerability.is_gated
    sentences = {
        "Each contract is applied as written to the readings of the record. The indemnity is its "
        "mean under the model given the index, and not a loss that was recorded.": True,
        "A season's amounts are the sums over its events.": events and record.dated,
        "The record has no years, so its values are numbered in order.": not record.dated,
        "The readings are as observed, with the trend left in.": bool(record.fit.target_year),
        "A design on damage pays only if the frost outlasts the crop's resistance, which the "
        "record does not show. Its payout here is the mean over that chance.": gated,
        "The designs read the proxy, and the indemnity follows the site's own record.": proxy
        and not unknown.all(),
        "Where the site has no value, the indemnity is its mean given the proxy's reading, which "
        "hides most of that season's basis.": proxy and unknown.any(),
    }
    return [sentence for sentence, applies in sentences.items() if applies]
