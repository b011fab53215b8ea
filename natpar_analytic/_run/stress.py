"""A scenario's stresses: each contract, and the portfolio, in each changed world.

A world is a named scenario or a year of a trend. Under each hold, the design stays as written, is
made neutral again, or is priced again.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from natpar_analytic._analysis.changes import with_changes
from natpar_analytic._analysis.parameters import edited
from natpar_analytic._analysis.recalibration import free_parameters, recalibrated
from natpar_analytic._analysis.stress import NamedEstimates, default_columns, without_contract
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._errors import REFUSALS, InputError
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._io.scenario.stress import YEARS, Point, Recalibration, Stress
from natpar_analytic._numerics.estimate import record_error, recording_errors
from natpar_analytic._pricing.calibration import calibrate
from natpar_analytic._pricing.neutral_book import rescaled
from natpar_analytic._pricing.optima import results_of
from natpar_analytic._run.builder import Builder, WorkStep
from natpar_analytic._run.prices import Prices


class StressStudy:
    """Records the stresses, once the studies of the risks have settled their contracts.

    The figures are the default columns of `stress`. In the long table their view is the kind of
    world, their amount is the hold, and their argument is the year or the scenario's number.
    """

    def __init__(self, builder: Builder, stress: Stress) -> None:
        self._builder, self._stress = builder, stress
        self._scenario, self._results = builder.scenario, builder.results
        # By scope, design, hold and world: the stressed contracts, for the portfolio to hold.
        self._members: dict[tuple[str, str, Recalibration, str, int], Any] = {}

    def steps(self) -> Iterator[WorkStep]:
        """Each risk under each design and hold, and then the portfolio in each world."""
        cases = list(product(self._scenario.designs or [""], self._stress.holds))
        for scope, case in product(self._scenario.risks, cases):
            yield f"Stress, {scope}", partial(self._add_risk, scope, *case)
        for case, point in product(cases, self._stress.points if self._scenario.portfolio else ()):
            yield f"Stress, portfolio, {point.label}", partial(self._add_portfolio, *case, point)

    def _add_risk(self, scope: str, design: str, hold: Recalibration) -> None:
        """Record one design on a risk, or with no design the risk alone, in each world."""
        base, points = self._builder.year(scope, design), self._stress.points
        with self._results.working_on(scope, design):
            # Every world is made first, so that bad input is refused before any long work.
            models = [self._changed(base, scope, design, hold, point) for point in points]
            for point, model in zip(points, models, strict=True):
                self._record(self._settled(model, scope, design, hold, point), hold, point)

    def _add_portfolio(self, design: str, hold: Recalibration, point: Point) -> None:
        """Record the portfolio of the contracts that the risks have in one world."""
        case = design, hold, point.kind, point.at
        members = [self._members.get((scope, *case)) for scope in self._scenario.risks]
        if None in members:
            return  # the risk's warning has told why
        with self._results.working_on(SCOPE, design):
            model = self._builder.portfolio_of(members, design)
            model = self._changed(model, None, "", "design", point)
            factor = self._builder.scale_factor(design)
            has_terms = design and self._scenario.annual_terms(SCOPE, design)
            if factor and hold == "design":
                model = rescaled(model, factor.value)
            elif factor or (has_terms and hold == "neutral"):
                try:
                    model = calibrate(model)
                except REFUSALS as error:
                    return self._record(self._no_contract(model, hold, point, error), hold, point)
            years = self._stress.return_periods
            found = default_columns(model, [], years) if design else without_contract(model)
            # The designs' parameters stand under their risks.
            self._record((each for each in found if ".design." not in each[0]), hold, point)

    def _changed(
        self, base: Any, risk: str | None, design: str, hold: Recalibration, point: Point
    ) -> Any:
        """A risk's model in one world, or with None the portfolio's, before it is settled again.

        A stress may not set a parameter that the hold solves for.
        """
        free = free_parameters("stress", base, "neutral" if hold == "neutral" else "design")
        for name in (
            self._scenario.of(risk or SCOPE).designs[design].open if hold == "price" else ()
        ):
            free.pop(f"design.{name}", None)
        start = {name: each.value for name, each in free.items()}
        try:
            return with_changes(base, point.on(risk, self._scenario.risks, start), free)
        except InputError as error:
            raise InputError(f"{_place(point)}: {error}") from None

    def _settled(
        self, model: Any, scope: str, design: str, hold: Recalibration, point: Point
    ) -> NamedEstimates:
        """The figures of a stressed model, once its design has been settled as the hold says."""
        try:
            with recording_errors(quiet=False) as recorded:
                new = (
                    self._repriced(model, scope, design)
                    if hold == "price"
                    else recalibrated(model, hold)
                )
        except REFUSALS as error:
            yield from self._no_contract(model, hold, point, error)
        else:
            self._members[scope, design, hold, point.kind, point.at] = new
            yield from default_columns(new, recorded, self._stress.return_periods)

    def _no_contract(
        self, model: Any, hold: Recalibration, point: Point, error: Exception
    ) -> NamedEstimates:
        self._results.warn(f'No contract in {_place(point)}, with hold = "{hold}": {error}.')
        return without_contract(model)

    def _repriced(self, model: Any, scope: str, name: str) -> Any:
        """With the parameters that the file leaves out chosen again, and the others kept."""
        ((path, old),) = structure_of(model).find(Contract)
        scenario = self._scenario.of(scope)
        design = old.design.with_parameters(dict.fromkeys(scenario.designs[name].open))
        years = {name: lambda contract: edited(model, {path: contract})}
        prices = Prices(scenario, old.risk, years if scenario.annual_terms(scope, name) else None)
        contract, _, best = prices.solve(name, design)
        for result in results_of(best):
            record_error(result)
        return edited(model, {path: contract})

    def _record(self, found: NamedEstimates, hold: Recalibration, point: Point) -> None:
        rows = ((hold, name, point.at, estimate) for name, estimate in found)
        self._results.record(rows, point.kind, where=_place(point))


def _place(point: Point) -> str:
    """A world as a message names it."""
    return f"stress year {point.at}" if point.kind == YEARS else f'stress scenario "{point.label}"'
