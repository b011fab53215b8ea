"""The finished rows of a batch, kept so that a run that is stopped loses none of them."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.output import identity, making

FORMAT = 1

# A row is stored once however often it is computed, since its number is the key.
_TABLES = (
    "CREATE TABLE inputs (name TEXT PRIMARY KEY, digest TEXT NOT NULL)",
    "CREATE TABLE rows (number INTEGER PRIMARY KEY, result TEXT NOT NULL)",
    f"PRAGMA user_version = {FORMAT}",
)

# How long to wait for a run that is ending to let go of the file, in seconds.
_PATIENCE = 1.0

_CAUSES = {
    "SQLITE_BUSY": "another run is using it; wait for that one, or write to another file",
    "SQLITE_NOTADB": "this is no checkpoint; move or delete it",
    "SQLITE_CORRUPT": "the checkpoint is damaged; delete it to start again",
}


class Checkpoint:
    """An SQLite file that one run holds at a time. Each `add` is kept whole or not at all."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def has(self, row: int) -> bool:
        """Whether the row is done."""
        return bool(self._database.execute("SELECT 1 FROM rows WHERE number = ?", [row]).fetchone())

    def __len__(self) -> int:
        return int(self._database.execute("SELECT COUNT(*) FROM rows").fetchone()[0])

    def add(self, results: Iterable[tuple[int, Any]]) -> None:
        """Keep the results of these rows."""
        texts = [(row, json.dumps(result)) for row, result in results]
        with self._database:
            self._database.executemany("INSERT OR IGNORE INTO rows VALUES (?, ?)", texts)

    def clear(self) -> None:
        """Forget every row."""
        with self._database:
            self._database.execute("DELETE FROM rows")

    def results(self) -> Iterator[tuple[int, Any]]:
        """Each row and its result, in order."""
        for row, text in self._database.execute("SELECT * FROM rows ORDER BY number"):
            yield row, json.loads(text)


@contextmanager
def checkpoint(path: Path, digests: Mapping[str, str], *, restart: bool) -> Iterator[Checkpoint]:
    """Open or start the checkpoint of these inputs.

    It is removed if the block ends well, or if it ends badly with no row to keep.
    """
    with (
        _explained(path),
        making(path.parent),
        ExitStack() as after_closing,
        closing(sqlite3.connect(path, timeout=_PATIENCE)) as database,
    ):
        _take(database, path, digests, restart)
        store, finished = Checkpoint(database), False
        try:
            yield store
            finished = True
        finally:
            if finished or not len(store):
                # It goes while it is still held, so that a run which waits for it can tell.
                try:
                    path.unlink(missing_ok=True)
                except PermissionError:  # Windows removes no file that is open
                    after_closing.callback(_remove_unless_held, path)


def _remove_unless_held(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _take(
    database: sqlite3.Connection, path: Path, digests: Mapping[str, str], restart: bool
) -> None:
    """Lock the file for this run, and make sure that any rows in it are of the same inputs."""
    again = (
        "delete it, or give " + Option("restart", True, said="restart=True") + ", to start again"
    )
    opened = identity(path)
    with database:
        try:
            database.execute("BEGIN EXCLUSIVE")
        finally:
            if identity(path) != opened or not path.exists():
                raise InputError(
                    f"{path}: another run was using it, and has just ended. Look at its results, "
                    "or run this again to replace them"
                )
        # Only now, or two runs that start together could each keep the other out.
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        (found,) = database.execute("PRAGMA user_version").fetchone()
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        if found > FORMAT and not restart:
            raise InputError(f"{path}: a later version of natpar wrote this; " + again)
        if tables and (not found or (found == FORMAT and "inputs" not in tables)):
            raise InputError(f"{path}: {_CAUSES['SQLITE_NOTADB']}")
        if restart or not found or not len(Checkpoint(database)):
            for statement in ("DROP TABLE IF EXISTS inputs", "DROP TABLE IF EXISTS rows", *_TABLES):
                database.execute(statement)
            database.executemany("INSERT INTO inputs VALUES (?, ?)", digests.items())
    stored = dict(database.execute("SELECT * FROM inputs"))
    if differ := [name for name in digests if stored.get(name) != digests[name]]:
        raise InputError(
            f"{path}: the unfinished run cannot be resumed, because of a change in "
            f"{' and '.join(differ)}. Undo the change, or " + again
        )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn a failure of the disk or of SQLite into an `InputError` that gives the remedy."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be written: {error.strerror}") from None
    except sqlite3.Error as error:
        cause = _CAUSES.get(getattr(error, "sqlite_errorname", ""), f"cannot be written: {error}")
        raise InputError(f"{path}: {cause}") from None
