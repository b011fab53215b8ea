"""The indemnity given the damage ratio, for an exposure that is known.

The state then decides the basis. The S and F of `formulas` become steps, so a probability is the
mass of the states on one side of a cut, and a moment is an average of the basis itself.
"""

import numpy as np

from natpar_analytic._engine.conditional.loss import ClipBounds, LossGivenDamage
from natpar_analytic._engine.expectation import Kernel, State, average, certainty
from natpar_analytic._engine.partition import D, Partition
from natpar_analytic._model.payout import ANCHOR, SLOPE
from natpar_analytic._model.penalty import Shape, apply_shape, growth_of
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values


class FixedExposureLoss(LossGivenDamage):
    """With an exposure of 1 the indemnity is the damage ratio; with 0 the basis is −P."""

    is_certain = True

    def __init__(self, value: float, terms: Layer) -> None:
        super().__init__(value, terms, sharp=True)

    @property
    def greatest(self) -> float:
        return float(self.indemnity(np.array(self.typical))[0])

    def exceedance(
        self, partition: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        partition = self.cut_typical(partition.repeat(len(level)), level)
        ends, terms = self.typical_basis(partition)
        excess = (ends[0] + ends[1]) / 2 - level[partition.row]
        tolerance = TIE / 2 * (terms[0] + terms[1])
        beyond = excess >= -tolerance if closed else excess > tolerance
        return partition.take(np.flatnonzero(beyond != complement)), certainty

    def moment(
        self,
        partition: Partition,
        shape: Shape,
        bounds: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        for level in bounds.levels:
            partition = self.cut_typical(partition, level)
        attached = self.attached(partition)
        offset = np.abs(partition.line[SLOPE] * partition.line[ANCHOR])

        def shape_of_basis(state: State, cell: Indices) -> Values:
            owed, terms = self.indemnity(self.typical * state.damage, attached[cell])
            own = bounds.take(partition.row[cell])
            return shaped(owed - state.payout, terms + state.payout + offset[cell], shape, own)

        return average(partition, shape_of_basis, rtol, growth=growth_of(shape), known=known)

    def moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        owed, terms = self.indemnity(self.typical * state.damage)
        return shaped(owed - state.payout, terms + state.payout, shape, bounds)

    def chance_given(self, state: State) -> Floats:
        return (self.indemnity(self.typical * state.damage)[0] > state.payout).astype(float)

    def conditions(self, partition: Partition) -> list[Floats]:
        return [self.reach(partition)[0]]

    def breakpoints(self, partition: Partition) -> Floats:
        ends, terms = self.typical_basis(partition)
        return np.where(np.abs(ends) > TIE * terms, ends, 0.0).ravel()

    def reach(self, partition: Partition) -> tuple[Floats, Floats]:
        owed, _ = self.indemnity(self.typical * partition.at(D), self.attached(partition))
        return owed, owed

    def point_masses(self, state: State, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """There is one, which has all the probability."""
        attached = self.typical * state.damage > self.attachment * (1 + TIE)
        owed, terms = self.indemnity(self.typical * ends[:, None], attached)
        return owed, terms, np.ones((1, len(attached)))

    def continuous_tail(self, state: State, owed: Floats, order: int) -> Floats:
        return np.zeros(np.broadcast(state.damage, owed).shape)


def shaped(basis: Floats, terms: Floats, shape: Shape, bounds: ClipBounds) -> tuple[Floats, Floats]:
    """The shape of a basis that was rounded from terms of this size, and its error."""
    excess = bounds.hold(basis) - bounds.centre
    # What is left of a perfect hedge is rounding, and is no basis at all.
    real = np.abs(excess) > TIE * terms
    value = apply_shape(shape, excess * real)
    nudged = apply_shape(shape, (excess - np.sign(excess) * EPS * terms) * real)
    return value, np.abs(nudged - value)


# Nothing is insured, which leaves the payout alone.
NO_LOSS = FixedExposureLoss(0.0, Layer())
