"""Any SciPy law can be the hazard. A payout with no cap exposes its tail and its moments."""

import math

import numpy as np
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import IDENTITY, close, odd_models

pytestmark = odd_models


def excess(hazard, trigger=0.0, **options):
    risk = npa.Risk(hazard, IDENTITY, npa.Lognormal(1, 1))
    return npa.Contract(risk, npa.Continuous(trigger, 1, on="index", **options))


class OnlyDensity(stats.rv_continuous):
    def _pdf(self, x):
        return x * np.exp(-x)


@pytest.mark.parametrize(
    ("hazard", "mean", "variance"),
    [
        (stats.gamma(0.2, scale=3), 0.6, 1.8),
        (stats.weibull_min(c=0.5), 2, 20),
        (stats.genpareto(0.45), 1 / 0.55, 1 / 0.55**2 / 0.1),
        (stats.beta(0.5, 0.05), 10 / 11, 0.025 / 0.55**2 / 1.55),
        (stats.triang(0.25), 1.25 / 3, 0.8125 / 18),
        (OnlyDensity(a=0, name="mine"), 2, 2),
        (stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3])), 1.5, 13 / 12),
        (stats.poisson(4, loc=0.1), 4.1, 4),
        (stats.poisson(mu=1e4), 1e4, 1e4),
        (stats.poisson_binom([0.5, 0.25]), 0.75, 0.4375),
        (stats.rv_discrete(values=([0.5, 2], [0.5, 0.5])), 1.25, 0.5625),
        (stats.Uniform(a=1, b=3), 2, 1 / 3),
        (stats.Normal(mu=100, sigma=2), 100, 4),
        (stats.exp(stats.Normal()), math.exp(0.5), (math.e - 1) * math.e),
        (stats.Mixture([stats.Normal(mu=50), stats.Normal(mu=56)]), 53, 10),
        (stats.norm(3, 0), 3, 0),
    ],
    ids=lambda value: type(getattr(value, "dist", value)).__name__,
)
def test_moments(hazard, mean, variance):
    payout = excess(hazard).payout
    assert payout.mean() == close(mean)
    assert payout.var() == close(variance)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy 1.16 added discrete laws")
def test_new_style_discrete():
    assert excess(stats.Binomial(n=10, p=0.5)).payout.sf(9) == close(2**-10)


def test_a_tail_that_scipy_takes_as_one_minus_cdf():
    assert excess(OnlyDensity(a=0, name="mine")).payout.sf(50) == close(51 * math.exp(-50))


def test_moments_of_a_heavy_tail_do_not_exist():
    contract = excess(stats.genpareto(0.5))
    assert contract.payout.mean() == close(2)
    assert contract.payout.var() == contract.overpayment.var() == contract.basis.var() == math.inf
    assert math.isfinite(contract.shortfall.var())
    assert contract.hedge_effectiveness() == -math.inf

    contract = excess(stats.cauchy(), below=True)
    assert contract.payout.mean() == contract.payout.tvar(0.9) == math.inf
    assert contract.basis.mean() == -math.inf
    assert math.isnan(contract.covariance())
    assert contract.payout.return_level(1000) == close(math.tan(0.499 * math.pi))


def test_a_discrete_law_too_wide_to_list_is_refused():
    with pytest.raises(npa.InputError, match=r"too wide a range: a probability of 0\.18"):
        npa.Risk(stats.geom(1e-6), npa.PowerDamage(3e6, 1e7, 1), npa.Fixed(100))
    with pytest.raises(npa.InputError, match="too wide a range"):
        excess(stats.geom(1e-6))


def test_a_quantile_trigger_is_the_lower_end_of_a_gap():
    gapped = stats.rv_histogram(([19, 0, 1], [0, 1, 8, 9]), density=False)
    assert excess(gapped, npa.Quantile(0.95)).design.trigger == 1


def test_a_level_beyond_the_range_of_the_hazard_warns():
    with pytest.warns(npa.AccuracyWarning):
        excess(stats.pareto(1.5)).payout.return_level(1e100)


def test_a_quantile_that_rounding_decides_warns():
    apart = stats.Mixture([stats.Normal(mu=20), stats.Normal(mu=60)], weights=[0.75, 0.25])
    with pytest.warns(npa.AccuracyWarning):
        level = npa.Risk(apart, npa.PowerDamage(0, 100, 1), npa.Fixed(100)).loss.ppf(
            0.75, error=True
        )
    assert abs(level.value - 40.027) < level.error


def test_a_discrete_heavy_tail():
    risk = npa.Risk(stats.zipf(2), npa.PowerDamage(1, 2, 1), npa.Fixed(1))
    assert risk.damage.mean() == close(1 - 6 / math.pi**2)
