"""The cover of a random exposure: closed forms in its tail and partial moments, given the state."""

import math

import numpy as np

from natpar_analytic._engine.conditional.exposure_quadrature import average_between
from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.panels import D, Kernel
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.exposure import RandomExposure
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._model.penalty import Shape, apply_shape, growth_of
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values
from natpar_analytic._numerics.special import SCORES

# With less spread than this, a probability is close to a step in the state, and amplifies the
# rounding of its argument by more than the integrator allows for.
_SHARP_SPREAD = 0.05

# Exposures beyond this multiple of the mean have no weight, and their powers would overflow.
_FAR = 1e100

# An integral over the exposure must look smooth to the integral over states that it feeds.
_INNER_MARGIN = 0.02


class RandomExposureLoss(ConditionalLoss):
    """Given damage d and payout p, the basis is flat in the exposure A, then linear, then flat."""

    # Whether the law of the indemnity is smooth from the attachment to the limit.
    smooth_tail = True

    def __init__(self, exposure: RandomExposure, terms: Layer) -> None:
        super().__init__(exposure.mean_value, terms, sharp=exposure.log_sd < _SHARP_SPREAD)
        self.exposure = exposure
        if math.isinf(self.cap):
            self.tail_index, self.tail_rate = exposure.tail_index, exposure.tail_rate / self.share

    def event(
        self, cells: Partition, level: Floats, *, closed: bool, complement: bool
    ) -> tuple[Partition, Kernel]:
        """Within the layer, B > y where A > (deductible + (y + p)/share)/d."""
        # A look at the extreme levels drops the cells that cannot count, before they are repeated.
        lowest, highest = level.min(), level.max()
        if complement and (highest <= 0 if closed else highest < 0):
            cells = cells.take(cells.pays().nonzero()[0])  # it needs a payout
        elif lowest >= 0 and not (complement or closed):
            cells = cells.take(cells.damaged().nonzero()[0])  # it needs a loss
        cells = cells.repeat(len(level))
        if lowest >= 0 and not (complement or closed or self.sharp) and len(self.corners) == 1:
            certain = np.zeros(len(cells.row), dtype=bool)  # all is within a plain layer
        else:
            cells, certain = self._classify(self._cut(cells, level), level, closed, complement)
        edge = math.inf if complement else 0.0
        floor, ceiling = (
            np.where(certain, edge, end) for end in (self.attachment, self.exhaustion)
        )
        capped = math.isfinite(self.exhaustion) or certain.any()
        offset = self.deductible * self.share + level[cells.row]

        def kernel(damage: Floats, paid: Floats, cell: Indices) -> Values:
            # In place, because this is the hottest loop of all.
            loss = np.add(paid, offset[cell], out=paid)
            if self.share != 1:
                loss /= self.share
            np.maximum(loss, floor[cell], out=loss)
            if capped:
                np.minimum(loss, ceiling[cell], out=loss)
            law = self._law(damage)
            needed = np.divide(loss, damage, out=damage)
            tail = law.tail(needed, not complement)
            if not self.sharp:
                return tail, None
            return tail, np.abs(law.tail(needed * (1 + 2 * EPS), not complement) - tail)

        return cells, kernel

    def moment(
        self,
        cells: Partition,
        shape: Shape,
        window: ClipBounds,
        rtol: float,
        known: Floats | float = 0.0,
    ) -> Result:
        """By closed forms, and where those cancel too far, by quadrature over the exposure too."""
        for level in window.bounds:
            cells = self._cut(cells, level)
        cells = self._contributing(cells, window)
        # Where there is no damage the exposure is moot, and the stand-in for zero must not show.
        damaged = cells.damaged()

        def average(inner_rtol: float | None) -> Result:
            def kernel(damage: Floats, paid: Floats, cell: Indices) -> Values:
                row = cells.row[cell]
                beside = np.broadcast_to(known, cells.rows)[row] if inner_rtol else 0.0
                own = window.take(row)
                return self._given(damage * damaged[cell], paid, shape, own, inner_rtol, beside)

            return cells.average(kernel, rtol, growth=growth_of(shape), known=known)

        if isinstance(shape, int):
            result = average(None)
            if not result._replace(size=result.size + known).misses(rtol).any():
                return result
        return average(rtol * _INNER_MARGIN)

    def moment_given(
        self, damage: Floats, paid: Floats, shape: Shape, window: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        closed = isinstance(shape, int) and not self.sharp
        return self._given(damage, paid, shape, window, None if closed else rtol * _INNER_MARGIN)

    def chance_given(self, damage: Floats, paid: Floats) -> Floats:
        tail = self._law(damage).tail(self._needed(paid, damage), True)
        return tail * ((paid < self.cap) & (damage > 0))

    def inner_tail(self, damage: Floats, owed: Floats, order: int) -> Floats:
        """E[(Y − owed)ᵏ; Y > owed] for k of 0 or 1, without the point masses at 0 and the cap."""
        ends = [self._needed(owed, damage)]
        if math.isfinite(self.cap):
            ends.append(self._needed(np.array([self.cap]), damage))
        tails = [self._law(damage).tail(end, True) for end in ends]
        if order:
            pivot = self.share * self.deductible + owed
            means = (self._law(damage).tail(end, True, 1) for end in ends)
            tails = [self.share * damage * m - pivot * t for m, t in zip(means, tails, strict=True)]
        return tails[0] - tails[1] if tails[1:] else tails[0]

    def corner_masses(self, damage: Floats) -> Floats:
        """The chances that the indemnity is nothing, and that it is the cap."""
        law = self._law(damage)
        nothing = np.where(damage > 0, law.tail(self._needed(np.zeros(1), damage), False), 1.0)
        full = law.tail(self._needed(np.array([self.cap]), damage), True)
        return np.array([nothing, full * (damage > 0) * math.isfinite(self.cap)])

    def high_exposure(self, damage: Floats) -> Floats | float:
        """The multiple of the typical exposure that is passed about once in 700 times."""
        return math.exp(self.exposure.log_quantiles()[SCORES == 3].item())

    def _law(self, damage: Floats) -> RandomExposure:
        """The law of the exposure in states with these damage ratios."""
        return self.exposure

    def breakpoints(self, cells: Partition) -> Floats:
        paid, _ = cells.paid()
        with np.errstate(over="ignore"):
            losses = self.typical * cells.at(D).max() * np.exp(self.exposure.log_quantiles())
        losses = np.minimum(losses, 1e300)
        ladder, _ = self.indemnity(losses)
        corners = [(corner - paid).ravel() for corner in self.corners]
        return np.concatenate([*corners, self.typical_basis(cells)[0].ravel(), ladder])

    def reach(self, cells: Partition) -> tuple[Floats, Floats]:
        most = np.where(cells.damaged(), self.cap, 0.0)[None].repeat(2, axis=0)
        return np.zeros_like(most), most

    def _classify(
        self, cells: Partition, level: Floats, closed: bool, complement: bool
    ) -> tuple[Partition, Mask]:
        """The cells in which the event can happen, and those of them in which it must."""
        paid, terms = cells.paid()
        paid, slack = (paid[0] + paid[1]) / 2, TIE / 2 * (terms[0] + terms[1])
        owed = level[cells.row] + paid
        cap = np.where(cells.damaged(), self.cap, 0.0)
        cap_slack = slack
        if math.isfinite(self.cap):
            cap_slack = slack + TIE * (cap + paid) * ((paid > 0) | (self.share < 1))
        always = owed <= slack if closed else owed < -slack
        never = ~always & (owed > cap + cap_slack if closed else owed >= cap - cap_slack)
        keep = (~(always if complement else never)).nonzero()[0]
        return cells.take(keep), (always | never)[keep]

    def _contributing(self, cells: Partition, window: ClipBounds) -> Partition:
        """All but the cells on which the held basis is the centre, whatever the exposure."""
        paid, _ = cells.paid()
        most, own = np.where(cells.damaged(), self.cap, 0.0), window.take(cells.row)
        extremes = own.hold(np.concatenate([-paid, most - paid]))
        return cells.take(np.flatnonzero((extremes != own.centre).any(axis=0)))

    def _cut(self, cells: Partition, level: Floats) -> Partition:
        """Cut where a corner of the layer, less the payout, passes each row's level."""
        if np.count_nonzero(cells.line[SLOPE]):
            for corner in self.corners:
                paid, terms = cells.paid()
                cells = cells.cut_where(cells.axis, paid, terms + corner, corner - level[cells.row])
        return self.cut_typical(cells, level) if self.sharp else cells

    def _needed(self, owed: Floats, damage: Floats) -> Floats:
        """The exposure beyond which the layer owes more than this."""
        loss = clip(self.deductible + owed / self.share, self.attachment, self.exhaustion)
        return np.fmin(loss / damage, _FAR * self.typical)

    def _given(
        self,
        damage: Floats,
        paid: Floats,
        shape: Shape,
        window: ClipBounds,
        inner_rtol: float | None,
        known: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        """The mean of the shape in each state, and its error.

        With no ``inner_rtol``, closed forms are used however far they cancel.
        """
        exposure, share, centre = self._law(damage), self.share, window.centre
        lowest = window.hold(-paid)
        at_lowest = apply_shape(shape, lowest - centre)
        low, high = self._needed(lowest + paid, damage), None
        flat = at_lowest * exposure.tail(low, False)
        if window.ceiling is not None or math.isfinite(self.cap):
            highest = window.hold(self.cap - paid)
            high = self._needed(highest + paid, damage)
            flat = flat + apply_shape(shape, highest - centre) * exposure.tail(high, True)

        pivot = self.deductible + (paid + centre) / share
        if isinstance(shape, int):
            linear, noise = self._closed_form(shape, damage, pivot, low, high)
        else:
            linear, noise = np.zeros(flat.shape), np.full(flat.shape, math.inf)
        if inner_rtol is not None:
            beside = np.abs(flat) + known
            redo = ~(noise <= inner_rtol * (np.abs(linear) + beside)) & (damage > 0)
            states = (
                share * damage,
                share * pivot,
                low,
                math.inf if high is None else high,
                beside,
            )
            linear[redo], noise[redo] = average_between(
                exposure, shape, inner_rtol, np.array(np.broadcast_arrays(*states))[:, redo]
            )
        return np.where(damage > 0, linear + flat, at_lowest), np.where(damage > 0, noise, 0.0)

    def _closed_form(
        self, order: int, damage: Floats, pivot: Floats, low: Floats, high: Floats | None
    ) -> tuple[Floats, Floats]:
        """E[(share · (dA − pivot))^order; low < A ≤ high] by the binomial theorem, and its error.

        The paper's d · C(l/d) is the case of order one.
        """
        exposure = self._law(damage)
        shift = exposure.shift
        rest = -pivot - damage * shift if shift else -pivot
        value, noise = np.zeros((2, *low.shape))
        for j in range(order + 1):
            moment, rounding = exposure.partial_moment(j, low, high)
            factor = math.comb(order, j) * self.share**order * rest ** (order - j) * damage**j
            factor = np.where(moment == 0, 0.0, factor)  # it may have overflowed
            value += factor * moment
            noise += np.abs(factor) * rounding
        return value, noise
