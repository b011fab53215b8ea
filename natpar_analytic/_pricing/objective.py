"""The pricing objective, for many designs of a family in one call.

With the basis B = Y − P, it is the paper's equation 1 and its budget term:

    weight · E[φ(B⁺)] + (1 − weight) · E[ψ(B⁻)] + budget · |E[P] − target|.

Each penalty φ or ψ is a sum of terms, and the mean of a term is a moment of the basis once that is
clipped to the term's range. The engine gives those moments, with one row for each design.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.conditional.random_exposure import RandomExposureLoss
from natpar_analytic._engine.partition import Partition
from natpar_analytic._engine.several.tabulated_proxy import for_a_search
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

# Added to an objective that is divided by, since a perfect hedge makes it zero.
LEAST_SIZE = 1e-290

# However rough the objective, a mean payout is computed to this, to show if it meets the budget.
_MEAN_RTOL = 1e-7

# E[B⁻] is found by subtraction while it is this share of the terms, which costs two digits at most.
_LEAST_DIFFERENCE = 1e-2


class Costs(NamedTuple):
    """Designs, with their mean payouts and the objective and its error for each.

    ``vectors`` has the shape (designs, parameters), and the others (designs,).
    """

    vectors: Floats
    means: Floats
    values: Floats
    errors: Floats


def budget_target(risk: Risk, objective: Objective) -> Result:
    """The mean payout that the budget aims for: the AAL plus the load."""
    aal = risk.indemnity._engine.mean
    if aal.value + objective.load < 0:
        raise InputError(
            f"Objective: load must be at least {-aal.value:.6g}, "
            f"minus the mean indemnity, not {objective.load:g}"
        )
    return aal.plus(Result(objective.load, 0.0, abs(objective.load)))


def clip_bounds_of(term: Term, sign: int, like: Floats) -> ClipBounds:
    """The range of the basis that a penalty's term on this side covers, shaped as ``like``."""
    start = np.full(like.shape, sign * term.start)
    stop = None if term.stop is None else np.full(like.shape, sign * term.stop)
    return ClipBounds(start, start, stop) if sign > 0 else ClipBounds(start, stop, start)


def coefficient_of(term: Term, sign: int) -> float:
    """The term's coefficient, for a whole power of the basis rather than of its size."""
    return term.coefficient * (sign**term.shape if isinstance(term.shape, int) else 1)


def _powers_of_shortfall(objective: Objective) -> dict[int, float]:
    """The weights of the powers of B⁺, if those and E[P] − E[Y] give the penalties.

    That is so for a higher whole power on shortfall and the first on overpayment, since
    B⁻ = B⁺ + P − Y. One integral then does for both sides.
    """
    sides = objective.sides
    if len(sides) < 2 or sides[1].penalty.terms != [Term(1.0, 1)]:
        return {}
    power = sides[0].penalty.terms[0].shape if sides[0].penalty.terms else 0
    is_power = isinstance(power, int) and power > 1 and sides[0].penalty.terms == [Term(1.0, power)]
    if not is_power or any(side.penalty.offset for side in sides):
        return {}
    return {cast(int, power): sides[0].weight, 1: sides[1].weight}


class Cost:
    """The objective on a family of designs.

    Attributes
    ----------
    target : Result
        The `budget_target`.
    floor : float
        A size that the objective is known to have, so that its negligible parts are not refined.
    steepest : float
        The slope from which a payout with no cap has an infinite penalty.
    closed_form : bool
        Whether a state needs no quadrature of its own, so that a design is cheap to evaluate.
    """

    def __init__(self, family: DesignFamily, objective: Objective) -> None:
        self.family, self.objective, risk = family, objective, family.risk
        self.target, self.floor = budget_target(risk, objective), 0.0
        require_finite_shortfall(risk, objective)
        self.steepest = steepest_payout(family.states.hazard, family.uncapped, objective)
        self._terms = {side.sign: side.penalty.terms for side in objective.sides}
        terms = list(self._terms.values())
        self._linear = terms == [[Term(1.0, 1)]] * 2
        self._powers = _powers_of_shortfall(objective)
        whole = all(isinstance(term.shape, int) for side in terms for term in side)
        self.closed_form = (whole or not risk.exposure.log_sd) and not risk._engine.is_nested
        self._loss = risk._engine.loss_given_reading
        is_dear = risk.vulnerability.is_uncertain or (not whole and risk.exposure.log_sd)
        if is_dear and not any(math.isfinite(side.penalty.barrier) for side in objective.sides):
            self._loss = for_a_search(risk._engine)

    def __call__(self, vectors: Floats, rtol: float, means: Floats | None = None) -> Costs:
        """The objective of each design. Given ``means``, each scale is set to pay that mean."""

        def batch(part: slice) -> Costs:
            return self._batch(vectors[part], rtol, None if means is None else means[part])

        with np.errstate(all="ignore"):  # a design whose objective overflows is ruled out
            return self.family.in_batches(batch, len(vectors))

    def _batch(self, vectors: Floats, rtol: float, wanted: Floats | None) -> Costs:
        if wanted is not None:  # the payout is proportional to the scale, so start from 1
            vectors = vectors.copy()
            vectors[:, -1] = wanted != 0
        cells = self.family.cells(vectors)
        if not self._loss.sharp:  # or else the payout's scale has a say in the cuts
            cells = self._loss.condense(self._loss.prepare(cells))
        means, mean_errors, _ = mean_payout(
            cells, min(rtol, _MEAN_RTOL) if wanted is None else rtol
        )
        require_finite_payout(means.max())
        failure = np.zeros(len(vectors))
        if wanted is not None:
            pays = means > 1e20 * TINY  # or else the scale could overflow
            failure[~pays & (wanted > 0)] = 1.0
            vectors[:, -1] = scale = wanted * pays / np.where(pays, means, 1.0)
            cells, means, mean_errors = cells.scaled(scale), wanted * pays, scale * mean_errors

        if self._loss.sharp:
            cells = self._loss.condense(self._loss.prepare(cells))
        failure += self._breach(cells)
        if failure.any():
            cells = cells.take(np.flatnonzero(failure[cells.row] == 0))
        values, errors, _ = self._penalties(cells, Result(means, mean_errors, means), rtol)
        budget, target = self.objective.budget, self.target
        if 0 < budget < math.inf:
            values += budget * np.abs(means - target.value)
            errors += budget * (mean_errors + target.error) * (means != target.value)
        failure[~(values < RULED_OUT) & (failure == 0)] = 1e6  # overflow
        return Costs(vectors, means, np.where(failure, RULED_OUT * (1 + failure), values), errors)

    def _breach(self, cells: Partition) -> Floats:
        """For each row, by how far its worst mismatch passes a barrier, relatively."""
        breach = np.zeros(cells.rows)
        for side in self.objective.sides:
            if math.isfinite(barrier := side.penalty.barrier):
                owed = self._loss.reach(cells)[side.sign > 0]
                worst = (side.sign * (owed - cells.paid()[0])).max(axis=0)
                # A mismatch within rounding of the barrier has reached it.
                beyond = (worst / barrier - 1 + 1e-12) * (worst >= barrier * (1 - 1e-13))
                np.maximum.at(breach, cells.row, beyond)
        if math.isfinite(self.steepest):
            np.maximum.at(breach, cells.row, np.abs(cells.line[SLOPE]) / self.steepest - 1)
        return np.minimum(breach, 1e30)  # which leaves room to multiply by `RULED_OUT`

    def _penalties(self, cells: Partition, paid: Result, rtol: float) -> Result:
        """The weighted mean penalties of both sides, for each row, given its mean payout."""
        loss = self._loss
        if not (self._powers and isinstance(loss, RandomExposureLoss)) or loss.sharp:
            return self._side_by_side(cells, paid.value, rtol)
        owed, weight = self.family.risk.indemnity._engine.mean, self._powers[1]
        values, errors, _ = loss.shortfall_powers(cells, self._powers, rtol)
        values += weight * (paid.value - owed.value)
        errors += weight * (paid.error + owed.error)
        total = Result(values, errors, values)
        if not np.count_nonzero(missed := total.misses(rtol)):
            return total
        again = self._side_by_side(cells.take(np.flatnonzero(missed[cells.row])), paid.value, rtol)
        return Result(*np.where(missed, again, total))

    def _side_by_side(self, cells: Partition, means: Floats, rtol: float) -> Result:
        """`_penalties`, for any penalties and any loss."""
        sides = self.objective.sides
        total = self._side(cells, sides[0], rtol, self.floor)
        if self._linear:
            # E[B⁻] = E[B⁺] + E[P] − E[Y], which will do unless the hedge is all but perfect.
            owed, weight = self.family.risk.indemnity._engine.mean, sides[1].weight
            values = total.value / sides[0].weight + weight * (means - owed.value)
            errors = total.error / sides[0].weight + weight * owed.error
            is_clear = values > _LEAST_DIFFERENCE * (means + owed.value)
            if (is_clear & (weight * owed.error <= rtol * values)).all():
                return Result(values, errors, values)
        for side in sides[1:]:
            total = total.plus(self._side(cells, side, rtol, total.size + self.floor))
        return total

    def _side(self, cells: Partition, side: Side, rtol: float, known: Floats | float) -> Result:
        """One side's weighted mean penalty, accurate relative to itself plus ``known``."""
        zero = np.zeros(cells.rows)
        total = Result(zero + side.weight * side.penalty.offset, zero, zero)
        for term in self._terms[side.sign]:
            factor = side.weight * coefficient_of(term, side.sign)
            bounds, rest = clip_bounds_of(term, side.sign, zero), (known + total.size) / abs(factor)
            value, error, size = self._loss.moment(cells, term.shape, bounds, rtol, rest)
            total = total.plus(Result(factor * value, abs(factor) * error, abs(factor) * size))
        return total
