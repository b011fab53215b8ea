"""The NumPy simulation that a careful user would write for one of the sweep's models.

It draws only what the model needs, keeps SciPy's slow quantile functions out of the draws, and
sorts only the amounts above zero.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from validation.benchmarks.sweep.figures import Asked
from validation.benchmarks.sweep.models import Model
from validation.simulator import Floats, mirror

# Straight lines between so many quantiles are good to about 1e-5 of the index's spread.
_REACH, _STEPS = 6.5, 1024


def index_of(law: Any) -> Callable[[Floats], Floats]:
    """The function from normal scores to the index."""
    if isinstance(law, np.ndarray):
        ordered = np.sort(law)
        return lambda z: ordered[(special.ndtr(z) * len(ordered)).astype(np.intp)]
    family = getattr(law, "dist", None)
    if isinstance(family, stats.rv_discrete):
        edges = special.ndtri(law.cdf(np.arange(law.ppf(special.ndtr(_REACH)))))
        return lambda z: np.searchsorted(edges, z).astype(float)
    if family is not None and family.name == "norm":
        mean, sd = law.args
        return lambda z: mean + sd * z
    chances = special.ndtr(np.linspace(-_REACH, _REACH, _STEPS + 1))
    table = law.icdf(chances) if family is None else law.ppf(chances)
    rises = np.diff(table)

    def interpolated(z: Floats) -> Floats:
        place = (z + _REACH) * (_STEPS / 2 / _REACH)
        step = place.astype(np.intp)
        return table.take(step, mode="clip") + (place - step) * rises.take(step, mode="clip")

    return interpolated


class Simulation:
    """A model's seasons, and their figures."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._site = index_of(model.hazard)
        self._station = None if model.station is None else index_of(model.station)
        blocks = model.curve, model.exposure, model.terms, replace(model.design, scale=1.0)
        self._curve, self._exposure, self._terms, self._design = map(mirror, blocks)

    def seasons(self, rng: Generator, count: int) -> tuple[Floats, Floats]:
        """Each season's indemnity, and its payout at a scale of 1."""
        model = self._model
        tied = self._station or getattr(model.exposure, "rho", None)
        if isinstance(model.hazard, np.ndarray) and not tied:
            scores, index = np.zeros(count), rng.choice(model.hazard, count)
        else:
            scores = rng.standard_normal(count)
            index = self._site(scores)
        damage = self._curve.draw(rng, index)
        owed = self._terms.indemnity(self._exposure.draw(rng, scores) * damage)
        if self._station:
            apart = math.sqrt(1 - model.rho**2) * rng.standard_normal(count)
            index = self._station(model.rho * scores + apart)
        if self._design.on == "index":
            return owed, self._design.pay(index)
        mean_curve = self._station or getattr(model.curve, "sd", None)
        return owed, self._design.pay(self._curve.curve(index) if mean_curve else damage)

    def figures(self, asked: Sequence[Asked], rng: Generator, count: int) -> Floats:
        """The neutral scale of so many seasons, and then these figures."""
        return sample_figures(asked, *self.seasons(rng, count))


def sample_figures(asked: Sequence[Asked], owed: Floats, share: Floats) -> Floats:
    """The neutral scale and these figures, from indemnities and payouts at a scale of 1."""
    count = len(owed)
    scale = owed.sum() / share.sum()
    paid = scale * share
    basis = owed - paid

    @cache
    def positive(amount: str) -> Floats:
        if amount == "overpayment":
            return -basis.compress(basis < 0)
        values = {"indemnity": owed, "payout": paid, "shortfall": basis}[amount]
        return values.compress(values > 0)

    def of_contract(measure: str) -> float:
        if measure == "hedge_effectiveness":
            return 1 - basis.var() / owed.var()
        if measure == "correlation":
            return (owed @ paid / count - owed.mean() ** 2) / (owed.std() * paid.std())
        both = np.count_nonzero((owed > 0) & (paid > 0))
        if measure == "hit_rate":
            return both / len(positive("indemnity"))
        return 1 - both / len(positive("payout"))

    found = [
        of_contract(measure)
        if amount == "contract"
        else _of_amount(positive(amount), count, measure, at)
        for amount, measure, at in asked
    ]
    return np.hstack([scale, *found])


def _of_amount(positive: Floats, count: int, measure: str, at: Sequence[float]) -> Any:
    """A measure of an amount that is zero in the rest of so many seasons."""
    if measure == "mean":
        return positive.sum() / count
    if measure == "var":
        return positive @ positive / count - (positive.sum() / count) ** 2
    if measure == "sf":
        return [np.count_nonzero(positive > level) / count for level in at]
    chances = 1 - np.array(at) if measure == "tvar" else 1 / np.array(at)
    ranks = np.rint(count * chances).astype(int)
    worst, kept = np.zeros(ranks.max() + 1), min(ranks.max() + 1, len(positive))
    if kept:
        worst[:kept] = np.sort(np.partition(positive, -kept)[-kept:])[::-1]
    return [worst[:rank].mean() for rank in ranks] if measure == "tvar" else worst[ranks]
