"""What each leg of a design earns: the design is settled again without it.

Both are set beside the ideal payout on the indices that they read, where there is one. That tells
what a leg's index is worth from what its shape makes of it.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import FigureName
from natpar_analytic._errors import REFUSALS
from natpar_analytic._io.scenario.pricing import Limit
from natpar_analytic._io.scenario.read import Scenario, method_of
from natpar_analytic._model.combined import MultiTrigger
from natpar_analytic._run.prices import Prices
from natpar_analytic._run.rows import Finding, Remark

WITHOUT_LEG = "without_leg"

# The figures of the comparison, by their measures in the results.
COMPARED = {
    "payout": FigureName("payout", "mean"),
    "shortfall": FigureName("shortfall", "mean"),
    "overpayment": FigureName("overpayment", "mean"),
    "hedge_effectiveness": FigureName("contract", "hedge_effectiveness"),
}

# Each leg costs a price of its own, and a longer table would not be read.
_MOST_LEGS = 12


def without_each_leg(scenario: Scenario, prices: Prices, name: str) -> Iterator[Finding]:
    """The rows of a design of several legs without each in turn, which are numbered from 1."""
    design, whole = scenario.designs[name], prices.settle(name).contract
    if not isinstance(design, MultiTrigger) or len(design.legs) < 2:
        return
    if len(design.legs) > _MOST_LEGS:
        yield Remark(f"A design of over {_MOST_LEGS} legs is not compared with each one left out.")
        return
    yield from ((*each, each.evaluate(whole)) for each in COMPARED.values())
    risk = prices.at_tolerance_of(whole)
    for leg in range(len(design.legs)):
        rest = design.without(leg)
        limits = [kept for each in scenario.limits_on(name) if (kept := _without(each, leg))]
        method = method_of(rest, scenario.methods[name] == "priced")
        fewer = replace(scenario, designs={name: rest}, methods={name: method}, limits=limits)
        try:
            found = list(_figures(Prices(fewer, risk, prices.years), name, leg))
        except REFUSALS as error:
            yield Remark(f"Without leg {leg + 1} there is no contract: {error}.")
        else:
            yield from found


def _figures(prices: Prices, name: str, leg: int) -> Iterator[Finding]:
    """The solved parameters, under their names in the whole design, and the main figures."""
    settled = prices.solve(name)
    contract: Contract = settled.contract
    for key, error in settled.errors.items():
        value = float(contract.design.parameters()[key])  # type: ignore[arg-type]
        yield WITHOUT_LEG, _renumbered(key, leg, +1), leg + 1, (value, error)
    for measure, figure in COMPARED.items():
        yield WITHOUT_LEG, measure, leg + 1, figure.evaluate(contract)
    for finding in prices.objective_of(settled):
        if not isinstance(finding, Remark) and finding[1] != "shape":
            measure = "objective" if finding[1] == "total" else "ideal"
            yield WITHOUT_LEG, measure, leg + 1, finding[3]


def _without(limit: Limit, leg: int) -> Limit | None:
    """A constraint as it applies once a leg has gone. One on that leg goes with it."""
    if limit.measure.startswith(f"legs[{leg}]."):
        return None
    return replace(limit, measure=_renumbered(limit.measure, leg, -1))


def _renumbered(parameter: str, start: int, step: int) -> str:
    """A parameter's name, with the legs from `start` on moved by a step."""

    def moved(match: re.Match[str]) -> str:
        return f"legs[{int(match[1]) + step * (int(match[1]) >= start)}]"

    return re.sub(r"^legs\[(\d+)\]", moved, parameter)
