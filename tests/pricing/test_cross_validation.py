import numpy as np
import pytest
from scipy import stats
from scipy.optimize import nnls

import natpar_analytic as npa

LOSS = np.array([0, 5, 30, 12, 80, 55, 0, 41.0])
INDEX = {"a": np.array([1, 4, 6, 3, 9, 7, 2, 8.0]), "b": np.array([2, 1, 7, 5, 6, 9, 3, 4.0])}
SEASON = np.array(["x", "y", "x", "z", "y", "z", "w", "w"])
WEIGHTS = np.array([3, 1, 2, 1, 0.5, 1, 2, 1])
SQUARES = npa.Objective(0.5, npa.Power(2), npa.Power(2), budget=0)


def test_a_neutral_scale_comes_from_the_other_seasons():
    table = npa.SeasonTable(LOSS, INDEX, weights=WEIGHTS, season=SEASON, terms=npa.Layer(10))
    found = npa.cross_validate(table, npa.Continuous(3, on="a"))
    owed, share = np.maximum(LOSS - 10, 0), np.maximum(INDEX["a"] - 3, 0)
    others = WEIGHTS * (SEASON[:, None] != SEASON)
    assert list(found) == ["indemnity", "payout", "held_out_payout"]
    assert found["indemnity"].tolist() == owed.tolist()
    assert found["payout"].to_numpy() == pytest.approx(share * (WEIGHTS @ owed) / (WEIGHTS @ share))
    expected = share * (others @ owed) / (others @ share)
    assert found["held_out_payout"].to_numpy() == pytest.approx(expected)


def test_the_scales_of_two_legs_are_a_regression_on_the_other_seasons():
    legs = [npa.Continuous(3, on="a"), npa.Continuous(2, on="b")]
    table = npa.SeasonTable(LOSS, INDEX, season=SEASON)
    found = npa.cross_validate(table, npa.MultiTrigger(legs), SQUARES)["held_out_payout"]
    shares = np.maximum(np.column_stack([INDEX["a"] - 3, INDEX["b"] - 2]), 0)
    for season in set(SEASON):
        own = season == SEASON
        scales, _ = nnls(shares[~own], LOSS[~own])
        assert found[own].to_numpy() == pytest.approx(shares[own] @ scales, rel=1e-5)


def test_a_quantile_is_that_of_the_other_seasons():
    table = npa.SeasonTable([0, 0, 10, 20, 30], [1, 2, 3, 4, 5])
    found = npa.cross_validate(table, npa.Continuous(npa.Quantile(0.45), 1, on="index"))
    assert found["payout"].tolist() == [0, 0, 0, 1, 2]
    assert found["held_out_payout"].tolist() == [0, 0, 1, 2, 3]


def test_a_design_with_nothing_open_pays_the_same():
    found = npa.cross_validate(npa.SeasonTable(LOSS, INDEX), npa.Binary(5, 40, on="a"))
    assert found["held_out_payout"].tolist() == [0, 0, 40, 0, 40, 40, 0, 40]


def test_a_season_that_the_price_needs_is_named():
    table = npa.SeasonTable([5, 10, 90], [1, 2, 9], season=[2001, 2002, 2003])
    with pytest.raises(npa.InfeasibleError, match="without season 2003"):
        npa.cross_validate(table, npa.Binary(5, on="index"))


@pytest.mark.parametrize(
    ("risk", "cause"),
    [
        (npa.SeasonTable([1, 9], [1, 9], season=["x", "x"]), "two seasons"),
        (npa.SeasonTable([1, 9], [1, 9], weights=[0, 1]), "two seasons"),
        (npa.Risk(stats.uniform(0, 10), npa.PowerDamage(0, 10, 1), npa.Fixed(1)), "SeasonTable"),
    ],
)
def test_it_needs_a_table_of_several_seasons(risk, cause):
    with pytest.raises(npa.InputError, match=cause):
        npa.cross_validate(risk, npa.Binary(5, on="index"))
