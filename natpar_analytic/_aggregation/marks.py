"""The amounts at which the curve of a sum is drawn, besides even steps.

They are its point masses, and a ladder that is finer towards zero, where the curve is steepest.
Each is a row of curves.csv, on which users rely. So the ladder has a rule of its own, which must
stay as it is, and does not follow the lattices.
"""

import math

import numpy as np

from natpar_analytic._aggregation.bins import bins_of, first_edges, listed_bins
from natpar_analytic._aggregation.member import INDEMNITY, Member, View
from natpar_analytic._aggregation.secondary_uncertainty import with_secondary_uncertainty
from natpar_analytic._aggregation.sums import Resolution, Sum
from natpar_analytic._engine.conditional.beta_events import BetaEventLoss
from natpar_analytic._engine.conditional.random_exposure import RandomExposureLoss
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.special import SCORES

# A high exposure has this normal score. In an event table it is at most this multiple of the mean.
_HIGH_SCORE, _HIGH_MULTIPLE = 3, 5.0

# An amount is large if this share of those above zero are no more than it.
_LARGE = 0.99

# A lighter point mass than this is no mark.
_NEVER = 1e-30


def marks_of(source: Sum, count: float, crowding: float = 1.0) -> Floats:
    """The ascending marks of a sum, each of whose members comes ``count`` times in a bad year.

    In such a year each costs ``crowding`` times its mean. Below zero the marks are the quarters of
    the way to the least value, if there is one.
    """
    each = {
        member: _sketch(member.uncapped, source.view) for member in dict.fromkeys(source.members)
    }
    large, mean, square = np.array([each[member] for member in source.members]).T
    spread = math.sqrt(count * square.sum()) * (len(large) * count > 1)
    low, high = source.support
    top = min(0.6 * large.max() + count * crowding * mean.sum() + 2 * spread, high)
    values, masses = source.exact_part(Resolution()).atoms
    atoms = values[np.abs(masses[0]) > _NEVER]
    quarters = np.linspace(low if math.isfinite(low) else 0.0, 0, 5)
    ladder = top * 2.0 ** np.arange(-5, 1)
    return np.unique(clip(np.concatenate([atoms, quarters, ladder]), low, high))


def _sketch(member: Member, view: View) -> tuple[float, float, float]:
    """Roughly, from coarse bins: a large amount, the mean, and half the mean square."""
    if payout := member.tabulated(view):  # whose bins are too dear for a sketch
        if view.owed:
            return _sketch(member, INDEMNITY)
        large = payout.passed_by(1 - _LARGE)
        mean = min(member.law(view)._engine.mean.value, large)
        return large, mean, mean * large / 2
    if member.steps:
        bins = listed_bins(member, view)
    else:
        bins = bins_of(member, first_edges(member, math.inf, grade=False))
        bins = with_secondary_uncertainty(bins, member, view, 0, grade=False)
    loss, state, mass = member.loss(view), bins.middle, bins.weights(None, 0.0)[0]
    usual = high = state.payout
    if view.owed:
        multiple: Floats | float = 1.0
        if isinstance(loss, BetaEventLoss):
            multiple = np.minimum(loss.exposure_in(state.event).most / loss.typical, _HIGH_MULTIPLE)
        elif isinstance(loss, RandomExposureLoss):
            multiple = math.exp(loss.exposure.log_quantiles()[SCORES == _HIGH_SCORE].item())
        with np.errstate(all="ignore"):
            usual = loss.mean_given(state, 1e-3)[0]
        high = np.maximum(loss.indemnity(loss.typical * state.damage * multiple)[0], usual)
    order = np.argsort(high)
    passed = np.cumsum((mass * (high > 0))[order])
    large = high[order][passed[:-1].searchsorted(_LARGE * passed[-1])]
    return large, mass @ usual, mass @ (usual * high) / 2
