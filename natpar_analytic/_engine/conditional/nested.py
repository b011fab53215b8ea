"""A conditional loss whose value in each state is itself an integral.

A proxy leaves the site's hazard to chance, and a hazard may leave the damage ratio to chance. Each
outer state then gets a partition of what is still unknown, over which an inner loss is averaged.
"""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.expectation import Kernel, State, average
from natpar_analytic._engine.partition import D, Partition, Slack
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

# Each state has a whole partition of its own. About so many of their cells are taken at once, which
# bounds the memory, unless they belong to fewer states than the second number.
_CELLS_AT_ONCE, _FEWEST_STATES = 4000, 21


class NestedLoss(ConditionalLoss):
    """Each state, known by its normal score, leads to a partition for the ``inner`` loss.

    Attributes
    ----------
    indemnity_breakpoints
        Indemnities that include every point mass, and span the rest of the distribution.
    """

    indemnity_breakpoints: Floats

    # About how many cells each state's partition has.
    inner_cells = 1

    def __init__(self, inner: ConditionalLoss, rtol: float) -> None:
        super().__init__(inner.typical, inner.terms, sharp=inner.sharp)
        self.inner, self.rtol = inner, rtol
        self.tail_index, self.tail_rate = inner.tail_index, inner.tail_rate

    @abstractmethod
    def partition_given(self, state: State) -> Partition:
        """A row for each of these states, which are flat, prepared for the inner loss."""

    def to_tolerance(self, rtol: float) -> "NestedLoss":
        rough = copy(self)
        rough.rtol, rough.inner = max(rtol, self.rtol), self.inner.to_tolerance(inner_rtol(rtol))
        return rough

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

        def probability_given_state(state: State, cell: Indices) -> Values:
            state = state.where(damaged[cell])._replace(payout=inside(state.payout, cell))
            own = level[partition.row[cell]]
            return self.probability_given(state, own, closed=closed, complement=complement)

        return partition, probability_given_state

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
        damaged = self.damaged(partition)

        def moment_given_state(state: State, cell: Indices) -> Values:
            own = bounds.take(partition.row[cell])
            return self.moment_given(state.where(damaged[cell]), shape, own, rtol)

        return average(partition, moment_given_state, rtol, growth=growth_of(shape), known=known)

    def moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        def moment_of_chunk(state: State, centre: Floats, *levels: Floats) -> Result:
            each = iter(levels)
            own = ClipBounds(centre, *(None if b is None else next(each) for b in bounds[1:]))
            return self.inner_moment(state, shape, own, inner_rtol(rtol))

        return in_chunks(
            moment_of_chunk, state, bounds.centre, *bounds.levels, cells=self.inner_cells
        )

    def probability_given(
        self, state: State, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Floats, Floats]:
        """The probability of `exceedance` in each of these states, and its error."""
        probability_of_chunk = partial(
            self.inner_probability, rtol=inner_rtol(self.rtol), closed=closed, complement=complement
        )
        return in_chunks(probability_of_chunk, state, level, cells=self.inner_cells)

    def inner_probability(self, state: State, level: Floats, rtol: float, **sides: bool) -> Result:
        """`probability_given` for one chunk of states."""
        return average(*self.inner.exceedance(self._paying(state), level, **sides), rtol)

    def inner_moment(self, state: State, shape: Shape, bounds: ClipBounds, rtol: float) -> Result:
        """`moment_given` for one chunk of states."""
        return self.inner.moment(self._paying(state), shape, bounds, rtol)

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
        return partition._replace(slack=state.slack)


def score_of(state: State) -> Floats:
    """The normal scores of states that come from a scored partition."""
    assert state.score is not None
    return state.score


def in_chunks(
    compute: Callable[..., Result], state: State, *others: Floats | float, cells: int = 10
) -> tuple[Floats, Floats]:
    """The values and errors of ``compute(state, *others)``, for so many states at a time.

    The arguments are broadcast together and flattened, and the results get their shape back.
    ``cells`` is about how many cells each state leads to.
    """
    given = {name: f for name, f in state._asdict().items() if isinstance(f, np.ndarray)}
    arrays = np.broadcast_arrays(*given.values(), *others, *state.slack or ())
    flat = [array.ravel("F") for array in arrays]  # so that the states of a cell stay together
    chunks = -(-arrays[0].size // max(_CELLS_AT_ONCE // cells, _FEWEST_STATES))
    result, step = np.empty((2, arrays[0].size)), -(-arrays[0].size // max(chunks, 1))
    for start in range(0, arrays[0].size, max(step, 1)):
        parts = iter([array[start : start + step] for array in flat])
        fields = [next(parts) if name in given else None for name in State._fields[:-1]]
        own = [next(parts) for _ in others]
        chunk = State._make([*fields, state.slack and Slack(*parts)])
        result[:, start : start + step] = compute(chunk, *own)[:2]
    value, error = (line.reshape(arrays[0].shape, order="F") for line in result)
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


def damage_inside(partition: Partition) -> Callable[[Floats, Indices], Floats]:
    """The same for damage, which at a cell's end would be on the wrong side of a franchise."""
    least, most = np.sort(partition.at(D), axis=0)
    margin = np.minimum(_CLEAR_MISS * most, (most - least) / 2)
    return lambda damage, cell: clip(damage, (least + margin)[cell], (most - margin)[cell])
