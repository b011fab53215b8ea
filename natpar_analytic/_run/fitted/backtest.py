"""The back-test: each past season's payout, beside its expected indemnity.

Each contract is applied as written to the readings of the record. No losses were recorded, so the
indemnity is its mean under the model, given the reading.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._errors import InputError
from natpar_analytic._fitting.backtest import owed, owed_given, paid
from natpar_analytic._io.scenario.records import Record, paired
from natpar_analytic._io.scenario.risks import ModelBlocks
from natpar_analytic._model.design import Design
from natpar_analytic._model.indices import name_read
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._run.builder import Builder
from natpar_analytic._run.fit_findings import PastSeason
from natpar_analytic._run.fitted.agreement import disagreement, paired_hits

# More values than this are a simulation or daily readings, and each one takes milliseconds.
_MOST_VALUES = 2000


def back_test(builder: Builder, scope: str, blocks: ModelBlocks) -> None:
    """Add a row for each season and design, and sentences on how to read them."""
    findings, risk = builder.results.fitted, builder.risk(scope)
    designs = {name: builder.single(scope, name).design for name in builder.scenario.designs}
    read = _records_read(blocks, designs)
    if not read:
        why = "There is no back-test, since the index that the designs read has no record."
        return findings.remark(scope, "backtest", why)
    if max(len(each.fit.values) for each in read.values()) > _MOST_VALUES:
        why = f"There is no back-test of a record with over {_MOST_VALUES:,} values."
        return findings.remark(scope, "backtest", why)
    try:
        records = dict(zip(read, _common_rows(blocks, list(read.values())), strict=True))
    except InputError as error:
        why = f"There is no back-test, since the indices cannot be paired: {error}."
        return findings.remark(scope, "backtest", why)
    record = next(iter(records.values()))
    fitted = np.isin(record.values, record.fit.values)  # of a daily record, only the events
    columns = {name: np.asarray(each.values, float)[fitted] for name, each in records.items()}
    readings, *others = columns.values()
    rows, values = _site(blocks, record, fitted)
    summed = blocks.frequency is not None and record.dated
    seasons, group = _seasons(record, fitted, summed)
    counts, sites = np.bincount(group, minlength=len(seasons)), np.bincount(rows, None, len(group))
    with builder.results.working_on(scope):
        indemnity = _indemnity(risk._engine, columns, rows, values)
        payouts = {
            name: _payouts(risk, design, columns, rows, values) for name, design in designs.items()
        }
    if blocks.frequency is None and len(rows):
        _compare(
            builder,
            scope,
            blocks,
            {k: x[rows] for k, x in columns.items()},
            values,
            {name: each[rows] for name, each in payouts.items()},
            np.unique(np.asarray(record.values.index)[fitted][rows], return_inverse=True)[1],
        )
    site = np.where(sites == 1, np.bincount(rows, values, len(group)), math.nan)
    readings = np.full(len(group), math.nan) if others else readings
    worst = np.full((2, len(seasons)), math.nan)
    low = next(each.low for each in findings.fits if each.fit is record.fit)
    for at in np.argsort(-readings if low else readings):
        worst[:, group[at]] = readings[at], site[at]

    def total(amounts: Floats) -> list[float]:
        return np.bincount(group, amounts, len(seasons)).tolist()

    events = counts.tolist() if summed else [None] * len(seasons)
    for name in designs or [""]:
        payout = total(payouts[name]) if name else [math.nan] * len(seasons)
        table = seasons.tolist(), *worst.tolist(), events, total(indemnity), payout
        findings.backtest += [PastSeason(scope, name, *row) for row in zip(*table, strict=True)]
    for sentence in _reading_notes(blocks, record, risk, designs, sites):
        findings.remark(scope, "backtest", sentence)
    if any(builder.scenario.annual_terms(scope, name) for name in designs or [""]):
        findings.remark(scope, "backtest", "These amounts are before the terms on the year.")


def _records_read(blocks: ModelBlocks, designs: Mapping[str, Design]) -> dict[str, Record]:
    """The record of each index that the designs read, by its name; none unless all have one."""
    if not blocks.names:
        record = blocks.records.get("hazard" if blocks.index is None else "index")
        return {"index": record} if record else {}
    read = {name_read(on, blocks.names, "") for each in designs.values() for on in each.readings}
    keys = {name: f"index.{name}" for name in blocks.names if name in read or not designs}
    has_all = all(key in blocks.records for key in keys.values())
    return {name: blocks.records[key] for name, key in keys.items() if has_all}


def _common_rows(blocks: ModelBlocks, records: Sequence[Record]) -> Sequence[Record]:
    """The records, cut to the rows that they all have."""
    if len(records) == 1:
        return records
    positions = paired(records, events=blocks.frequency is not None)
    if not len(positions[0]) or any(each.family == "gpd" for each in records):
        raise InputError("they have no seasons in common")
    whole = len(positions[0]) == len(records[0].values) and (np.diff(positions[0]) == 1).all()
    return [
        replace(each, values=each.values.iloc[at], rows=each.rows if whole else None)
        for each, at in zip(records, positions, strict=True)
    ]


def _site(blocks: ModelBlocks, read: Record, fitted: Mask) -> tuple[Indices, Floats]:
    """The pairs of a proxy's reading, by its place among those fitted, and a value at the site."""
    site, (own, theirs) = blocks.records.get("hazard"), np.zeros((2, 0), dtype=np.intp)
    if site is None or blocks.index is None:
        return own, np.zeros(0)
    with suppress(InputError):  # there is no telling which value belongs to which
        own, theirs = paired([read, site], events=blocks.frequency is not None)
    if len(own) > _MOST_VALUES:
        own, theirs = own[:0], theirs[:0]
    kept = fitted[own]
    return (np.cumsum(fitted) - 1)[own[kept]], np.asarray(site.values, float)[theirs[kept]]


def _indemnity(
    engine: RiskEngine, readings: Mapping[str, Floats], rows: Indices, site: Floats
) -> Floats:
    """Each reading's mean indemnity over the sites that pair with it, or else given it alone."""
    first = next(iter(readings.values()))
    counts = np.bincount(rows, minlength=len(first))
    mean = np.bincount(rows, owed(engine, site, site), len(first)) / np.maximum(counts, 1)
    if (alone := counts == 0).any() and engine.names:
        mean[alone] = owed_given(engine, {name: x[alone] for name, x in readings.items()})
    elif alone.any():
        mean[alone] = owed(engine, first[alone], np.full(alone.sum(), math.nan))
    return mean


def _payouts(
    risk: Risk, design: Design, readings: Mapping[str, Floats], rows: Indices, site: Floats
) -> Floats:
    """What a design pays in each row. Under a cap at the loss it is a mean, as the `_indemnity`."""
    if design.capped_at_loss and (risk._engine.proxy or risk._engine.names):
        uncapped = replace(cast(Any, design), capped_at_loss=False)
        amounts = _payouts(risk, uncapped, readings, rows, site)
        for i in np.flatnonzero(amounts):  # min(p, L) is the indemnity under a limit of p
            limited, own = risk._engine.with_terms(Layer(limit=amounts[i])), rows == i
            reading = {name: x[i : i + 1] for name, x in readings.items()}
            (amounts[i],) = _indemnity(limited, reading, 0 * rows[own], site[own])
        return amounts
    if not risk._engine.names:
        return paid(risk._engine, design, readings["index"])
    only = next(iter(readings.values()))
    return design.paid({"index": only, "damage": risk.vulnerability(only), **readings})


def _compare(
    builder: Builder,
    scope: str,
    blocks: ModelBlocks,
    readings: Mapping[str, Floats],
    site: Floats,
    payouts: Mapping[str, Floats],
    season: Indices,
) -> None:
    """Set each design's hit rate beside that of the paired rows, unless a trend has moved them."""
    results = builder.results
    if any(each.fit.target_year is not None for each in blocks.records.values()):
        return
    for name, own in payouts.items():
        with results.working_on(scope, name):
            contract = builder.single(scope, name)
            for hits in paired_hits((scope, name), contract, site, readings, own, season):
                results.fitted.hits.append(hits)
                if message := disagreement(hits):
                    results.warn(message, of_data=True)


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
    blocks: ModelBlocks, record: Record, risk: Risk, designs: Mapping[str, Design], sites: Indices
) -> list[str]:
    """How to read the back-test. `sites` counts the site's values that pair with each reading."""
    events, proxy = blocks.frequency is not None, risk.index is not None
    unknown = sites == 0
    on_damage = any(design.on == "damage" for design in designs.values())
    gated = on_damage and not proxy and risk.vulnerability.is_gated
    sentences = {
        "Each contract is applied as written to the readings of the record. The indemnity is its "
        "mean under the model given the index, and not a loss that was recorded.": True,
        "A season's amounts are the sums over its events.": events and record.dated,
        "The record has no years, so its values are numbered in order.": not record.dated,
        "The readings are as observed, with the trend left in.": bool(record.fit.target_year),
        "A design on damage pays only if the frost outlasts the crop's resistance, which the "
        "record does not show. Its payout here is the mean over that chance.": gated,
        "A payout that is capped at the loss is likewise its mean under the model.": any(
            design.capped_at_loss for design in designs.values()
        ),
        "The designs read the proxy, and the indemnity follows the site's own record.": proxy
        and not unknown.all(),
        "Where several sites share a reading, the indemnity is their mean.": (sites > 1).any(),
        "Where the site has no value, the indemnity is its mean given the proxy's reading, which "
        "hides most of that season's basis.": proxy and unknown.any(),
    }
    return [sentence for sentence, applies in sentences.items() if applies]
