"""Payout designs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from validation.simulator.blocks import Layer, interpolate
from validation.simulator.roles import Design, Floats

Reader = Callable[[str], Floats]


@dataclass(frozen=True, kw_only=True)
class _Cappable:
    """A design gives its amount before this cap, which `Seasons.under` applies."""

    capped_at_loss: bool = False


@dataclass(frozen=True)
class Continuous(_Cappable):
    trigger: float
    scale: float
    on: str = "damage"
    below: bool = False

    def pay(self, reading: Floats) -> Floats:
        beyond = self.trigger - reading if self.below else reading - self.trigger
        return self.scale * np.maximum(beyond, 0)


@dataclass(frozen=True)
class Binary(_Cappable):
    trigger: float
    scale: float
    on: str = "damage"
    below: bool = False
    inclusive: bool = False

    def pay(self, reading: Floats) -> Floats:
        beyond = self.trigger - reading if self.below else reading - self.trigger
        return np.where(beyond >= 0 if self.inclusive else beyond > 0, float(self.scale), 0.0)


@dataclass(frozen=True)
class Ramp(_Cappable):
    strike: float
    exit: float
    scale: float
    on: str = "damage"

    def pay(self, reading: Floats) -> Floats:
        return self.scale * np.clip((reading - self.strike) / (self.exit - self.strike), 0, 1)


@dataclass(frozen=True)
class Tiered(_Cappable):
    triggers: Sequence[float]
    fractions: Sequence[float]
    scale: float
    on: str = "damage"
    below: bool = False
    inclusive: bool = False

    def pay(self, reading: Floats) -> Floats:
        paid = np.zeros(reading.shape)
        tiers = sorted(zip(self.triggers, self.fractions, strict=True), reverse=self.below)
        for trigger, fraction in tiers:
            passed = Binary(trigger, 1, self.on, self.below, self.inclusive).pay(reading) > 0
            paid[passed] = self.scale * fraction
        return paid


@dataclass(frozen=True)
class Schedule(_Cappable):
    knots: Sequence[float]
    fractions: Sequence[float]
    scale: float
    on: str = "damage"
    inclusive: bool = False

    def pay(self, reading: Floats) -> Floats:
        return self.scale * interpolate(reading, self.knots, self.fractions, self.inclusive)


@dataclass(frozen=True)
class MultiTrigger(_Cappable):
    legs: Sequence["AnyDesign"]
    combine: str = "sum"
    terms: Layer = field(default_factory=Layer)
    scale: float = 1.0

    def before_terms(self, read: Reader) -> Floats:
        join: Any = {"sum": np.add, "max": np.maximum, "min": np.minimum}[self.combine]
        return reduce(join, (payout(leg, read) for leg in self.legs))

    def pay_on(self, read: Reader) -> Floats:
        return self.scale * self.terms.indemnity(self.before_terms(read))


@dataclass(frozen=True)
class PayoutGrid(_Cappable):
    rows: Sequence[float]
    columns: Sequence[float]
    fractions: Sequence[Sequence[float]]
    scale: float
    on: tuple[str, str]
    below: tuple[bool, bool] = (False, False)
    inclusive: bool = False

    def pay_on(self, read: Reader) -> Floats:
        down, across = (
            [Binary(trigger, 1, on, below, self.inclusive).pay(read(on)) > 0 for trigger in side]
            for side, on, below in zip((self.rows, self.columns), self.on, self.below, strict=True)
        )
        paid = np.zeros(())
        for in_row, fractions in zip(down, self.fractions, strict=True):
            for in_column, fraction in zip(across, fractions, strict=True):
                paid = np.where(in_row & in_column, self.scale * fraction, paid)
        return paid


AnyDesign = Design | MultiTrigger | PayoutGrid


def payout(design: AnyDesign, read: Reader) -> Floats:
    """What any design pays, given the function from a name to its readings."""
    if isinstance(design, MultiTrigger | PayoutGrid):
        return design.pay_on(read)
    return design.pay(read(design.on))
