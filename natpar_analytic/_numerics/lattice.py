"""Measures on the multiples of a step: putting them there, convolving them, and reading them.

A mass is shared among its four nearest points with the weights of cubic interpolation. That keeps
its moments up to the third, and convolution keeps them too. So wherever the density of a sum is
smooth the error is of the fourth order in the step, however rough its terms are. Where it is not
smooth, the differences of the result show that, and give the error.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft, ndimage, sparse

from natpar_analytic._numerics.arrays import Floats, Indices, clip
from natpar_analytic._numerics.atoms import Atoms
from natpar_analytic._numerics.piecewise import TERMS, Piecewise

# Lagrange's cubics for the points −1, 0, 1 and 2: the coefficients of 1, t, t² and t³ in columns.
_CUBICS = np.linalg.inv(np.vander(np.arange(-1.0, 3.0), increasing=True))
_SLOPES = _CUBICS[1:] * np.arange(1.0, 4.0)[:, None]

# A curve is integrated by three Gauss points in each step, and in each of so many parts of a panel.
# That keeps its mean to about 1e-12, on which a stop-loss far in the tail depends.
_GAUSS, _GAUSS_WEIGHTS = 0.5 + np.array([-1, 0, 1]) * np.sqrt(0.15), np.array([5, 8, 5]) / 18
_PARTS = np.arange(12) / 12

# A transform leaves about this much at points that should have nothing.
_ROUND_OFF = 1e-16

# With more rows than this, it pays to form the matrix from coefficients to masses.
_FEW_ROWS = 3

# The error of a probability, in units of the largest differences within so many steps of it.
# A fourth difference gives that of the cubics where the curve is smooth: each sharing adds up to
# 9/16 · 1/24 of it. A sixth difference gives that of a point mass, or of a jump in the density.
_PER_SHARING, _OF_SIXTH, _NEARBY = 0.025, 0.25, 3

# Many sharings blur a point mass over several steps. It still shows in the tail's fourth difference
# over double steps, which is this combination of the masses.
_OF_WIDE_FOURTH, _WIDE_FOURTH = 0.35, np.repeat([1.0, -3, 3, -1], 2)

# Reading counts as this many sharings.
_READING = 4


class Grid(NamedTuple):
    """The multiples of ``step`` from ``bottom`` to ``top``. Mass beyond is gathered at the end."""

    step: float
    bottom: int
    top: int


class Lattice(NamedTuple):
    """Masses of shape (rows, points), at the multiples of a step from ``start`` on."""

    start: int
    masses: Floats

    @classmethod
    def of_atoms(cls, atoms: Atoms, grid: Grid) -> "Lattice":
        """Point masses, each shared among its neighbours. Their masses may be a sparse matrix."""
        if not atoms.values.any():
            return cls(min(0, grid.top), atoms.masses)
        start, shares = _sharing(
            clip(atoms.values / grid.step, grid.bottom, grid.top), _CUBICS, 1.0
        )
        masses = (shares @ atoms.masses.T).T
        return cls(start, masses.toarray() if sparse.issparse(masses) else masses)

    @classmethod
    def of_tails(cls, tails: Piecewise, grid: Grid) -> "Lattice":
        """Measures whose ``tails`` are μ(X > x) from zero on and −μ(X < x) below, less their mass.

        By parts, the mean of a cubic K is K(0) times the mass, which is left out here, plus the
        integral of K′ times the tails. If the grid ends below zero, its top stands for zero.
        """
        cuts = (tails.edges[:-1, None] + tails.widths[:, None] * _PARTS).ravel()
        cuts = clip(np.append(cuts, tails.edges[-1]) / grid.step, grid.bottom, grid.top)
        cuts = np.union1d(cuts, np.arange(np.ceil(cuts[0]), cuts[-1]))
        widths = np.diff(cuts)
        _, panels, rows = tails.coefficients.shape
        if not len(widths):
            return cls(0, np.zeros((rows, 0)))
        points = (cuts[:-1, None] + widths[:, None] * _GAUSS).ravel()
        start, shares = _sharing(points, _SLOPES, np.outer(widths, _GAUSS_WEIGHTS).reshape(-1, 1))
        panel, place = tails.locate(points * grid.step)
        if rows <= _FEW_ROWS:
            values = tails.at(panel[:, None], place[:, None], np.arange(rows))
            return cls(start, (shares @ values).T)
        columns = panel[:, None] + panels * np.arange(TERMS)
        basis = sparse.csr_array(
            (
                chebyshev.chebvander(place, TERMS - 1).ravel(),
                columns.ravel(),
                TERMS * np.arange(len(points) + 1),
            ),
            (len(points), TERMS * panels),
        )
        return cls(start, (shares.tocsr() @ basis @ tails.coefficients.reshape(-1, rows)).T)

    def plus(self, other: "Lattice", factor: float = 1.0) -> "Lattice":
        """These masses, and ``factor`` times the other's."""
        if not other.masses.size:
            return self
        if not self.masses.size:
            return other if factor == 1 else Lattice(other.start, factor * other.masses)
        start = min(self.start, other.start)
        end = max(part.start + part.masses.shape[1] for part in (self, other))
        masses = np.zeros((len(other.masses), end - start))
        masses[:, self.start - start :][:, : self.masses.shape[1]] = self.masses
        masses[:, other.start - start :][:, : other.masses.shape[1]] += (
            other.masses if factor == 1 else factor * other.masses
        )
        return Lattice(start, masses)

    def convolved(self, other: "Lattice", grid: Grid, weights: Floats | None = None) -> "Lattice":
        """The sum of two independent amounts, row by row, or averaged over rows by ``weights``."""
        short, long = sorted((self.masses, other.masses), key=lambda masses: masses.shape[1])
        start, length = self.start + other.start, short.shape[1] + long.shape[1] - 1
        if not short.size:
            return Lattice(0, short if weights is None else weights @ short)
        if short.shape[1] == 1:
            masses = short * long if weights is None else (weights * short.T) @ long
            return Lattice(start, masses).within(grid)
        size = fft.next_fast_len(length, real=True)  # long enough that nothing wraps around
        product = fft.rfft(short, size)
        product *= fft.rfft(long, size)
        if weights is not None:
            product = (weights @ np.ascontiguousarray(product).view(float)).view(complex)
        return Lattice(start, fft.irfft(product, size, overwrite_x=True)[:, :length]).within(grid)

    def trimmed(self) -> "Lattice":
        """With the ends that hold only a transform's round-off gathered where they begin."""
        real = (
            np.flatnonzero(np.abs(self.masses).max(axis=0, initial=0.0) > _ROUND_OFF) + self.start
        )
        return self.within(Grid(1.0, int(real[0]), int(real[-1]))) if len(real) else self

    def within(self, grid: Grid) -> "Lattice":
        """With the masses beyond each end of the grid gathered at that end."""
        last = self.masses.shape[1] - 1
        low, high = (min(max(end - self.start, 0), last) for end in (grid.bottom, grid.top))
        if (low, high) == (0, last) or last < 0:
            return self
        masses = self.masses[:, low : high + 1].copy()
        masses[:, 0] += self.masses[:, :low].sum(axis=1)
        masses[:, -1] += self.masses[:, high + 1 :].sum(axis=1)
        return Lattice(self.start + low, masses)


def _sharing(
    points: Floats, polynomials: Floats, factor: Floats | float
) -> tuple[int, sparse.csc_array]:
    """The first lattice point reached, and a matrix with each point's four shares in a column."""
    below = np.floor(points)
    shares = np.vander(points - below, len(polynomials), increasing=True) @ polynomials * factor
    start = int(below.min()) - 1
    rows = (below.astype(np.intp) - start)[:, None] + np.arange(-1, 3)
    shape = int(below.max()) - start + 3, len(points)
    return start, sparse.csc_array(
        (shares.ravel(), rows.ravel(), 4 * np.arange(len(points) + 1)), shape
    )


class LatticeCurves:
    """The tails and partial moments of the measures that a lattice stands for, with their errors.

    The lattice has one more row than there are measures. It is the first measure with each mass
    multiplied by the number of terms that were shared among lattice points to make it. A
    ``lumpy`` measure has point masses, which every sharing smooths so that they show less.
    """

    # Zeros at each end, so that every stencil has its points.
    _PAD = 8

    def __init__(self, lattice: Lattice, step: float, lumpy: bool) -> None:
        self._step, self._start = step, lattice.start - self._PAD
        padded = np.zeros((len(lattice.masses), lattice.masses.shape[1] + 2 * self._PAD))
        padded[:, self._PAD : -self._PAD] = lattice.masses
        self._masses = masses = padded[:-1]
        self.total = masses.sum(axis=1)
        # The masses are first differences of the tail already.
        self._shared = padded[-1]
        fourth, shared = np.diff(padded[[0, -1]], 3)
        self._roughness = np.zeros(masses.shape[1])
        self._roughness[1:-2] = _PER_SHARING * (np.abs(shared) + _READING * np.abs(fourth))
        if lumpy:
            wide = _OF_WIDE_FOURTH * np.abs(ndimage.convolve1d(masses[0], _WIDE_FOURTH))
            self._roughness = np.maximum(self._roughness, wide)
        else:
            self._roughness[2:-3] += _OF_SIXTH * np.abs(np.diff(fourth, 2))
        self._roughness = ndimage.maximum_filter1d(self._roughness, 2 * (_NEARBY + lumpy) + 1)

    def tail(self, x: Floats, *, upper: bool) -> Floats:
        """μ(X > x) if ``upper``, else μ(X ≤ x), with shape (rows, amounts)."""
        return self._interpolated(self._upper if upper else self._lower, x / self._step - 0.5)

    def lower_moment(self, x: Floats, order: int) -> Floats:
        """The integral of ((x − X)⁺)ᵏ for an ``order`` k of 1 or 2, with shape (rows, amounts)."""
        last = (self._start + self._masses.shape[1] - 3) * self._step
        beyond = np.maximum(x - last, 0.0)
        first, second = (
            self._interpolated(samples, (x - beyond) / self._step)
            for samples in self._lower_moments
        )
        if order == 1:
            return first + beyond * self.total[:, None]
        return second + beyond * (2 * first + beyond * self.total[:, None])

    def error(self, x: Floats) -> Floats:
        """The error that the step leaves in the first row's `tail`."""
        return self._roughness[self._nearest(x)]

    def moment_error(self, x: Floats, order: int) -> Floats:
        """The same for its `lower_moment`, whose error goes with differences of a lower order."""
        near = self._nearest(x)[:, None] + np.arange(-_NEARBY - 1, _NEARBY + 2)
        rows = (row.take(near, mode="clip") for row in (self._masses[0], self._shared))
        own, shared = (np.abs(np.diff(row, 3 - order)) for row in rows)
        smooth = _PER_SHARING * (shared + _READING * own).max(axis=1)
        return order * (smooth + 2 * self.error(x)) * self._step**order

    def density(self, x: Floats) -> Floats:
        """Roughly, the first row's density."""
        return np.abs(self._masses[0, self._nearest(x)]) / self._step

    @cached_property
    def _upper(self) -> Floats:
        """The tail midway after each point: the midpoint rule, with Euler–Maclaurin's term."""
        sums = np.cumsum(self._masses[:, :0:-1], axis=1)[:, ::-1]
        return sums - np.diff(self._masses) / 24

    @cached_property
    def _lower(self) -> Floats:
        return np.cumsum(self._masses[:, :-1], axis=1) + np.diff(self._masses) / 24

    @cached_property
    def _lower_moments(self) -> tuple[Floats, Floats]:
        """`lower_moment` at each point: the trapezoidal rule, with Euler–Maclaurin's term."""
        below = np.cumsum(self._masses, axis=1)
        first = np.cumsum(below, axis=1) - below
        second = 2 * np.cumsum(first, axis=1) - first
        return (first + self._masses / 12) * self._step, second * self._step**2

    def _nearest(self, x: Floats) -> Indices:
        return clip(x / self._step - self._start, 0, len(self._roughness) - 1).astype(np.intp)

    def _interpolated(self, samples: Floats, place: Floats) -> Floats:
        """By the cubic through the four nearest samples."""
        place = clip(place - self._start, 1, samples.shape[1] - 3)
        below = place.astype(np.intp)
        shares = np.vander(place - below, 4, increasing=True) @ _CUBICS
        return (samples[:, below[:, None] + np.arange(-1, 3)] * shares).sum(axis=2)
