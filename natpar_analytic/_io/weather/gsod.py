"""NOAA's Global Surface Summary of the Day: its `.op` files, and the CSV that replaced them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from natpar_analytic._errors import InputError
from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.cells import RowBlock, as_text
from natpar_analytic._io.tables.marks import Exact
from natpar_analytic._io.text import TextFile
from natpar_analytic._words import fold

# Each column in its order, with what it measures and the code for a missing reading.
_COLUMNS = {
    "TEMP": ("temperature (°F)", 9999.9),
    "DEWP": ("dew point (°F)", 9999.9),
    "SLP": ("pressure (hPa)", 9999.9),
    "STP": ("pressure (hPa)", 9999.9),
    "VISIB": ("visibility (miles)", 999.9),
    "WDSP": ("wind speed (knots)", 999.9),
    "MXSPD": ("wind speed (knots)", 999.9),
    "GUST": ("wind speed (knots)", 999.9),
    "MAX": ("temperature (°F)", 9999.9),
    "MIN": ("temperature (°F)", 9999.9),
    "PRCP": ("precipitation (in)", 99.99),
    "SNDP": ("snow (in)", 999.9),
}
_COUNTED = ("TEMP", "DEWP", "SLP", "STP", "VISIB", "WDSP")  # a number of observations follows each
_FLAGS = {"MAX": r"\*?", "MIN": r"\*?", "PRCP": "[A-I]?"}
_HEADER = re.compile(r"\s*STN---[ ,]+WBAN[ ,]+YEARMODA[ ,]+TEMP.*FRSHTT")
_GAP = "[ \t,]+"


def _field(name: str) -> str:
    """The pattern of one column of an `.op` file, with its count or flag."""
    after = rf"{_GAP}(?P<{name}_ATTRIBUTES>\d+)" if name in _COUNTED else ""
    after += f"(?P<{name}_ATTRIBUTES>{_FLAGS[name]})" if name in _FLAGS else ""
    return rf"{_GAP}(?P<{name}>-?\d*\.\d+){after}"


_ROW = re.compile(
    rf"\s*(?P<NAME>\w{{6}}){_GAP}(?P<WBAN>\d+){_GAP}(?P<DATE>\d{{8}})"
    rf"{''.join(map(_field, _COLUMNS))}{_GAP}(?P<FRSHTT>[01]{{6}})[\s,]*",
    re.ASCII,
)


def is_op(text: TextFile) -> bool:
    """Whether one of the first lines is the header of an `.op` file, above a row of its own."""
    lines = text.top().splitlines()
    return any(map(_HEADER.match, lines)) and any(map(_ROW.fullmatch, lines))


def read_op(text: TextFile) -> Table:
    """An `.op` file, or several end to end, with the columns of the CSV."""
    source, rows, started = str(text.file.path), [], False
    for number, line in enumerate(text.read().split("\n"), 1):
        if row := _ROW.fullmatch(line):
            rows.append((number, [row["NAME"] + row["WBAN"], *row.groups()]))
        elif _HEADER.match(line):
            started = True
        elif started and line.strip():
            raise InputError(
                f"{source}, line {number}: this is not a whole GSOD record; download the file again"
            )
    return Table.of_rows(text.file.path, ["STATION", *_ROW.groupindex], rows)


def is_gsod(table: Table) -> bool:
    """Whether a table has GSOD's columns, or enough of them to tell."""
    if table.has("FRSHTT"):
        return True
    if not table.has("STATION"):
        return False
    if any(table.has(f"{name}_ATTRIBUTES") for name in (*_COUNTED, "MAX", "MIN")):
        return True
    # GHCN-Daily has this column too, but with commas between its flags.
    flags = set(table.texts("PRCP_ATTRIBUTES")) if table.has("PRCP_ATTRIBUTES") else set()
    return bool(flags & set("CEFG")) and flags <= {"", *"ABCDEFGHI"}


def unit_lines(table: Table, column: str) -> list[str]:
    """A line that gives the column's unit, if the table is GSOD's."""
    name = column.strip().upper()
    if name == "FRSHTT" and table.has(name):
        raise InputError(
            f"{table.source}: FRSHTT is not a reading, but six digits that each say whether there "
            "was fog, rain, snow, hail, thunder or a tornado; make a column of the one you need"
        )
    return [f"{name} {_COLUMNS[name][0]}"] if name in _COLUMNS and is_gsod(table) else []


def missing_codes(table: Table, column: str) -> list[float]:
    """GSOD's code for a missing reading in this column, if the table is GSOD's."""
    name = column.strip().upper()
    return [_COLUMNS[name][1]] if name in _COLUMNS and is_gsod(table) else []


def with_whole_pressures(table: Table, column: str) -> Table:
    """The table with the thousands that the CSV cuts off STP: 1010.2 is written as 010.2.

    The code 9999.9 is cut to 999.9 likewise. That is a reading only if observations are counted.
    """
    if fold(column) != "stp" or not is_gsod(table):
        return table
    names = list(map(fold, table.names))
    position = names.index("stp")
    counts = names.index("stp_attributes") if "stp_attributes" in names else position

    def whole(cell: str, count: str) -> str:
        if re.fullmatch(r"999[.,]9", cell) and not re.fullmatch(r"[1-9]\d?([.,]0)?", count):
            return ""
        cut = re.fullmatch(r"0?(\d\d?)(?:[.,](\d+))?", cell)
        return Exact(f"1{int(cut[1]):03}.{cut[2] or 0}") if cut else cell

    def blocks(positions: Sequence[int]) -> Iterator[RowBlock]:
        for lines, (cells, counted, *rest) in table.blocks([position, counts, *positions]):
            mended = list(map(whole, as_text(cells), as_text(counted)))
            pairs = zip(positions, rest, strict=True)
            yield RowBlock(lines, [mended if at == position else other for at, other in pairs])

    return replace(table, blocks=blocks)
