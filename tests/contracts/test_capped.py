"""Designs that pay no more than the loss, against enumeration, closed forms and Gauss rules."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas
import pytest
from scipy import integrate, optimize, special, stats

import natpar_analytic as npa
from natpar_analytic import symbolic
from natpar_analytic._fitting import backtest
from tests.cli.scenarios import UNIFORM

HAZARD, CURVE = stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5)
SITE = npa.Risk(HAZARD, CURVE, npa.Lognormal(100, 0.6), npa.Layer(20))
RAMP = npa.Ramp(26, 21, 60, on="index", capped_at_loss=True)
STEP = npa.Binary(24, 50, on="index", below=True, capped_at_loss=True)
LAYERS = [
    npa.Layer(20),
    npa.Layer(10, 25, 0.6),
    npa.Layer(20, 30, franchise=True),
    npa.Layer(30, 20, 0.8, franchise=True),
]

# The loss is uniform from 0 to 100, and the design's amount is 50 from a loss of 10 on.
EVEN = npa.Risk(stats.uniform(), npa.PowerDamage(0, 1, 1), npa.Fixed(100), npa.Layer(20))
FLAT = npa.Binary(0.1, 50, capped_at_loss=True)


def indemnity(terms, loss):
    excess = loss if terms.franchise else loss - terms.attachment
    return terms.share * np.minimum(excess, terms.limit) * (loss > terms.attachment)


def mean_over_loss(law, function, breaks):
    """The mean of a function that is smooth between these losses, by Gauss rules."""
    edges = np.union1d(np.clip(breaks, *law.support()), law.isf(np.logspace(-17, -1e-9, 60)))
    edges = np.union1d(edges, law.ppf(np.logspace(-17, -1, 30)))
    nodes, weights = special.roots_legendre(20)
    loss = edges[:-1] + np.diff(edges) * (nodes[:, None] + 1) / 2
    return weights @ (function(loss) * law.pdf(loss)) @ np.diff(edges) / 2


def test_the_reference_mean_payout():
    assert npa.Contract(SITE, RAMP).payout.mean() == pytest.approx(13.7048061235, abs=1e-10)


def test_a_fixed_exposure_has_exact_point_masses():
    contract = npa.Contract(EVEN, FLAT)
    assert contract.payout.mean() == pytest.approx((50**2 - 10**2) / 200 + 25)
    assert contract.payout.sf([0, 30, 50 - 1e-9, 50]) == pytest.approx([0.9, 0.7, 0.5, 0])
    # The overpayment is the deductible for losses from 20 to 50, and ends at a loss of 70.
    assert contract.overpayment.sf([0, 15, 20 - 1e-9, 20]) == pytest.approx([0.6, 0.4, 0.3, 0])
    assert contract.overpayment.ppf([0.71, 1]).tolist() == [20, 20]
    assert contract.false_alarm_ratio() == pytest.approx(1 / 9)


@pytest.mark.parametrize("terms", LAYERS)
@pytest.mark.parametrize("block", ["lognormal", "gamma", "beta damage", "event"])
def test_one_state_against_its_density(terms, block):
    known, total = npa.Empirical([20]), npa.PowerDamage(28, 20, 1)
    law = stats.beta(2, 3, scale=100)
    if block == "lognormal":
        risk = npa.Risk(known, total, npa.Lognormal(40, 0.75), terms)
        law = stats.lognorm(math.sqrt(math.log(1.5625)), scale=32)
    elif block == "gamma":
        risk, law = npa.Risk(known, total, npa.Gamma(40, 0.5), terms), stats.gamma(4, scale=10)
    elif block == "event":
        risk = npa.EventTable([1], [40], index=[20], sd=[20], exposure=[100], terms=terms)
    else:
        curve = npa.TabulatedDamage([20, 28], [0.4, 0], sd=[0.2, 0])
        risk = npa.Risk(known, curve, npa.Fixed(100), terms)
    contract = npa.Contract(risk, STEP)

    def paid(loss):
        return np.minimum(loss, 50)

    def excess(loss):
        return paid(loss) - indemnity(terms, loss)

    def mean(function, level=0.0):
        grid = np.arange(1e-3, 200, 0.1)
        passes = np.flatnonzero(np.diff(excess(grid) > level + 1e-12))
        roots = [
            optimize.bisect(lambda x: excess(x) - level - 1e-12, *grid[i : i + 2]) for i in passes
        ]
        return mean_over_loss(law, function, [10, 20, 30, 35, 50, *roots])

    for level in (0, 7, 19.5, 20):
        expected = mean(lambda x, level=level: excess(x) > level + 1e-12, level)
        assert contract.overpayment.sf(level) == pytest.approx(expected, abs=1e-10)
    stop_loss = mean(lambda x: np.maximum(excess(x) - 7, 0), 7)
    assert contract.overpayment.stop_loss(7) == pytest.approx(stop_loss, rel=1e-9)
    assert contract.payout.mean() == pytest.approx(mean(paid), rel=1e-9)
    centre = mean(paid)
    covariance = mean(lambda x: indemnity(terms, x) * (paid(x) - centre))
    assert contract.covariance() == pytest.approx(covariance, rel=1e-9)
    variance = mean(lambda x: excess(x) ** 2) - mean(excess) ** 2
    assert contract.basis.var() == pytest.approx(variance, rel=1e-9)


def test_a_proxy_or_two_against_the_bivariate_normal():
    """The overpayment is above 15 if the step pays and the loss is between 15 and 55."""
    rho = 0.8
    proxy = npa.Proxy(HAZARD, rho)
    risk = npa.Risk(HAZARD, npa.PowerDamage(28, 20, 1), npa.Fixed(100), npa.Layer(20), index=proxy)

    def chance(low, high, others=()):
        def density(z):
            given = [(-1.5 / 2.6 - r * z) / math.sqrt(1 - r * r) for r in (rho, *others)]
            return math.exp(-z * z / 2) / math.sqrt(2 * math.pi) * special.ndtr(given).prod()

        return integrate.quad(density, (2.5 - 0.08 * high) / 2.6, (2.5 - 0.08 * low) / 2.6)[0]

    named = replace(risk, index={"a": proxy, "b": npa.Proxy(HAZARD, 0.6)})
    legs = [npa.Binary(24, 50, on=on, below=True) for on in "ab"]
    both = npa.Contract(named, npa.MultiTrigger(legs, "min", capped_at_loss=True))
    for contract, others in [(both, [0.6]), (npa.Contract(risk, STEP), [])]:
        assert contract.overpayment.sf(15) == pytest.approx(chance(15, 55, others), rel=1e-7)
        assert contract.basis.cdf(-20) == pytest.approx(chance(20, 50, others), rel=1e-7)
        assert contract.payout.sf(30) == pytest.approx(chance(30, 900, others), rel=1e-7)
        assert contract.overpayment.ppf(1) == 20


def test_the_buyer_keeps_the_loss_beyond_the_payout():
    def wealth(loss):
        return 200 - loss + min(loss, 50) * (loss > 10) - 1.2 * 37

    covered = 100 / integrate.quad(lambda x: 1 / wealth(x), 0, 100, points=[10, 50])[0]
    contract = npa.Contract(EVEN, FLAT)
    assert contract.welfare_gain(200, markup=0.2) == pytest.approx(covered - 100 / math.log(2))
    assert contract.catastrophic_performance(40) == pytest.approx((45 + 5 * 50) / 6 / 37)


def test_calibration_and_price():
    """E[min(q, L); L > 10] = q − q²/200 − 1/2 must be the mean indemnity of 32."""
    neutral = npa.calibrate(EVEN, replace(FLAT, scale=None))
    assert neutral.design.scale == pytest.approx(100 - math.sqrt(3500), rel=1e-9)
    assert neutral.design.capped_at_loss
    with pytest.raises(npa.InfeasibleError, match=r"whole loss .* comes to 18\b"):
        npa.calibrate(EVEN, npa.Binary(0.8, capped_at_loss=True))
    # The mean squared basis has the slope ∫ 2 (q − L + 20) dL over the losses above q.
    squares = npa.Objective(shortfall=npa.Power(2), overpayment=npa.Power(2), budget=0)
    best = npa.price(EVEN, replace(FLAT, scale=None), squares)
    assert best.contract.design.scale == pytest.approx(60, abs=1e-2)


def test_a_table_pays_each_row_the_lesser_amount():
    table = npa.SeasonTable([0, 30, 80, 25], [22, 23, 21, 27], terms=npa.Layer(20))
    contract = npa.Contract(table, STEP)
    assert (contract.payout.mean(), contract.overpayment.mean()) == pytest.approx((20, 5))
    assert npa.cross_validate(table, STEP)["payout"].tolist() == [0, 30, 50, 0]


@pytest.mark.parametrize("dependence", [None, npa.GaussianCopula(0.3), "compound"])
def test_two_capped_amounts_in_a_book(dependence):
    """The second has a loss of 30 for certain, so a copula must change nothing."""
    contract = npa.Contract(EVEN, FLAT)
    if dependence == "compound":
        book = npa.Compound(contract, stats.binom(2, 1)).aggregate
        assert book.overpayment.ppf(0.92) == 40
        assert book.basis.cdf(-40) == pytest.approx(0.3**2, rel=1e-6)
        assert book.payout.sf(100 - 1e-6) == pytest.approx(0.25, rel=1e-4)
        return
    sure = npa.Contract(replace(EVEN, hazard=npa.Empirical([0.3])), FLAT)
    book = npa.Portfolio({"even": contract, "sure": sure}, dependence).aggregate
    assert book.overpayment.sf([35, 39.999]) == pytest.approx([0.4, 0.3], rel=1e-3)
    assert book.covariance() == pytest.approx(contract.covariance(), rel=1e-8)


def test_the_covariance_of_the_largest_of_two_events():
    """Both amounts rise with the loss, whose larger of two has the density 2 f F."""
    risk = npa.Risk(npa.Empirical([20]), CURVE, npa.Gamma(40, 0.5), LAYERS[1])
    year, law = npa.Compound(npa.Contract(risk, STEP), stats.binom(2, 1)), stats.gamma(4, scale=10)
    mean = {
        (i, j): mean_over_loss(
            law,
            lambda x, i=i, j=j: indemnity(LAYERS[1], x) ** i * x.clip(0, 50) ** j * 2 * law.cdf(x),
            [10, 35, 50],
        )
        for i, j in itertools.product((0, 1), repeat=2)
    }
    value, error = year.occurrence.covariance(error=True)
    assert abs(value - (mean[1, 1] - mean[1, 0] * mean[0, 1])) <= error < 0.1


@pytest.mark.parametrize(
    "design",
    [
        'kind = "binary"\ntrigger = 0.1\nscale = 50',
        'kind = "multi_trigger"\nlegs = [{ kind = "binary", trigger = 0.1, scale = 50 }]',
    ],
)
def test_a_scenario_takes_the_flag(report, design):
    result = report(f"{UNIFORM}[designs.d]\n{design}\ncapped_at_loss = true\n", "--out", "out")
    assert result.status == 0, result.err
    rows = pandas.read_csv("out/figures.csv").query("amount == 'payout' and measure == 'mean'")
    assert rows["value"].tolist() == pytest.approx([37])


def test_a_back_test_has_the_mean_of_the_capped_payout():
    """At total damage, that is the exposure's limited mean."""
    limited = integrate.quad(stats.gamma(4, scale=10).sf, 0, 50)[0]
    risk = replace(SITE, exposure=npa.Gamma(40, 0.5))
    assert backtest.paid(risk._engine, STEP, np.array([19.0, 25.0])) == pytest.approx([limited, 0])


def test_the_flag_is_printed_only_if_set():
    assert repr(STEP).endswith("inclusive=False, capped_at_loss=True)")
    assert repr(replace(STEP, capped_at_loss=False)).endswith("inclusive=False)")


def test_refusals():
    with pytest.raises(npa.InputError, match="capped_at_loss"):
        npa.Ramp(1, 2, 3, capped_at_loss="yes")
    with pytest.raises(npa.InputError, match="set it on the MultiTrigger"):
        npa.MultiTrigger([RAMP])
    contract = npa.Contract(SITE, RAMP)
    with pytest.raises(npa.InputError, match="no formulas for a design with capped_at_loss"):
        symbolic.formula("payout.mean", contract)
    close = npa.Portfolio({"a": contract, "b": contract}, npa.GaussianCopula(1))
    with pytest.raises(npa.InputError, match="Lower the copula's loadings"):
        close.aggregate.shortfall.sf(10)
    heavy = npa.Risk(stats.pareto(1.5), npa.PowerDamage(1, 5, 1), npa.Pareto(100, 1.5))
    endless = npa.Contract(heavy, npa.Continuous(2, 10, on="index", capped_at_loss=True))
    with pytest.raises(npa.InputError, match="has a moment of order 2"):
        endless.payout.var()
