"""The distribution of a capped design's basis, or of minus its payout."""

import math
from functools import cached_property

import numpy as np

from natpar_analytic._engine.basis import Basis
from natpar_analytic._engine.capped.amount import CappedAmount
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._errors import InputError
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result


class CappedBasis(Basis):
    """`Basis` for a `CappedAmount`."""

    loss: CappedAmount

    def _is_infinite_below(self, order: int) -> bool:
        if super()._is_infinite_below(order):
            require_light_loss(self.loss, order)
        return False

    @cached_property
    def _kinks(self) -> Floats:
        if self.loss.sharp:
            return self.breakpoints
        paid = self.cells.paid()[0]
        flat = np.unique([*paid[0, paid[0] == paid[1]], paid.max()])
        return np.union1d(np.subtract.outer(self.loss.plain.kinks, flat), self.loss.levels_of(flat))


def require_light_loss(loss: CappedAmount, order: int) -> None:
    """Refuse a moment that the design's amount lacks, unless the cap is sure to make it finite."""
    if order >= loss.ground.tail_index and loss.stretches[-1].slope < 1:
        raise InputError(
            f"neither the design's amount nor the loss has a moment of order {order}, so that of a "
            "payout with capped_at_loss cannot be found. Use a design with a limit, such as a Ramp"
        )


class PlainAboveZero(Distribution):
    """A ``capped`` basis, whose shortfall is taken from the ``plain`` one, with no cap.

    The indemnity is never above the loss, so the two have the same shortfall in every season.
    """

    def __init__(self, capped: Distribution, plain: Distribution) -> None:
        self._capped, self._plain = capped, plain
        self.rtol, self.resolution = capped.rtol, capped.resolution
        self.levels_at_once, self.root_tolerance = capped.levels_at_once, capped.root_tolerance

    @property
    def least_size(self) -> float:
        return self._capped.least_size

    def roughly(self, rtol: float, size: float) -> Distribution:
        return PlainAboveZero(self._capped.roughly(rtol, size), self._plain.roughly(rtol, size))

    def guess(self, tail: Floats, upper: bool) -> tuple[Floats, Floats, Floats] | None:
        found = self._plain.guess(tail, upper) if upper else None
        return found if found and (found[0] > 2 * found[1]).all() else None

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        found, above = np.zeros((3, len(level))), level > 0 if closed else level >= 0
        for amount, own in ((self._plain, above), (self._capped, ~above)):
            if own.any():
                sides = {"closed": closed, "complement": complement}
                found[:, own] = amount.probability(level[own], rtol, **sides)
        return Result(*found)

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        amount = self._plain if floor is not None and (floor >= 0).all() else self._capped
        return amount.moment(order, centre, floor, ceiling)

    @cached_property
    def breakpoints(self) -> Floats:
        own, plain = self._capped.breakpoints, self._plain.breakpoints
        zero = np.clip(0.0, *self.support)
        return np.unique([*own[own < 0], zero, *plain[plain > max(self.support[0], 0)]])

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._capped.support
        most = self._plain.support[1]
        return low, most if 0 < most <= math.inf else high
