"""A year with a random number of independent events."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from natpar_analytic._aggregation.convolution import Sum
from natpar_analytic._aggregation.discretisation import Leaf
from natpar_analytic._aggregation.extrapolation import Total
from natpar_analytic._aggregation.maxima_covariance import maxima_covariance
from natpar_analytic._aggregation.maximum import Maximum
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT, Member, View
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.views import Book, Kind
from natpar_analytic._engine.distribution import Amount
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Binary
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.notebook import Printed
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.lattice import Lattice, Mixed

NO_DESIGN = Binary(0.0, 0.0, on="index")


@dataclass(frozen=True, repr=False)
class Compound(Printed, Book):
    """A contract that applies to each event, and the law of the number of events in a year.

    ``frequency`` is SciPy's ``poisson``, ``nbinom`` or ``binom``. An `EventTable` brings its own
    Poisson law. A bare risk or table stands for a contract that pays nothing. In a year with no
    event, every amount is zero.

    >>> from scipy import stats
    >>> from natpar_analytic import Empirical, Fixed, PowerDamage
    >>> storm = Risk(Empirical([1]), PowerDamage(0, 1, 1), Fixed(100))
    >>> year = Compound(storm, stats.poisson(0.5))
    >>> year.occurrence.indemnity.return_level(100), year.aggregate.indemnity.return_level(100)
    (100.0, 300.0)
    """

    contract: Any
    frequency: Any = None
    _: KW_ONLY
    rtol: float = 1e-4
    _count: Frequency = field(init=False, compare=False)

    def __post_init__(self) -> None:
        contract = self.contract
        if isinstance(contract, Risk):
            contract = Contract(contract, NO_DESIGN)
        checks.instance("Compound: contract", contract, Contract, "a Contract, Risk or EventTable")
        frequency = self.frequency
        if frequency is None:
            frequency = getattr(contract.risk, "frequency", None)
        if frequency is None:
            raise InputError("Compound: give a frequency, such as stats.poisson(2.5)")
        checks.store_number(self, "rtol", at_least=1e-6, at_most=1e-2)
        checks.store(self, contract=contract, frequency=frequency, _count=Frequency(frequency))

    def __repr__(self) -> str:
        return f"Compound({self.contract!r}, {describe(self.frequency)})"

    def _arguments(self) -> dict[str, Any]:
        bare = self.contract.design == NO_DESIGN
        return super()._arguments() | {"contract": self.contract.risk if bare else self.contract}

    @property
    def _own_frequency(self) -> bool:
        """Whether the frequency is that of an event table's rates."""
        return self.frequency is getattr(self.contract.risk, "frequency", None)

    @cached_property
    def _ground_up(self) -> "Compound":
        """The same year with no terms, whose indemnity is the loss."""
        return replace(self, contract=self.contract._ground_up)

    @cached_property
    def _member(self) -> Member:
        return Member(self.contract)

    @cached_property
    def _sums(self) -> dict[View, "_RandomSum"]:
        views = (INDEMNITY, PAYOUT, BASIS)
        return {view: _RandomSum(self._member, view, self.rtol, self._count) for view in views}

    def _amount(self, kind: Kind, view: View) -> Amount:
        if kind == "aggregate" or not self._count.mean:  # with no events, both are zero
            return Total(self._sums[view])
        part = self._member.amount(view)
        return Maximum([part], partial(_maximum_exceeds, part, self._count), self.rtol, events=True)

    def _covariance(self, kind: Kind) -> Result:
        if kind == "occurrence":
            return maxima_covariance(
                self._sums[BASIS], lambda chances: self._count.any_of(next(chances))
            )
        contract = self.contract
        return _second_moment(
            self._count, contract._covariance, contract.indemnity._mean, contract.payout._mean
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
    part: Amount, count: Frequency, level: Floats, rtol: float, closed: bool, complement: bool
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
            return Result(*(count.mean * part if count.mean else 0.0 for part in law._mean))
        return _second_moment(count, law._variance, law._mean, law._mean)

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
