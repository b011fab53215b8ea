import math

import numpy as np
import pytest
from scipy import stats

import natpar_analytic as npa

LINE = npa.PowerDamage(0, 1, 1)
FROST = npa.PowerDamage(28, 20, 1.5)
# The indemnity is (100 U − 60)⁺, with a mean of 8.
UNIFORM = npa.Risk(stats.uniform(), LINE, npa.Fixed(100), npa.Layer(npa.Quantile(0.6)))
COVER = npa.Contract(UNIFORM, npa.Binary(0.8, 40))
MEAN = {"mean": lambda risk: risk.loss.mean(), "var": lambda risk: risk.loss.var()}


def frost(mean=25.5, sd=2.6, size=100, cv=0.6):
    return npa.Risk(stats.norm(mean, sd), FROST, npa.Lognormal(size, cv), npa.Layer(80))


def test_closed_forms_as_written():
    table = npa.stress(COVER, {2030: {}, 2050: {"grow": 2}}, return_periods=[20])
    assert list(table.index) == [2030, 2050]
    # The attachment stays at 60, so the mean is 140²/400. The basis is 200 U − 100 above U = 0.8.
    expected = {"aal": 49, "payout": 8, "mispricing": -41}
    expected |= {"overpayment_20": 0, "crossover": 1, "design.scale": 40}
    # P(B > b) = (0.8 − (b + 60)/200) + (1 − (b + 100)/200) for b from 60 to 100.
    expected |= {"shortfall_20": 95}
    for name, value in expected.items():
        assert table.loc[2050, name] == pytest.approx(value, abs=1e-8)
        assert 0 <= table.loc[2050, f"{name}_error"] < 1e-6


def test_neutral_matches_a_contract_built_by_hand():
    cover = npa.Contract(frost(), npa.Continuous(0.6, 1))
    changes = {"shift": 0.5, "widen": 1.2, "grow": 1.5, "fatten": 1.25, "design.trigger": 0.5}
    row = npa.stress(cover, {"all": changes}, hold="neutral").loc["all"]
    other = npa.calibrate(frost(26, 3.12, 150, 0.75), npa.Continuous(0.5))
    assert row["design.scale"] == pytest.approx(other.design.scale, rel=1e-9)
    assert 0 < row["design.scale_error"] < 1e-6
    assert row["shortfall_200"] == pytest.approx(other.shortfall.return_level(200), rel=1e-9)
    assert row["overpayment_50"] == pytest.approx(other.overpayment.return_level(50), rel=1e-9)
    assert row["crossover"] == pytest.approx(other.crossover(), rel=1e-8)
    assert abs(row["mispricing"]) < 1e-9


def test_a_price_is_found_again():
    row = npa.stress(npa.price(frost(), npa.Binary()), {"a": {"grow": 1.5}}).loc["a"]
    best = npa.price(frost(size=150), npa.Binary())
    assert row["design.trigger"] == pytest.approx(best.contract.design.trigger, rel=1e-7)
    assert row["design.trigger_error"] > 0


@pytest.mark.parametrize(
    ("hazard", "centre", "mean", "variance"),
    [
        (stats.norm(50, 2), 50, 50, 4),
        (stats.Normal(mu=50, sigma=2), 50, 50, 4),
        (stats.expon(40, 2), 40 + 2 * math.log(2), 42, 4),
        (stats.Uniform(a=44, b=56), 50, 50, 12),
        (stats.binom(10, 0.5, loc=40), 45, 45, 2.5),
        (npa.Empirical([40, 50], [3, 1]), 42.5, 42.5, 18.75),
    ],
)
@pytest.mark.parametrize("widen", [1, 1.5])
def test_any_hazard_moves(hazard, centre, mean, variance, widen):
    # The loss is the index itself.
    risk = npa.Risk(hazard, npa.PowerDamage(0, 200, 1), npa.Fixed(200))
    row = npa.stress(risk, {0: {"shift": 0.3, "widen": widen}}, figures=MEAN).loc[0]
    assert row["mean"] == pytest.approx(centre + widen * (mean - centre) + 0.3, rel=1e-9)
    assert row["var"] == pytest.approx(widen**2 * variance, rel=1e-7)
    assert row["mean_error"] < 1e-7


@pytest.mark.parametrize(
    ("exposure", "cv"), [(npa.Gamma(10, 0.5), 0.5), (npa.Pareto(10, 6), math.sqrt(1.5))]
)
def test_fattening_keeps_the_mean(exposure, cv):
    risk = npa.Risk(npa.Empirical([1]), LINE, exposure)
    row = npa.stress(risk, {0: {"fatten": 1.2, "grow": 2}}, figures=MEAN).loc[0]
    assert [row["mean"], row["var"]] == pytest.approx([20, (20 * 1.2 * cv) ** 2], rel=1e-8)


def test_a_proxy_moves_with_the_hazard():
    station = npa.Proxy(stats.norm(26, 2), 0.9)
    risk = npa.Risk(stats.norm(25, 2), FROST, npa.Fixed(100), index=station)
    cover = npa.Contract(risk, npa.Binary(24, 10, on="index", below=True))
    figures = {"paid": lambda c: c.payout.mean()}
    table = npa.stress(cover, {0: {"shift": 1, "widen": 1.5}}, figures=figures)
    assert table.loc[0, "paid"] == pytest.approx(10 * stats.norm.cdf(-1))


def test_a_scenario_with_no_neutral_design_loses_no_other():
    table = npa.stress(COVER, {"dry": {"shift": -0.3}, "same": {}}, hold="neutral")
    assert "never pays" in table.loc["dry", "note"]
    assert table.loc["dry", "aal"] == pytest.approx(0.5)
    assert np.isnan(table.loc["dry", ["design.scale", "crossover", "payout_error"]].tolist()).all()
    assert table.loc["same", ["design.scale", "note"]].tolist() == [pytest.approx(40), ""]


def test_a_portfolio_changes_all_risks_or_one():
    book = npa.Portfolio({"a": COVER, "b": COVER}, rtol=1e-2)
    figures = {"aal": lambda b: b.aggregate.indemnity.mean()}
    worlds = {1: {"grow": 2}, 2: {"a.grow": 2}, 3: {"grow": 2, "a.grow": 1, "a.terms.share": 0.5}}
    assert npa.stress(book, worlds, figures=figures)["aal"].tolist() == pytest.approx([98, 57, 53])
    row = npa.stress(book, {0: {"a.grow": 2}}, hold="neutral").loc[0]
    assert [row["a.design.scale"], row["b.design.scale"]] == pytest.approx([245, 40])


def test_years_of_events():
    year = npa.Compound(COVER, stats.poisson(0.5), rtol=1e-2)
    row = npa.stress(year, {0: {"frequency.mu": 2, "grow": 2}}).loc[0]
    assert [row["aal"], row["payout"]] == pytest.approx([98, 16])
    table = npa.Compound(npa.EventTable([0.1, 0.01], [10, 100]))
    row = npa.stress(table, {0: {"events.rate": 2, "grow": 3}}).loc[0]
    assert [row["aal"], row["occurrence_indemnity_200"]] == pytest.approx([12, 300])
    with pytest.raises(npa.InputError, match="do not follow its index"):
        npa.stress(table, {0: {"shift": 1}})
    with pytest.raises(npa.InputError, match="give a Compound"):
        npa.stress(table.contract, {0: {}})
    with pytest.raises(npa.InputError, match="change the frequency"):
        npa.stress(npa.Compound(table.contract, stats.poisson(1)), {0: {"events.rate": 2}})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"widen": 0}, "scenario 'x': widen must be"),
        ({"shift": "1"}, "shift must be"),
        ({"warm": 1}, "no parameter 'warm'; choose from shift"),
        ({"fatten": 2}, "CV, and that of Fixed"),
        ({"design.scale": 2}, "solved for"),
        ({"terms.share": 2}, "share must be"),
        (1.5, "a dict of changes"),
    ],
)
def test_bad_changes(changes, message):
    with pytest.raises(npa.InputError, match=message):
        npa.stress(COVER, {"x": changes}, hold="neutral")


def test_equal_figures_keep_their_own_errors():
    """The scale as written is exact. The mean payout is the same float, and is not."""
    risk = npa.Risk(npa.Empirical([1]), LINE, npa.Fixed(40))
    contract = npa.Contract(risk, npa.Binary(0.5, 40))
    mean, level = contract.payout.mean(error=True), contract.indemnity.ppf(0.5, error=True)
    assert mean.value == level.value == contract.design.scale
    assert mean.error != level.error

    def among_the_others(position):
        return lambda c: (c.payout.mean(), c.indemnity.ppf(0.5), c.design.scale)[position]

    figures = {name: among_the_others(i) for i, name in enumerate(["mean", "level", "scale"])}
    row = npa.stress(contract, {0: {}}, figures=figures).loc[0]
    assert [row["mean_error"], row["level_error"]] == [mean.error, level.error]
    assert math.isnan(row["scale_error"])


def test_a_written_trigger_does_not_take_the_error_of_an_equal_scale():
    risk = npa.Risk(npa.Empirical([0, 4]), npa.PowerDamage(0, 4, 1), npa.Fixed(2))
    contract = npa.Contract(risk, npa.Binary(2, 1, on="index"))
    row = npa.stress(contract, {0: {}}, hold="neutral").loc[0]
    assert row["design.trigger"] == row["design.scale"] == 2
    assert row["design.trigger_error"] == 0 < row["design.scale_error"]


def test_solved_figures_bring_their_errors_as_plain_floats():
    def scale(contract):
        assert type(contract.design.scale) is type(contract.payout.mean()) is float
        return contract.design.scale

    row = npa.stress(COVER, {0: {"grow": 2}}, hold="neutral", figures={"scale": scale}).loc[0]
    assert abs(row["scale"] - 49 / 0.2) <= row["scale_error"] < 1e-6
    figures = {"objective": lambda p: p.objective, "trigger": lambda p: p.contract.design.trigger}
    row = npa.stress(npa.price(frost(), npa.Binary()), {0: {"grow": 2}}, figures=figures).loc[0]
    best = npa.price(frost(size=200), npa.Binary())
    assert [row["objective_error"], row["trigger_error"]] == [best.error, best.errors["trigger"]]
