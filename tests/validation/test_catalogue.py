"""The package against the stored mpmath reference, and the breadth of that catalogue."""

import functools
import math

import pytest
from scipy import stats

from validation import catalogue
from validation.reference import store
from validation.reference.records import Question, is_richer

STORED = {case["name"]: case for case in store.load()}
CASES = {name: case for name, case in STORED.items() if not is_richer(case)}
RICHER = {name: case for name, case in STORED.items() if is_richer(case)}
# `python -m validation.catalogue --richer` compares the rest.
QUICK = [
    *("proxy/normal/continuous", "proxy/gumbel-low/binary", "proxy/weibull/schedule"),
    *("proxy/normal/ramp", "sd/rain/tiered", "sd/weibull/schedule", "sd/gumbel/ramp"),
    *("proxy+sd/weighted/continuous", "tied/normal/schedule", "tied/poisson/continuous"),
    "tied+proxy/normal/schedule",
]


@functools.cache
def compared(name):
    return catalogue.compare(STORED[name])


def everything():
    return [comparison for name in (*CASES, *QUICK) for comparison in compared(name)]


def blocks(part, *kinds):
    return [case[part] for case in CASES.values() if not kinds or case[part]["kind"] in kinds]


def answers(measure):
    return [v for case in CASES.values() for q, v in case["figures"] if q.measure == measure]


def continuous_hazards():
    for case in CASES.values():
        family = getattr(stats, case["hazard"]["kind"], None)
        if isinstance(family, stats.rv_continuous):
            yield case, family(**{k: v for k, v in case["hazard"].items() if k != "kind"})


@pytest.mark.parametrize("name", [*CASES, *QUICK])
def test_every_figure_is_within_tolerance(name):
    assert [str(c) for c in compared(name) if c.missed] == []


def test_reported_errors_cover_the_true_errors():
    assert catalogue.coverage(everything()) >= 0.99


def test_reported_errors_cover_the_true_errors_of_richer_contracts():
    assert catalogue.coverage([c for name in QUICK for c in compared(name)]) >= 0.99


@pytest.mark.parametrize(("accuracy", "covered"), [(0, False), (1e-13, False), (1e-12, True)])
def test_an_estimate_need_not_cover_the_references_own_error(accuracy, covered):
    question = Question("payout", "mean")
    assert (
        catalogue.Comparison("", question, 1.0, 1 + 5e-13, 1e-13, False, accuracy).covered
        == covered
    )


def test_richer_contracts_cross_the_blocks():
    assert len(RICHER) >= 30
    assert max(case["accuracy"] for case in RICHER.values()) < 1e-12
    for part in ("vulnerability", "exposure", "design"):
        kinds = {case[part]["kind"] for case in RICHER.values() if "index" in case}
        assert kinds == {block["kind"] for block in blocks(part)}
    for group in ("proxy", "sd", "proxy+sd", "tied"):
        designs = {c["design"]["kind"] for n, c in RICHER.items() if n.startswith(f"{group}/")}
        assert len(designs) == 5


def test_no_miss_is_silent():
    assert [str(c) for c in everything() if c.silent] == []


@pytest.mark.parametrize(
    ("off", "warned", "silent"), [(2e-10, False, True), (2e-10, True, False), (5e-11, False, False)]
)
def test_a_silent_miss_is_one_beyond_the_promised_tolerance(off, warned, silent):
    comparison = catalogue.Comparison("", Question("payout", "mean"), 1.0, 1 + off, 0.0, warned)
    assert comparison.silent == silent


@pytest.mark.parametrize(
    ("exact", "value", "missed"),
    [
        (1e-15, 1e-15 * (1 + 5e-10), False),
        (1e-15, 1e-15 * (1 + 2e-9), True),
        (0.0, 1e-300, True),
        (1.0, math.nan, True),
        (math.inf, 1e300, True),
        (math.inf, math.inf, False),
    ],
)
def test_what_counts_as_a_miss(exact, value, missed):
    comparison = catalogue.Comparison("", Question("payout", "mean"), exact, value, 0.0, False)
    assert comparison.missed == missed
    assert comparison.covered == (value == exact)


def test_catalogue_has_every_hazard_and_curve():
    assert len(CASES) >= 220
    assert {b["kind"] for b in blocks("hazard")} >= {
        *("norm", "lognorm", "gamma", "weibull_min", "gumbel_r", "genextreme", "genpareto"),
        *("t", "beta", "uniform", "poisson", "Empirical"),
    }
    assert {"weights" in b for b in blocks("hazard", "Empirical")} == {True, False}
    assert min(b["b"] for b in blocks("hazard", "beta")) < 0.1
    powers = blocks("vulnerability", "PowerDamage")
    assert {b["onset"] < b["total"] for b in powers} == {True, False}
    assert {b["exponent"] for b in powers} >= {0.5, 1, 4}
    assert {b.get("below_total") for b in blocks("vulnerability", "FrostDamage")} >= {
        "none",
        "total",
    }
    assert blocks("vulnerability", "WindDamage")
    tables = [b["damage"] for b in blocks("vulnerability", "TabulatedDamage")]
    assert any(min(damage) > 0 for damage in tables)
    assert any(sorted(damage) not in (damage, damage[::-1]) for damage in tables)


def test_catalogue_has_every_exposure_and_layer():
    for kind in ("Lognormal", "Gamma"):
        assert {b["cv"] for b in blocks("exposure", kind)} >= {0.01, 3}
    assert {b["shape"] > 2 for b in blocks("exposure", "Pareto")} == {True, False}
    sizes = [b["value"] for b in blocks("exposure", "Fixed")]
    assert min(sizes) <= 1
    assert max(sizes) >= 1e9
    layers = blocks("terms")
    assert {frozenset(b) for b in layers} >= {
        frozenset(keys.split())
        for keys in ("", "attachment", "limit", "attachment limit share", "attachment franchise")
    }
    assert any(b.get("limit", math.inf) < 1e-3 * b.get("attachment", 0) for b in layers)


@pytest.mark.parametrize("kind", ["Continuous", "Binary", "Ramp", "Tiered", "Schedule"])
def test_catalogue_crosses_each_design(kind):
    cases = [case for case in CASES.values() if case["design"]["kind"] == kind]
    for part in ("hazard", "vulnerability", "exposure"):
        assert {case[part]["kind"] for case in cases} == {b["kind"] for b in blocks(part)}
    options = {
        "Continuous": ["on", "below"],
        "Binary": ["on", "below", "inclusive"],
        "Tiered": ["on", "below", "inclusive"],
    }.get(kind, ["on"])
    met = {tuple(option in case["design"] for option in options) for case in cases}
    assert len(met) == 2 ** len(options)


def test_catalogue_has_narrow_hazards():
    inside, outside = [], []
    for case, law in continuous_hazards():
        width = (law.ppf(0.84) - law.ppf(0.16)) / 2 / max(abs(law.median()), 1)
        design = case["design"]
        if width < 1e-3 and design.get("on") == "index":
            trigger = design.get("trigger", design.get("strike"))
            if trigger is not None and law.ppf(0.01) < trigger < law.ppf(0.99):
                inside.append(width)
        outside.append(width)
    assert min(inside) < 1.1e-4
    assert any(0 < width < 1e-11 for width in outside)


# SciPy's Gumbel tail overflows on its way to the right answer, far from a narrow peak.
@pytest.mark.filterwarnings("ignore:overflow encountered in exp:RuntimeWarning")
def test_catalogue_has_rare_damage_and_heavy_tails():
    reached = [
        law.sf(curve["onset"]) if curve["onset"] < curve["total"] else law.cdf(curve["onset"])
        for case, law in continuous_hazards()
        if "onset" in (curve := case["vulnerability"])
    ]
    assert sum(1e-11 < chance <= 1e-10 for chance in reached) >= 10
    assert min(b["c"] for b in blocks("hazard", "genextreme")) <= -0.5
    assert max(b["c"] for b in blocks("hazard", "genpareto")) >= 0.5
    assert min(b["df"] for b in blocks("hazard", "t")) < 2
    assert answers("var").count(math.inf) >= 10


def test_catalogue_has_far_tails_and_quantiles():
    assert sum(0 < chance < 1e-14 for chance in answers("sf")) >= 50
    assert any(0 < chance <= 1e-15 for chance in answers("sf"))
    for measure in ("cdf", "stop_loss", "covariance", "neutral_scale", "hit_rate"):
        assert len(answers(measure)) >= 200
    for measure in ("return_level", "tvar"):
        assert sum(level > 0 for level in answers(measure)) >= 80
