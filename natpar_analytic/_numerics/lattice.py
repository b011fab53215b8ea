"""Distributions with exact point masses and a remainder on a lattice, and their convolution.

Each is a family with a line for each value of some common state. Convolutions are padded, so
nothing wraps around. Mass beyond the top of the lattice is gathered at the top, which leaves the
distribution exact below it.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from natpar_analytic._numerics.arrays import TIE, Floats

# Mass at an end of the lattice is dropped if it is below this, near the noise of the transform.
_TRIM = 2e-16

# Pairs of point masses that one convolution may form: in all, and over all lines.
_MOST_PAIRS, _MOST_PAIR_LINES = 70_000, 10_000_000
_FEW_PAIRS = 400


class Mixed(NamedTuple):
    """Masses at ascending ``values``, and masses at the lattice points from ``start`` on."""

    values: Floats
    atoms: Floats  # lines by values
    start: int
    spread: Floats  # lines by points
    # The part of the spread mass at zero that lies above zero, less half of it.
    lean: Floats
    # Probability that was dropped, and roughly the largest point mass that has been spread.
    lost: float = 0.0
    lump: float = 0.0


class Lattice(NamedTuple):
    """Points at multiples of ``step`` up to ``top`` of them, and the ``weight`` of each line."""

    step: float
    top: int
    weight: Floats
    # Whether the terms are so many that their point masses are lost among the rest.
    crowded: bool = False
    # Whether the terms all but move as one from line to line.
    in_step: bool = False

    @property
    def slack(self) -> float:
        """Point masses this close are one. Sums that cancel keep the rounding of their terms."""
        return 1e-9 * self.step

    def merge(self, values: Floats, atoms: Floats) -> tuple[Floats, Floats]:
        """Ascending values with their masses. Those that tie become the heaviest of them."""
        if len(values) < 2:
            return values, atoms
        order = np.argsort(values, kind="stable")
        values, atoms = values[order], atoms[:, order]
        starts = np.append(True, np.diff(values) > 4 * TIE * np.abs(values[1:]) + self.slack)
        first, mass = np.flatnonzero(starts), np.abs(atoms).sum(axis=0)
        group = np.cumsum(starts) - 1
        heaviest = np.flatnonzero(mass == np.maximum.reduceat(mass, first)[group])
        chosen = heaviest[group[heaviest].searchsorted(np.arange(len(first)))]
        return values[chosen], np.add.reduceat(atoms, first, axis=1)

    def certain(self, value: float = 0.0) -> Mixed:
        """One point mass."""
        lines = len(self.weight)
        return Mixed(
            np.array([value]), np.ones((lines, 1)), 0, np.zeros((lines, 0)), np.zeros(lines)
        )

    def total(self, terms: Iterable[Mixed]) -> Mixed:
        """The sum of independent terms, in pairs of like size so that most transforms are short."""
        stack: list[tuple[int, Mixed]] = []
        for term in terms:
            size = 1
            while stack and stack[-1][0] <= size:
                size, term = size + stack[-1][0], self.add(stack.pop()[1], term)
            stack.append((size, term))
        result = stack.pop()[1] if stack else self.certain()
        while stack:
            result = self.add(stack.pop()[1], result)
        return result

    def add(self, a: Mixed, b: Mixed) -> Mixed:
        """The sum of two independent terms."""
        pairs = min(_MOST_PAIRS, _MOST_PAIR_LINES // len(self.weight))
        if self.crowded and (a.spread.size or b.spread.size):
            pairs = min(pairs, _FEW_PAIRS)
        fewer = min(len(a.values), len(b.values), math.isqrt(pairs))
        a, b = (self._thin(term, pairs // max(fewer, 1)) for term in (a, b))
        values = (a.values[:, None] + b.values).ravel()
        atoms = (a.atoms[:, :, None] * b.atoms[:, None]).reshape(len(self.weight), -1)
        size = (np.abs(a.values[:, None]) + np.abs(b.values)).ravel()
        values, atoms = self.merge(
            np.where(np.abs(values) > TIE * size + self.slack, values, 0.0), atoms
        )
        heavy = np.abs(self.weight @ atoms) > 1e-30

        parts = []
        if (
            a.spread.size
            and b.spread.size
            and len(a.values) == len(b.values) == 1
            and not (a.values + b.values * 1j)
        ):
            # The commonest case: the one point mass of each is at zero, and so on the lattice.
            parts = [_convolve(a[2:4], self._whole(b)), (b.start, b.spread * a.atoms)]
        elif a.spread.size or b.spread.size:
            parts = [
                _convolve(a[2:4], self._whole(b)),
                _convolve(self._on_points(a.values, a.atoms), b[2:4]),
            ]
        zero_a, zero_b = (term.atoms[:, term.values == 0].sum(axis=1) for term in (a, b))
        lean = a.lean * zero_b + b.lean * zero_a
        term = Mixed(
            values[heavy],
            atoms[:, heavy],
            *_overlay(parts, len(lean)),
            lean,
            a.lost + b.lost,
            a.lump * (self._heaviest(b) + b.lump) + b.lump * self._heaviest(a),
        )
        return self.tidy(term)

    def less(self, whole: Mixed, part: Mixed) -> Mixed:
        """The whole without what a part of it has on the lattice."""
        start, spread = _overlay([whole[2:4], (part.start, -part.spread)], len(self.weight))
        return whole._replace(start=start, spread=spread, lean=whole.lean - part.lean)

    def mix(self, chance: float, a: Mixed) -> Mixed:
        """The term, with this much more mass at zero."""
        values, atoms = (
            np.append(a.values, 0.0),
            np.column_stack([a.atoms, np.full(len(a.lean), chance)]),
        )
        values, atoms = self.merge(values, atoms)
        return a._replace(values=values, atoms=atoms)

    def tidy(self, term: Mixed) -> Mixed:
        """Gather what is above the top, and drop negligible ends."""
        start, spread = term.start, term.spread
        if start + spread.shape[1] > self.top + 1:
            keep = max(self.top - start, 0)
            spread = np.column_stack([spread[:, :keep], spread[:, keep:].sum(axis=1)])
            start = self.top - keep
        mass = self.weight @ spread
        first = int(np.argmax(np.append(np.abs(np.cumsum(mass)), 1.0) > _TRIM * 50))
        last = len(mass) - int(
            np.argmax(np.append(np.abs(np.cumsum(mass[::-1])), 1.0) > _TRIM * 50)
        )
        lost = abs(mass[:first].sum()) + abs(mass[max(last, first) :].sum()) + _TRIM
        return term._replace(
            start=start + first, spread=spread[:, first:last], lost=term.lost + lost
        )

    def _thin(self, term: Mixed, most: int) -> Mixed:
        """Keep the heaviest point masses exact, and spread the rest on the lattice."""
        if len(term.values) <= most:
            return term
        mass = np.abs(self.weight @ term.atoms)
        keep = np.zeros(len(mass), dtype=bool)
        keep[np.argsort(-mass, kind="stable")[: most - 1]] = True
        keep[term.values == 0] = True
        values, atoms = term.values[~keep], term.atoms[:, ~keep]
        start, spread = _overlay([term[2:4], self._on_points(values, atoms)], len(self.weight))
        lean = term.lean + atoms @ (
            np.sign(values) * np.maximum(1 - np.abs(values) / self.step, 0) / 2
        )
        return Mixed(
            term.values[keep],
            term.atoms[:, keep],
            start,
            spread,
            lean,
            term.lost,
            max(term.lump, mass[~keep].max()),
        )

    def _heaviest(self, term: Mixed) -> float:
        return float(np.abs(self.weight @ term.atoms).max(initial=0.0))

    def _whole(self, term: Mixed) -> tuple[int, Floats]:
        return _overlay([term[2:4], self._on_points(term.values, term.atoms)], len(self.weight))

    def _on_points(self, values: Floats, atoms: Floats) -> tuple[int, Floats]:
        """Each point mass, shared between its two neighbours so as to keep its mean."""
        if not len(values):
            return 0, atoms
        place = np.minimum(values / self.step, self.top)
        below = np.floor(place).astype(np.intp)
        start, each = int(below.min()), np.arange(len(values))
        shares = sparse.csr_array(
            (
                np.append(1 - (place - below), place - below),
                (np.append(below, below + 1) - start, np.tile(each, 2)),
            )
        )
        return start, np.asarray(shares @ atoms.T).T


def _convolve(a: tuple[int, Floats], b: tuple[int, Floats]) -> tuple[int, Floats]:
    (start_a, first), (start_b, second) = a, b
    if not (first.size and second.size):
        return 0, first[:, :0]
    length = first.shape[1] + second.shape[1] - 1
    size = fft.next_fast_len(length, real=True)
    product = fft.rfft(first, size)
    product *= fft.rfft(second, size)
    return start_a + start_b, fft.irfft(product, size, overwrite_x=True)[:, :length]


def _overlay(parts: list[tuple[int, Floats]], lines: int) -> tuple[int, Floats]:
    parts = [(start, masses) for start, masses in parts if masses.size]
    first = min((start for start, _ in parts), default=0)
    total = np.zeros((lines, max((start + m.shape[1] for start, m in parts), default=0) - first))
    for start, masses in parts:
        total[:, start - first : start - first + masses.shape[1]] += masses
    return first, total
