"""The work on a scenario's stresses: each contract, and each book, in each world."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from natpar_analytic._analysis.changes import under
from natpar_analytic._analysis.recalibration import free_parameters, recalibrated
from natpar_analytic._analysis.stress import usual, without_contract
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._errors import REFUSALS, InputError
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._io.scenario.stress import YEARS, Holding, Point, Stress
from natpar_analytic._numerics.estimate import Estimate, record_error, recording_errors
from natpar_analytic._pricing.optima import results_of
from natpar_analytic._run.figures import Measured
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.portfolio import PAYS_NOTHING, TITLE
from natpar_analytic._run.prices import Prices
from natpar_analytic._run.risk import RiskStudy, yearly


class StressStudy:
    """Records the stresses, once the studies of the risks have settled their contracts."""

    def __init__(
        self, scenario: Scenario, stress: Stress, risks: Mapping[str, RiskStudy], ledger: Ledger
    ) -> None:
        self._scenario, self._stress, self._risks, self._ledger = scenario, stress, risks, ledger
        self._members: dict[tuple[str, str, Holding, str, int], Any] = {}

    def add_risk(self, scope: str, design: str, hold: Holding) -> None:
        """Record one design on a risk, or with no design the risk alone, in each world."""
        study = self._risks[scope]
        base = yearly(self._scenario, scope, study.contracts[design] if design else study.risk)
        with self._ledger.working_on(scope, design):
            models = [self._under(base, scope, design, hold, p) for p in self._stress.points]
            for point, model in zip(self._stress.points, models, strict=True):
                self._record(self._settled(model, scope, design, hold, point), hold, point)

    def add_book(self, design: str, hold: Holding, point: Point) -> None:
        """Record the book of the contracts that the risks have in one world."""
        blocks = self._scenario.portfolio
        case = design, hold, point.kind, point.at
        members: dict[str, Any] = {s: self._members.get((s, *case)) for s in self._risks}
        assert blocks is not None
        if None in members.values():
            return  # the risk's warning has told why
        if not design:
            members = {scope: Contract(risk, PAYS_NOTHING) for scope, risk in members.items()}
        with self._ledger.working_on(SCOPE, design, title=TITLE):
            book = Portfolio(members, blocks.dependence, rtol=blocks.rtol)
            book = self._under(book, None, "", "design", point)
            found = (
                usual(book, [], self._stress.return_periods) if design else without_contract(book)
            )
            # The designs' parameters stand under their risks.
            self._record((each for each in found if ".design." not in each[0]), hold, point)

    def _under(self, base: Any, scope: str | None, design: str, hold: Holding, point: Point) -> Any:
        free = free_parameters("stress", base, "neutral" if hold == "neutral" else "design")
        if hold == "price" and design:
            chosen = {f"design.{name}" for name in self._scenario.designs[design].open}
            free = {name: each for name, each in free.items() if name not in chosen}
        start = {name: each.value for name, each in free.items()}
        try:
            return under(base, point.on(scope, self._risks, start), free)
        except InputError as error:
            raise InputError(f"{_place(point)}: {error}") from None

    def _settled(
        self, model: Any, scope: str, design: str, hold: Holding, point: Point
    ) -> Iterator[tuple[str, Estimate]]:
        try:
            with recording_errors(quiet=False) as heard:
                model = (
                    self._repriced(model, design) if hold == "price" else recalibrated(model, hold)
                )
        except REFUSALS as error:
            self._ledger.warn(f'No contract in {_place(point)}, with hold = "{hold}": {error}.')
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
        self._ledger.record(rows, point.kind, where=_place(point))


def _place(point: Point) -> str:
    return f"stress year {point.at}" if point.kind == YEARS else f'stress scenario "{point.label}"'
