"""The sum and the largest over a portfolio's risks."""

import math
from collections.abc import Sequence
from functools import cached_property, partial, reduce

import numpy as np

from natpar_analytic._aggregation.book import BookEngine, Kind
from natpar_analytic._aggregation.joint import Joint
from natpar_analytic._aggregation.marks import marks_of
from natpar_analytic._aggregation.maxima_covariance import maxima_covariance
from natpar_analytic._aggregation.maximum import Maximum
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT, Member, View
from natpar_analytic._aggregation.pairs.totals import PairSum, PortfolioPairs
from natpar_analytic._aggregation.portfolio_moments import (
    any_exceeds,
    cross_covariances,
    maximum_exceeds,
)
from natpar_analytic._aggregation.portfolio_sum import PortfolioSum
from natpar_analytic._aggregation.total import Total
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result


class PortfolioEngine(BookEngine):
    """The work behind a `Portfolio`: its contracts, each with its loading on the common factor."""

    def __init__(
        self,
        contracts: Sequence[ContractEngine],
        loadings: Floats,
        dependence: Copula | None,
        rtol: float,
    ) -> None:
        shared: dict[tuple[int, float], Member] = {}
        members = tuple(
            shared.setdefault((id(contract), loading), Member(contract, loading))
            for contract, loading in zip(contracts, loadings.tolist(), strict=True)
        )
        # A Gaussian copula that ties fewer than two risks leaves them independent.
        tied = dependence and (
            np.count_nonzero(loadings) > 1 or math.isfinite(dependence.degrees_of_freedom)
        )
        for member in members if tied and len(members) > 1 else ():
            if payout := member.tabulated(PAYOUT):
                payout.require_spread("Portfolio: a dependence between the risks")
        super().__init__(members, dependence if tied else None, rtol)
        self._sums = {view: PortfolioSum(self, view) for view in (INDEMNITY, PAYOUT, BASIS)}

    def contributions(
        self, view: View, sign: int, level: float, tail: float, tvar: float
    ) -> Result:
        """Each member's share of the ``tvar`` beyond ``level``, which has the chance ``tail``."""
        if not tvar:  # the amount is always zero
            return Result(*np.zeros((3, len(self.members))))
        values, errors = self._sums[view].contributions(sign * level, tail, sign)
        errors += np.abs(values) * self.inherited_error(view, np.array(tail))
        errors += abs(values.sum() - tvar) * np.abs(values) / (np.abs(values).sum() or 1.0)
        return Result(values, errors, np.abs(values).sum())

    @cached_property
    def _joint(self) -> Joint | None:
        return Joint(self.members, self.copula) if self.copula and len(self.members) > 1 else None

    @cached_property
    def _cross(self) -> Result:
        return cross_covariances(self._joint) if self._joint else Result(*np.zeros((3, 3)))

    def amount(self, kind: Kind, view: View) -> Distribution:
        if len(self.members) == 1:
            return self.members[0].amount(view)
        if kind == "aggregate":
            return Total(self._sums[view])
        parts = [member.amount(view) for member in dict.fromkeys(self.members)]
        exceeds = partial(maximum_exceeds, self.members, self._joint, view)
        return Maximum(parts, exceeds, self.rtol, self.finest(view))

    def pairs(self, most: Floats, stage: int) -> PairSum:
        return PortfolioPairs(self.members, self.copula, most, stage)

    def marks(self, view: View) -> Floats:
        if len(self.members) == 1:  # its sum is its own amount
            return np.empty(0)
        tie = np.mean([abs(member.loading) for member in self.members])
        heavy = self.copula is not None and math.isfinite(self.copula.degrees_of_freedom)
        return marks_of(self._sums[view], 1.0, 1 + 20 * min(1.0, float(tie) + 0.3 * heavy))

    def covariance(self, kind: Kind) -> Result:
        if kind == "occurrence" and len(self.members) > 1:
            return maxima_covariance(self.members, self.copula, any_exceeds, self.rtol)
        own = reduce(Result.plus, (member.contract.covariance for member in self.members))
        return own.plus(Result(*(float(part[2]) for part in self._cross)))

    def summed(self, view: View, order: int) -> Result:
        """The sum of the members' own means or variances."""
        laws = (member.law(view) for member in self.members)
        return reduce(
            Result.plus, (law._engine.mean if order == 1 else law._engine.variance for law in laws)
        )

    def moment(self, view: View, order: int) -> Result:
        own = self.summed(view, order)
        if order == 1 or math.isinf(own.value):
            return own
        factors = np.array([view.owed, view.paid, -2 * (view == BASIS)])
        value, error, size = self._cross
        total = own.plus(
            Result(float(factors @ value), float(abs(factors) @ error), float(abs(factors) @ size))
        )
        return total._replace(value=max(total.value, 0.0))
