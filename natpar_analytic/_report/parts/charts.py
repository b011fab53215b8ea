"""What each plot shows, taken from the curves of the results.

Nothing is drawn here: a `Plot` holds points and words, and `svg` draws it. A line's style is its
place in the palette. The indemnity has 0, the designs count up from 1, and the shortfall and the
overpayment count down from −1, so that each looks the same in every plot.
"""

import math
from collections.abc import Iterator, Sequence

from natpar_analytic._contracts.measures import CAPITAL_YEARS, parameter_name
from natpar_analytic._contracts.subject import AGGREGATE, OCCURRENCE
from natpar_analytic._model.indices import name_read
from natpar_analytic._report.digits import prose
from natpar_analytic._report.document import Axis, Plot, PlotLine
from natpar_analytic._report.selection import Selection
from natpar_analytic._report.wording import SWEPT
from natpar_analytic._run.curves import horizon
from natpar_analytic._run.rows import ResultRow
from natpar_analytic._words import capitalised

_NEVER = 1e-300  # stands for a probability of 0, which a log axis cannot hold
_MARGIN = 0.04  # of an axis, so that a line at the end of its range is not hidden by the frame
_GATE = " Damage also needs the frost to outlast the crop's resistance."
_CURVES = {"": "EP", AGGREGATE: "AEP", OCCURRENCE: "OEP"}
_SPANS = {"": "", AGGREGATE: " in total", OCCURRENCE: " on one {}"}


def index_plots(risk: Selection) -> Iterator[Plot]:
    """The damage curve, and each design's payout, against the index."""
    if damage := risk.curve("damage", "curve"):
        mean = "mean " * risk.has_uncertain_damage
        site = "hazard at the site" if risk.block("index") else "index"
        ratio = capitalised(f"{mean}damage ratio")
        caption = f"The {mean}share of the exposure that is lost at each value of the {site}."
        axes = Axis(capitalised(site)), Axis(ratio, limits=(-_MARGIN, 1 + _MARGIN))
        lines = [_line(ratio, damage, 0)]
        yield Plot(f"{risk.scope}: damage curve", caption + _gate(risk), *axes, lines)
    for name in risk.names:
        if lines := _lines_on(risk, name, legs=True):
            caption = f'What each design pays at each value of the index "{name}".'
            legs = len(lines) > len(_lines_on(risk, name, legs=False))
            caption += " A leg is drawn by itself, before it is combined and scaled." * legs
            yield _payout_plot(risk, f"payout on {name}", caption, lines, name)
    if risk.contracts and not risk.names:
        caption = f"What each design pays at each value of the {_index(risk)}.{_proviso(risk)}"
        yield _payout_plot(risk, "payout", caption, _payout_lines(risk, "curve"))


def tail_plots(risk: Selection) -> Iterator[Plot]:
    """The EP curves of the indemnity and the payouts, and the same by return period."""
    lines = [_line("Indemnity", risk.curve("indemnity", "sf"), 0), *_payout_lines(risk, "sf")]
    span = _SPANS[risk.view].format("risk" if risk.is_portfolio else "event")
    captions = (
        f"The chance in a year that each cover pays more than a given amount{span}.",
        f"The amount that each cover exceeds{span} once in so many years, on average.",
    )
    return _ep_plots(risk, (f"{_CURVES[risk.view]} curves", "return levels"), captions, lines)


def basis_plots(contract: Selection) -> Iterator[Plot]:
    """BEP⁺ and BEP⁻, and the same by return period with the crossover marked."""
    curve = f"B{_CURVES[contract.view]}"
    lines = [
        _line(f"Shortfall ({curve}+)", contract.curve("shortfall", "sf"), -1),
        _line(f"Overpayment ({curve}−)", contract.curve("overpayment", "sf"), -2),
    ]
    if worst := contract.curve("worst_overpayment", "sf"):
        lines.append(_line("Worst overpayment", worst, -3))
    chances = "The chance in a year of a shortfall or an overpayment above a given amount."
    levels = "The shortfall and the overpayment that are exceeded once in so many years."
    crossover, marks = contract.figure("contract", "crossover"), []
    if 1 < crossover.value < _horizon(contract):
        marks.append((crossover.value, f"Crossover: {prose(crossover)} years"))
    elif 1 < crossover.value < math.inf:
        levels += f" The crossover, at {prose(crossover)} years, lies beyond the plot."
    topics = f"{curve}± curves" if contract.view else "basis EP curves", "basis return levels"
    return _ep_plots(contract, topics, (chances, levels), lines, marks)


def ideal_plots(risk: Selection) -> Iterator[Plot]:
    """For each reading, the designs that take it beside the ideal payout on it."""
    designs = risk.scenario.designs.values()
    for name in risk.names:
        if ideal := risk.curve("ideal", name):
            lines = [_line("Ideal", ideal, 0)._replace(form="band")]
            caption = f'The payout with the lowest objective of any that read "{name}" alone.'
            lines += _lines_on(risk, name, legs=False)
            yield _payout_plot(risk, f"ideal payout on {name}", caption, lines, name)
    for on, reading in ("damage", "damage ratio"), ("index", _index(risk)):
        if ideal := risk.curve(f"ideal_on_{on}", "curve"):
            payouts = zip(designs, _payout_lines(risk, "curve"), strict=True)
            lines = [_line("Ideal", ideal, 0)._replace(form="band")]
            lines += [line for design, line in payouts if design.on == on]
            caption = (
                f"The payout with the lowest objective of any that read the {reading}, beside "
                f"the designs that read it.{_proviso(risk) if on == 'damage' else ''}"
            )
            yield _payout_plot(risk, f"ideal payout on the {reading}", caption, lines)


def trade_off_plot(contract: Selection, name: str) -> Plot:
    """The two mean mismatches against the weight or the exponent at which it was priced."""
    lines = [
        _line(f"Mean {amount}", contract.series("trade_off", amount), style)._replace(form="points")
        for amount, style in (("shortfall", -1), ("overpayment", -2))
    ]
    return Plot(
        f"{contract.title}: trade-off",
        f"The design as priced at each {name}. Only the marked points are computed.",
        Axis(f"{name.capitalize()} on shortfall"),
        Axis("Amount per event" if contract.has_events else "Amount a year"),
        lines,
    )


def sweep_plot(portfolio: Selection, name: str) -> Iterator[Plot]:
    """Each design's dominance margin against `rho` or `df`. An infinite `df` is drawn level."""
    lines: list[PlotLine] = []
    for style, each in enumerate(portfolio.contracts, 1):
        margins = each.series(f"{name}_sweep", "dominance_margin")
        line = _line(each.design, [row for row in margins if row.at != math.inf], style)
        if not line.x:
            return
        lines.append(line._replace(label=f"Design {each.design}", form="points"))
        if len(line.x) < len(margins):
            ends, level = [line.x[0], line.x[-1]], [margins[-1].value] * 2
            lines.append(PlotLine(f"Gaussian: {each.design}", ends, level, style, "band"))
    levels = [0.0, *(y for line in lines for y in line.y)]
    room = 2 * _MARGIN * (max(levels) - min(levels)) or 1
    yield Plot(
        f"Portfolio: dominance margin against {name}",
        f"The {CAPITAL_YEARS}-year aggregate shortfall less the overpayment. Above 0 the "
        "insurer is ahead. Only the marked points are computed.",
        Axis(SWEPT[name], "log", ticks=lines[0].x) if name == "df" else Axis(SWEPT[name]),
        Axis("Dominance margin", limits=(min(levels) - room, max(levels) + room)),
        lines,
    )


def _payout_plot(
    risk: Selection, topic: str, caption: str, lines: Sequence[PlotLine], name: str = ""
) -> Plot:
    """Payouts against the index that the designs read, or against that of this name."""
    index = Axis(name or capitalised(_index(risk)))
    payout = Axis("Payout" + " per event" * risk.has_events)
    if any(design.capped_at_loss for design in risk.scenario.designs.values()):
        caption += " A design that is capped at the loss is drawn before that cap."
    return Plot(f"{risk.scope}: {topic}", caption, index, payout, lines)


def _index(risk: Selection) -> str:
    return "proxy index" if risk.block("index") else "index"


def _gate(risk: Selection) -> str:
    """What damage needs besides the index, if anything."""
    return _GATE * (risk.block("vulnerability").get("kind") == "frost")


def _proviso(risk: Selection) -> str:
    """The same for a payout on damage. A proxy is read without the gate."""
    return "" if risk.block("index") else _gate(risk)


def _payout_lines(risk: Selection, measure: str) -> list[PlotLine]:
    """Each design's payout: against the index for "curve", or its EP curve for "sf"."""
    return [
        _line(f"Payout: {contract.design}", contract.curve("payout", measure), style)
        for style, contract in enumerate(risk.contracts, 1)
    ]


def _lines_on(risk: Selection, name: str, *, legs: bool) -> list[PlotLine]:
    """The payouts of the designs that read only this index, and of any `legs` that do."""
    lines = []
    for style, contract in enumerate(risk.contracts, 1):
        design = risk.scenario.designs[contract.design]
        if [name_read(on, risk.names, "") for on in design.readings] == [name]:
            lines.append(
                _line(f"Payout: {contract.design}", contract.curve("payout", "curve"), style)
            )
        for prefix, part in design.simple_parts().items() if legs else ():
            leg = prefix.removesuffix(".")
            if part.on == name and (points := contract.curve("leg", leg)):
                lines.append(_line(f"{contract.design}, {parameter_name(leg)}", points, style))
    return lines


def _line(label: str, points: Sequence[ResultRow], style: int) -> PlotLine:
    """The values of some rows against their arguments."""
    return PlotLine(label, [row.at or 0 for row in points], [row.value for row in points], style)


def _horizon(subject: Selection) -> float:
    """The longest return period in the plots of this subject's risk."""
    return horizon(subject.risk.figure("indemnity", "sf", 0).value)


def _ep_plots(
    subject: Selection,
    topics: tuple[str, str],
    captions: tuple[str, str],
    lines: Sequence[PlotLine],
    marks: Sequence[tuple[float, str]] = (),
) -> Iterator[Plot]:
    """Two plots of the same EP curves, each with its topic and its caption.

    The first has the chance sf(x) against the amount x. The second is that turned on its side:
    the amount x against its return period 1 / sf(x), with `marks` at some return periods.
    """
    if not subject.results.curves:
        return
    years, reach = _horizon(subject), max(line.x[-1] for line in lines) or 1
    # The range of chances spans at least a factor of ten.
    likeliest = min(2 * max(5 / years, *(line.y[0] for line in lines)), 1)
    amount = Axis("Amount", limits=(-_MARGIN / 2 * reach, reach))
    chance = Axis("Chance of exceeding it", "log", (1 / years, 1.1 * likeliest))
    curves = [line._replace(y=[max(p, _NEVER) for p in line.y]) for line in lines]
    yield Plot(f"{subject.title}: {topics[0]}", captions[0], amount, chance, curves)
    period = Axis("Return period (years)", "log", (1 / likeliest, years))
    levels = [line._replace(x=[1, *(1 / p for p in line.y)], y=[0, *line.x]) for line in curves]
    topic = f"{subject.view} {topics[1]}".strip()
    yield Plot(f"{subject.title}: {topic}", captions[1], period, amount, levels, marks)
