"""A scenario's designs, the keys that a risk gives them of its own, and what they may read.

A parameter that is left out is open. TOML has no empty value for an entry of a list, and the scale
of a `MultiTrigger` is 1 when it is left out, so a parameter may also be given as "open".
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from natpar_analytic._io.scenario.annual import PAYOUT_TERMS, AnnualTerms, read_annual
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.overrides import changed
from natpar_analytic._io.text import suggestion
from natpar_analytic._model.combined import MultiTrigger, PayoutGrid
from natpar_analytic._model.design import DESIGNS, Design, Level, Schedule
from natpar_analytic._model.terms import Layer
from natpar_analytic._words import joined

_OPEN = "open"


def read_design(entry: Entry) -> Design:
    """The design that a `[designs.NAME]` table, or one of its legs, describes."""
    kind = entry.kind(DESIGNS)
    parameters = {*kind.knot_fields, *kind.list_fields, "fractions", "scale"}
    values = {k: _opened(v) if k in parameters else v for k, v in entry.values.items()}
    entry = replace(entry, values=values)
    if kind is MultiTrigger:
        design: Design = _read_multi_trigger(entry)
    else:
        design = entry.build(_grid if kind is PayoutGrid else kind)
    for key in ["capped_at_loss", *["inclusive"] * (kind is Schedule)]:
        if key not in values:
            del entry.resolved[key]  # the inputs list it only where it can matter
    return design


def own_keys(shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A design's keys, with those that a risk gives it. One may be a name such as legs[0].exit."""
    return changed(shared, dict(_paths(own)))


def _paths(own: Mapping[str, Any], *start: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each key by its path. A table is gone into, unless it is a level by its chance."""
    for key, value in own.items():
        path = (*start, *key.split("."))
        if isinstance(value, dict) and not value.keys() & {"quantile", "return_period"}:
            yield from _paths(value, *path)
        else:
            yield path, value


def read_cover(entry: Entry) -> tuple[Design, AnnualTerms | None]:
    """The design of a `[designs.NAME]` table, and any terms that it has on the year's payout."""
    terms = read_annual(entry, PAYOUT_TERMS).get(PAYOUT_TERMS)
    return read_design(entry), terms


def read_own_cover(shared: Entry, own: Entry) -> tuple[Design, AnnualTerms | None]:
    """Those of the table `shared` as one risk has them, whose own keys for it are `own`."""
    own.forbid(["kind"], "a risk may change a design's keys, but not its kind")
    return read_cover(replace(own, values=own_keys(shared.values, own.values)))


def require_readings(entry: Entry, design: Design, risk: str, readings: Sequence[str]) -> None:
    """Refuse an `on`, in the design of this table, that is not among the `readings` of a risk."""
    for prefix, part in design.simple_parts().items():
        if part.on not in readings:
            legs = [key for key in prefix.split(".") if key.startswith("legs[")]
            choices = joined((json.dumps(name, ensure_ascii=False) for name in readings), "or")
            problem = f'must be {choices}, not "{part.on}", for risk "{risk}".'
            default = " That is the default." * (part.on == "damage")
            raise entry.error(problem + (default or suggestion(part.on, readings)), *legs, "on")


def _opened(value: Any) -> Any:
    """A parameter, or a list of them, with None for each that is open."""
    if isinstance(value, list):
        return list(map(_opened, value))
    return None if value == _OPEN else value


def _read_multi_trigger(entry: Entry) -> MultiTrigger:
    """A design whose `legs` are a list of tables, each with the keys of a design."""
    entry.allow(["legs", "combine", "terms", "scale", "capped_at_loss"])
    tables = entry.get("legs", Sequence[dict])  # type: ignore[type-arg]
    own = [Entry(entry.file, (*entry.keys, f"legs[{i}]"), keys) for i, keys in enumerate(tables)]
    legs = list(map(read_design, own))
    entry.resolved["legs"] = [leg.resolved for leg in own]
    combine = entry.get("combine", Literal["sum", "max", "min"], "sum")
    terms = entry.child("terms", required=False).build(Layer)
    scale = entry.get("scale", float | None, 1.0)
    is_capped = entry.get("capped_at_loss", bool, False)
    with entry.blamed():
        return MultiTrigger(legs, combine, terms, scale, capped_at_loss=is_capped)


def _grid(
    rows: Sequence[Level],
    columns: Sequence[Level],
    on: Sequence[str],
    fractions: Sequence[Sequence[float | None]] | None = None,
    scale: float | None = None,
    below: Sequence[bool] = (False, False),
    inclusive: bool = False,
    capped_at_loss: bool = False,
) -> PayoutGrid:
    """The form of a `payout_grid`, whose pairs are lists in TOML."""
    given: Any = {
        "fractions": fractions,
        "on": on,
        "below": below,
        "capped_at_loss": capped_at_loss,
    }
    return PayoutGrid(rows, columns, scale=scale, inclusive=inclusive, **given)
