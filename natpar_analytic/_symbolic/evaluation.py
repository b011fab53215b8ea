"""Expressions as mpmath numbers.

`sympy.lambdify` would compute each named part again for each derivative. Here the parts are
cached, which makes a whole gradient little dearer than its figure.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache, partial
from typing import Any

import sympy as sp
from mpmath import mp

from natpar_analytic._symbolic.named import Definition, Expr, Named
from natpar_analytic._symbolic.quadrature import MpFunction, MpNumber, NotConvergedError, integrate

SymbolValues = Mapping[sp.Symbol, MpNumber]
Compiled = Callable[[SymbolValues], MpNumber]

# How to integrate over each variable, given the integrand and the limits.
IntegrationRules = Mapping[sp.Symbol, Callable[[MpFunction, MpNumber, MpNumber], MpNumber]]

# A limit at 0 is taken at the working precision to this power.
_VANISHING = 100

# Far tails ask for exp(-exp(1e20)), whose exponent would not fit in memory.
_UNDERFLOW = -1e15

# Newton's method doubles the digits of a double-precision start at each step.
_NEWTON_STEPS = 16

# Limits that are within this many roundings of each other coincide.
_ROUNDINGS = 64

# Values kept for each definition: enough for all the nodes of an integral.
_CACHE_SIZE = 20_000

_FUNCTIONS: dict[Any, MpFunction] = {
    sp.Add: lambda *terms: mp.fsum(terms),
    sp.Mul: lambda *factors: mp.fprod(factors),
    sp.Pow: lambda base, exponent: base**exponent,
    sp.exp: lambda x: mp.exp(x) if x > _UNDERFLOW else mp.zero,
    sp.log: mp.log,
    sp.erfc: mp.erfc,
    sp.gamma: mp.gamma,
    sp.polygamma: lambda order, x: mp.psi(int(order), x),
}


class Evaluator:
    """Gives the value of expressions at these values of their symbols, to ``digits`` digits.

    The value of a root's symbol is where the search for it starts.
    """

    def __init__(
        self, values: Mapping[sp.Symbol, Expr], digits: int, rules: IntegrationRules
    ) -> None:
        self._values, self._digits, self._rules = values, digits, rules
        self._constant, self._named = cache(self._new_constant), cache(self._new_function)

    def __call__(self, expression: Expr) -> MpNumber:
        with mp.workdps(self._digits):
            return self._constant(expression)

    def _new_constant(self, expression: Expr) -> MpNumber:
        """The value of an expression in which no variable of an integral or a function is left."""
        if not expression.is_Atom:
            return self._operation(expression, frozenset())({})
        number = sp.N(self._values.get(expression, expression), 2 * mp.dps)
        return mp.mpf(number if number.is_Float else float(number))  # 0 or infinite

    def _compile(self, expression: Expr, live: frozenset[sp.Symbol]) -> Compiled:
        """The expression as a function of the ``live`` symbols."""
        if expression in live:
            return lambda scope: scope[expression]
        if live and expression.has(*live):
            return self._operation(expression, live)
        value = self._constant(expression)
        return lambda scope: value

    def _operation(self, expression: Expr, live: frozenset[sp.Symbol]) -> Compiled:
        if isinstance(expression, sp.Integral):
            return self._integral(expression, live)
        arguments = expression.args
        if isinstance(expression, Named):
            own = expression.definition
            given = {
                symbol: value
                for symbol, value in zip(own.symbols, arguments, strict=True)
                if symbol != value or symbol in live or symbol in own.variables
            }
            function, arguments = self._named(own, tuple(given)), tuple(given.values())
        else:
            function = _FUNCTIONS[expression.func]
        parts = [self._compile(argument, live) for argument in arguments]
        return lambda scope: function(*[part(scope) for part in parts])

    def _integral(self, integral: Expr, live: frozenset[sp.Symbol]) -> Compiled:
        ((variable, *limits),) = integral.limits
        integrand = self._compile(integral.function, live | {variable})
        low, high = (self._compile(limit, live) for limit in limits)

        def value(scope: SymbolValues) -> MpNumber:
            start, end = low(scope), high(scope)
            # Limits that coincide are kept for their boundary terms, and may differ by rounding.
            if mp.isfinite(end - start) and mp.almosteq(start, end, _ROUNDINGS * mp.eps, abs_eps=0):
                return mp.zero
            return self._rules[variable](lambda x: integrand({**scope, variable: x}), start, end)

        return value

    def _new_function(self, own: Definition, given: tuple[sp.Symbol, ...]) -> MpFunction:
        """A definition as a cached function of its ``given`` symbols."""
        cached = lru_cache(_CACHE_SIZE)
        if own.special:
            return cached(partial(_special, own))
        if own.root is not None:
            return cached(partial(self._root, own, given))
        body = self._compile(own.body, frozenset(given))

        def function(*values: MpNumber) -> MpNumber:
            if own.one_sided and values[0] <= 0:
                values = (mp.eps**_VANISHING, *values[1:])
            return body(dict(zip(given, values, strict=True)))

        return cached(function)

    def _root(self, own: Definition, given: Sequence[sp.Symbol], *values: MpNumber) -> MpNumber:
        """The root that a definition stands for, by Newton's steps on its exact derivative."""
        live = frozenset([*given, own.root])
        step = self._compile(own.body / own.body.diff(own.root), live)
        scope = {**dict(zip(given, values, strict=True)), own.root: self._constant(own.root)}
        for _ in range(_NEWTON_STEPS):
            change = step(scope)
            scope[own.root] -= change
            # What is left after a step is of the order of its square.
            if change**2 <= mp.eps * scope[own.root] ** 2:
                return scope[own.root]
        raise NotConvergedError


def _special(own: Definition, *values: MpNumber) -> MpNumber:
    """A function that mpmath knows, or the derivative of it that the definition stands for."""
    orders = [own.by.count(variable) for variable in own.variables]
    return mp.diff(own.special, values, orders) if own.by else own.special(*values)  # type: ignore[misc]


def over_damage(
    power: int, marks: Sequence[float], f: MpFunction, low: MpNumber, high: MpNumber
) -> MpNumber:
    """Integrate over a root of the damage, which takes the pole out of its density at 0.

    Most of the mass lies between the ``marks``.
    """
    inner = [mp.root(mark, power) for mark in sorted(marks) if low < mark < high]
    cuts = [mp.root(low, power), *inner, mp.root(high, power)]
    return power * integrate(lambda w: f(w**power) * w ** (power - 1), cuts, rough=[0, *inner])


def over_index(marks: Sequence[float], f: MpFunction, low: MpNumber, high: MpNumber) -> MpNumber:
    """Integrate over the index, cut at the ``marks`` that say where its mass lies."""
    cuts = [low, *(mp.mpf(mark) for mark in marks if low < mark < high), high]
    return integrate(f, cuts, rough=[low, high])
