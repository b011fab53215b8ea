"""NOAA's GHCN-Daily files that have no header: `.dly`, and the CSV with a row for each element."""

import calendar
import re
from collections.abc import Iterator, Sequence

from natpar_analytic._errors import InputError
from natpar_analytic._io.table import Table
from natpar_analytic._io.table.cells import Block, Row
from natpar_analytic._io.text import Text, suggestion

_MONTH = re.compile(r"(\w{11})(\d{4})(0[1-9]|1[0-2])([A-Z][A-Z\d]{3})(?=[ \d-]{4}\d)", re.ASCII)
_DAY = re.compile(r"(\w{11}),(\d{8}),([A-Z][A-Z\d]{3}),(-?\d+),(.?),(.?),.*", re.ASCII)
_VALUE = re.compile(r" *-?\d+", re.ASCII)
_START, _WIDTH = 21, 8  # of the 31 days of a line: five characters of value, and three flags
_SHORTEST = _START + 31 * _WIDTH - 3  # an editor may trim the last day's blank flags
_MISSING = "-9999"

UNITS = {
    element: unit
    for unit, elements in {
        "0.1 °C": "TMIN TMAX TAVG TOBS MDTN MDTX MNPN MXPN",
        "0.1 mm": "PRCP EVAP MDPR MDEV WESD WESF",
        "mm": "SNOW SNWD",
        "0.1 m/s": "AWND WSF1 WSF2 WSF5 WSFG WSFI WSFM",
    }.items()
    for element in elements.split()
}


def is_ghcn(text: Text) -> bool:
    """Whether the first line that holds anything is in one of the two layouts."""
    with text.open() as stream:
        line = stream.read(4096).lstrip().partition("\n")[0]
    return bool(_MONTH.match(line) or _DAY.fullmatch(line))


def read_ghcn(text: Text, element: str) -> Table:
    """One element, laid out as Climate Data Online would give it, under a line on its unit."""
    source, element = str(text.file.path), element.strip().upper()
    rows: list[Row] = []
    elements: dict[str, None] = {}
    for number, line in enumerate(text.read().split("\n"), 1):
        if day := _DAY.fullmatch(line):
            station, date, name, value, measurement, quality = day.groups()
            days: Iterator[Sequence[str]] = iter([(date, value, measurement, quality)])
        elif (month := _MONTH.match(line)) and _SHORTEST <= len(line.rstrip()) <= _SHORTEST + 3:
            station, year, number_of_month, name = month.groups()
            days = _days(line, int(year), int(number_of_month), f"{source}, line {number}")
        elif line.strip():
            raise InputError(
                f"{source}, line {number}: this is not a whole GHCN-Daily record, as the first "
                "line is; download the file again"
            )
        else:
            continue
        elements[name] = None
        if name == element:
            rows += [Row(number, [station, d, value, f"{m},{q},"]) for d, value, m, q in days]
    if not rows:
        raise InputError(
            f'{source}: there is no element "{element}".{suggestion(element, elements)} '
            f"The elements are {', '.join(elements)}."
        )

    def blocks(positions: Sequence[int]) -> list[Block]:
        columns = [[row.cells[position] for row in rows] for position in positions]
        return [Block([row.line for row in rows], columns)]

    above = [f"Missing value code is {_MISSING}"]
    above += [f"{element} ({UNITS[element]})"] if element in UNITS else []
    names = ["STATION", "DATE", element, f"{element}_ATTRIBUTES"]
    return Table(text.file.path, source, names, blocks, above=above, usual_point=True)


def _days(line: str, year: int, month: int, place: str) -> Iterator[Sequence[str]]:
    length = calendar.monthrange(year, month)[1]
    for day in range(1, 32):
        field = line[_START + _WIDTH * (day - 1) :][:_WIDTH].ljust(_WIDTH)
        value = field[:5]
        if not _VALUE.fullmatch(value) or (day > length and value != _MISSING):
            expected = "a whole number" if day <= length else f"{_MISSING}, as the month is over"
            raise InputError(f'{place}: day {day} has "{value}", which must be {expected}')
        if day <= length:
            yield f"{year:04}{month:02}{day:02}", value.strip(), field[5].strip(), field[6].strip()
