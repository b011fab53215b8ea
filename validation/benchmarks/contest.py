"""Methods that do the same work, with each one's time and its distance from the right answer."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from validation.benchmarks.results import Result, Table, at_most, digits, duration, errors, small
from validation.benchmarks.timing import BUDGET, alone, best_times
from validation.simulator import Floats

T = TypeVar("T")

OURS = "natpar_analytic"

# One sample may be lucky, so a random method's error is the median of so many.
SEEDS = 5

# A job ten times as large may take so many times as long, and so many megabytes.
MOST_GROWTH, _MOST_MEMORY = 12, 1000


@dataclass(frozen=True)
class Sampled:
    """A method whose answer depends on a seed."""

    method: Callable[[int], Floats]

    def __call__(self) -> Floats:
        return self.method(0)


Methods = dict[str, Callable[[], Floats]]


def contest(
    methods: Methods, exact: Floats, baseline: str, budget: float = 2 * BUDGET
) -> tuple[Table, dict[str, float]]:
    """The table, and each method's speed as a multiple of the baseline's."""
    misses = {name: errors(_answers(method), exact) for name, method in methods.items()}
    times = best_times(methods, budget)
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


def warnings_of(work: Callable[[], T]) -> tuple[T, list[str]]:
    """The answer, and what was warned of on the way."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        answer = work()
    return answer, [str(warning.message) for warning in caught]


def unwarned(name: str, warned: list[str]) -> Iterator[Result]:
    """The target that a job gives no warning, after any that it gave."""
    yield from (f"{name} warns: `{message}`." for message in warned)
    yield at_most(f"{name}: warnings", len(warned), 0)


def growth(name: str, work: Callable[[int], object], size: int, unit: str) -> Iterator[Result]:
    """The targets for a job at ten times this size. Each size has a process of its own."""
    (few, _), _ = alone(_timed, work, size)
    (many, warned), cost = alone(_timed, work, 10 * size)
    label = f"{name}, {10 * size:,} {unit}"
    yield f"{name}: {size:,} {unit} take {duration(few)}, and {10 * size:,} take {duration(many)}."
    yield at_most(f"{label}: time over that of {size:,}", many / few, MOST_GROWTH)
    yield at_most(f"{label}: peak memory", cost.megabytes, _MOST_MEMORY, " MB")
    yield from unwarned(label, warned)


def _timed(work: Callable[[int], object], size: int) -> tuple[float, list[str]]:
    """The time of a second call, since the first pays for imports, and the warnings."""
    job = partial(warnings_of, partial(work, size))
    _, warned = job()
    return best_times({OURS: job}, budget=0)[OURS], warned
