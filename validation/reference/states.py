"""Averages over the states of one contract: the index, and whether the gate lets damage through."""

from collections.abc import Callable
from typing import NamedTuple

from mpmath import mp

from . import curves
from .axis import Axis, Point
from .exposures import exposure
from .hazards import Atoms, Density, hazard
from .indemnity import Indemnity, Layer, given_damage
from .quadrature import Quadrature
from .records import Case, Real

Integrand = Callable[[Indemnity, Real], Real]
"""A conditional expectation, from the law of the indemnity and the payout."""

Level = Callable[[Real], Real]
"""The indemnity with which an integrand compares Y, from the payout."""


class Scheme(NamedTuple):
    """A working precision, a tanh-sinh step, a tolerance, and where the hazard is cut."""

    digits: int
    step: float
    rtol: float
    drops: tuple[float, ...]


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
        return self._quadrature.integrate(given_index, self._axis.merged(extra))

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
            stretches = [[point for _, point in row[10:-10:6]] for row in self._axis.grid]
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
        axis = self._axis = Axis(self._point_at, cuts)
        axis.cut(axis.crossings(lambda p: p.x, index_knots))
        axis.cut(axis.crossings(lambda p: p.damage, damage_knots))

    def _crossings_of_level(self, level: Level) -> list[Real]:
        layer, crossings = self.layer, self._axis.crossings
        found = crossings(lambda p: level(p.payout), {mp.zero, layer.least, layer.cap})
        if self.exposure.sharp:
            mean = self.exposure.moments[1]
            found += crossings(lambda p: layer.pays(mean * p.damage) - level(p.payout), [0])
        return found
