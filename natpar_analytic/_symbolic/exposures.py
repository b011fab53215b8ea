"""The functionals of an exposure, integrated from its density.

They are the survival function, the partial moments E[Aᵏ; A > a] and the call E[(A − a)⁺], of which
every expectation given the damage is a sum.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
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


class SymbolicExposure(ABC):
    """A family of exposures, given by ``formula``, the density at ``a``."""

    formula: Expr

    def __init__(self) -> None:
        self.moment: Callable[[int, bool], Definition] = cache(self._moment)
        self.excess: Callable[[int, bool], Definition] = cache(self._excess)

    @abstractmethod
    def tail(self, order: int, upper: bool) -> Expr:
        """The integral of Aᵏ times the density, above or below ``a``."""

    @cached_property
    def density(self) -> Definition:
        return Definition("f_A", "f_A", self.formula, (a,), one_sided=True)

    def _moment(self, order: int, upper: bool) -> Definition:
        """E[Aᵏ; A > a] if ``upper``, else E[Aᵏ; A ≤ a]."""
        if order:
            text = latex = f"{'M' if upper else 'N'}_{order}"
        else:
            text, latex = ("S_A", r"\overline{F}_A") if upper else ("F_A", "F_A")
        limits = (A, a, sp.oo) if upper else (A, 0, a)
        definition = sp.Integral(A**order * self.density(A), limits)
        body = self.tail(order, upper)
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


class _Lognormal(SymbolicExposure):
    """A = exp(μ + σz) for a standard normal z."""

    def __init__(self) -> None:
        super().__init__()
        self._mu, self._sigma = mu, sigma = sp.Dummy(real=True), sp.Dummy(positive=True)
        score = (sp.log(a) - mu) / sigma
        logs = [sp.expand_log(sp.log(self._whole(order))) for order in (1, 2)]
        wanted = [sp.log(mean), 2 * sp.log(mean) + sp.log(1 + cv**2)]
        solved = sp.solve([x - w for x, w in zip(logs, wanted, strict=True)], [mu, sigma**2])
        self._names = {
            mu: Definition("mu_A", r"\mu_A", solved[mu])(),
            sigma: Definition("sigma_A", r"\sigma_A", sp.sqrt(solved[sigma**2]))(),
        }
        self._score = score
        self.formula = (normal_density(score) * score.diff(a)).xreplace(self._names)

    def _whole(self, order: int) -> Expr:
        """E[Aᵏ]: Aᵏ times the density of z is this constant times the density of z − kσ."""
        weighted = sp.exp(order * (self._mu + self._sigma * _z)) * normal_density(_z)
        ratio = sp.powsimp(weighted / normal_density(_z - order * self._sigma))
        return sp.exp(sp.expand(ratio.exp)) if order else ratio

    def tail(self, order: int, upper: bool) -> Expr:
        score = self._score - order * self._sigma
        tail = self._whole(order) * normal_tail()(score if upper else -score)
        return tail.xreplace(self._names)


class _Gamma(SymbolicExposure):
    """A = θy, where y has the density y^(κ − 1) e^(−y) / Γ(κ)."""

    def __init__(self) -> None:
        super().__init__()
        self._shape, self._scale = shape, scale = sp.symbols("kappa theta", positive=True)
        self._standard = y ** (shape - 1) * sp.exp(-y) / sp.gamma(shape)
        first, second = (
            sp.gammasimp(sp.integrate((scale * y) ** order * self._standard, (y, 0, sp.oo)))
            for order in (1, 2)
        )
        (solved,) = sp.solve(
            [first - mean, sp.cancel(second / first**2) - 1 - cv**2], [shape, scale], dict=True
        )
        self._names = {s: Definition(s.name, sp.latex(s), solved[s])() for s in (shape, scale)}
        self.formula = (self._standard.subs(y, a / scale) / scale).xreplace(self._names)

    def tail(self, order: int, upper: bool) -> Expr:
        integrand = sp.powsimp(sp.expand_power_base((self._scale * y) ** order) * self._standard)
        factor, rest = integrand.as_independent(y)
        power = (rest * sp.exp(y)).as_base_exp()[1]
        tail = factor * _incomplete_gamma(upper)(power + 1, a / self._scale)
        return tail.xreplace(self._names)


@cache
def _incomplete_gamma(upper: bool) -> Definition:
    """As an integral, since SymPy differentiates its own by the order into a slow G-function."""
    n, v = sp.symbols("n v", positive=True)
    body = sp.Integral(y ** (n - 1) * sp.exp(-y), (y, v, sp.oo) if upper else (y, 0, v))

    def special(order: Any, point: Any) -> Any:
        return mp.gammainc(order, point) if upper else mp.gammainc(order, 0, point)

    text, latex = ("uppergamma", r"\Gamma") if upper else ("lowergamma", r"\gamma")
    return Definition(text, latex, body, (n, v), special=special)


class _Pareto(SymbolicExposure):
    """A = θ(y − 1), where y > 1 has the density α y^(−α − 1)."""

    def __init__(self) -> None:
        super().__init__()
        self._scale = scale = sp.Dummy(positive=True)
        self._standard = alpha * y ** (-alpha - 1)
        (solved,) = sp.solve(self._above(1).subs(y, 1) - mean, scale)
        self._names = {scale: Definition("theta", r"\theta", solved)()}
        self.formula = (self._standard.subs(y, 1 + a / scale) / scale).xreplace(self._names)

    def _above(self, order: int) -> Expr:
        """The integral from y on. Each power's primitive vanishes at infinity, for k < α."""
        terms = sp.Poly((self._scale * (y - 1)) ** order, y).terms()
        return -sum(
            factor * sp.integrate(sp.powsimp(y**power * self._standard), y, conds="none")
            for (power,), factor in terms
        )

    def tail(self, order: int, upper: bool) -> Expr:
        above = self._above(order)
        tail = above.subs(y, 1 + a / self._scale)
        return (tail if upper else above.subs(y, 1) - tail).xreplace(self._names)


# By exact class, since a subclass may have another density.
EXPOSURE_FORMULAS: dict[type, Callable[[], SymbolicExposure]] = {
    Lognormal: cache(_Lognormal),
    Gamma: cache(_Gamma),
    Pareto: cache(_Pareto),
}
