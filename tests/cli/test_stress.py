from pathlib import Path

import pytest

from tests.cli.scenarios import BINARY, COIN, TAILS, UNIFORM

OPEN = UNIFORM + BINARY + "trigger = 0.8\n"


def stressed(result, amount, measure, scope="u"):
    rows = result.json["figures"]
    key = scope, amount, measure
    return {r["at"]: r["value"] for r in rows if (r["scope"], r["amount"], r["measure"]) == key}


def test_years_compound_factors_and_add_the_rest(report):
    keys = 'hold = ["design", "neutral", "price"]\nyears = [2030, 2032]\n'
    scenario = f"{OPEN}[stress]\n{keys}per_year = {{ grow = 2, terms.attachment = 70 }}"
    result = report(scenario, "--json", "--out", "o")
    # The indemnity becomes (400 U − 200)⁺.
    assert stressed(result, "year_stress.design", "aal") == pytest.approx({2030: 8, 2032: 50})
    assert stressed(result, "year_stress.design", "mispricing")[2032] == pytest.approx(-42)
    for hold in "neutral", "price":
        assert stressed(result, f"year_stress.{hold}", "design.scale")[2032] == pytest.approx(250)
    assert "u, d, kept neutral: crossover" in Path("o/report.html").read_text("utf-8")


def test_a_scenario_with_no_contract_is_a_warning(report):
    worlds = "[stress.scenarios]\ndry = { shift = -0.3 }\nbig = { u.grow = 2 }"
    scenario = f'{OPEN}[stress]\nhold = "neutral"\n{worlds}'
    result = report(scenario, "--json")
    assert stressed(result, "scenario_stress.neutral", "payout") == pytest.approx({0: 8, 2: 49})
    (warning,) = result.json["warnings"]
    assert 'stress scenario "dry"' in warning["message"]
    assert "big: the exposure is multiplied by 2 in u." in report(scenario).out


def test_a_portfolio_follows_its_risks(report):
    book = '[portfolio]\ndependence = { kind = "independent" }\n'
    worlds = "[stress]\nreturn_periods = [3]\nscenarios.x = { a.grow = 2, dependence.rho = 1 }"
    result = report(COIN.format("a") + COIN.format("b") + TAILS + book + worlds, "--json")
    # Apart, the totals are 20, 6 and -8; together, 30 and -8.
    levels = stressed(result, "scenario_stress.design", "shortfall_3", "portfolio")
    assert levels == pytest.approx({0: 6, 1: 30})


def test_parameters_have_the_names_of_the_file(report):
    events = 'frequency = { kind = "negative_binomial", mean = 1, variance = 2 }\n'
    worlds = "[stress.scenarios]\nx = { frequency.mean = 1.5, hazard.mean = 0.6, hazard.sd = 0 }"
    result = report(COIN.format("u") + events + worlds, "--json")
    assert stressed(result, "scenario_stress.design", "aal") == pytest.approx({0: 5, 1: 9})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "give scenarios, or years"),
        ("years = [2030, 2020]", "stress.years: must be two or more"),
        ("years = [2020, 2030]", "stress.per_year: is missing"),
        ("scenarios.x = { shfit = 1 }", 'Did you mean "shift"?'),
        ("scenarios.x = { grow = 0 }", "stress.scenarios.x: grow must be"),
        ("scenarios.x = { dependence.rho = 0 }", "there is no [portfolio]"),
        ("scenarios.x = { exposure.cv = 1 }", 'stress scenario "x": there is no parameter'),
        ('hold = "fixed"\nscenarios.x = {}', 'stress.hold: must be "design" or'),
    ],
)
def test_bad_stress(report, keys, message):
    status, _, err = report(f"{OPEN}[stress]\n{keys}")
    assert status == 2
    assert message in err
