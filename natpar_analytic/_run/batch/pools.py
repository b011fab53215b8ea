"""Where the sites are worked on: in this process, or in a pool such as the local cores."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._io.sites import Site
from natpar_analytic._run.batch.work import BatchJob, FinishedSites, work_on

# A task is given as many sites as take this many seconds: long beside the cost of sending it, and
# little to lose.
_TASK_SECONDS, _MOST_SITES = 0.5, 200

# Each worker has this many tasks sent ahead. No more are, which keeps the memory flat.
_AHEAD = 3

_WATCH_SECONDS = 0.5  # how long a worker may outlive a parent that was killed
_CLOCK_TICK = 1e-9  # seconds, added so that a task too quick to time divides nothing by zero

# The processes already fill the cores, so threads within them would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
KEPT = "The finished sites are kept: run it again to resume"


class WorkerPool(NamedTuple):
    """Ways to start a task, to ask how many can run at once, and to open a task's answer."""

    submit: Callable[[BatchJob, Sequence[Site]], "Future[Any]"]
    size: Callable[[], int]
    accept: Callable[[Any], FinishedSites] = lambda done: done


def results(
    pool: WorkerPool | None, job: BatchJob, sites: Iterator[Site]
) -> Iterator[FinishedSites]:
    """The sites' outcomes, in the order in which they are finished."""
    running: set[Future[FinishedSites]] = set()
    count = 1
    while True:
        if pool is None:
            finished = [work_on(job, some)] if (some := list(islice(sites, count))) else []
        else:
            room = _AHEAD * pool.size()
            while len(running) < room and (some := list(islice(sites, count))):
                running.add(pool.submit(job, some))
            ended, running = wait(running, return_when=FIRST_COMPLETED)
            finished = [pool.accept(task.result()) for task in ended]
        if not finished:
            return
        yield from finished
        each = finished[0].seconds / len(finished[0].outcomes)
        count = max(1, min(int(_TASK_SECONDS / (each + _CLOCK_TICK)), 2 * count, _MOST_SITES))


@contextmanager
def local(workers: int | None, sites: int) -> Iterator[WorkerPool | None]:
    """The pool of local processes for so many sites, or None for this process."""
    import loky  # unlike the standard pool, it does not run the user's script again in each worker

    count = min(workers or loky.cpu_count(), sites)
    if count <= 1:
        yield None
        return
    executor = loky.ProcessPoolExecutor(
        count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
    )

    def submit(job: BatchJob, some: Sequence[Site]) -> "Future[FinishedSites]":
        with _deferring_interrupts():
            return executor.submit(work_on, job, some)

    try:
        yield WorkerPool(submit, lambda: count)
    except BrokenExecutor:
        raise InputError(f"a worker process died, perhaps for lack of memory. {KEPT}") from None
    finally:
        executor.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it, even if it was killed while this one started."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _deferring_interrupts() -> Iterator[None]:
    """Put off Ctrl-C. A worker that starts meanwhile inherits this, and so starts in peace."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # or the first worker starts it, which lets Ctrl-C through
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
