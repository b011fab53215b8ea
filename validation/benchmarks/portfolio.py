"""The aggregate basis of a book, beside a simulation of a million seasons; and how it scales.

Run with ``python -m validation.benchmarks.portfolio``.
"""

import time
import tracemalloc
from functools import partial

import numpy as np
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._model.copula import Copula
from validation import simulator
from validation.benchmarks.timing import best_times
from validation.portfolio import contracts
from validation.simulator import Floats

YEARS = np.array([50.0, 200.0])
DEPENDENCES = [npa.GaussianCopula(0.3), npa.StudentCopula(0.3, 4)]


def library(book: list[npa.Contract] | None, dependence: Copula) -> Floats:
    """Return levels on both sides. With no book, the three regions are built and calibrated."""
    total = npa.Portfolio(book or contracts(), dependence).aggregate
    return np.array([side.return_level(YEARS) for side in (total.shortfall, total.overpayment)])


def simulated(book: simulator.Portfolio) -> Floats:
    """The same levels from a million seasons."""
    rng = np.random.default_rng(1)
    total = np.zeros(1_000_000)
    for seasons in book.each(rng, len(total)):
        total += seasons.basis
    return np.quantile(total, [1 - 1 / YEARS, 1 / YEARS]) * [[1], [-1]]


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


def main() -> None:
    """Print the speed against simulation, the growth with the book, and the memory."""
    for dependence in DEPENDENCES:
        methods = {
            "ours": partial(library, None, dependence),
            "theirs": partial(simulated, simulator.mirror(npa.Portfolio(contracts(), dependence))),
        }
        ours, theirs = best_times(methods, rounds=7).values()
        noise = np.abs(methods["theirs"]() / methods["ours"]() - 1).max()
        print(
            f"{dependence}: {1e3 * ours:.0f} ms against {1e3 * theirs:.0f} ms, {theirs / ours:.2f}x"
        )
        print(f"  the simulation's levels are up to {noise:.1e} out")

    methods = {str(n): partial(library, different_risks(n), DEPENDENCES[0]) for n in (30, 300)}
    few, many = best_times(methods, rounds=3).values()
    print(f"30 risks: {few:.2f} s; 300 risks: {many:.2f} s, {many / few:.1f} times as long")
    tracemalloc.start()
    start = time.perf_counter()
    library(different_risks(1000), DEPENDENCES[0])
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    print(f"1,000 risks: {seconds:.0f} s, {peak / 1e6:.0f} MB allocated at the peak")


if __name__ == "__main__":
    main()
