"""The sum and the largest of a random number of independent events."""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from natpar_analytic._aggregation.book import Kind
from natpar_analytic._aggregation.convolution import Sum
from natpar_analytic._aggregation.discretisation import Leaf
from natpar_analytic._aggregation.extrapolation import Total
from natpar_analytic._aggregation.maxima_covariance import maxima_covariance
from natpar_analytic._aggregation.maximum import Maximum
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT, Member, View
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.lattice import Lattice, Mixed


class CompoundEngine:
    """The work behind a `Compound`: one contract, and the ``count`` of its events in a year."""

    def __init__(self, contract: ContractEngine, count: Frequency, rtol: float) -> None:
        self._member, self.count, self.rtol = Member(contract), count, rtol

    @cached_property
    def _sums(self) -> dict[View, "_RandomSum"]:
        views = (INDEMNITY, PAYOUT, BASIS)
        return {view: _RandomSum(self._member, view, self.rtol, self.count) for view in views}

    def amount(self, kind: Kind, view: View) -> Distribution:
        if kind == "aggregate" or not self.count.mean:  # with no events, both are zero
            return Total(self._sums[view])
        part = self._member.amount(view)
        return Maximum([part], partial(_maximum_exceeds, part, self.count), self.rtol, events=True)

    def covariance(self, kind: Kind) -> Result:
        if kind == "occurrence":
            return maxima_covariance(
                self._sums[BASIS], lambda chances: self.count.any_of(next(chances))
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
        below, doubt, _ = part.probability(level[under], rtol, closed=closed, complement=True)
        all_below = count.all_of(below)
        value[under], error[under] = (
            all_below if complement else 1 - all_below,
            doubt * count.slope(1 - below),
        )
    return Result(value, error + 1e-14 * value, value)


class _RandomSum(Sum):
    def __init__(self, member: Member, view: View, rtol: float, count: Frequency) -> None:
        super().__init__([member], view, rtol)
        self._count = count

    @cached_property
    def support(self) -> tuple[float, float]:
        fewest, most = self._count.support
        ends = [
            n * end if n and end else 0.0
            for n in (fewest, most)
            for end in self.members[0].amount(self.view).support
        ]
        return min(ends), max(ends)

    def moment(self, order: int) -> Result:
        law, count = self.members[0].law(self.view), self._count
        if order == 1:
            return Result(*(count.mean * part if count.mean else 0.0 for part in law._engine.mean))
        return _second_moment(count, law._engine.variance, law._engine.mean, law._engine.mean)

    def nodes(self, level: int) -> None:
        return None

    @property
    def _counts(self) -> tuple[float, float]:
        return self._count.many(1e-3), self._count.many(1e-16)

    def _combine(self, lattice: Lattice, leaves: Iterator[Leaf]) -> tuple[Mixed, float]:
        """The count is a sum of equal parts, each of so few events that a short series gives it."""
        event, mean, _ = next(leaves)
        parts, chances = self._count.in_parts()
        part = lattice.certain()._replace(atoms=np.array([[chances[-1]]]))
        for chance in chances[-2::-1]:
            part = lattice.mix(chance, lattice.add(part, event))
        part = part._replace(lost=event.lost * self._count.mean / parts + 1e-14, lump=part.lump)
        total = None
        for digit in f"{parts:b}":
            total = None if total is None else lattice.add(total, total)
            if digit == "1":
                total = part if total is None else lattice.add(total, part)
        assert total is not None
        return total, self._count.mean * float(mean[0])
