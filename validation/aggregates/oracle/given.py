"""One amount given its state, which is a hazard's normal score or a row of an event table.

Every amount is Y − Q. For the basis Y is the indemnity and Q the payout; for the indemnity Q is
zero; and for the payout Y is zero and Q is minus the payout. Given the state and the frost gate,
Y and Q are independent. All arrays broadcast against the states.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from validation import simulator as sim
from validation.aggregates.oracle.scores import INSIDE, Function, Index, breaks
from validation.simulator import Floats

SIGNS = {"indemnity": 0, "payout": -1, "basis": 1}  # Q over the payout


@dataclass(frozen=True)
class Indemnity:
    """The terms applied to a loss that is ``sure``, or where ``random`` has this ``survival``.

    ``most`` is the largest that a random loss can be, if there is one.
    """

    terms: sim.Layer
    sure: Any = 0.0
    random: Any = False
    survival: Function | None = None
    most: Any = None

    @property
    def _exhaustion(self) -> float:
        attachment, limit = self.terms.attachment, self.terms.limit
        return max(attachment, limit) if self.terms.franchise else attachment + limit

    def _beyond(self, loss: Any) -> Any:
        return 0.0 if self.survival is None else self.random * self.survival(loss)

    @cached_property
    def _exhausted(self) -> Any:
        return self._beyond(self._exhaustion) if math.isfinite(self._exhaustion) else 0.0

    def values(self) -> list[Any]:
        """Where the point masses are, and then where else the density jumps."""
        terms = self.terms
        found: list[Any] = [terms.indemnity(self.sure * np.logical_not(self.random))]
        if self.survival is not None:
            if math.isfinite(terms.limit):
                found.append(terms.share * terms.limit)
            if terms.franchise and terms.attachment > 0:
                found.append(terms.share * min(terms.attachment, terms.limit))
            if self.most is not None:
                found.append(terms.indemnity(self.most))
        return found

    def chances(self) -> list[Any]:
        """The chance of each of the `values`."""
        found = [1.0 - self._beyond(self.terms.attachment), self._exhausted, 0.0, 0.0]
        return found[: len(self.values())]

    def spread(self, amount: Any) -> Any:
        """The chance of more than this amount, leaving out the point masses."""
        terms = self.terms
        loss = amount / terms.share + (0 if terms.franchise else terms.attachment)
        return self._beyond(np.clip(loss, terms.attachment, self._exhaustion)) - self._exhausted


@dataclass(frozen=True)
class Slope:
    """A range of a proxy's score over which Q is strictly monotone, as a table in order of Q."""

    scores: Floats
    amounts: Floats
    at: Function

    def score(self, amount: Any) -> Floats:
        return np.interp(amount, self.amounts, self.scores)


@dataclass(frozen=True)
class Case:
    """An outcome of the frost gate and one value of Q, with their chance."""

    chance: Any
    indemnity: Indemnity
    paid: Any


@dataclass(frozen=True)
class Given:
    """An amount in some states. ``sloping`` gives the chance of more than x with Q on a slope."""

    cases: list[Case]
    sloping: Callable[[Floats], Any] | None = None

    def values(self) -> Floats:
        """Each branch's amount, along a first axis. A branch is a point mass or a bend."""
        each = [y - case.paid for case in self.cases for y in case.indemnity.values()]
        return np.array(np.broadcast_arrays(*each), float)

    def chances(self) -> Floats:
        """Each branch's chance, along a first axis."""
        each = [p * case.chance for case in self.cases for p in case.indemnity.chances()]
        return np.array(np.broadcast_arrays(*each, self.values()[0])[:-1], float)

    def spread(self, x: Floats) -> Any:
        """The chance of more than x, leaving out the branches."""
        total = self.sloping(x) if self.sloping else 0.0
        for case in self.cases:
            if case.indemnity.survival is not None and np.any(case.chance):
                total = total + case.chance * case.indemnity.spread(x + case.paid)
        return total


def of_events(table: sim.EventTable, design: Any, amount: str) -> Given:
    """An amount in each row of an event table."""
    loss = np.array(table.loss, float)
    paid = SIGNS[amount] * design.pay(np.array(table.index, float)) if design else 0 * loss
    if amount == "payout" or table.sd is None:
        return Given([Case(1.0, Indemnity(table.terms, loss * (amount != "payout")), paid)])
    most, sd = np.array(table.exposure, float), np.array(table.sd, float)
    a, b = _beta_shapes(loss / most, sd / most)
    owed = Indemnity(table.terms, loss, sd > 0, lambda t: _beta_survival(a, b, t / most), most)
    return Given([Case(1.0, owed, paid)])


class Seasonal:
    """An amount of a risk under a design. Call it with scores. `order` sets the inner rules."""

    def __init__(self, risk: sim.Risk, design: Any, amount: str, order: int) -> None:
        self.risk, self.amount, self.order = risk, amount, order
        self.design = design if SIGNS[amount] else None
        self.index = Index(risk.hazard)
        self.proxy = risk.index if self.design else None
        self.flats: dict[float, list[tuple[float, float]]] = {}
        self.slopes: list[Slope] = []
        if self.proxy:
            self._split_proxy(Index(self.proxy.distribution))

    def _paid(self, index: Floats, gate: float = 1) -> Floats:
        if self.design is None:
            return np.zeros(index.shape)
        on_index = self.design.on == "index"
        reading = index if on_index else gate * self.risk.vulnerability.curve(index)
        return SIGNS[self.amount] * self.design.pay(reading)

    def _split_proxy(self, index: Index) -> None:
        """Sort the ranges of the proxy's score into those where Q is flat and where it slopes."""

        def paid(scores: Floats) -> Floats:
            return self._paid(index.at(scores))

        for low, high in pairwise(breaks(index, self.risk.vulnerability, self.design)):
            scores = low + INSIDE + (high - low - 2 * INSIDE) * _crowded(np.linspace(0, 1, 20001))
            amounts = paid(scores)
            if np.ptp(amounts) == 0:
                self.flats.setdefault(amounts[0], []).append((low, high))
            else:
                way = 1 if amounts[-1] > amounts[0] else -1
                self.slopes.append(Slope(scores[::way], amounts[::way], paid))
        for end in (end for slope in self.slopes for end in slope.amounts[[0, -1]]):
            if not any(math.isclose(end, flat, abs_tol=1e-8) for flat in self.flats):
                self.flats[end] = []

    def __call__(self, scores: Floats) -> Given:
        index = self.index.at(scores)
        owed = [(self._gate(index), self._indemnity(scores, index))]
        if isinstance(self.risk.vulnerability, sim.FrostDamage):
            owed.append((1 - owed[0][0], Indemnity(self.risk.terms, 0 * index)))
        if not self.proxy:
            return Given([Case(p, y, self._paid(index, 1 - i)) for i, (p, y) in enumerate(owed)])
        centre, width = self.proxy.rho * scores, math.sqrt(1 - self.proxy.rho**2)

        def between(one: Any, other: Any) -> Any:
            return abs(
                special.ndtr((one - centre) / width) - special.ndtr((other - centre) / width)
            )

        def sloping(x: Floats) -> Any:
            return sum(
                chance * part
                for chance, indemnity in owed
                for slope in self.slopes
                for part in self._on_slope(x, indemnity, slope, between, centre, width)
            )

        flats = {q: sum(between(*ends) for ends in ranges) for q, ranges in self.flats.items()}
        cases = [Case(p * chance, y, q) for p, y in owed for q, chance in flats.items()]
        return Given(cases, sloping if self.slopes else None)

    def _on_slope(
        self, x: Floats, owed: Indemnity, slope: Slope, between: Any, centre: Floats, width: float
    ) -> Iterator[Any]:
        """The parts of P(Y − Q > x, Q on the slope): Y's point masses, then the rest of it."""
        start = slope.scores[0]
        for value, chance in zip(owed.values(), owed.chances(), strict=True):
            yield chance * between(start, slope.score(value - x))
        if owed.survival is None:
            return
        terms = owed.terms
        least = terms.share * min(terms.attachment, terms.limit) * terms.franchise
        most = terms.share * terms.limit if owed.most is None else terms.indemnity(owed.most)
        low, high = slope.score(least - x), slope.score(most - x)
        yield owed.spread(0.0) * between(start, low)
        nodes, weights = special.roots_sh_legendre(2 * self.order + 4)
        for node, weight in zip(nodes, weights, strict=True):
            score = low + node * (high - low)
            density = np.exp(-(((score - centre) / width) ** 2) / 2) / math.sqrt(2 * math.pi)
            yield weight * abs(high - low) / width * density * owed.spread(x + slope.at(score))

    def _gate(self, index: Floats) -> Any:
        """The chance that a frost does damage: M ≤ BN is N ≤ (onset − T)/(1 − B)."""
        frost = self.risk.vulnerability
        if not isinstance(frost, sim.FrostDamage):
            return 1.0
        early = math.sqrt(1 - frost.resistance_hours / frost.night_hours)
        return special.ndtr(((frost.onset - index) / (1 - early) - frost.drop_mean) / frost.drop_sd)

    def _indemnity(self, scores: Floats, index: Floats) -> Indemnity:
        curve, exposure, terms = self.risk.vulnerability, self.risk.exposure, self.risk.terms
        if self.amount == "payout":
            return Indemnity(terms, 0 * index)
        mean, sd = curve.curve(index), 0 * index
        if isinstance(curve, sim.TabulatedDamage) and curve.sd is not None:
            sd = curve._between(index, np.where(np.isin(curve.damage, [0, 1]), 0.0, curve.sd))
        scattered = getattr(curve, "sd", None) is not None
        a, b = _beta_shapes(mean, sd) if scattered else (sd, sd)
        if isinstance(exposure, sim.Fixed):
            most = np.float64(exposure.value)
            if not scattered:
                return Indemnity(terms, most * mean)
            return Indemnity(
                terms, most * mean, sd > 0, lambda t: _beta_survival(a, b, t / most), most
            )

        def survival(loss: Floats) -> Floats:
            plain = _exposure_survival(exposure, scores, loss / np.where(mean > 0, mean, 1))
            if not scattered:
                return plain
            rule = zip(*_beta_rule(a, b, self.order), strict=True)
            mixed = sum(w * _exposure_survival(exposure, scores, loss / d) for d, w in rule)
            return np.where(sd > 0, mixed, plain)

        return Indemnity(terms, 0 * mean, mean > 0, survival)


def _crowded(share: Floats) -> Floats:
    return (1 - np.cos(np.pi * share)) / 2


def _exposure_survival(exposure: Any, scores: Floats, amount: Floats) -> Floats:
    if isinstance(exposure, sim.Pareto):
        return (1 + amount / (exposure.mean * (exposure.shape - 1))) ** -exposure.shape
    if isinstance(exposure, sim.Gamma):
        return special.gammaincc(exposure.cv**-2, amount / (exposure.mean * exposure.cv**2))
    sigma, rho = math.sqrt(math.log1p(exposure.cv**2)), exposure.rho or 0
    centre = math.log(exposure.mean) - sigma**2 / 2 + (sigma * rho * scores if rho else 0)
    return special.ndtr((centre - np.log(amount + 1e-300)) / (sigma * math.sqrt(1 - rho**2)))


def _beta_shapes(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The shapes of a beta variable with these moments, or 1 and 1 where it has no spread."""
    known = (sd > 0) & (mean > 0) & (mean < 1)
    size = mean * (1 - mean) / np.where(known, sd, 1) ** 2 - 1
    return np.where(known, mean * size, 1), np.where(known, (1 - mean) * size, 1)


def _beta_survival(a: Floats, b: Floats, share: Floats) -> Floats:
    return 1 - special.betainc(a, b, np.clip(share, 0, 1))


def _beta_rule(a: Floats, b: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights along a first axis: the trapezoid rule in the stretched log-odds."""
    steps = np.linspace(-3, 3, 6 * order + 1).reshape(-1, *[1] * a.ndim)
    odds = np.log(a / b) + 2 * np.sqrt(1 / a + 1 / b) * np.sinh(steps)
    logs = a * special.log_expit(odds) + b * special.log_expit(-odds)
    weights = np.exp(logs - logs.max(axis=0)) * np.cosh(steps)
    return special.expit(odds), weights / weights.sum(axis=0)
