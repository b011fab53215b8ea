"""Bounds on the tails of a year's total, and a sharper estimate between them."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage, stats

from validation import simulator as sim
from validation.aggregates.oracle.amounts import BLUR, TIE, Masses, amount_of, size_of
from validation.aggregates.oracle.factor import DROPPED, NO_FACTOR, factor_of
from validation.aggregates.oracle.lattice import Lattice, Rounding
from validation.aggregates.oracle.sums import LOST, BookSum, CompoundSum, Sum
from validation.aggregates.oracle.table import FLOOR
from validation.simulator import Floats

_QUADRATURE = 1e-10  # the least relative error allowed for the states
_FACTOR = 2e-7  # and for the factor's rule; `fineness` checks it
_WORK = 1.2e7  # points of a lattice, times nodes and risks: about half a second
_MOST_POINTS = 2**19
_ZOOM = 8  # each window of amounts is this many times as narrow as the last


class Tails(NamedTuple):
    """Chances that lie from ``lower`` to ``upper``, and should lie within ``error`` of ``value``.

    The bounds rest only on rounding down and up, and on the quadrature for each single risk. The
    error rests on the change from a lattice of twice the step.
    """

    lower: Floats
    upper: Floats
    value: Floats
    error: Floats

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """What both the bounds and the estimate allow."""
        low, high = self.value - self.error, self.value + self.error
        return np.maximum(self.lower, low), np.minimum(self.upper, high)


class Total:
    """The aggregate "indemnity", "payout" or "basis" of the simulator's portfolio or compound.

    Lattices are refined until each estimate is good to `rtol`, or up to `effort` times the usual
    work. `fineness` divides the steps of the factor's rule.
    """

    def __init__(
        self, model: Any, amount: str, *, rtol: float = 5e-6, effort: float = 1, fineness: float = 1
    ) -> None:
        self.rtol = rtol
        self.sum: Sum
        if isinstance(model, sim.Portfolio):
            factor, loadings = factor_of(model, fineness)
            pairs = zip(model.contracts, loadings, strict=True)
            amounts = [amount_of(each, amount, factor, loading) for each, loading in pairs]
            self.sum = BookSum(amounts, factor.weights, TIE * sum(map(size_of, model.contracts)))
        else:
            frequency = model.frequency or _poisson(model.contract)
            event = amount_of(model.contract, amount, NO_FACTOR, 0)
            self.sum = CompoundSum(event, frequency, TIE * size_of(model.contract))
        self.signed = amount == "basis"
        nodes, amounts = len(self.sum.weights), self.sum.amounts
        self.slack = self.sum.repeats * sum(2 * each.slack + _QUADRATURE for each in amounts)
        self.slack += _FACTOR / fineness**8 * (nodes > 1)
        self.floor = self.slack * FLOOR + 5 * LOST + 2 * DROPPED * (nodes > 1)
        points = min(_WORK / nodes / len(amounts), _MOST_POINTS * (1 + 3 * self.sum.has_light))
        self.points = effort * max(points, 2**12)

    def above(self, x: Any) -> Tails:
        """P(S > x)."""
        return self.tails(np.array(x, float, ndmin=1), np.zeros(np.size(x), bool))

    def below(self, x: Any) -> Tails:
        """P(S < x)."""
        return self.tails(np.array(x, float, ndmin=1), np.ones(np.size(x), bool))

    def tails(self, x: Floats, below: Any) -> Tails:
        """P(S < x) where `below`, and P(S > x) elsewhere."""
        # Where a density is infinite, the last digits of x matter.
        ends = [self._exact(x, below, way * BLUR * self.sum.tie) for way in (-1, 1)]
        exact = (ends[0] + ends[1]) / 2
        rest = self._refine(x, below, exact) if self.sum.has_rest else np.zeros((4, len(x)))
        lower, upper, value = exact + rest[:3]
        value = np.clip(value, lower, upper)
        slack = self.slack * abs(value) + self.floor + abs(ends[0] - ends[1]) / 2
        return Tails(np.maximum(lower - slack, 0), upper + slack, value, rest[3] + slack)

    def _ties(self, below: Any) -> Floats:
        """How far to look beyond x, so that a point mass at x is in neither tail."""
        return np.where(below, -10, 10) * self.sum.tie

    def _exact(self, x: Floats, below: Any, blur: float = 0) -> Floats:
        found = self.sum.exact(np.append(x, -1e300), np.append(self._ties(below), 0), blur)
        return np.where(below, found[-1] - found[:-1], found[:-1])

    def _refine(self, x: Floats, below: Any, exact: Floats) -> Floats:
        """The remainder's bounds, value and error, from ever narrower windows and finer steps."""
        best = np.outer([0, 1, 0, np.inf], np.ones(len(x)))
        if not self.signed:  # the remainder is never zero
            best[:, x <= 0] = np.outer([1, 1, 1, 0], self._mass() * ~below[x <= 0])
        depth = -self.sum.span(np.inf)[0]
        top = max(x.max(), 0)
        while True:
            last = top < depth or top * _ZOOM**4 < x.max() or not (x[x > 0] < top / _ZOOM).any()
            within = x <= top
            own = within & (last | (x > top / _ZOOM))
            for points in (self.points / 8, self.points):
                width = np.minimum(best[3], best[1] - best[0])
                if (width > self.rtol * np.maximum(exact + best[2], FLOOR))[own].any():
                    # With a factor, bounds that are sharp enough to decide would cost too much.
                    bounded = points < self.points or len(self.sum.weights) == 1
                    new = self._window(x[within], below[within], top + depth, points, bounded)
                    old = best[:, within]
                    new[0], new[1] = np.maximum(old[0], new[0]), np.minimum(old[1], new[1])
                    new[2:] = np.where(new[3] < old[3], new[2:], old[2:])
                    best[:, within] = new
            if last:
                return best
            top /= _ZOOM

    def _mass(self) -> float:
        lattice, first = self._lattice(np.inf, 64, "down")
        return self.sum.remainder(lattice, first)[0]

    def _lattice(self, cap: float, points: float, rounding: Rounding) -> tuple[Lattice, int]:
        """A lattice of about so many points whose step is a power of 2, and its first point."""
        low, high = self.sum.span(cap)
        step = 2.0 ** round(math.log2(max(high - low, 1e6 * self.sum.tie) / points))
        room = self.sum.most_terms + 16  # each amount may be rounded by a step
        cap = min(cap, high) + 8 * step
        size = math.ceil((high - low) / step) + 11 * room
        lattice = Lattice(step, fft.next_fast_len(size, real=True), cap, rounding)
        return lattice, math.floor(low / step) - room

    def _window(self, x: Floats, below: Any, cap: float, points: float, bounded: bool) -> Floats:
        """The remainder's bounds, value and error from one step. Above `cap`, any x is passed."""
        found = np.outer([0, 1, 0, np.inf], np.ones(len(x)))
        if bounded or not self.sum.has_spread:
            found[:2] = self._bounds(x, below, cap, points, spread=True)
        if not self.sum.has_spread:
            found[2:] = (found[0] + found[1]) / 2, (found[1] - found[0]) / 2
            return found
        curves = []
        for share in (1, 0.5):
            lattice, first = self._lattice(cap, points * share, "mean")
            if share == 1:
                near = x + lattice.step * np.arange(-2, 3)[:, None]
            beyond = self.sum.remainder(lattice, first)
            place = near / lattice.step + 0.5 - first
            read = ndimage.map_coordinates(beyond, [place], order=3, mode="nearest")
            curves.append(np.where(below, beyond[0] - read, read))
        change = curves[0] - curves[1]
        # The change is taken over neighbouring amounts too, since at one it may be zero by chance.
        found[2:] = curves[0][2] + change[2] / 3, abs(change).max(axis=0)
        if self.sum.has_light:  # point masses do not converge, so they count with their bounds
            lower, upper = self._bounds(x, below, cap, points, spread=False)
            found[3] += upper - lower
        return found

    def _bounds(self, x: Floats, below: Any, cap: float, points: float, spread: bool) -> Floats:
        found = []
        for rounding in ("down", "up"):
            lattice, first = self._lattice(cap, points, rounding)
            beyond = self.sum.remainder(lattice, first, spread=spread)
            place = np.floor((x + self._ties(below)) / lattice.step)
            read = beyond[np.clip(place + 1 - first, 0, lattice.size).astype(int)]
            found.append(np.where(below, beyond[0] - read, read))
        return np.sort(found, axis=0)

    def jumps(self) -> tuple[Floats, Floats]:
        """Where the curve or its density may jump, and a weight for each: roughly its chance."""
        total, weights = self.sum, self.sum.weights
        points, bends = [Masses(total.masses.values, total.masses.chances @ weights)], []
        for amount, light, shifts in zip(total.amounts, total.light, total.shifts, strict=False):
            # A bend is found only to some digits. One that is all but a round number is that one.
            rounded = amount.bends.round(-math.floor(math.log10(1e8 * total.tie)))
            own = np.where(abs(amount.bends - rounded) < 300 * total.tie, rounded, amount.bends)
            shift = Masses(shifts.values, shifts.chances @ weights)
            points.append(_shifted(shift, light.values, light.chances @ weights))
            bends.append(_shifted(shift, own, np.ones(len(own)) / len(own)))
        near = 1e4 * total.tie
        places = np.concatenate([each.values for each in points + bends])
        chances = np.concatenate([each.chances for each in points + bends])
        found = Masses.merged(places, chances[:, None], near)
        masses = np.sort(np.concatenate([*(each.values for each in points), [np.inf]]))
        mass = masses[np.searchsorted(masses, found.values - near)]
        return np.where(mass < found.values + 2 * near, mass, found.values), found.chances[:, 0]

    def rough(self, x: Floats, below: Any) -> Floats:
        """The same chances as `tails` to a digit or two, for choosing where to look."""
        found = self._exact(x, below)
        if not self.sum.has_rest:
            return found
        lattice, first = self._lattice(x.max() - self.sum.span(np.inf)[0], self.points / 16, "mean")
        beyond = self.sum.remainder(lattice, first)
        read = np.interp(x / lattice.step + 0.5 - first, np.arange(len(beyond)), beyond)
        return found + np.where(below, beyond[0] - read, read)


def _shifted(shifts: Masses, values: Floats, chances: Floats) -> Masses:
    sums = np.add.outer(shifts.values, values)
    return Masses(sums.ravel(), np.outer(shifts.chances, chances).ravel())


def _poisson(contract: Any) -> Any:
    return stats.poisson(math.fsum(getattr(contract, "risk", contract).rate))
