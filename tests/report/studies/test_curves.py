import numpy as np
import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._run.curves import ep_curves, payout_curves

RISK = npa.Risk(stats.uniform(0, 1), npa.PowerDamage(0, 1, 1), npa.Fixed(100))


@pytest.fixture(scope="module")
def curves():
    design = npa.Binary(0.7, 80)
    exceedances = ep_curves(npa.Contract(RISK, design), ["payout", "shortfall", "overpayment"])
    rows = [*payout_curves(RISK, design), *exceedances]
    return lambda *name: np.array([(row[2], row[3][0]) for row in rows if row[:2] == name]).T


@pytest.mark.parametrize(("measure", "jump"), [("curve", 0.7), ("sf", 80)])
def test_a_jump_is_narrower_than_a_pixel(curves, measure, jump):
    x, y = curves("payout", measure)
    (step,) = np.flatnonzero(np.abs(np.diff(y)) > 1e-9)
    assert x[step] <= jump <= x[step + 1] < x[step] + np.ptp(x) / 5000


def test_a_narrow_window_of_payout_is_not_missed():
    risk = npa.Risk(stats.norm(25.5, 2.6), npa.FrostDamage(below_total="none"), npa.Fixed(1))
    rows = payout_curves(risk, npa.Binary(0.999, 80))
    assert max(value for _, measure, _, (value, _) in rows if measure == "curve") == 80


def test_basis_curves_against_their_closed_forms(curves):
    x, y = curves("shortfall", "sf")
    assert y == pytest.approx(np.maximum(70 - x, 0) / 100 + np.maximum(20 - x, 0) / 100)
    x, y = curves("overpayment", "sf")
    assert y == pytest.approx(np.maximum(10 - x, 0) / 100)
