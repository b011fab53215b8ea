"""Every page that a command writes, as Chromium lays it out."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from natpar_analytic._cli import main
from natpar_analytic._report.document import (
    Axis,
    Chapter,
    Document,
    Plot,
    PlotLine,
    ReportTable,
    Section,
    Tornado,
)
from natpar_analytic._report.page import page as page_of
from natpar_analytic._run.rows import ResultRow

NAME = "<b>=1+1 $x$ [red]"
FAULTS = Path(__file__).with_name("faults.js").read_text(encoding="utf-8")

# The medium, its width in CSS pixels, and the smallest text that can be read there. A4 is 680
# pixels wide inside margins of 15 mm, and 8 pixels print as 6 points.
VIEWS = {"phone": ("screen", 360, 10), "desktop": ("screen", 1280, 11), "paper": ("print", 680, 8)}

SCENARIO = f"""format = 1
title = "{NAME}"
[risks."{NAME}"]
hazard = {{ kind = "normal", file = "record.csv", column = "{NAME}" }}
vulnerability = {{ kind = "power", onset = 28, total = 20, exponent = 1 }}
exposure = {{ kind = "fixed", value = 25e6 }}
terms = {{ attachment = 5e6 }}
[designs."={NAME}"]
kind = "binary"
trigger = 0.5
"""


class Seen(NamedTuple):
    faults: list[str]
    text: str
    labels: list[str]
    legends: int


def look_at(browser, path):
    faults, address = [], path.resolve().as_uri()
    with browser.new_page() as page:
        page.on("console", lambda message: faults.append(f"console: {message.text}"))
        page.on("pageerror", lambda error: faults.append(f"script: {error.message}"))
        page.on("request", lambda sent: sent.url == address or faults.append(f"loads: {sent.url}"))
        page.goto(address)
        text, labels = page.inner_text("body"), page.locator("svg text").all_text_contents()
        # Without this, a phone lays the page out for a desktop and shrinks it.
        if not page.locator('meta[name="viewport"][content*="width=device-width"]').count():
            faults.append("no viewport")
        for view, (media, width, smallest) in VIEWS.items():
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            found = page.evaluate(FAULTS, {"smallest": smallest, "paper": media == "print"})
            faults += [f"{view}: {fault}" for fault in found]
        return Seen(faults, text, labels, page.locator("svg .legend").count())


@pytest.fixture
def written(browser, capsys, monkeypatch, tmp_path):
    """Run a command, check what every page must have, and give the page and the terminal's text."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    Path("s.toml").write_text(SCENARIO, encoding="utf-8")
    record = stats.norm(25.5, 2.6).ppf((np.arange(30) * 7 % 30 + 0.5) / 30)
    pd.DataFrame({"year": range(1991, 2021), NAME: record}).to_csv("record.csv", index=False)

    def written(command, *options, status=0):
        with pytest.raises(SystemExit) as ended:
            main([command, "s.toml", *options, "--out", "out"])
        terminal, errors = capsys.readouterr()
        assert ended.value.code == status, errors
        seen = look_at(browser, Path("out", f"{command}.html"))
        assert seen.faults == []
        assert seen.labels
        assert NAME in terminal
        # A name that was taken for markup would lose its first or last part.
        for text in seen.text, terminal:
            assert text.count("<b>") == text.count("=1+1") == text.count("[red]") > 0
        for table in Path("out").glob("*.csv"):
            cells = pd.read_csv(table, header=None, dtype=str).stack().dropna()
            assert not cells.str.startswith("=").any(), table
        return seen

    return written


def test_report(written):
    seen = written("report")
    assert f"Risk {NAME}" in seen.text
    assert f"Payout: ={NAME}" in seen.labels
    assert seen.legends >= 6
    figures = pd.read_csv("out/figures.csv")
    assert (figures["scope"][0], *figures["design"].dropna().unique()) == (NAME, f"'={NAME}")


def test_verify(written):
    draws = (np.arange(2000) + 0.5) / 2000
    table = pd.DataFrame({"year": range(1, 2001), "indemnity": 4e7 * draws - 2e7})
    table.query("indemnity > 0").to_csv("years.csv", index=False)
    seen = written("verify", "years.csv", "--periods", "2000", status=1)
    assert "FAIL" in seen.text
    assert "Outside the band" in seen.labels


def test_sensitivities(written):
    seen = written("sensitivities", "--figure", "payout.mean", "--second")
    assert any(label.startswith("vulnerability.onset") for label in seen.labels)


def test_fit(written):
    seen = written("fit", "--family", "normal", "--family", "gumbel")
    assert "Perfect fit" in seen.labels


def test_many_designs_with_long_names(browser, tmp_path):
    names = [f"_{n} WIDE_NAME_OF_A_DESIGN_WITH_NO_SPACE_TO_BREAK_AT_{NAME}" for n in range(9)]
    lines = [PlotLine(name, [0, 4e11], [0, 1e9 * n], n) for n, name in enumerate(names)]
    figure = ResultRow("", "", "", "", None, 123_456_789_012.0, 2e-5)
    blocks = [
        Plot(names[0], names[0], Axis("Amount"), Axis("Amount"), lines),
        Tornado(names[0], "", "Change", [(name, 1e9 * n - 3e9) for n, name in enumerate(names)]),
        ReportTable(names[0], names, [(name, [figure] * len(names)) for name in names[:2]]),
    ]
    chapters = [Chapter(names[0], [Section(names[0], blocks)])]
    path = tmp_path / "page.html"
    document = Document(
        title=names[0], chapters=chapters, inputs={}, tables={}, tables_in_words="", data={}
    )
    path.write_text(page_of(document), encoding="utf-8")
    seen = look_at(browser, path)
    assert seen.faults == []
    assert "".join(seen.labels).count("_0") == 2


def test_the_checks_find_each_fault(browser, tmp_path):
    path = tmp_path / "bad.html"
    path.write_text(
        """<!DOCTYPE html><script>throw Error("broken")</script><img src="absent.png">
        <p style="width: 500px; font-size: 7px">small</p>
        <div class="scroll" style="overflow: auto"><table width="900"><td>wide</table></div>
        <svg width="100" height="100"><g class="legend">
        <g><path d="M0 9H9" stroke="red"/></g><g><text y="20">one</text></g>
        <g><path d="M0 9H9" stroke="green"/></g><g><text y="22">two</text></g></g>
        <text x="90" y="60">outside</text></svg>""",
        encoding="utf-8",
    )
    faults = look_at(browser, path).faults
    assert {
        "script: broken",
        f"loads: {(tmp_path / 'absent.png').resolve().as_uri()}",
        "no viewport",
        "phone: the page is too wide",
        "paper: clipped: wide",
        "phone: too small: small",
        "phone: clipped: outside",
        "phone: crowded: one and two",
    } <= set(faults)
    assert {"console", "only colour tells apart"} <= {p for f in faults for p in f.split(": ")}


def test_observed_seasons_with_legs_and_a_buyer(written):
    rows = {"loss": [0, 10, 25, 30], NAME: [1, 5, 1, 5], "b": [1, 1, 5, 5], "at": [NAME, *"xyz"]}
    pd.DataFrame(rows).to_csv("rows.csv", index=False)
    scenario = f"""format = 1
[risks.r]
seasons = {{ file = "rows.csv", loss = "loss", index = ["{NAME}", "b"], site = "at" }}
[designs.d]
kind = "multi_trigger"
scale = "open"
legs = [
  {{ kind = "binary", on = "{NAME}", trigger = 3, scale = 1 }},
  {{ kind = "binary", on = "b", trigger = 3, scale = 2 }},
]
[buyer]
wealth = 100
"""
    Path("s.toml").write_text(scenario, encoding="utf-8")
    seen = written("report")
    assert f"Without 1: {NAME}" in seen.text
    assert "Held out" in seen.text
    assert "Ground-up loss" in seen.labels
