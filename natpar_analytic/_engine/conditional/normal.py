"""The normal score of a site's hazard given that of its proxy, or the other way round.

The two scores are standard normal with correlation ρ. Given that one is w, the other is normal with
mean ρ·w and standard deviation √(1 − ρ²). Single risks (`given_proxy`) and portfolios both take
that distribution from here.
"""

import numpy as np

from natpar_analytic._engine.partition import LEAST_DAMAGE, D, Partition, PointMasses, X, Z
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._numerics.arrays import Floats, Indices, clip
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

        The lumped ends of the hazard's distribution are left out.
        """
        sd, spans = self.sd, np.flatnonzero(states.panel >= states.masses.count)
        low, high = states.at(Z)[:, spans, None]
        mean = clip(self.rho * other, low.min(), np.nextafter(high.max(), 0))
        span, row = np.nonzero((low <= mean + _REACH * sd) & (high > mean - _REACH * sd))
        states = states.take(spans[span])._replace(row=row, rows=len(other))
        if not sd:
            return _at_scores(states, mean[row])
        if sd < _NARROW:
            for step in _AROUND_THE_MEAN:
                states = states.cut_at(Z, mean[states.row] + step * sd)
            distance = np.abs(states.at(Z).mean(axis=0) - mean[states.row])
            states = states.take(np.flatnonzero(distance < _REACH * sd))

        def conditional_density(z: Floats, row: Indices) -> Floats:
            return normal_density((z - mean[row]) / sd) / sd

        return states._replace(change=states.change._replace(density=conditional_density))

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


def _at_scores(spans: Partition, z: Floats) -> Partition:
    """Each span as a point mass at its score, with the chance of its side of the gate."""
    x, damage, gate = spans.states_at(z[None], spans.panel)
    ends = np.zeros((4, 2, len(z)))
    ends[Z], ends[X], ends[D] = z, x, np.maximum(damage, LEAST_DAMAGE) * spans.damaged()
    masses = PointMasses.exact(np.broadcast_to(gate, (1, len(z)))[0])
    return spans._replace(ends=ends, gate=0 * z, masses=masses, panel=np.arange(len(z)))
