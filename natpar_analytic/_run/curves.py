"""The points of the report's plots, placed so that jumps come out vertical."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT
from natpar_analytic._contracts.readings import index_quantiles
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.views import Aggregate
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._model.design import Design
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._pricing.ideal import IdealPayout
from natpar_analytic._run.figures import RETURN_PERIODS
from natpar_analytic._run.rows import Measured

_DEPTH = 100  # plots reach amounts this many times rarer than any indemnity at all
EP_POINTS = 200  # about one for each two pixels across a plot
# A curve against the index starts with 64 steps, and each steep one is split in 4, up to 4 times.
# The 64 · 4⁴ steps leave a jump far narrower than a pixel.
_FIRST_POINTS, _SPLIT, _ROUNDS = 65, 4, 4
_STEEP = 0.01  # of the curve's height: about two pixels
_MOST_MARKS = 1000  # more jumps than this are closer than the pixels
_BEFORE = 1 - 1e-7  # just short of a jump, yet too far from it to count as a tie
_INDEX_TAIL = 0.005  # the index is drawn from its 200-year low to its 200-year high
_MARGIN = 0.04  # of the range, so that a jump at its very end is seen

_Function = Callable[[Floats], Floats]


def damage_curve(risk: Risk) -> Iterator[Measured]:
    """The damage ratio against the index."""
    yield from _against_index("damage", risk._engine, risk.vulnerability)


def payout_curve(amount: str, risk: Risk, payout: Design | IdealPayout) -> Iterator[Measured]:
    """A payout against the index that designs read, whichever reading it takes."""
    observed = risk._engine.observed
    curve = observed.vulnerability
    paid = (lambda x: payout(curve(x))) if payout.on == "damage" else payout
    yield from _against_index(amount, observed, paid)


def horizon(chance: float) -> float:
    """The longest return period plotted for a risk whose indemnity pays with this chance.

    It covers the tables, and goes well into the tail of an indemnity that seldom pays.
    """
    return max(max(RETURN_PERIODS), _DEPTH / (chance or 1))


def ep_curves(subject: Any, amounts: Iterable[str], points: int = EP_POINTS) -> Iterator[Measured]:
    """The EP curves of some amounts out to the `horizon`, with a point on each side of every jump.

    The subject is a risk, a contract or a view. Each row is P(amount > x), at the argument x.
    """
    years = horizon(subject.indemnity.sf(0))
    for amount in amounts:
        law = getattr(subject, amount)
        drawn, _ = law._engine.exceedance_curve(points, depth=1 / max(years * law.sf(0), 1))
        if isinstance(subject, Aggregate):
            drawn = np.sort([*drawn, *_marks(subject, amount, drawn[-1], points).repeat(2)])
        # A jump comes as two points at one amount, but a table of sf has one value for each.
        jumps = np.append(drawn[1:][np.diff(drawn) == 0], drawn[[0, -1]])
        x = np.unique([0, *drawn, *_BEFORE * jumps, (1 + _MARGIN) * drawn[-1]])
        for at, value, error in np.vstack([x, *law.sf(x, error=True)]).T.tolist():
            yield amount, "sf", at, (value, error)


def _marks(total: Aggregate, amount: str, end: float, points: int) -> Floats:
    """The marks of a sum up to ``end``: all of them, or of very many, at most so many points."""
    view = {"indemnity": INDEMNITY, "payout": PAYOUT}.get(amount, BASIS)
    marks = np.sort(total._engine.marks(view) * (-1 if amount == "overpayment" else 1))
    marks = marks[(marks > 0) & (marks <= end)]
    return marks if len(marks) <= _MOST_MARKS else marks[:: len(marks) // points + 1]


def _against_index(amount: str, risk: RiskEngine, curve: _Function) -> Iterator[Measured]:
    """The points of a function of the index, whose only error is their rounding."""
    x, values = _trace(curve, _index_grid(risk))
    errors = np.spacing(values) * (values != 0)
    for at, value, error in np.array([x, values, errors]).T.tolist():
        yield amount, "curve", at, (value, error)


def _trace(curve: _Function, start: Floats) -> tuple[Floats, Floats]:
    """Sample a curve at `start`, and more finely wherever it changes fast."""
    x = np.unique(start)
    y = curve(x)
    for _ in range(_ROUNDS):
        steep = np.abs(np.diff(y)) > _STEEP * np.ptp(y)
        if not steep.any():
            break
        inner = np.linspace(x[:-1][steep], x[1:][steep], _SPLIT + 1)[1:-1].ravel()
        x, first = np.unique(np.append(x, inner), return_index=True)
        y = np.append(y, curve(inner))[first]
    return x, y


def _index_grid(risk: RiskEngine) -> Floats:
    """Points across the hazard's usual range and the damage curve, with one at each break."""
    breaks = risk.vulnerability.breakpoints() if risk.is_yearly else ()  # events have no curve
    span = [*breaks, *index_quantiles(risk, np.array([_INDEX_TAIL, 1 - _INDEX_TAIL]))]
    margin = _MARGIN * np.ptp(span)
    return np.append(np.linspace(min(span) - margin, max(span) + margin, _FIRST_POINTS), breaks)
