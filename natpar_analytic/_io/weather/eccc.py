"""Environment and Climate Change Canada's daily files, from its website or its data service."""

import re
from dataclasses import replace

from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.cells import bare

# The data service states no units. These are its columns.
_UNITS = {
    "(MIN|MAX|MEAN)_TEMPERATURE|(HEAT|COOL)ING_DEGREE_DAYS": "°C",
    "TOTAL_(PRECIPITATION|RAIN)": "mm",
    "TOTAL_SNOW|SNOW_ON_GROUND": "cm",
    "SPEED_MAX_GUST": "km/h",
    "(MIN|MAX)_REL_HUMIDITY": "%",
}
_WEBSITE = re.compile(
    "(max|min|mean)temp|(heat|cool)degdays|total(rain|snow|precip)|snowongrnd|(dir|spd)ofmaxgust"
)
_OWN_COLUMNS = ("localdate", "climateid", "climateidentifier", "idclimatologique", "dateheure")


def described(table: Table, column: str) -> Table:
    """The table under a line on the column's unit, if it comes from the data service."""
    lines = [
        f"{column.strip()} ({unit})"
        for names, unit in _UNITS.items()
        if re.fullmatch(names, column.strip().upper()) and table.has("LOCAL_DATE")
    ]
    return replace(table, above=[*table.above, *lines])


def flag_column(table: Table, column: str) -> str | None:
    """The column of ECCC's flags for a column of readings, in English or in French."""
    own = bare(re.sub(r"\(.*\)", "", column))
    known = _WEBSITE.fullmatch(own) or re.fullmatch("|".join(_UNITS), column.strip().upper())
    if known or table.find(_OWN_COLUMNS):
        return table.find([f"{own}flag", f"{own}indicateur"])
    return None
