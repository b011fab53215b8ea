"""A simulated table under terms on the year.

Rows of events, or of a portfolio's risks, are read as before those terms, which are then applied to
each year's total. A table with one row for each year is read as after them.
"""

from dataclasses import replace

from natpar_analytic._analysis.annual import has_annual_terms, layer_on, sides_with_terms
from natpar_analytic._analysis.verification.years import Years
from natpar_analytic._contracts.subject import Subject, structure_of
from natpar_analytic._contracts.views import Book
from natpar_analytic._errors import InputError
from natpar_analytic._words import joined

_OF_YEARS = "Each row is a whole year, so its amounts are taken as after the terms on the year."


def after_terms(subject: Subject, years: Years) -> Years:
    """The years with their totals as the subject's aggregate view has them, and a note on how."""
    if not (isinstance(subject, Book) and has_annual_terms(subject)):
        return years
    if not years.largest:
        return replace(years, notes=(*years.notes, _OF_YEARS))
    members = structure_of(subject).members()
    if any(side in years.totals for _, each in members for side in sides_with_terms(each)):
        raise InputError(
            "members of this portfolio have their own terms on the year, and the table's rows "
            "cannot be told apart by member; give one row for each year, after all the terms, or "
            "verify each member by itself"
        )
    sides = [side for side in sides_with_terms(subject) if side in years.totals]
    if not sides:
        return years
    paid = {side: layer_on(subject, side).paid(years.totals[side]) for side in sides}
    note = (
        f"The rows are taken as before the terms on the year. Each year's total {joined(sides)} "
        "is put through those terms, and its largest row is not."
    )
    return replace(years, totals=years.totals | paid, notes=(*years.notes, note))
