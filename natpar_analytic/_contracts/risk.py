"""A risk: hazard, vulnerability, exposure and terms."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, cast

from natpar_analytic._contracts.plausibility import Picture, check_risk
from natpar_analytic._engine.basis import Basis
from natpar_analytic._engine.conditional.fixed_exposure import FixedCover
from natpar_analytic._engine.conditional.given_hazard import SiteCover
from natpar_analytic._engine.conditional.given_proxy import ProxyCover
from natpar_analytic._engine.conditional.loss import Cover
from natpar_analytic._engine.conditional.random_exposure import RandomCover
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.panels import D, X
from natpar_analytic._engine.partition import Cells
from natpar_analytic._engine.states import (
    damage_states,
    index_states,
    require_listed,
    scored_states,
    unreached_readings,
)
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design
from natpar_analytic._model.distributions import describe, hazard_law
from natpar_analytic._model.exposure import Exposure, Fixed, RandomExposure
from natpar_analytic._model.hazard import DiscreteHazard, HazardLaw, same_law
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.payout import Payouts
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._model.tabulated import TabulatedDamage
from natpar_analytic._model.terms import Layer
from natpar_analytic._model.vulnerability import Vulnerability
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._warn import called_by_user

GROUND_UP = Layer()


@dataclass(frozen=True, repr=False)
class Risk(Printed):
    """One season's loss L = A · D(x), and the indemnity Y that the terms make of it.

    ``hazard`` is the law of the index x: any SciPy distribution, or `Empirical`. The exposure A is
    independent of it, unless it says otherwise. Designs read x, or the `Proxy` that is given as
    ``index``. ``rtol`` is the relative tolerance of every figure, from 1e-12 to 1e-2.

    A hazard and a curve that seem to be in different units give a `DataWarning`.

    >>> from scipy import stats
    >>> from natpar_analytic import FrostDamage, Layer, Lognormal
    >>> risk = Risk(stats.norm(25.5, 2.6), FrostDamage(), Lognormal(100, 0.6), Layer(82))
    >>> round(risk.indemnity.mean(), 6)
    2.38672
    """

    hazard: Any
    vulnerability: Vulnerability
    exposure: Exposure
    terms: Layer = GROUND_UP
    _: KW_ONLY
    index: Proxy | None = None
    rtol: float = 1e-10
    _hazard: HazardLaw = field(init=False, compare=False)

    # Whether one draw can stand for a year.
    _yearly = True

    def __post_init__(self) -> None:
        checks.store(self, _hazard=hazard_law(self.hazard))
        curve = "a damage curve such as PowerDamage(28, 20, 1.5)"
        checks.instance("Risk: vulnerability", self.vulnerability, Vulnerability, curve)
        checks.instance(
            "Risk: exposure", self.exposure, Exposure, "Lognormal, Gamma, Pareto or Fixed"
        )
        checks.instance("Risk: terms", self.terms, Layer, "a Layer")
        checks.instance("Risk: index", self.index, Proxy | None, "a Proxy(distribution, rho)")
        checks.store_number(self, "rtol", at_least=1e-12, at_most=1e-2)
        require_listed(self._hazard, self.vulnerability)
        if self._proxy:
            require_listed(self._proxy._law, self.vulnerability)
        if isinstance(self.terms.attachment, Quantile):
            attachment = self.loss.ppf(self.terms.attachment.p)
            checks.store(self, terms=replace(self.terms, attachment=attachment))
        if called_by_user():
            check_risk(self)

    def __repr__(self) -> str:
        rtol = "" if self.rtol == Risk.rtol else f", rtol={self.rtol:g}"
        blocks = f"{self.vulnerability}, {self.exposure}, {self.terms}"
        index = "" if self.index is None else f", index={self.index}"
        return f"Risk({describe(self.hazard)}, {blocks}{index}{rtol})"

    @cached_property
    def damage(self) -> Law:
        """The law of the damage ratio D."""
        return self._law("damage", FixedCover(1.0, GROUND_UP), Fixed(1.0))

    @cached_property
    def loss(self) -> Law:
        """The law of the ground-up loss L = A · D."""
        return self._law("loss", self._cover_with(GROUND_UP), self.exposure)

    @cached_property
    def indemnity(self) -> Law:
        """The law of the indemnity Y."""
        return self._law("indemnity", self._plain_cover, self.exposure)

    @cached_property
    def _by_index(self) -> Cells:
        return index_states(self._hazard, self.vulnerability)

    @cached_property
    def _picture(self) -> Picture:
        return Picture.of(self)

    @cached_property
    def _by_damage(self) -> Cells:
        return damage_states(self._by_index, self.rtol)

    @cached_property
    def _proxy(self) -> Proxy | None:
        """The proxy, unless it is the hazard itself."""
        index = self.index
        same = index and index.rho == 1 and same_law(index._law, self._hazard)
        return None if same and not self.vulnerability._gated else index

    @property
    def _uncertain(self) -> bool:
        """Whether the damage curve alone does not give the law of the loss."""
        return self.vulnerability._uncertain or self.exposure._tied

    @property
    def _nested(self) -> bool:
        """Whether a contract's figures need one integral inside another."""
        return self._uncertain or self._proxy is not None

    @cached_property
    def _site(self) -> Cells:
        return scored_states(self._hazard, self.vulnerability)

    @cached_property
    def _plain_cover(self) -> Cover:
        """The cover given the damage ratio itself."""
        return self._cover_with(self.terms)

    @cached_property
    def _site_cover(self) -> Cover:
        """The cover given the hazard."""
        if not self._nested:
            return self._plain_cover
        return SiteCover(self._plain_cover, self._site, self.exposure, self.rtol)

    @cached_property
    def _cover(self) -> Cover:
        """The cover given what a design reads, for the cells of `_paying`."""
        if self._proxy is None:
            return self._site_cover
        inner = self._site_cover if self._uncertain else self._plain_cover
        return ProxyCover(inner, self._site, self._proxy, self.rtol)

    @property
    def _observed(self) -> "Risk":
        """The plain risk whose index and damage ratio are what designs read."""
        return self._plain_twin if self._nested else self

    @cached_property
    def _plain_twin(self) -> "Risk":
        hazard, curve = self.hazard, self.vulnerability
        if self._proxy:
            hazard, curve = self._proxy.distribution, curve._as_read
        if isinstance(curve, TabulatedDamage):
            curve = replace(curve, sd=None)
        return Risk(hazard, curve, self.exposure._given_hazard, self.terms, rtol=self.rtol)

    @cached_property
    def _scored_readings(self) -> Cells:
        if not isinstance(self._cover, ProxyCover):
            return self._site
        observed = self._observed
        return scored_states(observed._hazard, observed.vulnerability, self._cover.mesh)

    def _law(self, name: str, cover: Cover, exposure: Exposure) -> Law:
        if not (self.vulnerability._uncertain or exposure._tied):
            return Law(Basis(self._by_damage, cover, self.rtol), name)
        nested = SiteCover(cover, self._site, exposure, self.rtol)
        return Law(Basis(self._site, nested, self.rtol), name)

    def _with(self, **blocks: Any) -> "Risk":
        """The same risk with some of its arguments changed."""
        risk = replace(self, **blocks)
        if blocks.keys() <= {"exposure", "terms"}:  # the states do not depend on these
            names = vars(self).keys() & {"_by_index", "_by_damage"}
            checks.store(risk, **{name: vars(self)[name] for name in names})
        return risk

    def _cover_with(self, terms: Layer) -> Cover:
        if self.exposure._spread == 0:
            return FixedCover(self.exposure._typical, terms)
        return RandomCover(cast(RandomExposure, self.exposure._given_hazard), terms)

    def _paying(self, on: str, payouts: Payouts) -> Cells:
        """The states with a row for each payout.

        The last cut is kept, since designs that differ only in scale tend to follow each other.
        """
        key, cells = vars(self).get("_last_cut", (None, None))
        if key != (wanted := (on, payouts.knots.shape, payouts.knots.tobytes())):
            cells = self._scored_readings if self._nested else self._states(on)
            cells = cells._replace(axis=D if on == "damage" else X).cut_at_knots(payouts.knots)
            checks.store(self, _last_cut=(wanted, cells))
        return cells.paying(payouts, self._unreached(on))

    def _unreached(self, on: str) -> dict[float, int]:
        """The `unreached_readings` of a design that reads ``on``."""
        observed = self._observed
        return observed._unreached_damage if on == "damage" else observed._unreached_index

    @cached_property
    def _unreached_index(self) -> dict[float, int]:
        return unreached_readings(self._hazard, None)

    @cached_property
    def _unreached_damage(self) -> dict[float, int]:
        return unreached_readings(self._hazard, self.vulnerability)

    def _require_readable(self, design: Design) -> None:
        """Refuse a design whose reading this risk cannot give."""
        if design.on == "index":
            require_listed(self._observed._hazard, None)

    def _in_order(self, mesh: Floats | None) -> Cells:
        """The states along the index, cut also at these normal scores."""
        if self._nested:
            return scored_states(self._hazard, self.vulnerability, mesh)
        if mesh is None or isinstance(self._hazard, DiscreteHazard):
            return self._by_index
        return index_states(self._hazard, self.vulnerability, mesh)

    def _states(self, on: str) -> Cells:
        """The states as a design that reads ``on`` sees them."""
        return self._observed._by_damage if on == "damage" else self._observed._by_index
