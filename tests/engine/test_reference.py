"""Figures computed independently of the library, from the definitions."""

import math

import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import IDENTITY, amounts, close, digits, region, total_loss

CONTRACTS = [
    ("none", npa.Continuous(0.6)),
    ("none", npa.Binary(0.7)),
    ("total", npa.Continuous(0.6)),
]
FIGURES = {
    "indemnity.mean()": "1.8690693631723 1.8690693631723 2.3867198804448",
    "design.scale": "136.41942923396 34.378439894474 115.97087323137",
    "shortfall.mean()": "1.3344538603632 1.3585772043516 1.6198486096377",
    "covariance()": "31.461380166971 30.3955418727 48.031780656243",
    "shortfall.sf(0)": "0.038243441391861 0.038811150035637 0.043593606687865",
    "shortfall.sf(25)": "0.017577038947437 0.017883220778231 0.02085586131904",
    "shortfall.sf(1000)": "2.5141556148125e-08 2.6209233778388e-08 5.5161653750523e-08",
    "overpayment.sf(0)": "0.074080002584397 0.044439116688372 0.085928427260012",
    "overpayment.sf(25)": "0.021112435722699 0.037138887930388 0.026495175634915",
    "indemnity.var()": "154.20290955 154.20290955",
    "correlation()": "0.3443732327 0.3140122685",
    "shortfall.return_level(200)": "70.88367268 71.67156062",
    "overpayment.return_level(200)": "42.91648353 34.37843989",
    "shortfall.tvar(0.995)": "115.3075055 116.3180824",
    "crossover()": "66.241132 73.444177",
}


@pytest.mark.parametrize("figure", FIGURES)
def test_the_papers_first_region(figure):
    for (below_total, design), printed in zip(CONTRACTS, FIGURES[figure].split(), strict=False):
        contract = npa.calibrate(region(below_total=below_total), design)
        assert eval(f"contract.{figure}", {"contract": contract}) == digits(printed)


def lognormal(median, sigma):
    return npa.Lognormal(median * math.exp(sigma**2 / 2), math.sqrt(math.expm1(sigma**2)))


def test_narrow_peak():
    as_hazard = npa.Risk(stats.lognorm(0.01, scale=5e7), npa.PowerDamage(0, 1e9, 1), npa.Fixed(1e9))
    assert as_hazard.loss.mean() == digits("50002500.0625")
    assert total_loss(lognormal(5e7, 0.01)).loss.mean() == digits("50002500.0625")


def test_mass_at_an_end_point():
    damage = npa.Risk(stats.beta(0.5, 0.05), IDENTITY, npa.Fixed(1)).damage
    assert damage.mean() == close(10 / 11)
    assert damage.sf(0.9) == digits("0.83682908306")


def test_tail_cancellation():
    loss = total_loss(lognormal(1, 0.5)).loss
    assert loss.sf(math.exp(5)) == digits("7.619853e-24")
    assert loss.cdf(math.exp(-5)) == digits("7.619853e-24")
    assert loss.stop_loss(math.exp(5)) == digits("5.829789e-23")


@pytest.mark.parametrize("exposure", [npa.Lognormal(100, 0), npa.Gamma(100, 0), npa.Fixed(100)])
def test_no_spread(exposure):
    indemnity = npa.Risk(stats.uniform(), IDENTITY, exposure, npa.Layer(60)).indemnity
    assert indemnity.mean() == close(8)
    assert indemnity.sf(10) == close(0.3)


def test_hidden_divergence():
    loss = total_loss(npa.Pareto(100, 1.5)).loss
    assert loss.mean() == close(100)
    assert loss.var() == loss.std() == math.inf
    # With θ = 50 and a limit of 150: E[Y] = 2θ(1 − 1/2) and E[Y²] = 4θ²(2 + 1/2 − 2).
    limited = total_loss(npa.Pareto(100, 1.5), npa.Layer(limit=150)).indemnity
    assert limited.var() == close(5000 - 50**2)


def test_quantile_at_a_gap():
    loss = amounts([0, 100], [0.99, 0.01]).loss
    assert loss.ppf(0.99) == 0
    assert loss.tvar(0.99) == close(100)


def test_tvar_at_a_point_mass():
    loss = amounts([0, 10, 100], [0.90, 0.08, 0.02]).loss
    assert loss.ppf(0.95) == 10
    assert loss.tvar(0.95) == close(46)


def test_shape_sign():
    risk = npa.Risk(stats.genextreme(-0.2, 50, 10), npa.PowerDamage(0, 1e3, 1), npa.Fixed(1e3))
    assert risk.loss.return_level(100) == digits("125.468264")


def test_tie_at_the_trigger():
    rain = 0.0
    for _ in range(10):
        rain += 0.1
    risk = npa.Risk(npa.Empirical([rain]), IDENTITY, npa.Fixed(1))
    assert rain < 1
    assert npa.Contract(risk, npa.Binary(1, 5, on="index", inclusive=True)).payout.mean() == 5
    assert npa.Contract(risk, npa.Binary(1, 5, on="index", below=True)).payout.mean() == 0


def test_plateau():
    index, losses = [10, 12, 30, 40, 90], [0, 1, 0, 0, 1]
    hazard = npa.Empirical(index, [0.55, 0.25, 0.05, 0.05, 0.10])
    risk = npa.Risk(hazard, npa.TabulatedDamage(index, losses), npa.Fixed(1))
    basis = npa.Contract(risk, npa.Binary(12, 1, on="index", inclusive=True)).basis
    assert basis.var() + basis.mean() ** 2 == close(0.10)
