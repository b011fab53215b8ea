"""Part 5 of the report, which is also all that `natpar price` shows.

It puts the objective and the constraints into words, and then gives the terms, what they are
compared with, and their premiums.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from natpar_analytic._contracts.measures import FigureName, parameter_name
from natpar_analytic._io.scenario.pricing import BOUNDS
from natpar_analytic._report.digits import percent, typed, value_text
from natpar_analytic._report.document import Paragraph, ReportBlock, ReportTable
from natpar_analytic._report.parts.charts import ideal_plots, trade_off_plot
from natpar_analytic._report.selection import Selection, side_by_side, swept
from natpar_analytic._report.wording import capitalised, figure_words, heading, lead, remarks
from natpar_analytic._run.rows import ResultRow

_OPTIMA_LISTED = 3  # the results table has the rest
_ROUGH_DIGITS = 4  # enough to tell where another optimum lies
_PER_EVENT = (
    "The terms apply to each event, and are chosen on one event. So the objective, its budget and "
    "load, the constraints, the quantiles and the means in this part are all per event. Only the "
    "premiums are for a year."
)
_UNSPLIT = (
    "With a proxy, uncertain damage or a tied exposure, the objective is split between index and "
    'shape only for a design with on = "index", and only if that index is continuous.'
)
_OBJECTIVE = {
    ("objective", "total"): "Objective",
    ("objective", "index"): "Due to the index",
    ("objective", "shape"): "Due to the shape",
    ("shortfall", "mean"): "Mean shortfall",
    ("overpayment", "mean"): "Mean overpayment",
}
_LABELS = {
    "objective": "Objective",
    "basis_var": "Variance of the basis",
    "payout": "Mean payout",
    "shortfall": "Mean shortfall",
    "overpayment": "Mean overpayment",
}
_POWERS = {1: "its size (linear: no curvature)", 2: "its square", 3: "its cube"}
_PENALTIES = {
    "power": "its size to the power {p}",
    "huber": "half its square up to {delta}, and linear beyond (Huber)",
    "exponential": "exp({kappa} x its size) - 1",
    "barrier": "a log barrier that forbids a size of {cap} or more",
}
_BOUNDS = dict(zip(BOUNDS, ("at least", "at most", "equal to"), strict=True))


def pricing(risk: Selection) -> Iterator[ReportBlock]:
    """The terms, what they were chosen for, what they are compared with, and their premiums."""
    risk = risk.priced
    if risk.has_events:
        yield Paragraph(_PER_EVENT, "Per event.")
    if risk.contracts:
        mean = "mean per event" if risk.has_events else "AAL"
        yield Paragraph(_objective_text(risk.results.inputs["objective"], mean), "Objective.")
    yield side_by_side([risk, *risk.contracts], heading(risk, "Terms"), _term_label)
    if any(_method(contract) == "calibrated" for contract in risk.contracts):
        yield Paragraph("A calibrated term makes the design's pure premium equal the indemnity's.")
    for note in remarks(risk.results):
        if note.scope == risk.scope:
            owner = Selection(risk.results, note.scope, note.design)
            yield Paragraph(
                note.message, lead(owner), "warning" if note in risk.results.warnings else ""
            )
    for part in _constraints, _objective, _quantile_triggers, premiums, _trade_offs:
        yield from part(risk)


def _method(contract: Selection) -> str:
    return str(contract.results.inputs["designs"][contract.design]["method"])


def _term_label(subject: Selection, row: ResultRow) -> str | None:
    if row.amount == "terms":
        return capitalised(row.measure)
    if row.amount != "design":
        return None
    solved = _parameter(row) in subject.results.inputs["designs"][subject.design]["open"]
    return _label(_parameter(row)) + f" ({_method(subject)})" * solved


def _parameter(row: ResultRow) -> str:
    return FigureName(*row[2:5]).parameter


def _label(measure: str) -> str:
    return _LABELS.get(measure) or capitalised(parameter_name(measure))


def _constraints(risk: Selection) -> Iterator[ReportBlock]:
    def label(_: Selection, row: ResultRow) -> str | None:
        if row.amount != "constraint" or row.at is None:
            return None
        return f"{row.at}: {capitalised(_constraint_text(risk, int(row.at)))}"

    if limited := [each for each in risk.contracts if each.series("constraint", "figure")]:
        yield side_by_side(limited, heading(risk, "Constraints"), label)


def _objective(risk: Selection) -> Iterator[ReportBlock]:
    if not risk.contracts:
        return
    if any(contract.series("objective", "shape") for contract in risk.contracts):
        also = " and its constraints" if risk.results.inputs["constraints"] else ""
        yield Paragraph(
            "The part of the objective that is due to the index is what the ideal payout, of any "
            "shape on the same reading, would still leave. The rest is due to the design's "
            f"shape{also}.",
            "Index or shape.",
        )
    rows = [
        (label, [next(iter(contract.series(*name)), None) for contract in risk.contracts])
        for name, label in _OBJECTIVE.items()
    ]
    designs = [each.design for each in risk.contracts]
    yield ReportTable(heading(risk), designs, [row for row in rows if any(row[1])])
    unsplit = (
        each.series("objective", "total") and not each.series("objective", "shape")
        for each in risk.contracts
    )
    if any(unsplit) and not risk.options.plain:
        yield Paragraph(_UNSPLIT)
    for contract in risk.contracts:
        if optima := contract.series("optimum", "objective"):
            yield Paragraph(_other_optima(contract, optima), lead(contract))
    if risk.results.curves:
        yield from ideal_plots(risk)


def _other_optima(contract: Selection, optima: Sequence[ResultRow]) -> str:
    def one(optimum: ResultRow) -> str:
        place = ", ".join(
            f"{parameter_name(row.measure)} {value_text(row.value, row.error, _ROUGH_DIGITS)}"
            for row in contract.rows()
            if (row.amount, row.at) == ("optimum", optimum.at) and row.measure != "objective"
        )
        return f"objective {value_text(optimum.value, optimum.error)} near {place}"

    count = "another local optimum" if len(optima) == 1 else f"{len(optima)} other local optima"
    some = f", of which the best {_OPTIMA_LISTED} are" * (len(optima) > _OPTIMA_LISTED)
    return f"The search found {count}{some}: {'; '.join(map(one, optima[:_OPTIMA_LISTED]))}."


def _quantile_triggers(risk: Selection) -> Iterator[ReportBlock]:
    compared = [each for each in risk.contracts if each.series("quantile_trigger", "level")]
    if compared:
        yield Paragraph(
            "A common rule sets the trigger at the quantile of the reading that is passed as often "
            "as the indemnity pays. Any other open term is then priced as before. A negative "
            "reduction is a rise: it is the objective that pricing lowers, not the variance.",
            "Priced against quantile triggers.",
        )
    for contract in compared:
        priced = {_parameter(row): row for row in contract.rows() if row.amount == "design"}
        priced["objective"] = contract.figure("objective", "total")
        priced["basis_var"] = contract.figure("basis", "var")
        rows: list[tuple[str, list[ResultRow | None]]] = []
        for measure, row in priced.items():
            gains = contract.series("quantile_trigger", f"{measure}_reduction")
            gain = next((g._replace(value=100 * g.value, error=100 * g.error) for g in gains), None)
            rows.append(
                (_label(measure), [contract.figure("quantile_trigger", measure), row, gain])
            )
        level = f"{100 * contract.figure('quantile_trigger', 'level').value:.5g}%"
        columns = [f"{level} quantile", "Priced", "Reduction (%)"]
        yield ReportTable(heading(contract), columns, rows)


def premiums(risk: Selection) -> Iterator[ReportBlock]:
    """The premiums of a year's total indemnity, and of each design's total payout."""
    risk = risk.years[0]
    keys = risk.results.inputs["premiums"]
    shift, level, rate = keys["wang_shift"], keys["tvar_level"], keys["capital_rate"]
    capital = f"Cost of capital, {percent(rate)} at VaR {percent(keys['capital_level'])}"
    measures = [
        ("Pure premium", "mean", None),
        (f"Wang, shift {typed(shift)}", "wang_premium", shift),
        (f"TVaR {percent(level)}", "tvar", level),
        (capital, "capital_premium", rate),
    ]
    covers = [(risk, "indemnity"), *((each, "payout") for each in risk.contracts)]
    rows = [
        (label, [owner.figure(amount, measure, at) for owner, amount in covers])
        for label, measure, at in measures
        if risk.series("indemnity", measure)
    ]
    corner = "Premiums for a year" if risk.view else "Premiums"
    yield ReportTable(corner, [owner.design or "Indemnity" for owner, _ in covers], rows)


def _trade_offs(risk: Selection) -> Iterator[ReportBlock]:
    traded = [each for each in risk.contracts if each.series("trade_off", "objective")]
    if not traded:
        return
    inputs = risk.results.inputs
    name = "weight" if inputs["trade_off"]["weight"] else "exponent"
    text = "Each design is priced again at each weight on shortfall."
    if name == "exponent":
        text = "Each design is priced again with the shortfall's size raised to each exponent."
    text += " That changes the objective itself, so compare the means and not the objectives."
    if math.isinf(inputs["objective"]["budget"]):
        text += " The budget is binding, so the two mismatches can only move together."
    yield Paragraph(text, "Trade-off.")
    for contract in traded:
        yield from _trade_off_tables(contract, capitalised(name))
    if risk.results.curves:
        yield from (trade_off_plot(contract, name) for contract in traded)


def _trade_off_tables(contract: Selection, name: str) -> Iterator[ReportTable]:
    measures = dict.fromkeys(row.measure for row in contract.rows() if row.amount == "trade_off")
    headings = [f"{name} {typed(row.at or 0)}" for row in contract.series("trade_off", "objective")]
    rows = {_label(each): contract.series("trade_off", each) for each in measures}
    yield from swept(heading(contract), headings, rows)


def _objective_text(objective: Mapping[str, Any], mean: str) -> str:
    """The weight, the curvature, the budget and the load. `mean` names the indemnity's."""
    weight, budget, load = objective["weight"], objective["budget"], objective["load"]
    short, over = _penalty(objective["shortfall"]), _penalty(objective["overpayment"])
    penalties = f"The penalty on a shortfall is {short}, and on an overpayment {over}."
    if short == over:
        penalties = f"The penalty on either is {short}."
    target = f"the indemnity's {mean}, with no load"
    if load:
        target = (
            f"the indemnity's {mean} {'plus' if load > 0 else 'less'} a load of {typed(abs(load))}"
        )
    if math.isinf(budget):
        held = f"The budget is binding: the mean payout must equal {target}."
    elif budget:
        held = (
            f"The budget is soft: the objective rises by {typed(budget)} for each unit by which "
            f"the mean payout misses {target}."
        )
    else:
        unused = f"the load of {typed(load)} has no effect" if load else "there is no load"
        held = f"There is no budget, so the mean payout is free, and {unused}."
    return (
        f"The mean penalty on the basis, with a weight of {typed(weight)} on shortfall and "
        f"{typed(1 - weight)} on overpayment. Lower is better. {penalties} {held}"
    )


def _constraint_text(risk: Selection, number: int) -> str:
    """The figure that a constraint limits, and its bounds on this risk."""
    keys = risk.results.inputs["constraints"][number - 1]
    bounds = []
    for key, words in _BOUNDS.items():
        if keys[key] == "indemnity":
            bound = risk.figure("constraint", key, number)
            bounds.append(f"{words} the indemnity's {value_text(bound.value, bound.error)}")
        elif keys[key] is not None:
            bounds.append(f"{words} {typed(keys[key])}")
    name = FigureName(keys["amount"], keys["measure"], keys["at"])
    return f"{figure_words(name)} {' and '.join(bounds)}"


def _penalty(keys: Mapping[str, Any]) -> str:
    numbers = {key: typed(value) for key, value in keys.items() if key != "kind"}
    return _POWERS.get(keys.get("p", 0)) or _PENALTIES[keys["kind"]].format(**numbers)
