from fractions import Fraction

import pytest
import sympy as sp
from mpmath import mp

import natpar_analytic as npa
from natpar_analytic.symbolic import formula
from tests.cases import total_loss

DIGITS = 25


def lognormal(a, cv):
    variance = mp.log(1 + cv**2)
    return mp.npdf(mp.log(a), mp.log(100) - variance / 2, mp.sqrt(variance)) / a


def gamma(a, cv):
    shape, scale = cv**-2, 100 * cv**2
    return a ** (shape - 1) * mp.exp(-a / scale) / (mp.gamma(shape) * scale**shape)


def pareto(a, shape):
    scale = 100 * (shape - 1)
    return shape / scale * (1 + a / scale) ** (-shape - 1)


FAMILIES = [
    (lognormal, "exposure.cv", Fraction(2, 3)),
    (gamma, "exposure.cv", Fraction(2, 3)),
    (pareto, "exposure.shape", Fraction(5)),
]
WEIGHTS = {"survival": lambda a: 1, "call": lambda a: a - 82, "partial_moment": lambda a: a**2}


def above(density, name, spread):
    return mp.quad(lambda a: WEIGHTS[name](a) * density(a, spread), [82, 400, 4000, mp.inf])


@pytest.mark.parametrize(("density", "parameter", "value"), FAMILIES)
@pytest.mark.parametrize("name", WEIGHTS)
def test_a_functional_is_the_integral_that_defines_it(density, parameter, value, name):
    values = {"a": 82, parameter: value} | ({"order": 2} if name == "partial_moment" else {})
    found = formula(f"{density.__name__}.{name}", values=values).evaluate(DIGITS)
    with mp.workdps(DIGITS + 3):
        expected = above(density, name, mp.mpf(value.numerator) / value.denominator)
        assert abs(mp.mpf(found) / expected - 1) < 10 ** (1 - DIGITS)


@pytest.mark.parametrize(("density", "parameter", "value"), FAMILIES)
def test_the_derivatives_of_the_call(density, parameter, value):
    call = formula(f"{density.__name__}.call", values={"a": 82, parameter: value})
    spread, step = mp.mpf(float(value)), 1e-5
    ends = [above(density, "call", spread + side * step) for side in (1, -1)]
    slope = float(ends[0] - ends[1]) / (2 * step)
    assert float(call.diff(parameter).evaluate()) == pytest.approx(slope, rel=1e-8)
    assert float(call.diff("a", "a").evaluate()) == pytest.approx(density(82, spread), rel=1e-13)


def test_a_far_tail_keeps_its_digits():
    # Median 1 and σ = 0.5, ten standard deviations out.
    risk = total_loss(npa.Lognormal(float(mp.exp(0.125)), float(mp.sqrt(mp.expm1(0.25)))))
    values = {"a": float(mp.exp(5))}
    assert str(formula("lognormal.survival", risk, values).evaluate(7)) == "7.619853e-24"
    assert str(formula("lognormal.call", risk, values).evaluate(7)) == "5.829789e-23"


def test_the_expression_is_plain_sympy():
    call = formula("lognormal.call", values={"a": 82})
    given = {"a": 82, "exposure.mean": 100, "exposure.cv": sp.Rational(3, 5)}
    number = call.expression.subs({call.symbols[name]: value for name, value in given.items()})
    assert abs(number.evalf(60) / call.evaluate(60) - 1) < 1e-59


def test_a_moment_that_does_not_exist_is_refused():
    with pytest.raises(npa.DivergenceError, match="order 3"):
        formula("pareto.partial_moment", values={"a": 1, "order": 3}).evaluate()
