"""The full gradient of two figures beside one simulation, and beside bumping and simulating again.

``python -m validation.benchmarks.sensitivities``
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._analysis.parameters import changed, parameters_of
from validation.benchmarks.timing import best_times
from validation.simulator import Floats, mirror

SEASONS, REPEATS, BUMP = 1_000_000, 10, 0.01

FIGURES = {
    "AAL": lambda contract: contract.indemnity.mean(),
    "200-year shortfall": lambda contract: contract.shortfall.return_level(200),
}
COMPARED = ["hazard.loc", "exposure.cv", "design.trigger"]


def contract_of(design: npa.Continuous | npa.Binary) -> npa.Contract:
    """The paper's first region, built anew so that nothing is cached."""
    curve, exposure = npa.FrostDamage(below_total="none"), npa.Lognormal(100, 0.6)
    return npa.Contract(npa.Risk(stats.norm(25.5, 2.6), curve, exposure, npa.Layer(82)), design)


def gradient(design: npa.Continuous | npa.Binary) -> pd.DataFrame:
    """Both figures by every parameter."""
    return npa.sensitivities(contract_of(design), FIGURES)


def simulate(contract: npa.Contract, seed: int = 0) -> Floats:
    """Both figures from one run."""
    seasons, rank = mirror(contract).draw(np.random.default_rng(seed), SEASONS), SEASONS // 200
    return np.array([seasons.indemnity.mean(), np.partition(seasons.basis, -rank)[-rank]])


def bumped(contract: npa.Contract, name: str, seed: int) -> Floats:
    """A central difference with common random numbers, the best that plain bumping offers."""
    path, value, unit = parameters_of(contract)[name]
    up, down = (changed(contract, {path: value + side * BUMP * unit}) for side in (1, -1))
    return (simulate(up, seed) - simulate(down, seed)) / (2 * BUMP * unit)


def main() -> None:
    """Print the ratio of the times, and each method's relative error."""
    for design in (npa.Continuous(0.6, 136.4), npa.Binary(0.7, 34.4)):
        contract = contract_of(design)
        table = gradient(design)
        times = best_times(
            {
                "gradient": partial(gradient, design),
                "simulation": partial(simulate, contract),
            },
            rounds=10,
        )
        print(
            f"{type(design).__name__}: {len(table)} derivatives in {1e3 * times['gradient']:.0f} "
            f"ms, {times['gradient'] / times['simulation']:.2f} of one simulation's time"
        )
        for name in COMPARED:
            runs = np.array([bumped(contract, name, seed) for seed in range(REPEATS)])
            for figure, own in zip(FIGURES, runs.T, strict=True):
                slope, error = table[["derivative", "error"]].T[figure, name]
                if slope:
                    scatter = np.sqrt(np.mean((own / slope - 1) ** 2))
                    print(f"  {figure} by {name}: {abs(error / slope):.0e}, bumped {scatter:.1e}")


if __name__ == "__main__":
    main()
