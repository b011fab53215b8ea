"""The functionals of an exposure, integrated from its density.

They are the survival function, the partial moments E[Aᵏ; A > a] and the call E[(A − a)⁺], of which
every expectation given the damage is a sum.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy as sp
from mpmath import mp

from natpar_analytic._model.exposure import Gamma, Lognormal, Pareto
from natpar_analytic._symbolic.named import Definition, Expr

a, A, y = sp.symbols("a A y", positive=True)
mean, cv, alpha = sp.symbols("Abar cv alpha", positive=True)
_z = sp.Symbol("z", real=True)


@cache
def normal_tail() -> Definition:
    """The standard normal probability above z."""
    primitive = sp.integrate(normal_density(_z), _z)
    tail = primitive.subs(_z, sp.oo) - primitive
    # As erfc, the tail is not a difference from one.
    return Definition("Q", "Q", sp.expand(tail.rewrite(sp.erfc)), (_z,))


def normal_density(z: Expr) -> Expr:
    return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)


class SymbolicExposure:
    """The functionals of a family of exposures, as definitions in the amount ``a``.

    ``density`` is the density at ``a``, and ``tail(order, upper)`` is the integral of Aᵏ times it,
    above or below ``a``. Both are in the family's natural parameters, which ``names`` defines by
    those that a user gives.
    """

    def __init__(
        self, density: Expr, tail: Callable[[int, bool], Expr], names: dict[Expr, Expr]
    ) -> None:
        self.density = Definition("f_A", "f_A", density.xreplace(names), (a,), one_sided=True)
        self.moment, self.excess = cache(self._moment), cache(self._excess)
        self._tail, self._names = tail, names

    def _moment(self, order: int, upper: bool) -> Definition:
        """E[Aᵏ; A > a] if ``upper``, else E[Aᵏ; A ≤ a]."""
        if order:
            text = latex = f"{'M' if upper else 'N'}_{order}"
        else:
            text, latex = ("S_A", r"\overline{F}_A") if upper else ("F_A", "F_A")
        limits = (A, a, sp.oo) if upper else (A, 0, a)
        definition = sp.Integral(A**order * self.density(A), limits)
        body = self._tail(order, upper).xreplace(self._names)
        return Definition(text, latex, body, (a,), one_sided=True, slope=lambda: definition.diff(a))

    def _excess(self, order: int, upper: bool) -> Definition:
        """E[(A − a)ᵏ; A > a] if ``upper``, else E[(a − A)ᵏ; A ≤ a]: for k = 1, the call and put."""
        if not order:
            return self.moment(0, upper)
        side = 1 if upper else -1
        terms = sp.Poly((side * (A - a)) ** order, A).terms()
        body = sum(factor * self.moment(power, upper)(a) for (power,), factor in terms)
        name = ("C" if upper else "Put") + ("_A" if order == 1 else f"_{order}")

        def slope() -> Expr:
            """Under the integral sign; the integrand is 0 at the limit that moves."""
            return -side * order * self.excess(order - 1, upper)(a)

        latex = name.replace("Put", r"\mathrm{Put}")
        return Definition(name, latex, body, (a,), one_sided=True, slope=slope)


@cache
def _lognormal() -> SymbolicExposure:
    """A = exp(μ + σz) for a standard normal z."""
    mu, sigma = sp.Dummy(real=True), sp.Dummy(positive=True)
    score = (sp.log(a) - mu) / sigma

    def whole(order: int) -> Expr:
        """E[Aᵏ]: Aᵏ times the density of z is this constant times the density of z − kσ."""
        weighted = sp.exp(order * (mu + sigma * _z)) * normal_density(_z)
        ratio = sp.powsimp(weighted / normal_density(_z - order * sigma))
        return sp.exp(sp.expand(ratio.exp)) if order else ratio

    def tail(order: int, upper: bool) -> Expr:
        shifted = score - order * sigma
        return whole(order) * normal_tail()(shifted if upper else -shifted)

    logs = [sp.expand_log(sp.log(whole(order))) for order in (1, 2)]
    wanted = [sp.log(mean), 2 * sp.log(mean) + sp.log(1 + cv**2)]
    solved = sp.solve([x - w for x, w in zip(logs, wanted, strict=True)], [mu, sigma**2])
    names = {
        mu: Definition("mu_A", r"\mu_A", solved[mu])(),
        sigma: Definition("sigma_A", r"\sigma_A", sp.sqrt(solved[sigma**2]))(),
    }
    return SymbolicExposure(normal_density(score) * score.diff(a), tail, names)


@cache
def _gamma() -> SymbolicExposure:
    """A = θy, where y has the density y^(κ − 1) e^(−y) / Γ(κ)."""
    shape, scale = sp.symbols("kappa theta", positive=True)
    standard = y ** (shape - 1) * sp.exp(-y) / sp.gamma(shape)

    def whole(order: int) -> Expr:
        return sp.gammasimp(sp.integrate((scale * y) ** order * standard, (y, 0, sp.oo)))

    def tail(order: int, upper: bool) -> Expr:
        integrand = sp.powsimp(sp.expand_power_base((scale * y) ** order) * standard)
        factor, rest = integrand.as_independent(y)
        power = (rest * sp.exp(y)).as_base_exp()[1]
        return factor * _incomplete_gamma(upper)(power + 1, a / scale)

    first = whole(1)
    equations = [first - mean, sp.cancel(whole(2) / first**2) - 1 - cv**2]
    (solved,) = sp.solve(equations, [shape, scale], dict=True)
    names = {s: Definition(s.name, sp.latex(s), solved[s])() for s in (shape, scale)}
    return SymbolicExposure(standard.subs(y, a / scale) / scale, tail, names)


@cache
def _incomplete_gamma(upper: bool) -> Definition:
    """As an integral, since SymPy differentiates its own by the order into a slow G-function."""
    n, v = sp.symbols("n v", positive=True)
    body = sp.Integral(y ** (n - 1) * sp.exp(-y), (y, v, sp.oo) if upper else (y, 0, v))

    def special(order: Any, point: Any) -> Any:
        return mp.gammainc(order, point) if upper else mp.gammainc(order, 0, point)

    text, latex = ("uppergamma", r"\Gamma") if upper else ("lowergamma", r"\gamma")
    return Definition(text, latex, body, (n, v), special=special)


@cache
def _pareto() -> SymbolicExposure:
    """A = θ(y − 1), where y > 1 has the density α y^(−α − 1)."""
    scale, standard = sp.Dummy(positive=True), alpha * y ** (-alpha - 1)

    def above(order: int) -> Expr:
        """The integral from y on. Each power's primitive vanishes at infinity, for k < α."""
        return -sum(
            factor * sp.integrate(sp.powsimp(y**power * standard), y, conds="none")
            for (power,), factor in sp.Poly((scale * (y - 1)) ** order, y).terms()
        )

    def tail(order: int, upper: bool) -> Expr:
        integral = above(order)
        rest = integral.subs(y, 1 + a / scale)
        return rest if upper else integral.subs(y, 1) - rest

    (solved,) = sp.solve(above(1).subs(y, 1) - mean, scale)
    names = {scale: Definition("theta", r"\theta", solved)()}
    return SymbolicExposure(standard.subs(y, 1 + a / scale) / scale, tail, names)


# By exact class, since a subclass may have another density.
EXPOSURE_FORMULAS: dict[type, Any] = {Lognormal: _lognormal, Gamma: _gamma, Pareto: _pareto}
