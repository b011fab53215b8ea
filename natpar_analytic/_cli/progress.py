"""A progress bar, for a person who is watching."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from natpar_analytic._run.builder import WorkStep


def run_with_progress(steps: Sequence[WorkStep]) -> None:
    """Take the steps in order. They differ too much in length to show a time remaining."""
    with _bar() as progress:
        task = progress.add_task("", total=len(steps))
        for label, work in steps:
            progress.update(task, description=label)
            work()
            progress.advance(task)


@contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with how many like things are done, and how many there are."""
    with _bar(TimeRemainingColumn()) as progress:

        def show(done: int, total: int) -> None:
            if not progress.task_ids:  # what was done before is no guide to the speed
                progress.add_task(what, total=total, completed=done)
            progress.update(progress.task_ids[0], completed=done)

        yield show


def _bar(*more: ProgressColumn) -> Progress:
    """It shows on standard error, if that is a terminal."""
    console = Console(stderr=True)
    # Older versions of Rich end even a disabled bar with a blank line.
    console.quiet = not (sys.stderr.isatty() and console.is_interactive)
    return Progress(
        BarColumn(24),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        *more,
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        disable=console.quiet,
    )
