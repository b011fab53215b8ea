"""Integrals of an amount's exceedance curve: distorted means, and moments where no other way is."""

from collections.abc import Callable

import numpy as np
from scipy import special

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import ROUNDING, Values, integrate
from natpar_analytic._numerics.special import normal_cdf

# Of the breakpoints at which the curve does not jump, this many are enough to show where it falls.
_SMOOTH_CUTS = 48

# But the curve may bend at each, so all are kept if so many levels cost little more than one.
_CHEAP = 400

# Probabilities get this share of the tolerance, so as to look smooth to the integral over them,
# but are asked for no more digits than their rounding leaves.
_MARGIN, _FINEST = 0.1, 1e-12

# The curve is followed no further once it is below this, and is lost in its own error.
_EXHAUSTED = 1e-9

# The area beyond the last breakpoint is taken to be at most this many times the rectangle up to it.
_UNSEEN_TAIL = 30

# The power of a tail is read at these shares of its end, where it is so many times its error.
_LOOK_BACK, _CLEAR = 4.0 ** np.arange(-8, 1), 100

# `_UNSEEN_TAIL` amply covers a tail that falls by more than this power.
_STEEP = 2.0

# A curve that is lost so many powers of e before its last breakpoint has a heavy tail.
_RUNGS_LOST = 4

# A falling curve and its error at these amounts, or just before them if the flag is set.
FallingCurve = Callable[[Floats, bool], tuple[Floats, Floats]]


def wang_mean(amount: Distribution, shift: float) -> Result:
    """∫ Φ(Φ⁻¹(P(X > x)) + shift) dx, for an amount that is never negative."""

    def distorted(x: Floats, closed: bool) -> tuple[Floats, Floats]:
        value, error, _ = amount.probability(x, max(amount.rtol * _MARGIN, _FINEST), closed=closed)
        moved = np.array([value, value - error, value + error])
        value, low, high = normal_cdf(special.ndtri(clip(moved, 0.0, 1.0)) + shift)
        # A zero that has an error is no end of the curve, and says how little is beyond.
        return np.where(value > 0, value, high / 2), (high - low) / 2

    breakpoints = np.union1d(amount.breakpoints, 0.0)
    for further in amount.horizon[amount.horizon > breakpoints[-1]]:
        value, error, _ = amount.probability(breakpoints[-1:], amount.rtol)
        if value[0] < 2 * error[0] and value[0] < _EXHAUSTED:
            break
        breakpoints = np.append(breakpoints, further)
    endless = np.isinf(amount.support[1])
    unseen = _area_beyond(distorted, breakpoints[-1]) if endless and len(amount.horizon) else 0.0
    if endless and amount.has_few_digits and not len(amount.horizon):
        breakpoints, unseen = _while_clear(distorted, breakpoints)
    cuts = len(breakpoints) + 1 if amount.levels_at_once >= _CHEAP else _SMOOTH_CUTS
    result = areas(distorted, breakpoints, amount.rtol, endless=endless, cuts=cuts)[0]
    return result._replace(error=result.error + unseen)


def _while_clear(curve: FallingCurve, breakpoints: Floats) -> tuple[Floats, float]:
    """The breakpoints up to where the curve is lost in its error, and a bound on the area beyond.

    A sum's heavy lower tail has them far beyond its lattice, where only error would be integrated.
    """
    if len(breakpoints) < 2:
        return breakpoints, 0.0
    ladder = np.exp(np.arange(np.log(breakpoints[1]), np.log(breakpoints[-1])))
    value, error = curve(ladder, False)
    count = int(np.argmin(np.append(value > error, False)))
    if count < 2 or len(ladder) - count < _RUNGS_LOST:
        return breakpoints, 0.0
    # At the slowest fall that the errors allow between two rungs, by the pair that says most.
    x, high, low = ladder[1:count], (value + error)[1:count], (value - error)[: count - 1]
    power = np.log(low / high)
    falls = (power > 1) & (x > ladder[count] * np.exp(-_RUNGS_LOST))
    beyond = (high * x / np.where(falls, power - 1, 1.0))[falls].min(initial=np.inf)
    return np.union1d(breakpoints[breakpoints < ladder[count]], ladder[count]), float(beyond)


def _area_beyond(curve: FallingCurve, end: float) -> float:
    """The area beyond ``end``, if the curve went on at the power by which it last clearly falls.

    It is infinite for a power of 1 or less, which a distorted tail can have far beyond any lattice.
    """
    x = end * _LOOK_BACK
    value, error = curve(x, False)
    clear = np.flatnonzero(value > _CLEAR * error)[-2:]
    if len(clear) < 2:
        return 0.0
    power = -np.diff(np.log(value[clear])).item() / np.diff(np.log(x[clear])).item()
    if power > _STEEP:
        return 0.0
    at_end = value[clear[1]] * (x[clear[1]] / end) ** power
    return float(end * at_end / (power - 1)) if power > 1 else np.inf


def areas(
    curve: FallingCurve,
    breakpoints: Floats,
    rtol: float,
    *,
    endless: bool,
    count: int = 1,
    cuts: int = _SMOOTH_CUTS,
) -> list[Result]:
    """∫ curve(x) · (x − start)ᵏ dx over the range of the breakpoints, for k below ``count``.

    The breakpoints include every jump of the curve. An ``endless`` curve goes on beyond them.
    About so many other ``cuts`` are kept.
    """
    breakpoints, origin = breakpoints - breakpoints[0], breakpoints[0]
    (after, error), (before, _) = (
        curve(origin + breakpoints, False),
        curve(origin + breakpoints, True),
    )
    last = np.flatnonzero(np.append(1.0, before[1:]) > 0)[-1]
    # What lies beyond the last probability that can be computed is not known.
    powers = np.arange(1, count + 1)
    beyond = _UNSEEN_TAIL * (breakpoints[last] * before[last] ** (1 / powers)) ** powers * endless
    keep = before - after > 2 * error
    keep[:: len(breakpoints) // cuts + 1] = keep[-1] = True
    breakpoints, after, before, error = (a[keep] for a in (breakpoints, after, before, error))

    level = after[:-1]
    flat = np.flatnonzero((level - before[1:] <= EPS * level) & (level > 0))
    spans = (breakpoints[flat + 1, None] ** powers - breakpoints[flat, None] ** powers) / powers
    steps = level[flat] @ spans
    result = Result(steps, error[flat] @ spans + ROUNDING * steps + beyond, steps)
    start = np.setdiff1d(np.flatnonzero(level > TINY), flat)
    low, high, least = breakpoints[start], breakpoints[start + 1], before[start + 1]
    # The variable is ln(1 + (x − low)/scale), since a heavy tail's panels span many powers of ten.
    scale = np.where(low > 0, np.minimum(low, high - low), high)
    row, panel_of = np.divmod(np.arange(count * len(start)), max(len(start), 1))

    def curve_times_power(t: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
        x = low[panel] + scale[panel] * np.expm1(t)
        value, round_off = (a.reshape(x.shape) for a in curve(origin + x.ravel(), False))
        value = np.maximum(value, least[panel])  # the jump at the end is not yet made
        stretch, power = scale[panel] * np.exp(t), x[:, pick] ** row[cell]
        return (value * stretch)[:, pick] * power, (round_off * stretch)[:, pick] * power

    if len(start):
        bounds = np.array([0 * low, np.log1p((high - low) / scale)])
        result = result.plus(
            integrate(curve_times_power, bounds, panel_of, row, count, rtol=rtol / 2, known=steps)
        )
    return [Result(*map(float, parts)) for parts in zip(*result, strict=True)]
