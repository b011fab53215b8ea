"""Daily records that were misread: impossible readings, zones, traces, totals and layouts."""

import itertools
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import natpar_analytic as npa
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.records import read_record

DATA = Path(__file__).with_name("data")
JUNE = ("06-01", "06-30")
DAYS = pd.date_range("2001-06-01", periods=30)
RAIN = [0, 4.5, 20] * 10
WARM = [10.5, 12, 14.5] * 10


def heard(action):
    """The result, and the text of any warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", npa.DataWarning)
        return action(), "\n".join(str(warning.message) for warning in caught)


def quietly(file, column, **options):
    return heard(lambda: npa.read_weather(file, column, **options))[0]


def frame(name, values):
    return pd.DataFrame({"date": DAYS[: len(values)], name: values})


def hazard(file, column, family="empirical", **keys):
    keys = {"file": file.name, "column": column, "season": list(JUNE), **keys}
    return read_record(Entry(file, ("hazard",), keys), family)


def three_routes(tmp_path, name, values, **options):
    """June's mean and the warnings, by file, by DataFrame and by Series."""
    table = frame(name, values)
    table.to_csv(tmp_path / "days.csv", index=False)

    def mean(source):
        if isinstance(source, pd.Series):
            return npa.seasonal_index(source, "mean", season=JUNE, **options).item()
        daily = npa.read_weather(source, name, **options)
        return npa.seasonal_index(daily, "mean", season=JUNE).item()

    sources = (tmp_path / "days.csv", table, table.set_index("date")[name])
    return [heard(lambda source=source: mean(source)) for source in sources]


@pytest.mark.parametrize(
    ("name", "usual", "false"),
    [
        *(("x", RAIN, fill) for fill in (-3276.8, -32768, 3276.7, -327.67, -32.768, 6553.5)),
        *(("x", WARM, fill) for fill in (9.96921e36, 1e20, -3.4028235e38, -8888, -2147483648)),
        ("x", WARM, float(np.float32(-3276.8))),
        ("rain", RAIN, -5),
        ("value (mm)", RAIN, -1),
        ("precipitation_sum (mm)", RAIN, 5000),
        ("Rain (in)", [0, 0.2, 1] * 10, 120),
        ("snowfall (cm)", RAIN, -2),
        ("t (°C)", WARM, -300),
        ("t (°C)", WARM, 85),
        ("t (°F)", WARM, 212),
        ("t (K)", [283.5, 285, 287] * 10, 0),
        ("gust (km/h)", WARM, -3),
        ("wind (m/s)", WARM, 400),
        ("RH2M (%)", WARM, 104),
        ("sunshine (hours)", WARM, 25),
        ("slp (hPa)", [1010, 1012, 1015] * 10, 0),
    ],
)
def test_an_impossible_reading_is_missing_by_every_route(tmp_path, name, usual, false):
    values = [false, *usual[1:]]
    by_file, *others = three_routes(tmp_path, name, values)
    assert others == [by_file] * 2
    assert by_file[0] == pytest.approx(np.mean(usual[1:]))
    assert f"impossible readings are counted as missing: {false:.10g} on 2001-06-01" in by_file[1]
    for mean, _ in three_routes(tmp_path, name, values, accept=[false]):
        assert mean == pytest.approx(np.mean(values))


@pytest.mark.parametrize("seed", range(15))
def test_random_records_get_the_same_answer_by_every_route(tmp_path, seed):
    random = np.random.default_rng(seed)
    name = str(random.choice(["x", "rain (mm)", "t (°C)", "wind (mph)"]))
    values = (random.gamma(2, 5, 30) * (random.random(30) < 0.7)).round(1)
    values[random.choice(30, 2)] = random.choice([-3276.8, 1e20, -7, 4000, math.nan, 3], 2)
    by_file, *others = three_routes(tmp_path, name, values)
    assert others == [by_file] * 2


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rain anomaly (mm)", [-4, 0, 0, 9, -2.5]),
        ("tas_anomaly (K)", [-1.5, 0.2, 2, 1, 0.4]),
        ("sea level (mm)", [0, -120, 0, 7100, 6900]),
        ("stage (m)", [-0.4, 0, 0, 12, 3]),
        ("snow line (m)", [1800, 2100, 2400, 900, 1200]),
        ("u10 (m/s)", [-3, -1.5, 4, -8, 2]),
        ("cumulative rain (mm)", [2400, 2600, 2700, 3100, 3100]),
        ("GDD (°C)", [900, 912, 925, 940, 951]),
        ("soil temperature (°C)", [60, 72, 65, 58, 61]),
        ("percent of normal (%)", [80, 140, 260, 95, 0]),
        ("tp (mm)", [0, -1e-5, 3, 0, 1825]),
        ("tmin (°C)", [-89.2, -80, -70, -75, -60]),
        ("flow", [3000, 3276.7, 3500, 2800, 3100]),
    ],
)
def test_honest_readings_are_kept_without_a_word(name, values):
    assert npa.read_weather(frame(name, values), name).tolist() == values


def test_fill_values_beside_a_stated_code_and_in_tenths(tmp_path):
    rows = "".join(f"2001060{day},{x}\n" for day, x in enumerate([5, -9999, 32767, -99, 999, 0], 1))
    (tmp_path / "w").write_text(f"Missing value code is -9999\nRR : in 0.1 mm\nDATE,RR\n{rows}")
    with pytest.warns(npa.DataWarning, match="32767 on 2001-06-03, -99 on 2001-06-04"):
        assert npa.read_weather(tmp_path / "w", "RR").dropna().tolist() == [0.5, 99.9, 0]


def test_a_record_that_is_impossible_throughout_has_the_wrong_unit():
    with pytest.raises(npa.InputError, match="impossible in °C; give the unit"):
        npa.read_weather(frame("t", [283, 285.5, 287]), "t", unit="C")


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/London", "Asia/Kolkata"])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M+00:00", "%Y-%m-%dT%H:%M:%SZ", None])
def test_local_days_stamped_in_utc(zone, spelling):
    stamps = pd.date_range("2021-06-01", "2021-07-01", tz=zone).tz_convert("UTC")
    rain = pd.Series([50] + [0] * 30, stamps, name="rain")
    table = pd.DataFrame({"date": stamps.strftime(spelling) if spelling else stamps, "rain": rain})
    for daily in (lambda **zone: npa.read_weather(table, "rain", **zone)), None:

        def june(daily=daily, **zone):
            series, zone = (daily(**zone), {}) if daily else (rain, zone)
            return npa.seasonal_index(series, "sum", season=JUNE, **zone).item()

        with pytest.warns(npa.DataWarning, match="do not start at midnight.*timezone"):
            assert june() == 0
        assert june(timezone=zone) == 50


def test_a_zone_that_cannot_be_right():
    def read(stamp, zone):
        return npa.read_weather(pd.DataFrame({"date": [stamp], "x": 1}), "x", timezone=zone)

    assert read("2021-06-01", "America/Lima").index[0] == pd.Timestamp("2021-06-01")
    with pytest.warns(npa.DataWarning, match="check timezone"):
        read("2021-06-01 00:00Z", "America/Lima")
    with pytest.raises(npa.InputError, match="does not say which zone"):
        read("2021-05-31 15:00", "Asia/Tokyo")
    for zone in "Tokyo", "Asia", "", 9:
        with pytest.raises(npa.InputError, match="timezone must be the name of a zone"):
            read("2021-06-01", zone)


def test_a_scenario_takes_timezone_and_trace(tmp_path):
    stamps = pd.date_range("2020-06-01", "2021-06-30", tz="Asia/Tokyo").tz_convert("UTC")
    rain = [50, -2, *[0] * 363, 7, *[0] * 29]
    pd.DataFrame({"date": stamps, "rain": rain}).to_csv(tmp_path / "w.csv", index=False)
    record = hazard(tmp_path / "w.csv", "rain", statistic="sum", timezone="Asia/Tokyo", trace=[-2])
    assert record.values.to_dict() == {2020: 50, 2021: 7}


@pytest.mark.parametrize(
    ("file", "column", "cause"),
    [
        ("openmeteo_hourly.csv", "precipitation (mm)", "hourly"),
        ("openmeteo_hourly.csv", "temperature_2m (°C)", "hourly"),
        ("eccc_monthly.csv", "Total Rain (mm)", "monthly"),
        ("metoffice_monthly.txt", "rain", "monthly"),
        ("monthly_iso.csv", "rain", "monthly"),
    ],
)
def test_hourly_and_monthly_files_are_refused_as_such(file, column, cause):
    with pytest.raises(npa.InputError, match=f"this is an? {cause} record"):
        npa.read_weather(DATA / file, column)


@pytest.mark.parametrize(("step", "cause"), [("h", "hourly"), ("12h", "hourly"), ("MS", "monthly")])
def test_hourly_and_monthly_series_are_refused_as_such(step, cause):
    with pytest.raises(npa.InputError, match=f"{cause} record"):
        npa.seasonal_index(pd.Series(1, pd.date_range("2001", periods=48, freq=step)), "sum")


def test_knmi_traces():
    rain = npa.read_weather(DATA / "knmi_trace.txt", "RH")
    assert npa.seasonal_index(rain, "sum", season=JUNE).item() == 68.5


@pytest.mark.parametrize(
    ("title", "options"),
    [
        ("# x : Sunshine duration (in 0.1 hour) from radiation (-1 for <0.05 hour)", {}),
        ("x = Hoogste uursom (in 0.1 mm) (-1 voor <0,05 mm)", {}),
        ("x in 0.1 mm; trace = -1; missing = -999", {}),
        ("x in 0.1 mm; -1 = trace", {}),
        ("x in 0.1 mm", {"trace": [-1]}),
        ("x in 0.1 mm", {"trace": ["-1"]}),
    ],
)
def test_other_traces(tmp_path, title, options):
    (tmp_path / "w").write_text(f"{title}\ndate,x\n2001-06-01,-1\n2001-06-02,25\n")
    assert npa.read_weather(tmp_path / "w", "x", **options).tolist() == [0, 2.5]


def test_a_trace_code_belongs_to_its_own_column(tmp_path):
    text = (DATA / "knmi_trace.txt").read_text().replace("   90,", "   -1,")
    (tmp_path / "w").write_text(text)
    assert quietly(tmp_path / "w", "TN").iloc[0] == -0.1


def test_a_total_of_several_days():
    with pytest.warns(npa.DataWarning, match="45 for 2001-06-11 to 2001-06-13"):
        rain = npa.read_weather(DATA / "eccc_accumulated.csv", "TOTAL_PRECIPITATION")
    total = pd.read_csv(DATA / "eccc_accumulated.csv")["TOTAL_PRECIPITATION"].sum()
    assert npa.seasonal_index(rain, "sum", season=JUNE).item() == total
    assert npa.seasonal_index(rain / 2, "mean", season=JUNE).item() == pytest.approx(total / 60)
    with pytest.warns(npa.DataWarning, match="measured together.*2001-06-11 to 2001-06-13"):
        assert npa.seasonal_index(rain, "max", season=JUNE).item() == 20
    for season in ("06-01", "06-12"), ("06-12", "06-30"):
        with pytest.raises(npa.InputError, match="season ends among them"):
            npa.seasonal_index(rain, "sum", season=season)


def test_totals_by_the_scenario_route(tmp_path):
    text = (DATA / "eccc_accumulated.csv").read_text()
    (tmp_path / "w.csv").write_text(text + text.partition("\n")[2].replace("2001", "2002"))
    record = hazard(tmp_path / "w.csv", "TOTAL_PRECIPITATION", statistic="max")
    assert record.values.tolist() == [20, 20]
    assert "2002-06-11 to 2002-06-13" in " ".join(record.notes)


def test_a_total_is_no_event_and_a_calm_day_is_observed(tmp_path):
    days = pd.date_range("2001-01-01", "2002-12-31")
    values = np.random.default_rng(0).exponential(8, len(days)).round(1)
    table = pd.DataFrame({"LOCAL_DATE": days, "TOTAL_RAIN": values, "TOTAL_RAIN_FLAG": ""})
    table.loc[[9, 10], ["TOTAL_RAIN", "TOTAL_RAIN_FLAG"]] = [[0, "C"], [150, "A"]]
    table["gust"] = [x if x >= 5 else "<5" for x in values]
    table.to_csv(file := tmp_path / "w.csv", index=False)
    keys = {"threshold": 10, "season": ["01-01", "12-31"]}
    assert hazard(file, "TOTAL_RAIN", "gpd", **keys).values.max() == values.max()
    assert hazard(file, "gust", "gpd", **keys).length == 2
    with pytest.raises(npa.InputError, match="cannot tell which days pass 3"):
        hazard(file, "gust", "gpd", **keys | {"threshold": 3})


def by_hand(values, statistic, above=None, below=None, days=None):
    excess = [x - above if below is None else below - x for x in values if above or below]
    runs = "".join("x" if x > 0 else " " for x in excess).split()
    return {
        "min": min(values),
        "max": max(values),
        "sum": sum(values),
        "mean": sum(values) / len(values),
        "days": sum(map(len, runs)),
        "spell": max(map(len, runs), default=0),
        "degree_days": sum(max(x, 0) for x in excess),
        "max_total": max(np.convolve(values, np.ones(days or 1), "valid")),
    }[statistic]


@pytest.mark.parametrize("total", [0, 2, 9])
@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        *((name, {}) for name in ("min", "max", "sum", "mean")),
        *itertools.product(("days", "spell"), ({"above": 3}, {"below": 3})),
        ("degree_days", {"above": 3}),
        ("degree_days", {"below": 1}),
        *(("max_total", {"days": days}) for days in (1, 2, 4, 7)),
    ],
)
def test_an_index_is_given_just_when_every_sharing_of_a_total_agrees(total, statistic, options):
    table = frame("Total Rain (mm)", [6, 0, 0, 0, total, 1, 4, 0])
    table["Total Rain Flag"] = ["", "", "C", "L", "A", "", "", ""]
    shares = (x for x in itertools.product(range(total + 1), repeat=3) if sum(x) == total)
    answers = {by_hand([6, 0, *x, 1, 4, 0], statistic, **options) for x in shares}

    def index():
        daily = quietly(table, "Total Rain (mm)")
        return npa.seasonal_index(daily, statistic, season=("6-1", "6-8"), complete=1, **options)

    if len(answers) == 1:
        assert index().item() == answers.pop()
    else:
        with pytest.raises(npa.InputError, match="measured together"):
            index()


def test_censored_gusts():
    file, column = DATA / "eccc_gust.csv", "Spd of Max Gust (km/h)"
    with pytest.warns(npa.DataWarning, match="20 readings known only to be below 31"):
        gusts = npa.read_weather(file, column)

    def index(statistic, daily=gusts, **options):
        return npa.seasonal_index(daily, statistic, season=JUNE, **options).item()

    assert (index("max"), index("days", above=50), index("degree_days", above=56)) == (62, 4, 9)
    assert (index("days", above=31, inclusive=True), index("spell", below=31)) == (10, 2)
    assert index("max", quietly(file, column, to="m/s")) == pytest.approx(62 / 3.6)
    assert index("sum", npa.read_weather(file, column, trace=["<31"])) == sum(range(35, 63, 3))
    for statistic in "min", "mean", "sum":
        with pytest.raises(npa.InputError, match="known only to lie below a limit"):
            index(statistic, complete=0.1)
    with pytest.raises(npa.InputError, match="cannot tell the number of days above 30"):
        index("days", above=30)


def test_open_meteo():
    gusts = npa.read_weather(DATA / "openmeteo_daily.csv", "wind_gusts_10m_max (mp/h)")
    assert (gusts.index.tolist(), gusts.iloc[0], gusts.attrs["unit"]) == (list(DAYS), 20.5, "mph")


def test_a_row_of_units_limits_the_readings(tmp_path):
    (tmp_path / "w").write_text("date,t\n,degC\n2001-06-01,10\n2001-06-02,-400\n2001-06-03,11\n")
    with pytest.warns(npa.DataWarning, match="-400 on 2001-06-02"):
        assert npa.read_weather(tmp_path / "w", "t", to="F").dropna().tolist() == [50, 51.8]
