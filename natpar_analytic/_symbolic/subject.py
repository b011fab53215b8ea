"""A risk or contract in symbols, and the refusal of any block that has no formulas.

A formula has cases, such as whether the trigger lies below the attachment. Only the one that holds
at the subject's values is derived, and `Cases` says which that is.
"""

import math
from collections.abc import Mapping
from dataclasses import fields
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp
from scipy import stats

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import InputError
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.hazard import ContinuousHazard
from natpar_analytic._model.scipy_adapter import as_frozen
from natpar_analytic._model.vulnerability import FrostDamage, PowerDamage, WindDamage
from natpar_analytic._symbolic import expectation, exposures, figures, states
from natpar_analytic._symbolic.evaluation import (
    Evaluator,
    IntegrationRules,
    over_damage,
    over_index,
)
from natpar_analytic._symbolic.named import Expr
from natpar_analytic._symbolic.payouts import SymbolicPayout, design_symbols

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
        raise InputError(f"formula: there are no formulas for an {type(risk).__name__}")
    curve, exposure = risk.vulnerability, risk.exposure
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


def family_of(risk: Risk) -> exposures.SymbolicExposure:
    """The formulas of the risk's exposure."""
    return exposures.EXPOSURE_FORMULAS[type(risk.exposure)]()


def rules_of(risk: Risk) -> IntegrationRules:
    """How to integrate over this risk's damage and index."""
    assert isinstance(risk._engine.hazard, ContinuousHazard)
    marks = risk._engine.hazard.index(_MARKED_SCORES).tolist()
    power = math.ceil(getattr(risk.vulnerability, "exponent", 3))
    damages = risk.vulnerability.curve(np.array(marks[::2])).tolist()
    return {states.D: partial(over_damage, power, damages), states.t: partial(over_index, marks)}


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


def model_of(subject: Any, sign: states.Sign, *, shared: bool) -> expectation.SymbolicContract:
    """The subject in symbols. Unless ``shared``, the layer's share is 1 and has no symbol."""
    risk = risk_of(subject)
    hazard, curve, terms = str(_hazard_name(risk)), risk.vulnerability, risk.terms
    total_below = getattr(curve, "below_total", "total") == "total"
    share = expectation.share if shared else sp.S.One
    limited = math.isfinite(terms.limit)
    return expectation.SymbolicContract(
        states.intervals(hazard, _CURVES[type(curve)], sign, total_below=total_below),
        states.whole_line(hazard),
        family_of(risk),
        expectation.bands(share, sign, limited=limited, franchise=terms.franchise),
        share,
        SymbolicPayout(subject.design, sign) if isinstance(subject, Contract) else None,
        sign,
    )
