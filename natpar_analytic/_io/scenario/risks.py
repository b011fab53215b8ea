"""A scenario's risks: one loss a year, or any number of events.

A tabulated damage curve may come from a file, which is read here. Distributions are in `hazards`,
proxies in `indices`, event loss tables in `events`, and observed seasons in `seasons`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

from scipy import stats

from natpar_analytic._contracts.plausibility import check_risk
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import InputError, located
from natpar_analytic._io.scenario.annual import ANNUAL_KEYS, AnnualTerms, per_year, read_annual
from natpar_analytic._io.scenario.entry import Entry, cached
from natpar_analytic._io.scenario.events import Events, index_names, read_events
from natpar_analytic._io.scenario.hazards import read_frequency, read_hazard
from natpar_analytic._io.scenario.indices import read_proxies
from natpar_analytic._io.scenario.records import Record
from natpar_analytic._io.scenario.seasons import ObservedSeasons, read_seasons
from natpar_analytic._io.tables import DecimalMark, Table, Where, read_table
from natpar_analytic._io.weather.readings import stated_quantity
from natpar_analytic._model.exposure import EXPOSURES, Exposure
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.terms import Layer
from natpar_analytic._model.units import declared_in
from natpar_analytic._model.vulnerability import VULNERABILITIES, TabulatedDamage, Vulnerability
from natpar_analytic._warn import warn_of_data
from natpar_analytic._words import listed

_MODEL = ("hazard", "vulnerability", "exposure", "index", "correlation")

ONE_LOSS = (
    "one loss a year, and terms on the year need a frequency or events. Use the risk's terms for "
    "the indemnity, and a multi_trigger's for a payout"
)


@dataclass(frozen=True, kw_only=True)
class _Blocks:
    """What every kind of risk has. `frequency` is the distribution of the events in a year, if any.

    `records` has the fit of each distribution that comes from a file, under "hazard", "index" or
    "index.NAME". `annual` has any terms on the year, by their keys.
    """

    terms: Layer
    rtol: float
    frequency: Any
    records: Mapping[str, Record] = field(default_factory=dict)
    fitted_frequency: bool = False
    annual: Mapping[str, AnnualTerms] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """The names of its indices, if they have any."""
        return []

    @property
    def readings(self) -> list[str]:
        """What a design's `on` may be."""
        return self.names if len(self.names) > 1 else [*self.names, "damage", "index"]


@dataclass(frozen=True)
class ModelBlocks(_Blocks):
    """The arguments of a `Risk`. With a `frequency` they are those of one event."""

    hazard: Any
    vulnerability: Vulnerability
    exposure: Exposure
    index: Proxy | Mapping[str, Proxy] | None = None
    correlation: Mapping[tuple[str, str], float] | None = None

    @property
    def names(self) -> list[str]:
        return index_names(self.index)

    def proxy(self, record: str) -> Proxy | None:
        """The proxy that is fitted to the record of this name, unless that is the hazard's."""
        if record == "hazard":
            return None
        index = self.index
        return index[record.removeprefix("index.")] if isinstance(index, Mapping) else index

    def build(self) -> Risk:
        """The risk, with any quantile resolved, and a `DataWarning` for each suspect record."""
        for record in self.records.values():
            # With a frequency each row is an event, and events may well come day after day.
            warn_of_data(record.not_seasons if self.frequency is None else ())
            warn_of_data(record.fit._engine.code_warnings)
        blocks = self.hazard, self.vulnerability, self.exposure, self.terms
        risk = Risk(*blocks, index=self.index, correlation=self.correlation, rtol=self.rtol)
        check_risk(risk._engine, trust_labels=True)
        return risk


@dataclass(frozen=True)
class TableBlocks(_Blocks):
    """The arguments of an `EventTable`."""

    events: Events

    @property
    def names(self) -> list[str]:
        return index_names(self.events.columns.get("index"))

    def build(self) -> Risk:
        """The risk of one event, with any quantile resolved."""
        risk = self.events.build(self.terms, self.rtol)
        check_risk(risk._engine)
        return risk


@dataclass(frozen=True)
class SeasonBlocks(_Blocks):
    """The arguments of a `SeasonTable`."""

    seasons: ObservedSeasons

    @property
    def names(self) -> list[str]:
        return self.seasons.names

    @property
    def readings(self) -> list[str]:
        return [name for name in super().readings if name != "damage"]

    def build(self) -> Risk:
        """The risk of one season, with any quantile resolved."""
        risk = self.seasons.build(self.terms, self.rtol)
        check_risk(risk._engine)
        return risk


RiskBlocks = ModelBlocks | TableBlocks | SeasonBlocks


def read_risk(entry: Entry) -> RiskBlocks:
    """The blocks of a `[risks.NAME]` table, before any calculation has been done on them."""
    common = ["frequency", "terms", *ANNUAL_KEYS, "rtol", "designs", "buyer"]
    entry.allow([*_MODEL, "events", "seasons", *common])
    if "seasons" in entry.values:
        entry.forbid([*_MODEL, "events", "frequency"], "remove it, since seasons gives the losses")
        return SeasonBlocks(read_seasons(entry.child("seasons")), **_common(entry, None))
    if "events" not in entry.values:
        return _read_model(entry)
    entry.forbid(_MODEL, "remove it, since events gives the losses")
    events = read_events(entry.child("events"))
    own = stats.poisson(entry.resolved["events"]["total_rate"])
    return TableBlocks(events, **_common(entry, own))


def _read_model(entry: Entry) -> ModelBlocks:
    """A risk made of blocks. A GPD that is fitted to events brings their Poisson frequency."""
    hazard, record = read_hazard(entry.child("hazard"))
    curve = _read_vulnerability(entry.child("vulnerability"))
    exposure = entry.child("exposure").block(EXPOSURES)
    index, correlation, stations = read_proxies(entry, record)
    records = ({"hazard": record} if record else {}) | stations
    rate, frequency = record.fit.rate if record else None, None
    if rate is not None and "frequency" not in entry.values:
        keys = {"kind": "poisson", "mean": rate}
        implied = Entry(entry.file, (*entry.keys, "frequency"), keys)
        frequency, entry.resolved["frequency"] = read_frequency(implied), implied.resolved
    common, fitted = _common(entry, frequency), frequency is not None
    blocks = hazard, curve, exposure, index, correlation
    return ModelBlocks(*blocks, records=records, fitted_frequency=fitted, **common)


def _common(entry: Entry, frequency: Any) -> dict[str, Any]:
    """The terms, the tolerance and the frequency, which is the given one unless it has a table."""
    terms = entry.child("terms", required=False).build(Layer)
    rtol = entry.get("rtol", float, Risk.rtol)
    if "frequency" in entry.values:
        frequency = read_frequency(entry.child("frequency"))
    if frequency is None:
        entry.forbid(ANNUAL_KEYS, f"this risk has {ONE_LOSS}")
    with located(*entry.places("terms", "attachment")):
        terms = replace(terms, attachment=per_year(terms.attachment, frequency))
    annual = read_annual(entry, *ANNUAL_KEYS)
    return {"terms": terms, "rtol": rtol, "frequency": frequency, "annual": annual}


@cached
def _read_vulnerability(entry: Entry) -> Vulnerability:
    """The curve that a `vulnerability` table describes."""

    def from_file(
        file: str,
        index: str,
        damage: str,
        sd: str | None = None,
        where: Where | None = None,
        percent: bool = False,
        decimal: DecimalMark | None = None,
        accept: Sequence[float] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> TabulatedDamage:
        table = read_table(entry.beside(file), damage, sheet=sheet, encoding=encoding).where(where)
        table, notes = _without_blanks(table, index, damage)
        points = {
            "index": table.numbers(index, decimal=decimal, accept=accept or ()),
            "damage": _ratios(table, damage, decimal, percent),
        }
        notes += _require_one_curve(table, index, points["index"], points["damage"])
        if sd is not None:
            points["sd"] = _spreads(table, sd, points["damage"], decimal, percent)
        with located(table.source, instead_of="TabulatedDamage"):
            curve = TabulatedDamage(**points)
        entry.resolved.update(points=points, notes=[*table.notes, *notes, *_floor(curve)])
        return declared_in(curve, str(stated_quantity(table, index).unit))

    kind = entry.kind(VULNERABILITIES)
    return entry.build(from_file if kind is TabulatedDamage and "file" in entry.values else kind)


def _without_blanks(table: Table, index: str, damage: str) -> tuple[Table, list[str]]:
    """Curves that share a table need not have a point in every row."""
    filled = list(map(bool, table.texts(damage)))
    if not any(filled):
        raise InputError(f'{table.source}: "{damage}" is blank in each of these {len(filled)} rows')
    blank = [cell for cell, full in zip(table.texts(index), filled, strict=True) if not full]
    note = f'The damage curve has no point where "{damage}" is blank: at {listed(blank)}.'
    return table.select(filled), [note] if blank else []


def _ratios(table: Table, column: str, decimal: DecimalMark | None, percent: bool) -> list[float]:
    """A column as shares from 0 to 1. Percentages are divided as decimals, to keep their digits."""
    values, whole = table.amounts(column, decimal=decimal), 100 if percent else 1
    remedy = "correct it" if percent else "for percentages give percent = true"
    table.require(column, [x <= whole for x in values], f"is above {whole}, a total loss; {remedy}")
    return [float(Decimal(repr(value)) / whole) for value in values]


def _spreads(
    table: Table, column: str, damage: Sequence[float], decimal: DecimalMark | None, percent: bool
) -> list[float]:
    """The sd at each point. A mean of 0 or 1 leaves no room for one, so there it may be blank."""
    filled = list(map(bool, table.texts(column)))
    enough = [full or not 0 < mean < 1 for full, mean in zip(filled, damage, strict=True)]
    table.require(column, enough, "is blank; fill it in, or remove the key sd")
    given = iter(_ratios(table.select(filled), column, decimal, percent) if any(filled) else ())
    return [next(given) if full else 0.0 for full in filled]


def _require_one_curve(
    table: Table, column: str, index: Sequence[float], damage: Sequence[float]
) -> list[str]:
    """Refuse an index that turns back, as where a second curve starts, and note any jumps.

    A jump is one index in two rows running, with different damage.
    """
    steps = [this - last for last, this in pairwise(index)]
    way = next(filter(None, steps), 0)
    jumps = [
        not step and damage[i] != damage[i + 1] and (i == 0 or bool(steps[i - 1]))
        for i, step in enumerate(steps)
    ]
    onward = [step * way > 0 or jump for step, jump in zip(steps, jumps, strict=True)]
    problem = "is out of order: the index must rise or fall throughout. If the table has several"
    example = f'where = {{ "{table.names[0]}" = "..." }}'
    table.require(column, [True, *onward], f"{problem} curves, choose one, as in {example}")
    at = [f"{x:g}" for x, jump in zip(index, jumps, strict=False) if jump]
    return [f"The damage curve jumps where its index stands twice: at {listed(at)}."] * bool(at)


def _floor(curve: TabulatedDamage) -> list[str]:
    """A flood curve that starts above zero would do damage in every dry year."""
    least, at = min((curve.damage[end], curve.index[end]) for end in (0, -1))
    if not least:
        return []
    side = "below" if at == min(curve.index) else "above"
    return [
        f"The damage curve stays at {least:.3g}, and does not fall to 0, at every index {side} "
        f"{at:g}. If there is no damage there, add a point that says so."
    ]
