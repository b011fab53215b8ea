"""Price R1's continuous design, beside the paper's method, and show how that method scatters.

The paper's method draws 20,000 seasons, tries 25 quantiles of damage as the trigger, and refines
the best by Nelder–Mead under a soft budget of 3.

Run with ``python -m validation.benchmarks.pricing``.
"""

from functools import partial

import numpy as np
from scipy import optimize

import natpar_analytic as npa
from validation.benchmarks import engine as r1
from validation.benchmarks.timing import best_times

SEASONS, GRID, BUDGET, SAMPLES = 20_000, 25, 3.0, 200

# The weight on shortfall, and the exponents on shortfall and overpayment.
OBJECTIVES = [(0.5, 1, 1), (0.8, 2, 1), (0.8, 3, 1)]


def library(weight: float, short: int, over: int) -> tuple[float, float]:
    """The optimal trigger and scale, with the risk built from nothing."""
    objective = npa.Objective(weight, npa.Power(short), npa.Power(over), BUDGET)
    design = npa.price(r1.risk(), npa.Continuous(), objective).contract.design
    trigger, scale = design._vector()
    return trigger, scale


def simulated(weight: float, short: int, over: int, seed: int) -> tuple[float, float]:
    """The paper's trigger and scale on one sample."""
    rng = np.random.default_rng(seed)
    chill = r1.ONSET - rng.normal(r1.MEAN, r1.SD, SEASONS)
    drop, band = rng.normal(r1.DROP_MEAN, r1.DROP_SD, SEASONS), r1.ONSET - r1.TOTAL
    damaging = (drop * r1.LATE_COOLING <= chill) & (chill <= band)
    damage = (np.maximum(chill, 0) / band) ** r1.EXPONENT * damaging
    owed = np.maximum(rng.lognormal(r1.MU, r1.SIGMA, SEASONS) * damage - r1.ATTACHMENT, 0)
    mean = owed.mean()

    def power_mean(sizes: r1.Floats, exponent: int) -> float:
        terms = sizes
        for _ in range(exponent - 1):  # NumPy's general power is many times slower
            terms = terms * sizes
        return float(terms.mean())

    def objective(parameters: r1.Floats) -> float:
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


def main() -> None:
    """Print the two times, the exact optimum, and the middle 90% of the simulated ones."""
    for case in OBJECTIVES:
        # The simulation's time depends on its sample, so it is averaged over a few.
        methods = {str(seed): partial(simulated, *case, seed) for seed in range(5)}
        times = best_times({"library": partial(library, *case), **methods}, rounds=8)
        ours, theirs = times.pop("library"), float(np.mean(list(times.values())))
        spread = np.quantile(
            [simulated(*case, seed) for seed in range(SAMPLES)], [0.05, 0.95], axis=0
        )
        print(f"weight {case[0]}, exponents {case[1:]}")
        print(
            f"  {1e3 * ours:.1f} ms against the paper's {1e3 * theirs:.1f} ms: {theirs / ours:.2f}x"
        )
        for name, exact, (low, high) in zip(
            ("trigger", "scale"), library(*case), spread.T, strict=True
        ):
            print(f"  {name} {exact:.6g}; in 90% of {SAMPLES} samples, {low:.3g} to {high:.3g}")


if __name__ == "__main__":
    main()
