"""One direction of the lattice of two totals, and its Fourier transform."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._numerics.atoms import SAME

Complexes = NDArray[np.complex128]

# A transform is twice as long as its lattice, and is damped by e to this power along the lattice.
# What wraps around is then `WRAPPED` of itself, and round-off grows e⁸ times in each direction.
_DAMPING = 8.0
WRAPPED = math.exp(-2 * _DAMPING)

# The step is fitted to at most so many point masses, the heaviest first.
_MOST_FITTED = 24

# Amounts that are all multiples of one unit get that for their step, if it makes no more nodes.
MOST_MULTIPLES = 600


@dataclass(frozen=True, eq=False)
class LatticeAxis:
    """Nodes at 0, ``step``, 2·``step`` and so on. After ``count`` of them, one holds all the rest.

    An amount between two nodes is shared between them, so that it keeps its mean.
    """

    step: float
    count: int

    def shares(self, amounts: Floats) -> tuple[Indices, Floats, Mask]:
        """For each amount: the node below, the share of the next, and whether it is on one."""
        place = np.minimum(amounts / self.step, self.count)
        is_on = np.abs(place - np.rint(place)) <= 10 * SAME * place
        place = np.where(is_on, np.rint(place), place)
        below = np.minimum(place.astype(np.intp), self.count - 1)
        return below, place - below, is_on

    @property
    def nodes(self) -> Floats:
        """The amounts at the nodes, and at the first place beyond them."""
        return self.step * np.arange(self.count + 1, dtype=float)

    @property
    def _length(self) -> int:
        return int(fft.next_fast_len(2 * self.count, real=True))

    @property
    def _damping(self) -> Floats:
        return np.exp(-2 * _DAMPING / self._length * np.arange(self.count))

    def transform(self, masses: Complexes | Floats, *, real: bool) -> Complexes:
        """The transform along the last axis, and then the total, which includes the rest."""
        forward = fft.rfft if real else fft.fft
        padded = np.zeros((*masses.shape[:-1], self._length), masses.dtype)
        np.multiply(masses[..., :-1], self._damping, out=padded[..., : self.count])
        own = forward(padded, overwrite_x=True)
        return np.concatenate([own, masses.sum(axis=-1, keepdims=True)], axis=-1)

    def inverse(self, transform: Complexes, *, real: bool) -> Complexes:
        """The masses again. The last is what the nodes lack of the total."""
        backward = fft.irfft if real else fft.ifft
        own = backward(transform[..., :-1], self._length)[..., : self.count] / self._damping
        whole = transform[..., -1:].real if real else transform[..., -1:]
        return np.concatenate([own, whole - own.sum(axis=-1, keepdims=True)], axis=-1)


def axes_for(
    reach: float, steps: int, atoms: Floats, corners: Floats, *, only_atoms: bool
) -> list[LatticeAxis]:
    """Three axes out to ``reach``: the finest first, and the coarsest of about so many steps.

    As many of the ``atoms``, which come heaviest first, lie on the nodes as the steps allow, and
    then of the ``corners``.
    """
    atoms = atoms[(atoms > 0) & (atoms <= reach * (1 + 2 / steps))]
    if only_atoms:
        axis = _axis(reach, _unit(atoms, reach / MOST_MULTIPLES) or 2 * reach)
        if len(atoms) and axis.shares(atoms)[2].all():
            return [axis] * 3
    step = reach / steps
    if unit := _unit(np.append(atoms[:_MOST_FITTED], corners[corners <= reach]), 0.6 * step):
        # Twice the steps must give a finer lattice, also if the unit was the step before.
        step = unit / max(round(unit / step), 1 + (unit >= 1.2 * step))
    return [_axis(reach, step / 2**halvings) for halvings in (2, 1, 0)]


def _axis(reach: float, step: float) -> LatticeAxis:
    return LatticeAxis(step, math.ceil(reach / step) + 2)


def _unit(atoms: Floats, least: float) -> float:
    """The greatest amount, not below ``least``, that divides the first atoms. It may be 0."""
    unit = 0.0
    for atom in atoms[atoms >= least][: _MOST_FITTED + 2].tolist():
        ratio = Fraction(atom / (unit := unit or atom)).limit_denominator(int(unit / least))
        if math.isclose(ratio * unit, atom, rel_tol=5 * SAME):
            unit /= ratio.denominator
    return unit
