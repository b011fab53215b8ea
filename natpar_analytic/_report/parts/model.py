"""What a chapter says of its model, before any comparison."""

from collections.abc import Iterator

from natpar_analytic._report.document import Block, Paragraph
from natpar_analytic._report.fitted.section import OWNERS, noted
from natpar_analytic._report.parts.charts import index_plots
from natpar_analytic._report.parts.richer import described
from natpar_analytic._run.digits import prose, quoted
from natpar_analytic._run.results import Subject


def model(risk: Subject) -> Iterator[Block]:
    """The sources of a risk, and its curves against the index."""
    yield from sources(risk)
    if risk.results.curves:
        yield from index_plots(risk.priced)


def sources(risk: Subject) -> Iterator[Block]:
    """How a risk departs from the plain model, the files that it comes from, and its events."""
    yield from described(risk)
    keys = risk.results.inputs["risks"][risk.scope]
    for block, name in OWNERS.items():
        if "observations" in (law := keys.get(block) or {}):
            yield Paragraph(
                f'The {name} comes from {law["observations"]:,} values of "{law["column"]}" in '
                f"{law['file']}. The errors shown leave out the sampling error of that record, "
                "which is usually far larger."
            )
    yield from noted(risk)
    if not risk.has_events:
        return
    text = "The hazard, the damage, the exposure and the terms are those of one event."
    if events := keys.get("events"):
        spread = "a beta law about its mean" if events["sd"] else "no spread"
        text = (
            f"The losses come from the {events['rows']:,} events of {events['file']}, each with "
            f"{spread}. The terms apply to each event."
        )
        if "frequency" in keys:
            text += (
                f" The table's rates, which add up to {quoted(events['total_rate'], 0)}, give only "
                "the relative chances of its events."
            )
    kind = keys.get("frequency", {}).get("kind", "poisson")
    law = "Poisson" if kind == "poisson" else kind.replace("_", " ")
    mean, variance = (prose(risk.figure("frequency", measure)) for measure in ("mean", "var"))
    yield Paragraph(
        f"{text} Events are independent, and their number in a year is {law} with mean {mean} and "
        f"variance {variance}."
    )
