"""A risk: hazard, vulnerability, exposure and terms."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self

from natpar_analytic._contracts.plausibility import check_risk
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._model import checks
from natpar_analytic._model.distributions import describe, hazard_law
from natpar_analytic._model.exposure import Exposure
from natpar_analytic._model.hazard import HazardLaw
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._model.vulnerability import Vulnerability
from natpar_analytic._warn import called_by_user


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
    _engine: RiskEngine = field(init=False, compare=False)

    def __post_init__(self) -> None:
        hazard = hazard_law(self.hazard)
        curve = "a damage curve such as PowerDamage(28, 20, 1.5)"
        checks.instance("Risk: vulnerability", self.vulnerability, Vulnerability, curve)
        checks.instance(
            "Risk: exposure", self.exposure, Exposure, "Lognormal, Gamma, Pareto or Fixed"
        )
        checks.instance("Risk: terms", self.terms, Layer, "a Layer")
        checks.instance("Risk: index", self.index, Proxy | None, "a Proxy(distribution, rho)")
        checks.store_number(self, "rtol", at_least=1e-12, at_most=1e-2)
        engine = self._make_engine(hazard)
        checks.store(self, _engine=engine, terms=engine.terms)
        if called_by_user():
            check_risk(engine)

    def __repr__(self) -> str:
        rtol = "" if self.rtol == Risk.rtol else f", rtol={self.rtol:g}"
        blocks = f"{self.vulnerability}, {self.exposure}, {self.terms}"
        index = "" if self.index is None else f", index={self.index}"
        return f"Risk({describe(self.hazard)}, {blocks}{index}{rtol})"

    @property
    def damage(self) -> Law:
        """The distribution of the damage ratio D."""
        return self._engine.damage

    @property
    def loss(self) -> Law:
        """The distribution of the ground-up loss L = A · D."""
        return self._engine.loss

    @property
    def indemnity(self) -> Law:
        """The distribution of the indemnity Y."""
        return self._engine.indemnity

    def __replace__(self, /, **changes: Any) -> Self:
        """The same risk with some of its arguments changed, as `copy.replace` gives it."""
        risk = replace(self, **changes)
        if changes.keys() <= {"exposure", "terms"}:  # the states do not depend on these
            risk._engine.share_states(self._engine)
        return risk

    def _make_engine(self, hazard: HazardLaw) -> RiskEngine:
        blocks = self.vulnerability, self.exposure, self.terms
        return RiskEngine(hazard, *blocks, self.rtol, self.index)
