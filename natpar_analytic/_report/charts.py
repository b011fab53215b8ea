"""What each plot shows, taken from the curves of the results."""

import math
from collections.abc import Sequence

from natpar_analytic._report.curves import horizon
from natpar_analytic._report.digits import prose
from natpar_analytic._report.document import Axis, Line, Plot
from natpar_analytic._report.results import Figure, Subject

_NEVER = 1e-300  # stands for a probability of 0, which a log axis cannot hold


def index_plots(risk: Subject) -> list[Plot]:
    """The damage curve, and each design's payout, against the index."""
    proviso = _proviso(risk)
    index = Axis("Index")
    damage = Plot(
        f"{risk.scope}: damage curve",
        f"The share of the exposure that is lost at each value of the index.{proviso}",
        index,
        Axis("Damage ratio", limits=(-0.04, 1.04)),
        [_line("Damage ratio", risk.curve("damage", "curve"), 0)],
    )
    if not risk.contracts:
        return [damage]
    caption = f"What each design pays at each value of the index.{proviso}"
    payouts = _payout_lines(risk, "curve")
    return [damage, Plot(f"{risk.scope}: payout", caption, index, Axis("Payout"), payouts)]


def tail_plots(risk: Subject) -> list[Plot]:
    """The EP curves of the indemnity and the payouts, and the same by return period."""
    lines = [_line("Indemnity", risk.curve("indemnity", "sf"), 0), *_payout_lines(risk, "sf")]
    years = _horizon(risk)
    return [
        _exceedance(
            f"{risk.scope}: EP curves",
            "The chance in a year that each cover pays more than a given amount.",
            lines,
            years,
        ),
        _return_periods(
            f"{risk.scope}: return levels",
            "The amount that each cover exceeds once in so many years, on average.",
            lines,
            years,
        ),
    ]


def basis_plots(contract: Subject) -> list[Plot]:
    """BEP⁺ and BEP⁻, and the same by return period with the crossover marked."""
    name = f"{contract.scope}, {contract.design}"
    lines = [
        _line("Shortfall (BEP+)", contract.curve("shortfall", "sf"), -1),
        _line("Overpayment (BEP−)", contract.curve("overpayment", "sf"), -2),
    ]
    crossover = contract.figure("contract", "crossover")
    caption = "The shortfall and the overpayment that are exceeded once in so many years."
    marks, years = [], _horizon(contract)
    if 1 < crossover.value < years:
        marks.append((crossover.value, f"Crossover: {prose(crossover)} years"))
    elif 1 < crossover.value < math.inf:
        caption += f" The crossover, at {prose(crossover)} years, lies beyond the plot."
    return [
        _exceedance(
            f"{name}: basis EP curves",
            "The chance in a year of a shortfall or an overpayment above a given amount.",
            lines,
            years,
        ),
        _return_periods(f"{name}: basis return levels", caption, lines, years, marks),
    ]


def ideal_plots(risk: Subject) -> list[Plot]:
    """For each reading, the designs that take it beside the ideal payout on it."""
    plots, designs = [], risk.results.inputs["designs"]
    for on, reading in ("damage", "damage ratio"), ("index", "index"):
        if ideal := risk.curve(f"ideal_on_{on}", "curve"):
            payouts = zip(risk.contracts, _payout_lines(risk, "curve"), strict=True)
            lines = [line for contract, line in payouts if designs[contract.design]["on"] == on]
            plots.append(
                Plot(
                    f"{risk.scope}: ideal payout on the {reading}",
                    f"The payout with the lowest objective of any that read the {reading}, beside "
                    f"the designs that read it.{_proviso(risk) if on == 'damage' else ''}",
                    Axis("Index"),
                    Axis("Payout"),
                    [_line("Ideal", ideal, 0)._replace(form="band"), *lines],
                )
            )
    return plots


def trade_off_plot(contract: Subject, name: str) -> Plot:
    """The two mean mismatches against the weight or the exponent at which it was priced."""
    lines = [
        _line(f"Mean {amount}", contract.series("trade_off", amount), style)._replace(form="points")
        for amount, style in (("shortfall", -1), ("overpayment", -2))
    ]
    return Plot(
        f"{contract.scope}, {contract.design}: trade-off",
        f"The design as priced at each {name}. Only the marked points are computed.",
        Axis(f"{name.capitalize()} on shortfall"),
        Axis("Amount a year"),
        lines,
    )


def _proviso(risk: Subject) -> str:
    gated = risk.results.inputs["risks"][risk.scope]["vulnerability"]["kind"] == "frost"
    return " Damage also needs the frost to outlast the crop's resistance." if gated else ""


def _payout_lines(risk: Subject, measure: str) -> list[Line]:
    return [
        _line(f"Payout: {contract.design}", contract.curve("payout", measure), style)
        for style, contract in enumerate(risk.contracts, 1)
    ]


def _line(label: str, points: Sequence[Figure], style: int) -> Line:
    return Line(label, [row.at or 0 for row in points], [row.value for row in points], style)


def _horizon(subject: Subject) -> float:
    return horizon(subject.risk.figure("indemnity", "sf", 0).value)


def _likeliest(lines: Sequence[Line], years: float) -> float:
    """The top of the range of chances, which spans at least a factor of ten."""
    return min(2 * max(5 / years, *(line.y[0] for line in lines)), 1)


def _amount_axis(lines: Sequence[Line]) -> Axis:
    reach = max(line.x[-1] for line in lines) or 1
    return Axis("Amount", limits=(-0.02 * reach, reach))


def _exceedance(title: str, caption: str, lines: Sequence[Line], years: float) -> Plot:
    chance = Axis("Chance of exceeding it", "log", (1 / years, 1.1 * _likeliest(lines, years)))
    drawn = [line._replace(y=[max(p, _NEVER) for p in line.y]) for line in lines]
    return Plot(title, caption, _amount_axis(lines), chance, drawn)


def _return_periods(
    title: str,
    caption: str,
    lines: Sequence[Line],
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
