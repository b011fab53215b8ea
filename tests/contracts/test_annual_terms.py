"""Terms on the year. Any warning is an error here, so every figure also meets its tolerance."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import natpar_analytic as npa
from tests.cases import IDENTITY, amounts, close, digits, total_loss

RATES = [0.9, 0.4, 0.15, 0.03]
OWED, PAID = np.array([0, 35, 120, 150]), np.array([0, 40, 80, 100])


def four_events(**terms):
    table = npa.EventTable(RATES, [8, 45, 130, 400], index=[0, 1, 2, 3], terms=npa.Layer(10, 150))
    design = npa.Tiered([0.5, 1.5, 2.5], [0.4, 0.8, 1], 100, on="index")
    return npa.Compound(npa.Contract(table, design), **terms)


def every_year():
    """The two totals of `four_events` in every year that counts, and its chance."""
    counts = np.indices((1, 18, 14, 10)).reshape(4, -1).T
    return counts @ OWED, counts @ PAID, stats.poisson.pmf(counts, RATES)[:, 1:].prod(axis=1)


def storms(**terms):
    blocks = npa.WindDamage(26, 70), npa.Lognormal(500, 0.4), npa.Layer(10, 250)
    risk = npa.Risk(stats.genpareto(-0.1, 25, 8), *blocks)
    contract = npa.Contract(risk, npa.Ramp(40, 65, 200, on="index"))
    return npa.Compound(contract, stats.poisson(1.5), **terms)


@pytest.fixture(scope="module")
def limited():
    return storms(indemnity_terms=npa.Layer(20, 300), payout_terms=npa.Layer(limit=200))


def assert_covers(estimate, printed):
    assert abs(estimate.value - float(printed)) <= estimate.error + digits(printed).abs


def test_the_reference_values_of_four_events():
    year = four_events(indemnity_terms=npa.Layer(20, 200), payout_terms=npa.Layer(limit=100))
    total = year.aggregate
    assert_covers(total.indemnity.mean(error=True), "26.93771222")
    assert_covers(total.payout.mean(error=True), "27.99707006")
    assert_covers(total.shortfall.mean(error=True), "5.9729656442")
    assert_covers(total.basis.sf(0, error=True), "0.16537816824")
    assert_covers(total.overpayment.sf(0, error=True), "0.27472346519")
    assert_covers(total.shortfall.return_level(200, error=True), "100.0000000")
    assert_covers(total.overpayment.return_level(200, error=True), "30.0000000")
    assert_covers(total.covariance(error=True), "1525.2694145")


def test_the_reference_values_of_the_storms(limited):
    """These are from 4e8 simulated years, with their standard errors."""
    total = limited.aggregate
    for found, simulated, standard_error in [
        (total.indemnity.mean(error=True), 4.3853, 0.0011),
        (total.payout.mean(error=True), 8.8048, 0.0015),
        (total.shortfall.mean(error=True), 0.27210, 0.0002),
        (total.shortfall.sf(25, error=True), 0.0040950, 3.5e-6),
        (total.overpayment.sf(25, error=True), 0.079265, 1.4e-5),
    ]:
        assert abs(found.value - simulated) <= found.error + 3 * standard_error


def test_one_free_reinstatement():
    table = npa.EventTable([1], [60], terms=npa.Layer(20, 30))
    year = npa.Compound(table, indemnity_terms=npa.Reinstatements(1, rate=0))
    assert_covers(year.aggregate.indemnity.mean(error=True), "26.890850")
    assert_covers(year.initial_premium(error=True), "26.890850")
    assert year.aggregate.indemnity.return_level(200) == close(60)


def test_the_initial_premium_in_gemacts_paper():
    event = total_loss(npa.Pareto(500, 1.2), npa.Layer(0, 100))
    terms = npa.Reinstatements(2, deductible=100)
    year = npa.Compound(event, stats.poisson(0.5), indemnity_terms=terms)
    assert_covers(year.initial_premium(error=True), "4.319350")


def test_the_annual_limit_in_gemacts_paper():
    event = total_loss(npa.Pareto(83.34 / (1 - 0.834), 1 / 0.834), npa.Layer(100, 100))
    year = npa.Compound(event, stats.poisson(0.5), indemnity_terms=npa.Layer(limit=200))
    assert_covers(year.aggregate.indemnity.mean(error=True), "16.887047")


@pytest.mark.parametrize(("amount", "limit"), [("indemnity", 150), ("payout", 100)])
@pytest.mark.parametrize(
    ("count", "rate", "deductible"),
    [(0, 1, 0), (1, 1, 0), (2, 0.5, 40), (3, [0, 1.5, 0.25], 35), (2, np.array([1, 1]), 170)],
)
def test_the_initial_premium_against_every_year(amount, limit, count, rate, deductible):
    year = four_events(**{f"{amount}_terms": npa.Reinstatements(count, rate, deductible)})
    *totals, chances = every_year()
    paid = np.clip(totals[amount == "payout"] - deductible, 0, (count + 1) * limit)
    restored = np.clip(paid[:, None] - limit * np.arange(count), 0, limit) / limit
    exact = paid @ chances / (1 + (restored * rate).sum(axis=1) @ chances)
    assert year.initial_premium(amount) == close(exact, 1e-7)


def test_reinstatements_restore_the_share_of_the_limit():
    table = npa.EventTable([1], [60], terms=npa.Layer(20, 30, 0.5))
    year = npa.Compound(table, indemnity_terms=npa.Reinstatements(1))
    mean = 15 * stats.poisson(1).sf([0, 1]).sum()
    assert year.aggregate.indemnity.mean() == close(mean, 1e-7)
    assert year.initial_premium() == close(mean / (2 - math.exp(-1)), 1e-7)


def test_with_no_reinstatements_the_initial_premium_is_the_mean():
    _, paid, chances = every_year()
    year = four_events(payout_terms=npa.Layer(20, 100))
    assert year.initial_premium("payout") == close(np.clip(paid - 20, 0, 100) @ chances, 1e-7)
    assert year.initial_premium() == close(OWED @ RATES)


def test_every_kind_of_figure_against_every_year():
    terms = npa.Layer(70, 200, 0.8, franchise=True), npa.Layer(15, 130)
    total = four_events(indemnity_terms=terms[0], payout_terms=terms[1]).aggregate
    owed, paid, chances = every_year()
    owed, paid = 0.8 * np.minimum(owed, 200) * (owed > 70), np.clip(paid - 15, 0, 130)
    basis = (owed - paid).round(9)
    sides = {"shortfall": np.maximum(basis, 0), "overpayment": np.maximum(-basis, 0)}
    for name, x in ({"indemnity": owed, "payout": paid, "basis": basis} | sides).items():
        law, values = getattr(total, name), np.unique(x)
        at = np.concatenate([values, values - 1e-6, values + 1e-6])
        assert law.sf(at) == pytest.approx((x > at[:, None]) @ chances, abs=1e-9), name
        assert law.cdf(at) == pytest.approx((x <= at[:, None]) @ chances, abs=1e-9), name
        assert law.var() == close(x**2 @ chances - (x @ chances) ** 2, 1e-6), name
        level = values[np.argmax((x <= values[:, None]) @ chances >= 0.9)]
        assert law.ppf(0.9) == pytest.approx(level, abs=1e-6), name
        assert law.tvar(0.9) == close(level + np.maximum(x - level, 0) @ chances / 0.1, 1e-6), name


@pytest.mark.parametrize("limit", [5000, 1e12])
def test_limits_that_never_bind_give_the_plain_figures(limit):
    terms = npa.Layer(limit=limit)
    plain, total = storms().aggregate, storms(indemnity_terms=terms, payout_terms=terms).aggregate
    for name in ("indemnity", "payout", "shortfall", "overpayment"):
        for figure, arguments in {"mean": (), "sf": ([0, 25],), "return_level": (200,)}.items():
            ours, theirs = (
                getattr(getattr(each, name), figure)(*arguments, error=True)
                for each in (total, plain)
            )
            assert np.all(abs(ours.value - theirs.value) <= ours.error + theirs.error), name
    assert total.covariance() == close(plain.covariance(), 1e-3)


@pytest.mark.parametrize(
    ("name", "limit"),
    [("indemnity", 300), ("payout", 200), ("shortfall", 300), ("overpayment", 200)],
)
def test_no_total_passes_its_limit_and_no_curve_rises(limited, name, limit):
    law = getattr(limited.aggregate, name)
    assert law.sf([limit, 1.01 * limit]).tolist() == [0, 0]
    assert law.return_level(1000) <= limit
    curve = law.sf(np.append(np.linspace(0, limit / 3, 300), limit))
    assert (np.diff(curve) <= 0).all()
    assert curve[-1] == 0 < curve[0] < 1


def test_the_occurrence_view_is_before_the_terms():
    year = four_events(indemnity_terms=npa.Layer(20, 50), payout_terms=npa.Layer(limit=10))
    assert year.occurrence.indemnity.sf(100) == close(-math.expm1(-0.18))
    assert year.occurrence.payout.return_level(200) == close(100)


def test_an_annual_attachment_may_be_a_return_period():
    owed, _, chances = every_year()
    level = min(x for x in np.unique(owed) if (owed > x) @ chances <= 1 / 20)
    year = four_events(indemnity_terms=npa.Layer(npa.ReturnPeriod(20)))
    assert year.indemnity_terms.attachment == close(level)
    assert year.aggregate.indemnity.sf(0) == close((owed > level) @ chances, 1e-7)


def test_a_calibrated_year_is_neutral_after_its_terms():
    year = four_events(indemnity_terms=npa.Layer(20, 200), payout_terms=npa.Layer(30, 90))
    owed, paid, chances = every_year()
    target = np.clip(owed - 20, 0, 200) @ chances
    factor = optimize.brentq(lambda f: np.clip(f * paid - 30, 0, 90) @ chances - target, 0.1, 10)
    neutral = npa.calibrate(year)
    assert neutral.contract.design == replace(
        year.contract.design, scale=neutral.contract.design.scale
    )
    assert neutral.contract.design.scale == close(100 * factor, 1e-5)
    assert (neutral.indemnity_terms, neutral.payout_terms) == (
        year.indemnity_terms,
        year.payout_terms,
    )


def test_a_payouts_reinstatements_follow_its_calibrated_scale():
    year = four_events(payout_terms=npa.Reinstatements(0))
    _, paid, chances = every_year()
    scale = 100 * (OWED @ RATES) / (np.minimum(paid, 100) @ chances)
    assert npa.calibrate(year).contract.design.scale == close(scale, 1e-5)


def two_risks(**terms):
    risks = amounts([0, 40, 100], [6, 3, 1]), amounts([0, 70], [4, 1])
    designs = npa.Binary(0.2, 30), npa.Binary(0.5, 50)
    return npa.Portfolio(dict(zip("ab", map(npa.Contract, risks, designs), strict=True)), **terms)


def test_a_calibrated_portfolio_has_one_factor_for_all_scales():
    book = two_risks(indemnity_terms=npa.Layer(10, 100), payout_terms=npa.Layer(limit=70))
    chances = np.outer([0.6, 0.3, 0.1], [0.8, 0.2])
    target = (np.clip(np.add.outer([0, 40, 100], [0, 70]) - 10, 0, 100) * chances).sum()
    paid = np.add.outer([0, 30, 30], [0, 50])
    factor = optimize.brentq(lambda f: (np.minimum(f * paid, 70) * chances).sum() - target, 0.1, 10)
    scales = [each.design.scale for each in npa.calibrate(book).contracts.values()]
    assert scales == close([30 * factor, 50 * factor], 1e-5)


def test_calibration_refuses_what_it_cannot_make_neutral():
    with pytest.raises(npa.InfeasibleError, match="limit"):
        npa.calibrate(four_events(payout_terms=npa.Layer(limit=20)))
    with pytest.raises(npa.InputError, match="no design"):
        npa.calibrate(npa.Compound(npa.EventTable([1], [60])))
    with pytest.raises(npa.InputError):
        npa.calibrate(four_events(), npa.Binary(1, on="index"))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: npa.Reinstatements(-1), "count"),
        (lambda: npa.Reinstatements(1.5), "count.*whole"),
        (lambda: npa.Reinstatements(math.nan), "count"),
        (lambda: npa.Reinstatements("two"), "count"),
        (lambda: npa.Reinstatements(1, -0.5), "rate"),
        (lambda: npa.Reinstatements(1, "free"), "rate"),
        (lambda: npa.Reinstatements(2, [1]), "rate.*each of 2"),
        (lambda: npa.Reinstatements(2, [1, math.nan]), "rate"),
        (lambda: npa.Reinstatements(1, deductible=-1), "deductible"),
        (lambda: four_events(indemnity_terms=100), "indemnity_terms.*Layer"),
        (lambda: four_events(payout_terms=(0, 100)), "payout_terms.*Layer"),
        (lambda: four_events().initial_premium("basis"), "amount"),
        (lambda: two_risks(payout_terms=npa.Reinstatements(1)), "payout_terms.*Compound"),
        (
            lambda: npa.Compound(npa.EventTable([1], [60]), indemnity_terms=npa.Reinstatements(1)),
            "indemnity_terms.*limit for one event",
        ),
        (
            lambda: npa.Compound(npa.EventTable([1], [60]), payout_terms=npa.Reinstatements(1)),
            "payout_terms.*limit for one event",
        ),
    ],
)
def test_bad_terms_are_refused_by_name(make, cause):
    with pytest.raises(npa.InputError, match=cause):
        make()


def test_an_annual_franchise_that_is_exhausted_once_it_is_passed():
    cover = npa.Contract(npa.EventTable([1], [60], index=[1]), npa.Binary(0, 50, on="index"))
    year = npa.Compound(cover, payout_terms=npa.Layer(70, 40, franchise=True)).aggregate
    # It pays 40 in a year of two events or more, which is always less than their loss.
    assert year.shortfall.mean() == pytest.approx(60 - 40 * stats.poisson(1).sf(1), rel=1e-9)


@pytest.mark.parametrize("copies", [1, 2])
def test_step_payouts_with_no_common_unit_stay_point_masses(copies):
    """Each loss is exponential with a mean of 50, and comes with its payout or not at all."""
    kinds = [(0.3, 10 * math.pi)] * copies + [(0.2, 20 * math.e), (0.4, 17)]
    made = {
        (p, scale): npa.Contract(
            npa.Risk(npa.Empirical([0, 1], [1 - p, p]), IDENTITY, npa.Gamma(50, 1)),
            npa.Binary(0.5, scale),
        )
        for p, scale in kinds
    }
    contracts = {str(i): made[kind] for i, kind in enumerate(kinds)}
    chances, scales = np.transpose(kinds)
    terms = {"indemnity_terms": npa.Layer(40, 150), "payout_terms": npa.Layer(limit=90)}
    basis = npa.Portfolio(contracts, **terms).aggregate.basis
    hit = np.indices([2] * len(scales)).reshape(len(scales), -1).T[1:]
    weights, paid = np.where(hit, chances, 1 - chances).prod(axis=1), hit @ scales

    def sf(x):
        owed = x + np.minimum(paid, 90)
        passed = stats.gamma.sf(40 + owed, hit.sum(axis=1), scale=50) * (owed < 150)
        return weights @ np.where(owed < 0, 1, passed) + (1 - weights.sum()) * (x < 0)

    jumps = np.array([-17, -10 * math.pi, -17 - 20 * math.e, 150 - 10 * math.pi])
    x = np.concatenate([jumps - 1e-6, jumps + 1e-6, [5, 60]])
    assert basis.sf(x) == close(list(map(sf, x)), 1e-3)


@pytest.mark.filterwarnings("ignore::natpar_analytic.AccuracyWarning")
@pytest.mark.parametrize("tiers", [[1], [0, 1], [0, 0]])
def test_a_franchise_at_a_total_of_steps_has_a_true_error(tiers):
    steps = np.array([10 * math.pi, 20 * math.e, 100])
    design = npa.Tiered([0.5, 0.7, 0.9], steps / 100, 100)
    cover = npa.Contract(npa.Risk(stats.uniform(), IDENTITY, npa.Fixed(200)), design)
    terms = npa.Layer(steps[tiers].sum(), 34, franchise=True)
    found = npa.Compound(cover, stats.poisson(1), payout_terms=terms).aggregate.shortfall
    counts = np.indices((12, 12, 12)).reshape(3, -1).T
    chances = stats.poisson.pmf(counts, [0.2, 0.2, 0.1]).prod(axis=1)
    # Any year that is paid has a greater loss, so the shortfall is the whole basis.
    truth = 100 - 34 * chances @ (counts @ steps > terms.attachment + 1e-9)
    value, error = found.mean(error=True)
    assert abs(value - truth) <= error < (0.1 if len(tiers) == 1 else 5)
