"""The analyses under terms on the year, against enumerated and simulated years."""

import numpy as np
import pytest
from scipy import optimize, stats

import natpar_analytic as npa
from tests.enumeration import Enumerated

RATES, LOSS = [0.9, 0.4, 0.15, 0.03], np.array([8, 45, 130, 400])
OWED, FRACTIONS = np.clip(LOSS - 10, 0, 150), np.array([0, 0.4, 0.8, 1])
YEARS = Enumerated(RATES)


@pytest.fixture(scope="module")
def year():
    table = npa.EventTable(RATES, LOSS, index=[0, 1, 2, 3], terms=npa.Layer(10, 150))
    design = npa.Tiered([0.5, 1.5, 2.5], FRACTIONS[1:], 100, on="index")
    terms = {"indemnity_terms": npa.Layer(21, 200), "payout_terms": npa.Layer(limit=111)}
    return npa.Compound(npa.Contract(table, design), **terms)


def test_ord_tables_have_a_ground_up_loss_and_an_occurrence_curve_before_the_terms(year):
    tables = npa.ord_tables(year, return_periods=[200])
    owed = np.clip(YEARS.total(OWED) - 21, 0, 200)
    assert list(tables.alt["MeanLoss"][:2]) == pytest.approx(
        [LOSS @ RATES, YEARS.mean(owed)], rel=1e-4
    )
    levels = tables.ept.query("SummaryId == 2 and EPType in (1, 3)")["Loss"]
    assert list(levels) == pytest.approx([150, 200])


def test_a_neutral_derivative_allows_for_the_terms(year):
    def scale(attachment=21, limit=111):
        owed, unit = np.clip(YEARS.total(OWED) - attachment, 0, 200), YEARS.total(FRACTIONS)
        return optimize.brentq(lambda q: YEARS.mean(np.minimum(q * unit, limit) - owed), 1, 999)

    names = ["indemnity_terms.attachment", "payout_terms.limit"]
    found = npa.sensitivities(
        year, lambda y: y.contract.design.scale, hold="neutral", parameters=names
    )
    exact = np.array([scale(attachment=21.001) - scale(), scale(limit=111.001) - scale()]) / 0.001
    assert found.attrs["figure"] == pytest.approx(scale(), rel=1e-4)
    assert list(found["derivative"]) == pytest.approx(exact, rel=1e-3)


def test_derivatives_by_a_layer_on_a_lattice_are_chances():
    # Sums of exponential losses are gamma. A mean of 1 is so far below 60 that none is capped.
    risk = npa.Risk(stats.expon(), npa.PowerDamage(0, 60, 1), npa.Fixed(60))
    year, n = (
        npa.Compound(risk, stats.poisson(2), indemnity_terms=npa.Layer(1, 3)),
        np.arange(1, 40),
    )
    low, high = (stats.poisson.pmf(n, 2) @ stats.gamma.sf(x, n) for x in (1, 4))
    names = ["indemnity_terms.attachment", "indemnity_terms.limit"]
    found = npa.sensitivities(year, lambda y: y.aggregate.indemnity.mean(), parameters=names)
    assert (abs(found["derivative"] - [high - low, high]) <= found["error"]).all()
    assert found["error"].max() < 5e-3


def test_verify_puts_a_table_of_events_through_the_terms(year):
    rng, periods = np.random.default_rng(1), 20_000
    counts = rng.poisson(RATES, (periods, 4))
    period, event = (np.repeat(x.ravel(), counts.ravel()) for x in np.indices(counts.shape))
    amounts = {"loss": LOSS, "indemnity": OWED, "payout": 100 * FRACTIONS}
    rows = {"year": period + 1, "event": np.arange(len(event)) + 1}
    rows |= {name: each[event] for name, each in amounts.items()}
    checked = npa.verify(year, rows, periods=periods, rounding=0)
    assert checked.passed
    assert "is put through those terms" in str(checked.notes)
    # Whole years are taken as they are, so an engine that forgets the terms fails.
    totals = counts @ OWED
    assert not npa.verify(year, {"indemnity": totals}, rounding=0).passed
    assert npa.verify(year, {"indemnity": np.clip(totals - 21, 0, 200)}, rounding=0).passed
