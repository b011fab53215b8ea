"""A cover: an exposure under a layer, which gives the law of the basis in each state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natpar_analytic._engine.panels import D, Kernel, X
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import AROUND, EPS, TIE, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.roots import roots_between

# A turning point is found by zooming a grid. Seven rounds place it to 4e-9 of the cell, and the
# value there, which is all that matters, to the square of that.
_ZOOM = np.linspace(-1, 1, 33)[:, None]
_ZOOM_ROUNDS = 7


class ClipBounds(NamedTuple):
    """The basis is held between ``floor`` and ``ceiling``, then measured from ``centre``.

    Each is an array with an entry for each row or state, or None for no bound.
    """

    centre: Floats
    floor: Floats | None = None
    ceiling: Floats | None = None

    def take(self, which: Indices | slice) -> "ClipBounds":
        """The window of these rows."""
        centre, floor, ceiling = self
        return ClipBounds(
            centre[which],
            None if floor is None else floor[which],
            None if ceiling is None else ceiling[which],
        )

    def hold(self, basis: Floats) -> Floats:
        """These values of the basis, within the bounds."""
        if self.floor is not None:
            basis = np.maximum(basis, self.floor)
        return basis if self.ceiling is None else np.minimum(basis, self.ceiling)

    @property
    def bounds(self) -> list[Floats]:
        """The bounds that there are."""
        return [level for level in (self.floor, self.ceiling) if level is not None]


class ConditionalLoss(ABC):
    """Figures of the basis B = Y − P, for each row of some cells.

    This class holds the layer, and the *typical* basis: the one that the mean exposure would give.
    The less the exposure varies, the closer a probability comes to a step where the typical basis
    passes its threshold, so a ``sharp`` cover cuts the cells there.
    """

    # Moments of the indemnity of this order and above are infinite.
    tail_index = math.inf

    # At total damage, E[exp(κY)] is infinite for κ of this and above.
    tail_rate = math.inf

    def __init__(self, typical: float, terms: Layer, *, sharp: bool) -> None:
        assert isinstance(terms.attachment, float)
        self.typical, self.terms, self.sharp = typical, terms, sharp
        self.attachment, self.share = terms.attachment, terms.share
        self.deductible = 0.0 if terms.franchise else terms.attachment
        self.cap = terms.share * terms.limit
        self.exhaustion = max(self.deductible + terms.limit, self.attachment)
        # The indemnities at which the layer has a point mass or begins again after a gap.
        after_gap = min(self.share * (self.attachment - self.deductible), self.cap)
        self.corners = sorted({0.0, after_gap, self.cap} - {math.inf})

    @abstractmethod
    def event(
        self, cells: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        """Cells and a kernel whose average is P(B > level), or P(B ≥ level) if ``closed``.

        With ``complement`` it is one less that, computed directly. ``cells`` has one row, which is
        repeated for each level.
        """

    @abstractmethod
    def moment(
        self,
        cells: Partition,
        shape: Shape,
        window: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        """The mean of the shape of the basis in its window. ``known`` is as for `integrate`."""

    @abstractmethod
    def moment_given(
        self, damage: Floats, paid: Floats, shape: Shape, window: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        """`moment` in each of these states, and its error."""

    @abstractmethod
    def chance_given(self, damage: Floats, paid: Floats) -> Floats:
        """P(Y > paid) in each of these states."""

    @abstractmethod
    def breakpoints(self, cells: Partition) -> Floats:
        """Values that include each point mass of the basis, and span the rest of its mass."""

    @abstractmethod
    def reach(self, cells: Partition) -> tuple[Floats, Floats]:
        """The least and the greatest indemnity at both ends of each cell."""

    def indemnity(self, loss: Floats, attached: Mask | None = None) -> tuple[Floats, Floats]:
        """The layer's share of a loss, and the size of the terms that were rounded to get it."""
        if attached is None:
            attached = loss > self.attachment * (1 + TIE)
        paid = clip(self.share * (loss - self.deductible), 0.0, self.cap) * attached
        return paid, np.where(loss < self.exhaustion, self.share * loss * attached, paid)

    def mean_given(self, damage: Floats, rtol: float) -> tuple[Floats, Floats]:
        """E[Y | damage], and its error."""
        return self.moment_given(damage, np.zeros(1), 1, ClipBounds(np.zeros(1)), rtol)

    def damaged(self, cells: Partition) -> Mask:
        """In which cells there may be any damage."""
        return cells.damaged()

    def attached(self, cells: Partition) -> Mask:
        """Whether the typical loss exceeds the attachment in each cell."""
        first, last = cells.at(D)
        return self.typical * (first + last) / 2 > self.attachment * (1 + TIE)

    def typical_basis(self, cells: Partition) -> tuple[Floats, Floats]:
        """The typical basis at both ends of each cell, and the size of its rounded terms."""
        paid, paid_terms = cells.paid()
        owed, owed_terms = self.indemnity(self.typical * cells.at(D), self.attached(cells))
        return owed - paid, owed_terms + paid_terms

    def prepare(self, cells: Partition) -> Partition:
        """Make the typical basis smooth and monotone on each cell, if the cover is sharp."""
        if not (self.sharp and self.typical):
            return cells
        for loss in {self.attachment, self.exhaustion} - {0.0, math.inf}:
            cells = cells.cut_at(D, np.full(len(cells.panel), loss / self.typical))
        curved = np.flatnonzero(self._curved(cells))
        if not len(curved):
            return cells
        basis = self._along_index(cells)
        start, end = cells.at(X)[:, curved]
        best, radius = (start + end) / 2, (end - start) / 2
        middle, left, right = basis(best + AROUND * radius, curved)
        bend = np.sign(2 * middle - left - right)
        for _ in range(_ZOOM_ROUNDS):
            grid = clip(best + radius * _ZOOM, start, end)
            top = (bend * basis(grid, curved)).argmax(axis=0)
            best, radius = grid[top, np.arange(len(curved))], radius / 16
        inside = (best - start > 16 * radius) & (end - best > 16 * radius)
        return cells.cut(curved[inside], X, best[inside], 0.0) if inside.any() else cells

    def cut_typical(self, cells: Partition, level: Floats) -> Partition:
        """Cut where the typical basis passes each row's level."""
        if cells.axis == D:
            return cells.cut_where(D, *self.typical_basis(cells), level[cells.row])
        for axis in (D, X):
            linear = ~self._curved(cells) & ((cells.line[SLOPE] != 0) == (axis == X))
            target = np.where(linear, level[cells.row], np.nan)
            cells = cells.cut_where(axis, *self.typical_basis(cells), target)

        ends, terms = self.typical_basis(cells)
        target = level[cells.row]
        miss, slack = ends - target, TIE * (terms + np.abs(target))
        crossed = (miss > slack).any(axis=0) & (miss < -slack).any(axis=0)
        which = np.flatnonzero(crossed & self._curved(cells))
        if not len(which):
            return cells
        basis = self._along_index(cells)
        start, end = cells.at(X)[:, which]
        root = roots_between(lambda x, i: basis(x, which[i]) - target[which[i]], start, end)
        around = clip(root + 1e-6 * AROUND[1:] * (end - start), start, end)
        rise = np.abs(np.diff(basis(around, which), axis=0)[0])
        anchor, _, slope = cells.line[:, which]
        terms = self.share * self.typical * cells.at(D)[:, which].max(axis=0)
        rounding = EPS * (terms + np.abs(target[which]) + np.abs(slope * (root - anchor)))
        doubt = rounding * (around[1] - around[0]) / (rise + rounding) + EPS * np.abs(root)
        return cells.cut(which, X, root, doubt)

    def _curved(self, cells: Partition) -> Mask:
        """Where the indemnity moves with damage while the payout moves with the index."""
        if cells.axis == D:
            return np.zeros(len(cells.panel), dtype=bool)
        owed, _ = self.indemnity(self.typical * cells.at(D), self.attached(cells))
        return np.asarray((owed[0] != owed[1]) & (cells.line[SLOPE] != 0))

    def _along_index(self, cells: Partition) -> Callable[[Floats, Indices], Floats]:
        """The typical basis within curved cells, as a function of the index."""

        def basis(x: Floats, cell: Indices) -> Floats:
            anchor, level, slope = cells.line[:, cell]
            owed, _ = self.indemnity(self.typical * cells.vulnerability.curve(x), np.array(True))
            return np.asarray(owed - level - slope * (x - anchor))

        return basis
