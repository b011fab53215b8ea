"""One season, or one event: from the index to the indemnity and the payout."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from validation.simulator.blocks import Layer
from validation.simulator.roles import Design, Floats, GivenIndex, Hazard


@dataclass(frozen=True)
class Amounts:
    """What was owed and paid in each draw."""

    indemnity: Floats
    payout: Floats

    @property
    def basis(self) -> Floats:
        return self.indemnity - self.payout

    @property
    def shortfall(self) -> Floats:
        return np.maximum(self.basis, 0)

    @property
    def overpayment(self) -> Floats:
        return np.maximum(-self.basis, 0)


@dataclass(frozen=True)
class Seasons(Amounts):
    """Draws of one risk. With no design the payout is zero."""

    index: Floats
    damage: Floats
    loss: Floats

    def under(self, design: Design) -> "Seasons":
        """The same seasons with this design's payout."""
        return replace(self, payout=design.pay(getattr(self, design.on)))


@dataclass(frozen=True)
class Risk:
    """L = A · D(T), and Y = terms(L)."""

    hazard: Hazard
    vulnerability: GivenIndex
    exposure: GivenIndex
    terms: Layer = field(default_factory=Layer)

    def draw(self, rng: Generator, count: int) -> Seasons:
        return self.given(rng, rng.standard_normal(count))

    def given(self, rng: Generator, scores: Floats) -> Seasons:
        """Seasons whose indices have these normal scores."""
        index = self.hazard.index(scores)
        damage = self.vulnerability.draw(rng, index)
        loss = self.exposure.draw(rng, index) * damage
        return Seasons(self.terms.indemnity(loss), np.zeros(len(loss)), index, damage, loss)


@dataclass(frozen=True)
class EventTable:
    """One event, picked in proportion to the rates. With ``sd`` its loss is a beta share."""

    rate: Sequence[float]
    loss: Sequence[float]
    sd: Sequence[float] | None = None
    exposure: Sequence[float] | None = None
    index: Sequence[float] | None = None
    terms: Layer = field(default_factory=Layer)

    def draw(self, rng: Generator, count: int) -> Seasons:
        event = rng.choice(len(self.rate), count, p=np.divide(self.rate, sum(self.rate)))
        loss = np.array(self.loss, float)[event]
        if self.sd is not None:
            unsure = np.flatnonzero(np.array(self.sd)[event] > 0)
            most = np.array(self.exposure)[event[unsure]]
            mean, sd = loss[unsure] / most, np.array(self.sd)[event[unsure]] / most
            size = mean * (1 - mean) / sd**2 - 1
            loss[unsure] = most * rng.beta(mean * size, (1 - mean) * size)
        missing = np.full(count, np.nan)
        index = missing if self.index is None else np.array(self.index, float)[event]
        return Seasons(self.terms.indemnity(loss), np.zeros(count), index, missing, loss)


@dataclass(frozen=True)
class Contract:
    risk: Risk | EventTable
    design: Design

    def draw(self, rng: Generator, count: int) -> Seasons:
        return self.risk.draw(rng, count).under(self.design)

    def given(self, rng: Generator, scores: Floats) -> Seasons:
        """Seasons whose indices have these normal scores."""
        if isinstance(self.risk, EventTable):
            raise TypeError("an event table has no normal score")
        return self.risk.given(rng, scores).under(self.design)
