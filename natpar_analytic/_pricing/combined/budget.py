"""Designs moved onto a budget, by a factor on their open scales or by one other parameter."""

import numpy as np

from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.roots import roots_between
from natpar_analytic._pricing.combined.costs import DesignCosts

# A factor is bracketed by at most so many steps, each the cube of the last but within a bound.
_MOST_STEPS, _LONGEST_STEP, _LARGEST_FACTOR = 12, 10.0, 1e12

# A mean payout that jumps past its target would take the root finder to the last digit.
_MOST_ITERATIONS = 60


def on_budget(
    costs: DesignCosts, vectors: Floats, target: float, rtol: float, reach: float = np.inf
) -> Floats:
    """The designs that are nearest to paying this mean, to within ``rtol`` where they can.

    With no scale open, the last fraction is solved for, or else the last knot. It is first sought
    within ``reach`` times its length.
    """
    coordinates = costs.coordinates
    if not len(coordinates.open):
        return vectors
    if coordinates.scales:
        return _by_a_factor(costs, vectors, target, rtol)
    column = solved_for(costs)
    ends = (
        np.array([coordinates.low[column], coordinates.high[column]])[:, None] + 0 * vectors[:, 0]
    )

    def moved(value: Floats, which: Indices) -> Floats:
        trial = vectors[which]
        trial[:, column] = value
        return coordinates.tidy(trial)

    def miss(value: Floats, which: Indices) -> Floats:
        return costs.means(moved(value, which)) - target

    each = np.arange(len(vectors))
    if np.isfinite(reach):
        step = reach * coordinates.lengths(vectors[0])[coordinates.open == column]
        near = np.clip(vectors[:, column] + np.array([-step, step]), *ends)
        ends = np.where(miss(near[0], each) * miss(near[1], each) <= 0, near, ends)
    found = roots_between(miss, *ends, fatol=rtol * target, maxiter=_MOST_ITERATIONS)
    return moved(found, each)


def solved_for(costs: DesignCosts) -> int:
    """The parameter that meets a budget where no scale is open."""
    coordinates = costs.coordinates
    fractions = [i for i in coordinates.open if "fractions" in coordinates.names[i]]
    return int((fractions or coordinates.open)[-1])


def _by_a_factor(costs: DesignCosts, vectors: Floats, target: float, rtol: float) -> Floats:
    scales, each = costs.coordinates.scales, np.arange(len(vectors))
    means = costs.means_by_scale(vectors)

    def scaled(factor: Floats, which: Indices) -> Floats:
        trial = vectors[which]
        trial[:, scales] *= factor[:, None]
        return trial

    def miss(factor: Floats, which: Indices) -> Floats:
        return means(scaled(factor, which), which) - target

    near, at_near = np.ones(len(each)), miss(np.ones(len(each)), each)
    with np.errstate(all="ignore"):
        step = np.clip(np.nan_to_num(target / (at_near + target), nan=1.0), 0.0, _LARGEST_FACTOR)
    if scales == [vectors.shape[1] - 1] and not costs.coordinates.design.capped_at_loss:
        # The whole payout is proportional to it.
        return scaled(step, each)
    far, at_far, todo = near.copy(), at_near.copy(), each[np.abs(at_near) > rtol * target]
    for _ in range(_MOST_STEPS):
        if not len(todo):
            break
        near[todo], at_near[todo] = far[todo], at_far[todo]
        far[todo] *= np.minimum(step[todo], _LONGEST_STEP)
        at_far[todo], step = miss(far[todo], todo), np.minimum(step, _LONGEST_STEP) ** 3
        is_short = (at_far[todo] * at_near[todo] > 0) & (np.abs(at_far[todo]) > rtol * target)
        todo = todo[is_short]
    at_ends = np.array([at_near, at_far])
    found = roots_between(
        miss, near, far, at_ends=at_ends, fatol=rtol * target, maxiter=_MOST_ITERATIONS
    )
    return scaled(found, each)
