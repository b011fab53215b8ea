"""The sum of one amount over independent perils.

Each peril's year is split as in `compound_sum`, into point masses, shifted curves and a remainder.
It then stands in the convolution of `portfolio_sum` as a risk does. There is no factor, so the
nodes are just the rules.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from natpar_analytic._aggregation.book import BookEngine
from natpar_analytic._aggregation.compound_sum import (
    FIRST_PAIRS,
    EventYear,
    round_off_of,
    year_bound,
)
from natpar_analytic._aggregation.member import Member, View
from natpar_analytic._aggregation.perils.after_terms import ReadTotal, in_rows, read_total
from natpar_analytic._aggregation.perils.peril import Peril
from natpar_analytic._aggregation.portfolio_sum import (
    Enumerated,
    Latticed,
    PortfolioSum,
)
from natpar_analytic._aggregation.summand import Summand
from natpar_analytic._aggregation.sums import LARGE, Extent, Resolution, passed_by
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import TINY, Floats, Indices
from natpar_analytic._numerics.atoms import Atoms, joined
from natpar_analytic._numerics.lattice import Grid, Lattice

# The perils that have terms of their own share this much of the tolerance.
_OF_THE_TERMS = 0.55

# A probability is judged as if it were at least so many times what those perils ask of their own.
_ROOM = 4

# A year's total falls below its floor with less than this chance.
_BELOW_THE_FLOOR = 1e-13


class _YearByRule:
    """A peril's year by each rule, from its ``event``, which has a row for each."""

    def __init__(self, peril: Peril, event: Summand, tolerance: float) -> None:
        self._event, rules = event, np.eye(len(event.atoms.masses))[:, None]
        self._years = []
        for rule in rules:
            atoms = event.atoms._replace(masses=rule @ event.atoms.masses)
            own = Summand(atoms, event.tails and event.tails.combined(rule))
            self._years.append(EventYear(own, peril.count, tolerance, FIRST_PAIRS, further=False))
        pairs = list(zip(self._years, rules, strict=True))
        atoms = joined([year.atoms.scaled(rule.T) for year, rule in pairs], tolerance)
        self.summand = Summand(atoms, None)
        self._shifts = joined(
            [year.shifts.scaled(rule.T / year.chance) for year, rule in pairs], tolerance
        )
        self.is_exact = all(year.is_exact for year in self._years)
        self.unlisted = self._years[0].comb.mass

    def enumerated(self, own: Enumerated) -> Enumerated:
        if self._event.tails is None:
            return own
        curve = (
            self._event,
            own.atoms.take(np.zeros(0, np.intp)),
            self._kept(len(own.shifts.values)),
        )
        return own._replace(alone=[*own.alone, curve])

    def latticed(self, own: Latticed, grid: Grid, nodes: slice, shifts: int) -> Latticed:
        if self.is_exact:
            return own
        # So high that other events cannot bring what is gathered at the top onto the grid.
        tall = grid._replace(top=grid.top - grid.bottom)
        rest = np.array([year.remainder(tall) for year in self._years[nodes]])
        whole = own.whole.plus(Lattice(tall.bottom, rest).within(grid))
        if self._event.tails is None:
            return own._replace(whole=whole)
        curve = self._event.continuous_on(tall, nodes)
        every, kept = (
            curve.convolved(Lattice.of_atoms(Atoms(values, masses[nodes]), tall), grid)
            for values, masses in (self._shifts, self._kept(shifts))
        )
        return own._replace(whole=whole.plus(every), alone=own.alone.plus(kept))

    def _kept(self, count: int) -> Atoms:
        """So many of the heaviest shifts of the event's curve."""
        return self._shifts.take(np.sort(np.argsort(-self._shifts.masses[0])[:count]))


class PerilSum(PortfolioSum):
    """One amount, summed over ``perils``, whose members are those of the ``book``."""

    def __init__(self, book: BookEngine, view: View, perils: Sequence[Peril], rtol: float) -> None:
        self._perils = {peril.member: peril for peril in perils}
        with_terms = [peril for peril in perils if peril.has_terms(view)]
        rtol = max([rtol, *(peril.total(view).rtol for peril in with_terms)])
        self._repeats = {
            member: peril.count.mean if peril.is_repeated(view) else 1.0
            for member, peril in self._perils.items()
        }
        super().__init__(book, view, rtol, self._repeats)
        self._with_terms = with_terms
        self._of_the_book, self.inherited_error = self.inherited_error, self._inherited_error
        self.own_share = 1 - _OF_THE_TERMS * bool(with_terms)
        self.least_size = (
            max((peril.total(view).least_size for peril in with_terms), default=0.0) * _ROOM
        )
        self._years: dict[tuple[Member, int], _YearByRule] = {}

    @cached_property
    def support(self) -> tuple[float, float]:
        ends = [self._perils[member].total(self.view).support for member in self.members]
        low, high = np.sum(ends, axis=0)
        return float(low), float(high)

    @cached_property
    def extent(self) -> Extent:
        largest = mean = variance = usual = 0.0
        for member, outline in zip(self.members, self.outlines, strict=True):
            peril, count = self._perils[member], self._repeats[member]
            spread = peril.count.variance if peril.is_repeated(self.view) else 0.0
            large, masses = passed_by(outline, 1, LARGE / max(count, 1)), outline.masses[0]
            first = masses @ np.minimum(outline.values, large)
            second = masses @ np.clip(outline.values, -large, large) ** 2
            largest, mean = max(largest, large), mean + count * first
            variance += max(count * second + (spread - count) * first**2, 0.0)
            usual += count * masses @ (outline.values != 0)
        return self.sized(max(largest, mean + 4 * math.sqrt(variance)), -self.floor, usual)

    def windows(self, x: Floats) -> Indices:
        """A year of events spreads over all that is below zero, so no window ends there."""
        return super().windows(np.maximum(x, 0.0))

    def remainder(self, resolution: Resolution) -> tuple[Lattice, float]:
        lattice, round_off = super().remainder(resolution)
        years = [self._year(member, resolution.stage) for member in self.members]
        inexact = [
            m for m, year in zip(self.members, years, strict=True) if year and not year.is_exact
        ]
        return lattice, round_off + sum(round_off_of(self._repeats[m]) for m in inexact)

    def _summand(self, member: Member, stage: int) -> Summand:
        if member not in self._read:
            return super()._summand(member, stage)
        return in_rows(self._read[member].summand, self.conditioning(stage).weights.shape[1])

    def _amount(self, member: Member) -> Distribution:
        return (
            self._perils[member].total(self.view)
            if member in self._read
            else super()._amount(member)
        )

    def _year(self, member: Member, stage: int) -> _YearByRule | None:
        if not (peril := self._perils[member]).is_repeated(self.view):
            return None
        if (member, stage) not in self._years:
            self._years[member, stage] = _YearByRule(
                peril, self.summands(stage)[member], self.tolerance
            )
        return self._years[member, stage]

    def _active(self, stage: int) -> Floats:
        summands, active = self.summands(stage), []
        for member in self.members:
            peril = self._perils[member]
            many = peril.count.many(1e-3) if peril.is_repeated(self.view) else 1.0
            active.append(many * summands[member].chance)
        return np.asarray(np.sum(active, axis=0))

    @cached_property
    def _floors(self) -> list[float]:
        floors = []
        for member, outline in zip(self.members, self.outlines, strict=True):
            peril, depth = self._perils[member], -float(outline.values[0])
            if peril.is_repeated(self.view):
                depth = year_bound(outline, peril.count, -1, _BELOW_THE_FLOOR)
            floors.append(min(max(peril.total(self.view).support[0], -depth), 0.0))
        return floors

    @cached_property
    def _read(self) -> dict[Member, ReadTotal]:
        rtol = _OF_THE_TERMS * self.rtol / max(len(self._with_terms), 1)
        return {
            peril.member: read_total(peril.total(self.view), rtol)
            for peril in dict.fromkeys(self._with_terms)
        }

    def _inherited_error(self, chance: Floats) -> Floats:
        own = sum(self._read[peril.member].passed_on(chance + TINY) for peril in self._with_terms)
        return np.asarray(self._of_the_book(chance) + own / (chance + TINY))
