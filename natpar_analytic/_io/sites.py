"""A table of sites: each row names a site, and changes some keys of a scenario.

A column is named for the key that it sets, as "hazard.mean" is. A bad cell fails its own site and
no other, so cells are read one by one. A row that looks like a spreadsheet's totals is computed
too, with a warning. A table may be very long, so its columns are `Packed`, and never lists.
"""

import hashlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.annual import ANNUAL_KEYS
from natpar_analytic._io.scenario.entry import has_control_characters
from natpar_analytic._io.scenario.overrides import Keys, found_at
from natpar_analytic._io.tables import DecimalMark, Table
from natpar_analytic._io.tables.numbers import MARKS, check_mark, either_mark, has_other_mark, parse
from natpar_analytic._io.tables.packed import Packed
from natpar_analytic._model.codes import is_code, sort_codes
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._words import SUMMARY_IN_NAME, quoted, unused_note

SITE = "site"

_ON_THE_INDEX = frozenset(["hazard", "index", "vulnerability"])
_WORDS = {"true": True, "false": False, "inf": math.inf}

# 100, 200 and 300 are three honest sites, so a sum must be of this many numbers in all.
_FEWEST_TERMS = 3
# A spreadsheet saves a sum as it shows it, which may be to six digits.
_RTOL = 5e-6

_ADVICE = "It is computed as one more site; if it is none, delete the row."

_Faults = dict[int, str]  # what is wrong with each bad row, counted from 0

_OF_A_RISK = ("hazard", "vulnerability", "exposure", "terms", "index", "frequency", "events")
_FIRST_KEYS = (*_OF_A_RISK, "design", "designs", "objective")
# These count only if the scenario has them, since a table may well have remarks on its buyers.
_IF_PRESENT = ("seasons", "correlation", "buyer")
_NEARLY = 0.75  # the likeness, by difflib, of a key to itself with a slip or two of typing


class Site(NamedTuple):
    """A row. With a `fault`, its values are not to be used."""

    row: int  # from 1, under the header
    name: str
    values: tuple[Any, ...]
    fault: str = ""


@dataclass(frozen=True)
class Sites:
    """The rows of a site table, and for each of their values its column and its scenario key.

    `totals` has a warning for each row that looks like a total of the others.
    """

    columns: Sequence[str]
    keys: Sequence[Keys]
    notes: Sequence[str]
    totals: Mapping[int, str]
    _names: Packed[str]
    _values: Sequence[Packed[Any]]
    _faults: _Faults

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[Site]:
        for i, (name, *values) in enumerate(zip(self._names, *self._values, strict=True)):
            yield Site(i + 1, name, tuple(map(_plain, values)), self._faults.get(i, ""))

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
    check_mark(decimal)
    known = {name: _keys_of(table, name, inputs, risk) for name in table.names if name.strip()}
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
    unused = [name for name in known if name not in used and name.strip().lower() != SITE]
    notes = [*table.notes, *unused_note(unused)]

    names = _cells(table, SITE, exact=True)
    faults = _faults_of(names)
    values = [Packed(_column(table, n, keys, inputs, decimal, faults)) for n, keys in used.items()]
    numbers = (
        np.fromiter((v if isinstance(v, float) else math.nan for v in each), float, len(each))
        for each in values
    )
    totals = _total_rows(names, numbers)
    return Sites(list(used), list(used.values()), notes, totals, names, values, faults)


def _cells(table: Table, column: str, *, exact: bool) -> Packed[str]:
    return Packed(chain.from_iterable(table.text_blocks(column, exact=exact)))


def _faults_of(names: Packed[str]) -> _Faults:
    """The rows whose name is none, or is taken."""
    # A name can only repeat if its hash does, and only such names need be held.
    hashes = np.sort(np.fromiter(map(hash, names), np.int64, len(names)))
    repeated = set(hashes[1:][hashes[1:] == hashes[:-1]].tolist())
    faults: _Faults = {}
    first: dict[str, int] = {}
    for i, name in enumerate(names):
        if name.strip() in ("", "nan") or has_control_characters(name):
            faults[i] = "the site must have a name, which is one line of text"
        elif hash(name) in repeated and first.setdefault(name, i) != i:
            faults[i] = f"row {first[name] + 1} has this site's name already"
    return faults


def _column(
    table: Table, name: str, keys: Keys, inputs: Any, decimal: DecimalMark | None, faults: _Faults
) -> Iterator[Any]:
    """A column as values of the kind that the scenario has at its keys. Bad cells are `faults`."""
    present = found_at(inputs, keys)
    is_text = isinstance(present, str) or keys[-2] == "where"
    cells = _cells(table, name, exact=is_text)
    numbers = np.full(len(cells), math.nan) if is_text else _numbers(table, name, cells, decimal)
    is_text |= present is None and bool(np.isnan(numbers).all())
    # 999 may well be an amount of money, and a pressure among others like it.
    far, _ = sort_codes(numbers) if _ON_THE_INDEX.intersection(keys[2:3]) else ([], [])
    varies = any(one != other for one, other in pairwise(cells))
    for i, (cell, number) in enumerate(zip(cells, map(float, numbers), strict=True)):
        value: Any = cell if is_text else number
        problem = ""
        if not cell.strip():
            problem = "is blank"
        elif cell.lower() in _WORDS and not isinstance(present, str):
            value = _WORDS[cell.lower()]
        elif isinstance(present, bool):
            problem = "is neither true nor false"
        elif math.isnan(number) and not is_text:
            problem = "is not a number" + " with the column's decimal mark" * has_other_mark(cell)
        elif is_code(number) and (number < 0 or (number in far and varies)):
            problem = "is a common code for a missing value"
        if problem:
            faults.setdefault(i, f'column "{name}"' + f': "{cell}"' * bool(cell) + f" {problem}")
        yield value


def _numbers(table: Table, name: str, cells: Packed[str], decimal: DecimalMark | None) -> Floats:
    """The cells as numbers, or nan. No one cell's spelling may change the value of another."""

    def under(mark: DecimalMark) -> Floats:
        numbers = (next(iter(parse([cell], mark)), math.nan) for cell in cells)
        return np.fromiter(numbers, float, len(cells))

    if decimal or (table.usual_point and not any("," in cell for cell in cells)):
        return under(decimal or ".")
    point, comma = map(under, MARKS)
    points, commas = (
        (np.isnan(a) & ~np.isnan(b)).sum() for a, b in ((comma, point), (point, comma))
    )
    either = np.flatnonzero((point != comma) & ~np.isnan(point + comma))
    if len(either) and (min(points, commas) or max(points, commas) < 1 + table.usual_point):
        first = either[0]
        raise table.refuse(name, first, either_mark(point[first], comma[first]))
    return comma if commas > points else point


def _plain(value: Any) -> Any:
    """A whole number as TOML would give it, since some keys take nothing else."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if whole else value


def _total_rows(names: Packed[str], columns: Iterable[Floats]) -> dict[int, str]:
    """A warning for each suspect row, counted from 1. `columns` have nan where no number stands."""
    named = np.fromiter((bool(SUMMARY_IN_NAME.search(_words(name))) for name in names), bool)
    if len(names) > 1 and named.all():  # then each site is a region's total, and is meant
        named[:] = False
    found = dict.fromkeys(np.flatnonzero(named), "Its name is that of a total or an average")
    found |= dict.fromkeys(_sums(columns, ~named), "Its numbers are the sums of the other rows'")
    return {int(i) + 1: f"{found[i]}, so it may be no site. {_ADVICE}" for i in sorted(found)}


def _words(name: str) -> str:
    return re.sub(r"[\s_.*=-]+", " ", name).strip().casefold()


def _sums(columns: Iterable[Floats], counted: np.ndarray) -> list[np.intp]:
    """The rows that hold a column's sum, and elsewhere nothing that an average could not be."""
    terms, fits = np.zeros(len(counted), dtype=int), counted.copy()
    for column in columns:
        present = counted & np.isfinite(column)
        values = column[present]
        if len(values) < _FEWEST_TERMS:
            continue
        # The sum of the others is half of the whole. Among both signs, that happens by chance.
        with np.errstate(over="ignore"):
            is_sum = np.isclose(values, values.sum() / 2, rtol=_RTOL, atol=0)
        is_sum &= (values != 0) & (values.min() >= 0 or values.max() <= 0)
        terms[present] += is_sum * (np.count_nonzero(values) - 1)
        least, greatest = np.sort(values)[[1, -2]]  # of the others, for the row at either end
        fits[present] &= is_sum | ((least <= values) & (values <= greatest))
    return list(np.flatnonzero(fits & (terms >= _FEWEST_TERMS)))


def _keys_of(table: Table, column: str, inputs: Mapping[str, Any], risk: str) -> Keys:
    """Where a column goes in the scenario with these resolved keys; nowhere, if it is for none."""
    where = f'{table.source}: the column "{column}"'
    first, *rest = (part.strip() for part in column.split("."))
    first = first.lower()
    if first == "rtol" and not rest:
        return ("risks", risk, first)
    own = [*_OF_A_RISK, *(k for k in _IF_PRESENT if k in inputs["risks"][risk] or k in inputs)]
    own += ANNUAL_KEYS if any(rest) else ()
    first_keys = [*_FIRST_KEYS, *own]
    if first not in first_keys or not any(rest):
        # A name that is nearly a key's must not pass for a column of remarks.
        start, *more = re.split(r"[._]", column.strip().lower(), maxsplit=1)
        near = get_close_matches(start, first_keys, 1, _NEARLY) if any(more) else []
        if near and ("." in column or found_at(inputs["risks"][risk], (start, *more)) is not None):
            raise InputError(f'{where} is no scenario key. Did you mean "{near[0]}.{more[0]}"?')
        return ()
    path: Keys = ("risks", risk, first) if first in own else (first,)
    if first in ("design", "designs"):
        path, rest = _design(where, first, rest, list(inputs["designs"]))
    for key in rest:
        present = found_at(inputs, path)
        known = {name.lower(): name for name in present} if isinstance(present, Mapping) else {}
        if first == "correlation":  # its keys are the names of the indices
            known = {name.lower(): name for name in inputs["risks"][risk]["index"]}
        path = (*path, known.get(key.lower(), key.lower()))
    return path


def _design(where: str, first: str, rest: list[str], names: list[str]) -> tuple[Keys, list[str]]:
    """The design that is meant, and the keys within it. A name may have dots of its own."""
    if first == "design" and len(names) == 1:
        return ("designs", names[0]), rest
    for fold in (str, str.lower):
        for end in range(len(rest) - 1, 0, -1):
            found = [name for name in names if fold(name) == fold(".".join(rest[:end]))]
            if len(found) == 1:
                return ("designs", found[0]), rest[end:]
    problem = 'must name one of the designs, as in "designs.NAME.trigger"'
    raise InputError(f"{where} {problem}: {quoted(names) or 'there are none'}")
