"""Named indices, legs, grids, jumps and a risk's own parameters, in scenarios and batches."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.cli.scenarios import BINARY, UNIFORM, figures_of

ROWS = "loss,a,b,rate\n0,1,1,0.1\n10,5,1,0.2\n20,1,5,0.3\n30,5,5,0.1\n"
TABLE = "[risks.r]\nseasons = { file = 't.csv', loss = 'loss', index = ['a', 'b'] }\n"
LEGS = """[designs.d]
kind = "multi_trigger"
legs = [
  { kind = "binary", on = "a", trigger = 3, scale = 10 },
  { kind = "binary", on = "b", trigger = { quantile = 0.5 }, scale = 20 },
]
"""
OPEN = LEGS.replace(", scale = 10", "").replace(", scale = 20", "")
MODEL = """[risks.r]
hazard = { kind = "normal", mean = 25.5, sd = 2.6 }
vulnerability = { kind = "power", onset = 28, total = 20, exponent = 1.5 }
exposure = { kind = "lognormal", mean = 100, cv = 0.6 }
terms = { attachment = 40 }
index.a = { kind = "normal", mean = 27, sd = 2.4, rho = 0.8 }
index.b = { kind = "normal", mean = 26, sd = 3, rho = 0.7 }
correlation.a.b = 0.3
"""
RAMPS = """[designs.d]
kind = "multi_trigger"
terms = { limit = 50 }
legs = [
  { kind = "ramp", on = "a", strike = 25, exit = 21, scale = 40 },
  { kind = "ramp", on = "b", strike = 24, exit = 19, scale = 30 },
]
"""


@pytest.fixture(autouse=True)
def table(natpar):
    Path("t.csv").write_text(ROWS)


def test_a_batch_sets_the_keys_of_indices_and_legs(run):
    """The expected means are from nested Gauss rules."""
    sites = "site,correlation.a.b,index.b.mean,design.legs[1].strike,design.legs[1].exit\n"
    Path("sites.csv").write_text(sites + "given,0.3,26,24,19\nmoved,0.56,126,124,119\n")
    own = '[risks.r.designs.d]\n"legs[1].strike" = 20\n'
    done = run("batch", MODEL + RAMPS + own, "sites.csv", "--out", "o.csv", "--workers", "1")
    assert done.status == 0, done.err
    means = pd.read_csv("o.csv").query("measure == 'mean' and amount in ('payout', 'shortfall')")
    assert list(means.value) == pytest.approx(
        [5.2843365717, 4.7554640867, 5.2269304387, 4.8706353697]
    )
    Path("sites.csv").write_text("site,design.legs[1].strik\nx,1\n")
    assert '"strike"?' in run("batch", MODEL + RAMPS, "sites.csv", "--out", "p.csv").err


def test_the_design_is_priced_again_without_each_leg(run):
    """The loss is 10 for a and 20 for b. One leg alone must pay the mean of 15 in half the rows."""
    limit = '[[constraints]]\namount = "design"\nmeasure = "legs[1].scale"\nat_most = 25\n'
    Path("t.csv").write_text(ROWS.replace("0.2", "0.1").replace("0.3", "0.1"))
    scenario = TABLE.replace("seasons = {", "events = { rate = 'rate',") + OPEN
    found = figures_of(run("price", scenario, "--json"))
    assert [found["event.design", f"legs[{i}].scale", None] for i in (0, 1)] == pytest.approx(
        [10, 20]
    )
    assert found["event.without_leg", "legs[1].scale", 1] == pytest.approx(30)
    assert found["event.without_leg", "objective", 1] == pytest.approx((0 + 10 + 10 + 0) / 8)
    assert found["event.without_leg", "objective", 2] == pytest.approx((0 + 20 + 20 + 0) / 8)

    # The limit follows its leg, which cannot then meet the budget alone.
    limited = run("price", scenario + limit, "--json")
    assert {at for amount, _, at in figures_of(limited) if "without_leg" in amount} == {2}
    assert any("Without leg 1 there is no" in note["message"] for note in limited.json["notes"])


def test_the_ideal_is_on_the_indices_that_are_left(run):
    """Under squares it leaves half of E[Var(Y | indices)]. Here Y is linear in a normal hazard."""
    scenario = """[risks.r]
hazard = { kind = "normal", mean = 0, sd = 1 }
vulnerability = { kind = "power", onset = -10, total = 10, exponent = 1 }
exposure = { kind = "fixed", value = 20 }
index.a = { kind = "normal", mean = 0, sd = 1, rho = 0.6 }
index.b = { kind = "normal", mean = 0, sd = 1, rho = 0.5 }
correlation.b.a = 0
rtol = 1e-3
[objective]
shortfall = { kind = "power", p = 2 }
overpayment = { kind = "power", p = 2 }
budget = 0
"""
    found = figures_of(run("price", scenario + LEGS, "--json"))
    ideals = found["objective", "index", None], *(found["without_leg", "ideal", i] for i in (1, 2))
    assert ideals == pytest.approx([(1 - 0.61) / 2, (1 - 0.25) / 2, (1 - 0.36) / 2], rel=5e-3)


def test_a_grid_on_events(report):
    scenario = """[risks.r]
events = { file = "t.csv", rate = "rate", loss = "loss", index = { x = "a", y = "b" } }
[designs.d]
kind = "payout_grid"
on = ["x", "y"]
below = [false, true]
rows = [0, 3]
columns = [9, 3]
fractions = [[0.1, "open"], [0.4, 0.5]]
scale = 50
[buyer]
wealth = 100
"""
    run = report(scenario, "--json", "--out", "out")
    # The AAL is 11, and the other three events are paid 50 (0.2 · 0.5 + 0.3 · 0.1 + 0.1 · 0.4).
    assert figures_of(run)["event.design", "fractions[0][1]", None] == pytest.approx(2.5 / 5)
    assert "not of events" in Path("out/report.html").read_text(encoding="utf-8")


def test_stress_sensitivities_and_verify(run):
    stress = '[stress.scenarios]\nup = { "design.legs[0].scale" = 14, seasons.loss = 2 }\n'
    found = figures_of(run("report", TABLE + LEGS + stress, "--json", "--out", "out"))
    stressed = [found["scenario_stress.design", name, 1] for name in ("aal", "payout")]
    assert stressed == pytest.approx([30, 17])
    asked = "--figure", "payout.mean", "--parameter", "design.legs[1].scale", "--json"
    (row,) = run("sensitivities", TABLE + LEGS, *asked).json["sensitivities"]
    assert row["derivative"] == pytest.approx(0.5)
    for factor, status in (1, 0), (2, 1):
        years = np.tile([0, 10, 20, 30], 50)
        pd.DataFrame({"indemnity": years, "payout": factor * years}).to_csv("y.csv", index=False)
        assert run("verify", TABLE + LEGS, "y.csv").status == status


def test_a_portfolio_of_tables(report):
    portfolio = "[portfolio]\ndependence = { kind = 'independent' }\n"
    run = report(TABLE + TABLE.replace(".r]", ".s]") + LEGS + portfolio, "--json")
    # Each loss is 0, 10, 20 or 30, and is paid exactly.
    assert figures_of(run, "portfolio")["aggregate.payout", "var", None] == pytest.approx(2 * 125)


def test_the_cotton_example_pays_when_both_yields_are_low(natpar, run):
    Path("sites.csv").write_text("site,buyer.markup\nx,0\n")
    run("batch", natpar("example", "cotton").out, "sites.csv", "--out", "o.csv", "--workers", "1")
    found = pd.read_csv("o.csv").set_index("measure").value
    both = stats.multivariate_normal(cov=[[1, 0.75], [0.75, 1]]).cdf([-1, 0])
    aal = 100 * stats.norm(1000, 250).expect(lambda x: min((850 - x) / 500, 1), ub=850)
    assert found["scale"] == pytest.approx(aal / both, rel=1e-3)
    assert found["welfare_gain"] > 0


def test_formulas_say_that_there_are_none(natpar):
    assert "no closed form for multi_trigger" in natpar("formulas", "multi_trigger.payout.mean").err


def test_a_risk_has_its_own_parameters(run):
    own = UNIFORM.replace(".u]", ".v]") + "designs.d = { trigger = 0.9, scale = 'open' }\n"
    result = run("price", UNIFORM + own + BINARY + "trigger = 0.75\nscale = 5\n", "--json")
    assert figures_of(result, "u")["payout", "mean", None] == pytest.approx(1.25)
    assert figures_of(result, "v")["design", "scale", None] == pytest.approx(80)


def test_jumps(run):
    Path("c.csv").write_text("x,d\n0,0\n0.5,0\n0.5,0.2\n1,1\n")
    curve = '{ kind = "tabulated", file = "c.csv", index = "x", damage = "d" }'
    risk = UNIFORM.replace('{ kind = "power", onset = 0, total = 1, exponent = 1 }', curve)
    design = "[designs.d]\nkind = 'schedule'\non = 'index'\nknots = [0.8, 0.8, 1]\n"
    design += "fractions = [0, 0.5, 1]\nscale = 100\n"
    result = run("price", risk.replace("60", "0") + design, "--json")
    means = [figures_of(result)[amount, "mean", None] for amount in ("indemnity", "payout")]
    assert means == pytest.approx([30, 15])
    assert "jumps where its index stands twice: at 0.5" in result.json["notes"][-1]["message"]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (UNIFORM + BINARY + "on = 'indx'", 'designs.d.on: must be "damage" or "index", not "indx"'),
        (TABLE + LEGS.replace('"b"', '"bb"'), 'designs.d.legs[1].on: must be "a" or "b", not "bb"'),
        (TABLE + LEGS.replace("trigger = 3", "triger = 3"), "designs.d.legs[0].triger: unknown"),
        (MODEL.replace("0.3", "-0.5"), "risks.r.correlation: correlation of 'a' and 'b' cannot"),
        (MODEL.replace("a.b", "a.c"), "risks.r.correlation.a.c: unknown key"),
        (MODEL.replace(", rho = 0.7", ""), "risks.r.index.b.rho: is missing"),
        (UNIFORM + "correlation.a.b = 0", "risks.u.correlation: is between named indices"),
        (UNIFORM + "designs.e.scale = 1\n" + BINARY, "risks.u.designs.e: unknown key"),
        (TABLE + "designs.d.'legs[2].scale' = 1\n" + LEGS, "risks.r.designs.d.legs[2]: unknown"),
    ],
    ids=range(9),
)
def test_a_fault_is_named_by_its_file_and_key(run, scenario, message):
    status, _, err = run("price", scenario)
    assert status == 2
    assert f"s.toml: {message}" in " ".join(err.split())
