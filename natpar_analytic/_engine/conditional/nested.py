"""A cover whose figure in each state is itself an average over cells."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.panels import Kernel
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.payout import LEVEL, SLOPE
from natpar_analytic._model.penalty import Shape, growth_of
from natpar_analytic._numerics.arrays import TIE, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

# A state is its normal score plus this. As with a damage ratio, zero then stands for no damage.
OFFSET = 64.0

# The inner integral must look smooth to the outer one, and cannot be better than its rounding.
_INNER_MARGIN, _FINEST = 0.1, 2e-13

_STATES_AT_ONCE = 400


def state_of(z: Floats, damage: Floats, row: Indices) -> Floats:
    """The state that the kernels of a nested cover are given."""
    return z + OFFSET


class NestedLoss(ConditionalLoss):
    """Each state leads to cells of its own, on which the ``inner`` cover gives the figure.

    Attributes:
        kinks: The indemnities at which its law, given the state, may not be smooth.
        marks: Indemnities that include every point mass, and span the rest of the law.
    """

    kinks: Floats
    marks: Floats

    def __init__(self, inner: ConditionalLoss, rtol: float) -> None:
        super().__init__(inner.typical, inner.terms, sharp=inner.sharp)
        self.inner, self.rtol = inner, rtol
        self.tail_index, self.tail_rate = inner.tail_index, inner.tail_rate

    @abstractmethod
    def cells_given(self, state: Floats) -> Partition:
        """A row of cells for each state, prepared for the inner cover, that pay nothing."""

    def prepare(self, cells: Partition) -> Partition:
        return cells._replace(change=cells.change._replace(state=state_of))

    def event(
        self, cells: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        cells = self.cut(cells.repeat(len(level)), level)
        least, most = self._range(cells)
        target = level[cells.row]
        slack = 4 * TIE * (np.abs(target) + cells.paid()[0].max(axis=0))
        if complement:
            impossible = least > target + slack
        else:
            impossible = (most < target - slack) | ((most <= 0) & (target == 0) & (not closed))
        cells = cells.take(np.flatnonzero(~impossible))
        damaged, inside = self.damaged(cells), payout_inside(cells)

        def kernel(state: Floats, paid: Floats, cell: Indices) -> Values:
            return self.probability_given(
                state * damaged[cell],
                inside(paid, cell),
                level[cells.row[cell]],
                closed=closed,
                complement=complement,
            )

        return cells, kernel

    def moment(
        self,
        cells: Partition,
        shape: Shape,
        window: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        for level in window.bounds:
            cells = self.cut(cells, level)
        own = window.take(cells.row)
        counts = (own.hold(np.array(self._range(cells))) != own.centre).any(axis=0)
        cells = cells.take(np.flatnonzero(counts))
        damaged, beside = self.damaged(cells), np.broadcast_to(known, cells.rows)

        def kernel(state: Floats, paid: Floats, cell: Indices) -> Values:
            row = cells.row[cell]
            state = state * damaged[cell]
            return self.moment_given(state, paid, shape, window.take(row), rtol, beside[row])

        return cells.average(kernel, rtol, growth=growth_of(shape), known=known)

    def moment_given(
        self,
        damage: Floats,
        paid: Floats,
        shape: Shape,
        window: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        def compute(cells: Partition, beside: Floats, centre: Floats, *bounds: Floats) -> Result:
            each = iter(bounds)
            own = ClipBounds(centre, *(None if b is None else next(each) for b in window[1:]))
            return self.inner.moment(cells, shape, own, inner_rtol(rtol), beside)

        return self._each(compute, damage, paid, known, window.centre, *window.bounds)

    def probability_given(
        self, state: Floats, paid: Floats, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Floats, Floats]:
        """`event` in each of these states, and its error."""

        def compute(cells: Partition, level: Floats) -> Result:
            cells, kernel = self.inner.event(cells, level, closed=closed, complement=complement)
            return cells.average(kernel, inner_rtol(self.rtol))

        return self._each(compute, state, paid, level)

    def chance_given(self, damage: Floats, paid: Floats) -> Floats:
        return self.probability_given(damage, paid, np.zeros(1), closed=False, complement=False)[0]

    def breakpoints(self, cells: Partition) -> Floats:
        paid, _ = cells.paid()
        flat = np.unique([*paid[0, paid[0] == paid[1]], paid.min(), paid.max()])
        marks = np.subtract.outer(self.marks, flat)
        marks[np.abs(marks) <= TIE * flat] = 0.0
        return np.append(marks, np.subtract.outer(self.corners, paid))

    def cut(self, cells: Partition, level: Floats) -> Partition:
        """Cut where a kink of the indemnity, less the payout, passes each row's level."""
        for kink in self.kinks if np.count_nonzero(cells.line[SLOPE]) else ():
            paid, terms = cells.paid()
            cells = cells.cut_where(cells.axis, paid, terms + kink, kink - level[cells.row])
        return cells

    def _range(self, cells: Partition) -> tuple[Floats, Floats]:
        """Bounds on the basis in each cell."""
        (low, high), (paid, _) = self.reach(cells), cells.paid()
        return low.min(axis=0) - paid.max(axis=0), high.max(axis=0) - paid.min(axis=0)

    def _each(
        self, compute: Callable[..., Result], *given: Floats | float
    ) -> tuple[Floats, Floats]:
        """A figure from the state, the payout and any more arrays, a few states at a time."""
        arrays = np.broadcast_arrays(*given)
        state, paid, *others = (array.ravel() for array in arrays)
        result = np.empty((2, len(state)))
        for start in range(0, len(state), _STATES_AT_ONCE):
            part = slice(start, start + _STATES_AT_ONCE)
            cells = self.cells_given(state[part])
            cells.line[LEVEL] = paid[part][cells.row]
            result[:, part] = compute(cells, *(other[part] for other in others))[:2]
        value, error = result.reshape(2, *arrays[0].shape)
        return value, error


def inner_rtol(rtol: float) -> float:
    """The tolerance of an integral that feeds one with this tolerance."""
    return max(_INNER_MARGIN * rtol, _FINEST)


def payout_inside(cells: Partition) -> Callable[[Floats, Indices], Floats]:
    """Holds payouts clear of their cell's ends, where they would tie with the jump at a cut."""
    paid, terms = cells.paid()
    low, high = np.sort(paid, axis=0)
    margin = np.minimum(16 * TIE * terms.max(axis=0), (high - low) / 2)
    return lambda paid, cell: clip(paid, (low + margin)[cell], (high - margin)[cell])
