import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic import Power
from tests.cases import IDENTITY, close, digits, region

OBJECTIVES = [
    npa.Objective(),
    npa.Objective(0.8, Power(2), Power(1), budget=3),
    npa.Objective(0.4, npa.Huber(10), Power(2), budget=0),
]


def test_a_linear_penalty_gives_a_conditional_quantile():
    risk = npa.Risk(stats.uniform(), IDENTITY, npa.Gamma(100, 0.5), npa.Layer(30, 80))
    ideal = npa.ideal_payout(risk, npa.Objective(0.8, budget=0))
    damage = np.array([0.1, 0.5, 1])
    assert ideal(damage) == close(np.clip(damage * stats.gamma.ppf(0.8, 4, scale=25) - 30, 0, 80))


def test_a_squared_penalty_gives_the_conditional_mean_shifted_by_the_load():
    risk = npa.Risk(stats.uniform(), IDENTITY, npa.Lognormal(100, 0.6))
    ideal = npa.ideal_payout(risk, npa.Objective(0.5, Power(2), Power(2), load=5))
    assert ideal([0, 0.5]) == close([5, 55], 1e-7)
    assert (ideal.mean, ideal.objective) == close((55, 0.5 * (3600 / 3 + 25)))


def test_the_continuous_design_is_ideal_under_a_linear_penalty():
    # A conditional quantile of (AD − l)⁺ is itself a scale times (D − trigger)⁺.
    assert npa.ideal_payout(region()).objective == digits("1.334453760")
    assert npa.ideal_payout(region(), npa.Objective(budget=0)).objective == digits("0.9344538667")


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("on", ["damage", "index"])
def test_no_design_beats_the_ideal(objective, on):
    risk = dataclasses.replace(region(below_total="total"), terms=npa.Layer(10, 60))
    ideal, below = npa.ideal_payout(risk, objective, on=on), on == "index"
    knots = np.linspace(26, 20, 4) if below else np.linspace(0.1, 1, 4)
    designs = [npa.Binary(on=on, below=below), npa.Ramp(on=on), npa.Schedule(knots, on=on)]
    best = min(npa.price(risk, design, objective).objective for design in designs)
    assert ideal.objective <= best < 1.1 * ideal.objective


def test_a_fine_schedule_through_the_ideal_reaches_its_objective():
    risk, objective = region(), npa.Objective(0.7, Power(2.5), npa.Exponential(0.05), budget=0)
    ideal, knots = npa.ideal_payout(risk, objective), np.linspace(0, 1, 201)
    copy = npa.Schedule(knots, ideal(knots) / 200, 200)
    assert 0 < npa.price(risk, copy, objective).objective / ideal.objective - 1 < 1e-5


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_fixed_exposure_leaves_no_basis(objective):
    risk = dataclasses.replace(region(), exposure=npa.Fixed(100), terms=npa.Layer(20, 50))
    ideal = npa.ideal_payout(risk, objective)
    assert ideal.objective == 0
    assert ideal([0.1, 0.5, 0.9]) == close([0, 30, 50])


def test_the_temperature_cannot_see_the_frost_gate():
    risk = dataclasses.replace(region(), exposure=npa.Fixed(100), terms=npa.Layer())
    ideal = npa.ideal_payout(risk, npa.Objective(0.5, Power(2), Power(2)), on="index")
    chance = stats.norm.cdf(1.5 / (1 - math.sqrt(10 / 14)), 9.41, 1.41)
    assert ideal(26.5) == close(chance * 100 * (1.5 / 8) ** 1.5)
    assert ideal.objective > 0.01


@pytest.mark.parametrize(("load", "cost"), [(2, 0.3 * 2), (-2, 0.7 * 2)])
def test_a_load_on_a_perfect_hedge_costs_its_size(load, cost):
    risk = npa.Risk(stats.uniform(), IDENTITY, npa.Fixed(90))
    ideal = npa.ideal_payout(risk, npa.Objective(0.7, load=load))
    assert (ideal.objective, ideal.mean) == close((cost, 45 + load))


def test_failures():
    with pytest.raises(npa.DivergenceError, match="no exponential moment"):
        npa.ideal_payout(region(), npa.Objective(shortfall=npa.Exponential(0.01)))
    with pytest.raises(npa.InputError, match="must be convex"):
        npa.ideal_payout(region(), npa.Objective(shortfall=np.sqrt))
    with pytest.raises(npa.InputError, match="must be convex"):
        npa.ideal_payout(region(), npa.Objective(shortfall=lambda z: 1.0 * (z > 10)))
