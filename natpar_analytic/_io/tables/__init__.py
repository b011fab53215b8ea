"""The one reader of users' tables. No cell is dropped or reinterpreted without a message.

`read_table` tells the kind of table, and `delimited`, `workbook` or `frames` opens it as a `Table`:
a header, and a way to pass over the rows in blocks. Text files and sheets are laid out by people,
so `layout` checks their rows, with `footers` for those that are summaries and not data. Cells
stay text until a column is asked for. Then `numbers` or `dates` reads the whole column under one
convention, and refuses it if two would fit. `cells` and `marks` have the pieces that all share.
"""

from natpar_analytic._io.tables.numbers import DecimalMark
from natpar_analytic._io.tables.read import read_table
from natpar_analytic._io.tables.table import NoColumnError, Table, Where

__all__ = ["DecimalMark", "NoColumnError", "Table", "Where", "read_table"]
