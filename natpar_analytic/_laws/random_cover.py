"""The cover of a random exposure: closed forms in its tail and partial moments, given the state."""

import math
from collections.abc import Callable

import numpy as np

from natpar_analytic._laws.cells import Cells, D
from natpar_analytic._laws.cover import Cover, hold
from natpar_analytic._laws.over_exposure import average_between
from natpar_analytic._model.exposure import RandomExposure
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import ROUNDING, Values

# With less spread than this, a probability is close to a step in the state, and amplifies the
# rounding of its argument by more than the integrator allows for.
_SHARP_SPREAD = 0.05

# Exposures beyond this multiple of the mean have no weight, and their powers would overflow.
_FAR = 1e100


class RandomCover(Cover):
    """Given damage d and payout p, the basis is flat in the exposure A, then linear, then flat."""

    def __init__(self, exposure: RandomExposure, terms: Layer) -> None:
        super().__init__(exposure._typical, terms, sharp=exposure._spread < _SHARP_SPREAD)
        self.exposure = exposure
        self.tail_index = exposure._tail_index if math.isinf(self.cap) else math.inf
        # The indemnities at which the layer has a point mass or begins again after a gap.
        after_gap = min(self.share * (self.attachment - self.deductible), self.cap)
        self.corners = sorted({0.0, after_gap, self.cap} - {math.inf})

    def probability(
        self, cells: Cells, level: Floats, rtol: float, *, closed: bool, complement: bool
    ) -> Result:
        """Within the layer, B > y where A > (deductible + (y + p)/share)/d."""
        cells = self._cut(cells, level)
        paid, terms = cells.paid()
        paid, slack = (paid[0] + paid[1]) / 2, TIE / 2 * (terms[0] + terms[1])
        owed = level[cells.row] + paid
        cap = np.where(self._damaged(cells), self.cap, 0.0)
        cap_slack = slack
        if math.isfinite(self.cap):
            cap_slack = slack + TIE * (cap + paid) * ((paid > 0) | (self.share < 1))
        always = owed <= slack if closed else owed < -slack
        never = ~always & (owed > cap + cap_slack if closed else owed >= cap - cap_slack)

        keep = np.flatnonzero(~(always if complement else never))
        cells, certain = cells.take(keep), (always | never)[keep]
        limits = np.where(
            certain, math.inf if complement else 0.0, [[self.attachment], [self.exhaustion]]
        )
        offset = self.deductible * self.share + level[cells.row]

        def kernel(damage: Floats, paid: Floats, cell: Indices) -> Values:
            least, most = limits.take(cell, axis=1)
            # In place, because this is the hottest loop of all.
            loss = np.add(paid, offset[cell], out=paid)
            if self.share != 1:
                loss /= self.share
            np.minimum(np.maximum(loss, least, out=loss), most, out=loss)
            needed = np.divide(loss, damage, out=damage)
            tail = self.exposure._tail(needed, not complement)
            if not self.sharp:
                return tail, None
            return tail, np.abs(self.exposure._tail(needed * (1 + 2 * EPS), not complement) - tail)

        return cells.average(kernel, rtol)

    def moment(
        self,
        cells: Cells,
        order: int,
        centre: Floats,
        floor: Floats | None,
        ceiling: Floats | None,
        rtol: float,
    ) -> Result:
        """By closed forms, and where those cancel too far, by quadrature over the exposure too."""
        for level in (floor, ceiling):
            if level is not None:
                cells = self._cut(cells, level)
        cells = self._contributing(cells, centre, floor, ceiling)
        damaged = self._damaged(cells)

        def average(careful: bool) -> Result:
            def kernel(damage: Floats, paid: Floats, cell: Indices) -> Values:
                row = cells.row[cell]
                lowest = hold(-paid, floor, ceiling, row)
                highest = None
                if ceiling is not None or math.isfinite(self.cap):
                    highest = hold(self.cap - paid, floor, ceiling, row)
                value, noise = self._moment_given(
                    damage, paid, order, centre[row], lowest, highest, careful
                )
                undamaged = (lowest - centre[row]) ** order
                return np.where(damaged[cell], value, undamaged), np.where(damaged[cell], noise, 0)

            return cells.average(kernel, rtol, growth=order)

        result = average(careful=False)
        return average(careful=True) if result.misses(rtol).any() else result

    def mean_given(self, cells: Cells) -> Callable[[Floats, Indices], tuple[Floats, Floats]]:
        damaged = self._damaged(cells)
        zero = np.zeros(())
        cap = np.asarray(self.cap) if math.isfinite(self.cap) else None

        def mean(damage: Floats, cell: Indices) -> tuple[Floats, Floats]:
            value, noise = self._moment_given(damage, zero, 1, zero, zero, cap, self.sharp)
            return value * damaged[cell], noise * damaged[cell]

        return mean

    def landmarks(self, cells: Cells) -> Floats:
        paid, _ = cells.paid()
        with np.errstate(over="ignore"):
            losses = self.typical * cells.at(D).max() * np.exp(self.exposure._log_quantiles())
        losses = np.minimum(losses, 1e300)
        ladder, _ = self.indemnity(losses, losses > self.attachment)
        corners = [(corner - paid).ravel() for corner in self.corners]
        return np.concatenate([*corners, self.typical_basis(cells)[0].ravel(), ladder])

    def reach(self, cells: Cells) -> tuple[Floats, Floats]:
        most = np.where(self._damaged(cells), self.cap, 0.0)[None].repeat(2, axis=0)
        return np.zeros_like(most), most

    @staticmethod
    def _damaged(cells: Cells) -> Mask:
        damage = cells.at(D)
        return damage[0] + damage[1] > 0

    def _contributing(
        self, cells: Cells, centre: Floats, floor: Floats | None, ceiling: Floats | None
    ) -> Cells:
        """All but the cells on which the held basis is the centre, whatever the exposure."""
        paid, _ = cells.paid()
        most = np.where(self._damaged(cells), self.cap, 0.0)
        extremes = hold(np.concatenate([-paid, most - paid]), floor, ceiling, cells.row)
        return cells.take((extremes != centre[cells.row]).any(axis=0).nonzero()[0])

    def _cut(self, cells: Cells, level: Floats) -> Cells:
        """Cut where a corner of the layer, less the payout, passes each row's level."""
        if np.count_nonzero(cells.line[SLOPE]):
            for corner in self.corners:
                paid, terms = cells.paid()
                cells = cells.cut_where(cells.axis, paid, terms + corner, corner - level[cells.row])
        return self.cut_typical(cells, level) if self.sharp else cells

    def _moment_given(
        self,
        damage: Floats,
        paid: Floats,
        order: int,
        centre: Floats,
        lowest: Floats,
        highest: Floats | None,
        careful: bool,
    ) -> tuple[Floats, Floats]:
        """E[(B − centre)^order | state] and its error, with B from ``lowest`` to ``highest``.

        On the linear part B − centre = share · (dA − pivot), and the binomial theorem turns its
        power into partial moments. The paper's d · C(l/d) is the case of order one.
        """
        exposure, share = self.exposure, self.share

        def needed(basis: Floats) -> Floats:
            loss = clip(self.deductible + (basis + paid) / share, self.attachment, self.exhaustion)
            return np.minimum(loss / damage, _FAR * self.typical)

        low, high = needed(lowest), None if highest is None else needed(highest)
        pivot = self.deductible + (paid + centre) / share
        shifted = -pivot - damage * exposure._shift if exposure._shift else -pivot
        linear, noise = np.zeros((2, *low.shape))
        for j in range(order + 1):
            moment, rounding = exposure._partial_moment(j, low, high)
            factor = math.comb(order, j) * share**order * shifted ** (order - j) * damage**j
            linear += np.where(moment == 0, 0.0, factor * moment)
            noise += np.where(moment == 0, 0.0, np.abs(factor) * rounding)

        flat = (lowest - centre) ** order * exposure._tail(low, False)
        if highest is not None and high is not None:
            flat += (highest - centre) ** order * exposure._tail(high, True)
        if careful:
            redo = ~(noise <= ROUNDING * (np.abs(linear) + np.abs(flat)))
            states = (damage, pivot, low, math.inf if high is None else high)
            linear[redo], noise[redo] = average_between(
                exposure,
                lambda excess: (share * excess) ** order,
                *(np.broadcast_to(a, redo.shape)[redo] for a in states),
                growth=order,
            )
        return linear + flat, noise
