"""The headline figures of contracts on two and three indices, and the price of a long table."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import stats

import natpar_analytic as npa
from validation.benchmarks.agreement import SEASONS, agrees
from validation.benchmarks.contest import OURS, growth, unwarned, warnings_of
from validation.benchmarks.results import Result, Table, at_least, digits, duration
from validation.benchmarks.sweep.figures import HEADLINES
from validation.benchmarks.sweep.simulation import index_of, sample_figures
from validation.benchmarks.timing import best_times
from validation.simulator import Floats, mirror, payout

# The simulation draws so many seasons at a time, which keeps its arrays in the processor's cache.
_BLOCK = 50_000


def _stations() -> npa.Risk:
    site = stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.6)
    index = {"a": npa.Proxy(stats.norm(27, 2.4), 0.8), "b": npa.Proxy(stats.norm(26, 3), 0.7)}
    return npa.Risk(*site, npa.Layer(40), index=index, correlation={("a", "b"): 0.3})


def _phases() -> npa.Risk:
    def rain(mean: float, cv: float) -> Any:
        return stats.gamma(cv**-2, scale=mean * cv**2)

    phases = {"a": (120, 0.5, 0.35), "b": (260, 0.4, 0.65), "c": (180, 0.45, 0.45)}
    index = {name: npa.Proxy(rain(mean, cv), rho) for name, (mean, cv, rho) in phases.items()}
    site = rain(600, 0.25), npa.PowerDamage(550, 250, 1), npa.Lognormal(100, 0.25), npa.Layer(15)
    return npa.Risk(*site, index=index, correlation=dict.fromkeys(combinations(index, 2), 0))


class Cover(NamedTuple):
    """A limited sum of ramps, and the seasons of the simulation that it must keep up with."""

    risk: Callable[[], npa.Risk]
    ramps: dict[str, tuple[float, float, float]]
    limit: float
    seasons: int

    def design(self, scale: float | None) -> npa.MultiTrigger:
        legs = [npa.Ramp(*ramp, on=name) for name, ramp in self.ramps.items()]
        return npa.MultiTrigger(legs, terms=npa.Layer(limit=self.limit), scale=scale)

    def library(self) -> Floats:
        """The neutral scale and the headline figures, from building the model."""
        contract: Any = npa.calibrate(self.risk(), self.design(None))
        return np.hstack([contract.design.scale, *(asked.of(contract) for asked in HEADLINES)])

    def simulation(self) -> Callable[[Generator, int], Floats]:
        """The same from random seasons. Its tables of quantiles are made beforehand."""
        risk: Any = self.risk()
        twin, design = mirror(risk), mirror(self.design(1))
        site = index_of(risk.hazard)
        margins = {name: index_of(proxy.distribution) for name, proxy in risk.index.items()}
        rho = np.array([[proxy.rho] for proxy in risk.index.values()])
        apart = np.linalg.cholesky(twin.covariance_given_site(list(margins)))
        loadings = np.hstack([rho, apart])

        def block(rng: Generator, count: int) -> tuple[Floats, Floats]:
            normals = rng.standard_normal((1 + len(margins), count))
            loss = twin.exposure.draw(rng, normals[0]) * twin.vulnerability.curve(site(normals[0]))
            scores = dict(zip(margins, loadings @ normals, strict=True))
            return twin.terms.indemnity(loss), payout(design, lambda k: margins[k](scores[k]))

        def figures(rng: Generator, count: int) -> Floats:
            blocks = [block(rng, min(_BLOCK, count - done)) for done in range(0, count, _BLOCK)]
            owed, share = map(np.concatenate, zip(*blocks, strict=True))
            return sample_figures(HEADLINES, owed, share)

        return figures


COVERS = {
    "Two stations": Cover(_stations, {"a": (25, 21, 40), "b": (24, 19, 30)}, 50, SEASONS),
    "Three phases of rain": Cover(
        _phases, {"a": (70, 20, 30), "b": (180, 80, 60), "c": (110, 40, 40)}, 80, 10 * SEASONS
    ),
}


def run() -> Iterator[Result]:
    """Each cover's time beside its simulation's."""
    rows = []
    for name, cover in COVERS.items():
        (found, warned), simulation = warnings_of(cover.library), cover.simulation()
        rival = partial(simulation, np.random.default_rng(0), cover.seasons)
        ours, theirs = best_times({0: partial(warnings_of, cover.library), 1: rival}).values()
        seasons = f"1e{math.log10(cover.seasons):.0f}"
        rows.append([name, duration(ours), seasons, duration(theirs), digits(theirs / ours)])
        yield at_least(f"{name}: speed over {seasons} seasons", theirs / ours, 1)
        yield agrees(name, found, simulation)
        yield from unwarned(name, warned)
    yield Table(["Cover", OURS, "Seasons", "Simulation", "Speed"], rows)


@cache
def _columns(count: int) -> tuple[Floats, Any]:
    seasons = mirror(_stations()).draw(np.random.default_rng(0), count)
    return seasons.loss, seasons.readings.named


def priced_table(count: int) -> float:
    """The best objective of a sum of two open ramps, on so many seasons of the two stations."""
    table = npa.SeasonTable(*_columns(count), terms=npa.Layer(40))
    return npa.price(table, npa.MultiTrigger([npa.Ramp(on="a"), npa.Ramp(on="b")])).objective


def run_table() -> Iterator[Result]:
    """The growth of a price's time from 10,000 seasons to 100,000."""
    yield from growth("A price of two ramps", priced_table, 10_000, "seasons")
