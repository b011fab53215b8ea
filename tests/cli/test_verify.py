import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.cli.scenarios import BINARY, COIN, TAILS, UNIFORM

# Calibrated, it pays 20 in the 40% of years that have an indemnity.
SCENARIO = UNIFORM + BINARY + "trigger = 0.6\n"
# No scale gives this design the indemnity's mean, so to build it is to fail.
IMPOSSIBLE = '[designs.never]\nkind = "binary"\ntrigger = 1\n'
INDEPENDENT = '[portfolio]\ndependence = { kind = "gaussian", rho = 0 }\n'
BOOK = COIN.format("a") + COIN.format("b") + TAILS + INDEPENDENT

# Evenly spread draws stand for a simulation that has no noise.
DRAWS = (np.arange(2000) + 0.5) / 2000
YEARS = pd.DataFrame({"year": range(1, 2001), "indemnity": 100 * DRAWS - 60, "payout": 20.0}).query(
    "indemnity > 0"
)


@pytest.fixture
def verify(run):
    def verify(scenario, table, *options):
        text = table if isinstance(table, str) else table.to_csv(index=False)
        Path("t.csv").write_text(text, encoding="utf-8")
        return run("verify", scenario, "t.csv", *options)

    return verify


def means(run):
    return {c["amount"]: c["expected"] for c in run.json["checks"] if c["check"] == "mean"}


def test_a_correct_table_passes_with_only_its_own_contract_built(verify):
    options = "--design", "d", "--periods", "2000", "--alpha", "0.05", "--json"
    run = verify(SCENARIO + IMPOSSIBLE, YEARS, *options)
    result = run.json
    assert (run.status, result["format"], result["passed"], result["alpha"]) == (0, 1, True, 0.05)
    assert means(run) == pytest.approx(
        {"indemnity": 8, "payout": 8, "shortfall": 2, "overpayment": 2}
    )
    assert result["inputs"]["subject"] == {"scope": "u", "design": "d"}
    assert result["inputs"]["contracts"]["u"]["scale"] == pytest.approx(20)
    assert result["inputs"]["table"]["periods"] == 2000


def test_a_priced_design_is_that_of_the_report(verify, run):
    scenario = SCENARIO + "[objective]\nweight = 0.75\nbudget = 0\n"
    found = verify(scenario, YEARS, "--periods", "2000", "--json")
    priced = {r["measure"]: r["value"] for r in run("price", scenario, "--json").json["figures"]}
    assert found.json["inputs"]["contracts"]["u"]["scale"] == priced["scale"] == pytest.approx(30)
    assert found.status == 1


def test_a_wrong_table_fails_and_still_gets_its_files(verify):
    name = "<b>=1+1 $x$ [red]"
    scenario = f'title = "{name}"\n' + SCENARIO.replace(".u]", f'."={name}"]')
    run = verify(scenario, YEARS.assign(payout=15.0), "--periods", "2000", "--out", "a")
    assert run.status == 1
    assert "The mean payout is 25% too low" in run.out
    assert re.search(r"Indemnity +8 +8( +ok){5}", run.out)
    assert re.search(r"Payout +8 +6 +FAIL", run.out)
    assert run.out.count(name) == 2
    assert max(map(len, run.out.splitlines())) <= 80

    page = Path("a/verify.html").read_text(encoding="utf-8")
    assert all(text in page for text in ["&lt;b&gt;=1+1", "25% too low", "<svg", "FAIL"])
    assert not re.search(r'<b>|<script|<text[^>]*>\$|(src|href)="(?!#|data:)', page)
    checks = pd.read_csv("a/verify_checks.csv").set_index(["amount", "check"])
    assert checks["bias"].to_dict()["payout", "mean"] == pytest.approx(-0.25)
    curve = pd.read_csv("a/verify_curves.csv").query("amount == 'indemnity'")
    assert curve["expected"].to_numpy() == pytest.approx(0.4 - curve["level"] / 100)
    for source, payout in ("exact", 8), ("simulated", 6):
        ept, alt, summary = (pd.read_csv(f"a/{source}_{t}.csv") for t in ("ept", "alt", "summary"))
        assert alt["MeanLoss"][:2].tolist() == pytest.approx([8, payout])
        assert summary.iloc[1, :4].tolist() == [3, f"'={name}", "d", "payout"]
        level = ept.query("SummaryId == 2 and EPType == 3 and ReturnPeriod == 10")["Loss"]
        assert level.item() == pytest.approx(30, rel=1e-3)


def test_a_table_with_no_payout_needs_no_design(verify):
    table = YEARS.rename(columns={"indemnity": "Net loss"})
    options = "--column", "indemnity=Net loss", "--column", "payout=", "--periods", "2000"
    run = verify(SCENARIO + IMPOSSIBLE, table, *options, "--design", "never", "--json")
    assert (run.status, means(run)) == (0, {"indemnity": pytest.approx(8)})
    assert 'design "never" is not checked' in run.json["notes"][-1]


def test_dropped_years_point_to_the_flag(verify):
    run = verify(UNIFORM, YEARS[["indemnity"]], "--json")
    assert run.status == 1
    assert any("--periods" in finding for finding in run.json["findings"])


@pytest.mark.parametrize(("rho", "columns", "status"), [(0, [], 0), (0.9, ["payout"], 1)])
def test_a_portfolio(verify, rho, columns, status):
    heads = np.tile([0, 0, 0, 1, 1, 0, 1, 1], 100)
    rows = {"year": np.arange(800) // 2, "indemnity": 10 * heads, "payout": 4 - 4 * heads}
    scenario = BOOK.replace("rho = 0", f"rho = {rho}")
    run = verify(scenario, pd.DataFrame(rows).drop(columns=columns), "--portfolio", "--json")
    assert (run.status, run.json["inputs"]["subject"]["scope"]) == (status, "portfolio")
    assert means(run)["indemnity"] == pytest.approx(10)


def test_a_risk_with_events_is_verified_as_a_year_of_them(verify):
    # Heads come at half the rate of events.
    years = np.repeat(np.arange(1, 2001), stats.poisson(1.5).ppf(DRAWS).astype(int))
    scenario = COIN.format("a") + 'frequency = { kind = "poisson", mean = 3 }\n'
    run = verify(scenario, pd.DataFrame({"year": years, "loss": 10}), "--periods", "2000", "--json")
    assert (run.status, means(run)) == (0, {"loss": pytest.approx(15)})
    assert {check["view"] for check in run.json["checks"]} == {"aggregate", "occurrence"}


SPLT = "Period,EventId,SummaryId,SampleId,Loss\n1,1,1,3,5\n1,1,2,3,5\n"
PAID = "payout\n1\n"


@pytest.mark.parametrize(
    ("scenario", "table", "options", "message"),
    [
        (BOOK, PAID, "", "with --risk a, --risk b or --portfolio"),
        (BOOK, PAID, "--risk a --portfolio", "not both"),
        (BOOK, PAID, "--risk A", 'no risk is named "A". Did you mean "a"?'),
        (UNIFORM, PAID, "--portfolio", "there is no [portfolio]"),
        (UNIFORM, PAID, "", "there is no design"),
        (UNIFORM, PAID, "--design d", 'no design is named "d". It has none.'),
        (SCENARIO + IMPOSSIBLE, PAID, "", "with --design d or --design never"),
        (UNIFORM + IMPOSSIBLE, PAID, "", 'risk "u", design "never": '),
        (UNIFORM, PAID, "--alpha 5", "--alpha must be"),
        (UNIFORM, PAID, "--periods 0", "--periods must be"),
        (UNIFORM, PAID, "--decimal ;", "--decimal must be"),
        (UNIFORM, PAID, "--column payout", "--column must be ROLE=NAME"),
        (UNIFORM, PAID, "--column pay=x", '--column: "pay" is not a role'),
        (UNIFORM, PAID, "--column loss=a --column loss=b", "given twice"),
        (UNIFORM, PAID, "--samples 2", "--samples is 2"),
        (UNIFORM, PAID, "more.csv", "a scenario file and then a table"),
        (UNIFORM, "year,loss\n1,1\n9,1\n", "", "--periods"),
        (UNIFORM, "sample,loss\n1,1\n", "", "--column year=sample"),
        (UNIFORM, "year;loss\n1;1.234\n", "", "--decimal '.' or --decimal ','"),
        (UNIFORM, "year,loss\n1,give periods\n", "", '"give periods"'),
        (UNIFORM, SPLT, "--periods 9", "as in --summary 1"),
        (UNIFORM, SPLT, "--periods 9 --summary 2 --samples 2", "beyond --samples 2"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_bad_input_names_the_flag_and_writes_nothing(verify, scenario, table, options, message):
    status, out, err = verify(scenario, table, *options.split(), "--out", "out")
    assert (status, out, err.count("\n"), Path("out").exists()) == (2, "", 1, False)
    assert message in err


def test_an_example_takes_the_scenarios_place(natpar):
    assert "--risk R3 or --portfolio" in natpar("verify", "--example", "frost", "t.csv").err
    assert "give it first" in natpar("verify", "t.csv", "s.toml").err
