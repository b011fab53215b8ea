"""Payout designs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from validation.simulator.roles import Floats


@dataclass(frozen=True)
class Continuous:
    trigger: float
    scale: float
    on: str = "damage"
    below: bool = False

    def pay(self, reading: Floats) -> Floats:
        beyond = self.trigger - reading if self.below else reading - self.trigger
        return self.scale * np.maximum(beyond, 0)


@dataclass(frozen=True)
class Binary:
    trigger: float
    scale: float
    on: str = "damage"
    below: bool = False
    inclusive: bool = False

    def pay(self, reading: Floats) -> Floats:
        beyond = self.trigger - reading if self.below else reading - self.trigger
        return np.where(beyond >= 0 if self.inclusive else beyond > 0, float(self.scale), 0.0)


@dataclass(frozen=True)
class Ramp:
    strike: float
    exit: float
    scale: float
    on: str = "damage"

    def pay(self, reading: Floats) -> Floats:
        return self.scale * np.clip((reading - self.strike) / (self.exit - self.strike), 0, 1)


@dataclass(frozen=True)
class Tiered:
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
class Schedule:
    knots: Sequence[float]
    fractions: Sequence[float]
    scale: float
    on: str = "damage"

    def pay(self, reading: Floats) -> Floats:
        order = np.argsort(self.knots)
        knots, fractions = np.array(self.knots)[order], np.array(self.fractions)[order]
        return self.scale * np.interp(reading, knots, fractions)
