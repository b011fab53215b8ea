"""The law of the indemnity Y, given the damage ratio."""

from collections.abc import Hashable
from typing import Protocol

from mpmath import mp

from .exposures import Exposure, Split
from .records import Block, Real


class Layer:
    """Y = share · min(L − deductible, limit) if L > attachment, and 0 otherwise."""

    def __init__(self, block: Block) -> None:
        self.attachment = mp.mpf(block.get("attachment", 0))
        self.share = mp.mpf(block.get("share", 1))
        self.deductible = mp.zero if block.get("franchise") else self.attachment
        limit = mp.mpf(block.get("limit", mp.inf))
        self.exhaustion = max(self.deductible + limit, self.attachment)
        self.cap = self.share * limit
        self.least = min(self.share * (self.attachment - self.deductible), self.cap)

    def pays(self, loss: Real) -> Real:
        if loss <= self.attachment:
            return mp.zero
        return min(self.share * (loss - self.deductible), self.cap)

    def loss_to_pass(self, y: Real) -> Real:
        """The loss beyond which Y > y, for 0 ≤ y < cap."""
        return max(self.attachment, self.deductible + y / self.share)


class Indemnity(Hashable, Protocol):
    """What the figures need to know about Y in one state."""

    def above(self, y: Real) -> Real:
        """P(Y > y), for y ≥ 0."""

    def at_most(self, y: Real) -> Real:
        """P(Y ≤ y), for y ≥ 0."""

    def below(self, y: Real) -> Real:
        """P(Y < y)."""

    def at_least(self, y: Real) -> Real:
        """P(Y ≥ y)."""

    def call(self, y: Real) -> Real:
        """E[(Y − y)⁺], for y ≥ 0."""

    def put(self, y: Real) -> Real:
        """E[(y − Y)⁺]."""

    def moment(self, order: int, centre: Real) -> Real:
        """E[(Y − centre)^order], for order 1 or 2."""


def given_damage(exposure: Exposure, layer: Layer, damage: Real) -> Indemnity:
    """The law of Y when the loss is ``damage`` times the exposure."""
    if exposure.split is None or not damage:
        return Certain(layer.pays(damage * exposure.moments[1]))
    return Spread(exposure.moments, exposure.split, layer, damage)


class Certain:
    """An amount that the state determines."""

    def __init__(self, value: Real) -> None:
        self.value = value

    def above(self, y: Real) -> Real:
        return int(self.value > y)

    def at_most(self, y: Real) -> Real:
        return int(self.value <= y)

    def below(self, y: Real) -> Real:
        return int(self.value < y)

    def at_least(self, y: Real) -> Real:
        return int(self.value >= y)

    def call(self, y: Real) -> Real:
        return max(self.value - y, mp.zero)

    def put(self, y: Real) -> Real:
        return max(y - self.value, mp.zero)

    def moment(self, order: int, centre: Real) -> Real:
        return (self.value - centre) ** order


class Spread:
    """A layer of a loss with a density: a mass at 0, a linear stretch, and a mass at the cap."""

    def __init__(self, moments: list[Real], split: Split, layer: Layer, damage: Real) -> None:
        self._split, self._layer, self._damage = split, layer, damage
        self._moments = moments
        self._known: dict[tuple[int, Real], tuple[Real, Real]] = {}

    def above(self, y: Real) -> Real:
        return self._parts(0, self._layer.loss_to_pass(y))[1] if y < self._layer.cap else 0

    def at_most(self, y: Real) -> Real:
        return self._parts(0, self._layer.loss_to_pass(y))[0] if y < self._layer.cap else 1

    def below(self, y: Real) -> Real:
        if y <= 0 or y > self._layer.cap:
            return int(y > 0)
        return self._parts(0, self._layer.loss_to_pass(y))[0]

    def at_least(self, y: Real) -> Real:
        if y <= 0 or y > self._layer.cap:
            return int(y <= 0)
        return self._parts(0, self._layer.loss_to_pass(y))[1]

    def call(self, y: Real) -> Real:
        layer = self._layer
        if y >= layer.cap:
            return 0
        return self._linear(1, y, layer.loss_to_pass(y), layer.exhaustion) + self._capped(1, y)

    def put(self, y: Real) -> Real:
        layer = self._layer
        if y <= 0:
            return 0
        if y >= layer.cap:
            return -self.moment(1, y)
        return y * self.at_most(mp.zero) - self._linear(
            1, y, layer.attachment, layer.loss_to_pass(y)
        )

    def moment(self, order: int, centre: Real) -> Real:
        layer = self._layer
        return (
            (-centre) ** order * self._parts(0, layer.attachment)[0]
            + self._linear(order, centre, layer.attachment, layer.exhaustion)
            + self._capped(order, centre)
        )

    def _capped(self, order: int, centre: Real) -> Real:
        reached = self._parts(0, self._layer.exhaustion)[1]
        return (self._layer.cap - centre) ** order * reached if reached else 0

    def _linear(self, order: int, centre: Real, low: Real, high: Real) -> Real:
        """E[(Y − centre)^order; low < L ≤ high], on the stretch where Y is linear in L."""
        slope = self._layer.share * self._damage
        offset = self._layer.share * self._layer.deductible + centre
        first = slope * self._band(1, low, high)
        mass = self._band(0, low, high)
        if order == 1:
            return first - offset * mass
        return slope**2 * self._band(2, low, high) - offset * (2 * first - offset * mass)

    def _band(self, k: int, low: Real, high: Real) -> Real:
        """E[Aᵏ; low < L ≤ high], as a difference within the smaller tail."""
        under_low, over_low = self._parts(k, low)
        under_high, over_high = self._parts(k, high)
        return over_low - over_high if over_low < under_high else under_high - under_low

    def _parts(self, k: int, loss: Real) -> tuple[Real, Real]:
        if not loss:
            return mp.zero, self._moments[k]
        if mp.isinf(loss):
            return self._moments[k], mp.zero
        parts = self._known.get((k, loss))
        if parts is None:
            parts = self._known[k, loss] = self._split(k, loss / self._damage)
        return parts
