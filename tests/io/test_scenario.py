import math
import re

import pytest

import natpar_analytic as npa
from natpar_analytic._io.scenario.read import read_scenario

NORMAL = 'kind = "normal", mean = 25.5, sd = 2.6'
SCENARIO = f"""format = 1
[risks."Río 1"]
hazard = {{ {NORMAL} }}
vulnerability = {{ kind = "frost" }}
exposure = {{ kind = "lognormal", mean = 100, cv = 0.6 }}
terms = {{ attachment = {{ quantile = 0.95 }} }}
[designs.steps]
kind = "tiered"
triggers = [0.5, {{ quantile = 0.97 }}]
fractions = [0.5, 1]
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return read_scenario(tmp_path / "s.toml")

    return read


@pytest.fixture
def hazard(read):
    return lambda keys: read(SCENARIO.replace(NORMAL, keys)).risks["Río 1"].hazard


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_blocks_are_their_classes(read, encoding):
    scenario = read(SCENARIO.replace("\n", "\r\n"), encoding)
    risk = scenario.risks["Río 1"]
    assert risk.vulnerability == npa.FrostDamage()
    assert risk.exposure == npa.Lognormal(100, 0.6)
    assert risk.terms == npa.Layer(npa.Quantile(0.95))
    assert scenario.designs == {"steps": npa.Tiered([0.5, npa.Quantile(0.97)], [0.5, 1])}
    inputs = scenario.inputs["risks"]["Río 1"]
    assert (inputs["vulnerability"]["night_hours"], inputs["rtol"]) == (14, 1e-10)


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(npa.InputError, match=r"line 2: .* save the file as UTF-8"):
        read(SCENARIO, "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "format: is missing"),
        (
            "format = 1",
            "format = 2\nnew = 1",
            "format: this version of natpar reads format 1, not 2",
        ),
        ("format = 1", "format = true", "format: must be a whole number, not true"),
        ("format = 1", "format = 1,", "(at line 1, column 11)"),
        ("[designs.", "[design.", 'design: unknown key. Did you mean "designs"?'),
        ("designs.steps", 'designs.""', 'designs."": a name must be one line of visible text'),
        ("exposure =", "Exposur =", 'risks."Río 1".Exposur: unknown key. Did you mean "exposure"?'),
        ("sd =", "std =", 'hazard.std: unknown key. Did you mean "sd"?'),
        ("sd = 2.6", "sd = -1", "hazard: sd must be at least 0, not -1"),
        ("sd = 2.6", "sd = nan", "hazard: sd must be a finite number"),
        (", sd = 2.6", "", "hazard.sd: is missing; it must be a number"),
        ("sd = 2.6", 'file = "a.csv"', "give either (mean, sd) or (file, column, ...)"),
        ('"normal"', '"nromal"', 'hazard.kind: unknown kind "nromal". Did you mean "normal"?'),
        (NORMAL, 'kind = "beta", a = -1, b = 2', "beta is not defined for a = -1, b = 2"),
        (NORMAL, 'kind = "poisson", mu = 1, scale = 2', "The keys are kind, mu, loc."),
        (NORMAL, 'kind = "normal", file = "a.csv", column = "x"', "a.csv: cannot be read"),
        ('kind = "frost"', "", "vulnerability.kind: is missing. The kinds are power, frost"),
        ('"frost"', '"Frost"', 'Did you mean "frost"?'),
        ('"frost"', '"frost", below_total = 0', 'must be "total" or "none", not 0'),
        ('{ kind = "frost" }', '"frost"', 'vulnerability: must be a table, not "frost"'),
        ("cv = 0.6", "cv = -1", "exposure: Lognormal: cv must be at least 0"),
        ("cv = 0.6", 'cv = "0.6"', 'exposure.cv: must be a number, not "0.6"'),
        ("cv = 0.6", "cv = true", "exposure.cv: must be a number, not true"),
        ("cv = 0.6", "cv = 1" + "0" * 400, "exposure.cv: must be a number"),
        (
            "quantile = 0.95",
            "quantile = 95",
            "terms.attachment: quantile must be above 0 and below",
        ),
        ("quantile = 0.95", "quantil = 0.95", 'Did you mean "quantile"?'),
        (
            "[0.5, 1]",
            '[0.5, "1"]',
            "steps.fractions: must be a list of which each item is a number",
        ),
    ],
)
def test_errors_say_where_and_what(read, old, new, message):
    with pytest.raises(npa.InputError, match=rf"s\.toml: .*{re.escape(message)}"):
        read(SCENARIO.replace(old, new))


@pytest.mark.parametrize(
    ("keys", "x", "survival"),
    [
        ('"normal", mean = 1, sd = 2', 3, math.erfc(0.5**0.5) / 2),
        ('"lognormal", meanlog = 1, sdlog = 2', math.exp(3), math.erfc(0.5**0.5) / 2),
        ('"gamma", shape = 2, scale = 3', 6, 3 * math.exp(-2)),
        ('"weibull", shape = 2, scale = 3', 6, math.exp(-4)),
        ('"gumbel", location = 1, scale = 2', 5, -math.expm1(-math.exp(-2))),
        ('"gev", location = 50, scale = 10, shape = 0.2', 125.468264, 0.01),
        ('"gpd", threshold = 30, scale = 2, shape = 0.5', 34, 0.25),
        ('"beta", a = 1, b = 2, loc = 10, scale = 4', 12, 0.25),
        ('"binom", n = 3, p = 0.5', 2, 0.125),
    ],
)
def test_hazard_kinds_against_their_formulas(hazard, keys, x, survival):
    assert hazard(f"kind = {keys}").sf(x) == pytest.approx(survival, rel=1e-7)


@pytest.mark.parametrize("kind", ["lognormal", "gamma"])
def test_hazards_by_their_moments(hazard, kind):
    law = hazard(f'kind = "{kind}", mean = 40, cv = 0.25')
    assert (law.mean(), law.std()) == pytest.approx((40, 10))


def test_hazards_from_a_file_beside_the_scenario(hazard, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "t.csv").write_text("year,t\n1,19\n2,21\n3,19\n4,21\n")
    source = r"file = 'data\t.csv', column = 't'"
    assert hazard(f'kind = "normal", {source}').args == (20, 1)
    assert hazard(f'kind = "empirical", {source}') == npa.Empirical([19, 21, 19, 21])


def test_a_constant_column_is_not_fitted_and_a_real_code_is_accepted(hazard, tmp_path):
    (tmp_path / "t.csv").write_text("year,t\n1,-99\n2,-99\n")
    source = "file = 't.csv', column = 't', accept = [-99]"
    assert hazard(f'kind = "empirical", {source}') == npa.Empirical([-99, -99])
    with pytest.raises(npa.InputError, match="two different values"):
        hazard(f'kind = "normal", {source}')


def test_merced(hazard, data):
    file = data / "weather" / "merced_winter_minimum.csv"
    law = hazard(f"kind = 'normal', file = '{file}', column = 'tmin_f'")
    assert law.args == pytest.approx((24.44783, 3.25366), abs=5e-6)
