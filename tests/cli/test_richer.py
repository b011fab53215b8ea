"""The report says how a risk departs from the plain model."""

from pathlib import Path

import pytest

from tests.cli.scenarios import COIN, GRADED, R1, TAILS

LEADS = "Proxy index.", "Uncertain damage.", "Tied exposure."
UNSPLIT = "the objective is split between index and shape only"
PROXY = 'index = { kind = "normal", mean = 27, sd = 2.4, rho = 0 }\n'
POWER = 'kind = "power", onset = 0, total = 1, exponent = 1'
TABLE = 'kind = "tabulated", index = [0, 0.5, 1], damage = [0, 0.5, 1], sd = '
FILE = 'kind = "tabulated", file = "c.csv", index = "x", damage = "d", sd = '
HALF = COIN.format("a").replace("[0, 1]", "[0.5]")
STATION = COIN.format("a") + 'index = { kind = "empirical", values = [0, 1], rho = 0 }\n'


def words(result):
    assert result.status == 0, result.err
    return " ".join(result.out.split())


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        (R1, []),
        (R1 + PROXY, ["Proxy index."]),
        (HALF.replace(POWER, TABLE + "0.1"), ["Uncertain damage."]),
        (HALF.replace(POWER, TABLE + "[0, 0, 0]"), []),
        (HALF.replace(POWER, FILE + '"some"'), ["Uncertain damage."]),
        (HALF.replace(POWER, FILE + '"none"'), []),
        (R1.replace("cv = 0.6", "cv = 0.6, rho = -0.4"), ["Tied exposure."]),
        (R1.replace("cv = 0.6", "cv = 0.6, rho = 0"), []),
    ],
    ids=["plain", "proxy", "sd", "no sd", "sd in a file", "no sd in a file", "tied", "untied"],
)
def test_each_option_in_use_is_stated(run, scenario, said):
    Path("c.csv").write_text("x,d,some,none\n0,0,0,0\n0.5,0.5,0.1,0\n1,1,0,0\n", encoding="utf-8")
    text = words(run("price", scenario))
    assert [lead for lead in LEADS if lead in text] == said
    assert ("larger when the hazard is low" in text) == ("Tied exposure." in said)


@pytest.mark.parametrize("proxy", ["", PROXY], ids=["plain", "proxy"])
def test_an_objective_that_is_not_split_is_explained(run, proxy):
    text = words(run("price", R1 + proxy + GRADED + "trigger = 0.3\n"))
    assert (UNSPLIT in text) == bool(proxy)
    assert ("Due to the index" in text) == (not proxy)


def test_plots_tell_the_site_from_the_proxy(report):
    assert report(STATION + TAILS, "--out", "o").status == 0
    page = Path("o/report.html").read_text(encoding="utf-8")
    assert "is lost at each value of the hazard at the site" in page
    assert "pays at each value of the proxy index" in page


def test_a_book_says_what_its_copula_ties(report):
    book = '[portfolio]\ndependence = { kind = "independent" }\n'
    assert "a proxy is tied only to its own site" in words(
        report(STATION + COIN.format("b") + book)
    )
