"""How a command ends: it writes any files, prints, and says what it wrote."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from natpar_analytic._io.folder import Folder, Layout

Found = TypeVar("Found")


class Views(NamedTuple, Generic[Found]):
    """A command's three views of its findings, and words for the files beside its page."""

    as_files: Callable[[Found], Mapping[str, str]]
    as_json: Callable[[Found], str]
    print_tables: Callable[[Found], None]
    beside: str


def destination(
    out: Path | None, layout: Layout, inputs: Sequence[Path], tables: Iterable[str] | None = None
) -> Folder | None:
    """The folder of `--out`, checked before the work. By default all of its tables are expected."""
    if out is None:
        return None
    folder = Folder(out, layout, inputs)
    folder.check([*(layout.tables if tables is None else tables), layout.page])
    return folder


def show(found: Found, views: Views[Found], folder: Folder | None, *, json: bool) -> None:
    """Files come first, so that a failure to write them comes before any printing."""
    left = folder.write(views.as_files(found)) if folder else []
    if json:
        print(views.as_json(found))
    else:
        views.print_tables(found)
    if folder:
        sys.stdout.flush()
        lines = [f"Wrote {folder.path / folder.layout.page}, with {views.beside}."]
        lines += [f"Left {folder.path / name} as it was; it is not of this run." for name in left]
        print("\n".join(lines), file=sys.stderr)
