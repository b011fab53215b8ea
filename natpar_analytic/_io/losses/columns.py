"""What a column's name says about the rows of a table, and which rows a column tells apart.

Many tables have a column of losses, and only their other columns show whether the rows can be
added. The patterns here know those columns by name, and the functions compare how they group the
rows.
"""

import re
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.cells import as_text
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._words import fold, listed

Codes = NDArray[np.int64]

# If this share of all pairs of a group and a label have a row, the table is a grid of the two.
_GRID = 0.75

# Each pattern is matched against the whole of a name's `key`.
RETURN_PERIOD = re.compile(
    r".*(returnperiod|returntime|returninterval|recurrence).*|(rp|rtp|ari|mrp)(y(ea)?rs?)?"
)
# The place of a row in a distribution.
CURVE = re.compile(
    rf"{RETURN_PERIOD.pattern}|.*(exceed[ae]nce|quantile|percentile).*|[ao]?ep(prob(ability)?)?"
    r"|cdf|cum(ulative)?prob(ability)?|confidence(level)?"
)
PROBABILITY = re.compile(r"(annual|event|occurrence)?(prob|probability|chance|likelihood)")
RATE = re.compile(r"(annual|event|occurrence)?(rate|freq|frequency)|lambda")
SAMPLE = re.compile(r"sidx|sample(id|no|index)?")
# Rows that differ in one of these are different accounts of the same losses, and never add up.
VERSION = re.compile(
    r"(financial|loss)?persp(ective)?(code|id)?|sampletype|stat(istic)?|ep(type|calc|method)"
    r"|lossmethod|group(method|setid)"
)
# These may part versions too, but may as well name things that do add up, such as perils.
MAYBE_VERSION = re.compile(
    r"((loss|result|curve)?type|measure|metric|variable|basis|view|version|scenario|model|run"
    r"|analysis|currency|trial|sim(ulation)?|iteration|reali[sz]ation|member)(id|no|name)?"
)
TYPE = re.compile(r"(loss)?type")
EVENT = re.compile(r"event(id|no|num|number)?")
# These tell two occurrences of one event apart.
WHEN = re.compile(
    r"(occ|event|loss)?(date|month|day|hour|minute|time)(id|ofyear)?|seq(uence)?(id|no)?"
    r"|occ(urrence)?(id|no)"
)


def key(name: str) -> str:
    """A name without its case, spaces and joining marks."""
    return re.sub(r"[\s_.-]", "", fold(name))


def named(header: Iterable[str], *patterns: re.Pattern[str]) -> list[str]:
    """The columns whose names fit any of the patterns, with or without a unit in brackets."""
    bare = {name: re.sub(r"[(\[].*|%", "", key(name)) for name in header}
    return [name for name in bare if any(pattern.fullmatch(bare[name]) for pattern in patterns)]


class Labels(NamedTuple):
    """A column as its different `values`, and for each row the position of its own among them."""

    codes: Codes
    values: list[Any]

    def __str__(self) -> str:
        return listed(self.values)

    def among(self, kept: NDArray[np.bool_]) -> "Labels":
        """The labels of some of the rows."""
        used, codes = np.unique(self.codes[kept], return_inverse=True)
        return Labels(codes, list(map(self.values.__getitem__, used)))

    def numbers(self) -> Floats | None:
        """Each row's label as a number, with either decimal mark, or None if any is not one."""
        try:
            values = np.char.replace(np.array(self.values, dtype=str), ",", ".").astype(float)
        except ValueError:
            return None
        return values[self.codes] if np.isfinite(values).all() else None


def labels(table: Table, column: str) -> Labels:
    """A column of any type as labels."""
    parts = list(table.parts(column))
    if all(isinstance(part, np.ndarray) for part in parts):
        values, codes = np.unique(np.concatenate(parts), return_inverse=True)
        return Labels(codes, values.tolist())
    return _of_text(list(chain.from_iterable(map(as_text, parts))))


def held_labels(column: Any) -> Labels:
    """A column of text in memory as labels, which is far faster than spelling it cell by cell."""
    import pandas as pd

    codes, found = pd.factorize(pd.Series(column))
    values = found.tolist()
    # A missing cell has the code -1, and so takes the blank at the end.
    cells = [*map(str.strip, map(str, values)), *[""] * int(codes.min() < 0)]
    if cells == values:
        return Labels(codes, cells)
    spelt = _of_text(cells)
    return Labels(spelt.codes[codes], spelt.values)


def _of_text(cells: list[str]) -> Labels:
    places = dict(zip(dict.fromkeys(cells), range(len(cells)), strict=False))
    return Labels(np.fromiter(map(places.__getitem__, cells), np.int64, len(cells)), list(places))


def first_cell(table: Table, column: str) -> Any:
    """The top of a column, which is text unless the column is stored as numbers."""
    return next(table.parts(column))[0]


def whole_numbers(table: Table, column: str) -> Codes | None:
    """A column that is stored or was parsed as whole numbers, or None for any other."""
    parts = []
    for part in table.parts(column):
        if isinstance(part, list) or (values := np.asarray(part)).dtype.kind != "i":
            return None
        parts.append(values)
    return np.concatenate(parts, dtype=np.int64)


def fingerprints(table: Table, column: str) -> Codes:
    """A number for each cell, which equal cells share. It is far cheaper than `labels`."""
    if (numbers := whole_numbers(table, column)) is not None:
        return numbers
    texts = map(as_text, table.parts(column))
    return np.concatenate([np.fromiter(map(hash, cells), np.int64, len(cells)) for cells in texts])


def any_repeat(numbers: NDArray[Any]) -> bool:
    """Whether some number comes twice. The array is sorted in place, to save memory."""
    numbers.sort()
    return bool(np.any(numbers[1:] == numbers[:-1]))


def groups(first: Codes, *others: Codes) -> Codes:
    """For each row a number from 0, which it shares with the rows that agree in every array."""
    found = np.unique(first, return_inverse=True)[1]
    for codes in others:
        found = np.unique(found * (int(codes.max()) + 1) + codes, return_inverse=True)[1]
    return found


def crossing(same: Codes, found: Labels) -> tuple[bool, bool]:
    """Whether the rows of some group differ in their label, and whether groups have all labels.

    `same` numbers the group of each row, such as its year and event, and has the shape (rows,). If
    nearly every group has every label, the column lists each group over again, as gross and net do.
    """
    pairs = count(groups(same, found.codes))
    crossed = pairs > count(same)
    return crossed, crossed and pairs >= _GRID * count(same) * len(found.values)


def count(codes: Codes) -> int:
    """The number of groups."""
    return int(codes.max()) + 1
