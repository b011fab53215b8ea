"""A risk: hazard, vulnerability, exposure and terms.

`Risk` checks its arguments and hands out distributions. The numerical work is in `RiskEngine`.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from natpar_analytic._contracts.plausibility import check_risk
from natpar_analytic._contracts.subject import Structure, Subject
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.distributions import describe, hazard_law
from natpar_analytic._model.exposure import Exposure, Fixed, Pareto
from natpar_analytic._model.hazard import HazardLaw
from natpar_analytic._model.hazard_parameters import centre_and_spread, moved
from natpar_analytic._model.indices import Correlations, NamedIndices
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._model.vulnerability import Vulnerability
from natpar_analytic._warn import called_by_user


@dataclass(frozen=True, repr=False)
class Risk(Printed, Subject):
    """One season's loss L = A · D(x), and the indemnity Y that the terms make of it.

    Parameters
    ----------
    hazard : SciPy distribution or Empirical
        The distribution of the index x.
    vulnerability : damage curve
        The damage ratio D(x), between 0 and 1, such as `PowerDamage` or `FrostDamage`.
    exposure : Lognormal, Gamma, Pareto or Fixed
        The value A that is at risk. It is independent of the index, unless it says otherwise.
    terms : Layer, optional
        The attachment, limit and share. By default the indemnity is the whole loss.
    index : Proxy, or a mapping of names to them, optional
        Another index, such as a nearby station's, that designs read in place of x. Or several, of
        which a design reads those that its ``on`` names.
    correlation : mapping of pairs of names to float, optional
        The correlation of two named indices' normal scores, as in ``{("a", "b"): 0.3}``. A pair
        that is left out has the product of its two ``rho``: they are independent given the site.
    rtol : float, default 1e-10
        The relative tolerance of every figure, from 1e-12 to 1e-2. A design on two indices is held
        to no less than 1e-8, and one on three or four to 1e-4.

    Raises
    ------
    InputError
        If an argument is of the wrong kind or out of range, or the correlations are impossible.

    Warns
    -----
    DataWarning
        If the hazard and the curve seem to be in different units.

    Examples
    --------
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
    index: Proxy | Mapping[str, Proxy] | None = field(default=None, hash=False)
    correlation: Correlations | None = field(default=None, hash=False)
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
        proxies = "a Proxy(distribution, rho), or a mapping of names to them"
        checks.instance("Risk: index", self.index, Proxy | Mapping | None, proxies)
        checks.store_number(self, "rtol", at_least=1e-12, at_most=1e-2)
        engine = self._make_engine(hazard)
        checks.store(self, _engine=engine, terms=engine.terms)
        if called_by_user():
            check_risk(engine)

    def __repr__(self) -> str:
        rtol = "" if self.rtol == Risk.rtol else f", rtol={self.rtol:g}"
        blocks = f"{self.vulnerability}, {self.exposure}, {self.terms}"
        index = "" if self.index is None else f", index={self.index}"
        index += f", correlation={self.correlation}" * bool(self.correlation)
        return f"Risk({describe(self.hazard)}, {blocks}{index}{rtol})"

    @property
    def damage(self) -> Law:
        """The distribution of the damage ratio D.

        Examples
        --------
        >>> from natpar_analytic import Empirical, Fixed, Layer, PowerDamage
        >>> risk = Risk(Empirical([0, 5]), PowerDamage(0, 10, 1), Fixed(100), Layer(20))
        >>> risk.damage.mean()
        0.25
        """
        return self._engine.damage

    @property
    def loss(self) -> Law:
        """The distribution of the ground-up loss L = A · D.

        Examples
        --------
        >>> from natpar_analytic import Empirical, Fixed, Layer, PowerDamage
        >>> risk = Risk(Empirical([0, 5]), PowerDamage(0, 10, 1), Fixed(100), Layer(20))
        >>> risk.loss.mean()
        25.0
        """
        return self._engine.loss

    @property
    def indemnity(self) -> Law:
        """The distribution of the indemnity Y, whose mean is the average annual loss.

        Examples
        --------
        >>> from natpar_analytic import Empirical, Fixed, Layer, PowerDamage
        >>> risk = Risk(Empirical([0, 5]), PowerDamage(0, 10, 1), Fixed(100), Layer(20))
        >>> risk.indemnity.mean()
        15.0
        """
        return self._engine.indemnity

    def __replace__(self, /, **changes: Any) -> "Risk":
        """The same risk with some of its arguments changed, as `copy.replace` gives it."""
        return self._structure.replaced(**changes)

    @cached_property
    def _structure(self) -> "RiskStructure":
        return RiskStructure(self)

    def _make_engine(self, hazard: HazardLaw) -> RiskEngine:
        blocks = self.vulnerability, self.exposure, self.terms
        if isinstance(self.index, Mapping):
            indices = NamedIndices(self.index, self.correlation)
            checks.store(self, index=indices.proxies, correlation=indices.correlation or None)
            return RiskEngine(hazard, *blocks, self.rtol, indices=indices)
        if self.correlation:
            problem = "is between named indices, so index must be a mapping of names to proxies"
            raise checks.refusal("Risk: correlation", problem)
        return RiskEngine(hazard, *blocks, self.rtol, self.index)


class RiskStructure(Structure[Risk]):
    """The structure of a risk. A subject is stressed by stressing each risk within it."""

    def replaced(self, **parts: Any) -> Risk:
        risk = replace(self.subject, **parts)
        if parts.keys() <= {"exposure", "terms"}:  # the states do not depend on these
            risk._engine.share_states(self.subject._engine)
        return risk

    def with_one_index(self, name: str) -> Risk:
        """The risk with one of its named indices for its only index, which has no name."""
        assert isinstance(self.subject.index, Mapping)
        return self.replaced(index=self.subject.index[name], correlation=None)

    @property
    def is_yearly(self) -> bool:
        return self.subject._engine.is_yearly

    @property
    def curve_width(self) -> float:
        """The range of the index over which the damage curve changes, or 0 if there is none."""
        return float(np.ptp(self.subject.vulnerability.breakpoints()))

    def stressed(self, shift: float, widen: float, grow: float, fatten: float) -> Risk:
        """The risk in a changed world.

        The index x becomes centre + widen · (x − centre) + shift. The exposure's mean is
        multiplied by ``grow``, and its coefficient of variation by ``fatten``.
        """
        risk, moves = self.subject, (shift, widen) != (0, 1)
        if widen != 1 and not centre_and_spread(risk._engine.hazard)[1]:
            raise InputError("widen multiplies the spread of the index, and this hazard has none")
        exposure = _fattened(risk.exposure, fatten)
        size = "value" if isinstance(exposure, Fixed) else "mean"
        index = risk.index
        if index and moves:  # the weather changes at the stations too
            index = _moved_index(index, shift, widen)
        return self.replaced(
            index=index,
            hazard=moved(risk.hazard, shift, widen) if moves else risk.hazard,
            exposure=replace(exposure, **{size: grow * exposure.mean_value}),
        )


def _moved_index(index: Any, shift: float, widen: float) -> Any:
    """A proxy, or each of several, in the changed world."""
    if isinstance(index, Mapping):
        return {name: _moved_index(proxy, shift, widen) for name, proxy in index.items()}
    return replace(index, distribution=moved(index.distribution, shift, widen))


def _fattened(exposure: Any, factor: float) -> Any:
    """The same mean, with a factor on the CV. A Pareto has CV² = shape / (shape − 2)."""
    if factor == 1:
        return exposure
    if not exposure.log_sd:
        raise InputError(
            f"fatten multiplies the exposure's CV, and that of {exposure} is 0; "
            "make it lognormal or gamma, and set exposure.cv"
        )
    if not isinstance(exposure, Pareto):
        return replace(exposure, cv=factor * exposure.cv)
    if exposure.shape <= 2:
        raise InputError(
            f"fatten multiplies the exposure's CV, and that of {exposure} is infinite; "
            "set exposure.shape instead"
        )
    square = factor**2 * exposure.shape / (exposure.shape - 2)
    if square <= 1:
        raise InputError(
            f"a Pareto's CV is above 1, so for {exposure} fatten must be above "
            f"{factor / square**0.5:.6g}, not {factor:g}"
        )
    return replace(exposure, shape=2 * square / (square - 1))
