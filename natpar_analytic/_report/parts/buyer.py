"""The buyer's view: whether each design leaves the buyer better off than no cover would."""

from natpar_analytic._report.digits import percent, prose, typed
from natpar_analytic._report.document import Blocks, Cell, Paragraph
from natpar_analytic._report.selection import Selection, side_by_side
from natpar_analytic._report.wording import figure_label

_MEANINGS = {
    "welfare_gain": "The welfare gain is the sure sum that is worth as much to the buyer as having "
    "the cover, after its premium.",
    "relative_benefit": "The relative benefit is that over the indemnity's at the same markup.",
    "catastrophic_performance": "Catastrophic performance is the mean payout in a catastrophe, for "
    "each unit of premium.",
    "downside_effectiveness": "Downside effectiveness is the share of the loss's upper "
    "semivariance that the payout removes.",
}


def buyer_view(risk: Selection) -> Blocks:
    """The scenario's buyer in words, the measures of each design, and the verdict on each."""
    buyer = risk.scenario.buyer
    if risk.is_portfolio or not (risk.contracts and (names := buyer.figures())):
        return
    if risk.has_events:
        yield Paragraph("It is left out, as its measures are of one loss a season, not of events.")
        return
    text = f"The premium is the mean payout with a markup of {percent(buyer.markup)}."
    if buyer.wealth is not None:
        text += (
            f" The buyer bears the whole loss, with a wealth of {typed(buyer.wealth)} and a "
            f"relative risk aversion of {typed(buyer.aversion)}."
        )
    if buyer.level is not None:
        text += f" A catastrophe is a loss of {typed(buyer.level)} or more."
    yield Paragraph(text)

    def figures(contract: Selection) -> dict[str, Cell]:
        return {figure_label(name): contract.get(*name) for name in names}

    yield side_by_side(risk.contracts, "", figures)
    for contract in risk.contracts:
        if gain := contract.get("contract", "welfare_gain"):
            size = prose(gain._replace(value=abs(gain.value)))
            way = f"{'better' if gain.value > 0 else 'worse'} off by {size} with it than"
            way = "as well off with it as" if abs(gain.value) <= gain.error else way
            yield Paragraph(f"The buyer is {way} with no cover.", f"{contract.title}.")
    yield Paragraph(
        " ".join(_MEANINGS[name.measure] for name in names if name.measure in _MEANINGS)
    )
