"""Writing files whole or not at all, and in forms that other programs read safely."""

import contextlib
import csv
import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TextIO

from natpar_analytic._errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_files(folder: Path, contents: Mapping[str, str]) -> None:
    """Write UTF-8 files into a folder. None is replaced until all have been written in full."""
    with contextlib.ExitStack() as stack:
        for name, text in contents.items():
            draft = stack.enter_context(drafting(folder / name))
            draft.write_bytes(text.encode(errors="backslashreplace"))


@contextlib.contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """A file to write, which takes the target's place if the block ends well."""
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.is_dir():
            raise InputError(f"{target}: cannot be written: it is a folder")
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{target.parent}: cannot be written to: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""
    buffer = io.StringIO()
    _write_rows(buffer, header, rows)
    return buffer.getvalue()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """`to_csv`, straight into a file."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        _write_rows(stream, header, rows)


def _write_rows(stream: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_defused, row) for row in rows)


def to_json(data: object) -> str:
    """Strict JSON, in ASCII. Infinities become "inf" and "-inf", and nan becomes null."""
    return json.dumps(_finite(data), indent=2, allow_nan=False)


def _defused(cell: object) -> object:
    formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if formula else cell


def _finite(data: object) -> object:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(item) for item in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None if math.isnan(data) else str(data)
    return data
