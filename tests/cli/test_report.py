import csv
import io
import re
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

from natpar_analytic import AccuracyWarning
from natpar_analytic._run import figures
from tests.cli.scenarios import HERDS
from tests.cli.scenarios import R1 as RISK

R1 = RISK + '[designs.graded]\nkind = "continuous"\ntrigger = 0.6\n'
ORD = "ord_ept.csv", "ord_alt.csv", "ord_summary.csv"
MANUAL = (Path(__file__).parents[2] / "docs" / "scenario-file.md").read_text(encoding="utf-8")

# From mpmath, or to fewer digits from a separate quadrature.
REFERENCE = {
    ("indemnity", "mean", None): 1.8690693631723,
    ("indemnity", "var", None): 154.20290955,
    ("design", "scale", None): 136.41942923396,
    ("shortfall", "mean", None): 1.3344538603632,
    ("shortfall", "sf", 0): 0.038243441391861,
    ("overpayment", "sf", 0): 0.074080002584397,
    ("shortfall", "return_level", 200): 70.88367268,
    ("shortfall", "ppf", 0.995): 70.88367268,
    ("shortfall", "tvar", 0.995): 115.3075055,
    ("overpayment", "return_level", 200): 42.91648353,
    ("contract", "covariance", None): 31.461380166971,
    ("contract", "correlation", None): 0.3443732327,
    ("contract", "crossover", None): 66.241132,
}


def test_json_and_csv_carry_the_reference_values_and_repeat_exactly(report):
    run = report(R1, "--json", "--out", "a")
    result = run.json
    assert (run.status, result["format"], result["warnings"]) == (0, 1, [])
    assert result["inputs"]["risks"]["R1"]["terms"]["limit"] == "inf"
    values = {(row["amount"], row["measure"], row["at"]): row["value"] for row in result["figures"]}
    assert {key: values[key] for key in REFERENCE} == pytest.approx(REFERENCE, rel=1e-8)

    rows = list(csv.DictReader(Path("a/figures.csv").read_text().splitlines()))
    assert [float(row["value"]) for row in rows] == list(values.values())
    assert all(0 <= float(row["error"]) < 1e-4 for row in rows)

    assert report(R1, "--json", "--out", "b").out == run.out
    first, second = ({f.name: f.read_bytes() for f in Path(d).iterdir()} for d in "ab")
    assert first == second
    assert set(first) == {"figures.csv", "curves.csv", "report.html", *ORD}

    ept, alt, summary = (pd.read_csv(f"a/{name}", keep_default_na=False) for name in ORD)
    assert summary.iloc[:, :4].to_numpy().tolist() == [
        [1, "R1", "", "loss"],
        [2, "R1", "", "indemnity"],
        [3, "R1", "graded", "payout"],
        [4, "R1", "graded", "shortfall"],
        [5, "R1", "graded", "overpayment"],
    ]
    assert alt.iloc[1].tolist() == pytest.approx([2, 2, 1.8690693631723, 154.20290955**0.5])
    shortfall = ept.query("SummaryId == 4 and ReturnPeriod == 200")
    assert shortfall["EPType"].tolist() == [1, 2, 3, 4]
    assert shortfall["Loss"].tolist() == pytest.approx([70.88367268, 115.3075055] * 2)


def test_the_example_fits_a_terminal(natpar):
    status, out, err = natpar("report", "--example", "frost")
    assert (status, err) == (0, "")
    assert max(map(len, out.splitlines())) <= 80
    assert out.count("3. Basis interface") == 4  # the three regions and their portfolio
    assert "Warnings" not in out


def test_wide_tables_are_split_and_not_cut(report):
    design = '[designs.{0}{1}]\nkind = "binary"\ntrigger = 0.7\nscale = 12345678901{1}\n'
    risk = RISK.replace("mean = 100", "mean = 1e11")
    out = report(risk + "".join(design.format("long" * 9, i) for i in range(3))).out
    assert max(map(len, out.splitlines())) <= 80
    assert "…" not in out
    assert all(f"123,456,789,01{i} ±0" in out for i in range(3))


def test_a_terminal_without_unicode(report, monkeypatch):
    stdout = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", stdout)
    assert report(RISK.replace("R1", '"Río"')).status == 0
    assert b"1.86907 +/-" in stdout.buffer.getvalue()


def test_names_stay_text(report):
    name = "<b>=1+1 $x$ [red]"
    run = report(R1.replace("R1", f'"{name}"').replace("graded", '"=霜 $x$ <i>"'), "--out", ".")
    assert f"Risk {name}" in run.out
    page = Path("report.html").read_text(encoding="utf-8")
    assert "Risk &lt;b&gt;=1+1 $x$ [red]" in page
    assert re.search(r"<text[^>]*>Payout: =霜 \$x\$ &lt;i&gt;</text>", page)
    assert not re.search(r'<b>|<i>|<script|(src|href)="(?!#|data:)', page)
    assert f"{name},'=霜" in Path("figures.csv").read_text(encoding="utf-8")
    ids = re.findall(r' id="([^"]*)"', page)
    assert len(ids) == len(set(ids))


def test_risks_alone(report):
    run = report(RISK, "--out", ".")
    assert "1.86907" in run.out
    assert "Basis interface" not in run.out
    assert "The model" not in run.out  # it has only plots


def test_a_payout_that_runs_the_wrong_way_heads_the_report(report):
    wrong = RISK + '[designs.cold]\nkind = "binary"\non = "index"\ntrigger = 22\n'
    out = report(wrong).out
    assert out.index("R1, cold. The payout is negatively correlated") < out.index("Who is ahead")
    assert "Warnings" not in report(wrong + "below = true").out


def test_a_normal_hazard_with_no_spread_is_a_point_mass(report):
    scenario = RISK.replace("25.5, sd = 2.6", "22, sd = 0").replace("attachment = 82", "")
    curve = '"power", onset = 28, total = 20, exponent = 1'
    run = report(scenario.replace('"frost", below_total = "none"', curve), "--json", "--out", ".")
    assert run.json["figures"][0]["value"] == pytest.approx(75)
    assert "nan" not in Path("curves.csv").read_text()


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"lognormal", mean = 100, cv = 0.6', '"pareto", mean = 100, shape = 1.5', "too heavy"),
        ("trigger = 0.6", "trigger = 1\nscale = 1", "ratio is undefined, because the design never"),
    ],
)
def test_figures_that_are_not_finite_are_explained(report, old, new, reason):
    result = report(R1.replace(old, new), "--json", "--out", ".").json
    assert any(reason in note["message"] for note in result["notes"])
    assert reason in Path("report.html").read_text(encoding="utf-8")


def test_accuracy_warnings_are_part_of_the_report(report, monkeypatch):
    accurate = figures.amount_figures

    def inaccurate(*arguments):
        if "loss" in arguments:
            warnings.warn("missed by a mile", AccuracyWarning, stacklevel=1)
        return accurate(*arguments)

    monkeypatch.setattr(figures, "amount_figures", inaccurate)
    run = report(RISK, "--out", ".")
    assert "R1. missed by a mile" in run.out
    assert "missed" not in run.err
    assert "missed by a mile" in Path("report.html").read_text(encoding="utf-8")
    assert report(RISK, "--json").json["warnings"] == [
        {"scope": "R1", "design": "", "message": "missed by a mile"}
    ]


@pytest.mark.parametrize("keys", ["trigger = 2", "scale = 0.001"])
def test_an_impossible_calibration_names_the_contract_and_writes_nothing(report, keys):
    status, out, err = report(R1.replace("trigger = 0.6", keys), "--out", "out")
    assert (status, out) == (2, "")
    assert err.startswith('natpar: s.toml: risk "R1", design "graded": ')
    assert not Path("out").exists()


@pytest.mark.parametrize("arguments", [[], ["absent.toml"], ["."], ["a", "--example", "frost"]])
def test_bad_arguments(natpar, arguments):
    status, out, err = natpar("report", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("scenario", re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL), ids=len)
def test_the_manual(report, scenario):
    Path("winters.csv").write_text("winter,tmin_f\n2001,24\n2002,27.5\n2003,21\n")
    Path("elt.csv").write_text(
        "id,rate,loss,wind,km\n1,0.2,10,35,90\n2,0.05,60,48,50\n3,0.01,300,61,20\n"
    )
    Path("marsabit_ndvi_mortality.csv").write_text(HERDS)
    assert report(scenario, "--json").json["warnings"] == []


def test_merced(report, data):
    file = data / "weather" / "merced_winter_minimum.csv"
    run = report(R1.replace("mean = 25.5, sd = 2.6", f"file = '{file}', column = 'tmin_f'"))
    assert 'from 46 values of "tmin_f"' in run.out
