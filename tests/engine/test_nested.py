"""The proxy index, beta damage and the tied exposure."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import natpar_analytic as npa
from tests.cases import IDENTITY, close, digits, odd_models, region

SITE = npa.Risk(
    stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.6), npa.Layer(82)
)
RAMP = npa.Ramp(24, 20, on="index")
SQUARES = npa.Objective(shortfall=npa.Power(2), overpayment=npa.Power(2))


def both_high(rho):
    """P(two correlated normal scores are both above zero)."""
    return 0.25 + math.asin(rho) / (2 * math.pi)


def coin(rho, hazard=None):
    """A loss of 10 when the hazard is above its median, and a payout of 10 when the proxy is."""
    hazard = hazard or npa.Empirical([0, 1])
    curve = npa.TabulatedDamage([0.5, 0.5 + 1e-13], [0, 1])
    risk = npa.Risk(hazard, curve, npa.Fixed(10), index=npa.Proxy(hazard, rho))
    return npa.Contract(risk, npa.Binary(0.5, 10, on="index"))


def beta_at(mean, sd, exposure=None):
    curve = npa.TabulatedDamage([0, 1], [mean, mean], sd)
    return npa.Risk(stats.uniform(), curve, exposure or npa.Fixed(1))


def figures(contract):
    sides = contract.shortfall, contract.overpayment
    levels = [side.return_level(200) for side in sides]
    return [contract.design.scale, contract.covariance(), *levels, *(s.sf(0) for s in sides)]


def test_reference_values_of_a_station_apart():
    contract = npa.calibrate(replace(SITE, index=npa.Proxy(stats.norm(27, 2.4), 0.8)), RAMP)
    assert contract.indemnity.mean() == digits("2.386722144")
    assert contract.design.scale == digits("79.43748949")
    assert contract.shortfall.mean() == digits("1.850236000")


@pytest.mark.parametrize(
    ("index", "design"),
    [
        (npa.Proxy(SITE.hazard, 1), RAMP),
        (npa.Proxy(stats.norm(28.5, 5.2), 1), npa.Ramp(25.5, 17.5, on="index")),
        (npa.Proxy(stats.norm(-25.5, 2.6), -1), npa.Ramp(-24, -20, on="index")),
    ],
)
def test_a_perfect_proxy_gives_the_plain_model(index, design):
    proxied = npa.calibrate(replace(SITE, index=index), design)
    assert figures(proxied) == close(figures(npa.calibrate(SITE, RAMP)))


@odd_models
def test_a_proxy_is_read_without_the_gate():
    risk = replace(region(), index=npa.Proxy(stats.norm(27, 2), 0.5))
    payout = npa.Contract(risk, npa.Binary(0, 1)).payout
    assert payout.mean() == close(stats.norm.cdf(0.5) - stats.norm.cdf(-3.5))
    pinned = npa.Contract(risk, npa.Binary(npa.Quantile(0.1), 1, on="index"))
    assert pinned.design.trigger == close(stats.norm.ppf(0.1, 27, 2))


@pytest.mark.parametrize("rho", [-0.9, 0, 0.6, 0.9999])
@pytest.mark.parametrize("hazard", [None, stats.logistic(0.5)])
@odd_models
def test_a_proxy_misses_as_often_as_the_copula_says(rho, hazard):
    contract = coin(rho, hazard)
    missed = 0.5 - both_high(rho)
    assert contract.basis.sf([-10, 0, 10]).tolist() == close([1 - missed, missed, 0], 1e-8)
    assert contract.hit_rate() == close(2 * both_high(rho))
    assert contract.shortfall.ppf(1 - missed / 2) == 10


def test_a_portfolio_ties_the_sites_and_each_proxy_to_its_own():
    book = npa.Portfolio([coin(0.8), coin(0.5)], npa.GaussianCopula(0.6))
    both = both_high(0.8 * 0.6 * 0.5)
    assert book.occurrence.payout.sf(0) == close(1 - both, 1e-8)
    assert book.aggregate.payout.var() == close(50 + 200 * (both - 0.25), 1e-8)
    assert book.aggregate.payout.sf(15) == close(both, 1e-4)
    assert book.aggregate.indemnity.sf(15) == close(both_high(0.6), 1e-4)
    # The two shortfalls, less the years with both, are the years with either.
    either = 1 - both_high(0.8) - both_high(0.5) - book.aggregate.shortfall.sf(15)
    assert book.occurrence.shortfall.sf(5) == close(either, 1e-5)


@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 0.05), (0.02, 3), (2, 5), (4e6, 1e6)])
def test_beta_damage_is_the_beta_law(alpha, beta):
    law = stats.beta(alpha, beta)
    damage = beta_at(law.mean(), law.std()).damage
    x = [0.9, *law.ppf([0.01, 0.05])] if beta < 1 else law.isf([0.5, 0.01, 1e-9])
    assert damage.sf(x) == close(law.sf(x), 1e-8)
    assert (damage.mean(), damage.var()) == close((law.mean(), law.var()), 1e-8)
    assert (damage.ppf(0), damage.sf(0), damage.ppf(1)) == (0, close(1), 1)


def test_beta_damage_under_a_random_exposure():
    """A Beta(2, 3) share of a Gamma(5) is a Gamma(2)."""
    risk = beta_at(0.4, 0.2, npa.Gamma(50, 5**-0.5))
    law = stats.gamma(2, scale=10)
    assert risk.loss.sf([1, 30, 200]) == close(law.sf([1, 30, 200]))
    assert risk.loss.return_level(200) == close(law.isf(0.005))
    pair = npa.Portfolio([npa.Contract(risk, npa.Binary(0.5, 1))] * 2).aggregate
    assert pair.indemnity.return_level(200) == close(stats.gamma.isf(0.005, 4, scale=10), 1e-4)
    assert pair.payout.mean() == 0  # the design reads the mean curve


def test_beta_damage_along_a_curve():
    curve = npa.TabulatedDamage([0, 1, 2], [0, 0.6, 1], sd=0.25)
    risk = npa.Risk(stats.norm(1, 0.7), curve, npa.Fixed(100), npa.Layer(20))
    contract = npa.Contract(risk, npa.Continuous(0.5, 60))

    def short(x):
        mean, sd = curve(x), 0.25 * (1 - abs(x - 1))
        total, needed = mean * (1 - mean) / sd**2 - 1, (30 + 60 * max(mean - 0.5, 0)) / 100
        return stats.beta.sf(needed, mean * total, (1 - mean) * total) * stats.norm.pdf(x, 1, 0.7)

    exact = integrate.quad(short, 0, 2, points=[5 / 6, 1], epsabs=1e-11)[0]
    assert contract.shortfall.sf(10) == close(exact + stats.norm.sf(2, 1, 0.7))


def test_no_spread_is_the_plain_model():
    table = [20, 24, 28], [1, 0.3, 0]
    plain = npa.calibrate(replace(SITE, vulnerability=npa.TabulatedDamage(*table)), RAMP)
    for sd, rho in ((0, 0), (4e-6, 1e-12)):
        blocks = {"vulnerability": npa.TabulatedDamage(*table, sd)}
        risk = replace(SITE, **blocks, exposure=npa.Lognormal(100, 0.6, rho=rho))
        assert figures(npa.calibrate(risk, RAMP)) == close(figures(plain))


@pytest.mark.parametrize("hazard", [stats.norm(0.5, 1e-13), npa.Empirical([0, 1])])
@pytest.mark.parametrize("rho", [-0.7, 0.99])
@odd_models
def test_a_tied_exposure_has_the_tilted_mean(hazard, rho):
    discrete, sigma = isinstance(hazard, npa.Empirical), math.sqrt(math.log(1.36))
    curve = IDENTITY if discrete else npa.PowerDamage(-2, -1, 1)
    loss = npa.Risk(hazard, curve, npa.Lognormal(100, 0.6, rho=rho)).loss
    if discrete:
        assert loss.mean() == close(100 * stats.norm.cdf(rho * sigma))
    else:  # with total damage, the loss is the exposure whatever it is tied to
        assert loss.ppf(0.995) == close(stats.lognorm.ppf(0.995, sigma, scale=100 / 1.36**0.5))


def test_the_ideal_payout_on_a_proxy_is_the_mean_loss_given_it():
    risk = npa.Risk(stats.uniform(), IDENTITY, npa.Fixed(10), index=npa.Proxy(stats.norm(), 0.6))
    ideal, w = npa.ideal_payout(risk, SQUARES, on="index"), np.array([-1, 0.5])
    assert ideal(w) == close(10 * stats.norm.cdf(0.6 * w / math.sqrt(2 - 0.36)), 1e-7)
    best = npa.price(risk, npa.Binary(on="index"), SQUARES)
    assert ideal.objective < best.objective
    assert best.objective == close(best.contract.basis.var() / 2)
    with pytest.raises(npa.InputError, match="needs on='index'"):
        npa.ideal_payout(risk)


def test_the_sensitivity_to_a_proxy():
    table = npa.sensitivities(coin(0.6), lambda c: c.hit_rate(), parameters="index")
    assert list(table.index) == ["index.loc", "index.scale", "index.rho"]
    assert table.loc["index.rho", "derivative"] == close(1 / (0.8 * math.pi), 1e-7)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: beta_at(0.9, 0.36), "sd must be below 0.3"),
        (
            lambda: npa.TabulatedDamage([0, 1], [0, 0.5], [0.1, 0.1]),
            "index 0; there the sd must be 0",
        ),
        (lambda: npa.TabulatedDamage([0, 1], [0, 1], 0.1), "sd needs a point"),
        (lambda: npa.TabulatedDamage([0, 1], [0, 0.5], [0.1]), "one length"),
        (lambda: npa.Lognormal(1, 1, rho=1), "rho must be above -1 and below 1"),
        (lambda: npa.Proxy(stats.norm, 0.5), "Proxy: distribution is the family"),
        (lambda: npa.Proxy(stats.norm(), 1.2), "rho must be"),
        (lambda: replace(SITE, index=stats.norm()), "index must be a Proxy"),
    ],
)
def test_bad_blocks_are_named(build, words):
    with pytest.raises(npa.InputError, match=words):
        build()
