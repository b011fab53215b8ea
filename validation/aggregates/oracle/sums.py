"""A year's total, split by how many of its amounts are not at a heavy point mass.

Write each amount's distribution as A + C, where A is its heaviest point masses, as many as can be
enumerated. The terms of the total with no C are enumerated. Those with one C are that C shifted by
each enumerated sum, so they keep its jumps exactly. Only the remainder, with two or more, is
convolved on a lattice, and that is smoother.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from scipy import fft, special

from validation.aggregates.oracle.amounts import Amount, Masses
from validation.aggregates.oracle.lattice import Lattice, Placed
from validation.simulator import Floats

LOST = 1e-13  # the chance that may wrap around a lattice, or be left out of an enumeration
_MOST_SHIFTS = 3000  # each needs a table of its own
_BLOCK = 32  # shifts at a time, so that the arrays stay in the cache
_MOST_SUMS = 400_000  # where there is nothing to shift


class Sum(ABC):
    """``masses`` are the terms with no C, and ``shifts`` what is added to each amount's C."""

    masses: Masses
    shifts: list[Masses]
    repeats = 1.0  # how many times an error in one amount counts in a far total

    def __init__(self, amounts: list[Amount], weights: Floats, tie: float) -> None:
        self.amounts, self.weights, self.tie = amounts, weights, tie
        self.has_spread = any(amount.spread for amount in amounts)
        most = max(len(amount.masses.values) for amount in amounts)
        for count in (most, *(n for n in (24, 12, 8, 6, 4, 3, 2, 1) if n < most)):
            self.heavy, self.light = zip(
                *(self._split(a.masses, count) for a in amounts), strict=True
            )
            self.has_light = count < most
            self.has_rest = self.has_spread or self.has_light
            limit = _MOST_SHIFTS if self.has_rest else _MOST_SUMS
            if self._enumerate(min(limit, (1e6 if self.has_rest else 1e7) / len(weights))):
                break

    def _split(self, masses: Masses, count: int) -> tuple[Masses, Masses]:
        """Zero and the heaviest masses, and the others."""
        order = np.argsort(-(masses.chances @ self.weights + (masses.values == 0)))
        return masses[np.sort(order[:count])], masses[np.sort(order[count:])]

    @abstractmethod
    def _enumerate(self, limit: float) -> bool:
        """Set `masses` and `shifts`, unless there are more than `limit` of them."""

    @abstractmethod
    def _remainder(self, spectra: Iterator[tuple[Floats, Floats]]) -> Floats:
        """The terms with two or more of C, from each amount's transforms of A and C."""

    @abstractmethod
    def span(self, cap: float) -> tuple[float, float]:
        """The range of the total when no amount is above `cap`, but for a chance of `LOST`."""

    @property
    @abstractmethod
    def most_terms(self) -> int:
        """How many amounts a total can have."""

    def exact(self, x: Floats, ties: Floats, blur: float = 0) -> Floats:
        """The chance of more than x in the terms with at most one C.

        Point masses are read at x + `ties`. Spread parts are read at x + `blur`, unless at zero.
        """
        total = _beyond(self.masses.values, self.masses.chances @ self.weights, x + ties)
        for amount, light, shifts in zip(self.amounts, self.light, self.shifts, strict=False):
            for start in range(0, len(shifts.values), _BLOCK):
                some = shifts[start : start + _BLOCK]
                weights, own = (some.chances * self.weights).T, x - some.values[:, None]
                if amount.spread:
                    total += amount.spread.mixed(weights).diagonal(own + blur * (own != 0)).sum(0)
                if len(light.values):
                    for at, chances in zip(own, (light.chances @ weights).T, strict=True):
                        total += _beyond(light.values, chances, at + ties)
        return total

    def remainder(self, lattice: Lattice, first: int, *, spread: bool = True) -> Floats:
        """The remainder's chance of being at or above each point, from the point `first`."""
        placed = [
            Placed(lattice, heavy, light, amount.spread if spread else None)
            for amount, heavy, light in zip(self.amounts, self.heavy, self.light, strict=True)
        ]
        total, block = np.zeros(lattice.size // 2 + 1, complex), max(4, 100_000 // lattice.size)
        for start in range(0, len(self.weights), block):
            nodes = slice(start, start + block)
            total += self.weights[nodes] @ self._remainder(each.spectra(nodes) for each in placed)
        chances = np.roll(fft.irfft(total, lattice.size), -first)
        return np.append(np.cumsum(chances[::-1])[::-1], 0)


def _beyond(values: Floats, chances: Floats, x: Floats) -> Floats:
    return np.append(np.cumsum(chances[::-1])[::-1], 0)[np.searchsorted(values, x, "right")]


class BookSum(Sum):
    """The sum of one amount from each risk: the product of the A + C, at each node."""

    def _enumerate(self, limit: float) -> bool:
        zero = total = Masses(np.zeros(1), np.ones((1, len(self.weights))))
        for heavy in self.heavy:
            if len(total.values) * len(heavy.values) > 3 * limit:
                return False
            total = total.plus(heavy, self.tie)
        self.masses, self.shifts = total, []
        for i in range(len(self.heavy) if self.has_rest else 0):
            others = self.heavy[:i] + self.heavy[i + 1 :]
            self.shifts.append(reduce(lambda a, b: a.plus(b, self.tie), others, zero))
        return True

    def _remainder(self, spectra: Iterator[tuple[Floats, Floats]]) -> Floats:
        none, one = next(spectra)
        more = np.zeros_like(one)
        for heavy, rest in spectra:
            more = more * heavy + (more + one) * rest
            one, none = one * heavy + none * rest, none * heavy
        return more

    def span(self, cap: float) -> tuple[float, float]:
        ends = np.array([amount.ends for amount in self.amounts])
        return np.minimum(ends[:, 0], 0).sum(), np.clip(ends[:, 1], 0, cap).sum()

    @property
    def most_terms(self) -> int:
        return len(self.amounts)


class CompoundSum(Sum):
    """The sum of a random number of events: G(A + C), for the count's generating function G."""

    def __init__(self, amount: Amount, frequency: Any, tie: float) -> None:
        self.counts = frequency.pmf(np.arange(frequency.isf(LOST / 10) + 2))
        self.family: str = frequency.dist.name
        self.mean: float = frequency.mean()
        self.variance: float = frequency.var()
        self.repeats = 1 + 3 * self.variance**0.5 + self.mean
        super().__init__([amount], np.ones(1), tie)

    def _enumerate(self, limit: float) -> bool:
        (heavy,) = self.heavy
        power, powers = Masses(np.zeros(1), np.ones((1, 1))), []
        for count in range(len(self.counts)):
            powers.append(power)
            if len(power.values) * len(heavy.values) > 10 * limit:
                return False
            power = power.plus(heavy, self.tie)
            later = self.counts[count:] @ np.arange(count + 1, len(self.counts) + 1)
            power = power[power.chances[:, 0] * later > LOST / limit / len(self.counts)]
        values = np.concatenate([each.values for each in powers])
        chances = np.concatenate([each.chances for each in powers])
        events = np.repeat(np.arange(len(powers)), [len(each.values) for each in powers])[:, None]
        self.masses = Masses.merged(values, chances * self.counts[events], self.tie)
        one_more = (events + 1) * np.append(self.counts, 0)[events + 1]
        self.shifts = [Masses.merged(values, chances * one_more, self.tie)] * self.has_rest
        return len(self.masses.values) <= 3 * limit

    def _generating(self, z: Floats) -> tuple[Floats, Floats]:
        """G(z) and G′(z). With d = variance/mean − 1, G(z) = (1 − d(z − 1))^(−mean/d)."""
        if self.family == "poisson":
            value = np.exp(self.mean * (z - 1))
            return value, self.mean * value
        excess = self.variance / self.mean - 1
        power = -self.mean / excess
        base = 1 - excess * (z - 1)
        lower = base ** ((round(power) if self.family == "binom" else power) - 1)
        return lower * base, self.mean * lower

    def _remainder(self, spectra: Iterator[tuple[Floats, Floats]]) -> Floats:
        heavy, rest = next(spectra)
        none, slope = self._generating(heavy)
        return self._generating(heavy + rest)[0] - none - slope * rest

    def span(self, cap: float) -> tuple[float, float]:
        """By Chernoff's bound, on amounts that are rounded outwards."""
        (amount,) = self.amounts
        low = high = np.minimum(amount.masses.values, cap)
        chances = amount.masses.chances[:, 0]
        if amount.spread:
            first, last = np.minimum(amount.spread.edges[[0, -1]], cap)
            x = np.union1d(np.linspace(first, last, 500), np.minimum(amount.spread.edges, cap))
            cells = -np.diff(amount.spread(x)[:, 0], append=0)
            low, high = np.append(low, x), np.concatenate([high, x[1:], x[-1:]])
            chances = np.append(chances, np.maximum(cells, 0))
        return -self._reach(-low, chances), self._reach(high, chances)

    def _reach(self, values: Floats, chances: Floats) -> float:
        if values.max() <= 1e4 * self.tie:
            return max(values.max(), 0) * self.most_terms
        rates = np.geomspace(1e-3, 40, 50) / values.max()
        logs = np.log(np.exp(np.outer(rates, values)) @ chances)
        powers = np.outer(logs, np.arange(len(self.counts)))
        return float(((special.logsumexp(powers, 1, self.counts) - math.log(LOST)) / rates).min())

    @property
    def most_terms(self) -> int:
        return len(self.counts)
