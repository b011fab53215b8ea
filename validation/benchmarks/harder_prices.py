"""What a binding constraint or a real exponent adds to the time of a price."""

from collections.abc import Iterator
from functools import partial
from operator import methodcaller
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import natpar_analytic as npa
from natpar_analytic._pricing.optima import Price
from validation.benchmarks.agreement import MOST_ERRORS, standard_errors
from validation.benchmarks.contest import unwarned, warnings_of
from validation.benchmarks.results import Result, Table, at_most, duration, errors, within
from validation.benchmarks.timing import BUDGET, best_times
from validation.benchmarks.workloads import R1, WIND, Workload

_SLOWEST = 5  # times as long as the plainer price
_BINDING = 1e-6  # a constraint binds if its figure is this near the limit


class Variant(NamedTuple):
    """The exponent on shortfall, and any upper limit on a measure of the overpayment."""

    exponent: float = 1
    limit: tuple[str, float, float] | None = None  # the measure, its argument and its bound

    def __str__(self) -> str:
        if self.limit:
            return "`overpayment.{}({:g})` at most {:g}".format(*self.limit)
        return f"exponent {self.exponent:g}"

    def limited(self, contract: npa.Contract) -> float:
        """The figure that the limit is on."""
        assert self.limit
        return methodcaller(*self.limit[:2])(contract.overpayment)


class Job(NamedTuple):
    """A design to price. Each limit is about four fifths of what the plain price gives."""

    workload: Workload
    design: npa.Continuous | npa.Ramp
    limits: list[tuple[str, float, float]]

    def price(self, variant: Variant) -> Price:
        """The best neutral design, with the risk built from nothing."""
        objective = npa.Objective(shortfall=npa.Power(variant.exponent))
        limit = variant.limit
        constraints = [npa.Constraint(variant.limited, at_most=limit[2])] if limit else []
        return npa.price(self.workload.risk(), self.design, objective, constraints=constraints)

    def simulated(
        self, variant: Variant, contract: npa.Contract, rng: Generator, count: int
    ) -> float:
        """A contract's objective in simulated seasons."""
        basis = self.workload.basis(contract, rng, count)
        return np.mean(np.maximum(basis, 0) ** variant.exponent + np.maximum(-basis, 0)) / 2

    def pairs(self) -> list[tuple[Variant, Variant]]:
        """Each harder price, and the plainer one that it is timed against."""
        limited = [(Variant(limit=limit), Variant()) for limit in self.limits]
        return [(Variant(1.5), Variant()), (Variant(1.5), Variant(2)), *limited]


JOBS = {
    "R1": Job(R1, npa.Continuous(), [("sf", 25, 0.017), ("return_level", 200, 35)]),
    "Wind": Job(WIND, npa.Ramp(on="index"), [("sf", 10, 0.004), ("return_level", 200, 8)]),
}


def _compared(name: str, job: Job) -> Iterator[Result]:
    """Each price's time, its objective beside a simulation of it, and any figure at its limit."""
    variants = sorted({variant for pair in job.pairs() for variant in pair}, key=str)
    prices: dict[Variant, tuple[Price, list[str]]] = {}

    def work(variant: Variant) -> None:
        prices[variant] = warnings_of(partial(job.price, variant))

    times = best_times({variant: partial(work, variant) for variant in variants}, 2 * BUDGET)
    for harder, plainer in job.pairs():
        measure = f"{name} priced with {harder}: time over that with {plainer} alone"
        yield at_most(measure, times[harder] / times[plainer], _SLOWEST)
    rows, gaps, slack = [], [], []
    for variant, (best, _) in prices.items():
        simulation = partial(job.simulated, variant, best.contract)
        gaps.append(standard_errors(best.objective, simulation))
        if variant.limit:
            slack.append(errors(variant.limited(best.contract), variant.limit[2]))
        rows.append([f"{name}, {variant}", duration(times[variant]), f"{best.objective:.8g}"])
    label = f"{name}'s harder prices"
    yield at_most(f"{label}: standard errors from 1e6 seasons", np.max(gaps), MOST_ERRORS)
    yield within(f"{label}: relative distance from a limit", np.max(slack), _BINDING)
    yield from unwarned(label, [message for _, warned in prices.values() for message in warned])
    yield Table(["Price", "Time", "Objective"], rows)


def run() -> Iterator[Result]:
    """The prices of R1's continuous design."""
    return _compared("R1", JOBS["R1"])


def run_ramp() -> Iterator[Result]:
    """The prices of a ramp on wind."""
    return _compared("Wind", JOBS["Wind"])
