"""Terms on the year: the oracle of the two totals, a quick part of its sweep, and GEMAct."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from validation import peer_terms, simulator
from validation.aggregates.annual.models import model
from validation.aggregates.annual.sweep import FAULTS, Oracle, compare, examine
from validation.aggregates.oracle.years import enumerated, stratified

# Seven models whose years can be listed, and two with a density.
SEEDS = [10, 12, 17, 18, 19, 33, 35, 1, 4]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_figures_lie_within_the_oracles_intervals(seed):
    drawn = model(seed)
    found, _ = examine(drawn.build(), drawn.twin)
    assert [(x.figure, fault) for x in found for fault in FAULTS if getattr(x, fault).any()] == []


def test_a_limit_that_is_slightly_off_is_a_silent_miss():
    drawn = model(35)
    book = drawn.build()
    wrong = replace(book, indemnity_terms=replace(book.indemnity_terms, limit=60.5))
    missed = {each.figure for each in compare(wrong, Oracle(drawn.twin)) if each.silent.any()}
    assert {
        "indemnity.mean",
        "indemnity.return_level",
        "overpayment.sf",
        "overpayment.mean",
    } <= missed


def four_events(frequency=None):
    table = simulator.EventTable(
        [0.9, 0.4, 0.15, 0.03],
        [8, 45, 130, 400],
        index=[0, 1, 2, 3],
        terms=simulator.Layer(10, 150),
    )
    design = simulator.Tiered([0.5, 1.5, 2.5], [0.4, 0.8, 1], 100, on="index")
    terms = simulator.AnnualTerms(simulator.Layer(20, 200), simulator.Layer(limit=100))
    return simulator.Compound(simulator.Contract(table, design), frequency, terms)


def test_the_oracles_list_gives_the_reference_values():
    oracle = Oracle(four_events())
    assert oracle.mean("shortfall") == pytest.approx(5.9729656442, abs=1e-8)
    assert oracle.sf("overpayment", np.zeros(1)) == pytest.approx(0.27472346519, abs=1e-10)
    assert oracle.covariance() == pytest.approx(1525.2694145, abs=1e-6)


@pytest.mark.parametrize("frequency", [None, stats.nbinom(2, 0.4), stats.binom(5, 0.3)])
def test_the_weighted_years_are_far_closer_to_the_list_than_plain_ones(frequency):
    """Plain years would have a relative standard error of about 2%."""
    twin = four_events(frequency)
    both = enumerated(twin), stratified(twin, np.random.default_rng(0), 16, 20_000)
    exact, found = ([(x.amounts["basis"] > 12) @ x.weights["basis"], x.product] for x in both)
    assert found == pytest.approx(exact, rel=1e-3)


@pytest.mark.filterwarnings("ignore")  # whatever a third party warns of is not ours to mend
@pytest.mark.parametrize("treaty", peer_terms.TREATIES[::3])
def test_gemact_agrees_if_it_is_installed(treaty):
    pytest.importorskip("gemact")
    assert peer_terms.ours(treaty) == pytest.approx(peer_terms.theirs(treaty), rel=peer_terms.RTOL)
