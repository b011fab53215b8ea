"""One season, or one event: from the index to the indemnity and the payout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from validation.simulator.blocks import Layer, Proxy, TabulatedDamage, beta_shares
from validation.simulator.designs import AnyDesign, payout
from validation.simulator.roles import Exposure, Floats, Hazard, Vulnerability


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
    named: Mapping[str, Floats] = field(default_factory=dict)

    def of(self, on: str) -> Floats:
        return self.named[on] if on in self.named else getattr(self, on)


@dataclass(frozen=True)
class Seasons(Amounts):
    """Draws of one risk. With no design the payout is zero.

    ``index`` and ``damage`` are the site's own, and ``readings`` are the two as designs see them.
    """

    index: Floats
    damage: Floats
    loss: Floats
    readings: Readings
    exposure: Floats | None = None

    def under(self, design: AnyDesign) -> "Seasons":
        """The same seasons with this design's payout."""
        paid = payout(design, self.readings.of)
        is_capped = getattr(design, "capped_at_loss", False)
        return replace(self, payout=np.minimum(paid, self.loss) if is_capped else paid)


@dataclass(frozen=True)
class Risk:
    """L = A · D(T), and Y = terms(L). It has one ``index``, or several that are ``named``."""

    hazard: Hazard
    vulnerability: Vulnerability
    exposure: Exposure
    terms: Layer = field(default_factory=Layer)
    index: Proxy | None = None
    named: Mapping[str, Proxy] = field(default_factory=dict)
    correlation: Mapping[tuple[str, str], float] = field(default_factory=dict)

    def draw(self, rng: Generator, count: int) -> Seasons:
        return self.given(rng, rng.standard_normal(count))

    def given(self, rng: Generator, scores: Floats) -> Seasons:
        """Seasons whose indices have these normal scores."""
        index = self.hazard.index(scores)
        damage = self.vulnerability.draw(rng, index)
        exposure = self.exposure.draw(rng, scores)
        loss = exposure * damage
        read = Readings(index, damage)  # as in the paper, after the frost gate
        if self.index or isinstance(self.vulnerability, TabulatedDamage):
            observed = self.index.draw(rng, scores) if self.index else index
            read = Readings(observed, self.vulnerability.curve(observed))
        if self.named:
            read = replace(read, named=self._named(rng, scores))
        owed = self.terms.indemnity(loss)
        return Seasons(owed, np.zeros(len(loss)), index, damage, loss, read, exposure)

    def covariance_given_site(self, names: Sequence[str]) -> Floats:
        """That of these indices' normal scores. A pair with no stated correlation has none."""
        rho = np.array([self.named[name].rho for name in names])
        covariance = np.diag(1 - rho**2)
        for pair, value in self.correlation.items():
            if set(pair) <= set(names):
                i, j = map(list(names).index, pair)
                covariance[i, j] = covariance[j, i] = value - rho[i] * rho[j]
        return covariance

    def _named(self, rng: Generator, scores: Floats) -> dict[str, Floats]:
        variances, axes = np.linalg.eigh(self.covariance_given_site(list(self.named)))
        noise = rng.standard_normal((len(self.named), len(scores)))
        apart = axes * np.sqrt(np.maximum(variances, 0)) @ noise
        return {
            name: proxy.distribution.index(proxy.rho * scores + own)
            for (name, proxy), own in zip(self.named.items(), apart, strict=True)
        }


Columns = Sequence[float] | Mapping[str, Sequence[float]] | None


def _rows_of(index: Columns, rows: NDArray[np.int64], loss: Floats, terms: Layer) -> Seasons:
    """The seasons or events that are these rows of a table."""
    missing = np.full(len(rows), np.nan)
    read = Readings(missing, missing)
    if isinstance(index, Mapping):
        read = replace(read, named={k: np.array(v, float)[rows] for k, v in index.items()})
    elif index is not None:
        read = replace(read, index=np.array(index, float)[rows])
    return Seasons(terms.indemnity(loss), np.zeros(len(rows)), read.index, missing, loss, read)


@dataclass(frozen=True)
class SeasonTable:
    """One row, picked in proportion to the weights."""

    loss: Sequence[float]
    index: Columns
    weights: Sequence[float] | None = None
    terms: Layer = field(default_factory=Layer)

    def draw(self, rng: Generator, count: int) -> Seasons:
        chances = None if self.weights is None else np.divide(self.weights, sum(self.weights))
        rows = rng.choice(len(self.loss), count, p=chances)
        return _rows_of(self.index, rows, np.array(self.loss, float)[rows], self.terms)


@dataclass(frozen=True)
class EventTable:
    """One event, picked in proportion to the rates. With ``sd`` its loss is a beta share."""

    rate: Sequence[float]
    loss: Sequence[float]
    sd: Sequence[float] | None = None
    exposure: Sequence[float] | None = None
    index: Columns = None
    terms: Layer = field(default_factory=Layer)

    def draw(self, rng: Generator, count: int) -> Seasons:
        return self.at(
            rng, rng.choice(len(self.rate), count, p=np.divide(self.rate, sum(self.rate)))
        )

    def at(self, rng: Generator, event: NDArray[np.int64]) -> Seasons:
        """The events in these rows."""
        loss = np.array(self.loss, float)[event]
        if self.sd is not None:
            unsure = np.flatnonzero(np.array(self.sd)[event] > 0)
            most = np.array(self.exposure)[event[unsure]]
            mean, sd = loss[unsure] / most, np.array(self.sd)[event[unsure]] / most
            loss[unsure] = most * beta_shares(rng, mean, sd)
        return _rows_of(self.index, event, loss, self.terms)


@dataclass(frozen=True)
class Contract:
    risk: Risk | EventTable | SeasonTable
    design: AnyDesign

    def draw(self, rng: Generator, count: int) -> Seasons:
        return self.risk.draw(rng, count).under(self.design)

    def given(self, rng: Generator, scores: Floats) -> Seasons:
        """Seasons whose indices have these normal scores."""
        if not isinstance(self.risk, Risk):
            raise TypeError("a table has no normal score")
        return self.risk.given(rng, scores).under(self.design)
