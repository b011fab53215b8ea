"""The files that a scenario names: records to fit, damage tables and event tables."""

import random
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._io.scenario.read import read_scenario
from natpar_analytic._model.hazard_parameters import hazard_with

BLOCKS = {
    "hazard": "kind = 'normal', mean = 1, sd = 1",
    "vulnerability": "kind = 'power', onset = 0, total = 5, exponent = 1",
    "exposure": "kind = 'fixed', value = 1",
}
CURVES = "type,x,mean,sd\nhut,0,0,\nhut,1,,\nhut,2,50,10\nhut,3,100,\nhall,0,20,\nhall,2,70,\n"
CURVE = "kind = 'tabulated', file = 'f', index = 'x', damage = 'mean'"
HUT = f"{CURVE}, percent = true, where = {{ type = 'hut' }}"
RAIN = "date,t\n" + "".join(
    f"{year}-06-0{day},{year % 7 * day}.5\n" for year in range(2000, 2006) for day in (1, 2, 3)
)
SEASONAL = "kind = 'normal', file = 'f', column = 't'"
DAILY = f"{SEASONAL}, statistic = 'sum', season = ['06-01', '06-03']"


def scenario_text(blocks):
    blocks = blocks if "events" in blocks else BLOCKS | blocks
    return "format = 1\n[risks.a]\n" + "".join(f"{k} = {{ {v} }}\n" for k, v in blocks.items())


@pytest.fixture
def read(tmp_path):
    """The blocks and the resolved keys of a risk whose data file is named f."""

    def read(table="", **blocks):
        (tmp_path / "f").write_text(table, encoding="utf-8")
        (tmp_path / "s.toml").write_text(scenario_text(blocks), encoding="utf-8")
        scenario = read_scenario(tmp_path / "s.toml")
        return scenario.risks["a"], scenario.inputs["risks"]["a"]

    return read


def test_a_daily_file_is_fitted_and_its_notes_are_kept(read):
    risk, keys = read(RAIN, hazard=f"{DAILY}, exclude = [2005-06-02], unit = 'cm', to = 'mm'")
    totals = {year: 10 * (year % 7 * 6 + 1.5) for year in range(2000, 2005)}
    record = risk.records["hazard"]
    assert (record.values.to_dict(), record.unit) == (totals, "mm")
    assert risk.hazard.args == pytest.approx(stats.norm.fit(list(totals.values())))
    assert "2005 (2 of 3 days)" in " ".join(keys["hazard"]["notes"])


def test_a_trend_is_carried_to_the_target_year(read):
    table = "year,t\n2000,1\n2001,4\n2002,5\n2003,6\n2004,9\n"  # 5 in 2002, and 1.8 more a year
    risk, keys = read(table, hazard=f"{SEASONAL}, target_year = 2012")
    assert (risk.hazard.mean(), keys["hazard"]["trend"]) == pytest.approx((23, 1.8))


def test_minima_stay_mirrored_when_a_parameter_changes(read):
    risk, keys = read(RAIN, hazard=DAILY.replace("normal", "gumbel").replace("sum", "min"))
    location, scale = stats.gumbel_l.fit([year % 7 + 0.5 for year in range(2000, 2006)])
    assert keys["hazard"]["location"] == pytest.approx(location, rel=1e-6)
    moved = hazard_with(risk.hazard, {"location": 0.0})
    assert moved.cdf(1) == pytest.approx(stats.gumbel_l.cdf(1, 0, scale), rel=1e-6)


def test_a_gpd_brings_the_rate_of_the_days_observed(read):
    sizes = np.random.default_rng(0).exponential(5, 60).round(2)
    days = [day for year in (2000, 2001) for day in pd.date_range(f"{year}-06-01", periods=30)]
    table = pd.DataFrame({"date": days, "t": sizes}).iloc[3:].to_csv(index=False)
    gpd = "kind = 'gpd', file = 'f', column = 't', threshold = 2"
    count = (sizes[3:] > 2).sum()
    risk, _ = read(table, hazard=f"{gpd}, season = [6, 6]")
    assert risk.frequency.mean() == pytest.approx(count / 1.9)
    assert read(table, hazard=f"{gpd}, record_years = 4")[0].frequency.mean() == count / 4
    own, _ = read(table, hazard=f"{gpd}, season = [6, 6]", frequency="kind = 'poisson', mean = 2")
    assert (own.frequency.mean(), own.fitted_frequency, risk.fitted_frequency) == (2, False, True)


def test_an_index_apart_from_the_site(read):
    risk, _ = read(
        hazard="kind = 'normal', mean = 25.5, sd = 2.6",
        vulnerability="kind = 'power', onset = 28, total = 20, exponent = 1.5",
        exposure="kind = 'lognormal', mean = 100, cv = 0.6",
        terms="attachment = 82",
        index="kind = 'normal', mean = 27, sd = 2.4, rho = 0.8",
    )
    contract = npa.calibrate(risk.build(), npa.Ramp(24, 20, on="index"))
    assert contract.shortfall.mean() == pytest.approx(1.850236000, rel=1e-8)


def test_a_fitted_index_and_a_moving_exposure(read):
    exposure = "kind = 'lognormal', mean = 9, cv = 1, rho = -0.4"
    risk, _ = read("t\n19\n21\n", index=f"{SEASONAL}, rho = 0.5", exposure=exposure)
    assert (risk.index.distribution.args, risk.index.rho) == ((20, 1), 0.5)
    assert (list(risk.records), risk.exposure.rho) == (["index"], -0.4)


def test_one_curve_of_several(read):
    risk, keys = read(CURVES, vulnerability=f"{HUT}, sd = 'sd'")
    assert risk.vulnerability == npa.TabulatedDamage([0, 2, 3], [0, 0.5, 1], [0, 0.1, 0])
    assert keys["vulnerability"]["notes"] == [
        'Of 6 rows, the 4 with "hut" in "type" are read. The others have "hall".',
        'The damage curve has no point where "mean" is blank: at 1.',
    ]
    _, keys = read(CURVES, vulnerability=HUT.replace("hut", "hall"))
    assert "stays at 0.2, and does not fall to 0" in keys["vulnerability"]["notes"][-1]


def test_the_sheet_settles_a_doubt(read, tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        for name, size in (("old", 0.25), ("new", 0.5)):
            pd.DataFrame({"x": [1, 2], "t": [0, size]}).to_excel(book, sheet_name=name, index=False)
    source = "file = 'b.xlsx', sheet = 'new'"
    risk, _ = read(
        hazard=f"kind = 'normal', {source}, column = 't'",
        vulnerability=f"kind = 'tabulated', {source}, index = 'x', damage = 't'",
    )
    assert (risk.hazard.mean(), risk.vulnerability(2)) == (0.25, 0.5)
    assert read(events=f"{source}, rate = 't', loss = 'x'")[0].frequency.mean() == 0.5


@pytest.mark.parametrize(
    ("table", "blocks", "message"),
    [
        (RAIN, {"hazard": f"{SEASONAL}, season = [6, 6]"}, "season: is for daily readings"),
        (RAIN, {"hazard": f"{DAILY}, sesaon = 1"}, 'Did you mean "season"?'),
        (RAIN, {"hazard": f"{DAILY}, exclude = [1]"}, "is text in quotation marks or a date"),
        (RAIN, {"hazard": f"{DAILY}, where = 'a'"}, "where: must be a table of which each value"),
        (RAIN, {"hazard": f"{DAILY}, threshold = 1"}, "threshold is for the family 'gpd'"),
        (RAIN, {"hazard": DAILY.replace("normal", "gpd")}, "threshold: is missing"),
        (RAIN, {"hazard": DAILY.replace("normal", "beta")}, "kinds that can be fitted"),
        (RAIN, {"hazard": f"{SEASONAL}, target_year = 2030"}, "needs the year of each value"),
        (RAIN, {"index": SEASONAL}, "index.rho: is missing"),
        (RAIN, {"index": f"{SEASONAL}, rho = 2"}, "at most 1"),
        ("", {"hazard": r'file = "C:\Users\w.csv"'}, r"single quotes, as in 'data\winters.csv'"),
        ("", {"hazard": r'file = "data\w.csv"'}, "single quotes"),
        (CURVES, {"vulnerability": CURVE}, 'line 4, column "mean": "50" is above 1'),
        (CURVES, {"vulnerability": f"{CURVE}, percent = true"}, 'line 6, column "x": "0" is out'),
        (CURVES, {"vulnerability": HUT.replace("hut", "hat")}, 'It holds "hut", "hall".'),
        (CURVES, {"vulnerability": HUT.replace("hut", "hall") + ", sd = 'sd'"}, "is blank; fill"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_errors_name_the_cause(read, table, blocks, message):
    with pytest.raises(npa.InputError, match=re.escape(message)):
        read(table, **blocks)


def test_published_extremes(read, data):
    port = f"kind = 'gev', file = '{data}/extremes/portpirie.csv', column = 'SeaLevel'"
    assert read(hazard=port)[0].hazard.isf(0.01) == pytest.approx(4.69, abs=0.005)
    rain = f"kind = 'gpd', file = '{data}/extremes/rain.csv', column = 'Rainfall', threshold = 30"
    risk, keys = read(hazard=rain)
    assert (round(keys["hazard"]["scale"], 2), round(keys["hazard"]["shape"], 3)) == (7.44, 0.184)
    assert risk.frequency.mean() == pytest.approx(152 / 48, rel=1e-4)


def test_flood_curves(read, data):
    file = data / "vulnerability/jrc_flood_depth_damage.csv"
    table = pd.read_csv(file).set_index("Type")
    keys = f"kind = 'tabulated', file = '{file}', index = 'Flood depth [m]'"
    homes = f"{keys}, damage = 'Asia_Mean', where = {{ Type = 'Residential buildings' }}"
    curve = read(vulnerability=f"{homes}, sd = 'Asia_Std'")[0].vulnerability
    rows = table.loc["Residential buildings", ["Flood depth [m]", "Asia_Mean", "Asia_Std"]]
    assert np.array([curve.index, curve.damage, curve.sd]) == pytest.approx(rows.to_numpy().T)
    with pytest.raises(npa.InputError, match="blank in each of these 9 rows"):
        read(vulnerability=f"{keys}, damage = 'Africa_Mean', where = {{ Type = 'Transport' }}")


DLY = "".join(f"USC00000001{y}06T000{f'{y:5}  7' * 30}-9999   \n" for y in range(2000, 2004))
SAMPLES = {
    "daily": (f"Missing: -99\nt : rain in 0.1 mm\n{RAIN}", {"hazard": DAILY}),
    "parts": ("year,month,day,t" + RAIN[6:].replace("-", ","), {"hazard": DAILY}),
    "dly": (DLY, {"hazard": DAILY.replace("'t'", "'T000'")}),
    "seasonal": ("year,t\n2000,1.5\n2001,4\n2002,5\n2003,7\n", {"hazard": SEASONAL}),
    "damage": (CURVES, {"vulnerability": f"{HUT}, sd = 'sd'"}),
    "events": ("r,x\n0.1,20\n0.02,300\n", {"events": "file = 'f', rate = 'r', loss = 'x'"}),
}
SCRAPS = [b" ", *b"""\0 \xff \xef\xbb\xbf " ' , ; . - 0 9999 1e308 nan \\ = [ { T \n""".split(b" ")]
ROUNDS = 60


def damaged(content, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(content) + 1)
        end = start + generator.choice([0, 0, 1, 1, 5, 40, len(content)])
        patch = generator.choice([b"", content[start:end] * 2, *generator.choices(SCRAPS, k=4)])
        content = content[:start] + patch + content[end:]
    return content


@pytest.mark.parametrize("target", ["f", "s.toml"])
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path, kind, target):
    table, blocks = SAMPLES[kind]
    files = {"f": table.encode(), "s.toml": scenario_text(blocks).encode()}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    read_scenario(tmp_path / "s.toml")
    generator, outcomes = random.Random(kind), Counter()
    for _ in range(ROUNDS):
        (tmp_path / target).write_bytes(damaged(files[target], generator))
        try:
            read_scenario(tmp_path / "s.toml")
            outcomes["read"] += 1
        except npa.InputError as error:
            outcomes["refused" if "s.toml" in str(error) else "unplaced"] += 1
    assert outcomes["refused"]
    assert not outcomes["unplaced"]


SEASONS = "".join(f"{year},{20 + year % 7}\n" for year in range(1990, 2020))


@pytest.mark.parametrize("label", ["Total", "All years", ""])
def test_a_summary_row_above_the_data_is_refused(read, label):
    with pytest.raises(npa.InputError, match="line 2: this looks like a summary row"):
        read(f"year,t\n{label},690\n{SEASONS}", hazard=SEASONAL)


def test_a_long_table_may_name_its_quantities_min_and_max(read):
    rows = "".join(f"{2000 + i},min,{i}\n{2000 + i},max,50\n" for i in range(3))
    _, keys = read(f"year,kind,t\n{rows}", hazard=f"{SEASONAL}, where = {{ kind = 'min' }}")
    assert keys["hazard"]["mean"] == 1


def test_a_seasonal_file_does_not_take_its_own_code_for_a_value(read):
    with pytest.raises(npa.InputError, match=r'"-9\.9" is a common code'):
        read(f"Missing: -9.9\nyear,t\n{SEASONS}2020,-9.9\n", hazard=SEASONAL)


def test_a_wild_season_is_named(read):
    assert read(f"year,t\n{SEASONS}", hazard=SEASONAL)[1]["hazard"]["notes"] == []
    _, keys = read(f"year,t\n{SEASONS}2020,250\n", hazard=SEASONAL)
    assert "far from all the others: 250." in keys["hazard"]["notes"][0]


@pytest.mark.parametrize(
    "table",
    ["n,t\n" + "1,2\n" * 600 + "2,NA\n", "USC00000001,20200101,TMIN,5,,,7,\n"],
    ids=["gap", "ghcn"],
)
def test_a_daily_file_without_a_statistic_is_told_to_give_one(read, table):
    with pytest.raises(npa.InputError, match="give a statistic"):
        read(table, hazard=SEASONAL)
