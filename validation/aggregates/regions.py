"""The paper's three regions as a book, by the oracle alone.

``python -m validation.aggregates.regions`` writes `regions.json` again, in about a minute.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, interpolate, special, stats

from validation import simulator as sim
from validation.aggregates.oracle import Total
from validation.aggregates.oracle.amounts import amount_of
from validation.aggregates.oracle.factor import NO_FACTOR
from validation.simulator import Floats

FILE = Path(__file__).with_suffix(".json")
YEARS = (50, 200)
OCCURRENCE_AT = 50.0
TRIGGERS = {"R1": 0.6, "R2": 0.5, "R3": 0.36}
DEPENDENCES: dict[str, Any] = {
    "independent": sim.GaussianCopula(),
    "Gaussian": sim.GaussianCopula(0.3),
    "t": sim.StudentCopula(0.3, 4),
}
_NEAR = 1 + np.linspace(-0.01, 0.01, 9)  # the points around a level's first guess


class Levels(NamedTuple):
    """The aggregate shortfall at `YEARS`, then the overpayment: as in `Tails`."""

    lower: Floats
    upper: Floats
    value: Floats
    error: Floats


def levels(dependence: str) -> Levels:
    """The stored levels under one of the `DEPENDENCES`."""
    stored = json.loads(FILE.read_text())[dependence]
    return Levels(*(np.array(stored[field]) for field in Levels._fields))


def occurrence(dependence: str) -> float:
    """The stored chance that the largest shortfall exceeds `OCCURRENCE_AT`."""
    return json.loads(FILE.read_text())[dependence]["occurrence"]


def joint_extremes(df: float, rho: float = 0.3, p: float = 0.05) -> float:
    """The chance that all three indices are in their lowest p, under a copula with this ``df``.

    Given the common factor and Student's scale they are independent. Both are integrated out.
    """
    factor, weights = special.roots_hermitenorm(200)
    edge = stats.t.ppf(p, df)

    def given(scale: float) -> float:
        each = special.ndtr((scale * edge - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
        return float(weights @ each ** len(TRIGGERS) / weights.sum())

    if np.isinf(df):
        return given(1.0)
    scale = stats.chi(df, scale=df**-0.5)
    return integrate.quad(lambda w: given(w) * scale.pdf(w), 0, np.inf, epsabs=0, epsrel=1e-11)[0]


def neutral(name: str) -> sim.Contract:
    """A region under the continuous design whose mean payout is its mean indemnity."""
    unit = sim.Contract(sim.REGIONS[name], sim.Continuous(TRIGGERS[name], 1))
    owed, paid = (amount_of(unit, each, NO_FACTOR, 0).mean()[0] for each in ("indemnity", "payout"))
    return sim.Contract(unit.risk, sim.Continuous(TRIGGERS[name], owed / paid))


def compute(dependence: str, effort: float = 30, fineness: float = 1.5) -> dict[str, Any]:
    """What is stored for one dependence."""
    book = sim.Portfolio([neutral(name) for name in TRIGGERS], DEPENDENCES[dependence])
    total = Total(book, "basis", rtol=2e-8, effort=effort, fineness=fineness)
    scan, logs = np.linspace(1, 120, 240), np.log(YEARS)
    guesses = [
        sign * np.interp(logs, -np.log(total.rough(sign * scan, scan * sign < 0)), scan)
        for sign in (1, -1)
    ]
    x = np.outer(np.ravel(guesses), _NEAR)
    tails = total.tails(x.ravel(), x.ravel() < 0)

    def level(chances: Floats) -> Floats:
        rows = zip(-np.log(chances.reshape(x.shape)), abs(x), np.tile(logs, 2), strict=True)
        return np.array([interpolate.CubicSpline(p, at)(years) for p, at, years in rows])

    value = level(tails.value)
    # The error is taken as its largest near the level, so that it is smooth enough to invert.
    share = (tails.error / tails.value).reshape(x.shape).max(axis=1).repeat(len(_NEAR))
    middle = (tails.lower / tails.value, tails.upper / tails.value)
    lower, upper = (
        level(tails.value * pick(each.reshape(x.shape), axis=1).repeat(len(_NEAR)))
        for pick, each in zip((np.min, np.max), middle, strict=True)
    )
    found = Levels(lower, upper, value, level(tails.value * (1 + share)) - value)
    stored = {name: [float(f"{v:.11g}") for v in each] for name, each in found._asdict().items()}
    return stored | {"occurrence": float(f"{_largest_beyond(total, OCCURRENCE_AT):.11g}")}


def _largest_beyond(total: Total, x: float) -> float:
    """The chance that any risk's amount exceeds x. At each node the risks are independent."""
    beyond = [
        each.masses[each.masses.values > x].chances.sum(axis=0)
        + (each.spread(np.array([x]))[0] if each.spread else 0)
        for each in total.sum.amounts
    ]
    return float((1 - np.prod(1 - np.array(beyond), axis=0)) @ total.sum.weights)


if __name__ == "__main__":
    FILE.write_text(json.dumps({name: compute(name) for name in DEPENDENCES}, indent=1) + "\n")
