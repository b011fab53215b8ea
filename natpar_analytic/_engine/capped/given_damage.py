"""The basis of a capped design given the damage ratio, for a fixed or a random exposure."""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from natpar_analytic._engine.capped.amount import CappedAmount
from natpar_analytic._engine.conditional.beta_events import BetaShares
from natpar_analytic._engine.conditional.exposure_quadrature import average_between
from natpar_analytic._engine.conditional.fixed_exposure import shaped
from natpar_analytic._engine.conditional.loss import ClipBounds, LossGivenDamage
from natpar_analytic._engine.conditional.nested import payout_inside
from natpar_analytic._engine.conditional.random_exposure import RandomExposureLoss
from natpar_analytic._engine.expectation import Kernel, State, average, certainty
from natpar_analytic._engine.partition import LEAST_DAMAGE, D, Partition
from natpar_analytic._model.exposure import PartialMoments
from natpar_analytic._model.payout import ANCHOR, SLOPE
from natpar_analytic._model.penalty import Shape, apply_shape
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

# Exposures beyond this multiple of the mean have no weight, and their powers would overflow.
_FAR = 1e100

# An integral over the exposure must look smooth to the integral over states that it feeds.
_INNER_MARGIN = 0.02

# slope · L + intercept.
Line = tuple[float, Floats | float]


class CappedGivenDamage(CappedAmount):
    """Only the exposure is left to chance. The arguments are as in `CappedAmount`."""

    plain: LossGivenDamage

    def __init__(
        self, plain: LossGivenDamage, ground: LossGivenDamage, means: tuple[float, float] | None
    ) -> None:
        super().__init__(ground.typical, plain.terms, sharp=ground.sharp)
        self.plain, self.ground, self.means = plain, ground, means
        self.tail_index, self.greatest = plain.tail_index, plain.greatest

    @abstractmethod
    def moment_kernel(
        self, partition: Partition, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Partition, Kernel]:
        """A partition and a kernel whose average is the `moment`."""

    def prepare(self, partition: Partition) -> Partition:
        return self.cut_at_cap(self.ground.prepare(self.plain.prepare(partition)))

    def breakpoints(self, partition: Partition) -> Floats:
        losses = self.ground.breakpoints(partition._replace(line=np.zeros_like(partition.line)))
        own = self.levels_of(np.append(losses, partition.paid()[0]))
        return np.append(self.plain.breakpoints(partition), own)

    def chance_given(self, state: State) -> Floats:
        return self.plain.chance_given(state)

    def probability_given(
        self,
        state: State,
        level: Floats,
        closed: bool,
        complement: bool,
        offset: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        """The probability of `exceedance` in each of these states, and its round-off.

        p was rounded from terms of the size ``offset``. Here the exposure is at its mean.
        """
        owed, terms, loss, less_loss = self._typical(state)
        p, tie = state.payout, TIE if closed else -TIE
        excess = np.maximum(owed - p + tie * (terms + p + offset), less_loss + tie * loss) - level
        beyond = excess >= 0 if closed else excess > 0
        return (beyond != complement).astype(float), np.zeros(excess.shape)

    def _cut_for(self, partition: Partition, bounds: ClipBounds) -> Partition:
        """Cut for a moment. A nested loss sets the payouts only after it has prepared the cells."""
        for level in bounds.levels:
            partition = self.cut(partition, level)
        return self.cut_at_cap(partition)

    def _typical(self, state: State, attached: Mask | None = None) -> tuple[Floats, ...]:
        """At the mean exposure: Y, the size of its rounded terms, L, and Y − L."""
        loss = self.typical * state.damage
        owed, terms = self.plain.indemnity(self.plain.typical * state.damage, attached)
        return owed, terms, loss, self.less_loss(loss, attached)

    def _typical_moment(
        self, state: State, shape: Shape, bounds: ClipBounds, attached: Mask | None, offset: Floats
    ) -> tuple[Floats, Floats]:
        """The moment at the mean exposure. p was rounded from terms of the size ``offset``."""
        owed, terms, loss, less_loss = self._typical(state, attached)
        paid = np.minimum(loss, state.payout)
        if self.means:
            first, second = owed - self.means[0], paid - self.means[1]
            return first * second, EPS * (np.abs(second) * terms + np.abs(first) * (paid + offset))
        binds = loss < state.payout
        basis = np.where(binds, less_loss, owed - paid)
        return shaped(basis, terms + paid + offset * ~binds, shape, bounds)


class CappedFixedLoss(CappedGivenDamage):
    """The state decides the basis, which `prepare` makes monotone on each cell."""

    is_certain = True

    def typical_basis(self, partition: Partition) -> tuple[Floats, Floats]:
        plain, terms = self.plain.typical_basis(partition)
        less_loss, loss = self._ends(partition)
        # Where the two tie, Y − L is the exact one.
        binds = less_loss >= plain - TIE * np.minimum(terms, loss)
        return np.where(binds, less_loss, plain), np.where(binds, loss, terms)

    def breakpoints(self, partition: Partition) -> Floats:
        ends, terms = self.typical_basis(partition)
        return np.where(np.abs(ends) > TIE * terms, ends, 0.0).ravel()

    def exceedance(
        self, partition: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        partition = self.cut(partition.repeat(len(level)), level)
        beyond = np.zeros(len(partition.row), dtype=bool)
        for ends, terms in (self.plain.typical_basis(partition), self._ends(partition)):
            excess, tolerance = ends.mean(axis=0) - level[partition.row], TIE * terms.mean(axis=0)
            beyond |= excess >= -tolerance if closed else excess > tolerance
        return partition.take(np.flatnonzero(beyond != complement)), certainty

    def moment(
        self,
        partition: Partition,
        shape: Shape,
        bounds: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        return average(*self.moment_kernel(partition, shape, bounds, rtol), rtol, known=known)

    def moment_kernel(
        self, partition: Partition, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Partition, Kernel]:
        partition = self._cut_for(partition, bounds)
        attached, damaged = self.plain.attached(partition), partition.damaged()
        offset = np.abs(partition.line[SLOPE] * partition.line[ANCHOR])

        def shape_of_basis(state: State, cell: Indices) -> Values:
            state, own = state.where(damaged[cell]), bounds.take(partition.row[cell])
            return self._typical_moment(state, shape, own, attached[cell], offset[cell])

        return partition, shape_of_basis

    def moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        return self._typical_moment(state, shape, bounds, None, np.zeros(1))

    def _ends(self, partition: Partition) -> tuple[Floats, Floats]:
        """Y − L at both ends of each cell, and L, from which it was rounded."""
        loss = self.typical * partition.at(D)
        return self.less_loss(loss, self.plain.attached(partition)), loss


class CappedRandomLoss(CappedGivenDamage):
    """The basis is linear in the exposure on each stretch of the layer, below p and above it.

    So a probability is that of one or two intervals of the exposure, and a moment is a sum of its
    partial moments. A state with no damage, or an event with no sd, has the typical basis.
    """

    ground: RandomExposureLoss

    def exceedance(
        self, partition: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        if complement and (level.max() <= 0 if closed else level.max() < 0):  # it needs both
            partition = partition.take(np.flatnonzero(partition.pays() & partition.damaged()))
        partition = self.cut(partition.repeat(len(level)), level)
        damaged, inside = partition.damaged(), payout_inside(partition)
        paid, terms = partition.paid()
        offset = terms[0] * (paid[0] == paid[1])

        def exceedance_given_state(state: State, cell: Indices) -> Values:
            state = state.where(damaged[cell])._replace(payout=inside(state.payout, cell))
            own = level[partition.row[cell]]
            return self.probability_given(state, own, closed, complement, offset[cell])

        return partition, exceedance_given_state

    def probability_given(
        self,
        state: State,
        level: Floats,
        closed: bool,
        complement: bool,
        offset: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        tie = TIE * (state.payout + offset)
        edges = self._not_exceeding(level, state.payout, tie, closed)
        edges = edges if complement else [np.zeros(1), *edges, np.array([math.inf])]

        def chance(state: State) -> Floats:
            each = (self._within(state, 0, *edges[i : i + 2]) for i in range(0, len(edges), 2))
            return np.sum([(within.values[0], within.rounding[0]) for within in each], axis=0)

        value, error = chance(state)
        if self.sharp:
            error += np.abs(chance(state._replace(damage=state.damage * (1 + 4 * EPS)))[0] - value)
        if not np.count_nonzero(certain := self._is_certain(state)):
            return value, error
        typical, _ = super().probability_given(state, level, closed, complement, offset)
        return np.where(certain, typical, value), np.where(certain, 0.0, error)

    def moment(
        self,
        partition: Partition,
        shape: Shape,
        bounds: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        """By closed forms, and where those cancel too far, by quadrature over the exposure too."""
        if isinstance(shape, int):
            found = average(*self._kernel(partition, shape, bounds, None), rtol, known=known)
            beside = known + (partition.slack.beside(found.size) if partition.slack else 0.0)
            if not found._replace(size=found.size + beside).misses(rtol).any():
                return found
        fine = self._kernel(partition, shape, bounds, rtol * _INNER_MARGIN)
        return average(*fine, rtol, known=known)

    def moment_kernel(
        self, partition: Partition, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Partition, Kernel]:
        return self._kernel(partition, shape, bounds, self._inner_rtol(shape, rtol))

    def moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        return self._moment_given(state, shape, bounds, self._inner_rtol(shape, rtol))

    def _inner_rtol(self, shape: Shape, rtol: float) -> float | None:
        return None if isinstance(shape, int) and not self.sharp else rtol * _INNER_MARGIN

    def _kernel(
        self, partition: Partition, shape: Shape, bounds: ClipBounds, inner_rtol: float | None
    ) -> tuple[Partition, Kernel]:
        partition = self._cut_for(partition, bounds)
        damaged = partition.damaged()

        def moment_given_state(state: State, cell: Indices) -> Values:
            own = bounds.take(partition.row[cell])
            return self._moment_given(state.where(damaged[cell]), shape, own, inner_rtol)

        return partition, moment_given_state

    def _is_certain(self, state: State) -> Mask:
        exposure = self.ground.exposure_in(state.event)
        undamaged = state.damage == 0
        return undamaged | ~exposure.uncertain if isinstance(exposure, BetaShares) else undamaged

    def _not_exceeding(self, level: Floats, p: Floats, tie: Floats, closed: bool) -> list[Floats]:
        """Ascending losses, in pairs between which the basis does not pass the level.

        There Y − p does not, which holds up to some loss. Nor does Y − L, which holds from some
        loss on, and under a franchise also from some loss to the attachment.
        """
        plain, owed = self.plain, level + p
        cap = plain.cap if plain.typical else 0.0
        never = owed <= tie if closed else owed < -tie
        always = owed > cap + 2 * tie if closed else owed >= cap - 2 * tie
        within = clip(plain.deductible + owed / plain.share, plain.attachment, plain.exhaustion)
        top = np.where(never, 0.0, np.where(always, math.inf, within))

        turns, starts = iter(self.turns(level)), []
        for low, high, slope, intercept in self.stretches:
            reached = intercept * (1 - TIE) < level if closed else intercept * (1 + TIE) <= level
            starts.append((next(turns) if slope < 1 else np.where(reached, low, high), high))
        intervals = [starts.pop(0)] if plain.terms.franchise and plain.attachment else []
        start = starts[-1][0]
        for own, high in starts[-2::-1]:
            start = np.where(own < high, own, start)
        intervals.append((start, math.inf))
        return [end for low, high in intervals for end in (low, clip(top, low, high))]

    def _exposures(self, state: State, loss: Floats | float) -> Floats:
        """Those at which each state has this loss."""
        return np.fmin(loss / np.maximum(state.damage, LEAST_DAMAGE), _FAR * self.typical)

    def _within(
        self, state: State, order: int, low: Floats | float, high: Floats | float
    ) -> PartialMoments:
        """The exposure's partial moments between two losses."""
        first, last, _ = np.broadcast_arrays(
            self._exposures(state, low), self._exposures(state, high), state.payout
        )
        endless = np.all(np.isinf(high)) and np.all(np.isfinite(low))
        exposure = self.ground.exposure_in(state.event)
        return exposure.partial_moments(order, first.copy(), None if endless else last.copy())

    def _pieces(self, p: Floats) -> Iterator[tuple[Floats | float, Floats | float, Line, Line]]:
        """Ranges of the loss, with the indemnity and the payout on each."""
        for low, high, slope, intercept in self.stretches:
            if np.count_nonzero(p > low):
                yield low, clip(p, low, high), (slope, intercept), (1.0, 0.0)
            if np.count_nonzero(p < high):
                yield clip(p, low, high), high, (slope, intercept), (0.0, p)

    @np.errstate(all="ignore")
    def _moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, inner_rtol: float | None
    ) -> tuple[Floats, Floats]:
        """With no ``inner_rtol``, closed forms are used however far they cancel."""
        size = np.broadcast_shapes(state.damage.shape, state.payout.shape, bounds.centre.shape)
        state = state._replace(damage=np.broadcast_to(state.damage, size))
        found, sloped = np.zeros((2, *size)), []
        for low, high, owed, paid in self._pieces(state.payout):
            slope, intercept = owed[0] - paid[0], np.asarray(owed[1] - paid[1])
            if self.means:
                factors = [(owed[0], owed[1] - self.means[0]), (paid[0], paid[1] - self.means[1])]
                found += self._product(state, factors, low, high)
                continue
            flats = [] if slope else [(low, high, bounds.hold(intercept))]
            first, last = bounds[1:][:: 1 if slope > 0 else -1] if slope else (None, None)
            if first is not None and last is not None:
                first, last = bounds.hold(np.array(np.broadcast_arrays(first, last)))
            if first is not None:
                flats.append((low, low := clip((first - intercept) / slope, low, high), first))
            if last is not None:
                end, high = high, clip((last - intercept) / slope, low, high)
                flats.append((high, end, last))
            for start, stop, basis in flats:
                excess = basis - bounds.centre
                value = apply_shape(shape, excess * (np.abs(excess) > TIE * np.abs(basis)))
                if np.count_nonzero(value):
                    chance, rounding, _ = self._within(state, 0, start, stop)
                    found += np.where(chance > 0, [value * chance[0], abs(value) * rounding[0]], 0)
            if slope:
                sloped.append(((slope, intercept - bounds.centre), low, high))
        certain = self._is_certain(state)
        for line, low, high in sloped:
            found += self._sloped(state, shape, line, (low, high), inner_rtol, np.abs(found[0]))
        if np.count_nonzero(certain):
            value, error = self._typical_moment(state, shape, bounds, None, np.zeros(1))
            return np.where(certain, value, found[0]), np.where(certain, error, found[1])
        return found[0], found[1]

    def _sloped(
        self,
        state: State,
        shape: Shape,
        line: Line,
        losses: tuple[Floats | float, Floats | float],
        inner_rtol: float | None,
        beside: Floats,
    ) -> Floats:
        """The mean of the shape of a line between two losses, and its error."""
        exposure, d = self.ground.exposure_in(state.event), state.damage
        found = np.array([np.zeros(d.shape), np.full(d.shape, math.inf)])
        if isinstance(shape, int):
            found = self._product(state, [line] * shape, *losses)
        if inner_rtol is None or (isinstance(exposure, BetaShares) and isinstance(shape, int)):
            return found
        redo = ~(found[1] <= inner_rtol * (np.abs(found[0]) + beside)) & (d > 0)
        low, high = (self._exposures(state, loss) for loss in losses)
        lines = line[0] * d, -line[1], low, np.where(np.isinf(losses[1]), math.inf, high), beside
        states = np.array(np.broadcast_arrays(*lines))[:, redo]
        found[:, redo] = average_between(exposure, shape, inner_rtol, states)
        return found

    def _product(
        self, state: State, factors: list[Line], low: Floats | float, high: Floats | float
    ) -> Floats:
        """The mean of a product of lines between two losses, and its round-off."""
        d, shift = state.damage, self.ground.exposure_in(state.event).shift
        order = sum(slope != 0 for slope, _ in factors)
        moments, rounding, _ = self._within(state, order, low, high)
        # The coefficients of the powers of A + shift, and the sizes of their terms.
        terms = np.zeros((2, order + 1, *moments.shape[1:]))
        terms[:, 0] = 1.0
        for slope, intercept in factors:
            last, rest = terms.copy(), intercept - slope * d * shift
            terms[0] *= rest
            terms[1] *= np.abs(rest)
            terms[0, 1:] += slope * d * last[0, :-1]
            terms[1, 1:] += abs(slope) * d * last[1, :-1]
        terms[:, moments == 0] = 0.0  # they may have overflowed
        return np.array([(terms[0] * moments).sum(axis=0), (terms[1] * rounding).sum(axis=0)])
