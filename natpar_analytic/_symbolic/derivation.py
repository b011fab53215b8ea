"""One figure of one risk or contract in symbols: its expressions, and their values.

A formula has cases, such as whether the trigger lies below the attachment. Only the one that holds
at the subject's values is derived, and `Cases` says which that is. A block that has no formulas
here is refused, by `require_formulas` or `symbols_of`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property, partial
from operator import attrgetter
from typing import Any, cast

import numpy as np
import sympy as sp
from mpmath import mp
from scipy import stats

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import DivergenceError, InputError
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.exposure import Pareto
from natpar_analytic._model.hazard import ContinuousHazard
from natpar_analytic._model.scipy_adapter import as_frozen
from natpar_analytic._model.vulnerability import FrostDamage, PowerDamage, WindDamage
from natpar_analytic._symbolic import expectation, exposures, figures, states
from natpar_analytic._symbolic.evaluation import Evaluator, over_damage, over_index
from natpar_analytic._symbolic.expectation import SymbolicContract
from natpar_analytic._symbolic.exposures import SymbolicExposure
from natpar_analytic._symbolic.named import Expr
from natpar_analytic._symbolic.payouts import SymbolicPayout, design_symbols, q
from natpar_analytic._symbolic.quadrature import MpNumber, NotConvergedError

# The integrals are cut at these normal scores, between which nearly all of the mass lies.
_MARKED_SCORES = np.array([-5.0, 0.0, 5.0])

_CURVES = {PowerDamage: "power", FrostDamage: "frost", WindDamage: "wind"}

_SYMBOLS = {
    "hazard.loc": states.loc,
    "hazard.scale": states.scale,
    **dict.fromkeys(["hazard.a", "hazard.c", "hazard.s"], states.shape),
    "vulnerability.onset": states.onset,
    "vulnerability.total": states.total,
    "vulnerability.exponent": states.exponent,
    "vulnerability.resistance_hours": states.hours,
    "vulnerability.night_hours": states.night,
    "vulnerability.drop_mean": states.drop_mean,
    "vulnerability.drop_sd": states.drop_sd,
    "vulnerability.threshold": states.threshold,
    "vulnerability.half": states.half,
    "exposure.mean": exposures.mean,
    "exposure.cv": exposures.cv,
    "exposure.shape": exposures.alpha,
    "terms.attachment": expectation.attachment,
    "terms.limit": expectation.limit,
    "terms.share": expectation.share,
    "a": exposures.a,
    "x": figures.x,
    "years": figures.years,
    "p": figures.p,
}

# Cases are told apart at this precision. A parameter that is raised to break a tie moves by
# far more than counts as one, and by far less than any two doubles differ.
_CASE_DIGITS, _TIE, _NUDGE = 90, 1e-75, sp.Rational(1, 10**30)


# A value counts once two precisions agree on it. These are the digits added to those asked for.
_EXTRA_DIGITS = (4, 7, 20, 40)

# The last of those steps shrinks rounding by far more than this.
_SHRINKING = 1e-12


def risk_of(subject: Risk | Contract) -> Risk:
    """The risk itself, or that of a contract."""
    return subject.risk if isinstance(subject, Contract) else subject


def symbols_of(subject: Risk | Contract) -> dict[str, sp.Symbol]:
    """The symbol for each name of a parameter or argument."""
    design = design_symbols(subject.design) if isinstance(subject, Contract) else {}
    return _SYMBOLS | {f"design.{name}": symbol for name, symbol in design.items()}


def require_formulas(risk: Risk) -> None:
    """Refuse a risk for which there are no formulas here."""
    if type(risk) is not Risk:
        kind = type(risk).__name__
        article = "an" if kind[0] in "AEIOU" else "a"
        raise InputError(f"formula: there are no formulas for {article} {kind}")
    curve, exposure = risk.vulnerability, risk.exposure
    if risk._engine.names:
        raise InputError("formula: there are no formulas for a risk with named indices")
    blocks = ("hazard", "vulnerability", "exposure", "terms", "rtol")
    extra = [f.name for f in fields(risk) if f.init and f.name not in blocks]
    if given := [name for name in extra if getattr(risk, name) is not None]:
        raise InputError(f"formula: there are no formulas for a risk with its own {given[0]}")
    if _hazard_name(risk) not in states.HAZARDS:
        raise InputError(
            f"formula: the hazard must be one of SciPy's {', '.join(states.HAZARDS)}, "
            f"not {describe(risk.hazard)}"
        )
    if type(curve) not in _CURVES or (isinstance(curve, FrostDamage) and not curve.is_gated):
        raise InputError(
            "formula: the vulnerability must be PowerDamage, WindDamage, or FrostDamage with "
            f"resistance_hours and drop_sd above 0, not {curve}"
        )
    if type(exposure) not in exposures.EXPOSURE_FORMULAS or not exposure.log_sd:
        raise InputError(
            f"formula: the exposure must be Lognormal, Gamma or Pareto, and vary, not {exposure}"
        )
    if getattr(exposure, "rho", None) is not None:
        raise InputError(f"formula: there are no formulas for {exposure}; leave out its rho")


def _hazard_name(risk: Risk) -> str | None:
    """SciPy's name for the hazard's family, unless it is a user's own under a borrowed name."""
    family: Any = getattr(as_frozen(risk.hazard), "dist", None)
    own = family and type(family) is type(getattr(stats, family.name, None))
    return family.name if own else None


class Cases:
    """The signs of expressions at given values, with the ``raised`` symbols a little above."""

    def __init__(self, values: Mapping[sp.Symbol, Expr], raised: tuple[sp.Symbol, ...]) -> None:
        values = dict(values)
        for position, symbol in enumerate(raised):
            values[symbol] += _NUDGE * (abs(values[symbol]) or 1) / 1000**position
        self._value = Evaluator(values, _CASE_DIGITS, {})
        self.sign = cache(self._sign)
        # Whether the cases would be different at values close by.
        self.tied = False

    def _sign(self, expression: Expr) -> int:
        if expression.has(sp.oo, -sp.oo):
            return -1 if expression.has(-sp.oo) else 1
        value = self._value(expression)
        if abs(value) > _TIE * sum(abs(self._value(term)) for term in sp.Add.make_args(expression)):
            return 1 if value > 0 else -1
        self.tied |= expression != 0
        return 0


@dataclass
class Derivation:
    """The expressions of one figure and of its derivatives, each derived once.

    ``figure`` is a functional's name, such as ``"call"``, or a contract's figure. ``given`` has the
    value of each symbol. With ``neutral``, the scale is replaced by the one at which E[P] = E[Y].
    ``order`` is that of a partial moment.
    """

    figure: str
    subject: Any
    given: Mapping[sp.Symbol, Expr]
    neutral: bool
    order: int

    def __post_init__(self) -> None:
        self._risk = risk_of(self.subject)
        self._derived, self._evaluator = cache(self._derive), cache(self._new_evaluator)
        self.expression = cache(self._expression)

    def value(self, by: tuple[sp.Symbol, ...], digits: int) -> MpNumber:
        """The derivative by these symbols, to this many digits."""
        expression, found = self.expression(by), []
        for extra in _EXTRA_DIGITS:
            found.append(self._evaluator(digits + extra)(expression))
            if not isinstance(found[-1], mp.mpf) or not mp.isfinite(found[-1]):
                raise NotConvergedError
            if len(found) > 1 and abs(found[-1] - found[-2]) < abs(found[-1]) / 10**digits:
                return found[-1]
        # Terms that cancel exactly leave nothing, or rounding that shrinks as the precision grows.
        if not found[-2] or abs(found[-1]) < abs(found[-2]) * _SHRINKING:
            return mp.zero
        raise NotConvergedError

    def _expression(self, by: tuple[sp.Symbol, ...]) -> Expr:
        """The derivative by these symbols. Where two cases meet, it is that of the case above."""
        shared = self.given.get(expectation.share, 1) != 1 or expectation.share in by
        expression, tied = self._derived((), shared)
        if tied and by:
            expression, _ = self._derived(tuple(dict.fromkeys(by)), shared)
        for symbol in by:
            expression = expression.diff(symbol)
        return expression

    def _new_evaluator(self, digits: int) -> Evaluator:
        """An evaluator whose integrals are cut where this risk's damage and index have mass."""
        hazard, curve = self._risk._engine.hazard, self._risk.vulnerability
        marks = cast(ContinuousHazard, hazard).index(_MARKED_SCORES)
        power, damages = math.ceil(getattr(curve, "exponent", 3)), curve.curve(marks[::2]).tolist()
        by_damage = partial(over_damage, power, damages)
        by_index = partial(over_index, marks.tolist())
        return Evaluator(self._values, digits, {states.D: by_damage, states.t: by_index})

    @cached_property
    def _values(self) -> dict[sp.Symbol, Expr]:
        """The values, and for a level the engine's estimate of it, as the x to start from."""
        values = dict(self.given)
        law, _, measure = self.figure.partition(".")
        if measure in ("return_level", "tvar"):
            found = attrgetter(law)(self.subject)
            if measure == "tvar":
                level = found.ppf(float(values[figures.p]))
            else:
                level = found.return_level(float(values[figures.years]))
            values[figures.x] = sp.Rational(level)
        return values

    def _derive(self, raised: tuple[sp.Symbol, ...], shared: bool) -> tuple[Expr, bool]:
        """The figure, and whether it lies where two cases meet."""
        risk = self._risk
        law, _, measure = self.figure.partition(".")
        power = 2 if measure == "var" and law not in ("payout", "overpayment") else self.order
        if isinstance(risk.exposure, Pareto) and power >= risk.exposure.shape:
            raise DivergenceError(
                f"formula: {self.figure} rests on the moment of order {power}, which is infinite "
                f"for {risk.exposure}; the shape must be above {power}"
            )
        family = exposures.EXPOSURE_FORMULAS[type(risk.exposure)]()
        if law == "density":
            return family.density(), False
        if law in ("call", "survival", "partial_moment"):  # the survival is the moment of order 0
            own = family.excess(1, True) if law == "call" else family.moment(self.order, True)
            return own(), False
        cases = Cases(self._values, raised)
        model = self._model(family, cases.sign, expectation.share if shared else sp.S.One)
        if measure:
            expression = figures.measure(model, law, measure)
        else:
            expression = (figures.neutral_scale if law == "scale" else figures.covariance)(model)
        if self.neutral and expression.has(q):
            expression = expression.xreplace({q: figures.neutral_scale(model)})
        return expression, cases.tied

    def _model(self, family: SymbolicExposure, sign: states.Sign, share: Expr) -> SymbolicContract:
        """The subject in symbols, with this ``share`` of the layer."""
        subject, curve, terms = self.subject, self._risk.vulnerability, self._risk.terms
        hazard, limited = str(_hazard_name(self._risk)), math.isfinite(terms.limit)
        total_below = getattr(curve, "below_total", "total") == "total"
        parts = states.intervals(hazard, _CURVES[type(curve)], sign, total_below=total_below)
        bands = expectation.bands(share, sign, limited=limited, franchise=terms.franchise)
        payout = SymbolicPayout(subject.design, sign) if isinstance(subject, Contract) else None
        line = states.whole_line(hazard)
        return SymbolicContract(parts, line, family, bands, share, payout, sign)
