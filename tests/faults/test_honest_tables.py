"""Tables that only resemble faulty ones, and must still be read."""

import io

import numpy as np
import pandas as pd
import pytest

import natpar_analytic as npa
from natpar_analytic._io.tables import delimited, read_table

DRAWS = np.random.default_rng(0).random(200)
LOSSES = -np.log(1 - DRAWS)


def aal(table, **options):
    return npa.ord_tables(table, **options).alt["MeanLoss"][0]


@pytest.mark.parametrize("rows", [slice(None), slice(10), np.argsort(DRAWS)])
@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("quantile", DRAWS),
        ("probability", DRAWS),
        ("return_period", 1 / (1 - DRAWS)),
        ("exceedance", LOSSES > 1),
        ("confidence", np.where(DRAWS > 0.3, "high", "low")),
    ],
)
def test_years_beside_an_engine_s_own_draw(name, column, rows):
    with pytest.warns(npa.DataWarning, match="points of a curve"):
        assert aal({name: column[rows], "loss": LOSSES[rows]}) == pytest.approx(LOSSES[rows].mean())


@pytest.mark.parametrize("periods", [[10, 50, 100] * 2, np.geomspace(2, 1000, 40)])
def test_stacked_and_long_curves_are_still_refused(periods):
    with pytest.raises(npa.InputError, match="point of a curve"):
        aal({"return_period": periods, "loss": np.log(periods)})


@pytest.mark.parametrize(
    ("name", "column", "message"),
    [
        ("rate", DRAWS, "events with rates"),
        ("season", np.where(DRAWS > 0.5, "average", "dry"), "If they are summaries"),
    ],
)
def test_years_beside_a_doubtful_column(name, column, message):
    with pytest.warns(npa.DataWarning) as told:
        assert aal({name: column, "loss": LOSSES}) == pytest.approx(LOSSES.mean())
    assert any(message in str(warning.message) for warning in told)


def test_a_measured_statistic_is_not_a_version():
    assert aal({"statistic": DRAWS, "loss": LOSSES}) == pytest.approx(LOSSES.mean())


def test_perils_may_share_their_event_numbers():
    table = {"year": [1, 1, 2, 2], "event": [1] * 4, "type": ["wind", "flood"] * 2}
    with pytest.warns(npa.DataWarning):
        assert aal(table | {"loss": [1, 2, 3, 4]}) == 5


def test_events_with_return_periods_are_not_a_curve():
    table = {"year": [1, 2], "event_id": [1, 2], "summary_id": [1, 1], "return_period": [5, 80]}
    assert aal(table | {"loss": [10, 30]}) == 20


@pytest.mark.parametrize(
    "weights", [[0.33, 0.33, 0.34], [0.2, 0.3, 0.3, 0.2], [0.2] * 3 + [0.1, 0.3]]
)
def test_round_weights_that_sum_to_one_are_exact(weights):
    loss = 10.0 ** np.arange(len(weights))
    assert aal({"weight": weights, "loss": loss}) == pytest.approx(loss @ weights)


def test_round_weights_near_an_even_share_stand():
    with pytest.warns(npa.DataWarning, match="rounding could move"):
        mean = aal({"weight": [0.12, 0.12, 0.3], "loss": [100, 100, 0]}, periods=8)
    assert mean == pytest.approx(24)


def test_text_events_keep_their_rows_under_units(tmp_path):
    text = "year,event,loss\n[-],[-],[USD]\n1,a,5\n2,b,7\n2,b,1\n"
    (tmp_path / "t.csv").write_text(text)
    for table in (pd.read_csv(io.StringIO(text)), tmp_path / "t.csv"):
        with pytest.warns(npa.DataWarning, match='1 of the 3 rows, first for "b"'):
            assert aal(table) == 6.5


def test_blank_attributes_mark_no_summary(tmp_path):
    rows = ['",,7,0700",1,2020-01-01', '"T,,7,",0,2020-01-02', ",3,2020-01-03"]
    (tmp_path / "t.csv").write_text("\n".join(["PRCP_ATTRIBUTES,PRCP,DATE", *rows]))
    assert read_table(tmp_path / "t.csv", "PRCP").numbers("PRCP") == [1, 0, 3]


@pytest.mark.parametrize("words", [["True", "false"], ["3", "inf"], [f"é{n}" for n in range(99)]])
def test_words_in_a_long_file_stay_as_written(words, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "LONG_BYTES", 0)
    rows = "".join(f"1,{word}\n" for word in words * 9)
    (tmp_path / "t.csv").write_text(f"loss,flag\n{rows}", encoding="utf-8")
    assert read_table(tmp_path / "t.csv", "loss").texts("flag") == words * 9
