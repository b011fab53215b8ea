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
from natpar_analytic._model.indices import name_read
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
    yield from _points("damage", "curve", risk.vulnerability, _index_grid(risk._engine, True))


def indemnity_curve(risk: Risk) -> Iterator[Measured]:
    """The indemnity against the ground-up loss, for a table of seasons."""
    engine = risk._engine
    span = np.linspace(0, (1 + _MARGIN) * float(risk.loss.ppf(1)), _FIRST_POINTS)
    yield from _points(
        "indemnity", "curve", lambda x: engine.loss_given_damage.indemnity(x)[0], span
    )


def payout_curves(risk: Risk, design: Design) -> Iterator[Measured]:
    """A payout against the index that it reads. If it reads several, each leg's against its own."""
    if len(design.readings) == 1:
        yield from _on_reading("payout", "curve", risk, design)
        return
    for prefix, part in design.simple_parts().items():
        if prefix.endswith("."):  # the steps of a grid are no payout
            yield from _on_reading("leg", prefix.removesuffix("."), risk, part)


def ideal_curve(risk: Risk, ideal: IdealPayout) -> Iterator[Measured]:
    """An ideal payout against its index, if it has only one. A named one's measure is its name."""
    if isinstance(ideal.on, str):
        name = name_read(ideal.on, risk._engine.names, "")
        yield from _on_reading(
            *("ideal", name) if name else (f"ideal_on_{ideal.on}", "curve"), risk, ideal
        )


def _on_reading(
    amount: str, measure: str, risk: Risk, payout: Design | IdealPayout
) -> Iterator[Measured]:
    """A payout against the index that it reads, whether directly or through the damage curve."""
    observed = risk._engine.reading(payout.on).observed
    curve = observed.vulnerability
    paid = (lambda x: payout(curve(x))) if payout.on == "damage" else payout
    # A named index need not be in the units of the curve.
    on_curve = observed.has_curve and (payout.on == "damage" or not risk._engine.names)
    yield from _points(amount, measure, paid, _index_grid(observed, on_curve))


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


def _points(amount: str, measure: str, curve: _Function, start: Floats) -> Iterator[Measured]:
    """The points of a function, whose only error is their rounding."""
    x, values = _trace(curve, start)
    errors = np.spacing(values) * (values != 0)
    for at, value, error in np.array([x, values, errors]).T.tolist():
        yield amount, measure, at, (value, error)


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


def _index_grid(risk: RiskEngine, on_curve: bool) -> Floats:
    """Points across the hazard's usual range and the damage curve, with one at each break."""
    breaks = risk.vulnerability.breakpoints() if on_curve else ()
    span = [*breaks, *index_quantiles(risk, np.array([_INDEX_TAIL, 1 - _INDEX_TAIL]))]
    margin = _MARGIN * np.ptp(span)
    return np.append(np.linspace(min(span) - margin, max(span) + margin, _FIRST_POINTS), breaks)
