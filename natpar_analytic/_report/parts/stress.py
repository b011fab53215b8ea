"""The stress part of a chapter: tables of each world, and the paths through the years.

In the results, the view of a stressed figure is the kind of stress, and its amount is the hold. Its
measure is a column of `stress`, such as ``shortfall_200``, and its argument is the year or the
number of the named scenario.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby, product

from natpar_analytic._analysis.changes import BROAD
from natpar_analytic._contracts.measures import parameter_name
from natpar_analytic._io.scenario.stress import YEARS
from natpar_analytic._report.digits import typed
from natpar_analytic._report.document import Axis, Blocks, Paragraph, Plot, PlotLine, ReportTable
from natpar_analytic._report.selection import Selection
from natpar_analytic._report.wording import HOLDS
from natpar_analytic._run.rows import ResultRow
from natpar_analytic._words import capitalised, joined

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


def stresses(risk: Selection) -> Blocks:
    """For the named scenarios and for the years: what changes, and each design under each hold."""
    stress = risk.results.scenario.stress
    if not stress:
        return
    yield Paragraph(_ABOUT + " Figures are aggregate unless marked." * (len(risk.years) > 1))
    for kind, worlds in groupby(stress.points, lambda point: point.kind):
        first, *others = worlds  # the first year, or the world with no change
        if kind == YEARS:
            yield Paragraph(_words(first.changes, "changes by"), f"Each year from {first.at}:")
        else:
            yield from (Paragraph(_words(each.changes, "is"), f"{each.label}:") for each in others)
        labels = {each.at: each.label for each in (first, *others)}
        for owner, hold in product(risk.contracts or [risk], stress.holds):
            series: _Series = defaultdict(dict)
            for row in owner.seen(kind).rows(hold):
                series[row.measure][row.at] = row
            name = owner.title + f", {HOLDS[hold]}" * bool(owner.design)
            yield from _tables(name, series, labels, fixed=hold == "design")
            yield from _paths(name, series, list(labels)) if kind == YEARS else ()


def _words(changes: Mapping[str, float], verb: str) -> str:
    """A world's changes as a sentence. The `verb` stands between a parameter and its number."""
    parts = []
    for name, value in changes.items():
        owner, _, key = name.rpartition(".")
        if key in BROAD:
            parts.append(_BROAD[key].format(typed(value)) + f" in {owner}" * bool(owner))
        else:
            parts.append(f"{name} {verb} {typed(value)}")
    return f"{joined(parts or ['nothing changes'])}."


def _label(measure: str) -> str:
    """The heading of one of the columns of `stress`."""
    if measure.startswith("design."):
        return capitalised(parameter_name(measure.removeprefix("design.")))
    *amount, years = measure.split("_")
    if amount:
        return f"{typed(float(years))}-year {' '.join(amount)}"
    return _MEANS.get(measure, "Crossover (years)")


def _tables(name: str, series: _Series, labels: Mapping[int, str], fixed: bool) -> Blocks:
    """The means, the design's parameters and the return levels, with a row for each world.

    If the design is `fixed`, parameters that no world changes are left to the pricing part.
    """
    means = [measure for measure in series if measure in _MEANS]
    terms = [measure for measure in series if measure.startswith("design.")]
    moving = [m for m in terms if not fixed or len({row.value for row in series[m].values()}) > 1]
    levels = [measure for measure in series if "_" in measure]
    levels.sort(key=lambda measure: float(measure.rpartition("_")[2]))
    for group in means, moving, levels + ["crossover"] * ("crossover" in series):
        rows = [(label, [series[m].get(at) for m in group]) for at, label in labels.items()]
        yield from ReportTable(name, list(map(_label, group)), rows).split()


def _paths(name: str, series: _Series, years: list[int]) -> Blocks:
    """Plots against the year: the means, the rarest levels of the basis, and the crossover."""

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
