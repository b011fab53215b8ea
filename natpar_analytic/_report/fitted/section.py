"""The sections of a fitted risk's chapter: its fits, its confidence intervals and its back-test.

They read `Results.fitted`, and not the long table. Each says nothing of a risk that has no record.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import numpy as np

from natpar_analytic._contracts.measures import FigureName
from natpar_analytic._fitting.result import has_intervals, values_in_words
from natpar_analytic._model.families import in_prose
from natpar_analytic._report.document import Axis, Blocks, Paragraph, Plot, PlotLine, ReportTable
from natpar_analytic._report.fitted import blocks
from natpar_analytic._report.selection import Selection
from natpar_analytic._report.wording import figure_label
from natpar_analytic._run.fit_findings import ConfidenceRow, FitSummary
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import Note
from natpar_analytic._words import capitalised

_TABLES = {"vulnerability": "damage table", "events": "event table", "seasons": "table of seasons"}

# A longer back-test is left to its plot and its file, but for the means.
_MOST_ROWS = 150

_ABOUT_INTERVALS = (
    "These are profile-likelihood intervals. They show what the length of the record leaves in "
    "doubt, and are apart from the numerical errors (±) elsewhere. They take the family and every "
    "other input as right. Each contract is held as written; the neutral scale is the one that "
    "would match its mean payout to the AAL."
)


def owners(risk: Selection) -> dict[str, str]:
    """What prose calls each block of a risk that may be fitted to a record."""
    names = risk.names if risk.block("index") else ()
    indices = {f"index.{name}": f'index "{name}"' for name in names}
    return {"hazard": "hazard", **(indices or {"index": "proxy index"})}


def _notes(risk: Selection) -> Iterator[tuple[str, str]]:
    """The name of each of a risk's blocks that has notes on its file or its fit, and each note."""
    fits = {each.record: each.fit.notes for each in _fits(risk)}
    for block, name in (owners(risk) | _TABLES).items():
        for note in dict.fromkeys([*risk.block(block).get("notes", ()), *fits.get(block, ())]):
            yield name, note


def fit_notes(results: Results) -> Iterator[Note]:
    """Every sentence on a file, a fit, its intervals or its back-test, for JSON."""
    for scope in results.inputs["risks"]:
        yield from (Note(scope, "", note) for _, note in _notes(Selection(results, scope)))
    for (scope, _), sentences in results.fitted.remarks.items():
        yield from (Note(scope, "", sentence) for sentence in dict.fromkeys(sentences))


def noted(risk: Selection) -> Blocks:
    """A paragraph for each note, with a lead on the first of each block."""
    last = ""
    for name, note in _notes(risk):
        yield Paragraph(note, f"Notes on the {name}." * (name != last))
        last = name


def fits(risk: Selection) -> Blocks:
    """Each fitted law: its parameters, its return levels and its QQ plot."""
    for each in _fits(risk):
        fit, name = each.fit, owners(risk)[each.record]
        text = f"The {in_prose(fit.family)} law is fitted to {values_in_words(fit)}."
        text += f" The AIC is {fit.aic:.1f}." * math.isfinite(fit.aic)
        advice = " To compare other families, run natpar fit on this scenario."
        yield Paragraph(text + advice * (fit.family != "gpd"), f"{capitalised(name)}.")
        yield from blocks.parameter_table({"": each})
        if rows := [(f"{t}-year {each.side}", blocks.level_cells(each, t)) for t in each.levels]:
            yield filled(ReportTable(capitalised(name), ["Level", blocks.CONFIDENCE], rows))
        if risk.results.curves:
            yield blocks.qq_plot(fit, f"{risk.scope}, {name}")


def intervals(risk: Selection) -> Blocks:
    """The sampling error of the headline figures."""
    found = [row for row in risk.results.fitted.intervals if row.scope == risk.scope]
    if found:
        yield Paragraph(_ABOUT_INTERVALS + " A year's amounts are its totals." * risk.has_events)
    for each in _fits(risk):
        name = owners(risk)[each.record]
        own = [row for row in found if row.record == each.record]
        if not has_intervals(each.fit):
            yield Paragraph(f"None is given from the {name}'s record. {each.fit.notes[0]}")
        elif own and risk.block("index"):
            yield Paragraph(
                "The other law is held fixed.",
                f"From the record of the {name}." if risk.names else f"From the {name}'s record.",
            )
        for design in dict.fromkeys(row.design for row in own):
            rows = [_interval_row(row) for row in own if row.design == design]
            yield ReportTable(design and f"Design {design}", ["Estimate", blocks.CONFIDENCE], rows)
    if len({row.record for row in found}) > 1:
        yield Paragraph(
            "The two records share their weather, so their errors may add up or offset each other."
        )
    if any(math.isnan(row.low) != math.isnan(row.high) for row in found):
        yield Paragraph(
            "An undefined end lies towards laws under which the figure does not exist, as the "
            "neutral scale does not if the design never pays."
        )
    yield from remarks_on(risk, "intervals")


def back_test(risk: Selection) -> Blocks:
    """What each design would have paid in each past season."""
    yield from remarks_on(risk, "backtest")
    own = (row for row in risk.results.fitted.backtest if row.scope == risk.scope)
    by_design = {design: list(rows) for design, rows in groupby(own, lambda row: row.design)}
    if not by_design:
        return
    yield from _hits(risk)
    past = next(iter(by_design.values()))
    amounts = {"Expected indemnity": [row.expected_indemnity for row in past]}
    amounts |= {f"Payout: {d}": [row.payout for row in rows] for d, rows in by_design.items() if d}
    summed = past[0].events is not None
    label = "Event" if risk.has_events and not summed else "Season"
    # A list of events has no rows for the quiet years before its first and after its last.
    fits = {each.record: each.fit for each in _fits(risk)}
    length = [*fits.values()][-1].record_years if summed else None
    count = max(len(past), length or 0)
    if count > len(past):
        yield Paragraph(f"The mean is over all {count:g} years; those not listed had no event.")
    yield _plot(risk.scope, label, [row.season for row in past], amounts)
    columns = ["Worst reading" if summed else "Reading", "Site", "Events", *amounts]
    money = money_format([value for each in amounts.values() for value in each])
    rows = []
    for row, *values in zip(past, *amounts.values(), strict=True):
        weather = [_reading(row.reading), _reading(row.site), str(row.events) * summed]
        rows.append((str(row.season), weather + list(map(money, values))))
    rows.append(("Mean", ["", "", "", *(money(math.fsum(v) / count) for v in amounts.values())]))
    if len(past) > _MOST_ROWS:
        yield Paragraph(f"All {len(past):,} rows are in backtest.csv, and in the JSON.")
        rows = rows[-1:]
    yield filled(ReportTable(label, columns, rows))


def _hits(risk: Selection) -> Blocks:
    """Each design's hit rate in the model, beside that of the paired rows."""
    found = [each for each in risk.results.fitted.hits if each.scope == risk.scope]
    if found:
        yield Paragraph(
            f"The site and the readings are paired in {found[0].pairs:,} rows. The gap is the "
            "observed hit rate less the model's at the same readings, in standard errors, which "
            "allow for rows that share a year. Beyond 2 either way, chance is a poor explanation.",
            "The model against the pairs.",
        )
        rows = [
            (h.design, [f"{x:.2f}" for x in (h.modelled, h.expected, h.observed, h.gap)])
            for h in found
        ]
        yield ReportTable("Hit rate", ["Model", "At these readings", "Observed", "Gap"], rows)


def _fits(risk: Selection) -> list[FitSummary]:
    return [each for each in risk.results.fitted.fits if each.scope == risk.scope]


def remarks_on(risk: Selection, part: str) -> Blocks:
    """The sentences for one part of a risk's chapter, as a paragraph."""
    if sentences := risk.results.fitted.remarks.get((risk.scope, part)):
        yield Paragraph(" ".join(dict.fromkeys(sentences)))


def filled(table: ReportTable) -> ReportTable:
    """A table without its empty columns."""
    return table.only([at for at in range(len(table.columns)) if any(c[at] for _, c in table.rows)])


def _interval_row(row: ConfidenceRow) -> tuple[str, list[str]]:
    """A figure's label, and as cells its estimate and its interval."""
    name = FigureName(row.amount.rpartition(".")[2], row.measure, row.at)
    mean = "AAL" if name.amount == "indemnity" else f"Mean {name.amount}"
    label = {"mean": mean, "neutral_scale": "Neutral scale"}.get(row.measure) or figure_label(name)
    return label, [blocks.rounded(row.value), blocks.ends(row.low, row.high) or "undefined"]


def _reading(value: float) -> str:
    return "" if math.isnan(value) else blocks.rounded(value, 5)


def money_format(amounts: Sequence[float]) -> Callable[[float], str]:
    """What writes amounts to one number of decimals, which gives the largest four digits."""
    largest = max(filter(math.isfinite, amounts), default=0)
    decimals = max(3 - math.floor(math.log10(largest or 1)), 0)
    return lambda value: f"{value:,.{decimals}f}" if value else "0"


def _plot(scope: str, label: str, seasons: list[int], amounts: dict[str, list[float]]) -> Plot:
    """The expected indemnity of each season as a bar, and each design's payout as a dot."""
    years, year, counts = np.unique(seasons, return_inverse=True, return_counts=True)
    lines = [
        PlotLine(
            name,
            years.tolist(),
            (np.bincount(year, values) / counts).tolist(),
            style,
            "dots" if style else "bars",
        )
        for style, (name, values) in enumerate(amounts.items())
    ]
    caption = "A mark below the top of its bar is a shortfall, and one above it an overpayment."
    caption += " Each is the mean of the rows of its year." * (len(years) < len(seasons))
    return Plot(f"{scope}: back-test", caption, Axis(label, years=True), Axis("Amount"), lines)
