"""Price R1's continuous design, beside the paper's method, and show how that method scatters.

The paper's method draws 20,000 seasons, tries 25 quantiles of damage as the trigger, and refines
the best by Nelder–Mead under a soft budget of 3.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import optimize

import natpar_analytic as npa
from validation.benchmarks import region
from validation.benchmarks.contest import OURS, SEEDS
from validation.benchmarks.results import Result, Table, at_least, digits, duration, errors, within
from validation.benchmarks.timing import BUDGET, best_times
from validation.simulator import Floats

SEASONS, GRID, SOFT_BUDGET, SAMPLES = 20_000, 25, 3.0, 200
PAPER = "The paper's method"

# The weight on shortfall, and the exponents on shortfall and overpayment; then the optimal trigger
# and scale, computed from the definitions without the package and good to the digits given.
OPTIMA = {
    (0.5, 1, 1): (0.6002148, 136.6178),
    (0.8, 2, 1): (0.438853, 276.343),
    (0.8, 3, 1): (0.217512, 775.48),
}
_LAST_DIGIT = 1e-5
_LABEL = "{}; {}, {}"


def library(weight: float, short: int, over: int) -> tuple[float, float]:
    """The optimal trigger and scale, with the risk built from nothing."""
    objective = npa.Objective(weight, npa.Power(short), npa.Power(over), SOFT_BUDGET)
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
            + SOFT_BUDGET * abs(float(paid.mean()) - mean)
        )

    triggers = np.quantile(damage, np.linspace(0.4, 0.995, GRID))
    starts = [np.array([d, mean / np.maximum(damage - d, 0).mean()]) for d in triggers]
    trigger, scale = optimize.minimize(
        objective, min(starts, key=objective), method="Nelder-Mead"
    ).x
    return trigger, scale


def beside_the_paper(
    ours: Callable[[], object], theirs: Callable[[int], object], budget: float = BUDGET
) -> tuple[float, float]:
    """Our time, and the simulation's. That depends on its sample, so it is a mean over seeds."""
    seeded = {str(seed): partial(theirs, seed) for seed in range(SEEDS)}
    times = best_times({OURS: ours, **seeded}, budget)
    return times.pop(OURS), float(np.mean(list(times.values())))


def run() -> Iterator[Result]:
    """The two times, and the distance of our optimum from the reference."""
    rows = []
    for case, reference in OPTIMA.items():
        label = _LABEL.format(*case)
        ours, theirs = beside_the_paper(partial(library, *case), partial(simulated, *case))
        rows.append([label, duration(ours), duration(theirs), digits(theirs / ours)])
        least = 1 if case[1:] == (1, 1) else 2
        yield at_least(f"R1's price ({label}): speed over the paper's method", theirs / ours, least)
        gap = errors(library(*case), reference).max()
        yield within(f"R1's price ({label}): relative error of its terms", gap, _LAST_DIGIT)
    yield Table(["Weight; exponents", OURS, PAPER, "Speed"], rows)


def details() -> Iterator[Result]:
    """The optimum by each method, beside the reference."""
    rows = []
    for case, reference in OPTIMA.items():
        label = _LABEL.format(*case)
        samples = [simulated(*case, seed) for seed in range(SAMPLES)]
        ranges = np.quantile(samples, [0.05, 0.95], axis=0).T
        for name, exact, found, (low, high) in zip(
            ("Trigger", "Scale"), reference, library(*case), ranges, strict=True
        ):
            rows.append([label, name, str(exact), f"{found:.7g}", f"{low:.3g} to {high:.3g}"])
    yield Table(["Weight; exponents", "Parameter", "Reference", OURS, PAPER], rows)
