"""How a command ends: it writes any files, prints, and says what it wrote."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import typer

from natpar_analytic._io.output import write_files

Found = TypeVar("Found")


class Views(NamedTuple, Generic[Found]):
    """A command's three views of its findings, and words for the files beside its page."""

    as_files: Callable[[Found], Mapping[str, str]]
    as_json: Callable[[Found], str]
    print_tables: Callable[[Found], None]
    beside: str


def show(found: Found, views: Views[Found], out: Path | None, *, json: bool) -> None:
    """Files come first, so that a folder that cannot be written to fails before any printing."""
    written = ""
    if out is not None:
        files = views.as_files(found)
        write_files(out, files)
        page = next(name for name in files if name.endswith(".html"))
        written = f"Wrote {out / page}, with {views.beside}."
    if json:
        print(views.as_json(found))
    else:
        views.print_tables(found)
    if written:
        typer.echo(written, err=True)
