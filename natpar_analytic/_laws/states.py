"""The first cut of the state space, from the breaks that hazard and vulnerability declare."""

from typing import cast

import numpy as np

from natpar_analytic._laws.cells import BLUR, Cells, D, X, Z
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard, HazardLaw
from natpar_analytic._model.vulnerability import Vulnerability
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.quadrature import total
from natpar_analytic._numerics.special import normal_cdf


def index_states(hazard: HazardLaw, vulnerability: Vulnerability) -> Cells:
    """The states as a payout on the index sees them, with nothing paid yet."""
    points = np.array(hazard.remainders).reshape(-1, 4).T
    if isinstance(hazard, DiscreteHazard):
        nothing = np.zeros(len(hazard.values))
        listed = np.array([hazard.values, hazard.masses, nothing, nothing + np.inf])
        points = np.concatenate([listed, points], axis=1)
        spans, gate = np.empty((4, 0, 2)), np.empty(0)
    else:
        spans, gate = _spans(cast(ContinuousHazard, hazard), vulnerability)
    return _cells(hazard, vulnerability, X, *_points(points, vulnerability), spans, gate)


def damage_states(states: Cells, rtol: float) -> Cells:
    """The states as seen through damage alone: each flat stretch of the curve is one point mass."""
    ends, points = states.ends, states.masses.shape[1]
    flat = ends[D, :, 0] == ends[D, :, 1]
    levels, level = np.unique(ends[D, flat, 0], return_inverse=True)
    group = np.zeros(len(flat), dtype=np.intp)
    group[flat] = level

    z0, z1 = ends[Z].T
    side = np.where(z0 > 0, -1.0, 1.0)  # the smaller tail keeps the digits of a small difference
    mass = np.abs(normal_cdf(side * z1) - normal_cdf(side * z0))
    error = (np.exp(-0.5 * ends[Z] ** 2) * ends[BLUR]).sum(axis=1) / 2
    mass[:points], error[:points] = states.masses[:2]
    error[:points] *= ~_settled(states)
    plain = flat & (states.gate == 0)
    masses = np.full((3, len(levels)), np.inf)
    masses[:2] = [total(group[plain], terms[plain], len(levels)) for terms in (mass, error)]

    gated = np.flatnonzero(flat & ~plain)
    if len(gated):
        behind_gate = states._replace(row=group, rows=len(levels)).take(gated)
        masses[:2] += behind_gate.average(lambda d, p, cell: (np.ones_like(d), None), rtol / 4)[:2]
    point_ends = np.zeros((4, len(levels), 2))
    point_ends[D] = levels[:, None]
    spans, gate = ends[:, ~flat], states.gate[~flat]
    return _cells(states.hazard, states.vulnerability, D, point_ends, masses, spans, gate)


def _settled(states: Cells) -> Floats:
    """Which point masses have the damage that the curve keeps from there outward.

    A lumped remainder there is as good as exact.
    """
    x, d = states.ends[[X, D], : states.masses.shape[1], 0]
    if not len(x):
        return np.zeros(0, dtype=bool)
    breaks, curve = states.vulnerability._breaks(), states.vulnerability._curve
    low, high = curve(np.array([-np.inf, np.inf]))
    return np.asarray(((x <= min(breaks)) & (d == low)) | ((x >= max(breaks)) & (d == high)))


def _cells(
    hazard: HazardLaw,
    vulnerability: Vulnerability,
    axis: int,
    points: Floats,
    masses: Floats,
    spans: Floats,
    gate: Floats,
) -> Cells:
    ends = np.concatenate([points, spans], axis=1)
    gate = np.concatenate([np.zeros(masses.shape[1]), gate])
    panel = np.arange(len(gate))
    line = np.zeros((3, len(gate)))
    return Cells(hazard, vulnerability, axis, ends, gate, masses, panel, 0 * panel, line, 1)


def _points(points: Floats, vulnerability: Vulnerability) -> tuple[Floats, Floats]:
    """Ends and masses of the point masses, from lines of x, mass, error and tail index."""
    if not points.size:
        return np.empty((4, 0, 2)), points[1:]
    x, masses = points[0], points[1:]
    damage = vulnerability._curve(x) * vulnerability._active(x)
    if vulnerability._gated:
        score = np.where(damage > 0, vulnerability._gate_score(x), np.inf)
        x, damage, masses = np.tile(x, 2), np.append(damage, 0 * damage), np.tile(masses, 2)
        masses[:2] *= normal_cdf(np.append(score, -score))
    ends = np.zeros((4, len(x), 2))
    ends[X], ends[D] = x[:, None], damage[:, None]
    return ends[:, masses[0] > 0], masses[:, masses[0] > 0]


def _spans(hazard: ContinuousHazard, vulnerability: Vulnerability) -> tuple[Floats, Floats]:
    """Ends of the spans between neighbouring breaks, and the side of the gate that each is on."""
    ladder = hazard.index(hazard.scores)
    breaks = np.array([*vulnerability._breaks(), *hazard.breaks], dtype=float)
    breaks = breaks[(breaks > ladder[0]) & (breaks < ladder[-1])]
    scores, blur = hazard.locate(breaks, 0.0)

    cuts = np.zeros((4, len(ladder) + len(breaks)))
    cuts[Z], cuts[X] = np.concatenate([hazard.scores, scores]), np.concatenate([ladder, breaks])
    cuts[BLUR, len(ladder) :] = blur
    cuts = cuts.take(np.lexsort(cuts[:2]), axis=1)
    cuts[Z] = np.maximum.accumulate(cuts[Z])
    cuts[D] = vulnerability._curve(cuts[X])

    wide = np.flatnonzero(cuts[Z, 1:] > cuts[Z, :-1])
    spans = cuts.take(wide[:, None] + (0, 1), axis=1)
    spans[D] *= vulnerability._active((spans[X, :, :1] + spans[X, :, 1:]) / 2)
    if not vulnerability._gated:
        return spans, np.zeros(len(wide))
    damaging = spans[D].any(axis=1)
    resisted = spans[:, damaging]
    resisted[D] = 0.0
    gate = np.concatenate([damaging, np.full(resisted.shape[1], -1.0)])
    return np.concatenate([spans, resisted], axis=1), gate
