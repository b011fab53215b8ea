"""A Dask cluster, whose every worker must have the same code and data as the caller.

Workers may join at any time, so each task makes the checks for itself before it computes anything.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import natpar_analytic
from natpar_analytic._errors import InputError
from natpar_analytic._io.sites import Site
from natpar_analytic._run.batch.plan import UNREADABLE, BatchPlan, contents_digest
from natpar_analytic._run.batch.pools import KEPT, WorkerPool
from natpar_analytic._run.batch.work import BatchJob, FinishedSites, work_on

_CONNECT_SECONDS = 10  # a scheduler that is up answers far sooner
_DIGESTS_KEPT = 1024  # so that a large file which all sites share is not read for every task


@contextmanager
def cluster(scheduler: Any, plan: BatchPlan) -> Iterator[WorkerPool]:
    """The pool at this address, or of this client."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; run pip install "natpar-analytic[dask]"'
        ) from None
    dask: Any = distributed
    client = scheduler
    try:
        if not isinstance(scheduler, dask.Client):
            client = dask.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    executor, remote = client.get_executor(pure=False), _remote()

    def submit(job: BatchJob, sites: Sequence[Site]) -> "Future[Any]":
        return executor.submit(remote, pickle.dumps((job, sites, plan.data_of(sites))))

    try:
        _accepted(client.run_on_scheduler(remote))
        for answer in client.run(remote).values():
            _accepted(answer)
        # Dask gives the tasks of a lost worker to another, and waits if there is none.
        yield WorkerPool(submit, lambda: max(len(client.nthreads()), 1), _accepted)
    except (dask.KilledWorker, dask.CancelledError, OSError) as error:
        raise InputError(f"the Dask cluster failed ({error!r}). {KEPT}") from None
    finally:
        executor.shutdown(wait=False)
        if client is not scheduler:  # the user's own client stays open
            client.close()


def _accepted(answer: Any) -> Any:
    """A remote answer, unless it is a sentence that refuses the work."""
    if isinstance(answer, str):
        raise InputError(f"{answer}. {KEPT}")
    return answer


def _remote() -> Callable[..., Any]:
    """A function that does a pickled task on another machine, or says in words why it may not.

    It must run where this package is older or absent. So it is a nested function, which Dask sends
    whole and not by name, and it uses nothing of ours until it has compared the installations.
    """
    ours, our_code = version("natpar-analytic"), code_digest()

    def remote(task: bytes = b"", dask_scheduler: object = None) -> object:
        import importlib.metadata

        import distributed

        who = "the Dask scheduler"
        if dask_scheduler is None:
            try:
                who = f"the Dask worker {distributed.get_worker().address}"
            except ValueError:  # outside a task
                who = "a Dask worker"
        needs = f"{who} needs natpar-analytic {ours}, and has"
        try:
            theirs = importlib.metadata.version("natpar-analytic")
            importlib.import_module("natpar_analytic")
        except ImportError as error:
            return f"{needs} none ({error}); install it there"
        if theirs != ours:
            return f"{needs} version {theirs}; install the same there"
        try:
            there = importlib.import_module("natpar_analytic._run.batch.cluster")
        except ImportError:
            there = None
        if there is None or there.code_digest() != our_code:
            return f"{needs} other code under that version number; install the same there"
        return there.checked_work(who, *pickle.loads(task)) if task else None

    return remote


@cache
def code_digest() -> str:
    """A digest of the package's source, since two builds may have one version number."""
    files = Path(natpar_analytic.__file__).parent.rglob("*.py")
    sources = sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(b"".join(sources)).hexdigest()


def checked_work(
    who: str, job: BatchJob, sites: Sequence[Site], data: Mapping[Path, str]
) -> FinishedSites | str:
    """The sites' outcomes, if the files have the caller's digests both before and after."""
    if fault := _difference(who, data):
        return fault
    done = work_on(job, sites)
    return _difference(who, data) or done


def _difference(who: str, data: Mapping[Path, str]) -> str:
    """A sentence on the first of the data files that lacks its expected digest, if any does."""
    for path, expected in data.items():
        try:
            now = path.stat()
            found = _digest_at(path, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns)
        except (OSError, ValueError):
            found = UNREADABLE
        if found != expected:
            fault = "cannot read" if found == UNREADABLE else "has a different copy of"
            return f"{who} {fault} the data file {path}; give it the file that this run began with"
    return ""


@lru_cache(_DIGESTS_KEPT)
def _digest_at(path: Path, *_state: int) -> str:
    """A file's digest, which is kept for as long as its size and its times stay the same."""
    return contents_digest(path)
