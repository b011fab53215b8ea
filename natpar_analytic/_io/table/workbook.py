"""Tables on the sheets of Excel workbooks."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._io.table.cells import Row, fold, missing_extra, quoted, spell
from natpar_analytic._io.table.layout import HEADER_SEARCH_ROWS, Layout, likeliest, naming
from natpar_analytic._io.table.table import Table, no_column
from natpar_analytic._io.text import File, suggestion

MAX_UNPACKED = 400_000_000  # bytes; a full sheet of a million rows and six columns takes 250 MB
_SHEET_ROWS = 1 << 20  # as many as Excel allows


def read_workbook(
    file: File, wanted: Sequence[str], sheet: str | None, *, named_rows: bool = False
) -> Table:
    """The table on the one sheet that names a wanted column, or on `sheet`."""
    with _sheets(file) as sheets:
        names = [name for name in sheets if sheet is None or fold(name) == fold(str(sheet))]
        if sheet is not None and not names:
            raise InputError(
                f'{file.path}: no sheet is named "{sheet}".{suggestion(str(sheet), sheets)} '
                f"The sheets are {quoted(sheets)}."
            )
        tops = {name: list(islice(sheets[name], HEADER_SEARCH_ROWS)) for name in names}
        name, header = _find_header(file, tops, wanted)
        rows = [*tops[name], *sheets[name]]
    layout = Layout(f'{file.path}, sheet "{name}"', header, wanted, named_rows=named_rows)
    body = rows[header.line :]
    return Table(
        file.path,
        layout.source,
        layout.names,
        layout.blocks(lambda: [layout.grid(body)] if body else [], hold=True),
        row_name="row {}",
        above=["\t".join(row.cells).rstrip() for row in rows[: header.line - 1]],
        notes=[f'The table is read from the sheet "{name}".'] if len(names) > 1 else [],
    )


def _find_header(file: File, tops: dict[str, list[Row]], wanted: Sequence[str]) -> tuple[str, Row]:
    rows = [(name, row) for name, top in tops.items() for row in top if any(row.cells)]
    if not rows:
        raise InputError(f"{file.path}: there is no table in the file")
    rows.sort(key=lambda found: likeliest(found[1]))
    headers = [(name, row) for name, row in rows if naming(row, wanted)]
    if not headers:
        name, row = rows[0]
        raise no_column(str(file.path), wanted, row.cells, f'Row {row.line} of sheet "{name}"')
    if len(rivals := [name for name in tops if name in dict(headers)]) > 1:
        raise InputError(
            f"{file.path}: the sheets {quoted(rivals)} each have such a table; "
            f'keep one, or say which with sheet = "{rivals[0]}"'
        )
    return headers[0]


@contextmanager
def _sheets(file: File) -> Iterator[dict[str, Iterator[Row]]]:
    """The rows of each sheet, which are read on demand."""
    with file.open() as first, file.open() as second, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl's are of styles and features that it skips
        try:
            with zipfile.ZipFile(first) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                    raise InputError(
                        f"{file.path}: unpacked, it is larger than the limit of "
                        f"{MAX_UNPACKED // 10**6} MB; save the table as CSV"
                    )
            from openpyxl import load_workbook

            with (
                closing(load_workbook(first, read_only=True)) as written,
                closing(load_workbook(second, read_only=True, data_only=True)) as computed,
            ):
                yield {s.title: _rows(s, computed[s.title]) for s in written.worksheets}
        except ImportError:
            raise missing_extra(file.path, "a workbook", "openpyxl", "excel") from None
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no one error for a damaged file
            raise InputError(
                f"{file.path}: this is not a text file, nor a workbook that can be read ({error}); "
                "save it as .xlsx or CSV"
            ) from None


def _rows(written: Any, computed: Any) -> Iterator[Row]:
    """A sheet's rows. A formula gives its saved result, or else its own text, never a blank."""
    for sheet in (written, computed):
        sheet.reset_dimensions()  # some programs state them wrongly, which would hide rows
    results = enumerate(computed.iter_rows(), 1)
    for line, cells in enumerate(written.iter_rows(), 1):
        if line > _SHEET_ROWS:
            raise ValueError("a sheet has more rows than Excel allows")
        values = [cell.value for cell in cells]
        if any(cell.data_type == "f" for cell in cells):
            saved = next(row for number, row in results if number == line)
            values = [
                value if result.value is None and result.data_type == "n" else result.value
                for value, result in zip(values, saved, strict=True)
            ]
        yield Row(line, list(map(spell, values)))
