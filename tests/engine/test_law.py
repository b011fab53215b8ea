import math
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import natpar_analytic as npa
from tests.cases import IDENTITY, amounts, close, region, total_loss


@pytest.mark.parametrize("method", ["sf", "cdf", "ppf", "tvar", "stop_loss", "return_level"])
def test_methods_broadcast(method):
    figure = getattr(region().loss, method)
    x = np.array([[0.5, 0.9], [0.99, 0.7]]) + (method == "return_level")
    value, error = figure(x, error=True)
    assert value.shape == error.shape == (2, 2)
    assert value.ravel().tolist() == close([figure(entry) for entry in x.ravel()])
    assert type(figure(x[0, 0])) is float
    assert figure([]).shape == (0,)


def test_ends_of_the_line():
    contract = npa.Contract(region(), npa.Binary(0.7, 30))
    assert contract.shortfall.sf([-math.inf, -1, math.inf]).tolist() == [1, 1, 0]
    assert contract.basis.cdf([-math.inf, -31, math.inf]).tolist() == [0, 0, 1]
    assert contract.basis.ppf([0, 1]).tolist() == [-30, math.inf]
    assert contract.payout.return_level([1, math.inf]).tolist() == [0, 30]
    assert contract.payout.tvar([0, 1]).tolist() == close([contract.payout.mean(), 30])
    assert contract.payout.stop_loss([-5, 30]).tolist() == close([contract.payout.mean() + 5, 0])


def test_survival_is_strict():
    payout = npa.Contract(region(), npa.Binary(0.7, 30)).payout
    assert payout.sf(30) == 0
    assert payout.sf(np.nextafter(30, 0)) == payout.sf(0) > 0
    assert amounts([7, 100]).loss.sf(7) == 0.5  # although 7/100 × 100 rounds above 7


@pytest.mark.parametrize("beta", [0.7, 0.9, 0.95, 0.99, 0.9999])
@pytest.mark.parametrize("cv", [0, 0.01, 0.6, 3])
def test_a_quantile_attachment_has_a_return_level_of_zero(beta, cv):
    indemnity = region(cv=cv, attachment=npa.Quantile(beta)).indemnity
    assert indemnity.sf(0) == close(1 - beta)
    assert indemnity.return_level(1 / (1 - beta)) == indemnity.ppf(beta) == 0
    assert indemnity.return_level(1.001 / (1 - beta)) > 0


def test_quantile_triggers():
    cold = npa.Contract(region(), npa.Binary(npa.Quantile(0.05), 1, on="index", below=True))
    assert cold.design.trigger == close(stats.norm.ppf(0.05, 25.5, 2.6))
    assert npa.Contract(region(), npa.Binary(npa.Quantile(0.95), 1)).payout.mean() == close(0.05)
    twenty = npa.Contract(amounts(range(1, 21)), npa.Binary(npa.Quantile(0.95), 1, on="index"))
    assert twenty.design.trigger == 19


def test_quantiles_of_a_sample_are_its_order_statistics():
    values = np.random.default_rng(1).gamma(2, size=1000)
    p = np.arange(1, 1000, 37) / 1000
    assert amounts(values).loss.ppf(p) == close(np.sort(values)[np.arange(0, 999, 37)], 1e-14)


def test_a_long_catalogue_keeps_its_counts():
    index = np.append(np.linspace(29, 35, 80_000), np.linspace(15, 20, 20_000))
    terms = npa.Layer(npa.Quantile(0.8))
    risk = npa.Risk(npa.Empirical(index), npa.PowerDamage(28, 20, 1), npa.Fixed(100), terms)
    assert risk.terms.attachment == 0
    assert risk.loss.sf(0) == close(0.2, 1e-15)
    values = np.arange(1.0, 100_001)
    assert amounts(values).loss.return_level([5, 200]) == close([80_000, 99_500], 1e-14)


@pytest.mark.parametrize(
    ("curve", "reading", "damage"),
    [
        (npa.PowerDamage(35, 37, 1), 35.3, 0.15),
        (npa.PowerDamage(28, 26, 1), 27.9, 0.05),
        (npa.PowerDamage(273.15, 268.15, 2), 272.65, 0.01),
        (npa.TabulatedDamage([960, 980], [1, 0]), 974.2, 0.29),
        (npa.PowerDamage(35, 38, 1), 35.1, 1 / 30),
    ],
)
def test_decimal_readings_tie_as_they_do_on_paper(curve, reading, damage):
    terms = npa.Layer(300 * damage, franchise=True)
    risk = npa.Risk(npa.Empirical([reading]), curve, npa.Fixed(300), terms)
    assert risk.indemnity.mean() == 0
    assert npa.Contract(risk, npa.Binary(damage, 1)).payout.mean() == 0
    assert npa.Contract(risk, npa.Binary(damage, 1, inclusive=True)).payout.mean() == 1


@pytest.mark.parametrize("p", [1e-12, 0.01, 0.5, 1 - 1e-12])
def test_quantiles_in_both_tails(p):
    value, error = total_loss(npa.Gamma(100, 3)).loss.ppf(p, error=True)
    law = stats.gamma(1 / 9, scale=900)
    exact = law.ppf(p) if p < 0.5 else law.isf(1 - p)
    assert value == close(exact)
    assert error < 1e-8 * exact


@pytest.mark.parametrize("cv", [1e-4, 0.01, 0.6])
@pytest.mark.parametrize("z", [-8, 0, 8])
def test_partial_moments_do_not_cancel(cv, z):
    sigma = math.sqrt(math.log1p(cv**2))
    level = 100 * math.exp(sigma * z)
    with mp.workdps(60):
        s = mp.sqrt(mp.log1p(mp.mpf(cv) ** 2))
        edge = mp.log(mp.mpf(level) / 100) / s + s / 2
        m = [100**j * mp.exp(j * (j - 1) * s**2 / 2) * mp.ncdf(j * s - edge) for j in range(3)]
        call = m[1] - level * m[0]
        variance = m[2] - 2 * level * m[1] + mp.mpf(level) ** 2 * m[0] - call**2
        put = call - 100 + level
    indemnity = total_loss(npa.Lognormal(100, cv), npa.Layer(level)).indemnity
    assert indemnity.mean() == close(float(call))
    assert indemnity.var() == close(float(variance))
    fixed_payout = npa.Contract(total_loss(npa.Lognormal(100, cv)), npa.Binary(0.5, level))
    assert fixed_payout.overpayment.mean() == close(float(put))


def test_a_step_close_to_the_onset_is_seen():
    # P(A·D ≤ y) = y·E[1/A] for uniform damage and a tiny y.
    loss = npa.Risk(stats.uniform(), IDENTITY, npa.Lognormal(100, 0.2)).loss
    assert loss.cdf(1e-6) == close(1e-6 * 1.04 / 100)
    assert 1 - loss.sf(1e-4) == close(1e-4 * 1.04 / 100, 1e-4)


def test_a_tolerance_that_rounding_forbids_is_reported():
    risk = npa.Risk(stats.norm(24, 1e-10), npa.PowerDamage(28, 20, 1), npa.Fixed(1))
    with pytest.warns(npa.AccuracyWarning, match="damage.sf did not reach rtol=1e-10") as caught:
        value, error = risk.damage.sf(0.5 + 1e-11, error=True)
    assert caught[0].filename == __file__
    assert abs(value - stats.norm.sf((0.5 + 1e-11 - 0.5) * 8e10)) < error < 1e-3


def test_plot_draws_a_jump_upright():
    payout = npa.Contract(region(), npa.Binary(0.7, 30)).payout
    x, y = payout.plot(Figure().subplots()).lines[0].get_data()
    assert y[x == 30].max() == close(payout.mean() / 30)
    assert y[-1] == 0


def test_importing_loads_only_numpy_and_scipy():
    code = "from natpar_analytic import *; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "scipy" in loaded
    assert not {"pandas", "matplotlib", "sympy", "mpmath", "pydantic", "typer"} & set(loaded)


def test_the_plot_names_its_axes():
    from matplotlib.figure import Figure

    axes = amounts([1, 2, 3]).loss.plot(Figure().subplots())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Amount", "Probability of exceeding")
