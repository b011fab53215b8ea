"""A book's totals after the terms on the year."""

import math
from functools import cached_property, partial

import numpy as np

from natpar_analytic._aggregation.annual.basis import AnnualBasis
from natpar_analytic._aggregation.annual.layered import Layered
from natpar_analytic._aggregation.book import BookEngine, Kind
from natpar_analytic._aggregation.member import BASIS, INDEMNITY, PAYOUT, View
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._model.terms import GROUND_UP, Layer
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.atoms import SAME
from natpar_analytic._numerics.estimate import Result

# The basis under such terms is held to no finer a tolerance than this.
BASIS_RTOL = 1e-3

# A limit that is reached with less than this chance, by a total with a variance, never binds.
_NEVER = 1e-13


class AnnualEngine:
    """The aggregate view of a ``book``, with a layer on the indemnity and one on the payout."""

    def __init__(self, book: BookEngine, indemnity: Layer, payout: Layer) -> None:
        self._book, self._terms = book, {INDEMNITY: indemnity, PAYOUT: payout}

    @property
    def rtol(self) -> float:
        """The tolerance of the basis and the covariance."""
        return self._basis.rtol

    def amount(self, kind: Kind, view: View) -> Distribution:
        """As `BookEngine.amount`, for a sum."""
        return self._basis if view == BASIS else self._sides[view]

    def covariance(self, kind: Kind) -> Result:
        """As `BookEngine.covariance`, for a sum."""
        if isinstance(self._basis, AnnualBasis):
            return self._basis.covariance()
        return self._book.covariance(kind) if self._pays else Result(0.0, 0.0, 0.0)

    def marks(self, view: View) -> Floats:
        """As `BookEngine.marks`."""
        return self.amount("aggregate", view).breakpoints

    @cached_property
    def layers(self) -> tuple[Layered, Layered]:
        """The indemnity and the payout, each through its layer even if that changes nothing."""
        owed, paid = (Layered(self._book.amount("aggregate", v), t) for v, t in self._terms.items())
        return owed, paid

    @cached_property
    def _sides(self) -> dict[View, Distribution]:
        totals = {view: self._book.amount("aggregate", view) for view in self._terms}
        return {
            view: total if self._terms[view] == GROUND_UP else Layered(total, self._terms[view])
            for view, total in totals.items()
        }

    @property
    def _pays(self) -> bool:
        return self._book.amount("aggregate", PAYOUT).support[1] > 0

    @cached_property
    def _basis(self) -> Distribution:
        if not self._pays:
            return self._sides[INDEMNITY]
        if all(map(self._never_binds, self._terms)):
            return self._book.amount("aggregate", BASIS)
        owed, paid = (Layered(self._book.amount("aggregate", v), t) for v, t in self._terms.items())
        # A franchise may be exhausted as soon as it is passed, and a total held there would not be.
        most = [max(side.exhaustion, side.attachment * (1 + 1e3 * SAME)) for side in (owed, paid)]
        pairs = partial(self._book.pairs, np.array(most))
        return AnnualBasis((owed, paid), pairs, max(self._book.rtol, BASIS_RTOL))

    def _never_binds(self, view: View) -> bool:
        terms, total = self._terms[view], self._book.amount("aggregate", view)
        if terms.attachment or terms.share != 1:
            return False
        if terms.limit >= total.support[1]:
            return True
        mean = self._book.moment(view, 1).value
        # By Cantelli's inequality, which needs no lattice so far out.
        variance, room = self._book.moment(view, 2).value, terms.limit - mean
        return room > 0 and math.isfinite(variance) and variance < _NEVER * room**2
