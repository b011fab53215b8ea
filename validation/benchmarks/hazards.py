"""A mixture and a count as the hazard, each beside a normal hazard of the same mean and spread."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import stats

import natpar_analytic as npa
from validation import simulator
from validation.benchmarks.agreement import agrees
from validation.benchmarks.contest import unwarned, warnings_of
from validation.benchmarks.results import Result, Table, at_most, digits, duration
from validation.benchmarks.timing import best_times
from validation.simulator import Floats

_SLOWEST = 10  # times as long as with the normal hazard
_DAYS = [30, 70, 120, 200], [0, 0.2, 0.6, 1], [0, 0.1, 0.15, 0]  # dry days, damage and its sd


def frost_figures(hazard: Any) -> Floats:
    """The AAL, a ramp's neutral scale, and its mean and 200-year shortfall."""
    risk = npa.Risk(hazard, npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.6), npa.Layer(40))
    contract = npa.calibrate(risk, npa.Ramp(24, 20, on="index"))
    shortfalls = contract.shortfall.mean(), contract.shortfall.return_level(200)
    return np.array([risk.indemnity.mean(), contract.design.scale, *shortfalls])


def simulated_frost(rng: Generator, count: int) -> Floats:
    """The same under the mixture, from simulated seasons."""
    night = np.where(rng.random(count) < 0.8, rng.normal(27, 2, count), rng.normal(22, 3, count))
    damage = simulator.PowerDamage(28, 20, 1.5).curve(night)
    owed = np.maximum(simulator.Lognormal(100, 0.6).draw(rng, night) * damage - 40, 0)
    share = simulator.Ramp(24, 20, 1).pay(night)
    scale = owed.mean() / share.mean()
    shortfall = np.maximum(owed - scale * share, 0)
    return np.array([owed.mean(), scale, shortfall.mean(), np.quantile(shortfall, 0.995)])


def dry_spell_aal(hazard: Any) -> Floats:
    """The AAL of uncertain damage to a gamma exposure."""
    risk = npa.Risk(hazard, npa.TabulatedDamage(*_DAYS), npa.Gamma(100, 0.4), npa.Layer(10, 60))
    return np.array([risk.indemnity.mean()])


def simulated_dry_spell(rng: Generator, count: int) -> Floats:
    """The same under the count, from simulated seasons."""
    days = rng.negative_binomial(3, 0.05, count).astype(float)
    loss = rng.gamma(6.25, 16, count) * simulator.TabulatedDamage(*_DAYS).draw(rng, days)
    return np.array([np.clip(loss - 10, 0, 60).mean()])


class Job(NamedTuple):
    """Figures under any hazard, a hazard, its normal stand-in, and a simulation under the first."""

    figures: Callable[[Any], Floats]
    hazard: Callable[[], Any]
    normal: Callable[[], Any]
    simulated: Callable[[Generator, int], Floats]


def _mixture() -> Any:
    parts = [stats.Normal(mu=27.0, sigma=2.0), stats.Normal(mu=22.0, sigma=3.0)]
    return stats.Mixture(parts, weights=[0.8, 0.2])


# Each run freezes its hazard anew, so that nothing which the package keeps of one is used again.
JOBS = {
    "Four figures of a `Mixture`": Job(
        frost_figures, _mixture, partial(stats.norm, 26, 3), simulated_frost
    ),
    "The AAL of a negative binomial hazard with `sd`": Job(
        dry_spell_aal,
        partial(stats.nbinom, 3, 0.05),
        partial(stats.norm, 57, 1140**0.5),
        simulated_dry_spell,
    ),
}


def _figures(job: Job, hazard: Callable[[], Any]) -> tuple[Floats, list[str]]:
    return warnings_of(partial(job.figures, hazard()))


def run() -> Iterator[Result]:
    """The two times, and the figures beside simulated seasons."""
    rows = []
    for name, job in JOBS.items():
        found, warned = _figures(job, job.hazard)
        methods = {hazard: partial(_figures, job, hazard) for hazard in (job.hazard, job.normal)}
        own, normal = best_times(methods).values()
        rows.append([name, duration(own), duration(normal), digits(own / normal)])
        yield at_most(f"{name}: time over that with a normal hazard", own / normal, _SLOWEST)
        yield agrees(name, found, job.simulated)
        yield from unwarned(name, warned)
    headings = ["Job", "Time", "With a normal hazard", "Ratio"]
    yield Table(headings, rows)
