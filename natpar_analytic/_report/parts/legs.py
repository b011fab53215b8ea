"""What each leg of a design earns: the design beside itself without that leg."""

from natpar_analytic._contracts.measures import parameter_name
from natpar_analytic._model.combined import MultiTrigger
from natpar_analytic._report.document import Blocks, Cell, Paragraph, by_columns
from natpar_analytic._report.selection import Selection
from natpar_analytic._run.legs import COMPARED, WITHOUT_LEG
from natpar_analytic._words import capitalised, joined

_LABELS = {
    "objective": "Objective",
    "ideal": "Ideal objective",
    "payout": "Mean payout",
    "shortfall": "Mean shortfall",
    "overpayment": "Mean overpayment",
    "hedge_effectiveness": "Hedge effectiveness",
}
_ABOUT = "Each leg is left out in turn, and whatever is open in the rest is solved for again."
_ABOUT_OBJECTIVE = (
    " The rise in the objective is what that leg earns, and a fall shows a design that is better "
    "without it."
)
_ABOUT_IDEAL = (
    " The ideal objective is the least that any payout on the same indices could reach, so its "
    "rise is what the index itself is worth."
)


def leg_gains(risk: Selection) -> Blocks:
    """For each design of several legs, a column for the whole and one without each leg."""
    compared = [each for each in risk.contracts if each.rows(WITHOUT_LEG)]
    if compared:
        found = {row.measure for each in compared for row in each.rows(WITHOUT_LEG)}
        text = (
            _ABOUT + _ABOUT_OBJECTIVE * ("objective" in found) + _ABOUT_IDEAL * ("ideal" in found)
        )
        yield Paragraph(text, "What each leg earns.")
    for contract in compared:
        design = contract.scenario.designs[contract.design]
        assert isinstance(design, MultiTrigger)
        whole: dict[str, Cell] = {
            "objective": contract.get("objective", "total"),
            "ideal": contract.get("objective", "index"),
            **{measure: contract.get(*name) for measure, name in COMPARED.items()},
            **{name: contract.get("design", name) for name in design.open},
        }
        columns = [("All legs", whole)]
        for number, leg in enumerate(design.legs, 1):
            own = {row.measure: row for row in contract.rows(WITHOUT_LEG) if row.at == number}
            columns += [(f"Without {number}: {joined(leg.readings)}", {**own})] * bool(own)
        labelled = [(name, {_label(k): v for k, v in cells.items()}) for name, cells in columns]
        yield from by_columns(contract.heading(), labelled).split(4)


def _label(measure: str) -> str:
    return _LABELS.get(measure) or capitalised(parameter_name(measure))
