import math

import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import IDENTITY, amounts, close, odd_models, region, total_loss


def distorted(p, shift):
    return stats.norm.cdf(stats.norm.ppf(p) + shift)


@pytest.mark.parametrize("cv", [0.01, 0.6, 3])
def test_wang_moves_a_lognormals_log_mean(cv):
    premium = total_loss(npa.Lognormal(100, cv)).loss.wang_premium(0.5, error=True)
    exact = 100 * math.exp(0.5 * math.sqrt(math.log1p(cv**2)))
    assert abs(premium.value - exact) <= premium.error < 1e-9 * exact


def test_wang_on_point_masses():
    loss = amounts([0, 10, 100], [0.90, 0.08, 0.02]).loss
    assert loss.wang_premium(0.3) == close(10 * distorted(0.1, 0.3) + 90 * distorted(0.02, 0.3))
    binary = npa.calibrate(region(), npa.Binary(npa.Quantile(0.95)))
    assert binary.payout.wang_premium(0.3) == close(binary.design.scale * distorted(0.05, 0.3))


@odd_models
def test_wang_on_a_signed_amount():
    # The basis is 51 less a normal payout with mean 50 and standard deviation 2.
    risk = npa.Risk(stats.norm(500, 2), IDENTITY, npa.Fixed(51))
    basis = npa.Contract(risk, npa.Continuous(450, 1, on="index")).basis
    assert basis.wang_premium(0.25) == close(1 + 0.25 * 2)


def test_cost_of_capital():
    loss = amounts([0, 10, 100], [0.90, 0.08, 0.02]).loss
    assert loss.capital_premium(0.06) == close(2.8 + 0.06 * (100 - 2.8))
    assert loss.capital_premium(0.06, 0.5) == close(2.8)
