"""The keys for portfolios, frequencies and event loss tables."""

import math
import re

import pytest

import natpar_analytic as npa
from natpar_analytic._io.scenario.read import read_scenario

RISK = """[risks.{}]
hazard = {{ kind = "normal", mean = 25.5, sd = 2.6 }}
vulnerability = {{ kind = "frost" }}
exposure = {{ kind = "fixed", value = 1 }}
"""
DESIGN = '[designs.d]\nkind = "binary"\n'
BOOK = RISK.format("a") + RISK.format("b") + DESIGN + "[portfolio]\n"
FREE = 'dependence = { kind = "independent" }\n'
TABLE = '[risks.a]\nevents = { file = "elt.csv", rate = "rate", loss = "loss", KEYS }\n'
ELT = "id,rate,loss,s1,s2,cap,wind\nA1,0.5,999,30,10,5000,40\nA2,1e-05,2e3,0,0,2000,-5\n"


@pytest.fixture
def read(tmp_path):
    def read(text, elt=ELT):
        (tmp_path / "elt.csv").write_text(elt)
        (tmp_path / "s.toml").write_text(f"format = 1\n{text}")
        return read_scenario(tmp_path / "s.toml")

    return read


@pytest.mark.parametrize(
    ("keys", "mean", "variance"),
    [
        ('"poisson", mean = 2', 2, 2),
        ('"negative_binomial", mean = 2, variance = 5', 2, 5),
        ('"binomial", trials = 10, probability = 0.2', 2, 1.6),
    ],
)
def test_frequencies(read, keys, mean, variance):
    law = read(RISK.format("a") + f"frequency = {{ kind = {keys} }}").risks["a"].frequency
    assert law.stats() == pytest.approx((mean, variance))


def test_spreads_are_summed_and_999_is_a_loss(read):
    blocks = read(TABLE.replace("KEYS", 'sd = ["s1", "s2"], exposure = "cap"')).risks["a"]
    total = npa.Compound(blocks.build(), blocks.frequency).aggregate.indemnity
    assert total.mean() == pytest.approx(0.5 * 999 + 1e-5 * 2000)
    assert total.var() == pytest.approx(0.5 * (999**2 + 40**2) + 1e-5 * 2000**2)


def test_a_power_of_ten_is_not_the_label_of_a_summary(read):
    scenario = read(TABLE.replace(", KEYS", ""), "loss,rate\n500,0.1\n1e+06,0.2\n")
    assert scenario.inputs["risks"]["a"]["events"]["rows"] == 2


def test_sweeps_vary_one_parameter(read):
    keys = 'dependence = { kind = "student", rho = 0.3, df = 4 }\n'
    book = read(BOOK + keys + "sweep = { rho = [1, 0, 1], df = [inf, 2] }").portfolio
    assert book.sweeps == {"rho": [0, 1], "df": [2, math.inf]}
    assert book.varied("rho", 1) == npa.StudentCopula(1, 4)
    assert book.varied("df", 2) == npa.StudentCopula(0.3, 2)


def tied(keys):
    return f"{BOOK}dependence = {{ kind = {keys} }}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOOK, "portfolio.dependence: is missing"),
        (tied('"gausian"'), 'Did you mean "gaussian"?'),
        (tied('"gaussian"'), "give either rho or loadings"),
        (tied('"gaussian", rho = 0.3, df = 4'), "dependence.df: unknown key"),
        (tied('"independent", rho = 0.3'), "dependence.rho: unknown key"),
        (tied('"student", rho = 0.3'), "dependence.df: is missing"),
        (tied('"gaussian", rho = -0.1'), "dependence: rho must be at least 0"),
        (tied('"gaussian", loadings = { a = 1 }'), "loadings.b: is missing"),
        (tied('"gaussian", loadings = { a = 1, b = 2 }'), "loadings: b must be at least -1"),
        (
            tied('"gaussian", loadings = { a = 1, b = 0 }') + "sweep.rho = [0]",
            "discard the loadings",
        ),
        (BOOK + FREE + "sweep.df = [0]", "sweep: df must be above 0"),
        (BOOK + FREE + "rtol = 1e-9", "portfolio: rtol must be at least 1e-06"),
        (BOOK.replace(DESIGN, "") + FREE + "sweep.df = [2]", "needs a design"),
        (BOOK.replace("risks.b", "risks.Portfolio") + FREE, "risks.Portfolio: the results give"),
        (RISK.format("a") + "[portfolio]\n" + FREE, "at least two risks"),
        (
            BOOK.replace(DESIGN, 'frequency = { kind = "poisson", mean = 1 }\n')
            + 'dependence = { kind = "gaussian", rho = 0.5 }',
            'portfolio: risk "b" has events or a frequency',
        ),
        (
            RISK.format("a") + 'frequency = { kind = "negative_binomial", mean = 2, variance = 2 }',
            "frequency: variance must be above the mean",
        ),
        (TABLE.replace(", KEYS", "") + "exposure = {}", "exposure: remove it"),
        (TABLE.replace("KEYS", "sd = []"), "at least one column"),
        (TABLE.replace("KEYS", 'exposure = "wind"'), 'line 3, column "wind": "-5" is negative'),
        (TABLE.replace("KEYS", 'index = "loss"'), '"999" is a common code'),
        (
            TABLE.replace(", KEYS", "")
            + DESIGN
            + '[[constraints]]\namount = "payout"\nmeasure = "return_level"\nat = 9\nat_most = 1',
            "constraints.1.measure: return_level is in years",
        ),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_errors_say_where_and_what(read, text, message):
    with pytest.raises(npa.InputError, match=re.escape(message)):
        read(text)


def test_an_event_may_not_repeat(read):
    with pytest.raises(npa.InputError, match='line 3: event "A1" is also on line 2'):
        read(TABLE.replace("KEYS", 'event = "id"'), ELT.replace("A2", "A1"))
