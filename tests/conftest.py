import json
import os
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pytest

from natpar_analytic._cli import main


@pytest.fixture(scope="session")
def data():
    """The folder of public data files, which belong to others and are not in the repository."""
    folder = os.environ.get("NATPAR_DATA")
    if not folder:
        pytest.skip("set NATPAR_DATA to the folder of public data files to run this test")
    return Path(folder).resolve()


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        """The output, which must be strict JSON."""
        assert self.out, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def natpar(capsys, monkeypatch, tmp_path):
    """Run the command line in an empty folder, on a terminal of 80 columns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(arguments))
        return Run(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def run(natpar):
    """Run a command on the text of a scenario, which need not state its format."""

    def run(command, scenario, *options):
        start = "" if "format = " in scenario else "format = 1\n"
        Path("s.toml").write_text(start + scenario, encoding="utf-8")
        return natpar(command, "s.toml", *options)

    return run


@pytest.fixture
def report(run):
    return partial(run, "report")
