"""The quick way through a long text file: pandas parses each block of lines that is regular.

A block is regular if each line is one row with as many cells as the header, and any quotation
marks simply enclose cells. Any other block is left to the careful reader, which has the messages.
A column comes back as numbers only if every cell is a finite number, and otherwise as text, so
that each cell meets the same checks either way.
"""

import codecs
import csv
import io
import re
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from natpar_analytic._io.tables.cells import Parsed, Written

_NUMERAL = re.compile(r"\s*[+-]?[\d.,]+([eE][+-]?\d+)?\s*")
_SAMPLE_ROWS = 50  # enough to show whether a column repeats a few words
_QUOTE, _RETURN, _LINE_END = b'"\r\n'


def parse_block(data: bytes, delimiter: str, width: int) -> list[Written] | None:
    """The columns of some whole lines of UTF-8, or None if these are not regular."""
    codes = np.frombuffer(data, np.uint8)
    count = np.count_nonzero(codes == _LINE_END)
    partings = codes == ord(delimiter)
    if _QUOTE in data:
        if (quoted := _quoted(codes, partings)) is None:
            return None
        partings &= ~quoted
    # pandas refuses a row that is wider than the first, so with this total none is narrower.
    if np.count_nonzero(partings) != count * (width - 1):
        return None
    if data.startswith(codecs.BOM_UTF8):  # pandas would drop it from the first cell
        return None
    mark = "," if delimiter != "," and b"," in data and b"." not in data else "."
    try:
        worded = _worded(data, delimiter)
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=delimiter,
            decimal=mark,
            dtype=worded or None,
            header=None,
            na_filter=False,
            skip_blank_lines=False,
            low_memory=False,
            **_exact(),
        )
    except (ValueError, OverflowError, csv.Error):
        return None
    if frame.shape != (count, width):  # as when a carriage return alone ends a line
        return None
    columns: list[Written] = []
    for position in range(width):
        cells, text = frame[position], partial(_text, data, delimiter, width, position)
        # pandas may have made numbers or truth values of the words, as of "inf" and "True".
        if cells.dtype == "category" and cells.cat.categories.inferred_type == "string":
            words = np.array([word.strip() for word in cells.cat.categories], object)
            columns.append(words[cells.cat.codes.to_numpy()].tolist())
        elif cells.dtype == np.int64:
            columns.append(Parsed(cells.to_numpy(), "", text))
        elif cells.dtype == np.float64 and np.isfinite(values := cells.to_numpy()).all():
            columns.append(Parsed(values, mark, text))
        else:
            columns.append(text(None))
    return columns


def _worded(data: bytes, delimiter: str) -> dict[Any, str]:
    """The type in which pandas is quickest to read each column that starts with text.

    Words that seldom repeat are cut to one byte, since `_text` makes them faster than pandas does.
    """
    lines = map(bytes.decode, islice(io.BytesIO(data), _SAMPLE_ROWS))
    columns = zip(*csv.reader(lines, delimiter=delimiter), strict=False)
    return {
        position: "category" if 2 * len(set(cells)) < len(cells) else "S1"
        for position, cells in enumerate(columns)
        if not all(map(_NUMERAL.fullmatch, cells))
    }


def _quoted(codes: NDArray[np.uint8], partings: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """Which bytes lie in quotation marks, if every pair of them encloses just one cell."""
    quotes, ends = codes == _QUOTE, (codes == _LINE_END) | (codes == _RETURN)
    inside, edges = np.logical_xor.accumulate(quotes), partings | ends
    opens_late = quotes[1:] & inside[1:] & ~edges[:-1]
    closes_early = quotes[:-1] & ~inside[:-1] & ~edges[1:]
    return None if (inside & ends).any() or opens_late.any() or closes_early.any() else inside


def _text(data: bytes, delimiter: str, width: int, position: int, count: int | None) -> list[str]:
    """The first cells of one column of a regular block, without making text of the others."""
    codes = np.frombuffer(data, np.uint8)
    edges = (codes == ord(delimiter)) | (codes == _LINE_END)
    if _QUOTE in data:
        edges &= ~np.logical_xor.accumulate(codes == _QUOTE)
    bounds = np.flatnonzero(np.r_[True, edges])  # where each cell starts, and the block ends
    starts, stops = bounds[position:-1:width][:count], bounds[position + 1 :: width][:count]
    ends = np.cumsum(stops - starts)
    column = codes[np.arange(ends[-1]) + np.repeat(stops - ends, stops - starts)]
    column[ends - 1] = _LINE_END
    cells = column[:-1].tobytes().decode().replace('"', "").split("\n")
    padded = np.count_nonzero(column.view(np.int8) <= ord(" ")) > len(cells)  # or not ASCII
    return list(map(str.strip, cells)) if padded else cells


@cache
def _exact() -> dict[str, Any]:
    """The options with which pandas rounds each number correctly, as it does from 3.1 unasked."""
    version = tuple(map(int, pd.__version__.split(".")[:2]))
    return {} if version >= (3, 1) else {"float_precision": "round_trip"}
