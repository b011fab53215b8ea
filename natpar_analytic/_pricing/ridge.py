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
from natpar_analytic._pricing.space import ROUGH_RTOL, Space

# A design is near a ridge if its scale is within this share of the ridge's.
_NEAR = 0.15

# A search is on the ridge within the first share, or within the second if it has just tried both
# sides. From there it would follow the ridge to a minimum within so many lengths.
_ON, _ASTRIDE, _IN_THE_BASIN = 0.01, 0.08, 1.5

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


class Ridges:
    """The ridges of a space, if it has any."""

    def __init__(self, space: Space) -> None:
        self._space, self._scales = space, _ridge_scales(space)

    def met_by(self, scale: float, tried: Floats) -> float | None:
        """The scale of any ridge that a search is on, given its own and those just ``tried``."""
        for ridge in self._scales.tolist():
            if abs(scale / ridge - 1) < (_ASTRIDE if tried.min() < ridge < tried.max() else _ON):
                return ridge
        return None

    def lead_to(self, minimum: Minimum, points: Floats, values: Floats, length: Floats) -> bool:
        """Whether a search that has just tried these points would only follow a ridge there."""
        best = values.argmin()
        if values[best] < minimum.value or not is_in_the_basin(points[best], minimum, length):
            return False
        scales = self._space.scales_again(points)
        return self.met_by(scales[best], scales) is not None

    def along(self, scale: float, start: Start) -> tuple[Space, Start] | None:
        """The designs on the ridge of this scale, and the start without its last coordinate."""
        space = self._space
        design = space.family.design.with_parameters({"scale": scale})
        cost = Cost(DesignFamily(space.family.risk, design), space.cost.objective)
        cost.floor, along = space.cost.floor, Space(cost, space.levels, binding=space.binding)
        if len(along.columns) != len(start.x) - 1:
            return None
        if space.binding:
            along.expect(start.x[-1], start.length[-1])
        return along, Start._make(field[:-1] for field in start)

    def lifted(self, along: Space, minimum: Minimum, start: Start) -> Minimum | None:
        """A minimum among the designs on a ridge, in the coordinates of the whole space."""
        x, _, axes, _ = minimum
        found = along.costs(clip(x + np.concatenate([0 * x[None], axes]), along.low, along.high))
        if found.values[0] >= RULED_OUT:
            return None
        x, *ends = self._space.locate(found)
        across = np.eye(len(x))[-1] * start.length * self._space.family.risk.rtol
        return Minimum(x, float(found.values[0]), np.array([*(e - x for e in ends), across]), True)

    def minimum_near(self, start: Start, floor: float) -> Minimum | None:
        """The local minimum on a ridge near this start, if there is such a ridge and minimum."""
        space = self._space
        if not len(self._scales):
            return None
        off = np.abs(space.scales_again(start.x[None]) / self._scales - 1)
        ridge = off.min() < _NEAR and self.along(float(self._scales[off.argmin()]), start)
        if not ridge:
            return None
        along, begin = ridge
        if space.is_dear and len(begin.x):
            (close,) = run_together(along.rough_values, [newton(begin, floor, roughly=True)])
            begin, there = begin._replace(x=close.x), along.costs(close.x[None], ROUGH_RTOL)
            beside = space.costs(self._aside(space.locate(there)[0], start), ROUGH_RTOL)
            if (beside.values + beside.errors < there.values - there.errors).any():
                return None
        best = Minimum(begin.x, np.inf, np.empty((0, 0)), True)
        if len(begin.x):
            (best,) = run_together(along.values, [newton(begin, floor)])
        found = self.lifted(along, best, start) if best.confirmed else None
        if found is None or space.values(self._aside(found.x, start)).min() <= found.value:
            return None
        return found

    def _aside(self, x: Floats, start: Start) -> Floats:
        """Points to both sides of one on a ridge."""
        return clip(x + np.outer(_ASIDE, np.eye(len(x))[-1] * start.length), start.low, start.high)


def is_in_the_basin(x: Floats, minimum: Minimum, length: Floats) -> bool:
    """Whether a search on a ridge would follow it from ``x`` to this minimum on it."""
    return bool((np.abs(x - minimum.x) <= _IN_THE_BASIN * length).all())
