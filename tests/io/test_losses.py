import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from natpar_analytic import InputError
from natpar_analytic._io.losses import read_years

EVENTS = {"year": [3, 1, 1], "indemnity": [10, 10, 999.0], "payout": [99.99, 30, 0]}
SPLT = {
    "Period": [1, 1, 1, 4, 4],
    "PeriodWeight": [0.166667] * 5,
    "EventId": [1, 1, 2, 3, 3],
    "Year": [1, 1, 1, 1, 1],
    "SummaryId": [1, 1, 1, 1, 1],
    "SampleId": [-1, 2, 2, -1, 1],
    "Loss": [50, 10, 20, 50, 5],
}


def column(amounts):
    return amounts[:, 0].tolist()


@pytest.mark.parametrize("form", ["mapping", "frame", "index", "text", "csv", "parquet", "excel"])
def test_events_are_summed_by_year_in_every_form(form, tmp_path):
    frame, table = pd.DataFrame(EVENTS), tmp_path / "table.xlsx"
    if form in ("csv", "parquet", "excel"):
        getattr(frame, f"to_{form}")(table)
    else:
        held = {"frame": frame, "index": frame.set_index("year"), "text": frame.astype(str)}
        table = held.get(form, EVENTS)
    years = read_years(table, periods=4)
    assert (years.periods, years.samples, years.most_rows, years.weights) == (4, 1, 2, None)
    assert {name: column(values) for name, values in years.totals.items()} == {
        "indemnity": [1009, 10],
        "payout": [30, 99.99],
    }
    assert {name: column(values) for name, values in years.largest.items()} == {
        "indemnity": [999, 10],
        "payout": [30, 99.99],
        "shortfall": [999, 0],
        "worst_overpayment": [20, 99.99 - 10],
    }
    assert frame.equals(pd.DataFrame(EVENTS))


@pytest.mark.parametrize("spacing", [1, 10**9])
def test_the_reduction_agrees_with_pandas(spacing):
    rng = np.random.default_rng(0)
    year, sample = spacing * rng.integers(0, 40, 200), rng.integers(0, 3, 200)
    frame = pd.DataFrame({"year": year, "sample": sample, "loss": rng.random(200)})
    years = read_years(frame, periods=40 * spacing)
    for ours, how in ((years.totals, "sum"), (years.largest, "max")):
        theirs = frame.pivot_table("loss", "year", "sample", aggfunc=how, fill_value=0)
        assert_allclose(ours["loss"], theirs)


def test_rows_are_years_without_a_year_column():
    years = read_years({" LOSS ": [1, 2], "Yr": [1, 1]}, periods=5)
    assert (column(years.totals["loss"]), years.periods, years.largest) == ([1, 2], 5, {})
    assert 'Columns that are not used: "Yr".' in years.notes


def test_an_event_column_makes_rows_events():
    table = {"year": [2001, 2002], "loss": [1, 2]}
    assert read_years(table).largest == {}
    assert column(read_years(table | {"Event_ID": ["a", "b"]}).largest["loss"]) == [1, 2]


def test_a_mapped_column_serves_that_role_only():
    table = {"Yr": [1, 1], "Loss": [1, 2], "weight": [5, 7]}
    years = read_years(table, columns={"indemnity": "loss", "period": "Yr", "weight": None})
    assert {name: column(values) for name, values in years.totals.items()} == {"indemnity": [3]}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"loss": [1, np.nan]}, {}, r'row 1 \(counted from 0\), column "loss": "nan" is not a'),
        ({"loss": [1, np.inf]}, {}, 'row 1.*"inf" is not a number'),
        ({"loss": [1, -2]}, {}, 'row 1.*"-2" is negative'),
        ({"loss": [1, "x"]}, {}, 'row 1.*"x" is not a number'),
        ({"loss": [True]}, {}, '"True" is not a number'),
        ({"loss": pd.array([1, None], "Int64")}, {}, "row 1.* is not a number"),
        ({"loss": np.ma.array([1.0, 2], mask=[0, 1])}, {}, "row 1.* is not a number"),
        ({"loss": [1e308] * 2, "year": [1, 1]}, {}, "too large to hold"),
        ({"loss": []}, {}, "no rows"),
        ({"loss": 3}, {}, "one value for each row"),
        ({"loss": [1], "year": [1, 2]}, {}, '"year" has 2 values'),
        ([1, 2], {}, "must be a DataFrame"),
        ({"gross": [1]}, {}, "no column is named loss, indemnity or payout.*columns ="),
        ({"gross": [1]}, {"columns": {"loss": "gros"}}, 'Did you mean "gross"'),
        ({"loss": [1]}, {"columns": {"yaer": "x"}}, 'Did you mean "year"'),
        ({"loss": [1], "year": [1], "period": [1]}, {}, "could be the year"),
        ({"loss": [1, 2]}, {"periods": 1}, "more than periods = 1"),
        ({"loss": [1]}, {"periods": 2.5}, "periods must be a whole number"),
        ({"loss": [1]}, {"samples": 2}, "no sample column"),
        ({"loss": [1]}, {"summary": 2}, "no SummaryId column"),
        ({"loss": [1], "sample": [1]}, {}, "no year column"),
        ({"loss": [1], "year": [1.5]}, {}, "not a whole number"),
        ({"loss": [1, 1], "year": [2, 3]}, {}, "give the number of simulated years"),
        (EVENTS, {}, "give the number of simulated years"),
        (EVENTS | {"year": [1, 2, 3]}, {"periods": 2}, "more than periods = 2"),
        (EVENTS | {"year": [1, 1, 9]}, {"periods": 4}, "more than periods = 4"),
        (EVENTS | {"weight": [0.1, 0.2, 0.3]}, {"periods": 4}, "row 2.*differs from another"),
        (EVENTS | {"weight": [2, 3, 3]}, {"periods": 4}, "no probability for the 2 empty"),
        ({"loss": [1], "weight": [0]}, {}, "every weight is 0"),
        (SPLT, {}, "give the model's number of periods"),
        (SPLT, {"periods": 60}, "about 6 periods, but periods is 60"),
        (SPLT, {"periods": 3}, 'row 4.*"4" is not from 1 to 3'),
        (SPLT, {"periods": 6, "samples": 1}, "row 1.*beyond samples = 1"),
        (SPLT, {"periods": 6, "summary": 2}, "SummaryId is 1, and not 2"),
        (SPLT | {"SampleId": [-1] * 5}, {"periods": 6}, "only statistics"),
        (SPLT | {"SampleId": [10**9] * 5}, {"periods": 6}, "more than the limit"),
        (SPLT | {"SummaryId": [1, 1, 1, 2, 2]}, {"periods": 6}, "SummaryId is 1, 2; choose one"),
    ],
)
def test_a_bad_table_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        read_years(table, **options)


@pytest.mark.parametrize(
    ("weights", "periods", "expected"),
    [
        ([1, 3], None, [0.25, 0.75]),
        ([7, 7], 2, None),
        ([1, 1], 9, None),
        ([0.333, 0.333], 3, None),
        ([0.1, 0.3], 9, [0.1, 0.3]),
        ([0.001, 0.001], 1200, [0.001, 0.001]),
    ],
)
def test_weights(weights, periods, expected):
    found = read_years({"loss": [1, 2], "weight": weights}, periods=periods).weights
    assert found is None if expected is None else found == pytest.approx(expected)


def test_an_splt_has_samples_and_summaries():
    years = read_years(SPLT, periods=6, samples=3)
    assert_array_equal(years.totals["loss"], [[0, 30, 0], [5, 0, 0]])
    second = read_years(SPLT | {"SummaryId": [1, 1, 1, 2, 2]}, periods=6, summary=2)
    assert_array_equal(second.totals["loss"], [[5]])


def test_piwind_gives_its_own_average_loss_and_curves(data):
    years = read_years(data / "oasis/gul_S1_splt.csv", periods=1000)
    assert years.totals["loss"].shape == (316, 10)
    assert years.totals["loss"].sum() / 10_000 == pytest.approx(232_122.91, rel=1e-6)
    ept = pd.read_csv(data / "oasis/gul_S1_ept.csv").query("EPCalc == 2 and ReturnPeriod == 100")
    for amounts, kind in ((years.largest, 1), (years.totals, 3)):
        level = np.sort(amounts["loss"], axis=None)[-100]
        assert level == pytest.approx(ept.Loss[ept.EPType == kind].item(), rel=1e-6)


@pytest.mark.parametrize("kind", ["ept", "melt", "mplt", "palt"])
def test_other_oasis_tables_point_to_the_splt(data, kind):
    with pytest.raises(InputError, match=rf"\({kind[-4:].upper().replace('PALT', 'ALT')}\).*SPLT"):
        read_years(data / f"oasis/gul_S1_{kind}.csv", periods=1000)


@pytest.mark.parametrize("digits", [-3, 0, 1, 2, 6, None])
def test_rounding_is_half_the_step(digits):
    exact = np.random.default_rng(0).lognormal(11, 1, 500)
    stored = exact if digits is None else exact.round(digits)
    found = read_years({"loss": stored, "payout": 30.0 * (exact > 1e5)}).rounding
    half_step = 0 if digits is None else 10.0**-digits / 2
    assert found == pytest.approx({"loss": half_step, "payout": 0.05}, abs=0)


@pytest.mark.parametrize("held", [np.float32, np.float64])
@pytest.mark.parametrize("digits", [2, 15])
def test_rounding_covers_single_precision(held, digits):
    exact = np.random.default_rng(0).lognormal(4, 1, 500)
    stored = exact.round(digits).astype(np.float32).astype(held)
    worst = np.abs(stored - exact).max()
    assert worst <= read_years({"loss": stored}).rounding["loss"] <= 10 * worst


CELLS = st.sampled_from([0, 1, 2, -1, 0.5, 1e-320, 1e308, 2**63, np.nan, None, "1,5", "x"])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from(list(SPLT)), st.integers(0, 4), CELLS, st.sampled_from([None, "EventId"]))
def test_damaged_tables_give_years_or_a_message(name, row, cell, dropped):
    table = {key: list(values) for key, values in SPLT.items()}
    table[name][row] = cell
    if dropped:  # no longer an SPLT
        table["SampleId"] = [1 if value == -1 else value for value in table["SampleId"]]
        del table[dropped], table["Year"]
    with contextlib.suppress(InputError):
        assert np.isfinite(read_years(table, periods=6).totals["loss"]).all()
