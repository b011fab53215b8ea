"""Each figure of a contract, from its definition as expectations."""

from collections.abc import Callable
from functools import cache

import sympy as sp

from natpar_analytic._symbolic.expectation import P, PartialMoment, SymbolicContract, Y
from natpar_analytic._symbolic.listing import LETTERS
from natpar_analytic._symbolic.named import Definition, Expr
from natpar_analytic._symbolic.payouts import q

x = sp.Symbol("x", real=True)
years, p = sp.symbols("T p", positive=True)

# Each amount in terms of Y and P. Shortfall and overpayment are only its positive part.
_AMOUNTS = {"indemnity": Y, "payout": P, "basis": Y - P, "shortfall": Y - P, "overpayment": P - Y}
_POSITIVE = ("shortfall", "overpayment")

# The engine's level lies on a point mass if it is this close, relatively.
_ON_MASS = sp.Rational(1, 10**12)


@cache
def _named(text: str, body: Expr, *variables: sp.Symbol) -> Callable[..., Expr]:
    """An abbreviation for an expression, unless that is a plain number."""
    if body.is_number:
        return lambda *_: body
    latex = text.replace("E[", r"\mathbb{E}[").replace("B+", "B^+").replace("B-", "B^-")
    return Definition(text, latex.replace("stop_loss", r"\mathrm{SL}"), body, variables)


def _moment(model: SymbolicContract, law: str, order: int) -> Expr:
    amount, letter, positive = _AMOUNTS[law], LETTERS[law], law in _POSITIVE
    body = model.expect(PartialMoment(amount, order, sp.S.Zero if positive else None))
    power = letter if order == 1 else f"({letter})^2" if positive else f"{letter}^2"
    return _named(f"E[{power}]", body)()


def covariance(model: SymbolicContract) -> Expr:
    """Cov(Y, P) = E[YP] − E[Y] E[P]."""
    product = _named("E[YP]", model.expect(PartialMoment(Y * P, 1)))()
    return product - _moment(model, "indemnity", 1) * _moment(model, "payout", 1)


def neutral_scale(model: SymbolicContract) -> Expr:
    """The q at which E[P] = E[Y]. The payout is proportional to it."""
    unit = _named("E[P/q]", model.expect(PartialMoment(P, 1)).xreplace({q: sp.S.One}))()
    return _named("q", _moment(model, "indemnity", 1) / unit)()


def measure(model: SymbolicContract, law: str, name: str) -> Expr:
    """One of the `listing.MEASURES` of an amount X.

    A return level or a VaR v is the root of P(X > v) = chance, or a point mass; the model's value
    of x must be close to it. The TVaR is v + E[(X − v)⁺]/chance.
    """
    amount, positive = _AMOUNTS[law], law in _POSITIVE

    def beyond(order: int, at: Expr = x) -> Expr:
        if positive and model.sign(at) < 0:
            return _moment(model, law, 1) - at if order else sp.S.One
        body = model.expect(PartialMoment(amount, order, at))
        return _named("stop_loss" * order or "EP", body, *[x] * (at == x))()

    if name == "mean":
        return _moment(model, law, 1)
    if name == "var":
        return _moment(model, law, 2) - _moment(model, law, 1) ** 2
    if name in ("sf", "stop_loss"):
        return beyond(int(name == "stop_loss"))
    chance = 1 / years if name == "return_level" else 1 - p
    for mass in model.breakpoints(amount):
        if model.sign((x - mass) ** 2 - (_ON_MASS * mass) ** 2) <= 0:
            return mass if name == "return_level" else mass + beyond(1, mass) / chance
    level = _level(beyond(0) - chance)
    return level if name == "return_level" else level + beyond(1).xreplace({x: level}) / chance


@cache
def _level(equation: Expr) -> Expr:
    return Definition("level", r"x^{\ast}", equation, root=x)()
