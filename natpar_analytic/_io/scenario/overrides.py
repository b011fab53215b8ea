"""A scenario's tables with some keys set anew, as by a site of a batch or by a risk for a design.

A key may go on into a list, counted from 0: ``triggers[1]``, ``legs[0]``, ``fractions[0][1]``.
"""

import re
from collections.abc import Mapping
from typing import Any

Keys = tuple[str, ...]


def changed(values: Mapping[str, Any], changes: Mapping[Keys, Any]) -> dict[str, Any]:
    """The tables with these keys set. A block that changes its kind keeps no other key.

    A place that no list has is left as a key of its own, for the reader to refuse.

    >>> changed({"legs": [{"exit": 1}, {"exit": 2}]}, {("legs[1]", "strike"): 5})
    {'legs': [{'exit': 1}, {'exit': 2, 'strike': 5}]}
    """
    merged = dict(values) if changes.get(("kind",)) in (None, values.get("kind")) else {}
    for first in dict.fromkeys(keys[0] for keys in changes):
        inner = {keys[1:]: value for keys, value in changes.items() if keys[0] == first}
        name, places = _place(merged, first)
        merged[name] = _set(merged.get(name), places, inner)
    return merged


def found_at(values: Any, keys: Keys) -> Any:
    """The value at these keys, or None."""
    for key in keys:
        if not isinstance(values, Mapping):
            return None
        name, places = _place(values, key)
        values = values.get(name)
        for place in places:
            values = values[place]
    return values


def _place(values: Mapping[str, Any], key: str) -> tuple[str, list[int]]:
    """The name of a list and the places within it that a key stands for, or else the key alone."""
    if not (item := re.fullmatch(r"(\w+)((?:\[\d{1,9}\])+)", key)):
        return key, []
    places, within = list(map(int, re.findall(r"\d+", item[2]))), values.get(item[1])
    for place in places:
        if not (isinstance(within, list | tuple) and place < len(within)):
            return key, []
        within = within[place]
    return item[1], places


def _set(old: Any, places: list[int], changes: Mapping[Keys, Any]) -> Any:
    """A value with the changes made at these places within it."""
    if places:
        first, *rest = places
        return [_set(each, rest, changes) if i == first else each for i, each in enumerate(old)]
    return changes[()] if () in changes else changed(old if isinstance(old, dict) else {}, changes)
