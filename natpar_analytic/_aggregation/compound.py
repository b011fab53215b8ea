"""The sum and the largest of a random number of independent events."""

import math
from functools import partial

import numpy as np

from natpar_analytic._aggregation.book import BookEngine, Kind
from natpar_analytic._aggregation.compound_sum import CompoundSum
from natpar_analytic._aggregation.marks import marks_of
from natpar_analytic._aggregation.maxima_covariance import maxima_covariance
from natpar_analytic._aggregation.maximum import Maximum
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT, Member, View
from natpar_analytic._aggregation.pairs.totals import CompoundPairs, PairSum
from natpar_analytic._aggregation.total import Total
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result


class CompoundEngine(BookEngine):
    """The work behind a `Compound`: one contract, and the ``count`` of its events in a year."""

    def __init__(self, contract: ContractEngine, count: Frequency, rtol: float) -> None:
        self._member, self.count = Member(contract), count
        super().__init__([self._member], None, rtol)
        self._sums = {view: CompoundSum(self, view, count) for view in (INDEMNITY, PAYOUT, BASIS)}

    def moment(self, view: View, order: int) -> Result:
        law, count = self._member.law(view)._engine, self.count
        if order == 1:
            return Result(*(count.mean * part if count.mean else 0.0 for part in law.mean))
        return _second_moment(count, law.variance, law.mean, law.mean)

    def amount(self, kind: Kind, view: View) -> Distribution:
        if kind == "aggregate" or not self.count.mean:  # with no events, both are zero
            return Total(self._sums[view])
        part = self._member.amount(view)
        exceeds = partial(_maximum_exceeds, part, self.count)
        return Maximum([part], exceeds, self.rtol, self.finest(view), sure=[False])

    def pairs(self, most: Floats, stage: int) -> PairSum:
        return CompoundPairs(self._member, self.count, most, stage)

    def marks(self, view: View) -> Floats:
        return marks_of(self._sums[view], self.count.many(1e-3))

    def covariance(self, kind: Kind) -> Result:
        if kind == "occurrence":
            return maxima_covariance(
                [self._member], None, lambda chances: self.count.any_of(next(chances)), self.rtol
            )
        contract = self._member.contract
        return _second_moment(
            self.count,
            contract.covariance,
            contract.indemnity._engine.mean,
            contract.payout._engine.mean,
        )


def _second_moment(count: Frequency, each: Result, first: Result, second: Result) -> Result:
    """E[N] · Cov + Var(N) · the product of the means."""
    if not count.mean:
        return Result(0.0, 0.0, 0.0)
    if not math.isfinite(each.value):
        return each
    error = first.error * abs(second.value) + second.error * abs(first.value)
    between = np.array([first.value * second.value, error, first.size * second.size])
    return Result(*(count.mean * np.array(each) + count.variance * between).tolist())


def _maximum_exceeds(
    part: Distribution, count: Frequency, level: Floats, rtol: float, closed: bool, complement: bool
) -> Result:
    rtol = min(rtol, part.rtol)
    above, error, _ = part.probability(level, rtol, closed=closed)
    none = count.none_of(above)
    value, error = none if complement else count.any_of(above), error * count.slope(above)
    # The zero of a year with no event exceeds a level below it.
    under = level <= 0 if closed else level < 0
    if under.any():
        below, below_error, _ = part.probability(level[under], rtol, closed=closed, complement=True)
        all_below = count.all_of(below)
        value[under], error[under] = (
            all_below if complement else 1 - all_below,
            below_error * count.slope(1 - below),
        )
    return Result(value, error + 1e-14 * value, value)
