"""The points of the report's plots, placed so that jumps come out vertical."""

from collections.abc import Callable, Iterator

import numpy as np

from natpar_analytic._laws.contract import Contract
from natpar_analytic._laws.law import Law
from natpar_analytic._laws.risk import Risk
from natpar_analytic._model.hazard import Empirical
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._report.figures import RETURN_PERIODS, Row

_DEPTH = 100  # plots reach amounts this many times rarer than any indemnity at all
_FIRST_POINTS = 65
_SPLIT = 4
_ROUNDS = 4  # 64 · 4⁴ steps leave a jump far narrower than a pixel
_STEEP = 0.01  # of the curve's height: about two pixels
_INDEX_TAIL = 0.005
_MARGIN = 0.04  # of the range, so that a jump at its very end is seen


def risk_curves(risk: Risk) -> Iterator[Row]:
    """The damage curve and the indemnity's EP curve."""
    yield from _against_index("damage", risk, risk.vulnerability)
    yield from _exceedance("indemnity", risk.indemnity, risk)


def contract_curves(contract: Contract) -> Iterator[Row]:
    """The payout against the index, its EP curve, and BEP⁺ and BEP⁻."""
    design, curve = contract.design, contract.risk.vulnerability
    yield from _against_index(
        "payout", contract.risk, lambda x: design(curve(x) if design.on == "damage" else x)
    )
    for amount in ("payout", "shortfall", "overpayment"):
        yield from _exceedance(amount, getattr(contract, amount), contract.risk)


def horizon(chance: float) -> float:
    """The longest return period plotted for a risk whose indemnity pays with this chance.

    It covers the tables, and goes well into the tail of an indemnity that seldom pays.
    """
    return max(max(RETURN_PERIODS), _DEPTH / (chance or 1))


def _exceedance(amount: str, law: Law, risk: Risk) -> Iterator[Row]:
    years = horizon(risk.indemnity.sf(0))
    points = _trace(
        lambda x: np.array(law.sf(x, error=True)),
        np.linspace(0, (1 + _MARGIN) * law.return_level(years), _FIRST_POINTS),
        lambda sf: np.log(np.maximum(sf, 1 / years)),
    )
    for x, value, error in points.T.tolist():
        yield amount, "sf", x, (value, error)


def _against_index(amount: str, risk: Risk, curve: Callable[[Floats], Floats]) -> Iterator[Row]:
    def with_rounding(x: Floats) -> Floats:
        values = curve(x)
        return np.array([values, np.spacing(values) * (values != 0)])

    for x, value, error in _trace(with_rounding, _index_grid(risk), np.asarray).T.tolist():
        yield amount, "curve", x, (value, error)


def _trace(
    function: Callable[[Floats], Floats], start: Floats, height: Callable[[Floats], Floats]
) -> Floats:
    """Sample a function at `start`, and more finely wherever `height` of its value changes fast.

    The function returns a row of values and a row of errors. The result has its arguments as a
    further row above them.
    """
    x = np.unique(start)
    points = np.vstack([x, function(x)])
    for _ in range(_ROUNDS):
        x, y = points[0], height(points[1])
        steep = np.abs(np.diff(y)) > _STEEP * np.ptp(y)
        if not steep.any():
            break
        inner = np.linspace(x[:-1][steep], x[1:][steep], _SPLIT + 1)[1:-1].ravel()
        points = np.hstack([points, np.vstack([inner, function(inner)])])
        points = points[:, np.unique(points[0], return_index=True)[1]]
    return points


def _index_grid(risk: Risk) -> Floats:
    """Points across the hazard's usual range and the damage curve, with one at each break."""
    hazard, breaks = risk.hazard, risk.vulnerability._breaks()
    tails = [_INDEX_TAIL, 1 - _INDEX_TAIL]
    span = [*breaks, *(hazard.values if isinstance(hazard, Empirical) else hazard.ppf(tails))]
    margin = _MARGIN * np.ptp(span)
    return np.append(np.linspace(min(span) - margin, max(span) + margin, _FIRST_POINTS), breaks)
