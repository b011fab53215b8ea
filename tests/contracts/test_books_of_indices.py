"""Portfolios and compound years of contracts on several indices, and on tables with named ones."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy import integrate, special, stats

import natpar_analytic as npa

CURVE = npa.PowerDamage(0, 3, 1)
BOTH = npa.MultiTrigger([npa.Binary(1, 40, on="a"), npa.Binary(0.5, 50, on="b")], "min")
RAMPS = npa.MultiTrigger([npa.Ramp(0, 2, 30, on="a"), npa.Ramp(0, 2, 20, on="b")])


def contract(design, exposure=None, rho=0.8):
    index = {"a": npa.Proxy(stats.norm(), rho), "b": npa.Proxy(stats.norm(), 0.5)}
    return npa.Contract(
        npa.Risk(stats.norm(), CURVE, exposure or npa.Fixed(100), index=index), design
    )


def covers(found, exact, rtol):
    assert np.all(np.abs(found.value - exact) <= found.error + 1e-11 * np.abs(exact))
    assert np.all(found.error <= rtol * np.abs(exact))


def both_pay(z):
    """Given the site's score, the two indices are independent."""
    return special.ndtr((0.8 * z - 1) / 0.6) * special.ndtr((0.5 * z - 0.5) / 0.75**0.5)


def test_both_of_two_triggers_pays_a_poisson_number_of_times():
    year, rate = npa.Compound(contract(BOTH), stats.poisson(2)), 2 * stats.norm.expect(both_pay)
    covers(
        year.aggregate.payout.sf([0, 50, 130], error=True), stats.poisson.sf([0, 1, 3], rate), 1e-4
    )
    covers(year.occurrence.payout.sf(39, error=True), -np.expm1(-rate), 1e-7)
    assert year.aggregate.payout.return_level(100) == 40 * stats.poisson.isf(0.01, rate)


def test_a_tied_pair_has_the_figures_of_a_direct_integral_over_the_factor():
    u, weight = special.roots_hermitenorm(60)
    weight /= weight.sum()

    def given_factor(function, *cuts):
        def term(z):
            return function(z) * stats.norm.pdf(z, 0.6 * u, 0.8)

        return integrate.quad_vec(term, -12, 12, points=[0, 3, *cuts], epsabs=1e-14)[0]

    pays, owed = given_factor(both_pay), given_factor(lambda z: 100 * np.clip(z / 3, 0, 1))
    short = given_factor(
        lambda z: (z > 0.6) * (1 - both_pay(z)) + (z > 1.8) * both_pay(z), 0.6, 1.8
    )
    each = contract(BOTH)
    book = npa.Portfolio([each] * 2, npa.GaussianCopula(0.36))
    exact = np.array([1 - (1 - pays) ** 2, pays**2]) @ weight
    covers(book.aggregate.payout.sf([0, 50], error=True), exact, 1e-4)
    covers(book.occurrence.shortfall.sf(20, error=True), (1 - (1 - short) ** 2) @ weight, 1e-5)
    across = 40 * ((pays * owed) @ weight - (pays @ weight) * (owed @ weight))
    covers(book.aggregate.covariance(error=True), 2 * (each.covariance() + across), 1e-5)


@cache
def ramps_by_simulation():
    rng, shape = np.random.default_rng(3), (2, 400_000)
    z = 0.6 * rng.standard_normal(shape[1]) + 0.8 * rng.standard_normal(shape)
    a, b = (rho * z + (1 - rho**2) ** 0.5 * rng.standard_normal(shape) for rho in (0.8, 0.5))
    owed = rng.gamma(4, 25, shape) * np.clip(z / 3, 0, 1)
    return owed, 15 * np.clip(a, 0, 2) + 10 * np.clip(b, 0, 2)


def test_tied_ramps_on_a_random_exposure_agree_with_a_simulation():
    book = npa.Portfolio(
        [contract(RAMPS, npa.Gamma(100, 0.5))] * 2, npa.GaussianCopula(0.36), rtol=1e-3
    )
    owed, paid = ramps_by_simulation()
    basis, most = owed - paid, [each.max(axis=0) - each.max(axis=0).mean() for each in (owed, paid)]
    for found, sample in (
        (book.aggregate.payout.sf(45), paid.sum(axis=0) > 45),
        (book.aggregate.shortfall.sf(30), basis.sum(axis=0) > 30),
        (book.occurrence.overpayment.sf(5), basis.max(axis=0) < -5),
        (book.occurrence.covariance(), most[0] * most[1]),
    ):
        assert found == pytest.approx(sample.mean(), abs=4 * stats.sem(sample))


def test_indices_that_decide_the_site_are_refused_only_where_a_table_is_needed():
    pair = [contract(BOTH, rho=1)] * 2
    with pytest.raises(
        npa.InputError, match=r"a and b together have a correlation of 1 .*SeasonTable"
    ):
        npa.Portfolio(pair, npa.GaussianCopula(0.3))
    chance = stats.norm.expect(lambda z: special.ndtr((0.5 * z - 0.5) / 0.75**0.5), lb=1)
    assert npa.Portfolio(pair).aggregate.payout.sf(50) == pytest.approx(chance**2, rel=1e-6)


def test_seasons_are_tied_by_the_rank_of_their_first_index():
    loss, a, b = np.array([[70.0, 0, 20], [1.5, -1, 0.4], [3, 0.2, 1]])
    table = npa.Contract(npa.SeasonTable(loss, {"a": a, "b": b}), RAMPS)
    basis = (loss - 15 * np.clip(a, 0, 2) - 10 * np.clip(b, 0, 2))[np.argsort(a)]
    edges = [-9, *special.ndtri([1 / 3, 2 / 3]), 9]

    def chance(i, j):
        def second(z):
            return np.diff(stats.norm.cdf(edges[j : j + 2], z / 2, 0.75**0.5)).item()

        return stats.norm.expect(second, lb=edges[i], ub=edges[i + 1])

    pairs = itertools.product(range(3), repeat=2)
    exact = sum(chance(i, j) * max(basis[i] + basis[j], 0) for i, j in pairs)
    book = npa.Portfolio([table] * 2, npa.GaussianCopula(0.5))
    covers(book.aggregate.shortfall.mean(error=True), exact, 1e-4)


def test_events_with_named_indices_pay_by_both():
    events = npa.EventTable([0.3, 0.2, 0.1], [5, 50, 90], index={"a": [0, 2, 3], "b": [0, 0, 1]})
    year = npa.Compound(npa.Contract(events, BOTH))
    assert year.aggregate.payout.sf(50) == pytest.approx(stats.poisson.sf(1, 0.1))
    assert year.occurrence.shortfall.sf(45) == pytest.approx(-np.expm1(-0.3))
