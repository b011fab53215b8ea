"""How fast the tail of a payout falls, when it grows without end along several indices."""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from natpar_analytic._engine.several.cubature import Cubature
from natpar_analytic._numerics.arrays import Floats

# An index stands at the first number for infinity. A payout above the second has followed it.
_FAR, _FOLLOWED = 1e150, 1e120


def payout_tail_index(cubature: Cubature) -> float | None:
    """The order from which the payout's moments are infinite, or None if it has a bound.

    An index with the tail index α passes a large t at the normal score √(2α ln t). If several must
    do so at once, the likeliest such state is at some distance √(2a ln t), and a is the tail index.
    """
    found = None
    for sides in _far_ends(cubature):
        far = np.flatnonzero(sides)
        laws = [(cubature.axes[i].law, sides[i]) for i in far]
        indices = [
            min((rest.tail_index for rest in law.remainders if rest.side == side), default=math.inf)
            for law, side in laws
        ]
        own = math.inf
        if np.isfinite(indices).all():
            own = _least_square(cubature.loadings[far] * sides[far, None], np.sqrt(indices))
        found = own if found is None else min(found, own)
    return found


def _far_ends(cubature: Cubature) -> Iterator[Floats]:
    """The ways to an endless payout: for each index, the end that it is at, or 0 for none."""
    axes = cubature.axes
    ends = [
        [
            0,
            *(
                side
                for side in (-1, 1)
                if axis.is_unbounded and math.isinf(axis.law.support[side > 0])
            ),
        ]
        for axis in axes
    ]
    for sides in list(product(*ends))[1:]:
        each = (
            side * _FAR if side else axis.corners for axis, side in zip(axes, sides, strict=True)
        )
        readings = {axis.name: x for axis, x in zip(axes, np.meshgrid(*each), strict=True)}
        if cubature.sections.at(readings).value.max() > _FOLLOWED:
            yield np.array(sides, dtype=float)


def _least_square(rows: Floats, bounds: Floats) -> float:
    """The least |ε|² with rows · ε ≥ bounds, by trying each set of bounds that may be met."""
    least = math.inf
    for count in range(1, len(rows) + 1):
        for met in map(list, combinations(range(len(rows)), count)):
            point = np.linalg.pinv(rows[met]) @ bounds[met]
            if (rows @ point >= bounds * (1 - 1e-12)).all():
                least = min(least, float(point @ point))
    return least
