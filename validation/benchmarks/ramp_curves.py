"""Calibrate a ramp on a station or on rain, and draw 200 points of each of BEP⁺ and BEP⁻."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import natpar_analytic as npa
from validation.benchmarks.agreement import SEASONS, agrees
from validation.benchmarks.contest import OURS, unwarned, warnings_of
from validation.benchmarks.curves import counted
from validation.benchmarks.results import Result, Table, at_least, digits, duration, small
from validation.benchmarks.timing import best_times
from validation.benchmarks.workloads import DROUGHT, SIMULATION, STATION, Workload
from validation.simulator import Floats


class Job(NamedTuple):
    """A neutral ramp, where its curves are read, and the least speed over the simulation."""

    workload: Workload
    strike: float
    exit: float
    shortfalls: Floats
    overpayments: Floats
    least: float

    def library(self) -> Floats:
        """Both curves, by natpar_analytic."""
        built = npa.calibrate(self.workload.risk(), npa.Ramp(self.strike, self.exit, on="index"))
        sides = built.shortfall.sf(self.shortfalls), built.overpayment.sf(self.overpayments)
        return np.concatenate(sides)

    def monte_carlo(self, rng: Generator, count: int) -> Floats:
        """The same by counting random seasons."""
        index, owed = self.workload.seasons(rng, count)
        share = np.clip((index - self.strike) / (self.exit - self.strike), 0, 1)
        return counted(owed, share, self.shortfalls, self.overpayments)


_up_to = partial(np.linspace, 0, num=200)
JOBS = {
    "Station curves": Job(STATION, 24, 20, _up_to(100), _up_to(33), least=3),
    "Drought curves": Job(DROUGHT, 520, 300, _up_to(500), _up_to(300), least=15),
}


def run() -> Iterator[Result]:
    """The two times, and the largest difference in a probability."""
    rows = []
    for name, job in JOBS.items():
        found, warned = warnings_of(job.library)
        rival = partial(job.monte_carlo, np.random.default_rng(0), SEASONS)
        ours, theirs = best_times(
            {OURS: partial(warnings_of, job.library), SIMULATION: rival}
        ).values()
        gap = np.abs(rival() - found).max()
        rows.append([name, duration(ours), duration(theirs), digits(theirs / ours), small(gap)])
        yield at_least(f"{name}: speed over 1e6 seasons", theirs / ours, job.least)
        yield agrees(name, found, job.monte_carlo, counted=True)
        yield from unwarned(name, warned)
    yield Table(["Job", OURS, SIMULATION, "Speed", "Largest difference in a probability"], rows)
