"""Tables in text files, read a block at a time so that a long one takes little memory.

The header is the widest of the first rows that names a wanted column, under any delimiter. Each
block under it is then split by the quickest method that is sure to agree with the csv module:
pandas in a long file (see `regular`), `str.split` in a short one, and the csv module itself
wherever a block is irregular.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import TextIO

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._io.tables.cells import TextGrid, TextRow, Written, as_text, check_length
from natpar_analytic._io.tables.layout import HEADER_SEARCH_ROWS, SPACE, TableLayout, spaced_headers
from natpar_analytic._io.tables.table import Table, no_column
from natpar_analytic._io.text import END_MARK, InputFile, TextFile, decode

# The comma is last so that a table of one column keeps its decimal commas.
_DELIMITERS = "\t;|,"
_DELIMITERS_READ = (
    ' Cells must be parted by a comma, a semicolon, a tab or "|", or else by spaces if every row '
    "then has as many cells as the header."
)
_CODE_PAGES = (
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874)),
    *("cp932", "cp936", "cp949", "cp950", "mac_roman", "cp850", "cp437"),
)
_PADDING = " \t\v\f\x1c\x1d\x1e\x1f"  # what str.strip removes from ASCII, but for line ends
BLOCK_CHARACTERS = 1 << 19  # in the first block, which shows what the data look like
_LATER_BLOCKS = 8  # times as long, since each call of pandas has a cost of its own
_COMPACT_BLOCKS = 8  # times as short, since a cell as a string takes many times its characters
LONG_BYTES = 1_000_000  # a shorter file is read in less time than it takes to load pandas
HELD_BYTES = 64_000_000  # held, a file takes two or three times its size, or ten if all is text
MAX_LINE = 10_000_000  # characters; a file with no line ends must not fill the memory
_WHOLE_LINE = re.compile(rb"[^\r]*\r?\n")

# For tables whose cells are parted by runs of spaces, as in aligned columns.
_RULE = re.compile(r"[-=_]{3}[-=_ ]*|[-=_ ]*[-=_]{3}")


def read_delimited(
    file: InputFile,
    wanted: Sequence[str],
    encoding: str | None,
    *,
    named_rows: bool = False,
    compact: bool = False,
) -> Table:
    """The table whose header names one of the wanted columns.

    With `compact`, the blocks are short, and pandas is not loaded however long the file.
    """
    with file.open() as raw:
        chunks = iter(partial(raw.read, BLOCK_CHARACTERS), b"")
        check_length(str(file.path), sum(map(_line_ends, chunks)) - 1)
    text, delimiter, header = _find_header(decode(file, encoding), wanted)
    layout = TableLayout(str(file.path), header, wanted, delimiter, named_rows)
    with text.open() as stream:
        above = [line.removesuffix("\n") for line in islice(stream, header.line - 1)]
    grids, hold = partial(_grids, text, layout, delimiter, compact), file.size <= HELD_BYTES
    table = layout.table(file.path, above, _top(text, delimiter), grids, hold=hold, compact=compact)
    guessed = text.encoding if text.guessed else None
    return replace(table, usual_point=delimiter == ",", guessed=guessed)


def _line_ends(chunk: bytes) -> int:
    """The number of line ends in some bytes."""
    # NumPy counts several times as fast as bytes.count.
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))) or chunk.count(b"\r")


def _find_header(text: TextFile, wanted: Sequence[str]) -> tuple[TextFile, str, TextRow]:
    """The header, the delimiter that splits it into the most cells, and the text that has it."""
    # A wrong code page cannot change a number, and the right one spells the column's name.
    pages = _CODE_PAGES if text.guessed and not "".join(wanted).isascii() else ()
    readings = [text, *(replace(text, encoding=page) for page in pages)]
    for search in (_candidates, _spaced_candidates):
        for reading in readings:
            for delimiter, row in search(reading):
                if row.naming(wanted):
                    return reading, delimiter, row
    raise _no_header(text, wanted)


def _no_header(text: TextFile, wanted: Sequence[str]) -> InputError:
    """The error that shows the row most like a header, and tells of delimiters if it has none."""
    source, candidates = str(text.file.path), _candidates(text)
    if not candidates:
        return InputError(f"{source}: there is no table in the file")
    _, row = candidates[0]
    unsplit = row.width == 1
    if unsplit and (aligned := _spaced_candidates(text)):
        (_, row), unsplit = aligned[0], False
    elif not unsplit:  # the widest row may be one of data, split at its decimal commas
        unsplit = any(words.naming(wanted) for words in _top(text, SPACE))
    return no_column(source, wanted, row.cells, f"Line {row.line}", _DELIMITERS_READ * unsplit)


def _candidates(text: TextFile) -> list[tuple[str, TextRow]]:
    """Each of the first rows under each delimiter, with the likeliest header first."""
    candidates = [(delimiter, row) for delimiter in _DELIMITERS for row in _top(text, delimiter)]
    return sorted(candidates, key=lambda found: found[1].rank())


def _spaced_candidates(text: TextFile) -> list[tuple[str, TextRow]]:
    """The `_candidates` of a table whose cells are parted by spaces."""
    # Where tabs part the header, a space in it is part of a name.
    tabbed = {row.line for row in _top(text, "\t") if sum(map(bool, row.cells)) > 1}
    rows = sorted(spaced_headers(_top(text, SPACE)), key=TextRow.rank)
    return [(SPACE, row) for row in rows if row.line not in tabbed]


def _top(text: TextFile, delimiter: str) -> list[TextRow]:
    """The rows among which a header is sought."""
    top: list[TextRow] = []
    # The wrong delimiter may well garble the quotes.
    with text.open() as stream, suppress(csv.Error):
        rows = _rows(_lines(text, stream), delimiter, 1, strict=False)
        top.extend(row for row, _ in islice(rows, HEADER_SEARCH_ROWS) if any(row.cells))
    return top


def _lines(text: TextFile, stream: TextIO) -> Iterator[str]:
    """The lines of a file, none of which may be too long to hold."""
    while line := stream.readline(MAX_LINE + 1):
        if len(line) > MAX_LINE:
            raise InputError(
                f"{text.file.path}: a line is longer than the limit of {MAX_LINE:,} characters"
            )
        yield line.removesuffix(END_MARK)


def _rows(
    lines: Iterable[str], delimiter: str, first: int, *, strict: bool = True
) -> Iterator[tuple[TextRow, int]]:
    """Each row, and the line on which the next starts."""
    if delimiter == SPACE:
        lines = _trimmed(lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first
    try:
        for cells in reader:
            row = TextRow(line, list(map(str.strip, cells)))
            line = first + reader.line_num
            yield row, line
    except csv.Error as error:
        raise csv.Error(f"line {line}: {error}") from None


def _grids(
    text: TextFile, layout: TableLayout, delimiter: str, compact: bool, start: int
) -> Iterator[TextGrid]:
    """The rows under the one that starts on the line `start`."""
    line, header = start, layout.header
    size = BLOCK_CHARACTERS // _COMPACT_BLOCKS + 1 if compact else BLOCK_CHARACTERS
    long = text.file.size > LONG_BYTES and delimiter != SPACE and not compact
    if long and text.encoding == "utf-8":
        for columns in _undecoded(text.file, delimiter, header, start):
            if columns is None:
                break
            yield range(start + 1, start + 1 + len(columns[0])), columns
            line = start = start + len(columns[0])
        else:
            return

    def parsed(block: str, end: int) -> Iterator[TextRow]:
        nonlocal line
        # A quoted cell may run on past the end of the block.
        for row, after in _rows(chain(io.StringIO(block), lines), delimiter, line):
            line = after
            yield row
            if line >= end:
                return

    with text.open() as stream:
        lines = _lines(text, stream)
        try:
            _, line = next(_rows(islice(lines, line - 1, None), delimiter, line))
            while block := stream.read(size):
                size = size if compact else _LATER_BLOCKS * BLOCK_CHARACTERS
                block = (block + next(lines, "")).removesuffix(END_MARK)
                block += "" if block.endswith("\n") else "\n"
                if long:
                    columns = _regular(block.encode(errors="replace"), delimiter, header)
                else:
                    columns = _named(_split(block, delimiter, header), header)
                if columns:
                    yield range(line, line + len(columns[0])), columns
                    line += len(columns[0])
                else:
                    yield layout.grid(parsed(block, line + block.count("\n")))
        except csv.Error as error:
            raise InputError(f"{layout.source}, {error}; check the quotation marks") from None


def _undecoded(
    file: InputFile, delimiter: str, header: TextRow, start: int
) -> Iterator[Sequence[Written] | None]:
    """Each block of a UTF-8 file under the line `start`, or None where it must be read as text.

    To decode a file and change its line ends would take a third as long as to parse it.
    """
    with file.open() as raw:
        top = [raw.readline(MAX_LINE) for _ in range(start)]
        # An odd quotation mark opens a name that runs on into the next line.
        if not all(map(_WHOLE_LINE.fullmatch, top)) or top[-1].count(b'"') % 2:
            yield None
        size = BLOCK_CHARACTERS
        while block := raw.read(size):
            size, rest = _LATER_BLOCKS * BLOCK_CHARACTERS, raw.readline(MAX_LINE)
            block += rest if (rest or block).endswith(b"\n") else rest + b"\n"
            whole = len(rest) < MAX_LINE and END_MARK.encode() not in block
            yield _regular(block, delimiter, header) if whole else None


def _regular(block: bytes, delimiter: str, header: TextRow) -> Sequence[Written] | None:
    """The columns of a block as pandas parses them, if it is regular."""
    from natpar_analytic._io.tables.regular import parse_block  # pandas is slow to load

    return _named(parse_block(block, delimiter, len(header.cells)), header)


def _named(columns: Sequence[Written] | None, header: TextRow) -> Sequence[Written] | None:
    """The columns up to the header's last name, unless something stands beyond it."""
    named = header.width
    if columns is None or any(any(as_text(cells)) for cells in columns[named:]):
        return None
    return columns[:named]


def _split(block: str, delimiter: str, header: TextRow) -> list[list[str]] | None:
    """The columns of a block that is as wide as the header throughout, and simply quoted.

    This is several times as fast as the csv module, which reads every other block.
    """
    if delimiter == SPACE:
        return None
    count, width = block.count("\n"), len(header.cells)
    cells = block.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
    if len(cells) != count * (width + 1) or cells[width :: width + 1].count("\n") != count:
        return None
    columns = [cells[position :: width + 1] for position in range(width)]
    if '"' in block:
        columns = list(map(_unquoted, columns))
        if not all(columns):
            return None
    if not block.isascii() or any(space in block for space in _PADDING if space != delimiter):
        columns = [list(map(str.strip, column)) for column in columns]
    return columns


def _unquoted(cells: list[str]) -> list[str]:
    """A column that has no quotes, or one pair around each cell. Any other gives no cells."""
    text = "\n".join(cells)
    if '"' not in text:
        return cells
    inner = text[1:-1].split('"\n"')
    paired = text[0] == text[-1] == '"' and text.count('"') == 2 * len(inner) == 2 * len(cells)
    return inner if paired else []


def _trimmed(lines: Iterable[str]) -> Iterator[str]:
    """Lines with only spaces between their cells. A rule of dashes counts as an empty line."""
    for line in lines:
        text = line.replace("\t", SPACE).strip()
        yield "\n" if _RULE.fullmatch(text) else f"{text}\n"
