"""What the engine asks of the indemnity given the state, whatever is left to chance.

`ConditionalLoss` is that interface. It gives probabilities and moments of the basis B = Y − P over
a `Partition` of the states. `LossGivenDamage` adds what the lattices of portfolios need.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natpar_analytic._engine.condensation import condensed
from natpar_analytic._engine.expectation import Kernel, State
from natpar_analytic._engine.partition import HUGE, D, Partition, X
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import AROUND, EPS, TIE, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.roots import roots_between

# A turning point is found by zooming a grid. Seven rounds place it to 4e-9 of the cell, and the
# value there, which is all that matters, to the square of that.
_ZOOM, _ZOOM_ROUNDS = 16, 7
_GRID = np.linspace(-1, 1, 2 * _ZOOM + 1)[:, None]

# The slope at a root, which sets its error, is measured over this share of the cell.
_SLOPE_STEP = 1e-6


class ClipBounds(NamedTuple):
    """The basis is held between ``floor`` and ``ceiling``, then measured from ``centre``.

    Each is an array with an entry for each row or state, or None for no bound.
    """

    centre: Floats
    floor: Floats | None = None
    ceiling: Floats | None = None

    def take(self, which: Indices | slice) -> "ClipBounds":
        """The bounds of these rows."""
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
    def levels(self) -> list[Floats]:
        """The floor and the ceiling, as far as there are any."""
        return [level for level in (self.floor, self.ceiling) if level is not None]

    def contributing(self, partition: Partition, extremes: Floats) -> Partition:
        """Without the cells whose basis is held at the centre throughout, and so adds nothing.

        ``extremes`` has a column for each cell, which includes its least and its greatest basis.
        """
        own = self.take(partition.row)
        return partition.take(np.flatnonzero((own.hold(extremes) != own.centre).any(axis=0)))


class ConditionalLoss(ABC):
    """Probabilities and moments of the basis B = Y − P, for each row of a partition.

    This class holds the layer, and the *typical* basis: the one that the mean exposure would give.
    The less the exposure varies, the closer a probability comes to a step where the typical basis
    passes its threshold, so a ``sharp`` loss cuts the partition there.

    Attributes
    ----------
    typical
        The mean exposure.
    deductible, exhaustion, cap
        What is taken off a loss, the loss from which the layer pays no more, and what it then pays.
    corners
        The indemnities at which the layer has a point mass, or begins again after a gap.
    kinks
        The indemnities at which the distribution given the state may not be smooth.
    """

    # Moments of the indemnity of this order and above are infinite.
    tail_index = math.inf

    # At total damage, E[exp(κY)] is infinite for κ of this and above.
    tail_rate = math.inf

    # Whether the state decides the indemnity, which is then the typical one.
    is_certain = False

    # About how many closed forms are evaluated for each state.
    effort = 1

    def __init__(self, typical: float, terms: Layer, *, sharp: bool) -> None:
        assert isinstance(terms.attachment, float)
        self.typical, self.terms, self.sharp = typical, terms, sharp
        self.attachment, self.share = terms.attachment, terms.share
        self.deductible = 0.0 if terms.franchise else terms.attachment
        self.cap = terms.share * terms.limit
        self.exhaustion = max(self.deductible + terms.limit, self.attachment)
        after_gap = min(self.share * (self.attachment - self.deductible), self.cap)
        self.kinks = self.corners = sorted({0.0, after_gap, self.cap} - {math.inf})

    @abstractmethod
    def exceedance(
        self, partition: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        """A partition and a kernel whose average is P(B > level), or P(B ≥ level) if ``closed``.

        With ``complement`` it is one less that, computed directly. ``partition`` has a row for each
        level, or one row, which is then repeated.
        """

    @abstractmethod
    def moment(
        self,
        partition: Partition,
        shape: Shape,
        bounds: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        """E[shape(clip(B, floor, ceiling) − centre)] for each row, whose entries ``bounds`` holds.

        ``shape`` is a whole power or a penalty's curve. ``known`` is as for `average`.
        """

    @abstractmethod
    def moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        """`moment` in each of these states, and its error."""

    @abstractmethod
    def chance_given(self, state: State) -> Floats:
        """P(Y > payout) in each of these states."""

    @abstractmethod
    def breakpoints(self, partition: Partition) -> Floats:
        """Values that include each point mass of the basis, and span the rest of its mass."""

    @abstractmethod
    def reach(self, partition: Partition) -> tuple[Floats, Floats]:
        """The least and the greatest indemnity at both ends of each cell, as two (2, cells)."""

    def extremes(self, partition: Partition, paid: Floats) -> Floats:
        """The least and the greatest basis where the `reach` meets these payouts."""
        low, high = self.reach(partition)
        return np.array([low - paid, high - np.minimum(paid, HUGE)])

    def indemnity(self, loss: Floats, attached: Mask | None = None) -> tuple[Floats, Floats]:
        """The layer's share of a loss, and the size of the terms that were rounded to get it."""
        if attached is None:
            attached = loss > self.attachment * (1 + TIE)
        paid = clip(self.share * (loss - self.deductible), 0.0, self.cap) * attached
        return paid, np.where(loss < self.exhaustion, self.share * loss * attached, paid)

    def mean_given(self, state: State, rtol: float) -> tuple[Floats, Floats]:
        """E[Y | state], and its error."""
        zero = np.zeros(1)
        return self.moment_given(state._replace(payout=zero), 1, ClipBounds(zero), rtol)

    def to_tolerance(self, rtol: float) -> "ConditionalLoss":
        """The same loss, whose probabilities given the state need only serve an average to this."""
        return self

    def conditions(self, partition: Partition) -> list[Floats]:
        """What the distribution of the indemnity depends on, at both ends of each cell."""
        return [partition.at(D)]

    def condense(self, partition: Partition) -> Partition:
        """A `prepare`d partition, with point masses where the basis has one distribution."""
        return condensed(partition, self.conditions(partition))

    def damaged(self, partition: Partition) -> Mask:
        """In which cells there may be any damage."""
        return partition.damaged()

    def attached(self, partition: Partition) -> Mask:
        """Whether the typical loss exceeds the attachment in each cell."""
        first, last = partition.at(D)
        return self.typical * (first + last) / 2 > self.attachment * (1 + TIE)

    def typical_basis(self, partition: Partition) -> tuple[Floats, Floats]:
        """The typical basis at both ends of each cell, and the size of its rounded terms."""
        paid, paid_terms = partition.paid()
        owed, owed_terms = self.indemnity(self.typical * partition.at(D), self.attached(partition))
        return owed - paid, owed_terms + paid_terms

    def prepare(self, partition: Partition) -> Partition:
        """Make the typical basis smooth and monotone on each cell, if the loss is sharp."""
        if not (self.sharp and self.typical):
            return partition
        for loss in {self.attachment, self.exhaustion} - {0.0, math.inf}:
            partition = partition.cut_at(D, np.full(len(partition.panel), loss / self.typical))
        curved = np.flatnonzero(self._curved(partition))
        if not len(curved):
            return partition
        basis = self._along_index(partition)
        start, end = partition.at(X)[:, curved]
        best, radius = (start + end) / 2, (end - start) / 2
        middle, left, right = basis(best + AROUND * radius, curved)
        bend = np.sign(2 * middle - left - right)
        for _ in range(_ZOOM_ROUNDS):
            grid = clip(best + radius * _GRID, start, end)
            top = (bend * basis(grid, curved)).argmax(axis=0)
            best, radius = grid[top, np.arange(len(curved))], radius / _ZOOM
        inside = (best - start > _ZOOM * radius) & (end - best > _ZOOM * radius)
        return partition.cut(curved[inside], X, best[inside], 0.0) if inside.any() else partition

    def cut_typical(self, partition: Partition, level: Floats) -> Partition:
        """Cut where the typical basis passes each row's level."""
        if partition.axis == D:
            return partition.cut_where(D, *self.typical_basis(partition), level[partition.row])
        for axis in (D, X):
            linear = ~self._curved(partition) & ((partition.line[SLOPE] != 0) == (axis == X))
            target = np.where(linear, level[partition.row], np.nan)
            partition = partition.cut_where(axis, *self.typical_basis(partition), target)

        ends, terms = self.typical_basis(partition)
        target = level[partition.row]
        miss, tolerance = ends - target, TIE * (terms + np.abs(target))
        crossed = (miss > tolerance).any(axis=0) & (miss < -tolerance).any(axis=0)
        which = np.flatnonzero(crossed & self._curved(partition))
        if not len(which):
            return partition
        basis = self._along_index(partition)
        start, end = partition.at(X)[:, which]
        root = roots_between(lambda x, i: basis(x, which[i]) - target[which[i]], start, end)
        around = clip(root + _SLOPE_STEP * AROUND[1:] * (end - start), start, end)
        rise = np.abs(np.diff(basis(around, which), axis=0)[0])
        anchor, _, slope = partition.line[:, which]
        terms = self.share * self.typical * partition.at(D)[:, which].max(axis=0)
        rounding = EPS * (terms + np.abs(target[which]) + np.abs(slope * (root - anchor)))
        error = rounding * (around[1] - around[0]) / (rise + rounding) + EPS * np.abs(root)
        return partition.cut(which, X, root, error)

    def _curved(self, partition: Partition) -> Mask:
        """Where the indemnity moves with damage while the payout moves with the index."""
        if partition.axis == D:
            return np.zeros(len(partition.panel), dtype=bool)
        owed, _ = self.indemnity(self.typical * partition.at(D), self.attached(partition))
        return np.asarray((owed[0] != owed[1]) & (partition.line[SLOPE] != 0))

    def _along_index(self, partition: Partition) -> Callable[[Floats, Indices], Floats]:
        """The typical basis within curved cells, as a function of the index."""

        def typical_basis_at(x: Floats, cell: Indices) -> Floats:
            anchor, level, slope = partition.line[:, cell]
            owed, _ = self.indemnity(
                self.typical * partition.vulnerability.curve(x), np.array(True)
            )
            return np.asarray(owed - level - slope * (x - anchor))

        return typical_basis_at


class LossGivenDamage(ConditionalLoss):
    """The indemnity when the state includes the damage ratio, so that only the exposure is left.

    Its distribution is then a few point masses and, unless it `is_certain`, a density between them.
    A sum treats those two parts separately.
    """

    @property
    @abstractmethod
    def greatest(self) -> float:
        """The greatest indemnity at total damage, which may be infinite."""

    @abstractmethod
    def point_masses(self, state: State, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """The k point masses of the indemnity in each of n states, which are the middles of bins.

        ``ends`` has shape (2, n), with the damage ratios at both ends of each bin. Returns the
        indemnities there and the size of their rounded terms, both of which broadcast to (2, k, n),
        and the chances, with shape (k, n).
        """

    @abstractmethod
    def continuous_tail(self, state: State, owed: Floats, order: int) -> Floats:
        """E[(Y − owed)ᵏ; Y > owed] for an ``order`` k of 0 or 1, without the `point_masses`."""
