"""Terms on the year in scenario files, against enumerated years and closed forms."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from tests.cli.scenarios import BINARY, COIN, UNIFORM, figures_of
from tests.enumeration import Enumerated

EVENTS = (
    "id,rate,loss,wind,km\n1,0.9,8,50,90\n2,0.4,45,70,60\n3,0.15,130,100,70\n4,0.03,400,130,20\n"
)
RATES, OWED = [0.9, 0.4, 0.15, 0.03], np.array([0, 35, 120, 150])
TABLE = """[risks.coast]
events = { file = "elt.csv", rate = "rate", loss = "loss", index = ["wind", "km"], event = "id" }
terms = { attachment = 10, limit = 150 }
"""
LAYER = "indemnity_terms = { attachment = 20, limit = 200 }\n"
GRID = """[designs.d]
kind = "payout_grid"
on = ["wind", "km"]
below = [false, true]
rows = [60, 90]
columns = [80, 30]
fractions = [[0.4, 0.6], [0.8, 1]]
"""
FRACTIONS = np.array([0, 0.4, 0.8, 1])
YEARS = Enumerated(RATES)
INDEMNITY = np.clip(YEARS.total(OWED) - 20, 0, 200)


@pytest.fixture(autouse=True)
def _table(natpar):
    Path("elt.csv").write_text(EVENTS)


def neutral_scale(limit, years=YEARS, owed=INDEMNITY):
    def miss(scale):
        return years.mean(np.minimum(scale * years.total(FRACTIONS), limit) - owed)

    return optimize.brentq(miss, 1, 1000)


def test_a_cyclone_grid_with_an_aggregate_limit(report):
    text = TABLE + LAYER + GRID + "scale = 100\npayout_terms = { limit = 100 }\n"
    ran = report(text, "--json", "--out", "out")
    found, payout = figures_of(ran), np.minimum(100 * YEARS.total(FRACTIONS), 100)
    assert not ran.json["warnings"]
    expected = {
        ("indemnity", "mean", None): 26.93771222,
        ("payout", "mean", None): 27.99707006,
        ("shortfall", "mean", None): 5.9729656442,
        ("shortfall", "return_level", 200): 100,
        ("overpayment", "return_level", 200): 30,
        ("indemnity_terms", "attachment_chance", None): 1 - math.exp(-0.58),
        ("indemnity_terms", "exhaustion_chance", None): YEARS.mean(INDEMNITY == 200),
        ("indemnity_terms", "mean_before", None): OWED @ RATES,
        ("payout_terms", "exhaustion_chance", None): YEARS.mean(payout == 100),
    }
    for (amount, *rest), value in expected.items():
        assert found[f"aggregate.{amount}", *rest] == pytest.approx(value, rel=1e-4), amount
    assert found["occurrence.indemnity", "return_level", 200] == pytest.approx(150)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "occurrence view is before the terms" in page
    assert "Chance of exhausting" in page
    means = [
        float(row["MeanLoss"])
        for row in csv.DictReader(Path("out/ord_alt.csv").read_text().splitlines())
    ]
    assert means[:3] == pytest.approx([26.93771222, 27.99707006, 5.9729656442], rel=1e-4)


def test_a_facility_with_a_minimum_payment_from_a_return_period(run):
    # The modelled loss is uniform up to 100, and is passed once in T years at this level.
    def level(years):
        return 100 * (1 + math.log(1 - 1 / years) / 1.5)

    text = UNIFORM.replace('"uniform"', '"uniform", scale = 100').replace("l = 1,", "l = 100,")
    text = text.replace("attachment = 60", "attachment = { return_period = 5 }")
    text += """frequency = { kind = "poisson", mean = 1.5 }
        [designs.d]
        kind = "schedule"
        on = "index"
        knots = [{ return_period = 5 }, { return_period = 5 }, { return_period = 50 }]
        fractions = [0, 0.2, 1]
        scale = 10
        payout_terms = { kind = "reinstatements", count = 1 }"""
    found = figures_of(run("price", text, "--json"))
    assert found["event.terms", "attachment", None] == pytest.approx(level(5))
    assert [found["event.design", "knots", i] for i in (2, 3)] == pytest.approx(
        [level(5), level(50)]
    )
    assert found["aggregate.payout_terms", "attachment_chance", None] == pytest.approx(
        0.2, rel=1e-4
    )
    # Panjer's recursion, with each payout rounded to a step of 0.005.
    rate, full, x = -math.log(0.8), -math.log(0.98), np.arange(4000) * 0.005
    rates = (rate - full) * np.diff(stats.uniform(2, 8).cdf(x + 0.0025), prepend=0)
    rates[2000] += full
    mass = np.full(4000, 0.8)
    for n in range(1, 4000):
        mass[n] = (np.arange(1, n + 1) * rates[1 : n + 1]) @ mass[n - 1 :: -1] / n
    mean, first = (cap - np.maximum(cap - x, 0) @ mass for cap in (20, 10))
    assert found["aggregate.payout", "mean", None] == pytest.approx(mean, rel=1e-4)
    terms = {key[1]: value for key, value in found.items() if key[0] == "aggregate.payout_terms"}
    assert terms["initial_premium"] == pytest.approx(mean / (1 + first / 10), rel=1e-4)
    assert terms["exhaustion_chance"] == pytest.approx(1 - mass.sum(), rel=2e-3)


def test_a_reef_cover_with_steps_and_an_annual_limit(run):
    text = """[risks.reef]
        frequency = { kind = "poisson", mean = 2 }
        hazard = { kind = "weibull", shape = 2.5, scale = 100 }
        vulnerability = { kind = "power", onset = 90, total = 180, exponent = 2 }
        exposure = { kind = "fixed", value = 6 }
        payout_terms = { limit = 3.8 }
        [designs.d]
        kind = "tiered"
        on = "index"
        triggers = [110, 130, 160]
        fractions = [0.4, 0.8, 1]
        scale = 3.8"""
    years = Enumerated(-2 * np.diff(np.exp(-((np.array([110, 130, 160]) / 100) ** 2.5)), append=0))
    share, found = years.total([0.4, 0.8, 1]), figures_of(run("price", text, "--json"))
    mean = 3.8 * years.mean(np.minimum(share, 1))
    assert found["aggregate.payout", "mean", None] == pytest.approx(mean, rel=1e-4)
    exhausted = found["aggregate.payout_terms", "exhaustion_chance", None]
    assert exhausted == pytest.approx(years.mean(share >= 1), rel=1e-4)


def test_flood_steps_that_never_pay_more_than_the_loss(run):
    text = UNIFORM + '[designs.d]\nkind = "tiered"\non = "index"\ntriggers = [0.2, 0.6]\n'
    text += "fractions = [0.5, 1]\nscale = 80\ncapped_at_loss = true\n"
    # The loss of 100 U is paid from 0.2 to 0.4 and from 0.6 to 0.8, and else 40 or 80.
    mean = 0.2 * (30 + 40 + 70 + 80)
    assert figures_of(run("price", text, "--json"))["payout", "mean", None] == pytest.approx(mean)


def test_excess_of_loss_has_the_initial_premium_of_the_gemact_paper(run):
    text = """[risks.layer]
        frequency = { kind = "poisson", mean = 0.5 }
        hazard = { kind = "lomax", c = 1.2, scale = 100 }
        vulnerability = { kind = "power", onset = 0, total = 1000, exponent = 1 }
        exposure = { kind = "fixed", value = 1000 }
        terms = { limit = 100 }
        indemnity_terms = { kind = "reinstatements", count = 2, deductible = 100 }"""
    found = figures_of(run("price", text, "--json"))
    assert found["aggregate.indemnity_terms", "initial_premium", None] == pytest.approx(
        4.31935, rel=1e-4
    )


def test_an_open_scale_is_neutral_after_the_terms_in_every_world(report):
    text = TABLE + LAYER + "payout_terms = { limit = 5 }\n"  # the design's own take its place
    text += GRID + 'payout_terms = { limit = 110 }\n[stress]\nhold = ["neutral", "price"]\n'
    found = figures_of(report(text + "scenarios.more = { payout_terms.limit = 150 }", "--json"))
    assert found["event.design", "scale", None] == pytest.approx(neutral_scale(110), rel=1e-4)
    for hold in "neutral", "price":
        scales = [found[f"scenario_stress.{hold}", "design.scale", at] for at in (0, 1)]
        assert scales == pytest.approx([neutral_scale(110), neutral_scale(150)], rel=1e-4)


def test_a_price_says_that_it_leaves_out_the_terms(run):
    ran = run("price", TABLE + LAYER + GRID + "[objective]\n", "--json")
    assert "priced on one event, before the terms" in ran.json["warnings"][0]["message"]
    scale = OWED @ RATES / (FRACTIONS @ RATES)
    assert figures_of(ran)["event.design", "scale", None] == pytest.approx(scale)


def test_each_site_of_a_batch_has_its_own_limit(run):
    Path("sites.csv").write_text("site,payout_terms.limit\na,110\nb,150\n")
    ran = run("batch", TABLE + LAYER + GRID, "sites.csv", "--out", "out.csv", "--workers", "1")
    assert ran.status == 0, ran.err
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    scales = [float(row["value"]) for row in rows if row["measure"] == "scale"]
    assert scales == pytest.approx([neutral_scale(110), neutral_scale(150)], rel=1e-4)
    assert sum(row["measure"] == "exhaustion_chance" for row in rows) == 4


def test_a_portfolio_is_made_neutral_after_its_own_terms(report):
    # Each coin loses 10 on heads, and its own neutral scale is 10. The book owes 10 if any does.
    text = "".join(COIN.format(name) for name in "ab") + BINARY + "trigger = 0.5\n"
    text += """[portfolio]
        dependence = { kind = "independent" }
        indemnity_terms = { limit = 10 }
        payout_terms = { limit = 1 }
        designs.d.payout_terms = { limit = 12 }
        [stress]
        hold = ["design", "neutral"]
        scenarios.wide = { portfolio.indemnity_terms.limit = 11 }"""
    found = figures_of(report(text, "--json"), "portfolio")
    # 7.5 = 10 f / 2 + 12 / 4
    assert found["aggregate.payout_terms", "scale_factor", None] == pytest.approx(0.9, rel=1e-4)
    assert found["aggregate.payout_terms", "exhaustion_chance", None] == pytest.approx(0.25)
    paid = [found[f"scenario_stress.{hold}", "payout", 1] for hold in ("design", "neutral")]
    assert paid == pytest.approx([7.5, 7.75], rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UNIFORM + LAYER, "indemnity_terms: this risk has one loss a year"),
        (UNIFORM + BINARY + "payout_terms = { limit = 1 }", 'risk "u" has one loss a year'),
        (TABLE + "payout_terms = { limit = 1 }", "there is no design"),
        (TABLE + "indemnity_terms = { count = 1 }", 'needs kind = "reinstatements"'),
        (TABLE + "indemnity_terms = { limit = 0 }", "coast.indemnity_terms"),
        (TABLE + LAYER + GRID.replace("60", '"open"') + "scale = 1", "only a scale can be"),
        (TABLE + GRID + "payout_terms.attachment.quantile = 0.5", "would move with the scale"),
        (TABLE + GRID.replace("60", "{ return_period = 1.1 }"), "has any event only once in"),
        (TABLE + GRID.replace("60", "{}"), "give either quantile or return_period"),
    ],
)
def test_terms_that_cannot_be_met_are_refused(report, text, message):
    ran = report(text)
    assert ran.status
    assert message in " ".join(ran.err.split())


def regions(dependence, keys=', event = "id"'):
    """Two tables with event 2 in common. The design pays its index."""
    Path("north.csv").write_text("id,rate,loss,x\n1,0.5,10,0\n2,0.2,60,50\n")
    Path("south.csv").write_text("id,rate,loss,x\n2,0.2,30,0\n3,0.05,200,150\n")
    events = 'events = {{ file = "{}.csv", rate = "rate", loss = "loss", index = "x"{} }}\n'
    text = "".join(f"[risks.{name}]\n" + events.format(name, keys) for name in ("north", "south"))
    text += '[designs.d]\nkind = "ramp"\non = "index"\nstrike = 0\nexit = 200\nscale = 200\n'
    return text + f'[portfolio]\ndependence = {{ kind = "{dependence}" }}\n'


def test_regions_that_share_events_under_one_limit(report):
    text = regions("shared_events") + "payout_terms = { limit = 150 }"
    found, years = figures_of(report(text, "--json"), "portfolio"), Enumerated([0.5, 0.2, 0.05])
    basis = years.total([10, 90, 200]) - np.minimum(years.total([0, 50, 150]), 150)
    assert found["aggregate.shortfall", "mean", None] == pytest.approx(years.mean(basis), rel=1e-3)
    assert found["occurrence.indemnity", "return_level", 10] == pytest.approx(90)


def test_events_are_not_shared_by_the_numbers_of_their_rows(report):
    assert "with the key event" in " ".join(report(regions("shared_events", "")).err.split())


def test_the_bundled_cyclone_grid_is_neutral_though_its_limit_binds(natpar, run):
    found = figures_of(run("price", natpar("example", "cyclone").out, "--json"))
    owed, paid = (found[f"aggregate.{side}", "mean", None] for side in ("indemnity", "payout"))
    assert paid == pytest.approx(owed, rel=1e-4)
    assert found["aggregate.payout_terms", "mean_before", None] > 1.01 * paid


def test_the_intervals_of_a_fitted_hazard_keep_within_the_annual_limit(report):
    winds = 25 + stats.expon(scale=8).ppf((np.arange(40) + 0.5) / 40)
    Path("winds.csv").write_text("wind\n" + "\n".join(f"{x:.2f}" for x in winds))
    text = """
        [risks.harbour.hazard]
        kind = "gpd"
        file = "winds.csv"
        column = "wind"
        threshold = 25
        record_years = 20
        [risks.harbour]
        vulnerability = { kind = "wind", threshold = 26, half = 70 }
        exposure = { kind = "fixed", value = 500 }
        terms = { attachment = 10, limit = 100 }
        indemnity_terms = { limit = 120 }"""
    found = report(text, "--json").json
    assert "These amounts are before the terms on the year" in str(found["notes"])
    assert max(row["high"] for row in found["intervals"]) == pytest.approx(120)


def test_independent_perils_each_keep_their_own_annual_limit(report):
    limited = "indemnity_terms = { limit = 70 }\n[risks.south]"
    text = regions("independent", "").replace("[risks.south]", limited)
    found = figures_of(report(text, "--json"), "portfolio")
    years = Enumerated([0.5, 0.2, 0.2, 0.05])
    owed = np.minimum(years.total([10, 60, 0, 0]), 70) + years.total([0, 0, 30, 200])
    short = years.mean(np.maximum(owed - years.total([0, 50, 0, 150]), 0))
    assert found["aggregate.indemnity", "mean", None] == pytest.approx(years.mean(owed), rel=1e-4)
    assert found["aggregate.shortfall", "mean", None] == pytest.approx(short, rel=1e-3)
