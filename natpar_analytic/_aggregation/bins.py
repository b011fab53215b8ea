"""A risk's states in narrow bins of its normal score, each taken at its middle.

The error is of second order in the width, and every bin halves from one level to the next, so
levels can be extrapolated. A discrete hazard's values are bins too, and exact.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from natpar_analytic._aggregation.factor import REACH, Nodes, bin_masses, is_close, spreads
from natpar_analytic._aggregation.member import BASIS, Member, View
from natpar_analytic._aggregation.meshes import graded, overlaps, values_at
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._engine.expectation import State
from natpar_analytic._engine.partition import MASS, D, Z
from natpar_analytic._numerics.arrays import TIE, Floats, Indices, clip
from natpar_analytic._numerics.special import normal_cdf

# At the first level, a bin spans at most this much of the normal score and of the gate's score.
_WIDEST, _WIDEST_GATE = 0.4, 1.0
_MOST_BINS = 600

# It also spans at most this share of a usual amount.
_OF_AN_AMOUNT = 1 / 8

# The factor's bins end at the breaks of so many risks that follow it closely, and at these
# multiples of a risk's own spread from them.
_MOST_CLOSE = 30
_AROUND_A_BREAK = np.array([[-4], [-2], [-1], [0], [1], [2], [4]])

# The first level has about this many bins of the factor at most, and this many for a unit of score.
_MOST_FACTOR_BINS, _BINS_PER_SCORE = 200, 1.5


class Bins(NamedTuple):
    """States: the bin that each is in, its share of it, and its values across it.

    A state's payout is in the lowest part s of its range with the chance s + skew · s(1 − s).
    """

    edges: Floats
    bin: Indices
    share: Floats
    damage: Floats  # at the start, the middle and the end
    paid: Floats  # likewise
    event: Indices | None = None  # as in `State`
    skew: Floats | float = 0.0

    @property
    def middle(self) -> State:
        """The state at the middle of each."""
        return State(self.damage[1], self.paid[1], event=self.event)

    def weights(self, nodes: Nodes | None, loading: float) -> Floats:
        """The chance of each state given each common state."""
        if nodes is None:
            return (bin_masses(self.edges)[self.bin] * self.share)[None]
        return nodes.masses(loading, self.edges)[:, self.bin] * self.share


def first_edges(member: Member, share: float = _OF_AN_AMOUNT, *, grade: bool = True) -> Floats:
    """Edges between which neither the payout nor the typical indemnity moves by much.

    Much is this ``share`` of a usual amount. They are `graded` too, unless ``grade`` is false.
    """
    if member.steps:
        return member.steps.edges
    cells, loss = member.states(BASIS), member.loss(BASIS)
    money = share * min(member.usual_amount(BASIS, side) for side in (1, -1))
    breaks = np.unique(clip(cells.at(Z), -REACH, REACH))
    # Follow the state through each stretch between breaks, and count how far everything moves.
    z = (breaks[:-1, None] + np.diff(breaks)[:, None] * np.linspace(0, 1, 17)[:-1]).ravel()
    z = np.append(z, breaks[-1])
    cell, step = overlaps(cells, z)
    x, damage, paid = values_at(cells, cell, np.array([z[step], z[step + 1]]))
    risk = member.contract.risk
    typical = loss.typical * damage * risk.exposure.tilt(np.array([z[step], z[step + 1]]))
    spread = risk.exposure.given_hazard.log_sd
    owed, _ = loss.indemnity(typical)
    moved = np.abs(paid[1] - paid[0]) / money
    moved = np.maximum(
        moved, np.abs(owed[1] - owed[0]) / np.maximum(money, spread * typical.max(axis=0) / 2)
    )
    moved = np.maximum(moved, 12 * np.abs(damage[1] - damage[0]) / (damage.max(initial=0.0) or 1.0))
    varying = (moved > 0) | (cells.gate[cells.panel[cell]] != 0)
    if cells.vulnerability.is_gated:
        score = clip(cells.vulnerability.gate_score(x), -4.0, 4.0)
        moved = np.maximum(moved, np.abs(score[1] - score[0]) / _WIDEST_GATE)
        varying = moved > 0
    varying |= member.proxied | (risk.is_uncertain & damage.any(axis=0))
    # Far out, where there is next to no mass, bins may be wider.
    moved /= 1 + np.maximum(np.minimum(np.abs(z[step]), np.abs(z[step + 1])) - 5, 0) ** 4
    moved = np.maximum(moved, varying * np.diff(z)[step] / _WIDEST)
    cost = np.zeros(len(z) - 1)
    np.maximum.at(cost, step, moved)
    cost = cost.reshape(-1, 16) * min(1.0, _MOST_BINS / (cost.sum() + 1))
    edges = [breaks]
    for i, own in enumerate(cost):
        count, along = math.ceil(own.sum()), np.append(0.0, np.cumsum(own + 1e-9))
        edges.append(
            np.interp(np.arange(1, count) / count * along[-1], along, z[16 * i : 16 * i + 17])
        )
    moves = np.zeros(len(z) - 1)
    np.maximum.at(moves, step, (damage[0] != damage[1]) | (paid[0] != paid[1]))
    moves *= grade
    return graded(np.unique(np.concatenate(edges)), breaks, moves.reshape(-1, 16).max(axis=1) > 0)


def factor_edges(members: Sequence[Member], reach: float) -> Floats:
    """Bins of the factor that end wherever the figure of a risk that follows it closely may jump.

    Risks that move as one add up their moves, so a bin holds about one of their own bins in all.
    """
    close = [m for m in dict.fromkeys(members) if is_close(m.loading)]
    breaks, own_edges = [np.array([-reach, reach])], []
    for member in close[:_MOST_CLOSE]:
        sign, own = math.copysign(1, member.loading), float(spreads(np.array(member.loading)))
        breaks.append(sign * (member.breaks + own * _AROUND_A_BREAK).ravel())
        own_edges.append(np.sort(sign * first_edges(member, grade=False)))
    exact = np.unique(clip(np.concatenate(breaks), -reach, reach))
    exact = np.union1d(exact[:: len(exact) // _MOST_FACTOR_BINS + 1], reach)
    u = np.unique(clip(np.concatenate([exact, *own_edges]), -reach, reach))
    passed = sum(np.interp(u, z, np.arange(len(z))) for z in own_edges) * np.ones(len(u))
    passed = (
        passed * min(0.7, _MOST_FACTOR_BINS / (passed[-1] - passed[0] + 1)) + _BINS_PER_SCORE * u
    )
    inner = [
        np.interp(np.linspace(low, high, math.ceil(high - low) + 1)[1:-1], passed, u)
        for low, high in pairwise(np.interp(exact, u, passed))
    ]
    return np.unique(np.concatenate([exact, *inner]))


def listed_bins(member: Member, view: View) -> Bins:
    """The states of a member that has `Member.steps`."""
    assert member.steps
    member.require_known_payout(view)
    cells = member.states(view)
    place, mass = member.steps.bin[cells.panel], cells.masses.values[MASS, cells.panel]
    damage, paid = cells.at(D)[[0, 0, 0]], cells.paid()[0][[0, 0, 0]]
    share, event = mass / member.steps.masses[place], cells.masses.events_of(cells.panel)
    return Bins(member.steps.edges, place, share, damage, paid, event)


def bins_of(member: Member, edges: Floats) -> Bins:
    """The states in the bins between these edges."""
    cells = member.states(BASIS)
    cell, place = overlaps(cells, edges)
    low, high = edges[place], edges[place + 1]
    x, damage, paid = values_at(cells, cell, np.array([low, (low + high) / 2, high]))
    gate = cells.gate[cells.panel[cell]]
    score = cells.vulnerability.gate_score(x[1]) if gate.any() else 0.0
    share = normal_cdf(np.where(gate, gate * score, np.inf))
    keep = share > 1e-17
    return Bins(edges, place[keep], share[keep], damage[:, keep], paid[:, keep])


def point_masses(bins: Bins, loss: LossGivenDamage) -> tuple[Floats, Floats, Indices]:
    """The parts of the basis that the exposure does not spread: ends, chances, and states.

    Each is spread evenly between its two ends as the state crosses its bin, or is a point mass.
    """
    with np.errstate(all="ignore"):
        owed, terms, chances = loss.point_masses(bins.middle, bins.damage[::2])
    paid = bins.paid[::2, None]
    ends, terms = (owed - paid).reshape(2, -1), (terms + paid).reshape(2, -1)
    chance, states = chances.ravel(), np.tile(np.arange(len(bins.bin)), len(chances))
    tolerance = TIE * terms.max(axis=0)
    ends = np.where(np.abs(ends) > tolerance, ends, 0.0)
    ends[1] = np.where(np.abs(ends[1] - ends[0]) > tolerance, ends[1], ends[0])
    keep = chance > 0
    return ends[:, keep], chance[keep], states[keep]
