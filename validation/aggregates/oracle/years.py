"""Weighted years that stand for the joint distribution of the two totals, after annual terms.

If an event or a risk has few outcomes, `enumerated` lists every year with its chance. Otherwise
`stratified` takes one event or risk at Sobol points, and draws years from those. It also adds up
each year's amounts after rounding them to a lattice. A Fourier transform gives the exact
distribution of those totals, and the years are weighted to match it. What is left to chance is only
how the true amounts differ from the rounded ones, and no point mass is ever moved.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft, sparse, special, stats

from validation import simulator as sim
from validation.aggregates.oracle.factor import factor_of
from validation.aggregates.oracle.scores import REACH, Index
from validation.aggregates.oracle.sobol import SobolDraws
from validation.simulator import Floats

AMOUNTS = ("indemnity", "payout", "basis")

_MOST_SUMS, _NEGLIGIBLE = 1_500_000, 1e-18  # in one step of an enumeration, and a year's chance
_DAMPING = 16.0  # along a transform, so that 1e-7 of what lies beyond it wraps around
_WORK = 6e6  # points of a transform, times nodes and risks
_MOST_STEPS, _BEYOND_THE_LATTICE = 500, 1e-3
_STRATA, _LEAST_YEARS = 4000, 40  # the most strata, and the fewest years expected in one
_SCORES = np.linspace(-5, 5, 1001)  # between two of these, the factor is taken to tell nothing


class Years(NamedTuple):
    """Each of the `AMOUNTS` in each year, a weight for each of those, and the mean product."""

    amounts: dict[str, Floats]
    weights: dict[str, Floats]
    product: float


def enumerated(model: Any) -> Years | None:
    """Every year, if the model has so few that they can be listed."""
    if isinstance(model, sim.Portfolio):
        if model.dependence != sim.GaussianCopula():
            return None
        terms, counts = list(map(_outcomes, model.contracts)), [0] * len(model.contracts) + [1]
    else:
        counts = _counts(_frequency(model))
        terms = [_outcomes(model.contract)] * (len(counts) - 1)
    # Each pair of totals is one complex number, and is held to where it stops mattering.
    most = [2 * (x.attachment + x.limit) for x in (model.terms.indemnity, model.terms.payout)]
    sums: Any = np.zeros(1, complex)
    chances = np.ones(1)
    totals, weights = [sums], [counts[0] * chances]
    for k, term in enumerate(terms, 1):
        if term is None or len(sums) * len(term[0]) > _MOST_SUMS:
            return None
        sums, chances = np.add.outer(sums, term[0]).ravel(), np.outer(chances, term[1]).ravel()
        sums = np.minimum(sums.real, most[0]) + 1j * np.minimum(sums.imag, most[1])
        sums, chances = _merged(sums, chances, _NEGLIGIBLE / sum(counts[k:]))
        totals.append(sums)
        weights.append(counts[k] * chances)
    total, weight = np.concatenate(totals), np.concatenate(weights)
    after = model.terms.after(total.real, total.imag)
    amounts = {name: getattr(after, name) for name in AMOUNTS}
    return Years(amounts, dict.fromkeys(AMOUNTS, weight), after.indemnity * after.payout @ weight)


def _merged(sums: Any, chances: Floats, least: float) -> tuple[Any, Floats]:
    key = (sums / (abs(sums).max(initial=0) or 1)).round(13)
    _, first, place = np.unique(key, return_index=True, return_inverse=True)
    merged: Any = np.bincount(place, chances)
    return sums[first][merged > least], merged[merged > least]


def _outcomes(contract: Any) -> tuple[Any, Floats] | None:
    """The indemnity plus i times the payout in each outcome, and its chance, if they are few."""
    risk = contract.risk
    if isinstance(risk, sim.EventTable):
        if risk.sd is not None:
            return None
        owed = risk.terms.indemnity(np.array(risk.loss, float))
        paid = contract.design.pay(np.array(risk.index, float))
        return _merged(owed + 1j * paid, np.divide(risk.rate, sum(risk.rate)), 0)
    index, curve = Index(risk.hazard), risk.vulnerability
    is_sure = isinstance(risk.exposure, sim.Fixed) and getattr(curve, "sd", None) is None
    if not (index.discrete and is_sure) or risk.index or isinstance(curve, sim.FrostDamage):
        return None
    edges = np.unique(np.clip([-REACH, *index.steps, REACH], -REACH, REACH))
    seasons = contract.given(np.random.default_rng(0), (edges[:-1] + edges[1:]) / 2)
    return _merged(seasons.indemnity + 1j * seasons.payout, np.diff(special.ndtr(edges)), 0)


def _frequency(model: sim.Compound) -> Any:
    return model.frequency or stats.poisson(math.fsum(model.contract.risk.rate))  # type: ignore[union-attr]


def _counts(frequency: Any) -> Any:
    return frequency.pmf(np.arange(frequency.isf(1e-15) + 1))


def stratified(model: Any, rng: Generator, power: int, count: int) -> Years:
    """So many years, from 2 to this power of points for each event or risk."""
    is_book = isinstance(model, sim.Portfolio)
    points = []
    for contract in model.contracts if is_book else [model.contract]:
        seasons = contract.draw(SobolDraws(rng, power), 2**power)
        points.append(np.array([seasons.indemnity, seasons.payout]))
    years = (
        _BookYears(model, points, rng, count) if is_book else _EventYears(model, points, rng, count)
    )
    totals = years.sums(points)
    steps = int(np.clip(math.sqrt(_WORK / years.transforms) / 2, 40, _MOST_STEPS))
    steps = fft.next_fast_len(steps, real=True)
    step = np.array(
        [
            [min(terms.attachment + terms.limit, _far(total)) / (steps - 1)]
            for terms, total in zip(
                (model.terms.indemnity, model.terms.payout), totals, strict=True
            )
        ]
    )
    # An amount above zero stays so, which keeps the years with nothing in a stratum of their own.
    cells = [np.clip(np.rint(each / step), each > 0, steps).astype(np.int32) for each in points]
    chances = _lattice(years, cells, steps).ravel()
    owed, paid = np.minimum(years.sums(cells), steps).astype(int)
    cell = owed * (steps + 1) + paid
    rounded = model.terms.after(*(step * np.indices((steps + 1, steps + 1)).reshape(2, -1)))
    after = model.terms.after(*totals)
    product = rounded.indemnity * rounded.payout
    gap = (after.indemnity * after.payout - product[cell]) @ years.weights
    return Years(
        {name: getattr(after, name) for name in AMOUNTS},
        {name: _matched(getattr(rounded, name), chances, cell, years.weights) for name in AMOUNTS},
        product @ chances + gap,
    )


def _far(total: Floats) -> float:
    some = total[total > 0][:50_000]
    return 1.01 * np.quantile(some, 1 - _BEYOND_THE_LATTICE) if len(some) else 1.0


def _matched(amount: Floats, chances: Floats, cell: Any, weights: Floats) -> Floats:
    """The years' weights, scaled so that each range of a rounded amount has its exact chance."""
    place = amount / (np.ptp(amount) or 1) * _STRATA
    place = (np.sign(place) * np.ceil(abs(place))).astype(int) + _STRATA + 1
    exact = np.bincount(place, chances)
    stratum, gathered, number = np.zeros(len(exact), int), 0.0, 0
    least = _LEAST_YEARS * weights[-1]
    for i, (chance, left) in enumerate(zip(exact, exact[::-1].cumsum()[::-1], strict=True)):
        if gathered >= least and left >= least:
            gathered, number = 0.0, number + 1
        stratum[i], gathered = number, gathered + chance
    own = stratum[place[cell]]
    return weights * (np.bincount(stratum, exact) / np.bincount(own, weights))[own]


def _lattice(years: Any, cells: list[Any], steps: int) -> Floats:
    """The chances of the two rounded totals, each held to ``steps``."""
    damping = np.exp(-_DAMPING / 2 * np.arange(steps) / steps)

    def within(sides: list[int]) -> Floats:
        """Of the totals on these sides, where none has reached the end."""
        damped = reduce(np.multiply.outer, [damping] * len(sides))
        shape = [2 * steps] * len(sides)
        places = [
            np.where(
                (each[sides] < steps).all(axis=0),
                np.ravel_multi_index(each[sides], damped.shape, mode="clip"),
                damped.size,
            )
            for each in cells
        ]

        def transform(masses: Floats) -> Any:
            return fft.rfftn(masses[:-1].reshape(damped.shape) * damped, shape)

        total = fft.irfftn(years.transformed(places, damped.size + 1, transform), shape)
        return total[(slice(steps),) * len(sides)] / damped

    chances = np.pad(within([0, 1]), (0, 1))
    chances[:-1, -1] = within([0]) - chances[:-1].sum(axis=1)
    chances[-1, :-1] = within([1]) - chances[:, :-1].sum(axis=0)
    chances[-1, -1] = 1 - chances.sum()
    return chances


class _EventYears:
    """First the year in which no event has an amount, and then random years in which some have."""

    transforms = 1

    def __init__(self, model: Any, points: list[Floats], rng: Generator, count: int) -> None:
        self._frequency, some = _frequency(model), np.flatnonzero(points[0].any(axis=0))
        counts = _counts(self._frequency)
        numbers = np.arange(len(counts))
        counts = stats.binom.pmf(numbers[:, None], numbers, len(some) / points[0].shape[1]) @ counts
        self.weights = np.append(counts[0], np.full(count, (1 - counts[0]) / count))
        spaced = (np.arange(count) + rng.random()) / count * (1 - counts[0])
        number = 1 + counts[1:-1].cumsum().searchsorted(spaced)
        self._year = np.repeat(1 + np.arange(count), rng.permutation(number))
        self._events = some[rng.integers(len(some), size=len(self._year))]

    def sums(self, amounts: list[Any]) -> Floats:
        return np.array([np.bincount(self._year, side[self._events]) for side in amounts[0]])

    def transformed(self, places: list[Any], size: int, transform: Any) -> Any:
        less = transform(np.bincount(places[0], minlength=size) / len(places[0])) - 1
        name, (n, *p) = self._frequency.dist.name, self._frequency.args
        if name == "poisson":
            return np.exp(n * less)
        return (1 + p[0] * less) ** n if name == "binom" else (1 - (1 / p[0] - 1) * less) ** -n


class _BookYears:
    """Random years, in each of which a risk is at the point that its normal score picks."""

    def __init__(self, model: Any, points: list[Floats], rng: Generator, count: int) -> None:
        size, (self._factor, loadings) = points[0].shape[1], factor_of(model, 0.8)
        self.weights = np.full(count, 1 / count)
        self.transforms = len(self._factor.weights) * len(points)
        self._picked = [
            np.minimum((special.ndtr(scores) * size).astype(int), size - 1)
            for scores in model.dependence.scores(rng, count, len(points))
        ]
        ends = np.unique(np.rint(special.ndtr(_SCORES) * size)).astype(int)
        self._group = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
        df, factor = self._factor.df, self._factor
        latent = special.ndtri(ends / size) if math.isinf(df) else stats.t.ppf(ends / size, df)
        self._chances = []  # of each point in each group, for each risk and node
        for a in loadings:
            noise = np.outer(factor.divisor, latent) - a * factor.normal[:, None]
            self._chances.append(
                np.diff(special.ndtr(noise / math.sqrt(1 - a * a))) / np.diff(ends)
            )

    def sums(self, amounts: list[Any]) -> Floats:
        return np.sum([a.take(i, axis=1) for a, i in zip(amounts, self._picked, strict=True)], 0)

    def transformed(self, places: list[Any], size: int, transform: Any) -> Any:
        shape, ones = (size, self._group[-1] + 1), np.ones(len(self._group))
        counts = [sparse.csr_array((ones, (place, self._group)), shape) for place in places]
        return sum(
            weight
            * math.prod(transform(n @ p[node]) for n, p in zip(counts, self._chances, strict=True))
            for node, weight in enumerate(self._factor.weights)
        )
