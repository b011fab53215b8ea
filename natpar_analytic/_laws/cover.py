"""A cover: an exposure under a layer, which gives the law of the basis in each state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from natpar_analytic._laws.cells import Cells, D, X
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import AROUND, EPS, TIE, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result

# A turning point is found by zooming a grid. Seven rounds place it to 4e-9 of the cell, and the
# value there, which is all that matters, to the square of that.
_ZOOM = np.linspace(-1, 1, 33)[:, None]
_ZOOM_ROUNDS = 7


class Cover(ABC):
    """Figures of the basis B = Y − P, for each row of some cells.

    This class holds the layer, and the *typical* basis: the one that the mean exposure would give.
    The less the exposure varies, the closer a probability comes to a step where the typical basis
    passes its threshold, so a ``sharp`` cover cuts the cells there.
    """

    # Moments of the indemnity of this order and above are infinite.
    tail_index = math.inf

    def __init__(self, typical: float, terms: Layer, *, sharp: bool) -> None:
        assert isinstance(terms.attachment, float)
        self.typical, self.sharp = typical, sharp
        self.attachment, self.share = terms.attachment, terms.share
        self.deductible = 0.0 if terms.franchise else terms.attachment
        self.cap = terms.share * terms.limit
        self.exhaustion = max(self.deductible + terms.limit, self.attachment)

    @abstractmethod
    def probability(
        self, cells: Cells, level: Floats, rtol: float, *, closed: bool, complement: bool
    ) -> Result:
        """P(B > level), or P(B ≥ level) if ``closed``; or the ``complement``, computed directly."""

    @abstractmethod
    def moment(
        self,
        cells: Cells,
        order: int,
        centre: Floats,
        floor: Floats | None,
        ceiling: Floats | None,
        rtol: float,
    ) -> Result:
        """E[(B − centre)^order], with B first held between ``floor`` and ``ceiling``."""

    @abstractmethod
    def mean_given(self, cells: Cells) -> Callable[[Floats, Indices], tuple[Floats, Floats]]:
        """E[Y | damage] and its rounding, as a function of damage ratios and their cells."""

    @abstractmethod
    def landmarks(self, cells: Cells) -> Floats:
        """Values that include each point mass of the basis, and span the rest of its mass."""

    @abstractmethod
    def reach(self, cells: Cells) -> tuple[Floats, Floats]:
        """The least and the greatest indemnity at both ends of each cell."""

    def indemnity(self, loss: Floats, attached: Mask) -> tuple[Floats, Floats]:
        """The layer's share of a loss, and the size of the terms that were rounded to get it."""
        paid = clip(self.share * (loss - self.deductible), 0.0, self.cap) * attached
        return paid, np.where(loss < self.exhaustion, self.share * loss * attached, paid)

    def attached(self, cells: Cells) -> Mask:
        """Whether the typical loss exceeds the attachment in each cell."""
        first, last = cells.at(D)
        return self.typical * (first + last) / 2 > self.attachment * (1 + TIE)

    def typical_basis(self, cells: Cells) -> tuple[Floats, Floats]:
        """The typical basis at both ends of each cell, and the size of its rounded terms."""
        paid, paid_terms = cells.paid()
        owed, owed_terms = self.indemnity(self.typical * cells.at(D), self.attached(cells))
        return owed - paid, owed_terms + paid_terms

    def prepare(self, cells: Cells) -> Cells:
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

    def cut_typical(self, cells: Cells, level: Floats) -> Cells:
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
        root = elementwise.find_root(
            lambda x, cell: basis(x, cell.astype(np.intp)) - target[cell.astype(np.intp)],
            (start, end),
            args=(which,),
            tolerances={"xrtol": 2 * EPS},
        ).x
        around = clip(root + 1e-6 * AROUND[1:] * (end - start), start, end)
        rise = np.abs(np.diff(basis(around, which), axis=0)[0])
        anchor, _, slope = cells.line[:, which]
        terms = self.share * self.typical * cells.at(D)[:, which].max(axis=0)
        rounding = EPS * (terms + np.abs(target[which]) + np.abs(slope * (root - anchor)))
        doubt = rounding * (around[1] - around[0]) / (rise + rounding) + EPS * np.abs(root)
        return cells.cut(which, X, root, doubt)

    def _curved(self, cells: Cells) -> Mask:
        """Where the indemnity moves with damage while the payout moves with the index."""
        if cells.axis == D:
            return np.zeros(len(cells.panel), dtype=bool)
        owed, _ = self.indemnity(self.typical * cells.at(D), self.attached(cells))
        return np.asarray((owed[0] != owed[1]) & (cells.line[SLOPE] != 0))

    def _along_index(self, cells: Cells) -> Callable[[Floats, Indices], Floats]:
        """The typical basis within curved cells, as a function of the index."""

        def basis(x: Floats, cell: Indices) -> Floats:
            anchor, level, slope = cells.line[:, cell]
            owed, _ = self.indemnity(self.typical * cells.vulnerability._curve(x), np.array(True))
            return np.asarray(owed - level - slope * (x - anchor))

        return basis


def hold(values: Floats, floor: Floats | None, ceiling: Floats | None, row: Indices) -> Floats:
    """Columns of values, held between the floor and the ceiling of the row that each belongs to."""
    if floor is not None:
        values = np.maximum(values, floor[row])
    return values if ceiling is None else np.minimum(values, ceiling[row])
