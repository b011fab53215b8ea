"""What the report calls each figure, and why one is infinite or undefined."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from natpar_analytic._run.results import AGGREGATE, EVENT, OCCURRENCE, ResultRow, Subject

AMOUNTS = {
    "loss": "ground-up loss",
    "indemnity": "indemnity",
    "payout": "payout",
    "basis": "basis",
    "shortfall": "shortfall",
    "overpayment": "overpayment",
    "worst_overpayment": "worst overpayment",
}
MEASURES = {
    "mean": "mean",
    "var": "variance",
    "ppf": "VaR",
    "tvar": "TVaR",
    "return_level": "return level",
    "wang_premium": "Wang premium",
    "capital_premium": "cost-of-capital premium",
    "basis_var": "variance of the basis under the quantile trigger",
    "covariance": "covariance",
    "correlation": "correlation",
    "hedge_effectiveness": "hedge effectiveness",
    "hit_rate": "hit rate",
    "false_alarm_ratio": "false-alarm ratio",
    "crossover": "crossover",
    "dominance_margin": "dominance margin",
    "diversification_ratio": "diversification ratio",
}
SWEPT = {"rho": "Correlation (rho)", "df": "Degrees of freedom (df)"}
HOLDS = {"design": "as written", "neutral": "kept neutral", "price": "repriced"}
_VIEWS = {AGGREGATE: "aggregate", OCCURRENCE: "occurrence", EVENT: "per event"}
AHEAD = (
    "The buyer is ahead at a return period of T years if the 1-in-T overpayment is larger than the "
    "1-in-T shortfall, and the insurer is ahead if it is smaller. The crossover is the return "
    "period beyond which the buyer is never ahead."
)
DEFINITIONS = {
    "Amounts.": "The indemnity Y is what the conventional cover would pay in a year. The payout P "
    "is what the parametric design pays. The basis is B = Y - P: when it is positive the buyer has "
    "a shortfall (B+), and when it is negative an overpayment (B-). AAL is the annual average.",
    "Tails.": "A T-year level is exceeded with a chance of at most 1 in T each year. VaR 99.5% is "
    "the 200-year level, and TVaR 99.5% the average of the worst 0.5% of years.",
    "Triggers.": "The hit rate is the chance of a payout given that there is an indemnity. The "
    "false-alarm ratio is the chance of no indemnity given that there is a payout. Hedge "
    "effectiveness is 1 - Var(B)/Var(Y).",
    "Premiums.": "The pure premium is the annual average. Wang's premium is the average after each "
    "chance of exceedance has been raised by the shift, on the normal scale. The TVaR premium is "
    "the average of the years beyond its level. The cost-of-capital premium adds to the average "
    "its rate on the excess of the VaR over the average. None includes expenses.",
    "Errors.": "The figure after ± estimates the numerical error of the calculation, before the "
    "value is rounded for display. It says nothing of how well the model fits the world.",
}
PRICING_DEFINITIONS = ("Amounts.", "Premiums.", "Errors.")
BOOK_DEFINITIONS = {
    "Views.": "The aggregate view adds up a year's amounts, so that overpayments offset "
    "shortfalls; its curves are AEP and BAEP. The occurrence view takes the year's largest single "
    "indemnity, payout and basis, each by itself; its curves are OEP and BOEP. The dominance "
    "margin is the 200-year shortfall less the 200-year overpayment.",
}
PORTFOLIO_DEFINITIONS = {
    "Dependence.": "The diversification ratio is the variance of the aggregate basis over the sum "
    "of the risks' own: 1 if they are independent, and more if their bases move together. Tail "
    "dependence is the chance that one index is extreme given that another is, in the limit of "
    "rarity, for the most closely tied pair. Joint extremes is the chance that every index is in "
    "its lowest 5% in one year, which is also that of its highest 5%.",
}


def explanations(owner: Subject) -> Iterator[str]:
    """A sentence for each reason why some figures are not finite, in any view of their owner."""
    for view in ("", *_VIEWS):
        subject = owner.seen(view)
        groups: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for row in subject.rows():
            if not math.isfinite(row.value) and row.amount != "constraint":
                state = "undefined" if math.isnan(row.value) else "infinite"
                name = MEASURES.get(row.measure, row.measure)
                if row.amount in AMOUNTS:
                    name += f" of the {AMOUNTS[row.amount]}"
                elif row.amount.endswith("_sweep"):
                    name += f" at {row.amount.removesuffix('_sweep')} {row.at:g}"
                groups[state, _reason(subject, row)][name] = None
        opening = {"": "The", EVENT: "Per event, the"}.get(view, f"In the {view} view, the")
        for (state, reason), names in groups.items():
            verb = "is" if len(names) == 1 else "are"
            yield f"{opening} {listed(names)} {verb} {state}, because {reason}."


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """Items as a sentence would list them."""
    *earlier, last = items
    return f"{', '.join(earlier)} {conjunction} {last}" if earlier else last


def parameter_name(name: str) -> str:
    """A design's parameter in prose, where lists count from 1.

    >>> parameter_name("scale"), parameter_name("triggers[0]")
    ('scale', 'trigger 1')
    """
    key, _, position = name.rstrip("]").partition("[")
    return f"{key.removesuffix('s')} {int(position) + 1}" if position else key


def title(subject: Subject) -> str:
    """The name of a risk or of the portfolio, and of the design if there is one."""
    scope = "Portfolio" if subject.is_portfolio else subject.scope
    return f"{scope}, {subject.design}" if subject.design else scope


def lead(subject: Subject) -> str:
    """The words that open a paragraph about a risk or a contract."""
    return f"{title(subject)}."


def heading(subject: Subject, topic: str = "") -> str:
    """The corner of a table: its topic or else its design, and its view."""
    topic = topic or f"Design {subject.design}" * bool(subject.design)
    text = ", ".join(filter(None, [topic, _VIEWS.get(subject.view)]))
    return text and capitalised(text)


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it was."""
    return text[0].upper() + text[1:]


def _reason(subject: Subject, row: ResultRow) -> str:
    match row.measure:
        case "crossover":
            return "overpayment stays above shortfall however long the return period"
        case "diversification_ratio":
            return "the variances of the risks' bases are all 0, or one is infinite"
        case "hit_rate":
            return "the indemnity never pays"
        case "false_alarm_ratio":
            return "the design never pays"
        case "correlation" | "hedge_effectiveness":
            for owner, amount in (subject.risk, "indemnity"), (subject, "payout"):
                variance = owner.figure(amount, "var").value
                if not math.isfinite(variance):
                    return f"the variance of the {amount} is infinite"
                if variance == 0:
                    return f"the {amount} never varies"
    return "the tail is too heavy for a finite value to exist"
