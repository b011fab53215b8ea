"""The first partition of a risk's states, from the breaks that hazard and vulnerability declare.

It has one row and pays nothing. It is made once for a risk, and each question then cuts it further.
"""

import math
from functools import partial
from typing import cast

import numpy as np

from natpar_analytic._engine.expectation import average, certainty
from natpar_analytic._engine.partition import ENDPOINT_ERROR, D, Partition, PointMasses, X, Z
from natpar_analytic._errors import InputError
from natpar_analytic._model.hazard import (
    NEGLIGIBLE_MASS,
    ContinuousHazard,
    DiscreteHazard,
    HazardLaw,
    StepHazard,
)
from natpar_analytic._model.vulnerability import Vulnerability
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, clip
from natpar_analytic._numerics.quadrature import long_total
from natpar_analytic._numerics.special import normal_cdf, normal_density, normal_mass

# A mass is computed to this share of the tolerance, which leaves the rest to whatever uses it.
_MASS_MARGIN = 0.25

_THIRDS = np.array([[1 / 3], [2 / 3]])


def index_states(
    hazard: HazardLaw, vulnerability: Vulnerability, mesh: Floats | None = None
) -> Partition:
    """The states as a payout on the index sees them, cut also at any normal scores in ``mesh``."""
    points = np.array([rest[:4] for rest in hazard.remainders]).reshape(-1, 4).T
    if isinstance(hazard, DiscreteHazard):
        nothing = np.zeros(len(hazard.values))
        listed = np.array([hazard.values, hazard.masses, nothing, nothing + np.inf])
        points = np.concatenate([listed, points], axis=1)
        spans, gate = np.empty((4, 2, 0)), np.empty(0)
    else:
        spans, gate = _spans(cast(ContinuousHazard, hazard), vulnerability, mesh)
    ends, values = _points(points, vulnerability)
    masses = PointMasses(values.shape[1], values.copy)
    return _one_row(hazard, vulnerability, X, ends, masses, spans, gate)


def scored_states(
    hazard: HazardLaw, vulnerability: Vulnerability, mesh: Floats | None = None
) -> Partition:
    """`index_states` in which every state has a normal score, also those of a discrete hazard."""
    if isinstance(hazard, ContinuousHazard):
        states = index_states(hazard, vulnerability, mesh)
        lumps = states.ends[:, :, : states.masses.count]
        lumps[Z] = np.where(lumps[X] > hazard.index(np.zeros(1)), *hazard.scores[[-1, 0]])
        return states
    steps = StepHazard(cast(DiscreteHazard, hazard))
    cuts = np.concatenate([steps.scores, steps.edges, [] if mesh is None else mesh])
    cuts = np.unique(clip(cuts, *steps.scores[[0, -1]]))
    spans = np.zeros((4, 2, len(cuts) - 1))
    spans[Z] = cuts[:-1], cuts[1:]
    spans[X] = steps.index(spans[Z].mean(axis=0))
    spans[D] = vulnerability(spans[X, 0])
    no_points = np.empty((4, 2, 0)), PointMasses.exact(np.empty(0))
    return _one_row(steps, vulnerability, X, *no_points, *_by_gate(spans, vulnerability))


def listed_states(
    hazard: HazardLaw, vulnerability: Vulnerability, x: Floats, damage: Floats, masses: PointMasses
) -> Partition:
    """States that are given one by one, with no curve from the index to the damage."""
    ends = np.zeros((4, 2, len(x)))
    ends[X], ends[D] = x, damage
    return _one_row(hazard, vulnerability, X, ends, masses, np.empty((4, 2, 0)), np.empty(0))


def damage_states(states: Partition, rtol: float) -> Partition:
    """The states as seen through damage alone: each flat stretch of the curve is one point mass."""
    first, last = states.ends[D]
    sloped = first != last
    levels = np.unique(first[~sloped])
    points = np.zeros((4, 2, len(levels)))
    points[D] = levels
    masses = PointMasses(len(levels), partial(_flat_masses, states, levels, rtol))
    spans, gate = states.ends.compress(sloped, axis=2), states.gate[sloped]
    return _one_row(states.hazard, states.vulnerability, D, points, masses, spans, gate)


def _flat_masses(states: Partition, levels: Floats, rtol: float) -> Floats:
    """The probability of each level at which the curve is flat, and its error."""
    ends, points = states.ends, states.masses.count
    flat, group = ends[D, 0] == ends[D, 1], levels.searchsorted(ends[D, 0])
    mass = normal_mass(*ends[Z])
    error = (normal_density(ends[Z]) * ends[ENDPOINT_ERROR]).sum(axis=0)
    mass[:points], point_error = states.masses.values[:2]
    # A lumped tail is exact where the curve has gone flat, and negligible where it has not.
    error[:points] = point_error * (mass[:points] < NEGLIGIBLE_MASS)

    plain = flat & (states.gate == 0)
    masses = np.full((3, len(levels)), np.inf)
    masses[:2] = [long_total(group[plain], terms[plain], len(levels)) for terms in (mass, error)]
    gated = states._replace(row=group, rows=len(levels)).take(np.flatnonzero(flat & ~plain))
    masses[:2] += average(gated, certainty, rtol * _MASS_MARGIN)[:2]
    return masses


def unreached_readings(hazard: HazardLaw, vulnerability: Vulnerability | None) -> dict[float, int]:
    """The readings that the ends of a continuous hazard approach and never reach.

    Each comes with the side on which the true readings lie: 1 above it, or −1 below. The reading is
    the damage ratio of ``vulnerability``, or with None the index itself. Some of its mass
    rounds to its end, and would otherwise pay on an inclusive trigger that stands there.
    """
    if isinstance(hazard, DiscreteHazard):
        return {}
    low, high = hazard.support
    if vulnerability is None:
        return {end: side for end, side in ((low, 1), (high, -1)) if math.isfinite(end)}
    breaks = sorted(vulnerability.breakpoints())
    inside = [b for b in breaks if low + TIE * abs(b) < b < high - TIE * abs(b)]
    # Between breaks the curve is flat or strictly monotone, so two points of each piece tell which.
    reach = breaks[-1] - breaks[0]
    first = low if math.isfinite(low) else min(breaks[0], high) - reach
    last = high if math.isfinite(high) else max(breaks[-1], low) + reach
    edges = np.array([first, *inside, last])
    x = np.append(edges[:-1] + (edges[1:] - edges[:-1]) * _THIRDS, (low, high))
    *inner, at_low, at_high = (vulnerability.curve(x) * vulnerability.can_damage(x)).tolist()
    if math.isfinite(low) or math.isfinite(high):  # which must tie with a trigger as typed
        at_low, at_high = vulnerability([low, high]).tolist()
    near, far = inner[: len(inner) // 2], inner[len(inner) // 2 :]
    held = {a for a, b in zip(near, far, strict=True) if a == b}
    held |= {0.0} if vulnerability.is_gated else set()
    ends = (at_low, far[0]), (at_high, near[-1])
    return {end: 1 if beside > end else -1 for end, beside in ends if end not in held}


def require_listed(hazard: HazardLaw, vulnerability: Vulnerability | None) -> None:
    """Refuse a hazard whose lumped tail matters: to this curve, or with none, to the index."""
    for x, mass, _, _, side in hazard.remainders:
        if mass < NEGLIGIBLE_MASS:
            continue
        if vulnerability is not None:
            beyond = [
                b for b in (*vulnerability.breakpoints(), side * np.inf) if side * (b - x) > 0
            ]
            if (np.abs(vulnerability(beyond) - vulnerability(x)) < EPS).all():
                continue
        elif not isinstance(hazard, DiscreteHazard):
            continue
        raise InputError(
            f"Risk: the hazard has too wide a range: a probability of {mass:.2g} lies beyond "
            f"{x:.7g}, which is as far as it can be followed. Use a continuous law, or larger units"
        )


def _one_row(
    hazard: HazardLaw,
    vulnerability: Vulnerability,
    axis: int,
    points: Floats,
    masses: PointMasses,
    spans: Floats,
    gate: Floats,
) -> Partition:
    """A partition with one cell on each panel, from the ``ends`` of its points and its spans."""
    ends = np.concatenate([points, spans], axis=2)
    gate = np.concatenate([np.zeros(masses.count), gate])
    panel = np.arange(len(gate))
    line = np.zeros((3, len(gate)))
    return Partition(hazard, vulnerability, axis, ends, gate, masses, panel, 0 * panel, line, 1)


def _points(points: Floats, vulnerability: Vulnerability) -> tuple[Floats, Floats]:
    """Ends and masses of the point masses, from lines of x, mass, error and tail index."""
    if not points.size:
        return np.empty((4, 2, 0)), points[1:]
    x, masses = points[0], points[1:]
    damage = vulnerability(x)
    if vulnerability.is_gated:
        score = np.where(damage > 0, vulnerability.gate_score(x), np.inf)
        x, damage, masses = np.tile(x, 2), np.append(damage, 0 * damage), np.tile(masses, 2)
        masses[:2] *= normal_cdf(np.append(score, -score))
    ends = np.zeros((4, 2, len(x)))
    ends[X], ends[D] = x, damage
    return ends[:, :, masses[0] > 0], masses[:, masses[0] > 0]


def _spans(
    hazard: ContinuousHazard, vulnerability: Vulnerability, mesh: Floats | None
) -> tuple[Floats, Floats]:
    """Ends of the spans between neighbouring breaks, and the side of the gate that each is on."""
    rungs = hazard.scores
    if mesh is not None:
        rungs = np.union1d(rungs, clip(mesh, rungs[0], rungs[-1]))
    ladder = np.maximum.accumulate(hazard.index(rungs))  # it may wobble where it is rounded
    breaks = np.array([*vulnerability.breakpoints(), *hazard.breaks], dtype=float)
    breaks = breaks[(breaks > ladder[0]) & (breaks < ladder[-1])]
    scores, endpoint_error = hazard.locate(breaks, 0.0)

    cuts = np.zeros((4, len(ladder) + len(breaks)))
    cuts[Z], cuts[X] = np.concatenate([rungs, scores]), np.concatenate([ladder, breaks])
    cuts[ENDPOINT_ERROR, len(ladder) :] = endpoint_error
    cuts = cuts.take(np.lexsort(cuts[:2]), axis=1)
    cuts[Z] = np.maximum.accumulate(cuts[Z])
    cuts[D] = vulnerability.curve(cuts[X])

    wide = np.flatnonzero(cuts[Z, 1:] > cuts[Z, :-1])
    spans = cuts.take([wide, wide + 1], axis=1)
    spans[D] *= vulnerability.can_damage((spans[X, 0] + spans[X, 1]) / 2)
    return _by_gate(spans, vulnerability)


def _by_gate(spans: Floats, vulnerability: Vulnerability) -> tuple[Floats, Floats]:
    """The spans, and again those on which the gate may hold."""
    if not vulnerability.is_gated:
        return spans, np.zeros(spans.shape[2])
    damaging = spans[D].any(axis=0)
    resisted = spans.compress(damaging, axis=2)
    resisted[D] = 0.0
    gate = np.concatenate([damaging, np.full(resisted.shape[2], -1.0)])
    return np.concatenate([spans, resisted], axis=2), gate
