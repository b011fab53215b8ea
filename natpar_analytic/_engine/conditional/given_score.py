"""The cells of one normal score, given another that is correlated with it."""

import math

import numpy as np

from natpar_analytic._engine.panels import LEAST_DAMAGE, D, Masses, X, Z
from natpar_analytic._engine.partition import Partition
from natpar_analytic._numerics.arrays import Floats, Indices, clip
from natpar_analytic._numerics.special import normal_density

# Given the other, a score is followed so many standard deviations, which leaves out 2e-23.
_REACH = 10.0

# With less spread than this the density could hide in a cell, so cells are cut around it.
NARROW = 0.25
AROUND_THE_CENTRE = np.array([-_REACH, -3.5, 0.0, 3.5, _REACH])


def conditional(cells: Partition, rho: float, other: Floats) -> Partition:
    """A row for each value of the ``other`` score, from one row of spans.

    The lumped ends of the law are left out.
    """
    spread = math.sqrt((1 - rho) * (1 + rho))
    spans = np.flatnonzero(cells.panel >= cells.masses.count)
    low, high = cells.at(Z)[:, spans, None]
    centre = clip(rho * other, low.min(), np.nextafter(high.max(), 0))
    span, row = np.nonzero((low <= centre + _REACH * spread) & (high > centre - _REACH * spread))
    cells = cells.take(spans[span])._replace(row=row, rows=len(other))
    if not spread:
        return _at_scores(cells, centre[row])
    if spread < NARROW:
        for step in AROUND_THE_CENTRE:
            cells = cells.cut_at(Z, centre[cells.row] + step * spread)
        distance = np.abs(cells.at(Z).mean(axis=0) - centre[cells.row])
        cells = cells.take(np.flatnonzero(distance < _REACH * spread))

    def density(z: Floats, row: Indices) -> Floats:
        return normal_density((z - centre[row]) / spread) / spread

    return cells._replace(change=cells.change._replace(density=density))


def _at_scores(cells: Partition, z: Floats) -> Partition:
    """Each span as a point mass at its score, with the chance of its side of the gate."""
    x, damage, gate = cells.states_at(z[None], cells.panel)
    ends = np.zeros((4, 2, len(z)))
    ends[Z], ends[X], ends[D] = z, x, np.maximum(damage, LEAST_DAMAGE) * cells.damaged()
    masses = Masses.exact(np.broadcast_to(gate, (1, len(z)))[0])
    return cells._replace(ends=ends, gate=0 * z, masses=masses, panel=np.arange(len(z)))
