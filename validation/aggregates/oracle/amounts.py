"""The distribution of one amount given each node of the factor: point masses, and a spread part.

The states are integrated by Gauss's rule on panels of the normal score. A branch that is flat on a
panel is a point mass. One that slopes makes the integrand jump or bend where it passes x, so for
that x the panel is cut there.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from validation import simulator as sim
from validation.aggregates.oracle.factor import Factor
from validation.aggregates.oracle.given import Given, Seasonal, of_events
from validation.aggregates.oracle.scores import INSIDE, REACH, Function, breaks, crossings, joined
from validation.aggregates.oracle.table import FLOOR, Table, tabulate
from validation.simulator import Floats

TIE = 1e-13  # amounts that differ by this share of the model's size differ only by rounding
BLUR = 100  # a spread part is resolved down to this many times `TIE`
_ORDER, _CHECK_ORDER = 10, 15  # nodes to a panel
_PANEL = 0.25  # about the narrowest conditional deviation of a score, at a correlation of 0.95
_NEGLIGIBLE = 1e-14  # a chance


@dataclass(frozen=True)
class Masses:
    """Point masses at ascending ``values``, with ``chances`` of shape (values, nodes)."""

    values: Floats
    chances: Floats

    @staticmethod
    def merged(values: Floats, chances: Floats, tie: float) -> "Masses":
        """From values in any order, of which some may be the same."""
        if not len(values):
            return Masses(values, chances)
        order = np.argsort(values)
        first = np.flatnonzero(np.diff(values[order], prepend=-np.inf) > tie)
        adder = sparse.csr_array((np.ones(len(order)), order, np.append(first, len(order))))
        found = values[order][first]
        return Masses(found * (abs(found) > tie), adder @ chances)

    def __getitem__(self, which: Any) -> "Masses":
        return Masses(self.values[which], self.chances[which])

    def plus(self, other: "Masses", tie: float) -> "Masses":
        """The point masses of the sum of two amounts that are independent at each node."""
        values = np.add.outer(self.values, other.values).ravel()
        chances = (self.chances[:, None] * other.chances).reshape(-1, self.chances.shape[1])
        return Masses.merged(values, chances, tie)


@dataclass(frozen=True)
class Amount:
    """Point masses, and the chance of more than x apart from them, if there is any.

    ``bends`` are where the density may jump. ``slack`` is the largest relative difference that was
    found between a tail of ``spread`` and the same by a finer rule.
    """

    masses: Masses
    spread: Table | None
    bends: Floats
    slack: float = 0.0

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest amount."""
        known = [*self.masses.values, *(self.spread.edges[[0, -1]] if self.spread else ())]
        return min(known), max(known)

    def mean(self) -> Floats:
        """The mean at each node."""
        mean = self.masses.values @ self.masses.chances
        if self.spread:
            low = self.spread.edges[:1]
            mean = mean + (low * self.spread(low) + self.spread.integral(low))[0]
        return mean


def size_of(contract: Any) -> float:
    """A usual large amount of a contract or a bare risk."""
    risk = getattr(contract, "risk", contract)
    if isinstance(risk, sim.EventTable):
        return float(np.max(risk.loss)) or 1.0
    return getattr(risk.exposure, "mean", None) or risk.exposure.value


def amount_of(contract: Any, name: str, factor: Factor, loading: float) -> Amount:
    """The indemnity, payout or basis of a contract or a bare risk."""
    risk, design = getattr(contract, "risk", contract), getattr(contract, "design", None)
    size = size_of(contract)
    if isinstance(risk, sim.EventTable):
        given, shares = of_events(risk, design, name), np.divide(risk.rate, np.sum(risk.rate))
        values, chances = given.values(), given.chances() * shares
        masses = Masses.merged(values.ravel(), chances.reshape(-1, 1), TIE * size)

        def survival(x: Floats) -> Floats:
            return (given.spread(x[:, None]) + np.zeros((len(x), len(shares)))) @ shares[:, None]

        # The last branch is each row's exposure, which is only a bend if the density is high there.
        bends = np.append(values[:-1], values[-1].max())
        return _assemble(masses, bends, survival, survival, factor, size)
    main, check = (
        _Panels(Seasonal(risk, design, name, order), factor, loading, size)
        for order in (_ORDER, _CHECK_ORDER)
    )
    return _assemble(main.masses(), main.bends, main.survival, check.survival, factor, size)


def _assemble(
    masses: Masses, bends: Floats, survival: Function, check: Function, factor: Factor, size: float
) -> Amount:
    weights = factor.weights
    masses = masses[masses.chances @ weights > _NEGLIGIBLE]
    bends = Masses.merged(bends, np.zeros((len(bends), 1)), 1e-9 * size).values
    low = bends[0] - 1e-9 * size
    mass = survival(np.array([low]))[0] @ weights
    if mass < _NEGLIGIBLE:
        return Amount(masses, None, np.zeros(0))
    ladder = bends[-1] + size * np.append(1e-9, 2.0 ** np.arange(-2, 30))
    ladder = ladder[: 1 + np.argmax(survival(ladder) @ weights < _NEGLIGIBLE)]
    table = tabulate(survival, np.concatenate([[low], bends, ladder]), weights, BLUR * TIE * size)
    # The check is in pieces from all over the table, but not so near a bend that rounding matters.
    wide = np.flatnonzero(np.diff(table.edges) > 1e-6 * size)
    heaviest = np.argsort(np.diff(table(table.edges) @ weights))[:20]
    wide = np.union1d(wide[:: math.ceil(len(wide) / 60)], np.intersect1d(heaviest, wide))
    x = table.edges[wide] + 0.43 * np.diff(table.edges)[wide]
    finer, found = check(np.append(low, x)), table(np.append(low, x))
    above = abs(found - finer)[1:] @ weights / (finer[1:] @ weights + FLOOR)
    lower = finer[0] - finer[1:]
    below = abs(found[0] - found[1:] - lower) @ weights / ((1 - finer[1:]) @ weights + FLOOR)
    return Amount(masses, table, bends, max(above.max(), below.max()))


class _Panels:
    """Gauss's rule over the normal score of one risk. Arrays of states are (panels, nodes)."""

    def __init__(self, amount: Seasonal, factor: Factor, loading: float, size: float) -> None:
        self.amount, self.tie = amount, TIE * size
        sharp = self._breaks(size)
        edges = joined(sharp, self._graded(sharp), np.arange(-REACH, REACH, _PANEL))
        self.low, self.high = edges[:-1] + INSIDE, edges[1:] - INSIDE
        nodes, self.rule = legendre.leggauss(amount.order)
        self.to_nodes = np.linalg.inv(legendre.legvander(nodes, amount.order - 1)) / self.rule
        half = np.diff(edges)[:, None] / 2
        self.scores = edges[:-1, None] + half * (nodes + 1)
        weights = factor.density(self.scores.ravel(), loading) * (half * self.rule).ravel()
        self.weights = weights.T.reshape(*self.scores.shape, -1)

        given = amount(self.scores)
        self.values, self.chances = given.values(), given.chances()
        self.ends = amount(np.array([self.low, self.high]).T).values()  # (branches, panels, 2)
        self.sloped = np.ptp(np.concatenate([self.values, self.ends], axis=2), axis=2) > self.tie
        spread = given.spread(np.array(-1e300)) + (self.chances * self.sloped[..., None]).sum(0)
        self.live = np.flatnonzero(spread.max(axis=1) > 0)
        beside = np.isin(np.array([edges[:-1], edges[1:]]).T, sharp)[self.live]
        self.bends = np.append(self.ends[:, self.live][:, beside], 0)
        self.bends = np.append(self.bends, self.ends[:, self.live].min(initial=0))

    def _breaks(self, size: float) -> Floats:
        """The scores between which every branch is smooth and monotone."""
        amount, risk = self.amount, self.amount.risk
        terms, fixed = risk.terms, isinstance(risk.exposure, sim.Fixed)
        losses = [terms.attachment, terms.attachment + terms.limit, terms.limit] if fixed else []
        design = None if amount.proxy else amount.design
        found = breaks(amount.index, risk.vulnerability, design, np.divide(losses, size))
        if not fixed or design is None or amount.index.discrete:
            return found

        def rise(scores: Floats) -> Floats:
            return amount(scores + 1e-6).values()[0] - amount(scores - 1e-6).values()[0]

        turns = crossings(rise, [self.tie], np.append(found - 2e-6, found + 2e-6))
        return joined(found, turns[abs(turns[:, None] - found).min(axis=1) > 2e-6])

    def _graded(self, sharp: Floats) -> Floats:
        """Panels that halve towards where the damage leaves 0 or 1, and the loss is narrow."""
        amount, curve = self.amount, self.amount.risk.vulnerability
        scattered = getattr(curve, "sd", None) is not None
        certain = isinstance(amount.risk.exposure, sim.Fixed) and not scattered
        if certain or amount.index.discrete or amount.amount == "payout":
            return np.zeros(0)
        found = []
        for side in (-1, 1):
            inner = sharp[1:-1]
            at, near = (curve.curve(amount.index.at(inner + side * d)) for d in (INSIDE, 1e-3))
            leaves = (at < 1e-5) & (near > at)
            if scattered:
                leaves |= (at > 1 - 1e-5) & (near < at)
            found.append(inner[leaves, None] + side * _PANEL * 0.5 ** np.arange(16))
        return np.concatenate(found).ravel()

    def masses(self) -> Masses:
        """The branches, on the panels where they are flat."""
        chances = np.einsum("bpj,pjn->bpn", self.chances, self.weights)[~self.sloped]
        return Masses.merged(self.values[..., 0][~self.sloped], chances, self.tie)

    def survival(self, x: Floats) -> Floats:
        """The chance of more than x apart from the point masses, of shape (amounts, nodes)."""
        weights = self.weights[self.live].reshape(-1, self.weights.shape[2])
        if not len(self.live):
            return np.zeros((len(x), weights.shape[1]))
        given = self.amount(self.scores[self.live])
        blocks = np.array_split(x, math.ceil(len(x) * len(weights) / 100_000))
        sloped = self.sloped[:, self.live]
        found = np.concatenate([_beyond(given, sloped, each[:, None, None]) for each in blocks])
        self._mend_cut_panels(found, x)
        return found.reshape(len(x), -1) @ weights

    def _mend_cut_panels(self, found: Floats, x: Floats) -> None:
        """On a cut panel, put the polynomial that has the same integrals against polynomials."""
        ends = self.ends[:, self.live]
        passes = (ends[..., 0] > x[:, None, None]) != (ends[..., 1] > x[:, None, None])
        passes &= self.sloped[:, self.live]  # (amounts, branches, live panels)
        row, column = np.nonzero(passes.any(axis=1))
        if not len(row):
            return
        panel, passing = self.live[column], passes[row, :, column]
        pair, branch = np.nonzero(passing)
        cuts = np.ones((len(row), passing.sum(axis=1).max() + 2))
        cuts[:, 0] = -1
        cuts[pair, passing.cumsum(axis=1)[pair, branch]] = self._root(
            branch, panel[pair], x[row[pair]]
        )
        cuts.sort(axis=1)
        pair, piece = np.nonzero(np.diff(cuts, axis=1) > 0)
        start, width = cuts[pair, piece, None], np.diff(cuts, axis=1)[pair, piece, None]
        # The nodes crowd towards the cuts, where a density may be infinite.
        nodes, rule = legendre.leggauss(2 * self.amount.order)
        within = start + width * (1 + np.sin(np.pi * nodes / 2)) / 2
        weights = width * rule * np.pi / 4 * np.cos(np.pi * nodes / 2)
        given = self.amount(self._score(panel[pair, None], within))
        values = _beyond(given, self.sloped[:, panel[pair]], x[row[pair], None]) * weights
        moments = np.einsum("pq,pqk->pk", values, legendre.legvander(within, len(self.rule) - 1))
        found[row, column] = 0
        np.add.at(found, (row[pair], column[pair]), moments @ self.to_nodes)

    def _score(self, panel: Any, within: Floats) -> Floats:
        return self.low[panel] + (self.high - self.low)[panel] * (within + 1) / 2

    def _root(self, branch: Any, panel: Any, x: Floats) -> Floats:
        """Where in its panel, from −1 to 1, each branch passes x: bisection, then a chord."""
        low, high = np.full(len(x), -1.0), np.ones(len(x))
        first, last = self.ends[branch, panel].T - x
        for _ in range(16):
            middle = (low + high) / 2
            gap = self.amount(self._score(panel, middle)).values()[branch, np.arange(len(x))] - x
            same = (gap > 0) == (first > 0)
            low, first = np.where(same, middle, low), np.where(same, gap, first)
            high, last = np.where(same, high, middle), np.where(same, last, gap)
        return low + (high - low) * first / (first - last)


def _beyond(given: Given, sloped: Any, x: Floats) -> Floats:
    """The chance of more than x in each state, leaving out the flat branches."""
    values = given.values()
    total = given.spread(x) + np.zeros(np.broadcast_shapes(x.shape, values.shape[1:]))
    if sloped.any():
        for value, chance in zip(values, given.chances() * sloped[..., None], strict=True):
            if chance.any():
                total += chance * (value > x)
    return total
