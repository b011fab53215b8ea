"""The normal score of a site's hazard given that of its proxy, or the other way round.

The two scores are standard normal with correlation ρ. Given that one is w, the other is normal with
mean ρ·w and standard deviation √(1 − ρ²). Single risks (`given_proxy`) and portfolios both take
that distribution from here.
"""

import math

import numpy as np

from natpar_analytic._engine.partition import (
    ENDPOINT_ERROR,
    LEAST_DAMAGE,
    D,
    Partition,
    PointMasses,
    X,
    Z,
)
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._numerics.arrays import EPS, Floats, Indices, clip
from natpar_analytic._numerics.special import (
    mean_normal_cdf,
    normal_density,
    normal_mass,
)

# Given the other, a score is followed so many standard deviations, which leaves out 2e-23.
_REACH = 10.0

# With a smaller sd than this the density could hide in a cell, so cells are cut around its mean,
# at these numbers of standard deviations.
_NARROW = 0.25
_AROUND_THE_MEAN = np.array([-_REACH, -3.5, 0.0, 3.5, _REACH])

# Stands in for the sd of a perfect proxy, where it is a divisor.
_LEAST_SD = 1e-13


class ConditionalNormal:
    """The distribution of either of a proxy's two scores, given the other."""

    def __init__(self, proxy: Proxy) -> None:
        self.rho, self.sd = proxy.rho, proxy.residual_sd

    def partition(self, states: Partition, other: Floats) -> Partition:
        """From one row of ``states``, a row for each ``other`` score, with the density given it.

        A point mass gets the chance of the scores between which it lies, so the lumped ends of a
        hazard's distribution are left out.
        """
        sd, z = self.sd, states.at(Z)
        mean = clip(self.rho * other, z[0].min(), np.nextafter(z[1].max(), 0))
        states = self.within_reach(states, mean, mean)
        if not sd:
            return _at_scores(states, mean[states.row])
        is_point = states.panel < states.masses.count
        z, rounding = states.ends[::ENDPOINT_ERROR].take(states.panel[is_point], axis=2)
        z = (z - mean[states.row[is_point]]) / sd
        error = (normal_density(z) * (rounding / sd + EPS * (1 + np.abs(z)))).sum(axis=0)
        states = with_masses(states, normal_mass(*z), error)

        def conditional_density(z: Floats, row: Indices) -> Floats:
            z = z - mean[row]  # the rest is in place, because this is the innermost step
            z *= z
            z *= -0.5 / sd**2
            z -= math.log(sd * math.sqrt(2 * math.pi))
            return np.exp(z, out=z)

        return states._replace(change=states.change._replace(density=conditional_density))

    def within_reach(self, states: Partition, least: Floats, most: Floats) -> Partition:
        """From one row of ``states``, a row for each range of means, with the cells that count."""
        (low, high), reach = states.at(Z)[:, :, None], _REACH * self.sd
        cell, row = np.nonzero((low <= most + reach) & (high > least - reach) & (high > low))
        states = states.take(cell)._replace(row=row, rows=len(least))
        if not 0 < self.sd < _NARROW:
            return states
        is_point = states.panel < states.masses.count
        spans = states.take(np.flatnonzero(~is_point))
        for score in self.cuts(np.array([least] if least is most else [least, most])):
            spans = spans.cut_at(Z, score[spans.row])
        middle = spans.at(Z).mean(axis=0)
        distance = np.maximum(least[spans.row] - middle, middle - most[spans.row])
        spans = spans.take(np.flatnonzero(distance < reach))
        return spans._replace(
            panel=np.append(states.panel[is_point], spans.panel),
            row=np.append(states.row[is_point], spans.row),
            line=np.append(states.line[:, is_point], spans.line, axis=1),
        )

    def cuts(self, means: Floats) -> Floats:
        """Lines of scores, around these lines of means, between which no density can hide."""
        steps = self.sd * _AROUND_THE_MEAN[: None if self.sd < _NARROW else 0]
        return np.add.outer(steps, means).reshape(-1, means.shape[1])

    def mesh(self, breaks: Floats) -> Floats:
        """The values of the other score around which a narrow density passes these ``breaks``."""
        if self.sd >= _NARROW:
            return np.empty(0)
        return np.add.outer(np.unique(breaks), self.sd * _AROUND_THE_MEAN[::2]).ravel() / self.rho

    def between(self, ends: Floats, other: Floats) -> Floats:
        """The chance of each interval, whose ``ends`` have shape (2, n), given each other score."""
        return normal_mass(*(ends - self.rho * other) / max(self.sd, _LEAST_SD))

    def bin_probabilities(self, edges: Floats, other: Floats) -> Floats:
        """The chance of each bin between ``edges``, whose first and last bins are open-ended.

        ``other`` has shape (2, n): the ends of intervals over which the other score is spread
        evenly. The result has shape (n, bins).
        """
        scores = (edges[1:-1] - self.rho * other[:, :, None]) / max(self.sd, _LEAST_SD)
        return np.diff(mean_normal_cdf(scores), prepend=0.0, append=1.0, axis=1)

    def within(self, deviations: float, other: Floats) -> Floats:
        """The ends of the range within so many ``deviations``, for intervals as above."""
        reach = deviations * max(self.sd, _LEAST_SD)
        return np.sort(self.rho * other, axis=0) + np.array([[-reach], [reach]])


def with_masses(states: Partition, mass: Floats, error: Floats) -> Partition:
    """With a panel of its own for each cell that is a point mass, and this mass and error."""
    is_point, count = states.panel < states.masses.count, len(mass)
    if not count:
        return states
    return states._replace(
        ends=np.concatenate(
            [states.ends.take(states.panel[is_point], axis=2), states.ends], axis=2
        ),
        gate=np.concatenate([np.zeros(count), states.gate]),
        masses=PointMasses(count, np.array([mass, error, np.full(count, np.inf)]).view),
        panel=np.where(is_point, is_point.cumsum() - 1, states.panel + count),
    )


def _at_scores(spans: Partition, z: Floats) -> Partition:
    """Each span as a point mass at its score, with the chance of its side of the gate."""
    x, damage, gate = spans.states_at(z[None], spans.panel)
    ends = np.zeros((4, 2, len(z)))
    ends[Z], ends[X], ends[D] = z, x, np.maximum(damage, LEAST_DAMAGE) * spans.damaged()
    masses = PointMasses.exact(np.broadcast_to(gate, (1, len(z)))[0])
    return spans._replace(ends=ends, gate=0 * z, masses=masses, panel=np.arange(len(z)))
