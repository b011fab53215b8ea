"""One term of a sum: a contract's amount given the common factor, as atoms and a curve.

The single-risk engine gives the exact chance that the amount passes a level. This module asks it at
enough levels to interpolate the continuous part, once. Every lattice is then made from that curve.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from natpar_analytic._aggregation.comonotonic import Segments
from natpar_analytic._aggregation.conditioning import HELD_TO, Conditioning
from natpar_analytic._aggregation.member import Member, View
from natpar_analytic._numerics.arrays import TINY, Floats, Indices, Mask
from natpar_analytic._numerics.atoms import SAME, Atoms, joined
from natpar_analytic._numerics.lattice import Grid, Lattice
from natpar_analytic._numerics.piecewise import TERMS, Piecewise, fit, truncation_error

# A tail is followed until it is this share of the chance of any amount. A point mass below the
# second share of its tail is rounding.
_FOLLOWED_TO, _LEAST_ATOM = 1e-13, 1e-10

# The first look at a tail is at these multiples of a usual amount. A heavy tail takes more looks,
# each at the last ones times the ratio.
_LADDER, _NEXT_LADDER, _MOST_LADDERS = 2.0 ** np.arange(-5, 8), 2.0**13, 6

# A step of the ladder is a panel if the logarithm of the tail falls by the first of these in it,
# and is several if by more than the second.
_SLIGHT_FALL, _FALL = 0.9, 1.7

# The most values of the formulas that a curve may cost: for exact states, and for bins. Whatever
# that allows, it may have between these numbers of panels.
_MOST_EVALUATIONS, _MOST_IN_BINS = 2e7, 6e6
_FEWEST_PANELS, _MOST_PANELS = 50, 3000

# Up to this many breakpoints are always edges of panels.
_FEW_BREAKPOINTS = 200


class Summand:
    """An amount X at each node of the factor.

    Attributes
    ----------
    atoms
        Its point masses, with a row for each node. Zero is always one of their values.
    tails
        Its continuous part C, or None if it has none. There is a function for each node, which is
        P(C > x) from zero on, and −P(C < x) below zero. So each tail keeps its own digits.
    moving
        If it follows the factor exactly, the point masses that move with that; or else None.
    """

    def __init__(
        self, atoms: Atoms, tails: Piecewise | None, moving: Segments | None = None
    ) -> None:
        self.atoms, self.tails, self.moving = atoms, tails, moving

    @cached_property
    def continuous_mass(self) -> Floats:
        """For each node, the probability of the continuous part: the jump of ``tails`` at zero."""
        mass = np.zeros(len(self.atoms.masses))
        if self.tails is not None:
            values, edges = self.tails.at_points(slice(None, None, TERMS - 1)), self.tails.edges
            mass += values[0, edges[:-1] == 0].sum(axis=0) - values[-1, edges[1:] == 0].sum(axis=0)
        return mass

    def outline(self, weights: Floats | None = None) -> Atoms:
        """A rough picture, by which to size a lattice: the curve as masses, moved from zero.

        It has a row for each node, or for each row of ``weights``.
        """
        parts = [self.atoms]
        if self.tails is not None:
            ends = self.tails.at_points(slice(None, None, 2))
            points = self.tails.points[::2]
            outer = np.where(points[:-1] < 0, points[:-1], points[1:]).ravel()
            parts.append(
                Atoms(outer, np.maximum(ends[:-1] - ends[1:], 0).reshape(len(outer), -1).T)
            )
        if self.moving is not None:
            middle = self.moving.ends.mean(axis=0)
            outer = np.sign(middle) * 2 ** (np.ceil(4 * np.log2(np.abs(middle) + TINY)) / 4)
            values, place = np.unique(outer, return_inverse=True)
            parts.append(Atoms(values, self._by_node(place).toarray()))
        if weights is not None:
            return joined([Atoms(values, weights @ masses) for values, masses in parts], 0.0)
        return Atoms(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    @property
    def chance(self) -> Floats:
        """For each node, the probability that the amount is not zero."""
        return 1 - self.atoms.masses @ (self.atoms.values == 0)

    def moving_on(self, grid: Grid, nodes: slice) -> Lattice:
        """The point masses that move, each at the middle of its segment, at these nodes."""
        if self.moving is None:
            return Lattice(0, self.atoms.masses[nodes, :0])
        masses = self._by_node(np.arange(len(self.moving.node)))[nodes]
        return Lattice.of_atoms(Atoms(self.moving.ends.mean(axis=0), masses), grid)

    @cached_property
    def mean(self) -> Floats:
        """The mean at each node, without what lies beyond the curve's last edge."""
        mean = self.atoms.masses @ self.atoms.values
        if self.moving is not None:
            mean += np.bincount(
                self.moving.node, self.moving.mass * self.moving.ends.mean(axis=0), len(mean)
            )
        return mean if self.tails is None else mean + self.tails.integral().last

    @property
    def segments(self) -> Segments:
        """All its point masses, fixed and moving."""
        node, place = np.nonzero(self.atoms.masses)
        fixed = Segments(
            node, self.atoms.masses[node, place], np.tile(self.atoms.values[place], (2, 1))
        )
        parts = [fixed, self.moving] if self.moving else [fixed]
        node, mass, ends = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
        order = np.argsort(node, kind="stable")
        return Segments(node[order], mass[order], ends[:, order])

    def _by_node(self, column: Indices) -> sparse.csr_array:
        assert self.moving is not None
        shape = len(self.atoms.masses), column.max() + 1
        return sparse.csr_array((self.moving.mass, (self.moving.node, column)), shape)

    def continuous_on(self, grid: Grid, nodes: slice) -> Lattice:
        """The continuous part on a lattice, at these nodes."""
        mass = Lattice(min(0, grid.top), self.continuous_mass[nodes, None])
        if self.tails is None:
            return Lattice(0, mass.masses[:, :0])
        own = Piecewise(self.tails.edges, self.tails.coefficients[:, :, nodes])
        return Lattice.of_tails(own, grid).plus(mass)

    def size_biased(self, beyond: float, weight: Floats) -> "Summand":
        """The measure x · P(X ∈ dx). ``beyond`` is the mean excess over the curve's last edge.

        By parts, its upper tail is x · P(C > x) plus the integral of P(C > x) from x on.
        """
        atoms, tails = self.atoms._replace(masses=self.atoms.masses * self.atoms.values), self.tails
        moving = self.moving and self.moving._replace(
            mass=self.moving.mass * self.moving.ends.mean(axis=0)
        )
        if tails is None:
            return Summand(atoms, None, moving)
        own, integral = tails.at_points(), tails.integral()
        far = own[0, -1] / (weight @ own[0, -1] + TINY)
        whole = (tails.edges[:-1, None] >= 0) * (integral.last + beyond * far)
        values = tails.points[:, :, None] * own - integral.at_points() + whole
        return Summand(atoms, Piecewise.through(tails.edges, values), moving)


class _FirstLook(NamedTuple):
    """One side's tail, averaged over the nodes, at ascending distances from zero."""

    distance: Floats
    tail: Floats


def summand_of(member: Member, view: View, given: Conditioning, rtol: float) -> Summand:
    """The amount at the nodes of ``given``, with a curve whose relative error is ``rtol``."""
    listed, (rtol, node_rtol, held_to) = (
        given.listed(member, view),
        given.tolerances(member, view, rtol),
    )
    if listed:
        atoms, tails = listed.atoms, listed.tails
        if not listed.count:
            return Summand(atoms, None, listed.moving)
    else:
        atoms = _atoms(member, view, given)

        def tails(x: Floats, below: Mask) -> Floats:
            x = snapped(x, atoms.values, member.usual_amount(view, -1))
            passed = np.where(below[:, None], atoms.values < x[:, None], atoms.values > x[:, None])
            continuous = given.tails(member, view, x, below, False) - passed @ atoms.masses.T
            return np.where(below[:, None], -continuous, continuous)

    moving = listed.moving if listed else None
    weight, marginal = given.weights[0], given.weights[0] @ atoms.masses
    sides = [side for side in (-1, 1) if side > 0 or (view.owed and view.paid)]
    looks = [_first_look(tails, side, member.usual_amount(view, side), weight) for side in sides]
    continuous = sum(look.tail[0] for look in looks)
    activity = continuous + marginal[atoms.values != 0].sum()
    activity += weight[moving.node] @ moving.mass if moving else 0.0
    curve = None
    if continuous > _LEAST_ATOM * activity:
        evaluations = _MOST_EVALUATIONS if member.steps else _MOST_IN_BINS
        most = int(evaluations / TERMS / listed.count) if listed else _MOST_PANELS
        breakpoints = member.breakpoints(view)
        if len(breakpoints) > max(most / 2, _FEW_BREAKPOINTS):
            breakpoints = np.zeros(1)  # so many kinks are each slight, and the fit finds the worst
        most = min(max(most, _FEWEST_PANELS + len(breakpoints)), _MOST_PANELS)
        edges = np.unique(
            np.concatenate(
                [
                    side * _first_edges(look, side * breakpoints, _FOLLOWED_TO * activity)
                    for side, look in zip(sides, looks, strict=True)
                ]
            )
        )

        def shortcoming(low: Floats, series: Floats) -> Floats:
            """Each panel is judged by its smallest tail, at each node and over all of them."""
            outer = np.where(
                low[:, None] < 0, series[::2].sum(0) - series[1::2].sum(0), series.sum(0)
            )
            beyond = np.where(
                low[:, None] < 0, atoms.values <= low[:, None], atoms.values > low[:, None]
            )
            size = np.abs(outer) + beyond @ atoms.masses.T
            overall = size @ weight + held_to * activity
            each = truncation_error(series) @ weight / node_rtol
            return np.maximum(truncation_error(series @ weight) / rtol, each) / overall

        curve = fit(tails, edges, breakpoints, weight, shortcoming, most)
    if not listed:
        rest = 1 - atoms.masses.sum(axis=1) - Summand(atoms, curve).continuous_mass
        atoms = joined([atoms, Atoms(np.zeros(1), rest[:, None])], 0.0)
    return Summand(atoms, curve, moving)


def _atoms(member: Member, view: View, given: Conditioning) -> Atoms:
    """The point masses away from zero, as the jumps of the tails at the breakpoints."""
    x = member.breakpoints(view, flat=True)
    x = x[x != 0]
    reached, passed = (given.tails(member, view, x, x < 0, closed) for closed in (True, False))
    real = (reached - passed) @ given.weights[0] > _LEAST_ATOM * (reached @ given.weights[0])
    return Atoms(x, np.maximum(reached - passed, 0.0).T).take(real)


def snapped(x: Floats, atoms: Floats, payout: float) -> Floats:
    """The amounts, with each that is within rounding of a point mass moved onto it.

    The engine takes such an amount to be at the mass, so the mass must be taken off likewise. The
    rounding is that of the amount and of a usual ``payout``.
    """
    if not len(atoms):
        return x
    nearest = atoms[((atoms[:-1] + atoms[1:]) / 2).searchsorted(x)]
    reach = np.minimum(SAME * (np.abs(nearest) + payout), np.abs(nearest) / 2)
    return np.where(np.abs(x - nearest) <= reach, nearest, x)


def _first_look(
    tails: Callable[[Floats, Mask], Floats], side: int, usual: float, weight: Floats
) -> _FirstLook:
    """The continuous part's tail at zero, and on a ladder that goes on until it has died away."""
    distance, tail, ladder = np.empty(0), np.empty(0), np.append(0.0, usual * _LADDER)
    for _ in range(_MOST_LADDERS):
        found = side * tails(side * ladder, np.full(len(ladder), side < 0)) @ weight
        distance, tail = np.append(distance, ladder), np.append(tail, found)
        if tail[-1] <= _FOLLOWED_TO * tail[0]:
            break
        ladder = ladder[-len(_LADDER) :] * _NEXT_LADDER
    return _FirstLook(distance, tail)


def _first_edges(look: _FirstLook, breakpoints: Floats, negligible: float) -> Floats:
    """Distances from zero: the breakpoints, and the rungs between which the tail falls far."""
    distance, tail = look
    if tail[0] <= negligible:
        return np.zeros(1)
    last = int(np.argmax(np.append(tail[:-1], 0) <= negligible))
    tail = np.minimum.accumulate(tail[: last + 1])
    fall = np.log(tail[0] / np.maximum(tail, negligible))
    counts = np.ceil(np.diff(np.minimum(fall, -math.log(HELD_TO))) / _FALL) * (tail[1:] > 0)
    counts = np.maximum(counts, 1).astype(int) * (np.diff(np.floor(fall / _SLIGHT_FALL)) > 0)
    rungs = map(np.linspace, distance[:last], distance[1:], counts + 1)
    inside = breakpoints[(breakpoints > 0) & (breakpoints < distance[last])]
    return np.concatenate([[0.0, distance[last]], *(r for r in rungs if len(r) > 1), inside])
