"""Figures of a portfolio that need no lattice: covariances between risks, and maxima."""

from collections.abc import Iterator, Sequence

import numpy as np

from natpar_analytic._aggregation import given_site
from natpar_analytic._aggregation.joint import Joint
from natpar_analytic._aggregation.member import Member, View
from natpar_analytic._engine.expectation import Kernel
from natpar_analytic._engine.partition import Partition
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result

_RTOL = 1e-10
_LEVELS_AT_ONCE = 64

# A conditional probability has about this absolute error, from its series and its range.
_NOISE = 1e-15


def cross_covariances(joint: Joint) -> Result:
    """Over pairs of different risks, the sums of Cov(Y, Y'), of Cov(P, P') and of Cov(Y, P')."""
    means = np.array(
        [
            [m.contract.indemnity._engine.mean.value, m.contract.payout._engine.mean.value]
            for m in joint.members
        ]
    )
    means = np.nan_to_num(means, posinf=0.0)

    def combine(weight: Floats, figures: Iterator[Floats]) -> Floats:
        sums, own = np.zeros((2, len(weight))), np.zeros((2, 2))
        for mean, figure in zip(means, figures, strict=True):
            centred = figure - mean[:, None]
            sums += centred
            own += (centred * weight) @ centred.T
        # The last two should be nothing. They show what the range of the scores has left out.
        return np.append(((sums * weight) @ sums.T - own)[[0, 1, 0], [0, 1, 1]], sums @ weight)

    total = means.sum(axis=0)
    scale = np.append(total[[0, 1, 0]] * total[[0, 1, 1]], [np.inf, np.inf])
    payouts = [member.random_payout for member in joint.members if member.random_payout]
    inexact = max((payout.mean_error for payout in payouts), default=0.0)
    rtol = max(_RTOL, inexact / 10)
    value, error, _ = joint.average(
        given_site.means, 2, combine, lambda v: rtol * (np.abs(v) + scale), together=True
    )
    error[1:3] += 2 * inexact * (np.abs(value[1:3]) + scale[1:3])
    missing = np.abs(value[3:] / np.where(total, total, 1.0)).max()
    return Result(
        value[:3],
        error[:3] + (missing + 1e-12) * (np.abs(value[:3]) + scale[:3]),
        np.abs(value[:3]),
    )


def any_exceeds(chances: Iterator[Floats]) -> Floats:
    """1 − ∏(1 − chance), without the cancellation."""
    total = next(chances)
    for chance in chances:
        total = total + chance * (1 - total)
    return total


def maximum_exceeds(
    members: Sequence[Member],
    joint: Joint | None,
    view: View,
    level: Floats,
    rtol: float,
    closed: bool,
    complement: bool,
) -> Result:
    """`Distribution.probability` for the largest of the members' amounts."""
    alone = {
        m: np.array(
            m.amount(view).probability(
                level, min(rtol, m.contract.risk.rtol), closed=closed, complement=complement
            )[:2]
        )
        for m in dict.fromkeys(members)
    }
    chances, errors = np.array([alone[member] for member in members]).transpose(1, 0, 2)
    if complement:
        value = chances.prod(axis=0)
        error = value * (errors / np.maximum(chances, 1e-300)).sum(axis=0)
    else:
        value, error = any_exceeds(iter(chances)), errors.sum(axis=0)
    if joint is None:
        return Result(value, error, value)

    # Dependence matters only where two or more of the amounts are in doubt.
    doubtful = np.sort(np.minimum(chances, 1 - chances + errors), axis=0)
    todo = np.flatnonzero(
        (doubtful[-2] > 1e-300) & ((chances > 0) if complement else (chances < 1)).all(axis=0)
    )
    size = value.copy()
    for start in range(0, len(todo), _LEVELS_AT_ONCE):
        part = todo[start : start + _LEVELS_AT_ONCE]
        found = _given_the_factor(
            joint, view, level[part], chances[:, part], rtol, closed, complement
        )
        value[part], size[part] = found.value, found.size
        error[part] = found.error + (errors[:, part].sum(axis=0) if not complement else 0.0)
    return Result(value, error, size)


def _given_the_factor(
    joint: Joint,
    view: View,
    level: Floats,
    alone: Floats,
    rtol: float,
    closed: bool,
    complement: bool,
) -> Result:
    flip = view.sign < 0
    total, least = alone.sum(axis=0), alone.min(axis=0)
    # Where the chances are small their sum is known exactly, and only the overlap is averaged.
    corrected = (total < 1) & (not complement)

    def question(member: Member, mesh: Floats) -> tuple[Partition, Kernel]:
        sides = {"closed": closed != flip, "complement": complement != flip}
        return given_site.exceedance(member, view, mesh, view.sign * level, **sides)

    def combine(weight: Floats, figures: Iterator[Floats]) -> Floats:
        first = next(figures)
        so_far, overlap = first, np.zeros(first.shape)
        for chance in figures:
            both = so_far * chance
            so_far, overlap = both if complement else so_far + chance - both, overlap + both
        return np.array([so_far @ weight, overlap @ weight, (so_far + overlap) @ weight])

    # Beyond the range of the scores, the overlap is at most all but the largest of the chances.
    unseen = np.minimum(2e-17 * len(alone), least if complement else total - alone.max(axis=0))
    floor = unseen + (_NOISE * np.minimum(least * 1e3, 1.0) if complement else 0.0)

    def chosen(both: Floats) -> Floats:
        return np.where(corrected, total - both[1], both[0])

    tables = [table for member in dict.fromkeys(joint.members) if (table := member.tabulated(view))]
    finest = max((table.rtol for table in tables), default=0.0)
    rtol = max(rtol, finest)
    used = np.array([~corrected, corrected, np.zeros_like(corrected)])
    both, errors, _ = joint.average(
        question,
        len(level),
        combine,
        lambda v: np.where(used, rtol * np.abs(chosen(v)) / 2 + floor, np.inf),
        rtol=finest,
    )
    value, error = chosen(both), (errors * used).sum(axis=0)
    for member, chance in zip(joint.members, alone, strict=True):
        if table := member.tabulated(view):
            # A table's error moves the whole of a product, or else the overlap with the others.
            part = value if complement else np.minimum(chance, total - chance)
            error += part * (table.relative_error(part) + finest)
    value = (
        clip(value, 0.0, least)
        if complement
        else clip(value, alone.max(axis=0), np.minimum(total, 1.0))
    )
    # Nor can the overlap lack more than the sum of the chances does, which is known. A heavy-tailed
    # exposure has chances far below the floor, nearly all from scores within the range.
    lacking = np.where(corrected, np.abs(total - both[2]) + errors[2], np.inf)
    return Result(
        value,
        error + np.minimum(floor, lacking) + 2e-11 * value,
        np.maximum(value, 1e7 * floor * 30),
    )
