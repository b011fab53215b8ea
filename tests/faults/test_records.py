"""Seasonal values: what one row is, and codes for missing ones, however they are given."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import natpar_analytic as npa
from tests.cases import close

DATA = Path(__file__).with_name("data")
SCENARIO = """[risks.r]
hazard = {{ {} }}
vulnerability = {{ kind = "power", onset = {}, total = {}, exponent = 1 }}
exposure = {{ kind = "fixed", value = 100 }}
"""
MONTHS = pd.date_range("2001-01-01", periods=48, freq="MS")
RAIN = np.random.default_rng(1).gamma(4, 15, 48).round(1)


def test_months_are_not_fitted_as_years(natpar):
    run = natpar("fit", str(DATA / "monthly_iso.csv"), "--family", "gamma")
    assert run.status == 2
    assert "a row a month" in run.err
    assert "one value of each season" in run.err


def stamped(step, spelling="%Y-%m-%d"):
    return {"when": pd.date_range("2001-01-01", periods=48, freq=step).strftime(spelling)}


FINER = [
    *(
        (stamped("MS", spelling), "a month")
        for spelling in (
            "%Y-%m",
            "%Y%m",
            "%b %Y",
            "%m/%Y",
            "%YM%m",
            "%b-%y",
            "%d/%m/%Y",
            "%m/%d/%Y",
        )
    ),
    ({"year": MONTHS.year, "month": MONTHS.month}, "a month"),
    ({"Year": MONTHS.year, "Month": MONTHS.month_name()}, "a month"),
    ({"month": MONTHS.strftime("%b")}, "a month"),
    ({"year": (MONTHS.year + (MONTHS.month - 0.5) / 12).round(3)}, "a month"),
    ({"year": np.repeat(range(2001, 2017), 3), "month": [6, 7, 8] * 16}, "a month"),
    ({"year": np.repeat(range(2001, 2025), 2), "month": [6, 7] * 24}, "a month"),
    ({"site": ["a", "b"] * 24, "date": MONTHS[:24].repeat(2)}, "a month"),
    ({"year": [2001] * 36 + [2002] * 12, "dekad": [*range(1, 37), *range(1, 13)]}, "every ten"),
    ({"year": 2001, "week": range(1, 49)}, "a week"),
    ({"when": pd.period_range("2001Q1", periods=48, freq="Q").astype(str)}, "a quarter"),
    (stamped("7D"), "a week"),
    (stamped("16D"), "every half month"),
    (stamped("QS"), "a quarter"),
    (stamped("D"), "a day"),
]


@pytest.mark.parametrize(("labels", "step"), FINER)
def test_rows_that_are_finer_than_seasons_are_named(natpar, run, labels, step):
    pd.DataFrame({**labels, "rain": RAIN}).to_csv("t.csv", index=False)
    refused = natpar("fit", "t.csv", "--column", "rain", "--family", "gamma")
    assert refused.status == 2
    assert f"a row {step}" in refused.err
    scenario = SCENARIO.format('kind = "gamma", file = "t.csv", column = "rain"', 40, 10)
    (warning,) = run("price", scenario, "--json").json["warnings"]
    assert f"a row {step}" in warning["message"]


YEARS = np.arange(1971, 2019)
WETTEST = np.random.default_rng(2).integers(1, 13, 48)


@pytest.mark.parametrize(
    "labels",
    [
        {"year": YEARS, "month": WETTEST},
        {"month": WETTEST},
        {"year": YEARS, "month": 7},
        {"winter": [f"{year}-{(year + 1) % 100:02}" for year in YEARS]},
        {"date": [f"{year}-{month:02}-15" for year, month in zip(YEARS, WETTEST, strict=True)]},
        {"n": range(48)},
    ],
)
def test_seasons_with_the_dates_of_their_extremes_are_seasons(natpar, labels):
    pd.DataFrame({**labels, "rain": RAIN}).to_csv("t.csv", index=False)
    found = natpar("fit", "t.csv", "--column", "rain", "--family", "normal", "--json").json
    assert found["notes"] == []
    assert found["fits"][0]["parameters"]["mean"] == close(RAIN.mean())


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        MONTHS.to_period(),
        MONTHS.tz_localize("Asia/Tokyo"),
        MONTHS.date,
        MONTHS.strftime("%Y-%m"),
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"]),
    ],
    ids=["dates", "periods", "zoned", "Python dates", "text", "levels"],
)
def test_a_series_of_months_is_named(index):
    with pytest.warns(npa.DataWarning, match="a row a month"):
        fit = npa.fit_hazard(pd.Series(RAIN, index), "gamma")
    assert any("a row a month" in note for note in fit.notes)


def test_a_year_that_stands_twice_is_noted(natpar):
    years = [*YEARS[:-1], 2003]
    pd.DataFrame({"year": years, "rain": RAIN}).to_csv("t.csv", index=False)
    (note,) = natpar("fit", "t.csv", "--family", "gamma", "--json").json["notes"]
    assert "these repeat: 2003." in note["message"]
    ends = pd.to_datetime([f"{year}-12-31" for year in years])
    for values, given in (
        (pd.Series(RAIN, years), None),
        (pd.Series(RAIN, ends), None),
        (RAIN, years),
    ):
        assert note["message"] in npa.fit_hazard(values, "gamma", years=given).notes


CODES = [-999, -9999, -99.9, 9999, 999.9, -3276.8, 32767, -32768, 9.96921e36, 1e20]


@pytest.mark.parametrize("code", CODES)
def test_a_code_is_refused_wherever_values_enter(run, code):
    values = [*RAIN.tolist(), code]
    entries = [
        npa.Empirical,
        lambda values, **accept: npa.fit_hazard(values, "normal", **accept),
        lambda values, **accept: npa.EventTable([1] * 49, [1] * 49, index=values, **accept),
    ]
    for enter in entries:
        with pytest.raises(npa.InputError, match=r"\[48\] = .* common code"):
            enter(values)
        assert enter(values, accept=[code])
    refused = run("price", SCENARIO.format(f'kind = "empirical", values = {values}', 40, 10))
    assert refused.status == 2
    assert "common code" in refused.err


def test_a_run_of_nines_among_its_like_is_a_value():
    pressures = [991, 1003, 999, 996, 1001, 1008, 998, 987, 1000, 994]
    assert npa.fit_hazard(pressures, "normal").parameters["mean"] == close(np.mean(pressures))
    totals = [612.4, 1180.3, 999, 845.1, 1322.8, 731.6, 903.2]
    with pytest.warns(npa.DataWarning, match=r"accept = \[999\]"):
        npa.fit_hazard(totals, "normal")


def test_a_season_s_total_is_not_taken_for_a_code():
    days = pd.date_range("2001-01-01", "2005-12-31")
    rain = pd.Series(0.0, days)
    rain[days.day_of_year <= 10] = np.repeat([10, 12, 11, 99.9, 13], 10)
    with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
        totals = npa.seasonal_index(rain, "sum")
    assert max(npa.fit_hazard(totals, "gamma").values) == 999
    totals[2001] = -999
    with pytest.raises(npa.InputError, match="-999 is a common code"):
        npa.fit_hazard(totals, "normal")


def heard(compute):
    """The figure or the kind of refusal, and the kinds of warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            figure = compute()
        except npa.InputError as error:
            return kinds([str(error)])
    return figure, kinds([str(warning.message) for warning in caught])


def kinds(messages):
    signs = {"code": ["common code"], "gap": ["are missing", "is blank"], "months": ["a month"]}
    signs |= {"units": ["same unit", "°C"], "sign": ["only values above 0"]}
    found = [[k for k, words in signs.items() if any(w in m for w in words)] for m in messages]
    assert all(found), messages
    return sorted(kind[0] for kind in found)


@pytest.mark.parametrize("seed", range(60))
def test_the_same_values_by_file_frame_and_array_fare_alike(run, seed):
    rng = np.random.default_rng(seed)
    centre, spread = [(25, 3), (-4, 2), (900, 200), (1000, 8)][seed % 4]
    count, family = rng.integers(12, 50), rng.choice(["normal", "gamma", "gumbel", "empirical"])
    values = rng.normal(centre, spread, count).round(rng.integers(0, 2))
    values[3] = rng.choice([values[3], values[3], values[3], np.nan, 999, 999.9, *CODES[::3]])
    values = values.astype(rng.choice(["f8", "f4"]))
    dates = pd.date_range("1971-01-01", periods=count, freq=rng.choice(["YS", "YS", "MS"]))
    shift = rng.choice([0, 0, 0, 15]) * spread
    onset, total = centre - spread + shift, centre - 3 * spread + shift
    frame = pd.DataFrame({"date": dates, "x": values})

    def in_python(values, **years):
        hazard = npa.fit_hazard(values, str(family), **years).distribution
        return npa.Risk(hazard, npa.PowerDamage(onset, total, 1), npa.Fixed(100)).loss.mean()

    def from_file(name):
        source = f'kind = "{family}", file = "{name}", column = "x"'
        done = run("price", SCENARIO.format(source, onset, total), "--json")
        if done.status:
            return kinds([done.err.replace('"nan" is not a number', "is blank")])
        mean = next(row["value"] for row in done.json["figures"] if row["measure"] == "mean")
        return close(mean, 1e-12), kinds([each["message"] for each in done.json["warnings"]])

    frame.to_csv("t.csv", index=False)
    frame.to_parquet("t.parquet")
    by_array = heard(lambda: in_python(values, years=dates.to_numpy()))
    assert heard(lambda: in_python(frame.set_index("date")["x"])) == by_array
    assert from_file("t.csv") == by_array
    assert from_file("t.parquet") == by_array
