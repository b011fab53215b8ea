"""The manual's commands and links. Its `pycon` examples are doctests."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import natpar_analytic as npa

ROOT = Path(__file__).parents[2]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
TUTORIAL = PAGES[ROOT / "docs" / "tutorial.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    return [line for line in lines if line.startswith("natpar ")]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The tutorial's files, and the tables that other pages suppose."""
    folder = tmp_path_factory.mktemp("manual")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(blocks(TUTORIAL, "python")[0], {})
    (folder / "orchard.toml").write_text(blocks(TUTORIAL, "toml")[0], encoding="utf-8")
    with pytest.warns(npa.DataWarning):
        winters = npa.seasonal_index(
            npa.read_weather(folder / "station.csv", "TMIN", unit="F"), "min", season=("Dec", "Feb")
        )
    winters.rename("low").rename_axis("year").to_csv(folder / "winters.csv")
    rng, hazard = np.random.default_rng(0), npa.fit_hazard(winters, "gumbel", minima=True)
    damage = np.clip((26 - hazard.distribution.rvs(10_000, rng)) / 8, 0, 1) ** 1.5
    paid = damage * rng.lognormal(np.log(1e5 / 1.09**0.5), np.log(1.09) ** 0.5, 10_000) - 20_000
    pd.DataFrame({"Paid": paid[paid > 0]}).to_csv(folder / "years.csv", index=False)
    return folder


@pytest.fixture
def shell(natpar, files, tmp_path):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)

    def run(command):
        status, out, err = natpar(*shlex.split(command, comments=True)[1:])
        assert status == 0, err or out
        return out

    return run


def test_the_tutorial_quotes_what_its_commands_print(shell):
    printed = " ".join(map(shell, commands(TUTORIAL)))
    quoted = re.findall(r"\*\*([\d,. to]+)\*\*", TUTORIAL)
    assert len(quoted) > 15
    assert [figure for figure in quoted if figure not in printed] == []


@pytest.mark.parametrize(
    "command", sorted(c for page in PAGES.values() if page != TUTORIAL for c in commands(page))
)
def test_each_command_runs(shell, command):
    assert shell(command)


def test_every_example_is_of_a_kind_that_is_run():
    """Scenarios are run with the commands that they are for, and other `sh` lines by `.ci/run`.

    `test_extension.py` requires that the Python of architecture.md is just the classes it runs.
    """
    run_on = {
        "toml": {"tutorial.md", "scenario-file.md", "weather.md"},
        "python": {"tutorial.md", "architecture.md"},
    }
    for path, page in PAGES.items():
        for language in re.findall(r"^```(\w*)\n.*?^```", page, re.DOTALL | re.MULTILINE):
            assert language in ("pycon", "sh") or path.name in run_on.get(language, ()), path.name


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page, flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_is_listed():
    broken = []
    for path, page in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", page):
            target = (path.parent / name).resolve() if name else path
            if not target.exists() or (anchor and anchor not in anchors(PAGES[target])):
                broken.append(f"{path.name}: {name}#{anchor}")
    assert broken == []
    readme = PAGES[ROOT / "README.md"]
    assert [p.name for p in ROOT.glob("docs/*.md") if f"(docs/{p.name})" not in readme] == []
