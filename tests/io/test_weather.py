import math
import re

import pandas as pd
import pytest

import natpar_analytic as npa

NAN = math.nan
DATES = ["2020-02-28", "2020-02-29", "2020-03-01"]
ECAD = """FILE FORMAT (MISSING VALUE CODE IS -9999):
17-21 TN   : minimum temperature in 0.1 &#176;C
23-27 Q_TN : Quality code for TN (0='valid'; 1='suspect'; 9='missing')

 SOUID,    DATE,   TN, Q_TN
   522,20200228,  -99,    0
   522,20200229,-9999,    9
   522,20200301,   15,    0
"""
POWER = """-BEGIN HEADER-
The value for missing source data that cannot be computed: -999
WS2M     MERRA-2 Wind Speed at 2 Meters (m/s)
T2M     MERRA-2 Temperature at 2 Meters (C)
-END HEADER-
YEAR,MO,DY,WS2M,T2M
2020,2,28,4,-9.9
2020,2,29,4,-999.0
2020,3,1,4,1.5
"""


def dly(month, element, fields):
    days = "".join(fields.get(day, "-9999   ") for day in range(1, 32))
    return f"USC00000001{month}{element}{days}\n"


DLY = (
    dly("202002", "TMIN", {28: "  -99  7"})
    + dly("202002", "PRCP", {1: "  999  7", 2: "   12 G7", 3: "    0P 7", 4: "    0T 7"})
    + dly("202003", "TMIN", {1: "   15  7"})
)


@pytest.fixture
def read(tmp_path):
    def read(text, column="t", saved="utf-8", **options):
        (tmp_path / "w").write_bytes(text.encode(saved))
        return npa.read_weather(tmp_path / "w", column, **options)

    return read


def daily(*cells, header="t"):
    rows = (f"2020-01-{day:02},{cell}\n" for day, cell in enumerate(cells, 1))
    return f"date,{header}\n{''.join(rows)}"


def same(series, values):
    return series.tolist() == pytest.approx(values, rel=0, abs=0, nan_ok=True)


@pytest.mark.parametrize("saved", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "column", "options"),
    [
        (ECAD, "tn", {}),
        (ECAD.replace("&#176;", "°").replace("\n", ",,\n", 3).replace(",", ";"), "TN", {}),
        (POWER, "T2M", {}),
        (DLY, "tmin", {}),
        (re.sub(" +\n", "\n", DLY), "TMIN", {}),
        (
            "USC00000001,20200228,TMIN,-99,,,7,0700\nUSC00000001,20200229,TMIN,-9999,,,7,\n"
            "USC00000001,20200229,TMAX,80,,,7,\nUSC00000001,20200301,TMIN,15,,,7,0700\n",
            "TMIN",
            {},
        ),
        ("year,doy,t (°F)\n2020,59,14.18\n2020,60,M\n2020,61,34.7\n", "t (°F)", {"to": "C"}),
        ("Tag;t\n01.03.2020;1,5\n29.02.2020;-999\n28.02.2020;-9,9\n", "t", {"unit": "deg C"}),
        (
            "j\tm\td\tt\n2020\tFeb\t28\t-99\n2020\tFeb\t29\t?x\n2020\tMar\t1\t15\n",
            "t",
            {"date": ["j", "m", "d"], "missing": ["?X"], "unit": "0.1 C"},
        ),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_every_layout_gives_the_same_readings(read, saved, text, column, options):
    series = read(text.replace("\n", "\r\n"), column, saved, **options)
    assert same(series[DATES], [-9.9, NAN, 1.5])
    assert (series.count(), series.attrs["unit"]) == (2, "°C")


def test_flags(read):
    with pytest.warns(npa.DataWarning, match="check are counted as missing: 2020-02-02"):
        assert same(read(DLY, "PRCP").iloc[:4], [99.9, NAN, NAN, 0])
    with pytest.warns(npa.DataWarning, match="check are kept"):
        assert same(read(DLY, "PRCP", flagged="keep").iloc[:4], [99.9, 1.2, 0, 0])
    with pytest.warns(npa.DataWarning, match="2020-01-02"):
        assert same(read(daily('1,",,7"', '2,",I,7"', header="t,t_ATTRIBUTES")), [1, NAN])
    with pytest.warns(npa.DataWarning, match="not used: t flag"):
        read(daily("1,E", header="t,t flag"))


def test_stations(read):
    text = "station,name,date,t\nA1,Hill,2020-01-01,1\nB2,Vale,2020-01-01,2\n"
    assert [read(text, station=name).item() for name in ("a1", "Vale")] == [1, 2]
    assert read(text, where={"name": "vale"}).item() == 2
    with pytest.raises(npa.InputError, match=r'2 stations \(A1, B2\).* station = "A1"'):
        read(text)


@pytest.mark.parametrize(("repeated", "value"), [("missing", NAN), ("first", 2), ("last", 5)])
def test_repeated_dates(read, repeated, value):
    text = daily(1, 2) + "2020-01-01,1\n2020-01-02,5\n"
    with pytest.warns(npa.DataWarning, match=r"(?s)2020-01-02 \(2 and 5\).*2020-01-01"):
        assert same(read(text, repeated=repeated), [1, value])


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ((0, 300, -99, "T"), {}, [0, 300, NAN, 0]),
        ((20, 80, 9999.9, ""), {}, [20, 80, NAN, NAN]),
        ((990, 999.9, 1020), {"accept": [999.9]}, [990, 999.9, 1020]),
        ((990, 999.9, -8), {"missing": [999.9, -8]}, [990, NAN, NAN]),
        ((999, -999, 5), {"unit": "0.1 mm"}, [99.9, NAN, 0.5]),
        ((1, 0.1), {"unit": "inches", "to": "mm"}, [25.4, 2.54]),
        ((36, 0), {"unit": "km/h", "to": "m/s"}, [10, 0]),
        ((100, 0), {"unit": "knots", "to": "km/h"}, [185.2, 0]),
        ((273.15, 300), {"unit": "K", "to": "F"}, [32, 80.33]),
    ],
)
def test_codes_and_units(read, cells, options, values):
    assert same(read(daily(*cells), **options), values)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (daily(990, 999.9, 1020), {}, 'line 3, column "t": "999.9" is a common code'),
        (daily("NA", "12a"), {}, 'line 3, column "t": "12a" is not a number'),
        (daily("NA", -999), {}, 'every reading of "t" is missing'),
        (daily(1), {"to": "C"}, "does not state the unit"),
        (daily(1), {"unit": "mm", "to": "C"}, "mm cannot be converted to °C"),
        (daily(1), {"unit": "tenths of mm"}, 'as in "0.1 mm"'),
        (daily(1), {"station": "A"}, "no column is named station"),
        (daily(-150, 3, header="TMIN"), {"column": "TMIN"}, "may be in tenths"),
        (ECAD[ECAD.index(" SOUID") :], {"column": "TN", "accept": [-99]}, "may be in tenths"),
        (ECAD, {"column": "TN", "unit": "C"}, 'the file gives "TN" in 0.1 °C'),
        (DLY, {"column": "TMAX"}, "The elements are TMIN, PRCP"),
        (DLY[:-30], {"column": "TMIN"}, "line 3: this is not a whole GHCN-Daily record"),
        (dly("202002", "TMIN", {30: "    1   "}), {"column": "TMIN"}, "line 1: day 30 has"),
        ("date,t\n01/02/2020,1\n02/02/2020,1\n", {}, "day_first = true"),
        ("year,doy,t\n2021,366,1\n", {}, '"366" is not a day of 2021'),
        ("year,month,day,t\n2021,2,29,1\n", {}, '"29" is not a day of 2021-02'),
        ("year,t\n2021,1\n", {}, "no column could be the date"),
    ],
    ids=lambda value: value[-12:] if isinstance(value, str) else "",
)
def test_doubts_and_faults_are_refused(read, text, options, message):
    with pytest.raises(npa.InputError, match=re.escape(message)):
        read(text, **options)


@pytest.mark.parametrize(
    ("column", "unit", "value"),
    [
        ("Rain (in mm)", "mm", 30),
        ("Rain [in]", "in", 30),
        ("Low (in 0.1 degrees Celsius)", "°C", 3),
        ("Soil (0.1 m)", None, 30),
        ("Wind (10 m) (km/h)", "km/h", 30),
        ("Rain (1 day)", None, 30),
        ("tmin_f", None, 30),
    ],
)
def test_a_unit_in_the_name_of_the_column(read, column, unit, value):
    series = read(daily(30, header=column), column)
    assert (series.attrs["unit"], series.item()) == (unit, value)


def test_an_accepted_code_reaches_the_index(read):
    series = read(daily(1, 999.9), accept=[999.9])
    assert npa.seasonal_index(series, "sum", season=("01-01", "01-02"))[2020] == 1000.9


def test_a_workbook(tmp_path):
    pd.DataFrame({"when": pd.to_datetime(DATES), "t": [1.125, NAN, 2]}).to_excel(
        tmp_path / "w.xlsx", index=False, startrow=2
    )
    assert same(npa.read_weather(tmp_path / "w.xlsx", "t")[DATES], [1.125, NAN, 2])


def test_merced(data):
    told = r"(?s)1998-08-01 \(57.02 and 60.08\).*them: -0.04 on 2003-05-23\. "
    with pytest.warns(npa.DataWarning, match=told):
        readings = npa.read_weather(data / "weather/merced_tmin_daily.csv", "TMIN")
    with pytest.warns(npa.DataWarning, match="^3 seasons left out"):
        winters = npa.seasonal_index(readings, "min", season=("Dec", "Feb"))
    expected = pd.read_csv(data / "weather/merced_winter_minimum.csv", index_col=0)["tmin_f"]
    assert winters.to_dict() == expected.to_dict()
    assert winters.attrs["left_out"] == [1975, 1987, 1989]


def lowest(series):
    return series.min(), str(series.idxmin().date()), series.attrs["unit"]


def test_blue_hill(data):
    series = npa.read_weather(data / "weather/cdo_bluehill_1993_2020.csv", "TMIN")
    assert (len(series), *lowest(series)) == (9993, -14, "2016-02-14", None)


def test_ghcn(data):
    series = npa.read_weather(data / "weather/ghcn_USW00003870_tmin_prcp.dly", "TMIN")
    assert (series.count(), *lowest(series)) == (18318, -21.1, "1966-01-30", "°C")


def test_de_bilt(data):
    with pytest.warns(npa.DataWarning, match="suspect are kept: 1942-01-27"):
        series = npa.read_weather(data / "weather/ecad_TN_STAID000162_debilt_1940_2015.txt", "TN")
    assert (len(series), *lowest(series)) == (27698, -24.8, "1942-01-27", "°C")


def test_pune(data):
    rain = npa.read_weather(data / "weather/power_pune_doy_1985_2024.csv", "PRECTOTCORR")
    totals = npa.seasonal_index(rain, "sum", season=("Jun", "Sep"))
    assert (len(totals), totals.min(), totals.idxmin()) == (40, 823.21, 2002)
    assert (totals.mean(), totals.attrs["unit"]) == (pytest.approx(1460.53, abs=0.005), "mm")


def three_days(folder, head, middle, end=""):
    rows = "".join(f"{day};{x}{end}\n" for day, x in zip(DATES, ["-12", middle, "15"], strict=True))
    (folder / "days").write_text(f"{head}\n{rows}", encoding="utf-8")
    return folder / "days"


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Missing values are coded -9.9", "-9.90"),
        ("-8 = missing", "-8"),
        ("NODATA_value 99.9", "99.9"),
        ("Missing: -8,8", "-8,8"),
        ("No missing days. The lowest is -14", "-14"),
    ],
)
def test_a_code_that_the_header_leaves_in_doubt_must_be_settled(tmp_path, title, cell):
    file, code = three_days(tmp_path, f"{title}\ndate;t", cell), float(cell.replace(",", "."))
    with pytest.raises(npa.InputError, match="that the header mentions"):
        npa.read_weather(file, "t")
    assert npa.read_weather(file, "t", accept=[code]).tolist() == [-12, code, 15]
    for spelling in code, f"{code:g}":
        assert npa.read_weather(file, "t", missing=[spelling]).dropna().tolist() == [-12, 15]


@pytest.mark.parametrize("line", ["t = rain in tenths (mm)", "t = rain x10 (mm)"])
def test_a_unit_beside_a_factor_in_words_is_left_to_the_user(tmp_path, line):
    file = three_days(tmp_path, f"{line}\ndate;t", "30")
    assert npa.read_weather(file, "t").attrs["unit"] is None
    assert npa.read_weather(file, "t", unit="0.1 mm").tolist() == [-1.2, 3, 1.5]


def test_a_flag_of_na_is_none_and_other_flags_are_blamed(tmp_path):
    file = three_days(tmp_path, "date;t;Q_FLAG", "3", ";NA")
    assert npa.read_weather(file, "t").tolist() == [-12, 3, 15]
    with pytest.raises(npa.InputError, match='give flagged = "keep"'):
        npa.read_weather(three_days(tmp_path, "date;t;Q_FLAG", "3", ";G"), "t")


@pytest.mark.parametrize("gap", ["", "-99.9", "NA", "-88"])
@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("year,month,day", ["2001,2,28", "2001,2,29", "2001,2,31", "2001,3,1"]),
        ("year,doy", ["2001,365", "2001,366", "2002,366", "2002,1"]),
        ("date", ["28/02/2001", "29/02/2001", "31/02/2001", "01/03/2001"]),
    ],
)
def test_days_that_only_pad_a_table_are_left_out(read, header, days, gap):
    def table(*cells):
        return f"{header},t\n" + "".join(f"{d},{c}\n" for d, c in zip(days, cells, strict=True))

    series = read(table(1.5, gap, gap, 2.5), missing=[-88])
    assert same(series, [1.5, 2.5])
    assert "does not exist: 2 rows" in series.attrs["notes"][0]
    with pytest.raises(npa.InputError, match="line 4"):
        read(table(1.5, gap, 7, 2.5), missing=[-88])
