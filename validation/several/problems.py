"""Seeded pricing problems of two or three legs, in which every leg is wholly open."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import natpar_analytic as npa
from validation import simulator

COUNT = 30
_TABLES, _PAIRS = 17, 10  # the rest have three modelled indices

_PENALTIES = [
    (npa.Power(1), npa.Power(1)),
    (npa.Power(2), npa.Power(2)),
    (npa.Power(2), npa.Power(1)),
    (npa.Huber(10), npa.Huber(10)),
    (npa.Power(1.5), npa.Power(1.5)),
]
_LAWS = [stats.norm(25, 3), stats.gumbel_r(30, 8), stats.lognorm(0.4, scale=200)]


class Problem(NamedTuple):
    """The arguments of `price`, and the simulator's ``twin`` of the risk."""

    risk: Any
    design: npa.MultiTrigger
    objective: npa.Objective
    twin: Any

    def __str__(self) -> str:
        legs: Any = self.design.legs
        rows = f"{len(self.twin.loss)} rows" if hasattr(self.twin, "loss") else "modelled"
        kinds = ", ".join(type(leg).__name__ for leg in legs)
        limit = ", limited" * math.isfinite(self.design.terms.limit)
        return f"{rows}; {self.design.combine} of {kinds}{limit}; budget {self.objective.budget:g}"


def problem(seed: int) -> Problem:
    """Tables come first, then two modelled indices, then three."""
    rng = np.random.default_rng([17, seed])
    is_table = seed < _TABLES
    names = "abc" if (seed % 3 == 2 if is_table else seed >= _TABLES + _PAIRS) else "ab"
    rho = rng.uniform(0.5, 0.88, len(names)) * rng.choice([1, 1, -1], len(names))
    risk: Any = npa.Risk(
        stats.norm(),
        npa.PowerDamage(rng.uniform(-0.5, 0.5), rng.uniform(2, 3), rng.choice([1, 1.5])),
        npa.Lognormal(100, rng.uniform(0.15, 0.5)),
        npa.Layer(int(rng.integers(15)), rng.choice([70, math.inf])),
        index={k: npa.Proxy(_LAWS[rng.integers(3)], r) for k, r in zip(names, rho, strict=True)},
        correlation={("a", "b"): rho[0] * rho[1] + rng.uniform(-0.15, 0.15)},
    )
    twin = simulator.mirror(risk)
    if is_table:
        seasons = twin.draw(rng, int(rng.choice([25, 60, 200, 500])))
        columns = {name: x.round(2) for name, x in seasons.readings.named.items()}
        twin = simulator.SeasonTable(seasons.loss, columns, terms=twin.terms)
        with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
            risk = npa.SeasonTable(seasons.loss, columns, terms=risk.terms)
    kinds: Any = [npa.Ramp, npa.Ramp, npa.Ramp, npa.Binary, npa.Continuous]
    legs = [
        kinds[rng.integers(5)](on=k, below=bool(r < 0)) for k, r in zip(names, rho, strict=True)
    ]
    budget = [math.inf, 0, math.inf, 0.2][seed % 4]
    combine: Any = ["sum", "sum", "max", "min"][rng.integers(4)]
    limit = 55 if combine == "sum" and budget < math.inf and rng.random() < 0.6 else math.inf
    objective = npa.Objective(rng.choice([0.5, 0.65, 0.8]), *_PENALTIES[seed % 5], budget=budget)
    return Problem(risk, npa.MultiTrigger(legs, combine, npa.Layer(limit=limit)), objective, twin)
