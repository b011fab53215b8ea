"""Designs whose flat payout equals the greatest indemnity, such as a layer's limit.

Paying a little more or a little less than that amount costs a penalty with a chance that does not
vanish. So the objective has a kink along those designs, a *ridge*, and its minimum often lies
there. Newton's method cannot cross a ridge, but it can follow one: that is a search with the scale
given, and one coordinate fewer.
"""

import numpy as np

from natpar_analytic._model.payout import LEVEL, SLOPE
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.minimise import Minimum, Start, newton, run_together
from natpar_analytic._pricing.design_family import DesignFamily
from natpar_analytic._pricing.objective import RULED_OUT, Cost
from natpar_analytic._pricing.space import Space

# A design is near a ridge if its scale is within this share of the ridge's.
_NEAR = 0.15

# It is on the ridge within this share, and would follow it to a minimum within so many lengths.
_ON, _IN_THE_BASIN = 0.01, 1.5

# Steps off the ridge, in lengths of the last coordinate, none of which may gain.
_ASIDE = np.array([-1e-2, -1e-5, 1e-5, 1e-2])


def _ridge_scales(space: Space) -> Floats:
    """The scales at which a flat payout is the greatest indemnity, whatever the knots."""
    family, engine = space.family, space.family.risk._engine
    has_open_fraction = np.isnan(family.given[family.knots : -1]).any()
    if (
        not (space.scale_is_open and len(space.columns))
        or has_open_fraction
        or space.levels.discrete
    ):
        return np.empty(0)
    greatest, unit = engine.loss_given_damage.greatest, family.given.copy()
    unit[: family.knots], unit[-1] = family.direction * np.arange(family.knots), 1.0
    lines = family.design.payouts(unit[None]).lines[:, 0]
    flat = lines[LEVEL, (lines[SLOPE] == 0) & (lines[LEVEL] > 0)]
    return greatest / flat if greatest < np.inf else np.empty(0)


def leads_to(space: Space, ridge: Minimum | None, start: Start, value: float) -> bool:
    """Whether a search with this start and value would only follow a ridge to its minimum."""
    if ridge is None or value < ridge.value:
        return False
    if (np.abs(start.x - ridge.x) > _IN_THE_BASIN * start.length).any():
        return False
    own, on_the_ridge = space.scales(np.array([start.x, ridge.x]))
    return bool(abs(own - on_the_ridge) < _ON * on_the_ridge)


def on_a_ridge(space: Space, start: Start, floor: float) -> Minimum | None:
    """The local minimum on a ridge near this start, if there is such a ridge and minimum."""
    if not len(scales := _ridge_scales(space)):
        return None
    off = np.abs(space.scales(start.x[None]) / scales - 1)
    if not off.min() < _NEAR:
        return None
    design = space.family.design.with_parameters({"scale": float(scales[off.argmin()])})
    cost = Cost(DesignFamily(space.family.risk, design), space.cost.objective)
    cost.floor, along = space.cost.floor, Space(cost, space.levels, binding=space.binding)
    if len(along.columns) != len(start.x) - 1:
        return None
    if space.binding:
        along.expect(start.x[-1], start.length[-1])
    x, axes = start.x[:-1], np.empty((0, len(along.columns)))
    if len(x):
        begin = Start._make(field[:-1] for field in start)
        ((x, _, axes, confirmed),) = run_together(along.values, [newton(begin, floor)])
        if not confirmed:
            return None
    found = along.costs(clip(x + np.concatenate([0 * x[None], axes]), along.low, along.high))
    if found.values[0] >= RULED_OUT:
        return None
    (x, *ends), value = space.locate(found), float(found.values[0])
    aside = np.outer(_ASIDE, np.eye(len(x))[-1] * start.length)
    if space.values(clip(x + aside, space.low, space.high)).min() <= value:
        return None
    across = aside[2] * (space.family.risk.rtol / _ASIDE[2])
    return Minimum(x, value, np.array([*(end - x for end in ends), across]), True)
