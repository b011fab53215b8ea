"""Environment and Climate Change Canada's daily files, from its website or its data service."""

import re

from natpar_analytic._io.tables import Table
from natpar_analytic._words import bare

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


def unit_lines(table: Table, column: str) -> list[str]:
    """A line that gives the column's unit, if the table comes from the data service."""
    units = [unit for names, unit in _UNITS.items() if re.fullmatch(names, column.strip().upper())]
    return [f"{column.strip()} ({unit})" for unit in units] if table.has("LOCAL_DATE") else []


def flag_column(table: Table, column: str) -> str | None:
    """The column of ECCC's flags for a column of readings, in English or in French."""
    own = bare(re.sub(r"\(.*\)", "", column))
    known = _WEBSITE.fullmatch(own) or re.fullmatch("|".join(_UNITS), column.strip().upper())
    if known or table.find(_OWN_COLUMNS):
        return table.find([f"{own}flag", f"{own}indicateur"])
    return None
