"""Writing files whole or not at all, and in forms that other programs read safely.

Every file that a command writes passes through `require_writable` before the work, and through
`replacing` after it.
"""

import csv
import io
import json
import math
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from natpar_analytic._errors import InputError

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
    """The data, with each number that JSON lacks replaced."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(item) for item in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None if math.isnan(data) else str(data)
    return data


def identity(path: Path) -> object:
    """A value that is the same for all names of one file, whether links or other spellings."""
    try:
        real = os.path.realpath(path)
    except ValueError:  # no file can have such a name
        return path
    for name in (path, Path(real)):
        with suppress(OSError):
            found = name.stat()
            if found.st_ino:  # some network drives do not number their files
                return found.st_dev, found.st_ino
    return os.path.normcase(real)


def require_writable(targets: Sequence[Path], inputs: Iterable[Path]) -> None:
    """Refuse a target that is an input, or that could not be written. Nothing is left behind."""
    read = {identity(path): path for path in inputs}
    written: dict[Path, Path] = {}
    for target in targets:
        if source := read.get(identity(target)):
            alias = f" ({source})" * (source != target)
            raise InputError(
                f"{target}: this is one of the inputs{alias}, which is never replaced; "
                "write somewhere else"
            )
        with _blamed(target):
            real = _real(target)
            if (other := written.setdefault(real, target)) != target:
                raise InputError(f"{target}: is the same file as {other}; remove the link")
            _rehearse(target, real)


def _rehearse(target: Path, real: Path) -> None:
    """Try what writing will need, since permissions alone do not show a full or read-only disk."""
    with suppress(FileNotFoundError):
        mode = real.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "not an ordinary file"
            raise InputError(f"{target}: cannot be written: it is {kind}")
        # Opening would be a better test, but closing a file drops the process's locks on it.
        if not os.access(real, os.W_OK):
            raise InputError(f"{target}: cannot be written: it is read-only")
    nearest = next(folder for folder in real.parents if folder.exists())
    with tempfile.TemporaryDirectory(prefix=".natpar-", dir=nearest) as trial:
        copy = trial / real.relative_to(nearest)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text("trial")


@contextmanager
def replacing(targets: Sequence[Path], stale: Iterable[Path] = ()) -> Iterator[list[Path]]:
    """Give an empty draft for each target. If the block ends well, they take the targets' places.

    The `stale` files are removed at the same time, and all of it is on the disk before this
    returns. A replaced file keeps its permissions. A symbolic link stays, and the file that it
    points to is replaced. Any other hard link keeps the old contents, as a backup should.
    """
    with _blamed(targets[0].parent), ExitStack() as stack:
        places = [_real(target) for target in targets]
        drafts = [stack.enter_context(_draft(place)) for place in places]
        yield drafts
        for draft in drafts:
            with draft.open("r+b") as stream:
                os.fsync(stream.fileno())
        # Windows cannot replace a file that a spreadsheet has open. Find that out before any is.
        for place in filter(Path.exists, places):
            with _blamed(place):
                place.open("r+b").close()
        for path in stale:
            path.unlink(missing_ok=True)
        for draft, place in zip(drafts, places, strict=True):
            draft.replace(place)
        for folder in {_real(path.parent) for path in (*places, *targets)}:
            _sync(folder)


@contextmanager
def _draft(place: Path) -> Iterator[Path]:
    """A temporary empty file beside a place, with the permissions of any file that is there."""
    draft = place.with_name(f".natpar-{uuid.uuid4().hex[:12]}.part")
    with making(place.parent):
        try:
            draft.touch(exist_ok=False)
            with suppress(OSError):  # there is no old file, or the disk keeps no permissions
                shutil.copymode(place, draft)
                if hasattr(os, "chown"):
                    old = place.stat()
                    os.chown(draft, -1, old.st_gid)
                    os.chown(draft, old.st_uid, -1)  # which only an administrator may do
            yield draft
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def making(folder: Path) -> Iterator[None]:
    """Make a folder and its parents. Those that were made and are left empty are removed again."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for each in missing:
            _sync(each.parent)
        yield
    finally:
        for each in missing:
            with suppress(OSError):
                each.rmdir()


def _sync(folder: Path) -> None:
    """Put a folder's list of files on the disk. Windows and some network drives cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _real(path: Path) -> Path:
    """The path with every link followed."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} cannot be written: no file can have this name")
    return Path(os.path.realpath(path))


@contextmanager
def _blamed(path: Path) -> Iterator[None]:
    """Give any failure to write in this block as an `InputError` about this path."""
    try:
        yield
    except NotADirectoryError:
        file = next((each for each in (path, *path.parents) if each.exists()), path)
        raise InputError(f"{file}: cannot be written to: it is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written to: {error.strerror or error}") from None
