"""Methods that do the same work, with each one's time and its distance from the right answer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from validation.benchmarks.results import Table, digits, duration, errors, small
from validation.benchmarks.timing import best_times
from validation.simulator import Floats

OURS = "natpar_analytic"

# One sample may be lucky, so a random method's error is the median of so many.
SEEDS = 5


@dataclass(frozen=True)
class Sampled:
    """A method whose answer depends on a seed."""

    method: Callable[[int], Floats]

    def __call__(self) -> Floats:
        return self.method(0)


Methods = dict[str, Callable[[], Floats]]


def contest(
    methods: Methods, exact: Floats, baseline: str, rounds: int
) -> tuple[Table, dict[str, float]]:
    """The table, and each method's speed as a multiple of the baseline's."""
    misses = {name: errors(_answers(method), exact) for name, method in methods.items()}
    times = best_times(methods, rounds)
    speeds = {name: times[baseline] / seconds for name, seconds in times.items()}
    rows = [
        [
            name,
            duration(times[name]),
            digits(speeds[name]),
            small(np.median(miss)),
            small(np.median(miss.max(axis=1))),
        ]
        for name, miss in misses.items()
    ]
    return Table(["Method", "Time", "Speed", "Median error", "Largest error"], rows), speeds


def _answers(method: Callable[[], Floats]) -> list[Floats]:
    if isinstance(method, Sampled):
        return [method.method(seed) for seed in range(SEEDS)]
    return [method()]
