"""Long files, workbooks, Parquet, dates and code pages."""

import contextlib
import io
import sys
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from natpar_analytic import InputError
from natpar_analytic._io.tables import cells, delimited, read_table, workbook
from natpar_analytic._io.tables.cells import as_text
from natpar_analytic._io.text import read_text


def rows_of(table):
    blocks = table.blocks(range(len(table.names)))
    return [row for lines, cells in blocks for row in zip(lines, *map(as_text, cells), strict=True)]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("forms") / "table"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def book(**sheets):
    made, stream = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(stream)
    return stream.getvalue()


def outcome(path):
    try:
        table = read_table(path, "x")
        return rows_of(table), table.amounts("x")
    except InputError as error:
        return str(error)


NUMBERS = ["1", "2.5", "2,5", "1.460", " 7 ", "1 460", "-1", "", "1e", '"3"', "Total"]
QUOTED = ['"a\n\nb";4', '"a;5', '" a";"1"', '"a;b"', '"a""b";2', '";"', '"";""', '"a"b;1']
LINES = st.sampled_from(
    [*(f"a;{cell}" for cell in NUMBERS), *QUOTED, "", ";", "a", "a;1;", "a;1;2", ";6"]
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(LINES, max_size=6), st.integers(1, 12))
def test_blocks_and_the_fast_split_change_neither_answers_nor_errors(save, lines, size):
    path = save("\n".join(["Title", "name;x", "a;1", *lines]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_split", lambda *_: None)
        expected = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK_CHARACTERS", size)
        patch.setattr(delimited, "HELD_BYTES", 0)
        assert outcome(path) == expected


def test_a_late_cell_settles_the_decimal_mark_of_early_blocks(save, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 1)
    path = save("n;x\n" + "a;1.460\n" * 9 + "a;12.34.567,5\n")
    assert read_table(path, "x").amounts("x") == [1460] * 9 + [1234567.5]


@pytest.mark.parametrize(
    "content", ["x,y\r\r\n" + "1,2\r\r\n" * 12, "x,y\n1,2\n\n" + "1,2\n" * 11], ids=["all", "one"]
)
def test_empty_rows_among_data_are_not_footers(save, content):
    assert read_table(save(content), "x").amounts("x") == [1] * 12


def test_the_lines_above_the_header_are_kept(save):
    table = read_table(save('\ufeff"Pune" rain, mm\r\n\r\nsite,x\r\nA ,1\r\n'), ["y", "X"])
    assert table.above == ['"Pune" rain, mm', ""]
    assert (table.texts("site"), table.has(" SITE"), table.has("y")) == (["A"], True, False)


@pytest.mark.parametrize(
    ("name", "page"), [("Осадки", "cp1251"), ("srážky č", "cp1250"), ("雨量", "cp932")]
)
def test_a_column_is_found_in_its_code_page(save, name, page):
    assert read_table(save(f"y;{name}\n1;2,5\n".encode(page)), name).numbers(name) == [2.5]


def test_exact_text_needs_its_code_page(save):
    path = save("site;x\nBrno;1\nŁódź;2\n".encode("cp1250"))
    with pytest.raises(InputError, match=r"line 3.*may be misread.*encoding ="):
        read_table(path, "x").texts("site", exact=True)
    assert read_table(path, "x", encoding="cp1250").texts("site", exact=True) == ["Brno", "Łódź"]
    with pytest.raises(InputError, match="line 3: this is not UTF-8"):
        read_table(path, "x", encoding="utf-8")
    with pytest.raises(InputError, match="encoding must be a name"):
        read_table(path, "x", encoding="hex")


def test_a_code_page_may_be_used_in_the_comments_of_a_scenario(save):
    assert read_text(save("sd = 2  # °F\r\n".encode("cp1252"))).startswith("sd = 2  #")


def test_a_backslash_in_a_path_is_explained():
    with pytest.raises(InputError, match="forward slashes"):
        read_table("data\new.csv", "x")


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-01-25", "2020/1/25", "20200125", "2020-01-25T23:00:00-08:00", "2020年1月25日"),
        *("25/01/2020", "1/25/2020 12:00 AM", "25.1.2020", "25. 1. 2020", "25-Jan-2020"),
        *("25JAN2020", "January 25th, 2020", "Sat, 25 Jan 2020", "Jan. 25 2020", "2020-Jan-25"),
    ],
)
def test_date_spellings(save, cell):
    assert read_table(save(f"day;x\n{cell};1\n"), "x").dates("day") == [date(2020, 1, 25)]


@pytest.mark.parametrize(
    ("days", "options", "expected"),
    [
        (["01/02/2020", "13/02/2020"], {}, date(2020, 2, 1)),
        (["01/02/2020"], {"day_first": False}, date(2020, 1, 2)),
        (["1-Feb-68"], {"last_year": 2025}, date(1968, 2, 1)),
        (["1/2/25"], {"last_year": 2025, "day_first": True}, date(2025, 2, 1)),
        (["01/01/2020", "01/02/2020"], {}, "line 3.*2020-02-01 or 2020-01-02.*day_first"),
        (["13/01/2020", "01/13/2020"], {}, "line 3.*order of day and month"),
        (["1-Feb-68"], {}, "century.*last_year"),
        (["20-01-25"], {"last_year": 2025}, "any order.*day_first"),
        (["2021-02-29"], {}, "is not a date"),
        (["43855"], {}, "is not a date"),
    ],
)
def test_dates_are_not_guessed(days, options, expected):
    table = read_table({"day": days}, "day")
    if isinstance(expected, date):
        assert table.dates("day", **options)[0] == expected
    else:
        with pytest.raises(InputError, match=expected.replace("line 3", "row 1")):
            table.dates("day", **options)


RAIN = [
    ["Rain", "mm"],
    [],
    ["Day", " X "],
    [datetime(2020, 1, 2), 1.461],
    [],
    [date(2020, 1, 3), "2,5"],
]


def test_a_workbook_keeps_its_numbers_and_dates(save):
    table = read_table(save(book(notes=[["About"]], rain=RAIN)), "x")
    assert table.numbers("x") == [1.461, 2.5]
    assert table.dates("day") == [date(2020, 1, 2), date(2020, 1, 3)]
    assert table.above == ["Rain\tmm", ""]


def test_a_sheet_is_not_guessed(save):
    path = save(book(north=RAIN, south=[["x"], [7]]))
    with pytest.raises(InputError, match=r'"north", "south" each .* sheet ='):
        read_table(path, "x")
    with pytest.raises(InputError, match='Did you mean "south"'):
        read_table(path, "x", sheet="suoth")
    assert read_table(path, "x", sheet="South").numbers("x") == [7]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["=A4+1", "=B4"], 'row 7, column "X": "=B4" is not a number'),
        (["2020-01-04", "#N/A"], 'row 7, column "X": "#N/A" is not a number'),
        (["2020-01-04"], "row 7.* is blank"),
        (["2020-01-04", 1, 2], "row 7: 3 cells under a header of 2"),
        (["Total", 4], "row 7: .*summary row"),
    ],
)
def test_a_bad_row_of_a_sheet_is_named(save, row, message):
    with pytest.raises(InputError, match=f'sheet "rain", {message}'):
        read_table(save(book(rain=[*RAIN, row])), "x").numbers("x")


PARQUET = pd.DataFrame({"day": [date(2020, 1, 2)], "x": [Decimal("1.460")]}).to_parquet()
BOOK = book(rain=RAIN)


def test_parquet_keeps_its_decimals_and_dates(save):
    table = read_table(save(PARQUET), "x")
    assert (table.numbers("x"), table.dates("day")) == ([1.46], [date(2020, 1, 2)])


@pytest.mark.parametrize(
    ("content", "package", "extra"),
    [(PARQUET, "pyarrow", "parquet"), (BOOK, "openpyxl", "excel")],
    ids=["parquet", "excel"],
)
def test_a_missing_extra_is_named(save, monkeypatch, content, package, extra):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf"natpar-analytic\[{extra}\]"):
        read_table(save(content), "x")


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (cells, "MAX_ROWS", "x\n1\n"),
        (cells, "MAX_ROWS", PARQUET),
        (delimited, "MAX_LINE", "x\n1\n"),
        (workbook, "MAX_UNPACKED", BOOK),
    ],
    ids=["rows", "parquet", "line", "workbook"],
)
def test_limits(save, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 0)
    with pytest.raises(InputError, match="than the limit"):
        read_table(save(content), "x")


TEXT = "Rain\nday;x\n25.1.2020;1.460,5\n26 Jan 2020;2\n"


@pytest.mark.parametrize(
    "clean",
    [TEXT.encode(), TEXT.encode("utf-16"), PARQUET, BOOK],
    ids=["utf-8", "utf-16", "parquet", "excel"],
)
@settings(derandomize=True, deadline=None, max_examples=50)
@given(where=st.integers(0, 10**6), cut=st.integers(0, 4), damage=st.binary(max_size=4))
def test_damaged_files_give_columns_or_a_message(save, clean, where, cut, damage):
    at = where % len(clean)
    with contextlib.suppress(InputError):
        table = read_table(save(clean[:at] + damage + clean[at + cut :]), "x")
        assert len(table.numbers("x")) == len(table.dates("day"))


@pytest.mark.parametrize(
    "text",
    [
        "year t\n1990 1.5\n1991 -2\n",
        "Minimum t at the farm\n\n  year      t \n  ----  -----\n  1990    1.5\n  1991\t -2 \n",
        "# year t\n1990 1,5\n1991 -2\n",
        '"the site" "t"\n"Blue Hill" 1.5\n"De Bilt" -2\n',
    ],
)
def test_spaces_part_the_cells_if_nothing_else_does(save, text):
    assert read_table(save(text), "t").numbers("t") == [1.5, -2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year  rain  t\n1990     3  1\n1991        2\n", "line 3: 2 cells under a header of 3"),
        ("year  min t\n1990  1.5\n", "parted by a comma, a semicolon, a tab"),
        ("date  u  t  rain (mm)\n2001-01-01 00:00  1  2  3\n", "parted by a comma"),
        ("t 1990-1991\n1990 4.1\n1991 4.2\n", "parted by a comma"),
        ("t mm\n1 234\n1 250\n", "parted by a comma"),
        ("year:t\n1990:1.5\n", "parted by a comma"),
        ("year  tt\n1990  1.5\n", 'Line 1 has "year", "tt"'),
    ],
)
def test_spaces_that_leave_the_columns_in_doubt_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_table(save(text), "t")


@pytest.mark.parametrize(
    ("labels", "refused"),
    [
        ("1990 1991 1992 1990-1992", True),
        ("1990–92 1990 1991 1992", True),
        ("1990/91 1991/92 1992/93 1990-1993", True),
        ("1998/99 1999/2000 2000/01 2001/02", False),
        ("1960-1969 1970-1979 1980-1989 1990-1999", False),
        ("2010-09 2010-10 2010-11 2010-12", False),
    ],
)
def test_a_period_among_single_seasons_is_a_summary(save, labels, refused):
    file = save("year,t\n" + "".join(f"{label},1\n" for label in labels.split()))
    if refused:
        with pytest.raises(InputError, match="spans several years"):
            read_table(file, "t")
    else:
        assert read_table(file, "t").numbers("t") == [1] * 4
