"""The two views of a book, which is a portfolio or a year of events."""

from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._io.scenario.pricing import Premiums
from natpar_analytic._run import curves, figures
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.results import AGGREGATE, VIEWS

Book = Portfolio | Compound

# Each point of a book's curve is dear, and this many still draw a smooth line.
_POINTS = 80


def record_indemnity(ledger: Ledger, book: Book, premiums: Premiums, whole: bool = True) -> None:
    """Record the indemnity's premiums, and if `whole` its figures in each view."""
    for view in VIEWS if whole else ():
        pair = getattr(book, view)
        ledger.record(figures.law_figures("indemnity", pair.indemnity), view)
        ledger.plot(curves.indemnity_curve(pair, _POINTS), view)
    _record_premiums(ledger, book, "indemnity", premiums)
    ledger.summarise(book, ["indemnity"])


def record_basis(ledger: Ledger, book: Book, premiums: Premiums, whole: bool = True) -> None:
    """Record the payout's premiums, and if `whole` the payout and the basis in each view."""
    for view in VIEWS if whole else ():
        pair = getattr(book, view)
        ledger.record(figures.pair_figures(pair), view)
        ledger.record(figures.margin(pair), view)
        ledger.plot(curves.pair_curves(pair, _POINTS), view)
    _record_premiums(ledger, book, "payout", premiums)
    ledger.summarise(book, ["indemnity", "payout"], without="indemnity")


def _record_premiums(ledger: Ledger, book: Book, amount: str, premiums: Premiums) -> None:
    """Wang's is left out: it needs the farthest tail of the sum, which costs more than the rest."""
    law = getattr(book.aggregate, amount)
    ledger.record(figures.premiums(amount, law, premiums, wang=False), AGGREGATE)
