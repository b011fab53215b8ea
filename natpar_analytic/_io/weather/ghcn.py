"""NOAA's GHCN-Daily: its elements, and its files that have no header.

Those are `.dly`, and the CSV with a row for each element.
"""

import calendar
import re
from collections.abc import Iterator, Sequence

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.table import SplitRow
from natpar_analytic._io.text import TextFile, choices
from natpar_analytic._numerics.arrays import Floats

_MONTH = re.compile(r"(\w{11})(\d{4})(0[1-9]|1[0-2])([A-Z][A-Z\d]{3})(?=[ \d-]{4}\d)", re.ASCII)
_DAY = re.compile(r"(\w{11}),(\d{8}),([A-Z][A-Z\d]{3}),(-?\d+),(.?),(.?),.*", re.ASCII)
_AS_WRITTEN = str.maketrans(";\t", ",,", '" ')
_VALUE = re.compile(r" *-?\d+", re.ASCII)
_START, _WIDTH = 21, 8  # of the 31 days of a line: five characters of value, and three flags
_SHORTEST = _START + 31 * _WIDTH - 3  # an editor may trim the last day's blank flags
_MISSING = "-9999"

# Each element of NOAA's readme, with what it measures and its unit. Times of day (FMTM, PGTM) and
# types of weather (WT and WV, with two digits) have none.
_ELEMENTS = {
    "T(MIN|MAX|AVG|AXN|OBS)|MDT[NX]|M[NX]PN|ADPT|AWBT": "temperature (0.1 °C)",
    r"S[NX]\d\d": "soil temperature (0.1 °C)",
    "PRCP|MDPR": "precipitation (0.1 mm)",
    "WES[DF]": "snow as water (0.1 mm)",
    "EVAP|MDEV": "evaporation (0.1 mm)",
    "THIC": "thickness (0.1 mm)",
    "SNOW|SNWD|MDSF": "snow (mm)",
    "FRG[BT]|FRTH": "frozen ground (cm)",
    "GAHT": "river level (cm)",
    "AWND|WSF[125GIM]": "wind speed (0.1 m/s)",
    "AWDR|WDF[125GIM]": "wind direction (degrees)",
    "WDMV|MDWM": "wind movement (km)",
    "AS[LT]P": "pressure (0.1 hPa)",
    "RH(AV|MN|MX)": "humidity (%)",
    "AC[MS][CH]": "cloud (%)",
    "PSUN": "sunshine (%)",
    "TSUN": "sunshine (minutes)",
    "DA(EV|PR|SF|TN|TX|WM)|DWPR": "count (days)",
    r"FMTM|PGTM|W[TV]\d\d": "code",
}
# For each element, the one that holds its figures of several days, the one that counts those
# days, and which figure it is.
MULTIDAY = {
    "PRCP": ("MDPR", "DAPR", "sum"),
    "SNOW": ("MDSF", "DASF", "sum"),
    "EVAP": ("MDEV", "DAEV", "sum"),
    "WDMV": ("MDWM", "DAWM", "sum"),
    "TMAX": ("MDTX", "DATX", "max"),
    "TMIN": ("MDTN", "DATN", "min"),
}

_STATION = re.compile(r"(GHCND:)?[A-Z]{2}[A-Z\d]{9}")
# Climate Data Online gives whole °F. No station of the United States has left this range, and
# none changes so much on most days; in tenths of °C, that is a change of one degree.
_FAHRENHEIT, _USUAL_CHANGE = (-80, 140), 10
_FEWEST_CHANGES = 20  # fewer cannot show what is usual


def _day(line: str) -> re.Match[str] | None:
    """A row of the CSV, as NOAA writes it or as a spreadsheet saves it again."""
    return _DAY.fullmatch(line) or _DAY.fullmatch(line.translate(_AS_WRITTEN))


def is_ghcn(text: TextFile) -> bool:
    """Whether the first line that holds anything is in one of the two layouts."""
    line = text.top().lstrip().partition("\n")[0]
    return bool(_MONTH.match(line) or _day(line))


def read_ghcn(text: TextFile, element: str) -> dict[str, Table]:
    """A table of the element, and one for each of its `MULTIDAY` elements that the file has."""
    source, element = str(text.file.path), element.strip().upper()
    wanted = element, *MULTIDAY.get(element, ())[:2]
    rows: dict[str, list[SplitRow]] = {name: [] for name in wanted}
    elements: dict[str, None] = {}
    for number, line in enumerate(text.read().split("\n"), 1):
        if day := _day(line):
            station, date, name, value, measurement, quality = day.groups()
            days: Iterator[Sequence[str]] = iter([(date, value, measurement, quality)])
        elif (month := _MONTH.match(line)) and _SHORTEST <= len(line.rstrip()) <= _SHORTEST + 3:
            station, year, number_of_month, name = month.groups()
            days = _days(line, int(year), int(number_of_month), f"{source}, line {number}")
        elif line.strip().strip(",;"):
            raise InputError(
                f"{source}, line {number}: this is not a whole GHCN-Daily record, as the first "
                "line is; download the file again"
            )
        else:
            continue
        elements[name] = None
        if name in rows:
            rows[name] += [(number, [station, d, value, f"{m},{q},"]) for d, value, m, q in days]
    if not rows[element]:
        others = choices(element, elements, "elements")
        raise InputError(f'{source}: there is no element "{element}".{others}')
    return {name: _table(text, name, found) for name, found in rows.items() if found}


def _table(text: TextFile, element: str, rows: Sequence[SplitRow]) -> Table:
    """One element, laid out as Climate Data Online would give it, under a line on its unit."""
    above = [f"Missing value code is {_MISSING}", f"{element} {_described(element)}"]
    names = ["STATION", "DATE", element, f"{element}_ATTRIBUTES"]
    return Table.of_rows(text.file.path, names, rows, above)


def _described(element: str) -> str:
    """What an element measures and its unit, or "" if it is not listed."""
    found = (text for names, text in _ELEMENTS.items() if re.fullmatch(names, element))
    return next(found, "")


def is_unlisted(table: Table, column: str) -> bool:
    """Whether `read_ghcn` made the table, of an element that is newer than the list above."""
    return f"{column.strip().upper()} " in table.above


def may_be_tenths(values: Floats, table: Table, column: str) -> bool:
    """Whether whole numbers with no stated unit lie in a layout that is also used for tenths."""
    values = values[~np.isnan(values)]
    if (values % 1).any() or not values.any():
        return False
    if table.find(["souid", "datavalue"]):  # as ECA&D and NOAA's long tables have
        return True
    element = column.strip().upper()
    described = _described(element)
    stations = table.find(["station"], but=column)
    noaa = table.has(f"{element}_ATTRIBUTES") or bool(
        stations and _STATION.fullmatch(table.texts(stations)[0])
    )
    if "°C" not in described:
        return "0.1" in described and (noaa or bool(stations))
    if np.abs(values).max() > _FAHRENHEIT[1]:
        return True
    if not noaa:
        return False
    # The rest of the table may tell: a file in tenths has no fractions in any such element.
    others = [name for name in table.names if "0.1" in _described(name.upper())]
    if any(re.search(r"[.,]\d*[1-9]", " ".join(table.texts(name))) for name in others):
        return False
    # Climate Data Online, which gives no tenths, puts the station's name before the date.
    order = [name.upper() for name in table.names if name.upper() in ("NAME", "DATE")]
    changes = np.abs(np.diff(values))
    restless = len(changes) >= _FEWEST_CHANGES and np.median(changes) > _USUAL_CHANGE
    return order != ["NAME", "DATE"] or values.min() < _FAHRENHEIT[0] or bool(restless)


def _days(line: str, year: int, month: int, place: str) -> Iterator[Sequence[str]]:
    """The date, the value and the two flags of each day on a line of a `.dly` file."""
    length = calendar.monthrange(year, month)[1]
    for day in range(1, 32):
        field = line[_START + _WIDTH * (day - 1) :][:_WIDTH].ljust(_WIDTH)
        value = field[:5]
        if not _VALUE.fullmatch(value) or (day > length and value != _MISSING):
            expected = "a whole number" if day <= length else f"{_MISSING}, as the month is over"
            raise InputError(f'{place}: day {day} has "{value}", which must be {expected}')
        if day <= length:
            yield f"{year:04}{month:02}{day:02}", value.strip(), field[5].strip(), field[6].strip()
