import csv
import math
from pathlib import Path

import pytest

from tests.cli.scenarios import BINARY, COIN, TAILS, UNIFORM

OPEN = UNIFORM + BINARY + "trigger = 0.8\n"
# The loss is the index itself.
INDEX = """[risks.r]
hazard = {{ {} }}
vulnerability = {{ kind = "power", onset = 0, total = 1000, exponent = 1 }}
exposure = {{ kind = "fixed", value = 1000 }}
"""


def column(result, name="derivative"):
    return {row["parameter"]: row[name] for row in result.json["sensitivities"]}


@pytest.mark.parametrize(
    ("hazard", "expected"),
    [
        ('kind = "normal", mean = 50, sd = 2', {"mean": 1, "sd": 0}),
        ('kind = "gamma", mean = 50, cv = 0.2', {"mean": 1, "cv": 0}),
        ('kind = "empirical", values = [40, 50]', {"mean": 1, "sd": 0}),
        (
            'kind = "lognormal", meanlog = 0, sdlog = 0.5',
            {"meanlog": math.exp(0.125), "sdlog": 0.5 * math.exp(0.125)},
        ),
        (
            'kind = "gpd", threshold = 5, scale = 2, shape = -0.25',
            {"threshold": 1, "scale": 0.8, "shape": 1.28},
        ),
    ],
)
def test_parameters_are_the_keys_of_the_file(run, hazard, expected):
    options = "--figure", "loss.mean", "--parameter", "hazard", "--json"
    found = column(run("sensitivities", INDEX.format(hazard), *options))
    assert found == pytest.approx({f"hazard.{k}": v for k, v in expected.items()}, abs=1e-7)


def test_effects_do_not_depend_on_the_zero_of_the_index(run):
    options = "--figure", "loss.mean", "--parameter", "hazard.mean", "--parameter", "exposure"
    for mean in 50, 500:
        scenario = INDEX.format(f'kind = "normal", mean = {mean}, sd = 2')
        found = column(run("sensitivities", scenario, *options, "--json"), "effect")
        assert found == pytest.approx({"hazard.mean": 0.2, "exposure.value": mean / 10})


def test_neutral_scale_and_files(run):
    options = "--hold", "neutral", "--figure", "design.scale", "--parameter", "terms", "--second"
    status, out, _ = run("sensitivities", OPEN, *options, "--out", "o")
    assert status == 0
    assert "terms.attachment +6" in out
    # The scale is (100 − attachment)²/40.
    row = next(csv.DictReader(Path("o/sensitivities.csv").read_text("utf-8").splitlines()))
    found = [float(row[key]) for key in ("derivative", "second", "effect")]
    assert found == pytest.approx([-2, 0.05, -12], rel=1e-5)
    assert "<svg" in Path("o/sensitivities.html").read_text("utf-8")


def test_a_price_moves_its_trigger(run):
    options = "--hold", "price", "--figure", "design.trigger", "--parameter", "terms.attachment"
    result = run("sensitivities", UNIFORM + BINARY, *options, "--json")
    trigger = result.json["figures"][0]["value"]
    # With the loss uniform, the whole problem scales with 100 − attachment.
    assert column(result)["terms.attachment"] == pytest.approx((1 - trigger) / 40, rel=1e-4)


def test_a_portfolio(run):
    book = COIN.format("a") + COIN.format("b") + '[portfolio]\ndependence.kind = "independent"\n'
    options = "--portfolio", "--figure", "indemnity.mean", "--parameter", "*.exposure", "--json"
    found = column(run("sensitivities", book + TAILS, *options))
    assert found == pytest.approx({"a.exposure.value": 0.5, "b.exposure.value": 0.5})
    assert "--risk a, --risk b or --portfolio" in run("sensitivities", book).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--figure shortfal.mean", 'Did you mean "shortfall"?'),
        ("--figure shortfall.return_level", "needs an argument"),
        ("--figure payout.mean:2", "takes no argument"),
        ("--figure payout.ppf:x", "must be"),
        ("--figure aggregate.payout.mean", "has views"),
        ("--parameter hazard.mu", "choose from hazard.loc"),
        ("--hold price", "calibrated, not priced"),
    ],
)
def test_bad_options(run, options, message):
    status, _, err = run("sensitivities", OPEN, *options.split())
    assert status == 2
    assert message in err
