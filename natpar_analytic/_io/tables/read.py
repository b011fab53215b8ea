"""Which kind of table a user has given. A file's first bytes tell, and its name does not."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.tables.delimited import read_delimited
from natpar_analytic._io.tables.table import Table
from natpar_analytic._io.tables.workbook import read_workbook
from natpar_analytic._io.text import InputFile, find_file

_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1\x15"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
}


def is_text(file: InputFile) -> bool:
    """Whether a file is of none of the binary kinds."""
    return not file.start().startswith((_ZIP, _PARQUET, *_UNREADABLE))


def read_table(
    table: object,
    column: str | Sequence[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
    named_rows: bool = False,
    compact: bool = False,
) -> Table:
    """Read a table. In a text file or a workbook, its header is the row that names `column`.

    Parameters
    ----------
    table : object
        The path of a text, Excel or Parquet file; a DataFrame; or a mapping of arrays.
    column : str or sequence of str
        The name of a column of values, or several names of which any one will do.
    sheet : str, optional
        The sheet of a workbook. By default, the only one that names the column.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark.
    max_bytes : int, optional
        The limit on the size of the file, if not the usual one.
    named_rows : bool
        Whether `column` names the rows. They are then not searched for summaries.
    compact : bool
        Whether to read a text file in as little memory as may be, which is slower.
    """
    if isinstance(table, str | PathLike):
        table = find_file(Path(table), max_bytes)
    file = table if isinstance(table, InputFile) else None
    start = file.start() if file else b""
    wanted = [column] if isinstance(column, str) else column
    for mark, kind in _UNREADABLE.items():
        if file and start.startswith(mark):
            raise InputError(f"{file.path}: this is not a text file: it is {kind}")
    if file and start.startswith(_ZIP):
        return read_workbook(file, wanted, sheet, named_rows=named_rows)
    if sheet is not None:
        source = file.path if file else "table"
        raise InputError(
            Option("sheet") + f' is "{sheet}", but this is not a workbook', place=str(source)
        )
    if file and not start.startswith(_PARQUET):
        return read_delimited(file, wanted, encoding, named_rows=named_rows, compact=compact)
    from natpar_analytic._io.tables import frames  # pandas is slow to load

    return frames.read_parquet(file) if file else frames.read_frame(table)
