"""One season, or one event: from the index to the indemnity and the payout."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from validation.simulator.blocks import Layer, Proxy, TabulatedDamage, beta_shares
from validation.simulator.roles import Design, Exposure, Floats, Hazard, Vulnerability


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
class Readings:
    index: Floats
    damage: Floats


@dataclass(frozen=True)
class Seasons(Amounts):
    """Draws of one risk. With no design the payout is zero.

    ``index`` and ``damage`` are the site's own, and ``readings`` are the two as designs see them.
    """

    index: Floats
    damage: Floats
    loss: Floats
    readings: Readings

    def under(self, design: Design) -> "Seasons":
        """The same seasons with this design's payout."""
        return replace(self, payout=design.pay(getattr(self.readings, design.on)))


@dataclass(frozen=True)
class Risk:
    """L = A · D(T), and Y = terms(L)."""

    hazard: Hazard
    vulnerability: Vulnerability
    exposure: Exposure
    terms: Layer = field(default_factory=Layer)
    index: Proxy | None = None

    def draw(self, rng: Generator, count: int) -> Seasons:
        return self.given(rng, rng.standard_normal(count))

    def given(self, rng: Generator, scores: Floats) -> Seasons:
        """Seasons whose indices have these normal scores."""
        index = self.hazard.index(scores)
        damage = self.vulnerability.draw(rng, index)
        loss = self.exposure.draw(rng, scores) * damage
        read = Readings(index, damage)  # as in the paper, after the frost gate
        if self.index or isinstance(self.vulnerability, TabulatedDamage):
            observed = self.index.draw(rng, scores) if self.index else index
            read = Readings(observed, self.vulnerability.curve(observed))
        return Seasons(self.terms.indemnity(loss), np.zeros(len(loss)), index, damage, loss, read)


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
            loss[unsure] = most * beta_shares(rng, mean, sd)
        missing = np.full(count, np.nan)
        index = missing if self.index is None else np.array(self.index, float)[event]
        read = Readings(index, missing)
        return Seasons(self.terms.indemnity(loss), np.zeros(count), index, missing, loss, read)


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
