import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import natpar_analytic as npa
from natpar_analytic import Power
from tests.cases import IDENTITY, amounts, close, digits, region, total_loss

SQUARED = npa.Objective(0.5, Power(2), Power(2), budget=0)
LINEAR_LOSS = npa.Risk(stats.uniform(), IDENTITY, npa.Fixed(90))


@pytest.mark.parametrize(
    ("design", "weight", "exponents", "budget", "printed"),
    [
        (npa.Continuous(), 0.5, (1, 1), math.inf, "0.6002148 136.6178 1.334453760"),
        (npa.Binary(), 0.5, (1, 1), math.inf, "0.6907974 32.60589 1.358269262"),
        (npa.Continuous(), 0.5, (2, 2), math.inf, "0.4070209 44.21698 66.94885410"),
        (npa.Continuous(), 0.8, (2, 1), 3, "0.438853 276.343 57.96964747"),
        (npa.Continuous(), 0.8, (3, 1), 3, "0.217512 775.48 319.7321597"),
        (npa.Continuous(), 0.5, (1, 1), 0, "0.95628 85.749 0.9344538667"),
        # A soft budget that is dear enough holds exactly.
        (npa.Continuous(), 0.5, (1, 1), 3, "0.6002148 136.6178 1.334453760"),
        (npa.Continuous(), 0.5, (2, 2), 3, "0.4070209 44.21698 66.94885410"),
    ],
)
def test_prices_of_the_papers_first_region(design, weight, exponents, budget, printed):
    best = npa.price(region(), design, npa.Objective(weight, *map(Power, exponents), budget))
    found = (best.contract.design.trigger, best.contract.design.scale, best.objective)
    assert found == tuple(map(digits, printed.split()))
    assert best.at_bound == ()


def test_a_plateau_is_not_taken_for_the_optimum():
    index, losses = [10, 12, 30, 40, 90], [0, 1, 0, 0, 1]
    hazard = npa.Empirical(index, [0.55, 0.25, 0.05, 0.05, 0.10])
    risk = npa.Risk(hazard, npa.TabulatedDamage(index, losses), npa.Fixed(1))
    best = npa.price(risk, npa.Binary(scale=1, on="index", inclusive=True), SQUARED)
    assert [(o.design.trigger, 2 * o.objective) for o in best.optima] == [
        (11, close(0.10)),
        (65, close(0.25)),
    ]


def test_every_step_of_a_long_record_is_tried():
    rng = np.random.default_rng(3)
    index = np.arange(400.0)
    owed = np.clip(index / 400 + rng.normal(0, 0.3, 400), 0, 1)
    risk = npa.Risk(npa.Empirical(index), npa.TabulatedDamage(index, owed), npa.Fixed(1))
    # Above each trigger the best scale is the mean loss.
    exact = min((owed**2).sum() - owed[k:].sum() ** 2 / (400 - k) for k in range(400)) / 800
    assert npa.price(risk, npa.Binary(on="index"), SQUARED).objective == close(exact)


def test_equal_steps_are_the_best_tiers_on_a_straight_loss():
    best = npa.price(LINEAR_LOSS, npa.Tiered([None] * 2), SQUARED)
    assert best.contract.design.triggers == close((0.2, 0.6), 1e-6)
    assert best.contract.design.fractions == close((0.5, 1), 1e-6)
    assert abs(best.contract.design.scale - 72) < best.errors["scale"] < 1e-3


def test_an_optimum_on_a_ridge():
    # Half of the years are a total loss, so under a linear penalty the scale sits on that loss.
    risk = npa.Risk(stats.uniform(0, 2), IDENTITY, npa.Fixed(90))
    best = npa.price(risk, npa.Binary(), npa.Objective(budget=0))
    assert best.objective == close(0.5 * 0.5 * 22.5)
    assert (best.contract.design.trigger, best.contract.design.scale) == close((0.5, 90), 1e-4)


def test_a_loss_once_in_a_billion_years_is_found():
    risk = npa.Risk(stats.norm(), npa.PowerDamage(6, 7, 1), npa.Lognormal(100, 0.5))
    design = npa.price(risk, npa.Ramp(on="index"), SQUARED).contract.design
    assert (design.strike, design.exit, design.scale) == close((6, 7, 100), 1e-4)


def test_a_notional_is_priced_on_the_budget():
    best = npa.price(region(), npa.Ramp(scale=40, on="index"), npa.Objective(load=0.5))
    assert best.contract.design.strike > best.contract.design.exit
    assert best.contract.payout.mean() == close(1.8690693631723 + 0.5)


def test_a_bound_is_reported():
    best = npa.price(region(), npa.Ramp(), npa.Objective(0.5, Power(2), Power(2)))
    assert best.at_bound == ("exit",)
    assert best.objective == digits("66.94885410")
    assert npa.price(region(), npa.Binary(0.1), npa.Objective(budget=0)).at_bound == ("scale",)


@pytest.mark.parametrize(
    ("penalty", "function", "exposure", "law", "limit"),
    [
        (
            Power(1.5),
            lambda z: z**1.5,
            npa.Lognormal(100, 0.5),
            stats.lognorm(math.log(1.25) ** 0.5, scale=100 / 1.25**0.5),
            math.inf,
        ),
        (Power(2.4), lambda z: z**2.4, npa.Pareto(100, 4), stats.lomax(4, scale=300), math.inf),
        (Power(3), lambda z: z**3, npa.Pareto(100, 3), stats.lomax(3, scale=200), 150),
        (
            npa.Huber(15),
            lambda z: z * z / 2 if z < 15 else 15 * (z - 7.5),
            npa.Gamma(100, 2),
            stats.gamma(0.25, scale=400),
            math.inf,
        ),
        (
            npa.Exponential(0.03),
            lambda z: math.expm1(0.03 * z),
            npa.Gamma(100, 0.5),
            stats.gamma(4, scale=25),
            math.inf,
        ),
        (
            npa.Barrier(130),
            lambda z: -math.log1p(-z / 130),
            npa.Gamma(100, 0.5),
            stats.gamma(4, scale=25),
            150,
        ),
        (
            lambda z: 1 + math.log1p(z) * z,
            lambda z: 1 + math.log1p(z) * z,
            npa.Gamma(100, 0.5),
            stats.gamma(4, scale=25),
            math.inf,
        ),
    ],
)
def test_penalties_against_direct_integration(penalty, function, exposure, law, limit):
    risk = total_loss(exposure, npa.Layer(20, limit))
    objective = npa.Objective(0.7, penalty, penalty, budget=0)

    def weighted(a):
        basis = min(max(a - 20, 0), limit) - 40
        return 0.7 * function(max(basis, 0)) + 0.3 * function(max(-basis, 0))

    cuts = [0, 20, 45, 60, 75, 170, 1e3, 1e4] + [math.inf] * isinstance(exposure, npa.Pareto)
    cuts += [3e4] * isinstance(penalty, npa.Huber)
    exact = sum(
        integrate.quad(lambda a: weighted(a) * law.pdf(a), a, b, epsabs=0, epsrel=1e-11)[0]
        for a, b in itertools.pairwise(cuts)
    )
    assert npa.price(risk, npa.Binary(0.5, 40), objective).objective == close(exact)


def test_an_exponential_penalty_close_to_its_limit():
    # E[exp(κA)] = (1 − κθ)^−4 with θ = 25, and most of it lies where the density has underflowed.
    objective = npa.Objective(1, npa.Exponential(0.0399), budget=0)
    best = npa.price(total_loss(npa.Gamma(100, 0.5)), npa.Binary(0.5, 0), objective)
    assert best.objective == close((1 - 0.0399 * 25) ** -4 - 1)


def test_a_barrier_holds():
    best = npa.price(region(), npa.Continuous(), npa.Objective(0.99, overpayment=npa.Barrier(30)))
    assert 25 < best.contract.overpayment.ppf(1) < 30


HEAVY_INDEX = npa.Risk(stats.genpareto(0.4), IDENTITY, npa.Fixed(1))


@pytest.mark.parametrize(
    ("risk", "design", "penalties", "message"),
    [
        (region(), npa.Binary(), {"shortfall": npa.Exponential(1e-9)}, "no exponential moment"),
        (region(), npa.Binary(), {"shortfall": lambda z: np.expm1(z / 1e4)}, "no exponential"),
        (region(), npa.Binary(), {"shortfall": math.expm1}, "no exponential moment"),
        (region(), npa.Binary(), {"shortfall": npa.Barrier(1e6)}, "no upper bound"),
        (region(), npa.Binary(), {"overpayment": npa.Barrier(1)}, "Raise the barrier's cap"),
        (total_loss(npa.Pareto(1, 2.5)), npa.Binary(), {"shortfall": Power(2.5)}, "order 2.5"),
        (total_loss(npa.Pareto(1, 3)), npa.Binary(), {"shortfall": lambda z: z**3}, "order 3"),
        (
            total_loss(npa.Gamma(100, 0.5)),
            npa.Binary(),
            {"shortfall": npa.Exponential(0.04)},
            "below 0.04",
        ),
        (HEAVY_INDEX, npa.Continuous(on="index"), {"overpayment": Power(3)}, "no cap"),
        (HEAVY_INDEX, npa.Continuous(on="index"), {"overpayment": npa.Exponential(1e-6)}, "no cap"),
    ],
)
def test_an_infinite_objective_is_never_truncated(risk, design, penalties, message):
    with pytest.raises(npa.DivergenceError, match=message):
        npa.price(risk, design, npa.Objective(**penalties))


def test_a_side_with_no_weight_cannot_diverge():
    objective = npa.Objective(0, npa.Exponential(1))
    assert npa.price(region(), npa.Continuous(0.6), objective).objective == close(1.3344538603632)


@pytest.mark.parametrize(
    ("risk", "design", "message"),
    [
        (LINEAR_LOSS, npa.Ramp(scale=40), "mean payout of 45: its mean payout runs from 0 to 40"),
        (LINEAR_LOSS, npa.Binary(scale=40), "runs from 0 to 40"),
        (
            LINEAR_LOSS,
            npa.Binary(0.5, 40),
            "has a mean payout of 20, but the budget binds it to 45",
        ),
        (amounts([0, 10, 20, 51]), npa.Tiered(None, [0.5, 1], 50, on="index"), "moves in steps"),
    ],
)
def test_a_budget_out_of_reach(risk, design, message):
    with pytest.raises(npa.InfeasibleError, match=message):
        npa.price(risk, design)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Power(0.5), "p must be at least 1"),
        (lambda: npa.Objective(weight=80), "weight must be at least 0 and at most 1"),
        (lambda: npa.Objective(budget=-1), "budget must be at least 0"),
        (lambda: npa.Objective(shortfall=2), "such as Power"),
        (lambda: npa.Objective(shortfall=lambda z: -z), "never falls"),
        (lambda: npa.Constraint(3, at_most=1), "function of the contract"),
        (lambda: npa.Constraint(abs), "give at_most"),
        (lambda: npa.Constraint(abs, at_most=1, equal=1), "give at_most"),
        (lambda: npa.Constraint(abs, at_most=1, at_least=2), "must not be above"),
        (
            lambda: npa.price(region(), npa.Binary(), npa.Objective(load=-5)),
            "load must be at least",
        ),
        (lambda: npa.price(region(), npa.Binary(), constraints=[abs]), "must be a Constraint"),
        (lambda: npa.price(region(), npa.Ramp(24, None)), "on='index'"),
        (lambda: npa.trade_off(region(), npa.Binary()), "either weight or exponent"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(npa.InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("design", "objective"),
    [
        (npa.Continuous(), npa.Objective()),
        (npa.Binary(on="index", below=True), npa.Objective(0.7, budget=0.1)),
        (npa.Ramp(on="index"), SQUARED),
        (npa.Continuous(), npa.Objective(0.8, Power(1.5), Power(1.5))),
    ],
)
def test_triggers_do_not_depend_on_the_unit_of_money(design, objective):
    small, large = (npa.price(region(money=k), design, objective) for k in (1, 1e6))
    scaled = dataclasses.replace(small.contract.design, scale=1e6 * small.contract.design.scale)
    assert large.contract.design.vector() == close(scaled.vector(), 1e-7)


def test_the_trade_off_buys_less_shortfall_with_more_overpayment():
    objective = npa.Objective(0.8, budget=3)
    table = npa.trade_off(region(), npa.Continuous(), objective, exponent=[1, 2, 3])
    assert table["scale"].tolist() == [digits(s) for s in ("136.6178", "276.343", "775.48")]
    assert table["shortfall"].is_monotonic_decreasing
    assert table["overpayment"].is_monotonic_increasing
    # For a loss that is uniform on (0, 90), the best constant payout is its quantile at the weight.
    constant = npa.Binary(0)
    table = npa.trade_off(LINEAR_LOSS, constant, npa.Objective(budget=0), weight=[0.2, 0.7])
    assert table["scale"].tolist() == close([18, 63], 1e-6)


def test_a_budget_on_a_schedule_that_turns():
    risk = npa.Risk(stats.norm(4, 1), npa.TabulatedDamage([0, 3, 10], [0, 1, 0]), npa.Fixed(100))
    level = npa.Risk(
        stats.uniform(0, 10), npa.TabulatedDamage([0, 3, 10], [0, 1, 0]), npa.Fixed(100)
    )
    design = npa.Schedule([0, None, 10], [0, 1, 0], 100, on="index")
    for each in (risk, level):  # on the second, every knot meets the budget
        best = npa.price(each, design, npa.Objective(0.5, Power(2), Power(2)))
        assert best.contract.design.knots[1] == close(3, 1e-6)


def test_a_soft_budget_is_never_infeasible():
    best = npa.price(LINEAR_LOSS, npa.Binary(2, on="index"), npa.Objective(budget=1))
    assert best.objective == close(0.5 * 45 + 45)


def test_a_scale_stopped_by_the_reach_of_doubles_warns():
    risk = npa.Risk(stats.expon(), npa.PowerDamage(0, 5, 1), npa.Fixed(100))
    objective = npa.Objective(overpayment=npa.Exponential(0.1), budget=0)
    given = npa.price(risk, npa.Continuous(0, 8, on="index"), objective)
    assert given.objective == digits("5.93264")
    with pytest.warns(npa.AccuracyWarning, match="the scale stopped"):
        assert npa.price(risk, npa.Continuous(0, on="index"), objective).at_bound == ("scale",)


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda z: np.expm1(0.039 * z), (1 - 0.039 * 25) ** -4 - 1),
        (lambda z: (np.exp(0.01 * z) - 0.01 * z - 1) / 1e-4, (0.75**-4 - 2) / 1e-4),
        (lambda z: np.sqrt(z**4) / 100, 125),
    ],
)
def test_functions_that_overflow_or_cancel(function, exact):
    risk, objective = total_loss(npa.Gamma(100, 0.5)), npa.Objective(1, function, budget=0)
    assert npa.price(risk, npa.Binary(0.5, 0), objective).objective == close(exact)


@pytest.mark.parametrize("power", [2, 3])
@pytest.mark.parametrize(
    "exposure", [npa.Lognormal(100, 0.6), npa.Gamma(100, 0.4), npa.Pareto(100, 5)]
)
@pytest.mark.parametrize(
    "terms", [npa.Layer(20), npa.Layer(20, 40, share=0.7), npa.Layer(20, 50, franchise=True)]
)
def test_one_integral_gives_a_power_of_shortfall_and_the_overpayment(power, exposure, terms):
    """Against E[(B⁺)ⁿ] = ∫ n·yⁿ⁻¹ P(B⁺ > y) dy. The payout passes each layer's cap."""
    risk = npa.Risk(stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5), exposure, terms)
    objective = npa.Objective(0.8, npa.Power(power), budget=0)
    best = npa.price(risk, npa.Ramp(0.2, 0.9, 60), objective)
    shortfall = best.contract.shortfall
    y, weight = np.polynomial.legendre.leggauss(400)
    reach = min(terms.share * terms.limit, 1e9)
    y, weight = np.log1p(reach) * (y + 1) / 2, np.log1p(reach) * weight / 2
    moment = weight @ (power * np.expm1(y) ** (power - 1) * np.exp(y) * shortfall.sf(np.expm1(y)))
    assert best.objective == pytest.approx(
        0.8 * moment + 0.2 * best.contract.overpayment.mean(), rel=1e-5
    )
    # With a weight of 1, the shortfall has an integral of its own.
    alone = npa.price(risk, best.contract.design, npa.Objective(1, npa.Power(power), budget=0))
    apart = 0.8 * alone.objective + 0.2 * best.contract.overpayment.mean()
    assert best.objective == pytest.approx(apart, rel=1e-10)
