"""Portfolios of compounds, against enumeration, closed forms and identities."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic import Compound, Layer, Portfolio, SharedEvents

PAYS_THE_INDEX = npa.Ramp(0, 1024, 1024, on="index")
STORMS = [0.9, 0.4, 0.15], [0, 35, 120], [0, 40, 80]
QUAKES = [0.2, 0.1], [17.3, 61.9], [25.1, 50]


def events(rate, loss, paid, frequency=None, *, event=None, **terms):
    table = npa.EventTable(rate, loss, index=paid, event=event)
    return Compound(npa.Contract(table, PAYS_THE_INDEX), frequency, **terms)


def regions(**terms):
    north = events([0.5, 0.2], [10, 60], [0, 50], event=[1, 2])
    south = events([0.05, 0.0, 0.2], [200, 7, 30], [150, 7, 0], event=["3", "9", "2"])
    return Portfolio({"north": north, "south": south}, SharedEvents(), **terms)


def added(first, second):
    """The sum of two independent pairs of an indemnity and a payout, each a dict of chances."""
    found = defaultdict(float)
    for (y, p), a in first.items():
        for (z, q), b in second.items():
            if a * b > 1e-16:
                found[round(y + z, 9), round(p + q, 9)] += a * b
    return found


def through(year, indemnity_terms=None, payout_terms=None):
    def paid(x, terms):
        return terms.share * min(max(x - terms.attachment, 0), terms.limit) if terms else x

    found = defaultdict(float)
    for (y, p), chance in year.items():
        found[paid(y, indemnity_terms), paid(p, payout_terms)] += chance
    return found


def enumerated(rate, loss, paid, frequency=None, **terms):
    one = {(y, p): r / sum(rate) for r, y, p in zip(rate, loss, paid, strict=True)}
    year, some = defaultdict(float), {(0, 0): 1.0}
    for chance in (frequency or stats.poisson(sum(rate))).pmf(range(26)):
        for pair, each in some.items():
            year[pair] += chance * each
        some = added(some, one)
    return through(year, **terms)


def assert_covers(estimate, truth, rtol):
    assert np.all(np.abs(estimate.value - truth) <= estimate.error + 1e-9)  # the lists are cut
    assert estimate.value == pytest.approx(truth, rel=rtol, abs=1e-11)


def assert_is(view, year):
    (y, p), chance = np.array(list(year)).T, np.array(list(year.values()))
    x = np.array([0, 17.3, 30, 40])
    laws = view.indemnity, view.payout, view.shortfall, view.overpayment
    for law, amount in zip(laws, (y, p, y - p, p - y), strict=True):
        assert_covers(law.sf(x, error=True), (amount > x[:, None] + 1e-7) @ chance, 1e-4)
        assert_covers(law.mean(error=True), np.maximum(amount, 0) @ chance, 1e-4)
    assert view.covariance() == pytest.approx((y - y @ chance) * p @ chance, rel=1e-6)


def test_shared_events_meet_the_reference():
    year = regions().aggregate
    assert year.shortfall.mean() == pytest.approx(15.5)
    assert year.basis.sf(0) == pytest.approx(0.52763345, abs=1e-8)
    assert year.shortfall.return_level(200) == 100
    assert year.covariance() == pytest.approx(2400)


def test_a_shared_event_occurs_as_its_sum_over_the_regions():
    largest = regions().occurrence
    assert largest.indemnity.sf([89, 90]) == pytest.approx(-np.expm1([-0.25, -0.05]))
    assert largest.shortfall.sf([39, 40]) == pytest.approx(-np.expm1([-0.25, -0.05]))


def test_terms_on_the_year_of_shared_events():
    terms = {"indemnity_terms": Layer(20, 200), "payout_terms": Layer(limit=100)}
    year = enumerated([0.5, 0.2, 0.05], [10, 90, 200], [0, 50, 150], **terms)
    assert_is(regions(**terms).aggregate, year)


def test_each_region_has_its_own_terms_and_design_in_a_shared_event():
    index = {"wind": [30, 50], "rain": [9, 1]}
    wind = npa.EventTable([0.3, 0.1], [20, 90], index=index, event=["a", "b"])
    rain = npa.EventTable([0.1], [50], index=[3], event=["b"], terms=Layer(10, 30, share=0.5))
    capped = npa.Binary(20, 40, on="wind", capped_at_loss=True)
    members = [npa.Contract(wind, capped), npa.Contract(rain, npa.Binary(2, 7, on="index"))]
    book = Portfolio([Compound(each) for each in members], SharedEvents())
    assert_is(book.aggregate, enumerated([0.3, 0.1], [20, 105], [20, 47]))


def test_tvar_contributions_of_shared_events():
    counts = np.indices((14, 11, 8)).reshape(3, -1)
    chance = stats.poisson.pmf(counts, [[0.5], [0.2], [0.05]]).prod(axis=0)
    own = np.array([[10, 10, 0], [0, 30, 50]]) @ counts
    book = regions()
    level = book.aggregate.shortfall.ppf(0.99)
    above, at = own.sum(axis=0) > level, own.sum(axis=0) == level
    weight = chance * (above + at * (0.01 - chance @ above) / (chance @ at))
    assert list(book.tvar_contributions(0.99).values()) == pytest.approx(own @ weight / 0.01)


def test_the_rate_of_a_shared_event_changes_in_every_table():
    table = npa.sensitivities(
        regions(), lambda b: b.aggregate.indemnity.mean(), parameters="*.events.rate"
    )
    assert table["derivative"].tolist() == pytest.approx([0.5 * 10 + 0.2 * 90, 0.2 * 90 + 10])


LIMITS = {"indemnity_terms": Layer(20, 200), "payout_terms": Layer(limit=100)}
OVERALL = {"indemnity_terms": Layer(5, 150, share=0.9), "payout_terms": Layer(limit=130)}


@pytest.mark.parametrize("overall", [{}, OVERALL])
@pytest.mark.parametrize(
    ("frequency", "own"), [(None, {}), (stats.nbinom(2, 0.8), {}), (None, LIMITS)]
)
def test_independent_perils_against_enumeration(frequency, own, overall):
    book = Portfolio([events(*STORMS, **own), events(*QUAKES, frequency)], **overall)
    year = added(enumerated(*STORMS, **own), enumerated(*QUAKES, frequency))
    assert_is(book.aggregate, through(year, **overall))


def test_a_yearly_contract_among_perils():
    seasons = npa.Contract(npa.SeasonTable([0, 30], [10, 20]), PAYS_THE_INDEX)
    book = Portfolio([events(*QUAKES, stats.binom(2, 0.5)), seasons])
    year = added(enumerated(*QUAKES, stats.binom(2, 0.5)), {(0, 10): 0.5, (30, 20): 0.5})
    assert_is(book.aggregate, year)
    # The seasons are overpaid by 10, and each of two chances of a quake by 7.8 or not at all.
    assert book.occurrence.overpayment.sf([0, 8]) == pytest.approx([(5 / 6) ** 2 / 2, 1 / 8])
    assert book.occurrence.overpayment.ppf(1) == 10


def wind(frequency, **terms):
    curve, exposure = npa.WindDamage(26, 70), npa.Lognormal(500, 0.4)
    risk = npa.Risk(stats.genpareto(-0.1, 25, 8), curve, exposure, Layer(10, 250))
    return Compound(npa.Contract(risk, npa.Ramp(40, 65, 200, on="index")), frequency, **terms)


def assert_agree(first, second, x):
    for amount in ("indemnity", "shortfall", "overpayment"):
        a, b = (getattr(view, amount).sf(x, error=True) for view in (first, second))
        assert np.all(np.abs(a.value - b.value) <= a.error + b.error)


def test_a_peril_split_in_two_is_the_same_year():
    halves = Portfolio([wind(stats.nbinom(1, 0.6)), wind(stats.nbinom(2, 0.6))])
    whole = wind(stats.nbinom(3, 0.6))
    assert_agree(halves.aggregate, whole.aggregate, [0, 5, 60])
    assert_agree(halves.occurrence, whole.occurrence, [0, 5, 60])
    assert halves.occurrence.covariance() == pytest.approx(whole.occurrence.covariance(), rel=1e-4)


def test_a_members_terms_and_the_portfolios_compose():
    fixed = npa.SeasonTable([12.0], [0])
    own = wind(stats.poisson(1.5), indemnity_terms=Layer(20, 300), payout_terms=Layer(limit=200))
    alone = Portfolio([own, fixed]).aggregate.shortfall.sf(37, error=True)
    assert alone.value == pytest.approx(0.0040950, abs=alone.error + 1e-5)  # 4e8 simulated years
    book = Portfolio([own, fixed], indemnity_terms=Layer(20, 100), payout_terms=Layer(limit=80))
    same = wind(stats.poisson(1.5), indemnity_terms=Layer(28, 100), payout_terms=Layer(limit=80))
    assert_agree(book.aggregate, same.aggregate, [0, 25])


@pytest.mark.parametrize(
    "book",
    [
        regions(payout_terms=Layer(limit=400)),
        Portfolio([events(*STORMS, **LIMITS), events(*QUAKES)]),
    ],
)
def test_a_book_of_compounds_is_calibrated_and_stressed(book):
    year = npa.calibrate(book).aggregate
    assert year.payout.mean() == pytest.approx(year.indemnity.mean(), rel=1e-4)
    assert npa.stress(book, {"now": {}, "later": {"grow": 1.5}})[
        "mispricing"
    ].is_monotonic_decreasing


def test_verify_tells_shared_events_from_independent_ones():
    counts = np.random.default_rng(1).poisson([0.5, 0.2, 0.05], (5000, 3))
    year, event = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
    rows = {"indemnity": np.take([10, 90, 200], event), "payout": np.take([0, 50, 150], event)}
    table = pd.DataFrame({"year": year + 1, **rows})
    assert npa.verify(regions(), table, periods=5000).passed
    assert not npa.verify(Portfolio(regions().contracts), table, periods=5000).passed


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (events([0.3, 0.4], [1, 2], [0, 0], event=[2, 1]), r'"2" \(0.2 in 0, 0.3 in 1\), "1"'),
        (events([0.0, 0.4], [1, 2], [0, 0], event=[2, 5]), r'"2" \(0.2 in 0, 0 in 1\)\.'),
        (events([0.2], [1], [0]), "without ids"),
        (events([0.2], [1], [0], stats.poisson(1), event=[2]), "frequency of its own"),
        (events([0.2], [1], [0], event=[2], **LIMITS), "Put the terms on the portfolio"),
        (Compound(npa.EventTable([0.2], [1], sd=[1], exposure=[9], event=[2])), "Leave out sd"),
        (npa.SeasonTable([1], [0]), "must be a Compound on an EventTable"),
    ],
)
def test_what_cannot_share_events_is_refused(other, message):
    with pytest.raises(npa.InputError, match=message):
        Portfolio([regions().contracts["north"], other], SharedEvents())


def test_compounds_have_no_yearly_index():
    perils = [events(*STORMS), events(*QUAKES, stats.poisson(math.e))]
    with pytest.raises(npa.InputError, match="a Compound has one for each event"):
        Portfolio(perils, npa.GaussianCopula(0.3))
    with pytest.raises(npa.InputError, match="yearly indices"):
        Portfolio(perils).joint_extremes()
    with pytest.raises(npa.InputError, match="with and without each member"):
        Portfolio(perils).tvar_contributions(0.9)


def test_terms_at_both_levels_on_a_table_whose_years_cannot_all_be_listed():
    """Amounts are multiples of 0.37, whose sums round. The truth is a convolution of whole ones."""
    rng, unit, size = np.random.default_rng(11), 0.37, 512
    rate, loss = rng.uniform(size=60) / 60, rng.integers(0, 30, 60)
    paid = np.maximum(loss + rng.integers(-12, 8, 60), 0)
    event = np.zeros((size, size))
    np.add.at(event, (loss, paid), rate)
    chance = np.fft.irfft2(np.exp(np.fft.rfft2(event) - rate.sum()))
    totals = np.arange(size)
    basis = np.clip(totals - 7, 0, 60)[:, None] + 3 - np.clip(totals - 9, 0, 70)
    own = events(rate, unit * loss, unit * paid, indemnity_terms=Layer(7 * unit, 60 * unit))
    book = Portfolio(
        [own, npa.SeasonTable([3 * unit], [0])], payout_terms=Layer(9 * unit, 70 * unit)
    )
    found = book.aggregate.shortfall.sf([0, 10.5 * unit], error=True)
    assert_covers(found, [chance[basis > x].sum() for x in (0, 10.5)], 1e-3)
