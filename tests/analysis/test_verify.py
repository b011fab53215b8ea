"""`verify`, against the independent simulator. `validation.verifier` measures the rates in full."""

import io
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import amounts, close, digits, odd_models, region, total_loss
from validation import simulator, verifier
from validation.simulator import mirror


@pytest.fixture(scope="module")
def contract():
    return npa.calibrate(region(), npa.Continuous(0.6))


def table_of(subject, years, seed=1):
    return verifier.columns(mirror(subject).draw(np.random.default_rng(seed), years))


def row(result, amount, check, view="aggregate"):
    checks = result.checks.set_index(["view", "amount", "check"]).sort_index()
    return checks.loc[[(view, amount, check)]].iloc[-1]


def test_a_correct_simulation_passes_and_shows_its_figures(contract):
    table = table_of(contract, 20_000)
    result = npa.verify(contract, pd.DataFrame(table))
    assert result.passed
    assert result
    assert str(result).startswith(f"Passed all {len(result.checks)} checks on 20,000 years")
    assert set(result.checks["check"]) == {"mean", "above_zero", "exceedance", "curve", "tail_mean"}
    checks = result.checks
    assert ((checks["lower"] <= checks["observed"]) & (checks["observed"] <= checks["upper"])).all()

    mean, tail = row(result, "indemnity", "mean"), row(result, "shortfall", "tail_mean")
    assert mean["expected"] == digits("1.8690693631723")
    assert mean["observed"] == close(table["indemnity"].mean())
    assert (tail["level"], tail["expected"]) == (digits("70.88367268"), digits("115.3075055"))
    assert tail["observed"] == close(np.sort(table["indemnity"] - table["payout"])[-100:].mean())


def test_counts_are_exactly_binomial():
    losses = np.repeat([100.0, 0.0], [31, 969])
    result = npa.verify(amounts([0, 100], [0.98, 0.02]), {"loss": losses}, alpha=0.5)
    count, each = row(result, "loss", "above_zero"), 0.5 / len(result.checks) / 2
    law = stats.binom(1000, 0.02)
    assert count["p_value"] == close(2 * law.sf(30) * len(result.checks), 1e-6)
    assert (count["lower"], count["upper"]) == (law.ppf(each) / 1000, law.isf(each) / 1000)
    biased = stats.binom(1000, 0.02 * (1 + count["detectable"]))
    assert biased.sf(law.isf(each)) == close(0.95, 1e-6)


def test_the_detectable_bias_of_a_mean_is_caught_as_often_as_stated():
    risk, rng = total_loss(npa.Gamma(10, 1)), np.random.default_rng(2)
    mean = row(npa.verify(risk, {"loss": rng.exponential(10, 500)}), "loss", "mean")
    biased = stats.gamma(500, scale=10 * (1 + mean["detectable"]) / 500)
    assert biased.sf(mean["upper"]) == pytest.approx(0.95, abs=0.005)


@pytest.mark.parametrize("engine", list(verifier.other_tables()), ids=lambda engine: engine.name)
def test_correct_tables_of_every_form_pass(engine):
    assert engine.rejections(4) == 0


def test_false_alarms_stay_within_the_stated_rate():
    engine = verifier.plain("", verifier.region(npa.Binary(0.7)), 2000, edit=verifier.cents)
    assert 0 < engine._replace(options={"alpha": 0.5}).rejections(40) <= 20


def test_each_fault_is_caught():
    assert [engine.name for engine in verifier.faulty() if not engine.rejections(1)] == []


def test_the_verdict_names_the_difference_and_its_cause(contract):
    table = table_of(contract, 50_000)
    high = npa.verify(contract, table | {"indemnity": 1.5 * table["indemnity"]})
    bias = 1.5 * table["indemnity"].mean() / 1.8690693631723 - 1
    assert not high
    assert f"The mean indemnity is {100 * bias:.3g}% too high" in str(high)
    shuffled = npa.verify(contract, table | {"payout": table["payout"][::-1]})
    assert "paired wrongly" in str(shuffled)
    dropped = {name: values[table["loss"] > 0] for name, values in table.items()}
    assert "give the number of periods" in str(npa.verify(contract, dropped))
    assert npa.verify(contract, dropped, periods=50_000).passed


@pytest.mark.parametrize(("column", "value"), [("indemnity", 1e9), ("payout", 55.0)])
def test_one_impossible_year_fails(contract, column, value):
    table = table_of(contract, 5000)
    table[column][0] = value
    result = npa.verify(contract, table)
    assert not row(result, column, "curve")["passed"]
    assert row(result, column, "mean")["passed"] == (value < 100)


def test_amounts_that_are_round_by_design_get_no_allowance():
    each = npa.Contract(amounts([0, 1e6]), npa.Binary(0.5, 1e6))
    book, rng = npa.Portfolio([each] * 400), np.random.default_rng(6)
    assert npa.verify(book, {"payout": 1e6 * rng.binomial(400, 0.5, 20_000)}).passed
    assert not npa.verify(book, {"payout": 1e6 * rng.binomial(400, 0.502, 20_000)}).passed


@odd_models
def test_a_payout_rounded_more_coarsely_than_cents():
    cover = npa.Contract(amounts([0, 1]), npa.Binary(0.5, 46370.62))
    whole, thousands = ({"payout": [paid, 0] * 500} for paid in (46371, 46000))
    assert npa.verify(cover, whole).passed
    assert not npa.verify(cover, whole, rounding=0).passed
    assert not npa.verify(cover, thousands).passed
    assert npa.verify(cover, thousands, rounding=1000).passed


def test_a_wrong_shape_with_the_right_mean_and_variance_fails_on_the_curve():
    losses = np.random.default_rng(3).gamma(1 / 0.36, 36, 20_000)
    result = npa.verify(total_loss(npa.Lognormal(100, 0.6)), {"loss": losses})
    assert row(result, "loss", "mean")["passed"]
    assert not row(result, "loss", "curve")["passed"]


def test_weights_and_samples_keep_their_power(contract):
    twin, rng = mirror(contract), np.random.default_rng(4)
    wrong = replace(twin, risk=replace(twin.risk, terms=simulator.Layer(70)))
    scores = rng.normal(-1, 1, 50_000)
    tilted = verifier.columns(wrong.given(rng, scores)) | {"weight": np.exp(scores)}
    assert not npa.verify(contract, tilted).passed
    period, sample = np.divmod(np.arange(100_000), 10)
    drawn = verifier.columns(wrong.given(rng, rng.standard_normal(10_000)[period]))
    assert not npa.verify(contract, drawn | {"year": period, "sample": sample + 1}).passed


def test_copies_of_a_year_count_once(contract):
    table = table_of(contract, 1000)
    period, sample = np.divmod(np.arange(20_000), 20)
    copies = {name: values[period] for name, values in table.items()}
    result = npa.verify(contract, copies | {"year": period, "sample": sample + 1})
    once = row(npa.verify(contract, table), "payout", "above_zero")
    assert result.passed
    assert row(result, "payout", "above_zero")["upper"] == close(once["upper"], 0.02)
    assert not npa.verify(contract, copies).passed


def test_an_event_table_is_verified_by_year_in_both_views():
    given = {"rate": [0.4, 0.1], "loss": [30, 200], "sd": [20, 90], "exposure": [100, 600]}
    events = npa.EventTable(**given, terms=npa.Layer(10, 250))
    twin = simulator.Compound(simulator.EventTable(**given, terms=simulator.Layer(10, 250)))
    drawn = twin.draw(np.random.default_rng(5), 5000)
    table = verifier.columns(drawn.events, "loss indemnity") | {"year": drawn.year}
    result = npa.verify(events, table, periods=5000)
    assert result.passed
    assert row(result, "loss", "mean")["expected"] == close(32)
    assert row(result, "loss", "above_zero", "occurrence")["expected"] == close(-math.expm1(-0.5))
    # The same totals from twice as many events of half the size.
    halves = {name: np.repeat(v if name == "year" else v / 2, 2) for name, v in table.items()}
    failed = npa.verify(events, halves, periods=5000).checks.query("not passed")
    assert set(failed["view"]) == {"occurrence"}


@pytest.mark.parametrize("years", [1, 3, 1000])
def test_amounts_that_never_vary(years):
    sure = npa.Contract(total_loss(npa.Fixed(5)), npa.Binary(0.5, 5))
    table = {"indemnity": np.full(years, 5.0), "payout": np.full(years, 5.0)}
    assert npa.verify(sure, table).passed
    assert not npa.verify(sure, table | {"payout": np.full(years, 4.9)}).passed


def test_an_infinite_mean_leaves_the_curve():
    risk = npa.Risk(stats.pareto(0.8), npa.PowerDamage(1, 9, 1), npa.Fixed(1))
    endless = npa.Contract(risk, npa.Continuous(2, 1, on="index"))
    result = npa.verify(endless, table_of(endless, 2000))
    assert result.passed
    assert "The payout has an infinite mean, so only its curve is checked." in result.notes


def test_the_plot_marks_what_is_outside_the_band(contract):
    table = table_of(contract, 20_000)
    figure = npa.verify(contract, {"loss": table["loss"], "payout": 2 * table["payout"]}).plot()
    figure.savefig(io.BytesIO())
    marked = [len(ax.lines[-1].get_xdata()) for ax in figure.axes]
    assert marked[:2] == [0, 0]
    assert min(marked[2:]) > 10


def test_bad_arguments_are_named(contract):
    with pytest.raises(npa.InputError, match="a risk has no design"):
        npa.verify(contract.risk, {"payout": [0.0]})
    with pytest.raises(npa.InputError, match="alpha must be"):
        npa.verify(contract, {"payout": [0.0]}, alpha=5)
    with pytest.raises(npa.InputError, match="subject must be a Risk"):
        npa.verify(contract.payout, {"payout": [0.0]})
