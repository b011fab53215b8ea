import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import natpar_analytic as npa
from natpar_analytic import Compound, EventTable
from tests.cases import amounts, close, digits, odd_models, region, total_loss

COUNTS = [
    stats.poisson(3),
    stats.poisson(400),
    stats.nbinom(1.5, 0.2),
    stats.binom(13, 0.4),
    stats.binom(3, 1),
]


def test_a_rate_is_not_a_probability():
    year = Compound(amounts([100]), stats.poisson(0.5))
    assert year.occurrence.indemnity.sf(0) == digits("0.393469")
    assert year.occurrence.indemnity.return_level(100) == 100
    assert year.aggregate.indemnity.return_level(100) == 300


def test_a_return_period_too_short_for_any_event():
    year = Compound(EventTable([0.001] * 3, [100, 10, 1]))
    assert year.occurrence.indemnity.return_level([50, 400, 10_000]).tolist() == [0, 1, 100]
    assert year.aggregate.indemnity.return_level([50, 400, 10_000]).tolist() == [0, 1, 100]


@pytest.mark.parametrize("count", COUNTS, ids=lambda law: f"{law.dist.name}{law.args}")
def test_gamma_losses_against_the_series(count):
    """n events sum to a gamma, and pay 15 n."""
    year = Compound(npa.Contract(total_loss(npa.Gamma(20, 0.5)), npa.Binary(0.5, 15)), count)
    n = np.arange(1, 900)
    chances = count.pmf(n)
    for years in (20, 1000):
        level = year.aggregate.indemnity.return_level(years)
        around = chances @ stats.gamma.sf(
            level * np.array([0.9999, 1.0001]), 4 * n[:, None], scale=5
        )
        assert around[1] < 1 / years < around[0]
    level = year.aggregate.shortfall.return_level(50)
    assert chances @ stats.gamma.sf(level + 15 * n, 4 * n, scale=5) == close(0.02, 1e-3)
    assert year.aggregate.basis.var() == close(count.mean() * 100 + count.var() * 25)
    assert year.aggregate.covariance() == pytest.approx(count.var() * 300, rel=1e-9)
    largest = year.occurrence
    assert largest.indemnity.sf(60) == close(chances @ (1 - stats.gamma.cdf(60, 4, scale=5) ** n))
    assert largest.overpayment.sf(2) == close(chances @ stats.gamma.cdf(13, 4, scale=5) ** n, 1e-8)
    assert largest.worst_overpayment.sf(2) == close(
        chances @ (1 - stats.gamma.sf(13, 4, scale=5) ** n)
    )


def test_the_occurrence_correlation_against_simulation():
    contract = npa.calibrate(
        npa.Risk(stats.uniform(), npa.PowerDamage(0, 1, 2), npa.Gamma(100, 0.5), npa.Layer(20)),
        npa.Continuous(0.3),
    )
    rng, years = np.random.default_rng(2), 1_000_000
    damage = rng.random((2, years)) ** 2 * (rng.random((2, years)) < 0.6)
    owed = np.maximum(damage * rng.gamma(4, 25, damage.shape) - 20, 0).max(axis=0)
    paid = contract.design(damage).max(axis=0)
    view = Compound(contract, stats.binom(2, 0.6)).occurrence
    assert view.correlation() == pytest.approx(np.corrcoef(owed, paid)[0, 1], abs=2e-3)


def test_beta_uncertainty():
    # Beta(2, 3) on an exposure of 100, and a certain loss of the same mean.
    table = EventTable([0.2, 0.1], [40, 40], sd=[20, 0], exposure=[100, 100], terms=npa.Layer(10))
    law, year = stats.beta(2, 3, scale=100), Compound(table)
    mean = 0.2 * integrate.quad(law.sf, 10, 100)[0] + 0.1 * 30
    assert year.aggregate.indemnity.mean() == close(mean)
    exceeded = 1 - np.exp(-0.2 * law.sf([30, 70]) - [0.1, 0])
    assert year.occurrence.indemnity.sf([20, 60]) == close(exceeded)
    assert year.occurrence.indemnity.ppf(1) == close(90)


def test_a_payout_on_the_events_index():
    table = EventTable([0.4, 0.1, 0.02], [0, 50, 400], index=[990, 960, 930])
    best = npa.price(table, npa.Ramp(on="index"), npa.Objective(0.5, npa.Power(2), npa.Power(2)))
    assert best.contract.design([990, 960, 930]) == pytest.approx([0, 50, 400], abs=1e-3)
    binary = npa.calibrate(table, npa.Binary(950, on="index", below=True))
    assert binary.design.scale == close(13 / 0.02)
    assert Compound(binary).aggregate.payout.sf(0) == close(-math.expm1(-0.02))


def test_hurricanes(data):
    events = pd.read_csv(data / "events/us_hurricane_elt.csv", sep=";")
    year = Compound(EventTable(events.Rate, events.Loss))
    assert year.aggregate.indemnity.mean() == digits("6309377.061")
    assert year.aggregate.indemnity.std() == digits("5116657.730")
    assert year.occurrence.indemnity.return_level([100, 200]).tolist() == [16_144_279, 16_200_000]
    # An independent transform: each loss rounded to the nearest 250.
    rates = np.bincount(np.rint(events.Loss / 250).astype(int), events.Rate, 2**20)
    cdf = np.fft.irfft(np.exp(np.fft.rfft(rates) - rates.sum())).cumsum()
    exact = 250 * cdf.searchsorted([0.5, 0.99, 0.999])
    assert year.aggregate.indemnity.return_level([2, 100, 1000]) == close(exact, 1e-4)


def test_an_impossible_spread_names_its_event(data):
    events = pd.read_csv(data / "events/eltr_example_elt.csv")
    with pytest.raises(npa.InputError, match="event 4: no beta law"):
        EventTable(events.rate, events["mean"], sd=events.sdevi + events.sdevc, exposure=events.exp)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Compound(region()), "give a frequency"),
        (lambda: Compound(region(), 2.5), "must be SciPy's poisson"),
        (lambda: Compound(region(), stats.geom(0.5)), r"not geom\(0.5\)"),
        (lambda: Compound(region(), stats.poisson(-1)), "valid parameters"),
        (lambda: Compound(region(), stats.poisson(1, loc=1)), "no loc"),
        (lambda: EventTable([1, -1], [1, 1]), r"rate\[1\] must be at least 0"),
        (lambda: EventTable([1], [1, 1]), "one length"),
        (lambda: EventTable([1], [0.9], sd=[0.36], exposure=[1]), "sd must be below 0.3"),
        (lambda: EventTable([1], [1], sd=[1]), "sd needs exposure"),
        (lambda: npa.calibrate(EventTable([1], [1]), npa.Binary(0.5)), "needs on='index'"),
        (lambda: npa.Portfolio([Compound(EventTable([1], [1])).contract]), "use Compound"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(npa.InputError, match=message):
        build()


@pytest.mark.parametrize("unit", [0.1, 100, 1e9 / 3])
@odd_models
def test_point_masses_that_cancel_stay_in_place(unit):
    """Half of the events cost one unit and half pay out half of one."""
    risk = npa.Risk(npa.Empirical([0, 1]), npa.PowerDamage(0, 1, 1), npa.Fixed(unit))
    year = Compound(
        npa.Contract(risk, npa.Binary(0.5, unit / 2, on="index", below=True)), stats.poisson(3)
    )
    losses = np.arange(40)
    exact = stats.poisson.pmf(losses, 1.5) @ stats.poisson.sf(2 * losses + 1, 1.5)
    assert year.aggregate.overpayment.sf(unit / 2) == close(exact)


def test_no_events_at_all():
    year = Compound(npa.calibrate(region(), npa.Binary(0.7)), stats.poisson(0))
    assert year.occurrence.basis.ppf([0, 1]).tolist() == [0, 0]
    assert year.aggregate.indemnity.mean() == year.occurrence.indemnity.sf(0) == 0


@pytest.mark.parametrize("order", [1, 2])
def test_an_amount_is_held_between_a_floor_and_a_ceiling(order):
    year, n = Compound(total_loss(npa.Gamma(100, 0.6)), stats.poisson(3)), np.arange(1, 60)
    one = stats.gamma(1 / 0.36, scale=36)
    curves = {
        "aggregate": lambda x: stats.poisson.pmf(n, 3) @ stats.gamma.sf(x, n / 0.36, scale=36),
        "occurrence": lambda x: -math.expm1(-3 * one.sf(x)),
    }
    for view, sf in curves.items():
        amount = getattr(year, view).indemnity._engine.distribution
        for floor in (0.0, 40.0):
            area = integrate.quad(
                lambda x, sf=sf: order * (x - 10) ** (order - 1) * sf(x), floor, 150
            )
            held = amount.moment(order, np.array([10.0]), np.array([floor]), np.array([150.0]))
            assert held.value == close([(floor - 10) ** order + area[0]], 1e-4)


def test_a_catalogue_against_an_exact_transform():
    # Whole losses, far too many for their sums to be listed, and too large for a lattice of ones.
    rng = np.random.default_rng(4)
    loss, rate = rng.integers(1, 400_000, 3000), rng.exponential(0.5 / 3000, 3000)
    rates = np.bincount(loss, rate, 2**23)
    exact = 1 - np.fft.irfft(np.exp(np.fft.rfft(rates) - rate.sum())).cumsum()
    x = np.append(rng.integers(0, 1_000_000, 200), loss[:50] + loss[50:100])
    value, error = Compound(EventTable(rate, loss)).aggregate.indemnity.sf(x, error=True)
    assert (abs(value - exact[x]) <= error).all()


def test_a_count_that_clusters():
    count, n = stats.nbinom(1 / 99, 0.01), np.arange(1, 4000)
    total = Compound(total_loss(npa.Gamma(20, 0.5)), count).aggregate.indemnity
    x = np.array([0, 30, 1000, 10_000])
    assert total.sf(x) == close(count.pmf(n) @ stats.gamma.sf(x, 4 * n[:, None], scale=5), 1e-4)


@pytest.mark.parametrize(("mean", "cv"), [(100, 0.01), (1000, 0.01), (3, 0.7), (10_000, 0.7)])
def test_errors_cover_a_poisson_sum_of_gammas(mean, cv):
    # With a small cv the sum is a comb of narrow bumps.
    count, n = stats.poisson(mean), np.arange(1, 1.2 * mean + 100)
    total = Compound(total_loss(npa.Gamma(1, cv)), count).aggregate.indemnity
    x = np.round(mean + np.array([0, 2, 4]) * mean**0.5) + 0.25
    sf, biased = (stats.gamma.sf(x, n[:, None] / cv**2 + k, scale=cv**2) for k in (0, 1))
    exact = count.pmf(n) @ sf, count.pmf(n) @ (n[:, None] * biased - x * sf)
    for figure, true in zip((total.sf, total.stop_loss), exact, strict=True):
        value, error = figure(x, error=True)
        assert (abs(value - true) <= error).all()


@pytest.mark.parametrize("paid", [30.200191049951567, *np.linspace(29, 31, 12)[1:-1]])
def test_a_curve_has_no_dip_at_a_point_mass_whatever_its_rounding(paid):
    """The limit less the full payout is a point mass, and a panel's end may round just short."""
    wind = stats.genextreme(-0.1, 30, 6), npa.WindDamage(35, 70)
    risk = npa.Risk(*wind, npa.Gamma(100, 0.4), npa.Layer(5, 50))
    contract = npa.Contract(risk, npa.Ramp(45, 70, paid, on="index"))
    x = (50 - paid) * np.array([1 - 1e-9, 1, 1 + 1e-9])
    year = npa.Compound(contract, stats.binom(1, 0.5)).aggregate
    np.testing.assert_allclose(year.shortfall.sf(x), contract.shortfall.sf(x) / 2, rtol=1e-4)


@pytest.mark.parametrize("cv", [0.01, 0.05])
def test_amounts_of_nearly_one_size_keep_their_bumps_far_in_the_tail(cv):
    count, n = stats.nbinom(0.5, 0.1), np.arange(1, 400)[:, None]
    risk = npa.Risk(npa.Empirical([1]), npa.PowerDamage(0, 1, 1), npa.Gamma(1, cv))
    x = np.add.outer([37, 72], np.linspace(-0.5, 0.45, 8)).ravel()
    exact = (count.pmf(n) * stats.gamma.sf(x, n / cv**2, scale=cv**2)).sum(axis=0)
    found = npa.Compound(risk, count).aggregate.indemnity.sf(x, error=True)
    assert (np.abs(found.value - exact) <= found.error).all()


def test_amounts_near_the_multiples_of_one_size_keep_their_bumps_too():
    count, cv, x = stats.nbinom(0.5, 0.1), 0.01, np.linspace(109.5, 110.45, 8)
    risk = npa.Risk(npa.Empirical([1, 2]), npa.PowerDamage(0, 4, 1), npa.Gamma(4, cv))
    # Gil-Pelaez's inversion of the characteristic function, by the midpoint rule.
    step = 2 * np.pi / 2000
    t = np.arange(step / 2, 8 / cv, step)
    each = sum((1 - 1j * t * size * cv**2) ** (-1 / cv**2) for size in (1, 2)) / 2
    whole = np.sqrt(0.1 / (1 - 0.9 * each)) - count.pmf(0)
    exact = count.sf(0) / 2 + (whole * np.exp(-1j * np.outer(x, t))).imag @ (step / np.pi / t)
    found = npa.Compound(risk, count).aggregate.indemnity.sf(x, error=True)
    assert (np.abs(found.value - exact) <= found.error).all()
