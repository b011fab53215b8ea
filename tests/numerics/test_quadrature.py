import math

import numpy as np
import pytest

from natpar_analytic._numerics.quadrature import integrate
from natpar_analytic._numerics.rule import LONG_RULE, SHORT_RULE, SHORTEST_RULE

PROBLEMS = {
    "smooth": (np.exp, math.e - 1),
    "root at an end": (np.sqrt, 2 / 3),
    "ninth root at an end": (lambda x: x ** (1 / 9), 0.9),
    "undeclared kink": (lambda x: np.abs(x - 1 / 3), 5 / 18),
    "undeclared jump": (lambda x: 1.0 * (x > 1 / math.pi), 1 - 1 / math.pi),
    "thin layer at an end": (lambda x: np.exp(-1e7 * x), 1e-7),
    "thin hole at an end": (lambda x: -np.expm1(-1e7 * x), 1 - 1e-7),
    "oscillating": (lambda x: 2 + np.cos(60 * x), 2 + math.sin(60) / 60),
    "tiny": (lambda x: 1e-200 / (1 + x * x), 1e-200 * math.pi / 4),
}


RULES = {21: LONG_RULE, 13: SHORT_RULE, 9: SHORTEST_RULE}


def on_unit_interval(function, rtol, **options):
    one = np.zeros(1, dtype=np.intp)
    bounds = np.array([[0.0], [1.0]])
    return integrate(
        lambda x, panel, pick, cell: (function(x[:, pick]), None),
        bounds,
        one,
        one,
        1,
        rtol=rtol,
        **options,
    ).item()


@pytest.mark.parametrize("rtol", [1e-4, 1e-8, 1e-11])
@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize(("points", "few"), [(21, 0), (21, 25), (13, 0), (9, 25)])
class TestCatalogue:
    def test_converges(self, name, rtol, points, few):
        function, exact = PROBLEMS[name]
        result = on_unit_interval(function, rtol, rule=RULES[points], few=few)
        assert result.error <= 1.1 * rtol * exact

    def test_error_covers_the_true_error(self, name, rtol, points, few):
        function, exact = PROBLEMS[name]
        result = on_unit_interval(function, rtol, rule=RULES[points], few=few)
        assert abs(result.value - exact) <= result.error


@pytest.mark.parametrize(("points", "exact_to"), [(21, 31), (13, 19), (9, 13)])
def test_rule_has_its_degrees(points, exact_to):
    nodes, rules = RULES[points]
    for degree in range(exact_to + 1):
        value, even, odd = rules @ nodes[:, 0] ** degree
        assert value == pytest.approx(1 / (degree + 1), abs=1e-15)
        assert (abs(even) < 1e-15) == (degree <= points - 2)
        assert (abs(odd) < 1e-15) == (degree <= points - 3)


def test_rows_share_panels_and_meet_their_own_tolerances():
    rates = np.array([1.0, 30.0, 300.0])
    row, panel = np.divmod(np.arange(6), 2)
    result = integrate(
        lambda x, _, pick, cell: (np.exp(-rates[row[cell]] * x[:, pick]), None),
        np.array([[1.0, 1.5], [1.5, 2.0]]),
        panel,
        row,
        4,
        rtol=1e-11,
    )
    exact = (np.exp(-rates) - np.exp(-2 * rates)) / rates
    np.testing.assert_allclose(result.value, [*exact, 0], rtol=1e-11)


def test_noise_ends_in_a_reported_error():
    result = on_unit_interval(lambda x: 1 + 1e-3 * np.sin(1e12 * x), 1e-10)
    assert result.misses(1e-10)
    assert abs(result.value - 1) <= result.error
