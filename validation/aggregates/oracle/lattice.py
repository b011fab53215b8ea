"""One amount on a lattice: rounded down, rounded up, or shared so as to keep its mean."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft, sparse

from validation.aggregates.oracle.amounts import Masses
from validation.aggregates.oracle.table import Table
from validation.simulator import Floats

Rounding = Literal["down", "up", "mean"]

_ON_POINT = 1e-9  # of a step: nearer to a point than this, an amount is on it but for rounding


@dataclass(frozen=True)
class Lattice:
    """``size`` multiples of ``step``, in a circle. Each amount above ``cap`` counts as that."""

    step: float
    size: int
    cap: float
    rounding: Rounding

    def of_masses(self, masses: Masses) -> sparse.csr_array:
        """The matrix that takes the masses' chances to the lattice."""
        place = np.minimum(masses.values / self.step, math.ceil(self.cap / self.step))
        below = np.floor(place + _ON_POINT)
        over = np.where(place - below > _ON_POINT, place - below, 0)
        share = {"down": 0 * over, "up": np.ceil(over), "mean": over}[self.rounding]
        rows = np.append(below, below + 1).astype(int) % self.size
        columns = np.tile(np.arange(len(place)), 2)
        shape = (self.size, len(place))
        return sparse.csr_array((np.append(1 - share, share), (rows, columns)), shape)


class Placed:
    """An amount's ``heavy`` point masses and the rest of it, ready to be transformed."""

    def __init__(self, lattice: Lattice, heavy: Masses, light: Masses, table: Table | None) -> None:
        self.lattice, self.heavy, self.light, self.table = lattice, heavy, light, table
        self.to_heavy, self.to_light = lattice.of_masses(heavy), lattice.of_masses(light)
        # With many nodes it is cheaper to transform each mass once.
        few = 4 * len(heavy.values) < heavy.chances.shape[1]
        self.waves = fft.rfft(self.to_heavy.toarray().T) if few else None
        if table:
            self.first = math.floor(table.edges[0] / lattice.step)
            last = max(math.ceil(min(table.edges[-1], lattice.cap) / lattice.step), self.first + 1)
            x = lattice.step * np.arange(self.first, last + 1)
            self.mass = table(table.edges[:1])[0]
            self.source = table.integral if lattice.rounding == "mean" else table
            self.reader = self.source.reader(x)
            self.before = table.edges[0] - x[0]

    def spectra(self, nodes: slice) -> tuple[Floats, Floats]:
        """The Fourier transforms of the two parts, of shape (nodes, frequencies)."""
        chances = self.heavy.chances[:, nodes]
        if self.waves is None:
            heavy = fft.rfft((self.to_heavy @ chances).T)
        else:
            heavy = (chances.T @ self.waves.view(float)).view(complex)
        rest = np.zeros((chances.shape[1], self.lattice.size))
        if len(self.light.values):
            rest += (self.to_light @ self.light.chances[:, nodes]).T
        if self.table:
            cells = self._cells(nodes).T
            start = self.first % self.lattice.size
            room = min(self.lattice.size - start, cells.shape[1])
            rest[:, start : start + room] += cells[:, :room]
            rest[:, : cells.shape[1] - room] += cells[:, room:]
        return heavy, fft.rfft(rest)

    def _cells(self, nodes: slice) -> Floats:
        """The spread part's mass at each point, from its chance of being beyond that point."""
        values, mass = self.reader @ self.source.flat[:, nodes], self.mass[nodes]
        if self.lattice.rounding == "mean":  # the mean of the survival function over each step
            values[0] += self.before * mass
            beyond = (values[:-1] - values[1:]) / self.lattice.step
        else:
            beyond = values[1:] if self.lattice.rounding == "down" else values[:-1]
        cells = np.empty(values.shape)
        cells[0], cells[1:] = mass, beyond
        cells[:-1] -= beyond
        return cells
