"""Price R1's continuous design, beside the paper's method, and show how that method scatters.

The paper's method draws 20,000 seasons, tries 25 quantiles of damage as the trigger, and refines
the best by Nelder–Mead under a soft budget of 3.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import optimize

import natpar_analytic as npa
from validation.benchmarks import region
from validation.benchmarks.results import Result, Table, at_least, digits, duration
from validation.benchmarks.timing import best_times
from validation.simulator import Floats

SEASONS, GRID, BUDGET, SAMPLES = 20_000, 25, 3.0, 200

# The weight on shortfall, and the exponents on shortfall and overpayment; then the optimal trigger
# and scale, computed from the definitions without the package and good to the digits given.
OPTIMA = {
    (0.5, 1, 1): (0.6002148, 136.6178),
    (0.8, 2, 1): (0.438853, 276.343),
    (0.8, 3, 1): (0.217512, 775.48),
}


def library(weight: float, short: int, over: int) -> tuple[float, float]:
    """The optimal trigger and scale, with the risk built from nothing."""
    objective = npa.Objective(weight, npa.Power(short), npa.Power(over), BUDGET)
    design = npa.price(region.risk(), npa.Continuous(), objective).contract.design
    trigger, scale = design.vector()
    return trigger, scale


def simulated(weight: float, short: int, over: int, seed: int) -> tuple[float, float]:
    """The paper's trigger and scale on one sample."""
    damage, owed = region.seasons(np.random.default_rng(seed).standard_normal((3, SEASONS)))
    mean = owed.mean()

    def power_mean(sizes: Floats, exponent: int) -> float:
        terms = sizes
        for _ in range(exponent - 1):  # NumPy's general power is many times slower
            terms = terms * sizes
        return float(terms.mean())

    def objective(parameters: Floats) -> float:
        paid = parameters[1] * np.maximum(damage - parameters[0], 0)
        basis = owed - paid
        return (
            weight * power_mean(np.maximum(basis, 0), short)
            + (1 - weight) * power_mean(np.maximum(-basis, 0), over)
            + BUDGET * abs(float(paid.mean()) - mean)
        )

    triggers = np.quantile(damage, np.linspace(0.4, 0.995, GRID))
    starts = [np.array([d, mean / np.maximum(damage - d, 0).mean()]) for d in triggers]
    trigger, scale = optimize.minimize(
        objective, min(starts, key=objective), method="Nelder-Mead"
    ).x
    return trigger, scale


def run() -> Iterator[Result]:
    """The two times; then the optimum by each method, beside the reference."""
    timings, optima = [], []
    for case, reference in OPTIMA.items():
        label = "{}; {}, {}".format(*case)
        # The simulation's time depends on its sample, so it is averaged over a few.
        methods = {str(seed): partial(simulated, *case, seed) for seed in range(5)}
        times = best_times({"library": partial(library, *case), **methods}, rounds=8)
        ours, theirs = times.pop("library"), float(np.mean(list(times.values())))
        timings.append([label, duration(ours), duration(theirs), digits(theirs / ours)])
        yield at_least(f"A price ({label}): speed over the paper's method", theirs / ours, 1)

        samples = [simulated(*case, seed) for seed in range(SAMPLES)]
        ranges = np.quantile(samples, [0.05, 0.95], axis=0).T
        for name, exact, found, (low, high) in zip(
            ("Trigger", "Scale"), reference, library(*case), ranges, strict=True
        ):
            optima.append([label, name, str(exact), f"{found:.7g}", f"{low:.3g} to {high:.3g}"])
    names = ["natpar_analytic", "The paper's method"]
    yield Table(["Weight; exponents", *names, "Speed"], timings)
    yield Table(["Weight; exponents", "Parameter", "Reference", *names], optima)
