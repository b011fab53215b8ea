"""The covariance of the largest indemnity and the largest payout.

By Hoeffding's formula it is the integral over y and p of P(both exceed) less the product of the
two chances. That is summed on a grid, with each risk's chances averaged over each cell of it.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from natpar_analytic._aggregation.bins import Bins, halved, pieces
from natpar_analytic._aggregation.convolution import Sum
from natpar_analytic._aggregation.extrapolation import extrapolate
from natpar_analytic._aggregation.member import INDEMNITY
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result

_LAST_LEVEL = 5
_MOST_WORK = 1e11
_MOST_POINT_MASSES = 24
_STATES_AT_ONCE = 64

# From each member's chance of exceeding y or p: the chance that any amount in the year does.
AnyExceeds = Callable[[Iterator[Floats]], Floats]


def maxima_covariance(source: Sum, any_exceeds: AnyExceeds) -> Result:
    """From the states that ``source`` has for the basis."""
    grids = [_grid(source, owed) for owed in (True, False)]
    if not all(len(grid) > 1 for grid in grids):
        return Result(0.0, 0.0, 0.0)
    found = []
    for level in range(_LAST_LEVEL + 1):
        owed, paid = (halved(grid, level) for grid in grids)
        value, size, work = _on_grid(source, level, owed, paid, any_exceeds)
        found.append(np.array(value))
        if level >= 2:
            best, error = map(float, extrapolate(*found[-3:]))
            if error <= source.rtol * size or 10 * work > _MOST_WORK:
                break
    return Result(best, error, size)


def _grid(source: Sum, owed: bool) -> Floats:
    """Amounts from zero that grow apart into the tail, with any point masses among them."""
    largest, points, typical = 0.0, [np.zeros(1)], 0.0
    for member in source.edges:
        bins = source.bins(member, 0)
        amount = member.contract.indemnity if owed else member.contract.payout
        ends = np.abs(pieces(*_one_side(bins, member.cover(INDEMNITY), owed))[0])
        points.append(ends[0, ends[0] == ends[1]])
        largest = max(
            largest,
            min(amount._engine.distribution.support[1], 1e6 * source.reach) if owed else ends.max(),
        )
        chance = float(amount._engine.distribution.probability(np.zeros(1), 1e-6).value[0])
        typical = max(typical, amount._engine.mean.value / chance if chance else 0.0)
    if not typical:
        return np.zeros(1)
    end = math.asinh(largest / typical)
    steps = np.unique(
        np.concatenate([np.arange(0, min(end, 3), 0.2), np.arange(3, end, 0.7), [end]])
    )
    exact = np.unique(np.concatenate(points))
    return np.union1d(
        typical * np.sinh(steps[:-1]), [largest, *exact[:: len(exact) // _MOST_POINT_MASSES + 1]]
    )


def _one_side(bins: Bins, cover: LossGivenDamage, owed: bool) -> tuple[Bins, LossGivenDamage]:
    return (bins._replace(paid=0 * bins.paid), cover) if owed else (bins, NO_LOSS)


def _exceeding(bins: Bins, cover: LossGivenDamage, grid: Floats, owed: bool) -> Floats:
    """For each state, the mean chance over each cell that the amount exceeds it, then a zero."""
    bins, cover = _one_side(bins, cover, owed)
    ends, chance, state = pieces(bins, cover)
    low, high = np.sort(np.abs(ends), axis=0)[:, :, None]
    within = clip(grid, low, high)
    stop_loss = np.zeros((len(bins.bin), len(grid)))
    spread = (high - within) ** 2 / np.where(high > low, 2 * (high - low), 1.0)
    np.add.at(stop_loss, state, chance[:, None] * (spread + np.maximum(low - grid, 0.0)))
    middle = bins.middle.take(np.arange(len(bins.bin))[:, None])
    with np.errstate(all="ignore"):
        stop_loss += np.where(middle.damage > 0, cover.inner_tail(middle, grid, 1), 0.0)
    stop_loss[:, -1] = 0.0  # the last cell takes all that is beyond it
    return np.pad(-np.diff(stop_loss, axis=1) / np.diff(grid), ((0, 0), (0, 1)))


def _on_grid(
    source: Sum, level: int, owed: Floats, paid: Floats, any_exceeds: AnyExceeds
) -> tuple[float, float, float]:
    """The covariance, the mean product, and the work that they took."""
    nodes = source.nodes(level)
    weight = np.ones(1) if nodes is None else nodes.weight
    members = {}
    for member in source.edges:
        bins, cover = source.bins(member, level), member.cover(INDEMNITY)
        y, p = _exceeding(bins, cover, owed, True), _exceeding(bins, cover, paid, False)
        active = np.flatnonzero(y.any(axis=1) | p.any(axis=1))
        members[member] = bins.weights(nodes, member.loading)[:, active], y[active], p[active]

    def either(part: slice) -> Iterator[Floats]:
        for member in source.members:
            weights, y, p = members[member]
            both = (weights[part, None, :] * p.T) @ y
            yield (weights[part] @ y)[:, None, :] + (weights[part] @ p)[:, :, None] - both

    # The last line and column have one amount alone.
    any_of = np.zeros((len(paid), len(owed)))
    for start in range(0, len(weight), _STATES_AT_ONCE):
        part = slice(start, start + _STATES_AT_ONCE)
        any_of += np.tensordot(weight[part], any_exceeds(either(part)), 1)
    y, p = any_of[-1, :-1], any_of[:-1, -1]
    product = np.diff(paid) @ (y + p[:, None] - any_of[:-1, :-1]) @ np.diff(owed)
    work = len(weight) * any_of.size * sum(len(members[m][1]) + 50 for m in source.members)
    return float(product - (np.diff(paid) @ p) * (np.diff(owed) @ y)), float(product), work
