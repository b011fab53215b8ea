"""The contracts that a priced one is compared with. Their failure does not fail the report."""

import math
from collections.abc import Iterator, Sequence

from natpar_analytic._contracts.measures import parameter_name
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._engine.basis_measures import ratio
from natpar_analytic._errors import DivergenceError, InfeasibleError
from natpar_analytic._io.scenario.pricing import TradeOff
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._model.quantile import Quantile
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._pricing.optima import Price
from natpar_analytic._pricing.price import price
from natpar_analytic._pricing.trade_off import sweep
from natpar_analytic._run.figures import parameters
from natpar_analytic._run.rows import Finding, Measured, Remark, listed

# More than the rounding of a sum of point masses, relatively, and far less than any one of them.
_PAST_A_TIE = 1e-11


def other_optima(best: Price, objective: Objective) -> Iterator[Measured]:
    """The local optima after the best, numbered from 2."""
    for rank, optimum in enumerate(best.optima[1:], 2):
        for name, value in zip(optimum.design.parameters(), optimum.design.vector(), strict=True):
            if name in optimum.errors:
                yield "optimum", name, rank, (value, optimum.errors[name])
        evaluated = price(best.contract.risk, optimum.design, objective)
        yield "optimum", "objective", rank, (evaluated.objective, evaluated.error)


def quantile_trigger(
    best: Price, design: Design, objective: Objective, constraints: Sequence[Constraint]
) -> Iterator[Finding]:
    """The design with its one trigger pinned, so that it is passed as often as the layer pays.

    That is the reading's quantile at β = P(Y = 0), counted from the other end with ``below``.
    """
    risk, (trigger, *others) = best.contract.risk, design.knot_levels()
    if others or trigger not in design.open:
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
        rival = price(risk, pinned, objective, constraints=constraints)
    except DivergenceError:
        yield Remark(f"{opening} every contract with that trigger has an infinite objective.")
        return
    except InfeasibleError:
        needs = "the budget and the constraints" if constraints else "the budget"
        yield Remark(f"{opening} no contract with that trigger meets {needs}.")
        return

    yield "quantile_trigger", "level", None, (level, 2 * chance_error)
    for name, estimate in parameters(risk, rival.contract.design, pinned, rival.errors).items():
        yield "quantile_trigger", name, None, estimate
    compared = {
        "objective": [(each.objective, each.error) for each in (best, rival)],
        "basis_var": [each.contract.basis.var(error=True) for each in (best, rival)],
    }
    for measure, (priced, at_quantile) in compared.items():
        yield "quantile_trigger", measure, None, at_quantile
        left = ratio(*(Result(value, error, value) for value, error in (priced, at_quantile)))
        if math.isfinite(left.value) and left.error < 1:
            yield "quantile_trigger", f"{measure}_reduction", None, (1 - left.value, left.error)


def trade_off(
    risk: Risk,
    design: Design,
    objective: Objective,
    constraints: Sequence[Constraint],
    swept: TradeOff,
) -> Iterator[Finding]:
    """The design priced again at each value of the weight or the exponent."""
    for at in swept.values:
        try:
            (best,) = sweep(risk, design, objective, swept.name, [at], constraints)
        except (DivergenceError, InfeasibleError) as error:
            yield Remark(f"The trade-off has no price {error}.")
            continue
        solved = parameters(risk, best.contract.design, design, best.errors)
        for name in design.open:
            yield "trade_off", name, at, solved[name]
        yield "trade_off", "objective", at, (best.objective, best.error)
        for amount in ("payout", "shortfall", "overpayment"):
            yield "trade_off", amount, at, getattr(best.contract, amount).mean(error=True)
        if best.at_bound:
            names = listed(map(parameter_name, best.at_bound))
            yield Remark(f"In the trade-off at {swept.name} {at:g}, a bound stops the {names}.")
