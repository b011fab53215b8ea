import math
import warnings

import numpy as np
import pytest
from scipy import integrate, special, stats

import natpar_analytic as npa
from natpar_analytic import GaussianCopula, Portfolio, StudentCopula
from tests.cases import IDENTITY, close, digits, odd_models, total_loss
from validation.aggregates import regions
from validation.portfolio import contracts
from validation.simulator import mirror

REGIONS = contracts()
UNIFORM = npa.Risk(stats.uniform(), IDENTITY, npa.Fixed(1))


def trigger(chance, scale=1.0):
    return npa.Contract(UNIFORM, npa.Binary(1 - chance, scale))


@pytest.mark.parametrize(
    ("dependence", "name"),
    [(None, "independent"), (GaussianCopula(0.3), "Gaussian"), (StudentCopula(0.3, 4), "t")],
)
def test_the_papers_three_regions(dependence, name):
    book = Portfolio(REGIONS, dependence)
    sides = book.aggregate.shortfall, book.aggregate.overpayment
    found = [level for side in sides for level in side.return_level([50, 200])]
    assert found == close(regions.levels(name).value.tolist(), 2e-5)
    assert book.aggregate.dominance_margin() == close(found[1] - found[3], 2e-4)
    assert book.occurrence.shortfall.sf(50) == close(regions.occurrence(name), 3e-10)


@pytest.mark.parametrize(
    ("df", "printed"), [(math.inf, "0.00172245595"), (4, "0.00455702499"), (2, "0.00728840544")]
)
def test_joint_extremes(df, printed):
    book = Portfolio([trigger(0.05)] * 3, StudentCopula(0.3, df))
    assert book.joint_extremes(0.05) == digits(printed)
    assert book.aggregate.payout.sf(2.5) == close(float(printed), 1e-4)


def test_point_masses_stay_exact():
    triggers = zip(REGIONS, (0.7, 0.6, 0.46), strict=True)
    binaries = [npa.calibrate(c.risk, npa.Binary(d)) for c, d in triggers]
    levels = Portfolio(binaries).aggregate.overpayment.return_level([50, 200])
    assert levels.tolist() == [binaries[0].design.scale] * 2


def test_nothing_wraps_around():
    payout = Portfolio([trigger(0.5) for _ in range(20)]).aggregate.payout
    assert payout.mean() == close(10)
    assert payout.sf(15) == digits("0.00590897")


def test_no_correlation_is_not_independence():
    book = Portfolio([trigger(0.01)] * 2, StudentCopula(0, 3))
    assert book.aggregate.payout.sf(1) == close(1.271815407e-3, 1e-4)
    assert 0.02 - book.occurrence.payout.sf(0) == close(1.271815407e-3, 1e-8)
    assert book.aggregate.payout.var() == close(2 * 0.0099 + 2 * (1.271815407e-3 - 1e-4))
    assert book.tail_dependence() == close(2 * stats.t.cdf(-2, 4))


@pytest.mark.parametrize("df", [0.5, 3, math.inf])
@pytest.mark.parametrize("loadings", [(0.5, 0.6), (-0.9, 0.7), (0.9, 0.9), (1, -0.4), (1, 1)])
def test_two_even_triggers_follow_the_arcsine_law(loadings, df):
    """Both exceed their medians with a chance of 1/4 + asin(ρ)/2π, whatever the df."""
    both = 0.25 + math.asin(math.prod(loadings)) / (2 * math.pi)
    book = Portfolio([trigger(0.5), trigger(0.5, 2)], StudentCopula(loadings=loadings, df=df))
    assert book.occurrence.payout.sf(0) == close(1 - both, 1e-8)
    assert book.aggregate.payout.sf(2.5) == close(both, 1e-4)


def test_a_copula_too_sharp_to_resolve_warns():
    book = Portfolio([trigger(0.5), trigger(0.5, 2)], StudentCopula(0.3, df=0.05))
    with pytest.warns(npa.AccuracyWarning):
        value, error = book.occurrence.payout.sf(0, error=True)
    assert abs(value - 0.75 + math.asin(0.3) / (2 * math.pi)) < error < 1e-3


@pytest.mark.parametrize("rho", [0, 0.6, 0.95, 1])
@odd_models
def test_a_sum_of_normal_payouts(rho):
    risk = npa.Risk(stats.norm(100, 3), IDENTITY, npa.Fixed(1))
    paying = [npa.Contract(risk, npa.Continuous(70, scale, on="index")) for scale in (1, 2)]
    payout = Portfolio(paying, GaussianCopula(rho)).aggregate.payout
    exact = stats.norm(90, 3 * math.sqrt(5 + 4 * rho))
    value, error = payout.return_level([2, 100, 1000], error=True)
    assert (abs(value - exact.isf([0.5, 0.01, 0.001])) <= error).all()
    assert (error < 1e-4 * value).all()
    assert payout.std() == close(exact.std())
    assert payout.tvar(0.99) == close(
        90 + exact.std() * stats.norm.pdf(special.ndtri(0.01)) / 0.01, 1e-4
    )


def test_sums_and_maxima_of_gamma_losses():
    shapes = np.array([1, 4, 0.5])
    book = Portfolio(
        [npa.Contract(total_loss(npa.Gamma(10 * a, a**-0.5)), npa.Binary(0.5, 20)) for a in shapes]
    )
    total, exact = book.aggregate, stats.gamma(5.5, scale=10)
    assert total.indemnity.return_level([2, 1000]) == close(exact.isf([0.5, 1e-3]), 1e-4)
    assert total.overpayment.sf([0, 30]) == close(exact.cdf([60, 30]), 1e-4)
    assert total.shortfall.mean() == close(exact.expect(lambda x: x - 60, lb=60), 1e-4)
    second = exact.expect(lambda x: (x - 60) ** 2, lb=60)
    assert total.shortfall.var() == close(second - total.shortfall.mean() ** 2, 1e-4)
    # With a common scale, each gamma's share of any total is its share of the shape.
    shares = book.tvar_contributions(0.99, "indemnity")
    assert list(shares.values()) == close(shapes / 5.5 * total.indemnity.tvar(0.99), 2e-4)

    def exceeds(x):
        return 1 - stats.gamma.cdf(x, shapes, scale=10).prod()

    largest = book.occurrence
    assert largest.indemnity.mean() == close(integrate.quad(exceeds, 0, 600)[0], 1e-8)
    assert largest.basis.var() == close(largest.indemnity.var(), 1e-8)
    assert largest.overpayment.sf(5) == close(1 - exceeds(15), 1e-8)
    assert largest.worst_overpayment.sf(5) == close(1 - stats.gamma.sf(15, shapes, scale=10).prod())


def test_a_heavy_tail_is_followed_far_out():
    lomax = stats.lomax(1.5, scale=50)
    pair = Portfolio([npa.Contract(total_loss(npa.Pareto(100, 1.5)), npa.Binary(0.5, 0))] * 2)
    for x in (100, 1e5):
        cuts = np.geomspace(1, x / 2, 6)[:-1]
        half = integrate.quad(lambda a, x=x: lomax.pdf(a) * lomax.sf(x - a), 0, x / 2, points=cuts)[
            0
        ]
        assert pair.aggregate.indemnity.sf(x) == close(2 * half + lomax.sf(x / 2) ** 2, 1e-4)
    assert pair.aggregate.indemnity.var() == pair.occurrence.shortfall.var() == math.inf
    smaller = 50 / 2  # the mean of the lesser of two, which is Lomax with shape 3
    assert pair.occurrence.indemnity.mean() == close(200 - smaller, 1e-8)


@pytest.mark.parametrize(
    "dependence", [GaussianCopula(0.95), StudentCopula(0.3, 2), GaussianCopula(1)]
)
def test_against_simulation(dependence):
    seasons, book = 2_000_000, Portfolio(REGIONS, dependence)
    each = np.array([risk.basis for risk in mirror(book).each(np.random.default_rng(5), seasons)])
    total, level = each.sum(axis=0), book.aggregate.shortfall.ppf(0.99)
    pairs = [
        (book.aggregate.basis.var(), total**2),
        (book.aggregate.shortfall.sf(0), total > 0),
        (book.aggregate.overpayment.sf(40), total < -40),
        (book.aggregate.overpayment.mean(), np.maximum(-total, 0)),
        (book.occurrence.basis.mean(), each.max(axis=0)),
        (book.occurrence.worst_overpayment.sf(30), each.min(axis=0) < -30),
        (book.occurrence.overpayment.sf(0), each.max(axis=0) < 0),
        (book.tvar_contributions(0.99)[1], 100 * each[1] * (total > level)),
    ]
    for figure, sample in pairs:
        assert abs(figure - sample.mean()) < 4 * sample.std() / math.sqrt(seasons)


def test_the_occurrence_correlation_of_two_uniform_losses():
    # With M the larger of two uniforms, Cov(M, 1{M > 1/2}) = 7/12 − 1/2.
    view = Portfolio([trigger(0.5)] * 2).occurrence
    assert view.covariance() == close(1 / 12, 1e-4)
    assert view.correlation() == close(1 / 12 / math.sqrt(1 / 18 * 3 / 16), 1e-4)


def test_discrete_hazards_under_a_copula():
    risk = npa.Risk(npa.Empirical([0, 1], [0.5, 0.5]), IDENTITY, npa.Fixed(10))
    book = Portfolio([npa.Contract(risk, npa.Binary(0.5, 4))] * 2, GaussianCopula(0.5))
    assert book.aggregate.shortfall.sf(6) == close(1 / 3, 1e-4)
    assert book.occurrence.indemnity.mean() == close(20 / 3, 1e-8)
    assert book.diversification_ratio() == close(4 / 3)
    assert book.aggregate.correlation() == close(1)


def test_a_portfolio_of_one_is_its_contract():
    (contract, *_), book = REGIONS, Portfolio(REGIONS[:1], StudentCopula(0.5, 3))
    for view in (book.aggregate, book.occurrence):
        assert view.overpayment.return_level(200) == digits("42.91648353")
        assert view.correlation() == digits("0.3443732327")
        assert view.crossover() == contract.crossover()


def test_the_order_of_risks_does_not_matter():
    named, loadings = dict(zip("abc", REGIONS, strict=True)), {"a": 0.8, "b": -0.5, "c": 0.2}
    books = [
        Portfolio(dict(order), GaussianCopula(loadings=loadings))
        for order in (named.items(), reversed(named.items()))
    ]
    first, second = (
        [b.aggregate.overpayment.return_level(200), b.occurrence.shortfall.sf(20)] for b in books
    )
    assert first == close(second)


@pytest.mark.parametrize("df", [1e7, 1e12, 1e300])
def test_very_many_degrees_of_freedom_are_gaussian(df):
    book = Portfolio(REGIONS, StudentCopula(0.3, df))
    assert book.aggregate.overpayment.return_level(200) == close(
        regions.levels("Gaussian").value[3], 2e-5
    )
    assert book.occurrence.shortfall.sf(50) == close(regions.occurrence("Gaussian"), 1e-8)


def test_a_large_book_of_equal_triggers():
    payout = Portfolio([trigger(0.02)] * 200, GaussianCopula(0.2)).aggregate.payout

    def given(f):
        chance = stats.norm.cdf((special.ndtri(0.02) + 0.2**0.5 * f) / 0.8**0.5)
        return stats.binom.sf(30, 200, chance) * stats.norm.pdf(f)

    assert payout.sf(30) == close(integrate.quad(given, -8, 8)[0], 1e-4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Portfolio([]), "must not be empty"),
        (lambda: Portfolio(REGIONS[0]), "a dict or a list"),
        (lambda: Portfolio({"a": 3}), r"contracts\['a'\] must be a Contract or a Risk"),
        (lambda: Portfolio(REGIONS, 0.3), "dependence must be"),
        (lambda: GaussianCopula(-0.1), "rho must be at least 0 and at most 1"),
        (lambda: GaussianCopula(), "either rho or loadings"),
        (lambda: GaussianCopula(loadings=[2]), r"loadings\[0\] must be"),
        (lambda: StudentCopula(0.3), "df must be a number"),
        (lambda: StudentCopula(0.3, 0), "df must be above 0"),
        (lambda: Portfolio(REGIONS, GaussianCopula(loadings=[1])), "each of 3 risks, not 1"),
        (lambda: Portfolio({"a": REGIONS[0]}, GaussianCopula(loadings={"b": 1})), "differ in a, b"),
        (
            lambda: Portfolio(REGIONS, GaussianCopula(loadings=[1, 0, 0])).tail_dependence(),
            "name two",
        ),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(npa.InputError, match=message):
        build()


def caught(figure):
    """An estimate, and whether it came with a warning."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", npa.AccuracyWarning)
        return figure(), bool(seen)


@odd_models
def test_a_rough_lattice_does_not_stop_at_the_wrong_point_mass():
    hazard, curve = npa.Empirical([1, 3, 4.5, 7, 9, 12]), npa.PowerDamage(4, 10, 1)
    small = npa.Contract(
        npa.Risk(hazard, curve, npa.Fixed(0.1)), npa.Binary(3.2, 0.05, on="index", below=True)
    )
    large = npa.Contract(
        npa.Risk(hazard, curve, npa.Lognormal(100, 0.01)), npa.Ramp(4, 8, 30, on="index")
    )
    shortfall = Portfolio([small, large], GaussianCopula(loadings=[0.9, -1])).aggregate.shortfall
    # The small risk moves the large one's figures by no more than its own size.
    assert caught(lambda: shortfall.ppf(0.95))[0] == pytest.approx(
        large.shortfall.ppf(0.95), abs=0.11
    )
    assert caught(lambda: shortfall.tvar(0.95))[0] == pytest.approx(
        large.shortfall.tvar(0.95), abs=0.11
    )


def test_a_risk_too_small_for_the_lattice_is_not_passed_over_silently():
    rare = npa.Risk(npa.Empirical([0, 1], [0.99, 0.01]), IDENTITY, npa.Gamma(1e6, 1))
    small = npa.Contract(total_loss(npa.Gamma(1, 1)), npa.Binary(0.5, 1))
    total = Portfolio([npa.Contract(rare, npa.Binary(0.5, 5e5)), small]).aggregate
    for figure, exact in (
        (lambda: total.shortfall.ppf(0.9, error=True), 1.355105),
        (lambda: total.basis.sf(0.5, error=True), 0.22696),
    ):
        (value, error), warned = caught(figure)
        assert warned or error < 1e-4 * value
        assert abs(value - exact) < error + 5e-6  # which is the rounding of the exact figure


def test_the_mean_of_a_maximum_that_ends_in_a_point_mass():
    """The light tail underflows long before the other risk's one loss."""
    light = npa.Risk(stats.uniform(), IDENTITY, npa.Gamma(1, 0.2))
    sure = npa.Risk(npa.Empirical([0, 1]), IDENTITY, npa.Fixed(1e4))
    assert Portfolio([light, sure]).occurrence.indemnity.mean() == close(5000.25, 1e-9)


def test_a_bare_risk_pays_nothing():
    risks = {"a": total_loss(npa.Gamma(10, 1)), "b": total_loss(npa.Gamma(40, 0.5))}
    book, exact = Portfolio(risks), stats.gamma(5, scale=10)
    assert book.aggregate.indemnity.return_level(200) == close(exact.isf(0.005), 1e-4)
    assert book.aggregate.shortfall.sf(50) == close(exact.sf(50), 1e-4)
    assert book.aggregate.payout.ppf(1) == book.occurrence.covariance() == 0
    slopes = npa.sensitivities(book, lambda each: each.aggregate.indemnity.mean())
    assert not any("design" in name for name in slopes.index)


def test_risks_that_move_as_one_add_their_levels():
    paying = [npa.Contract(UNIFORM, npa.Ramp(*ends, 10)) for ends in ((0.5, 0.9), (0.7, 1))]
    payout = Portfolio(paying, GaussianCopula(1)).aggregate.payout
    u = np.array([0.6, 0.7, 0.9, 0.9001])
    value, error = payout.sf(sum(each.design(u) for each in paying), error=True)
    assert (abs(value - (1 - u)) <= error).all()


def test_the_tail_mean_of_a_book_of_thirty():
    book = Portfolio([total_loss(npa.Gamma(2, 0.5**0.5)) for _ in range(30)])
    level = stats.gamma.isf(1e-3, 60)
    value, error = book.aggregate.indemnity.tvar(0.999, error=True)
    assert abs(value - 60_000 * stats.gamma.sf(level, 61)) <= error
    assert list(book.tvar_contributions(0.9, "payout").values()) == [0] * 30


@odd_models
def test_a_huge_risk_does_not_move_the_point_masses_of_small_ones():
    payout = Portfolio([trigger(0.001, 1e12), trigger(0.2, 7), trigger(0.5, 1)]).aggregate.payout
    assert payout.ppf([0.85, 0.99]).tolist() == [7, 8]


def test_wangs_premium_of_a_light_tail():
    book, exact = Portfolio([total_loss(npa.Gamma(1, 1))] * 5), stats.gamma(5)
    area = integrate.quad(lambda x: special.ndtr(special.ndtri(exact.sf(x)) + 0.5), 0, 80)[0]
    assert book.aggregate.indemnity.wang_premium(0.5) == close(area, 1e-4)


def test_a_level_among_very_many_point_masses_is_one_of_them():
    rng = np.random.default_rng(0)
    records = rng.random((4, 20))
    book = Portfolio([npa.Risk(npa.Empirical(x), IDENTITY, npa.Fixed(1)) for x in records])
    sums = np.sort(sum(np.ix_(*records)).ravel())
    p = np.linspace(0.3, 0.99, 12) + 1e-7
    assert book.aggregate.indemnity.ppf(p) == close(sums[(p * len(sums)).astype(int)], 1e-13)


def test_the_error_at_a_point_mass_too_light_to_list_is_covered():
    records = np.sort(np.random.default_rng(5).random((8, 7)))
    book = Portfolio([npa.Risk(npa.Empirical(x), IDENTITY, npa.Fixed(1)) for x in records])
    first, second = (np.sort(sum(np.ix_(*half)).ravel()) for half in (records[:4], records[4:]))
    x = np.add.outer(first[-39:], second[-39:]).ravel()
    passed = len(second) - second.searchsorted(x[:, None] * (1 + 1e-12) - first)
    with pytest.warns(npa.AccuracyWarning):
        value, error = book.aggregate.indemnity.sf(x, error=True)
    assert (abs(value - passed.sum(axis=1) / 7**8) <= error).all()


def test_a_level_whose_probability_ties_with_its_target():
    """The large payout comes once in ten years, so the curve is flat at 0.1 from 50 to 200."""
    record = npa.Risk(npa.Empirical(range(10)), npa.PowerDamage(0, 10, 1), npa.Fixed(200))
    steps = [npa.Contract(record, npa.Binary(8.5, scale, on="index")) for scale in (200, 50)]
    book = Portfolio(steps, StudentCopula(0.95, 8))
    assert book.aggregate.payout.return_level(10) == 50


@odd_models
def test_the_variance_of_the_largest_of_two_heavy_tails():
    """Damage is certain, so the copula ties nothing that matters. The Pareto scale is 1."""
    shape = 3.2
    risk = npa.Risk(
        stats.uniform(1, 1), npa.PowerDamage(0, 1, 1), npa.Pareto(1 / (shape - 1), shape)
    )
    first, second = (2 * shape / (shape - k) - 2 * shape / (2 * shape - k) for k in (1, 2))
    largest = Portfolio([risk, risk], GaussianCopula(0.5)).occurrence.indemnity
    assert largest.var() == close(second - first**2, 1e-8)


@pytest.mark.parametrize("shape", [1.05, 1.1, 1.2])
def test_wangs_premium_of_a_very_heavy_tail_owns_to_what_it_lacks(shape):
    """A second risk of at most 1 adds at most 1 to the premium, which is subadditive."""
    heavy = npa.Risk(stats.uniform(), IDENTITY, npa.Pareto(100, shape))
    with pytest.warns(npa.AccuracyWarning):
        found = Portfolio([heavy, UNIFORM]).aggregate.indemnity.wang_premium(0.5, error=True)
    with warnings.catch_warnings(action="ignore", category=npa.AccuracyWarning):
        alone = heavy.indemnity.wang_premium(0.5)  # to eight digits, short of its ten
    assert abs(found.value - alone) <= found.error + 1


def test_uncapped_payouts_on_heavy_tails_have_the_level_of_their_convolution():
    hazard, risk = stats.t(3), npa.Risk(stats.t(3), npa.PowerDamage(0, 8, 1), npa.Fixed(100))
    contract = npa.Contract(risk, npa.Continuous(0, 1, on="index"))
    level = npa.Portfolio([contract] * 2).aggregate.payout.return_level(100)
    both = integrate.quad(lambda x: hazard.pdf(x) * hazard.sf(level - x), 0, level)[0]
    assert 1.5 * hazard.sf(level) + both == pytest.approx(0.01, rel=4e-4)


@pytest.mark.filterwarnings("ignore::natpar_analytic.AccuracyWarning")
def test_the_far_end_of_a_heavy_tail_counts_once_on_each_side():
    shape = 1.05
    risk = npa.Risk(stats.pareto(shape), npa.PowerDamage(1, 8, 1), npa.Fixed(100))
    year = npa.Portfolio([npa.Contract(risk, npa.Continuous(2, 5, on="index"))] * 2).aggregate
    paid = 10 * 2 ** (1 - shape) / (shape - 1)
    assert year.payout.stop_loss(1e-6) == pytest.approx(paid, rel=1e-4)
    # The indemnity is at most 200, so what one contract pays beyond that is overpaid.
    assert 5 * 42 ** (1 - shape) / (shape - 1) < year.overpayment.mean() < paid


@pytest.mark.filterwarnings("ignore::natpar_analytic.AccuracyWarning")
@pytest.mark.parametrize(("shape", "most"), [(1.1, 1.0), (1.8, 0.1)])
def test_a_distorted_heavy_overpayment_has_a_true_error(shape, most):
    curve = npa.PowerDamage(1, 8, 1)
    risk = npa.Risk(stats.pareto(shape), curve, npa.Fixed(100))
    contract = npa.Contract(risk, npa.Continuous(2, 25, on="index"))
    book = npa.Portfolio([contract, npa.Risk(npa.Empirical([1]), curve, npa.Fixed(1))])
    value, error = book.aggregate.overpayment.wang_premium(0.2, error=True)
    exact = contract.overpayment.wang_premium(0.2)
    assert abs(value - exact) <= min(error, most * exact)
