"""A member's figures as functions of its hazard's score, which is what the copula ties.

With a proxy or several indices, the payout is still random given that score, and is averaged too.
"""

from typing import cast

import numpy as np

from natpar_analytic._aggregation.member import BASIS, PAYOUT, Member, View
from natpar_analytic._engine.capped.nested import CappedGivenHazard
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.conditional.nested import in_chunks, score_of
from natpar_analytic._engine.expectation import Kernel, State
from natpar_analytic._engine.partition import Partition
from natpar_analytic._numerics.arrays import TIE, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

_RTOL = 1e-10

# A probability given the site needs no smaller an absolute error than this.
_NEGLIGIBLE = 1e-14


def means(member: Member, mesh: Floats) -> tuple[Partition, Kernel]:
    """Two rows: the mean indemnity and the mean payout."""
    cells, loss = _scored(member, BASIS, mesh).repeat(2), member.site_loss(BASIS)
    damaged = cells.damaged()

    def means_given_site(state: State, cell: Indices) -> Values:
        owed, error = loss.mean_given(state.where(damaged[cell]), _RTOL)
        paid = state.payout
        if member.is_capped(PAYOUT):
            paid = _capped_mean(member, state.where(damaged[cell]))
        elif payout := member.random_payout:
            paid = payout.mean(score_of(state).ravel(), _RTOL).reshape(state.damage.shape)
        first = cells.row[cell] == 0
        return np.where(first, owed, paid), error * first

    return cells, means_given_site


def _capped_mean(member: Member, state: State) -> Floats:
    """The mean of a payout that is capped at the loss, in each of these states."""
    loss, payout = member.capped_loss(PAYOUT), member.random_payout
    if not (payout and isinstance(loss, CappedGivenHazard)):
        return -loss.moment_given(state, 1, ClipBounds(np.zeros(1)), _RTOL)[0]

    def mean_of_chunk(state: State) -> Result:
        return loss.mean_over(payout.partition(score_of(state)), state, max(_RTOL, payout.rtol))

    return -in_chunks(mean_of_chunk, state._replace(slack=None), cells=payout.cells)[0]


def exceedance(
    member: Member, view: View, mesh: Floats, level: Floats, **sides: bool
) -> tuple[Partition, Kernel]:
    """`ConditionalLoss.exceedance` for the view, but for its sign."""
    payout = member.random_payout
    if not (payout and view.paid):
        return member.site_loss(view).exceedance(member.states(view, mesh), level, **sides)
    cells = _scored(member, view, mesh).repeat(len(level))
    risk = member.contract.risk
    loss = risk.loss_given_hazard
    if view.owed and loss.sharp:
        for flat in payout.flats:
            cells = loss.cut_typical(cells, level + flat)
    if is_capped := member.is_capped(view):
        loss = cast(CappedGivenHazard, member.capped_loss(view))
        cells = loss.cut(cells, level)
    damaged, known_loss = cells.damaged(), member.loss(view)
    attached, levels = known_loss.attached(cells), member.contract.paid_levels

    def probability_of_chunk(state: State, level: Floats) -> Result:
        rtol = max(_RTOL, payout.rtol)
        paid = payout.partition(score_of(state))
        return loss.probability_over(paid, state, level, rtol, _NEGLIGIBLE / rtol, **sides)

    def probability_given_site(state: State, cell: Indices) -> Values:
        state, own = state.where(damaged[cell]), level[cells.row[cell]]
        if is_capped or (view.owed and (risk.is_uncertain or not known_loss.is_certain)):
            return in_chunks(probability_of_chunk, state, own, cells=payout.cells)
        owed, _ = known_loss.indemnity(known_loss.typical * state.damage, attached[cell])
        target, score = np.broadcast_arrays(_tied(levels, owed, own), score_of(state))
        return payout.below(target.ravel(), score.ravel(), **sides).reshape(score.shape), None

    return cells, probability_given_site


def _tied(paid: Floats, owed: Floats, level: Floats) -> Floats:
    """The payout at which the basis is at a level. One that ties with any ``paid`` is that."""
    target = owed - level
    nearest = paid[((paid[:-1] + paid[1:]) / 2).searchsorted(target)]
    return np.where(np.abs(target - nearest) <= TIE * (owed + np.abs(level)), nearest, target)


def _scored(member: Member, view: View, mesh: Floats) -> Partition:
    cells = member.states(view, mesh)
    return cells._replace(scored=True) if member.proxied else cells
