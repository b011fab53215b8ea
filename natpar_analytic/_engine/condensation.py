"""Spans on which nothing changes, turned into point masses.

Most of a hazard's range does no damage and pays nothing, or does the most of both. One evaluation
there replaces a quadrature. It saves most where each evaluation is an integral itself.
"""

from functools import partial

import numpy as np

from natpar_analytic._engine.partition import ENDPOINT_ERROR, Partition, PointMasses, X, Z
from natpar_analytic._model.hazard import NEGLIGIBLE_MASS
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._numerics.arrays import EPS, Floats, Indices
from natpar_analytic._numerics.special import normal_density, normal_mass


def condensed(partition: Partition, conditions: list[Floats]) -> Partition:
    """With one point mass for each run of spans on which the payout and the conditions are steady.

    Each condition has shape (2, cells): something that a kernel depends on, at both ends of each
    cell. The ends of such a point mass have the normal scores between which it lies. A span behind
    a gate stays, since its probability has no closed form.
    """
    if partition.masses.count == len(partition.gate):
        return partition
    steady = partition.gate[partition.panel] == 0
    for first, last in conditions:
        steady &= first == last
    (first, last), is_flat = partition.at(partition.axis), partition.line[SLOPE] == 0
    steady &= is_flat | (first == last)
    is_point = partition.panel < partition.masses.count
    if not np.count_nonzero(steady & ~is_point):
        return partition

    # The lumped tail of a hazard joins its neighbour, unless the payout goes on growing there.
    scores, cell = partition.at(Z), np.flatnonzero(steady | is_point)
    joins = steady & (~is_point | (is_flat & (scores[0] == scores[1]) & partition.scored))
    cell = cell[np.lexsort((scores[1, cell], scores[0, cell], partition.row[cell]))]
    keys = np.array([partition.row, partition.paid()[0][0], *(ends[0] for ends in conditions)])
    keys, scores, joins = keys.take(cell, axis=1), scores.take(cell, axis=1), joins[cell]
    goes_on = (keys[:, 1:] == keys[:, :-1]).all(axis=0) & (scores[0, 1:] == scores[1, :-1])
    starts = np.flatnonzero(np.append(True, ~(goes_on & joins[1:] & joins[:-1])))
    stops = np.append(starts[1:], len(cell)) - 1

    chosen, spans = cell[(starts + stops) // 2], np.flatnonzero(~(steady | is_point))
    points = partition.ends.take(partition.panel[chosen], axis=2)
    points[X:] = (points[X:, :1] + points[X:, 1:]) / 2
    points[Z] = scores[0, starts], scores[1, stops]
    count, kept = len(chosen), np.concatenate([chosen, spans])
    masses = partial(_masses, partition, partition.panel[cell], starts, stops)
    return partition.take(kept)._replace(
        ends=np.concatenate([points, partition.ends], axis=2),
        gate=np.concatenate([np.zeros(count), partition.gate]),
        masses=PointMasses(count, masses),
        panel=np.concatenate([np.arange(count), partition.panel[spans] + count]),
    )


def _masses(partition: Partition, panel: Indices, starts: Indices, stops: Indices) -> Floats:
    """`PointMasses.values` of the runs of these panels, each from its start to its stop."""
    ends = partition.ends[[Z, ENDPOINT_ERROR]]
    z, error = np.stack([ends[:, 0, panel[starts]], ends[:, 1, panel[stops]]], axis=1)
    masses = np.full((3, len(starts)), np.inf)
    masses[0] = normal_mass(*z)
    masses[1] = (normal_density(z) * (error + EPS * (1 + np.abs(z)))).sum(axis=0)
    if len(lumps := np.flatnonzero(panel < partition.masses.count)):
        run, own = starts.searchsorted(lumps, "right") - 1, partition.masses.values[:, panel[lumps]]
        alone = starts[run] == stops[run]
        masses[:, run[alone]] = own[:, alone]
        # A lumped tail is exact where all has gone flat, and negligible where it has not.
        own[1] *= own[0] < NEGLIGIBLE_MASS
        for line in (0, 1):
            np.add.at(masses[line], run[~alone], own[line, ~alone])
    return masses
