"""How every command ends: it writes a document's files, prints it, and says what it wrote."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from natpar_analytic._io.folder import Folder, Layout
from natpar_analytic._io.output import to_json
from natpar_analytic._report.document import Document
from natpar_analytic._report.terminal import print_document
from natpar_analytic._words import joined

_JSON_FORMAT = 1  # to be raised if a released key ever changes its meaning


def destination(
    out: Path | None, layout: Layout, inputs: Sequence[Path], tables: Iterable[str] | None = None
) -> Folder | None:
    """The folder of `--out`, checked before the work. By default all of its tables are expected."""
    if out is None:
        return None
    folder = Folder(out, layout, inputs)
    folder.check([*(layout.tables if tables is None else tables), layout.page])
    return folder


def publish(document: Document, folder: Folder | None, *, json: bool) -> None:
    """Write the page and the CSV files into any folder, and print the chapters or the JSON.

    Files come first, so that a failure to write them comes before any printing.
    """
    if folder:
        from natpar_analytic._report.page import page  # only a page needs Jinja

        left = folder.write({folder.layout.page: page(document), **document.tables})
    if json:
        print(to_json({"format": _JSON_FORMAT, "version": document.version, **document.data}))
    else:
        print_document(document)
    if folder:
        sys.stdout.flush()
        tables = document.tables_in_words or joined(document.tables)
        lines = [f"Wrote {folder.path / folder.layout.page}, with {tables}."]
        lines += [f"Left {folder.path / name} as it was; it is not of this run." for name in left]
        print("\n".join(lines), file=sys.stderr)
