"""Writing files whole or not at all, and in forms that other programs read safely."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TextIO

from natpar_analytic._io.destination import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_files(folder: Path, contents: Mapping[str, str], stale: Iterable[str] = ()) -> None:
    """Write files into a folder and remove the `stale`, but only once all are written in full."""
    with replacing([folder / name for name in contents], [folder / n for n in stale]) as drafts:
        for draft, text in zip(drafts, contents.values(), strict=True):
            draft.write_bytes(encoded(text))


def encoded(text: str) -> bytes:
    """UTF-8, with an escape for any character that has none, as in some file names."""
    return text.encode(errors="backslashreplace")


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
