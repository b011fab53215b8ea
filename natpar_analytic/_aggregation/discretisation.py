"""One risk's amount on a lattice, given each common state.

Mass is shared between neighbouring points so as to keep the mean. The lattice then has the exact
stop-loss at each point, and its masses are second differences of that.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from natpar_analytic._aggregation.bins import Bins, pieces
from natpar_analytic._engine.conditional.loss import LossGivenDamage
from natpar_analytic._engine.expectation import State
from natpar_analytic._numerics.arrays import Floats, clip, ranges
from natpar_analytic._numerics.lattice import Lattice, Mixed

# The exposure is followed until the chance of more is below this, which counts as error.
_FAINT, _FAINT_IN_A_CROWD = 1e-13, 1e-12

# Beyond this many points from zero, the smooth tail is computed at ever wider steps.
_DENSE = 10

_STATES_AT_ONCE = 2000


class Leaf(NamedTuple):
    """The term, and for each line its mean and how much of that lies beyond the lattice's top."""

    term: Mixed
    mean: Floats
    beyond: Floats


def leaf(
    bins: Bins,
    weights: Floats,
    cover: LossGivenDamage,
    sign: int,
    lattice: Lattice,
    level: int,
    *,
    bare: bool = False,
) -> Leaf:
    """sign · (indemnity − payout) on the lattice. The sign is negative only for a payout alone.

    A ``bare`` term leaves out the part that the exposure spreads.
    """
    mass = lattice.weight @ weights
    if len(weights) <= len(mass):
        term, mean, beyond = _leaf(bins, weights, mass, cover, sign, lattice, level, bare)
        return Leaf(lattice.tidy(term), mean, beyond)
    # With more lines than states, it is cheaper to work state by state and mix them afterwards.
    term, mean, beyond = _leaf(bins, np.eye(len(mass)), mass, cover, sign, lattice, level, bare)
    term = term._replace(
        atoms=weights @ term.atoms, spread=weights @ term.spread, lean=weights @ term.lean
    )
    return Leaf(lattice.tidy(term), weights @ mean, weights @ beyond)


def _leaf(
    bins: Bins,
    weights: Floats,
    mass: Floats,
    cover: LossGivenDamage,
    sign: int,
    lattice: Lattice,
    level: int,
    bare: bool,
) -> Leaf:
    ends, chance, state = pieces(bins, cover)
    ends = ends if sign > 0 else -ends[::-1]
    masses = weights[:, state] * chance
    point = ends[0] == ends[1]
    values, atoms = lattice.merge(ends[0, point] + 0.0, masses[:, point])
    ends, masses = ends[:, ~point], masses[:, ~point]

    step, faint = lattice.step, _FAINT_IN_A_CROWD if lattice.crowded else _FAINT
    above = masses @ clip(ends[1] / (ends[1] - ends[0]), 0.0, 1.0)
    if lattice.in_step:
        # How much the sharing spreads a narrow piece depends on where it falls, and for terms that
        # move together that beats into a ripple. A piece one step wide is spread alike everywhere.
        ends = ends + np.maximum(step - (ends[1] - ends[0]), 0.0) / 2 * [[-1], [1]]
    low, high = ends.min(initial=0.0), ends.max(initial=0.0)
    damaged = np.flatnonzero((bins.damage[1] > 0) & (not (cover.is_certain or bare)))
    if len(damaged):
        low = min(low, -bins.paid[1, damaged].max())
        high = max(high, cover.highest_indemnity(bins.middle.take(damaged), mass[damaged], faint))
    start = math.floor(low / step) - 1
    count = min(math.ceil(high / step) + 1, lattice.top) - start + 1

    # The mean of the exceedance curve over each step, from the one that ends at the first point.
    curve = _even_pieces(ends / step - start, masses, count)
    total = masses.sum(axis=1)
    mean = masses @ ends.mean(axis=0)
    x = (start + np.arange(count)) * step
    for first in range(0, len(damaged), _STATES_AT_ONCE):
        own = damaged[first : first + _STATES_AT_ONCE]
        middle, weight = bins.middle.take(own[:, None]), weights[:, own]
        with np.errstate(all="ignore"):
            part, inside, stop_loss = _spread(cover, middle, weight, x, level)
            above += weight @ cover.inner_tail(middle, middle.payout, 0)[:, 0]
        curve += part
        total += inside
        mean += stop_loss + x[0] * inside

    spread = -np.diff(curve, prepend=total[:, None], append=0.0, axis=1)
    zero = -start
    lean = above - (curve[:, zero] + curve[:, zero - 1]) / 2 if zero < count - 1 else 0 * above
    if lattice.crowded:
        # Sharing adds a variance of step²/6 to each term. Over many terms that is too much to be
        # extrapolated away, so it is taken back here.
        spread = np.pad(spread, ((0, 0), (1, 1)))
        spread -= np.diff(spread, 2, axis=1, prepend=0.0, append=0.0) / 12
        start, count = start - 1, count + 2
    beyond = mean - spread @ ((start + np.arange(count)) * step)
    term = Mixed(values, atoms, start, spread, lean, faint * (len(damaged) > 0))
    return Leaf(term, mean + atoms @ values, beyond)


def _even_pieces(ends: Floats, masses: Floats, count: int) -> Floats:
    """Mean exceedance over each step, for masses spread evenly between ends given in steps."""
    first = np.minimum(np.floor(ends[0]), count - 1).astype(np.intp)
    piece, cell = ranges(first, np.minimum(np.floor(ends[1]), count - 2).astype(np.intp) + 1)
    low, high = ends[0, piece] - cell, ends[1, piece] - cell
    a, b = np.maximum(low, 0.0), np.minimum(high, 1.0)
    # The chance of being above the step, and of being in it times how far along.
    partial = (high - b + (b - a) * (a + b) / 2) / (high - low)
    within = sparse.csr_array((partial, (cell, piece)), (count - 1, len(first)))
    begins = sparse.csr_array(
        (np.ones(len(first)), (first, np.arange(len(first)))), (count, len(first))
    )
    still_above = np.cumsum((begins @ masses.T)[::-1], axis=0)[::-1][1:]
    return np.ascontiguousarray((still_above + within @ masses.T).T)


def _spread(
    cover: LossGivenDamage, state: State, weight: Floats, x: Floats, level: int
) -> tuple[Floats, Floats, Floats]:
    """The exposure's part: mean exceedance over each step, its mass, and the first stop-loss."""
    step, paid = x[1] - x[0], state.payout
    inside = weight @ cover.inner_tail(state, x[0] + paid, 0)[:, 0]
    dense = min(len(x), round(-x[0] / step) + _DENSE * 2**level)
    if (
        not cover.tail_log_sd
        or math.isfinite(cover.cap)
        or cover.corners[-1] > x[dense - 1]
        or len(x) < 2 * dense
    ):
        stop_loss = weight @ cover.inner_tail(state, x + paid, 1)
        return -np.diff(stop_loss, axis=1) / step, inside, stop_loss[:, 0]

    # The far tail is smooth in ln x, so a few points and cubics between them give all the rest.
    stop_loss = weight @ cover.inner_tail(state, x[:dense] + paid, 1)
    rate = min(cover.tail_log_sd, 0.5) / (6 * 2 ** (level / 2))
    # Two Gauss points in each step: the middle alone would lose a little of every term's mean.
    gauss = x[dense - 1 : -1] + step * (0.5 + np.array([[-1], [1]]) / math.sqrt(12))
    places = np.log(gauss / x[dense - 1]) / rate + 1
    knots = x[dense - 1] * np.exp(rate * (np.arange(int(places[1, -1]) + 3) - 1))
    cubic = np.zeros((len(knots), places.shape[1]))
    for place in places:
        cell = place.astype(np.intp)
        t = place - cell
        cubic[cell + np.arange(-1, 3)[:, None], np.arange(len(place))] += (
            -t * (t - 1) * (t - 2) / 12,
            (t * t - 1) * (t - 2) / 4,
            -t * (t + 1) * (t - 2) / 4,
            t * (t * t - 1) / 12,
        )
    far = weight @ cover.inner_tail(state, knots + paid, 0) @ cubic
    return (
        np.concatenate([-np.diff(stop_loss, axis=1) / step, far], axis=1),
        inside,
        stop_loss[:, 0],
    )
