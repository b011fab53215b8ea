"""Timing that is fair to each method on a machine that is doing other things."""

import math
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple, TypeVar

K = TypeVar("K")
T = TypeVar("T")

BUDGET, _TURN = 2.0, 0.05  # seconds


def processor_time() -> float:
    """The seconds of processor time that this process and its finished children have used."""
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


def best_times(methods: Mapping[K, Callable[[], object]], budget: float = BUDGET) -> dict[K, float]:
    """Each method's least processor time in seconds, which other work on the machine barely moves.

    They take turns of equal length, so that a slow spell of the machine hits all of them alike.
    Each has one turn, and then more until the budget of seconds is spent.
    """
    best, end = dict.fromkeys(methods, math.inf), processor_time() + budget
    while True:
        for name, method in methods.items():
            turn = now = processor_time()
            while now - turn < _TURN:
                start = now
                method()
                now = processor_time()
                best[name] = min(best[name], now - start)
        if processor_time() >= end:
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
