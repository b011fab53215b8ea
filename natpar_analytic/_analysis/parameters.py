"""Every continuous parameter of a model by name, and the model with some of them changed."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from natpar_analytic._contracts.compound import NO_DESIGN, Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.event_table import EventTable
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import InputError
from natpar_analytic._model.design import Design
from natpar_analytic._model.hazard_parameters import (
    centre_and_spread,
    hazard_parameters,
    hazard_with,
)
from natpar_analytic._pricing.optima import Price, Problem
from natpar_analytic._pricing.price import price

Model = Risk | Contract | Portfolio | Compound | Price

Path = tuple[Any, ...]

# Fields that a parameter's name passes over, and those that hold a SciPy law.
_UNNAMED = ("risk", "contract", "contracts", "distribution")
_LAWS = ("hazard", "distribution", "frequency")

# Fields that are values of the index, and amounts of money that may be zero.
_ON_INDEX = ("loc", "onset", "total", "threshold", "half", "index")
_MONEY = ("attachment", "load")

# Fields that have no units, so that a value close to zero does not call for tiny steps.
_PURE = ("cv", "rho", "loadings", "fractions", "damage", "sd", "weight", "a", "c", "skew")
_LEAST_UNIT = 0.05


class Parameter(NamedTuple):
    """Where a parameter is, its value, and a change in it that is not small for the model."""

    path: Path
    value: float
    unit: float


def parameters_of(model: Model) -> dict[str, Parameter]:
    """The parameters by name: ``hazard.loc``, ``design.triggers[0]``, ``north.exposure.cv``."""
    return dict(_walk(_start(model), "", (), None, None))


def select(known: Mapping[str, Parameter], patterns: Iterable[str] | str) -> list[str]:
    """The names that are given whole, by their first parts, or with ``*`` for any text."""
    chosen: set[str] = set()
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        form = re.compile(re.escape(str(pattern)).replace(r"\*", ".*") + r"([.\[].*)?", re.DOTALL)
        if not (found := set(filter(form.fullmatch, known))):
            raise unknown(str(pattern), known)
        chosen |= found
    return [name for name in known if name in chosen]


def unknown(name: str, known: Iterable[str]) -> InputError:
    """The error for a name that the model does not have."""
    names = list(known)
    listed = names if len(names) <= 24 else get_close_matches(name, names, 8, 0.0)
    return InputError(f"there is no parameter {name!r}; choose from {', '.join(listed)}")


def changed(model: Any, values: Mapping[Path, Any]) -> Any:
    """The model with these values or blocks at their paths. A price is found again."""
    return solved(edited(model, values))


def edited(model: Any, values: Mapping[Path, Any]) -> Any:
    """`changed`, except that a price is left as its `Problem`."""
    return _changed(_start(model), values, "") if values else _start(model)


def solved(model: Any) -> Any:
    """The price of a `Problem`, and any other model as it is."""
    if not isinstance(model, Problem):
        return model
    return price(model.risk, model.design, model.objective, constraints=model.constraints)


def _start(model: Any) -> Any:
    return model._engine if isinstance(model, Price) else model


def _parts(block: Any, field: Any) -> Mapping[Any, Any]:
    """What a block is made of. ``field`` is the name under which it is held."""
    if field in _LAWS:
        found = hazard_parameters(block)
        return {k: v for k, v in found.items() if field != "frequency" or k != "loc"}
    if isinstance(block, EventTable):
        factors = ["rate", "loss", *["sd"] * any(block._given.get("sd", ()))]
        shift = {"index": 0.0} if block._has_index else {}
        return {"events": _Events(dict.fromkeys(factors, 1.0) | shift), "terms": block.terms}
    if isinstance(block, Mapping):
        return block
    if isinstance(block, tuple):
        return dict(enumerate(block))
    if not is_dataclass(block) or block is NO_DESIGN:
        return {}
    parts = {f.name: getattr(block, f.name) for f in fields(block) if f.init and f.name != "rtol"}
    if isinstance(block, Compound) and block._own_frequency:
        del parts["frequency"]
    return parts


class _Events(dict[str, float]):
    """Factors on a table's rates, losses and standard deviations, and a shift of its index."""


def _walk(
    block: Any, name: str, path: Path, risk: Risk | None, owner: Any
) -> Iterator[tuple[str, Parameter]]:
    if isinstance(block, float):
        if math.isfinite(block):
            yield name, Parameter(path, block, _unit(block, path, risk, owner))
        return
    field = _field(path)
    risk = block if isinstance(block, Risk) else getattr(block, "risk", risk)
    listed = isinstance(block, tuple) or field == "loadings"
    for key, part in _parts(block, field).items():
        if listed:
            label = f"{name}[{key}]"
        elif key in _UNNAMED and field != "contracts":
            label = name
        else:
            label = f"{name}.{key}" if name else str(key)
        yield from _walk(part, label, (*path, key), risk, owner if listed else block)


def _field(path: Path) -> Any:
    """The last step of a path, unless that is a name which the user gave to a risk."""
    return path[-1] if path and path[:-1] != ("contracts",) else None


def _unit(value: float, path: Path, risk: Risk | None, owner: Any) -> float:
    field = path[-2] if isinstance(path[-1], int) or path[-2] == "loadings" else path[-1]
    knot = isinstance(owner, Design) and field in owner.knot_fields
    if risk and path[-2] == "hazard":  # a scenario file's own keys
        if field == "meanlog":
            return hazard_parameters(owner)["sdlog"]
        field = {"mean": "loc", "location": "loc", "sd": "scale", "shape": "c"}.get(field, field)
    if risk and (field in _ON_INDEX or (knot and owner.on == "index")):
        read = knot or "distribution" in path
        spread = centre_and_spread((risk._engine.observed if read else risk._engine).hazard)[1]
        width = (
            0.0 if isinstance(risk, EventTable) else float(np.ptp(risk.vulnerability.breakpoints()))
        )
        if path[-2] not in _LAWS and not knot:  # a narrow hazard does not make the curve steep
            spread = max(spread, _LEAST_UNIT * width)
        return min(filter(None, (spread, width)), default=1.0)
    if risk and field in _MONEY:
        typical = risk.exposure.mean_value
        return max(abs(value), _LEAST_UNIT * typical) if value else typical
    return max(abs(value), _LEAST_UNIT) if knot or field in _PURE else abs(value) or 1.0


def _changed(block: Any, values: Mapping[Path, Any], field: Any) -> Any:
    if () in values:
        return values[()]
    inner: dict[Any, dict[Path, Any]] = {}
    for (key, *rest), value in values.items():
        inner.setdefault(key, {})[tuple(rest)] = value
    if field in _LAWS:
        return hazard_with(block, {key: each[()] for key, each in inner.items()})
    parts = _parts(block, field)
    new = {
        key: _changed(parts[key], each, None if field == "contracts" else key)
        for key, each in inner.items()
    }
    if isinstance(block, EventTable):
        return block._scaled(**new.pop("events", {})).__replace__(**new)
    if isinstance(block, Mapping):
        return {**block, **new}
    if isinstance(block, tuple):
        return tuple(new.get(i, entry) for i, entry in enumerate(block))
    if isinstance(block, Compound) and block._own_frequency:
        new["frequency"] = None
    return block.__replace__(**new) if isinstance(block, Risk) else replace(block, **new)
