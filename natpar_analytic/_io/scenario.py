"""Scenario files: risks, payout designs and their pricing, in TOML."""

import inspect
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, TypeVar

from natpar_analytic._errors import InputError
from natpar_analytic._io.constraints import Limit, read_limit
from natpar_analytic._io.entry import Entry, has_control_characters
from natpar_analytic._io.hazards import read_hazard
from natpar_analytic._io.pricing import Premiums, TradeOff, read_objective, trade_off
from natpar_analytic._io.text import read_text
from natpar_analytic._laws.risk import Risk
from natpar_analytic._model.design import Binary, Continuous, Design, Ramp, Schedule, Tiered
from natpar_analytic._model.exposure import Exposure, Fixed, Gamma, Lognormal, Pareto
from natpar_analytic._model.objective import Objective
from natpar_analytic._model.terms import Layer
from natpar_analytic._model.vulnerability import (
    FrostDamage,
    PowerDamage,
    TabulatedDamage,
    Vulnerability,
    WindDamage,
)

T = TypeVar("T")
Method = Literal["given", "calibrated", "priced"]

FORMAT = 1

_VULNERABILITIES: dict[str, Callable[..., Vulnerability]] = {
    "power": PowerDamage,
    "frost": FrostDamage,
    "wind": WindDamage,
    "tabulated": TabulatedDamage,
}
_EXPOSURES: dict[str, Callable[..., Exposure]] = {
    "lognormal": Lognormal,
    "gamma": Gamma,
    "pareto": Pareto,
    "fixed": Fixed,
}
_DESIGNS: dict[str, Callable[..., Design]] = {
    "continuous": Continuous,
    "binary": Binary,
    "ramp": Ramp,
    "tiered": Tiered,
    "schedule": Schedule,
}


@dataclass(frozen=True)
class RiskBlocks:
    """The arguments of a `Risk`, before any calculation has been done on them."""

    hazard: Any
    vulnerability: Vulnerability
    exposure: Exposure
    terms: Layer
    rtol: float

    def build(self) -> Risk:
        """The risk, with any quantile resolved."""
        return Risk(**vars(self))


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. `inputs` is the file with its defaults and fitted values filled in."""

    file: Path
    title: str
    risks: Mapping[str, RiskBlocks]
    designs: Mapping[str, Design]
    methods: Mapping[str, Method]
    objective: Objective
    limits: Sequence[Limit]
    premiums: Premiums
    trade_off: TradeOff | None
    inputs: Mapping[str, Any]

    def limits_on(self, design: str) -> list[Limit]:
        """The constraints that apply to the design of this name."""
        return [limit for limit in self.limits if limit.design in (None, design)]


def read_scenario(file: Path) -> Scenario:
    """Read and check a scenario file, and the data files that it names."""
    try:
        top = Entry(file, (), tomllib.loads(read_text(file)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file}: this is not valid TOML: {error}") from None
    # The format comes first: a later one may well have keys that are unknown here.
    if "format" in top.values and top.get("format", int) != FORMAT:
        message = f"this version of natpar reads format {FORMAT}, not {top.values['format']}"
        raise top.error(message, "format")
    top.allow(
        ["format", "title", "risks", "designs", "objective", "constraints", "premiums", "trade_off"]
    )
    if "format" not in top.values:
        raise top.error(f"is missing; start the file with format = {FORMAT}", "format")
    title = top.get("title", str, file.stem) or file.stem
    if has_control_characters(title):
        raise top.error("must be one line of text", "title")
    risks = {name: _read_risk(entry) for name, entry in top.children("risks").items()}
    if not risks:
        raise top.error("there must be at least one, as in [risks.orchard]", "risks")
    entries = top.children("designs")
    designs = {name: _read_block(entry, _DESIGNS) for name, entry in entries.items()}
    objective = read_objective(top.child("objective", required=False))
    premiums = top.child("premiums", required=False).build(Premiums)
    tables = enumerate(top.array("constraints"), 1)
    limits = [read_limit(entry, number, designs, premiums) for number, entry in tables]
    sweep = top.child("trade_off", required=False)
    swept = sweep.build(trade_off) if "trade_off" in top.values else None
    if swept and not any(design.open for design in designs.values()):
        raise sweep.error("no design has a parameter left out, so there is nothing to price")
    stated = "objective" in top.values or bool(limits)
    methods = {name: _method(design, stated) for name, design in designs.items()}
    for name, entry in entries.items():
        entry.resolved.update(open=designs[name].open, method=methods[name])
    return Scenario(
        file, title, risks, designs, methods, objective, limits, premiums, swept, top.resolved
    )


def _read_risk(entry: Entry) -> RiskBlocks:
    entry.allow(key.name for key in fields(RiskBlocks))
    return RiskBlocks(
        hazard=read_hazard(entry.child("hazard")),
        vulnerability=_read_block(entry.child("vulnerability"), _VULNERABILITIES),
        exposure=_read_block(entry.child("exposure"), _EXPOSURES),
        terms=entry.child("terms", required=False).build(Layer),
        rtol=entry.get("rtol", float, inspect.signature(Risk).parameters["rtol"].default),
    )


def _method(design: Design, pricing_is_stated: bool) -> Method:
    if not design.open:
        return "given"
    return "priced" if pricing_is_stated or len(design.open) > 1 else "calibrated"


def _read_block(entry: Entry, kinds: Mapping[str, Callable[..., T]]) -> T:
    return entry.build(entry.kind(kinds))
