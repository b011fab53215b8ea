"""Scenario files: risks, payout designs, their pricing and their portfolio, in TOML.

This module reads the top level, and checks what the tables require of each other. Each kind of
table has a module beside it. Reading fits any records, but computes no figure of a contract. There
are limits on depth and size, so that a runaway file gets a clear refusal.
"""

import re
import sys
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

from natpar_analytic._contracts.measures import MEASURES, NO_BUYER, BuyerTerms
from natpar_analytic._errors import InputError, located
from natpar_analytic._io.scenario.annual import (
    PAYOUT_TERMS,
    AnnualTerms,
    design_per_year,
    require_fixed_attachment,
)
from natpar_analytic._io.scenario.designs import read_cover, read_own_cover, require_readings
from natpar_analytic._io.scenario.entry import Entry, has_control_characters
from natpar_analytic._io.scenario.portfolio import SCOPE, PortfolioBlocks, read_portfolio
from natpar_analytic._io.scenario.pricing import Limit, Premiums, TradeOff, read_buyer, read_pricing
from natpar_analytic._io.scenario.risks import ONE_LOSS, RiskBlocks, read_risk
from natpar_analytic._io.scenario.stress import Stress, read_stress
from natpar_analytic._io.text import read_text
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Objective

Method = Literal["given", "calibrated", "priced"]

FORMAT = 1

_PRICING = ("objective", "constraints", "premiums", "trade_off")
# A constraint limits a figure of one event, and these two would pass for figures in years.
_IN_YEARS = ("return_level", "crossover")

# A scenario needs about six levels, and Python's stack gives out at a few hundred.
_DEEPEST = 50
_TOO_DEEP = f"tables and lists are nested more than {_DEEPEST} deep, which is the limit"
_WINDOWS_PATH = (
    ". A backslash between double quotes starts an escape; write a path with forward slashes, "
    r"or between single quotes, as in 'data\winters.csv'"
)
_TOO_LONG = "must be a number no further from 0 than 1.8e308, which is the limit"

# Each of these is far beyond any real portfolio, and is many hours of work or more. A star stands
# for any key, and the count is that of the table or list that the keys lead to.
_MOST = {
    "risks": (100_000, "risks"),
    "designs": (10_000, "designs"),
    "designs.*.*": (100_000, "knots"),
    "risks.*.designs.*.*": (100_000, "knots"),
    "risks.*.vulnerability.*": (1_000_000, "knots"),
    "risks.*.vulnerability.points.*": (1_000_000, "knots"),
    "constraints": (10_000, "constraints"),
    "trade_off.*": (10_000, "sweep points"),
    "portfolio.sweep.*": (10_000, "sweep points"),
    "stress.scenarios": (100_000, "stress cases"),
    "stress.years": (100_000, "stress cases"),
}


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. `inputs` is the file with its defaults and fitted values filled in.

    `designs`, `methods`, `buyer` and the designs' `payout_terms` are those that the risks share.
    `own` has what a risk has in their place, and `of` gives the scenario as one risk sees it.
    """

    file: Path
    title: str
    risks: Mapping[str, RiskBlocks]
    designs: Mapping[str, Design]
    methods: Mapping[str, Method]
    objective: Objective
    limits: Sequence[Limit]
    premiums: Premiums
    trade_off: TradeOff | None
    portfolio: PortfolioBlocks | None
    inputs: Mapping[str, Any]
    stress: Stress | None = None
    buyer: BuyerTerms = NO_BUYER
    own: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    payout_terms: Mapping[str, AnnualTerms | None] = field(default_factory=dict)

    def of(self, risk: str) -> Self:
        """The scenario with this risk's own designs and buyer."""
        return replace(self, **self.own[risk]) if risk in self.own else self

    def annual_terms(self, scope: str, design: str = "") -> dict[str, AnnualTerms]:
        """The terms on the year of a risk or the portfolio under a design, as keyword arguments.

        On a risk, a design's own payout terms take the place of the risk's.
        """
        if scope == SCOPE and self.portfolio:
            return dict(self.portfolio.annual[design])
        terms = dict(self.risks[scope].annual)
        shared = terms.pop(PAYOUT_TERMS, None)
        paid = design and (self.of(scope).payout_terms[design] or shared)
        return terms | ({PAYOUT_TERMS: paid} if paid else {})

    def scales_portfolio(self, design: str) -> bool:
        """Whether the portfolio has terms on the year, and each risk calibrates the design's scale.

        One factor on those scales then makes the portfolio neutral.
        """
        seen = map(self.of, self.risks)
        return bool(design and self.annual_terms(SCOPE, design)) and all(
            each.methods[design] == "calibrated" and "scale" in each.designs[design].open
            for each in seen
        )

    @property
    def files(self) -> list[Path]:
        """The scenario file, and every data file that it names."""
        return [self.file, *data_files(self.file, self.inputs)]

    def limits_on(self, design: str) -> list[Limit]:
        """The constraints that apply to the design of this name."""
        return [limit for limit in self.limits if limit.design in (None, design)]


def data_files(file: Path, values: Mapping[str, Any]) -> Iterator[Path]:
    """The files that are named within these keys of the scenario in `file`."""
    for key, value in values.items():
        if key == "file" and isinstance(value, str):
            yield Entry(file, (), values).beside(value)
        elif isinstance(value, Mapping):
            yield from data_files(file, value)


def read_scenario(file: Path) -> Scenario:
    """Read and check a scenario file, and the data files that it names."""
    return scenario_from(file, read_tables(file))


def read_tables(file: Path) -> dict[str, Any]:
    """A scenario file's keys, unchecked."""
    try:
        with _parsing(file):  # which a file in a code page needs, to be read at all
            text = read_text(file)
        return parse_toml(text, file)
    except tomllib.TOMLDecodeError as error:
        escape = re.search("Unescaped|hex value|Escaped character", str(error))
        hint = _WINDOWS_PATH if escape else ""
        raise InputError(f"{file}: this is not valid TOML: {error}{hint}") from None


def scenario_from(file: Path, values: Mapping[str, Any]) -> Scenario:
    """The scenario that a file with these keys would give."""
    top = Entry(file, (), values)
    # The format comes first: a later one may well have keys that are unknown here.
    if "format" in top.values and top.get("format", int) != FORMAT:
        message = f"this version of natpar reads format {FORMAT}, not {top.values['format']}"
        raise top.error(message, "format")
    top.allow(["format", "title", "risks", "designs", *_PRICING, "buyer", "portfolio", "stress"])
    if "format" not in top.values:
        raise top.error(f"is missing; start the file with format = {FORMAT}", "format")
    _require_counts(top, values)
    title = top.get("title", str, file.stem) or file.stem
    if has_control_characters(title):
        raise top.error("must be one line of text", "title")
    tables = top.children("risks")
    risks = {name: read_risk(entry) for name, entry in tables.items()}
    if not risks:
        raise top.error("there must be at least one, as in [risks.orchard]", "risks")
    entries = top.children("designs")
    covers = {name: read_cover(entry) for name, entry in entries.items()}
    designs = {name: design for name, (design, _) in covers.items()}
    objective, limits, premiums, swept = read_pricing(top, designs)
    stated = "objective" in top.values or bool(limits)
    methods = {name: method_of(design, stated) for name, design in designs.items()}
    for name, entry in entries.items():
        entry.resolved.update(open=designs[name].open, method=methods[name])
    _require_yearly(top, risks, limits)
    buyer = read_buyer(top.child("buyer")) if "buyer" in top.values else NO_BUYER
    limits = [replace(limit, buyer=buyer) for limit in limits]
    pricing = objective, limits, premiums, swept
    shared = Scenario(
        file, title, risks, designs, methods, *pricing, None, top.resolved, None, buyer
    )
    shared = replace(shared, payout_terms={name: terms for name, (_, terms) in covers.items()})
    own = {name: _read_own(table, name, shared, entries, stated) for name, table in tables.items()}
    shared = replace(shared, own={name: fields for name, fields in own.items() if fields})
    for name in risks:
        _require_buyer(top, name, shared.of(name))
        _require_annual(tables[name], name, shared.of(name), entries)
    portfolio = read_portfolio(top, risks, designs) if "portfolio" in top.values else None
    shared = replace(shared, portfolio=portfolio)
    for name in filter(shared.scales_portfolio, designs) if portfolio else ():
        terms = shared.annual_terms(SCOPE, name).get(PAYOUT_TERMS)
        require_fixed_attachment(Entry(file, (SCOPE,), {}), terms)
    every = (
        [design for name in risks for design in shared.of(name).designs.values()]
        if shared.own
        else designs.values()
    )
    stress = read_stress(top, risks, every) if "stress" in top.values else None
    _require_counts(top, top.resolved)  # now with the knots that came from files
    return replace(shared, stress=stress)


def _read_own(
    entry: Entry, risk: str, shared: Scenario, tables: Mapping[str, Entry], stated: bool
) -> dict[str, Any]:
    """The fields of the scenario that a risk's table changes. Its designs must read what it has."""
    own: dict[str, Any] = {}
    designs, methods, given = dict(shared.designs), dict(shared.methods), {}
    terms = dict(shared.payout_terms)
    if "designs" in entry.values:
        entry.child("designs").allow(designs)
        given = entry.children("designs")
        own |= {"designs": designs, "methods": methods, "payout_terms": terms}
    for name, keys in given.items():
        designs[name], terms[name] = read_own_cover(tables[name], keys)
        methods[name] = method_of(designs[name], stated)
        keys.resolved.update(open=designs[name].open, method=methods[name])
        for limit in shared.limits_on(name):
            if limit.amount == "design" and limit.name.parameter not in designs[name].parameters():
                raise keys.error(f"has no {limit.name.parameter}, for constraint {limit.number}")
    for name, design in designs.items():
        require_readings(given.get(name, tables[name]), design, risk, shared.risks[risk].readings)
        with given.get(name, tables[name]).blamed(), located(f'on risk "{risk}"'):
            designs[name] = design_per_year(design, shared.risks[risk].frequency)
        if designs[name] is not design:
            own["designs"] = designs
    if "buyer" in entry.values:
        buyer = read_buyer(entry.child("buyer"), shared.buyer)
        own |= {"buyer": buyer, "limits": [replace(each, buyer=buyer) for each in shared.limits]}
    return own


def _require_annual(
    entry: Entry, risk: str, scenario: Scenario, tables: Mapping[str, Entry]
) -> None:
    """Refuse terms on a risk's year that would be ignored, or that no calibration can allow for."""
    if not scenario.designs:
        entry.forbid([PAYOUT_TERMS], "there is no design, and so no payout")
    for name, design in scenario.designs.items():
        terms = scenario.annual_terms(risk, name)
        if terms and scenario.risks[risk].frequency is None:
            raise tables[name].error(f'risk "{risk}" has {ONE_LOSS}', PAYOUT_TERMS)
        if terms and scenario.methods[name] == "calibrated":
            if "scale" not in design.open:
                raise tables[name].error(
                    f'risk "{risk}" has terms on the year, under which only a scale can be '
                    f"calibrated. Give {design.open[0]} and leave the scale open, or add an "
                    "[objective] to price it on one event"
                )
            require_fixed_attachment(tables[name], terms.get(PAYOUT_TERMS))


def _require_buyer(top: Entry, risk: str, scenario: Scenario) -> None:
    """Refuse a buyer who has nothing to be judged by, and a constraint on one who lacks a key."""
    own = "buyer" in top.values["risks"][risk]
    if (own or "buyer" in top.values) and not scenario.buyer.figures():
        keys = ("risks", risk, "buyer") if own else ("buyer",)
        raise top.error(f'give a wealth, a level or both, for risk "{risk}"', *keys)
    for limit in scenario.limits:
        if limit.amount != "contract" or MEASURES[limit.measure].owner != "buyer":
            continue
        keys = "constraints", str(limit.number), "measure"
        if scenario.risks[risk].frequency is not None:
            problem = f'{limit.measure} is of a season, but risk "{risk}" is priced per event'
            raise top.error(problem, *keys)
        if key := scenario.buyer.lacks(limit.measure):
            raise top.error(
                f"{limit.measure} needs the buyer's {key}; give it under [buyer]", *keys
            )


def _require_yearly(top: Entry, risks: Mapping[str, RiskBlocks], limits: Sequence[Limit]) -> None:
    """Refuse what makes sense only for risks with one loss a year."""
    name = next((name for name, blocks in risks.items() if blocks.frequency is not None), None)
    if name is None:
        return
    for limit in limits:
        if limit.measure in _IN_YEARS:
            problem = f'{limit.measure} is in years, but risk "{name}" is priced per event'
            remedy = "limit sf, the chance in one event, instead"
            raise top.error(f"{problem}; {remedy}", "constraints", str(limit.number), "measure")


def method_of(design: Design, pricing_is_stated: bool) -> Method:
    """How a design's open parameters are chosen. One alone is calibrated, unless pricing is set."""
    if not design.open:
        return "given"
    return "priced" if pricing_is_stated or len(design.open) > 1 else "calibrated"


@contextmanager
def _parsing(source: object) -> Iterator[None]:
    """Name the limit where the TOML parser gives out on text that is valid."""
    try:
        yield
    except (InputError, tomllib.TOMLDecodeError):
        raise
    except RecursionError:
        raise InputError(f"{source}: {_TOO_DEEP}") from None
    except ValueError:  # Python reads no whole number of over 4,300 digits
        raise InputError(f"{source}: a value is too long; it {_TOO_LONG}") from None


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """The keys of some TOML, which are safe to walk through and to compute with."""
    with _parsing(source):
        values = tomllib.loads(text)

    def check(value: Any, keys: tuple[str, ...], depth: int) -> None:
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            raise InputError(f"{source}: {'.'.join(keys)}: {_TOO_LONG}")
        if isinstance(value, dict | list) and depth > _DEEPEST:
            raise InputError(f"{source}: {_TOO_DEEP}")
        for key, item in value.items() if isinstance(value, dict) else ():
            check(item, (*keys, key), depth + 1)
        for item in value if isinstance(value, list) else ():
            check(item, keys, depth + 1)

    check(values, (), 0)
    return values


def _require_counts(top: Entry, values: Mapping[str, Any]) -> None:
    """Refuse a scenario that has too many of anything."""
    for pattern, (most, things) in _MOST.items():
        for keys, found in _matches(values, pattern.split(".")):
            if isinstance(found, dict | list) and len(found) > most:
                message = f"there are {len(found):,} {things}, and the limit is {most:,}"
                raise top.error(message, *keys)


def _matches(value: Any, pattern: list[str], *keys: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value that the keys of a pattern lead to, with the keys that it has."""
    if not pattern:
        yield keys, value
    elif isinstance(value, Mapping):
        for key in value if pattern[0] == "*" else value.keys() & pattern[:1]:
            yield from _matches(value[key], pattern[1:], *keys, key)
