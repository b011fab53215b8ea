"""Reading a sum's probabilities and partial moments from its lattice."""

from functools import cached_property

import numpy as np
from scipy import ndimage

from natpar_analytic._aggregation.comonotonic import Segments
from natpar_analytic._numerics.arrays import TIE, Floats, clip
from natpar_analytic._numerics.lattice import Lattice, Mixed


class LatticeTails:
    """A sum, averaged over the common state. Within its window, only the step makes it inexact.

    ``mean`` is that of the discretised sum. At the ``kinks`` its density may jump.
    """

    def __init__(
        self, lattice: Lattice, term: Mixed, mean: float, kinks: Floats, *, signed: bool
    ) -> None:
        self.step, self.mean, self._signed = lattice.step, mean, signed
        self.values, self._atoms = term.values, lattice.weight @ term.atoms
        self.noise, self.lump = term.lost, term.lump
        masses = np.pad(lattice.weight @ term.spread, 4)
        self._first, self._masses = term.start - 4, masses
        self.lowest = min(self.values.min(initial=0.0), self._first * self.step)
        self.activity = float(masses.sum() + self._atoms[self.values != 0].sum())
        self._exact: tuple[LatticeTails, Segments] | None = None
        self._slack = lattice.slack
        self._lean = float(lattice.weight @ term.lean)
        # Sums of lattice masses are means of the curve over each step.
        self._curves = np.array([np.cumsum(masses[::-1])[::-1][1:], np.cumsum(masses)[:-1]])
        self._below = np.append(0.0, np.cumsum(self._curves[1])) * self.step
        self._atom_curves = np.array(
            [
                np.append(np.cumsum(self._atoms[::-1])[::-1], 0.0),
                np.append(0.0, np.cumsum(self._atoms)),
            ]
        )
        heaviest = self.values[np.argsort(-np.abs(self._atoms))[:12]]
        self._kinks = np.union1d(np.append(kinks, heaviest), 0.0) / self.step - self._first

    def split(self, rest: "LatticeTails", segments: Segments) -> None:
        """Read probabilities from these two parts of the same sum instead."""
        self._exact = rest, segments

    def probability(self, x: Floats, closed: bool, complement: bool) -> Floats:
        """P(S > x), or P(S ≥ x) if ``closed``; or the complement."""
        if self._exact:
            rest, segments = self._exact
            return rest.probability(x, closed, complement) + segments.probability(x, complement)
        slack = 4 * TIE * np.abs(x) + self._slack * (x != 0)
        passed = (
            self.values.searchsorted(x - slack)
            if closed
            else self.values.searchsorted(x + slack, "right")
        )
        curve = self._curves[int(complement)]
        spread = self._interpolate(curve, x / self.step - self._first, 0.5)
        if not self._signed:
            spread[x <= 0] = curve[0]
        elif 0 < -self._first < len(curve):
            middle = (curve[-self._first] + curve[-self._first - 1]) / 2
            spread[x == 0] = middle + (-self._lean if complement else self._lean)
        return self._atom_curves[int(complement), passed] + spread

    def unresolved(self, x: Floats) -> Floats:
        """The mass near here that is narrower than a step, which no extrapolation can place."""
        if self._exact:
            return self._exact[0].unresolved(x)
        # At zero the side that such mass is on is known.
        return np.interp(
            x / self.step - self._first, np.arange(len(self._masses)), self._narrow
        ) * (x != 0)

    @cached_property
    def _narrow(self) -> Floats:
        """Nearby spikes, and the point masses that were spread, taken to follow the density."""
        masses = np.abs(self._masses)
        spikes = np.maximum(masses - 2 * (np.roll(masses, 3) + np.roll(masses, -3)), 0.0)
        lumps = self.lump * np.minimum(4 * masses / (masses.max() or 1.0), 1.0)
        return ndimage.maximum_filter1d(spikes, 9) + lumps

    def shortfall_below(self, x: Floats, order: int) -> Floats:
        """E[((x − S)⁺)ᵏ] for k of 1 or 2."""
        points = (self._first + np.arange(len(self._masses))) * self.step
        if order == 2:
            values, masses = np.append(self.values, points), np.append(self._atoms, self._masses)
            return np.array([masses @ np.maximum(level - values, 0.0) ** 2 for level in x])
        passed = self.values.searchsorted(x)
        atoms = (
            x * self._atom_curves[1, passed]
            - np.append(0.0, np.cumsum(self._atoms * self.values))[passed]
        )
        spread = self._interpolate(self._below, x / self.step - self._first, 0.0)
        return atoms + spread + np.maximum(x - points[-1], 0.0) * self._curves[1, -1]

    def _interpolate(self, samples: Floats, place: Floats, offset: float) -> Floats:
        """A cubic through four samples, which sit at whole places plus ``offset``.

        Where it can, it takes them all from one side of each kink.
        """
        place = clip(place, offset, len(samples) - 1 + offset)
        first = np.floor(place - offset) - 1
        edges = np.concatenate([[-np.inf], self._kinks, [np.inf]])
        side = edges.searchsorted(place, "right")
        # Sharing between neighbours blurs a kink that is off the lattice by one more step.
        least = np.where(
            edges[side - 1] == -self._first, edges[side - 1], np.ceil(edges[side - 1] + 1)
        )
        most = (
            np.where(edges[side] == -self._first, edges[side], np.floor(edges[side] - 1))
            - 3
            - 2 * offset
        )
        first = np.where(least <= most, clip(first, least, most), first)
        first = clip(first, 0, len(samples) - 4).astype(np.intp)
        t = place - offset - first
        a, b, c, d = (samples[first + i] for i in range(4))
        return a + t * (
            b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * (d - 3 * c + 3 * b - a))
        )
