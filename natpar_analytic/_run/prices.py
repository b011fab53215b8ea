"""How each design becomes a contract on one risk, and the figures that judge its price.

A design with no open parameter is taken as given. One with a single open parameter and no stated
objective is calibrated, so that E[P] = E[Y]. Any other is priced: its open parameters minimise the
scenario's objective under its constraints.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import parameter_name
from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import DivergenceError, InfeasibleError
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._model.design import Design, Reading
from natpar_analytic._model.objective import Constraint
from natpar_analytic._pricing.calibration import solve_neutral
from natpar_analytic._pricing.constrained import TOLERANCE
from natpar_analytic._pricing.ideal import IdealPayout, ideal_payout, why_no_ideal
from natpar_analytic._pricing.objective import budget_target
from natpar_analytic._pricing.optima import Price
from natpar_analytic._pricing.price import price
from natpar_analytic._run.alternatives import other_optima, quantile_trigger, trade_off
from natpar_analytic._run.figures import design_figures
from natpar_analytic._run.rows import Finding, Measured, Remark, listed


class SettledContract(NamedTuple):
    """A contract, the errors of the parameters that were solved for, and its price if any."""

    contract: Contract
    errors: Mapping[str, float]
    best: Price | None = None


class Prices:
    """The pricing of a scenario's designs on one risk.

    `ideals` has the ideal payout on each reading that has been needed so far.
    """

    def __init__(self, scenario: Scenario, risk: Risk) -> None:
        self._scenario, self._risk, self._objective = scenario, risk, scenario.objective
        self._constraints = {limit.number: limit.constraint(risk) for limit in scenario.limits}
        self.ideals: dict[Reading, IdealPayout] = {}

    def bounds(self) -> Iterator[Measured]:
        """The bounds of the constraints on this risk."""
        for limit in self._scenario.limits:
            for key, bound in limit.bounds_on(self._risk).items():
                yield "constraint", key, limit.number, bound

    def settle(self, name: str) -> SettledContract:
        """The contract of the design of this name, with a warning if it cannot be meant.

        Only this step fails the report if there is none.
        """
        settled = self.solve(name, self._scenario.designs[name])
        check_contract(settled.contract._engine, trust_labels=True)
        return settled

    def solve(self, name: str, design: Design) -> SettledContract:
        """The contract of `design`, by the method of the design of this name."""
        match self._scenario.methods[name]:
            case "calibrated":
                contract, parameter, estimate = solve_neutral(self._risk, design)
                return SettledContract(contract, {parameter: estimate.error})
            case "priced":
                best = price(self._risk, design, self._objective, constraints=self._kept_by(name))
                return SettledContract(best.contract, best.errors, best)
        return SettledContract(Contract(self._risk, design), {})

    def terms(self, name: str, settled: SettledContract) -> Iterator[Finding]:
        """The contract's parameters and, if it was priced, its objective."""
        contract, errors, best = settled
        yield from design_figures(contract, self._scenario.designs[name], errors)
        if best:
            yield "objective", "total", None, (best.objective, best.error)
            if best.at_bound:
                yield _on_bound(best.at_bound)

    def findings(self, name: str, settled: SettledContract) -> Iterator[Finding]:
        """The contract's parameters, objective and constraints, and what it is compared with."""
        design, constraints = self._scenario.designs[name], self._kept_by(name)
        contract, errors, best = settled
        yield from design_figures(contract, design, errors)
        yield from self._split(best) if best else self._as_it_stands(contract)
        yield from self._limited(name, settled)
        if best:
            if best.at_bound:
                yield _on_bound(best.at_bound)
            yield from other_optima(best, self._objective)
            yield from quantile_trigger(best, design, self._objective, constraints)
        if design.open and (swept := self._scenario.trade_off):
            yield from trade_off(self._risk, design, self._objective, constraints, swept)

    def _kept_by(self, name: str) -> list[Constraint]:
        return [self._constraints[limit.number] for limit in self._scenario.limits_on(name)]

    def _as_it_stands(self, contract: Contract) -> Iterator[Finding]:
        """The objective of a contract that was not priced, or why it has none."""
        try:
            evaluated = price(self._risk, contract.design, self._objective)
        except DivergenceError as error:
            yield Remark(f"The objective is infinite: {error}.")
        except InfeasibleError:
            target, mean = budget_target(self._risk, self._objective), contract.payout._engine.mean
            gap = mean.value - target.value
            yield Remark(
                "This contract has no objective, because the budget is binding and its mean "
                f"payout is {{}} {'above' if gap > 0 else 'below'} the target of {{}}. "
                "A finite budget would give it one.",
                figures=[(abs(gap), mean.error + target.error), (target.value, target.error)],
            )
        else:
            yield from self._split(evaluated)

    def _split(self, best: Price) -> Iterator[Finding]:
        """The objective, as the part that no payout on the reading avoids and the rest."""
        yield "objective", "total", None, (best.objective, best.error)
        on = best.contract.design.on
        if why_no_ideal(self._risk, on):
            return
        if on not in self.ideals:
            try:
                self.ideals[on] = ideal_payout(self._risk, self._objective, on=on)
            except (DivergenceError, InfeasibleError) as error:
                yield Remark(f"The objective is not split, as no ideal payout was found: {error}.")
                return
        least, error_of_least = self.ideals[on].objective, self.ideals[on].error
        yield "objective", "index", None, (least, error_of_least)
        yield "objective", "shape", None, (best.objective - least, best.error + error_of_least)

    def _limited(self, name: str, settled: SettledContract) -> Iterator[Finding]:
        """Each constrained figure, with a warning if a contract that is given breaks its limit."""
        for limit in self._scenario.limits_on(name):
            value, error = limit.figure(settled.contract)
            if limit.amount == "design":
                error = settled.errors.get(limit.name.parameter, 0.0)
            yield "constraint", "figure", limit.number, (value, error)
            low, high = self._constraints[limit.number].bounds
            tolerance = error + TOLERANCE * abs(value) if math.isfinite(value) else 0.0
            if not settled.best and not low - tolerance <= value <= high + tolerance:
                message = f"This contract, taken as given, does not keep constraint {limit.number}."
                yield Remark(message, warning=True)


def _on_bound(names: Sequence[str]) -> Remark:
    verb = "sits" if len(names) == 1 else "sit"
    return Remark(
        f"The priced {listed(map(parameter_name, names))} {verb} on a bound. The search stopped at "
        "the end of the range allowed, which need not be where shortfall and overpayment balance. "
        "Check that the design and the objective are what you mean.",
        warning=True,
    )
