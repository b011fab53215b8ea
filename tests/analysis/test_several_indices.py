"""Sensitivities, stresses, verification and exports of named indices, tables and jumps."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic.symbolic import formula

RAIN, HEAT = stats.norm(600, 150), stats.norm(0.3, 0.02)


def two_indices(correlation=None):
    index = {"a": npa.Proxy(RAIN, 0.8), "b": npa.Proxy(HEAT, 0.5)}
    blocks = stats.norm(), npa.PowerDamage(0, 3, 1), npa.Fixed(100)
    return npa.Risk(*blocks, index=index, correlation=correlation)


BOTH = npa.MultiTrigger([npa.Binary(750, 40, on="a"), npa.Binary(0.31, 50, on="b")], "min")


def both_above(a, b, r):
    return stats.norm.expect(lambda z: stats.norm.sf((b - r * z) / np.sqrt(1 - r * r)), lb=a)


def covers(table, exact, share):
    for name, slope in exact.items():
        derivative, error = table.loc[name, ["derivative", "error"]]
        assert abs(derivative - slope) <= error <= share * abs(slope), name


@pytest.mark.parametrize("correlation", [None, {("a", "b"): 0.4}])
def test_both_of_two_triggers_has_the_derivatives_of_a_bivariate_normal(correlation):
    a, b, r = 1.0, 0.5, 0.4
    by_a, by_b = (
        -40 * stats.norm.pdf(x) * stats.norm.sf((y - r * x) / np.sqrt(1 - r * r))
        for x, y in ((a, b), (b, a))
    )
    by_r = 40 * stats.multivariate_normal(cov=[[1, r], [r, 1]]).pdf([a, b])
    exact = {
        "design.legs[0].trigger": by_a / 150,
        "design.legs[1].trigger": by_b / 0.02,
        "index.a.loc": -by_a / 150,
        "index.b.scale": -by_b * b / 0.02,
        "correlation.a.b": by_r,
        "design.legs[0].scale": both_above(a, b, r),
    } | ({} if correlation else {"index.a.rho": 0.5 * by_r})
    contract = npa.Contract(two_indices(correlation), BOTH)
    covers(npa.sensitivities(contract, lambda c: c.payout.mean(), parameters=exact), exact, 1e-4)


def test_a_neutral_grid_keeps_its_mean_payout():
    grid = npa.PayoutGrid([700, 800], [0.3], [[0.4], [0.9]], 50, on=("a", "b"))
    contract = npa.Contract(two_indices(), grid)
    table = npa.sensitivities(
        contract, lambda c: c.payout.mean(), hold="neutral", parameters=["design", "exposure"]
    )
    covers(table, {"exposure.value": contract.indemnity.mean() / 100}, 1e-4)
    assert "design.scale" not in table.index
    assert table.loc["design.fractions[1][0]", "derivative"] == pytest.approx(0, abs=1e-5)


def test_a_level_that_is_given_twice_moves_the_jump():
    curve = npa.TabulatedDamage([0, 0.4, 0.4, 1], [0, 0, 0.5, 0.5])
    design = npa.Schedule([0.3, 0.3, 0.8], [0, 0.2, 1], 10, on="index")
    contract = npa.Contract(npa.Risk(stats.uniform(), curve, npa.Fixed(100)), design)
    table = npa.sensitivities(contract, lambda c: c.basis.mean())
    covers(table, {"vulnerability.index[1]": -50, "design.knots[0]": 6}, 1e-6)
    assert not {"vulnerability.index[2]", "design.knots[1]"} & set(table.index)
    moved = npa.stress(contract, {"later": {"design.knots[0]": 0.5}})
    assert moved["payout"].item() == pytest.approx(6 * 0.3 + 10 * 0.2)


def test_a_season_table_has_a_factor_on_losses_and_a_shift_of_each_index():
    loss, rain = np.array([0, 10, 80, 40]), np.array([620, 540, 300, 560])
    table = npa.SeasonTable(loss, {"heat": [0.1, 0.2, 0.4, 0.3], "rain": rain})
    contract = npa.Contract(table, npa.Ramp(600, 200, 80, on="rain"))
    paid = np.maximum(600 - rain, 0) / 5

    def gain(factor, shift):
        own = np.maximum(600 - rain - shift, 0) / 5
        bare = 200 - factor * loss
        return 1 / np.mean(1 / (bare + own - own.mean())) - 1 / np.mean(1 / bare)

    found = npa.sensitivities(contract, lambda c: c.welfare_gain(200))["derivative"]
    assert found["seasons.loss"] == pytest.approx(gain(1 + 1e-20j, 0).imag * 1e20)
    assert found["seasons.index.rain"] == pytest.approx((gain(1, 0.01) - gain(1, -0.01)) / 0.02)
    assert found["seasons.index.heat"] == 0
    grown = npa.stress(contract, {"more": {"grow": 2}})
    assert grown["mispricing"].item() == pytest.approx(paid.mean() - 2 * loss.mean())


def test_a_stress_sets_a_correlation_and_lists_the_legs():
    contract = npa.Contract(two_indices(), BOTH)
    found = npa.stress(contract, {"loose": {"correlation.a.b": 0.1}}, return_periods=[50])
    assert found["payout"].item() == pytest.approx(40 * both_above(1, 0.5, 0.1))
    assert found["design.legs[1].trigger"].item() == 0.31


def test_verify_tells_indices_with_the_wrong_correlation():
    def years(r):
        ties = [[1, 0.8, 0.5], [0.8, 1, r], [0.5, r, 1]]
        z, a, b = np.random.default_rng(1).multivariate_normal([0] * 3, ties, 20_000).T
        paid = 40.0 * ((a > 1) & (b > 0.5))
        return pd.DataFrame({"indemnity": 100 * np.clip(z / 3, 0, 1), "payout": paid})

    contract = npa.Contract(two_indices(), BOTH)
    assert npa.verify(contract, years(0.4)).passed
    assert not npa.verify(contract, years(0.1)).passed


def test_what_has_no_formula_is_refused_by_name():
    risk = npa.Risk(stats.norm(), npa.PowerDamage(0, 3, 1), npa.Lognormal(100, 0.5))
    jump = npa.Schedule([0.1, 0.1, 0.5], [0, 0.2, 1], 10)
    for name, subject in {
        "named indices": npa.Contract(two_indices(), BOTH),
        "MultiTrigger": npa.Contract(risk, npa.MultiTrigger([npa.Binary(0.2, 5)])),
        "a jump": npa.Contract(risk, jump),
        "a SeasonTable": npa.Contract(
            npa.SeasonTable([0, 9], [1, 2]), npa.Binary(1, 5, on="index")
        ),
    }.items():
        with pytest.raises(npa.InputError, match=name):
            formula("shortfall.mean", subject)


def test_the_welfare_gain_on_a_proxy_is_smooth_in_its_strike():
    def contract(strike):
        return npa.Contract(two_indices(), npa.Ramp(strike, 0.35, 30, on="b"))

    table = npa.sensitivities(
        contract(0.31), lambda c: c.welfare_gain(2000), parameters="design.strike"
    )
    gains = [contract(0.31 + 2e-4 * i).welfare_gain(2000) for i in (-2, -1, 1, 2)]
    assert table["side"].item() == "both"
    assert table["derivative"].item() == pytest.approx(
        np.dot(gains, [1, -8, 8, -1]) / 24e-4, rel=1e-4
    )
