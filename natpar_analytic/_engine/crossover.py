"""The return periods at which the lead passes between shortfall and overpayment.

Overpayment has the higher level at probability q exactly when some amount x has s(x) ≤ q < o(x),
where s and o are the two exceedance curves. So the curves are compared at equal amounts, which
needs no quantiles. Both fall, which settles a whole interval once one curve's end is above the
other's start.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Estimate
from natpar_analytic._numerics.roots import roots_between

# An interval is not searched for a second crossing once both curves fall by less than this.
_RESOLUTION = 1.02

# Nor is it searched at probabilities below this.
_RAREST = 1e-30

# Rough probabilities settle the order if they differ by so many times their errors.
_CLEARLY = 3

# The tolerance of a rough probability, unless so many levels cost little more than one.
_ROUGH, _CHEAP = 1e-5, 100

# Each round splits an interval into so many parts. All the rounds narrow it by a factor of 4e12.
_PARTS, _MAX_ROUNDS = 8, 14

# Two breakpoints this close, relatively, are one that was reached by two routes.
_SAME_JUMP = 1e-12

# The amount at which the curves meet is found to its last few digits.
_ROOT_RTOL = 8 * EPS


class CurveCrossings(NamedTuple):
    """Each change of the lead, and the return period beyond which overpayment never has it."""

    crossings: list[Estimate]
    crossover: Estimate


def compare(shortfall: Distribution, overpayment: Distribution) -> CurveCrossings:
    """Find where the two return-level curves change order. A tie is no change."""
    sides = (shortfall, overpayment)
    x, curves, errors = _sample_curves(sides)
    gap = curves[1] - curves[0]
    lead = np.sign(gap) * (np.abs(gap) > errors.sum(axis=0) + TINY)
    decided = np.flatnonzero(lead).tolist()
    if not (lead > 0).any():
        return CurveCrossings([], Estimate(1.0, 0.0))

    def period(start: int, side: int) -> Estimate:
        """Where the order changes between samples ``start`` and ``start + 1``."""
        if x[start] == x[start + 1]:  # at a jump: the last shortfall, or the first overpayment
            at, amount = x[start : start + 1], sides[side]
            value, error, _ = amount.probability(at, amount.rtol, closed=not side)
            return _period(value[0], error[0])
        if lead[start] * lead[start + 1] == 0:
            tie = start + (lead[start] != 0)
            return _period(curves[side, tie], errors[:, tie].sum())
        return _crossing(sides, x[start : start + 2], curves[:, start : start + 2])

    crossings = [
        period(before, 0) if lead[before] > 0 else period(after - 1, 1)
        for before, after in pairwise(decided)
        if lead[before] != lead[after]
    ]
    if lead[decided[-1]] > 0:
        crossings.append(period(decided[-1], 0))
    return CurveCrossings([c for c in crossings if math.isfinite(c.value)], crossings[-1])


def _sample_curves(sides: tuple[Distribution, Distribution]) -> tuple[Floats, Floats, Floats]:
    """Both exceedance curves, on a grid that is refined wherever their order is not settled.

    Returns the amounts from zero on, then the curves and their errors with shape (2, amounts).
    Each amount above zero comes twice, for the value just before it and the value at it.
    """
    top = sides[1].breakpoints[-1]
    breakpoints = np.union1d(sides[0].breakpoints, sides[1].breakpoints)
    # Sampled twice, one jump would seem to be made, undone and made again.
    is_distinct = np.append(np.diff(breakpoints) > _SAME_JUMP * breakpoints[1:], True)
    breakpoints = breakpoints[is_distinct & (np.abs(breakpoints - top) > _SAME_JUMP * top)]
    x, new = np.empty(0), np.unique([0.0, top])
    samples = np.empty((2, 2, 0, 2))  # side, (value, error), amount, (before, at)
    rough, rough_rtol = sides, math.inf if sides[0].has_few_digits else sides[0].rtol
    if sides[0].levels_at_once < _CHEAP and rough_rtol < _ROUGH:
        rough, rough_rtol = (sides[0].roughly(_ROUGH, 0.0), sides[1].roughly(_ROUGH, 0.0)), _ROUGH
    for _ in range(_MAX_ROUNDS):
        # Probabilities that are dear to refine need it only where the order is in doubt.
        found = _evaluate(rough, new, rough_rtol)
        close = (np.abs(found[0, 0] - found[1, 0]) < _CLEARLY * found[:, 1].sum(axis=0)).any(axis=1)
        if rough_rtol > sides[0].rtol and close.any():
            found[:, :, close] = _evaluate(sides, new[close], sides[0].rtol)
        x, samples = np.append(x, new), np.concatenate([samples, found], axis=2)
        order = np.argsort(x)
        x, samples = x[order], samples[:, :, order]

        start, end = samples[:, 0, :-1, 1], samples[:, 0, 1:, 0]
        first, last = (
            np.searchsorted(breakpoints, x[:-1], "right"),
            np.searchsorted(breakpoints, x[1:]),
        )
        settled = (end > start[::-1]).any(axis=0) | (start.max(axis=0) < _RAREST)
        coarse = (start > _RESOLUTION * end).any(axis=0) | (last > first)
        steps = np.arange(1, _PARTS) / _PARTS
        parts = [
            breakpoints[(first[i] + (last[i] - first[i]) * steps).astype(int)]
            if last[i] > first[i]
            else x[i] + (x[i + 1] - x[i]) * steps
            for i in np.flatnonzero(coarse & ~settled)
        ]
        new = np.setdiff1d(np.array(parts), x)
        if not len(new):
            break
    curves, errors = samples.reshape(2, 2, -1)[:, :, 1:].transpose(1, 0, 2)
    return x.repeat(2)[1:], curves, errors


def _evaluate(sides: tuple[Distribution, Distribution], x: Floats, rtol: float) -> Floats:
    """Each side's probability and its error, just before and at each amount: shape (2, 2, x, 2)."""
    return np.array(
        [
            np.stack([side.probability(x, rtol, closed=c)[:2] for c in (True, False)], -1)
            for side in sides
        ]
    )


def _crossing(sides: tuple[Distribution, Distribution], ends: Floats, curves: Floats) -> Estimate:
    """The return period at which the curves meet between two amounts.

    One of them may pass the other by a jump, for a sum has point masses too light to be listed. So
    the probability is the one that both curves span, from just before that amount to just after.
    """

    def gap(x: Floats, _: Indices) -> Floats:
        short, over = (side.probability(x, side.rtol).value for side in sides)
        # A jump at the far end belongs to the next stretch.
        return np.where(x >= ends[1], curves[1, 1] - curves[0, 1], over - short)

    root = roots_between(gap, ends[:1], ends[1:], xrtol=_ROOT_RTOL)
    around = clip(root * (1 + np.array([-2, 2]) * _ROOT_RTOL), *ends)
    found = _evaluate(sides, around, sides[0].rtol)
    high, low = found[:, 0, 0, 1].min(), found[:, 0, 1, int(around[1] < ends[1])].max()
    errors = found[:, 1].max(axis=(1, 2))
    # The more nearly parallel the curves, the further an error in either moves their meeting.
    fall = curves[:, 0] - curves[:, 1]
    moved = errors.sum() * fall.min() / abs(fall[1] - fall[0])
    return _period((high + low) / 2, errors[fall.argmin()] + moved + abs(high - low))


def _period(probability: float, error: float) -> Estimate:
    if probability < TINY:
        return Estimate(math.inf, 0.0)
    return Estimate(float(1 / probability), float(error / probability / probability))
