"""What a chapter says of its model, before any comparison.

A reader must be told of each option that takes a risk beyond the paper's plain model, and of each
file that it comes from. Both are read off the scenario's inputs.
"""

from natpar_analytic._report.digits import prose, quoted, typed
from natpar_analytic._report.document import Blocks, Paragraph
from natpar_analytic._report.fitted.section import OWNERS, noted
from natpar_analytic._report.parts.charts import index_plots
from natpar_analytic._report.selection import Selection


def model(risk: Selection) -> Blocks:
    """The sources of a risk, and its curves against the index."""
    yield from sources(risk)
    yield from index_plots(risk.priced)


def sources(risk: Selection) -> Blocks:
    """How a risk departs from the plain model, the files that it comes from, and its events."""
    yield from _options(risk)
    for block, name in OWNERS.items():
        if "observations" in (keys := risk.block(block)):
            yield Paragraph(
                f'The {name} comes from {keys["observations"]:,} values of "{keys["column"]}" in '
                f"{keys['file']}. The errors shown leave out the sampling error of that record, "
                "which is usually far larger."
            )
    yield from noted(risk)
    if not risk.has_events:
        return
    text = "The hazard, the damage, the exposure and the terms are those of one event."
    if events := risk.block("events"):
        spread = "a beta law about its mean" if events["sd"] else "no spread"
        text = (
            f"The losses come from the {events['rows']:,} events of {events['file']}, each with "
            f"{spread}. The terms apply to each event."
        )
        if risk.block("frequency"):
            text += (
                f" The table's rates, which add up to {quoted(events['total_rate'], 0)}, give only "
                "the relative chances of its events."
            )
    kind = risk.block("frequency").get("kind", "poisson")
    law = "Poisson" if kind == "poisson" else kind.replace("_", " ")
    mean, variance = (prose(risk.figure("frequency", measure)) for measure in ("mean", "var"))
    yield Paragraph(
        f"{text} Events are independent, and their number in a year is {law} with mean {mean} and "
        f"variance {variance}."
    )


def _options(risk: Selection) -> Blocks:
    """A paragraph for each option that takes the risk beyond the plain model."""
    if proxy := risk.block("index"):
        yield Paragraph(
            "Designs read a proxy, such as a station's reading, and not the hazard at the site. A "
            f"Gaussian copula ties the two, with a correlation (rho) of {typed(proxy['rho'])}. "
            "The loss and the indemnity follow the site. A design on damage reads the damage curve "
            "at the proxy's value.",
            "Proxy index.",
        )
    if risk.has_uncertain_damage:
        yield Paragraph(
            "The damage ratio is a beta variable, whose mean is the damage curve. A design on "
            "damage reads that mean, and not the damage that is done.",
            "Uncertain damage.",
        )
    if rho := risk.block("exposure").get("rho"):
        yield Paragraph(
            f"The exposure tends to be larger when the hazard is {'high' if rho > 0 else 'low'}. "
            f"Its logarithm has a correlation (rho) of {typed(rho)} with the hazard's normal "
            "score.",
            "Tied exposure.",
        )
