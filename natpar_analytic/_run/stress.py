"""A scenario's stresses: each contract, and the portfolio, in each changed world.

A world is a named scenario or a year of a trend. Under each hold, the design stays as written, is
made neutral again, or is priced again.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from natpar_analytic._analysis.changes import under
from natpar_analytic._analysis.recalibration import free_parameters, recalibrated
from natpar_analytic._analysis.stress import usual, without_contract
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._errors import REFUSALS, InputError
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._io.scenario.stress import YEARS, Holding, Point, Stress
from natpar_analytic._numerics.estimate import Estimate, record_error, recording_errors
from natpar_analytic._pricing.optima import results_of
from natpar_analytic._run.builder import Builder, WorkStep
from natpar_analytic._run.prices import Prices
from natpar_analytic._run.rows import Measured


class StressStudy:
    """Records the stresses, once the studies of the risks have settled their contracts."""

    def __init__(self, builder: Builder, stress: Stress) -> None:
        self._builder, self._stress = builder, stress
        self._scenario, self._results = builder.scenario, builder.results
        # By scope, design, hold and world: the stressed contracts, for the portfolio to hold.
        self._members: dict[tuple[str, str, Holding, str, int], Any] = {}

    def steps(self) -> Iterator[WorkStep]:
        """Each risk under each design and hold, and then the portfolio in each world."""
        cases = list(product(self._scenario.designs or [""], self._stress.holds))
        for scope, case in product(self._scenario.risks, cases):
            yield f"Stress, {scope}", partial(self._add_risk, scope, *case)
        for case, point in product(cases, self._stress.points if self._scenario.portfolio else ()):
            yield f"Stress, portfolio, {point.label}", partial(self._add_portfolio, *case, point)

    def _add_risk(self, scope: str, design: str, hold: Holding) -> None:
        """Record one design on a risk, or with no design the risk alone, in each world."""
        base = self._builder.year(scope, design, follow_rates=True)
        with self._results.working_on(scope, design):
            models = [self._under(base, scope, design, hold, p) for p in self._stress.points]
            for point, model in zip(self._stress.points, models, strict=True):
                self._record(self._settled(model, scope, design, hold, point), hold, point)

    def _add_portfolio(self, design: str, hold: Holding, point: Point) -> None:
        """Record the portfolio of the contracts that the risks have in one world."""
        case = design, hold, point.kind, point.at
        members: dict[str, Any] = {s: self._members.get((s, *case)) for s in self._scenario.risks}
        if None in members.values():
            return  # the risk's warning has told why
        with self._results.working_on(SCOPE, design):
            portfolio = self._under(self._builder.portfolio_of(members), None, "", "design", point)
            found = (
                usual(portfolio, [], self._stress.return_periods)
                if design
                else without_contract(portfolio)
            )
            # The designs' parameters stand under their risks.
            self._record((each for each in found if ".design." not in each[0]), hold, point)

    def _under(self, base: Any, scope: str | None, design: str, hold: Holding, point: Point) -> Any:
        """The model in one world. A stress may not set a parameter that the hold solves for."""
        free = free_parameters("stress", base, "neutral" if hold == "neutral" else "design")
        if hold == "price" and design:
            chosen = {f"design.{name}" for name in self._scenario.designs[design].open}
            free = {name: each for name, each in free.items() if name not in chosen}
        start = {name: each.value for name, each in free.items()}
        try:
            return under(base, point.on(scope, self._scenario.risks, start), free)
        except InputError as error:
            raise InputError(f"{_place(point)}: {error}") from None

    def _settled(
        self, model: Any, scope: str, design: str, hold: Holding, point: Point
    ) -> Iterator[tuple[str, Estimate]]:
        """The figures of a stressed model, once its design has been settled as the hold says."""
        try:
            with recording_errors(quiet=False) as heard:
                model = (
                    self._repriced(model, design) if hold == "price" else recalibrated(model, hold)
                )
        except REFUSALS as error:
            self._results.warn(f'No contract in {_place(point)}, with hold = "{hold}": {error}.')
            yield from without_contract(model)
        else:
            self._members[scope, design, hold, point.kind, point.at] = model
            yield from usual(model, heard, self._stress.return_periods)

    def _repriced(self, model: Any, name: str) -> Any:
        """With the parameters that the file leaves out chosen again, and the others kept."""
        if isinstance(model, Compound):
            return replace(model, contract=self._repriced(model.contract, name))
        design = model.design.with_parameters(dict.fromkeys(self._scenario.designs[name].open))
        contract, _, best = Prices(self._scenario, model.risk).solve(name, design)
        for result in results_of(best) if best else ():
            record_error(result)
        return contract

    def _record(self, found: Iterator[tuple[str, Estimate]], hold: Holding, point: Point) -> None:
        rows: Iterator[Measured] = ((hold, name, point.at, estimate) for name, estimate in found)
        self._results.record(rows, point.kind, where=_place(point))


def _place(point: Point) -> str:
    return f"stress year {point.at}" if point.kind == YEARS else f'stress scenario "{point.label}"'
