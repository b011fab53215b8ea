"""Rows of a user's table that look like summaries of the data, and not like data.

A row of totals that was read as one more year would be the largest loss in the record. It is known
by a word such as "Total", by a label unlike those of the other rows, or by the empty line above it.
Labels are compared by their shape, which is the cell with each digit made 0.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from natpar_analytic._io.tables.cells import Parsed, Written, as_text
from natpar_analytic._words import SUMMARY_LABEL

_DIGIT = re.compile(r"\d")
_LETTER = re.compile(r"(?!(?<=[\d.,])[eE][+-]?\d)[^\W\d_]")  # the e of 1e-05 is none
_FLAGS = re.compile(r"^[A-Za-z]?,[A-Za-z]?,")  # as in the attributes of a GHCN reading: ",,7,0700"
_DECIMAL = re.compile(r"[+-]?\d*[.,]\d+")
_SPAN = re.compile(r"((?:1[6-9]|2[01])\d\d) ?(?:[-–—/]|to) ?((?:1[6-9]|2[01])?\d\d)")
_SPAN_SHAPE = re.compile(r"0000 ?(?:[-–—/]|to) ?00(?:00)?")
_ZEROS = str.maketrans("123456789", "0" * 9)
_LONGEST_FOOTER = 8  # rows; a longer run after an empty line is more data
_PARTED = "it follows an empty line, and does not start with a label"
_SAMPLE = 64  # cells that show whether a column repeats itself
_COMMON_SHAPES = 4  # to strike out more would be slower than to split the rest

Columns = Sequence[Written]


class FooterSearch:
    """A search for summary rows, block by block. The first block shows what data look like.

    `values` are the positions of columns that are known to hold values and not labels.
    """

    def __init__(self, first: Columns, parted: Sequence[int], values: Collection[int]) -> None:
        self._heads = _heads(first, labelled=0 not in values)
        self._usual = [cells[0] for cells in first]
        self._label = _label_column(first, values)
        self._named = {at for at, cells in enumerate(first) if _names_quantities(cells)}
        self._unlabelled = 0 in values
        self._double_spaced = list(parted[:3]) == [0, 1, 2]
        self._count = self._last_line = 0
        self._run: tuple[int, int] | None = None  # the index and line after the last empty line
        self._found: list[tuple[int, str]] = []

    def add(self, lines: Sequence[int], columns: Columns, parted: Sequence[int]) -> None:
        """Search the next block. The rows at `parted` follow an empty line."""
        self._last_line = lines[-1]
        if not self._count and self._heads:
            self._found.append((lines[0], "its label is unlike those of the rows under it"))
        if not self._found:
            self._found += [(lines[index], cause) for index, cause in self._suspects(columns)]
        for index in parted:
            if self._double_spaced or not self._count + index:
                continue
            self._end_run(self._count + index)
            if isinstance(labels := columns[0], list) and not labels[index]:
                self._found.append((lines[index], _PARTED))
            elif self._unlabelled:
                self._run = self._count + index, lines[index]
        self._count += len(lines)

    def first(self) -> tuple[int, str] | None:
        """The line of the first suspect row and the cause, once every block is searched."""
        self._end_run(self._count)
        for word in filter(SUMMARY_LABEL.fullmatch, self._usual if self._count == 1 else ()):
            self._found.append((self._last_line, f'it is labelled "{word}"'))
        return min(self._found, key=lambda found: found[0], default=None)

    def _end_run(self, end: int) -> None:
        """Close the run of rows after an empty line. A short one, with no labels, is a footer."""
        if self._run and end - self._run[0] <= _LONGEST_FOOTER:
            self._found.append((self._run[1], _PARTED))
        self._run = None

    def _suspects(self, columns: Columns) -> Iterator[tuple[int, str]]:
        """The index of each row in a block that its words or its label give away, and the cause."""
        odd_labels: Iterable[tuple[int, str]] = ()
        for position, (cells, usual) in enumerate(zip(columns, self._usual, strict=True)):
            if isinstance(cells, Parsed):  # numbers alone hide no word, span or blank
                continue
            shapes = _shapes(cells)
            words = set(filter(SUMMARY_LABEL.fullmatch, shapes)) - {usual}
            if words and position not in self._named:
                index = next(i for i, cell in enumerate(cells) if cell in words)
                yield index, f'it is labelled "{cells[index]}"'
            if position == self._label:
                odd_labels = _odd_labels(cells, shapes, usual)
        yield from odd_labels


def _odd_labels(cells: list[str], shapes: set[str], usual: str) -> Iterator[tuple[int, str]]:
    """The rows whose label is a span of years, or is unlike the `usual` one, with the causes."""
    if any(map(_SPAN_SHAPE.fullmatch, shapes)):
        for index in _spans(cells):
            yield index, f'its label "{cells[index]}" spans several years, unlike the others'
    if odd := {shape for shape in shapes if not _alike(shape, usual)}:
        index = next(i for i, cell in enumerate(cells) if cell.translate(_ZEROS) in odd)
        own = f'its label is "{cells[index]}"' if cells[index] else "it has no label"
        yield index, f'{own}, while others have a number or a date such as "{usual}"'


def _spans(cells: Sequence[str]) -> list[int]:
    """The few rows that are labelled with a period such as 1990-2009, among single seasons."""
    found, shape = [], cells[len(cells) // 2].translate(_ZEROS)
    for index, cell in enumerate(cells):
        if not (span := _SPAN.fullmatch(cell)):
            continue
        first, last = map(int, span.groups())
        if len(span[2]) == 4:
            several = last - first > 1
        else:  # among labels of its own shape, 2001-12 may be a month
            several = (last - first) % 100 > 1 and cell.translate(_ZEROS) != shape
        if several:
            found.append(index)
    return found if len(found) <= _LONGEST_FOOTER and 2 * len(found) < len(cells) else []


def _names_quantities(cells: Written) -> bool:
    """Whether a column says what every row holds, as "min" and "max" do in a long table."""
    if isinstance(cells, Parsed):
        return False
    return all(map(SUMMARY_LABEL.fullmatch, cells)) and 2 * len(set(cells)) < len(cells)


def _heads(columns: Columns, *, labelled: bool) -> bool:
    """Whether the first row sums up the rest. The other checks take that row for data."""
    if len(labels := columns[0]) == 1:
        return False
    texts = (cells for cells in columns if isinstance(cells, list))
    if any(SUMMARY_LABEL.fullmatch(cells[0]) and cells[0] not in cells[1:] for cells in texts):
        return True
    odd = labelled and len(labels) > 3 and not _DIGIT.search(labels[0])
    return odd and all(_alike(shape, "0") for shape in _shapes(as_text(labels)[1:]))


def _shapes(cells: Sequence[str]) -> set[str]:
    """The different cells, if all digits are alike. A long column has only a few."""
    repeats = len(set(cells[:_SAMPLE])) < _SAMPLE
    text = "\0".join(set(cells) if repeats else cells).translate(_ZEROS)
    # No 1 is left, so that can mark each start, and all of one shape can be struck out at once.
    text, shapes = "1" + text.replace("\0", "\0" + "1") + "\0", set[str]()
    while text and len(shapes) < _COMMON_SHAPES:
        last = text[text.rindex("1") :]
        shapes.add(last[1:-1])
        text = text.replace(last, "")
    return shapes.union(text[1:-1].split("\0" + "1") if text else ())


def _label_column(columns: Columns, values: Collection[int]) -> int | None:
    """The first column that tells the rows apart by a year, a date or a running number."""
    for position, column in enumerate(columns):
        # Flags label nothing, and a row may have none.
        if position in values or not _DIGIT.search(column[0]) or _FLAGS.search(column[0]):
            continue
        cells = as_text(column)
        numbered = list(filter(_DIGIT.search, cells))
        # Beyond the first column, numbers may be other measurements, which may have gaps.
        measured = any(map(_DECIMAL.fullmatch, _shapes(cells))) or 2 * len(numbered) < len(cells)
        constant = len(numbered) > 1 and len(set(numbered)) == 1
        if not constant and not (position and measured):
            return position
    return None


def _alike(label: str, usual: str) -> bool:
    """Whether a label has digits, and letters only if the usual label has them."""
    unknown = label.startswith("=")  # a formula that has no result
    letters = _LETTER.search(label) and not _LETTER.search(usual)
    return unknown or bool(_DIGIT.search(label) and not letters)
