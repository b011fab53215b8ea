"""Point masses, and their exact convolution."""

import math
from typing import NamedTuple

import numpy as np

from natpar_analytic._numerics.arrays import Floats, Indices, Mask, ranges

# Sums of point masses this close, relatively, are one number reached by different routes.
SAME = 1e-13


class Atoms(NamedTuple):
    """Point masses at ``values``. ``masses`` has shape (rows, values): a row for each measure."""

    values: Floats
    masses: Floats

    @classmethod
    def zero(cls, rows: int = 1) -> "Atoms":
        """All the mass at zero."""
        return cls(np.zeros(1), np.ones((rows, 1)))

    def scaled(self, factor: Floats | float) -> "Atoms":
        """With the masses multiplied by this."""
        return Atoms(self.values, self.masses * factor)

    def take(self, which: Indices | Mask) -> "Atoms":
        """Only these values."""
        return Atoms(self.values[which], self.masses[:, which])

    def merged(self, tolerance: float) -> "Atoms":
        """In ascending order, with values that tie made one.

        A sum that cancels keeps the rounding of its terms, which ``tolerance`` is to cover.
        """
        if not len(self.values):
            return self
        order = np.argsort(self.values)
        values = self.values[order]
        values[np.abs(values) <= tolerance] = 0.0
        first = np.flatnonzero(
            np.append(True, np.diff(values) > SAME * np.abs(values[1:]) + tolerance)
        )
        return Atoms(values[first], np.add.reduceat(self.masses[:, order], first, axis=1))

    def convolved(self, other: "Atoms", tolerance: float, weights: Floats | None = None) -> "Atoms":
        """The sum of two independent amounts, row by row, or averaged over rows by ``weights``."""
        if weights is None:
            masses = self.masses[:, :, None] * other.masses[:, None]
        else:
            masses = (self.masses.T * weights[:, None]) @ other.masses
        values = np.add.outer(self.values, other.values).ravel()
        return Atoms(values, masses.reshape(len(masses), -1)).merged(tolerance)


def joined(parts: list[Atoms], tolerance: float) -> Atoms:
    """The point masses of all these parts together."""
    values, masses = zip(*parts, strict=True)
    return Atoms(np.concatenate(values), np.concatenate(masses, axis=1)).merged(tolerance)


class AtomSums:
    """The sums of a point mass of ``first`` and one of ``second``, which are too many to list.

    Both have one row, and ascending values. Only the sums between nearby amounts are ever formed.
    """

    def __init__(self, first: Atoms, second: Atoms) -> None:
        short, long = sorted((first, second), key=lambda atoms: len(atoms.values))
        self._shifts, self._weights = short.values, short.masses[0]
        self._values, self._masses = long.values, long.masses[0]
        self._below = np.append(0.0, np.cumsum(self._masses))
        self._above = np.append(np.cumsum(self._masses[::-1])[::-1], 0.0)

    def tail(self, x: Floats, upper: bool) -> Floats:
        """The mass above each of these ascending amounts, or if not ``upper``, the rest."""
        first, last = (self._values.searchsorted(end - self._shifts, "right") for end in x[[0, -1]])
        if (last - first).sum() > len(self._shifts) and len(x) > 2:
            split = 1 + (np.diff(x) * np.hanning(len(x) + 1)[1:-1]).argmax()  # a wide, central gap
            return np.append(self.tail(x[:split], upper), self.tail(x[split:], upper))
        tails = self._above if upper else self._below
        if len(x) <= 2:
            return (tails[np.array([first, last])] @ self._weights)[: len(x)]
        shift, place = ranges(first, last)
        between = x[1:-1].searchsorted(self._values[place] + self._shifts[shift])
        masses = np.bincount(between, self._masses[place] * self._weights[shift], len(x) - 1)
        if upper:
            return tails[last] @ self._weights + np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        return tails[first] @ self._weights + np.append(0.0, np.cumsum(masses))

    def lower_moment(self, x: float, order: int) -> float:
        """The sum of the masses times ((x − value)⁺)ᵏ, by the binomial theorem."""
        y = x - self._shifts
        passed, value = self._values.searchsorted(y), 0.0
        for j in range(order + 1):
            partial = np.append(0.0, np.cumsum(self._masses * (-self._values) ** j))
            value += math.comb(order, j) * (y ** (order - j) * partial[passed]) @ self._weights
        return value


def distinct(values: Floats) -> Floats:
    """The values in ascending order, with those that tie made one."""
    return Atoms(values, np.empty((0, len(values)))).merged(0.0).values
