"""Tables whose columns have types: DataFrames, mappings of arrays and Parquet files.

These have no title, footer or decimal mark to find. Their numbers are used as they are stored, and
without a copy where that is possible.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from natpar_analytic._errors import InputError
from natpar_analytic._io.tables.cells import RowBlock, RowBlocks, as_text, check_length
from natpar_analytic._io.tables.layout import ROWS_BELOW, units_in
from natpar_analytic._io.tables.marks import spell
from natpar_analytic._io.tables.table import Table
from natpar_analytic._io.text import InputFile, missing_extra

BLOCK_ROWS = 1 << 16  # few enough that their text takes little memory
_SOURCE = "table"


def read_frame(data: object) -> Table:
    """A DataFrame, with the named levels of its index as columns; or a mapping of arrays."""
    named = _columns(data.to_frame() if isinstance(data, pd.Series) else data)
    count = len(named[0][1]) if named else 0
    for name, column in named:
        if len(column) != count:
            raise InputError(
                f'{_SOURCE}: "{name}" has {len(column):,} values, but "{named[0][0]}" has {count:,}'
            )

    def blocks(positions: Sequence[int]) -> Iterator[RowBlock]:
        columns = [named[position][1] for position in positions]
        # Numbers are used where they lie. Only text needs to come in pieces.
        step = count if all(column.dtype.kind in "fiu" for column in columns) else BLOCK_ROWS
        for start in range(0, count, step):
            cells = [_cells(column.iloc[start : start + step]) for column in columns]
            yield RowBlock(range(count)[start : start + step], cells)

    table = _table(_SOURCE, [name for name, _ in named], count, blocks)
    # pandas reads a file's row of units as the first row of data.
    tops = [as_text(_cells(column.iloc[: 1 + ROWS_BELOW])) for _, column in named]
    first, *below = zip(*tops, strict=True)
    units = units_in(table.names, ["" if cell == "nan" else cell for cell in first], below)
    if not units.above:
        return table
    return replace(table.select([False] + [True] * (count - 1)), **units._asdict())


def read_parquet(file: InputFile) -> Table:
    """A Parquet file, of which only the columns in use are read."""
    with _parquet(file) as parquet:
        stored, count = parquet.schema_arrow.names, parquet.metadata.num_rows
        ranges = _range_indexes(parquet.schema_arrow, count)
    names = [*ranges, *stored]

    def blocks(positions: Sequence[int]) -> Iterator[RowBlock]:
        wanted, start = [names[position] for position in positions], 0
        with _parquet(file) as parquet:
            distinct = [name for name in dict.fromkeys(wanted) if name not in ranges]
            for batch in parquet.iter_batches(
                BLOCK_ROWS, columns=distinct or stored[:1], use_threads=False
            ):
                rows = slice(start, start + len(batch))
                series = (
                    pd.Series(ranges[name][rows]) if name in ranges else batch[name].to_pandas()
                    for name in wanted
                )
                cells = list(map(_cells, series))
                # A copy lets Arrow use its buffers again, where it would keep them for good.
                yield RowBlock(range(start, start + len(batch)), [part.copy() for part in cells])
                start += len(batch)
        if start != count:
            raise InputError(f"{file.path}: is damaged: it has {start:,} of its {count:,} rows")

    return _table(str(file.path), names, count, blocks)


def _range_indexes(schema: Any, count: int) -> dict[str, range]:
    """The named index that pandas saves as a start, a stop and a step, in place of a column."""
    # A file that another program has rewritten may keep a description that no longer fits.
    with suppress(AttributeError, KeyError, TypeError, ValueError, OverflowError):
        for index in schema.pandas_metadata["index_columns"]:
            if isinstance(index, dict) and index["name"] not in (None, *schema.names):
                values = range(index["start"], index["stop"], index["step"])
                if len(values) == count:
                    return {str(index["name"]): values}
    return {}


def _table(source: str, names: Sequence[object], count: int, blocks: RowBlocks) -> Table:
    """The table of so many rows, under a header of any kind of names."""
    if count <= 0:
        raise InputError(f"{source}: there are no rows")
    check_length(source, count)
    header = [str(name).strip() for name in names]
    return Table(Path(source), source, header, blocks, "row {} (counted from 0)", usual_point=True)


def _columns(data: object) -> list[tuple[object, "pd.Series[Any]"]]:
    """The name and the values of each column."""
    if isinstance(data, pd.DataFrame):
        levels = [
            (name, pd.Series(data.index.get_level_values(level)))
            for level, name in enumerate(data.index.names)
            if name is not None and name not in data.columns
        ]
        return [*levels, *data.items()]
    if isinstance(data, Mapping):
        return [(name, _series(name, values)) for name, values in data.items()]
    raise InputError(
        f"{_SOURCE} must be a DataFrame, a mapping from names to arrays, or the path of a file, "
        f"not a value of type {type(data).__name__}"
    )


def _series(name: object, values: Any) -> "pd.Series[Any]":
    """One value of a mapping, which must be a flat array or list."""
    with suppress(TypeError, ValueError, OverflowError):
        if np.ndim(values) == 1:
            return pd.Series(values, copy=False)
    raise InputError(f'{_SOURCE}: "{name}" must be an array or a list with one value for each row')


def _cells(column: "pd.Series[Any]") -> list[str] | NDArray[Any]:
    """A column as the numbers that it stores, or else as text."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.dtype.kind == "f":
        column = column.astype(column.cat.categories.dtype)  # one by one, they would be widened
    if column.dtype.kind in "fiu":
        values = column.to_numpy()
        if values.dtype.kind in "iu" or values.dtype in (np.float16, np.float32, np.float64):
            return values
    gaps = column.isna()
    return ["" if gap else spell(value) for value, gap in zip(column, gaps, strict=True)]


@contextmanager
def _parquet(file: InputFile) -> Iterator[Any]:
    """The file as pyarrow opens it, with any of pyarrow's errors as an `InputError`."""
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise missing_extra(file.path, "Parquet", "pyarrow", "parquet") from None
    with file.open() as stream:
        try:
            yield parquet.ParquetFile(stream, pre_buffer=False)
        except (ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
            raise InputError(f"{file.path}: this Parquet file cannot be read: {error}") from None
