"""Every element and flag that NOAA, ECCC, ECA&D, KNMI and NASA POWER describe."""

import math

import pandas as pd
import pytest

import natpar_analytic as npa
from tests.faults.test_weather_records import DATA, DAYS, JUNE, frame, heard, quietly

NAN = math.nan
STATION = "USC00000001"
SOIL = " ".join(f"S{end}{cover}{depth}" for end in "NX" for cover in "08" for depth in "147")
# From the GHCN-Daily readme: the unit, and what a written 12 stands for.
GHCN = {
    ("°C", 1.2): f"TMAX TMIN TAVG TAXN TOBS ADPT AWBT MDTN MDTX MNPN MXPN {SOIL}",
    ("mm", 1.2): "PRCP EVAP MDEV MDPR THIC WESD WESF",
    ("m/s", 1.2): "AWND WSF1 WSF2 WSF5 WSFG WSFI WSFM",
    ("mm", 12): "SNOW SNWD MDSF",
    ("cm", 12): "FRGB FRGT FRTH GAHT",
    ("km", 12): "MDWM WDMV",
    ("%", 12): "ACMC ACMH ACSC ACSH PSUN RHAV RHMN RHMX",
    ("degrees", 12): "AWDR WDF1 WDF2 WDF5 WDFG WDFI WDFM",
    ("days", 12): "DAEV DAPR DASF DATN DATX DAWM DWPR",
    ("minutes", 12): "TSUN",
    (None, 12): "FMTM PGTM WT01 WT22 WV01 WV20",
}


def same(series, values):
    return series.tolist() == pytest.approx(values, nan_ok=True)


@pytest.fixture(params=["dly", "headerless", "headed", "long"])
def ghcn(request, tmp_path):
    """Reads an element from {element: {day of June: value, or value and three flags}}."""

    def read(elements, element, unit, **options):
        cells = {
            (name, day): cell if isinstance(cell, tuple) else (cell, "", "", "7")
            for name, days in elements.items()
            for day, cell in days.items()
        }
        rows = [
            f"{STATION},200106{d:02},{n},{x},{m},{q},{s}," for (n, d), (x, m, q, s) in cells.items()
        ]
        if request.param == "dly":
            rows = [
                f"{STATION}200106{name}"
                + "".join(
                    "{:5}{:1}{:1}{:1}".format(*cells.get((name, day), (-9999, "", "", "")))
                    for day in range(1, 32)
                )
                for name in elements
            ]
        elif request.param == "headed":
            rows = ["STATION,DATE," + ",".join(f"{name},{name}_ATTRIBUTES" for name in elements)]
            for day in sorted({day for _, day in cells}):
                found = (cells.get((name, day)) for name in elements)
                fields = ('{},"{},{},{}"'.format(*cell) if cell else "," for cell in found)
                rows.append(f"{STATION},2001-06-{day:02},{','.join(fields)}")
            options["unit"] = unit
        elif request.param == "long":
            rows.insert(0, "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME")
            element, options = (
                "DATA_VALUE",
                {"where": {"ELEMENT": element}, "unit": unit, **options},
            )
        (tmp_path / "w").write_text("\n".join(rows) + "\n")
        return heard(lambda: npa.read_weather(tmp_path / "w", element, **options))

    return read


@pytest.mark.parametrize("ghcn", ["dly", "headerless"], indirect=True)
def test_every_ghcn_element(ghcn):
    for (unit, value), elements in GHCN.items():
        for element in elements.split():
            daily, said = ghcn({element: {1: 12}}, element, None)
            assert (element, daily.iloc[0], daily.attrs["unit"], said) == (element, value, unit, "")
    for element in "ASLP", "ASTP":
        daily, _ = ghcn({element: {1: 10132, 2: 9999, 3: 10140}}, element, None)
        assert (daily.dropna().tolist(), daily.attrs["unit"]) == ([1013.2, 999.9, 1014], "hPa")
    daily, said = ghcn({"ZZZZ": {1: 12}}, "ZZZZ", None)
    assert daily.iloc[0] == 12
    assert "Many GHCN elements are in tenths" in said


@pytest.mark.parametrize(
    "element", [e for (_, x), names in GHCN.items() if x != 12 for e in names.split()] + ["ASLP"]
)
def test_a_headed_file_in_tenths_needs_its_unit_however_mild_the_station(element):
    table = pd.DataFrame({"STATION": STATION, "DATE": DAYS[:3], "NAME": "X", element: [5, 90, 130]})
    with pytest.raises(npa.InputError, match="may be in tenths"):
        npa.read_weather(table, element)


@pytest.mark.parametrize("gap", [";", "\t", ", ", '","'])
def test_a_headerless_file_that_a_spreadsheet_has_saved(tmp_path, gap):
    row = gap.join([STATION, "20010601", "PRCP", "12", "", "", "7", ""])
    (tmp_path / "w").write_text(f'"{row}"\n' if '"' in gap else f"{row}\n,,,,,,,\n")
    assert npa.read_weather(tmp_path / "w", "PRCP").item() == 1.2


def test_climate_data_online_in_whole_fahrenheit_needs_no_unit():
    table = pd.DataFrame({"STATION": STATION, "NAME": "X", "DATE": DAYS, "TMIN": [30, 33, 35] * 10})
    assert npa.read_weather(table, "TMIN").max() == 35
    with pytest.raises(npa.InputError, match="may be in tenths"):
        npa.read_weather(table.assign(TMIN=[30, 61, 83] * 10), "TMIN")


def test_every_ghcn_flag(ghcn):
    def read(*flags):
        return ghcn({"PRCP": {1: (10, *flags), 2: 20}}, "PRCP", "0.1 mm")

    sound = [(m, "", "7") for m in "BDHKLOTW"] + [
        ("", "", s) for s in "0678AaBbCDEFGHIKMmNQRrSsTUuWXZz"
    ]
    for flags in sound:
        daily, said = read(*flags)
        assert (flags, daily.iloc[0], said) == (flags, 1, "")
    for flags in [("P", "", "7")] + [("", q, "7") for q in "DGIKLMNORSTWXZ"]:
        daily, said = read(*flags)
        assert math.isnan(daily.iloc[0])
        assert "counted as missing: 2001-06-01" in said
    assert "Totals of several days" in read("A", "", "7")[1]


@pytest.mark.parametrize("blank", [NAN, None, pd.NA, ""])
def test_empty_columns_of_flags_in_a_frame(blank):
    table = frame("t", [1.5, 2]).assign(M_FLAG=blank, Q_FLAG=blank)
    assert npa.read_weather(table, "t").tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("names", "unit", "scale"),
    [
        ("PRCP MDPR DAPR", "0.1 mm", 10),
        ("EVAP MDEV DAEV", "0.1 mm", 10),
        ("SNOW MDSF DASF", "mm", 1),
        ("WDMV MDWM DAWM", "km", 1),
    ],
)
def test_ghcn_totals(ghcn, names, unit, scale):
    element, total, count = names.split()
    days = {day: 20 * scale * (day % 2) for day in range(1, 31) if day not in (11, 12, 13)}
    daily, said = ghcn({element: days, total: {13: 45 * scale}, count: {13: 3}}, element, unit)
    assert "45 for 2001-06-11 to 2001-06-13" in said
    assert npa.seasonal_index(daily, "sum", season=JUNE).item() == 13 * 20 + 45
    with pytest.warns(npa.DataWarning, match="measured together"):
        assert npa.seasonal_index(daily, "max", season=JUNE).item() == 20


@pytest.mark.parametrize(
    ("names", "extreme", "other", "sign"),
    [("TMAX MDTX DATX", "max", "min", 1), ("TMIN MDTN DATN", "min", "max", -1)],
)
def test_ghcn_extremes_of_several_days(ghcn, names, extreme, other, sign):
    element, figure, count = names.split()
    days = dict.fromkeys(range(1, 29), sign * 100)
    daily, _ = ghcn({element: days, figure: {30: sign * 155}, count: {30: 2}}, element, "0.1 C")
    assert npa.seasonal_index(daily, extreme, season=JUNE).item() == sign * 15.5
    for statistic in other, "mean":
        with pytest.warns(npa.DataWarning, match="measured together"):
            assert npa.seasonal_index(daily, statistic, season=JUNE).item() == sign * 10


@pytest.mark.parametrize(
    ("more", "total", "told"),
    [
        ({"MDPR": {3: 450}}, 47, "45 for 2001-06-03."),
        (
            {"MDPR": {3: (450, "", "L", "7")}, "DAPR": {3: 2}},
            2,
            "several days: Readings that failed",
        ),
        ({"MDPR": {3: 450}, "DAPR": {3: 3}}, 2, "have readings of their own"),
    ],
    ids=["no count", "failed", "counted twice"],
)
def test_ghcn_totals_that_cannot_fill_their_days(ghcn, more, total, told):
    daily, said = ghcn({"PRCP": {1: 10, 4: 10}, **more}, "PRCP", "0.1 mm")
    assert (daily.sum(), told in said) == (total, True)
    with pytest.raises(npa.InputError, match="readings for every day"):
        npa.seasonal_index(daily, "sum", season=("06-01", "06-04"))


# From the GSOD readme: the unit, a reading and the code for a missing one.
GSOD = {
    "TEMP": ("°F", -12.5, 9999.9),
    "DEWP": ("°F", -20.1, 9999.9),
    "SLP": ("hPa", 999.9, 9999.9),
    "STP": ("hPa", 1010.2, 9999.9),
    "VISIB": ("miles", 6.2, 999.9),
    "WDSP": ("knots", 4.4, 999.9),
    "MXSPD": ("knots", 9.9, 999.9),
    "GUST": ("knots", 21.0, 999.9),
    "MAX": ("°F", 99.9, 9999.9),
    "MIN": ("°F", -30.3, 9999.9),
    "PRCP": ("in", 0.25, 99.99),
    "SNDP": ("in", 3.1, 999.9),
}


@pytest.fixture(params=["op", "csv"])
def gsod(request, tmp_path):
    """A file of one day of readings and one of codes."""

    def write(flag="G"):
        header = (DATA / "gsod.op").read_text().splitlines()[0]
        lines, rows = [header], []
        for day in 1, 2:
            line, row = (
                f"900000 99999  2001060{day}",
                {"STATION": 90000099999, "DATE": DAYS[day - 1]},
            )
            for position, (name, facts) in enumerate(GSOD.items()):
                mark = {"MAX": "*", "MIN": "", "PRCP": flag if day == 1 else ""}.get(name)
                count = 24 * (day == 1) if position < 6 else None
                line += f" {facts[day]:7}{mark or ''} {'' if count is None else count}"
                row[name] = f"{facts[day]:6}"[1:] if name == "STP" else facts[day]
                if mark is not None or count is not None:
                    row[f"{name}_ATTRIBUTES"] = count if mark is None else mark
            lines.append(f"{line} 010000")
            rows.append(row | {"FRSHTT": "010000"})
        text = "\n".join(lines) if request.param == "op" else pd.DataFrame(rows).to_csv(index=False)
        (tmp_path / "w").write_text(text)
        return tmp_path / "w"

    return write


def test_every_gsod_column(gsod):
    for name, (unit, value, _) in GSOD.items():
        daily = npa.read_weather(gsod(), name)
        assert (name, daily.dropna().tolist(), daily.attrs["unit"]) == (name, [value], unit)
    with pytest.raises(npa.InputError, match="FRSHTT is not a reading"):
        npa.read_weather(gsod(), "FRSHTT")


def test_every_gsod_flag(gsod):
    for flag in "DFG":
        assert npa.read_weather(gsod(flag), "PRCP").iloc[0] == 0.25
    for flag in "ABCE":
        with pytest.warns(npa.DataWarning, match="only part of the day are kept"):
            assert npa.read_weather(gsod(flag), "PRCP").iloc[0] == 0.25
    for flag in "HI":
        with pytest.raises(npa.InputError, match="is missing, or flagged"):
            npa.read_weather(gsod(flag), "PRCP")
        assert quietly(gsod(flag), "PRCP", flagged="keep").iloc[0] == 0.25


def test_a_gsod_file(tmp_path):
    daily = npa.read_weather(DATA / "gsod.op", "MIN", station=900000)
    assert (daily.tolist(), daily.attrs["unit"]) == ([x / 10 for x in range(550, 580)], "°F")
    (tmp_path / "w").write_text((DATA / "gsod.op").read_text()[:-20])
    with pytest.raises(npa.InputError, match="line 31: this is not a whole GSOD record"):
        npa.read_weather(tmp_path / "w", "MIN")


@pytest.mark.parametrize(
    "names", [("Total Precip (mm)", "Total Precip Flag"), ("TOTAL_RAIN", "TOTAL_RAIN_FLAG")]
)
@pytest.mark.parametrize(
    ("flags", "cell", "value", "told"),
    [
        ("AF", 7, 7, "Totals of several days"),
        ("BE", 7, 7, "estimated are kept"),
        ("CL", 0, NAN, "uncertain amount are counted as missing"),
        ("MNY", 0, NAN, "flagged as missing"),
        ("MNY", NAN, NAN, ""),
        ("^", 7, 7, "part of the day are kept"),
        ("SD†", 7, 7, ""),
        ("T", 0, 0, ""),
        ("T", "", 0, ""),
        ("?", 7, 7, "not known are kept"),
    ],
)
def test_every_eccc_flag(names, flags, cell, value, told):
    for flag in flags:
        table = frame(names[0], [1.5, cell]).assign(**{names[1]: ["", flag], "Other Flag": "M"})
        daily, said = heard(lambda table=table: npa.read_weather(table, names[0]))
        assert same(daily, [1.5, value])
        assert told in said if told else not said


@pytest.mark.parametrize(
    ("line", "written", "value", "unit"),
    [
        ("TG   : Mean temperature in 0.1 &#176;C", 123, 12.3, "°C"),
        ("TN   : Minimum temperature in 0.1 C", -99, -9.9, "°C"),
        ("TX   : Maximum temperature in 0.1 °C", 123, 12.3, "°C"),
        ("RR   : Precipitation amount in 0.1 mm", 999, 99.9, "mm"),
        ("PP   : Sea level pressure in 0.1 hPa", 9999, 999.9, "hPa"),
        ("CC   : Cloud cover in oktas", 8, 8, "oktas"),
        ("HU   : Humidity in 1 %", 99, 99, "%"),
        ("SD   : Snow depth in 1 cm", 12, 12, "cm"),
        ("SS   : Sunshine in 0.1 Hours", 123, 12.3, "hours"),
        ("QQ   : Global radiation in W/m2", 123, 123, "W/m²"),
        ("FG   : Wind speed in 0.1 m/s", 123, 12.3, "m/s"),
        ("FX   : Wind gust in 0.1 m/s", 123, 12.3, "m/s"),
        ("DD   : Wind direction in degrees", 360, 360, "degrees"),
    ],
)
def test_every_ecad_element(tmp_path, line, written, value, unit):
    name = line[:2]
    (tmp_path / "w").write_text(
        f"FILE FORMAT (MISSING VALUE CODE IS -9999):\n24-28 {line}\n\n"
        f"STAID, SOUID,    DATE,   {name}, Q_{name}\n"
        f"1,2,20010601,{written},0\n1,2,20010602,-9999,9\n",
        encoding="utf-8",
    )
    daily = npa.read_weather(tmp_path / "w", name)
    assert (daily.dropna().tolist(), daily.attrs["unit"]) == ([value], unit)


@pytest.mark.parametrize(
    ("line", "to", "value"),
    [
        ("T2M_RANGE  MERRA-2 Temperature at 2 Meters Range (C)", "F", 18),
        ("TS_RANGE  MERRA-2 Earth Skin Temperature Range (C)", "K", 10),
        ("T2M_MAX  MERRA-2 Temperature at 2 Meters Maximum (C)", "F", 50),
        ("T2MDEW  MERRA-2 Dew/Frost Point at 2 Meters (C)", "K", 283.15),
        ("WS10M_RANGE  MERRA-2 Wind Speed at 10 Meters Range (m/s)", "km/h", 36),
        ("PS  MERRA-2 Surface Pressure (kPa)", "hPa", 100),
        ("RH2M  MERRA-2 Relative Humidity at 2 Meters (%)", "%", 10),
        ("QV2M  MERRA-2 Specific Humidity at 2 Meters (g/kg)", "g/kg", 10),
        ("ALLSKY_SFC_SW_DWN  Shortwave Downward Irradiance (kW-hr/m^2/day)", "MJ/m2", 36),
        ("DTR : Mean of diurnal temperature range in 0.1 °C", "F", 1.8),
        ("HDD18_3  Heating Degree Days Below 18.3 C (C)", "F", 18),
        ("tasAnomaly (K)", "C", 10),
        ("Orange_tmin (C)", "F", 50),
        ("Q = Globale straling (in J/cm2) / Global radiation (in J/cm2)", "MJ/m2", 0.1),
        ("UG = Daily mean relative atmospheric humidity (in percents)", "%", 10),
        ("NG = Mean daily cloud cover (in 0.1 octants, 9=sky invisible)", "oktas", 1),
    ],
)
def test_units_and_differences_in_a_header(tmp_path, line, to, value):
    name = line.split()[0]
    (tmp_path / "w").write_text(f"{line}\nYEAR,DOY,{name}\n2001,1,10\n", encoding="utf-8")
    assert npa.read_weather(tmp_path / "w", name, to=to).item() == value


@pytest.mark.parametrize("name", ["t (degrees)", "t (°)", "t (PA)"])
def test_a_given_unit_settles_a_name_that_only_looks_like_one(name):
    assert npa.read_weather(frame(name, [50.0]), name, unit="F", to="C").item() == 10


def test_the_bureau_of_meteorology_counts_the_days_of_a_total():
    name, period = "Rainfall amount (millimetres)", "Period over which rainfall was measured (days)"
    table = pd.DataFrame({"date": DAYS, name: [20, None, None, 45] + [0] * 26})
    table[period] = [1, None, None, 3] + [None] * 26
    with pytest.warns(npa.DataWarning, match="45 for 2001-06-02 to 2001-06-04"):
        daily = npa.read_weather(table, name)
    assert npa.seasonal_index(daily, "sum", season=("Jun", "Jun")).item() == 65
    with pytest.warns(npa.DataWarning, match="measured together"):
        assert npa.seasonal_index(daily, "max", season=("Jun", "Jun")).item() == 20
