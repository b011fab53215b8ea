"""The section on a table of observed seasons: its figures in and out of sample, and its misses."""

import math
from collections.abc import Sequence
from itertools import groupby

from natpar_analytic._contracts.measures import FigureName
from natpar_analytic._report.document import Axis, Blocks, Paragraph, Plot, PlotLine, ReportTable
from natpar_analytic._report.fitted.blocks import rounded
from natpar_analytic._report.fitted.section import filled, money_format, remarks_on
from natpar_analytic._report.selection import Selection
from natpar_analytic._report.wording import figure_label
from natpar_analytic._run.fit_findings import SeasonPayout
from natpar_analytic._run.observed import GROUPS, HELD_OUT, MOST_FOLDS, STANDARD_ERROR

_WORST = 5  # misses on each side; the file has every row
_MOST_DOTS = 2000  # more would only blot the plot
_ROUNDING = 1e-9  # of the largest amount: a smaller basis is no miss
_ROOM = 0.04  # of an axis, so that a mark at its end is whole
_DIGITS, _ERROR_DIGITS = 3, 2  # a few dozen seasons support no more

_ABOUT_ERRORS = (
    "A standard error shows how much a figure owes to the seasons that happen to be in the table. "
    "It is the jackknife's: each season is left out in turn with all its rows, and the contract "
    "is held as written."
)
_ABOUT_HELD_OUT = (
    "A design that is tuned on these seasons fits their accidents too. For the held-out figures it "
    "is settled again without each season, and then pays that season. They are the fairer guide."
)


def observed(risk: Selection) -> Blocks:
    """How far the figures can be trusted, and how each design paid in each row."""
    if risk.is_portfolio or not (keys := risk.block("seasons")):
        return
    yield from remarks_on(risk, "seasons")
    if risk.seen(STANDARD_ERROR).rows():
        dealt = f" The seasons are many, so they are dealt in turn into {GROUPS} groups for this."
        yield Paragraph(_ABOUT_ERRORS + dealt * (keys["seasons"] > MOST_FOLDS), "Sampling error.")
        if any(each.seen(HELD_OUT).rows() for each in risk.contracts):
            yield Paragraph(_ABOUT_HELD_OUT, "Held out.")
        yield _figures(risk)
    own = (row for row in risk.results.fitted.seasons if row.scope == risk.scope and row.weight)
    past = {design: list(rows) for design, rows in groupby(own, lambda row: row.design)}
    for style, contract in enumerate(risk.contracts, 1):
        if contract.seen(STANDARD_ERROR).rows():
            yield _figures(contract)
        yield _plot(contract, past[contract.design], style)
        yield from _misses(contract, past[contract.design])


def _figures(subject: Selection) -> ReportTable:
    """Each figure that has a standard error, beside that and its held-out value."""
    errors = {FigureName(*row[2:5]): row for row in subject.seen(STANDARD_ERROR).rows()}
    labels = {name: figure_label(name) for name in errors}
    if subject.get("objective", "penalty"):
        labels[FigureName("objective", "penalty")] = "Mean penalty"
    rows = []
    for name, label in labels.items():
        found = subject.get(*name), errors.get(name), subject.seen(HELD_OUT).get(*name)
        digits = _DIGITS, _ERROR_DIGITS, _DIGITS
        cells = [
            _text(row.value, row.error, n) if row else ""
            for row, n in zip(found, digits, strict=True)
        ]
        rows.append((label, cells))
    return filled(ReportTable(subject.heading(), ["In sample", "Standard error", "Held out"], rows))


def _text(value: float, error: float, digits: int) -> str:
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite"
    return "0" if abs(value) <= error else rounded(value, digits)


def _plot(contract: Selection, rows: Sequence[SeasonPayout], style: int) -> Plot:
    """Each row's payout against its loss, with the indemnity as a line."""
    ordered = sorted(rows, key=lambda row: row.loss)
    step = math.ceil(len(ordered) / _MOST_DOTS)
    shown = ordered[::-step][::-1]
    layer = contract.risk.curve("indemnity", "curve")
    lines = [
        PlotLine("Indemnity", [p.at or 0 for p in layer], [p.value for p in layer], 0),
        PlotLine("Payout", [r.loss for r in shown], [r.payout for r in shown], style, "dots"),
    ]
    caption = "Each mark is a row. Below the line it is a shortfall, and above it an overpayment."
    caption += f" One row in {step} is drawn, in order of loss." * (step > 1)
    right, top = ordered[-1].loss or 1, max(max(r.payout, r.indemnity) for r in rows) or 1
    x = Axis("Ground-up loss", limits=(-_ROOM * right, (1 + _ROOM) * right))
    y = Axis("Amount", limits=(-_ROOM * top, (1 + _ROOM) * top))
    return Plot(f"{contract.title}: payout against loss", caption, x, y, lines)


def _misses(contract: Selection, rows: Sequence[SeasonPayout]) -> Blocks:
    """The rows with the largest shortfalls, and those with the largest overpayments."""
    amounts = [amount for row in rows for amount in (row.loss, row.payout)]
    money, least = money_format(amounts), _ROUNDING * max(amounts)
    for side, sign in ("shortfall", 1), ("overpayment", -1):
        missed = [(sign * (row.indemnity - row.payout), row) for row in rows]
        worst = sorted((each for each in missed if each[0] > least), key=lambda each: -each[0])
        cells = [
            (
                ", ".join(filter(None, [r.season, r.site])),
                list(map(money, (r.loss, r.indemnity, r.payout, miss))),
            )
            for miss, r in worst[:_WORST]
        ]
        if cells:
            corner = f"Worst {side}s: {contract.design}"
            yield ReportTable(corner, ["Loss", "Indemnity", "Payout", side.capitalize()], cells)
