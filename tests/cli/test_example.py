import subprocess
import sys
import tomllib
from importlib.metadata import version


def test_list_and_print(natpar):
    assert "\nfrost  " in natpar("example").out
    text = natpar("example", "frost").out
    assert text.isascii()  # so that it survives redirection in any shell
    assert list(tomllib.loads(text)["risks"]) == ["R1", "R2", "R3"]


def test_unknown_example(natpar):
    status, _, err = natpar("example", "frots")
    assert status == 2
    assert 'Did you mean "frost"?' in err


def test_version(natpar):
    assert natpar("--version") == (0, f"natpar {version('natpar-analytic')}\n", "")


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "natpar_analytic", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, errors="replace", check=True)
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"scipy", "pandas", "matplotlib", "sympy", "mpmath"}
