"""The trapezoidal rule over a beta damage ratio, against closed forms."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import natpar_analytic as npa
from natpar_analytic._engine.conditional.beta import Beta
from natpar_analytic._engine.conditional.beta_average import beta_average

SHAPES = [0.02, 0.4, 1, 7, 300]
ALPHA, BETA = (grid.ravel() for grid in np.meshgrid(SHAPES, SHAPES))


def average(function, rtol):
    with np.errstate(all="ignore"):
        return beta_average(
            Beta(ALPHA, BETA), lambda x, which: (function(x), None), [], lambda size: rtol * size
        )


@pytest.mark.parametrize("rtol", [1e-4, 1e-11])
@pytest.mark.parametrize("power", [0, 1, 2])
def test_a_moment_is_within_its_error(power, rtol):
    exact = special.poch(ALPHA, power) / special.poch(ALPHA + BETA, power)
    value, error, _ = average(lambda x: x**power, rtol)
    assert np.all(np.abs(value - exact) <= error)
    assert np.all((error <= rtol * exact)[np.minimum(ALPHA, BETA) > 0.1])


def test_like_distributions_share_values_only_of_the_same_function():
    alpha, power, asked = np.array([3, 3.01, 3, 3.01]), np.array([1.0, 1, 2, 2]), []

    def function(x, which):
        asked.append(len(which))
        return x ** power[which], None

    with np.errstate(all="ignore"):
        found = beta_average(Beta(alpha, 0 * alpha + 5), function, [power], lambda s: 1e-11 * s)
    exact = special.poch(alpha, power) / special.poch(alpha + 5, power)
    assert found.value == pytest.approx(exact, rel=1e-11)
    assert max(asked) == 2


@pytest.mark.parametrize("step", [0.013, 0.5, 0.9])
def test_a_step_shows_in_the_error(step):
    value, error, _ = average(lambda x: 1.0 * (x > step), 1e-11)
    assert np.all(np.abs(value - stats.beta.sf(step, ALPHA, BETA)) <= error + 1e-299)  # underflow


@pytest.mark.parametrize("level", [20, 60, 120])
def test_a_loss_keeps_its_digits_beyond_the_reach_of_the_nodes(level):
    """With α = 4.9 and β = 93.1, a loss of 120 needs a damage ratio that is rarer than 1e-30."""
    mean, total, sigma = 0.05, 98, np.sqrt(np.log1p(0.1**2))
    curve = npa.TabulatedDamage([0, 1], [mean, mean], np.sqrt(mean * (1 - mean) / (total + 1)))
    risk = npa.Risk(stats.uniform(), curve, npa.Lognormal(100, 0.1))

    def integrand(d):
        density = stats.beta.pdf(d, mean * total, (1 - mean) * total)
        return density * special.ndtr(np.log(100 * d / level) / sigma - sigma / 2)

    cuts = np.linspace(0.1, 0.9, 9)
    exact, _ = integrate.quad(integrand, 0, 1, points=cuts, epsabs=0, epsrel=1e-12)
    assert risk.loss.sf(level) == pytest.approx(exact, rel=1e-9, abs=0)
