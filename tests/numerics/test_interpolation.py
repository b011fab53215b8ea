import numpy as np
import pytest

from natpar_analytic._numerics.interpolation import chebyshev_rule, interpolate, tabulate
from natpar_analytic._numerics.roots import roots_between

FLAWS = {
    "jump": lambda x: 1.0 * (x > 0),
    "kink": lambda x: np.maximum(x, 0),
    "root": lambda x: np.sqrt(np.maximum(x, 0)),
    "bend": lambda x: np.maximum(x, 0) ** 2,
}


@pytest.mark.parametrize("name", FLAWS)
def test_the_error_covers_a_small_flaw_wherever_it_lies(name):
    places, x = np.linspace(1e-6, 1 - 1e-6, 997)[:, None], np.linspace(0, 1, 501)

    def flawed(x):
        return np.exp(-3 * x) + 1e-7 * FLAWS[name](x - places)

    values = flawed(chebyshev_rule(45)[0].T)
    found, error = interpolate(values, np.full(values.shape, 1e-15), x)
    assert (np.abs(found - flawed(x)) <= error).all()


def test_a_table_is_exact_or_says_nothing():
    def function(x):
        return np.sin(5 * x) + 1e-6 * np.abs(x - 0.3)

    x = np.append(np.linspace(-2, 2, 4001), 0.3)
    found = tabulate(function, np.array([-2.0, 0, 2]), lambda x, y: np.array(1e-14))(x)
    known = ~np.isnan(found)
    assert known[np.abs(x - 0.3) > 0.05].all()
    assert not known[-1]
    np.testing.assert_allclose(found[known], function(x[known]), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "function",
    [np.expm1, np.cbrt, np.sign, lambda x: x**9, lambda x: np.where(x > 1, np.inf, x)],
)
def test_roots_of_awkward_functions(function):
    roots = np.random.default_rng(0).uniform(0.1, 90, 50)
    found = roots_between(lambda x, i: function(x - roots[i]), np.zeros(50), np.full(50, 100.0))
    np.testing.assert_allclose(found, roots, rtol=1e-15)


def test_without_a_root_the_better_end_is_the_answer():
    found = roots_between(lambda x, i: x * x + 1, np.array([-3.0, -1]), np.array([2.0, 5]))
    assert found.tolist() == [2, -1]
