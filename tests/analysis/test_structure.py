"""A kind of subject that the package has never seen, with nothing but its own structure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._contracts.subject import Structure, Subject


@dataclass(frozen=True)
class Tender(Subject):
    """Several offers, of which the one named "won" is in force."""

    offers: dict
    fee: float

    @cached_property
    def _structure(self):
        return TenderStructure(self)


class TenderStructure(Structure):
    def views(self):
        return {"aggregate": self.subject.offers["won"]}

    most_amounts = 1


# The loss is 100 U, and the indemnity (100 U − 60)⁺ has a mean of 8.
RISK = npa.Risk(stats.uniform(), npa.PowerDamage(0, 1, 1), npa.Fixed(100), npa.Layer(60))
OFFER = npa.Contract(RISK, npa.Binary(0.8, 10))
TENDER = Tender({"won": OFFER, "lost": OFFER}, 3.0)


def test_it_has_sensitivities():
    table = npa.sensitivities(
        TENDER,
        lambda t: t.fee * t.offers["won"].payout.mean(),
        parameters=["fee", "*.design.scale"],
    )
    expected = {"won.design.scale": 0.6, "lost.design.scale": 0, "fee": 2}
    assert table["derivative"].to_dict() == pytest.approx(expected)


def test_it_is_stressed_and_recalibrated():
    row = npa.stress(TENDER, {0: {"won.grow": 2}}, hold="neutral").loc[0]
    found = row[["aal", "won.design.scale", "lost.design.scale"]].tolist()
    assert found == pytest.approx([49, 245, 40])


@pytest.mark.parametrize(("factor", "passes"), [(1, True), (1.2, False)])
def test_it_is_verified(factor, passes):
    loss = 100 * np.random.default_rng(0).random(5000)
    years = {"year": range(1, 5001), "loss": factor * loss, "payout": 10.0 * (loss > 80)}
    assert npa.verify(TENDER, pd.DataFrame(years)).passed is passes
