"""A progress bar, for a person who is watching."""

import sys
from collections.abc import Callable, Sequence

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


def run_with_progress(steps: Sequence[tuple[str, Callable[[], object]]]) -> None:
    """Take the steps in order. If standard error is a terminal, a bar shows there meanwhile."""
    console = Console(stderr=True)
    # Steps differ too much in length for a time remaining to mean anything.
    columns = BarColumn(24), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(
        *columns,
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        disable=not (sys.stderr.isatty() and console.is_interactive),
    ) as progress:
        task = progress.add_task("", total=len(steps))
        for label, work in steps:
            progress.update(task, description=label)
            work()
            progress.advance(task)
