"""The global search for the best design with no constraints but the budget."""

import itertools
from typing import NamedTuple

import numpy as np

from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.minimise import (
    Minimum,
    Start,
    contract_around,
    newton,
    run_together,
)
from natpar_analytic._pricing.grid_search import Survey, axis
from natpar_analytic._pricing.objective import RULED_OUT
from natpar_analytic._pricing.space import Space

_STARTS = 6

# The slow search for kinks is kept for this many starts, within this share of the best value.
_ROUGH_STARTS, _CONTENDING = 4, 0.1

_SWEEPS = 8
_SWEEP_WORK = 2_000_000  # designs times cells

# Objectives that differ by less than this, relatively, are equal.
SAME = 1e-10


class Found(NamedTuple):
    """A local minimum, and the space whose coordinates it is in."""

    space: Space
    minimum: Minimum


def search(space: Space, grid: Survey, extra: list[Start] | None = None) -> list[Minimum]:
    """Local minima, the best first.

    Given ``extra`` starts, the budget's kink has been searched already and is left alone.
    """
    if not len(space.columns):
        return [Minimum(grid.points[0], space.values(grid.points)[0], grid.points[:0], True)]
    starts = grid.starts(
        space, 2 * _STARTS if space.levels.discrete or grid.ranks.shape[1] > 2 else _STARTS
    )
    if extra is not None:
        starts = [s for s in starts if not (space.has_mean and s.x[-1] == 1)] + extra
    if not starts:
        return []
    floor = noise_floor(grid)
    if not space.cost.closed_form:  # a random exposure always leaves some basis
        space.cost.floor = 0.25 * min(grid.values.min(), 1e4 * floor)
    found = _refine(space, starts, floor)
    for _ in range(_SWEEPS):
        # A grid is sparse in many dimensions, and says little between the steps of a discrete law.
        if not (space.levels.discrete or grid.ranks.shape[1] > 1):
            break
        points = _lines_through(space, found[0].x)
        values = space.values(points)
        if values.min() >= found[0].value - SAME * (found[0].value + floor):
            break
        start = grid.start_at(space, points[values.argmin()])
        found = sorted(_refine(space, [start], floor) + found, key=lambda m: m.value)
    return found


def noise_floor(grid: Survey) -> float:
    """A size for the objective that does not vanish with it when the hedge is perfect."""
    allowed = grid.values[grid.values < RULED_OUT]
    return 1e-4 * float(np.sort(allowed)[len(allowed) // 20]) + 1e-290 if len(allowed) else 1.0


def distinct(space: Space, points: Floats, values: Floats) -> list[int]:
    """Which of these minima, the best first, have a hill between them and each better one."""
    pairs = list(itertools.combinations(range(len(points)), 2))
    if not pairs:
        return list(range(len(points)))
    first, second = np.array(pairs).T
    share = np.array([0.02, 0.25, 0.5, 0.75])[:, None, None]
    between = points[second] + share * (points[first] - points[second])
    heights = space.costs(between.reshape(-1, points.shape[1])).values.reshape(len(share), -1)
    joined = heights.max(axis=0) <= values[second] * (1 + 100 * SAME)
    return [i for i in range(len(points)) if not joined[second == i].any()]


def _refine(space: Space, starts: list[Start], floor: float) -> list[Minimum]:
    smooth = run_together(space.values, [newton(start, floor) for start in starts])
    ranked = sorted(zip(smooth, starts, strict=True), key=lambda pair: pair[0].value)
    # Between the point masses of a discrete hazard a smooth hollow may be only a ripple.
    ripples = space.levels.discrete and len(space.columns) > 1
    rough = [
        start._replace(x=minimum.x)
        for minimum, start in ranked
        if (ripples or not minimum.confirmed)
        and (minimum.value <= ranked[0][0].value * (1 + _CONTENDING) + floor or len(start.x) == 1)
    ]
    if len(space.columns) > 1:
        rough = rough[: _ROUGH_STARTS if space.cost.closed_form else 2]
    found = [minimum for minimum in smooth if minimum.confirmed]
    if rough:
        found += run_together(space.values, [contract_around(start, floor) for start in rough])
    return sorted(found, key=lambda minimum: minimum.value)


def _lines_through(space: Space, x: Floats) -> Floats:
    """Points that differ from ``x`` in one coordinate of the shape."""
    count = 60
    if space.levels.discrete:
        work = _SWEEP_WORK // (1 if space.cost.closed_form else 100)
        count = max(count, work // len(space.family.states.panel) // len(x))
    lines = [x[None]]
    for coordinate in range(len(x) - space.has_mean):
        values = axis(
            space, coordinate, 2 * len(space.family.readings) if space.levels.discrete else count
        )
        values = values[np.argsort(np.abs(values - x[coordinate]))[: 2 * count]]
        lines.append(np.tile(x, (len(values), 1)))
        lines[-1][:, coordinate] = values
    return np.concatenate(lines)
