"""One named figure of one subject at given values: its expressions, and their values."""

from collections.abc import Mapping
from functools import cache, cached_property
from operator import attrgetter
from typing import Any

import sympy as sp
from mpmath import mp

from natpar_analytic._errors import DivergenceError
from natpar_analytic._model.exposure import Pareto
from natpar_analytic._symbolic import exposures, figures
from natpar_analytic._symbolic.evaluation import Evaluator
from natpar_analytic._symbolic.expectation import share
from natpar_analytic._symbolic.named import Expr
from natpar_analytic._symbolic.payouts import q
from natpar_analytic._symbolic.quadrature import MpNumber, NotConvergedError
from natpar_analytic._symbolic.subject import Cases, family_of, model_of, risk_of, rules_of

# A value counts once two precisions agree on it. These are the digits added to those asked for.
_EXTRA_DIGITS = (4, 7, 20, 40)

# The last of those steps shrinks rounding by far more than this.
_SHRINKING = 1e-12


class Derivation:
    """The expressions of one figure and of its derivatives, each derived once.

    ``figure`` is a functional's name, such as ``"call"``, or a contract's figure. ``order`` is that
    of a partial moment. With ``neutral``, the scale is replaced by the one at which E[P] = E[Y].
    """

    def __init__(
        self,
        figure: str,
        subject: Any,
        values: Mapping[sp.Symbol, Expr],
        *,
        neutral: bool,
        order: int,
    ) -> None:
        self._figure, self._subject, self._given = figure, subject, values
        self._neutral, self._order = neutral, order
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
        shared = self._given.get(share, 1) != 1 or share in by
        expression, tied = self._derived((), shared)
        if tied and by:
            expression, _ = self._derived(tuple(dict.fromkeys(by)), shared)
        for symbol in by:
            expression = expression.diff(symbol)
        return expression

    def _new_evaluator(self, digits: int) -> Evaluator:
        return Evaluator(self._values, digits, rules_of(risk_of(self._subject)))

    @cached_property
    def _values(self) -> dict[sp.Symbol, Expr]:
        """The values, and for a level the engine's estimate of it, as the x to start from."""
        values = dict(self._given)
        law, _, measure = self._figure.partition(".")
        if measure in ("return_level", "tvar"):
            found = attrgetter(law)(self._subject)
            if measure == "tvar":
                level = found.ppf(float(values[figures.p]))
            else:
                level = found.return_level(float(values[figures.years]))
            values[figures.x] = sp.Rational(level)
        return values

    def _derive(self, raised: tuple[sp.Symbol, ...], shared: bool) -> tuple[Expr, bool]:
        """The figure, and whether it lies where two cases meet."""
        risk = risk_of(self._subject)
        law, _, measure = self._figure.partition(".")
        power = 2 if measure == "var" and law not in ("payout", "overpayment") else self._order
        if isinstance(risk.exposure, Pareto) and power >= risk.exposure.shape:
            raise DivergenceError(
                f"formula: {self._figure} rests on the moment of order {power}, which is infinite "
                f"for {risk.exposure}; the shape must be above {power}"
            )
        if not measure and law not in ("covariance", "scale"):
            return _functional(family_of(risk), law, self._order), False
        cases = Cases(self._values, raised)
        model = model_of(self._subject, cases.sign, shared=shared)
        if measure:
            expression = figures.measure(model, law, measure)
        else:
            expression = (figures.neutral_scale if law == "scale" else figures.covariance)(model)
        if self._neutral and expression.has(q):
            expression = expression.xreplace({q: figures.neutral_scale(model)})
        return expression, cases.tied


def _functional(family: exposures.SymbolicExposure, name: str, order: int) -> Expr:
    """The exposure's density, its call, or its partial moment, which at order 0 is its survival."""
    if name == "density":
        return family.density()
    if name == "call":
        return family.excess(1, True)()
    return family.moment(order, True)()
