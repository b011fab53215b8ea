import math

import numpy as np
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import IDENTITY, amounts, close, odd_models, region


def test_diagnostics_of_a_table_of_seasons():
    index = np.array([0, 1, 2, 3, 4, 5.0])
    damage = np.array([0, 0.5, 0, 0.1, 0.9, 0.4])
    weights = np.array([5, 1, 2, 1, 0.5, 0.5]) / 10
    curve = npa.TabulatedDamage(index, damage)
    risk = npa.Risk(npa.Empirical(index, weights), curve, npa.Fixed(100), npa.Layer(10))
    contract = npa.Contract(risk, npa.Ramp(1, 5, 40, on="index"))
    y, p = np.maximum(100 * damage - 10, 0), 10 * np.maximum(index - 1, 0)
    (var_y, cov), (_, var_p) = np.cov(y, p, aweights=weights, ddof=0)
    assert contract.covariance() == close(cov)
    assert contract.correlation() == close(cov / math.sqrt(var_y * var_p))
    assert contract.hedge_effectiveness() == close(
        1 - np.cov(y - p, aweights=weights, ddof=0) / var_y
    )
    assert contract.hit_rate() == close(0.1 / 0.2)
    assert contract.false_alarm_ratio() == close(0.3 / 0.4)


def test_a_perfect_hedge_has_no_basis():
    risk = npa.Risk(stats.norm(25.5, 2.6), npa.FrostDamage(), npa.Fixed(100), npa.Layer(30))
    contract = npa.calibrate(risk, npa.Continuous(0.3))
    assert contract.design.scale == close(100)
    assert contract.shortfall.sf(0) == contract.overpayment.sf(0) == contract.basis.var() == 0
    assert contract.shortfall.return_level(1000) == 0
    assert contract.correlation() == contract.hedge_effectiveness() == close(1)
    assert (contract.crossover(), contract.crossings()) == (1, [])


def test_undefined_ratios_are_nan():
    never_pays = npa.Contract(region(), npa.Binary(1, 10))
    assert math.isnan(never_pays.correlation())
    assert math.isnan(never_pays.false_alarm_ratio())
    assert never_pays.hit_rate() == never_pays.hedge_effectiveness() == 0
    heavy = npa.Risk(stats.uniform(), IDENTITY, npa.Pareto(100, 2))
    contract = npa.Contract(heavy, npa.Continuous(0, 100))
    assert math.isnan(contract.correlation())
    assert math.isnan(contract.hedge_effectiveness())
    assert contract.covariance() == close(100 * 100 / 12)


def test_a_basis_that_turns_within_a_cell():
    # B = x² − x falls to −1/4 and rises again, so P(−B > y) = √(1 − 4y).
    risk = npa.Risk(stats.uniform(), npa.PowerDamage(0, 1, 2), npa.Fixed(1))
    overpayment = npa.Contract(risk, npa.Continuous(0, 1, on="index")).overpayment
    assert overpayment.sf([0.1, 0.2499]) == close(np.sqrt(1 - 4 * np.array([0.1, 0.2499])))
    assert overpayment.ppf(1) == close(0.25)


def with_basis(values, weights):
    """A contract whose basis takes these values: it always pays 100."""
    return npa.Contract(amounts(np.add(values, 100), weights), npa.Binary(-1, 100, on="index"))


@pytest.mark.parametrize(
    ("values", "weights", "crossings", "crossover"),
    [
        ([-1, 0, 5], [0.2, 0.7, 0.1], [10], 10),
        ([-1, 0, 5], [0.1, 0.7, 0.2], [], 1),
        ([-5, 0, 1], [0.2, 0.7, 0.1], [], math.inf),
        ([-5, 0, 1], [0.1, 0.7, 0.2], [10], math.inf),
        ([-5, 0, 5], [0.2, 0.7, 0.1], [10], 10),
        ([-3, -1, 0, 2, 4], [0.05, 0.2, 0.65, 0.09, 0.01], [10, 20, 100], 100),
    ],
)
@odd_models
def test_crossings_of_step_curves(values, weights, crossings, crossover):
    contract = with_basis(values, weights)
    assert contract.crossings() == close(crossings)
    assert contract.crossover() == close(crossover)


@pytest.mark.parametrize(
    "design",
    [npa.Continuous(0.2), npa.Tiered([0.3, 0.9], [0.2, 1]), npa.Ramp(24, 15, on="index")],
)
def test_crossings_separate_the_return_level_curves(design):
    contract = npa.calibrate(region(), design)
    years = np.geomspace(1.01, 1e5, 300)
    gap = contract.shortfall.return_level(years) - contract.overpayment.return_level(years)
    years, lead = years[gap != 0], np.sign(gap[gap != 0])
    changes = np.flatnonzero(np.diff(lead))
    assert len(changes) > 0
    assert (np.searchsorted(years, contract.crossings()) - 1).tolist() == changes.tolist()
    assert contract.crossover() == contract.crossings()[-1]
