"""Timing that is fair to each method on a machine that is doing other things."""

import math
import time
from collections.abc import Callable, Mapping


def best_times(methods: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Each method's shortest time in seconds. They take turns, so a slow spell hits all of them."""
    best = dict.fromkeys(methods, math.inf)
    for _ in range(rounds):
        for name, method in methods.items():
            for _ in range(2):  # the first run reloads the caches that the last method emptied
                start = time.perf_counter()
                method()
                best[name] = min(best[name], time.perf_counter() - start)
    return best
