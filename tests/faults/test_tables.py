"""Formulas, merged cells, rows of units, labels and stored types, in any table."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from openpyxl.worksheet.formula import ArrayFormula

import natpar_analytic as npa
from natpar_analytic import DataWarning, InputError
from natpar_analytic._io.losses import read_years
from natpar_analytic._io.scenario.row_times import years_in
from natpar_analytic._io.tables import read_table

DATA = Path(__file__).parent / "data"
ON_LOAD, BY_EXCEL = 'calcId="124519" fullCalcOnLoad="1"', 'calcId="191029"'
BY_LIBREOFFICE = 'iterateCount="100" refMode="A1" iterate="false" iterateDelta="0.001"'


@pytest.fixture
def text(tmp_path):
    def save(content):
        (path := tmp_path / "table.csv").write_text(content, encoding="utf-8")
        return path

    return save


@pytest.fixture
def book(tmp_path):
    def save(rows, merged=(), results=(), settings=ON_LOAD):
        """A workbook whose formulas have these saved results, in order."""
        made, stream, saved = Workbook(), io.BytesIO(), iter(results)
        for row in rows:
            made.active.append(row)
        for area in merged:
            made.active.merge_cells(area)
        made.save(stream)
        path = tmp_path / "table.xlsx"
        with zipfile.ZipFile(stream) as source, zipfile.ZipFile(path, "w") as target:
            for name in source.namelist():
                xml = re.sub("<calcPr[^>]*>", f"<calcPr {settings}/>", source.read(name).decode())
                xml = re.sub("<v ?/>|<v></v>", lambda _: f"<v>{next(saved, '')}</v>", xml)
                target.writestr(name, xml)
        return path

    return save


FORMULAS = [["year", "loss", "indemnity"], [1, 40, "=MAX(B2-50,0)"], [2, 200, "=MAX(B3-50,0)"]]


def test_xlsxwriters_zeros_are_refused():
    with pytest.raises(InputError, match=r'row 2, column "indemnity": "=MAX.*open the workbook'):
        npa.ord_tables(DATA / "uncalculated.xlsx")


@pytest.mark.parametrize(
    ("results", "settings"),
    [
        ((0, 0), ON_LOAD),
        ((0, 0), 'calcMode="manual" calcOnSave="0"'),
        ((), ON_LOAD),
        ((), BY_EXCEL),
    ],
)
def test_a_formula_without_a_result_is_refused_only_where_it_is_read(book, results, settings):
    table = read_table(book(FORMULAS, results=results, settings=settings), "loss")
    assert table.amounts("loss") == [40, 200]
    for read in (table.amounts, table.texts, lambda name: table.where({name: 0})):
        with pytest.raises(InputError, match="has not been calculated"):
            read("indemnity")


@pytest.mark.parametrize(
    ("results", "settings"), [([0, 0], BY_EXCEL), ([0, 0], BY_LIBREOFFICE), ([0, 150], ON_LOAD)]
)
def test_real_results_are_read(book, results, settings):
    path = book(FORMULAS, results=results, settings=settings)
    assert read_table(path, "loss").amounts("indemnity") == results


def test_formulas_that_number_the_rows_are_not_summaries(book):
    path = book([["no", "loss"], [1, 5], ["=A2+1", 6], ["=A3+1", 7]], results=(0, 0))
    assert read_table(path, "loss").amounts("loss") == [5, 6, 7]


def test_an_array_formula_leaves_placeholders_in_all_its_cells(book):
    rows = [["a", "b", "loss"], [1, ArrayFormula("B2:C3", "=A2:A3*{1,2}"), 0], [2, 0, 0]]
    with pytest.raises(InputError, match="has not been calculated"):
        read_table(book(rows, results=[0]), "loss").amounts("loss")


def test_an_error_value_is_neither_an_amount_nor_a_label(book):
    table = read_table(book([["peril", "loss"], ["Wind", "#DIV/0!"], ["#N/A", 2]]), "loss")
    with pytest.raises(InputError, match=r"#DIV/0!.*formula's error"):
        table.amounts("loss")
    with pytest.raises(InputError, match=r"row 3.*formula's error"):
        table.where({"peril": "Wind"})


PERILS = [["Peril", "rate", "loss"], ["Wind", 0.1, 10], [None, 0.2, 20], [None, 0.3, 30]]
PERILS += [["Flood", 0.4, 40]]


def test_a_merged_label_belongs_to_all_its_rows(book):
    table = read_table(book(PERILS, ["A2:A4"]), "rate")
    assert table.where({"Peril": "Wind"}).amounts("loss") == [10, 20, 30]
    assert table.where({"Peril": "Flood"}).amounts("loss") == [40]


def test_a_merged_year_sums_its_events(book):
    path = book([["year", "loss"], [1, 10], [None, 20], [2, 5]], ["A2:A3"])
    assert read_years(path).totals["loss"].ravel().tolist() == [30, 5]


@pytest.mark.parametrize("header", ["rate", "loss"])
@pytest.mark.parametrize("amount", [10, "10"])
def test_a_merged_amount_is_refused(book, header, amount):
    path = book([["id", "rate", "loss"], ["a", 0.1, amount], ["b", 0.2, None]], ["C2:C3"])
    with pytest.raises(InputError, match=r"row 2.*unmerge"):
        read_table(path, header).where({"id": "a"}).amounts("loss")
    with pytest.raises(InputError, match="unmerge"):
        read_table(path, header).arrays({"loss": "loss"})
    with pytest.raises(InputError, match="unmerge"):
        read_years(path)


def test_cells_that_are_merged_for_their_looks_count_once(book):
    rows = [["loss"], ["year", "loss"], [1, 10], [], [2, 20], []]
    path = book(rows, ["A1:C1", "B2:C2", "A3:A4", "B3:C4", "A5:A6", "B5:C6"])
    assert read_table(path, "loss").amounts("loss") == [10, 20]


def test_a_header_of_two_rows_keeps_the_names_that_span_both(book):
    rows = [["year", "Amounts"], [None, "loss", "payout"], [1, 10, 1], [1, 20, 2]]
    years = read_years(book(rows, ["A1:A2", "B1:C1"]))
    assert years.totals["loss"].ravel().tolist() == [30]


def test_a_name_over_two_columns_of_data_is_refused(book):
    with pytest.raises(InputError, match='2 columns are named "loss"'):
        read_table(book([["loss", None, "id"], [1, 2, "a"]], ["A1:B1"]), "loss").amounts("loss")


def test_a_label_that_has_lost_its_merge_is_warned_of(book, text):
    frame = pd.read_excel(book(PERILS, ["A2:A4"]))
    numbered = frame.assign(Peril=[1, None, None, 2])
    saved = text(frame.to_csv(index=False))
    for source, label in [(frame, "Wind"), (numbered, 1), (saved, "Wind")]:
        with pytest.warns(DataWarning, match=r"blank under.*merged"):
            table = read_table(source, "rate").where({"Peril": label})
        assert table.amounts("loss") == [10]
        assert "blank under" in table.notes[0]
    assert read_table(saved, "rate").where({"Peril": "Flood"}).amounts("loss") == [40]


@pytest.mark.parametrize("marks", [["x", "", "x", ""], ["", "x", "", "y"], ["x", "x", "", "y"]])
def test_real_blanks_are_left_out(marks):
    table = read_table({"use": marks, "row": range(4)}, "row").where({"use": "x"})
    assert table.amounts("row") == [row for row, mark in enumerate(marks) if mark == "x"]


@pytest.mark.parametrize("years", [range(1991, 1996), range(2020, 1995, -5), range(5)])
def test_an_index_kept_as_metadata_is_a_column(tmp_path, monkeypatch, years):
    monkeypatch.setattr("natpar_analytic._io.tables.frames.BLOCK_ROWS", 2)
    frame = pd.DataFrame({"loss": np.arange(5.0)}, pd.RangeIndex.from_range(years, name="year"))
    frame.to_parquet(tmp_path / "t.parquet")
    table = read_table(tmp_path / "t.parquet", "loss")
    assert table.amounts("year") == list(years)
    assert table.where({"year": years[3]}).amounts("loss") == [3]


def test_the_unit_under_the_header_reaches_the_weather_reader():
    for source in (DATA / "units_row.csv", pd.read_csv(DATA / "units_row.csv")):
        readings = npa.read_weather(source, "tmin", to="F")
        assert (len(readings), readings.iloc[0]) == (30, 50)


@pytest.mark.parametrize(
    ("units", "unit"),
    [
        (["", "", "mm"], "mm"),
        (["[-]", "[yyyy]", "[g/kg]"], "g/kg"),
        (["", "UTC", "degree_C"], "degree_C"),
        (["Units", "year", "USD m"], "USD m"),
        (["", "1", "m s-1"], "m s-1"),
        (["", "", "(0.1 °C)"], "0.1 °C"),
    ],
)
def test_a_row_of_units_is_not_data(text, book, units, unit):
    rows = [["site", "time", "x"], units, ["a", "2001", "5"], ["b", "2002", "6"]]
    for path in (text("\n".join(map(",".join, rows))), book(rows)):
        table = read_table(path, "x")
        assert table.amounts("x") == [5, 6]
        assert f"x ({unit})" in table.above
        assert f"x ({unit})" in table.notes[0]


def test_units_under_aligned_columns(text):
    table = read_table(text("year  x\n yr   mm\n2001  5\n2002  6\n"), "x")
    assert (table.amounts("x"), table.above[-1]) == ([5, 6], "x (mm)")


@pytest.mark.parametrize(
    "row", ["a,2000,mm", "a,,mm", ",,M", ",,NA", ",,(5)", ",,[missing]", ",,oops", ",NA,m", ",,-"]
)
def test_a_bad_first_row_is_not_taken_for_units(text, row):
    with pytest.raises(InputError, match="line 2"):
        read_table(text(f"site,time,x\n{row}\nb,2001,5\nc,2002,6\n"), "x").amounts("x")


@pytest.mark.parametrize(
    ("cells", "wanted", "rows"),
    [
        (["06", "07", "7", "7.00", "17"], 7, [1, 2, 3]),
        (["06", "07"], "7", [1]),
        (["006", "007"], 7, [1]),
        (["007", "7"], 7, [1]),
        (["007", "7"], "007", [0]),
        (["1.1", "1.10"], "1.10", [1]),
        ([6, 7], "007", [1]),
        (["1E3", "1000", "1.000"], 1000, [1]),
        (["9007199254740993", "9007199254740992"], 2**53, [1]),
    ],
)
def test_numbers_match_by_value_and_codes_as_written(cells, wanted, rows):
    table = read_table({"label": cells, "row": range(len(cells))}, "row")
    assert table.where({"label": wanted}).amounts("row") == rows


@pytest.mark.parametrize(("cells", "wanted"), [(["007", "0007"], 7), (["7", "8"], "007")])
def test_a_code_does_not_match_another(cells, wanted):
    with pytest.raises(InputError, match="no row has"):
        read_table({"label": cells}, "label").where({"label": wanted})


@pytest.mark.parametrize("kind", ["float32", "float16", "Float32", "float32[pyarrow]", "category"])
def test_low_precision_keeps_its_decimals(tmp_path, kind):
    frame = pd.DataFrame({"x": np.array([25.4, 0.1], "f4")}).astype(kind)
    frame.to_parquet(tmp_path / "t.parquet")
    for source in (frame, tmp_path / "t.parquet"):
        table = read_table(source, "x")
        assert table.numbers("x") == [25.4, 0.1]
        assert table.texts("x") == ["25.4", "0.1"]
        assert table.where({"x": 25.4}).numbers("x") == [25.4]
        assert kind == "float16" or table.arrays({"x": "x"})["x"].dtype == np.float32


def test_new_year_in_another_time_zone_is_not_the_year_before():
    def years(stamp):
        return years_in(read_table({"t": [f"1990-{stamp}", f"1991-{stamp}"]}, "t"), "t", None)

    assert years("01-01T00:00:00+09:00") == years("12-31T23:59:59Z") == [1990, 1991]
    with pytest.raises(InputError, match="another time zone"):
        years("12-31T15:00:00Z")
