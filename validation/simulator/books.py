"""Years with many amounts: a portfolio's risks, or a random number of events."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

from validation.simulator.blocks import Layer
from validation.simulator.risks import Amounts, Contract, EventTable, Risk, Seasons
from validation.simulator.roles import Floats


@dataclass(frozen=True)
class GaussianCopula:
    """Zᵣ = aᵣF + √(1 − aᵣ²) εᵣ, with aᵣ = √rho unless ``loadings`` give each in order."""

    rho: float | None = None
    loadings: Sequence[float] | None = None

    def scores(self, rng: Generator, count: int, risks: int) -> Iterator[Floats]:
        """Each risk's normal scores."""
        factor = rng.standard_normal(count)
        for loading in self.loadings or [math.sqrt(self.rho or 0)] * risks:
            yield loading * factor + math.sqrt(1 - loading**2) * rng.standard_normal(count)


@dataclass(frozen=True)
class StudentCopula:
    """The Gaussian's Zᵣ, all divided by one √(χ²/df)."""

    rho: float | None = None
    df: float = math.inf
    loadings: Sequence[float] | None = None

    def scores(self, rng: Generator, count: int, risks: int) -> Iterator[Floats]:
        """Each risk's normal scores."""
        normal = GaussianCopula(self.rho, self.loadings).scores(rng, count, risks)
        if math.isinf(self.df):
            return normal
        divisor = np.sqrt(rng.chisquare(self.df, count) / self.df)
        return (special.ndtri(student_cdf(z / divisor, self.df)) for z in normal)


def student_cdf(x: Floats, df: float) -> Floats:
    """For an even df, a short series that is several times as fast as the general function."""
    if df % 2:
        return special.stdtr(df, x)
    inverse = df / (df + x * x)
    term = total = np.ones(1)
    for j in range(1, int(df) // 2):
        term = term * inverse * (2 * j - 1) / (2 * j)
        total = total + term
    return np.clip(0.5 + x * np.sqrt(inverse / df) * total / 2, 1e-300, 1 - 1e-16)


class View:
    """Each year's total or largest amount. Each is worked out when it is asked for."""

    def __init__(self, combine: Callable[[Callable[[Amounts], Floats]], Floats]) -> None:
        self._combine = combine

    @property
    def indemnity(self) -> Floats:
        return self._combine(lambda each: each.indemnity)

    @property
    def payout(self) -> Floats:
        return self._combine(lambda each: each.payout)

    @property
    def basis(self) -> Floats:
        return self._combine(lambda each: each.basis)

    @property
    def shortfall(self) -> Floats:
        return np.maximum(self.basis, 0)

    @property
    def overpayment(self) -> Floats:
        return np.maximum(-self.basis, 0)

    @property
    def worst_overpayment(self) -> Floats:
        """Of the occurrence view: the largest single overpayment."""
        return self._combine(lambda each: each.overpayment)


# Amounts that differ by less than this share differ only by the rounding of a sum.
TIE = 1e-12


@dataclass(frozen=True)
class Reinstatements:
    """The limit for one event is restored ``count`` times, each for its ``rate`` of the premium."""

    count: int
    rate: float | Sequence[float] = 1.0
    deductible: float = 0.0

    def layer(self, limit: float) -> Layer:
        return Layer(self.deductible, (self.count + 1) * limit)

    def premiums(self, paid: Floats, limit: float) -> Floats:
        """Each year's premiums, as a multiple of the initial one."""
        restored = np.clip(paid[:, None] / limit - np.arange(self.count), 0, 1)
        return 1 + (restored * self.rate).sum(axis=1)


@dataclass(frozen=True)
class AnnualTerms:
    """A layer on the total indemnity, and one on the total payout."""

    indemnity: Layer = field(default_factory=Layer)
    payout: Layer = field(default_factory=Layer)

    def after(self, owed: Floats, paid: Floats) -> Amounts:
        """What is left of these totals."""
        owed, paid = (
            layer.indemnity(total) * (total > layer.attachment * (1 + TIE))
            for layer, total in ((self.indemnity, owed), (self.payout, paid))
        )
        return Amounts(owed, np.where(abs(owed - paid) <= TIE * paid, owed, paid))

    def view(self, before: View) -> View:
        if self == AnnualTerms():
            return before
        after = self.after(before.indemnity, before.payout)
        return View(lambda amount: amount(after))


@dataclass(frozen=True)
class Book:
    """The seasons of each of a portfolio's risks."""

    risks: list[Seasons]
    terms: AnnualTerms = field(default_factory=AnnualTerms)

    @property
    def aggregate(self) -> View:
        return self.terms.view(View(lambda amount: reduce(np.add, map(amount, self.risks))))

    @property
    def occurrence(self) -> View:
        return View(lambda amount: reduce(np.maximum, map(amount, self.risks)))


@dataclass(frozen=True)
class Portfolio:
    contracts: Sequence[Contract | Risk]
    dependence: GaussianCopula | StudentCopula = field(default_factory=GaussianCopula)
    terms: AnnualTerms = field(default_factory=AnnualTerms)

    def draw(self, rng: Generator, count: int) -> Book:
        return Book(list(self.each(rng, count)), self.terms)

    def each(self, rng: Generator, count: int) -> Iterator[Seasons]:
        """One risk's seasons at a time, for a caller that need not keep them all."""
        scores = self.dependence.scores(rng, count, len(self.contracts))
        return (member.given(rng, z) for member, z in zip(self.contracts, scores, strict=True))


@dataclass(frozen=True)
class Events:
    """A year-event table: the ``year`` of each event, from 0, out of ``years``."""

    years: int
    year: NDArray[np.int64]
    events: Amounts
    terms: AnnualTerms = field(default_factory=AnnualTerms)

    @property
    def aggregate(self) -> View:
        return self.terms.view(View(lambda amount: self._total(amount(self.events))))

    @property
    def occurrence(self) -> View:
        return View(lambda amount: self._largest(amount(self.events)))

    def _total(self, amounts: Floats) -> Floats:
        return np.bincount(self.year, amounts, self.years).astype(np.float64)

    def _largest(self, amounts: Floats) -> Floats:
        largest = np.full(self.years, -np.inf)
        np.maximum.at(largest, self.year, amounts)
        return np.where(np.isneginf(largest), 0.0, largest)  # a year with no event


@dataclass(frozen=True)
class Compound:
    """``frequency`` is a frozen SciPy law. An event table brings its own Poisson."""

    contract: Contract | Risk | EventTable
    frequency: Any = None
    terms: AnnualTerms = field(default_factory=AnnualTerms)

    def draw(self, rng: Generator, count: int) -> Events:
        risk = self.contract.risk if isinstance(self.contract, Contract) else self.contract
        if self.frequency is None and isinstance(risk, EventTable):
            counts = rng.poisson(sum(risk.rate), count)
        else:
            counts = self.frequency.rvs(count, random_state=rng)
        year = np.repeat(np.arange(count), counts)
        return Events(count, year, self.contract.draw(rng, len(year)), self.terms)


@dataclass(frozen=True)
class SharedRegions:
    """Contracts on event tables, with the ``ids`` of each table's rows. Equal ids are one event."""

    contracts: Sequence[Any]
    ids: Sequence[Sequence[int]]
    terms: AnnualTerms = field(default_factory=AnnualTerms)

    def draw(self, rng: Generator, count: int) -> Events:
        tables = list(zip(self.contracts, self.ids, strict=True))
        rates = {i: r for each, ids in tables for i, r in zip(ids, each.risk.rate, strict=True)}
        counts = rng.poisson(list(rates.values()), (count, len(rates))).ravel()
        year, place = np.divmod(np.repeat(np.arange(len(counts)), counts), len(rates))
        event, totals = np.array(list(rates))[place], np.zeros((2, len(year)))
        for contract, ids in tables:
            hit, row = np.nonzero(event[:, None] == ids)
            own = contract.risk.at(rng, row).under(contract.design)
            totals[:, hit] += own.indemnity, own.payout
        return Events(count, year, Amounts(*totals), self.terms)


@dataclass(frozen=True)
class Perils:
    """Independent compounds, with terms only on their sum. The year has the events of them all."""

    compounds: Sequence[Compound]
    terms: AnnualTerms = field(default_factory=AnnualTerms)

    def draw(self, rng: Generator, count: int) -> Events:
        drawn = [each.draw(rng, count) for each in self.compounds]
        amounts = np.hstack([[each.events.indemnity, each.events.payout] for each in drawn])
        return Events(
            count, np.hstack([each.year for each in drawn]), Amounts(*amounts), self.terms
        )
