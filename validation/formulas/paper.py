"""The paper's formulas, each evaluated as it is written there, for region R1.

The names are the paper's: damage D, attachment l, trigger d, scale q, the exposure's distribution
function F and call C. The quadrature is SciPy's, so these rows test the paper and not the package.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from scipy import integrate

from natpar_analytic import Estimate
from validation import simulator
from validation.formulas import samples
from validation.formulas.rows import Case, Row, estimate, exceeds

ATTACHMENT = 82.0
X = 10.0  # the amount at which each curve is read

_VARIANCE = math.log(1 + 0.6**2)
_MU, _SIGMA = math.log(100) - _VARIANCE / 2, math.sqrt(_VARIANCE)
_RTOL = 1e-9


def _phi(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def cdf(a: float) -> float:
    return _phi((math.log(a) - _MU) / _SIGMA) if a > 0 else 0.0


def sf(a: float) -> float:
    return 1 - cdf(a)


def call(a: float) -> float:
    z = (_MU - math.log(a)) / _SIGMA
    return 100 * _phi(z + _SIGMA) - a * _phi(z)


def expect(given: Callable[[float], float], *breaks: float) -> float:
    """E[given(D); D > 0], cut at these damages. Every formula's term is zero where D is."""

    def integrand(t: float) -> float:
        gate = _phi(((28 - t) / (1 - math.sqrt(10 / 14)) - 9.41) / 1.41)
        density = math.exp(-(((t - 25.5) / 2.6) ** 2) / 2) / (2.6 * math.sqrt(2 * math.pi))
        return given(((28 - t) / 8) ** 1.5) * gate * density

    cuts = sorted(28 - 8 * damage ** (2 / 3) for damage in (0, *breaks, 1))
    return sum(integrate.quad(integrand, *piece, epsrel=_RTOL)[0] for piece in pairwise(cuts))


def damage_sf(d: float) -> float:
    return expect(lambda D: d < D, d)


def owed(D: float) -> float:
    """E[Y | D] = D · C(l/D)."""
    return D * call(ATTACHMENT / D)


def _row(name: str, value: float, measure: Any, *, misprint: bool = False) -> Row:
    place = name.partition(":")[0]
    return Row(name, place, Estimate(value, _RTOL * abs(value)), measure, misprint)


def _mean(amount: Any) -> Any:
    return estimate(samples.mean, amount)


_COVARIANCE = estimate(samples.covariance, "indemnity", "payout")


def _indemnity() -> Iterator[Row]:
    ep = expect(lambda D: sf((ATTACHMENT + X) / D))
    yield _row("equation 3: EP(x)", ep, exceeds("indemnity", X))
    yield _row("equation 4: AAL", expect(owed), _mean("indemnity"))
    yield _row("section 7.1: P(D > 0), by the gate", damage_sf(0), exceeds("damage", 0))
    yield _row("section 7.1: E[L], by μ", 100 * expect(lambda D: D), _mean("loss"))
    square = 100**2 * (1 + 0.6**2) * expect(lambda D: D**2)
    yield _row("section 7.1: E[L²], by σ", square, _mean(lambda seasons: seasons.loss**2))


def _any_design(pay: Callable[[float], float], *breaks: float) -> Iterator[Row]:
    """The formulas that the paper states for both designs."""
    aal, at = expect(owed), ATTACHMENT
    short = expect(lambda D: D * call((at + pay(D)) / D), *breaks)
    cov = expect(lambda D: pay(D) * owed(D), *breaks) - aal**2
    above = expect(lambda D: sf((at + X + pay(D)) / D), *breaks)
    below = expect(lambda D: cdf((at - X + pay(D)) / D) * (pay(D) > X), *breaks)
    yield _row("equation 6: E[P] = AAL", aal, _mean("payout"))
    yield _row("remark 2: E[B⁺] − E[B⁻] = 0", 0, _mean(lambda s: s.shortfall - s.overpayment))
    yield _row("section 6.4.1: E[B⁺], in general", short, _mean("shortfall"))
    yield _row("section 6.4.1: E[B⁻] = E[B⁺]", short, _mean("overpayment"))
    yield _row("section 6.4.1: Cov(Y, P), in general", cov, _COVARIANCE)
    yield _row("equation 11: BEP⁺(x)", above, exceeds("shortfall", X))
    yield _row("equation 12: BEP⁻(x)", below, exceeds("overpayment", X))


def _scale(q: float) -> Any:
    return estimate(samples.ratio, "indemnity", lambda seasons: seasons.payout / q)


def _continuous(d: float) -> Case:
    aal, at = expect(owed), ATTACHMENT
    q = aal / expect(lambda D: max(D - d, 0), d)
    paying = d + X / q

    def part(D: float) -> float:
        return max(1 - d / D, 0)

    def cov(power: int) -> float:
        return q * expect(lambda D: D**2 * part(D) ** power * call(at / D), d) - aal**2

    short = expect(lambda D: owed(D) if d >= D else D * call(at / D + q * (1 - d / D)), d)
    var = q**2 * (expect(lambda D: (D * part(D)) ** 2, d) - expect(lambda D: D * part(D), d) ** 2)
    above = expect(lambda D: sf((at + X) / D + (q * (1 - d / D) if d < D else 0)), d)
    below = expect(
        lambda D: cdf((at - X) / D + q * (1 - d / D)) * (D * q * (1 - d / D) > X), paying
    )
    proved = expect(lambda D: cdf((at - q * d - X) / D + q) * (paying < D), paying)
    rows = [
        *_indemnity(),
        _row("equation 5: E[P]", expect(lambda D: q * max(D - d, 0), d), _mean("payout")),
        _row("equation 7: qᶜ", q, _scale(q)),
        _row("equation 8: EPᶜ(x)", damage_sf(X / q + d), exceeds("payout", X)),
        *_any_design(lambda D: q * max(D - d, 0), d, paying),
        _row("section 6.4.1: E[Bᶜ⁺]", short, _mean("shortfall")),
        _row("section 6.4.1: Var(Pᶜ)", var, estimate(samples.var, "payout")),
        _row("section 6.4.1: Cov(Y, Pᶜ), corrected", cov(1), _COVARIANCE),
        _row("section 6.4.1: Cov(Y, Pᶜ), as printed", cov(2), _COVARIANCE, misprint=True),
        _row("equation 13: BEPᶜ⁺(x)", above, exceeds("shortfall", X)),
        _row("equation 14: BEPᶜ⁻(x)", below, exceeds("overpayment", X)),
        _row("appendix A: BEPᶜ⁻(x)", proved, exceeds("overpayment", X)),
    ]
    twin = simulator.Contract(simulator.REGIONS["R1"], simulator.Continuous(d, q))
    return Case("paper, continuous", twin, rows)


def _binary(d: float) -> Case:
    aal, at, p = expect(owed), ATTACHMENT, damage_sf(d)
    q = aal / p
    short = expect(lambda D: owed(D) if d >= D else D * call((at + q) / D), d)
    cov = q * (expect(lambda D: owed(D) * (d < D), d) - aal * p)
    above = expect(lambda D: sf((at + X + q) / D) if d < D else sf((at + X) / D), d)
    below = expect(lambda D: cdf((at - X + q) / D) * (d < D), d)
    at_scale = _row("section 6.3.2: EPᵇ(q), corrected", 0, exceeds("payout", q))
    printed = _row("section 6.3.2: EPᵇ(q), as printed", p, at_scale.measure)
    rows = [
        _row("equation 9: E[P]", q * p, _mean("payout")),
        _row("equation 10: qᵇ", q, _scale(q)),
        _row("section 6.3.2: EPᵇ(x), x < q", p, exceeds("payout", X)),
        at_scale,
        replace(printed, misprint=True),
        *_any_design(lambda D: q * (d < D), d),
        _row("section 6.4.1: E[Bᵇ⁺]", short, _mean("shortfall")),
        _row("section 6.4.1: Var(Pᵇ)", q**2 * p * (1 - p), estimate(samples.var, "payout")),
        _row("section 6.4.1: Cov(Y, Pᵇ), corrected", cov, _COVARIANCE),
        _row(
            "section 6.4.1: Cov(Y, Pᵇ), as printed", q * (aal - aal * p), _COVARIANCE, misprint=True
        ),
        _row("equation 15: BEPᵇ⁺(x)", above, exceeds("shortfall", X)),
        _row("equation 16: BEPᵇ⁻(x), x < q", below, exceeds("overpayment", X)),
        _row("equation 16: BEPᵇ⁻(q)", 0, exceeds("overpayment", q)),
    ]
    twin = simulator.Contract(simulator.REGIONS["R1"], simulator.Binary(d, q))
    return Case("paper, binary", twin, rows)


def cases() -> list[Case]:
    return [_continuous(0.6), _binary(0.7)]
