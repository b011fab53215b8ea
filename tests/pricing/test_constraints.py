import numpy as np
import pytest
from scipy import optimize, stats

import natpar_analytic as npa
from tests.cases import IDENTITY, amounts, close, digits, region

LINEAR_LOSS = npa.Risk(stats.uniform(), IDENTITY, npa.Fixed(90))
SQUARED = npa.Objective(0.5, npa.Power(2), npa.Power(2), budget=0)


def payout_var(contract):
    return contract.payout.ppf(0.995)


def test_a_limit_that_does_not_bind_changes_nothing():
    cap = npa.Constraint(lambda c: c.shortfall.return_level(200), at_most=75)
    assert npa.price(region(), npa.Continuous(), constraints=[cap]).objective == digits(
        "1.33445376"
    )


def test_a_cap_on_the_payout_with_a_free_scale():
    # With the scale held to 40, the trigger sits where the loss is half of it.
    cap = npa.Constraint(payout_var, at_most=40)
    best = npa.price(LINEAR_LOSS, npa.Binary(), SQUARED, constraints=[cap])
    assert best.contract.design.scale <= 40
    assert (best.contract.design.trigger, best.contract.design.scale) == close((2 / 9, 40), 1e-6)


def test_a_cap_on_the_payout_on_the_budget():
    cap = npa.Constraint(payout_var, at_most=50)
    design = npa.price(LINEAR_LOSS, npa.Binary(), constraints=[cap]).contract.design
    assert (design.trigger, design.scale) == close((0.1, 50))


def test_an_exact_match_of_tvar():
    risk = region()
    target = risk.indemnity.tvar(0.995)

    def miss(trigger):
        return npa.calibrate(risk, npa.Continuous(trigger)).payout.tvar(0.995) - target

    match = npa.Constraint(lambda c: c.payout.tvar(0.995), equal=target)
    best = npa.price(risk, npa.Continuous(), constraints=[match])
    assert best.contract.design.trigger == close(optimize.brentq(miss, 0.7, 0.9, xtol=1e-13))


def test_a_cap_on_shortfall_is_met_at_least_cost():
    risk, objective = region(), npa.Objective(budget=1)
    cap = npa.Constraint(lambda c: c.shortfall.return_level(200), at_most=60)
    best = npa.price(risk, npa.Continuous(), objective, constraints=[cap])
    assert 60 - 1e-6 < best.contract.shortfall.return_level(200) <= 60

    def on_the_cap(trigger):
        scale = optimize.brentq(
            lambda q: npa.Contract(risk, npa.Continuous(trigger, q)).shortfall.sf(60) - 0.005,
            1,
            1e4,
        )
        return npa.price(risk, npa.Continuous(trigger, scale), objective).objective

    assert best.objective == close(
        optimize.minimize_scalar(on_the_cap, bounds=(0.3, 0.6)).fun, 1e-8
    )


def test_a_limit_on_a_discrete_hazard():
    risk = amounts(np.arange(1, 21.0))
    rarely = npa.Constraint(lambda c: c.payout.sf(0), at_most=0.25)
    design = npa.price(risk, npa.Binary(on="index"), SQUARED, constraints=[rarely]).contract.design
    assert (design.trigger, design.scale) == close((15.5, 18), 1e-6)


def test_what_is_attainable_is_given():
    cap = npa.Constraint(payout_var, at_most=40)
    with pytest.raises(
        npa.InfeasibleError, match="payout_var must be at most 40, and runs from 0 to"
    ):
        npa.price(
            LINEAR_LOSS,
            npa.Binary(),
            constraints=[cap, npa.Constraint(lambda c: c.payout.sf(0), at_least=0.5)],
        )


def test_more_exact_conditions_than_parameters():
    match = npa.Constraint(payout_var, equal=80)
    message = r"2 exact conditions, counting the budget, but only 1 open .* must be 80, and is 90"
    with pytest.raises(npa.InfeasibleError, match=message):
        npa.price(LINEAR_LOSS, npa.Binary(0.5), constraints=[match])


def test_a_figure_must_be_a_number():
    with pytest.raises(npa.InputError, match="constraint 1: figure must give one number"):
        npa.price(
            LINEAR_LOSS, npa.Binary(), constraints=[npa.Constraint(lambda c: c.payout, at_most=1)]
        )


def test_paying_nothing_is_not_taken_for_the_best_that_a_limit_allows():
    risk, objective = region(), npa.Objective(budget=0.3)
    rival = npa.Continuous(0.6, 0.7 * 136.6)
    most = npa.Contract(risk, rival).overpayment.mean()
    limit = npa.Constraint(lambda c: c.overpayment.mean() / most, at_most=1)
    share = npa.Constraint(lambda c: c.shortfall.mean() / c.payout.mean(), at_most=100)
    best = npa.price(risk, npa.Continuous(), objective, constraints=[limit, share])
    assert best.objective <= npa.price(risk, rival, objective).objective


def test_a_figure_that_moves_in_steps():
    hazard = npa.Empirical([0.5, 2.1, 2.2, 3, 3.1, 3.2, 4.7, 8.2])
    risk = npa.Risk(hazard, npa.PowerDamage(1, 9, 1), npa.Fixed(100))
    objective = npa.Objective(0.8, npa.Power(2), npa.Power(2))
    rarely = npa.Constraint(lambda c: c.payout.sf(0), at_most=0.5)
    best = npa.price(risk, npa.Ramp(on="index"), objective, constraints=[rarely])
    assert best.objective <= npa.price(risk, npa.Ramp(3.05, 3.3, on="index"), objective).objective


def test_a_figure_that_jumps_at_a_bound():
    """Any first fraction above zero pays too often, so the best is that of the other two tiers."""
    risk = npa.Risk(stats.norm(24.85, 3.64), npa.PowerDamage(28, 20, 1.5), npa.Gamma(100, 0.8))
    objective = npa.Objective(0.68, npa.Power(3), npa.Power(3))
    rarely = npa.Constraint(lambda c: c.payout.sf(0), at_most=0.53)

    def tiers(first):
        return npa.Tiered([26, 24, 21], [first, None, 1], on="index", below=True)

    assert npa.price(risk, tiers(None), objective).contract.payout.sf(0) > 0.53
    best = npa.price(risk, tiers(None), objective, constraints=rarely)
    assert best.objective == pytest.approx(npa.price(risk, tiers(0), objective).objective, rel=1e-7)
