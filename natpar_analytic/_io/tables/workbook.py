"""Tables on the sheets of Excel workbooks.

A sheet is read twice, for its formulas and for their saved results, so that a formula that was
never calculated is not taken for 0. A merged cell stores its content in its top left cell only, and
is spread over its rows here.
"""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import IO, Any, NamedTuple

from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.tables.cells import TextRow
from natpar_analytic._io.tables.layout import HEADER_SEARCH_ROWS, TableLayout
from natpar_analytic._io.tables.marks import Exact, Shared, SharedExact, Unreadable, spell
from natpar_analytic._io.tables.numbers import has_other_mark
from natpar_analytic._io.tables.table import Table, no_column
from natpar_analytic._io.text import InputFile, missing_extra, suggestion
from natpar_analytic._words import fold, quoted

MAX_UNPACKED = 400_000_000  # bytes; a full sheet of a million rows and six columns takes 250 MB
_SHEET_ROWS, _SHEET_COLUMNS = 1 << 20, 1 << 14  # as many as Excel allows
_CHUNK = 1 << 20  # bytes of a sheet that are searched at once
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([^"']+)""")
# The settings by which a workbook says that its saved results may not be its formulas' values.
_UNCALCULATED = re.compile(rb"fullCalcOnLoad=.(1|true)|calc(OnSave|Completed)=.(0|false)")
_PLACEHOLDERS = ("", "0", "0.0", "False")
_NO_RESULT = (
    "is not a number or text, but a formula that has not been calculated; open the workbook in "
    "Excel or LibreOffice, recalculate it and save it"
)


class CellArea(NamedTuple):
    """A rectangle of cells, by their positions from 0."""

    rows: range
    columns: range


class _Worksheet(NamedTuple):
    """A sheet whose rows are read on demand. `formulas` are those of the rows read so far."""

    rows: Iterator[TextRow]
    formulas: Sequence[tuple[CellArea, str]]
    source: Callable[[], IO[bytes]]
    calculated: bool


def read_workbook(
    file: InputFile, wanted: Sequence[str], sheet: str | None, *, named_rows: bool = False
) -> Table:
    """The table on the one sheet that names a wanted column, or on `sheet`."""
    with _sheets(file) as sheets:
        names = [name for name in sheets if sheet is None or fold(name) == fold(str(sheet))]
        if sheet is not None and not names:
            raise InputError(
                f'{file.path}: no sheet is named "{sheet}".{suggestion(str(sheet), sheets)} '
                f"The sheets are {quoted(sheets)}."
            )
        tops = {name: list(islice(sheets[name].rows, HEADER_SEARCH_ROWS)) for name in names}
        name, header = _find_header(file, tops, wanted)
        rows = [*tops[name], *sheets[name].rows]
        width = max(row.width for row in rows)
        areas = _merged_areas(sheets[name], len(rows), width)
        if not sheets[name].calculated:
            _mark_uncalculated(rows, header, sheets[name].formulas)
    for row in rows if areas else rows[header.line :][:HEADER_SEARCH_ROWS]:
        row.cells.extend([""] * (width - len(row.cells)))
    _name_columns(rows, header, areas)
    notes = [f'The table is read from the sheet "{name}".'] * (len(names) > 1)
    if _spread(rows, header, areas, [] if named_rows else header.naming(wanted)):
        notes.append("A cell that is merged over several rows is read in each of them.")
    layout = TableLayout(f'{file.path}, sheet "{name}"', header, wanted, named_rows=named_rows)
    title = ["\t".join(row.cells).rstrip() for row in rows[: header.line - 1]]
    table = layout.table(file.path, title, rows, lambda top: [layout.grid(rows[top:])], hold=True)
    return replace(table, notes=[*notes, *table.notes], marked=True)


def _find_header(
    file: InputFile, tops: dict[str, list[TextRow]], wanted: Sequence[str]
) -> tuple[str, TextRow]:
    """The name of the only sheet that has a wanted column among its top rows, and its header."""
    rows = [(name, row) for name, top in tops.items() for row in top if any(row.cells)]
    if not rows:
        raise InputError(f"{file.path}: there is no table in the file")
    rows.sort(key=lambda found: found[1].rank())
    headers = [(name, row) for name, row in rows if row.naming(wanted)]
    if not headers:
        name, row = rows[0]
        raise no_column(str(file.path), wanted, row.cells, f'Row {row.line} of sheet "{name}"')
    if len(rivals := [name for name in tops if name in dict(headers)]) > 1:
        raise InputError(
            f"{file.path}: the sheets {quoted(rivals)} each have such a table; "
            "keep one, or say which with " + Option("sheet", rivals[0])
        )
    return headers[0]


@contextmanager
def _sheets(file: InputFile) -> Iterator[dict[str, _Worksheet]]:
    """The sheets, by name."""
    with file.open() as first, file.open() as second, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl's are of styles and features that it skips
        try:
            with zipfile.ZipFile(first) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                    raise InputError(
                        f"{file.path}: unpacked, it is larger than the limit of "
                        f"{MAX_UNPACKED // 10**6} MB; save the table as CSV"
                    )
            from openpyxl import reader

            written = reader.excel.ExcelReader(first, read_only=True)
            computed = reader.excel.ExcelReader(second, read_only=True, data_only=True)
            with written.archive, computed.archive:
                written.read()
                computed.read()
                yield _opened(written, computed)
        except ImportError:
            raise missing_extra(file.path, "a workbook", "openpyxl", "excel") from None
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl has no one error for a damaged file
            raise InputError(
                f"{file.path}: this is not a text file, nor a workbook that can be read ({error}); "
                "save it as .xlsx or CSV"
            ) from None


def _opened(written: Any, computed: Any) -> dict[str, _Worksheet]:
    """The sheets of a workbook that is open twice: for its formulas, and for their results."""
    # openpyxl's own record of these settings cannot tell one that is absent from one that is on.
    part = written.archive.read(written.parser.workbook_part_name)
    settings = re.search(rb"<(?:\w+:)?calcPr\b[^>]*", part)
    calculated = settings is not None and not _UNCALCULATED.search(settings[0])
    paths = {sheet.name: link.target for sheet, link in written.parser.find_sheets()}
    sheets = {}
    for sheet in written.wb.worksheets:
        formulas: list[tuple[CellArea, str]] = []
        rows = _rows(sheet, computed.wb[sheet.title], formulas)
        source = partial(written.archive.open, paths[sheet.title])
        sheets[sheet.title] = _Worksheet(rows, formulas, source, calculated)
    return sheets


def _rows(written: Any, computed: Any, formulas: list[tuple[CellArea, str]]) -> Iterator[TextRow]:
    """A sheet's rows, with each formula's saved result. The formulas are added to `formulas`."""
    for sheet in (written, computed):
        sheet.reset_dimensions()  # some programs state them wrongly, which would hide rows
    results = enumerate(computed.iter_rows(), 1)
    for line, cells in enumerate(written.iter_rows(), 1):
        if line > _SHEET_ROWS:
            raise ValueError("a sheet has more rows than Excel allows")
        texts = [spell(cell.value) for cell in cells]
        if positions := [at for at, cell in enumerate(cells) if cell.data_type == "f"]:
            saved = next(row for number, row in results if number == line)
            for at in positions:
                formula, result = cells[at].value, saved[at]
                # An array formula is written in one cell, and fills an area.
                text = formula if isinstance(formula, str) else getattr(formula, "text", "=")
                area = CellArea(range(line - 1, line), range(at, at + 1))
                formulas.append((area if text is formula else _area(formula.ref), text))
                unsaved = result.value is None and result.data_type == "n"
                texts[at] = Unreadable(text, _NO_RESULT) if unsaved else spell(result.value)
        yield TextRow(line, texts)


def _area(reference: str, height: int = _SHEET_ROWS, width: int = _SHEET_COLUMNS) -> CellArea:
    """The cells that a reference such as "B2:C5" names, within the first rows and columns."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    rows = range(height)[(top or 1) - 1 : bottom or _SHEET_ROWS]
    return CellArea(rows, range(width)[(left or 1) - 1 : right or 1])


def _merged_areas(sheet: _Worksheet, height: int, width: int) -> list[CellArea]:
    """The merged areas, as far as they lie among the rows. openpyxl skips them in a stream."""
    references, rest = [], b""
    with sheet.source() as stream:
        while chunk := stream.read(_CHUNK):
            whole, _, rest = (rest + chunk).rpartition(b">")
            references += _MERGED.findall(whole) if b"mergeCell" in whole else []
    areas = (_area(reference.decode(), height, width) for reference in references)
    return list(filter(all, areas))


def _mark_uncalculated(
    rows: Sequence[TextRow], header: TextRow, formulas: Sequence[tuple[CellArea, str]]
) -> None:
    """Mark the formulas of each column in which none has a result but a placeholder.

    A program that writes formulas without calculating them saves 0 or nothing as each result.
    One that has saved any other result in a column was given the real ones.
    """
    columns = defaultdict(list)
    for area, text in formulas:
        for row in rows[max(area.rows.start, header.line) : area.rows.stop]:
            for position in range(len(row.cells))[area.columns.start : area.columns.stop]:
                columns[position].append((row.cells, text))
    for position, column in columns.items():
        results = (cells[position] for cells, _ in column)
        if all(result in _PLACEHOLDERS or isinstance(result, Unreadable) for result in results):
            for cells, text in column:
                cells[position] = Unreadable(text, _NO_RESULT)


def _name_columns(rows: Sequence[TextRow], header: TextRow, areas: Sequence[CellArea]) -> None:
    """Complete the header with the merged names that reach into it. The rows are equally wide."""
    body = rows[header.line :]
    for area in areas:
        if header.line - 1 not in area.rows:
            continue
        first, *others = area.columns
        name = header.cells[first] = rows[area.rows[0]].cells[first]
        # A name over two columns of data belongs to both. Over an empty one it is only wide.
        for column in others:
            if not header.cells[column] and any(row.cells[column] for row in body):
                header.cells[column] = name


def _spread(
    rows: Sequence[TextRow], header: TextRow, areas: Sequence[CellArea], values: Sequence[int]
) -> bool:
    """Give what is merged under the header to each of its rows, and say whether there was any.

    A number may be a label, such as a year, or an amount, which must not count several times. It
    is marked as shared, and in the columns at `values` it cannot be read.
    """
    full, changed = [any(row.cells) for row in rows], False
    for area in areas:
        if area.rows[0] < header.line:
            continue
        content = rows[area.rows[0]].cells[area.columns[0]]
        is_number = isinstance(content, Exact) or has_other_mark(content)
        # Text across a row is a heading or a remark, and a row with nothing else is only spacing.
        columns = [c for c in area.columns[: None if is_number else 1] if header.cells[c]]
        places = [(rows[r].cells, c) for r in area.rows if full[r] for c in columns]
        if not content or all(cells[column] for cells, column in places):
            continue
        changed = True
        for cells, column in places:
            if is_number and column in values:
                cells[column] = Unreadable(content, Shared.problem)
            elif is_number:
                cells[column] = (SharedExact if isinstance(content, Exact) else Shared)(content)
            elif not cells[column]:
                cells[column] = content
    return changed
