import re

import pytest

import natpar_analytic as npa
from natpar_analytic._io.scenario.read import read_scenario

SCENARIO = """format = 1
[risks.r]
hazard = { kind = "uniform" }
vulnerability = { kind = "power", onset = 0, total = 1, exponent = 1 }
exposure = { kind = "fixed", value = 100 }
[designs.none]
kind = "binary"
trigger = 0.5
scale = 60
[designs.one]
kind = "tiered"
triggers = [0.5, 0.8]
fractions = [0.5, 1]
[designs.two]
kind = "continuous"
"""
LIMIT = '[[constraints]]\namount = "payout"\nmeasure = "tvar"\nat = 0.9\nat_most = 80\n'
TIER = '[[constraints]]\namount = "design"\nmeasure = "triggers"\nat = 2\nat_most = 0.9\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "s.toml").write_text(SCENARIO + text)
        return read_scenario(tmp_path / "s.toml")

    return read


@pytest.mark.parametrize(
    ("text", "method"),
    [
        ("", "calibrated"),
        ("[premiums]\n[trade_off]\nweight = [0.5]", "calibrated"),
        ("[objective]", "priced"),
        (LIMIT, "priced"),
    ],
)
def test_what_is_priced(read, text, method):
    scenario = read(text)
    assert scenario.methods == {"none": "given", "one": method, "two": "priced"}
    assert scenario.objective == npa.Objective()


@pytest.mark.parametrize(
    ("keys", "penalty"),
    [
        ('"power", p = 2', npa.Power(2)),
        ('"huber", delta = 3', npa.Huber(3)),
        ('"exponential", kappa = 0.1', npa.Exponential(0.1)),
        ('"barrier", cap = 50', npa.Barrier(50)),
    ],
)
def test_the_objective_is_its_class(read, keys, penalty):
    text = f"[objective]\nweight = 0.8\noverpayment = {{ kind = {keys} }}\nbudget = 3\nload = -1"
    assert read(text).objective == npa.Objective(0.8, npa.Power(1), penalty, 3, -1)


def test_a_constraint_reads_the_contract_and_the_indemnity(read):
    scenario = read(LIMIT.replace("80", '"indemnity"') + TIER + 'design = "one"')
    contract = npa.Contract(scenario.risks["r"].build(), npa.Tiered([0.5, 0.8], [0.5, 1], 70))
    tail, tier = (limit.constraint(contract.risk) for limit in scenario.limits_on("one"))
    assert (tail.figure(contract), tail.at_most) == pytest.approx((70, 95))
    assert tier.figure(contract) == 0.8
    assert len(scenario.limits_on("two")) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[objective]\nwieght = 1", 'objective.wieght: unknown key. Did you mean "weight"?'),
        ("[objective]\nweight = 80", "objective: Objective: weight must be"),
        ("[objective]\nshortfall = 2", "objective.shortfall: must be a table, not 2"),
        ('[objective]\nshortfall = { kind = "hubr" }', 'Did you mean "huber"?'),
        ('[objective]\nshortfall = { kind = "power", p = 0.5 }', "p must be at least 1"),
        ("[premiums]\ntvar_level = 99", "premiums: tvar_level must be"),
        ("[trade_off]", "trade_off: give either weight or exponent"),
        ("[trade_off]\nweight = [1]\nexponent = [1]", "give either weight or exponent"),
        ("[trade_off]\nweight = [0.5, 2]", "trade_off: weight"),
        ("[trade_off]\nexponent = []", "trade_off: exponent"),
        ("[constraints]", "constraints: must be tables that are each headed [[constraints]]"),
        (LIMIT + LIMIT.replace("tvar", "tvr"), 'constraints.2.measure: unknown measure "tvr". Did'),
        (LIMIT.replace("payout", "loss"), 'unknown amount "loss"'),
        (LIMIT.replace("at = 0.9", ""), "constraints.1.at: is missing"),
        (LIMIT.replace("0.9", "99.5"), "constraints.1: at, the argument of tvar, must be"),
        (LIMIT.replace("tvar", "mean"), "mean takes no argument"),
        (LIMIT.replace("at_most = 80", ""), "give at_most, at_least or both, or else equal"),
        (LIMIT + 'equal = "indemnity"', "or else equal"),
        (LIMIT + "at_least = 90", "at_least (90) must not be above at_most (80)"),
        (LIMIT.replace("80", '"loss"'), 'must be a number or "indemnity", not "loss"'),
        (LIMIT + 'design = "on"', 'unknown design "on". Did you mean "one"?'),
        (TIER, 'design "none" has no "triggers". It has trigger, scale. To limit one design only'),
        (TIER.replace("at = 2", "at = 3") + 'design = "one"', "at most 2"),
        (TIER.replace("0.9", '"indemnity"') + 'design = "one"', "at_most: must be a number, not"),
    ],
)
def test_errors_say_where_and_what(read, text, message):
    with pytest.raises(npa.InputError, match=rf"s\.toml: .*{re.escape(message)}"):
        read(text)
