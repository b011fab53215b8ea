"""Times each model of the sweep beside its simulation, and sums the times up."""

import math
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from validation.benchmarks.agreement import MOST_ERRORS, SEASONS, standard_errors
from validation.benchmarks.contest import OURS, warnings_of
from validation.benchmarks.results import Result, Table, Target, at_most, digits, duration
from validation.benchmarks.sweep.figures import HEADLINES, Asked
from validation.benchmarks.sweep.models import SHARES, Model, model
from validation.benchmarks.sweep.simulation import Simulation
from validation.benchmarks.workloads import SIMULATION
from validation.simulator import Floats

T = TypeVar("T")

SEEDS, CAP = range(200), 10.0  # the cap is in seconds
_LEAST_FASTER, _LISTED = 0.9, 10
_WARM_UP = 1_000_000  # the seed of a model that is not timed


class Timing(NamedTuple):
    """One model's two times. Ours is infinite if it passed the cap, and nothing is then checked."""

    model: Model
    ours: float
    theirs: float
    warnings: Sequence[str] = ()
    disagreements: Sequence[str] = ()

    @property
    def speed(self) -> float:
        return self.theirs / self.ours

    def row(self) -> list[str]:
        times = _duration(self.ours), duration(self.theirs), digits(self.speed)
        return [str(self.model.seed), str(self.model), *times]


class _OutOfTime(BaseException):
    """No handler of errors in the package is to catch it."""


def timed(work: Callable[[], T], cap: float) -> tuple[T | None, float]:
    """The answer and its processor time; or `None` and infinity, at the cap. Not on Windows."""

    def stop(*_: object) -> None:
        raise _OutOfTime

    before = signal.signal(signal.SIGALRM, stop)
    start = time.process_time()
    try:
        # A timer of processor time would coarsen that clock to the kernel's tick.
        signal.setitimer(signal.ITIMER_REAL, cap)
        try:
            return work(), time.process_time() - start
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except _OutOfTime:
        return None, math.inf
    finally:
        signal.signal(signal.SIGALRM, before)


def disagreements(
    rival: Simulation, asked: Sequence[Asked], found: Floats, seasons: int = SEASONS
) -> list[str]:
    """The figures that are further from the simulation's than its sampling error allows."""
    names = ["scale", *(name for each in asked for name in each.names())]
    # A false alarm ratio is a share of the few seasons that pay.
    counted = [
        100 * ("false_alarm" in name or "hit_rate" in name) + (".sf" in name) for name in names
    ]
    gaps = np.full(len(names), np.inf)
    # A sample's level is some quantile near the one asked for. Between point masses that is a jump,
    # which no standard error describes, so a level may also agree at a slightly other period.
    for shift in (0, -3, 3):
        moved = [_moved(each, shift, seasons) for each in asked]
        simulation = partial(rival.figures, moved)
        gaps = np.minimum(gaps, standard_errors(found, simulation, seasons, counted=counted))
        if gaps.max() <= MOST_ERRORS:
            break
    return [
        f"`{name}` is {value:.6g}, {digits(gap)} standard errors away"
        for name, value, gap in zip(names, found, gaps, strict=True)
        if not gap <= MOST_ERRORS
    ]


def _moved(asked: Asked, errors: float, seasons: int) -> Asked:
    """Return periods moved by so many standard errors of a count of exceedances."""
    if asked.measure != "return_level":
        return asked
    return asked._replace(at=tuple(t * (1 + errors * math.sqrt(t / seasons)) for t in asked.at))


def measure(seed: int, asked: Sequence[Asked], cap: float) -> Timing:
    """Each method's time for its first and only call, so that no cache can flatter it."""
    chosen = model(seed)
    answer, ours = timed(partial(warnings_of, partial(chosen.figures, asked)), cap)
    start = time.process_time()
    rival = Simulation(chosen)
    rival.figures(asked, np.random.default_rng(0), SEASONS)
    theirs = time.process_time() - start
    if answer is None:
        return Timing(chosen, ours, theirs)
    found, warned = answer
    return Timing(chosen, ours, theirs, warned, disagreements(rival, asked, found))


def timings(seeds: Iterable[int], asked: Sequence[Asked], cap: float) -> Iterator[Timing]:
    """Those of these seeds, after a model that pays for the imports."""
    measure(_WARM_UP, asked, cap)
    return (measure(seed, asked, cap) for seed in seeds)


def _duration(seconds: float) -> str:
    return duration(seconds) if seconds < math.inf else "over the cap"


def _summed(label: str, group: Sequence[Timing]) -> list[str]:
    ours, theirs, speeds = np.array([[t.ours, t.theirs, t.speed] for t in group]).T
    times = (
        _duration(float(np.median(ours))),
        _duration(ours.max()),
        duration(float(np.median(theirs))),
    )
    speed = digits(float(np.median(speeds)))
    return [label, str(len(group)), *times, speed, f"{np.mean(speeds > 1):.0%}"]


def results(found: Sequence[Timing]) -> Iterator[Result]:
    """The whole and its split by block, the slowest models, any faults, and the targets."""
    rows = [_summed("All", found)]
    for block in SHARES:
        for kind in sorted({t.model.kinds[block] for t in found}):
            group = [t for t in found if t.model.kinds[block] == kind]
            rows.append(_summed(f"{block.capitalize()}: {kind}", group))
    headings = ["Median time", "Slowest", "Simulation's median", "Median speed", "Faster"]
    yield Table(["Models", "Count", *headings], rows)
    slowest = sorted(found, key=lambda t: -t.ours)[:_LISTED]
    yield Table(["Seed", "Model", OURS, SIMULATION, "Speed"], [t.row() for t in slowest])
    for t in found:
        yield from (f"Seed {t.model.seed} warns: `{message}`." for message in t.warnings)
        yield from (f"Seed {t.model.seed} disagrees: {figure}." for figure in t.disagreements)

    name, faster = f"{len(found)} seeded models", float(np.mean([t.speed > 1 for t in found]))
    bound = f"at least {_LEAST_FASTER:.0%}"
    yield Target(
        f"{name}: faster than 1e6 seasons", bound, f"{faster:.1%}", faster >= _LEAST_FASTER
    )
    yield at_most(f"{name}: over the cap, so unchecked", sum(t.ours == math.inf for t in found), 0)
    wrong = sum(bool(t.disagreements) for t in found)
    yield at_most(f"{name}: with a figure beyond the sampling error", wrong, 0)
    yield at_most(f"{name}: with a warning", sum(bool(t.warnings) for t in found), 0)


def run() -> Iterator[Result]:
    """The whole sweep, as a part of the benchmark."""
    return results(list(timings(SEEDS, HEADLINES, CAP)))
