"""What a table's header says that a column holds, and in which unit."""

import html
import re

from natpar_analytic._fitting.seasons.impossible import Quantity
from natpar_analytic._fitting.seasons.units import Unit, unit_in
from natpar_analytic._io.tables import Table


def lines_about(table: Table, column: str) -> list[str]:
    """The lines above the header that start with the column's name."""
    lead = rf"[\W\d]*{re.escape(column.strip())}[ \t:=]"
    # A spreadsheet that saves these lines pads them, and may split them at their own marks.
    lines = [html.unescape(line).rstrip(' \t,;|"') for line in table.above]
    return [line for line in lines if re.match(lead, line, re.IGNORECASE)]


def stated_quantity(table: Table, column: str) -> Quantity:
    """What a column holds, by the unit in its name or in a line about it above the header."""
    for text in (column.strip(), *lines_about(table, column)):
        if unit := unit_in(text):
            return Quantity(text, unit)
    return Quantity(column, None)


def stated_unit(table: Table, column: str) -> Unit | None:
    """The unit of the `stated_quantity`."""
    return stated_quantity(table, column).unit
