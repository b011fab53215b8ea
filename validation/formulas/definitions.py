"""The figures that the paper defines but only simulates, with the package's value for each."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import natpar_analytic as npa
from validation.formulas import samples
from validation.formulas.rows import Case, Row, chance, estimate, exceeds, level
from validation.portfolio import contracts
from validation.simulator import mirror

_X, _YEARS = 10.0, 50


def cases() -> list[Case]:
    """R1 under the ramp of section 5.1, and the three regions under the factor of section 9.3."""
    regions = contracts()
    ramp = npa.Contract(regions[0].risk, npa.Ramp(0.5, 0.9, 40))
    book = npa.Portfolio(regions, npa.GaussianCopula(0.3), rtol=1e-3)
    total, worst, tail = book.aggregate, book.occurrence, 1 - 1 / _YEARS
    alone = {
        "section 3.2: x_T": (ramp.indemnity.return_level, [_YEARS], level("indemnity", tail)),
        "section 4.3.1: b⁺_T": (ramp.shortfall.return_level, [_YEARS], level("shortfall", tail)),
        "section 4.3.1: b⁻_T": (
            ramp.overpayment.return_level,
            [_YEARS],
            level("overpayment", tail),
        ),
        "section 4.3.1: P(B > 0)": (ramp.basis.sf, [0], exceeds("basis", 0)),
        "section 4.3.1: Corr(Y, P)": (
            ramp.correlation,
            [],
            estimate(samples.correlation, "indemnity", "payout"),
        ),
        "section 5.1: the ramp's E[P]": (ramp.payout.mean, [], estimate(samples.mean, "payout")),
        "section 7.2.2: HE": (
            ramp.hedge_effectiveness,
            [],
            estimate(samples.hedge_effectiveness, "indemnity", "basis"),
        ),
    }
    together = {
        "section 3.2: AEP(x)": (total.indemnity.sf, [_X], exceeds("aggregate.indemnity", _X)),
        "section 3.2: OEP(x)": (worst.indemnity.sf, [_X], exceeds("occurrence.indemnity", _X)),
        "section 4.3.2: BAEP⁺(x)": (total.shortfall.sf, [_X], exceeds("aggregate.basis", _X)),
        "section 4.3.2: BOEP⁺(x)": (worst.shortfall.sf, [_X], exceeds("occurrence.basis", _X)),
        "section 4.3.2: BAEP⁻(x)": (
            total.overpayment.sf,
            [_X],
            chance(lambda years: -years.aggregate.basis > _X),
        ),
        "section 4.3.2: BOEP⁻(0)": (
            worst.overpayment.sf,
            [0],
            chance(lambda years: -years.occurrence.basis > 0),
        ),
        "section 9.3: b⁺₂₀₀ − b⁻₂₀₀": (
            total.dominance_margin,
            [200],
            estimate(partial(samples.dominance_margin, years=200), "aggregate.basis"),
        ),
    }
    return [_case("paper, ramp", ramp, alone), _case("paper, three regions", book, together)]


def _case(name: str, model: Any, figures: Mapping[str, Any]) -> Case:
    rows = [
        Row(label, label.partition(":")[0], figure(*arguments, error=True), measure)
        for label, (figure, arguments, measure) in figures.items()
    ]
    return Case(name, mirror(model), rows)
