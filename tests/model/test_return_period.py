"""A level that is passed in one year out of so many."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import natpar_analytic as npa
from tests.cases import IDENTITY, close, odd_models

pytestmark = odd_models

WIND = stats.gumbel_r(30, 6)
FREQUENCIES = [None, stats.poisson(3), stats.nbinom(2, 0.3), stats.binom(4, 0.6), stats.binom(2, 1)]


def chance_of_one(years, frequency):
    """That of one event, if some event has it in one year out of so many."""
    if frequency is None:
        return 1 / years
    counts = np.arange(300)
    return optimize.brentq(
        lambda p: frequency.pmf(counts) @ (1 - (1 - p) ** counts) - 1 / years, 0, 1, xtol=1e-15
    )


def wind(**options):
    return npa.Risk(WIND, npa.PowerDamage(0, 200, 1), npa.Fixed(200), **options)


@pytest.mark.parametrize("frequency", FREQUENCIES)
def test_an_attachment_and_a_trigger_on_each_side(frequency):
    level, chance = npa.ReturnPeriod(25, frequency), chance_of_one(25, frequency)
    assert wind(terms=npa.Layer(level)).terms.attachment == close(WIND.isf(chance), 1e-8)
    for below, exact in {False: WIND.isf(chance), True: WIND.ppf(chance)}.items():
        contract = npa.Contract(wind(), npa.Binary(level, 10, on="index", below=below))
        assert contract.design.trigger == close(exact, 1e-8)
        year = npa.Compound(contract, frequency).occurrence if frequency else contract
        assert year.payout.sf(0) == close(1 / 25, 1e-7)


def test_a_number_is_a_poisson_mean():
    for mean in (3, 3.0, np.int64(3), np.float32(3)):
        risk = wind(terms=npa.Layer(npa.ReturnPeriod(10, mean)))
        assert risk.terms.attachment == close(WIND.isf(-math.log(0.9) / 3), 1e-8)


@pytest.mark.parametrize("side", ["isf", "ppf"])
def test_the_knots_of_a_ramp_lie_on_the_side_of_its_fixed_end(side):
    exact = getattr(WIND, side)([1 / 5, 1 / 50])
    risk = wind() if side == "isf" else npa.Risk(WIND, npa.PowerDamage(40, 10, 1), npa.Fixed(1))
    for strike, end in [(npa.ReturnPeriod(5), exact[1]), (exact[0], npa.ReturnPeriod(50))]:
        design = npa.Contract(risk, npa.Ramp(strike, end, 10, on="index")).design
        assert [design.strike, design.exit] == close(list(exact), 1e-8)
    both = npa.Ramp(npa.ReturnPeriod(5), npa.ReturnPeriod(50), 10, on="index")
    design = npa.Contract(risk, both).design
    assert [design.strike, design.exit] == close(list(exact), 1e-8)


def test_tiers_on_a_falling_index():
    design = npa.Tiered(
        [npa.ReturnPeriod(5), npa.ReturnPeriod(40)], [0.5, 1], 10, on="index", below=True
    )
    assert npa.Contract(wind(), design).payout.sf([0, 5]) == close([1 / 5, 1 / 40], 1e-8)


def test_a_trigger_is_a_level_of_the_index_that_it_reads():
    station = stats.norm(20, 3)
    contract = npa.Contract(
        wind(index=npa.Proxy(station, 0.7)), npa.Binary(npa.ReturnPeriod(10), 1, on="index")
    )
    assert contract.design.trigger == close(station.isf(0.1), 1e-8)


@pytest.mark.parametrize("below", [False, True])
@pytest.mark.parametrize(("years", "passing"), [(10, 2), (8, 2), (5, 4), (4, 5), (20, 1), (30, 0)])
def test_a_record_passes_as_often_as_it_can_within_the_period(below, years, passing):
    record = list(range(1, 21))
    risks = (
        npa.Risk(npa.Empirical(record), npa.PowerDamage(0, 20, 1), npa.Fixed(1)),
        npa.SeasonTable(record, record),
    )
    for risk in risks:
        design = npa.Binary(npa.ReturnPeriod(years), 1, on="index", below=below)
        assert npa.Contract(risk, design).payout.mean() == pytest.approx(passing / 20)


def test_an_event_table_brings_its_own_frequency():
    columns = {"rate": [2, 0.5, 0.08, 0.015], "loss": [1, 10, 50, 200], "index": [9, 7, 5, 3]}
    # Losses above 10 come in one year out of 11.03, and those above 50 in one out of 67.2.
    for years, attachment, trigger in [(11, 10, 7), (11.1, 50, 5), (67, 50, 5), (68, 200, 3)]:
        level = npa.ReturnPeriod(years)
        table = npa.EventTable(**columns, terms=npa.Layer(level))
        assert table.terms.attachment == attachment
        design = npa.Contract(table, npa.Binary(level, 1, on="index", below=True)).design
        assert design.trigger == trigger
    stated = npa.EventTable(**columns, terms=npa.Layer(npa.ReturnPeriod(68, 0.2)))
    assert stated.terms.attachment == 10


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: npa.ReturnPeriod(1), "years"),
        (lambda: npa.ReturnPeriod(0.1), "years"),
        (lambda: npa.ReturnPeriod(math.nan), "years"),
        (lambda: npa.ReturnPeriod(math.inf), "years"),
        (lambda: npa.ReturnPeriod("ten"), "years"),
        (lambda: npa.ReturnPeriod(10, 0), "frequency"),
        (lambda: npa.ReturnPeriod(10, "often"), "frequency"),
        (lambda: npa.ReturnPeriod(10, stats.norm(3, 1)), "frequency"),
        (lambda: npa.ReturnPeriod(5, 0.1), "only once in 10.51"),
        (lambda: npa.EventTable([0.1], [5], terms=npa.Layer(npa.ReturnPeriod(5))), "once in 10.51"),
        (lambda: npa.Layer(0, npa.ReturnPeriod(10)), "limit"),
        (lambda: npa.Risk(WIND, IDENTITY, npa.Fixed(npa.ReturnPeriod(10))), "Fixed"),
    ],
)
def test_bad_input_is_refused_by_name(make, cause):
    with pytest.raises(npa.InputError, match=cause):
        make()


def test_a_frequency_may_be_any_kind_of_number():
    assert repr(npa.ReturnPeriod(10, np.int64(3))) == repr(npa.ReturnPeriod(10, stats.poisson(3.0)))
