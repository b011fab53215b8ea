"""A risk as the engine sees it: its states, and the loss given each.

This is where the blocks of a model choose their `ConditionalLoss`. Nothing else asks which it is.
"""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from natpar_analytic._engine.basis import Basis
from natpar_analytic._engine.conditional.beta_damage import BetaDamageLoss
from natpar_analytic._engine.conditional.fixed_exposure import FixedExposureLoss
from natpar_analytic._engine.conditional.given_hazard import LossGivenHazard
from natpar_analytic._engine.conditional.given_proxy import LossGivenProxy
from natpar_analytic._engine.conditional.loss import ConditionalLoss, LossGivenDamage
from natpar_analytic._engine.conditional.random_exposure import RandomExposureLoss
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import D, Partition, X
from natpar_analytic._engine.states import (
    damage_states,
    index_states,
    require_listed,
    scored_states,
    unreached_readings,
)
from natpar_analytic._model.design import NO_DESIGN, Design
from natpar_analytic._model.exposure import Exposure, Fixed, RandomExposure
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.hazard import DiscreteHazard, HazardLaw, same_law
from natpar_analytic._model.indices import NamedIndices, name_read
from natpar_analytic._model.payout import Payouts
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.quantile import ByChance
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._model.vulnerability import NO_DAMAGE, TabulatedDamage, Vulnerability
from natpar_analytic._numerics.arrays import Floats

T = TypeVar("T")


class RiskEngine:
    """The work behind a `Risk` that does not depend on the question, each part done once.

    Attributes
    ----------
    hazard
        The distribution of the site's index.
    terms
        The layer, with any quantile of its attachment turned into an amount.
    proxy
        The index that designs read, or None if they read the hazard itself.
    indices
        The named indices, if there are any. A design on one of them is computed on its `reading`.
    """

    # Whether the damage follows the index along the `vulnerability`. In a table it does not.
    has_curve = True

    # Whether one draw can stand for a year. One draw from an event table is an event.
    is_yearly = True

    # The number of draws in a year, if the risk itself says what it is.
    count: Frequency | None = None

    def __init__(
        self,
        hazard: HazardLaw,
        vulnerability: Vulnerability,
        exposure: Exposure,
        terms: Layer,
        rtol: float,
        proxy: Proxy | None = None,
        indices: NamedIndices | None = None,
    ) -> None:
        require_listed(hazard, vulnerability)
        if proxy and proxy.rho == 1 and not vulnerability.is_gated and same_law(proxy.law, hazard):
            proxy = None
        if proxy:
            require_listed(proxy.law, vulnerability)
        self.hazard, self.vulnerability, self.exposure = hazard, vulnerability, exposure
        self.rtol, self.proxy, self.indices = rtol, proxy, indices
        self._kept: dict[Hashable, Any] = {}
        self._last_cut: tuple[object, Partition] | None = None
        if isinstance(terms.attachment, ByChance):
            p = terms.attachment.probability("Layer: attachment", self.count, upper=True)
            terms = replace(terms, attachment=self.loss.ppf(p))
        self.terms = terms

    @cached_property
    def damage(self) -> Law:
        """The distribution of the damage ratio D."""
        return self._law("damage", FixedExposureLoss(1.0, GROUND_UP), Fixed(1.0))

    @cached_property
    def loss(self) -> Law:
        """The distribution of the ground-up loss L = A · D."""
        return self._law("loss", self._loss_under(GROUND_UP), self.exposure)

    @cached_property
    def indemnity(self) -> Law:
        """The distribution of the indemnity Y."""
        return self._law("indemnity", self.loss_given_damage, self.exposure)

    @property
    def is_uncertain(self) -> bool:
        """Whether the damage curve alone does not give the distribution of the loss."""
        return self.vulnerability.is_uncertain or self.exposure.is_tied

    @property
    def is_nested(self) -> bool:
        """Whether a contract's figures need one integral inside another."""
        return self.is_uncertain or self.proxy is not None

    def harm(self, on: str) -> int:
        """Whether damage rises (1) or falls (−1) with what a design reads."""
        if on == "damage":
            return 1
        breaks, proxy = self.vulnerability.breakpoints(), self.proxy
        first, last = self.vulnerability.curve(np.array([min(breaks), max(breaks)]))
        return -1 if (last < first) != (proxy is not None and proxy.rho < 0) else 1

    @property
    def names(self) -> list[str]:
        """The names of its indices, if they have any."""
        return list(self.indices.proxies) if self.indices else []

    def reading(self, on: str) -> "RiskEngine":
        """The risk whose one index is that which a design's ``on`` stands for."""
        name = name_read(on, self.names, "design")
        return self if name is None else self.kept(name, partial(self._with_index, name))

    def under(self, terms: Layer) -> "RiskEngine":
        """The same risk with other terms, which attach at an amount. The two share their states."""
        if terms == self.terms:
            return self
        return self.kept((RiskEngine, terms), partial(self.with_terms, terms))

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """``make()``, which is computed once for this risk and this key."""
        if key not in self._kept:
            self._kept[key] = make()
        return cast(T, self._kept[key])

    @property
    def observed(self) -> "RiskEngine":
        """The plain risk whose index and damage ratio are what designs read."""
        return self._plain_twin if self.is_nested else self

    @cached_property
    def index_states(self) -> Partition:
        """The states, as a design on the index sees them."""
        return index_states(self.hazard, self.vulnerability)

    @cached_property
    def damage_states(self) -> Partition:
        """The states, as a design on damage sees them: each flat stretch is one point mass."""
        return damage_states(self.index_states, self.rtol)

    @cached_property
    def site_states(self) -> Partition:
        """The states of the site's hazard, each with a normal score for a copula to tie."""
        return scored_states(self.hazard, self.vulnerability)

    @cached_property
    def scored_readings(self) -> Partition:
        """The same of the index that designs read."""
        if self.proxy is None:
            return self.site_states
        observed, mesh = self.observed, self._loss_given_proxy.mesh
        return scored_states(observed.hazard, observed.vulnerability, mesh)

    def states_read(self, on: str) -> Partition:
        """The states as a design that reads ``on`` sees them."""
        return self.observed.damage_states if on == "damage" else self.observed.index_states

    def ordered_states(self, mesh: Floats | None) -> Partition:
        """The states in the order of the index, cut also at the normal scores in ``mesh``."""
        if self.is_nested:
            return scored_states(self.hazard, self.vulnerability, mesh)
        if mesh is None or isinstance(self.hazard, DiscreteHazard):
            return self.index_states
        return index_states(self.hazard, self.vulnerability, mesh)

    def share_states(self, other: "RiskEngine") -> None:
        """Take the states that a risk with the same hazard and curve has cut already."""
        names = vars(other).keys() & {
            "index_states",
            "damage_states",
            "_unreached_index",
            "_unreached_damage",
        }
        vars(self).update({name: vars(other)[name] for name in names})

    @cached_property
    def loss_given_damage(self) -> LossGivenDamage:
        """The indemnity given the damage ratio itself."""
        return self._loss_under(self.terms)

    @cached_property
    def loss_given_hazard(self) -> LossGivenHazard:
        """The indemnity given the normal score of the site's hazard, for a risk that is nested."""
        return self._given_hazard(self.loss_given_damage, self.exposure)

    @cached_property
    def loss_given_site(self) -> ConditionalLoss:
        """The indemnity given the site's state, for the states of `ordered_states`."""
        return self.loss_given_hazard if self.is_nested else self.loss_given_damage

    @cached_property
    def loss_given_reading(self) -> ConditionalLoss:
        """The indemnity given what a design reads, for the states of `partition`."""
        return self.loss_given_site if self.proxy is None else self._loss_given_proxy

    def partition(self, on: str, payouts: Payouts, *, coarse: bool = False) -> Partition:
        """The states with a row for each payout, cut at its knots.

        The last cut is kept, since designs that differ only in scale tend to follow each other.
        If ``coarse``, and the design reads a proxy's index, the damage curve's breaks are left out.
        """
        coarse = coarse and on == "index" and self.proxy is not None
        key = (on, coarse, payouts.knots.shape, payouts.knots.tobytes())
        last = self._last_cut
        if last is None or last[0] != key:
            if coarse:
                states = self._proxy_states
            else:
                states = self.scored_readings if self.is_nested else self.states_read(on)
            states = states._replace(axis=D if on == "damage" else X)
            last = self._last_cut = key, states.cut_at_knots(payouts.knots)
        return last[1].paying(payouts, self.unreached_readings(on))

    def unreached_readings(self, on: str) -> dict[float, int]:
        """The readings that a design on ``on`` comes ever closer to, and the side of each."""
        return self._unreached_damage if on == "damage" else self._unreached_index

    def require_readable(self, design: Design) -> None:
        """Refuse a design whose reading this risk cannot give."""
        for on in design.readings if design is not NO_DESIGN else ():
            name_read(on, self.names, type(design).__name__)
            if on != "damage":
                require_listed(self.reading(on).observed.hazard, None)

    def with_terms(self, terms: Layer) -> "RiskEngine":
        """`under`, made afresh and not kept."""
        risk = copy(self)
        for name in vars(self):
            if name == "indemnity" or "loss_given" in name:
                delattr(risk, name)
        vars(risk).update(terms=terms, _kept={})
        return risk

    def _with_index(self, name: str) -> "RiskEngine":
        assert self.indices is not None
        blocks = self.hazard, self.vulnerability, self.exposure, self.terms
        risk = RiskEngine(*blocks, self.rtol, self.indices.proxies[name])
        vars(risk)["indemnity"] = self.indemnity  # which no index changes
        return risk

    @cached_property
    def _loss_given_proxy(self) -> LossGivenProxy:
        assert self.proxy is not None
        inner = self.loss_given_hazard if self.is_uncertain else self.loss_given_damage
        return LossGivenProxy(inner, self.site_states, self.proxy, self.rtol)

    @cached_property
    def _proxy_states(self) -> Partition:
        return scored_states(self.observed.hazard, NO_DAMAGE, self._loss_given_proxy.mesh)

    @cached_property
    def _unreached_index(self) -> dict[float, int]:
        return unreached_readings(self.observed.hazard, None)

    @cached_property
    def _unreached_damage(self) -> dict[float, int]:
        return unreached_readings(self.observed.hazard, self.observed.vulnerability)

    @cached_property
    def _plain_twin(self) -> "RiskEngine":
        hazard, curve = self.hazard, self.vulnerability
        if self.proxy:
            hazard, curve = self.proxy.law, curve.as_read
        if isinstance(curve, TabulatedDamage):
            curve = replace(curve, sd=None)
        return RiskEngine(hazard, curve, self.exposure.given_hazard, self.terms, self.rtol)

    def _law(self, name: str, given_damage: LossGivenDamage, exposure: Exposure) -> Law:
        if not (self.vulnerability.is_uncertain or exposure.is_tied):
            return Law(Basis(self.damage_states, given_damage, self.rtol), name)
        nested = self._given_hazard(given_damage, exposure)
        return Law(Basis(self.site_states, nested, self.rtol), name)

    def _given_hazard(self, given_damage: LossGivenDamage, exposure: Exposure) -> LossGivenHazard:
        is_beta = given_damage.is_certain and self.vulnerability.is_uncertain
        kind = BetaDamageLoss if is_beta else LossGivenHazard
        return kind(given_damage, self.site_states, exposure, self.rtol)

    def _loss_under(self, terms: Layer) -> LossGivenDamage:
        if self.exposure.log_sd == 0:
            return FixedExposureLoss(self.exposure.mean_value, terms)
        return RandomExposureLoss(cast(RandomExposure, self.exposure.given_hazard), terms)
