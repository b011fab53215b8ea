"""Blocks that come from data files, read once for the many scenarios of a batch."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar

from natpar_analytic._io.scenario.entry import Entry

T = TypeVar("T")

_MOST = 16  # blocks kept; a site uses a few, and each may hold a long record

_FILES: ContextVar[str | None] = ContextVar("files", default=None)
_KNOWN: dict[tuple[Any, ...], tuple[Any, dict[str, Any]]] = {}


@contextmanager
def caching_files(digest: str) -> Iterator[None]:
    """Within this, the data files are known to be those with this digest."""
    token = _FILES.set(digest)
    try:
        yield
    finally:
        _FILES.reset(token)


def cached(read: Callable[[Entry], T]) -> Callable[[Entry], T]:
    """Let a reader of a block reuse its last results while `caching_files`."""

    @wraps(read)
    def reader(entry: Entry) -> T:
        if (digest := _FILES.get()) is None or "file" not in entry.values:
            return read(entry)
        try:
            changed = entry.beside(entry.values["file"]).stat().st_mtime_ns
        except (OSError, ValueError, AttributeError):
            return read(entry)  # it says what is wrong with the name
        keys = json.dumps(entry.values, sort_keys=True, default=str)
        key = read, digest, changed, entry.file, keys
        block, resolved = _KNOWN[key] = (
            _KNOWN.pop(key) if key in _KNOWN else (read(entry), entry.resolved)
        )
        if len(_KNOWN) > _MOST:
            del _KNOWN[next(iter(_KNOWN))]
        entry.resolved.update(resolved)
        return block

    return reader
