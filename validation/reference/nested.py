"""Averages for a contract with a proxy, uncertain damage or an exposure tied to the hazard.

The outer integral is over the normal score z of the site's hazard. Given z, the indemnity and a
proxy's payout are independent, and each has a fixed rule of its own.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from mpmath import mp

from . import curves, scatter
from .axis import Axis, Point
from .exposures import exposure
from .indemnity import Certain, Indemnity, Layer, given_damage
from .quadrature import Quadrature, gauss_rule, tanh_sinh_rule
from .records import Block, Case, Real
from .scores import REACH, scored
from .states import Integrand, Level, Scheme, State
from .station import Row, Station, whole_weights

# Damage whose mean is this near 0 or 1 is taken as certain. The scores that give it are as rare.
NEARLY_SURE = 1e-18
# At a scheme's step of 1: the lattice's step, Gauss points on a panel, and the tanh-sinh step.
LATTICE_STEP, GAUSS_POINTS, TANH_SINH_STEP = 0.16, 20, 0.11


class Site(NamedTuple):
    """A score, and the states that it may lead to. With a proxy their payouts go unused."""

    z: Real
    states: list[State]


class NestedStates:
    """The counterpart of `States`. Build and use it at the precision of its scheme."""

    hazard = None  # every payout here has a finite variance

    def __init__(self, case: Case, scheme: Scheme) -> None:
        self.layer = Layer(case["terms"])
        self.scale = mp.mpf(case["design"]["scale"])
        self._curve = curves.vulnerability(case["vulnerability"])
        self._design = curves.design(case["design"])
        self._on_index = case["design"].get("on") == "index"
        self._tie_exposure(case["exposure"])
        self._lattice = scatter.Lattice(LATTICE_STEP * scheme.step)
        self._given = cache(lambda damage: given_damage(self._untied, self.layer, damage))

        self._station = None
        if proxy := case.get("index"):
            # With no attachment, the conditional figures are not analytic at an indemnity of 0.
            rule = (
                gauss_rule(round(GAUSS_POINTS / scheme.step))
                if self.layer.attachment or self._untied.split is None
                else tanh_sinh_rule(TANH_SINH_STEP * scheme.step)
            )
            axis = self._axis(proxy["distribution"], [], paying=True)
            self._station = Station(axis, proxy["rho"], rule)
        middle = [side * mp.sqrt(2 * drop) for drop in scheme.drops for side in (-1, 1)]
        self._site = self._axis(case["hazard"], middle, paying=not proxy)
        if self._untied.split is None:
            kinks = self.layer.attachment, self.layer.exhaustion
            self._site.cut(self._site.crossings(self._fixed_loss, kinks))
        self._quadrature = Quadrature(self._sample, scheme.step, scheme.rtol)

    def expect(self, f: Integrand, level: Level | None = None) -> Real:
        """The average of f, which is smooth between knots except where Y meets ``level``."""
        if self._station:
            given, extra = self._with_station(self._station, f, level)
        else:
            known = cache(f)
            extra = self._site.crossings(lambda p: level(p.payout), self._kinks()) if level else []
            if level and self._untied.split is None:
                extra += self._site.crossings(lambda p: self._owed(p) - level(p.payout), [0])

            def given(site: Site) -> Real:
                return mp.fdot((s.probability, known(s.indemnity, s.payout)) for s in site.states)

        return self._quadrature.integrate(given, self._site.merged(extra))

    def likeliest(self) -> State:
        """A state at the median of the hazard."""
        return max(self._sample(mp.zero)[1].states, key=lambda state: state.probability)

    def point_masses(self, amount: Callable[[Real, Real], Real]) -> set[Real]:
        """Values that include every point mass of ``amount(indemnity, payout)``."""

        def levels(axis: Axis, g: Callable[[Point], Real]) -> set[Real]:
            return {g(row[10][1]) for row in axis.grid if g(row[10][1]) == g(row[-10][1])}

        owed = {mp.zero, self.layer.cap} | levels(self._site, self._owed)
        paid = levels(self._station.axis if self._station else self._site, lambda p: p.payout)
        return {amount(y, p) for y in owed for p in paid | {mp.zero} if mp.isfinite(y)}

    def _tie_exposure(self, block: Block) -> None:
        """Given z, a lognormal exposure is exp(tilt·z − tilt²/2) times one that is not tied."""
        plain = {key: value for key, value in block.items() if key != "rho"}
        self.exposure = self._untied = exposure(plain)
        self._tilt = mp.zero
        if "rho" in block:
            variance = mp.log1p(mp.mpf(block["cv"]) ** 2)
            self._tilt = block["rho"] * mp.sqrt(variance)
            self._untied = exposure(plain | {"cv": mp.sqrt(mp.expm1(variance - self._tilt**2))})

    def _payout(self, x: Real, damage: Real) -> Real:
        return self.scale * self._design.shape(x if self._on_index else damage)

    def _axis(self, block: Block, cuts: list[Real], *, paying: bool) -> Axis:
        """A hazard's score, cut at the knots of the curve, and of the design if that reads it."""
        law = scored(block)

        def point_at(z: Real) -> Point:
            x = law.at(z)
            damage = self._curve.damage(x)
            return Point(x, damage, self._payout(x, damage) if paying else mp.zero)

        ends = [mp.mpf(-REACH), mp.mpf(REACH)]
        axis = Axis(point_at, sorted([*ends, *cuts]))
        if law.jumps:

            def effects(z: Real) -> tuple[object, ...]:
                x, damage, payout = point_at(z)
                spreads = filter(None, (self._curve.gate, self._curve.sd) if damage else ())
                return damage, payout, *(spread(x) for spread in spreads)

            axis.cut(z for z in law.jumps if effects(z - 1e-9) != effects(z + 1e-9))
            return axis
        knots = list(self._design.knots) if paying else []
        axis.cut(axis.crossings(lambda p: p.x, [*self._curve.knots, *knots * self._on_index]))
        axis.cut(axis.crossings(lambda p: p.damage, [] if self._on_index else knots))
        return axis

    def _fixed_loss(self, point: Point) -> Real:
        return self.exposure.moments[1] * point.damage

    def _owed(self, point: Point) -> Real:
        return self.layer.pays(self._fixed_loss(point))

    def _kinks(self) -> set[Real]:
        """The indemnities at which Y's law given z is not smooth, whatever z is."""
        kinks = {mp.zero, self.layer.least, self.layer.cap}
        if self._curve.sd and self._untied.split is None:
            kinks.add(self.layer.pays(self.exposure.moments[1]))
        return kinks

    def _sample(self, z: Real) -> tuple[Real, Site]:
        x, damage, payout = self._site.point_at(z)
        tilted = mp.exp(self._tilt * (z - self._tilt / 2))
        sd = self._curve.sd(x) if self._curve.sd else 0
        if not sd or min(damage, 1 - damage) < NEARLY_SURE:
            laws = [(mp.one, self._given(damage * tilted))]
        elif self._untied.split is None:
            ratio = scatter.beta_ratio(*scatter.shapes(damage, sd))
            laws = [(mp.one, given_damage(ratio, self.layer, self.exposure.moments[1]))]
        else:
            rule = self._lattice.rule(*scatter.shapes(damage, sd))
            laws = [(weight, self._given(share * tilted)) for weight, share in rule]
        states = [State(weight, law, payout) for weight, law in laws]
        if self._curve.gate and damage:
            passed, stopped = self._curve.gate(x)
            unharmed = State(stopped, self._given(mp.zero), self._payout(x, mp.zero))
            states = [states[0]._replace(probability=passed), unharmed]
        return mp.npdf(z), Site(z, states)

    def _with_station(
        self, station: Station, f: Integrand, level: Level | None
    ) -> tuple[Callable[[Site], Real], list[Real]]:
        """The average of f given z, and where that is not smooth in z."""

        def meeting(indemnities: set[Real]) -> list[Real]:
            return station.axis.crossings(lambda p: level(p.payout), indemnities) if level else []

        kinks = meeting(self._kinks())
        usual = station.stretches(kinks)

        @cache
        def row(y: Indemnity) -> Row:
            own = (
                station.stretches([*kinks, *meeting({y.value})])
                if isinstance(y, Certain)
                else usual
            )
            return Row(own, [f(y, payout) for stretch in own for payout in stretch.payouts])

        def given(site: Site) -> Real:
            weights = cache(lambda stretches: whole_weights(stretches, site.z))
            return mp.fdot((s.probability, row(s.indemnity).average(weights)) for s in site.states)

        if level and self._untied.split is None:
            return given, self._site.crossings(self._owed, {level(p) for p in station.corners})
        return given, []
