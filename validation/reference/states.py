"""Averages over the states of one contract: the index, and whether the gate lets damage through."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

from mpmath import mp

from . import curves
from .exposures import exposure
from .hazards import Atoms, Density, hazard
from .indemnity import Indemnity, Layer, given_damage
from .quadrature import Quadrature
from .records import Case, Real
from .roots import find_root

Integrand = Callable[[Indemnity, Real], Real]
"""A conditional expectation, from the law of the indemnity and the payout."""

Level = Callable[[Real], Real]
"""The indemnity with which an integrand compares Y, from the payout."""

# Where each smooth stretch is searched for crossings. They gather at its ends, where a power
# curve and a straight line can cross twice in a short distance.
_ENDS = [1e-13, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2]
SEARCH_GRID = [1e-20, *_ENDS, *(k / 24 for k in range(1, 12))]
# Cuts closer than this are one cut, found by two routes.
SAME_CUT = 1e-23


class Scheme(NamedTuple):
    """A working precision, a tanh-sinh step, a tolerance, and where the hazard is cut."""

    digits: int
    step: float
    rtol: float
    drops: tuple[float, ...]


class Point(NamedTuple):
    """The index, and the damage and payout there if the gate lets the damage through."""

    x: Real
    damage: Real
    payout: Real


class State(NamedTuple):
    probability: Real
    indemnity: Indemnity
    payout: Real


class States:
    """A contract's states. Build and use it at the precision of its scheme."""

    def __init__(self, case: Case, scheme: Scheme) -> None:
        self.hazard = hazard(case["hazard"])
        self.exposure = exposure(case["exposure"])
        self.layer = Layer(case["terms"])
        self.scale = mp.mpf(case["design"]["scale"])
        self._curve = curves.vulnerability(case["vulnerability"])
        self._design = curves.design(case["design"])
        self._on_index = case["design"].get("on") == "index"
        self._unharmed = given_damage(self.exposure, self.layer, mp.zero)
        if isinstance(self.hazard, Atoms):
            self._atoms = [(mass, self._states(self._point(x))) for x, mass in self.hazard.masses]
        else:
            self._quadrature = Quadrature(self._sample, scheme.step, scheme.rtol)
            self._cut_at_knots(self.hazard.cuts(scheme.drops))

    def expect(self, f: Integrand, level: Level | None = None) -> Real:
        """The average of f, which is smooth between knots except where Y meets ``level``."""

        def given_index(states: list[State]) -> Real:
            if len(states) == 1:
                return f(states[0].indemnity, states[0].payout)
            return mp.fdot((s.probability, f(s.indemnity, s.payout)) for s in states)

        if isinstance(self.hazard, Atoms):
            return mp.fdot((mass, given_index(states)) for mass, states in self._atoms)
        extra = self._crossings_of_level(level) if level else []
        return self._quadrature.integrate(given_index, _merged(self._cuts, extra))

    def likeliest(self) -> State:
        """The state at the hazard's mode."""
        if isinstance(self.hazard, Atoms):
            states = max(self._atoms, key=lambda atom: atom[0])[1]
        else:
            states = self._sample(mp.mpf(self.hazard.mode))[1]
        return max(states, key=lambda state: state.probability)

    def point_masses(self, amount: Callable[[Real, Real], Real]) -> set[Real]:
        """Values that include every point mass of ``amount(indemnity, payout)``."""
        if isinstance(self.hazard, Atoms):
            stretches = [[self._point(x)] for x, _ in self.hazard.masses]
        else:
            stretches = [[point for _, point in row[10:-10:6]] for row in self._grid]
        mean = self.exposure.moments[1]
        routes: list[Callable[[Point], Real]] = [
            lambda p: amount(mp.zero, self._payout(p.x, mp.zero)),
            lambda p: amount(mp.zero, p.payout),
            lambda p: amount(self.layer.cap, p.payout),
            lambda p: amount(self.layer.pays(mean * p.damage), p.payout),
        ]
        values = [{route(p) for p in points} for points in stretches for route in routes]
        return {v for group in values if len(group) == 1 for v in group if mp.isfinite(v)}

    def _payout(self, x: Real, damage: Real) -> Real:
        return self.scale * self._design.shape(x if self._on_index else damage)

    def _point(self, x: Real) -> Point:
        damage = self._curve.damage(x)
        return Point(x, damage, self._payout(x, damage))

    def _states(self, point: Point) -> list[State]:
        harmed = given_damage(self.exposure, self.layer, point.damage)
        if self._curve.gate is None or not point.damage:
            return [State(mp.one, harmed, point.payout)]
        passed, stopped = self._curve.gate(point.x)
        return [
            State(passed, harmed, point.payout),
            State(stopped, self._unharmed, self._payout(point.x, mp.zero)),
        ]

    def _point_at(self, u: Real) -> Point:
        assert isinstance(self.hazard, Density)
        return self._point(self.hazard.index(u))

    def _sample(self, u: Real) -> tuple[Real, list[State]]:
        assert isinstance(self.hazard, Density)
        return mp.exp(self.hazard.log_density(u)), self._states(self._point_at(u))

    def _cut_at_knots(self, cuts: list[Real]) -> None:
        """Cuts at knots of the index first, since the damage is monotone only between those."""
        index_knots = [*self._curve.knots, *(self._design.knots if self._on_index else [])]
        damage_knots = [] if self._on_index else list(self._design.knots)
        if self.exposure.sharp:
            mean = self.exposure.moments[1]
            damage_knots += [self.layer.attachment / mean, self.layer.exhaustion / mean]
        self._searched: dict[tuple[Real, Real], list[tuple[Real, Point]]] = {}
        self._grid = [[(u, self._point_at(u)) for u in cuts]]
        self._set_cuts(_merged(cuts, self._crossings(lambda p: p.x, index_knots)))
        self._set_cuts(_merged(self._cuts, self._crossings(lambda p: p.damage, damage_knots)))

    def _set_cuts(self, cuts: list[Real]) -> None:
        for low, high in pairwise(cuts):
            if (low, high) not in self._searched:
                offsets = [(high - low) * fraction for fraction in SEARCH_GRID]
                us = sorted(u for offset in offsets for u in (low + offset, high - offset))
                self._searched[low, high] = [(u, self._point_at(u)) for u in us]
        self._cuts = cuts
        self._grid = [self._searched[ends] for ends in pairwise(cuts)]

    def _crossings_of_level(self, level: Level) -> list[Real]:
        layer = self.layer
        found = self._crossings(lambda p: level(p.payout), {mp.zero, layer.least, layer.cap})
        if self.exposure.sharp:
            mean = self.exposure.moments[1]
            found += self._crossings(lambda p: layer.pays(mean * p.damage) - level(p.payout), [0])
        return found

    def _crossings(self, g: Callable[[Point], Real], targets: Iterable[Real]) -> list[Real]:
        """Every u within a stretch of the grid at which g passes through one of the targets."""
        found = []
        for row in self._grid:
            values = [(u, g(point)) for u, point in row]
            for target in map(mp.mpf, targets):
                sides = [(u, value > target) for u, value in values if value != target]
                for (a, before), (b, after) in pairwise(sides):
                    if before != after:
                        found.append(self._solve(g, target, a, b))
        return found

    def _solve(self, g: Callable[[Point], Real], target: Real, a: Real, b: Real) -> Real:
        # A relative tolerance could never be met at a root at 0, so the variable is shifted.
        shift = 1 - min(a, 0) * 2
        shifted = find_root(
            lambda v: g(self._point_at(v - shift)) - target, a + shift, b + shift, 16 * mp.eps
        )
        return shifted - shift


def _merged(cuts: list[Real], extra: Iterable[Real]) -> list[Real]:
    merged = list(cuts)
    for cut in extra:
        if all(abs(cut - other) > SAME_CUT for other in merged):
            merged.append(cut)
    return sorted(merged)
