"""Observed seasons, paired records and the buyer, from a file to the report."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from natpar_analytic._fitting.pairs import hit_rate_gap
from tests.cli.scenarios import BINARY, HERDS, UNIFORM, figures_of

MANUAL = (Path(__file__).parents[2] / "docs" / "scenario-file.md").read_text(encoding="utf-8")
(MARSABIT,) = (s for s in re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL) if "Marsabit" in s)
FILE = "marsabit_ndvi_mortality.csv"
PROXY = """[risks.r]
hazard = {{ kind = "empirical", file = '{0}', column = "mortality" }}
index = {{ kind = "normal", file = '{1}', column = "zndvi" }}
vulnerability = {{ kind = "power", onset = 0, total = 1, exponent = 1 }}
exposure = {{ kind = "fixed", value = 1 }}
terms = {{ attachment = 0.2 }}
rtol = 1e-4
[designs.d]
kind = "binary"
on = "index"
below = true
trigger = -0.842
scale = 0.2
"""


def test_errors_and_held_out_payouts_are_those_of_leaving_out_each_season(report):
    Path(FILE).write_text(HERDS)
    run = report(MARSABIT, "--json", "--out", "out")
    rows, found = pd.read_csv(FILE), figures_of(run)
    owed = (rows.mortality - 0.2).clip(0).to_numpy()
    unit = ((-0.842 - rows.zndvi) / 1.484).clip(0, 1).to_numpy()
    others = [np.arange(8) // 2 != season for season in range(4)]
    paid = unit * owed.sum() / unit.sum()
    held = unit * np.repeat([owed[kept].sum() / unit[kept].sum() for kept in others], 2)
    short = np.maximum(owed - paid, 0)

    # For a mean of equal groups, the jackknife is the usual standard error of the groups' means.
    expected = stats.sem(short.reshape(4, 2).mean(axis=1))
    assert found["standard_error.shortfall", "mean", None] == pytest.approx(expected)
    hits = [np.mean(paid[kept & (owed > 0)] > 0) for kept in others]
    assert found["standard_error.contract", "hit_rate", None] == pytest.approx(
        3**0.5 * np.std(hits)
    )
    assert found["held_out.payout", "mean", None] == pytest.approx(held.mean())
    assert found["held_out.objective", "penalty", None] == pytest.approx(
        abs(owed - held).mean() / 2
    )
    table = pd.read_csv("out/season_payouts.csv")
    assert table[["payout", "held_out_payout"]].T.to_numpy() == pytest.approx(
        np.array([paid, held])
    )

    bare, covered = 1 - rows.mortality, 1 - rows.mortality + paid - paid.mean()
    gain = stats.hmean(covered) - stats.hmean(bare)
    assert found["contract", "welfare_gain", None] == pytest.approx(gain)
    performance = paid[rows.mortality >= 0.4].mean() / paid.mean()
    assert found["contract", "catastrophic_performance", None] == pytest.approx(performance)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "payout against loss" in page
    assert page.index("Worst shortfalls") < page.index("2008 SRSD, B") < page.index("Worst overp")


def test_weights_and_many_seasons(run):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"loss": rng.random(120), "x": rng.random(120), "w": rng.random(120)})
    rows.to_csv("t.csv", index=False)
    risk = "[risks.r]\nseasons = { file = 't.csv', loss = 'loss', index = 'x', weights = 'w' }\n"
    found = figures_of(run("price", risk, "--json"))
    rest = [rows[np.arange(120) % 20 != group] for group in range(20)]
    means = [np.average(each.loss, weights=each.w) for each in rest]
    assert found["standard_error.indemnity", "mean", None] == pytest.approx(19**0.5 * np.std(means))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.3,0.1", "-0.3,0.1", 'line 3, column "mortality": "-0.3" is negative'),
        ("0.3,0.1", "0.3,-999", 'line 3, column "zndvi": "-999"'),
        ("B,2008,SRSD", "B,2008,", 'line 3, column "season": "" is blank'),
        ("B,2008,SRSD", "A,2008.0,srsd.", 'is in the season "2008 SRSD" already, in line 2'),
        ('on = "index"\n', "", 'designs.ramp.on: must be "index", not "damage"'),
        ("wealth = 1", "wealth = 0.5", "wealth must be above 0.6"),
        ("wealth = 1\nlevel = 0.4", "markup = 1", "buyer: give a wealth, a level or both"),
        ("terms =", "frequency = {}\nterms =", "frequency: remove it, since seasons gives"),
    ],
)
def test_bad_input(run, old, new, message):
    Path(FILE).write_text(HERDS.replace(old, new))
    status, _, err = run("price", MARSABIT.replace(old, new))
    assert status == 2
    assert message in " ".join(err.split())


def test_marsabit(report, data):
    scenario = MARSABIT.replace(FILE, (data / "paired" / FILE).as_posix())
    found = figures_of(report(scenario.replace("-2.326", "-2.326\nscale = 0.5"), "--json"))
    expected = {
        "hit_rate": 22 / 31,
        "welfare_gain": 0.014029086,
        "relative_benefit": 0.717982151,
        "catastrophic_performance": 6.145345360,
        "downside_effectiveness": 0.552593068,
    }
    assert {k: found["contract", k, None] for k in expected} == pytest.approx(expected, abs=1e-9)
    assert round(found["standard_error.contract", "hit_rate", None], 2) == 0.21


def test_marsabit_through_a_proxy_is_warned_of(report, data):
    (warning,) = report(PROXY.format(*[data / "paired" / FILE] * 2), "--json").json["warnings"]
    assert "0.41 in the model, and was 0.71 in the 210 paired rows" in warning["message"]


def scores(values):
    return special.ndtri((np.argsort(np.argsort(values)) + 1) / (len(values) + 1))


def pooled(rho):
    """Four places in each of ten years, whose losses and index have a Gaussian copula."""
    z, noise = np.random.default_rng(1).normal(size=(2, 40))
    loss = special.ndtr(rho * z + (1 - rho**2) ** 0.5 * noise) ** 3
    return pd.DataFrame({"year": np.repeat(range(2000, 2010), 4), "mortality": loss, "zndvi": z})


def test_rho_is_estimated_from_pooled_rows_which_the_back_test_pairs(report):
    rows = pooled(-0.8)
    rows.to_csv("t.csv", index=False)
    result = report(PROXY.format("t.csv", "t.csv"), "--json").json
    rho = stats.pearsonr(scores(rows.mortality), scores(rows.zndvi)).statistic
    assert result["inputs"]["risks"]["r"]["index"]["rho"] == pytest.approx(rho)
    owed = [row["expected_indemnity"] for row in result["backtest"]]
    assert owed == pytest.approx(list((rows.mortality - 0.2).clip(0)))
    assert result["warnings"] == []


def test_a_rho_that_the_pairs_contradict_is_warned_of(report):
    pooled(-0.95).to_csv("t.csv", index=False)
    scenario = PROXY.format("t.csv", "t.csv").replace('"zndvi"', '"zndvi", rho = -0.05')
    (warning,) = report(scenario, "--json").json["warnings"]
    assert "more than chance explains" in warning["message"]


def test_sites_pair_with_one_station_by_year(run):
    rows = pooled(-0.8)
    rows.to_csv("t.csv", index=False)
    station = rows.groupby("year").zndvi.mean()
    station[::-1].to_csv("s.csv")
    index = run("price", PROXY.format("t.csv", "s.csv"), "--json").json["inputs"]["risks"]["r"][
        "index"
    ]
    tied = special.ndtri((4 * station.rank()[rows.year] - 1.5) / 41)
    assert index["rho"] == pytest.approx(stats.pearsonr(scores(rows.mortality), tied).statistic)
    events = PROXY.replace("rtol", "frequency = {{ kind = 'poisson', mean = 4 }}\nrtol")
    assert "a year has several events" in run("price", events.format("t.csv", "s.csv")).err
    rows.to_csv("s.csv")
    error = " ".join(run("price", PROXY.format("t.csv", "s.csv")).err.split())
    assert "risks.r.index.rho: is missing, and cannot be estimated" in error


def test_named_indices_from_records(report):
    rows = pooled(-0.8).assign(rain=lambda t: t.zndvi + np.cos(np.arange(40)))
    rows.to_csv("t.csv", index=False)
    rain = 'index.rain = { kind = "normal", file = "t.csv", column = "rain" }\nindex.green ='
    scenario = PROXY.format("t.csv", "t.csv").replace("index =", rain).replace('"index"', '"green"')
    result = report(scenario.replace("scale = 0.2", "scale = 1"), "--json").json
    expected = stats.pearsonr(scores(rows.rain), scores(rows.zndvi)).statistic
    assert result["inputs"]["risks"]["r"]["correlation"] == {
        "rain": {"green": pytest.approx(expected)}
    }
    assert [row["payout"] for row in result["backtest"]] == list(rows.zndvi < -0.842)
    assert {row["record"] for row in result["intervals"]} == {"index.green"}


@pytest.mark.parametrize(("seasons", "sites"), [(40, 1), (14, 15), (7, 30)])
def test_a_true_model_is_seldom_warned_of(seasons, sites):
    """The index and the rest of the loss each have half their variance in common in a season."""
    rng, season, alarms = np.random.default_rng(0), np.repeat(np.arange(seasons), sites), []
    for _ in range(1000):
        common, own = rng.normal(size=(2, seasons)), rng.normal(size=(2, len(season)))
        index, rest = (common[:, season] + own) / 2**0.5
        owed, expected = 0.6 * index + 0.8 * rest > 1, special.ndtr((0.6 * index - 1) / 0.8)
        alarms.append(abs(hit_rate_gap(index > 0.8, owed * 1.0, expected, season)) > 1.96)
    assert 0.01 < np.mean(alarms) < 0.08


BUYER = UNIFORM + BINARY + "trigger = 0.75\n"


def test_the_buyer_in_a_constraint_and_a_derivative(run):
    # A loss of 50 or more is paid with the chance 2 (1 − t), so the ratio is 2 / (1 + markup).
    scenario = BUYER + "[buyer]\nlevel = 10\nmarkup = 0.25\n[risks.u.buyer]\nlevel = 50\n"
    limit = '[[constraints]]\namount = "contract"\nmeasure = "{}"\nat_least = 1\n'
    found = figures_of(run("price", scenario + limit.format("catastrophic_performance"), "--json"))
    assert found["constraint", "figure", 1] == pytest.approx(1.6)
    assert "needs the buyer's wealth" in run("price", scenario + limit.format("welfare_gain")).err

    # Below t = 1/2 every such loss is paid, and the ratio is 1 / (1.25 (1 − t)).
    asked = "--figure", "contract.catastrophic_performance", "--parameter", "design.trigger"
    result = run("sensitivities", scenario.replace("0.75", "0.2"), *asked, "--json").json
    assert result["sensitivities"][0]["derivative"] == pytest.approx(1 / (1.25 * 0.8**2))
    assert "needs the buyer's level" in run("sensitivities", BUYER, *asked).err
