import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import odd_models

KEYS = ["SummaryId", "EPCalc", "EPType", "ReturnPeriod"]
COIN = npa.Risk(npa.Empirical([0, 1]), npa.PowerDamage(0, 1, 1), npa.Fixed(10))


def losses(tables, summary, kind):
    return tables.ept.query(f"SummaryId == {summary} and EPType == {kind}")["Loss"].tolist()


def test_a_contract_against_closed_forms():
    risk = npa.Risk(stats.uniform(), npa.PowerDamage(0, 1, 1), npa.Fixed(100), npa.Layer(60))
    tables = npa.ord_tables(npa.Contract(risk, npa.Binary(0.6, 20)), return_periods=[1, 10, 10])
    amounts = ["loss", "indemnity", "payout", "shortfall", "overpayment"]
    assert tables.summary["amount"].tolist() == amounts
    assert tables.alt["MeanLoss"].tolist() == pytest.approx([50, 8, 8, 2, 2])
    assert tables.alt["SDLoss"][0] == pytest.approx(100 / math.sqrt(12))
    assert losses(tables, 2, 1) == losses(tables, 2, 3) == pytest.approx([30, 0])
    assert losses(tables, 2, 2) == losses(tables, 2, 4) == pytest.approx([35, 8])
    assert tables.summary[["mean_error", "ept_error"]].to_numpy().max() < 1e-6
    assert npa.ord_tables(risk).summary["amount"].tolist() == amounts[:2]


@odd_models
def test_the_oep_of_a_books_overpayment_is_that_of_its_worst_risk():
    tails = npa.Contract(COIN, npa.Binary(0.5, 4, on="index", below=True))
    tables = npa.ord_tables(npa.Portfolio([tails, tails]), return_periods=[10, 2])
    # Some risk is overpaid in three years of four, and the book in one.
    assert losses(tables, 5, 1) == pytest.approx([4, 4])
    assert losses(tables, 5, 3) == pytest.approx([8, 0])
    assert losses(tables, 1, 4) == pytest.approx([20, 15])


def test_ranks_and_the_levels_between_them():
    table = {"year": [1, 2, 2, 3], "loss": [90, 40, 20, 30]}
    tables = npa.ord_tables(table, periods=12, return_periods=[13, 12, 9, 6, 4, 3.5, 2])
    assert tables.ept["ReturnPeriod"].max() == 12
    assert losses(tables, 1, 1) == pytest.approx([90, 65, 40, 30, 0, 0])
    assert losses(tables, 1, 3) == pytest.approx([90, 75, 60, 30, 0, 0])
    assert losses(tables, 1, 4) == pytest.approx([90, 82.5, 75, 60, 45, 30])
    assert tables.alt.iloc[0, 2:].tolist() == pytest.approx(
        [15, np.std([90, 60, 30] + [0] * 9, ddof=1)]
    )


def test_annual_totals_give_the_basis_and_no_oep():
    table = {"indemnity": [10, 0, 5, 0], "payout": [4, 4, 5, 0]}
    tables = npa.ord_tables(table, return_periods=[4])
    assert set(tables.ept["EPType"]) == {3, 4}
    assert tables.alt.set_index("SummaryId")["MeanLoss"].to_dict() == {
        2: 3.75,
        3: 3.25,
        4: 1.5,
        5: 1,
    }


def test_years_with_no_loss_at_all():
    tables = npa.ord_tables({"loss": [0.0] * 20})
    assert losses(tables, 1, 3) == losses(tables, 1, 4) == [0, 0]


def test_the_standard_error_is_clustered_by_period():
    table = {"year": [4, 4], "sample": [1, 2], "loss": [90, 110]}
    assert npa.ord_tables(table, periods=4).summary["mean_error"].tolist() == pytest.approx([25])


def test_weights():
    table = {"year": [1, 2, 3, 4], "loss": [500, 100, 50, 10], "weight": [0, 0.01, 0.09, 0.4]}
    tables = npa.ord_tables(table, periods=10, return_periods=[200, 100, 55, 10, 2, 1])
    assert losses(tables, 1, 3) == pytest.approx([100, 75, 50, 10, 0])
    assert losses(tables, 1, 4) == pytest.approx([100, 77.5, 55, 19, 9.5])
    weights = np.array(table["weight"] + [0.5 / 6] * 6)
    spread = weights * (np.array(table["loss"] + [0] * 6) - 9.5)
    assert tables.alt["MeanLoss"][0] == pytest.approx(9.5)
    assert tables.summary["mean_error"][0] == pytest.approx(math.sqrt(spread @ spread * 10 / 9))


def test_piwind(data):
    splt, ept, alt = (data / "oasis" / f"gul_S1_{name}.csv" for name in ("splt", "ept", "palt"))
    theirs = pd.read_csv(ept).query("EPCalc == 2")
    ours = npa.ord_tables(splt, periods=1000, return_periods=theirs["ReturnPeriod"])
    assert ours.ept[KEYS].to_numpy().tolist() == theirs[KEYS].to_numpy().tolist()
    assert ours.ept["Loss"].tolist() == pytest.approx(theirs["Loss"].tolist(), rel=1e-6)
    sampled = pd.read_csv(alt).query("SampleType == 2").iloc[0]
    assert ours.alt.iloc[0].to_dict() == pytest.approx(sampled.to_dict(), rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": 10}, "periods is not an option for a Risk"),
        ({"return_periods": [0.01]}, r"return_periods\[0\] must be at least 1"),
        ({"return_periods": []}, "at least 1 entry"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(npa.InputError, match=message):
        npa.ord_tables(COIN, **options)
