"""Rows of a user's table that look like summaries of the data, and not like data."""

import re
from collections.abc import Iterator, Sequence

_SUMMARY_WORD = re.compile(
    r"((grand |sub)?totals?|sum|count|mean|average|avg|median|(min|max)(imum)?|variance"
    r"|(std?|standard)\.? ?dev(iation)?|std)[.:]?",
    re.IGNORECASE,
)
_DECIMAL = re.compile(r"[+-]?\d*[.,]\d+")


def footers(rows: Sequence[Sequence[str]], column: int) -> Iterator[tuple[int, str]]:
    """The position of each suspect row, and the cause. `column` holds the values.

    The rows are all as wide as the header. Empty ones are among them, since they part the table.
    """
    filled = [cells for cells in rows if any(cells)]
    first, label = filled[0], _label_column(filled, column)
    for position, cells in enumerate(rows):
        if not any(cells):
            continue
        for cell, usual in zip(cells, first, strict=True):
            if _SUMMARY_WORD.fullmatch(cell) and (cell != usual or len(filled) == 1):
                yield position, f'it is labelled "{cell}"'
        if label is not None and not _alike(cells[label], first[label]):
            own = f'its label is "{cells[label]}"' if cells[label] else "it has no label"
            yield position, f'{own}, while others have a number or a date such as "{first[label]}"'
        parted = cells is not first and not any(rows[position - 1])
        if parted and (column == 0 or not cells[0]):
            yield position, "it follows an empty line, and does not start with a label"


def _label_column(rows: Sequence[Sequence[str]], column: int) -> int | None:
    """The first column that tells the rows apart by a year, a date or a running number."""
    for position, cells in enumerate(zip(*rows, strict=True)):
        numbered = [cell for cell in cells if _has(r"\d", cell)]
        if position == column or not _has(r"\d", cells[0]):
            continue
        # Beyond the first column, numbers may be other measurements, which may have gaps.
        measured = any(map(_DECIMAL.fullmatch, numbered)) or 2 * len(numbered) < len(cells)
        constant = len(numbered) > 1 and len(set(numbered)) == 1
        if not constant and not (position and measured):
            return position
    return None


def _alike(label: str, usual: str) -> bool:
    """Whether a label has digits, and letters only if the usual label has them."""
    letter = r"(?!(?<=\d)[eE][+-]?\d)[^\W\d_]"  # the e of 1e-05 is none
    return _has(r"\d", label) and _has(letter, label) <= _has(letter, usual)


def _has(pattern: str, cell: str) -> bool:
    return re.search(pattern, cell) is not None
