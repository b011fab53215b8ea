"""The columns of a daily table that name its station."""

import re
from collections.abc import Sequence

from natpar_analytic._errors import InputError, Option
from natpar_analytic._fitting.seasons.daily import listed
from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.cells import fold

# Names without their case, spaces and punctuation, in order of preference.
_STATIONS = ("station", "stationid", "stationsid", "staid", "stn", "site", "siteid")
_STATION_NAMES = ("stationname", "name", "location")


def find(table: Table, spellings: Sequence[str], *, but: str = "") -> str | None:
    """The column that has one of these names, unless it is the column `but`."""
    names = {bare(name): name for name in table.names if fold(name) != fold(but)}
    return next((names[spelling] for spelling in spellings if spelling in names), None)


def bare(name: str) -> str:
    """A name as `find` takes it: without its case, spaces and punctuation."""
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
            "choose one, as in " + Option("station", next(iter(stations.values())))
        )
    return table
