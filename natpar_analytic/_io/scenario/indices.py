"""A risk's `index` and `correlation`: one proxy or several by name, and how they are tied.

A correlation that is left out is estimated where both sides come from records that can be paired.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.pairs import FEWEST_PAIRS, score_correlation
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.hazards import read_hazard
from natpar_analytic._io.scenario.records import Record, paired
from natpar_analytic._model.indices import NamedIndices, require_names
from natpar_analytic._model.proxy import Proxy


class ProxyBlocks(NamedTuple):
    """A risk's `index` and `correlation`, and the `records` under "index" or "index.NAME"."""

    proxies: Proxy | dict[str, Proxy] | None
    correlation: dict[tuple[str, str], float] | None
    records: dict[str, Record]


def read_proxies(risk: Entry, site: Record | None) -> ProxyBlocks:
    """The proxies of a risk's table. `site` is the record of its hazard, if it has one."""
    entry = risk.child("index") if "index" in risk.values else None
    events = "frequency" in risk.values
    if entry is None or not _has_names(entry.values):
        risk.forbid(["correlation"], "is between named indices, and the risk has none")
        proxy, record = _read_proxy(entry, site, events) if entry else (None, None)
        return ProxyBlocks(proxy, None, {"index": record} if record else {})
    with risk.blamed():
        require_names("index", entry.values)
    read = {name: _read_proxy(each, site, events) for name, each in risk.children("index").items()}
    proxies = {name: proxy for name, (proxy, _) in read.items()}
    records = {name: record for name, (_, record) in read.items() if record}
    correlation = _read_correlation(risk, list(proxies), records)
    try:
        NamedIndices(proxies, correlation)
    except InputError as error:
        raise risk.error(str(error).removeprefix("Risk: "), "correlation") from None
    return ProxyBlocks(proxies, correlation, {f"index.{k}": v for k, v in records.items()})


def _has_names(keys: Mapping[str, object]) -> bool:
    """Whether an `index` table holds indices by name, and not the keys of one."""
    tables = [key for key, value in keys.items() if isinstance(value, dict) and key != "where"]
    return bool(tables) and not isinstance(keys.get("kind"), str)


def _read_proxy(entry: Entry, site: Record | None, events: bool) -> tuple[Proxy, Record | None]:
    """An index that is measured apart from the site: the keys of a hazard, and `rho`."""
    estimated = "rho" not in entry.values and site is not None and "file" in entry.values
    rho = entry.get("rho", float, None) if estimated else entry.get("rho", float)
    if entry.values.get("kind") == "rel_breitwigner":
        raise entry.error("this law has a rho of its own, so it cannot be an index", "kind")
    law, record = read_hazard(entry)
    if estimated:
        assert site is not None
        assert record is not None
        try:
            rho, pairs = _estimate(site, record, events)
        except InputError as error:
            problem = f"is missing, and cannot be estimated from the hazard's record: {error}"
            raise entry.error(problem, "rho") from None
        entry.resolved.update(rho=rho, pairs=pairs)
    with entry.blamed():
        return Proxy(law, rho), record


def _read_correlation(
    risk: Entry, names: list[str], records: Mapping[str, Record]
) -> dict[tuple[str, str], float]:
    """The pairs that are given, as in ``correlation.a.b = 0.3``, and those that are estimated."""
    entry = risk.child("correlation", required=False)
    found: dict[tuple[str, str], float] = {}
    entry.allow(names)
    for first in entry.values:
        others = entry.child(first)
        others.allow(name for name in names if name != first)
        found |= {(first, second): others.get(second, float) for second in others.values}
    for first, second in combinations(records, 2):
        if found.keys() & {(first, second), (second, first)}:
            continue
        try:
            value, pairs = _estimate(records[first], records[second], "frequency" in risk.values)
        except InputError as error:
            note = f"is the product of their rho, as it cannot be estimated: {error}"
        else:
            found[first, second] = entry.resolved.setdefault(first, {})[second] = value
            note = f"is estimated from {pairs:,} pairs of their values"
        notes = risk.resolved["index"][second]["notes"]
        sentence = f'The correlation of "{first}" and "{second}" {note}.'
        risk.resolved["index"][second]["notes"] = [*notes, sentence]
    return found


def _estimate(first: Record, second: Record, events: bool) -> tuple[float, int]:
    """The correlation of two records' normal scores, and the number of pairs."""
    if "gpd" in (first.family, second.family):
        raise InputError("a gpd is fitted to only the values beyond its threshold")
    rows = paired([first, second], events=events)
    if (count := len(rows[0])) < FEWEST_PAIRS:
        raise InputError(
            f"the records have {count} values in common, and {FEWEST_PAIRS} are needed"
        )
    values = first.detrended()[rows[0]], second.detrended()[rows[1]]
    return score_correlation(*values), count
