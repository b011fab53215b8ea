"""A warning that arises as a scenario's files are read heads what every command gives."""

from pathlib import Path

import pandas as pd
import pytest

import natpar_analytic as npa
from tests.cli.scenarios import BINARY, UNIFORM

BLANK = "blank under"
WHERE = 'where = { place = "North" }'
RISK = """[risks.north]
hazard = {{ {} }}
vulnerability = {{ kind = "power", onset = 0, total = 40, exponent = 1 }}
exposure = {{ kind = "fixed", value = 100 }}
"""
SEASONS = RISK.format(f'kind = "empirical", file = "seasons.csv", column = "x", {WHERE}')
DAYS = RISK.format(
    f'kind = "empirical", file = "days.csv", column = "x", statistic = "max", {WHERE}'
)
EVENTS = f'[risks.north]\nevents = {{ file = "events.csv", rate = "rate", loss = "x", {WHERE} }}\n'
DESIGN = BINARY + "trigger = 0.5\n"


@pytest.fixture(autouse=True)
def _files(natpar):
    """Tables in which a label of the north is followed by a blank, as a merged cell is."""
    tables = {
        "seasons": {"year": range(1990, 2013)},
        "events": {"rate": [0.01] * 23},
        "days": {"date": pd.date_range("2001-01-01", "2006-12-31")},
    }
    for name, columns in tables.items():
        table = pd.DataFrame(columns)
        table["x"] = 10 + table.index * 7 % 23 + table.index / 1000
        table = table.merge(pd.Series(["North", "South"], name="place"), how="cross")
        table.loc[1, "place"] = ""
        table.to_csv(f"{name}.csv", index=False)
    Path("years.csv").write_text("loss\n" + "50\n" * 20)


@pytest.mark.parametrize(
    "command", ["report", "price", "sensitivities --parameter exposure", "verify years.csv", "fit"]
)
def test_it_heads_the_terminal_the_page_and_the_json(run, command):
    name, *options = command.split()
    scenario = SEASONS + DESIGN
    _, out, err = run(name, scenario, *options, "--out", "out")
    assert BLANK not in err
    opening = " ".join(out.split("\n\n")[1:3]).split()
    assert (opening[0], opening[2]) == ("Warnings", "north.")
    assert BLANK in " ".join(opening)
    (page,) = Path("out").glob("*.html")
    assert BLANK in page.read_text(encoding="utf-8").split("<h2")[1]
    (warning,) = run(name, scenario, *options, "--json").json["warnings"]
    assert (warning["scope"], warning["design"]) == ("north", "")
    assert BLANK in warning["message"]


@pytest.mark.parametrize("risk", [SEASONS, DAYS, EVENTS], ids=["seasons", "days", "events"])
def test_it_belongs_to_the_risk_that_reads_the_file(run, risk):
    warnings = run("price", UNIFORM + risk, "--json").json["warnings"]
    assert [each["scope"] for each in warnings if BLANK in each["message"]] == ["north"]
    assert run("sensitivities", UNIFORM + risk, "--risk", "u", "--json").json["warnings"] == []


def test_a_data_file_that_is_fitted_by_itself(natpar):
    command = "fit", "seasons.csv", "--column", "x", "--family", "normal", "--json"
    (warning,) = natpar(*command, "--key", WHERE).json["warnings"]
    assert BLANK in warning["message"]
    assert "warnings" not in natpar(*command).json


@pytest.mark.parametrize("risk", [SEASONS, DAYS, EVENTS], ids=["seasons", "days", "events"])
def test_every_site_of_a_batch_has_it_though_the_file_is_read_once(risk):
    Path("s.toml").write_text(f"format = 1\n{risk}")
    sites = pd.DataFrame({"site": list("abc"), "terms.attachment": [1, 4, 9]})
    with pytest.warns(npa.DataWarning, match="these 3 of 3") as caught:
        npa.batch("s.toml", sites, "r.csv", workers=1)
    assert len(caught) == 1
    problems = pd.read_csv("r.csv.problems.csv")
    listed = problems[problems["message"].str.contains(BLANK)]
    assert listed[["site", "kind"]].to_numpy().tolist() == [[site, "warning"] for site in "abc"]
