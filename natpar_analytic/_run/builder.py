"""From a scenario's blocks to its risks, contracts, years of events and portfolios.

Every command and every site of a batch builds its models here, so that they all mean the same
contract by the same names.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import Subject
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._model.copula import Copula
from natpar_analytic._model.design import Binary, Schedule
from natpar_analytic._numerics.estimate import Estimate
from natpar_analytic._pricing.neutral_book import neutral_factor, rescaled
from natpar_analytic._run.prices import Prices
from natpar_analytic._run.results import Results
from natpar_analytic._warn import warn_of_data

# Work is given as labelled steps, so that whoever takes them can show its progress.
WorkStep = tuple[str, Callable[[], object]]
Runner = Callable[[Sequence[WorkStep]], None]  # must take the steps in order

_UNCAPPED = ("capped_at_loss", False)


class SubjectChoice(NamedTuple):
    """A risk, or with `risk` None the portfolio, under one design or under none."""

    risk: str | None
    design: str = ""

    @property
    def scope(self) -> str:
        """Its name in the results."""
        return SCOPE if self.risk is None else self.risk


class Builder:
    """Builds each of a scenario's models once, when it is first asked for.

    Ask within `Results.working_on`, which names the subject in any failure or warning. A `scope`
    is the name of a risk.
    """

    def __init__(self, results: Results) -> None:
        self.results, self.scenario = results, results.scenario
        self._risks: dict[str, Risk] = {}
        self._prices: dict[str, Prices] = {}
        self._books: dict[str, tuple[Portfolio, Estimate | None]] = {}

    def risk(self, scope: str) -> Risk:
        """The risk of one year or, if it has a frequency, of one event."""
        if scope not in self._risks:
            warn_of_data(self.scenario.warnings[scope])
            self._risks[scope] = self.scenario.risks[scope].build()
        return self._risks[scope]

    def prices(self, scope: str) -> Prices:
        """The scenario's objective and constraints on a risk."""
        if scope not in self._prices:
            years = {
                design: partial(self._compound, scope, design)
                for design in self.scenario.designs
                if self.scenario.annual_terms(scope, design)
            }
            self._prices[scope] = Prices(self.scenario.of(scope), self.risk(scope), years)
        return self._prices[scope]

    def single(self, scope: str, design: str = "") -> Any:
        """The `Contract` of a design on a risk, or with no design the `Risk`."""
        return self.prices(scope).settle(design).contract if design else self.risk(scope)

    def year(self, scope: str, design: str = "") -> Any:
        """The same for a whole year, which for a risk with events is a `Compound`.

        An event table that is given no frequency takes one from its rates, and so follows them when
        a stress or a derivative changes them.
        """
        single, frequency = self.single(scope, design), self.scenario.risks[scope].frequency
        return single if frequency is None else self._compound(scope, design, single)

    def _compound(self, scope: str, design: str, single: Any) -> Compound:
        implied = "frequency" not in self.scenario.inputs["risks"][scope]
        frequency = None if implied else self.scenario.risks[scope].frequency
        terms: dict[str, Any] = self.scenario.annual_terms(scope, design)
        return Compound(single, frequency, **terms)

    def portfolio(self, design: str, dependence: Copula | None = None) -> Portfolio:
        """All the risks under one design, tied by the scenario's copula or by this one."""
        if not self.scenario.annual_terms(SCOPE, design):
            return self._tied([self.year(s, design) for s in self.scenario.risks], dependence)
        book, _ = self._under_terms(design)
        return replace(book, dependence=dependence or book.dependence)

    def portfolio_of(self, members: Sequence[Any], design: str) -> Portfolio:
        """A design's portfolio with other members. Its terms on the year keep their amounts."""
        names = self.scenario.annual_terms(SCOPE, design)
        terms = {name: getattr(self._under_terms(design)[0], name) for name in names}
        return self._tied(members, None, **terms)

    def scale_factor(self, design: str) -> Estimate | None:
        """What the portfolio multiplies each risk's calibrated scale by, if it has to."""
        return self._under_terms(design)[1] if self.scenario.scales_portfolio(design) else None

    def _under_terms(self, design: str) -> tuple[Portfolio, Estimate | None]:
        """A portfolio that has terms on the year, and any factor that made it neutral."""
        if design not in self._books:
            members, factor = [self.year(s, design) for s in self.scenario.risks], None
            book = self._tied(members, None, **self.scenario.annual_terms(SCOPE, design))
            if self.scenario.scales_portfolio(design):
                factor = neutral_factor(book).deliver("the neutral factor", book.rtol, True)
                book = rescaled(book, factor.value)
            self._books[design] = book, factor
        return self._books[design]

    def _tied(self, members: Sequence[Any], dependence: Copula | None, **terms: Any) -> Portfolio:
        """The portfolio with this member for each risk. A bare risk gets a design of nothing."""
        blocks = self.scenario.portfolio
        assert blocks is not None
        contracts = {
            scope: _paying_nothing(each) if isinstance(each, Risk) else each
            for scope, each in zip(self.scenario.risks, members, strict=True)
        }
        return Portfolio(contracts, dependence or blocks.dependence, rtol=blocks.rtol, **terms)

    def steps(self, choice: SubjectChoice) -> list[WorkStep]:
        """The steps that build what one choice needs, and no more."""

        def build(scope: str) -> None:
            for design in "", choice.design:
                with self.results.working_on(scope, design):
                    self.single(scope, design)

        scopes = self.scenario.risks if choice.risk is None else [choice.risk]
        return [(scope, partial(build, scope)) for scope in scopes]

    def subject(self, choice: SubjectChoice) -> Subject:
        """The risk, contract, year of events or portfolio that was chosen."""
        if choice.risk is None:
            return self.portfolio(choice.design)
        return self.year(choice.risk, choice.design)

    def inputs(self, choice: SubjectChoice, **asked: str) -> dict[str, Any]:
        """The scenario's inputs, after the choice and the terms of the contracts that it needed.

        Those are numbers, where the scenario may have a quantile or leave a parameter open.
        """
        built: dict[str, Any] = {scope: self.single(scope, choice.design) for scope in self._prices}
        contracts = {
            scope: {"attachment": contract.risk.terms.attachment, **_keys_of(contract.design)}
            for scope, contract in built.items()
        }
        subject = {"scope": choice.scope, "design": choice.design, **asked}
        return {"subject": subject, "contracts": contracts, **self.scenario.inputs}


def _paying_nothing(risk: Risk) -> Contract:
    """A contract that never pays. Its design must still read something that the risk has."""
    return Contract(risk, Binary(0.0, 0.0, on=next(iter(risk._engine.names), "damage")))


def _keys_of(design: Any) -> dict[str, Any]:
    """A design's fields. `capped_at_loss` and a schedule's `inclusive` are listed only if set."""
    unset = isinstance(design, Schedule) and not design.inclusive
    keys = asdict(design, dict_factory=lambda own: dict(x for x in own if x != _UNCAPPED))
    return {k: v for k, v in keys.items() if not (unset and k == "inclusive")}
