"""`natpar fit`, and the fitted parts of a report."""

import csv
import math
import statistics
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

VALUES = np.round(stats.norm(25, 3).rvs(30, random_state=np.random.default_rng(3)), 1).tolist()
YEARS = range(1991, 2021)
RISK = """
[risks.A]
hazard = { kind = "normal", file = "w.csv", column = "tmin" }
vulnerability = { kind = "power", onset = 1000, total = 0, exponent = 1 }
exposure = { kind = "fixed", value = 1000 }
"""
STEP = '[designs.step]\nkind = "binary"\ntrigger = 23\nscale = 50\non = "index"\nbelow = true\n'


def write(name, years, values):
    rows = "".join(f"{year},{value}\n" for year, value in zip(years, values, strict=True))
    Path(name).write_text(f"year,tmin\n{rows}")


@pytest.fixture(autouse=True)
def record(natpar):
    write("w.csv", YEARS, VALUES)


def rows(name):
    with Path(name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_families_are_ranked_and_written(natpar):
    result = natpar("fit", "w.csv", "--minima", "--json", "--out", "o")
    fits = {fit["family"]: fit for fit in result.json["fits"]}
    *ranked, last = fits.values()
    assert [fit["aic"] for fit in ranked] == sorted(fit["aic"] for fit in ranked)
    assert (len(ranked), last["family"], last["aic"]) == (6, "empirical", None)
    law = stats.norm(statistics.mean(VALUES), statistics.pstdev(VALUES))
    assert fits["normal"]["aic"] == pytest.approx(4 - 2 * law.logpdf(VALUES).sum())
    level = fits["normal"]["return_levels"][1]
    assert level["low"] < level["value"] == pytest.approx(law.ppf(1 / level["years"]))
    table = {(row["family"], row["measure"]): row for row in rows("o/fit.csv")}
    assert float(table["normal", "mean"]["standard_error"]) == pytest.approx(law.std() / 30**0.5)
    assert Path("o/fit.html").read_text(encoding="utf-8").count("<svg") == 7


def test_a_code_for_a_missing_value_is_accepted_by_a_flag(natpar):
    write("w.csv", YEARS, [-999, *VALUES[1:]])
    assert "add --key 'accept=[-999]'" in natpar("fit", "w.csv").err


def test_a_family_that_cannot_be_fitted_is_explained_beside_the_rest(natpar):
    write("w.csv", YEARS, [0, *VALUES[1:]])
    result = natpar("fit", "w.csv", "--family", "gamma", "--family", "normal")
    text = " ".join(result.out.split())
    assert result.status == 0
    assert "No gamma fit." in text
    assert "the value of 1991 is 0" in text
    assert "normal: mean" in text


def test_a_daily_file_gives_the_seasons_that_are_complete(natpar, data):
    daily = str(data / "weather/merced_tmin_daily.csv")
    options = "--statistic min --season Dec Feb --family normal --key unit=F --key to=C --json"
    found = natpar("fit", daily, *options.split()).json
    (fit,) = found["fits"]
    assert (fit["observations"], fit["side"]) == (46, "low")
    assert fit["parameters"] == pytest.approx({"mean": -7.55217 / 1.8, "sd": 3.25366 / 1.8}, 1e-5)
    assert any("1987" in note["message"] for note in found["notes"])


def test_a_scenario_gives_its_records_with_levels_on_the_damaging_side(run):
    (fit,) = run("fit", RISK, "--family", "gamma", "--json").json["fits"]
    assert (fit["scope"], fit["side"]) == ("A", "low")
    assert fit["return_levels"][0]["value"] < statistics.mean(VALUES)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give a data file"),
        ("w.csv --family gve", 'Did you mean "gev"'),
        ("w.csv --family gpd", "w.csv: --threshold: is missing"),
        ("w.csv --threshold 20 --family gev", "cannot be compared"),
        ("w.csv --key unit", "KEY=VALUE"),
        ("w.csv --key colour=red", "unknown key"),
        ("w.csv --target-year 9000", "w.csv: --target-year 9000 is too far"),
        ("w.csv --record-years 30", "w.csv: --record-years is for the family 'gpd'"),
        ("w.csv --threshold 20 --record-years 0", "w.csv: --record-years must be above 0"),
        ("w.csv --threshold 20 --key year=year --key unit=C", "remove year and --record-years"),
        ("w.csv --column target_year", 'no column is named "target_year"'),
        ("w.csv --season Dec Feb", "--season: is for daily readings"),
        ("w.csv --risk A", "--risk is for a scenario"),
        ("absent.csv", "absent.csv"),
        ("flat.csv", "all 30 are 7"),
        ("wide.csv", "--column NAME"),
        ("bare.csv", "--column NAME"),
        ("--example frost", "no risk has a hazard"),
        ("--example frost --minima", "--minima is for a data file"),
    ],
)
def test_bad_input_is_named(natpar, arguments, message):
    write("flat.csv", YEARS, [7] * 30)
    Path("bare.csv").write_text("\n".join(map(str, VALUES)))
    Path("wide.csv").write_text("year,a,b\n2001,1,2\n")
    result = natpar("fit", *arguments.split())
    assert result.status == 2
    assert message in result.err


def test_a_report_has_intervals_and_a_back_test(report):
    found = report(RISK + STEP, "--json", "--out", "o").json
    intervals = {(row["amount"], row["measure"]): row for row in found["intervals"]}
    # The loss is 1000 − x, so the AAL has the interval of a normal mean.
    half = statistics.pstdev(VALUES) * stats.t.isf(0.025, 28) / math.sqrt(28)
    aal = intervals["indemnity", "mean"]
    assert aal["value"] == pytest.approx(1000 - statistics.mean(VALUES))
    assert [aal["value"] - aal["low"], aal["high"] - aal["value"]] == pytest.approx(
        [half] * 2, 2e-3
    )
    chance = stats.norm.cdf(23, statistics.mean(VALUES), statistics.pstdev(VALUES))
    assert intervals["design", "neutral_scale"]["value"] == pytest.approx(aal["value"] / chance)
    assert 0 < intervals["payout", "mean"]["low"] < 50 * chance  # held as written, not neutral
    past = rows("o/backtest.csv")
    assert [int(row["season"]) for row in past] == list(YEARS)
    assert [float(row["payout"]) for row in past] == [50 * (x < 23) for x in VALUES]
    assert [1000 - float(row["expected_indemnity"]) for row in past] == pytest.approx(VALUES)
    assert len(rows("o/intervals.csv")) == len(intervals) == 6
    page = Path("o/report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("A, hazard: QQ plot", "A: back-test", "95% interval"))


def test_burn_analysis_says_that_it_has_no_intervals(report):
    text = " ".join(report(RISK.replace("normal", "empirical") + STEP).out.split())
    assert "None is given from the hazard's record" in text
    assert f"Mean {1000 - statistics.mean(VALUES):.1f}" in text.split("Back-test")[1]


def test_designs_read_the_proxy_and_the_indemnity_follows_the_site(report):
    write("p.csv", range(2020, 2022), [22, 30])
    index = 'index = { kind = "empirical", file = "p.csv", column = "tmin", rho = 0 }\n'
    scenario = RISK.replace("normal", "empirical") + index + STEP
    both, alone = report(scenario, "--json").json["backtest"]
    assert (both["payout"], both["site"], alone["payout"], alone["site"]) == (
        50,
        VALUES[-1],
        0,
        None,
    )
    assert both["expected_indemnity"] == pytest.approx(1000 - VALUES[-1])
    assert alone["expected_indemnity"] == pytest.approx(1000 - statistics.mean(VALUES))


def test_events_are_summed_by_season_with_quiet_ones_kept(report):
    write("w.csv", [2001, 2003, 2001], [20, 30, 22])
    events = 'frequency = { kind = "poisson", mean = 1 }\n'
    found = report(RISK.replace("normal", "empirical") + events + STEP, "--json").json
    keys = "season", "events", "reading", "payout", "expected_indemnity"
    assert [[row[key] for key in keys] for row in found["backtest"]] == [
        [2001, 2, 20, 100, pytest.approx(1958)],
        [2002, 0, None, 0, 0],
        [2003, 1, 30, 0, pytest.approx(970)],
    ]
    assert found["fits"][0]["return_levels"] == []  # the law is an event's, not a year's


def test_the_back_test_of_a_list_of_events_counts_every_quiet_year(report):
    sizes = np.round(stats.expon(10, 5).ppf(np.arange(0.5, 20) / 20), 1)
    write("w.csv", range(2001, 2021), sizes)
    risk = RISK.replace('"normal"', '"gpd", threshold = 10, record_years = 50')
    out = report(risk.replace("onset = 1000, total = 0", "onset = 0, total = 1000")).out
    mean = next(line for line in out.split("Back-test")[1].splitlines() if line.startswith("Mean"))
    assert float(mean.split()[-1]) == pytest.approx(sizes.sum() / 50, abs=0.01)


def test_the_columns_are_listed_when_one_must_be_chosen(natpar):
    Path("two.csv").write_text("year,low,high\n2000,1,2\n")
    assert "The columns are low, high" in natpar("fit", "two.csv").err


@pytest.mark.parametrize(
    ("header", "day"), [("date", "2001-01-{:02}"), ("yr,doy", "2001,{}"), ("yr,mo,dy", "2001,1,{}")]
)
def test_days_are_not_taken_for_seasons_unawares(natpar, run, header, day):
    lines = "".join(f"{day.format(i)},{value}\n" for i, value in enumerate(VALUES, 1))
    Path("w.csv").write_text(f"{header},tmin\n{lines}")
    refused = natpar("fit", "w.csv", "--column", "tmin")
    assert refused.status == 2
    assert all(words in refused.err for words in ("a row a day", "--statistic", "--threshold"))
    (warning,) = run("price", RISK, "--json").json["warnings"]
    assert "a row a day" in warning["message"]


@pytest.mark.parametrize(
    ("label", "options"),
    [
        (lambda year: f"{year - 1}/{year % 100:02}", "--key year=when"),
        (lambda year: f"{year - 1}-{year}", "--key year=when"),
        (lambda year: f"03/04/{year}", "--key year=when"),
        (lambda year: f"{year}-03-04", ""),
    ],
)
def test_winters_and_dates_give_the_years_of_a_trend(natpar, label, options):
    write("w.csv", map(label, YEARS), VALUES)
    Path("w.csv").write_text(Path("w.csv").read_text().replace("year", "when"))
    command = f"fit w.csv --column tmin --family normal --target-year 2030 --json {options}"
    (fit,) = natpar(*command.split()).json["fits"]
    slope, intercept = statistics.linear_regression(YEARS, VALUES)
    assert fit["parameters"]["mean"] == pytest.approx(intercept + 2030 * slope)


def test_a_threshold_without_dates_asks_for_the_length_of_the_record(natpar):
    assert "--record-years" in natpar("fit", "w.csv", "--threshold", "20").err
