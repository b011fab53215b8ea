"""Three everyday risks beside R1: each for the package, and as a user would simulate it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import stats

import natpar_analytic as npa
from validation.benchmarks import region
from validation.simulator import Floats, mirror

SIMULATION = "NumPy Monte Carlo, 1e6 seasons"

# Freezing a SciPy distribution is slow, and is no work of the package's.
_STATION, _RAIN = stats.norm(27, 2.4), stats.gamma(20, scale=31)
_GUST = stats.genextreme(-0.1, 30, 6)
_YIELDS = [250, 400, 550], [1, 0.4, 0]


class Workload(NamedTuple):
    """`risk` builds the model from nothing.

    `seasons` draws so many seasons, and gives each one's reading and its indemnity.
    """

    risk: Callable[[], npa.Risk]
    seasons: Callable[[Generator, int], tuple[Floats, Floats]]

    def basis(self, contract: npa.Contract, rng: Generator, count: int) -> Floats:
        """The indemnity less this contract's payout, in so many simulated seasons."""
        reading, owed = self.seasons(rng, count)
        return owed - mirror(contract.design).pay(reading)


def _lognormal(rng: Generator, mean: float, cv: float, count: int) -> Floats:
    variance = math.log1p(cv**2)
    return mean * np.exp(math.sqrt(variance) * rng.standard_normal(count) - variance / 2)


def _station_risk() -> npa.Risk:
    blocks = npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.6), npa.Layer(82)
    return npa.Risk(region.HAZARD, *blocks, index=npa.Proxy(_STATION, 0.8))


def _station_seasons(rng: Generator, count: int) -> tuple[Floats, Floats]:
    site, apart = rng.standard_normal((2, count))
    share = np.clip((28 - 25.5 - 2.6 * site) / 8, 0, 1)
    loss = _lognormal(rng, 100, 0.6, count) * share * np.sqrt(share)
    return 27 + 2.4 * 0.8 * site + 2.4 * 0.6 * apart, np.maximum(loss - 82, 0)


def _drought_risk() -> npa.Risk:
    return npa.Risk(_RAIN, npa.TabulatedDamage(*_YIELDS), npa.Lognormal(1000, 0.25), npa.Layer(50))


def _drought_seasons(rng: Generator, count: int) -> tuple[Floats, Floats]:
    rain = rng.gamma(20, 31, count)
    loss = _lognormal(rng, 1000, 0.25, count) * np.interp(rain, *_YIELDS)
    return rain, np.maximum(loss - 50, 0)


def _wind_risk() -> npa.Risk:
    return npa.Risk(_GUST, npa.WindDamage(35, 70), npa.Gamma(100, 0.4), npa.Layer(5, 50))


def _wind_seasons(rng: Generator, count: int) -> tuple[Floats, Floats]:
    gust = 30 + 60 * (rng.standard_exponential(count) ** -0.1 - 1)
    v = np.maximum(gust - 35, 0) / 35
    cube = v * v * v
    return gust, np.clip(rng.gamma(6.25, 16, count) * cube / (1 + cube) - 5, 0, 50)


R1 = Workload(region.risk, lambda rng, count: region.seasons(rng.standard_normal((3, count))))
STATION = Workload(_station_risk, _station_seasons)
DROUGHT = Workload(_drought_risk, _drought_seasons)
WIND = Workload(_wind_risk, _wind_seasons)
