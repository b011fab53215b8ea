"""Seeded models that cross all the blocks, each block about as often as a user might choose it.

The shares below are a judgement, and come from no survey.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

import natpar_analytic as npa
from validation.benchmarks.sweep.figures import HEADLINES, Asked
from validation.simulator import Floats, mirror

# Per cent of the models.
SHARES = {
    "hazard": {
        "normal": 24,
        "gamma": 15,
        "GEV": 12,
        "Weibull": 8,
        "lognormal": 7,
        "Gumbel": 6,
        "GPD": 4,
        "Poisson": 3,
        "negative binomial": 3,
        "empirical, 31 to 59 values": 10,
        "empirical, 1,000 to 10,000 values": 3,
        "mixture": 5,
    },
    # The frost curve is for temperatures, and the wind curve for an index that harms as it rises.
    "curve": {"power": 30, "frost or wind": 28, "table": 27, "table with sd": 15},
    "exposure": {"lognormal": 40, "fixed": 25, "gamma": 17, "tied lognormal": 12, "Pareto": 6},
    "terms": {"deductible": 35, "layer": 28, "none": 15, "franchise": 14, "shared layer": 8},
    "design": {"ramp": 35, "binary": 20, "tiered": 17, "continuous": 15, "schedule": 13},
    "reading": {"index": 75, "damage": 25},
    "index": {"the site's": 50, "proxy": 50},
}


@dataclass(frozen=True)
class Model:
    """A contract's blocks, with the scale left open. `kinds` names the choice for each."""

    seed: int
    kinds: Mapping[str, str]
    hazard: Any
    curve: Any
    exposure: Any
    terms: npa.Layer
    design: Any
    station: Any
    rho: float

    def __str__(self) -> str:
        blocks = (
            f"{block}: {self.kinds[block]}" for block in ("hazard", "curve", "exposure", "terms")
        )
        proxy = [] if self.station is None else [f"proxy at ρ {self.rho}"]
        return "; ".join([*blocks, "{design} on {reading}".format_map(self.kinds), *proxy])

    def risk(self) -> npa.Risk:
        """The risk, built from nothing. An array of values becomes an `Empirical` here."""

        def law(given: Any) -> Any:
            return npa.Empirical(given.tolist()) if isinstance(given, np.ndarray) else given

        index = None if self.station is None else npa.Proxy(law(self.station), self.rho)
        return npa.Risk(law(self.hazard), self.curve, self.exposure, self.terms, index=index)

    def contract(self) -> npa.Contract:
        """That risk with its neutral design."""
        return npa.calibrate(self.risk(), self.design)

    def figures(self, asked: Sequence[Asked] = HEADLINES) -> Floats:
        """The work that is timed: the neutral scale, and then these figures."""
        contract = self.contract()
        return np.concatenate([contract.design.vector()[-1:], *(a.of(contract) for a in asked)])


def model(seed: int) -> Model:
    """The model of this seed."""
    rng = np.random.default_rng(seed)
    kinds = {
        block: str(rng.choice(list(shares), p=np.divide(list(shares.values()), 100)))
        for block, shares in SHARES.items()
    }
    peril, hazard, station = _hazards(rng, kinds["hazard"])
    if kinds["curve"] == "frost or wind":
        kinds["curve"] = {"cold": "frost", "drought": "table", "excess": "wind"}[peril]

    # Damage starts in one season of 2 to 6, and is total in one of 50 to 1,000.
    chances = np.array([_uniform(rng, 0.17, 0.5), 10 ** rng.uniform(-3, -1.7)])
    onset, total = _quantiles(hazard, 1 - chances if peril == "excess" else chances)
    curve = _curve(rng, kinds["curve"], onset, total)

    # Three readings in order of harm: where a design starts to pay, pays more, and pays in full.
    levels = onset + (total - onset) * rng.uniform([0.1, 0.35, 0.6], [0.25, 0.5, 0.9])
    damages = mirror(curve).curve(levels)
    value = float(rng.choice([100, 25_000, 4e6]))
    exposure = _exposure(rng, kinds["exposure"], value, peril)
    terms = _terms(rng, kinds["terms"], value * damages[0], value * damages[2])
    on = kinds["reading"]
    design = _design(kinds["design"], _rounded(levels if on == "index" else damages), on)
    station = station if kinds["index"] == "proxy" else None
    return Model(
        seed, kinds, hazard, curve, exposure, terms, design, station, _uniform(rng, 0.6, 0.95)
    )


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.5g}") for value in values]


def _uniform(rng: Generator, low: float, high: float) -> float:
    return float(f"{rng.uniform(low, high):.3g}")


def _hazards(rng: Generator, kind: str) -> tuple[str, Any, Any]:
    """What does the harm, the site's distribution, and a station's of the same family."""
    u = partial(_uniform, rng)
    if kind.startswith("empirical"):
        size = rng.integers(31, 60) if "31" in kind else int(10 ** rng.uniform(3, 4))
        peril, *laws = _hazards(rng, str(rng.choice(["normal", "gamma", "GEV"])))
        chances = rng.random(size)  # the two records have their worst seasons in common
        site, station = (law.ppf(chances).round(2) for law in laws)
        return peril, site, station

    def mixture() -> Any:
        usual, cold = (
            stats.Normal(mu=u(26.5, 27.5), sigma=2.0),
            stats.Normal(mu=22.0, sigma=u(2.5, 3.5)),
        )
        return stats.Mixture([usual, cold], weights=[0.8, 0.2])

    s = u(0, 1)  # sets a shape that the site and the station have nearly in common
    families: dict[str, tuple[list[str], Callable[[], Any]]] = {
        "normal": (["cold", "cold", "excess"], lambda: stats.norm(u(25, 26.5), u(2.2, 2.9))),
        "gamma": (
            ["drought", "drought", "excess"],
            lambda: stats.gamma(round(u(0.95, 1.05) * 2 * 15**s, 2), scale=u(29, 33)),
        ),
        "GEV": (
            ["excess"],
            lambda: stats.genextreme(u(0.1 - 0.35 * s, 0.14 - 0.35 * s), u(29, 32), u(5.5, 6.5)),
        ),
        "Weibull": (["excess"], lambda: stats.weibull_min(u(1.5 + s, 1.7 + s), scale=u(22, 25))),
        "lognormal": (
            ["drought", "excess"],
            lambda: stats.lognorm(u(0.2 + s / 2, 0.25 + s / 2), scale=u(400, 440)),
        ),
        "Gumbel": (["excess"], lambda: stats.gumbel_r(u(30, 33), u(6, 7))),
        "GPD": (
            ["excess"],
            lambda: stats.genpareto(u(0.4 * s - 0.2, 0.4 * s - 0.16), 25, u(7.5, 9)),
        ),
        "Poisson": (["excess"], lambda: stats.poisson(u(3 + 12 * s, 4 + 12 * s))),
        "negative binomial": (["excess"], lambda: stats.nbinom(3 + int(5 * s), u(0.23, 0.28))),
        "mixture": (["cold"], mixture),
    }
    perils, law = families[kind]
    return str(rng.choice(perils)), law(), law()


def _quantiles(law: Any, chances: Floats) -> list[float]:
    if isinstance(law, np.ndarray):
        return _rounded(np.quantile(law, chances))
    return _rounded(law.ppf(chances) if hasattr(law, "ppf") else law.icdf(chances))


def _curve(rng: Generator, kind: str, onset: float, total: float) -> Any:
    span, exponent = total - onset, float(rng.choice([1, 1.5, 1.5, 2, _uniform(rng, 0.7, 3)]))
    if kind == "power":
        return npa.PowerDamage(onset, total, exponent)
    if kind == "wind":
        return npa.WindDamage(onset, round(onset + 0.6 * span, 2))
    if kind == "frost":
        # The gate keeps the place in the damaging range that it has for citrus.
        mean, sd = _rounded(np.array([9.41, 1.41]) * -span / 8)
        spared = rng.random() < 0.3
        return npa.FrostDamage(
            onset,
            total,
            exponent,
            drop_mean=mean,
            drop_sd=sd,
            below_total="none" if spared else "total",
        )
    shares = np.linspace(0, 1, rng.choice([3, 4, 5, 6, 8, 12, 20]))
    damage = shares**exponent
    # Each point's sd is a share of the most that its mean allows.
    sds = _uniform(rng, 0.15, 0.45) * np.sqrt(damage * (1 - damage))
    columns = [onset + span * shares, damage, *([sds] if kind == "table with sd" else [])]
    return npa.TabulatedDamage(*(_rounded(c[:: 1 if span > 0 else -1]) for c in columns))


def _exposure(rng: Generator, kind: str, value: float, peril: str) -> Any:
    cv, rho = _uniform(rng, 0.15, 0.8), _uniform(rng, 0.2, 0.6)
    return {
        "lognormal": npa.Lognormal(value, cv),
        "fixed": npa.Fixed(value),
        "gamma": npa.Gamma(value, cv),
        # Prices rise in a bad season.
        "tied lognormal": npa.Lognormal(value, cv, rho=rho if peril == "excess" else -rho),
        # A heavier tail would leave the simulation's variances with no standard error.
        "Pareto": npa.Pareto(value, _uniform(rng, 5, 9)),
    }[kind]


def _terms(rng: Generator, kind: str, small_loss: float, large_loss: float) -> npa.Layer:
    attachment, limit = _rounded(rng.uniform(0.7, 1.5, 2) * [small_loss, large_loss])
    return {
        "deductible": npa.Layer(attachment),
        "layer": npa.Layer(attachment, limit),
        "none": npa.Layer(),
        "franchise": npa.Layer(attachment, franchise=True),
        "shared layer": npa.Layer(attachment, limit, 0.6),
    }[kind]


def _design(kind: str, levels: list[float], on: Any) -> Any:
    below = levels[0] > levels[-1]
    order = -1 if below else 1
    return {
        "ramp": npa.Ramp(levels[0], levels[2], on=on),
        "binary": npa.Binary(levels[1], on=on, below=below),
        "tiered": npa.Tiered(levels, [0.25, 0.6, 1], on=on, below=below),
        "continuous": npa.Continuous(levels[0], on=on, below=below),
        "schedule": npa.Schedule(levels[::order], [0, 0.35, 1][::order], on=on),
    }[kind]
