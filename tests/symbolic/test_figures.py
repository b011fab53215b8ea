import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic.symbolic import formula
from tests.cases import close, digits, odd_models, region
from validation.derivatives import engine_figure

POWER = npa.PowerDamage(28, 20, 1.5)
LAYERED = npa.Risk(stats.logistic(25, 2), POWER, npa.Pareto(100, 3), npa.Layer(30, 50, 0.8))
FRANCHISE = npa.Risk(
    stats.weibull_min(2, scale=30),
    npa.WindDamage(25, 60),
    npa.Pareto(100, 4),
    npa.Layer(20, 70, franchise=True),
)
RAMP = npa.Contract(LAYERED, npa.Ramp(26, 19, 60, on="index"))
TIERS = npa.Contract(FRANCHISE, npa.Tiered([0.2, 0.5], [0.3, 1], 50))


def value(found):
    return float(found.evaluate(10))


@pytest.mark.parametrize(
    ("name", "values", "by", "expected"),
    [
        ("continuous.scale", {}, [], "136.41942923396"),
        ("continuous.covariance", {}, [], "31.461380166971"),
        ("continuous.overpayment.sf", {"x": 25}, [], "0.021112435722699"),
        ("continuous.shortfall.return_level", {"years": 200}, ["exposure.cv"], "190.166016"),
        ("binary.covariance", {}, [], "30.3955418727"),
        ("binary.shortfall.sf", {"x": 1000}, [], "2.6209233778388e-08"),
        ("binary.overpayment.return_level", {"years": 200}, [], "34.37843989"),
    ],
)
def test_reference_values(name, values, by, expected):
    assert value(formula(name, values=values).diff(*by)) == digits(expected)


@pytest.mark.parametrize(
    ("contract", "name", "values"),
    [
        (RAMP, "shortfall.sf", {"x": 10}),
        (RAMP, "overpayment.stop_loss", {"x": 5}),
        (RAMP, "basis.sf", {"x": -15}),
        (RAMP, "shortfall.sf", {"x": -1}),
        (RAMP, "payout.var", {}),
        (RAMP, "indemnity.tvar", {"p": 0.999}),
        (TIERS, "shortfall.sf", {"x": 2}),
        (TIERS, "overpayment.var", {}),
        (TIERS, "payout.sf", {"x": 50}),
    ],
)
def test_the_engine_agrees(contract, name, values):
    expected = engine_figure(name, next(iter(values.values()), None), contract)
    assert value(formula(name, contract, values)) == close(expected)


def test_a_moving_jump_is_a_boundary_term_alone():
    slope = formula("binary.shortfall.mean").diff("design.trigger")
    scale = npa.calibrate(region(), npa.Binary(0.7)).design.scale
    up, down = (npa.Contract(region(), npa.Binary(0.7 + h, scale)) for h in (1e-5, -1e-5))
    assert "Integral" not in str(slope)
    assert value(slope) == close((up.shortfall.mean() - down.shortfall.mean()) / 2e-5, 1e-7)


def test_plain_values_choose_their_own_case():
    # The exit moves from beyond total damage to before it.
    moved = npa.Contract(LAYERED, npa.Ramp(26, 22, 60, on="index"))
    assert value(formula("shortfall.mean", RAMP, {"design.exit": 22})) == close(
        moved.shortfall.mean()
    )


@odd_models
def test_at_a_kink_the_derivative_is_that_from_above():
    # Below 20 °F this curve does no damage, so the slope jumps there.
    def mean(trigger):
        return npa.Contract(region(), npa.Binary(trigger, 30, on="index", below=True))

    slope = formula("shortfall.mean", mean(20)).diff("design.trigger")
    above = (mean(20 + 1e-6).shortfall.mean() - mean(20).shortfall.mean()) / 1e-6
    assert value(slope) == close(above, 1e-5)


def test_the_neutral_scale_does_not_depend_on_the_one_written():
    assert formula("scale", RAMP).diff("design.scale").evaluate().is_zero


def test_a_narrow_exposure_is_found():
    # All but fixed: P(Y > 10) is the chance that the damage is above 43/mean.
    risk = npa.Risk(stats.norm(25, 2), POWER, npa.Lognormal(100, 1e-4), npa.Layer(33))
    depth = 8 * 0.43 ** (2 / 3)
    slope = formula("indemnity.sf", risk, {"x": 10}).diff("exposure.mean")
    assert value(slope) == close(stats.norm(25, 2).pdf(28 - depth) * depth / 150, 1e-6)


def test_a_narrow_hazard_is_found():
    risk = npa.Risk(stats.norm(23.3, 1e-3), POWER, npa.Pareto(100, 3), npa.Layer(30))
    assert value(formula("indemnity.mean", risk)) == close(risk.indemnity.mean())


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: formula("lognormal.cal"), "nearest are lognormal.call"),
        (lambda: formula("shortfall.sf").evaluate(), "needs a value for x"),
        (lambda: formula("scale").diff("cv"), "no parameter 'cv'.*exposure.cv"),
        (lambda: formula("scale", hold="neutral").diff("design.scale"), "no parameter"),
        (lambda: formula("scale", values={"exposure.cv": -1}), "cv must be at least 0"),
        (lambda: formula("shortfall.tvar", values={"p": 1}), "p must be above 0 and below 1"),
        (lambda: formula("scale").evaluate(2.5), "whole number"),
        (lambda: formula("covariance", region()), "must be a Contract"),
        (lambda: formula("binary.scale", RAMP), "must be Binary"),
        (lambda: formula("gamma.call", RAMP), "must be Gamma"),
        (lambda: formula("indemnity.mean", region(cv=0)), "and vary"),
        (
            lambda: formula("indemnity.mean", npa.Risk(stats.t(3), POWER, npa.Gamma(1, 1))),
            "hazard must be one of",
        ),
        (
            lambda: (
                formula("indemnity.sf", region(attachment=0), {"x": 0})
                .diff("terms.attachment")
                .evaluate()
            ),
            "does not hold at 0",
        ),
    ],
)
@odd_models
def test_bad_input_is_named(attempt, message):
    with pytest.raises(npa.InputError, match=message):
        attempt()
