"""Price a ramp on a station and on wind, beside the paper's method.

The objective is the default: the mean of the shortfall and the overpayment, with a neutral scale.
The paper's method draws 20,000 seasons, tries 5 strikes with 5 exits, and refines the best pair by
Nelder–Mead.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import optimize

import natpar_analytic as npa
from natpar_analytic._pricing.optima import Price
from validation.benchmarks.agreement import agrees
from validation.benchmarks.contest import OURS, SEEDS, unwarned, warnings_of
from validation.benchmarks.pricing import PAPER, SEASONS, beside_the_paper
from validation.benchmarks.results import Result, Table, Target, at_least, digits, duration, small
from validation.benchmarks.workloads import STATION, WIND, Workload
from validation.simulator import Floats

# The chance of a season worse than each strike that is tried, and than each exit.
_STRIKES, _EXITS = np.geomspace(0.3, 0.02, 5), np.geomspace(0.01, 0.0005, 5)
_LEAST_SPEED = 0.2


class Job(NamedTuple):
    """A risk, and whether it is a low index that does harm."""

    workload: Workload
    below: bool

    def library(self) -> Price:
        """The best ramp, with the risk built from nothing."""
        return npa.price(self.workload.risk(), npa.Ramp(on="index"))

    def simulated(self, seed: int) -> tuple[float, float]:
        """The paper's strike and exit on one sample."""
        index, owed = self.workload.seasons(np.random.default_rng(seed), SEASONS)
        total = owed.sum()

        def objective(knots: Floats) -> float:
            share = np.clip((index - knots[0]) / (knots[1] - knots[0]), 0, 1)
            paid = share.sum()
            return np.abs(owed - total / paid * share).mean() / 2 if paid else math.inf

        chances = np.array([_STRIKES, _EXITS])
        grid = np.array(list(product(*np.quantile(index, chances if self.below else 1 - chances))))
        strike, end = optimize.minimize(objective, min(grid, key=objective), method="Nelder-Mead").x
        return strike, end

    def simulated_objective(self, contract: npa.Contract, rng: Generator, count: int) -> float:
        """A contract's objective in so many seasons."""
        return np.abs(self.workload.basis(contract, rng, count)).mean() / 2

    def objective(self, strike: float, end: float) -> float:
        """That of the neutral ramp with these knots, whose two sides have the same mean."""
        ramp = npa.Ramp(strike, end, on="index")
        return npa.calibrate(self.workload.risk(), ramp).shortfall.mean()


JOBS = {"Station price": Job(STATION, below=True), "Wind price": Job(WIND, below=False)}


def run() -> Iterator[Result]:
    """The two times; and our objective beside a simulation of it, and beside the paper's ramps."""
    timings, optima = [], []
    for name, job in JOBS.items():
        best, warned = warnings_of(job.library)
        ours, theirs = beside_the_paper(partial(warnings_of, job.library), job.simulated)
        timings.append([name, duration(ours), duration(theirs), digits(theirs / ours)])
        yield at_least(f"{name}: speed over the paper's method", theirs / ours, _LEAST_SPEED)
        yield from unwarned(name, warned)

        simulation = partial(job.simulated_objective, best.contract)
        yield agrees(f"{name}, its objective", best.objective, simulation)
        excess = min(job.objective(*job.simulated(s)) for s in range(SEEDS)) / best.objective - 1
        yield Target(
            f"{name}: least excess of the paper's objective over ours",
            "above 0",
            small(excess),
            excess > 0,
        )
        figures = (*best.contract.design.vector(), best.objective)
        optima.append([name, *(f"{x:.7g}" for x in figures)])
    yield Table(["Job", OURS, PAPER, "Speed"], timings)
    yield Table(["Job", "Strike", "Exit", "Scale", "Objective"], optima)
