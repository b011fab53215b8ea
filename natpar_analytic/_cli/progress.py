"""A progress bar, for a person who is watching."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from natpar_analytic._run.builder import WorkStep


def run_with_progress(steps: Sequence[WorkStep]) -> None:
    """Take the steps in order. They differ too much in length to show a time remaining."""
    with _bar() as bar:
        task = bar.add_task("", total=len(steps))
        for label, work in steps:
            bar.update(task, description=label)
            work()
            bar.advance(task)


@contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with how many like things are done, and how many there are."""
    with _bar(progress.TimeRemainingColumn()) as bar:

        def show(done: int, total: int) -> None:
            if not bar.task_ids:  # what was done before is no guide to the speed
                bar.add_task(what, total=total, completed=done)
            bar.update(bar.task_ids[0], completed=done)

        yield show


def _bar(*more: progress.ProgressColumn) -> progress.Progress:
    """It shows on standard error, if that is a terminal."""
    console = Console(stderr=True)
    # Older versions of Rich end even a disabled bar with a blank line.
    console.quiet = not (sys.stderr.isatty() and console.is_interactive)
    return progress.Progress(
        progress.BarColumn(24),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        *more,
        progress.TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        disable=console.quiet,
    )
