"""Sentences that say who is ahead and when.

The buyer is ahead at a return period if the overpayment that is exceeded so rarely is larger than
the shortfall that is. The lead changes at each *crossing* of the two curves, and the *crossover* is
the last return period at which the buyer leads. A figure within its error of zero counts as zero.
"""

import math
from collections.abc import Sequence

from natpar_analytic._report.digits import prose
from natpar_analytic._report.document import Blocks, Paragraph
from natpar_analytic._report.selection import Selection
from natpar_analytic._run.rows import ResultRow
from natpar_analytic._words import joined

# Averages closer than this share of the AAL look alike in the tables, and count as equal.
_NEUTRAL = 1e-6
_MOST_CROSSINGS_LISTED = 6  # beyond that, a sentence gives only the first and the last

# Both levels are 0 at short return periods, and the two may tie elsewhere too.
_BUYER = "the buyer is ahead or level"
_INSURER = "the insurer is ahead or level"
_AHEAD = (
    "The buyer is ahead at a return period of T years if the 1-in-T overpayment is larger than the "
    "1-in-T shortfall, and the insurer is ahead if it is smaller. The crossover is the return "
    "period beyond which the buyer is never ahead."
)


def summary(risks: Sequence[Selection]) -> Blocks:
    """The report's opening: the verdict on each design on each of these risks or portfolios."""
    contracts = [contract.years[0] for risk in risks for contract in risk.contracts]
    if contracts:
        yield Paragraph(_AHEAD)
    for each in contracts:
        view = each.view + " after the terms on the year" * each.has_annual_terms
        yield Paragraph(verdict(each), f"{each.title}, {view}." if view else f"{each.title}.")


def verdict(contract: Selection) -> str:
    """Who is ahead on average, and who at each return period, in the year's total."""
    contract = contract.years[0]
    short, over = contract.figure("shortfall", "sf", 0), contract.figure("overpayment", "sf", 0)
    aal = contract.risk.figure("indemnity", "mean")
    if aal.value <= aal.error:
        return _out_of_reach(contract, over)
    if short.value <= short.error and over.value <= over.error:
        return "The payout always equals the indemnity, so there is no basis and neither is ahead."
    chances = f"The chance of a shortfall in a year is {_percent(short)}"
    chances += f", and of an overpayment {_percent(over)}."
    return " ".join([_on_average(contract), chances, by_return_period(contract)])


def _out_of_reach(contract: Selection, over: ResultRow) -> str:
    """The verdict where the indemnity never pays. `over` is the chance of an overpayment."""
    opening = "The layer is never reached: the indemnity's AAL is 0, so there is nothing to hedge."
    if over.value <= over.error:
        return f"{opening} The design pays nothing either. Check the hazard and the attachment."
    return (
        f"{opening} All that the design pays is overpayment. Its chance in a year is "
        f"{_percent(over)}, and its annual average is {prose(contract.figure('payout', 'mean'))}."
    )


def _on_average(contract: Selection) -> str:
    """Whether the mean payout equals the AAL, and if not, by how much it differs."""
    aal, premium = contract.risk.figure("indemnity", "mean"), contract.figure("payout", "mean")
    gap = contract.figure("basis", "mean")
    if math.isnan(gap.value):
        return "The payout and the indemnity cannot be compared on average: neither mean is finite."
    if math.isinf(gap.value):
        larger = "indemnity" if gap.value > 0 else "payout"
        return f"The contract is not AAL-neutral: the mean {larger} is infinite."
    if abs(gap.value) <= gap.error + aal.error + premium.error + _NEUTRAL * aal.value:
        return f"On average neither side gains: payout and indemnity are both {prose(aal)} a year."
    size = prose(gap._replace(value=abs(gap.value)))
    return (
        f"The contract is not AAL-neutral: on average it pays {size} a year "
        f"{'less' if gap.value > 0 else 'more'} than the indemnity's {prose(aal)}."
    )


def by_return_period(contract: Selection) -> str:
    """Who is ahead at each return period, in the subject's own view."""
    crossover = contract.figure("contract", "crossover")
    crossings = contract.series("contract", "crossings")
    if math.isinf(crossover.value):
        if not crossings:
            return f"There is no crossover. At every return period {_BUYER}."
        last = prose(crossings[-1])
        if len(crossings) == 1:
            before = f"Up to a return period of {last} years {_INSURER}."
        else:
            before = _changes(crossings)
        return f"{before} Beyond {last} years the buyer stays ahead, so there is no crossover."
    if crossover.value <= 1:
        return f"At every return period {_INSURER}."
    if crossover.error >= crossover.value:
        known = [row for row in crossings if row.error < row.value]
        rest = f"As far out as the curves can be told apart, {_BUYER}, so no crossover is found."
        return f"{_changes(known)} {rest}" if known else rest
    years = prose(crossover)
    if any(row.value + row.error < crossover.value - crossover.error for row in crossings):
        return f"{_changes(crossings)} Beyond the crossover at {years} years {_INSURER}."
    return f"Up to a return period of {years} years {_BUYER}; beyond that crossover, the insurer."


def _changes(crossings: Sequence[ResultRow]) -> str:
    """How often the lead changes, and at which return periods."""
    years = [prose(row) for row in crossings]
    if len(years) == 1:
        return f"The lead changes once, at a return period of {years[0]} years."
    count = f"The lead changes {len(years)} times"
    if len(years) > _MOST_CROSSINGS_LISTED:
        return f"{count}, between return periods of {years[0]} and {years[-1]} years."
    return f"{count}, at return periods of {joined(years)} years."


def _percent(chance: ResultRow) -> str:
    return prose(chance.times(100)) + "%"
