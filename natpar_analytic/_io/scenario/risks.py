"""A scenario's risks: one loss a year, or any number of events."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scipy import stats

from natpar_analytic._contracts.plausibility import check_risk
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._io.scenario.curves import read_vulnerability
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.events import Events, read_events
from natpar_analytic._io.scenario.hazards import read_frequency, read_hazard
from natpar_analytic._io.scenario.records import Record
from natpar_analytic._model.exposure import EXPOSURES, Exposure
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.terms import Layer
from natpar_analytic._model.vulnerability import Vulnerability
from natpar_analytic._warn import warn_of_data

_MODEL = ("hazard", "vulnerability", "exposure", "index")


@dataclass(frozen=True, kw_only=True)
class _Blocks:
    """What every kind of risk has. `frequency` is the distribution of the events in a year, if any.

    `records` has the fit of each distribution that comes from a file, under "hazard" or "index".
    """

    terms: Layer
    rtol: float
    frequency: Any
    records: Mapping[str, Record] = field(default_factory=dict)
    fitted_frequency: bool = False


@dataclass(frozen=True)
class ModelBlocks(_Blocks):
    """The arguments of a `Risk`. With a `frequency` they are those of one event."""

    hazard: Any
    vulnerability: Vulnerability
    exposure: Exposure
    index: Proxy | None = None

    def build(self) -> Risk:
        """The risk, with any quantile resolved, and a `DataWarning` for each suspect record."""
        for record in self.records.values():
            # With a frequency each row is an event, and events may well come day after day.
            warn_of_data(record.not_seasons if self.frequency is None else ())
            warn_of_data(record.fit._engine.code_warnings)
        blocks = self.hazard, self.vulnerability, self.exposure, self.terms
        risk = Risk(*blocks, index=self.index, rtol=self.rtol)
        check_risk(risk._engine, trust_labels=True)
        return risk


@dataclass(frozen=True)
class TableBlocks(_Blocks):
    """The arguments of an `EventTable`."""

    events: Events

    def build(self) -> Risk:
        """The risk of one event, with any quantile resolved."""
        risk = self.events.build(self.terms, self.rtol)
        check_risk(risk._engine)
        return risk


RiskBlocks = ModelBlocks | TableBlocks


def read_risk(entry: Entry) -> RiskBlocks:
    """The blocks of a `[risks.NAME]` table, before any calculation has been done on them."""
    entry.allow([*_MODEL, "events", "frequency", "terms", "rtol"])
    if "events" not in entry.values:
        return _read_model(entry)
    entry.forbid(_MODEL, "remove it, since events gives the losses")
    events = read_events(entry.child("events"))
    own = stats.poisson(entry.resolved["events"]["total_rate"])
    return TableBlocks(events, **_common(entry, own))


def _read_model(entry: Entry) -> ModelBlocks:
    """A risk made of blocks. A GPD that is fitted to events brings their Poisson frequency."""
    hazard, record = read_hazard(entry.child("hazard"))
    curve = read_vulnerability(entry.child("vulnerability"))
    exposure = entry.child("exposure").block(EXPOSURES)
    index, station = _read_index(entry.child("index")) if "index" in entry.values else (None, None)
    records = {key: found for key, found in (("hazard", record), ("index", station)) if found}
    rate, frequency = record.fit.rate if record else None, None
    if rate is not None and "frequency" not in entry.values:
        keys = {"kind": "poisson", "mean": rate}
        implied = Entry(entry.file, (*entry.keys, "frequency"), keys)
        frequency, entry.resolved["frequency"] = read_frequency(implied), implied.resolved
    common, fitted = _common(entry, frequency), frequency is not None
    blocks = hazard, curve, exposure, index
    return ModelBlocks(*blocks, records=records, fitted_frequency=fitted, **common)


def _read_index(entry: Entry) -> tuple[Proxy, Record | None]:
    """An index that is measured apart from the site: the keys of a hazard, and `rho`."""
    rho = entry.get("rho", float)
    if entry.values.get("kind") == "rel_breitwigner":
        raise entry.error("this law has a rho of its own, so it cannot be an index", "kind")
    law, record = read_hazard(entry)
    with entry.blamed():
        return Proxy(law, rho), record


def _common(entry: Entry, frequency: Any) -> dict[str, Any]:
    """The terms, the tolerance and the frequency, which is the given one unless it has a table."""
    terms = entry.child("terms", required=False).build(Layer)
    rtol = entry.get("rtol", float, inspect.signature(Risk).parameters["rtol"].default)
    if "frequency" in entry.values:
        frequency = read_frequency(entry.child("frequency"))
    return {"terms": terms, "rtol": rtol, "frequency": frequency}
