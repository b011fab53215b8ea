"""The aggregate basis of a book, beside a million simulated seasons; and how it scales."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special, stats

import natpar_analytic as npa
from validation import simulator
from validation.aggregates import regions
from validation.benchmarks import region
from validation.benchmarks.contest import (
    OURS,
    Methods,
    Sampled,
    contest,
    growth,
    unwarned,
    warnings_of,
)
from validation.benchmarks.results import Result, at_least, at_most, duration
from validation.benchmarks.timing import BUDGET, best_times
from validation.portfolio import _REGIONS, contracts
from validation.simulator import Floats
from validation.simulator.books import student_cdf

Dependence = npa.GaussianCopula | npa.StudentCopula

SIMULATION = "NumPy Monte Carlo, 1e6 seasons"
YEARS = np.array([50.0, 200.0])
RHO, DF = 0.3, 4
GAUSSIAN, STUDENT = npa.GaussianCopula(RHO), npa.StudentCopula(RHO, DF)

# The shortfall's levels, then the overpayment's, from the oracle.
BOOKS: dict[str, tuple[Dependence, Floats]] = {
    "Gaussian copula": (GAUSSIAN, regions.levels("Gaussian").value),
    "t copula": (STUDENT, regions.levels("t").value),
}


def library(book: list[npa.Contract] | None, dependence: Dependence) -> Floats:
    """Return levels on both sides. With no book, the three regions are built and calibrated."""
    total = npa.Portfolio(book or contracts(), dependence).aggregate
    return np.ravel([side.return_level(YEARS) for side in (total.shortfall, total.overpayment)])


def monte_carlo(book: simulator.Portfolio, seed: int, count: int = 1_000_000) -> Floats:
    """The same levels from random seasons."""
    total = np.zeros(count)
    for seasons in book.each(np.random.default_rng(seed), count):
        total += seasons.basis
    return _levels(total)


def sobol(scales: list[float], dependence: Dependence, seed: int, log2: int = 20) -> Floats:
    """The three regions' levels from seasons at Sobol points, given each region's scale."""
    student = isinstance(dependence, npa.StudentCopula)
    normals = 1 + 3 * len(scales)
    points = region.sobol_points(normals + student * DF // 2, log2, seed)
    factor, *own = special.ndtri(points[:normals])
    # χ² as a sum of exponentials, since its inverse would take longer than all the rest.
    divisor = np.sqrt(-2 * np.log(points[normals:]).sum(axis=0) / DF) if student else 1.0
    total = np.zeros(2**log2)
    for i, (mean, sd, cv, attachment, trigger) in enumerate(_REGIONS):
        weather, drop, exposure = own[i :: len(scales)]
        scores = math.sqrt(RHO) * factor + math.sqrt(1 - RHO) * weather
        if student:
            scores = special.ndtri(student_cdf(scores / divisor, DF))
        damage, variance = region.frost(mean + sd * scores, drop), math.log1p(cv**2)
        loss = region.EXPOSURE * np.exp(math.sqrt(variance) * exposure - variance / 2) * damage
        total += np.maximum(loss - attachment, 0) - scales[i] * np.maximum(damage - trigger, 0)
    return _levels(total)


def _levels(total: Floats) -> Floats:
    return np.ravel(np.quantile(total, [1 - 1 / YEARS, 1 / YEARS]) * [[1], [-1]])


def methods(dependence: Dependence) -> Methods:
    """The three ways to the three regions' levels. Only the package has to calibrate."""
    book = simulator.mirror(npa.Portfolio(contracts(), dependence))
    return {
        OURS: partial(library, None, dependence),
        SIMULATION: Sampled(partial(monte_carlo, book)),
        "Sobol points, 2²⁰ seasons": Sampled(partial(sobol, neutral_scales(), dependence)),
    }


def neutral_scales() -> list[float]:
    """The scale of each region's design."""
    return [contract.design.vector()[1] for contract in contracts()]


def different_risks(count: int) -> list[npa.Contract]:
    """Neutral contracts on risks like the paper's, no two alike."""
    rng = np.random.default_rng(count)
    return [
        npa.calibrate(
            npa.Risk(
                stats.norm(rng.uniform(25, 28), rng.uniform(2.2, 2.8)),
                npa.FrostDamage(),
                npa.Lognormal(rng.uniform(50, 150), rng.uniform(0.4, 0.6)),
                npa.Layer(rng.uniform(30, 80)),
            ),
            npa.Continuous(rng.uniform(0.3, 0.6)),
        )
        for _ in range(count)
    ]


def run() -> Iterator[Result]:
    """The speed against simulation, and the growth with the book."""
    for name, (dependence, exact) in BOOKS.items():
        table, speeds = contest(methods(dependence), exact, SIMULATION)
        yield table._replace(headings=[f"Method, {name}", *table.headings[1:]])
        yield at_least(f"Three regions, {name}: speed over 1e6 seasons", speeds[OURS], 5)
        _, warned = warnings_of(partial(library, None, dependence))
        yield from unwarned(f"Three regions, {name}", warned)

    books = {str(count): partial(library, different_risks(count), GAUSSIAN) for count in (30, 300)}
    few, many = best_times(books, 5 * BUDGET).values()
    yield f"30 different risks take {duration(few)}, and 300 take {duration(many)}."
    yield at_most("300 risks: time over that of 30", many / few, 15)


def large_book(count: int) -> Floats:
    """Calibrate so many risks and find their levels."""
    return library(different_risks(count), GAUSSIAN)


def run_large(count: int = 100) -> Iterator[Result]:
    """The time and memory of ten times as many risks, with their calibration."""
    yield from growth("A book", large_book, count, "risks")
