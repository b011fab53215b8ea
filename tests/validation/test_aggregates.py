"""Aggregates against the oracle: the reference rows, and a quick part of the sweep."""

import numpy as np
import pytest

import natpar_analytic as npa
from validation.aggregates import known, regions
from validation.aggregates.curves import curves
from validation.aggregates.models import model
from validation.aggregates.oracle import Total
from validation.aggregates.sweep import compare
from validation.portfolio import contracts

# Cheap models that between them have every exposure, `sd`, proxies, both copulas, sizes 100 times
# apart, the three counts, and tables.
SEEDS = [1, 6, 8, 10, 18, 20, 24, 32, 34, 35, 40, 42]


@pytest.mark.parametrize("seed", SEEDS)
def test_dense_curves_lie_within_the_oracles_bounds(seed):
    drawn = model(seed)
    found = compare(drawn.build(), curves(drawn.twin))
    for each in found:
        assert each.x[each.silent].tolist() == [], f"{each.amount} misses silently"
        assert each.x[each.rising].tolist() == [], f"{each.amount} rises"
    assert np.concatenate([each.uncovered for each in found]).mean() <= 0.001


def assert_covered(estimate, exact, digits):
    """Any warning is an error in the tests, so the reported error is within the tolerance."""
    value, error = estimate
    assert np.all(abs(value - np.array(exact)) <= error + digits)


def test_beside_a_franchise_that_a_payout_shifts():
    shortfall = known.shifted_franchise().aggregate.shortfall
    assert_covered(shortfall.sf(10, error=True), 0.49615211, 5e-9)


def test_beside_a_limit_that_a_payout_shifts():
    overpayment = known.shifted_limit().aggregate.overpayment
    assert_covered(overpayment.sf(30.1, error=True), 0.00628823, 5e-9)


def test_the_levels_of_three_counts_are_in_order():
    overpayment = known.three_counts().aggregate.overpayment
    levels = overpayment.return_level([50, 100, 200], error=True)
    assert_covered(levels, [90.31, 114.75, 127.945], 0.01)
    assert (np.diff(overpayment.sf(np.linspace(60, 66, 200))) <= 0).all()


def test_the_covariance_of_the_largest_amounts_of_a_record():
    assert_covered(known.one_risk_twice().occurrence.covariance(error=True), 370.95454, 5e-6)


@pytest.mark.parametrize(
    ("dependence", "name"),
    [
        (None, "independent"),
        (npa.GaussianCopula(0.3), "Gaussian"),
        (npa.StudentCopula(0.3, 4), "t"),
    ],
)
def test_the_three_regions_meet_the_finest_tolerance(dependence, name):
    total, exact = npa.Portfolio(contracts(), dependence, rtol=1e-6).aggregate, regions.levels(name)
    sides = total.shortfall, total.overpayment
    levels = np.hstack([side.return_level(regions.YEARS, error=True) for side in sides])
    assert_covered(levels, exact.value, exact.error)


def test_the_oracle_gives_the_papers_joint_extremes():
    found = [regions.joint_extremes(df) for df in (np.inf, 4, 2)]
    assert found == pytest.approx([0.00172245595, 0.00455702499, 0.00728840544], abs=1e-11)


@pytest.mark.parametrize(
    ("seed", "amount", "x"),
    [
        (9, "payout", 299.4612),  # a jump in the density, shifted by a light point mass
        (39, "overpayment", 141.37191),  # close to the greatest overpayment
        (88, "overpayment", 17.1),  # a sloping payout on a proxy, under a copula
    ],
)
def test_a_hard_point_meets_the_tolerance(seed, amount, x):
    drawn, below = model(seed), amount == "overpayment"
    total = Total(drawn.twin, "basis" if below else amount)
    exact = total.tails(np.array([-x if below else x]), np.array([below]))
    found = getattr(drawn.build().aggregate, amount).sf(x, error=True)
    assert_covered(found, exact.value, exact.error)


def test_a_crossing_at_a_jump_is_a_probability_of_the_other_curve():
    """At each period the two levels are in one order just before, and in the other just after."""
    total = model(22).build().aggregate
    periods = np.array([period for period in total.crossings() if 50 < period < 1e5])
    assert len(periods) == 3
    before, after = (total.dominance_margin(periods * step, error=True) for step in (0.999, 1.001))
    assert (before.value * after.value < 0).all()
