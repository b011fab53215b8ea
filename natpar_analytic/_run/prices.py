"""How each design becomes a contract on one risk, and the figures that judge its price.

A design with no open parameter is taken as given. One with a single open parameter and no stated
objective is calibrated, so that E[P] = E[Y]. Any other is priced: its open parameters minimise the
scenario's objective under its constraints. Under terms on the year, calibration makes the year
neutral after them, while a price is still that of one event.

A priced contract is then set beside its rivals: the other local optima, the same design with its
trigger at a quantile, and the design priced under other objectives. If a rival has no price, that
is a remark in the report, and no failure.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import parameter_figure, parameter_name
from natpar_analytic._contracts.plausibility import check_contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.views import Book
from natpar_analytic._engine.basis_measures import ratio
from natpar_analytic._errors import DivergenceError, InfeasibleError
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._model.combined import CombinedDesign
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._model.penalty import Power
from natpar_analytic._model.quantile import ByChance, Quantile
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._pricing.calibration import solve_neutral
from natpar_analytic._pricing.constrained import TOLERANCE
from natpar_analytic._pricing.ideal import IdealPayout, ideal_payout, why_no_ideal
from natpar_analytic._pricing.neutral_book import neutral_factor
from natpar_analytic._pricing.objective import budget_target
from natpar_analytic._pricing.optima import Price
from natpar_analytic._pricing.price import price, solve
from natpar_analytic._pricing.trade_off import sweep
from natpar_analytic._run.rows import Finding, Measured, Remark
from natpar_analytic._words import joined

# More than the rounding of a sum of point masses, relatively, and far less than any one of them.
_PAST_A_TIE = 1e-11

_PRICED_PER_EVENT = (
    "This design is priced on one event, before the terms on the year. So its objective, budget "
    "and constraints leave them out, and it need not be neutral after them. To make it so, give "
    "its other terms and leave only the scale open, with no [objective] or constraints."
)
_NEUTRAL_YEAR = (
    "The scale makes the year neutral after its terms. One event is then not held to the budget, "
    "so there is no objective."
)

InYear = Callable[[Contract], Book]


class SettledContract(NamedTuple):
    """A contract, the errors of the parameters that were solved for, and its price if any."""

    contract: Contract
    errors: Mapping[str, float]
    best: Price | None = None


class Prices:
    """The pricing of a scenario's designs on one risk.

    Attributes
    ----------
    risk
        The risk of one year or, if it has a frequency, of one event.
    years
        For each design that is under terms on the year, what makes that year of a contract.
    settled
        The contract of each design that has been needed so far, by its name.
    ideals
        The ideal payout on each reading, or tuple of readings, that has been needed so far.
    """

    def __init__(
        self, scenario: Scenario, risk: Risk, years: Mapping[str, InYear] | None = None
    ) -> None:
        self.years = years or {}
        self._scenario, self.risk, self._objective = scenario, risk, scenario.objective
        self._constraints = {limit.number: limit.constraint(risk) for limit in scenario.limits}
        self.settled: dict[str, SettledContract] = {}
        self.ideals: dict[Any, IdealPayout] = {}

    def bounds(self) -> Iterator[Measured]:
        """The bounds of the constraints on this risk."""
        for limit in self._scenario.limits:
            for key, bound in limit.bounds_on(self.risk).items():
                yield "constraint", key, limit.number, bound

    def settle(self, name: str) -> SettledContract:
        """The contract of the design of this name, with a warning if it cannot be meant.

        Only this step fails the report if there is none.
        """
        if name not in self.settled:
            settled = self.solve(name)
            check_contract(settled.contract._engine, trust_labels=True)
            self.settled[name] = settled
        return self.settled[name]

    def solve(self, name: str, design: Design | None = None) -> SettledContract:
        """The contract of the design of this name, or of another `design` by the same method."""
        design = design or self._scenario.designs[name]
        match self._scenario.methods[name]:
            case "calibrated" if name in self.years:
                return _neutral_year(self.risk, design, self.years[name])
            case "calibrated":
                contract, parameter, estimate = solve_neutral(self.risk, design)
                return SettledContract(contract, {parameter: estimate.error})
            case "priced":
                best = solve(
                    self.risk, design, self._objective, self.constraints_on(name), thorough=True
                )
                return SettledContract(best.contract, best.errors, best)
        return SettledContract(Contract(self.risk, design), {})

    def terms(self, name: str) -> Iterator[Finding]:
        """The contract's parameters and, if it was priced, its objective.

        The entries of a list, such as ``triggers``, are numbered from 1 in the argument.
        """
        contract, errors, best = self.settle(name)
        for label, estimate in _parameters(contract, self._scenario.designs[name], errors).items():
            yield *parameter_figure(label), estimate
        if best and name in self.years:
            yield Remark(_PRICED_PER_EVENT, warning=True)
        if best:
            yield "objective", "total", None, (best.objective, best.error)
            if best.at_bound:
                yield _on_bound(best.at_bound)

    def findings(self, name: str) -> Iterator[Finding]:
        """The contract's terms, objective and constraints, and what it is compared with."""
        best = self.settle(name).best
        yield from self.terms(name)
        if name in self.years and self._scenario.methods[name] == "calibrated":
            yield Remark(_NEUTRAL_YEAR)
        else:
            yield from self.objective_of(self.settle(name))
        yield from self._limited(name)
        if best:
            yield from self._other_optima(best)
            yield from self._quantile_trigger(name, best)
        yield from self._trade_off(name)

    def objective_of(self, settled: SettledContract) -> Iterator[Finding]:
        """A contract's objective and its parts, or why it has none."""
        return self._split(settled.best) if settled.best else self._as_it_stands(settled.contract)

    def at_tolerance_of(self, contract: Contract) -> Risk:
        """The risk, held to no finer a tolerance than this contract on several indices is.

        What a contract is compared with needs no more digits than it has itself.
        """
        rtol = contract._engine.rtol
        return self.risk if rtol == self.risk.rtol else self.risk.__replace__(rtol=rtol)

    def constraints_on(self, name: str) -> list[Constraint]:
        """The constraints on the design of this name."""
        return [self._constraints[limit.number] for limit in self._scenario.limits_on(name)]

    def _as_it_stands(self, contract: Contract) -> Iterator[Finding]:
        """The objective of a contract that was not priced, or why it has none."""
        try:
            evaluated = price(self.risk, contract.design, self._objective)
        except DivergenceError as error:
            yield Remark(f"The objective is infinite: {error}.")
        except InfeasibleError:
            target, mean = budget_target(self.risk, self._objective), contract.payout._engine.mean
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
        if why_no_ideal(self.risk, on):
            return
        if on not in self.ideals:
            try:
                risk = self.at_tolerance_of(best.contract)
                self.ideals[on] = ideal_payout(risk, self._objective, on=on)
            except (DivergenceError, InfeasibleError) as error:
                yield Remark(f"The objective is not split, as no ideal payout was found: {error}.")
                return
        least, error_of_least = self.ideals[on].objective, self.ideals[on].error
        yield "objective", "index", None, (least, error_of_least)
        yield "objective", "shape", None, (best.objective - least, best.error + error_of_least)

    def _limited(self, name: str) -> Iterator[Finding]:
        """Each constrained figure, with a warning if a contract that is given breaks its limit."""
        settled = self.settle(name)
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

    def _other_optima(self, best: Price) -> Iterator[Measured]:
        """The local optima after the best, numbered from 2."""
        for rank, optimum in enumerate(best.optima[1:], 2):
            values: dict[str, Any] = optimum.design.parameters()
            for key, error in optimum.errors.items():
                yield "optimum", key, rank, (values[key], error)
            evaluated = price(self.risk, optimum.design, self._objective)
            yield "optimum", "objective", rank, (evaluated.objective, evaluated.error)

    def _quantile_trigger(self, name: str, best: Price) -> Iterator[Finding]:
        """The design with its one trigger pinned, to be passed as often as the layer pays.

        That is the reading's quantile at β = P(Y = 0), counted from the other end with ``below``.
        """
        risk, design, constraints = (
            self.risk,
            self._scenario.designs[name],
            self.constraints_on(name),
        )
        trigger, *others = design.knot_levels()
        if others or isinstance(design, CombinedDesign) or trigger not in design.open:
            return
        below = getattr(design, "below", False)
        chance, chance_error = (risk.indemnity.sf if below else risk.indemnity.cdf)(0, error=True)
        # At a tie with a point mass, the trigger is the last reading that should not pay.
        chance_error += _PAST_A_TIE * chance
        level = chance + (chance_error if below else -chance_error)
        opening = "There is no comparison with the quantile trigger, because"
        if not chance_error < chance < 1 - chance_error:
            often = "always" if (chance > 0.5) == below else "never"
            yield Remark(f"{opening} the indemnity {often} pays, or very nearly so.")
            return
        pinned = design.with_parameters({trigger: Quantile(level)})
        try:
            rival = price(risk, pinned, self._objective, constraints=constraints)
        except DivergenceError:
            yield Remark(f"{opening} every contract with that trigger has an infinite objective.")
            return
        except InfeasibleError:
            needs = "the budget and the constraints" if constraints else "the budget"
            yield Remark(f"{opening} no contract with that trigger meets {needs}.")
            return

        yield "quantile_trigger", "level", None, (level, 2 * chance_error)
        for key, estimate in _parameters(rival.contract, pinned, rival.errors).items():
            yield "quantile_trigger", key, None, estimate
        compared = {
            "objective": [(each.objective, each.error) for each in (best, rival)],
            "basis_var": [each.contract.basis.var(error=True) for each in (best, rival)],
        }
        for measure, (priced, at_quantile) in compared.items():
            yield "quantile_trigger", measure, None, at_quantile
            left = ratio(*(Result(value, error, value) for value, error in (priced, at_quantile)))
            if math.isfinite(left.value) and left.error < 1:
                yield "quantile_trigger", f"{measure}_reduction", None, (1 - left.value, left.error)

    def _trade_off(self, name: str) -> Iterator[Finding]:
        """The design priced again at each value of the weight or the exponent."""
        design, swept = self._scenario.designs[name], self._scenario.trade_off
        if not (swept and design.open):
            return
        constraints = self.constraints_on(name)
        for at in swept.values:
            best = self.settle(name).best if _has(self._objective, swept.name, at) else None
            try:
                prices = sweep(self.risk, design, self._objective, swept.name, [at], constraints)
                best = best or next(prices)
            except (DivergenceError, InfeasibleError) as error:
                yield Remark(f"The trade-off has no price {error}.")
                continue
            solved = _parameters(best.contract, design, best.errors)
            for key in design.open:
                yield "trade_off", key, at, solved[key]
            yield "trade_off", "objective", at, (best.objective, best.error)
            for amount in ("payout", "shortfall", "overpayment"):
                yield "trade_off", amount, at, getattr(best.contract, amount).mean(error=True)
            if best.at_bound:
                names = joined(map(parameter_name, best.at_bound))
                yield Remark(f"In the trade-off at {swept.name} {at:g}, a bound stops the {names}.")


def _neutral_year(risk: Risk, design: Design, in_year: InYear) -> SettledContract:
    """The contract whose open scale makes its year neutral, after the terms on the year."""
    # The search starts from one event's neutral scale, which under a cap at the loss may not exist.
    is_capped = design.capped_at_loss
    start = solve_neutral(risk, replace(cast(Any, design), capped_at_loss=False)).contract.design
    start = replace(cast(Any, start), capped_at_loss=is_capped)
    year = in_year(Contract(risk, start))
    factor, error = neutral_factor(year).deliver("the neutral scale", year.rtol, True)
    scaled = start.with_parameters({"scale": factor * start.scale})
    return SettledContract(Contract(risk, scaled), {"scale": error * start.scale})


def _has(objective: Objective, name: str, value: float) -> bool:
    """Whether a trade-off's weight or exponent has this value in the objective as it stands."""
    return objective.weight == value if name == "weight" else objective.shortfall == Power(value)


def _parameters(
    contract: Contract, given: Design, errors: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    """Each parameter of a contract's design, with the error of finding it from what was `given`.

    `errors` has those of the parameters that were solved for.
    """

    sources = given.parameters()
    parts = [part for part in given.simple_parts().values() for _ in part.knot_levels()]

    def error(name: str, value: float) -> float:
        source = sources[name]
        if not isinstance(source, ByChance):
            return errors.get(name, 0.0)
        if given.on == "damage":
            engine = contract.risk._engine
            read = engine.reading(given.on)
            part = parts[list(given.knot_levels()).index(name)]
            upper = part.paying_side(read.harm(given.on)) > 0
            p = source.probability(name, engine.count, upper=upper)
            return float(read.observed.damage.ppf(p, error=True).error)
        return math.ulp(value)  # the hazard's own quantile function is taken as exact

    values: dict[str, Any] = contract.design.parameters()
    return {name: (value, error(name, value)) for name, value in values.items()}


def _on_bound(names: Sequence[str]) -> Remark:
    """The warning that the search stopped these parameters at the end of their range."""
    verb = "sits" if len(names) == 1 else "sit"
    return Remark(
        f"The priced {joined(map(parameter_name, names))} {verb} on a bound. The search stopped at "
        "the end of the range allowed, which need not be where shortfall and overpayment balance. "
        "Check that the design and the objective are what you mean.",
        warning=True,
    )
