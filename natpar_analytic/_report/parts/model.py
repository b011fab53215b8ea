"""What a chapter says of its model, before any comparison.

A reader must be told of each option that takes a risk beyond the paper's plain model, and of each
file that it comes from. Both are read off the scenario's inputs.
"""

import math
from collections.abc import Mapping
from typing import Any

from natpar_analytic._contracts.measures import parameter_name
from natpar_analytic._model.combined import MultiTrigger, PayoutGrid
from natpar_analytic._model.design import Design
from natpar_analytic._report.digits import prose, quoted, typed
from natpar_analytic._report.document import Blocks, Paragraph
from natpar_analytic._report.fitted.section import noted, owners
from natpar_analytic._report.parts.charts import index_plots
from natpar_analytic._report.selection import Selection
from natpar_analytic._words import counted, joined


def model(risk: Selection) -> Blocks:
    """The sources of a risk, and its curves against the index."""
    yield from sources(risk)
    yield from index_plots(risk.priced)


def sources(risk: Selection) -> Blocks:
    """How a risk departs from the plain model, the files that it comes from, and its events."""
    yield from _options(risk)
    for block, name in owners(risk).items():
        if "observations" in (keys := risk.block(block)):
            yield Paragraph(
                f'The {name} comes from {keys["observations"]:,} values of "{keys["column"]}" in '
                f"{keys['file']}. The errors shown leave out the sampling error of that record, "
                "which is usually far larger."
            )
    if seasons := risk.block("seasons"):
        chances = "in proportion to its weight" if seasons["weights"] else "equally likely"
        yield Paragraph(
            f'The losses are the column "{seasons["loss"]}" of {seasons["file"]}, which has '
            f"{counted(seasons['rows'], 'row')} in {counted(seasons['seasons'], 'season')}. Each "
            f"row is {chances} and nothing is fitted, so no season can be worse than the worst "
            "here. A year, in the figures below, is one season at one site.",
            "Observed seasons.",
        )
    for contract in risk.contracts:
        design = risk.scenario.designs[contract.design]
        if isinstance(design, MultiTrigger | PayoutGrid):
            yield Paragraph(f"It pays {_in_words(design)}.", f"Design {contract.design}.")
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


def _in_words(design: Design, prefix: str = "") -> str:
    """What a design pays. `prefix` starts the names of its parameters, if it is a leg."""
    if isinstance(design, PayoutGrid):
        return f'by a table with "{design.on[0]}" in its rows and "{design.on[1]}" in its columns'
    if not isinstance(design, MultiTrigger):
        return f'{type(design).__name__.lower()}, on "{design.on}"'
    names = [f"{prefix}legs[{i}]" for i in range(len(design.legs))]
    legs = [
        f"{parameter_name(name)} ({_in_words(leg, f'{name}.')})"
        for name, leg in zip(names, design.legs, strict=True)
    ]
    terms = design.terms
    clauses = {
        f"{'if above' if terms.franchise else 'less'} {terms.attachment:,}": terms.attachment,
        f"up to {typed(terms.limit)}": math.isfinite(terms.limit),
        f"at a share of {typed(terms.share)}": terms.share != 1,
        "times its scale": design.scale != 1,
    }
    how = {"sum": "sum", "max": "largest", "min": "smallest"}[design.combine]
    return ", ".join([f"the {how} of {joined(legs)}", *(k for k, on in clauses.items() if on)])


def _rho(proxy: Mapping[str, Any]) -> str:
    """A proxy's correlation with the site, and where it comes from if it was not given."""
    if "pairs" not in proxy:
        return typed(proxy["rho"])
    return f"{proxy['rho']:.3f}, estimated from {proxy['pairs']:,} pairs of their values"


def _named_indices(risk: Selection) -> str:
    """How the named indices are tied to the site and to each other."""
    indices, given = risk.block("index"), risk.block("correlation")
    ties = " ".join(
        f'The site\'s correlation (rho) with "{name}" is {_rho(keys)}.'
        for name, keys in indices.items()
    )
    pairs = [
        f' That of "{a}" with "{b}" is {rho:.3g}.'
        for a, own in given.items()
        for b, rho in own.items()
    ]
    text = (
        "Designs read these, and the loss follows the hazard at the site. A Gaussian copula ties "
        f"them all. {ties}"
    )
    text += "".join(pairs)
    if len(pairs) < math.comb(len(indices), 2):
        text += f" Any {'other ' * bool(pairs)}two indices have the product of their rho."
    return text


def _options(risk: Selection) -> Blocks:
    """A paragraph for each option that takes the risk beyond the plain model."""
    if risk.block("index") and risk.names:
        yield Paragraph(_named_indices(risk), "Named indices.")
    elif proxy := risk.block("index"):
        yield Paragraph(
            "Designs read a proxy, such as a station's reading, and not the hazard at the site. A "
            f"Gaussian copula ties the two, with a correlation (rho) of {_rho(proxy)}. "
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
