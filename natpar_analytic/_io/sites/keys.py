"""Which scenario key a column of a site table sets, and a scenario with such keys set."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._words import quoted

Keys = tuple[str, ...]

_OF_A_RISK = ("hazard", "vulnerability", "exposure", "terms", "index", "frequency", "events")
_FIRST_KEYS = (*_OF_A_RISK, "design", "designs", "objective")
_NEARLY = 0.75  # the likeness, by difflib, of a key to itself with a slip or two of typing


def keys_of(column: str, inputs: Mapping[str, Any], risk: str) -> Keys:
    """Where a column goes in the scenario with these resolved keys; nowhere, if it is for none."""
    first, *rest = (part.strip() for part in column.split("."))
    first = first.lower()
    if first == "rtol" and not rest:
        return ("risks", risk, first)
    if first not in _FIRST_KEYS or not any(rest):
        # A name that is nearly a key's must not pass for a column of remarks.
        start, *more = re.split(r"[._]", column.strip().lower(), maxsplit=1)
        near = get_close_matches(start, _FIRST_KEYS, 1, _NEARLY) if any(more) else []
        if near and ("." in column or find(inputs["risks"][risk], (start, *more)) is not None):
            raise InputError(f'is no scenario key. Did you mean "{near[0]}.{more[0]}"?')
        return ()
    path: Keys = ("risks", risk, first) if first in _OF_A_RISK else (first,)
    if first in ("design", "designs"):
        path, rest = _design(first, rest, list(inputs["designs"]))
    for key in rest:
        present = find(inputs, path)
        known = {name.lower(): name for name in present} if isinstance(present, Mapping) else {}
        path = (*path, known.get(key.lower(), key.lower()))
    return path


def find(inputs: Any, keys: Keys) -> Any:
    """The value at these keys, or None."""
    for key in keys:
        inputs = inputs.get(key) if isinstance(inputs, Mapping) else None
    return inputs


def changed(values: Mapping[str, Any], changes: Mapping[Keys, Any]) -> dict[str, Any]:
    """A scenario's tables with these keys set. A block that changes its kind keeps no other key."""
    merged = dict(values) if changes.get(("kind",)) in (None, values.get("kind")) else {}
    for first in dict.fromkeys(keys[0] for keys in changes):
        inner = {keys[1:]: value for keys, value in changes.items() if keys[0] == first}
        old = merged.get(first)
        new = inner[()] if () in inner else changed(old if isinstance(old, dict) else {}, inner)
        item = re.fullmatch(r"(\w+)\[(\d+)\]", first)
        if item and isinstance(whole := merged.get(item[1]), list) and int(item[2]) < len(whole):
            merged[item[1]] = [new if i == int(item[2]) else each for i, each in enumerate(whole)]
        else:
            merged[first] = new
    return merged


def _design(first: str, rest: list[str], names: list[str]) -> tuple[Keys, list[str]]:
    """The design that is meant, and the keys within it. A name may have dots of its own."""
    if first == "design" and len(names) == 1:
        return ("designs", names[0]), rest
    for fold in (str, str.lower):
        for end in range(len(rest) - 1, 0, -1):
            found = [name for name in names if fold(name) == fold(".".join(rest[:end]))]
            if len(found) == 1:
                return ("designs", found[0]), rest[end:]
    listed = quoted(names) or "there are none"
    raise InputError(f'must name one of the designs, as in "designs.NAME.trigger": {listed}')
