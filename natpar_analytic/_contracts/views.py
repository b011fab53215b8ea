"""The two views of a book: the year's total, and its largest single amount."""

import math
from functools import cached_property

import numpy as np

from natpar_analytic._aggregation.book import BookEngine, Kind
from natpar_analytic._aggregation.member import BASIS, EXCESS, INDEMNITY, PAYOUT
from natpar_analytic._engine.basis_measures import BasisMeasures
from natpar_analytic._engine.distribution import PositivePart
from natpar_analytic._engine.law import Law
from natpar_analytic._numerics.estimate import Result


class Book:
    """Many amounts in one year."""

    rtol: float
    _engine: BookEngine

    @cached_property
    def aggregate(self) -> "Aggregate":
        """The year's totals. Its ``sf`` curves are the paper's AEP and BAEP±."""
        return Aggregate(self)

    @cached_property
    def occurrence(self) -> "Occurrence":
        """The year's largest indemnity, payout and basis: the paper's OEP and BOEP±."""
        return Occurrence(self)


class _BookView(BasisMeasures):
    _kind: Kind

    def __init__(self, book: Book) -> None:
        self._book = book

    def __repr__(self) -> str:
        return f"<{self._kind} view of a {type(self._book).__name__}>"

    @cached_property
    def indemnity(self) -> Law:
        """The law of the indemnity."""
        return Law(self._book._engine.amount(self._kind, INDEMNITY), "indemnity")

    @cached_property
    def payout(self) -> Law:
        """The law of the payout."""
        return Law(self._book._engine.amount(self._kind, PAYOUT), "payout")

    @cached_property
    def basis(self) -> Law:
        """The law of the basis."""
        return Law(self._book._engine.amount(self._kind, BASIS), "basis", signed=True)

    @cached_property
    def _covariance(self) -> Result:
        if math.isinf(self.payout._engine.mean.value):
            return Result(math.nan, 0.0, 0.0)
        return self._book._engine.covariance(self._kind)

    @property
    def _pair_rtol(self) -> float:
        return self._book.rtol


class Aggregate(_BookView):
    """The sums of the indemnities, the payouts and the bases."""

    _kind = "aggregate"


class Occurrence(_BookView):
    """Each of indemnity, payout and basis is its own maximum, so the basis is not their difference.

    ``overpayment`` follows the paper: it is above zero only if every risk is overpaid at once.
    """

    _kind = "occurrence"

    @cached_property
    def worst_overpayment(self) -> Law:
        """The law of the largest single overpayment."""
        return Law(PositivePart(self._book._engine.amount(self._kind, EXCESS)), "worst_overpayment")

    @property
    def _variance_removed(self) -> Result:
        whole, left = self.indemnity._engine.variance, self.basis._engine.variance
        with np.errstate(invalid="ignore"):
            return whole.plus(left._replace(value=-left.value))
