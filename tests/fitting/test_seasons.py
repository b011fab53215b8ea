import math
import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import natpar_analytic as npa

JUNE = ("06-01", "06-10")
READINGS = [3, 0, 0, 0.5, 0, 7, 8, 1, 0, 9]


def days(start, values):
    return pd.Series(values, pd.date_range(start, periods=len(values)))


@pytest.mark.parametrize(
    ("statistic", "options", "value"),
    [
        ("min", {}, 0),
        ("max", {}, 9),
        ("sum", {}, 28.5),
        ("mean", {}, 2.85),
        ("days", {"above": 1}, 4),
        ("days", {"above": 1, "inclusive": True}, 5),
        ("days", {"below": 0}, 0),
        ("degree_days", {"above": 6.9}, 3.3),
        ("degree_days", {"below": 1}, 4.5),
        ("spell", {"below": 1}, 4),
        ("spell", {"above": 1, "inclusive": True}, 3),
        ("spell", {"above": 9}, 0),
        ("max_total", {"days": 2}, 15),
        ("max_total", {"days": 10}, 28.5),
    ],
)
def test_each_statistic_reads_only_its_season(statistic, options, value):
    daily = days("2020-05-31", [50, *READINGS, -5]).iloc[::-1]
    assert npa.seasonal_index(daily, statistic, season=JUNE, **options).to_dict() == {2020: value}


@pytest.mark.parametrize("season", [("12-01", "02-29"), ("Dec", "february"), (12, 2), ("1 Dec", 2)])
def test_a_season_across_new_year(season):
    with pytest.warns(npa.DataWarning, match=r"2020 \(60 of 91 days\), 2022 \(31 of 90 days\)"):
        index = npa.seasonal_index(days("2020-01-01", [1] * 731), "sum", season=season)
    assert (index.to_dict(), index.attrs["left_out"]) == ({2021: 90}, [2020, 2022])


def test_windows_against_a_walk_through_the_calendar():
    walk = [date(1896, 1, 1) + timedelta(step) for step in range(3700)]  # 1900 has no leap day
    daily, random = pd.Series(1, walk), np.random.default_rng(1)
    ends = [(2, 29), (3, 1), (1, 1), (12, 31), (7, 15)]
    for first, last in (random.choice(ends, 2).tolist() for _ in range(25)):
        counts = dict.fromkeys(range(1895, 1908), 0)
        for day in walk:
            started, open_still = [day.month, day.day] >= first, [day.month, day.day] <= last
            inside = (started or open_still) if first > last else (started and open_still)
            counts[day.year + (first > last and started)] += inside
        season = ["{}-{}".format(*end) for end in (first, last)]
        with pytest.warns(npa.DataWarning, match="repeated"):
            index = npa.seasonal_index(pd.concat([daily, daily[:1]]), "sum", season=season)
        assert index.loc[1897:1905].to_dict() == {
            year: counts[year] for year in range(1897, 1906) if counts[year]
        }


@pytest.mark.parametrize("gap", [math.nan, -999, "absent"])
def test_missing_is_not_zero(gap):
    daily = days("2020-06-01", [1.0] * 395)
    daily = daily.iloc[10:] if gap == "absent" else daily.mask(np.arange(395) < 10, gap)
    with pytest.warns(npa.DataWarning, match=r"1 season left out.* 2020 \(20 of 30 days\)"):
        assert npa.seasonal_index(daily, "sum", season=(6, 6)).to_dict() == {2021: 30}
    with pytest.warns(npa.DataWarning, match="may be too low"):
        index = npa.seasonal_index(daily, "sum", season=(6, 6), complete=0.6)
    assert index.to_dict() == {2020: 20, 2021: 30}


def test_the_default_completeness_depends_on_the_statistic():
    daily = days("2020-06-01", READINGS)
    with pytest.warns(npa.DataWarning, match=r"kept with days missing: 2020 \(9 of 10"):
        assert npa.seasonal_index(daily, "max", season=JUNE, exclude=["2020-06-10"])[2020] == 8
    with pytest.raises(npa.InputError, match="every day; the fullest is 2020"):
        npa.seasonal_index(daily.iloc[1:], "days", season=JUNE, above=1)


@pytest.mark.parametrize("tenth", [0.1, np.float32(0.1), 0.3 - 0.2])
def test_ten_tenths_reach_a_trigger_of_one(tenth):
    total = npa.seasonal_index(days("2020-06-01", np.full(10, tenth)), "sum", season=JUNE)
    risk = npa.Risk(npa.Empirical(total), npa.PowerDamage(0, 2, 1), npa.Fixed(1))
    assert npa.Contract(risk, npa.Binary(1, 5, on="index", inclusive=True)).payout.mean() == 5


def test_a_zoned_series_keeps_its_local_days():
    daily = days("2020-06-01", READINGS).tz_localize("Asia/Tokyo")
    assert npa.seasonal_index(daily, "sum", season=JUNE)[2020] == 28.5


@pytest.mark.parametrize(
    ("usual", "wild"), [([50, 52, 55, 51], 0), ([0, 0, 4, 30], 900), ([0, 0, 4, 30], -1)]
)
def test_a_wild_reading_is_reported_and_kept(usual, wild):
    daily = days("2021-01-01", (usual * 92)[:365])
    npa.seasonal_index(daily, "sum")  # no warning, which would be an error here
    daily["2021-05-23"] = wild
    with pytest.warns(npa.DataWarning, match=f"them: {wild} on 2021-05-23\\. "):
        assert npa.seasonal_index(daily, "sum")[2021] == daily.sum()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"daily": READINGS}, "daily must be a pandas Series"),
        ({"daily": pd.Series(READINGS)}, "a date for each reading"),
        ({"daily": days("2020-06-01", ["1", "2"])}, "must hold numbers"),
        ({"daily": days("2020-06-01", [1, math.inf])}, "inf on 2020-06-02"),
        ({"daily": pd.Series(range(96), pd.date_range("2020", periods=96, freq="h"))}, "a day"),
        ({"statistic": "total"}, "statistic must be 'min' or"),
        ({"statistic": "days"}, "needs either below or above"),
        ({"statistic": "max_total", "days": 11}, "the season has only 10"),
        ({"below": 3}, 'not with "sum"'),
        ({"season": ("01-06", "30-09")}, "month first"),
        ({"season": "DJ"}, "season must be"),
        ({"season": (1, 2)}, "no reading from 1 January to 29 February"),
        ({"complete": 90}, "complete must be above 0 and at most 1"),
        ({"exclude": ["2021-06-01"]}, "not a date of the record"),
    ],
)
def test_bad_arguments(change, message):
    arguments = {"daily": days("2020-06-01", READINGS), "statistic": "sum", "season": JUNE}
    with pytest.raises(npa.InputError, match=re.escape(message)):
        npa.seasonal_index(**arguments | change)
