"""The covariance of the largest indemnity and the largest payout.

By Hoeffding's formula it is the integral over y and p of P(both exceed) less the product of the
two chances. That is summed on a grid, with each risk's chances averaged over each cell of it.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from natpar_analytic._aggregation.bins import (
    Bins,
    factor_edges,
    point_masses,
)
from natpar_analytic._aggregation.conditioning import FACTOR_REACH, over_the_rules
from natpar_analytic._aggregation.factor import Nodes, binned_nodes, even_nodes, is_sharp
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, Member
from natpar_analytic._aggregation.meshes import halved
from natpar_analytic._aggregation.secondary_uncertainty import states_of
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._model.copula import Copula
from natpar_analytic._model.terms import GROUND_UP
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result

# The grid and the bins halve at most so often, and while the next sum takes this many products.
_LAST_LEVEL, _MOST_WORK = 5, 1e11

# The fineness of the factor's rule at each level.
_FINENESS = 1.0, 1.05, 1.12, 1.28, 1.47, 1.7

# The grid ends at this multiple of a usual amount. It has a line at so many point masses, and none
# closer together than this, relatively.
_FARTHEST, _MOST_POINT_MASSES, _CLOSEST = 1e7, 24, 1e-9

# No other estimate backs the extrapolation here, so this share of the last change always counts.
_OF_THE_CHANGE = 1 / 30

_NODES_AT_ONCE = 64

# The places in a cell of the grid over which a share of it is averaged.
_ACROSS = (np.arange(32) + 0.5) / 32

# The errors of a table of the payout count as they do for a probability of this size.
_USUAL = 1e-3

# From each member's chance of exceeding y or p: the chance that any amount in the year does.
AnyExceeds = Callable[[Iterator[Floats]], Floats]


def maxima_covariance(
    members: Sequence[Member], copula: Copula | None, any_exceeds: AnyExceeds, rtol: float
) -> Result:
    """The covariance by Richardson's extrapolation, from grids and bins that halve together."""
    first = {member: states_of(member.uncapped, BASIS, 0) for member in dict.fromkeys(members)}
    grids = [_grid(first, owed) for owed in (True, False)]
    if not all(len(grid) > 1 for grid in grids):
        return Result(0.0, 0.0, 0.0)
    found: list[float] = []
    for level in range(_LAST_LEVEL + 1):
        owed, paid = (halved(grid, level) for grid in grids)
        nodes = _nodes(members, copula, level) if copula else None
        value, size, work = _on_grid(members, nodes, level, owed, paid, any_exceeds)
        found.append(value)
        if level >= 2:
            best, error = map(float, over_the_rules(np.array(found[:-4:-1])))
            error = max(error, _OF_THE_CHANGE * abs(found[-1] - found[-2]))
            if error <= rtol * size or 10 * work > _MOST_WORK:
                break
    tables = [table for member in first if (table := member.tabulated(BASIS))]
    inexact = max((float(table.relative_error(np.array(_USUAL))) for table in tables), default=0.0)
    return Result(best, error + inexact * size, size)


def _nodes(members: Sequence[Member], copula: Copula, level: int) -> Nodes:
    loadings = np.array([member.loading for member in members])
    if not is_sharp(copula, loadings):
        return even_nodes(copula, loadings, _FINENESS[level], FACTOR_REACH)
    edges = halved(factor_edges(members, FACTOR_REACH), level)
    return binned_nodes(copula, loadings, edges, _FINENESS[level])


def _grid(states: dict[Member, Bins], owed: bool) -> Floats:
    """Amounts from zero that grow apart into the tail, with any point masses among them."""
    largest, points, typical = 0.0, [np.zeros(1)], 0.0
    for member, bins in states.items():
        amount = (member.contract.indemnity if owed else member.contract.payout)._engine
        ends = np.abs(point_masses(*_one_side(bins, member.loss(INDEMNITY), owed))[0])
        points.append(ends[0, ends[0] == ends[1]])
        farthest = min(amount.distribution.support[1], _FARTHEST * member.usual_amount(BASIS, 1))
        largest = max(largest, farthest if owed else ends.max())
        chance = float(amount.distribution.probability(np.zeros(1), 1e-6).value[0])
        typical = max(typical, amount.mean.value / chance if chance else 0.0)
    if not typical:
        return np.zeros(1)
    end = math.asinh(largest / typical)
    steps = np.concatenate([np.arange(0, min(end, 3), 0.2), np.arange(3, end, 0.7)])
    exact = np.unique(np.concatenate(points))
    grid = np.union1d(
        typical * np.sinh(steps), [largest, *exact[:: len(exact) // _MOST_POINT_MASSES + 1]]
    )
    return grid[np.append(True, np.diff(grid) > _CLOSEST * (grid[1:] + typical))]


def _one_side(bins: Bins, loss: LossGivenDamage, owed: bool) -> tuple[Bins, LossGivenDamage]:
    return (bins._replace(paid=0 * bins.paid), loss) if owed else (bins, NO_LOSS)


def _exceeding(bins: Bins, loss: LossGivenDamage, grid: Floats, owed: bool) -> Floats:
    """For each state, the mean chance over each cell that the amount exceeds it, then a zero."""
    bins, loss = _one_side(bins, loss, owed)
    ends, chance, state = point_masses(bins, loss)
    low, high = np.sort(np.abs(ends), axis=0)[:, :, None]
    within = clip(grid, low, high)
    stop_loss = np.zeros((len(bins.bin), len(grid)))
    spread = (high - within) ** 2 / np.where(high > low, 2 * (high - low), 1.0)
    np.add.at(stop_loss, state, chance[:, None] * (spread + np.maximum(low - grid, 0.0)))
    middle = bins.middle.take(np.arange(len(bins.bin))[:, None])
    with np.errstate(all="ignore"):
        stop_loss += np.where(middle.damage > 0, loss.continuous_tail(middle, grid, 1), 0.0)
    stop_loss[:, -1] = 0.0  # the last cell takes all that is beyond it
    return np.pad(-np.diff(stop_loss, axis=1) / np.diff(grid), ((0, 0), (0, 1)))


def _indemnity_decides(loss: LossGivenDamage, owed: Floats, paid: Floats) -> Floats:
    """The share of each cell in which an indemnity above y implies a loss above p, then ones."""
    y = owed[:-1] + np.diff(owed) * _ACROSS[:, None]
    needed = np.maximum(loss.deductible + y / loss.share, loss.attachment)
    needed = np.where(y < loss.cap, needed, np.inf)[:, None]
    share = clip((needed - paid[:-1, None]) / np.diff(paid)[:, None], 0.0, 1.0).mean(axis=0)
    return np.pad(share, (0, 1), constant_values=1.0)


def _on_grid(
    members: Sequence[Member],
    nodes: Nodes | None,
    level: int,
    owed: Floats,
    paid: Floats,
    any_exceeds: AnyExceeds,
) -> tuple[float, float, float]:
    """The covariance, the mean product, and the work that they took."""
    weight, chances = np.ones(1) if nodes is None else nodes.weight, {}
    capped: dict[Member, tuple[Floats, Floats]] = {}
    for member in dict.fromkeys(members):
        bins, loss = states_of(member.uncapped, BASIS, level), member.loss(INDEMNITY)
        y, p = _exceeding(bins, loss, owed, True), _exceeding(bins, loss, paid, False)
        active = np.flatnonzero(y.any(axis=1) | p.any(axis=1))
        chances[member] = bins.weights(nodes, member.loading)[:, active], y[active], p[active]
        if member.is_capped(BASIS):
            ground = member.contract.risk.under(GROUND_UP).loss_given_damage
            lost = _exceeding(bins, ground, np.append(paid, 2 * paid[-1]), True)[:, :-1]
            capped[member] = (p * lost)[active], _indemnity_decides(loss, owed, paid)

    def either(part: slice) -> Iterator[Floats]:
        for member in members:
            weights, y, p = chances[member]
            both = (weights[part, None, :] * p.T) @ y
            if member in capped:  # the loss must pass both the payout and what the indemnity needs
                p, share = capped[member]
                both = share * both + (1 - share) * (weights[part] @ p)[:, :, None]
            yield (weights[part] @ y)[:, None, :] + (weights[part] @ p)[:, :, None] - both

    # The last line and column have one amount alone.
    any_of = np.zeros((len(paid), len(owed)))
    for start in range(0, len(weight), _NODES_AT_ONCE):
        part = slice(start, start + _NODES_AT_ONCE)
        any_of += np.tensordot(weight[part], any_exceeds(either(part)), 1)
    y, p = any_of[-1, :-1], any_of[:-1, -1]
    product = np.diff(paid) @ (y + p[:, None] - any_of[:-1, :-1]) @ np.diff(owed)
    work = len(weight) * any_of.size * sum(len(chances[m][1]) + 50 for m in members)
    return float(product - (np.diff(paid) @ p) * (np.diff(owed) @ y)), float(product), work
