"""Each shortcut of the engine, against SciPy or a closed form."""

import contextlib
import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import natpar_analytic as npa
from natpar_analytic._model.distributions import hazard_law

LINE = npa.PowerDamage(0, 1, 1)


def assert_true_to(estimate, exact, slack=1e-13):
    """Within the reported error, give or take the reference's own, and within the tolerance."""
    assert np.all(np.abs(estimate.value - exact) <= estimate.error + slack * np.abs(exact))
    np.testing.assert_allclose(estimate.value, exact, rtol=1e-10)


def quad(function, *cuts):
    parts = itertools.pairwise(cuts)
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in parts)


@pytest.mark.parametrize(
    "law",
    [
        stats.gamma(20, scale=31),
        stats.gamma(0.3),
        stats.genextreme(-0.3, 30, 6),
        stats.t(3, 25, 2),
        stats.laplace(3, 2),
        stats.beta(2, 3, 10, 5),
    ],
    ids=lambda law: law.dist.name,
)
def test_tabulated_quantiles_are_scipys(law):
    z = np.random.default_rng(0).uniform(-12, 12, 500)
    p = special.ndtr(-np.abs(z))
    exact = np.where(z < 0, law.ppf(p), law.isf(p))
    np.testing.assert_allclose(hazard_law(law).index(z), exact, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("apart", [3, 18])
def test_a_mixtures_quantiles_have_their_probabilities(apart):
    parts = [stats.Normal(mu=10, sigma=1), stats.Normal(mu=10 + apart, sigma=2)]
    z = np.random.default_rng(0).uniform(-12, 12, 500)
    x, side = hazard_law(stats.Mixture(parts, weights=[0.3, 0.7])).index(z), -np.sign(z)
    tail = 0.3 * special.ndtr(side * (x - 10)) + 0.7 * special.ndtr(side * (x - 10 - apart) / 2)
    np.testing.assert_allclose(tail, special.ndtr(side * z), rtol=1e-12)


@pytest.mark.parametrize("cv", [0.1, 0.4, 1.5, 10])
@pytest.mark.parametrize("upper", [False, True])
def test_a_gamma_exposures_table_is_scipys_tail(cv, upper):
    a, law = np.append(np.geomspace(1e-20, 1e4, 5000), [0, np.inf]), stats.gamma(cv**-2, 0, cv**2)
    exact = law.sf(a) if upper else law.cdf(a)
    np.testing.assert_allclose(npa.Gamma(1, cv).tail(a, upper), exact, rtol=1e-12, atol=1e-290)


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("cv", [0.01, 0.06, 0.4, 3])
def test_a_gamma_exposures_moments_follow_from_one_tail(cv, upper):
    shape = cv**-2
    a = np.append(stats.gamma(shape, 0, cv**2).isf(special.ndtr(np.linspace(-7, 9))), [0, np.inf])
    share = special.gammaincc if upper else special.gammainc
    exact = [math.prod(1 + np.arange(j) / shape) * share(shape + j, a * shape) for j in range(4)]
    np.testing.assert_allclose(npa.Gamma(1, cv).tails(a, upper, 3), exact, rtol=1e-12)


def test_a_family_that_overrides_its_public_methods_is_asked_through_them():
    class Stretched(type(stats.expon)):
        def cdf(self, x):
            return super().cdf(np.divide(x, 2))

        def sf(self, x):
            return super().sf(np.divide(x, 2))

        def ppf(self, p):
            return 2 * super().ppf(p)

        def isf(self, p):
            return 2 * super().isf(p)

    risk = npa.Risk(Stretched(a=0)(), npa.PowerDamage(0, 10, 1), npa.Fixed(10))
    assert risk.loss.sf(3) == pytest.approx(math.exp(-1.5), rel=1e-12)


@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
@pytest.mark.parametrize("light", [0.3, 1e-9])
def test_a_long_curve_shows_every_jump(spacing, light):
    """Each reading's overpayment has a point mass, and one of them may be very light."""
    damage, weights = np.array([0.2, 0.5, 0.9]), np.array([0.5, light, 0.5 - light])
    risk = npa.Risk(npa.Empirical(damage, weights), LINE, npa.Lognormal(100, 0.6), npa.Layer(20))
    contract = npa.Contract(risk, npa.Continuous(0, 70))
    sigma = math.sqrt(math.log1p(0.36))
    exposure = stats.lognorm(sigma, scale=100 * math.exp(-(sigma**2) / 2))
    y, paid = spacing(1e-3, 3000, 2000)[:, None], 70 * damage
    short = exposure.sf((20 + y + paid) / damage) @ weights
    assert_true_to(contract.shortfall.sf(y[:, 0], error=True), short)
    y = spacing(1e-3, 70, 2000)[:, None]
    over = (exposure.cdf((20 - y + paid) / damage) * (paid > y)) @ weights
    assert_true_to(contract.overpayment.sf(y[:, 0], error=True), over)


def test_a_long_curve_down_to_zero_has_its_closed_form():
    """For a uniform damage and a Pareto exposure of shape 2, the curve has a logarithm in it."""
    loss = npa.Risk(stats.uniform(), LINE, npa.Pareto(1, 2)).loss
    x = np.linspace(1e-4, 5, 700)
    assert_true_to(loss.sf(x, error=True), 1 - 2 * x * np.log1p(1 / x) + x / (1 + x), 1e-12)


@pytest.mark.parametrize("rho", [0.3, -0.8, 0.99, 0.999999])
def test_steps_on_a_proxy_have_the_chances_of_rectangles(rho):
    values, readings = np.arange(1, 8) / 8, np.arange(5.0)
    proxy = npa.Proxy(npa.Empirical(readings), rho)
    risk = npa.Risk(npa.Empirical(values), LINE, npa.Fixed(80), index=proxy)
    levels = [0, 4] if rho > 0 else [4, 0]
    design = npa.Ramp(*levels, scale=44, on="index")
    site, station = special.ndtri(np.arange(8) / 7), special.ndtri(np.arange(6) / 5)

    def chance(i, j):
        def given(z):
            ends = (station[j : j + 2] - rho * z) / math.sqrt(1 - rho**2)
            return stats.norm.pdf(z) * np.diff(special.ndtr(ends))[0]

        steep = (station[j : j + 2, None] / rho + [-0.02, 0, 0.02]).ravel()
        cuts = np.unique(np.clip([-9, *steep, 9], *np.clip(site[i : i + 2], -9, 9)))
        return sum(integrate.quad(given, *ab, epsabs=1e-14)[0] for ab in itertools.pairwise(cuts))

    chances = np.array([[chance(i, j) for j in range(5)] for i in range(7)])
    basis, y = 80 * values[:, None] - design(readings), np.array([-10.5, 0.5, 12.5, 25.5])
    contract = npa.Contract(risk, design)
    exact = [chances[basis > level].sum() for level in y]
    np.testing.assert_allclose(contract.basis.sf(y), exact, rtol=1e-9, atol=1e-13)
    assert contract.shortfall.mean() == pytest.approx((chances * basis)[basis > 0].sum(), rel=1e-9)


@pytest.mark.parametrize("sd", [0.3, 0.05, 1e-3])
def test_a_fixed_exposure_with_an_sd_has_the_beta_tails(sd):
    curve = npa.TabulatedDamage([0, 1], [0.2, 0.7], sd=sd)
    loss = npa.Risk(stats.uniform(), curve, npa.Fixed(100), npa.Layer(10, 95, 0.5)).indemnity

    def tail(x, level):
        mean = 0.2 + 0.5 * x
        total = mean * (1 - mean) / sd**2 - 1
        return special.betaincc(total * mean, total * (1 - mean), (10 + 2 * level) / 100)

    for level in [0, 12, 25] + [44.99] * (sd > 0.1):
        exact = quad(lambda x, level=level: tail(x, level), *np.linspace(0, 1, 51))
        assert_true_to(loss.sf(level, error=True), exact, 1e-11)


def test_a_long_curve_of_damage_with_a_fixed_exposure():
    """A zigzag on a uniform hazard: each segment adds the share of it that lies above a level."""
    rng = np.random.default_rng(1)
    damage = rng.choice(np.linspace(0, 1, 21), 301)
    curve = npa.TabulatedDamage(np.linspace(0, 1, 301), damage)
    loss = npa.Risk(stats.uniform(), curve, npa.Fixed(1)).loss
    low, high = np.sort([damage[:-1], damage[1:]], axis=0)
    x = np.append(np.linspace(0, 0.95, 20), rng.random(400))[:, None]
    with np.errstate(all="ignore"):
        above = np.where(low < high, np.clip((high - x) / (high - low), 0, 1), low > x + 1e-12)
    assert_true_to(loss.sf(x[:, 0], error=True), above.mean(axis=1))
    assert_true_to(loss.cdf(x[:, 0], error=True), 1 - above.mean(axis=1))


@pytest.mark.parametrize("values", [3, 20_000], ids=["cheap", "dear"])
def test_interpolated_quantiles_are_the_roots_of_a_direct_sum(values):
    damage, exposure = (1 + np.arange(values)) / values, stats.gamma(4, scale=25)
    loss = npa.Risk(npa.Empirical(damage), LINE, npa.Gamma(100, 0.5)).loss
    years = np.array([1.25, 2, 10, 200, 1e9])
    exact = [
        optimize.brentq(lambda x, t=t: exposure.sf(x / damage).mean() - 1 / t, 1, 2e3, xtol=1e-14)
        for t in years
    ]
    assert_true_to(loss.return_level(years, error=True), exact)


@pytest.mark.parametrize("rtol", [1e-2, 1e-4, 1e-6])
def test_a_heavy_tail_has_its_levels_at_a_coarse_tolerance(rtol):
    loss = npa.Risk(npa.Empirical([0, 1]), LINE, npa.Pareto(100, 3), rtol=rtol).loss
    years = np.array([20, 100, 200])
    found, exact = loss.return_level(years, error=True), 200 * ((years / 2) ** (1 / 3) - 1)
    assert (np.abs(found.value - exact) <= found.error + 1e-12).all()
    np.testing.assert_allclose(found.value, exact, rtol=rtol)


def test_a_long_rough_curve_of_damage_meets_the_tolerance():
    index, damage = np.linspace(0, 1, 400), np.random.default_rng(0).random(400)
    curve = npa.TabulatedDamage(index, damage)
    loss = npa.Risk(stats.uniform(), curve, npa.Gamma(1, 1)).loss
    # With an exponential exposure the chance is exp(−x/d), whose integral is d · E₂(x/d).
    area = damage * special.expn(2, 0.05 / damage)
    assert_true_to(loss.sf(0.05, error=True), np.mean(np.diff(area) / np.diff(damage)), 1e-12)


def test_a_pickled_mixture_is_itself_or_is_refused():
    parts = [stats.Normal(mu=22, sigma=1), stats.Normal(mu=27, sigma=2)]
    risk = npa.Risk(stats.Mixture(parts), npa.PowerDamage(28, 20, 1), npa.Fixed(8))
    with contextlib.suppress(npa.InputError):
        copy = pickle.loads(pickle.dumps(risk))
        assert copy.loss.sf(6) == pytest.approx(0.25 + special.ndtr(-2.5) / 2)
