"""Models that cannot be meant, triggers that are never passed, and SciPy's odder laws."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._io.examples import examples
from natpar_analytic._io.scenario.read import read_scenario
from natpar_analytic._run.prices import Prices
from tests.cases import close

DATA = Path(__file__).with_name("data")
MONEY = npa.Lognormal(100, 0.6)
FAHRENHEIT, CELSIUS = stats.norm(25.5, 2.6), stats.norm(-3.6, 1.4)
COLD_F, COLD_C = npa.PowerDamage(28, 20, 1.5), npa.PowerDamage(-2.2, -6.7, 1.5)
ORCHARD = npa.Risk(FAHRENHEIT, COLD_F, MONEY)
RAIN = stats.gamma(20, scale=31)


def sample(law, count=40):
    return law.ppf((np.arange(count) + 0.5) / count).round(1)


SLIPS = {
    "°F defaults on °C": (CELSIUS, npa.FrostDamage(), "worst end"),
    "the same, with no damage in the cold": (CELSIUS, npa.FrostDamage(below_total="none"), "worst"),
    "°C on °F": (FAHRENHEIT, COLD_C, "may be in °C"),
    "°C on °F with a heavy tail": (stats.gumbel_l(26, 2.5), npa.PowerDamage(0, -5, 1), "in °C"),
    "°C on a record in °F": (npa.Empirical(sample(FAHRENHEIT)), COLD_C, "may be in °C"),
    "°C on kelvin": (stats.norm(269.5, 1.4), COLD_C, "no chance"),
    "kelvin on °C": (CELSIUS, npa.PowerDamage(271, 266, 1), "worst end"),
    "°F of heat on °C": (stats.gumbel_r(37, 1.3), npa.PowerDamage(100, 115, 1), "no chance"),
    "°C of heat on °F": (stats.gumbel_r(98, 2.3), npa.PowerDamage(38, 46, 1), "worst end"),
    "inches on mm": (RAIN, npa.PowerDamage(21, 10, 1), "no chance"),
    "inches on a record in mm": (npa.Empirical(sample(RAIN)), npa.PowerDamage(21, 10, 1), "no ch"),
    "inches on skewed mm": (stats.gamma(9, scale=60), npa.PowerDamage(16, 8, 1), "no chance"),
    "mm on inches": (stats.gamma(20, scale=1.2), npa.PowerDamage(550, 250, 1), "worst end"),
    "m/s on km/h": (stats.gumbel_r(110, 20), npa.WindDamage(26, 70), "worst end"),
    "a night's drop left in °F": (CELSIUS, npa.FrostDamage(-2.2, -6.7), "drop_mean"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_curve_in_other_units_is_named(slip):
    hazard, curve, words = SLIPS[slip]
    with pytest.warns(npa.DataWarning, match=words) as caught:
        npa.Risk(hazard, curve, MONEY)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (npa.Binary(0.3, on="index", below=True), "damage ratio"),
        (npa.Binary(0.3, on="index"), "damage ratio"),
        (npa.Ramp(0.6, 0.2, on="index"), "damage ratio"),
        (npa.Binary(-3, on="index", below=True), "may be in °C"),
        (npa.Binary(70, on="index", below=True), "all but always pays"),
        (npa.Binary(12, on="index", below=True), "When the design pays"),
        (npa.Binary(22, on="index"), "below = true"),
        (npa.Continuous(scale=0.05, on="index"), "below = true"),
        (npa.Tiered([22, 24], [0.5, 1], on="index"), "below = true"),
        (npa.Binary(0.5, below=True), "below = true"),
    ],
    ids=str,
)
def test_a_design_that_cannot_be_meant_is_named(design, words):
    with pytest.warns(npa.DataWarning) as caught:
        contract = npa.calibrate(ORCHARD, design)
    assert words in " ".join(str(warning.message) for warning in caught)
    with pytest.warns(npa.DataWarning) as again:
        npa.Contract(ORCHARD, contract.design)
    assert [str(w.message) for w in again] == [str(w.message) for w in caught]


@pytest.mark.parametrize("kind", [npa.Binary, npa.Continuous])
def test_a_price_that_forgot_below_is_named(kind):
    with pytest.warns(npa.DataWarning) as caught:
        npa.price(ORCHARD, kind(on="index"))
    assert "below = true" in str(caught[0].message)


def test_the_side_of_a_design_follows_the_proxy_and_the_events():
    opposed = npa.Risk(FAHRENHEIT, COLD_F, MONEY, index=npa.Proxy(stats.norm(), -0.7))
    storms = npa.EventTable([0.5, 0.2, 0.1], [5, 30, 90], index=[990, 960, 930])
    for risk, trigger, below in ((opposed, 1, False), (storms, 970, True)):
        assert npa.calibrate(risk, npa.Binary(trigger, on="index", below=below)).covariance() > 0
        with pytest.warns(npa.DataWarning, match="negatively correlated"):
            npa.calibrate(risk, npa.Binary(trigger, on="index", below=not below))


def test_a_curve_that_is_read_at_a_proxy_in_other_units_is_named():
    risk = npa.Risk(FAHRENHEIT, COLD_F, MONEY, index=npa.Proxy(CELSIUS, 0.8))
    npa.calibrate(risk, npa.Binary(-5, on="index", below=True))
    with pytest.warns(npa.DataWarning, match="At the proxy"):
        npa.Contract(risk, npa.Binary(0.5, 40))


@pytest.mark.parametrize("seed", range(150))
def test_honest_rare_events_are_quiet(seed):
    """Damage starts at anything from a 1-in-2 to a 1-in-a-billion level, on either side."""
    rng = np.random.default_rng(seed)
    laws = [FAHRENHEIT, CELSIUS, RAIN, stats.norm(), stats.gumbel_r(30, 6), stats.lognorm(0.8)]
    laws += [stats.genextreme(-0.2, 30, 6), stats.genpareto(-0.1, 25, 8), stats.norm(990, 12)]
    law, low = laws[seed % len(laws)], seed % len(laws) < 4 and rng.random() < 0.7
    level, chance = law.ppf if low else law.isf, 10 ** rng.uniform(-9, -0.3)
    onset, trigger, total = level([chance, chance / 3, chance / 30])
    exposure = npa.Lognormal(10 ** rng.uniform(0, 9), rng.uniform(0.1, 2))
    with warnings.catch_warnings(action="error"):
        risk = npa.Risk(law, npa.PowerDamage(onset, total, rng.uniform(0.5, 3)), exposure)
        designs = [npa.Binary(trigger, on="index", below=bool(low)), npa.Continuous(0.1)]
        for design in (*designs, npa.Ramp(onset, total, on="index")):
            assert npa.calibrate(risk, design).design.scale > 0


@pytest.mark.parametrize("name", examples())
def test_the_bundled_examples_are_quiet(name):
    scenario = read_scenario(examples()[name])
    with warnings.catch_warnings(action="error"):
        for blocks in scenario.risks.values():
            prices = Prices(scenario, blocks.build())
            assert all(prices.settle(design).contract for design in scenario.designs)


def test_a_rare_anomaly_below_one_is_no_damage_ratio():
    risk = npa.Risk(stats.norm(-0.1, 0.2), npa.PowerDamage(0.5, 1, 1), MONEY)
    with warnings.catch_warnings(action="error"):
        contract = npa.Contract(risk, npa.Binary(0.75, 1, on="index"))
    assert contract.payout.mean() == close(stats.norm.sf(4.25))


@pytest.mark.parametrize("others", [[812, 700, 630, 905, 870, 760], [970, 950, 960]])
def test_a_record_s_extreme_may_be_999(others):
    with pytest.warns(npa.DataWarning, match="may be real"):
        fit = npa.fit_hazard([*others, 999], "normal")
    assert fit.parameters["mean"] == close(np.mean([*others, 999]))
    for code in (999.9, 9999, -999):
        with pytest.raises(npa.InputError, match="common code"):
            npa.fit_hazard([*others, code], "normal")


def test_seismic_moments_are_not_fill_values():
    moments = [1e20, 2e21, 3e22, 4e19, 5e18, 2e18, 3e19]
    assert npa.fit_hazard(moments, "lognormal").parameters["meanlog"] == close(
        np.log(moments).mean()
    )


def test_trial_models_are_not_checked():
    contract = npa.calibrate(ORCHARD, npa.Binary(22, on="index", below=True))
    with warnings.catch_warnings(action="error", category=npa.DataWarning):
        assert len(npa.stress(contract, {"tropics": {"shift": 30}}))


SCENARIO = """format = 1
[risks.r]
hazard = {{ kind = "normal", {} }}
vulnerability = {{ {} }}
exposure = {{ kind = "fixed", value = 100 }}
[designs.d]
kind = "binary"
on = "index"
below = true
trigger = {}
"""
FROST, FITTED = 'kind = "frost"', 'file = "t.csv", column = "{}"'


def test_a_slip_heads_a_report_and_is_listed_for_its_site(natpar):
    Path("s.toml").write_text(SCENARIO.format("mean = -3.6, sd = 1.4", FROST, -4))
    printed = natpar("price", "s.toml").out
    assert printed.index("worst end") < printed.index("scale")
    Path("s.toml").write_text(SCENARIO.format("mean = 25.5, sd = 2.6", FROST, 22))
    sites = pd.DataFrame({"site": ["right", "celsius"], "hazard.mean": [25, -4]})
    with pytest.warns(npa.DataWarning, match='1 of 2.* row 2, site "celsius".*worst end') as caught:
        done = npa.batch("s.toml", sites, "out.csv", workers=1)
    assert ([each.filename for each in caught], list(done.warnings)) == ([__file__], [2])
    problems = pd.read_csv(done.problems)
    assert set(problems["kind"]) == {"warning"}
    assert set(problems["site"]) == {"celsius"}
    assert "worst end" in problems["message"][0]


@pytest.mark.parametrize(
    ("hazard", "curve"),
    [
        (FITTED.format("low") + ', statistic = "min", unit = "C"', FROST),
        (FITTED.format("low (°C)"), FROST),
        (
            FITTED.format("low (°C)"),
            'kind = "tabulated", file = "c.csv", index = "t (°F)", damage = "d"',
        ),
    ],
)
def test_declared_units_that_disagree_are_an_error(natpar, hazard, curve):
    days = pd.date_range("2001", "2005-12-31")
    daily = pd.DataFrame(
        {"date": days, "low": (8 + 10 * np.cos(np.arange(len(days)) / 57)).round(1)}
    )
    daily["low"] -= days.year % 3
    table = daily if "statistic" in hazard else pd.DataFrame({"low (°C)": sample(CELSIUS)})
    table.to_csv("t.csv", index=False)
    Path("c.csv").write_text("t (°F),d\n-10,1\n0,0\n", encoding="utf-8")
    Path("s.toml").write_text(SCENARIO.format(hazard, curve, -4), encoding="utf-8")
    run = natpar("price", "s.toml")
    assert run.status == 2
    assert "record is in °C, but the damage curve is in °F" in run.err


def test_a_label_is_an_error_in_python_unless_it_may_be_stale():
    winters = pd.Series(sample(CELSIUS))
    winters.attrs["unit"] = "°C"
    for hazard in (npa.fit_hazard(winters, "normal").distribution, npa.Empirical(winters)):
        with pytest.raises(npa.InputError, match="record is in °C"):
            npa.Risk(hazard, npa.FrostDamage(), MONEY)
    converted = winters * 1.8 + 32
    converted.attrs = winters.attrs
    with pytest.warns(npa.DataWarning, match="By its label"):
        npa.Risk(npa.Empirical(converted), npa.FrostDamage(), MONEY)


BOUNDED = {
    "truncated normal": (stats.truncnorm(-2, 2, 26, 2), 28, 22),
    "uniform": (stats.uniform(22, 8), 28, 22),
    "piled up at its end": (stats.beta(0.5, 0.05), 0, 1),
    "empty bins": (stats.rv_histogram(([0, 1, 2, 0], range(-1, 4)), density=False), 0, 2),
    "GPD": (stats.genpareto(-0.5, 20, 5), 20, 30),
    "gamma at zero": (stats.gamma(0.3, scale=30), 5, 0),
    "an end that rounds": (stats.triang(0.5, 0.1, 0.2), 0.2, 0.3),
}


@pytest.mark.parametrize("name", BOUNDED)
@pytest.mark.parametrize("on", ["damage", "index"])
def test_the_end_of_a_continuous_law_is_never_reached(name, on):
    hazard, onset, total = BOUNDED[name]
    risk = npa.Risk(hazard, npa.PowerDamage(onset, total, 1), npa.Fixed(100))
    trigger, below = (1, False) if on == "damage" else (total, total < onset)
    design = npa.Binary(trigger, on=on, below=below, inclusive=True)
    for solve in (npa.calibrate, npa.price):
        with pytest.raises(npa.InfeasibleError):
            solve(risk, design)
    with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
        never = npa.Contract(risk, npa.Binary(trigger, 1, on=on, below=below, inclusive=True))
        always = npa.Contract(risk, npa.Binary(trigger, 1, on=on, below=not below))
    assert (never.payout.mean(), always.payout.mean()) == (0, close(1))
    assert npa.Portfolio({"a": never, "b": never}).occurrence.payout.sf(0) == 0


def test_a_curve_that_only_tends_to_total_damage_never_reaches_it():
    risk = npa.Risk(stats.genpareto(0.4, 25, 8), npa.WindDamage(26, 70), npa.Fixed(100))
    with pytest.raises(npa.InfeasibleError, match="never pays"):
        npa.calibrate(risk, npa.Binary(1, inclusive=True))


def test_total_damage_that_does_occur_still_passes_an_inclusive_trigger():
    risk = npa.Risk(stats.uniform(21, 9), npa.PowerDamage(28, 22, 1), npa.Fixed(100))
    assert npa.Contract(risk, npa.Binary(1, 1, inclusive=True)).payout.mean() == close(1 / 9)


@pytest.mark.parametrize(("rho", "side"), [(-0.7, "low"), (0.7, "high")])
def test_a_proxy_s_return_levels_are_on_the_side_that_does_harm(natpar, rho, side):
    shutil.copy(DATA / "pairs.csv", ".")
    Path("s.toml").write_text((DATA / "pairs.toml").read_text().replace("-0.7", str(rho)))
    assert natpar("fit", "s.toml", "--family", "normal", "--out", "out").status == 0
    z = pd.read_csv("pairs.csv")["z"]
    expected = stats.norm(z.mean(), z.std(ddof=0)).ppf(0.1 if side == "low" else 0.9)
    levels = pd.read_csv("out/fit.csv").query("record == 'index' and at == 10")
    assert levels["value"].item() == close(expected, 1e-6)


def count_risk(hazard):
    """The loss is 20 for each of up to five."""
    return npa.Risk(hazard, npa.PowerDamage(0, 5, 1), npa.Fixed(100))


def slopes(hazard):
    table = npa.sensitivities(count_risk(hazard), lambda r: r.loss.mean(), parameters="hazard")
    return table["derivative"].to_dict()


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="an older SciPy")
def test_each_chance_of_a_poisson_binomial_is_a_parameter():
    found = slopes(stats.poisson_binom([0.2, 0.5, 0.7]))
    assert [found[f"hazard.p[{i}]"] for i in range(3)] == pytest.approx([20] * 3)


def test_a_whole_number_of_a_made_distribution_is_no_parameter():
    try:
        hazard = stats.make_distribution(stats.binom)(n=5, p=0.3)
    except (NotImplementedError, ValueError):
        pytest.skip("this SciPy makes no discrete distributions")
    found = slopes(hazard)
    assert "hazard.n" not in found
    assert found["hazard.p"] == pytest.approx(100)


SINGLE = np.array([25.4], "f4")


@pytest.mark.parametrize(
    "values",
    [
        *(SINGLE, pd.Series(SINGLE), pd.Series(SINGLE, dtype="Float32"), [SINGLE[0]]),
        *([SINGLE[0], 25.4], np.array([SINGLE[0], 25.4], object)),
    ],
    ids=["array", "Series", "nullable", "list", "mixed", "objects"],
)
@pytest.mark.parametrize("below", [False, True])
def test_single_precision_ties_with_a_trigger(values, below):
    risks = [
        count_risk(npa.Empirical(values)),
        count_risk(npa.fit_hazard(values, "empirical").distribution),
        count_risk(stats.rv_discrete(values=(SINGLE, [1]))),
        npa.Risk(FAHRENHEIT, COLD_F, MONEY, index=npa.Proxy(npa.Empirical(values), 0.5)),
        npa.EventTable([1] * len(values), [1] * len(values), index=values),
    ]
    for trigger in (25.4, SINGLE[0]):
        for inclusive in (False, True):
            design = npa.Binary(trigger, 1, on="index", below=below, inclusive=inclusive)
            paid = [npa.Contract(risk, design).payout.mean() for risk in risks]
            assert [*paid, design(values)[0]] == pytest.approx([float(inclusive)] * 6)
