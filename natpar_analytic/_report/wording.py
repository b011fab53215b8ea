"""The report's headings and definitions, and why a figure is infinite or undefined.

What each figure is called comes from the registry in `_contracts.measures`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from natpar_analytic._contracts.measures import AMOUNTS, MEASURES, FigureName, parameter_name
from natpar_analytic._contracts.subject import AGGREGATE, OCCURRENCE
from natpar_analytic._report.digits import percent, quoted, typed
from natpar_analytic._report.document import Paragraph
from natpar_analytic._report.selection import Selection
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import EVENT, Note, ResultRow
from natpar_analytic._words import capitalised, joined

# The rows that can be infinite, and are no measure of the registry.
_OTHER_ROWS = {"basis_var": "variance of the basis under the quantile trigger"}

SWEPT = {"rho": "Correlation (rho)", "df": "Degrees of freedom (df)"}
HOLDS = {"design": "as written", "neutral": "kept neutral", "price": "repriced"}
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
PRICING_DEFINITIONS = {term: DEFINITIONS[term] for term in ("Amounts.", "Premiums.", "Errors.")}
VIEW_DEFINITIONS = {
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


def explanations(owner: Selection) -> Iterator[Note]:
    """A sentence for each reason why some figures are not finite, in any view of their owner.

    Figures with one reason share a sentence.
    """
    for view in ("", AGGREGATE, OCCURRENCE, EVENT):
        subject = owner.seen(view)
        groups: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for row in subject.rows():
            if not math.isfinite(row.value) and row.amount != "constraint":
                state = "undefined" if math.isnan(row.value) else "infinite"
                name = known.words if (known := MEASURES.get(row.measure)) else row.measure
                name = _OTHER_ROWS.get(name, name)
                if row.amount in AMOUNTS:
                    name += f" of the {AMOUNTS[row.amount]}"
                elif row.amount.endswith("_sweep"):
                    name += f" at {row.amount.removesuffix('_sweep')} {row.at:g}"
                groups[state, _reason(subject, row)][name] = None
        opening = {"": "The", EVENT: "Per event, the"}.get(view, f"In the {view} view, the")
        for (state, reason), names in groups.items():
            verb = "is" if len(names) == 1 else "are"
            sentence = f"{opening} {joined(names)} {verb} {state}, because {reason}."
            yield Note(owner.scope, owner.design, sentence)


def figure_words(name: FigureName) -> str:
    """A figure as a sentence would name it.

    >>> figure_words(FigureName("payout", "tvar", 0.99))
    'TVaR 99% of the payout'
    """
    if name.amount == "design":
        return parameter_name(name.parameter)
    measure, at = MEASURES[name.measure], name.at or 0
    fields = {"words": measure.words, "at": typed(at), "percent": percent(at)}
    return measure.phrase.format(amount=AMOUNTS.get(name.amount), **fields)


def figure_label(name: FigureName) -> str:
    """A figure as a table would label it, with its unit if it is a return period."""
    measure = MEASURES[name.measure]
    return capitalised(figure_words(name)) + " (years)" * (measure.in_years and name.at is None)


def remarks(results: Results) -> Iterator[Note]:
    """The remarks on the prices, with their figures rounded and put in."""
    for scope, design, (message, _, figures) in results.remarks:
        texts = [quoted(*figure) for figure in figures]
        yield Note(scope, design, message.format(*texts) if texts else message)


def paragraphs(results: Results, notes: Iterable[Note]) -> list[Paragraph]:
    """Notes, each led by the name of its risk or contract, and set off if it is a warning."""
    leads = {note: Selection(results, note.scope, note.design).title for note in notes}
    return [
        Paragraph(note.message, f"{lead}.", "warning" if note in results.warnings else "")
        for note, lead in leads.items()
    ]


def _reason(subject: Selection, row: ResultRow) -> str:
    """Why a figure is not finite. A row that is no measure of the registry is a kind of mean."""
    if row.measure in ("correlation", "hedge_effectiveness"):
        for owner, amount in (subject.risk, "indemnity"), (subject, "payout"):
            variance = owner.figure(amount, "var").value
            if not math.isfinite(variance):
                return f"the variance of the {amount} is infinite"
            if variance == 0:
                return f"the {amount} never varies"
    return MEASURES.get(row.measure, MEASURES["mean"]).not_finite
