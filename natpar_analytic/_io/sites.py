"""A table of sites: each row names a site, and changes some keys of a scenario."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from natpar_analytic._analysis.seasons.codes import is_code
from natpar_analytic._errors import InputError
from natpar_analytic._io.entry import has_control_characters
from natpar_analytic._io.table import DecimalMark, Table
from natpar_analytic._io.table.numbers import parse
from natpar_analytic._io.text import suggestion

SITE = "site"

Keys = tuple[str, ...]

_OF_A_RISK = ("hazard", "vulnerability", "exposure", "terms", "index", "frequency", "events")
_FIRST_KEYS = (*_OF_A_RISK, "design", "designs", "objective")
_WORDS = {"true": True, "false": False, "inf": math.inf}


class Site(NamedTuple):
    """A row. With a `fault`, its values are not to be used."""

    row: int  # from 1, under the header
    name: str
    values: tuple[Any, ...]
    fault: str = ""


@dataclass(frozen=True)
class Sites:
    """The rows of a site table, and for each of their values its column and its scenario key."""

    columns: Sequence[str]
    keys: Sequence[Keys]
    notes: Sequence[str]
    _names: Sequence[str]
    _values: Sequence[Any]
    _faults: Mapping[int, str]

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[Site]:
        for i, name in enumerate(self._names):
            values = tuple(_plain(column[i]) for column in self._values)
            yield Site(i + 1, name, values, self._faults.get(i, ""))

    def digest(self) -> str:
        """Changes with what the table says, and not with how it was saved."""
        digest = hashlib.sha256(repr(list(self.keys)).encode())
        for site in self:
            digest.update(repr((site.name, () if site.fault else site.values)).encode())
        return digest.hexdigest()


def read_sites(
    table: Table, inputs: Mapping[str, Any], risk: str, decimal: DecimalMark | None
) -> Sites:
    """Read the sites of a `risk` of the scenario whose resolved keys are `inputs`."""
    known = {name: _keys(table, name, inputs, risk) for name in table.names if name.strip()}
    used = {name: keys for name, keys in known.items() if keys}
    if not used:
        raise InputError(
            f'{table.source}: no column is named for a scenario key, such as "hazard.mean" or '
            '"exposure.cv", so every site would be the same'
        )
    for name, keys in used.items():
        for other, longer in used.items():
            if name != other and longer[: len(keys)] == keys:
                raise InputError(f'{table.source}: "{name}" and "{other}" set the same key')
    notes = list(table.notes)
    if unused := [f'"{n}"' for n in known if n not in used and n.strip().lower() != SITE]:
        notes.append(f"Columns that are not used: {', '.join(unused)}.")

    names, faults = table.texts(SITE, exact=True), {}
    first: dict[str, int] = {}
    for i, name in enumerate(names):
        if not name.strip() or has_control_characters(name):
            faults[i] = "the site must have a name, which is one line of text"
        elif first.setdefault(name, i) != i:
            faults[i] = f"row {first[name] + 1} has this site's name already"
    values = [_column(table, n, _find(inputs, keys), decimal, faults) for n, keys in used.items()]
    return Sites(list(used), list(used.values()), notes, names, values, faults)


def changed(values: Mapping[str, Any], changes: Mapping[Keys, Any]) -> dict[str, Any]:
    """A scenario's tables with these keys set. A block that changes its kind keeps no other key."""
    merged = dict(values)
    if changes.get(("kind",), values.get("kind")) != values.get("kind"):
        merged = {}
    for first in dict.fromkeys(keys[0] for keys in changes):
        inner = {keys[1:]: value for keys, value in changes.items() if keys[0] == first}
        old = merged.get(first)
        merged[first] = (
            inner[()] if () in inner else changed(old if isinstance(old, dict) else {}, inner)
        )
    return merged


def _keys(table: Table, column: str, inputs: Mapping[str, Any], risk: str) -> Keys:
    """Where in the scenario a column goes; nowhere, if its name has no dot."""
    first, *rest = (part.strip() for part in column.lower().split("."))
    if not rest or not rest[-1]:
        return ("risks", risk, first) if first == "rtol" else ()
    if first in _OF_A_RISK:
        return ("risks", risk, first, *rest)
    if first == "objective":
        return (first, *rest)
    designs = {name.lower(): name for name in inputs["designs"]}
    named = next(iter(designs)) if first == "design" and len(designs) == 1 else ".".join(rest[:-1])
    if first in ("design", "designs") and named in designs:
        return ("designs", designs[named], rest[-1])
    if first in ("design", "designs"):
        remedy = (
            f'name one of the designs, as in "designs.NAME.{rest[-1]}": {list(designs.values())}'
        )
    else:
        remedy = f"a key starts with {', '.join(_FIRST_KEYS)}.{suggestion(first, _FIRST_KEYS)}"
    raise InputError(f'{table.source}: the column "{column}" is no scenario key; {remedy}')


def _find(inputs: Any, keys: Keys) -> Any:
    for key in keys:
        inputs = inputs.get(key) if isinstance(inputs, Mapping) else None
    return inputs


def _column(
    table: Table, name: str, present: Any, decimal: DecimalMark | None, faults: dict[int, str]
) -> Any:
    """A column as values of the kind that is `present` in the scenario. Bad cells are faults."""
    cells = table.texts(name, exact=isinstance(present, str))
    marks: tuple[DecimalMark, ...] = (decimal,) if decimal else (".", ",")
    numeric = max(([len(parse([cell], mark)) > 0 for cell in cells] for mark in marks), key=sum)
    is_text = isinstance(present, str) or (present is None and not any(numeric))
    values = np.array(cells, dtype=object)
    if any(numeric) and not is_text:
        numbers = table.select(numeric).arrays({name: name}, decimal=decimal)[name]
        # Through its shortest spelling, a single-precision 0.6 stays 0.6.
        values[numeric] = numbers.astype(str).astype(float).tolist()
    for i, (cell, value) in enumerate(zip(cells, values, strict=True)):
        problem = ""
        if not cell.strip():
            problem = "is blank"
        elif cell.lower() in _WORDS and not isinstance(present, str):
            values[i] = _WORDS[cell.lower()]
        elif not (is_text or numeric[i]):
            problem = "is not a number" + " with the column's decimal mark" * any(
                len(parse([cell], mark)) for mark in (".", ",")
            )
        elif not is_text and value < 0 and is_code(value):
            problem = "is a common code for a missing value"
        if problem:
            faults.setdefault(i, f'column "{name}"' + f': "{cell}"' * bool(cell) + f" {problem}")
    return values


def _plain(value: Any) -> Any:
    """A whole number as TOML would give it, since some keys take nothing else."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if whole else value
