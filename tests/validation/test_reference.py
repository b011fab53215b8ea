"""The mpmath reference against figures that were found without it."""

import math

import pytest
from mpmath import mp
from scipy import stats

from validation.reference import store
from validation.reference.cases import cases, unsolved
from validation.reference.exposures import exposure
from validation.reference.figures import Figures
from validation.reference.records import Question
from validation.reference.richer import richer_cases
from validation.reference.scatter import Lattice
from validation.reference.scores import scored
from validation.reference.sites import HEAVY, NARROW, ORDINARY, RARE
from validation.reference.solve import NESTED, PAIRS, ROUGH, confirmed, solve
from validation.reference.special import beta_tails, gamma_tails

SCHEME = PAIRS[0][0]
CASES = {case["name"]: case for case in cases()}
STORED = store.load()

# The paper's region R1 at the neutral scale, from a separate computation at 25 and 30 digits.
R1_NAMES = ("paper/continuous", "paper/binary", "paper/total")
R1 = {
    ("indemnity", "mean"): (1.8690693631723, 1.8690693631723, 2.3867198804448),
    ("contract", "neutral_scale"): (136.41942923396, 34.378439894474, 115.97087323137),
    ("shortfall", "mean"): (1.3344538603632, 1.3585772043516, 1.6198486096377),
    ("contract", "covariance"): (31.461380166971, 30.3955418727, 48.031780656243),
    ("shortfall", "sf", 0): (0.038243441391861, 0.038811150035637, 0.043593606687865),
    ("shortfall", "sf", 25): (0.017577038947437, 0.017883220778231, 0.02085586131904),
    ("shortfall", "sf", 1000): (2.5141556148125e-08, 2.6209233778388e-08, 5.5161653750523e-08),
    ("overpayment", "sf", 0): (0.074080002584397, 0.044439116688372, 0.085928427260012),
    ("overpayment", "sf", 25): (0.021112435722699, 0.037138887930388, 0.026495175634915),
}


def scaled(case, scale):
    return case | {"design": case["design"] | {"scale": scale}}


def neutral(name):
    scale = Figures(scaled(CASES[name], 1), SCHEME)("contract", "neutral_scale")
    return Figures(scaled(CASES[name], scale), SCHEME)


@pytest.mark.parametrize("column", range(3))
def test_reproduces_the_figures_of_r1(column):
    figures = neutral(R1_NAMES[column])
    for question, row in R1.items():
        assert float(figures(*question)) == pytest.approx(row[column], rel=1e-13, abs=0)


def test_finds_levels_on_a_density_and_at_a_point_mass():
    figures = neutral("paper/binary")
    assert float(figures("shortfall", "return_level", 200)) == pytest.approx(71.67156062, rel=1e-9)
    assert float(figures("shortfall", "tvar", 0.995)) == pytest.approx(116.3180824, rel=1e-9)
    assert float(figures("overpayment", "return_level", 200)) == pytest.approx(34.378439894474)


@pytest.mark.parametrize(
    "site",
    [s for s in (*ORDINARY, *HEAVY, *RARE, *NARROW) if s.hazard["kind"] != "Empirical"],
    ids=lambda site: site.name,
)
def test_hazards_follow_scipys_conventions(site):
    arguments = dict(site.hazard)
    law = getattr(stats, arguments.pop("kind"))(**arguments)
    design = {"kind": "Binary", "trigger": site.levels[1], "scale": 1, "on": "index"}
    figures = Figures(
        CASES["edge/proportional"] | {"hazard": site.hazard, "design": design}, SCHEME
    )
    expected = law.sf(site.levels[1])
    assert float(figures("payout", "sf", 0)) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("block", "law"),
    [
        ({"kind": "Lognormal", "cv": 0.75}, stats.lognorm(math.log(1.5625) ** 0.5, scale=8)),
        ({"kind": "Gamma", "cv": 0.5}, stats.gamma(4, scale=2.5)),
        ({"kind": "Pareto", "shape": 2}, stats.lomax(2, scale=10)),
        ({"kind": "Pareto", "shape": 6}, stats.lomax(6, scale=50)),
    ],
)
@pytest.mark.parametrize("order", range(3))
def test_partial_moments_match_direct_integration(block, law, order):
    with mp.workdps(30):
        model = exposure(block | {"mean": 10})
        lower, upper = model.split(order, mp.mpf(17))
    assert float(lower) == pytest.approx(law.expect(lambda a: a**order, ub=17), rel=1e-8)
    assert float(lower + upper) == pytest.approx(float(model.moments[order]), rel=1e-15)


@pytest.mark.parametrize(
    ("shape", "x"), [(0.11, 1e-9), (0.11, 20), (0.11, 45), (8.2, 3), (8.2, 300), (400, 700)]
)
def test_gamma_tails_match_mpmath(shape, x):
    with mp.workdps(36):
        lower, upper = gamma_tails(mp.mpf(shape), mp.mpf(x))
        assert abs(lower / mp.gammainc(shape, 0, x, regularized=True) - 1) < 1e-30
        assert abs(upper / mp.gammainc(shape, x, regularized=True) - 1) < 1e-30


@pytest.mark.parametrize(
    "question", [Question("shortfall", "mean"), Question("shortfall", "return_level", 200)]
)
def test_self_check_refuses_a_coarse_answer(question):
    case = scaled(CASES["paper/binary"], 34)
    second = Figures(case, PAIRS[0][1])
    assert confirmed(question, Figures(case, SCHEME), second)
    assert not confirmed(question, Figures(case, ROUGH), second)


@pytest.mark.parametrize(
    ("a", "b", "x"), [(0.12, 1.6, 1e-4), (0.4, 0.3, 0.9), (38, 61, 0.2), (2, 900, 0.03)]
)
def test_beta_tails_match_mpmath(a, b, x):
    with mp.workdps(30):
        lower, upper = beta_tails(mp.mpf(a), mp.mpf(b), mp.mpf(x))
    with mp.workdps(60):
        assert abs(lower / mp.betainc(a, b, 0, x, regularized=True) - 1) < 1e-24
        assert abs(upper / mp.betainc(a, b, x, 1, regularized=True) - 1) < 1e-24


@pytest.mark.parametrize(("a", "b"), [(0.4, 9), (8, 12), (2, 1e6)])
def test_the_lattice_has_a_beta_laws_moments(a, b):
    with mp.workdps(26):
        rule = Lattice(0.16).rule(mp.mpf(a), mp.mpf(b))
        moments = [float(mp.fdot((w, d**k) for w, d in rule)) for k in (1, 2)]
    exact = [a / (a + b), a * (a + 1) / ((a + b) * (a + b + 1))]
    assert moments == pytest.approx(exact, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "name",
    [
        "lognormal",
        "gamma",
        "weibull",
        "gumbel",
        "gumbel-low",
        "gev-bounded",
        "gpd-bounded",
        "poisson",
    ],
)
def test_an_index_rises_with_its_normal_score(name):
    (block,) = (site.hazard for site in ORDINARY if site.name == name)
    law = getattr(stats, block["kind"])(**{k: v for k, v in block.items() if k != "kind"})
    with mp.workdps(26):
        found = [float(scored(block).at(mp.mpf(z))) for z in (-3, 0.4, 4)]
    assert found == pytest.approx(law.isf(stats.norm.sf([-3, 0.4, 4])), rel=1e-10)


def test_reproduces_the_figures_of_a_station_apart_from_the_site():
    case = CASES["paper/continuous"] | {
        "vulnerability": {"kind": "PowerDamage", "onset": 28, "total": 20, "exponent": 1.5},
        "design": {"kind": "Ramp", "strike": 24, "exit": 20, "on": "index", "scale": 79.43748949},
        "index": {"distribution": {"kind": "norm", "loc": 27, "scale": 2.4}, "rho": 0.8},
    }
    figures = Figures(case, NESTED[0])
    means = [float(figures(amount, "mean")) for amount in ("indemnity", "payout", "shortfall")]
    assert means == pytest.approx([2.386722144, 2.386722144, 1.850236000], rel=1e-9)


def test_a_stored_richer_contract_regenerates():
    turn, stored = next((k, c) for k, c in enumerate(STORED) if c["name"] == "tied/normal/schedule")
    questions, values = zip(*solve(unsolved(stored), turn)["figures"], strict=True)
    assert list(questions) == [question for question, _ in stored["figures"]]
    assert values == pytest.approx([value for _, value in stored["figures"]], rel=1e-15, abs=0)


def test_stored_contracts_are_those_of_the_catalogue():
    assert [unsolved(case) for case in STORED] == [*CASES.values(), *richer_cases()]


@pytest.mark.parametrize("name", ["paper/binary", "poisson/tiered", "edge/two-crossings"])
def test_stored_values_regenerate(name):
    turn = list(CASES).index(name)
    assert solve(CASES[name], turn) == STORED[turn]
