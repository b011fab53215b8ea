import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from natpar_analytic import InputError
from natpar_analytic._io import text
from natpar_analytic._io.tables import read_table

CLEAN = "year,rain °\n2001,1460.5\n2002,-8.25\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "rain.csv"

    def read(content, column="rain °", **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, column).numbers(column, **options)

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding)) == [1460.5, -8.25]


@pytest.mark.parametrize(
    "content",
    [
        "year;rain °\n2001;1460,5\n2002;-8,25\n",
        "sep=;\nyear;rain °\n2001;1.460,5\n2002;−8,25\n",
        "year\train °\n2001\t1\u00a0460,5\n2002\t-8,25",
        "year|rain °\n2001|1'460.5\n2002|-825e-2\n",
        'year, " RAIN  ° "\n2001, "1,460.5"\n2002, -8.25\n',
        'Rain at Pune, by year\n\nyear,rain °,\n2001,"1460,5",\n,,\n\n2002,"-8,25",\n,,\n',
        "rain °\n1460,5\n-8,25\n\n",
        'note,rain °\n"two\nlines",+1460.50\n,-8.25\n',
    ],
)
def test_tables_as_people_save_them(read, content):
    assert read(content) == [1460.5, -8.25]


@pytest.mark.parametrize(
    "cell", ["", "NA", "nan", "inf", "1e999", "-999", "-9999.0", "9999.9", "1_0", "12 mm", "1.2.3"]
)
def test_a_bad_cell_is_named(read, cell):
    with pytest.raises(InputError, match=f'rain.csv, line 4, column "rain °": "{cell}" is'):
        read(f"{CLEAN}2003,{cell}\n2004,1\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        ("year,rain °\n", "no rows under the header on line 1"),
        ("year,rains °\n1,2\n", 'Did you mean "rains °"'),
        ("rain °,Rain °\n1,2\n", "2 columns are named"),
        ("year,rain °\n2001,1460,5\n", "line 2: 3 cells under a header of 2"),
        ("year,rain °\n2001,\n", 'line 2, column "rain °": "" is blank'),
        ("y,rain °,u\n1,22,4\n24,3\n", "line 3: only 2 of the header's 3 cells"),
        ("rain °\n1\n\n2\n", 'line 3, column "rain °": "" is blank'),
        ("year;rain °\n1;1,5\n2;2,5\n3;2.5\n", "line 4.* does not have the column's decimal mark"),
        ('rain °,note\n1,"open\n2,x\n', "line 2: .*quotation marks"),
        (CLEAN + "Total,1452.25\n", "line 4.*summary row"),
        (b"PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_a_bad_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (CLEAN + "Avg,24\n", 4, 'labelled "Avg"'),
        (CLEAN + "Std dev,1\n", 4, 'labelled "Std dev"'),
        (CLEAN + "Moyenne,24\nÉcart,1\nSomme,3\n", 4, 'its label is "Moyenne"'),
        (CLEAN + "Normal 1991-2020,24\n", 4, 'its label is "Normal 1991-2020"'),
        (CLEAN + "\n,1452.25\n", 5, "it has no label"),
        ("rain °,day\n1,2001-01-31\n2,2002-01-31\n3,all\n", 4, 'its label is "all"'),
        ("id,year,rain °\n7,2001,1\n7,2002,2\n7,both,3\n", 4, 'its label is "both"'),
        ("site,rain °\nnorth,1\nsouth,2\n\n,3\n", 5, "follows an empty line"),
        ("rain °,wind\n1,5\n2,6\n,\n3,11\n", 5, "follows an empty line"),
    ],
)
def test_a_footer_is_not_a_season(read, content, line, cause):
    with pytest.raises(InputError, match=f"line {line}: .*summary row, because .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "winter,rain °\nWinter 2001,1\nWinter 2002,2\n",
        "year,rain °\n2001/02,1\n2002/03*,2\n",
        "year,wind,rain °\n2001,5,1\n2002,NA,2\n",
        "site,wind,rain °\nnorth,5.5,1\nsouth,NA,2\n",
        "element,year,rain °\nmax,2001,1\nmax,2002,2\n",
    ],
)
def test_a_season_is_not_a_footer(read, content):
    assert read(content) == [1, 2]


@pytest.mark.parametrize("code", [-99, 999.9, 99.99, 999, -9999.9])
def test_a_missing_value_code_can_be_declared_real(read, code):
    content = f"{CLEAN}2003,{code}\n"
    with pytest.raises(InputError, match=rf"line 4.*missing value.*accept = \[{code}\]"):
        read(content)
    assert read(content, accept=[code]) == [1460.5, -8.25, code]


def test_a_mark_that_could_be_either_is_not_guessed(read):
    content = "year;rain °\n2001;823\n2002;1.460\n"
    with pytest.raises(InputError, match=r"line 3.*could be 1\.46 or 1460.*decimal ="):
        read(content)
    assert read(content, decimal=",") == [823, 1460]
    assert read(content, decimal=".") == read(content.replace(";", ",")) == [823, 1.46]


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read(CLEAN)


@settings(derandomize=True, deadline=None)
@given(st.integers(0, len(CLEAN)), st.binary(max_size=6) | st.text('",;\t\n.e-1').map(str.encode))
def test_damaged_files_give_numbers_or_a_message(read, position, damage):
    with contextlib.suppress(InputError):
        read(CLEAN.encode()[:position] + damage + CLEAN.encode()[position:])
