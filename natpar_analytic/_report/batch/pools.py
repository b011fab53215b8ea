"""Where the sites are worked on: in this process, on the local cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager, contextmanager
from importlib.metadata import version
from itertools import islice
from typing import Any, NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._io.sites import Site
from natpar_analytic._report.batch.work import Done, Job, work_on

# A task is given as many sites as take this many seconds: long beside the cost of sending it, and
# little to lose.
_TASK_SECONDS, _MOST_SITES = 0.5, 200

# Each worker has this many tasks sent ahead. No more are, which keeps the memory flat.
_AHEAD = 3

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10
_KEPT = "The finished sites are kept: run it again to resume"


class Pool(NamedTuple):
    """A way to start a task, and to ask how many can run at once."""

    submit: Callable[..., "Future[Done]"]
    size: Callable[[], int]


def results(pool: Pool | None, job: Job, sites: Iterator[Site]) -> Iterator[Done]:
    """The sites' outcomes, in the order in which they are finished."""
    running: set[Future[Done]] = set()
    count = 1
    while True:
        if pool is None:
            finished = [work_on(job, some)] if (some := list(islice(sites, count))) else []
        else:
            room = _AHEAD * pool.size()
            while len(running) < room and (some := list(islice(sites, count))):
                running.add(pool.submit(work_on, job, some))
            ended, running = wait(running, return_when=FIRST_COMPLETED)
            finished = [task.result() for task in ended]
        if not finished:
            return
        yield from finished
        each = finished[0].seconds / len(finished[0].outcomes)
        count = max(1, min(int(_TASK_SECONDS / (each + 1e-9)), 2 * count, _MOST_SITES))


def open_pool(workers: int | None, scheduler: Any, sites: int) -> AbstractContextManager[Any]:
    """The pool for so many sites, or None for this process."""
    return _local(workers, sites) if scheduler is None or not sites else _cluster(scheduler)


@contextmanager
def _local(workers: int | None, sites: int) -> Iterator[Pool | None]:
    import loky  # unlike the standard pool, it does not run the user's script again in each worker

    count = min(workers or loky.cpu_count(), sites)
    if count <= 1:
        yield None
        return
    executor = loky.ProcessPoolExecutor(
        count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield Pool(executor.submit, lambda: count)
    except BrokenExecutor:
        raise InputError(f"a worker process died, perhaps for lack of memory. {_KEPT}") from None
    finally:
        executor.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it, even if it was killed while this one started."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(scheduler: Any) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; run pip install "natpar-analytic[dask]"'
        ) from None
    dask: Any = distributed
    own = not isinstance(scheduler, dask.Client)
    try:
        client = (
            dask.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            if own
            else scheduler
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    executor = client.get_executor(pure=False)
    try:
        _require_same_version(client)
        # Dask gives the tasks of a lost worker to another, and waits if there is none.
        yield Pool(executor.submit, lambda: max(len(client.nthreads()), 1))
    except (dask.KilledWorker, dask.CancelledError, OSError) as error:
        raise InputError(f"the Dask cluster failed ({error!r}). {_KEPT}") from None
    finally:
        executor.shutdown(wait=False)
        if own:
            client.close()


def _require_same_version(client: Any) -> None:
    ours = version("natpar-analytic")
    for worker, theirs in client.run(version, "natpar-analytic", on_error="return").items():
        if theirs != ours:
            found = f"version {theirs}" if isinstance(theirs, str) else "none"
            raise InputError(
                f"the Dask worker {worker} needs natpar-analytic {ours}, and has {found}"
            )
