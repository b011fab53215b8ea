import pandas as pd
import pytest

from validation import derivatives
from validation.derivatives import Case


@pytest.mark.parametrize(
    ("case", "parameters"),
    [
        (Case("R1, binary", "overpayment.sf", 25, second=True), ["design.trigger", "exposure.cv"]),
        (Case("wind, ramp", "overpayment.return_level", 100), ["hazard.c", "design.exit"]),
        (Case("frost, tiers", "shortfall.sf", 20), ["terms.share", "design.fractions"]),
        (Case("flood, tiers on the index", "payout.var", hold="neutral"), ["design.triggers[1]"]),
    ],
)
def test_sensitivities_match_the_symbolic_derivatives(case, parameters):
    table = pd.DataFrame(derivatives.rows(case, parameters))
    summary = derivatives.summary(table)
    assert summary.loc[(1, "ordinary"), "worst_relative"] < derivatives.TARGET
    assert summary["covered"].sum() == len(table)
