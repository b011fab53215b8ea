"""The sum and the largest over a portfolio's risks."""

import math
from collections.abc import Sequence
from functools import cached_property, partial, reduce

import numpy as np

from natpar_analytic._aggregation.book import Kind
from natpar_analytic._aggregation.extrapolation import FIRST_LEVEL, WINDOW, Total, extrapolate
from natpar_analytic._aggregation.joint import Joint
from natpar_analytic._aggregation.maxima_covariance import maxima_covariance
from natpar_analytic._aggregation.maximum import Maximum
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT, Member, View
from natpar_analytic._aggregation.portfolio_moments import (
    any_exceeds,
    cross_covariances,
    maximum_exceeds,
)
from natpar_analytic._aggregation.portfolio_sum import PortfolioSum
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result


class PortfolioEngine:
    """The work behind a `Portfolio`: its contracts, each with its loading on the common factor."""

    def __init__(
        self,
        contracts: Sequence[ContractEngine],
        loadings: Floats,
        dependence: Copula | None,
        rtol: float,
    ) -> None:
        self.dependence, self.rtol = dependence, rtol
        shared: dict[tuple[int, float], Member] = {}
        self.members = tuple(
            shared.setdefault((id(contract), loading), Member(contract, loading))
            for contract, loading in zip(contracts, loadings.tolist(), strict=True)
        )

    def contributions(
        self, view: View, sign: int, level: float, tail: float, tvar: float
    ) -> Result:
        """Each member's share of the ``tvar`` beyond ``level``, which has the chance ``tail``."""
        source = self._sum(view)
        window = max(math.ceil(math.log(max(sign * level / source.reach, 1.0), WINDOW)), 0)
        found = [
            source.contributions(window, step, level, tail, sign) for step in range(FIRST_LEVEL)
        ]
        while True:
            found.append(source.contributions(window, len(found), level, tail, sign))
            values, errors = extrapolate(*found[-3:])
            errors += abs(values.sum() - tvar) * np.abs(values) / (np.abs(values).sum() or 1.0)
            result = Result(values, errors, np.abs(values).sum())
            if not (
                result.misses(self.rtol).any()
                and len(found) < 7
                and source.affordable(window, len(found))
            ):
                return result

    @cached_property
    def copula(self) -> Copula | None:
        """The copula, unless it leaves the risks independent."""
        tied = sum(member.loading != 0 for member in self.members) > 1
        return (
            self.dependence
            if self.dependence and (tied or math.isfinite(self.dependence.degrees_of_freedom))
            else None
        )

    @cached_property
    def _joint(self) -> Joint | None:
        return Joint(self.members, self.copula) if self.copula and len(self.members) > 1 else None

    @cached_property
    def _sums(self) -> dict[View, PortfolioSum]:
        return {
            view: PortfolioSum(self.members, view, self.rtol, self.copula, self.moment)
            for view in (INDEMNITY, PAYOUT, BASIS)
        }

    def _sum(self, view: View) -> PortfolioSum:
        return self._sums[view]

    @cached_property
    def _cross(self) -> Result:
        return cross_covariances(self._joint) if self._joint else Result(*np.zeros((3, 3)))

    def amount(self, kind: Kind, view: View) -> Distribution:
        if len(self.members) == 1:
            return self.members[0].amount(view)
        if kind == "aggregate":
            return Total(self._sum(view))
        parts = [member.amount(view) for member in dict.fromkeys(self.members)]
        return Maximum(parts, partial(maximum_exceeds, self.members, self._joint, view), self.rtol)

    def covariance(self, kind: Kind) -> Result:
        if kind == "occurrence" and len(self.members) > 1:
            return maxima_covariance(self._sum(BASIS), any_exceeds)
        own = reduce(Result.plus, (member.contract.covariance for member in self.members))
        return own.plus(Result(*(float(part[2]) for part in self._cross)))

    def summed(self, view: View, order: int) -> Result:
        laws = (member.law(view) for member in self.members)
        return reduce(
            Result.plus, (law._engine.mean if order == 1 else law._engine.variance for law in laws)
        )

    def moment(self, view: View, order: int) -> Result:
        """The mean or the variance of a sum."""
        own = self.summed(view, order)
        if order == 1 or math.isinf(own.value):
            return own
        factors = np.array([view.owed, view.paid, -2 * (view == BASIS)])
        value, error, size = self._cross
        total = own.plus(
            Result(float(factors @ value), float(abs(factors) @ error), float(abs(factors) @ size))
        )
        return total._replace(value=max(total.value, 0.0))
