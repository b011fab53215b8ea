from typing import NamedTuple

import pytest

from natpar_analytic._cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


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
