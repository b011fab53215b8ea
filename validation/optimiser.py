"""Seeded random pricing problems, each attacked by a dense grid and by differential evolution.

Run with ``python -m validation.optimiser [FIRST LAST]``. The rivals use the package's objective, so
this checks the search alone. They work on the raw parameters, and share nothing with that search.
"""

import itertools
import math
import sys
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats

import natpar_analytic as npa
from natpar_analytic._model.design import Design
from natpar_analytic._pricing.design_family import DesignFamily
from natpar_analytic._pricing.objective import RULED_OUT, Cost

Floats = NDArray[np.float64]

TOLERANCE = 1e-8
_INDEX_RANGE = (12.0, 38.0)


class Problem(NamedTuple):
    """The arguments of `price`."""

    risk: npa.Risk
    design: Design
    objective: npa.Objective


def problem(seed: int, money: float = 1.0) -> Problem:
    """A problem with a finite objective, with all amounts multiplied by ``money``."""
    rng = np.random.default_rng(seed)

    def pick(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    hazard = pick(
        stats.norm(rng.uniform(23, 29), rng.uniform(1, 4)),
        stats.norm(rng.uniform(23, 29), rng.uniform(1, 4)),
        stats.gumbel_l(rng.uniform(24, 29), rng.uniform(1, 3)),
        stats.genextreme(-0.2, rng.uniform(20, 25), 2),
        npa.Empirical(rng.normal(25, 3, rng.integers(8, 50)).round(1).tolist()),
    )
    cold, curve = pick(
        (True, npa.FrostDamage(below_total=pick("none", "total"))),
        (True, npa.PowerDamage(28, 20, rng.uniform(0.5, 3))),
        (False, npa.WindDamage(22, rng.uniform(26, 32))),
        (False, npa.TabulatedDamage([22, 25, 27, 31], [0, *rng.uniform(0.1, 0.7, 2), 1])),
    )
    exposure = pick(
        npa.Lognormal(100 * money, rng.uniform(0.1, 1.5)),
        npa.Lognormal(100 * money, rng.uniform(0.1, 1.5)),
        npa.Gamma(100 * money, rng.uniform(0.1, 1.5)),
        npa.Pareto(100 * money, rng.uniform(3.5, 6)),
        npa.Fixed(100 * money),
    )
    limit = pick(math.inf, rng.uniform(20, 120))
    terms = npa.Layer(
        pick(0, rng.uniform(5, 40)) * money, limit * money, franchise=rng.random() < 0.15
    )

    on = pick("damage", "index")
    below = cold and on == "index"
    knots = [0.2, 0.5, 0.8] if on == "damage" else [26, 24, 21] if cold else [24, 26, 29]
    scale = pick(None, None, rng.uniform(40, 150) * money)
    design = pick(
        npa.Continuous(on=on, below=below),
        npa.Binary(scale=scale, on=on, below=below),
        npa.Ramp(scale=scale, on=on),
        npa.Ramp(scale=scale, on=on),
        npa.Tiered(fractions=[0.4, 1], scale=scale, on=on, below=below),
        npa.Tiered(knots, [None, None, 1], on=on, below=below),
        npa.Schedule(knots, [0, None, 1], on=on),
        npa.Schedule(fractions=[0, 0.3, 1], on=on),
    )

    def penalty() -> Any:
        exponential = npa.Exponential(0.02 / money) if limit < math.inf else npa.Power(3)
        whole = (npa.Power(1), npa.Power(1), npa.Power(2), npa.Power(2), npa.Power(3))
        huber = npa.Huber(rng.uniform(2, 30) * money)
        return pick(*whole, huber, huber, npa.Power(rng.uniform(1, 2.5)), exponential)

    budgets = (0.0, rng.uniform(0.05, 3)) + (math.inf, math.inf) * (design.scale is None)
    objective = npa.Objective(rng.uniform(0.2, 0.9), penalty(), penalty(), pick(*budgets))
    return Problem(npa.Risk(hazard, curve, exposure, terms), design, objective)


def rivals(case: Problem, seed: int) -> tuple[float, float]:
    """The least objective that a dense grid finds, and that differential evolution finds."""
    family = DesignFamily(case.risk, case.design)
    cost, binding = Cost(family, case.objective), math.isinf(case.objective.budget)
    columns = np.flatnonzero(np.isnan(family.given))[: -1 if binding else None]
    knots = columns[columns < family.knots]
    reading = (0.0, 1.0) if case.design.on == "damage" else _INDEX_RANGE
    # The scale is searched by its logarithm.
    ranges = [reading] * family.knots + [(0.0, 1.0)] * (len(family.given) - family.knots - 1)
    bounds = [(*ranges, (-3.0, 9.0))[column] for column in columns]

    def objective(points: Floats) -> Floats:
        vectors = np.tile(family.given, (points.shape[1], 1))
        vectors[:, columns] = points.T
        if len(family.given) - 1 in columns:
            vectors[:, -1] = np.exp(vectors[:, -1])
        vectors[:, knots] = np.sort(vectors[:, knots], axis=1)[:, :: family.direction]
        means = np.full(len(vectors), cost.target.value) if binding else None
        tied = (np.diff(vectors[:, : family.knots]) == 0).any(axis=1)  # which no design allows
        return np.where(tied, 1e100, np.minimum(cost(vectors, 1e-10, means).values, 1e100))

    size = 4000 if cost.closed_form else 400
    axes = [np.linspace(low, high, round(size ** (1 / len(bounds)))) for low, high in bounds]
    grid = objective(np.array(list(itertools.product(*axes))).T).min()
    evolved = optimize.differential_evolution(
        objective,
        bounds,
        rng=seed,
        tol=1e-10,
        maxiter=400 if cost.closed_form else 80,
        popsize=20 if cost.closed_form else 10,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return float(grid), float(evolved.fun) if evolved.fun < 1e100 else RULED_OUT


def shortfall_of_search(case: Problem, found: float, seed: int) -> float:
    """By how much, relatively, the better rival undercuts ``found``."""
    # Of a perfect hedge, only rounding is left to compare.
    return (found - min(rivals(case, seed))) / max(found, 1e-6)


def main() -> None:
    """Print each problem on which a rival does better, and a summary."""
    first, last = map(int, sys.argv[1:3]) if sys.argv[1:] else (0, 60)
    gaps, seconds = [], []
    for seed in range(first, last):
        case, start = problem(seed), time.perf_counter()
        found = npa.price(*case)
        seconds.append(time.perf_counter() - start)
        gaps.append(shortfall_of_search(case, found.objective, seed))
        if gaps[-1] > TOLERANCE:
            print(f"seed {seed}: a rival is lower by {gaps[-1]:.1e} for {case.design}", flush=True)
    beaten = sum(gap > TOLERANCE for gap in gaps)
    print(f"{len(gaps)} problems; a rival does better by over {TOLERANCE:g} on {beaten}")
    print(f"largest gain of a rival: {max(gaps):.1e}")
    print(f"seconds to price: median {np.median(seconds):.2f}, longest {max(seconds):.1f}")


if __name__ == "__main__":
    main()
