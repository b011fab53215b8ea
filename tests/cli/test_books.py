"""Portfolios and event sets through the command line."""

import csv
import math
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from scipy import stats

from natpar_analytic._run import prices
from tests.cli.scenarios import COIN, REGION, TAILS
from validation.aggregates import regions as oracle

TABLE = '[risks.a]\nevents = { file = "elt.csv", rate = "rate", loss = "loss", index = "wind" }\n'


def values(run):
    assert run.status == 0, run.err
    return {tuple(row.values())[:5]: row["value"] for row in run.json["figures"]}


def test_three_regions_against_the_reference(report, monkeypatch):
    # The reference gives each region its own trigger, which a scenario cannot.
    triggers, solve = {82: 0.6, 60: 0.5, 43: 0.36}, prices.solve_neutral
    monkeypatch.setattr(
        prices,
        "solve_neutral",
        lambda risk, design: solve(risk, replace(design, trigger=triggers[risk.terms.attachment])),
    )
    regions = [("R1", 25.5, 2.6, 0.6, 82), ("R2", 26.5, 2.5, 0.45, 60), ("R3", 27.5, 2.4, 0.5, 43)]
    scenario = "".join(REGION.format(*each) for each in regions)
    scenario += '[designs.d]\nkind = "continuous"\ntrigger = 0.6\n'
    scenario += '[portfolio]\ndependence = { kind = "gaussian", rho = 0.3 }\n'
    found = values(report(scenario + "sweep = { rho = [0], df = [4] }", "--json"))
    gaussian, apart, student = (
        oracle.levels(name).value for name in ("Gaussian", "independent", "t")
    )
    expected = {
        ("aggregate.shortfall", "return_level", 50): gaussian[0],
        ("aggregate.shortfall", "return_level", 200): gaussian[1],
        ("aggregate.overpayment", "return_level", 50): gaussian[2],
        ("aggregate.overpayment", "return_level", 200): gaussian[3],
        ("rho_sweep", "shortfall", 0): apart[1],
        ("rho_sweep", "overpayment", 0): apart[3],
        ("df_sweep", "shortfall", 4): student[1],
        ("df_sweep", "overpayment", 4): student[3],
        ("df_sweep", "joint_extremes", 4): oracle.joint_extremes(4),
    }
    levels = {key: found["portfolio", "d", *key] for key in expected}
    assert levels == pytest.approx(expected, rel=1e-4)
    extremes = found["portfolio", "", "dependence", "joint_extremes", 0.05]
    assert extremes == pytest.approx(oracle.joint_extremes(math.inf), rel=1e-8)
    assert found["portfolio", "", "aggregate.indemnity", "mean", None] == pytest.approx(
        sum(found[name, "", "indemnity", "mean", None] for name, *_ in regions)
    )
    parts = [
        found[name, "", "portfolio.indemnity", "tvar_contribution", 0.995] for name, *_ in regions
    ]
    whole = found["portfolio", "", "aggregate.indemnity", "tvar", 0.995]
    assert sum(parts) == pytest.approx(whole, rel=1e-4)


def test_two_coins_against_closed_forms(report):
    book = '[portfolio]\ndependence = { kind = "gaussian", rho = 0.5 }\n'
    sweep = "sweep = { rho = [0, 1], df = [4, inf] }\n"
    run = report(COIN.format("a") + COIN.format("b") + TAILS + book + sweep, "--json", "--out", ".")
    found = {key[2:]: value for key, value in values(run).items() if key[:2] == ("portfolio", "d")}
    # Two heads, like two tails, have the chance 1/4 + asin(rho)/2π = 1/3.
    expected = {
        ("aggregate.shortfall", "mean", None): (20 + 6) / 3,
        ("aggregate.overpayment", "return_level", 200): 8,
        ("aggregate.contract", "dominance_margin", 200): 12,
        ("aggregate.contract", "diversification_ratio", None): 4 / 3,
        ("occurrence.overpayment", "sf", 0): 1 / 3,
        ("occurrence.worst_overpayment", "sf", 0): 2 / 3,
        ("occurrence.contract", "dominance_margin", 200): 6,
        ("occurrence.contract", "correlation", None): -0.5,
        ("rho_sweep", "diversification_ratio", 0): 1,
        ("rho_sweep", "diversification_ratio", 1): 2,
        ("rho_sweep", "joint_extremes", 0): 0.05**2,
        ("df_sweep", "tail_dependence", 4): 2 * stats.t(5).cdf(-math.sqrt(5 / 3)),
        ("df_sweep", "dominance_margin", "inf"): 12,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert "portfolio" in {note["scope"] for note in run.json["verdicts"]}
    page = Path("report.html").read_text(encoding="utf-8")
    plots = [
        "AEP curves",
        "OEP curves",
        "BAEP± curves",
        "BOEP± curves",
        "against rho",
        "against df",
    ]
    assert [text for text in [*plots, "every risk is overpaid"] if text not in page] == []


def test_tail_dependence_is_that_of_the_closest_pair(report):
    keys = 'kind = "student", df = 3, loadings = { a = -0.9, b = 0.3, c = -0.8 }'
    scenario = "".join(map(COIN.format, "abc")) + f"[portfolio]\ndependence = {{ {keys} }}\n"
    found = values(report(scenario, "--json"))[
        "portfolio", "", "dependence", "tail_dependence", None
    ]
    assert found == pytest.approx(2 * stats.t(4).cdf(-math.sqrt(4 * 0.28 / 1.72)))


def test_a_risk_may_be_named_portfolio_if_there_is_none(report):
    out = report(COIN.format("portfolio") + TAILS).out
    assert "Risk portfolio" in out
    assert "ggregate" not in out


def test_a_rate_is_not_a_probability(report):
    scenario = COIN.format("a") + 'frequency = { kind = "poisson", mean = 1 }\n' + TAILS
    run = report(scenario, "--json", "--out", ".")
    found = values(run)
    assert found["a", "", "aggregate.indemnity", "sf", 0] == pytest.approx(0.393469, rel=1e-5)
    assert found["a", "", "aggregate.indemnity", "return_level", 100] == 30
    assert found["a", "", "occurrence.indemnity", "return_level", 100] == 10
    # Half the events are heads, and half are tails, each of which is overpaid by 4.
    ids = [line.split(",")[:4] for line in Path("ord_summary.csv").read_text().splitlines()[1:]]
    assert ids[0] == ["1", "a", "", "indemnity"]
    assert ids[-1] == ["4", "a", "d", "overpayment"]
    ept = Path("ord_ept.csv").read_text().splitlines()
    assert {"1,2,1,100.0,10.0", "1,2,3,100.0,30.0", "4,2,1,100.0,4.0"} <= set(ept)
    for file in "figures.csv", "curves.csv":
        rows = list(csv.DictReader(Path(file).read_text().splitlines()))
        assert {row["amount"] for row in rows if "." not in row["amount"]} <= {"frequency"}
        assert not [r for r in rows if r["amount"].startswith("event.") and r["measure"] == "sf"]


@pytest.mark.parametrize("command", ["report", "price"])
def test_a_table_is_priced_per_event_and_its_premium_is_for_a_year(run, command):
    Path("elt.csv").write_text("rate,loss,wind\n3,0,30\n0.2,50,45\n0.05,100,60\n")
    scenario = TABLE + '[designs.d]\nkind = "binary"\non = "index"\n'
    found = values(run(command, scenario, "--json", "--out", "."))
    assert found["a", "d", "aggregate.payout", "mean", None] == pytest.approx(15)
    assert found["a", "d", "event.design", "scale", None] == pytest.approx(60)
    assert found["a", "d", "event.shortfall", "mean", None] == pytest.approx(0.05 * 40 / 3.25)
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ["Terms, per event", "mean per event", "for a year"])
    assert "damage curve" not in page


def test_the_storms_example(natpar):
    status, out, err = natpar("report", "--example", "storms")
    assert (status, err) == (0, "")
    assert max(map(len, out.splitlines())) <= 80
    assert "Warnings" not in out


def test_hurricanes(report, data):
    file = data / "events" / "us_hurricane_elt.csv"
    keys = f"file = '{file}', rate = 'Rate', loss = 'Loss', event = 'EventID'"
    found = values(report(f"[risks.us]\nevents = {{ {keys} }}", "--json"))
    assert found["us", "", "aggregate.indemnity", "mean", None] == pytest.approx(
        6_309_377.061, abs=1e-3
    )
    assert found["us", "", "aggregate.indemnity", "var", None] == pytest.approx(
        5_116_657.730**2, rel=1e-9
    )
    levels = [
        found["us", "", "occurrence.indemnity", "return_level", years] for years in (100, 200)
    ]
    assert levels == [16_144_279, 16_200_000]


def test_an_impossible_spread_names_its_event(report, data):
    file = data / "events" / "eltr_example_elt.csv"
    keys = (
        f"file = '{file}', rate = 'rate', loss = 'mean', sd = ['sdevi', 'sdevc'], exposure = 'exp'"
    )
    status, _, err = report(f"[risks.a]\nevents = {{ {keys}, event = 'id' }}")
    assert status == 2
    assert "event 4 (line 5): no beta law" in err


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(report, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    run = report(COIN.format('"[red]"') + TAILS, "--json")
    assert values(run)
    assert ("2/2" in run.err and "[red], d" in run.err) if terminal else not run.err
