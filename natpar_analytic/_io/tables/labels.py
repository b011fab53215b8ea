"""Which cells of a column have the label that `where` asks for."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from itertools import pairwise

from natpar_analytic._io.tables.cells import Exact, fold

# Not 1E3, which is as likely a code; nor 7,000 or 7.000, which may be seven thousand.
_NUMBER = re.compile(r"[+-]?\d+([.,](?!\d{3}$)\d*)?", re.ASCII)
_PADDED_CODE = re.compile(r"0\d\d+")  # months, days and hours are padded to two digits only


def matching(cells: Collection[str], wanted: object) -> set[str]:
    """The cells that spell `wanted`, or that are the same number, as 07 is 7.

    Codes such as 7 and 007 can be different things. So text, and a number among padded codes,
    match by value only if no cell is spelt alike, and all that match are spelt in one way.
    """
    sought = fold(str(wanted))
    spelt = {cell for cell in cells if fold(cell) in (sought, f"{sought}.0")}
    if (value := _value(sought if isinstance(wanted, str) else Exact(sought))) is None:
        return spelt
    equal = {cell for cell in cells if _value(cell) == value}
    if _PADDED_CODE.fullmatch(sought):  # only a cell that is stored as a number loses its zeros
        equal = {cell for cell in equal if isinstance(cell, Exact)}
    if isinstance(wanted, str) or any(map(_PADDED_CODE.fullmatch, equal)):
        return spelt or (equal if len(equal) == 1 else set())
    return spelt | equal


def _value(cell: str) -> Decimal | None:
    stored = isinstance(cell, Exact) and re.fullmatch(r"-?[\d.]+([eE][+-]?\d+)?", cell)
    return Decimal(cell.replace(",", ".")) if stored or _NUMBER.fullmatch(cell) else None


def unmerged(cells: Sequence[str], found: Collection[str]) -> list[tuple[int, str]]:
    """The first row, if any, that may have a `found` label without saying so, and its problem.

    A merged cell that is saved as CSV, or read by pandas, leaves its label in its first row only.
    Blanks are taken as real if the column starts with one, if the label is written out in two
    rows running, or if it is a mark that stands here and there in an otherwise empty column.
    """
    distinct = set(cells)
    blanks = {cell for cell in distinct if not cell or (isinstance(cell, Exact) and cell == "nan")}
    if not blanks or cells[0] in blanks or not blanks.isdisjoint(found):
        return []
    after = {i: cell for i, (last, cell) in enumerate(pairwise(cells), 1) if last in found}
    is_mark = distinct == {*blanks, *found} and sum(cell in found for cell in cells) > 1
    if is_mark or any(cell in found for cell in after.values()):
        return []
    for index, cell in after.items():
        if cell in blanks:
            problem = (
                f'is blank under "{cells[index - 1]}", and its row is left out. If it is the rest '
                "of a merged cell, write the label in each of its rows."
            )
            return [(index, problem)]
    return []
