import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import IDENTITY, close, digits, region, total_loss

MONEY = ["exposure.mean", "terms.attachment", "terms.limit", "design.scale"]


def aal(subject):
    return subject.indemnity.mean()


def level(subject):
    return subject.shortfall.return_level(200)


@pytest.fixture(scope="module")
def contract():
    return npa.calibrate(region(), npa.Continuous(0.6))


def slopes(*arguments, **options):
    return npa.sensitivities(*arguments, **options)["derivative"]


def test_reference_values(contract):
    table = npa.sensitivities(contract, {"aal": aal, "level": level})
    assert table.loc[("aal", "hazard.loc"), "derivative"] == digits("-1.04366594")
    assert table.loc[("aal", "exposure.cv"), "derivative"] == digits("4.42791654")
    assert table.loc[("level", "exposure.cv"), "derivative"] == digits("190.166016")
    assert table.attrs["figure"]["level"] == digits("70.88367268")
    neutral = slopes(contract, lambda c: c.design.scale, hold="neutral")
    assert neutral["hazard.loc"] == digits("15.2597765")
    assert "design.scale" not in neutral
    binary = npa.calibrate(contract.risk, npa.Binary(0.6))
    assert slopes(binary, lambda c: c.shortfall.mean())["design.trigger"] == digits("1.37612892")


@pytest.mark.parametrize(
    "design",
    [npa.Continuous(0.6), npa.Binary(0.7), npa.Tiered([24, 22], [0.4, 1], on="index", below=True)],
)
@pytest.mark.parametrize("exposure", [npa.Lognormal(100, 0.6), npa.Pareto(100, 2.5)])
def test_identities(design, exposure):
    risk = replace(region(), exposure=exposure, terms=npa.Layer(60, 600))
    figures = {"aal": aal, "level": level, "chance": lambda c: c.overpayment.sf(0)}
    table = npa.sensitivities(npa.calibrate(risk, design), figures)
    for name, total in {"aal": 1, "level": 1, "chance": 0}.items():
        own = table.loc[name]
        assert own.loc[MONEY, "elasticity"].sum() == pytest.approx(total, abs=1e-8)
        on_index = own.filter(regex=r"\.(loc|onset|total|triggers\[.\])$", axis=0)
        assert abs(on_index["derivative"].sum()) <= on_index["error"].sum()
        assert on_index["error"].sum() < 1e-7 * on_index["derivative"].abs().sum()


def test_the_mean_basis_does_not_move_when_held_neutral(contract):
    table = npa.sensitivities(contract, lambda c: c.basis.mean(), hold="neutral")
    assert (table["derivative"].abs() <= table["error"]).all()
    assert table["error"].max() < 1e-7
    assert table["elasticity"].isna().all()
    assert abs(slopes(contract, lambda c: c.basis.mean())["hazard.loc"]) > 0.1


def test_a_quantile_and_its_second_derivative_have_their_closed_forms():
    risk, z = total_loss(npa.Lognormal(100, 0.6)), stats.norm.ppf(0.995)
    table = npa.sensitivities(risk, lambda r: r.loss.ppf(0.995), parameters="exposure", second=True)
    sigma, rise = math.sqrt(math.log(1.36)), 0.6 / 1.36
    quantile = 100 * math.exp(sigma * z - sigma**2 / 2)
    first = (z / sigma - 1) * rise
    second = (z / sigma - 1) * (1 - 0.36) / 1.36**2 - z * rise**2 / sigma**3
    found = table.loc["exposure.cv"]
    assert abs(found["derivative"] - quantile * first) <= found["error"] < 1e-7 * quantile
    assert abs(found["second"] - quantile * (first**2 + second)) <= found["second_error"] < 1e-4


def test_bounds_kinks_and_jumps_are_one_sided_and_say_so():
    risk = npa.Risk(npa.Empirical([0.2, 0.5, 0.9]), IDENTITY, npa.Fixed(90), npa.Layer(45))
    cover = npa.Contract(risk, npa.Binary(0.5, 30))
    table = npa.sensitivities(cover, lambda c: c.basis.mean())
    expected = {
        "terms.share": (12, "below", "at a bound"),
        "terms.attachment": (-1 / 3, "above", "at a kink, with -0.6666667 from below"),
        "design.trigger": (0, "above", "jumps"),
    }
    for name, (slope, side, words) in expected.items():
        assert table.loc[name, "derivative"] == pytest.approx(slope, abs=1e-8)
        assert table.loc[name, "side"] == side
        assert "one-sided" in table.loc[name, "note"]
        assert words in table.loc[name, "note"]
    assert table.loc["design.scale", ["side", "note"]].tolist() == ["both", ""]


def test_an_attachment_of_zero():
    risk = npa.Risk(stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.6))
    found = npa.sensitivities(risk, aal).loc["terms.attachment"]
    assert abs(found["derivative"] + stats.norm.cdf(28, 25.5, 2.6)) <= found["error"] < 1e-6


WEIBULL = stats.make_distribution(stats.weibull_min)


@pytest.mark.parametrize(
    ("hazard", "expected"),
    [
        (stats.gamma(3, 1, 2), {"a": 2, "loc": 1, "scale": 3}),
        (stats.Normal(mu=30, sigma=2), {"loc": 1, "scale": 0}),
        (stats.Uniform(a=1, b=3), {"a": 0.5, "b": 0.5, "loc": 1, "scale": 0}),
        (3 * WEIBULL(c=1.0) + 2, {"c": -3 * (1 - np.euler_gamma), "loc": 1, "scale": 1}),
        (2 * stats.Normal(mu=12, sigma=1) + 1, {"mu": 2, "sigma": 0, "loc": 1, "scale": 12}),
        (stats.binom(10, 0.3, loc=1), {"p": 10, "loc": 1}),
        (stats.nbinom(2, 0.5, loc=1), {"n": 1, "p": -8, "loc": 1}),
        (stats.rv_histogram(([1, 3], [1, 2, 3]), density=False), {"loc": 1, "scale": 2.25}),
        (npa.Empirical([1, 2, 6], [1, 1, 2]), {"loc": 1, "scale": 0}),
    ],
)
def test_every_kind_of_hazard_by_its_mean(hazard, expected):
    risk = npa.Risk(hazard, npa.PowerDamage(0, 200, 1), npa.Fixed(200))
    found = slopes(risk, aal, parameters="hazard").rename(lambda name: name.partition(".")[2])
    assert found.to_dict() == pytest.approx(expected, abs=1e-7)


def test_a_portfolio_against_its_correlation_and_each_risk():
    cover = npa.Contract(npa.Risk(stats.uniform(), IDENTITY, npa.Fixed(1)), npa.Binary(0.5, 10))
    book = npa.Portfolio({"hazard": cover, "south": cover}, npa.GaussianCopula(0.5))
    wanted = ["dependence", "*.design.scale"]
    # The variance is 25 + 25 + 200 · arcsin(rho)/2π.
    assert slopes(book, lambda b: b.aggregate.payout.var(), parameters=wanted).to_dict() == close(
        {
            "hazard.design.scale": 5 + 5 / 3,
            "south.design.scale": 5 + 5 / 3,
            "dependence.rho": 100 / math.pi / math.sqrt(0.75),
        },
        1e-7,
    )
    loaded = replace(book, dependence=npa.GaussianCopula(loadings={"hazard": 0.5, "south": 1}))
    both = npa.sensitivities(loaded, lambda b: b.aggregate.payout.sf(15), parameters="dependence")
    found = both.loc["dependence.loadings[hazard]"]
    assert abs(found["derivative"] - 1 / (2 * math.pi * math.sqrt(0.75))) <= found["error"] < 5e-3
    assert both.loc["dependence.loadings[south]", "side"] == "below"


def test_events_and_their_frequency():
    table = npa.EventTable(rate=[0.4, 0.1], loss=[30, 200], terms=npa.Layer(10))
    assert slopes(npa.Compound(table), lambda y: aal(y.aggregate)).to_dict() == close(
        {"events.rate": 27, "events.loss": 32, "terms.attachment": -0.5, "terms.share": 27}, 1e-8
    )
    year = npa.Compound(total_loss(npa.Fixed(100)), stats.poisson(0.5))
    some = slopes(year, lambda y: y.occurrence.indemnity.sf(0), parameters="frequency")
    assert some.to_dict() == close({"frequency.mu": math.exp(-0.5)}, 1e-8)


def test_an_optimal_price_is_found_again():
    """The best binary pays two thirds of the exposure, above a third of it."""
    risk = npa.Risk(stats.uniform(), IDENTITY, npa.Fixed(90))
    squares = npa.Objective(shortfall=npa.Power(2), overpayment=npa.Power(2), budget=0)
    figures = {"objective": lambda p: p.objective, "scale": lambda p: p.contract.design.scale}
    best = npa.price(risk, npa.Binary(), squares)
    table = npa.sensitivities(best, figures, parameters="exposure")
    objective, scale = table.itertuples()
    assert objective.derivative == close(90 / 27, 1e-7)  # the objective is value²/54
    assert abs(scale.derivative - 2 / 3) <= scale.error < 1e-3
    with pytest.raises(npa.InputError, match="give its contract"):
        npa.sensitivities(best, figures, hold="neutral")


@pytest.mark.parametrize(
    ("figure", "options", "words"),
    [
        (3.0, {}, "must be a function of the subject"),
        (lambda c: c.shortfall.sf([0, 1]), {}, "must give one number"),
        (lambda c: math.inf, {}, "is inf, so it has no derivative"),
        (aal, {"hold": "price"}, "hold must be 'design' or 'neutral'"),
        (aal, {"parameters": ["hazard.mean"]}, "no parameter 'hazard.mean'.*hazard.loc"),
    ],
)
def test_bad_arguments_are_named(contract, figure, options, words):
    with pytest.raises(npa.InputError, match=words):
        npa.sensitivities(contract, figure, **options)


@pytest.mark.parametrize("altered", [lambda x: -x, abs, np.float64])
def test_arithmetic_on_a_figure_that_cancels_keeps_its_error(contract, altered):
    table = npa.sensitivities(contract, lambda c: altered(c.basis.mean()), hold="neutral")
    assert (table["derivative"].abs() <= table["error"]).all()
    assert (table["side"] != "both").sum() <= 1  # only the share is at a bound
