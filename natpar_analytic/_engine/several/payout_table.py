"""The distribution of a payout on several indices, given the normal score z of the site.

Given the indices, z is normal about their mean m. So by Bayes's rule, the mean of g(P) given z is
the cubature of g(P) · φ((z − m)/sd), over that of φ((z − m)/sd). This is tabulated once for a
contract: as a spline in z, and between the payout's point masses, as polynomials in the payout.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import interpolate

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.several.cubature import Cubature, Question
from natpar_analytic._numerics.arrays import TIE, TINY, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.piecewise import Piecewise, fit, truncation_error
from natpar_analytic._numerics.quadrature import Values
from natpar_analytic._numerics.special import normal_density

# Indices must leave the site's score this standard deviation, or the cubature may miss its density.
LEAST_SD = 0.15

# The table ends at this score, beyond which lies a probability of 3e-12. Its nodes are even in
# asinh(z/_SQUEEZE), which gives the tails fewer.
_REACH, _SQUEEZE = 7.0, 4.0

# The spline has this degree, and the estimate of its error is multiplied by the second number.
_DEGREE, _SAFETY = 7, 3.0

# The spline's step, as a share of the width over which the site's own spread smooths everything,
# by the number of indices. More of them have a coarser tolerance.
_STEP = {2: 0.4, 3: 0.5, 4: 0.5}

# A chance given the site is judged as if it were at least the first of these, and a tail over all
# the site's scores as if it were at least the second.
_LEAST_GIVEN, _LEAST_TAIL = 1e-2, 1e-6

# A payout is followed until its tail is this share of the chance of any, in steps of this ratio.
_FOLLOWED_TO, _RUNG = 1e-12, 4.0

_MOST_PANELS = 60

# About so many of the cubature's cells are integrated at once, which bounds the memory.
_CELLS_AT_ONCE = {2: 8000, 3: 4000, 4: 1500}

# `factor(payout, i)`: the i-th of several functions of the payout.
_Factor = Callable[[Floats, Indices], Floats | Mask]


class PayoutTable:
    """The ``payout`` of a ``cubature``'s design given the site's score, to about ``rtol``.

    ``usual`` is the order of size of a payout. The mean and the distribution are each tabulated
    when first they are needed.
    """

    def __init__(self, cubature: Cubature, payout: Distribution, usual: float, rtol: float) -> None:
        self._cubature, self._payout, self._usual, self._rtol = cubature, payout, usual, rtol
        self._sd = float(cubature.loadings[-1, -1])
        step = _STEP[len(cubature.axes)]
        step *= min(self._sd / math.sqrt(1 - self._sd**2 + TINY), 1.0)
        end = _SQUEEZE * math.asinh(_REACH / _SQUEEZE)
        self._t = np.linspace(-end, end, 2 * max(math.ceil(end / step), _DEGREE + 1) + 1)
        self._z = _SQUEEZE * np.sinh(self._t / _SQUEEZE)
        weight = normal_density(self._z) * np.cosh(self._t / _SQUEEZE)
        self._weight = weight / weight.sum()

    @property
    def levels(self) -> Floats:
        """The payouts at which the distribution may jump or bend."""
        return self._cubature.levels

    def mean(self, score: Floats) -> Floats:
        """E[P | z] at these scores."""
        return self._at(self._mean[0], score)

    @property
    def mean_error(self) -> float:
        """The error of `mean` as a share of the payout's own, averaged over the scores."""
        return self._mean[1]

    @property
    def atoms(self) -> Floats:
        """The payouts that have a chance of their own, ascending."""
        return self._support[0]

    @property
    def edges(self) -> Floats:
        """Ascending payouts, between which the density is a polynomial. Beyond them it is zero."""
        return self._table[0]

    def masses(self, score: Floats) -> Floats:
        """The chance of each of the `atoms`, with shape (atoms, scores)."""
        return self._at(self._table[1], score).T

    def tails(self, score: Floats) -> Piecewise:
        """The chance of passing a payout, without the `atoms`: a function for each score."""
        series = np.moveaxis(self._at(self._table[2], score), 0, -1)
        return Piecewise(self.edges, np.ascontiguousarray(series))

    def densities(self, score: Floats) -> Piecewise:
        """The densities of those `tails`."""
        tails = self.tails(score)
        slopes = chebyshev.chebder(tails.coefficients) * (-2 / tails.widths[:, None])
        return Piecewise(self.edges, slopes)

    def relative_error(self, chance: Floats) -> Floats:
        """The share of each of these probabilities by which the table's errors may move it.

        The error of each part of the table counts in full for a probability above that part's own
        tail, and in proportion for one below.
        """
        error, tail = self._table[3]
        return np.asarray((error / np.maximum(tail, chance[..., None])).max(axis=-1))

    @cached_property
    def _mean(self) -> tuple[interpolate.BSpline, float]:
        mean, error, _ = self._given(
            lambda paid, _: paid / self._usual, np.empty((1, 0)), bounded=False
        )
        error += self._spline_error(mean)
        share = (error[0] @ self._weight) / (mean[0] @ self._weight + TINY)
        return self._spline(self._usual * mean[0]), float(share)

    @cached_property
    def _support(self) -> tuple[Floats, Floats, Mask]:
        """The point masses, the first panels' edges, and which of those panels have any chance."""
        levels, payout = self.levels, self._payout
        top = max(levels[-1], levels[0] + TIE * self._usual)
        count = max(math.ceil(math.log(max(top / self._usual, 1.0), _RUNG)), 1)
        edges = np.union1d(
            [*levels, top], clip(self._usual * _RUNG ** np.arange(1, count), *levels[[0, -1]])
        )
        passed = payout.probability(edges, payout.rtol).value
        edges = edges[: max(int((passed > _FOLLOWED_TO * passed[0]).sum()) + 1, 2)]
        ends = np.array([np.append(edges, edges[:-1]), np.append(edges, edges[1:])])
        inside = self._between(*ends)
        question = Question(
            lambda _, paid, row: (inside(paid, row).astype(float), None), ends.T, *ends
        )
        some = self._cubature.average(question, 1e-3, _LEAST_TAIL).value > 0
        return edges[some[: len(edges)]], edges, some[len(edges) :]

    @cached_property
    def _table(self) -> tuple[Floats, interpolate.BSpline, interpolate.BSpline, Floats]:
        """The edges, the splines of the masses and of the tails' series, and errors by tail."""
        atoms, edges, is_live = self._support
        masses, mass_error, _ = self._chances(atoms, atoms)
        known = {float(edges[-1]): np.zeros((2, len(self._z)))}  # the tails, and their errors

        def tails(points: Floats, _: Mask) -> Floats:
            """Each new point adds the chance up to the next, so that small tails keep digits."""
            every = np.union1d(points, list(known))
            new = np.flatnonzero(~np.isin(every, list(known)))
            live = is_live[edges.searchsorted(every[new], "right") - 1]
            steps = np.zeros((2, len(new), len(self._z)))
            steps[:, live] = self._chances(every[new[live]], every[new[live] + 1])[:2]
            for i, step in zip(new[::-1], steps.swapaxes(0, 1)[::-1], strict=True):
                known[every[i]] = known[every[i + 1]] + step
            return np.array([known[point][0] for point in points.tolist()])

        def tail_from(low: Floats, series: Floats) -> Floats:
            """The chance of each panel's payouts and more, with half of that of its lower end."""
            within = (series[0] + series.sum(axis=0)) / 2
            tail = (np.abs(within) + (atoms > low[:, None]) @ masses) @ self._weight
            return np.asarray(np.maximum(tail, _LEAST_TAIL))

        def shortcoming(low: Floats, series: Floats) -> Floats:
            return truncation_error(series) @ self._weight / tail_from(low, series) / self._rtol

        most = _MOST_PANELS + 2 * len(edges)
        curve = fit(tails, edges, self.levels, self._weight, shortcoming, most)
        starts, errors = np.array([known[low] for low in curve.edges[:-1].tolist()]).swapaxes(0, 1)
        errors += curve.error + self._spline_error(curve.coefficients[0])
        mass_error += self._spline_error(masses)
        whole = masses.sum(axis=0) + starts[0]  # which is 1, but for the errors
        # The chance of the least payout is the rest, so its error is that of the others.
        counts = atoms > edges[0]
        errors += (atoms > curve.edges[:-1, None]) @ mass_error + np.abs(whole - 1) * (
            starts + counts @ masses
        ) * (curve.edges[:-1, None] == edges[0])
        by_tail = np.array([errors @ self._weight, tail_from(curve.edges[:-1], curve.coefficients)])
        whole = np.maximum(whole, TINY)
        series = self._spline(np.moveaxis(curve.coefficients / whole, -1, 0))
        return curve.edges, self._spline((masses / whole).T), series, by_tail

    def _between(self, low: Floats, high: Floats) -> _Factor:
        """Whether a payout is strictly between two ends, or if they are equal, at them."""
        levels = self.levels

        def inside(paid: Floats, i: Indices) -> Mask:
            nearest = levels[((levels[:-1] + levels[1:]) / 2).searchsorted(paid)]
            paid = np.where(np.abs(paid - nearest) <= 4 * TIE * nearest, nearest, paid)
            return np.where(low[i] == high[i], paid == low[i], (paid > low[i]) & (paid < high[i]))

        return inside

    def _chances(self, low: Floats, high: Floats) -> Result:
        """The chance of each of the intervals of `_between`, with shape (intervals, scores)."""
        return self._given(self._between(low, high), np.column_stack([low, high]), bounded=True)

    def _given(self, factor: _Factor, kinks: Floats, *, bounded: bool) -> Result:
        """The mean of each factor given each score. If ``bounded``, it is 0 beyond its kinks."""
        cubature, count = self._cubature, len(self._z)
        which, score = np.divmod(np.arange(len(kinks) * count), count)
        step = max(_CELLS_AT_ONCE[len(cubature.axes)] // cubature.cells(2), 1)

        def of_rows(which: Indices, z: Floats) -> Result:
            def kernel(mean: Floats, paid: Floats, row: Indices) -> Values:
                exponent = z[row] ** 2 - ((z[row] - mean) / self._sd) ** 2
                return np.exp(exponent / 2) * (factor(paid, which[row]) / self._sd), None

            ends = kinks[which].T if bounded else ()
            return cubature.average(Question(kernel, kinks[which], *ends), self._rtol, _LEAST_GIVEN)

        parts = [
            of_rows(which[start : start + step], self._z[score[start : start + step]])
            for start in range(0, len(which), step)
        ]
        return Result(*np.concatenate([np.empty((3, 0)), *parts], axis=1).reshape(3, -1, count))

    def _spline(self, values: Floats, degree: int = _DEGREE) -> interpolate.BSpline:
        """Through ``values`` that have a line for each score."""
        return interpolate.make_interp_spline(self._t, values, degree)

    def _spline_error(self, values: Floats) -> Floats:
        """The error beside each score, along the last axis, from a spline of a higher degree."""
        if not values.size:
            return values
        between = self._t - np.where(self._t > 0, 0.5, -0.5) * (self._t[1] - self._t[0])
        own, better = (self._spline(values.T, k)(between).T for k in (_DEGREE, _DEGREE + 2))
        return np.asarray(_SAFETY * np.abs(own - better))

    def _at(self, spline: interpolate.BSpline, score: Floats) -> Floats:
        if not spline.c.size:
            return np.zeros((*score.shape, 0))
        t = _SQUEEZE * np.arcsinh(clip(score, -_REACH, _REACH) / _SQUEEZE)
        return np.asarray(spline(t))
