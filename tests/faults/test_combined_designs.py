"""Combined designs and jumps, at the edges: tails, ties, idle legs and far attachments."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import odd_models

pytestmark = odd_models


def on_two(a, b, rho=(0, 0)):
    return npa.Risk(
        stats.norm(25.5, 2.6),
        npa.PowerDamage(28, 20, 1.5),
        npa.Lognormal(100, 0.6),
        npa.Layer(40),
        index={"a": npa.Proxy(a, rho[0]), "b": npa.Proxy(b, rho[1])},
    )


UNCAPPED = [npa.Continuous(1, 1, on="a"), npa.Continuous(1, 1, on="b")]


@pytest.mark.parametrize(
    ("combine", "shape", "variance"),
    # The least of two independent Paretos is a Pareto of twice the shape.
    [("min", 1.5, stats.pareto(3).var()), ("min", 0.8, math.inf), ("max", 1.5, math.inf)],
)
def test_legs_that_must_both_be_large_have_a_lighter_tail(combine, shape, variance):
    risk = on_two(stats.pareto(shape), stats.pareto(shape))
    payout = npa.Contract(risk, npa.MultiTrigger(UNCAPPED, combine)).payout
    assert payout.var() == pytest.approx(variance, rel=1e-8)
    assert payout.ppf(1) == math.inf


def test_a_limit_bounds_uncapped_legs():
    design = npa.MultiTrigger(UNCAPPED, terms=npa.Layer(limit=100))
    assert npa.Contract(on_two(stats.norm(), stats.norm()), design).payout.ppf(1) == 100


def test_a_payout_ties_with_the_amount_that_it_is_on_paper():
    table = npa.SeasonTable([55, 0], {"a": [1, -1], "b": [1, -1]})
    for design in (
        npa.PayoutGrid([0], [0], [[0.55]], 100, on=("a", "b")),
        npa.Tiered([0], [0.55], 100, on="a"),
    ):
        contract = npa.Contract(table, design)
        assert contract.payout.sf(55) == contract.overpayment.sf(0) == 0


def test_quantiles_that_tie_are_no_jump():
    table = npa.SeasonTable(range(10), [1, 1, 1, 1, 2, 2, 3, 3, 4, 4])
    design = npa.Schedule([npa.Quantile(0.3), npa.Quantile(0.1)], [0, 1], 10, on="index")
    with pytest.raises(npa.InputError, match=r"knots\[0\] and knots\[1\] are both 1"):
        npa.Contract(table, design)


def test_a_damage_curve_may_jump_at_zero():
    curve = npa.TabulatedDamage([0, 0, 40], [0, 0.5, 0.8])
    assert curve([-50, 0, 20]) == pytest.approx([0, 0, 0.65])
    risk = npa.Risk(stats.uniform(-40, 80), curve, npa.Fixed(100))
    assert risk.loss.mean() == pytest.approx(65 / 2, rel=1e-10)


def test_a_scale_is_found_beyond_a_far_attachment():
    table = npa.SeasonTable([0, 30, 90], {"a": [130, 70, 20], "b": [5, 2, 0]})
    legs = [npa.Ramp(120, 20, on="a"), npa.Binary(2.5, 2, on="b", below=True)]
    design = npa.calibrate(table, npa.MultiTrigger(legs, terms=npa.Layer(400))).design
    # Only the worst season passes the attachment, and it must pay all the 120.
    assert design.legs[0].scale == pytest.approx(400 + 120 - 2)


@pytest.mark.parametrize("order", [1, -1])
def test_a_leg_that_never_paid_is_worth_nothing_in_the_season_left_out(order):
    table = npa.SeasonTable([10, 40, 30, 50], {"a": [130, 120, 110, 60], "b": [120, 130, 160, 140]})
    legs = [npa.Ramp(100, 20, on="a"), npa.Ramp(150, 50, on="b")][::order]
    # On the first three seasons, leg b pays 0.3 and 0.2 of its scale for a loss of 80 in all.
    assert npa.cross_validate(table, npa.MultiTrigger(legs)).held_out_payout[3] == pytest.approx(16)


def test_a_grid_of_open_fractions_is_priced_on_fewer_seasons_than_cells():
    table = npa.SeasonTable([0, 10, 20], {"a": [130, 100, 100], "b": [250, 180, 100]})
    grid = npa.PayoutGrid([110, 70], [200, 120], None, 100, on=("a", "b"), below=(True, True))
    design = npa.price(table, grid).contract.design
    assert np.array(design.fractions[0]) == pytest.approx([0.1, 0.2], abs=1e-6)


def test_a_catastrophe_that_never_happens_has_no_performance():
    risk = npa.Risk(stats.uniform(-4, 8), npa.TabulatedDamage([-4, 4], [0.5, 0]), npa.Fixed(100))
    contract = npa.Contract(risk, npa.Binary(0, 50, on="index", below=True))
    assert math.isnan(contract.catastrophic_performance(50))


def test_several_columns_make_one_season():
    season = pd.DataFrame({"year": [1, 1, 1, 2], "rains": ["long", "long", "short", "long"]})
    table = npa.SeasonTable([0, 10, 20, 90], [4, 3, 2, 1], season=season)
    # Each fold's scale is its mean loss, since the design always pays.
    paid = npa.cross_validate(table, npa.Binary(0, on="index")).held_out_payout
    assert paid.tolist() == pytest.approx([55, 55, 100 / 3, 10])
