"""The basis under terms on both sides' totals, beside ten million simulated years.

The figures are the aggregate shortfall and overpayment at 10, 50 and 200 years.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import stats

import natpar_analytic as npa
from validation.benchmarks import catalogue
from validation.benchmarks.catalogue import YEARS
from validation.benchmarks.contest import OURS, unwarned, warnings_of
from validation.benchmarks.results import Result, Table, at_least, at_most, digits, duration, small
from validation.benchmarks.timing import alone, best_times
from validation.simulator import Floats

SIMULATION = "NumPy Monte Carlo, 1e7 years"

# The simulation takes so many years at a time, which is faster than all at once.
_AT_ONCE = 100_000
_WIND = stats.genpareto(-0.1, 25, 8)

Events = Callable[[Generator, int], tuple[Floats, Floats]]


class Job(NamedTuple):
    """``events()`` gives the function that draws the indemnities and payouts of so many events."""

    contract: Callable[[], npa.Contract]
    events: Callable[[], Events]
    rate: float
    deductible: float
    limit: float
    payout_limit: float

    def library(self) -> Floats:
        """The levels by natpar_analytic, from building the model."""
        total = npa.Compound(
            self.contract(),
            stats.poisson(self.rate),
            indemnity_terms=npa.Layer(self.deductible, self.limit),
            payout_terms=npa.Layer(limit=self.payout_limit),
        ).aggregate
        return np.ravel([side.return_level(YEARS) for side in (total.shortfall, total.overpayment)])

    def monte_carlo(self, rng: Generator | None = None, count: int = 10_000_000) -> Floats:
        """The same from simulated years."""
        rng, events, basis = rng or np.random.default_rng(0), self.events(), np.empty(count)
        for part in np.array_split(basis, math.ceil(count / _AT_ONCE)):
            year = rng.integers(len(part), size=rng.poisson(self.rate * len(part)))
            owed, paid = (np.bincount(year, x, len(part)) for x in events(rng, len(year)))
            owed = np.clip(owed - self.deductible, 0, self.limit)
            part[:] = owed - np.minimum(paid, self.payout_limit)
        levels = np.quantile(basis, [1 - 1 / YEARS, 1 / YEARS], overwrite_input=True)
        return np.ravel(np.maximum(levels * [[1], [-1]], 0))


def _storm() -> npa.Contract:
    risk = npa.Risk(_WIND, npa.WindDamage(26, 70), npa.Lognormal(500, 0.4), npa.Layer(10, 250))
    return npa.Contract(risk, npa.Ramp(40, 65, 200, on="index"))


def _storms() -> Events:
    variance = math.log1p(0.4**2)

    def draw(rng: Generator, count: int) -> tuple[Floats, Floats]:
        wind = 105 - 80 * np.exp(-0.1 * rng.standard_exponential(count))
        v = np.maximum(wind - 26, 0) / 44
        cube = v * v * v
        exposure = 500 * np.exp(math.sqrt(variance) * rng.standard_normal(count) - variance / 2)
        return np.clip(exposure * cube / (1 + cube) - 10, 0, 250), np.clip(8 * (wind - 40), 0, 200)

    return draw


def _table() -> npa.Contract:
    wind, loss = catalogue.columns(catalogue.EVENTS)
    rate = np.full(len(wind), catalogue.RATE / len(wind))
    table = npa.EventTable(rate, loss, index=wind, terms=npa.Layer(catalogue.ATTACHMENT))
    return npa.calibrate(table, npa.Ramp(catalogue.STRIKE, catalogue.EXIT, on="index"))


def _rows() -> Events:
    wind, loss = catalogue.columns(catalogue.EVENTS)
    owed = np.maximum(loss - catalogue.ATTACHMENT, 0)
    ramp = np.clip((wind - catalogue.STRIKE) / (catalogue.EXIT - catalogue.STRIKE), 0, 1)
    paid = owed.mean() / ramp.mean() * ramp

    def draw(rng: Generator, count: int) -> tuple[Floats, Floats]:
        event = rng.integers(len(wind), size=count)
        return owed[event], paid[event]

    return draw


JOBS = {
    "Storms under annual terms": Job(_storm, _storms, 1.5, 20, 300, 200),
    "Catalogue under annual terms": Job(_table, _rows, catalogue.RATE, 2e6, 6e7, 4e7),
}


def run() -> Iterator[Result]:
    """The speed against simulation, and the peak memory of a process that does nothing else."""
    rows = []
    for name, job in JOBS.items():
        ours = partial(warnings_of, job.library)
        (levels, warned), cost = alone(ours)
        times = best_times({OURS: ours, SIMULATION: job.monte_carlo})
        speed = times[SIMULATION] / times[OURS]
        gap = np.max(abs(job.monte_carlo() - levels) / np.where(levels > 0, levels, levels.max()))
        memory = f"{digits(cost.megabytes)} MB"
        rows.append([name, *map(duration, times.values()), digits(speed), memory, small(gap)])
        yield at_least(f"{name}: speed over 1e7 years", speed, 1)
        yield at_most(f"{name}: peak memory", cost.megabytes, 1000, " MB")
        yield from unwarned(name, warned)
    yield Table(["Model", OURS, SIMULATION, "Speed", "Peak memory", "Largest difference"], rows)
