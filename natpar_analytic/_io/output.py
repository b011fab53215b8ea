"""Writing files whole or not at all, and in forms that other programs read safely."""

import contextlib
import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from natpar_analytic._errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_files(folder: Path, contents: Mapping[str, str]) -> None:
    """Write UTF-8 files into a folder. None is replaced until all have been written in full."""
    drafts = {folder / name: folder / f".{name}.{os.getpid()}.part" for name in contents}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for target, draft in drafts.items():
            if target.is_dir():
                raise InputError(f"{target}: cannot be written: it is a folder")
            draft.write_bytes(contents[target.name].encode(errors="backslashreplace"))
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_defused, row) for row in rows)
    return buffer.getvalue()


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
