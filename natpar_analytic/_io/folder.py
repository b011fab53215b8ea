"""A command's page and tables in a folder, which may hold other people's files too.

A file may be replaced or removed only if we wrote it and nobody has changed it since. To know that
without leaving an extra file, the page ends with a comment that has a digest of itself and of each
table. Version 0.1.0 first wrote pages without one. The tables beside such a page, or beside none,
are known by their headers.
"""

import csv
import hashlib
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._io.output import encoded, identity, require_writable, write_files

_END = "</html>\n"
_DIGESTS = re.compile(r"<!-- natpar wrote\n((?:[0-9a-f]{64} \S+\n)+)-->\n")
_BYLINE = re.compile(r'<p class="byline">.* by natpar \S+</p>')
_ORD_TABLE = re.compile(r"(\w+)_(?:ept|alt)\.csv")

# One run's files are written, or copied, within this many seconds of each other. Where there are no
# digests, a table that is younger than its page by more has been edited.
_SAME_RUN_SECONDS = 60


class Layout(NamedTuple):
    """The name of a command's page, and of each table that it can write with its header's pattern.

    The first table is one that every run writes.
    """

    page: str
    tables: Mapping[str, str]


@dataclass(frozen=True)
class Folder:
    """Where a command that reads `inputs` writes the files of its `layout`."""

    path: Path
    layout: Layout
    inputs: Sequence[Path]

    def check(self, names: Collection[str]) -> set[str]:
        """Refuse if writing these files would fail, or lose anything. Give those that are ours."""
        require_writable([self.path / name for name in names], self.inputs)
        ours = self._ours()
        for name in names:
            file = self.path / name
            if name not in ours and file.exists() and file.stat().st_size:
                raise not_ours(file)
        return ours

    def write(self, contents: Mapping[str, str]) -> list[str]:
        """Write the files, and remove the rest of an earlier run's.

        Return the names that look like part of this run, but are not ours to remove.
        """
        ours = self.check(contents)  # again, as the work may have taken hours
        page = self.layout.page
        digests = "".join(f"{_digest(text)} {name}\n" for name, text in contents.items())
        signed = f"{contents[page].removesuffix(_END)}<!-- natpar wrote\n{digests}-->\n{_END}"
        needed = set(map(identity, [*self.inputs, *(self.path / name for name in contents)]))
        others = [name for name in self.layout.tables if name not in contents]
        stale = [
            name for name in others if name in ours and identity(self.path / name) not in needed
        ]
        write_files(self.path, {**contents, page: signed}, stale)
        return [name for name in others if name not in stale and (self.path / name).is_file()]

    def _ours(self) -> set[str]:
        """The files of the layout that are as an earlier run left them."""
        page = self.layout.page
        texts = {name: _read(self.path / name) for name in (page, *self.layout.tables)}
        if not (found := _DIGESTS.search(texts[page])):
            return self._recognised(texts)
        texts[page] = texts[page].replace(found[0], "", 1)
        listed = found[1].splitlines()
        return {name for name, text in texts.items() if f"{_digest(text)} {name}" in listed}

    def _recognised(self, texts: Mapping[str, str]) -> set[str]:
        """The same, where there are no digests to go by."""
        page, headers = self.layout
        tables = {name for name in headers if has_shape(_lines(texts[name]), headers[name])}
        # Other programs write ORD's headers too, but not our summary of the same SummaryIds.
        for name in list(tables):
            if ord_table := _ORD_TABLE.fullmatch(name):
                summary = f"{ord_table[1]}_summary.csv"
                if summary not in tables or _ids(texts[name]) != _ids(texts[summary]):
                    tables.remove(name)
        if not (_BYLINE.search(texts[page]) and texts[page].endswith(_END)):
            return tables if next(iter(headers)) in tables else set()
        latest = (self.path / page).stat().st_mtime + _SAME_RUN_SECONDS
        return {page, *(name for name in tables if (self.path / name).stat().st_mtime <= latest)}


def has_shape(lines: Iterable[str], header: str) -> bool:
    """Whether these lines are CSV under a header of this pattern, with no cell missing or extra."""
    with suppress(csv.Error):
        rows = csv.reader(lines)
        names = next(rows, [])
        if re.fullmatch(header, ",".join(names)):
            return all(len(row) == len(names) for row in rows)
    return False


def not_ours(file: Path) -> InputError:
    """The refusal to replace someone's work."""
    return InputError(
        f"{file}: would be replaced, but natpar did not write it, or it has been edited since. "
        "Move or delete it, or write somewhere else"
    )


def _read(file: Path) -> str:
    """The text, or none. Line ends do not count, since version control may change them."""
    with suppress(OSError, UnicodeError):
        if file.is_file():
            return file.read_bytes().decode().replace("\r\n", "\n")
    return ""


def _digest(text: str) -> str:
    return hashlib.sha256(encoded(text.replace("\r\n", "\n"))).hexdigest()


def _lines(text: str) -> Iterable[str]:
    return io.StringIO(text, newline="")


def _ids(table: str) -> set[str]:
    return {row[0] for row in csv.reader(_lines(table))}
