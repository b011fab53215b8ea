"""The oracle for aggregates, against closed forms, reference values and the simulator."""

import math

import numpy as np
import pytest
from scipy import special, stats

from validation import simulator as sim
from validation.aggregates import known, regions
from validation.aggregates.curves import Curve, curves
from validation.aggregates.models import model
from validation.aggregates.oracle import Tails, Total
from validation.aggregates.sweep import Comparison, compare
from validation.simulator import mirror

UNIFORM, IDENTITY = sim.SciPyLaw(stats.uniform()), sim.PowerDamage(0, 1, 1)


def certain_damage(exposure):
    return sim.Risk(sim.Empirical([1]), IDENTITY, exposure)


def assert_holds(tails, exact, within):
    """The bounds and the estimate both hold the exact value, and the estimate is sharp."""
    low, high = tails.interval
    assert (low <= exact).all()
    assert (exact <= high).all()
    assert (high - low <= 2 * within * np.maximum(exact, 1e-6)).all()


@pytest.mark.parametrize(
    ("book", "x", "exact"),
    [(known.shifted_franchise, 10, 0.49615211), (known.shifted_limit, -30.1, 0.00628823)],
)
def test_the_reference_values(book, x, exact):
    total = Total(mirror(book()), "basis")
    tails = total.above(x) if x > 0 else total.below(x)
    assert tails.value == pytest.approx(exact, abs=5e-9)
    assert tails.upper - tails.lower < 1e-4 * exact


def test_the_reference_levels_under_a_copula():
    total, levels = Total(mirror(known.three_counts()), "basis"), np.array([90.31, 114.75, 127.945])
    assert (total.below(0.01 - levels).interval[0] > [1 / 50, 1 / 100, 1 / 200]).all()
    assert (total.below(-0.01 - levels).interval[1] < [1 / 50, 1 / 100, 1 / 200]).all()


def test_the_stored_levels_of_the_three_regions_are_the_oracles():
    fresh, stored = regions.compute("Gaussian", effort=1, fineness=1), regions.levels("Gaussian")
    assert (abs(fresh["value"] - stored.value) <= fresh["error"]).all()
    assert fresh["occurrence"] == pytest.approx(regions.occurrence("Gaussian"), rel=1e-7)


@pytest.mark.parametrize("dependence", regions.DEPENDENCES)
def test_the_stored_levels_are_sharp_enough_for_the_finest_tolerance(dependence):
    lower, upper, value, error = regions.levels(dependence)
    assert ((lower < value) & (value < upper) & (error < 1e-7 * value)).all()


def test_gamma_losses_add_up_to_a_gamma():
    shapes = np.array([0.5, 1, 4])
    book = sim.Portfolio([certain_damage(sim.Gamma(3 * k, k**-0.5)) for k in shapes])
    x = np.array([0, 0.01, 1, 10, 30, 80])
    assert_holds(Total(book, "indemnity").above(x), stats.gamma(5.5, scale=3).sf(x), 1e-5)


def test_uniform_losses_a_hundred_times_apart_on_and_beside_their_bends():
    book = sim.Portfolio([sim.Risk(UNIFORM, IDENTITY, sim.Fixed(size)) for size in (1, 100)])
    x = np.array([0.3, 0.999, 1, 1.001, 50, 99.999, 100, 100.001, 100.9])
    exact = stats.trapezoid(1 / 101, 100 / 101, scale=101).sf(x)
    assert_holds(Total(book, "indemnity").above(x), exact, 1e-4)


@pytest.mark.parametrize("rho", [0.3, 0.95])
def test_normal_payouts_add_up_to_a_normal(rho):
    risk = sim.Risk(sim.Normal(100, 3), IDENTITY, sim.Fixed(1))
    paying = [sim.Contract(risk, sim.Continuous(70, scale, on="index")) for scale in (1, 2)]
    exact = stats.norm(90, 3 * math.sqrt(5 + 4 * rho))
    x = exact.isf([0.9, 0.5, 1e-2, 1e-5])
    total = Total(sim.Portfolio(paying, sim.GaussianCopula(rho)), "payout")
    assert_holds(total.above(x), exact.sf(x), 1e-5)


@pytest.mark.parametrize("df", [3, math.inf])
@pytest.mark.parametrize("loadings", [(0.5, 0.6), (-0.9, 0.7), (0.97, 0.97)])
def test_two_even_triggers_follow_the_arcsine_law(loadings, df):
    even = sim.Contract(sim.Risk(UNIFORM, IDENTITY, sim.Fixed(1)), sim.Binary(0.5, 1))
    book = sim.Portfolio([even, even], sim.StudentCopula(df=df, loadings=loadings))
    both = 0.25 + math.asin(math.prod(loadings)) / (2 * math.pi)
    assert_holds(Total(book, "payout").above([0, 1]), np.array([1 - both, both]), 1e-6)


@pytest.mark.parametrize("count", [stats.poisson(2), stats.nbinom(0.5, 0.2), stats.binom(4, 0.3)])
def test_a_count_of_exponential_losses(count):
    x, events = np.array([0, 0.1, 3, 20]), np.arange(1, 300)
    exact = count.pmf(events) @ special.gammaincc(events[:, None], x)
    year = sim.Compound(certain_damage(sim.Gamma(1, 1)), count)
    assert_holds(Total(year, "indemnity").above(x), exact, 1e-5)


def test_a_small_table_is_enumerated():
    rates, losses = np.array([0.5, 0.2]), np.array([math.pi, 10])
    counts = np.indices((30, 30)).reshape(2, -1).T
    chances, sums = stats.poisson.pmf(counts, rates).prod(axis=1), counts @ losses
    x = np.array([0, math.pi * (1 - 1e-9), math.pi, 10 + math.pi, 25])
    tails = Total(sim.Compound(sim.EventTable(rates, losses)), "indemnity").above(x)
    assert_holds(tails, chances @ (sums[:, None] > x), 1e-8)


# Between them: `sd`, proxies, the frost gate, both copulas, sizes apart, and tables.
@pytest.mark.parametrize("seed", [6, 8, 10, 20, 24, 40, 42])
def test_random_models_agree_with_the_simulator(seed):
    twin, count = model(seed).twin, 200_000
    years = twin.draw(np.random.default_rng(seed), count).aggregate
    for name, (x, tails) in curves(twin).items():
        beyond = count - np.searchsorted(np.sort(getattr(years, name)), x * (1 + 1e-12), "right")
        low, high = np.clip(tails.interval, 0, 1)
        assert stats.binom.cdf(beyond, count, low).min() > 1e-6
        assert stats.binom.sf(beyond - 1, count, high).min() > 1e-6


def test_the_cache_gives_what_was_computed(tmp_path):
    first, again, other = (curves(model(seed).twin, tmp_path) for seed in (1, 1, 3))
    assert len(list(tmp_path.iterdir())) == 2
    assert np.array_equal(first["shortfall"].tails, again["shortfall"].tails)
    assert not np.array_equal(first["shortfall"].x, other["shortfall"].x)


def test_the_sweep_tells_each_kind_of_fault():
    exact = np.array([0.5, 0.4, 0.3, 0.2, 0.2, 0.1])
    value = exact + np.array([0, 1e-3, 1e-3, 0, 1e-6, np.nan])
    error = np.array([1e-6, 1e-6, 2e-3, 1e-6, 1e-7, 1e-6])
    oracle = Tails(exact, exact, exact, 0 * exact)
    found = Comparison("payout", np.arange(6.0), value, error, True, oracle, exact, 1e-4)
    assert np.flatnonzero(found.silent).tolist() == [1, 5]
    assert np.flatnonzero(found.uncovered).tolist() == [1, 4, 5]
    assert np.flatnonzero(found.rising).tolist() == [4]
    assert np.flatnonzero(found._replace(warned=False).silent).tolist() == [1, 2, 5]


def test_the_sweep_sees_a_model_that_is_slightly_off():
    drawn = model(3)
    exact = curves(drawn.twin)
    assert not any(each.silent.any() for each in compare(drawn.build(), exact))
    off = {name: Curve(x, Tails(*1.0002 * np.array(tails))) for name, (x, tails) in exact.items()}
    assert all(each.silent.any() for each in compare(drawn.build(), off))
