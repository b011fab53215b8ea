"""A member's figures as functions of its hazard's score, which is what the copula ties.

With a proxy, the payout is still random given that score, and is averaged over the proxy's own.
"""

import numpy as np

from natpar_analytic._aggregation.member import BASIS, Member, View
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.nested import in_chunks, inner_rtol, score_of
from natpar_analytic._engine.conditional.normal import ConditionalNormal
from natpar_analytic._engine.expectation import Kernel, State, average, payout_itself
from natpar_analytic._engine.partition import Partition, Z
from natpar_analytic._numerics.arrays import TIE, Floats, Indices, ranges
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values, total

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
        if member.proxied:
            paid = average(_readings(member, state), payout_itself, inner_rtol(_RTOL)).value
            paid = paid.reshape(state.damage.shape)
        first = cells.row[cell] == 0
        return np.where(first, owed, paid), error * first

    return cells, means_given_site


def exceedance(
    member: Member, view: View, mesh: Floats, level: Floats, **sides: bool
) -> tuple[Partition, Kernel]:
    """`ConditionalLoss.exceedance` for the view, but for its sign."""
    if not (member.proxied and view.paid):
        return member.site_loss(view).exceedance(member.states(view, mesh), level, **sides)
    cells = _scored(member, view, mesh).repeat(len(level))
    risk = member.contract.risk
    loss = risk.loss_given_hazard
    if view.owed and loss.sharp:
        paid, _ = member.contract.partition.paid()
        for flat in np.unique(paid[0, paid[0] == paid[1]]):
            cells = loss.cut_typical(cells, level + flat)
    damaged, known_loss = cells.damaged(), member.loss(view)
    attached = known_loss.attached(cells)

    def probability_of_chunk(state: State, level: Floats) -> Result:
        known = _NEGLIGIBLE / _RTOL
        return loss.probability_over(_readings(member, state), state, level, _RTOL, known, **sides)

    def probability_given_site(state: State, cell: Indices) -> Values:
        state, own = state.where(damaged[cell]), level[cells.row[cell]]
        if view.owed and (risk.is_uncertain or not known_loss.is_certain):
            return in_chunks(probability_of_chunk, state, own, cells=len(member.readings.panel))
        owed, _ = known_loss.indemnity(known_loss.typical * state.damage, attached[cell])
        return _payout_exceedance(member, owed, own, score_of(state), sides), None

    return cells, probability_given_site


def _payout_exceedance(
    member: Member, owed: Floats, level: Floats, score: Floats, sides: dict[str, bool]
) -> Floats:
    """The chance that a known indemnity less the payout passes a level, given the site's score.

    That happens on intervals of the proxy's score, whose probabilities are normal ones.
    """
    contract, terms = member.contract, owed + np.abs(level)
    assert contract.risk.proxy is not None
    paid, target = np.unique(contract.partition.paid()[0]), owed - level
    # A payout that ties with its target is that target.
    nearest = paid[((paid[:-1] + paid[1:]) / 2).searchsorted(target)]
    target = np.where(np.abs(target - nearest) <= TIE * terms, nearest, target)
    target, row = np.unique(target.ravel(), return_inverse=True)
    cells, _ = NO_LOSS.exceedance(contract.partition, -target, **sides)
    spans = np.flatnonzero(cells.panel >= cells.masses.count)
    cells = cells.take(spans[np.argsort(cells.row[spans])])
    state, cell = ranges(*cells.row.searchsorted([row, row + 1]))
    reading = ConditionalNormal(contract.risk.proxy)
    chances = reading.between(cells.at(Z)[:, cell], score.ravel()[state])
    return total(state, chances, score.size).reshape(score.shape)


def _scored(member: Member, view: View, mesh: Floats) -> Partition:
    cells = member.states(view, mesh)
    return cells._replace(scored=True) if member.proxied else cells


def _readings(member: Member, state: State) -> Partition:
    """What the design pays, with a row for each state of the site."""
    proxy = member.contract.risk.proxy
    assert proxy is not None
    return ConditionalNormal(proxy).partition(member.readings, score_of(state).ravel())
