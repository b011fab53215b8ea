from pathlib import Path

import pytest

from tests.cli.scenarios import BINARY, GRADED, R1, UNIFORM

FALLING = UNIFORM.replace("onset = 0, total = 1", "onset = 1, total = 0")
SQUARES = """[objective]
shortfall = { kind = "power", p = 2 }
overpayment = { kind = "power", p = 2 }
"""


class Priced(dict):
    """The figures by amount, measure and argument; a design's hide its risk's."""

    def __init__(self, run):
        self.json = run.json
        rows = self.json["figures"]
        super().__init__({(r["amount"], r["measure"], r["at"]): r["value"] for r in rows})
        self.warnings, self.notes = (
            " ".join(note["message"] for note in self.json[key]) for key in ("warnings", "notes")
        )

    def of(self, amount, *measures, at=None):
        return [self[amount, measure, at] for measure in measures]


@pytest.fixture
def price(run):
    return lambda scenario, *options: Priced(run("price", scenario, "--json", *options))


def limit(amount, measure, keys):
    return f'[[constraints]]\namount = "{amount}"\nmeasure = "{measure}"\n{keys}\n'


def soft(weight, exponent, budget):
    shortfall = f'shortfall = {{ kind = "power", p = {exponent} }}'
    return f"[objective]\nweight = {weight}\n{shortfall}\nbudget = {budget}\n"


# From an independent quadrature and search.
@pytest.mark.parametrize(
    ("scenario", "trigger", "scale", "objective"),
    [
        (GRADED, 0.6002148, 136.6178, 1.334453760),
        (BINARY, 0.6907974, 32.60589, 1.358269262),
        (GRADED + SQUARES, 0.4070209, 44.21698, 66.94885410),
        (GRADED + soft(0.8, 2, 3), 0.438853, 276.343, 57.96964747),
        (GRADED + soft(0.8, 3, 3), 0.217512, 775.48, 319.7321597),
        (GRADED + soft(0.5, 1, 0), 0.95628, 85.749, 0.9344538667),
    ],
    ids=range(6),
)
def test_reference_prices(price, scenario, trigger, scale, objective):
    found = price(R1 + scenario)
    assert found.of("design", "trigger", "scale") == pytest.approx([trigger, scale], rel=1e-5)
    assert found["objective", "total", None] == pytest.approx(objective, rel=1e-8)
    assert found.warnings == ""


def test_the_split_under_squares_is_a_conditional_variance(price):
    risk = UNIFORM.replace("60", "0").replace('"fixed", value', '"gamma", cv = 1, mean')
    found = price(risk + BINARY + SQUARES)
    total, index, shape = found.of("objective", "total", "index", "shape")
    assert index == pytest.approx(100**2 / 3 / 2)
    # A step at t with a mean of 50 leaves E[(100 U − P)²] = 2500 (4/3 − 2 (1 + t) + 1/(1 − t)).
    assert shape == pytest.approx(2500 * (4 / 3 - 4 + 2 * 2**0.5) / 2)
    assert total == pytest.approx(index + shape)


@pytest.mark.parametrize(
    ("scenario", "trigger"),
    [(UNIFORM + BINARY, 0.6), (FALLING + BINARY + 'on = "index"\nbelow = true\n', 0.4)],
    ids=["above", "below"],
)
def test_the_quantile_trigger(price, scenario, trigger):
    found = price(scenario + SQUARES)
    # It pays 20 against a loss that is uniform up to 40, in 40% of years.
    variance = 0.4 * 40**2 / 12
    assert found.of("quantile_trigger", "level", "trigger", "scale", "basis_var", "objective") == (
        pytest.approx([trigger, trigger, 20, variance, variance / 2])
    )
    gain = 1 - found["basis", "var", None] / variance
    assert gain > 0
    reductions = found.of("quantile_trigger", "objective_reduction", "basis_var_reduction")
    assert reductions == pytest.approx([gain, gain])


def test_the_quantile_trigger_below_pays_in_the_same_years_of_a_record(price):
    record = FALLING.replace('"uniform"', '"empirical", values = [0.1, 0.3, 0.5, 0.7, 0.9]')
    found = price(record + BINARY + 'on = "index"\nbelow = true\n')
    assert found.of("quantile_trigger", "trigger", "scale") == pytest.approx([0.5, 20])


def test_an_infeasible_quantile_trigger_is_only_a_note(price):
    found = price(UNIFORM + BINARY + "scale = 32\n[objective]")
    assert found["design", "trigger", None] == pytest.approx(0.75)
    assert "no contract with that trigger meets the budget" in found.notes


def test_an_exact_match_of_tvar(price, run):
    scenario = UNIFORM + BINARY + limit("payout", "tvar", 'at = 0.9\nequal = "indemnity"')
    found = price(scenario)
    assert found.of("constraint", "equal", "figure", at=1) == pytest.approx([35, 35])
    assert found.of("design", "trigger", "scale") == pytest.approx([1 - 8 / 35, 35])
    run("price", scenario, "--out", ".")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "TVaR 90% of the payout equal to the indemnity&#39;s 35" in page


def test_a_limit_on_a_parameter_of_one_design(price):
    other = GRADED.replace("designs.d", "designs.other")
    cap = limit("design", "scale", 'at_most = 16\ndesign = "d"')
    rows = price(UNIFORM + other + BINARY + cap).json["figures"]
    scales = {
        r["design"]: r["value"] for r in rows if (r["amount"], r["measure"]) == ("design", "scale")
    }
    assert scales == pytest.approx({"other": 100, "d": 16})


def test_a_complete_design_is_reported_whatever_it_breaks(price):
    given = UNIFORM + BINARY + "trigger = 0.6\nscale = 10\n"
    found = price(given + limit("contract", "correlation", "at_least = 0.99"))
    assert "4.00 below the target of 8.00" in found.notes
    assert "does not keep constraint 1" in found.warnings
    assert ("objective", "total", None) not in found
    # The mean mismatch is 0.4 · 12.5, and the budget is missed by 4.
    assert price(given + soft(0.5, 1, 3))["objective", "total", None] == pytest.approx(2.5 + 12)


def test_a_parameter_on_a_bound_is_a_warning(price, run):
    scenario = UNIFORM.replace("60", "0") + GRADED
    assert "trigger sits on a bound" in price(scenario).warnings
    assert run("price", scenario).out.count("sits on a bound") == 1
    assert run("report", scenario).out.count("sits on a bound") == 2


def test_other_local_optima_are_listed(price, run):
    record = '"empirical", values = [0, 0.3, 0.4, 1], weights = [10, 10, 1, 1]'
    risk = UNIFORM.replace("60", "0").replace('"uniform"', record)
    scenario = risk + BINARY + SQUARES + "budget = 0"
    found = price(scenario)
    # Paying only for the total loss leaves the other two unmet.
    assert found.of("optimum", "scale", "objective", at=2) == pytest.approx([100, 10600 / 44])
    assert "another local optimum" in run("price", scenario).out


def test_premiums_of_a_binary_payout(price):
    keys = "wang_shift = 1\ntvar_level = 0.2\ncapital_rate = 0.1\ncapital_level = 0.9"
    found = price(f"{UNIFORM}{BINARY}trigger = 0.5\n[premiums]\n{keys}")
    assert found["payout", "wang_premium", 1] == pytest.approx(16 * 0.8413447461)
    assert found["payout", "tvar", 0.2] == pytest.approx(10)
    assert found["payout", "capital_premium", 0.1] == pytest.approx(8 + 0.1 * (16 - 8))
    assert found["indemnity", "capital_premium", 0.1] == pytest.approx(8 + 0.1 * (30 - 8))


def test_the_trade_off_in_weight_moves_the_scale_to_that_quantile(price):
    design = BINARY + "trigger = 0.6\n[objective]\nbudget = 0\n"
    found = price(UNIFORM + design + "[trade_off]\nweight = [0.75, 0.25]", "--out", ".")
    measures = "scale", "payout", "shortfall", "overpayment"
    assert found.of("trade_off", *measures, at=0.25) == pytest.approx([10, 4, 4.5, 0.5], rel=1e-6)
    assert found.of("trade_off", *measures, at=0.75) == pytest.approx([30, 12, 0.5, 4.5], rel=1e-6)
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ["u, d: trade-off", "Weight 0.75", "u: ideal payout"])
    curves = [line.split(",") for line in Path("curves.csv").read_text().splitlines()]
    x, y = zip(
        *((float(c[4]), float(c[5])) for c in curves if c[2] == "ideal_on_damage"), strict=True
    )
    assert y == pytest.approx([max(100 * min(each, 1) - 60, 0) for each in x], abs=1e-6)


def test_a_divergent_point_of_the_trade_off_is_only_a_note(price):
    heavy = UNIFORM.replace('"fixed", value', '"pareto", shape = 1.5, mean')
    found = price(heavy + BINARY + "[trade_off]\nexponent = [1, 2]")
    assert ("trade_off", "scale", 1) in found
    assert "no price at exponent 2" in found.notes


def test_the_prices_are_rows_of_the_report(run, price):
    scenario = R1 + BINARY + soft(0.8, 2, 0.1)
    whole, part = run("report", scenario, "--json").json, price(scenario).json
    assert [row for row in part["figures"] if row not in whole["figures"]] == []
    assert len({tuple(row.values())[:5] for row in whole["figures"]}) == len(whole["figures"])
    assert "not AAL-neutral" in whole["verdicts"][0]["message"]


def test_the_objective_in_words(run):
    keys = 'load = 0.5\noverpayment = { kind = "huber", delta = 10 }'
    text = " ".join(run("price", UNIFORM + BINARY + soft(0.8, 2, 3) + keys).out.split())
    phrases = ["0.8 on shortfall and 0.2 on", "is its square", "up to 10", "by 3", "load of 0.5"]
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert "Tail comparability" not in text


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (
            UNIFORM + BINARY + limit("payout", "ppf", "at = 1\nat_most = 1"),
            "constraint 1 (payout ppf at 1) must be at most 1",
        ),
        (
            R1 + BINARY + '[objective]\nshortfall = { kind = "exponential", kappa = 0.1 }',
            "no exponential moment",
        ),
        (UNIFORM + BINARY + "[objective]\nload = -9", "load must be at least -8"),
    ],
    ids=["infeasible", "divergent", "input"],
)
def test_a_design_with_no_price_fails_and_writes_nothing(run, scenario, message):
    status, out, err = run("price", scenario, "--out", "out")
    assert (status, out, Path("out").exists()) == (2, "", False)
    assert 'design "d": ' in err
    assert message in err
