"""A second direction for a risk's bins, where its own score leaves damage or payout to chance.

These bins halve with each level too, so what is summed over them can still be extrapolated.
"""

import math
from typing import cast

import numpy as np

from natpar_analytic._aggregation.bins import (
    Bins,
    bins_of,
    first_edges,
    graded,
    halved,
    listed_bins,
    overlaps,
    values_at,
)
from natpar_analytic._aggregation.factor import REACH
from natpar_analytic._aggregation.member import Member, View
from natpar_analytic._engine.conditional.beta import beta_damage
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._engine.conditional.normal import ConditionalNormal
from natpar_analytic._engine.partition import Z
from natpar_analytic._model.hazard import ContinuousHazard
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._numerics.arrays import TINY, Floats, Indices, clip
from natpar_analytic._numerics.special import normal_cdf

# The first level's edges, in the normal score of a beta damage ratio.
_BETA_EDGES = np.array([-REACH, -5.5, *np.linspace(-4.5, 4.5, 19), 5.5, REACH])

# At the first level, a proxy's bin spans at most this much of its score, and this share of the
# payouts that come within so many standard deviations.
_WIDEST, _OF_THE_PAYOUT, _USUAL = 0.4, 1 / 24, 4.0

# States with less than this share of their bin, or of all years, are dropped.
_FAINT, _NEVER = 1e-15, 1e-19


def states_of(member: Member, view: View, level: int) -> Bins:
    """A member's states: its own if they are a list, or else in bins halved ``level`` times."""
    if member.steps:
        return listed_bins(member, view)
    bins = bins_of(member, halved(first_edges(member), level))
    return with_secondary_uncertainty(bins, member, view, level)


def with_secondary_uncertainty(
    bins: Bins, member: Member, view: View, level: int, *, grade: bool = True
) -> Bins:
    """Each state as many: over the damage ratio, and over what the proxy reads.

    The proxy's bins are `graded`, unless ``grade`` is false.
    """
    risk = member.contract.risk
    low, high = bins.edges[bins.bin], bins.edges[bins.bin + 1]
    if view.owed and risk.vulnerability.is_uncertain:
        x = cast(ContinuousHazard, risk.site_states.hazard).index((low + high) / 2)
        bins = _over_damage(bins, risk.vulnerability.sd_at(x), risk.loss_given_damage, level)
    if view.owed and risk.exposure.is_tied:
        low, high = bins.edges[bins.bin], bins.edges[bins.bin + 1]
        tilt = risk.exposure.tilt(np.array([low, (low + high) / 2, high]))
        bins = bins._replace(damage=bins.damage * tilt)
    if view.paid and risk.proxy:
        return _over_readings(
            bins, member, risk.proxy, halved(_reading_edges(member, grade), level)
        )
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

    step, which = np.nonzero(np.diff(chances, axis=0) > _FAINT)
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


def _over_readings(bins: Bins, member: Member, proxy: Proxy, edges: Floats) -> Bins:
    cells = member.contract.partition
    reading, ends = ConditionalNormal(proxy), np.array([bins.edges[:-1], bins.edges[1:]])
    shares = reading.bin_probabilities(edges, ends)[bins.bin]
    mass = bins.weights(None, 0.0)[0]
    state, place = np.nonzero((shares > _FAINT) & (shares * mass[:, None] > _NEVER))

    # A close tie reaches only a part of the proxy's bin.
    near = reading.within(_USUAL, ends[:, bins.bin[state]])
    low, high = clip(near, edges[place], edges[place + 1])
    apart = high <= low
    low, high = np.where(apart, edges[place], low), np.where(apart, edges[place + 1], high)
    cell, held = overlaps(cells, edges)
    owner = np.zeros(len(edges) - 1, dtype=np.intp)
    owner[held] = cell
    _, _, paid = values_at(cells, owner[place], np.array([low, (low + high) / 2, high]))
    # Across a bin the score's density slopes, and the payout bends. Without both, the curve of a
    # payout would be straight from edge to edge, a ripple that extrapolation cannot remove.
    site, rise = proxy.rho * ends[:, bins.bin[state]], paid[2] - paid[0]
    variance = reading.sd**2 + (site[1] - site[0]) ** 2 / 12 + TINY
    slope = (high - low) * (site.mean(axis=0) - (low + high) / 2) / variance
    bend = (4 * paid[1] - 2 * (paid[0] + paid[2])) / np.where(rise, rise, math.inf)
    every = _take(bins, state)
    return every._replace(
        share=every.share * shares[state, place],
        paid=paid[:: -1 if proxy.rho < 0 else 1],
        skew=clip(-np.sign(rise) * (slope / 2 + bend), -1.0, 1.0),
    )


def _reading_edges(member: Member, grade: bool) -> Floats:
    """The first level's bins of the proxy's score. A flat stretch of the payout needs no more."""
    cells = member.contract.partition
    spans = cells.take(np.flatnonzero(cells.panel >= cells.masses.count))
    (low, high), (paid, _) = clip(spans.at(Z), -REACH, REACH), spans.paid()
    usual = paid[:, np.minimum(np.abs(low), np.abs(high)) < _USUAL]
    rise = np.abs(paid[1] - paid[0]) / (np.ptp(usual) or math.inf)
    count = np.maximum((high - low) / _WIDEST, np.minimum(rise, 1.0) / _OF_THE_PAYOUT)
    count = np.where((spans.line[SLOPE] != 0) & (paid[0] != paid[1]), np.ceil(count), 1)
    parts = (np.linspace(*each) for each in zip(low, high, count.astype(int) + 1, strict=True))
    edges, breaks = np.unique(np.concatenate(list(parts))), np.union1d(low, high)
    return graded(edges, breaks, np.isin(breaks[:-1], low[paid[0] != paid[1]]) & grade)


def _take(bins: Bins, state: Indices) -> Bins:
    edges, place, share, damage, paid, *_ = bins  # an event table has no second direction
    return Bins(edges, place[state], share[state], damage[:, state], paid[:, state])
