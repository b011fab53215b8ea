"""The terms on the year of a risk with events, or of the portfolio, and how often they bind."""

from natpar_analytic._contracts.subject import OCCURRENCE
from natpar_analytic._io.scenario.annual import ANNUAL_KEYS, AnnualTerms
from natpar_analytic._model.quantile import Quantile, ReturnPeriod
from natpar_analytic._model.reinstatements import Reinstatements
from natpar_analytic._report.digits import percent, typed
from natpar_analytic._report.document import Blocks, Cell, Paragraph
from natpar_analytic._report.selection import Selection, side_by_side
from natpar_analytic._words import counted, joined

_BEFORE = (
    "The occurrence view is before the terms on the year: no annual limit or deductible cuts it."
)
_VIEWS = (
    "Every aggregate figure and premium is after these terms, and the basis under them is held "
    "to a tolerance of no less than 0.1%. The occurrence view is before them."
)
_EXHAUSTED = " A limit is exhausted in a year whose total reaches it."
_INITIAL = (
    " The initial premium is the part of the pure premium that is paid up front. Reinstatement "
    "premiums, pro rata to the amount, make up the rest."
)
_FACTOR = (
    " The factor multiplies each risk's calibrated scale, so that the portfolio is neutral after "
    "its terms."
)


def annual_terms(risk: Selection) -> Blocks:
    """Each side's terms in words, and a table of their figures."""
    total = risk.years[0]
    if not total.has_annual_terms:
        return
    covers = [total, *total.contracts]
    for cover in covers:
        given = risk.results.scenario.annual_terms(risk.scope, cover.design)
        terms = given.get(ANNUAL_KEYS[bool(cover.design)])
        lead = f"Design {cover.design}." if cover.design else "Indemnity."
        yield Paragraph(_in_words(terms), lead)
    measures = {row.measure for cover in covers for row in cover.rows(*ANNUAL_KEYS)}
    notes = {"limit": _EXHAUSTED, "initial_premium": _INITIAL, "scale_factor": _FACTOR}
    yield Paragraph(_VIEWS + "".join(text for key, text in notes.items() if key in measures))
    yield side_by_side([each for each in covers if each.rows(*ANNUAL_KEYS)], "In a year", _cells)


def before_the_terms(view: Selection) -> Blocks:
    """The reminder that stands above each table of the occurrence view."""
    if view.view == OCCURRENCE and view.has_annual_terms:
        yield Paragraph(_BEFORE)


def _cells(cover: Selection) -> dict[str, Cell]:
    side = "payout" if cover.design else "indemnity"
    terms = f"{side}_terms"
    return {
        "Annual attachment": cover.get(terms, "attachment"),
        "Annual limit": cover.get(terms, "limit"),
        "Chance of attaching": cover.get(terms, "attachment_chance"),
        "Chance of exhausting": cover.get(terms, "exhaustion_chance"),
        "Factor on the scales": cover.get(terms, "scale_factor"),
        "Mean before the terms": cover.get(terms, "mean_before"),
        "Mean after the terms": cover.get(side, "mean"),
        "Initial premium": cover.get(terms, "initial_premium"),
    }


def _in_words(terms: AnnualTerms | None) -> str:
    """What is paid of a year's total."""
    if terms is None:
        return "The year's total is paid in full."
    if isinstance(terms, Reinstatements):
        rates = terms.rates if len(set(terms.rates)) > 1 else terms.rates[:1]
        cost = f", at {joined(map(percent, rates))} of the initial premium"
        cost = cost if any(rates) else ", free" * bool(rates)
        deductible = f" The annual deductible is {typed(terms.deductible)}."
        count = counted(terms.count, "reinstatement")
        return f"The limit for one event has {count}{cost}." + deductible * bool(terms.deductible)
    match terms.attachment:
        case ReturnPeriod(years):
            level = f"its {typed(years)}-year level"
        case Quantile(p):
            level = f"its {percent(p)} quantile"
        case amount:
            level = typed(amount)
    clauses = {
        f"{'if it is above' if terms.franchise else 'less'} {level}": terms.attachment,
        f"up to {typed(terms.limit)}": terms.limit < float("inf"),
        f"at a share of {percent(terms.share)}": terms.share != 1,
    }
    return (
        f"The year's total is paid {', '.join(k for k, on in clauses.items() if on) or 'in full'}."
    )
