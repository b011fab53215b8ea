"""What each plot shows, taken from the curves of the results."""

import math
from collections.abc import Sequence

from natpar_analytic._contracts.measures import CAPITAL_YEARS
from natpar_analytic._report.digits import prose
from natpar_analytic._report.document import Axis, Plot, PlotLine
from natpar_analytic._report.selection import Selection
from natpar_analytic._report.wording import SWEPT, capitalised, title
from natpar_analytic._run.curves import horizon
from natpar_analytic._run.rows import AGGREGATE, OCCURRENCE, ResultRow

_NEVER = 1e-300  # stands for a probability of 0, which a log axis cannot hold
_MARGIN = 0.04  # of an axis, so that a line at the end of its range is not hidden by the frame
_GATE = " Damage also needs the frost to outlast the crop's resistance."
_CURVES = {"": "EP", AGGREGATE: "AEP", OCCURRENCE: "OEP"}
_SPANS = {"": "", AGGREGATE: " in total", OCCURRENCE: " on one {}"}


def index_plots(risk: Selection) -> list[Plot]:
    """The damage curve, and each design's payout, against the index."""
    given = risk.options
    plots = []
    if damage := risk.curve("damage", "curve"):
        mean = "mean " * given.uncertain_damage
        site = "hazard at the site" if given.proxy else "index"
        ratio = capitalised(f"{mean}damage ratio")
        plots.append(
            Plot(
                f"{risk.scope}: damage curve",
                f"The {mean}share of the exposure that is lost at each value of the {site}."
                + _GATE * given.gated,
                Axis(capitalised(site)),
                Axis(ratio, limits=(-_MARGIN, 1 + _MARGIN)),
                [_line(ratio, damage, 0)],
            )
        )
    if risk.contracts:
        caption = f"What each design pays at each value of the {_index(risk)}.{_proviso(risk)}"
        index = Axis(capitalised(_index(risk)))
        payout, lines = Axis(_per_event("Payout", risk)), _payout_lines(risk, "curve")
        plots.append(Plot(f"{risk.scope}: payout", caption, index, payout, lines))
    return plots


def tail_plots(risk: Selection) -> list[Plot]:
    """The EP curves of the indemnity and the payouts, and the same by return period."""
    lines = [_line("Indemnity", risk.curve("indemnity", "sf"), 0), *_payout_lines(risk, "sf")]
    years, span = _horizon(risk), _span(risk)
    return [
        _exceedance(
            f"{title(risk)}: {_CURVES[risk.view]} curves",
            f"The chance in a year that each cover pays more than a given amount{span}.",
            lines,
            years,
        ),
        _return_periods(
            f"{title(risk)}: {_viewed(risk, 'return levels')}",
            f"The amount that each cover exceeds{span} once in so many years, on average.",
            lines,
            years,
        ),
    ]


def basis_plots(contract: Selection) -> list[Plot]:
    """BEP⁺ and BEP⁻, and the same by return period with the crossover marked."""
    name, curve = title(contract), f"B{_CURVES[contract.view]}"
    lines = [
        _line(f"Shortfall ({curve}+)", contract.curve("shortfall", "sf"), -1),
        _line(f"Overpayment ({curve}−)", contract.curve("overpayment", "sf"), -2),
    ]
    if worst := contract.curve("worst_overpayment", "sf"):
        lines.append(_line("Worst overpayment", worst, -3))
    crossover = contract.figure("contract", "crossover")
    caption = "The shortfall and the overpayment that are exceeded once in so many years."
    marks, years = [], _horizon(contract)
    if 1 < crossover.value < years:
        marks.append((crossover.value, f"Crossover: {prose(crossover)} years"))
    elif 1 < crossover.value < math.inf:
        caption += f" The crossover, at {prose(crossover)} years, lies beyond the plot."
    return [
        _exceedance(
            f"{name}: {curve}± curves" if contract.view else f"{name}: basis EP curves",
            "The chance in a year of a shortfall or an overpayment above a given amount.",
            lines,
            years,
        ),
        _return_periods(
            f"{name}: {_viewed(contract, 'basis return levels')}", caption, lines, years, marks
        ),
    ]


def ideal_plots(risk: Selection) -> list[Plot]:
    """For each reading, the designs that take it beside the ideal payout on it."""
    plots, designs = [], risk.results.inputs["designs"]
    for on, reading in ("damage", "damage ratio"), ("index", _index(risk)):
        if ideal := risk.curve(f"ideal_on_{on}", "curve"):
            payouts = zip(risk.contracts, _payout_lines(risk, "curve"), strict=True)
            lines = [line for contract, line in payouts if designs[contract.design]["on"] == on]
            plots.append(
                Plot(
                    f"{risk.scope}: ideal payout on the {reading}",
                    f"The payout with the lowest objective of any that read the {reading}, beside "
                    f"the designs that read it.{_proviso(risk) if on == 'damage' else ''}",
                    Axis(capitalised(_index(risk))),
                    Axis(_per_event("Payout", risk)),
                    [_line("Ideal", ideal, 0)._replace(form="band"), *lines],
                )
            )
    return plots


def trade_off_plot(contract: Selection, name: str) -> Plot:
    """The two mean mismatches against the weight or the exponent at which it was priced."""
    lines = [
        _line(f"Mean {amount}", contract.series("trade_off", amount), style)._replace(form="points")
        for amount, style in (("shortfall", -1), ("overpayment", -2))
    ]
    return Plot(
        f"{contract.scope}, {contract.design}: trade-off",
        f"The design as priced at each {name}. Only the marked points are computed.",
        Axis(f"{name.capitalize()} on shortfall"),
        Axis("Amount per event" if contract.has_events else "Amount a year"),
        lines,
    )


def sweep_plot(portfolio: Selection, name: str) -> list[Plot]:
    """Each design's dominance margin against `rho` or `df`. An infinite `df` is drawn level."""
    lines: list[PlotLine] = []
    for style, each in enumerate(portfolio.contracts, 1):
        margins = each.series(f"{name}_sweep", "dominance_margin")
        line = _line(each.design, [row for row in margins if row.at != math.inf], style)
        if not line.x:
            return []
        lines.append(line._replace(label=f"Design {each.design}", form="points"))
        if len(line.x) < len(margins):
            ends, level = [line.x[0], line.x[-1]], [margins[-1].value] * 2
            lines.append(PlotLine(f"Gaussian: {each.design}", ends, level, style, "band"))
    levels = [0.0, *(y for line in lines for y in line.y)]
    room = 2 * _MARGIN * (max(levels) - min(levels)) or 1
    plot = Plot(
        f"Portfolio: dominance margin against {name}",
        f"The {CAPITAL_YEARS}-year aggregate shortfall less the overpayment. Above 0 the "
        "insurer is ahead. Only the marked points are computed.",
        Axis(SWEPT[name], "log", ticks=lines[0].x) if name == "df" else Axis(SWEPT[name]),
        Axis("Dominance margin", limits=(min(levels) - room, max(levels) + room)),
        lines,
    )
    return [plot]


def _viewed(subject: Selection, topic: str) -> str:
    return f"{subject.view} {topic}".strip()


def _span(subject: Selection) -> str:
    return _SPANS[subject.view].format("risk" if subject.is_portfolio else "event")


def _per_event(label: str, risk: Selection) -> str:
    return label + " per event" * risk.has_events


def _index(risk: Selection) -> str:
    return "proxy index" if risk.options.proxy else "index"


def _proviso(risk: Selection) -> str:
    """What a payout on damage needs besides the index. A proxy is read without the gate."""
    given = risk.options
    return _GATE * (given.gated and not given.proxy)


def _payout_lines(risk: Selection, measure: str) -> list[PlotLine]:
    return [
        _line(f"Payout: {contract.design}", contract.curve("payout", measure), style)
        for style, contract in enumerate(risk.contracts, 1)
    ]


def _line(label: str, points: Sequence[ResultRow], style: int) -> PlotLine:
    return PlotLine(label, [row.at or 0 for row in points], [row.value for row in points], style)


def _horizon(subject: Selection) -> float:
    return horizon(subject.risk.figure("indemnity", "sf", 0).value)


def _likeliest(lines: Sequence[PlotLine], years: float) -> float:
    """The top of the range of chances, which spans at least a factor of ten."""
    return min(2 * max(5 / years, *(line.y[0] for line in lines)), 1)


def _amount_axis(lines: Sequence[PlotLine]) -> Axis:
    reach = max(line.x[-1] for line in lines) or 1
    return Axis("Amount", limits=(-_MARGIN / 2 * reach, reach))


def _exceedance(title: str, caption: str, lines: Sequence[PlotLine], years: float) -> Plot:
    chance = Axis("Chance of exceeding it", "log", (1 / years, 1.1 * _likeliest(lines, years)))
    drawn = [line._replace(y=[max(p, _NEVER) for p in line.y]) for line in lines]
    return Plot(title, caption, _amount_axis(lines), chance, drawn)


def _return_periods(
    title: str,
    caption: str,
    lines: Sequence[PlotLine],
    years: float,
    marks: Sequence[tuple[float, str]] = (),
) -> Plot:
    """The EP curves turned on their side: the level x has the return period 1 / sf(x)."""
    periods = Axis("Return period (years)", "log", (1 / _likeliest(lines, years), years))
    drawn = [
        line._replace(x=[1, *(1 / max(p, _NEVER) for p in line.y)], y=[0, *line.x])
        for line in lines
    ]
    return Plot(title, caption, periods, _amount_axis(lines), drawn, marks)
