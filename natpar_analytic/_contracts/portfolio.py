"""A portfolio of contracts whose indices depend on one another.

They do so through one common factor, given which the contracts are independent. `PortfolioEngine`
computes their sums and maxima given the factor, and averages over it.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, reduce
from typing import Any, Literal

import numpy as np
from scipy import special

from natpar_analytic._aggregation.extremes import joint_extremes
from natpar_analytic._aggregation.maximum import OCCURRENCE_RTOL
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT
from natpar_analytic._aggregation.merged import MergedEngine
from natpar_analytic._aggregation.perils.engine import PerilsEngine
from natpar_analytic._aggregation.portfolio import PortfolioEngine
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.event_book import (
    independent_engine,
    shared_engine,
    with_rates_in_step,
)
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import AGGREGATE, structure_of
from natpar_analytic._contracts.views import Book, ViewedStructure
from natpar_analytic._engine.basis_measures import ratio
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.copula import Copula
from natpar_analytic._model.design import NO_DESIGN
from natpar_analytic._model.notebook import Printed
from natpar_analytic._model.reinstatements import Reinstatements
from natpar_analytic._model.shared_events import SharedEvents
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.estimate import Estimate, Numeric, Result

# The most names that a portfolio prints.
_MOST_SHOWN = 8

# The relative error of SciPy's Student distribution function, with a margin.
_STUDENT_RTOL = 1e-13

_VIEWS = {"indemnity": INDEMNITY, "payout": PAYOUT, "shortfall": BASIS, "overpayment": BASIS}


@dataclass(frozen=True, repr=False)
class Portfolio(Printed, Book):
    """Contracts that are independent, have a copula on their indices, or share events.

    ``aggregate`` and ``occurrence`` each have the five distributions and the methods of a contract.

    Parameters
    ----------
    contracts : dict or list of Contract, Risk or Compound
        The contracts by name. In a list, their names are their positions. A bare risk stands for a
        contract that pays nothing. A compound is a peril, or a region, with events of its own.
    dependence : GaussianCopula, StudentCopula or SharedEvents, optional
        How the indices of yearly contracts move together, or that compounds have events in common.
    indemnity_terms, payout_terms : Layer, optional
        Terms on the year's total of each side, such as an annual limit. ``aggregate`` is after
        them, and its basis is then held to no less than 1e-3. ``occurrence`` is before them.
    rtol : float, default 1e-4
        The tolerance of the figures that need a lattice, from 1e-6 to 1e-2.

    Raises
    ------
    InputError
        If there is no contract, one is on an event table but in no `Compound`, or the dependence
        does not suit the members.

    Examples
    --------
    >>> from scipy import stats
    >>> from natpar_analytic import Binary, Fixed, GaussianCopula, PowerDamage, Risk
    >>> each = Contract(Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(1)), Binary(0.5, 10))
    >>> both = Portfolio({"north": each, "south": each}, GaussianCopula(0.5))
    >>> round(both.aggregate.payout.sf(15), 6), both.aggregate.payout.return_level(4)
    (0.333333, 20.0)
    """

    contracts: Any
    dependence: Copula | SharedEvents | None = None
    _: KW_ONLY
    indemnity_terms: Layer | Reinstatements | None = None
    payout_terms: Layer | Reinstatements | None = None
    rtol: float = 1e-4
    _engine: PortfolioEngine | MergedEngine | PerilsEngine = field(init=False, compare=False)

    def __post_init__(self) -> None:
        given = self.contracts
        if not isinstance(given, Iterable) or isinstance(given, str):
            raise InputError(
                f"Portfolio: contracts must be a dict or a list, not {type(given).__name__}"
            )
        named: dict[Any, Any] = dict(given if isinstance(given, Mapping) else enumerate(given))
        if not named:
            raise InputError("Portfolio: contracts must not be empty")
        bare: dict[int, Contract] = {}
        for name, contract in named.items():
            if isinstance(contract, Risk):
                contract = named[name] = bare.setdefault(
                    id(contract), Contract(contract, NO_DESIGN)
                )
            label = f"Portfolio: contracts[{name!r}]"
            checks.instance(
                label, contract, Contract | Compound, "a Contract or a Risk, or a Compound"
            )
            if isinstance(contract, Contract) and not contract.risk._engine.is_yearly:
                raise InputError(f"{label} is on an event table; use Compound")
        checks.instance(
            "Portfolio: dependence",
            self.dependence,
            Copula | SharedEvents | None,
            "a GaussianCopula or StudentCopula, or SharedEvents()",
        )
        checks.store_number(self, "rtol", at_least=1e-6, at_most=1e-2)
        checks.store(self, contracts=named)
        checks.store(self, _engine=self._make_engine())
        self._apply_terms()

    def _make_engine(self) -> PortfolioEngine | MergedEngine | PerilsEngine:
        named, copula = self.contracts, self.dependence
        if isinstance(copula, SharedEvents):
            return shared_engine(named, self.rtol)
        if any(isinstance(member, Compound) for member in named.values()):
            if copula is not None:
                raise InputError(
                    "Portfolio: a copula ties one index of each contract in a year, and a Compound "
                    "has one for each event. Leave it out for independent perils, or give "
                    "SharedEvents() for tables with events in common"
                )
            return independent_engine(named, self.rtol)
        loadings = np.zeros(len(named)) if copula is None else copula.loadings_of(list(named))
        members = [contract._engine for contract in named.values()]
        return PortfolioEngine(members, loadings, copula, self.rtol)

    @cached_property
    def _structure(self) -> "PortfolioStructure":
        return PortfolioStructure(self)

    def _indexed(self, method: str) -> PortfolioEngine:
        """The engine, for a method that needs one index of each member in a year."""
        if not isinstance(self._engine, PortfolioEngine):
            raise InputError(
                f"{method}: it is a figure of the yearly indices, and a Compound has none. "
                "For how the members move together, see diversification_ratio"
            )
        return self._engine

    def __repr__(self) -> str:
        names = list(self.contracts)
        shown = (
            ", ".join(map(repr, names)) if len(names) <= _MOST_SHOWN else f"{len(names)} contracts"
        )
        return f"Portfolio(<{shown}>, {self.dependence!r}{self._terms_text})"

    def diversification_ratio(self, *, error: bool = False) -> Numeric:
        """Var(sum of the bases) over the sum of their variances: 1 for independent risks.

        It is of the bases before any terms on the portfolio's year.

        Parameters
        ----------
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate

        Examples
        --------
        >>> from scipy import stats
        >>> from natpar_analytic import Binary, Fixed, PowerDamage, Risk
        >>> risk = Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(1))
        >>> pair = [Contract(risk, Binary(0.5, 1))] * 2
        >>> round(Portfolio(pair).diversification_ratio(), 6)
        1.0
        """
        years = (structure_of(member).views()[AGGREGATE] for member in self.contracts.values())
        alone = reduce(Result.plus, (year.basis._engine.variance for year in years))
        return ratio(self._engine.moment(BASIS, 2), alone).deliver(
            "diversification_ratio", self._engine.rtol, error
        )

    def tail_dependence(
        self, first: Any = None, second: Any = None, *, error: bool = False
    ) -> Numeric:
        """The limit, as p falls to 0, of P(one index is in its lowest p | another is).

        For a Student copula with ν degrees of freedom and correlation ρ it is 2 · T(−√((ν + 1)
        (1 − ρ)/(1 + ρ))), where T is Student's distribution function with ν + 1. For a Gaussian
        copula it is 0, unless ρ = 1.

        Parameters
        ----------
        first, second : names of contracts, optional
            The two risks. They may be left out if all the loadings are equal.
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate

        Raises
        ------
        InputError
            If two names are needed and not given.

        Examples
        --------
        >>> from scipy import stats
        >>> from natpar_analytic import Binary, Fixed, PowerDamage, Risk, StudentCopula
        >>> risk = Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(1))
        >>> pair = [Contract(risk, Binary(0.5, 1))] * 2
        >>> round(Portfolio(pair, StudentCopula(0.5, 4)).tail_dependence(), 4)
        0.2532
        """
        members = self._indexed("tail_dependence").members
        loadings = dict(zip(self.contracts, (m.loading for m in members), strict=True))
        if first is None and second is None and len(set(loadings.values())) == 1:
            rho = self._engine.members[0].loading ** 2
        elif first in loadings and second in loadings:
            rho = 1.0 if first == second else loadings[first] * loadings[second]
        else:
            raise InputError(
                f"tail_dependence: name two of the risks, not {first!r} and {second!r}"
            )
        df = self.dependence.degrees_of_freedom if isinstance(self.dependence, Copula) else math.inf
        value = float(rho >= 1)
        if math.isfinite(df) and -1 < rho < 1:
            value = 2 * special.stdtr(df + 1, -math.sqrt((df + 1) * (1 - rho) / (1 + rho)))
        return Result(value, _STUDENT_RTOL * value, value).deliver(
            "tail_dependence", self.rtol, error
        )

    def joint_extremes(self, p: float = 0.05, *, error: bool = False) -> Numeric:
        """The chance that every index is in its lowest ``p`` at once, or equally its highest.

        Parameters
        ----------
        p : float, default 0.05
            The probability of each index's own tail.
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        float or Estimate

        Examples
        --------
        >>> from scipy import stats
        >>> from natpar_analytic import Binary, Fixed, PowerDamage, Risk
        >>> risk = Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(1))
        >>> pair = [Contract(risk, Binary(0.5, 1))] * 2
        >>> round(Portfolio(pair).joint_extremes(0.1), 6)
        0.01
        """
        p = checks.number("joint_extremes: p", p, above=0, below=1)
        loadings = np.array([member.loading for member in self._indexed("joint_extremes").members])
        return joint_extremes(self._engine.copula, loadings, p).deliver(
            "joint_extremes", OCCURRENCE_RTOL, error
        )

    def tvar_contributions(
        self,
        p: float,
        amount: Literal["shortfall", "overpayment", "indemnity", "payout"] = "shortfall",
        *,
        error: bool = False,
    ) -> dict[Any, Numeric]:
        """Each risk's mean amount in the years that make up the aggregate's ``tvar(p)``.

        This is the Euler allocation, so the contributions add up to the TVaR. A risk that is
        overpaid in years of shortfall has a negative share.

        Parameters
        ----------
        p : float
            The level of the TVaR, between 0 and 1.
        amount : {"shortfall", "overpayment", "indemnity", "payout"}
            Which of the year's totals is allocated.
        error : bool, default False
            Whether to give an `Estimate`, which has the numerical error too.

        Returns
        -------
        dict
            A float or an `Estimate` for each contract's name.

        Raises
        ------
        InputError
            If the amount has no mean, or depends on terms on the year, which are no one risk's.

        Examples
        --------
        >>> from scipy import stats
        >>> from natpar_analytic import Binary, Fixed, PowerDamage, Risk
        >>> risk = Risk(stats.uniform(), PowerDamage(0, 1, 1), Fixed(1))
        >>> pair = [Contract(risk, Binary(0.5, 1))] * 2
        >>> shares = Portfolio(pair).tvar_contributions(0.5, "payout")
        >>> [round(share, 3) for share in shares.values()]
        [0.75, 0.75]
        """
        tail = 1 - checks.number("tvar_contributions: p", p, above=0, below=1)
        checks.choice("tvar_contributions: amount", amount, *_VIEWS)
        view = _VIEWS[amount]
        if (view.owed and self.indemnity_terms) or (view.paid and self.payout_terms):
            raise InputError(
                f"tvar_contributions: under terms on the year, the {amount} is no sum over the "
                "risks. Allocate it in the same portfolio without those terms"
            )
        law = getattr(self.aggregate, amount)
        if len(self.contracts) == 1:
            return {name: law.tvar(p, error=error) for name in self.contracts}
        if isinstance(self._engine, PerilsEngine):
            raise InputError(
                "tvar_contributions: among compounds it is computed only if every member is an "
                "EventTable with no sd, no frequency of its own and no terms on its year. Write "
                "the perils so, or compare the tvar with and without each member"
            )
        sign = -1 if amount == "overpayment" else 1
        level, whole = law.ppf(p), law.tvar(p, error=True)
        if math.isinf(whole.value):
            raise InputError(
                f"tvar_contributions: the {amount} has no mean, so its TVaR is infinite"
            )
        result = self._engine.contributions(_VIEWS[amount], sign, level, tail, whole.value)
        values, errors = result.deliver("tvar_contributions", self._engine.rtol, True)
        pairs = zip(self.contracts, values.tolist(), errors.tolist(), strict=True)
        return {name: Estimate(value, bound) if error else value for name, value, bound in pairs}


class PortfolioStructure(ViewedStructure[Portfolio]):
    """The structure of a portfolio. A shared event whose rate changes in one table does in all."""

    def replaced(self, **parts: Any) -> Any:
        if "contracts" in parts and isinstance(self.subject.dependence, SharedEvents):
            parts["contracts"] = with_rates_in_step(self.subject.contracts, parts["contracts"])
        return super().replaced(**parts)
