"""A portfolio of contracts whose indices depend on one another."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial, reduce
from typing import Any, Literal

import numpy as np
from scipy import special

from natpar_analytic._aggregation.extrapolation import FIRST_LEVEL, WINDOW, Total, extrapolate
from natpar_analytic._aggregation.extremes import joint_extremes
from natpar_analytic._aggregation.joint import Joint
from natpar_analytic._aggregation.maxima_covariance import maxima_covariance
from natpar_analytic._aggregation.maximum import OCCURRENCE_RTOL, Maximum
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT, Member, View
from natpar_analytic._aggregation.portfolio_moments import (
    any_exceeds,
    cross_covariances,
    maximum_exceeds,
)
from natpar_analytic._aggregation.portfolio_sum import PortfolioSum
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.views import Book, Kind
from natpar_analytic._engine.basis_measures import ratio
from natpar_analytic._engine.distribution import Amount
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.copula import Copula
from natpar_analytic._model.notebook import Printed
from natpar_analytic._numerics.estimate import Estimate, Figure, Result

_VIEWS = {"indemnity": INDEMNITY, "payout": PAYOUT, "shortfall": BASIS, "overpayment": BASIS}


@dataclass(frozen=True, repr=False)
class Portfolio(Printed, Book):
    """Contracts, by name or in a list, with a copula on their indices or else independent.

    ``aggregate`` and ``occurrence`` each have the five laws and the methods of a contract.
    ``rtol``, from 1e-6 to 1e-2, is the tolerance of the figures that need a lattice.

    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, GaussianCopula, PowerDamage, Risk
    >>> cover = Contract(Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(1)), Binary(0.5, 10))
    >>> book = Portfolio({"north": cover, "south": cover}, GaussianCopula(0.5))
    >>> round(book.aggregate.payout.sf(15), 6), book.aggregate.payout.return_level(4)
    (0.333333, 20.0)
    """

    contracts: Any
    dependence: Copula | None = None
    _: KW_ONLY
    rtol: float = 1e-4
    _members: tuple[Member, ...] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        given = self.contracts
        if not isinstance(given, Iterable) or isinstance(given, str):
            raise InputError(
                f"Portfolio: contracts must be a dict or a list, not {type(given).__name__}"
            )
        named: dict[Any, Contract] = dict(given if isinstance(given, Mapping) else enumerate(given))
        if not named:
            raise InputError("Portfolio: contracts must not be empty")
        for name, contract in named.items():
            checks.instance(f"Portfolio: contracts[{name!r}]", contract, Contract, "a Contract")
            if not contract.risk._yearly:
                raise InputError(
                    f"Portfolio: contracts[{name!r}] is on an event table; use Compound"
                )
        copula = self.dependence
        checks.instance(
            "Portfolio: dependence", copula, Copula | None, "a GaussianCopula or StudentCopula"
        )
        checks.store_number(self, "rtol", at_least=1e-6, at_most=1e-2)
        loadings = np.zeros(len(named)) if copula is None else copula._loadings_of(list(named))
        shared: dict[tuple[int, float], Member] = {}
        members = [
            shared.setdefault((id(contract), loading), Member(contract, loading))
            for contract, loading in zip(named.values(), loadings.tolist(), strict=True)
        ]
        checks.store(self, contracts=named, _members=tuple(members))

    def __repr__(self) -> str:
        names = list(self.contracts)
        shown = ", ".join(map(repr, names)) if len(names) <= 8 else f"{len(names)} contracts"
        return f"Portfolio(<{shown}>, {self.dependence!r})"

    def diversification_ratio(self, *, error: bool = False) -> Figure:
        """Var(sum of the bases) over the sum of their variances: 1 for independent risks."""
        alone = self._summed(BASIS, 2)
        return ratio(self._moment(BASIS, 2), alone).deliver(
            "diversification_ratio", self.rtol, error
        )

    def tail_dependence(
        self, first: Any = None, second: Any = None, *, error: bool = False
    ) -> Figure:
        """The limit, as p falls to 0, of P(one index is in its lowest p | another is).

        Name the two risks if their loadings differ from the others'.
        """
        loadings = dict(zip(self.contracts, (m.loading for m in self._members), strict=True))
        if first is None and second is None and len(set(loadings.values())) == 1:
            rho = self._members[0].loading ** 2
        elif first in loadings and second in loadings:
            rho = 1.0 if first == second else loadings[first] * loadings[second]
        else:
            raise InputError(
                f"tail_dependence: name two of the risks, not {first!r} and {second!r}"
            )
        df = math.inf if self.dependence is None else self.dependence._df
        value = float(rho >= 1)
        if math.isfinite(df) and -1 < rho < 1:
            value = 2 * special.stdtr(df + 1, -math.sqrt((df + 1) * (1 - rho) / (1 + rho)))
        return Result(value, 1e-13 * value, value).deliver("tail_dependence", self.rtol, error)

    def joint_extremes(self, p: float = 0.05, *, error: bool = False) -> Figure:
        """The chance that every index is in its lowest ``p`` at once, or equally its highest."""
        p = checks.number("joint_extremes: p", p, above=0, below=1)
        loadings = np.array([member.loading for member in self._members])
        return joint_extremes(self._copula, loadings, p).deliver(
            "joint_extremes", OCCURRENCE_RTOL, error
        )

    def tvar_contributions(
        self,
        p: float,
        amount: Literal["shortfall", "overpayment", "indemnity", "payout"] = "shortfall",
        *,
        error: bool = False,
    ) -> dict[Any, Figure]:
        """Each risk's mean amount in the years that make up the aggregate's ``tvar(p)``.

        They add up to it. A risk that is overpaid in years of shortfall has a negative share.
        """
        tail = 1 - checks.number("tvar_contributions: p", p, above=0, below=1)
        checks.choice("tvar_contributions: amount", amount, *_VIEWS)
        law = getattr(self.aggregate, amount)
        if len(self._members) == 1:
            return {name: law.tvar(p, error=error) for name in self.contracts}
        source, sign = self._sum(_VIEWS[amount]), -1 if amount == "overpayment" else 1
        level, whole = law.ppf(p), law.tvar(p, error=True)
        if math.isinf(whole.value):
            raise InputError(
                f"tvar_contributions: the {amount} has no mean, so its TVaR is infinite"
            )
        window = max(math.ceil(math.log(max(sign * level / source.reach, 1.0), WINDOW)), 0)
        found = [
            source.contributions(window, step, level, tail, sign) for step in range(FIRST_LEVEL)
        ]
        while True:
            found.append(source.contributions(window, len(found), level, tail, sign))
            values, errors = extrapolate(*found[-3:])
            errors += (
                abs(values.sum() - whole.value) * np.abs(values) / (np.abs(values).sum() or 1.0)
            )
            result = Result(values, errors, np.abs(values).sum())
            if not (
                result.misses(self.rtol).any()
                and len(found) < 7
                and source.affordable(window, len(found))
            ):
                break
        values, errors = result.deliver("tvar_contributions", self.rtol, True)
        pairs = zip(self.contracts, values.tolist(), errors.tolist(), strict=True)
        return {name: Estimate(value, doubt) if error else value for name, value, doubt in pairs}

    @cached_property
    def _ground_up(self) -> "Portfolio":
        """The same book with no terms, whose indemnity is the loss."""
        return replace(self, contracts={name: c._ground_up for name, c in self.contracts.items()})

    @cached_property
    def _copula(self) -> Copula | None:
        """The copula, unless it leaves the risks independent."""
        tied = sum(member.loading != 0 for member in self._members) > 1
        return (
            self.dependence
            if self.dependence and (tied or math.isfinite(self.dependence._df))
            else None
        )

    @cached_property
    def _joint(self) -> Joint | None:
        return (
            Joint(self._members, self._copula) if self._copula and len(self._members) > 1 else None
        )

    @cached_property
    def _sums(self) -> dict[View, PortfolioSum]:
        return {
            view: PortfolioSum(self._members, view, self.rtol, self._copula, self._moment)
            for view in (INDEMNITY, PAYOUT, BASIS)
        }

    def _sum(self, view: View) -> PortfolioSum:
        return self._sums[view]

    @cached_property
    def _cross(self) -> Result:
        return cross_covariances(self._joint) if self._joint else Result(*np.zeros((3, 3)))

    def _amount(self, kind: Kind, view: View) -> Amount:
        if len(self._members) == 1:
            return self._members[0].amount(view)
        if kind == "aggregate":
            return Total(self._sum(view))
        parts = [member.amount(view) for member in dict.fromkeys(self._members)]
        return Maximum(parts, partial(maximum_exceeds, self._members, self._joint, view), self.rtol)

    def _covariance(self, kind: Kind) -> Result:
        if kind == "occurrence" and len(self._members) > 1:
            return maxima_covariance(self._sum(BASIS), any_exceeds)
        own = reduce(Result.plus, (member.contract._covariance for member in self._members))
        return own.plus(Result(*(float(part[2]) for part in self._cross)))

    def _summed(self, view: View, order: int) -> Result:
        laws = (member.law(view) for member in self._members)
        return reduce(Result.plus, (law._mean if order == 1 else law._variance for law in laws))

    def _moment(self, view: View, order: int) -> Result:
        """The mean or the variance of a sum."""
        own = self._summed(view, order)
        if order == 1 or math.isinf(own.value):
            return own
        factors = np.array([view.owed, view.paid, -2 * (view == BASIS)])
        value, error, size = self._cross
        total = own.plus(
            Result(float(factors @ value), float(abs(factors) @ error), float(abs(factors) @ size))
        )
        return total._replace(value=max(total.value, 0.0))
