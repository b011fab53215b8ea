import numpy as np
import pytest
from scipy import stats

from natpar_analytic._numerics.sample_mean import SampleMean


@pytest.mark.parametrize(("count", "chance"), [(1, 0.3), (50, 0.01), (2000, 0.05), (10**7, 0.5)])
def test_two_values_give_the_binomial_law(count, chance):
    law = SampleMean(np.array([0.0, 7.0]), np.array([1 - chance, chance]), count)
    exact = stats.binom(count, chance)
    for hits in exact.ppf([1e-5, 0.3, 1 - 1e-5]):
        assert law.at_most(7 * (hits + 0.5) / count) == pytest.approx(exact.cdf(hits), rel=1e-3)
        assert law.at_least(7 * (hits - 0.5) / count) == pytest.approx(exact.sf(hits - 1), rel=1e-3)
    limits = np.array(law.interval(1e-4)) * count / 7
    assert limits == pytest.approx([exact.ppf(1e-4), exact.isf(1e-4)], abs=1e-3)


def test_skewed_draws_give_the_gamma_law_where_the_normal_fails():
    edges = np.linspace(0, 40, 4001)
    law = SampleMean((edges[1:] + edges[:-1]) / 2, -np.diff(stats.expon.sf(edges)), 10)
    exact = stats.gamma(10, scale=0.1)
    assert law.interval(1e-5) == pytest.approx((exact.ppf(1e-5), exact.isf(1e-5)), abs=2e-3)
