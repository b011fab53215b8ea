"""Tail probabilities and quantiles of a distribution that is known only by its density.

The density is integrated once between fixed edges, which move geometrically out from the median
and in toward each finite end. A tail probability is then a stored sum plus one short integral.
"""

import math
from collections.abc import Callable

import numpy as np

from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values, integrate

_RTOL = 1e-13  # the rounding of the quadrature itself
_NEGLIGIBLE = 1e-62  # the rounding of the smallest probability that is asked for
_MAX_STEPS = 80  # enough for bisection alone to exhaust a double
_STEPS_PER_OCTAVE = 4  # so that even a normal tail is smooth between two edges
_OCTAVES_OUT = 210  # to 1e63 times the spread, beyond which a tail is extrapolated
_OCTAVES_IN = 400  # to 1e-120 times the spread from a finite end
_LAST_MISS = 1e-8  # Newton's error is the square of the last miss, so this leaves only rounding


class TabulatedDensity:
    """Masses between fixed edges, summed from each end so that both tails keep their digits.

    ``quartiles`` need only be rough. ``error`` is the relative error of the probabilities: that of
    the quadrature, and the amount by which the masses fail to sum to one.
    """

    def __init__(
        self, pdf: Callable[[Floats], Floats], support: tuple[float, float], quartiles: Floats
    ) -> None:
        self._pdf = pdf
        centre, spread = quartiles[1], quartiles[2] - quartiles[0]
        outward = 2.0 ** np.arange(-3, _OCTAVES_OUT, 1 / _STEPS_PER_OCTAVE) * spread
        inward = 2.0 ** -np.arange(0, _OCTAVES_IN, 2 / _STEPS_PER_OCTAVE)
        parts = [np.array([centre]), centre - outward, centre + outward]
        for end in filter(np.isfinite, support):
            parts += [end + (centre - end) * inward, np.array([np.nextafter(end, centre)])]
        edges = np.unique(np.concatenate(parts))
        edges = edges[(edges > support[0]) & (edges < support[1])]
        rough = self._density(edges) * np.gradient(edges)
        # Far beyond the point where they vanish, many densities return only round-off.
        empty, filled = np.flatnonzero(rough < _NEGLIGIBLE), np.flatnonzero(rough > EPS)
        self.error = math.inf
        if not 0.1 < rough.sum() < 10:  # nowhere near a density, even by this crude sum
            return
        first = max(empty[empty < filled[0]], default=0)
        last = min(empty[empty > filled[-1]], default=len(edges) - 1)
        self._edges = edges[first : last + 1]

        masses = self._between(self._edges[:-1], self._edges[1:], _NEGLIGIBLE / _RTOL)
        self._below = np.append(0.0, np.cumsum(masses.value))
        self._above = np.append(np.cumsum(masses.value[::-1])[::-1], 0.0)
        self.error = float(abs(self._below[-1] - 1) + masses.error.sum())

    def tail(self, x: Floats, upper: bool) -> Floats:
        """P(X > x) if ``upper``, else P(X ≤ x), for a flat array ``x``."""
        x = clip(x, self._edges[0], self._edges[-1])
        left = np.minimum(np.searchsorted(self._edges, x, side="right"), len(self._edges) - 1) - 1
        if upper:
            known, ends = self._above[left + 1], (x, self._edges[left + 1])
        else:
            known, ends = self._below[left], (self._edges[left], x)
        return np.asarray(known + self._between(*ends, known).value)

    def quantile(self, p: Floats, upper: bool) -> Floats:
        """The inverse of `tail`, by Newton's method on its logarithm, kept inside a bracket."""
        step = -1 if upper else 1
        edges, masses = self._edges[::step], (self._above if upper else self._below)[::step]
        index = np.clip(np.searchsorted(masses, p), 1, len(edges) - 1)
        outer, inner = edges[index - 1], edges[index]
        x = np.interp(np.log(p), np.log(masses + TINY * EPS), edges)
        todo = np.arange(len(p))
        for _ in range(_MAX_STEPS):
            here = x[todo]
            mass = self.tail(here, upper)
            miss = np.log(mass / p[todo])
            outer[todo] = np.where(miss < 0, here, outer[todo])
            inner[todo] = np.where(miss < 0, inner[todo], here)
            guess = here - step * miss * mass / self._density(here)
            inside = (step * guess >= step * outer[todo]) & (step * guess <= step * inner[todo])
            x[todo] = np.where(inside, guess, (outer[todo] + inner[todo]) / 2)
            done = (inside & (abs(miss) < _LAST_MISS)) | (abs(x[todo] - here) <= EPS * abs(here))
            todo = todo[~done]
            if not len(todo):
                break
        return x

    def _density(self, x: Floats) -> Floats:
        return np.nan_to_num(self._pdf(x), nan=0.0, posinf=0.0)

    def _between(self, low: Floats, high: Floats, known: Floats | float) -> Result:
        """The mass between each pair of ends, accurate relative to itself plus ``known``."""

        def integrand(nodes: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
            density = self._density(nodes)
            # Near a finite end, neighbouring doubles differ visibly in density.
            slope = np.ptp(density, axis=0) / (nodes[-1] - nodes[0] + TINY)
            return density[:, pick], (EPS * np.abs(nodes) * slope)[:, pick]

        each = np.arange(len(low))
        bounds = np.array([low, high])
        return integrate(integrand, bounds, each, each, len(each), rtol=_RTOL, known=known)
