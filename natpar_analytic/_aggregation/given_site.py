"""A member's figures as functions of its hazard's score, which is what the copula ties.

With a proxy, the payout is still random given that score, and is averaged over the proxy's own.
"""

import numpy as np

from natpar_analytic._aggregation.member import BASIS, Member, View
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.given_hazard import LossGivenHazard
from natpar_analytic._engine.conditional.given_score import conditional
from natpar_analytic._engine.conditional.nested import OFFSET, inner_rtol, payout_inside, state_of
from natpar_analytic._engine.panels import Kernel
from natpar_analytic._engine.partition import Partition
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.quadrature import Values

_RTOL = 1e-10
_STATES_AT_ONCE = 400


def means(member: Member, mesh: Floats) -> tuple[Partition, Kernel]:
    """Two rows: the mean indemnity and the mean payout."""
    cells, cover = _scored(member, BASIS, mesh).repeat(2), member.site_cover(BASIS)
    damaged = cells.damaged()

    def kernel(state: Floats, paid: Floats, cell: Indices) -> Values:
        owed, noise = cover.mean_given(state * damaged[cell], _RTOL)
        if member.proxied:
            own = _readings(member, state.ravel())
            paid = own.average(lambda d, p, cell: (p, None), inner_rtol(_RTOL)).value
            paid = paid.reshape(state.shape)
        first = cells.row[cell] == 0
        return np.where(first, owed, paid), noise * first

    return cells, kernel


def event(
    member: Member, view: View, mesh: Floats, level: Floats, **sides: bool
) -> tuple[Partition, Kernel]:
    """`ConditionalLoss.event` for the view, but for its sign."""
    cover = member.site_cover(view)
    if not (member.proxied and view.paid):
        return cover.event(member.cells(view, mesh), level, **sides)
    cells = _scored(member, view, mesh).repeat(len(level))
    if isinstance(cover, LossGivenHazard) and cover.sharp:
        paid, _ = member.contract.partition.paid()
        for flat in np.unique(paid[0, paid[0] == paid[1]]):
            cells = cover.cut_typical(cells, level + flat)
    damaged = cells.damaged()

    def over_readings(state: Floats, hit: Floats, level: Floats) -> tuple[Floats, Floats]:
        own = _readings(member, state)
        if not isinstance(cover, LossGivenHazard):
            own, kernel = NO_LOSS.event(own, level, **sides)
            return own.average(kernel, inner_rtol(_RTOL))[:2]
        state = state * hit
        typical = cover.indemnity(cover.typical * cover.damage_at(state)[0])[0]
        for kink in [*cover.kinks, *[typical] * cover.sharp]:
            paid, terms = own.paid()
            target = (kink - level)[own.row]
            own = own.cut_where(own.axis, paid, terms + (kink + 0 * level)[own.row], target)
        inside = payout_inside(own)

        def given(_: Floats, paid: Floats, cell: Indices) -> Values:
            row, paid = own.row[cell], inside(paid, cell)
            return cover.probability_given(state[row], paid, level[row], **sides)

        return own.average(given, inner_rtol(_RTOL), known=1e-14 / _RTOL)[:2]

    def kernel(state: Floats, _: Floats, cell: Indices) -> Values:
        given = np.broadcast_arrays(state, damaged[cell], level[cells.row[cell]])
        flat = np.array(given).reshape(3, -1)
        parts = range(0, state.size, _STATES_AT_ONCE)
        found = np.hstack([over_readings(*flat[:, i : i + _STATES_AT_ONCE]) for i in parts])
        value, error = found.reshape(2, *state.shape)
        return value, error

    return cells, kernel


def _scored(member: Member, view: View, mesh: Floats) -> Partition:
    cells = member.cells(view, mesh)
    return cells._replace(change=cells.change._replace(state=state_of)) if member.proxied else cells


def _readings(member: Member, state: Floats) -> Partition:
    """What the design pays, with a row for each state of the site."""
    proxy = member.contract.risk.proxy
    assert proxy is not None
    return conditional(member.contract.partition, proxy.rho, state - OFFSET)
