"""The pricing objective, for many designs of a family in one call."""

import math
from typing import NamedTuple

import numpy as np

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.partition import Partition
from natpar_analytic._errors import InputError
from natpar_analytic._model.objective import Objective, Side
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._model.penalty import Term
from natpar_analytic._numerics.arrays import TINY, Floats
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._pricing.design_family import DesignFamily, mean_payout, require_finite_payout
from natpar_analytic._pricing.divergence import require_finite_shortfall, steepest_payout

# A design that is ruled out is worth this, times one plus how badly it fails. A search that
# starts among such designs can then still find its way out.
RULED_OUT = 1e250


class Costs(NamedTuple):
    """Designs, with their mean payouts and the objective and its error for each."""

    vectors: Floats
    means: Floats
    values: Floats
    errors: Floats


def budget_target(risk: Risk, objective: Objective) -> Result:
    """The mean payout that the budget aims for."""
    target = risk.indemnity._engine.mean.plus(Result(objective.load, 0.0, abs(objective.load)))
    if target.value < 0:
        raise InputError(
            f"Objective: load must be at least {-risk.indemnity._engine.mean.value:.6g}, "
            f"minus the mean indemnity, not {objective.load:g}"
        )
    return target


def window_of(term: Term, sign: int, like: Floats) -> ClipBounds:
    """The window of the basis in which a penalty's term on this side lies."""
    start = np.full(like.shape, sign * term.start)
    stop = None if term.stop is None else np.full(like.shape, sign * term.stop)
    return ClipBounds(start, start, stop) if sign > 0 else ClipBounds(start, stop, start)


def coefficient_of(term: Term, sign: int) -> float:
    """The term's coefficient, for a whole power of the basis rather than of its size."""
    return term.coefficient * (sign**term.shape if isinstance(term.shape, int) else 1)


class Cost:
    """The objective on a family of designs."""

    def __init__(self, family: DesignFamily, objective: Objective) -> None:
        self.family, self.objective = family, objective
        self.target = budget_target(family.risk, objective)
        # A size that the objective is known to have, so that its negligible parts are not refined.
        self.floor = 0.0
        self.steepest = math.inf
        for side in objective.sides:
            if side.sign > 0:
                require_finite_shortfall(family.risk, side)
            elif family.uncapped:
                self.steepest = steepest_payout(family.states.hazard, family.uncapped, side)
        penalties = [side.penalty for side in objective.sides]
        self._walls = [penalty.barrier for penalty in penalties]
        self._linear = [p.terms for p in penalties] == [[Term(1.0, 1)]] * 2
        whole = all(isinstance(term.shape, int) for each in penalties for term in each.terms)
        self.closed_form = (
            whole or not family.risk.exposure.log_sd
        ) and not family.risk._engine.is_nested

    def __call__(self, vectors: Floats, rtol: float, means: Floats | None = None) -> Costs:
        """The objective of each design. Given ``means``, each scale is set to pay that mean."""
        with np.errstate(all="ignore"):  # a design whose objective overflows is ruled out
            parts = [
                self._part(vectors[part], rtol, None if means is None else means[part])
                for part in self.family.parts(len(vectors))
            ]
        return (
            parts[0] if len(parts) == 1 else Costs(*map(np.concatenate, zip(*parts, strict=True)))
        )

    def _part(self, vectors: Floats, rtol: float, wanted: Floats | None) -> Costs:
        if wanted is not None:
            vectors = vectors.copy()
            vectors[:, -1] = 1.0
        cells = self.family.cells(vectors)
        means, mean_errors, _ = mean_payout(cells, rtol)
        require_finite_payout(means.max())
        failure = np.zeros(len(vectors))
        if wanted is not None:
            pays = means > 1e20 * TINY
            failure[~pays & (wanted > 0)] = 1.0
            vectors[:, -1] = scale = wanted * pays / np.where(pays, means, 1.0)
            cells, means, mean_errors = cells.scaled(scale), wanted * pays, scale * mean_errors

        cells = self.family.risk._engine.loss_given_reading.prepare(cells)
        failure += self._breach(cells)
        if failure.any():
            cells = cells.take(np.flatnonzero(failure[cells.row] == 0))
        values, errors, _ = self._penalties(cells, means, rtol)
        if 0 < self.objective.budget < math.inf:
            values += self.objective.budget * np.abs(means - self.target.value)
            errors += (
                self.objective.budget
                * (mean_errors + self.target.error)
                * (means != self.target.value)
            )
        failure[~(values < RULED_OUT) & (failure == 0)] = 1e6  # overflow
        return Costs(vectors, means, np.where(failure, RULED_OUT * (1 + failure), values), errors)

    def _breach(self, cells: Partition) -> Floats:
        """For each row, by how far its worst mismatch passes a barrier, relatively."""
        breach = np.zeros(cells.rows)
        for side, wall in zip(self.objective.sides, self._walls, strict=True):
            if math.isfinite(wall):
                owed = self.family.risk._engine.loss_given_reading.reach(cells)[side.sign > 0]
                worst = (side.sign * (owed - cells.paid()[0])).max(axis=0)
                np.maximum.at(
                    breach, cells.row, (worst / wall - 1 + 1e-12) * (worst >= wall * (1 - 1e-13))
                )
        if math.isfinite(self.steepest):
            np.maximum.at(breach, cells.row, np.abs(cells.line[SLOPE]) / self.steepest - 1)
        return np.minimum(breach, 1e30)

    def _penalties(self, cells: Partition, means: Floats, rtol: float) -> Result:
        sides = self.objective.sides
        total = self._side(cells, sides[0], rtol, self.floor)
        if self._linear:
            # E[B⁻] = E[B⁺] + E[P] − E[Y], which will do unless the hedge is all but perfect.
            owed, weight = self.family.risk.indemnity._engine.mean, sides[1].weight
            values = total.value / sides[0].weight + weight * (means - owed.value)
            if (values > 1e-2 * (means + owed.value)).all():
                return Result(values, total.error / sides[0].weight + weight * owed.error, values)
        return (
            total.plus(self._side(cells, sides[1], rtol, total.size + self.floor))
            if sides[1:]
            else total
        )

    def _side(self, cells: Partition, side: Side, rtol: float, known: Floats | float) -> Result:
        zero = np.zeros(cells.rows)
        total = Result(zero + side.weight * side.penalty.offset, zero, zero)
        for term in side.penalty.terms:
            factor = side.weight * coefficient_of(term, side.sign)
            value, error, size = self.family.risk._engine.loss_given_reading.moment(
                cells,
                term.shape,
                window_of(term, side.sign, zero),
                rtol,
                (known + total.size) / abs(factor),
            )
            total = total.plus(Result(factor * value, abs(factor) * error, abs(factor) * size))
        return total
