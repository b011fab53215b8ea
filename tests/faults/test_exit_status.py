"""Status 1 only ever means that a verification or a site failed."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from natpar_analytic._cli import main

SCENARIO = """format = 1
[risks.R]
hazard = { kind = "uniform", loc = 0, scale = 1 }
vulnerability = { kind = "tabulated", index = [0, 0.5, 1], damage = [0, 0, 1] }
exposure = { kind = "fixed", value = 100 }
"""
PASSING, FAILING = "verify s.toml right.csv", "verify s.toml wrong.csv"
STATUS = {
    **{PASSING: 0, f"{PASSING} --json": 0, FAILING: 1, "report s.toml": 0, "price s.toml": 0},
    **{"sensitivities s.toml": 0, "fit right.csv --family normal": 0, "formulas": 0},
    **{"example frost": 0, "--help": 0, "verify --help": 0, "--version": 0},
    **{"report absent.toml": 2, "report --wrong": 2},
}


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(SCENARIO)
    Path("right.csv").write_text("loss\n" + "".join(f"{max(0, i - 99.5)}\n" for i in range(200)))
    Path("wrong.csv").write_text("loss\n" + "".join(f"{i / 2}\n" for i in range(200)))


def status(*words):
    with pytest.raises(SystemExit) as ended:
        main(list(words))
    return ended.value.code


class Broken(io.StringIO):
    def __init__(self, code):
        super().__init__()
        self.code = code

    def write(self, text):
        if text + "":
            raise OSError(self.code, os.strerror(self.code))
        return 0


@pytest.mark.parametrize("command", STATUS)
def test_only_lost_output_changes_the_status(monkeypatch, command):
    for code, expected in (errno.EPIPE, STATUS[command]), (errno.ENOSPC, STATUS[command] or 2):
        monkeypatch.setattr(sys, "stdout", Broken(code))
        monkeypatch.setattr(sys, "stderr", Broken(code))
        assert status(*command.split()) == expected


@pytest.mark.parametrize("stream", [None, Broken(errno.EPIPE), Broken(errno.ENOSPC)])
@pytest.mark.parametrize(("value", "expected"), [(100, 0), (-1, 1)])
def test_a_batch_needs_no_standard_error(monkeypatch, stream, value, expected):
    Path("sites.csv").write_text(f"site,exposure.value\na,{value}\n")
    monkeypatch.setattr(sys, "stderr", stream)
    assert status("batch", "s.toml", "sites.csv", "--out", "r.csv") == expected


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("command", "full", "expected"),
    [(PASSING, False, 0), (FAILING, False, 1), (f"{PASSING} --json", True, 2), ("-h", True, 2)],
)
def test_a_real_closed_pipe_and_a_real_full_device(command, full, expected):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe, Path("/dev/full").open("wb") as device:
        words = [sys.executable, "-m", "natpar_analytic", *command.split()]
        run = subprocess.run(words, stdout=device if full else pipe, stderr=subprocess.PIPE)
    said = b"natpar: standard output cannot be written: No space left on device\n"
    assert (run.returncode, run.stderr) == (expected, said * full)


@pytest.mark.parametrize(
    ("error", "expected", "words"),
    [
        (ZeroDivisionError("oh"), 2, "an unexpected ZeroDivisionError in test_exit_status.py"),
        (MemoryError(), 2, "not enough memory"),
        (EOFError(), 2, "Aborted"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_crash_is_no_failed_verification(monkeypatch, capsys, error, expected, words):
    def crash(_):
        raise error

    monkeypatch.setattr("natpar_analytic._run.loading.load_scenario", crash)
    assert status(*PASSING.split()) == expected
    assert words in capsys.readouterr().err


RUNAWAY = {
    "lists": ("[" * 500 + "]" * 500, "more than 50 deep"),
    "tables": ("{a=" * 500 + "1" + "}" * 500, "more than 50 deep"),
    "dotted keys": ("{" + "a." * 2000 + "a=1}", "more than 50 deep"),
    "digits": ("9" * 5000, "than 1.8e308"),
    "fewer digits": ("-" + "9" * 400, "than 1.8e308"),
    "hexadecimal": ("[0x" + "f" * 5000 + "]", "than 1.8e308"),
}


@pytest.mark.parametrize("case", RUNAWAY)
def test_runaway_toml_is_refused_by_its_limit(capsys, case):
    value, words = RUNAWAY[case]
    for encoding in "utf-8", "cp1252":
        Path("s.toml").write_text(f"# °C\n{SCENARIO}rtol = {value}", encoding)
        assert status(*PASSING.split()) == 2
        assert words in capsys.readouterr().err
    assert status("fit", "right.csv", "--key", f"missing={value}") == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("start", "each", "end", "most", "things"),
    [
        ("", "[risks.r{}]\n", "", 100_000, "risks"),
        ("", "[designs.d{}]\n", "", 10_000, "designs"),
        ("[designs.d]\ntriggers = [", "{},", "]", 100_000, "knots"),
        ("", "[[constraints]]\n", "", 10_000, "constraints"),
        ("[trade_off]\nweight = [", "{},", "]", 10_000, "sweep points"),
        ("[portfolio.sweep]\ndf = [", "{},", "]", 10_000, "sweep points"),
        ("", "[stress.scenarios.s{}]\n", "", 100_000, "stress cases"),
        ("[stress]\nyears = [", "{},", "]", 100_000, "stress cases"),
    ],
)
def test_too_many_of_anything_are_refused(capsys, start, each, end, most, things):
    many = "".join(map(each.format, range(most + 1)))
    Path("s.toml").write_text(f"format = 1\n{start}{many}{end}")
    assert status("report", "s.toml") == 2
    assert f"there are {most + 1:,} {things}, and the limit is {most:,}" in capsys.readouterr().err
