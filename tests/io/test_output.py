import csv
import json
import math
from pathlib import Path

import pytest

from natpar_analytic import InputError
from natpar_analytic._io.output import to_csv, to_json, write_files


def test_formulas_are_defused_and_numbers_are_not():
    text = to_csv("abcdefg", [["=1+1", " @x", "-a", 'a,"b"', -1.5, None, math.inf]])
    row = list(csv.reader(text.splitlines()))[1]
    assert row == ["'=1+1", "' @x", "'-a", 'a,"b"', "-1.5", "", "inf"]


def test_json_is_strict():
    text = to_json({"a": (math.inf, -math.inf, math.nan, 0.1)})
    assert json.loads(text, parse_constant=pytest.fail) == {"a": ["inf", "-inf", None, 0.1]}


def test_a_full_disk_leaves_the_old_files(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "old", "b": "old"})
    write_bytes = Path.write_bytes

    def fill_the_disk(path, content):
        write_bytes(path, content[:1])
        if content == b"second":
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        write_files(tmp_path, {"a": "first", "b": "second"})
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a": "old", "b": "old"}
