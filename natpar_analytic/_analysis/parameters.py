"""Every continuous parameter of a subject by name, and the subject with some of them changed.

A subject is a tree of frozen blocks, and each finite float in it is a parameter. Its *path* is the
fields and keys that lead to it: ("contracts", "north", "risk", "exposure", "cv"). Its *name* leaves
out the fields that only hold members: ``north.exposure.cv``.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple, cast

from natpar_analytic._contracts.risk import Risk, RiskStructure
from natpar_analytic._contracts.subject import PartPath, Structure, Subject, structure_of
from natpar_analytic._errors import InputError
from natpar_analytic._model.design import NO_DESIGN, Design
from natpar_analytic._model.hazard_parameters import (
    centre_and_spread,
    hazard_parameters,
    hazard_with,
)
from natpar_analytic._pricing.optima import Price, Problem
from natpar_analytic._pricing.price import price

# Fields that hold a SciPy distribution.
_LAWS = ("hazard", "distribution", "frequency")

# Fields that are values of the index, and amounts of money that may be zero.
_ON_INDEX = ("loc", "onset", "total", "threshold", "half", "index")
_MONEY = ("attachment", "load")

# Fields that have no units, so that a value close to zero does not call for tiny steps.
_PURE = ("cv", "rho", "loadings", "fractions", "damage", "sd", "weight", "a", "c", "skew")

# No unit is less than this share of the natural scale, lest round-off swamp a difference.
_LEAST_UNIT = 0.05

# An error lists all the names up to the first number, and else the second number of the closest.
_MOST_LISTED, _CLOSEST = 24, 8


class Parameter(NamedTuple):
    """Where a parameter is, its value, and its ``unit``.

    The unit is a change that is not small for the model, such as the spread of the index for a
    trigger. The steps of finite differences are fractions of it.
    """

    path: PartPath
    value: float
    unit: float


@structure_of.register(Problem)
class _ProblemStructure(Structure[Problem]):
    """The arguments of `price`. Until they are solved, only the risk has figures."""

    def solved(self) -> Price:
        given = self.subject
        return price(given.risk, given.design, given.objective, constraints=given.constraints)

    @property
    def reported(self) -> Risk:
        return self.subject.risk


@structure_of.register(Price)
class _PriceStructure(Structure[Price]):
    """A price has the parts of its problem. With one changed, it is a problem again."""

    def parts(self) -> dict[str, Any]:
        return structure_of(self.subject._engine).parts()

    def replaced(self, **parts: Any) -> Any:
        return structure_of(self.subject._engine).replaced(**parts)

    @property
    def reported(self) -> Subject:
        return self.subject.contract


def reported_structure(subject: Any) -> Structure[Any]:
    """The structure of the model that has a subject's figures: for a price, its contract."""
    return structure_of(structure_of(subject).reported)


def parameters_of(subject: Subject | Price) -> dict[str, Parameter]:
    """The parameters by name: ``hazard.loc``, ``design.triggers[0]``, ``north.exposure.cv``."""
    return dict(_walk(subject, None, "", (), None, None))


def name_of(subject: Any, path: PartPath) -> str:
    """What the names of a member's parameters start with: ``"north."``, or else nothing."""
    name, steps = "", iter(path)
    for field in steps:
        subject = structure_of(subject).parts()[field]
        if isinstance(subject, Mapping):
            key = next(steps)
            name, subject = f"{name}{key}.", subject[key]
    return name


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
    listed = names if len(names) <= _MOST_LISTED else get_close_matches(name, names, _CLOSEST, 0.0)
    return InputError(f"there is no parameter {name!r}; choose from {', '.join(listed)}")


def changed(subject: Any, values: Mapping[PartPath, Any]) -> Any:
    """The subject with these values or blocks at their paths. A price is found again."""
    return structure_of(edited(subject, values)).solved()


def edited(block: Any, values: Mapping[PartPath, Any], field: str | None = None) -> Any:
    """`changed`, except that a changed price is left as its `Problem`.

    Only the blocks on the paths are made anew. ``field`` is the one that holds ``block``, if any.
    """
    if not values or () in values:
        return values.get((), block)
    inner: dict[Any, dict[PartPath, Any]] = {}
    for (key, *rest), value in values.items():
        inner.setdefault(key, {})[tuple(rest)] = value
    if field in _LAWS:
        return hazard_with(block, {key: each[()] for key, each in inner.items()})
    parts = _parts(block, field)
    new = {key: edited(parts[key], each, _field(block, key)) for key, each in inner.items()}
    if isinstance(block, Mapping):
        return {**block, **new}
    if isinstance(block, tuple):
        return tuple(new.get(i, entry) for i, entry in enumerate(block))
    return structure_of(block).replaced(**new)


def _parts(block: Any, field: str | None) -> Mapping[Any, Any]:
    """What a block is made of. ``field`` is the name under which it is held."""
    if field in _LAWS:
        found = hazard_parameters(block)
        return {k: v for k, v in found.items() if field != "frequency" or k != "loc"}
    if isinstance(block, Mapping):
        return block
    if isinstance(block, tuple):
        return dict(enumerate(block))
    return {} if block is NO_DESIGN else structure_of(block).parts()


def _field(block: Any, key: Any) -> Any:
    """The key of a part, unless the user chose it: a risk may well be named "hazard"."""
    return None if isinstance(block, Mapping) else key


def _walk(
    block: Any, field: str | None, name: str, path: PartPath, risk: Risk | None, owner: Any
) -> Iterator[tuple[str, Parameter]]:
    """The parameters within a block, which has this name and path.

    ``risk`` is the one that they belong to, and ``owner`` the block that has them as fields.
    """
    if isinstance(block, float):
        if math.isfinite(block):
            yield name, Parameter(path, block, _unit(block, path, risk, owner))
        return
    parts = _parts(block, field)
    risk = next((each for each in (block, *parts.values()) if isinstance(each, Risk)), risk)
    listed = isinstance(block, tuple) or field == "loadings"
    for key, part in parts.items():
        inner = _field(block, key)
        if listed:
            label = f"{name}[{key}]"
        elif inner == "distribution" or (inner and _holds_members(part)):
            label = name
        else:
            label = f"{name}.{key}" if name else str(key)
        yield from _walk(part, inner, label, (*path, key), risk, owner if listed else block)


def _holds_members(part: Any) -> bool:
    """Whether a part is a subject or a dict of them. Names pass over such a field."""
    entries = part.values() if isinstance(part, Mapping) else [part]
    return any(isinstance(each, Subject) for each in entries)


def _unit(value: float, path: PartPath, risk: Risk | None, owner: Any) -> float:
    """The `Parameter.unit` of a value.

    A level of the index has no natural zero, so it takes the spread of the hazard or the width of
    the curve, whichever is less. Anything else takes its own size, with a floor if it may be zero.
    """
    holder, key = ("", *path)[-2:]
    field = holder if isinstance(key, int) or holder == "loadings" else key
    knot = isinstance(owner, Design) and field in owner.knot_fields
    if risk and holder == "hazard":  # a scenario file's own keys
        if field == "meanlog":
            return hazard_parameters(owner)["sdlog"]
        field = {"mean": "loc", "location": "loc", "sd": "scale", "shape": "c"}.get(field, field)
    if risk and (field in _ON_INDEX or (knot and owner.on == "index")):
        read = knot or "distribution" in path
        spread = centre_and_spread((risk._engine.observed if read else risk._engine).hazard)[1]
        width = cast(RiskStructure, structure_of(risk)).curve_width
        if holder not in _LAWS and not knot:  # a narrow hazard does not make the curve steep
            spread = max(spread, _LEAST_UNIT * width)
        return min(filter(None, (spread, width)), default=1.0)
    if risk and field in _MONEY:
        typical = risk.exposure.mean_value
        return max(abs(value), _LEAST_UNIT * typical) if value else typical
    return max(abs(value), _LEAST_UNIT) if knot or field in _PURE else abs(value) or 1.0
