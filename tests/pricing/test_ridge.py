import numpy as np
import pytest
from scipy import optimize, stats

import natpar_analytic as npa
from natpar_analytic._pricing.price import solve

WIND = stats.genextreme(-0.1, 30, 6), npa.WindDamage(35, 70), npa.Gamma(100, 0.4)


def mean_mismatch(contract):
    return (contract.shortfall.mean() + contract.overpayment.mean()) / 2


def test_the_best_ramp_under_a_limit_pays_that_limit():
    risk = npa.Risk(*WIND, npa.Layer(5, 50))
    best = npa.price(risk, npa.Ramp(on="index"))
    strike, end, scale = best.contract.design.vector()
    assert scale == pytest.approx(50, rel=1e-12)
    assert best.objective == pytest.approx(mean_mismatch(best.contract), rel=1e-10)

    def neutral(knots):
        return mean_mismatch(npa.calibrate(risk, npa.Ramp(*knots, on="index")))

    rival = optimize.minimize(neutral, [strike + 0.5, end], method="Nelder-Mead")
    assert best.objective <= rival.fun * (1 + 1e-10)


def test_a_ridge_that_is_near_but_not_best_is_left():
    """With squares the kink is gone, and the best step is the mean loss above its trigger."""
    risk = npa.Risk(stats.uniform(), npa.PowerDamage(0, 1, 1), npa.Fixed(100))
    objective = npa.Objective(shortfall=npa.Power(2), overpayment=npa.Power(2), budget=0)
    assert npa.price(risk, npa.Binary(0.9), objective).contract.design.scale == pytest.approx(95)


@pytest.mark.parametrize("limit", np.linspace(0.004, 0.02, 5))
def test_stopping_early_along_a_constraint_loses_nothing(limit):
    risk = npa.Risk(
        stats.norm(25.5, 2.6), npa.FrostDamage(), npa.Lognormal(100, 0.6), npa.Layer(82)
    )
    kept = npa.Constraint(lambda c: c.overpayment.sf(25), at_most=limit)
    arguments = risk, npa.Continuous(), npa.Objective()
    quick = npa.price(*arguments, constraints=kept)
    thorough = solve(*arguments, [kept], thorough=True)
    assert quick.objective == pytest.approx(thorough.objective, rel=1e-10)
    assert quick.contract.overpayment.sf(25) <= limit


def test_a_minimum_on_a_ridge_does_not_hide_a_perfect_hedge_beside_it():
    """The hedge that pays the indemnity itself costs only the budget's 0.1 · 0.2."""
    blocks = npa.PowerDamage(28, 20, 0.5), npa.Fixed(100), npa.Layer(0, 70)
    objective = npa.Objective(budget=0.1, load=-0.2)
    best = npa.price(npa.Risk(stats.norm(24.5, 1.5), *blocks), npa.Ramp(), objective)
    assert best.objective == pytest.approx(0.02, rel=1e-7)


@pytest.mark.parametrize("chance", [0.04, 0.12])
def test_a_constrained_minimum_on_a_ridge_is_exact(chance):
    """The chance of a payout fixes the strike, and a scale of 50 then fixes the exit."""
    risk = npa.Risk(*WIND, npa.Layer(5, 50))
    kept = npa.Constraint(lambda c: c.payout.sf(0), equal=chance)
    best = npa.price(risk, npa.Ramp(on="index"), constraints=kept)
    exact = npa.calibrate(risk, npa.Ramp(WIND[0].isf(chance), None, 50, on="index"))
    np.testing.assert_allclose(best.contract.design.vector(), exact.design.vector(), rtol=1e-9)
    assert best.objective == pytest.approx(mean_mismatch(exact), rel=1e-9)


@pytest.mark.parametrize(("limit", "is_on"), [(11, False), (15, True)])
def test_a_constraint_may_pull_the_minimum_off_the_ridge(limit, is_on):
    """The free minimum pays the layer's 40. Under the limit, no neighbour may be better."""
    blocks = npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.3), npa.Layer(10, 40)
    risk = npa.Risk(stats.norm(25.5, 2.6), *blocks)
    kept = npa.Constraint(lambda c: c.payout.std(), at_most=limit)
    best = npa.price(risk, npa.Ramp(), constraints=kept)
    assert (best.contract.design.scale == pytest.approx(40, rel=1e-12)) == is_on
    assert not is_on or 1e-9 < best.errors["strike"] < 1e-5

    def at_the_limit(strike):
        def neutral(end):
            return npa.calibrate(risk, npa.Ramp(strike, end))

        end = optimize.brentq(lambda end: neutral(end).payout.std() - limit, strike + 1e-3, 1)
        return mean_mismatch(neutral(end))

    rival = optimize.minimize_scalar(
        at_the_limit, bounds=(0, 0.1 if is_on else 0.08), options={"xatol": 1e-7}
    )
    assert best.objective <= rival.fun * (1 + 1e-9)


@pytest.mark.parametrize("power", [1.02, 1.5])
def test_a_search_that_starts_roughly_ends_exactly(power):
    """A real exponent needs quadrature. The first is best on the ridge, and the second off it."""
    risk = npa.Risk(*WIND, npa.Layer(5, 50))
    objective = npa.Objective(shortfall=npa.Power(power))
    best = npa.price(risk, npa.Ramp(on="index"), objective)
    knots = best.contract.design.vector()[:2]
    for step in 1e-3 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, -3], [-1, 3]]):
        beside = npa.price(risk, npa.Ramp(*(knots + step), on="index"), objective)
        assert beside.objective > best.objective
