"""Seeded random contracts on two to four modelled indices, which cross the blocks."""

import math
import warnings
from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats

import natpar_analytic as npa
from validation.simulator import Floats

_CONTINUOUS = [
    stats.norm(25, 3),
    stats.norm(-1, 0.8),
    stats.gumbel_r(30, 8),
    stats.lognorm(0.5, scale=200),
    stats.gamma(4, scale=60),
    stats.weibull_min(1.5, scale=20),
    stats.uniform(2, 10),
]
_COUNTS = [stats.poisson(3), stats.binom(10, 0.4)]


def _pick(rng: Generator, choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


class Variable:
    """A random distribution, and the side on which it does harm."""

    def __init__(self, rng: Generator, *, below: bool) -> None:
        self._rng, self.below, kind = rng, below, rng.random()
        self.law = _pick(rng, _CONTINUOUS if kind < 0.72 else _COUNTS)
        if kind > 0.86:
            values = rng.gamma(6, 5, 12).round().tolist()
            self.law = npa.Empirical(values, _pick(rng, [None, rng.uniform(0.3, 2, 12).tolist()]))

    def levels(self, count: int, first: float = -0.3) -> list[float]:
        """Distinct readings in order of harm. Those of a discrete variable are mostly its own."""
        scores = first + self._rng.uniform(0.2, 2.6 / count + 0.2, count).cumsum()
        chances = special.ndtr(-scores if self.below else scores)
        if isinstance(self.law, npa.Empirical):
            found = np.quantile(self.law.values, chances, method="inverted_cdf").tolist()
        else:
            found = [float(f"{x:.4g}") for x in self.law.ppf(chances)]
        sign = -1 if self.below else 1
        for i in range(1, count):
            if sign * (found[i] - found[i - 1]) <= 0:
                found[i] = found[i - 1] + sign * 0.5
        return found


def contract(seed: int) -> npa.Contract:
    """One seed in ten has three indices, and one in thirty has four."""
    rng = np.random.default_rng([16, seed])
    names = "abcd"[: 4 if seed % 30 == 14 else 3 if seed % 10 == 9 else 2]
    site, curve = _site(rng)
    rho = [
        _pick(rng, [0, 0.99, 1, -1, *rng.uniform(0.3, 0.95, 10), *-rng.uniform(0.3, 0.9, 5)])
        for _ in names
    ]
    indices = {
        k: Variable(rng, below=site.below != (r < 0)) for k, r in zip(names, rho, strict=True)
    }
    exposure = _pick(
        rng,
        [
            npa.Fixed(100),
            npa.Fixed(100),
            npa.Lognormal(100, _pick(rng, [0.05, 0.3, 0.6, 1.2])),
            npa.Lognormal(100, 0.5, rho=_pick(rng, [-0.6, 0.4, 0.9])),
            npa.Gamma(100, _pick(rng, [0.25, 0.7])),
            npa.Pareto(100, _pick(rng, [3.5, 8])),
        ],
    )
    with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
        risk = npa.Risk(
            site.law,
            curve,
            exposure,
            _terms(rng, 30, 70),
            index={k: npa.Proxy(indices[k].law, r) for k, r in zip(names, rho, strict=True)},
            correlation=_correlations(rng, names, np.array(rho, float)),
        )
        return npa.Contract(risk, _design(rng, indices))


def _site(rng: Generator) -> tuple[Variable, Any]:
    kind = _pick(rng, ["power", "power", "frost", "wind", "table", "jump", "sd"])
    site = Variable(rng, below=kind == "frost" or (kind != "wind" and rng.random() < 0.5))
    first, middle, last = site.levels(3, first=-0.8)
    if kind == "frost":
        site.law = _pick(rng, [stats.norm(25.5, 2.6), npa.Empirical([31, 28, 27, 25, 23, 20, 18])])
        return site, npa.FrostDamage(below_total=_pick(rng, ["total", "none"]))
    return site, {
        "power": npa.PowerDamage(first, last, _pick(rng, [0.6, 1, 1.5, 3])),
        "wind": kind == "wind" and npa.WindDamage(first, last),
        "table": npa.TabulatedDamage(
            [first, middle, last], _pick(rng, [[0, 0.6, 0.45], [0.05, 0.3, 1]])
        ),
        "jump": npa.TabulatedDamage([first, middle, middle, last], [0, 0.2, 0.55, 0.9]),
        "sd": npa.TabulatedDamage([first, middle, last], [0, 0.35, 0.8], sd=0.12),
    }[kind]


def _terms(rng: Generator, attachment: int, limit: int) -> npa.Layer:
    start = _pick(rng, [0, int(rng.integers(3, attachment))])
    most = _pick(rng, [math.inf, int(rng.integers(limit // 2, limit))])
    return npa.Layer(
        start, most, _pick(rng, [1, 1, 0.75]), franchise=bool(start and rng.random() < 0.4)
    )


def _correlations(rng: Generator, names: str, rho: Floats) -> dict[tuple[str, str], float] | None:
    """Given the site, the indices are independent, or span all their dimensions, or one fewer."""
    kind = rng.random()
    if kind < 0.3:
        return None
    axes = rng.standard_normal((len(names), len(names) + (1 if kind < 0.85 else -1)))
    axes *= (np.sqrt(1 - rho**2) / np.linalg.norm(axes, axis=1))[:, None]
    matrix = np.clip(np.outer(rho, rho) + axes @ axes.T, -1, 1)
    return {(names[i], names[j]): float(matrix[i, j]) for i, j in combinations(range(len(rho)), 2)}


def _leg(rng: Generator, on: str, index: Variable) -> Any:
    (first, middle, last), scale = index.levels(3), float(rng.integers(15, 50))
    side: dict[str, Any] = {"on": on, "below": index.below}
    inclusive = bool(rng.integers(2))
    knots = [first, middle, middle, last]
    return _pick(
        rng,
        [
            npa.Ramp(first, last, scale, on=on),
            npa.Ramp(first, middle, scale, on=on),
            npa.Continuous(first, scale / abs(last - first), **side),
            npa.Binary(middle, scale, inclusive=inclusive, **side),
            npa.Tiered([first, last], [0.3, 1], scale, inclusive=inclusive, **side),
            npa.Schedule(knots, [0, 0.25, 0.6, 1], scale, on=on, inclusive=inclusive),
            npa.Schedule([first, middle, last], [0, 1, 0.4], scale, on=on),
        ],
    )


def _design(rng: Generator, indices: dict[str, Variable]) -> Any:
    def joined(legs: list[Any]) -> npa.MultiTrigger:
        how = _pick(rng, ["sum", "sum", "max", "min"])
        terms = npa.Layer() if how == "min" else _terms(rng, 12, 60)
        return npa.MultiTrigger(legs, how, terms, _pick(rng, [1, 1, 1.3]))

    legs, kind = [_leg(rng, *each) for each in indices.items()], rng.random()
    a, b = indices["a"], indices["b"]
    grid = npa.PayoutGrid(
        a.levels(2),
        b.levels(2),
        [[0.1, 0.3], [0.45, 1]],
        60,
        on=("a", "b"),
        below=(a.below, b.below),
        inclusive=bool(rng.integers(2)),
    )
    if kind < 0.08 and len(legs) == 2:
        return grid
    if kind < 0.16:
        return joined([grid, *legs[1:]])
    if kind < 0.3:
        return joined([joined(legs), _leg(rng, "a", a)])
    return joined([*legs, _leg(rng, "b", b)] if kind < 0.4 else legs)
