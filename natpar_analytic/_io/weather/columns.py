"""The columns of a daily table that name its station, and say whether a reading is sound."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._analysis.seasons.daily import listed
from natpar_analytic._errors import InputError
from natpar_analytic._io.table import Table
from natpar_analytic._io.table.cells import fold

SUSPECT = "are flagged as suspect"

# Names without their case, spaces and punctuation, in order of preference.
_STATIONS = ("station", "stationid", "stationsid", "staid", "stn", "site", "siteid")
_STATION_NAMES = ("stationname", "name", "location")


def find(table: Table, spellings: Sequence[str], *, but: str = "") -> str | None:
    """The column that has one of these names, unless it is the column `but`."""
    names = {_bare(name): name for name in table.names if fold(name) != fold(but)}
    return next((names[spelling] for spelling in spellings if spelling in names), None)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name))


def one_station(table: Table, column: str, station: str | int | None) -> Table:
    """The rows of the only station, or of the one with this code or name."""
    found = (find(table, names, but=column) for names in (_STATIONS, _STATION_NAMES))
    columns = [name for name in found if name]
    if not columns:
        if station is None:
            return table
        raise InputError(
            f'{table.source}: station is "{station}", but no column is named station; choose the '
            "rows by their own column with where"
        )
    if station is not None:
        named = (c for c in columns if fold(str(station)) in map(fold, set(table.texts(c))))
        return table.where({next(named, columns[0]): station})
    stations = {fold(cell): cell for cell in dict.fromkeys(table.texts(columns[0])) if cell}
    if len(stations) > 1:
        raise InputError(
            f"{table.source}: there are {len(stations):,} stations ({listed(stations.values())}); "
            f'choose one, as in station = "{next(iter(stations.values()))}"'
        )
    return table


def quality_flags(table: Table, column: str) -> tuple[dict[str, NDArray[np.bool_]], list[str]]:
    """The rows that each kind of flag marks as unsound, and a note on flags that are not known."""
    own, failed = _bare(column), "failed a quality check"
    if name := find(table, [f"{own}attributes", "attributes"]):
        flags = [cell.split(",") for cell in table.texts(name)]
        # NOAA's daily attributes are flags of measurement, quality and source, in that order.
        if any(len(parts) > 1 for parts in flags):
            return {
                failed: np.array([len(parts) > 1 and bool(parts[1].strip()) for parts in flags]),
                'are "missing, presumed zero"': np.array([p[0].strip() == "P" for p in flags]),
            }, []
    if name := find(table, [f"q{own}", f"{own}qflag", "qflag"]):
        # ECA&D has 0 for valid, 1 for suspect and 9 for missing. NOAA has a blank or a letter,
        # and R saves a blank as NA.
        codes = np.array([re.sub(r"[.,]0+$", "", cell) for cell in table.texts(name)])
        return {failed: ~np.isin(codes, ["", "NA", "0", "1"]), SUSPECT: codes == "1"}, []
    others = [name for name in table.names if re.search("flag|quality|attributes", fold(name))]
    unused = f"These columns of flags are not known, and are not used: {listed(others)}."
    return {}, [unused] if others else []
