"""Every continuous parameter of a subject by name, and the subject with some of them changed.

A subject is a tree of frozen blocks, and each finite float in it is a parameter. Its *path* is the
fields and keys that lead to it: ("contracts", "north", "risk", "exposure", "cv"). Its *name* leaves
out the fields that only hold members: ``north.exposure.cv``.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import combinations
from typing import Any, NamedTuple, cast

from natpar_analytic._aggregation.member import INDEMNITY, PAYOUT
from natpar_analytic._contracts.risk import Risk, RiskStructure
from natpar_analytic._contracts.subject import PartPath, Structure, Subject, structure_of
from natpar_analytic._contracts.views import Book
from natpar_analytic._errors import InputError
from natpar_analytic._model.combined import MultiTrigger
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

# Fields that hold terms on the year, with the total that each applies to.
_ANNUAL = {"indemnity_terms": INDEMNITY, "payout_terms": PAYOUT}

# Fields that have no units, so that a value close to zero does not call for tiny steps.
_PURE = ("cv", "rho", "loadings", "fractions", "damage", "sd", "weight", "a", "c", "skew")

# Lists in which a level may be given twice, for a jump.
_MAY_JUMP = ("knots", "index")

# The unit of a correlation between indices, which is often zero.
_CORRELATION_UNIT = 0.5

# No unit is less than this share of the natural scale, lest round-off swamp a difference.
_LEAST_UNIT = 0.05

# An error lists all the names up to the first number, and else the second number of the closest.
_MOST_LISTED, _CLOSEST = 24, 8

# The blocks that lead to a parameter. The last has it as a field, alone or in a list.
Owners = tuple[Any, ...]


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
    return dict(_walk(subject, None, "", (), None, ()))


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
    if field == "correlation":  # the pairs that are left out go on following their rhos
        return {**(block or {}), **{pair: each[()] for pair, each in inner.items()}}
    parts = _parts(block, field)
    new = {key: edited(parts[key], each, _field(block, key)) for key, each in inner.items()}
    if isinstance(block, Mapping):
        return {**block, **new}
    if isinstance(block, tuple):
        return tuple(new.get(_first_of_jump(block, field, i), x) for i, x in enumerate(block))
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
    block: Any, field: str | None, name: str, path: PartPath, risk: Risk | None, owners: Owners
) -> Iterator[tuple[str, Parameter]]:
    """The parameters within a block, which has this name and path, and belongs to this risk."""
    if isinstance(block, float):
        if math.isfinite(block):
            yield name, Parameter(path, block, _unit(block, path, risk, owners))
        return
    parts = _parts(block, field)
    risk = next((each for each in (block, *parts.values()) if isinstance(each, Risk)), risk)
    if risk and field == "correlation":
        for pair, value in _correlations(risk).items():
            yield ".".join([name, *pair]), Parameter((*path, pair), value, _CORRELATION_UNIT)
        return
    listed = isinstance(block, tuple) or field == "loadings"
    for key, part in parts.items():
        inner = _field(block, key)
        if listed and _first_of_jump(block, field, key) != key:
            continue
        if listed:
            label = f"{name}[{key}]"
        elif inner == "distribution" or (inner and _holds_members(part)):
            label = name
        else:
            label = f"{name}.{key}" if name else str(key)
        held_by = owners if listed else (*owners, block)
        yield from _walk(part, inner, label, (*path, key), risk, held_by)


def _correlations(risk: Risk) -> dict[tuple[str, str], float]:
    """That of each pair of named indices. One that was left out is the product of their rhos."""
    given = dict(risk.correlation or {})
    proxies = risk.index if isinstance(risk.index, Mapping) else {}
    return given | {
        (a, b): proxies[a].rho * proxies[b].rho
        for a, b in combinations(proxies, 2)
        if (a, b) not in given and (b, a) not in given
    }


def _first_of_jump(entries: Any, field: str | None, i: Any) -> Any:
    """The place of an entry in a list, or for a level that is given twice, that of the first.

    The two are one parameter: the place of the jump. Moved apart, they would make a slope of it.
    """
    if field in _MAY_JUMP and i and isinstance(entries[i], float) and entries[i] == entries[i - 1]:
        return i - 1
    return i


def _holds_members(part: Any) -> bool:
    """Whether a part is a subject or a dict of them. Names pass over such a field."""
    entries = part.values() if isinstance(part, Mapping) else [part]
    return any(isinstance(each, Subject) for each in entries)


def _typical_total(book: Book, field: str) -> float:
    """The size of a total S in the years that have one: E[S²] / E[S], or failing that E[S]."""
    mean, variance = (float(book._engine.moment(_ANNUAL[field], k).value) for k in (1, 2))
    sizes = (mean + variance / mean, mean) if mean else ()
    return next(filter(math.isfinite, sizes), 1.0)


def _unit(value: float, path: PartPath, risk: Risk | None, owners: Owners) -> float:
    """The `Parameter.unit` of a value.

    A level of the index has no natural zero, so it takes the spread of the hazard or the width of
    the curve, whichever is less. A named index has units of its own, and takes its own spread.
    Anything else takes its own size, with a floor if it may be zero.
    """
    owner, (holder, key) = owners[-1], ("", *path)[-2:]
    field = next(step for step in reversed(path) if isinstance(step, str))
    field = holder if holder == "loadings" else field
    knot = isinstance(owner, Design) and field in owner.knot_fields
    on = None  # what the value is a level of, if that is not the site's own hazard
    if knot:
        on = owner.knot_readings()[field if field == key else f"{field}[{key}]"]
    elif holder == "distribution":
        on = path[-3]
    elif holder == "index" and isinstance(owner, Mapping):  # the shift of a table's column
        on, field = key, holder
    is_named = risk is not None and on in risk._engine.names
    if risk and (holder == "hazard" or (is_named and holder == "distribution")):
        if field == "meanlog":  # this and the next are a scenario file's own keys
            return hazard_parameters(owner)["sdlog"]
        field = {"mean": "loc", "location": "loc", "sd": "scale", "shape": "c"}.get(field, field)
    if risk and (field in _ON_INDEX or (knot and on != "damage")):
        read = risk._engine.reading(on).observed if on else risk._engine
        spread = centre_and_spread(read.hazard)[1]
        width = 0.0 if is_named else cast(RiskStructure, structure_of(risk)).curve_width
        if holder not in _LAWS and not knot:  # a narrow hazard does not make the curve steep
            spread = max(spread, _LEAST_UNIT * width)
        return min(filter(None, (spread, width)), default=1.0)
    if holder in _ANNUAL and field in ("attachment", "deductible"):
        typical = _typical_total(owners[-2], holder)
        return max(value, _LEAST_UNIT * typical) if value else typical
    if risk and field in _MONEY:
        typical = risk.exposure.mean_value
        if isinstance(owners[-2], MultiTrigger):  # its terms are on what the legs pay
            typical = max(leg.scale or 0.0 for leg in owners[-2].simple_parts().values()) or typical
        return max(abs(value), _LEAST_UNIT * typical) if value else typical
    return max(abs(value), _LEAST_UNIT) if knot or field in _PURE else abs(value) or 1.0
