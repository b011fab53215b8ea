"""A second direction for a risk's bins, where its own score leaves damage or payout to chance.

These bins halve with each level too, so what is summed over them can still be extrapolated.
"""

from typing import cast

import numpy as np

from natpar_analytic._aggregation.bins import (
    Bins,
    bins_of,
    first_edges,
    listed_bins,
)
from natpar_analytic._aggregation.factor import REACH
from natpar_analytic._aggregation.member import Member, View
from natpar_analytic._aggregation.meshes import halved
from natpar_analytic._aggregation.random_payout import FAINT
from natpar_analytic._engine.conditional.beta import beta_damage
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._model.hazard import ContinuousHazard
from natpar_analytic._numerics.arrays import Floats, Indices, clip
from natpar_analytic._numerics.special import normal_cdf

# The first level's edges, in the normal score of a beta damage ratio.
_BETA_EDGES = np.array([-REACH, -5.5, *np.linspace(-4.5, 4.5, 19), 5.5, REACH])


def states_of(member: Member, view: View, level: int) -> Bins:
    """A member's states: its own if they are a list, or else in bins halved ``level`` times."""
    if member.steps:
        return listed_bins(member, view)
    bins = bins_of(member, halved(first_edges(member), level))
    return with_secondary_uncertainty(bins, member, view, level)


def with_secondary_uncertainty(
    bins: Bins, member: Member, view: View, level: int, *, grade: bool = True
) -> Bins:
    """Each state as many: over the damage ratio, and over a payout that is random too.

    The payout's bins are `graded`, unless ``grade`` is false.
    """
    member.require_known_payout(view)
    risk = member.contract.risk
    low, high = bins.edges[bins.bin], bins.edges[bins.bin + 1]
    if view.owed and risk.vulnerability.is_uncertain:
        x = cast(ContinuousHazard, risk.site_states.hazard).index((low + high) / 2)
        bins = _over_damage(bins, risk.vulnerability.sd_at(x), risk.loss_given_damage, level)
    if view.owed and risk.exposure.is_tied:
        low, high = bins.edges[bins.bin], bins.edges[bins.bin + 1]
        tilt = risk.exposure.tilt(np.array([low, (low + high) / 2, high]))
        bins = bins._replace(damage=bins.damage * tilt)
    if view.paid and (payout := member.random_payout):
        mass = bins.weights(None, 0.0)[0]
        state, share, paid, skew = payout.in_bins(bins.edges, bins.bin, mass, level, grade)
        every = _take(bins, state)
        return every._replace(share=every.share * share, paid=paid, skew=skew)
    return bins


def _over_damage(bins: Bins, sd: Floats, loss: LossGivenDamage, level: int) -> Bins:
    mean = bins.damage[1]
    distribution, spread = beta_damage(mean, sd)
    own = np.flatnonzero(spread)
    distribution = distribution.take(own)
    # A known exposure makes a point mass of all damage up to the attachment, or beyond the limit.
    corners = clip(np.array([loss.attachment, loss.exhaustion]) / loss.typical, 0.0, 1.0)
    chances = normal_cdf(halved(_BETA_EDGES, level))[:, None]
    ratios = distribution.quantile(chances)
    chances = np.broadcast_to(chances, ratios.shape)
    at_corners = distribution.tail(corners[:, None], False)
    chances = np.sort(np.vstack([chances, at_corners]), axis=0)
    ratios = np.sort(np.vstack([ratios, corners[:, None] + 0 * at_corners]), axis=0)

    step, which = np.nonzero(np.diff(chances, axis=0) > FAINT)
    state, share = own[which], np.diff(chances, axis=0)[step, which]
    low, high = ratios[step, which], ratios[step + 1, which]
    parts = np.diff(distribution.tail(ratios, False, 1), axis=0)[step, which]
    middle = clip(parts / share, low, high)
    # The mean moves across the site's bin as well, which widens each piece within its corners.
    move = bins.damage[2, state] - bins.damage[0, state]
    extra = (np.hypot(high - low, move) - (high - low)) / 2
    walls = np.array([0.0, *corners, 1.0])
    wall = np.clip(walls.searchsorted((low + high) / 2), 1, 3)
    extra = np.maximum(np.minimum(extra, np.minimum(low - walls[wall - 1], walls[wall] - high)), 0)
    damage = np.array([low - extra, middle, high + extra])
    damage = np.where(move < 0, damage[::-1], damage)

    certain = np.flatnonzero(~spread)
    every = _take(bins, np.append(certain, state))
    return every._replace(
        share=every.share * np.append(np.ones(len(certain)), share),
        damage=np.hstack([bins.damage[:, certain], damage]),
    )


def _take(bins: Bins, state: Indices) -> Bins:
    edges, place, share, damage, paid, *_ = bins  # an event table has no second direction
    return Bins(edges, place[state], share[state], damage[:, state], paid[:, state])
