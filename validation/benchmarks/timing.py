"""Timing that is fair to each method on a machine that is doing other things."""

import math
import multiprocessing
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_TURN = 0.05  # seconds


def best_times(methods: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each method's shortest time in seconds.

    They take turns of equal length, so that a slow spell of the machine hits all of them alike.
    """
    best = dict.fromkeys(methods, math.inf)
    for _ in range(rounds):
        for name, method in methods.items():
            turn = now = time.perf_counter()
            while now - turn < _TURN:
                start = now
                method()
                now = time.perf_counter()
                best[name] = min(best[name], now - start)
    return best


class Cost(NamedTuple):
    """The time of a call, and the peak resident memory of its whole process."""

    seconds: float
    megabytes: float


def alone(work: Callable[..., T], *arguments: object) -> tuple[T, Cost]:
    """Call a function in a new process, to see its peak memory. Not on Windows."""
    # A process that this one started itself would inherit this one's peak.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_measured, work, *arguments).result()


def _measured(work: Callable[..., T], *arguments: object) -> tuple[T, Cost]:
    import resource

    start = time.perf_counter()
    answer = work(*arguments)
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    return answer, Cost(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)
