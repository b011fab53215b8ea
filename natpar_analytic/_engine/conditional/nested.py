"""A conditional loss whose value in each state is itself an integral.

A proxy leaves the site's hazard to chance, and a hazard may leave the damage ratio to chance. Each
outer state then gets a partition of what is still unknown, over which an inner loss is averaged.
"""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.expectation import Kernel, State, average
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.payout import LEVEL
from natpar_analytic._model.penalty import Shape, growth_of
from natpar_analytic._numerics.arrays import TIE, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

# The inner integral must look smooth to the outer one, and cannot be better than its rounding.
_INNER_MARGIN, _FINEST = 0.1, 2e-13

# A cell is dropped only if it misses the threshold by this, relatively, which is more than a tie.
_CLEAR_MISS = 4 * TIE

# A payout is kept this far from its cell's ends, relatively, so that no inner loss sees a tie.
_CLEAR_OF_THE_END = 16 * TIE

# Each state has a whole partition of its own, so this bounds the memory.
_STATES_AT_ONCE = 400


class NestedLoss(ConditionalLoss):
    """Each state, known by its normal score, leads to a partition for the ``inner`` loss.

    Attributes
    ----------
    indemnity_breakpoints
        Indemnities that include every point mass, and span the rest of the distribution.
    """

    indemnity_breakpoints: Floats

    def __init__(self, inner: ConditionalLoss, rtol: float) -> None:
        super().__init__(inner.typical, inner.terms, sharp=inner.sharp)
        self.inner, self.rtol = inner, rtol
        self.tail_index, self.tail_rate = inner.tail_index, inner.tail_rate

    @abstractmethod
    def partition_given(self, state: State) -> Partition:
        """A row for each of these states, which are flat, prepared for the inner loss."""

    def prepare(self, partition: Partition) -> Partition:
        return partition._replace(scored=True)

    def exceedance(
        self, partition: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        partition = self.cut(partition.repeat(len(level)), level)
        least, most = self._basis_range(partition)
        target = level[partition.row]
        tolerance = _CLEAR_MISS * (np.abs(target) + partition.paid()[0].max(axis=0))
        if complement:
            impossible = least > target + tolerance
        else:
            impossible = (most < target - tolerance) | ((most <= 0) & (target == 0) & (not closed))
        partition = partition.take(np.flatnonzero(~impossible))
        damaged, inside = self.damaged(partition), payout_inside(partition)

        def inner_probability(state: State, cell: Indices) -> Values:
            state = state.where(damaged[cell])._replace(payout=inside(state.payout, cell))
            own = level[partition.row[cell]]
            return self.probability_given(state, own, closed=closed, complement=complement)

        return partition, inner_probability

    def moment(
        self,
        partition: Partition,
        shape: Shape,
        bounds: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        for level in bounds.levels:
            partition = self.cut(partition, level)
        partition = bounds.contributing(partition, np.array(self._basis_range(partition)))
        damaged, beside = self.damaged(partition), np.broadcast_to(known, partition.rows)

        def inner_moment(state: State, cell: Indices) -> Values:
            row, state = partition.row[cell], state.where(damaged[cell])
            return self.moment_given(state, shape, bounds.take(row), rtol, beside[row])

        return average(partition, inner_moment, rtol, growth=growth_of(shape), known=known)

    def moment_given(
        self,
        state: State,
        shape: Shape,
        bounds: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        def moment_of_chunk(state: State, known: Floats, centre: Floats, *levels: Floats) -> Result:
            each = iter(levels)
            own = ClipBounds(centre, *(None if b is None else next(each) for b in bounds[1:]))
            return self.inner.moment(self._paying(state), shape, own, inner_rtol(rtol), known)

        return in_chunks(moment_of_chunk, state, known, bounds.centre, *bounds.levels)

    def probability_given(
        self, state: State, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Floats, Floats]:
        """The probability of `exceedance` in each of these states, and its error."""

        def probability_of_chunk(state: State, level: Floats) -> Result:
            partition, kernel = self.inner.exceedance(
                self._paying(state), level, closed=closed, complement=complement
            )
            return average(partition, kernel, inner_rtol(self.rtol))

        return in_chunks(probability_of_chunk, state, level)

    def chance_given(self, state: State) -> Floats:
        return self.probability_given(state, np.zeros(1), closed=False, complement=False)[0]

    def breakpoints(self, partition: Partition) -> Floats:
        paid, _ = partition.paid()
        flat = np.unique([*paid[0, paid[0] == paid[1]], paid.min(), paid.max()])
        points = np.subtract.outer(self.indemnity_breakpoints, flat)
        points[np.abs(points) <= TIE * flat] = 0.0
        return np.append(points, np.subtract.outer(self.corners, paid))

    def cut(self, partition: Partition, level: Floats) -> Partition:
        """Cut where a kink of the indemnity, less the payout, passes each row's level."""
        return partition.cut_at_basis(self.kinks, level)

    def _basis_range(self, partition: Partition) -> tuple[Floats, Floats]:
        """Bounds on the basis in each cell."""
        (low, high), (paid, _) = self.reach(partition), partition.paid()
        return low.min(axis=0) - paid.max(axis=0), high.max(axis=0) - paid.min(axis=0)

    def _paying(self, state: State) -> Partition:
        """`partition_given`, with each row paying the payout of its state throughout."""
        partition = self.partition_given(state)
        partition.line[LEVEL] = state.payout[partition.row]
        return partition


def score_of(state: State) -> Floats:
    """The normal scores of states that come from a scored partition."""
    assert state.score is not None
    return state.score


def in_chunks(
    compute: Callable[..., Result], state: State, *others: Floats | float
) -> tuple[Floats, Floats]:
    """The values and errors of ``compute(state, *others)``, a few hundred states at a time.

    The arguments are broadcast together and flattened, and the results get their shape back.
    """
    arrays = np.broadcast_arrays(state.damage, state.payout, score_of(state), *others)
    flat = [array.ravel() for array in arrays]
    result = np.empty((2, arrays[0].size))
    for start in range(0, arrays[0].size, _STATES_AT_ONCE):
        part = slice(start, start + _STATES_AT_ONCE)
        damage, payout, score, *rest = (array[part] for array in flat)
        result[:, part] = compute(State(damage, payout, score), *rest)[:2]
    value, error = result.reshape(2, *arrays[0].shape)
    return value, error


def inner_rtol(rtol: float) -> float:
    """The tolerance of an integral that feeds one with this tolerance."""
    return max(_INNER_MARGIN * rtol, _FINEST)


def payout_inside(partition: Partition) -> Callable[[Floats, Indices], Floats]:
    """Holds payouts clear of their cell's ends, where they would tie with the jump at a cut."""
    paid, terms = partition.paid()
    low, high = np.sort(paid, axis=0)
    margin = np.minimum(_CLEAR_OF_THE_END * terms.max(axis=0), (high - low) / 2)
    return lambda paid, cell: clip(paid, (low + margin)[cell], (high - margin)[cell])
