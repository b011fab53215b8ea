"""Part 5 of the report, which is also all that `natpar price` shows.

It puts the objective and the constraints into words, and then gives the terms, what they are
compared with, and their premiums. Its rows are those that `_run.prices` records, under the amounts
"design", "objective", "constraint", "optimum", "quantile_trigger" and "trade_off".
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from natpar_analytic._contracts.measures import FigureName, parameter_name
from natpar_analytic._io.scenario.pricing import BOUNDS
from natpar_analytic._report.digits import percent, typed, value_text
from natpar_analytic._report.document import Blocks, Cell, Paragraph, ReportTable
from natpar_analytic._report.parts.charts import ideal_plots, trade_off_plot
from natpar_analytic._report.parts.legs import leg_gains
from natpar_analytic._report.selection import Selection, side_by_side
from natpar_analytic._report.wording import figure_words, paragraphs, remarks
from natpar_analytic._run.rows import ResultRow
from natpar_analytic._words import capitalised, joined

_OPTIMA_LISTED = 3  # the results table has the rest
_ROUGH_DIGITS = 4  # enough to tell where another optimum lies
_LOOSE = 1e-3  # a term with a larger relative error is shown with under three digits
_PER_EVENT = (
    "The terms apply to each event, and are chosen on one event. So the objective, its budget and "
    "load, the constraints, the quantiles and the means in this part are all per event. Only the "
    "premiums are for a year."
)
_UNDER_TERMS = (
    "The premiums are for a year, after the terms on the year, and a calibrated scale allows for "
    "those terms too. All else in this part is per event, and before them."
)
_UNSPLIT = (
    "With a proxy, uncertain damage or a tied exposure, the objective is split between index and "
    'shape only for a design with on = "index", and only if that index is continuous.'
)
_UNSPLIT_NAMED = "The objective is split between index and shape only for continuous indices."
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


def pricing(risk: Selection) -> Blocks:
    """The terms, what they were chosen for, what they are compared with, and their premiums."""
    risk = risk.priced
    if risk.has_events:
        yield Paragraph(_UNDER_TERMS if risk.has_annual_terms else _PER_EVENT, "Per event.")
    # A scale that is calibrated to the year has no objective, so there may be none to explain.
    is_judged = any(each.get("objective", "total") for each in risk.contracts)
    if risk.contracts and (is_judged or not risk.has_annual_terms):
        mean = "mean per event" if risk.has_events else "AAL"
        yield Paragraph(_objective_text(risk.results.inputs["objective"], mean), "Objective.")
    yield side_by_side([risk, *risk.contracts], risk.heading("Terms"), _terms)
    if "calibrated" in risk.scenario.methods.values():
        yield Paragraph("A calibrated term makes the design's pure premium equal the indemnity's.")
    for contract in risk.contracts if risk.block("seasons") or risk.names else ():
        yield from _as_written(contract)
    yield from paragraphs(risk.results, (n for n in remarks(risk.results) if n.scope == risk.scope))
    for part in _constraints, _objective, leg_gains, _quantile_triggers, premiums, _trade_offs:
        yield from part(risk)


def _terms(subject: Selection) -> dict[str, Cell]:
    """A risk's attachment, or a design's parameters. One that was solved for says how."""
    if not subject.design:
        return {capitalised(row.measure): row for row in subject.rows("terms")}
    scenario = subject.scenario
    solved, how = scenario.designs[subject.design].open, scenario.methods[subject.design]
    parameters = _parameters(subject).items()
    return {_label(name) + f" ({how})" * (name in solved): row for name, row in parameters}


def _as_written(contract: Selection) -> Blocks:
    """The priced terms in full, if their errors leave too few digits to write the contract by.

    On a table the objective is flat between the rows' readings, so that is often so.
    """
    rows = _parameters(contract)
    solved = {name: rows[name] for name in contract.scenario.designs[contract.design].open}
    if any(row.error > _LOOSE * abs(row.value) for row in solved.values()):
        terms = joined(f"{parameter_name(k)} {value_text(v.value, 0)}" for k, v in solved.items())
        text = f"Other terms may do about as well. The figures here are those of {terms}."
        yield Paragraph(text, f"{contract.title}.")


def _parameters(contract: Selection) -> dict[str, ResultRow]:
    """The rows of a design's parameters, by the design's own names, such as ``triggers[0]``."""
    return {FigureName(*row[2:5]).parameter: row for row in contract.rows("design")}


def _label(measure: str) -> str:
    """The label of a figure of the pricing part, or of a design's parameter."""
    return _LABELS.get(measure) or capitalised(parameter_name(measure))


def _constraints(risk: Selection) -> Blocks:
    """Each constraint in words, and the figure that it limits under each design."""

    def figures(contract: Selection) -> dict[str, Cell]:
        rows = contract.series("constraint", "figure")
        return {f"{row.at}: {_constraint_text(risk, int(row.at or 0))}": row for row in rows}

    if limited := [each for each in risk.contracts if figures(each)]:
        yield side_by_side(limited, risk.heading("Constraints"), figures)


def _objective(risk: Selection) -> Blocks:
    """Each design's objective, its parts due to the index and the shape, and any other optima."""

    def figures(contract: Selection) -> dict[str, Cell]:
        return {label: contract.get(*name) for name, label in _OBJECTIVE.items()}

    if not risk.contracts:
        return
    split = [c.get("objective", "shape") for c in risk.contracts if c.get("objective", "total")]
    if any(split):
        also = " and its constraints" if risk.results.inputs["constraints"] else ""
        yield Paragraph(
            "The part of the objective that is due to the index is what the ideal payout, of any "
            "shape on the same reading, would still leave. The rest is due to the design's "
            f"shape{also}.",
            "Index or shape.",
        )
    yield side_by_side(risk.contracts, risk.heading(), figures)
    options = risk.block("index"), risk.has_uncertain_damage, risk.block("exposure").get("rho")
    if any(options) and not all(split):
        yield Paragraph(_UNSPLIT_NAMED if risk.names else _UNSPLIT)
    for contract in risk.contracts:
        if optima := contract.series("optimum", "objective"):
            yield Paragraph(_other_optima(contract, optima), f"{contract.title}.")
    yield from ideal_plots(risk)


def _other_optima(contract: Selection, optima: Sequence[ResultRow]) -> str:
    """A sentence on the best few of the other local optima, whose objectives are `optima`."""

    def one(optimum: ResultRow) -> str:
        place = ", ".join(
            f"{parameter_name(row.measure)} {value_text(row.value, row.error, _ROUGH_DIGITS)}"
            for row in contract.rows("optimum")
            if row.at == optimum.at and row.measure != "objective"
        )
        return f"objective {value_text(optimum.value, optimum.error)} near {place}"

    count = "another local optimum" if len(optima) == 1 else f"{len(optima)} other local optima"
    some = f", of which the best {_OPTIMA_LISTED} are" * (len(optima) > _OPTIMA_LISTED)
    return f"The search found {count}{some}: {'; '.join(map(one, optima[:_OPTIMA_LISTED]))}."


def _quantile_triggers(risk: Selection) -> Blocks:
    """Each priced design beside the same with its trigger set by the rule of thumb."""
    compared = [each for each in risk.contracts if each.series("quantile_trigger", "level")]
    if compared:
        yield Paragraph(
            "A common rule sets the trigger at the quantile of the reading that is passed as often "
            "as the indemnity pays. Any other open term is then priced as before. A negative "
            "reduction is a rise: it is the objective that pricing lowers, not the variance.",
            "Priced against quantile triggers.",
        )
    for contract in compared:
        priced = _parameters(contract)
        priced["objective"] = contract.figure("objective", "total")
        priced["basis_var"] = contract.figure("basis", "var")
        rows = []
        for measure, row in priced.items():
            rival = contract.figure("quantile_trigger", measure)
            gain = contract.get("quantile_trigger", f"{measure}_reduction")
            rows.append((_label(measure), [rival, row, gain and gain.times(100)]))
        level = f"{100 * contract.figure('quantile_trigger', 'level').value:.5g}%"
        columns = [f"{level} quantile", "Priced", "Reduction (%)"]
        yield ReportTable(contract.heading(), columns, rows)


def premiums(risk: Selection) -> Blocks:
    """The premiums of a year's total indemnity, and of each design's total payout."""
    risk = risk.years[0]
    keys = risk.results.scenario.premiums
    shift, level, rate = keys.wang_shift, keys.tvar_level, keys.capital_rate
    capital = f"Cost of capital, {percent(rate)} at VaR {percent(keys.capital_level)}"

    def figures(cover: Selection) -> dict[str, Cell]:
        amount = "payout" if cover.design else "indemnity"
        return {
            "Pure premium": cover.get(amount, "mean"),
            f"Wang, shift {typed(shift)}": cover.get(amount, "wang_premium", shift),
            f"TVaR {percent(level)}": cover.get(amount, "tvar", level),
            capital: cover.get(amount, "capital_premium", rate),
        }

    corner = "Premiums for a year" if risk.view else "Premiums"
    yield side_by_side([risk, *risk.contracts], corner, figures)


def _trade_offs(risk: Selection) -> Blocks:
    """Each design's terms and mean mismatches at each weight or exponent of the objective."""
    traded = [each for each in risk.contracts if each.series("trade_off", "objective")]
    scenario = risk.results.scenario
    if not (traded and scenario.trade_off):
        return
    name = scenario.trade_off.name
    text = "Each design is priced again at each weight on shortfall."
    if name == "exponent":
        text = "Each design is priced again with the shortfall's size raised to each exponent."
    text += " That changes the objective itself, so compare the means and not the objectives."
    if math.isinf(scenario.objective.budget):
        text += " The budget is binding, so the two mismatches can only move together."
    yield Paragraph(text, "Trade-off.")
    for contract in traded:
        points = contract.series("trade_off", "objective")
        headings = [f"{capitalised(name)} {typed(row.at or 0)}" for row in points]
        measures = dict.fromkeys(row.measure for row in contract.rows("trade_off"))
        rows = [(_label(each), contract.series("trade_off", each)) for each in measures]
        yield from ReportTable(contract.heading(), headings, rows).split()
    yield from (trade_off_plot(contract, name) for contract in traded)


def _objective_text(objective: Mapping[str, Any], mean: str) -> str:
    """The weight, the curvature, the budget and the load. `mean` names the indemnity's."""
    weight, budget, load = objective["weight"], objective["budget"], objective["load"]
    short, over = _penalty(objective["shortfall"]), _penalty(objective["overpayment"])
    penalties = f"The penalty on a shortfall is {short}, and on an overpayment {over}."
    if short == over:
        penalties = f"The penalty on either is {short}."
    loaded = f" {'plus' if load > 0 else 'less'} a load of {typed(abs(load))}"
    target = f"the indemnity's {mean}{loaded if load else ', with no load'}"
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
    return f"{capitalised(figure_words(name))} {' and '.join(bounds)}"


def _penalty(keys: Mapping[str, Any]) -> str:
    """A penalty in words, from its keys. A kind that has no words here is shown by its keys."""
    kind, numbers = keys["kind"], {key: typed(v) for key, v in keys.items() if key != "kind"}
    if kind not in _PENALTIES:
        return f'"{kind}"' + "".join(f", with {key} {number}" for key, number in numbers.items())
    return _POWERS.get(keys.get("p", 0)) or _PENALTIES[kind].format(**numbers)
