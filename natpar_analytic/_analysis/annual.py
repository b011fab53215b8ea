"""The terms on the year that a subject has, as the analyses and the report need them."""

from typing import Any, cast

from natpar_analytic._aggregation.annual.layered import Layered
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._contracts.views import Book
from natpar_analytic._model.terms import GROUND_UP


def sides_with_terms(subject: Any) -> list[str]:
    """Which of "indemnity" and "payout" have terms on the subject's own total."""
    sides = ("indemnity", "payout") if isinstance(subject, Book) else ()
    return [side for side in sides if getattr(subject, f"{side}_terms") not in (None, GROUND_UP)]


def has_annual_terms(subject: Any) -> bool:
    """Whether the subject, or any member of it, has terms on the year."""
    members = structure_of(subject).members() if isinstance(subject, Book) else ()
    return bool(sides_with_terms(subject)) or any(has_annual_terms(each) for _, each in members)


def layer_on(book: Book, side: str) -> Layered:
    """The distribution of one of the `sides_with_terms`, which knows its layer and its total."""
    return cast(Layered, getattr(book.aggregate, side)._engine.distribution)
