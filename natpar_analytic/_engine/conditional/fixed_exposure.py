"""The cover of an exposure that is known, so that the state decides the basis."""

import numpy as np

from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.panels import D, Kernel
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.payout import ANCHOR, SLOPE
from natpar_analytic._model.penalty import Shape, apply_shape, growth_of
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values


class FixedExposureLoss(ConditionalLoss):
    """With an exposure of 1 the indemnity is the damage ratio; with 0 the basis is −P."""

    def __init__(self, value: float, terms: Layer) -> None:
        super().__init__(value, terms, sharp=True)

    def event(
        self, cells: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        cells = self.cut_typical(cells.repeat(len(level)), level)
        ends, terms = self.typical_basis(cells)
        excess = (ends[0] + ends[1]) / 2 - level[cells.row]
        slack = TIE / 2 * (terms[0] + terms[1])
        beyond = excess >= -slack if closed else excess > slack
        cells = cells.take(np.flatnonzero(beyond != complement))
        return cells, lambda damage, paid, cell: (np.ones((1, 1)), None)

    def moment(
        self,
        cells: Partition,
        shape: Shape,
        window: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        for level in window.bounds:
            cells = self.cut_typical(cells, level)
        attached, offset = self.attached(cells), np.abs(cells.line[SLOPE] * cells.line[ANCHOR])

        def kernel(damage: Floats, paid: Floats, cell: Indices) -> Values:
            owed, terms = self.indemnity(self.typical * damage, attached[cell])
            own = window.take(cells.row[cell])
            return _shaped(owed - paid, terms + paid + offset[cell], shape, own)

        return cells.average(kernel, rtol, growth=growth_of(shape), known=known)

    def moment_given(
        self, damage: Floats, paid: Floats, shape: Shape, window: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        owed, terms = self.indemnity(self.typical * damage)
        return _shaped(owed - paid, terms + paid, shape, window)

    def chance_given(self, damage: Floats, paid: Floats) -> Floats:
        return (self.indemnity(self.typical * damage)[0] > paid).astype(float)

    def breakpoints(self, cells: Partition) -> Floats:
        ends, terms = self.typical_basis(cells)
        return np.where(np.abs(ends) > TIE * terms, ends, 0.0).ravel()

    def reach(self, cells: Partition) -> tuple[Floats, Floats]:
        owed, _ = self.indemnity(self.typical * cells.at(D), self.attached(cells))
        return owed, owed


def _shaped(
    basis: Floats, terms: Floats, shape: Shape, window: ClipBounds
) -> tuple[Floats, Floats]:
    """The shape of a basis that was rounded from terms of this size, and its error."""
    excess = window.hold(basis) - window.centre
    # What is left of a perfect hedge is rounding, and is no basis at all.
    real = np.abs(excess) > TIE * terms
    value = apply_shape(shape, excess * real)
    nudged = apply_shape(shape, (excess - np.sign(excess) * EPS * terms) * real)
    return value, np.abs(nudged - value)


# Nothing is insured, which leaves the payout alone.
NO_LOSS = FixedExposureLoss(0.0, Layer())
