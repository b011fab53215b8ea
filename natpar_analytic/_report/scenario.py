"""The document of ``natpar report`` and ``natpar price``.

It has a summary, a chapter for each risk and for the portfolio, and definitions. A chapter follows
the five parts of the paper's reporting standard. `_SECTIONS` lists its sections, each with the
function that writes it from a `Selection` of the results. Those are in `parts` and `fitted`.
"""

from typing import Any

from natpar_analytic._io.ord import ord_files
from natpar_analytic._io.output import to_csv
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._report import wording
from natpar_analytic._report.document import Chapter, Document, Paragraph, chapter_of, sections_of
from natpar_analytic._report.fitted import section as fitted
from natpar_analytic._report.fitted.exports import fit_files, fit_records
from natpar_analytic._report.parts import (
    annual,
    buyer,
    comparison,
    model,
    observed,
    portfolio,
    pricing,
    stress,
    verdict,
)
from natpar_analytic._report.selection import Selection
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import Note, ResultRow

# A section that has nothing to say of a subject is left out, as the sweeps are for a risk.
_SECTIONS = {
    "The model": model.model,
    "The fit": fitted.fits,
    "Terms on the year": annual.annual_terms,
    "1. Mean comparability": comparison.means,
    "2. Tail comparability": comparison.tails,
    "3. Basis interface": comparison.basis,
    "4. Capital metrics": comparison.capital,
    "5. Pricing": pricing.pricing,
    "The buyer's view": buyer.buyer_view,
    "Observed seasons": observed.observed,
    "Confidence intervals": fitted.intervals,
    "Back-test": fitted.back_test,
    "Sweeps": portfolio.sweeps,
    "Stress": stress.stresses,
    "Figures that are not finite": comparison.not_finite,
}
# A portfolio's contracts have the terms of their own risks, so it has only premiums to add.
_PORTFOLIO_SECTIONS = _SECTIONS | {
    "The model": portfolio.dependence,
    "5. Pricing": pricing.premiums,
}
_PRICING_SECTIONS = {
    "The model": model.sources,
    "The fit": fitted.fits,
    "Terms on the year": annual.annual_terms,
    "Pricing": pricing.pricing,
    "The buyer's view": buyer.buyer_view,
    "Observed seasons": observed.observed,
    "Figures that are not finite": comparison.not_finite,
}


def scenario_document(results: Results) -> Document:
    """The report, or its pricing part, with its CSV files and its JSON."""
    # The pricing part has its own warnings in place, which for one risk is near the top.
    brief = results.pricing_only and len(results.inputs["risks"]) == 1
    in_place = set(wording.remarks(results)) if brief else ()
    others = " and curves.csv" if results.pricing_only else ", curves.csv and the ORD tables"
    rows = ", season_payouts.csv" * bool(results.fitted.seasons)
    return Document(
        title=results.scenario.title,
        topic="pricing" if results.pricing_only else "basis-risk",
        warnings=wording.paragraphs(results, (n for n in results.warnings if n not in in_place)),
        chapters=_chapters(results),
        inputs=results.inputs,
        tables={
            "figures.csv": to_csv(ResultRow._fields, results.figures),
            "curves.csv": to_csv(ResultRow._fields, results.curves),
            **(
                ord_files("ord", dict(enumerate(results.summaries, 1))) if results.summaries else {}
            ),
            **fit_files(results.fitted),
        },
        tables_in_words=f"figures.csv{rows}{others}",
        data=_data(results),
    )


def _data(results: Results) -> dict[str, Any]:
    """The JSON: the figures, the sentences about them, and the inputs that they came from."""
    owners = dict.fromkeys((row.scope, row.design) for row in results.figures)
    subjects = [Selection(results, scope, design) for scope, design in owners]
    judged = [] if results.pricing_only else [each for each in subjects if each.design]
    notes = [note for each in subjects for note in wording.explanations(each)]
    notes += [note for note in wording.remarks(results) if note not in results.warnings]
    return {
        "inputs": results.inputs,
        "warnings": [note._asdict() for note in results.warnings],
        "verdicts": [Note(c.scope, c.design, verdict.verdict(c))._asdict() for c in judged],
        "notes": [note._asdict() for note in (*notes, *fitted.fit_notes(results))],
        "figures": [row._asdict() for row in results.figures],
        **fit_records(results.fitted),
    }


def _chapters(results: Results) -> list[Chapter]:
    """The summary, each risk, the portfolio, and the definitions of the terms that they use."""
    risks, whole = (
        [Selection(results, s) for s in results.inputs["risks"]],
        not results.pricing_only,
    )
    portfolios = [Selection(results, SCOPE)] * (whole and "portfolio" in results.inputs)
    terms = wording.DEFINITIONS if whole else wording.PRICING_DEFINITIONS
    if portfolios or (whole and any(risk.has_events for risk in risks)):
        terms = terms | wording.VIEW_DEFINITIONS
        terms |= wording.PORTFOLIO_DEFINITIONS if portfolios else {}
    parts = _SECTIONS if whole else _PRICING_SECTIONS
    return [
        *chapter_of("Who is ahead, and when", verdict.summary(portfolios + risks) if whole else ()),
        *(Chapter(f"Risk {risk.scope}", sections_of(risk, parts)) for risk in risks),
        *(Chapter("Portfolio", sections_of(each, _PORTFOLIO_SECTIONS)) for each in portfolios),
        *chapter_of("Definitions", [Paragraph(text, term) for term, text in terms.items()]),
    ]
