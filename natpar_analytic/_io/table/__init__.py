"""The one reader of users' tables. No cell is dropped or reinterpreted without a message."""

from natpar_analytic._io.table.numbers import DecimalMark
from natpar_analytic._io.table.read import read_table
from natpar_analytic._io.table.table import NoColumnError, Table, Where

__all__ = ["DecimalMark", "NoColumnError", "Table", "Where", "read_table"]
