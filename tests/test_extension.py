"""A new block is one class and one registration. It then works wherever those of the package do.

The classes are those of docs/architecture.md. Expected values are SciPy's quadratures of the
definitions, and SciPy's own fit.
"""

import inspect
import math
import re
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import natpar_analytic as npa
from natpar_analytic._model import checks
from natpar_analytic._model.design import DESIGNS, Design, Level, Reading
from natpar_analytic._model.exposure import EXPOSURES, Exposure, RandomExposure
from natpar_analytic._model.families import FAMILIES, ParametricFamily
from natpar_analytic._model.payout import Payouts
from natpar_analytic._model.penalty import PENALTIES, Penalty, Term
from natpar_analytic._model.vulnerability import VULNERABILITIES, Vulnerability
from natpar_analytic._numerics.special import SCORES
from natpar_analytic.symbolic import formula


@dataclass(frozen=True)
class TwoStep(Design):
    """Pays a third of the scale above ``first``, and all of it above ``second``."""

    first: Level = None
    second: Level = None
    scale: float | None = None
    _: KW_ONLY
    on: Reading = "damage"

    knot_fields = ("first", "second")

    def payouts(self, vectors):
        return Payouts.through(vectors[:, :2], vectors[:, 2:] * [1 / 3, 1], steps=True)


@dataclass(frozen=True)
class Weibull(RandomExposure):
    """P(A > a) = exp(−(a/size)^power). It has no field called ``mean``."""

    size: float
    power: float

    def __post_init__(self):
        checks.store_number(self, "size", above=0)
        checks.store_number(self, "power", above=0)

    @property
    def log_sd(self):
        return math.pi / math.sqrt(6) / self.power

    def tail(self, a, upper, order=0):
        shape = 1 + order / self.power
        share = special.gammaincc if upper else special.gammainc
        return self.size**order * math.gamma(shape) * share(shape, (a / self.size) ** self.power)

    def log_density(self, u):
        w = self.power * (u + math.log(self.mean_value / self.size))
        return math.log(self.power) + w - np.exp(w)

    def log_quantiles(self):
        w = np.log(-special.log_ndtr(-SCORES))
        return w / self.power - math.log(self.mean_value / self.size)


class LogLogistic(ParametricFamily):
    """The logarithm of the value is logistic."""

    logarithmic = True

    def law(self, median: float, power: float):
        median = checks.number("median", median, above=0)
        return stats.fisk(checks.number("power", power, above=0), scale=median)

    def log_density(self, w, spread, shape):
        return -w - 2 * np.logaddexp(0, -w)

    def parameters(self, location, spread, shape):
        return {"median": math.exp(location), "power": 1 / spread}


@dataclass(frozen=True)
class Saturating(Vulnerability):
    """Damage 1 − exp(−(x − onset)⁺/width)."""

    onset: float
    width: float

    def curve(self, x, minus=np.subtract):
        return -np.expm1(-np.maximum(minus(x, self.onset), 0) / self.width)

    def breakpoints(self):
        return [self.onset, self.onset + self.width]

    def inverse(self, damage, near):
        return self.onset - self.width * np.log1p(-damage)


@dataclass(frozen=True)
class Tolerant(Penalty):
    """The square of the part of a mismatch that is above ``free``."""

    free: float

    @property
    def terms(self):
        return [Term(1.0, 2, start=self.free)]

    @property
    def slope(self):
        return 0.0, [Term(2.0, 1, start=self.free)]


ADDITIONS = [
    (DESIGNS, "two_step", TwoStep),
    (EXPOSURES, "weibull", Weibull),
    (FAMILIES, "loglogistic", LogLogistic),
    (VULNERABILITIES, "saturating", Saturating),
    (PENALTIES, "tolerant", Tolerant),
]


@pytest.fixture(autouse=True)
def registered():
    """The decorators of the recipe, which are undone so that other tests see the usual tables."""
    for table, name, kind in ADDITIONS:
        table.register(name)(kind)
    yield
    for table, name, _ in ADDITIONS:
        del table[name]


HAZARD, VALUE = stats.fisk(6, scale=20), stats.weibull_min(2, scale=100)
RECORD = HAZARD.rvs(60, random_state=np.random.default_rng(2))
RISK = npa.Risk(HAZARD, Saturating(20, 15), Weibull(100, 2), npa.Layer(10))
DESIGN = TwoStep(0.2, 0.5, 45)

SCENARIO = """
[risks.farm]
hazard = { kind = "loglogistic", median = 20, power = 6 }
vulnerability = { kind = "saturating", onset = 20, width = 15 }
exposure = { kind = "weibull", size = 100, power = 2 }
terms = { attachment = 10 }

[designs.steps]
kind = "two_step"
first = 0.2
second = 0.5
"""


def index_at(damage):
    return 20 - 15 * math.log(1 - damage)


def average(given, hazard=HAZARD, first=0.2, second=0.5):
    """E[given(damage, share of the scale that is paid)], over the seasons with damage."""
    cuts = [20, index_at(first), index_at(second), math.inf]

    def integrand(x, share):
        return given(-math.expm1((20 - x) / 15), share) * hazard.pdf(x)

    return sum(
        integrate.quad(integrand, low, high, (share,), epsabs=0, epsrel=1e-10)[0]
        for low, high, share in zip(cuts, cuts[1:], (0, 1 / 3, 1), strict=False)
    )


def excess(damage, level, size=100):
    """E[(A · damage − level)⁺], which for a Weibull power of 2 is a normal tail."""
    return damage * size * math.sqrt(math.pi) / 2 * math.erfc(level / damage / size)


def mean_indemnity(hazard=HAZARD, size=100):
    return average(lambda damage, _: excess(damage, 10, size), hazard)


def mean_share(first=0.2, second=0.5):
    return HAZARD.sf(index_at(first)) / 3 + 2 * HAZARD.sf(index_at(second)) / 3


def neutral_shortfall(first, second):
    scale = mean_indemnity() / mean_share(first, second)
    return average(lambda damage, share: excess(damage, 10 + scale * share), HAZARD, first, second)


def figure(run, **keys):
    assert run.status == 0, run.err
    (value,) = {row["value"] for row in run.json["figures"] if keys.items() <= row.items()}
    return value


def test_the_recipes_are_these_classes_and_nothing_else():
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
    registries = "DESIGNS", "EXPOSURES", "FAMILIES"
    assert re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE) == [
        f'@{registry}.register("{name}")\n{inspect.getsource(kind)}'
        for registry, (_, name, kind) in zip(registries, ADDITIONS[:3], strict=True)
    ]


def test_a_contract_of_new_blocks():
    contract = npa.Contract(RISK, DESIGN)
    assert RISK.exposure.mean_value == pytest.approx(VALUE.mean())
    assert contract.indemnity.mean() == pytest.approx(mean_indemnity(), rel=1e-8)
    assert contract.payout.mean() == pytest.approx(45 * mean_share(), rel=1e-8)
    short = average(lambda damage, share: VALUE.sf((10 + 45 * share + 7) / damage))
    over = average(lambda damage, share: share and VALUE.cdf((10 + 45 * share - 7) / damage))
    assert contract.shortfall.sf(7) == pytest.approx(short, rel=1e-8)
    assert contract.overpayment.sf(7) == pytest.approx(over, rel=1e-8)
    fractional = average(lambda damage, _: damage**1.5) * VALUE.expect(lambda a: a**1.5)
    objective = npa.Objective(1, npa.Power(1.5), budget=0)
    ground_up = npa.price(replace(RISK, terms=npa.Layer()), TwoStep(0.2, 0.5, 0), objective)
    assert ground_up.objective == pytest.approx(fractional, rel=1e-7)


def test_a_report_calibrates_the_new_design(run):
    report = run("report", SCENARIO, "--json", "--out", "out")
    scale = figure(report, amount="design", measure="scale")
    assert scale == pytest.approx(mean_indemnity() / mean_share(), rel=1e-8)
    assert "steps" in next(Path("out").glob("*.html")).read_text(encoding="utf-8")


def test_price_finds_the_best_trigger(run):
    best = optimize.minimize_scalar(
        lambda second: neutral_shortfall(0.2, second), bounds=(0.25, 0.9), method="bounded"
    )
    priced = run("price", SCENARIO.replace("second = 0.5", ""), "--json")
    assert figure(priced, amount="design", measure="second") == pytest.approx(best.x, abs=1e-4)


def test_price_takes_the_new_penalty(run):
    def squared_excess(damage, level):
        size = 100 * damage
        return size**2 * math.exp(-((level / size) ** 2)) - 2 * level * excess(damage, level)

    scale = mean_indemnity() / mean_share()
    expected = average(lambda damage, share: squared_excess(damage, 10 + scale * share + 5))
    objective = '[objective]\nweight = 1\nshortfall = { kind = "tolerant", free = 5 }'
    priced = run("price", SCENARIO + objective, "--json")
    assert figure(priced, amount="objective", measure="total") == pytest.approx(expected, rel=1e-7)


def test_the_new_family_is_fitted_and_compared(natpar, run):
    def finely(f, x0, args=(), disp=0):
        return optimize.fmin(f, x0, args, xtol=1e-9, ftol=1e-13, disp=False)

    power, _, median = stats.fisk.fit(RECORD, 6, floc=0, scale=20, optimizer=finely)
    peer = stats.fisk(power, scale=median)
    fit = npa.fit_hazard(RECORD, "loglogistic")
    assert fit.parameters == pytest.approx({"median": median, "power": power}, rel=1e-6)
    assert fit.log_likelihood == pytest.approx(peer.logpdf(RECORD).sum())
    _, low, high = fit.interval(lambda law: law.median())
    assert high - low == pytest.approx(4 * fit.standard_errors["median"], rel=0.03)

    rows = "".join(f"{year},{x!r}\n" for year, x in enumerate(RECORD.tolist(), 1961))
    Path("record.csv").write_text("year,peak\n" + rows, encoding="utf-8")
    compared = natpar("fit", "record.csv", "--column", "peak", "--json")
    (listed,) = [each for each in compared.json["fits"] if each["family"] == "loglogistic"]
    assert listed["aic"] == pytest.approx(4 - 2 * peer.logpdf(RECORD).sum())

    from_file = SCENARIO.replace("median = 20, power = 6", 'file = "record.csv", column = "peak"')
    mean = figure(run("report", from_file, "--json"), design="", amount="indemnity", measure="mean")
    assert mean == pytest.approx(mean_indemnity(peer), rel=1e-5)


def test_a_portfolio_of_new_blocks():
    contract = npa.Contract(RISK, DESIGN)
    pair = npa.Portfolio({"a": contract, "b": contract}, npa.GaussianCopula(0.4))
    z = stats.norm.ppf(HAZARD.cdf(index_at(0.2)))
    below = stats.norm.cdf(z) - 2 * special.owens_t(z, math.sqrt(0.6 / 1.4))
    assert pair.aggregate.payout.sf(1) == pytest.approx(1 - below, rel=1e-5)

    independent = npa.Portfolio({"a": contract, "b": contract}, npa.GaussianCopula(0))
    one = average(lambda damage, _: VALUE.sf(60 / damage))
    assert independent.occurrence.indemnity.sf(50) == pytest.approx(1 - (1 - one) ** 2, rel=1e-6)
    none = 1 - average(lambda damage, _: VALUE.sf(10 / damage))
    assert independent.aggregate.indemnity.sf(0) == pytest.approx(1 - none**2, rel=1e-4)


def test_sensitivities_name_the_new_parameters():
    contract = npa.Contract(RISK, DESIGN)
    slopes = npa.sensitivities(contract, lambda c: c.basis.mean())["derivative"]
    by_size = (mean_indemnity(size=100.01) - mean_indemnity(size=99.99)) / 0.02
    assert slopes["exposure.size"] == pytest.approx(by_size, rel=1e-6)
    assert slopes["design.first"] == pytest.approx(15 * HAZARD.pdf(index_at(0.2)) * 15 / 0.8)
    assert slopes["design.scale"] == pytest.approx(-mean_share())


def test_sensitivities_name_the_keys_of_the_new_family(run):
    options = "--figure", "indemnity.mean", "--parameter", "hazard", "--json"
    found = run("sensitivities", SCENARIO, *options)
    assert found.status == 0, found.err
    slopes = {row["parameter"]: row["derivative"] for row in found.json["sensitivities"]}
    low, high = (mean_indemnity(stats.fisk(6, scale=median)) for median in (19.999, 20.001))
    assert slopes.keys() == {"hazard.median", "hazard.power"}
    assert slopes["hazard.median"] == pytest.approx((high - low) / 0.002, rel=1e-5)


def test_a_fit_of_the_new_family_is_priced_in_a_portfolio():
    hazard = npa.fit_hazard(RECORD, "loglogistic").distribution
    contract = npa.price(replace(RISK, hazard=hazard), TwoStep(0.2, 0.5)).contract
    pair = npa.Portfolio({"a": contract, "b": contract}, npa.StudentCopula(0.4, df=5))
    assert pair.aggregate.payout.mean() == pytest.approx(2 * mean_indemnity(hazard), rel=1e-6)


def test_a_scenario_holds_the_new_blocks_in_a_portfolio(run):
    second = SCENARIO.partition("[designs")[0].replace("farm", "orchard")
    portfolio = '[portfolio]\ndependence = { kind = "gaussian", rho = 0.4 }\nrtol = 1e-2\n'
    options = "--portfolio", "--figure", "payout.mean", "--parameter", "farm.design.scale", "--json"
    found = run("sensitivities", SCENARIO + second + portfolio, *options)
    assert found.status == 0, found.err
    (row,) = found.json["sensitivities"]
    assert row["derivative"] == pytest.approx(mean_share(), rel=1e-6)


class Doubled(npa.Binary):
    def payouts(self, vectors):
        return super().payouts(vectors * [1, 2])


class Renamed(npa.Lognormal):
    pass


PLAIN = npa.Risk(stats.norm(25, 3), npa.PowerDamage(20, 40, 1), npa.Lognormal(100, 0.5))


@pytest.mark.parametrize(
    ("name", "changes", "design", "message"),
    [
        ("payout.mean", {}, DESIGN, "design must be one of .*, not TwoStep"),
        ("binary.payout.mean", {}, Doubled(0.5, 10), "design must be one of"),
        ("indemnity.mean", {"exposure": RISK.exposure}, DESIGN, "exposure must be .* not Weibull"),
        ("lognormal.call", {"exposure": Renamed(100, 0.5)}, DESIGN, "exposure must be"),
        ("lognormal.call", {"exposure": npa.Lognormal(9, 1, rho=0.5)}, DESIGN, "its rho"),
        ("indemnity.mean", {"exposure": npa.Lognormal(9, 1, rho=0.5)}, DESIGN, "its rho"),
        ("indemnity.mean", {"vulnerability": RISK.vulnerability}, DESIGN, "not Saturating"),
        ("indemnity.mean", {"hazard": HAZARD}, DESIGN, "hazard must be .* not fisk"),
        ("indemnity.mean", {"hazard": type(stats.laplace)(name="norm")(25, 3)}, DESIGN, "hazard"),
    ],
)
def test_the_formulas_refuse_what_they_do_not_define(name, changes, design, message):
    with pytest.raises(npa.InputError, match=message):
        formula(name, npa.Contract(replace(PLAIN, **changes), design))


def test_an_incomplete_class_or_a_taken_name_is_refused_at_once():
    class Bare(Exposure):
        pass

    with pytest.raises(TypeError, match="Bare must define log_sd, mean_value"):
        EXPOSURES.register("bare")(Bare)
    with pytest.raises(TypeError, match="'ramp' is Ramp already"):
        DESIGNS.register("ramp")(TwoStep)
