"""The engine of a portfolio that holds compounds, and what such a portfolio must satisfy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from natpar_analytic._aggregation.merged import MergedEngine, Region
from natpar_analytic._aggregation.perils.engine import PerilsEngine
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.event_names import EventNames
from natpar_analytic._contracts.event_table import EventTable, EventTableStructure
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._errors import InputError

# Two rates of one event agree if they differ by no more than single precision rounds them.
_SAME_RATE = 2e-7

# The most events that a message names.
_MOST_NAMED = 10


def independent_engine(members: Mapping[Any, Any], rtol: float) -> MergedEngine | PerilsEngine:
    """Independent compounds and contracts. Poisson tables of known losses are just a longer one."""
    if any(map(_unmergeable, members.values())):
        return PerilsEngine([member._engine for member in members.values()], rtol)
    rates = [np.array([rate for rate in _events(own)[0] if rate]) for own in members.values()]
    ends = np.cumsum([len(own) for own in rates])
    regions = map(
        Region,
        (m.contract._engine for m in members.values()),
        np.split(np.arange(ends[-1]), ends[:-1]),
    )
    return MergedEngine(list(regions), np.concatenate(rates), rtol)


def shared_engine(members: Mapping[Any, Any], rtol: float) -> MergedEngine:
    """One year of the events of all the tables, in which equal ids are one event."""
    first: dict[str, tuple[Any, float]] = {}
    faults: dict[str, str] = {}
    listed = []
    for name, member in members.items():
        problem = _unmergeable(member)
        rates, ids = ((), None) if problem else _events(member)
        if ids is None:
            problem = problem or "has a table without ids; give it event=, with an id for each row"
            raise InputError(f"Portfolio: under SharedEvents, contracts[{name!r}] {problem}")
        for event, rate in zip(ids, rates, strict=True):
            owner, known = first.setdefault(event, (name, rate))
            if abs(rate - known) > _SAME_RATE * known:
                faults.setdefault(
                    event, f'"{event}" ({known:.9g} in {owner!r}, {rate:.9g} in {name!r})'
                )
        listed.append([event for event, rate in zip(ids, rates, strict=True) if rate])
    if faults:
        more = f" and {len(faults) - _MOST_NAMED} more" * (len(faults) > _MOST_NAMED)
        raise InputError(
            "Portfolio: a shared event has one rate, but the tables disagree on "
            f"{', '.join(list(faults.values())[:_MOST_NAMED])}{more}. Give an event the same rate "
            "in every table, or different events different ids"
        )
    occurring = {event: rate for event, (_, rate) in first.items() if rate}
    place = {event: i for i, event in enumerate(occurring)}
    regions = [
        Region(member.contract._engine, np.array([place[event] for event in own]))
        for member, own in zip(members.values(), listed, strict=True)
    ]
    return MergedEngine(regions, np.array(list(occurring.values())), rtol)


def _events(member: Compound) -> tuple[Sequence[float], EventNames | None]:
    return cast(EventTableStructure, structure_of(member.contract.risk)).events


def _unmergeable(member: Any) -> str | None:
    """Why a member is no Poisson year of events with known amounts, with the remedy."""
    if not isinstance(member, Compound) or not isinstance(member.contract.risk, EventTable):
        return (
            "must be a Compound on an EventTable. Write it as a table of events, or leave out "
            "SharedEvents to make all the members independent"
        )
    table = member.contract.risk
    if member.frequency is not table.frequency:
        return "has a frequency of its own; leave it out, since the events' rates decide it"
    if member._engine.after_terms is not member._engine:
        return (
            "has terms on its own year, which would need the joint distribution of every region's "
            "totals. Put the terms on the portfolio, or on each event"
        )
    if table.exposure.log_sd:
        return (
            "has losses with an sd, and the tables do not say how those of one event vary "
            "together. Leave out sd, or give each sample of an event a row and an id of its own, "
            "with its share of the rate"
        )
    return None


def with_rates_in_step(
    before: Mapping[Any, Compound], after: Mapping[Any, Compound]
) -> dict[Any, Compound]:
    """The members ``after`` a change, with new rates passed on to the tables that kept theirs."""
    kept = [
        name for name in after if name in before and _events(after[name]) == _events(before[name])
    ]
    moved: dict[str, float] = {}
    for name in after:
        if name not in kept:
            rates, ids = _events(after[name])
            moved.update(zip(ids or (), rates, strict=False))
    members = dict(after)
    for name in kept:
        (rates, ids), contract = _events(after[name]), after[name].contract
        new = tuple(map(moved.get, ids or (), rates))
        if new != rates:
            table = structure_of(contract.risk).replaced(rate=new)
            members[name] = structure_of(after[name]).replaced(
                contract=replace(contract, risk=table)
            )
    return members
