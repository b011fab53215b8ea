"""Timing that is fair to each method on a machine that is doing other things."""

import math
import time
from collections.abc import Callable, Mapping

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
