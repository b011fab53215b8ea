import mpmath as mp
import numpy as np
import pytest

from natpar_analytic._numerics.special import gamma_tail, log_gamma_peak
from tests.cases import close


@pytest.mark.parametrize("shape", [1e4, 1e5, 1e7])
@pytest.mark.parametrize("z", [-20, -5, 0, 8])
def test_gamma_tails_at_large_shapes(shape, z):
    x = shape + z * shape**0.5
    with mp.workdps(50):
        series = mp.hyp1f1(1, shape + 1, x, maxterms=10**6)
        lower = mp.mpf(x) ** shape * mp.exp(-x) / mp.gamma(shape + 1) * series
        upper = 1 - lower
    assert gamma_tail(shape, np.array(x), upper=False) == close(float(lower), 1e-12)
    assert gamma_tail(shape, np.array(x), upper=True) == close(float(upper), 1e-12)


@pytest.mark.parametrize("shape", [0.1, 29.0, 30.0, 1e9])
def test_log_gamma_peak(shape):
    with mp.workdps(40):
        exact = shape * (mp.log(shape) - 1) - mp.loggamma(shape)
    assert log_gamma_peak(shape) == pytest.approx(float(exact), abs=5e-14)
