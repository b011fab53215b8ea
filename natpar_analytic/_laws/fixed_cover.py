"""The cover of an exposure that is known, so that the state decides the basis."""

from collections.abc import Callable

import numpy as np

from natpar_analytic._laws.cells import Cells, D
from natpar_analytic._laws.cover import Cover, hold
from natpar_analytic._model.payout import ANCHOR, SLOPE
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values


class FixedCover(Cover):
    """With an exposure of 1 the indemnity is the damage ratio; with 0 the basis is −P."""

    def __init__(self, value: float, terms: Layer) -> None:
        super().__init__(value, terms, sharp=True)

    def probability(
        self, cells: Cells, level: Floats, rtol: float, *, closed: bool, complement: bool
    ) -> Result:
        cells = self.cut_typical(cells, level)
        ends, terms = self.typical_basis(cells)
        excess = (ends[0] + ends[1]) / 2 - level[cells.row]
        slack = TIE / 2 * (terms[0] + terms[1])
        beyond = excess >= -slack if closed else excess > slack
        cells = cells.take(np.flatnonzero(beyond != complement))
        return cells.average(lambda damage, paid, cell: (np.ones((1, 1)), None), rtol)

    def moment(
        self,
        cells: Cells,
        order: int,
        centre: Floats,
        floor: Floats | None,
        ceiling: Floats | None,
        rtol: float,
    ) -> Result:
        for level in (floor, ceiling):
            if level is not None:
                cells = self.cut_typical(cells, level)
        attached, offset = self.attached(cells), np.abs(cells.line[SLOPE] * cells.line[ANCHOR])

        def kernel(damage: Floats, paid: Floats, cell: Indices) -> Values:
            row = cells.row[cell]
            owed, terms = self.indemnity(self.typical * damage, attached[cell])
            terms = terms + paid + offset[cell]
            excess = hold(owed - paid, floor, ceiling, row) - centre[row]
            # What is left of a perfect hedge is rounding, and is no basis at all.
            real = np.abs(excess) > TIE * terms
            return excess**order * real, order * np.abs(excess) ** (order - 1) * EPS * terms * real

        return cells.average(kernel, rtol, growth=order)

    def mean_given(self, cells: Cells) -> Callable[[Floats, Indices], tuple[Floats, Floats]]:
        attached = self.attached(cells)

        def mean(damage: Floats, cell: Indices) -> tuple[Floats, Floats]:
            owed, terms = self.indemnity(self.typical * damage, attached[cell])
            return owed, EPS * terms

        return mean

    def landmarks(self, cells: Cells) -> Floats:
        ends, terms = self.typical_basis(cells)
        return np.where(np.abs(ends) > TIE * terms, ends, 0.0).ravel()

    def reach(self, cells: Cells) -> tuple[Floats, Floats]:
        owed, _ = self.indemnity(self.typical * cells.at(D), self.attached(cells))
        return owed, owed


# Nothing is insured, which leaves the payout alone.
NO_COVER = FixedCover(0.0, Layer())
