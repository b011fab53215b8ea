"""The quick way through a long text file gives what the careful way gives."""

import random

import numpy as np
import pytest

from natpar_analytic import InputError
from natpar_analytic._io.tables import delimited, read_table
from natpar_analytic._io.tables.cells import Parsed, as_text

NAMES = ["year", "peril", "cents", "x"]
DAMAGE = [
    *("", " ", "nan", "NA", "inf", "-Infinity", "true", "False", "1e999", "1e-999", "1e", "1e 5"),
    *("1e+ 5", "- 5", "+5", "-0", "-0.0", ".", ".5", "5.", "1.e5", "1d5", "0x10", "1_000", "007"),
    *("1,5", "1.5", "1.460", "1,460", '"1,460"', "1 460", " 7 ", "\t7", "7\xa0", "−3", "-3", "٣"),
    *("9007199254740993", "9223372036854775808", "1" * 30, "Total", "avg", "1990-2009", "#5"),
    *('"5"', '""', '"', '5"', '"5"5', ' "5"', '"a""b"', '"a\nb"', '"a;b"', "\ufeff5", "\x1a", "é"),
    *("5\r", "5\r5", '"a\rb"'),
]


def rows_of(table):
    blocks = table.blocks(range(len(table.names)))
    return [row for lines, cells in blocks for row in zip(lines, *map(as_text, cells), strict=True)]


def lines(rng, delimiter, mark, quote):
    rows = [
        [
            str(1900 + row),
            quote + rng.choice(["wind", "flood", "hail 2"]) + quote,
            f"{rng.uniform(0, 2000):.2f}".replace(".", mark),
            repr(rng.lognormvariate(0, 9)).replace(".", mark),
        ]
        for row in range(30)
    ]
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        row = rng.choice([*rows, rows[-1]])
        if not row:
            continue
        if rng.random() < 0.75:
            row[rng.randrange(len(row))] = rng.choice(DAMAGE)
        else:
            row[:] = rng.choice([[], [""] * 4, row[:-1], [*row, ""], [*row, "1"]])
    return [delimiter.join(row) for row in [NAMES, *rows]]


def attempt(read, *arguments):
    try:
        return repr(read(*arguments))  # repr tells every two doubles apart
    except InputError as error:
        return str(error)


def outcome(path):
    try:
        table = read_table(path, "x")
    except InputError as error:
        return str(error)
    wind = attempt(lambda: table.where({"peril": "wind"}).amounts("cents"))
    return rows_of(table), table.lines, wind, [attempt(table.amounts, name) for name in NAMES]


def both_ways(path, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK_CHARACTERS", size)
        patch.setattr(delimited, "_split", lambda *_: None)  # the csv module reads every row
        careful = outcome(path)
        patch.setattr(delimited, "LONG_BYTES", 0)
        return outcome(path), careful


@pytest.mark.parametrize(("delimiter", "mark"), [",.", ";,", ";.", "\t."])
def test_clean_and_damaged_files_read_alike(tmp_path, delimiter, mark):
    rng, path = random.Random(delimiter + mark), tmp_path / "t.csv"
    for _ in range(100):
        rows = lines(rng, delimiter, mark, rng.choice(["", "", '"']))
        path.write_bytes(rng.choice(["\n", "\r\n", "\r\n", "\r"]).join(rows).encode())
        quick, careful = both_ways(path, rng.choice([100, 300, 10_000]))
        assert quick == careful


@pytest.mark.parametrize("cell", DAMAGE)
def test_each_odd_cell_reads_alike_among_whole_numbers_and_decimals(tmp_path, cell):
    path = tmp_path / "t.csv"
    for row in (f"{cell};wind;3;4.5", f"3;wind;{cell};4.5", f"3;wind;3;{cell}"):
        path.write_bytes(f"{';'.join(NAMES)}\n1;wind;1;2.5\n2;hail;2;3.5\n{row}\n".encode())
        quick, careful = both_ways(path, 10_000)
        assert quick == careful


def test_a_long_clean_file_takes_the_quick_way_and_is_rounded_correctly(tmp_path):
    values = np.random.default_rng(1).lognormal(0, 30, 50_000).tolist()
    rows = (f'{year},"a, b",{value!r}\r\n' for year, value in enumerate(values))
    (path := tmp_path / "t.csv").write_bytes("".join(["year,peril,x\r\n", *rows]).encode())
    table = read_table(path, "x")
    assert all(isinstance(block.columns[0], Parsed) for block in table.blocks([2]))
    assert table.amounts("x") == values
