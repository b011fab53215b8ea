"""The case study as the paper made it: everything from one sample of seasons."""

import math
from dataclasses import replace

import numpy as np

from validation import simulator as sim
from validation.paper.case import MAIN_BETA, PENALTIES, REGIONS
from validation.paper.samples import Sample, SampleBook, SampleCover
from validation.paper.search import KAPPA, Search

SEASONS = 20_000

Dependence = tuple[float, float]  # rho and df
_INDEPENDENT = (0.0, math.inf)


class SampleContract(SampleCover):
    def __init__(self, risk: sim.Risk, seasons: sim.Seasons, design: sim.Continuous | sim.Binary):
        self.risk, self.design, self.seasons = risk, design, seasons.under(design)
        super().__init__(self.seasons)


class Repeat:
    """A `Case` with its own seasons. Each dependence has its own sample, attachments and prices."""

    def __init__(self, seed: int, seasons: int = SEASONS, kappa: float = KAPPA) -> None:
        self._seed, self._count, self._kappa = seed, seasons, kappa
        self._draws: dict[Dependence, dict[str, sim.Seasons]] = {}
        self._contracts: dict[tuple[object, ...], SampleContract] = {}
        self._books: dict[tuple[object, ...], SampleBook] = {}

    def contract(
        self,
        region: str,
        beta: float,
        design: str,
        penalty: str = "linear",
        dependence: Dependence = _INDEPENDENT,
    ) -> SampleContract:
        key = region, beta, design, penalty, dependence
        if key not in self._contracts:
            risk, seasons = self._layer(region, beta, dependence)
            search = Search(seasons, PENALTIES[penalty], self._kappa)
            best = search.continuous() if design == "continuous" else search.binary()
            self._contracts[key] = SampleContract(risk, seasons, best)
        return self._contracts[key]

    def pinned(self, region: str, beta: float, design: str) -> SampleContract:
        risk, seasons = self._layer(region, beta, _INDEPENDENT)
        trigger = float(Sample(seasons.damage).ppf(beta))
        unit = sim.Continuous(trigger, 1) if design == "continuous" else sim.Binary(trigger, 1)
        scale = float(seasons.indemnity.sum() / unit.pay(seasons.damage).sum())
        return SampleContract(risk, seasons, replace(unit, scale=scale))

    def book(self, beta: float, design: str) -> SampleBook:
        return self._book(beta, design, _INDEPENDENT)

    def tied(self, design: str, rho: float, df: float = math.inf) -> SampleBook:
        return self._book(MAIN_BETA, design, (rho, df))

    def index_correlation(self, rho: float, df: float) -> float:
        return self.tied("continuous", rho, df).index_correlation()

    def seasons(self, dependence: Dependence = _INDEPENDENT) -> dict[str, sim.Seasons]:
        if dependence not in self._draws:
            # Seeded by the dependence too, so that the order of the questions changes nothing.
            rng = np.random.default_rng([self._seed, *np.array(dependence).view(np.uint64)])
            risks = [sim.REGIONS[region] for region in REGIONS]
            book = sim.Portfolio(risks, sim.StudentCopula(*dependence)).draw(rng, self._count)
            self._draws[dependence] = dict(zip(REGIONS, book.risks, strict=True))
        return self._draws[dependence]

    def _layer(
        self, region: str, beta: float, dependence: Dependence
    ) -> tuple[sim.Risk, sim.Seasons]:
        seasons = self.seasons(dependence)[region]
        layer = sim.Layer(float(Sample(seasons.loss).ppf(beta)))
        risk = replace(sim.REGIONS[region], terms=layer)
        return risk, replace(seasons, indemnity=layer.indemnity(seasons.loss))

    def _book(self, beta: float, design: str, dependence: Dependence) -> SampleBook:
        key = beta, design, dependence
        if key not in self._books:
            regions = [self.contract(r, beta, design, "linear", dependence) for r in REGIONS]
            self._books[key] = SampleBook([each.seasons for each in regions], *dependence)
        return self._books[key]
