"""The stress part of a chapter: tables of each world, and the paths through the years."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from natpar_analytic._analysis.changes import BROAD
from natpar_analytic._contracts.measures import parameter_name
from natpar_analytic._io.scenario.stress import BASE, SCENARIOS, YEARS
from natpar_analytic._report.digits import typed
from natpar_analytic._report.document import (
    Axis,
    Paragraph,
    Plot,
    PlotLine,
    ReportBlock,
    ReportTable,
)
from natpar_analytic._report.selection import ABREAST, Selection
from natpar_analytic._report.wording import HOLDS, capitalised, title
from natpar_analytic._run.rows import ResultRow, listed

_Series = dict[str, dict[float | None, ResultRow]]  # by measure, and then by year or number

_MEANS = {"aal": "AAL", "payout": "Mean payout", "mispricing": "Mispricing"}
_MOST_TICKS = 7  # years that fit along an axis
_HEADROOM = 1.08  # so that the highest mark is not cut by the frame
_BROAD = {
    "shift": "the index shifts by {}",
    "widen": "the index's spread is multiplied by {}",
    "grow": "the exposure is multiplied by {}",
    "fatten": "the exposure's CV is multiplied by {}",
}
_ABOUT = (
    "Mispricing is the mean payout less the indemnity's AAL. The attachment keeps its amount "
    "unless it is named. An infinite crossover means that overpayment leads at every long return "
    "period, and one of 1 that it never leads."
)


def stresses(risk: Selection) -> Iterator[ReportBlock]:
    """What changes, and then each design under each hold."""
    keys = risk.results.inputs.get("stress")
    if not keys:
        return
    yield Paragraph(_ABOUT + " Figures are aggregate unless marked." * (len(risk.years) > 1))
    worlds: dict[str, dict[int, str]] = {}
    if named := keys["scenarios"]:
        worlds[SCENARIOS] = dict(enumerate([BASE, *named]))
    if "years" in keys:
        worlds[YEARS] = {year: str(year) for year in keys["years"]}
    for kind, labels in worlds.items():
        if kind == YEARS:
            each_year = _words(keys["per_year"], "changes by")
            yield Paragraph(each_year, f"Each year from {keys['years'][0]}:")
        else:
            yield from (Paragraph(_words(c, "is"), f"{name}:") for name, c in named.items())
        for owner in risk.contracts or [risk]:
            for hold in keys["hold"]:
                series: _Series = defaultdict(dict)
                for row in owner.seen(kind).rows():
                    if row.amount == hold:
                        series[row.measure][row.at] = row
                name = title(owner) + f", {HOLDS[hold]}" * bool(owner.design)
                yield from _tables(name, series, labels, fixed=hold == "design")
                if kind == YEARS and risk.results.curves:
                    yield from _paths(name, series, list(labels))


def _words(changes: Mapping[str, float], verb: str) -> str:
    parts = []
    for name, value in changes.items():
        owner, _, key = name.rpartition(".")
        if key in BROAD:
            parts.append(_BROAD[key].format(typed(value)) + f" in {owner}" * bool(owner))
        else:
            parts.append(f"{name} {verb} {typed(value)}")
    return f"{listed(parts or ['nothing changes'])}."


def _label(measure: str) -> str:
    if measure.startswith("design."):
        return capitalised(parameter_name(measure.removeprefix("design.")))
    *amount, years = measure.split("_")
    if amount:
        return f"{typed(float(years))}-year {' '.join(amount)}"
    return _MEANS.get(measure, "Crossover (years)")


def _tables(
    name: str, series: _Series, labels: Mapping[int, str], fixed: bool
) -> Iterator[ReportTable]:
    """A row for each world. Parameters that no world changes are left to the pricing part."""
    means = [measure for measure in series if measure in _MEANS]
    moving = [
        measure
        for measure, rows in series.items()
        if measure.startswith("design.")
        and (len({row.value for row in rows.values()}) > 1 or not fixed)
    ]
    levels = [measure for measure in series if "_" in measure]
    levels.sort(key=lambda measure: float(measure.rpartition("_")[2]))
    for group in means, moving, levels + ["crossover"] * ("crossover" in series):
        pieces = math.ceil(len(group) / ABREAST)
        for piece in range(pieces):
            part = group[piece * len(group) // pieces : (piece + 1) * len(group) // pieces]
            rows = [(label, [series[m].get(at) for m in part]) for at, label in labels.items()]
            yield ReportTable(name, list(map(_label, part)), rows)


def _paths(name: str, series: _Series, years: list[int]) -> Iterator[Plot]:
    def line(measure: str, style: int) -> PlotLine:
        found = [series[measure].get(year) for year in years]
        values = [row.value if row and math.isfinite(row.value) else math.nan for row in found]
        return PlotLine(_label(measure), years, values, style, "points")

    def last(amount: str) -> str:
        return next((m for m in reversed(series) if m.rpartition("_")[0] == amount), "")

    topics = {
        "means": ("Amount a year", {"aal": 0, "payout": 1}),
        "basis return levels": ("Amount", {last("shortfall"): -1, last("overpayment"): -2}),
        "crossover": ("Return period (years)", {"crossover": 0}),
    }
    ticks = years[:: math.ceil(len(years) / _MOST_TICKS)]
    for topic, (unit, styles) in topics.items():
        lines = [line(measure, style) for measure, style in styles.items() if measure in series]
        if values := [y for each in lines for y in each.y if math.isfinite(y)]:
            gaps = len(values) < len(lines) * len(years)
            yield Plot(
                f"{name}: {topic}",
                "Only the marked years are computed."
                + " A gap is a figure that is infinite, or a year with no contract." * gaps,
                Axis("Year", ticks=ticks, years=True),
                Axis(unit, limits=(0, _HEADROOM * max(values) or 1)),
                lines,
            )
