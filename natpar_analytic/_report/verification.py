"""The document of ``natpar verify``: the verdict, the curves against their bands, and each check.

A terminal has one line for each amount, and the page has one for each check.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from natpar_analytic._analysis.verification.plot import LEGEND, Panel, panels
from natpar_analytic._analysis.verification.result import Check, Verification
from natpar_analytic._analysis.verification.subjects import label
from natpar_analytic._io.ord import by_amount, ord_files
from natpar_analytic._io.output import to_csv
from natpar_analytic._report.document import (
    Axis,
    Chapter,
    CheckList,
    CheckSummary,
    Document,
    Paragraph,
    Plot,
    PlotLine,
    Section,
    chapter_of,
)
from natpar_analytic._report.wording import paragraphs
from natpar_analytic._run.audit import Audit

# Each kind of check: its column in the terminal, and the label of its row on the page.
_KINDS = {
    "mean": ("Mean", "Mean"),
    "above_zero": ("Above 0", "Years above 0"),
    "exceedance": ("Levels", "Years above the {at:,g}-year level, {level}"),
    "curve": ("Curve", "Whole curve; worst at {level}"),
    "tail_mean": ("Tail", "{at:,g}-year TVaR"),
}
_SUMMARY_COLUMNS = ("Exact mean", "Simulated", *(heading for heading, _ in _KINDS.values()))
_COLUMNS = ("Exact", "Simulated", "Limits", "Bias", "Detectable", "Result")
_CURVES = (
    "For each amount, the chance of exceeding it, and then the simulated chance over the exact "
    "one. A correct simulation stays inside the band."
)
_CHECKS = (
    "A correct simulation stays within the limits. A bias as large as the detectable one would "
    "fail that check in most simulations of this size."
)


def verification_document(audit: Audit) -> Document:
    """The verdict and the checks; and the plots too, if the results are meant for files."""
    results, choice, result = audit.results, audit.choice, audit.verification
    verdict, groups = str(result).splitlines()[0], list(_checks_by_amount(result))
    opening: list[Paragraph | CheckSummary] = [
        Paragraph(verdict, tone="passed" if result.passed else "failed"),
        *map(Paragraph, result.findings),
        CheckSummary(_SUMMARY_COLUMNS, [_summary(*group) for group in groups]),
        *(Paragraph(note, "Note:") for note in result.notes),
    ]
    checks = CheckList(_COLUMNS, [(name, list(map(_details, each))) for name, each in groups])
    frames = {"verify_checks.csv": result.checks, "verify_curves.csv": result.curves}
    tables = {
        name: to_csv(list(t.columns), t.itertuples(index=False)) for name, t in frames.items()
    }
    tables |= ord_files("exact", by_amount(results.summaries))
    tables |= ord_files("simulated", by_amount(audit.simulated))
    subject = results.describe(choice.scope, choice.design)
    return Document(
        title=results.scenario.title,
        subtitle=f"{audit.inputs['table']['file']} against {subject}",
        warnings=paragraphs(results, results.warnings),
        chapters=[
            *chapter_of("Verdict" if results.warnings else "", opening),
            Chapter("Curves", list(_plots(result)) if results.with_summaries else [], _CURVES),
            Chapter("Checks", [Section("", [checks])], _CHECKS),
        ],
        inputs=audit.inputs,
        tables=tables,
        tables_in_words="the checks, the curves and the ORD tables",
        data={
            "passed": result.passed,
            "alpha": result.alpha,
            "verdict": verdict,
            "findings": result.findings,
            "notes": result.notes,
            "warnings": [note._asdict() for note in results.warnings],
            "inputs": audit.inputs,
            "checks": result.checks.to_dict("records"),
        },
    )


def _plots(result: Verification) -> Iterator[Section]:
    """For each amount, its exceedance curves beside their ratio."""
    for title, chances, ratios in panels(result.curves):
        plots = [_plot(f"{title}: exceedance curves", chances, LEGEND)]
        if ratios:
            plots.append(_plot(f"{title}: simulated over exact", ratios, [""] * len(LEGEND)))
        yield Section("", plots)


def _plot(title: str, panel: Panel, legend: Sequence[str]) -> Plot:
    """The band, the two curves, and the points at which the simulated one leaves the band."""
    band, exact, simulated, beyond = legend
    steps = np.repeat(panel.level, 2)[1:].tolist()
    lower, upper = (np.repeat(edge, 2)[:-1].tolist() for edge in (panel.lower, panel.upper))
    level, outside = panel.level, panel.outside
    lines = [
        PlotLine(band, steps + steps[::-1], lower + upper[::-1], 0, "area"),
        PlotLine(exact, level.tolist(), panel.exact.tolist(), 0),
        PlotLine(simulated, level.tolist(), panel.simulated.tolist(), -2),
        PlotLine(beyond, level[outside].tolist(), panel.simulated[outside].tolist(), -1, "dots"),
    ]
    y = Axis(panel.label, "log", panel.log_limits) if panel.log_limits else Axis(panel.label)
    return Plot(title, "", Axis("Amount"), y, lines)


def _summary(name: str, checks: list[Check]) -> list[str]:
    """An amount's exact and simulated means, and whether each kind of check passed."""
    means = [(money(c.expected), money(c.observed)) for c in checks if c.check == "mean"]
    kinds = ([c.passed for c in checks if c.check == kind] for kind in _KINDS)
    marks = (("ok" if all(passed) else "FAIL") if passed else "" for passed in kinds)
    return [name, *(means[0] if means else ("", "")), *marks]


def _details(check: Check) -> tuple[str, list[str], bool]:
    """One check under the `_COLUMNS`. Its figures are all in money, or all shares of the years."""
    text = money if check.check in ("mean", "tail_mean") else share
    cells = [text(check.expected), text(check.observed)]
    cells += [f"{text(check.lower)} to {text(check.upper)}"]
    cells += [share(check.bias, "+"), share(check.detectable, "-")]
    question = _KINDS[check.check][1].format(at=check.at, level=money(check.level))
    return question, [*cells, "ok" if check.passed else "FAIL"], check.passed


def _checks_by_amount(result: Verification) -> Iterator[tuple[str, list[Check]]]:
    """Each amount's name, and its checks."""
    checks = [Check(*row) for row in result.checks[list(Check._fields)].itertuples(index=False)]
    for (view, amount), group in groupby(checks, lambda check: (check.view, check.amount)):
        name = "both at once" if amount == "both" else label(view, amount)
        yield name.capitalize(), list(group)


def money(value: float) -> str:
    """An amount, to more digits than any simulation's sampling error leaves.

    >>> money(1.869069), money(232122.9), money(6.30937e12)
    ('1.8691', '232,123', '6.3094e+12')
    """
    return f"{value:,.0f}" if 1e4 <= value < 1e9 else f"{value:,.5g}"


def share(value: float, sign: str = "") -> str:
    """A share as a percentage, or nothing if it is not finite.

    >>> share(0.0123456), share(0.5, "+"), share(123.4), share(math.inf)
    ('1.235%', '+50%', '12,340%', '')
    """
    if not math.isfinite(value):
        return ""
    digits = 3 if sign else 4
    return f"{100 * value:{sign},.0f}%" if abs(value) >= 1 else f"{100 * value:{sign}.{digits}g}%"
