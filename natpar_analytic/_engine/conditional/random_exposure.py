"""The indemnity given the damage ratio, for a random exposure.

This module applies `formulas`. It cuts the states where a formula changes, drops the cells that
contribute nothing, and turns to quadrature over the exposure where a closed form would cancel.
"""

import math

import numpy as np

from natpar_analytic._engine.conditional import formulas
from natpar_analytic._engine.conditional.exposure_quadrature import average_between
from natpar_analytic._engine.conditional.formulas import LayerTerms, exposure_needed
from natpar_analytic._engine.conditional.loss import ClipBounds, LossGivenDamage
from natpar_analytic._engine.expectation import Kernel, State, average
from natpar_analytic._engine.partition import HUGE, D, Partition
from natpar_analytic._model.exposure import PartialMoments, RandomExposure
from natpar_analytic._model.penalty import Shape, apply_shape, growth_of
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices, Mask
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

# With less spread than this, a probability is close to a step in the state, and amplifies the
# rounding of its argument by more than the integrator allows for.
_SHARP_SPREAD = 0.05

# An integral over the exposure must look smooth to the integral over states that it feeds.
_INNER_MARGIN = 0.02


class RandomExposureLoss(LossGivenDamage):
    """Given damage d and payout p, the basis is flat in the exposure A, then linear, then flat."""

    def __init__(self, exposure: RandomExposure, terms: Layer) -> None:
        super().__init__(exposure.mean_value, terms, sharp=exposure.log_sd < _SHARP_SPREAD)
        self.exposure = exposure
        top = self.exhaustion if math.isfinite(self.cap) else None
        retention = self.share * self.deductible
        self.layer = LayerTerms(retention, self.share, self.attachment, top, self.cap)
        if top is None:
            self.tail_index, self.tail_rate = exposure.tail_index, exposure.tail_rate / self.share

    @property
    def greatest(self) -> float:
        return self.cap

    def exposure_in(self, event: Indices | None) -> RandomExposure:
        """The distribution of the exposure, which only in an event table depends on the event."""
        return self.exposure

    def exceedance(
        self, partition: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        """By `formulas.bep_minus` for a complement, else `bep_plus`, or with no payout `ep`."""
        # The extreme levels show which cells cannot count, before those are repeated.
        lowest, highest, pays = level.min(), level.max(), partition.pays()
        if complement and (highest <= 0 if closed else highest < 0):
            partition = partition.take(pays.nonzero()[0])  # it needs a payout
        elif lowest >= 0 and not (complement or closed):
            partition = partition.take(partition.damaged().nonzero()[0])  # it needs a loss
        partition, ends = partition.repeat(len(level)), None
        if lowest < 0 or complement or closed or self.sharp or len(self.corners) > 1:
            partition = self._cut(partition, level)
            partition, certain = self._classify(partition, level, closed, complement)
            if np.count_nonzero(certain):
                # A layer shrunk to 0 or to infinity makes the formula give S(0) = 1 or F(∞) = 1.
                edge = math.inf if complement else 0.0
                ends = np.where(certain, edge, [[self.attachment], [self.exhaustion]])
        cell_level, has_payout = level[partition.row], np.count_nonzero(pays)

        def exceedance_given_state(state: State, cell: Indices) -> Values:
            exposure, layer = self.exposure_in(state.event), self.layer
            if ends is not None:
                layer = layer._replace(attachment=ends[0][cell], exhaustion=ends[1][cell])

            def exposure_tail(a: Floats) -> Values:
                tail = exposure.tail(a, not complement)
                if not self.sharp:
                    return tail, None
                return tail, np.abs(exposure.tail(a * (1 + 2 * EPS), not complement) - tail)

            d, p = state.damage, state.payout
            if complement:
                return formulas.bep_minus(exposure_tail, layer, -cell_level[cell], d, p)
            if has_payout:
                return formulas.bep_plus(exposure_tail, layer, cell_level[cell], d, p)
            return formulas.ep(exposure_tail, layer, cell_level[cell], d)

        return partition, exceedance_given_state

    def moment(
        self,
        partition: Partition,
        shape: Shape,
        bounds: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        """By closed forms, and where those cancel too far, by quadrature over the exposure too."""
        for level in bounds.levels:
            partition = self._cut(partition, level)
        paid, most = partition.paid()[0], np.where(partition.damaged(), self.cap, 0.0)
        partition = bounds.contributing(partition, np.concatenate([-paid, most - paid]))
        damaged, inner_rtol = partition.damaged(), None

        def moment_given_state(state: State, cell: Indices) -> Values:
            row, state = partition.row[cell], state.where(damaged[cell])
            own = np.broadcast_to(beside, partition.rows)[row] if inner_rtol else 0.0
            return self._moment_given(state, shape, bounds.take(row), inner_rtol, own)

        slack = partition.slack
        beside = known + (slack.known * slack.ease if slack else 0.0)
        if isinstance(shape, int):
            result = average(partition, moment_given_state, rtol, growth=shape, known=known)
            beside = known + (slack.beside(result.size) if slack else 0.0)
            missed = result._replace(size=result.size + beside).misses(rtol)
            if not missed.any():
                return result
            if not slack:  # or else the rows are judged together
                partition = partition.take(np.flatnonzero(missed[partition.row]))
                damaged = partition.damaged()
        inner_rtol = rtol * _INNER_MARGIN
        again = average(partition, moment_given_state, rtol, growth=growth_of(shape), known=known)
        if isinstance(shape, int) and not slack:
            return Result(*np.where(missed, again, result))
        return again

    def shortfall_powers(
        self, partition: Partition, weights: dict[int, float], rtol: float
    ) -> Result:
        """The sum of weight · E[(B⁺)ⁿ] over these powers n, which share their partial moments.

        It uses closed forms however far they cancel, so the caller must check the error.
        """
        partition = self._cut(partition, np.zeros(partition.rows))
        can_fall_short = partition.damaged() & (partition.paid()[0].min(axis=0) < self.cap)

        def powers_given_state(state: State, cell: Indices) -> Values:
            exposure, d, p = self.exposure_in(state.event), state.damage, state.payout
            most = np.maximum(self.cap, p)
            within = formulas.moments_between(exposure, self.layer, max(weights), p, most, d)
            pivot = self.deductible + p / self.share + d * exposure.shift
            total = np.zeros((2, *d.shape))
            for power, weight in weights.items():
                linear, error = self._linear_piece(within, power, d, pivot)
                if math.isfinite(self.cap):
                    linear += apply_shape(power, most - p) * within.beyond
                total[0] += weight * linear
                total[1] += weight * error
            return total[0], total[1]

        return average(partition.take(np.flatnonzero(can_fall_short)), powers_given_state, rtol)

    def moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        closed = isinstance(shape, int) and not self.sharp
        return self._moment_given(state, shape, bounds, None if closed else rtol * _INNER_MARGIN)

    def probability_given(
        self, state: State, level: Floats, *, closed: bool, complement: bool
    ) -> Floats:
        """The probability of `exceedance` in each of these states."""
        exposure, d, p = self.exposure_in(state.event), state.damage, state.payout
        always, never = self._settled(level, p, d > 0, 0.0, closed)
        with np.errstate(all="ignore"):
            needed = exposure_needed(exposure, self.layer, level + p, d)
            tail = exposure.tail(needed, not complement)
        return np.where(always | never, always != complement, tail)

    def chance_given(self, state: State) -> Floats:
        return self.probability_given(state, np.zeros(1), closed=False, complement=False)

    def breakpoints(self, partition: Partition) -> Floats:
        paid, _ = partition.paid()
        with np.errstate(over="ignore"):
            losses = self.typical * partition.at(D).max() * np.exp(self.exposure.log_quantiles())
        ladder, _ = self.indemnity(np.minimum(losses, HUGE))
        corners = [(corner - paid).ravel() for corner in self.corners]
        return np.concatenate([*corners, self.typical_basis(partition)[0].ravel(), ladder])

    def reach(self, partition: Partition) -> tuple[Floats, Floats]:
        most = np.where(partition.damaged(), self.cap, 0.0)[None].repeat(2, axis=0)
        return np.zeros_like(most), most

    def point_masses(self, state: State, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """The indemnity is nothing, or with a limit it may be the cap."""
        exposure, d = self.exposure_in(state.event), state.damage
        corners = np.array([[0.0], [self.cap]] if math.isfinite(self.cap) else [[0.0]])
        attaches, *exhausts = exposure_needed(exposure, self.layer, corners, d)
        chances = [np.where(d > 0, exposure.tail(attaches, False), 1.0)]
        chances += [exposure.tail(a, True) * (d > 0) for a in exhausts]
        return corners, corners, np.array(chances)

    def continuous_tail(self, state: State, owed: Floats, order: int) -> Floats:
        exposure, d = self.exposure_in(state.event), state.damage
        amounts = [owed, np.array([self.cap])] if math.isfinite(self.cap) else [owed]
        ends = [exposure_needed(exposure, self.layer, amount, d) for amount in amounts]
        tails = [exposure.tail(end, True) for end in ends]
        if order:
            pivot = self.layer.retention + owed
            means = (exposure.tail(end, True, 1) for end in ends)
            tails = [self.share * d * m - pivot * t for m, t in zip(means, tails, strict=True)]
        return tails[0] - tails[1] if tails[1:] else tails[0]

    def _classify(
        self, partition: Partition, level: Floats, closed: bool, complement: bool
    ) -> tuple[Partition, Mask]:
        """The cells in which the exceedance can happen, and those of them in which it must."""
        paid, terms = partition.paid()
        paid, tolerance = (paid[0] + paid[1]) / 2, TIE / 2 * (terms[0] + terms[1])
        own = level[partition.row]
        always, never = self._settled(own, paid, partition.damaged(), tolerance, closed)
        keep = (~(always if complement else never)).nonzero()[0]
        return partition.take(keep), (always | never)[keep]

    def _settled(
        self, level: Floats, paid: Floats, damaged: Mask, tolerance: Floats | float, closed: bool
    ) -> tuple[Mask, Mask]:
        """Where the exceedance always happens, and where never, for a payout of this tolerance.

        B > level means Y > level + p, which always holds below 0, and never from the cap on.
        """
        owed, cap, at_cap = level + paid, np.where(damaged, self.cap, 0.0), tolerance
        if math.isfinite(self.cap):
            at_cap = tolerance + TIE * (cap + paid) * ((paid > 0) | (self.share < 1))
        always = owed <= tolerance if closed else owed < -tolerance
        return always, ~always & (owed > cap + at_cap if closed else owed >= cap - at_cap)

    def _cut(self, partition: Partition, level: Floats) -> Partition:
        """Cut where a corner of the layer, less the payout, passes each row's level."""
        partition = partition.cut_at_basis(self.corners, level)
        return self.cut_typical(partition, level) if self.sharp else partition

    def _moment_given(
        self,
        state: State,
        shape: Shape,
        bounds: ClipBounds,
        inner_rtol: float | None,
        known: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        """The mean of the shape in each state, and its error.

        With no ``inner_rtol``, closed forms are used however far they cancel. The paper has those
        for E[Y] and E[(B − x)⁺]. Any other is the sum of the basis's two flat pieces, and of the
        linear piece between the exposures ``low`` and ``high``.
        """
        exposure, layer, share = self.exposure_in(state.event), self.layer, self.share
        (centre, floor, ceiling), d, p = bounds, state.damage, state.payout
        if shape == 1 and inner_rtol is None and ceiling is None:
            if floor is None and not (np.count_nonzero(centre) or np.count_nonzero(p)):
                return formulas.aal(exposure, layer, d)
            if floor is not None and not np.count_nonzero((floor != centre) | (centre < 0)):
                return formulas.mean_shortfall(exposure, layer, d, p + centre)

        lowest = bounds.hold(-p)
        at_lowest = apply_shape(shape, lowest - centre)
        low, high = exposure_needed(exposure, layer, lowest + p, d), None
        flat = np.zeros(low.shape)
        if np.count_nonzero(at_lowest):
            flat = at_lowest * exposure.tail(low, False)
        if ceiling is not None or math.isfinite(self.cap):
            highest = bounds.hold(self.cap - p)
            high = exposure_needed(exposure, layer, highest + p, d)

        pivot, within = self.deductible + (p + centre) / share, None
        if isinstance(shape, int):
            within = exposure.partial_moments(shape, low, high)
            linear, error = self._linear_piece(within, shape, d, pivot + d * exposure.shift)
        else:
            linear, error = np.zeros(flat.shape), np.full(flat.shape, math.inf)
        if high is not None:
            beyond = within.beyond if within else exposure.tail(high, True)
            flat = flat + apply_shape(shape, highest - centre) * beyond
        if inner_rtol is not None:
            beside = np.abs(flat) + known
            redo = ~(error <= inner_rtol * (np.abs(linear) + beside)) & (d > 0)
            lines = share * d, share * pivot, low, math.inf if high is None else high, beside
            linear[redo], error[redo] = average_between(
                exposure, shape, inner_rtol, np.array(np.broadcast_arrays(*lines))[:, redo]
            )
        return np.where(d > 0, linear + flat, at_lowest), np.where(d > 0, error, 0.0)

    def _linear_piece(
        self, within: PartialMoments, order: int, d: Floats, pivot: Floats
    ) -> tuple[Floats, Floats]:
        """E[(share · (d·A − pivot))^order] over the range of these moments of A, and its round-off.

        The binomial theorem turns it into partial moments of A. `formulas.call` is the first order.
        """
        moments, rest = within.values[: order + 1], -pivot
        factors = np.empty(moments.shape)
        for j in range(order + 1):
            factors[j] = math.prod([d] * j + [rest] * (order - j), start=math.comb(order, j))
        factors[moments == 0] = 0.0  # they may have overflowed
        value = (factors * moments).sum(axis=0)
        round_off = (np.abs(factors) * within.rounding[: order + 1]).sum(axis=0)
        return self.share**order * value, self.share**order * round_off
