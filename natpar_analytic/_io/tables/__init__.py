"""The one reader of users' tables. No cell is dropped or reinterpreted without a message."""

from natpar_analytic._io.tables.numbers import DecimalMark
from natpar_analytic._io.tables.read import read_table
from natpar_analytic._io.tables.table import NoColumnError, Table, Where

__all__ = ["DecimalMark", "NoColumnError", "Table", "Where", "read_table"]
