"""What a portfolio and a year of events have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, Protocol

import numpy as np

from natpar_analytic._aggregation.conditioning import Conditioning
from natpar_analytic._aggregation.member import BASIS, Member, View
from natpar_analytic._aggregation.pairs.totals import PairSum
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result

Kind = Literal["aggregate", "occurrence"]

# A book adds errors of its own, so its tolerance is at least so many times that of a cubature.
_ROOM = 10


class YearEngine(Protocol):
    """What a view of a year needs: a `BookEngine`, or its totals after the terms on the year."""

    @property
    def rtol(self) -> float: ...
    def amount(self, kind: Kind, view: View) -> Distribution: ...
    def covariance(self, kind: Kind) -> Result: ...
    def marks(self, view: View) -> Floats: ...


class BookEngine(ABC):
    """Many amounts in one year, of which "aggregate" is the sum and "occurrence" the largest.

    Attributes
    ----------
    rtol
        The tolerance of the sums: that which was asked, unless a contract cannot support it.
    after_terms
        Its totals after the terms on the year, which with no such terms is itself.
    """

    def __init__(self, members: Sequence[Member], copula: Copula | None, rtol: float) -> None:
        self.members, self.copula = members, copula
        self.rtol = max(rtol, self.finest(BASIS))
        self.after_terms: YearEngine = self
        self._conditionings: dict[int, Conditioning] = {}

    def finest(self, view: View) -> float:
        """The finest tolerance that contracts on several indices leave to the figures of a view."""
        tied = self.copula is not None
        return _ROOM * max(member.tolerance(view, tied=tied) for member in self.members)

    def inherited_error(self, view: View, chance: Floats) -> Floats:
        """The relative error that such contracts pass on to these probabilities of a sum."""
        errors = [np.zeros(chance.shape)]
        for member in dict.fromkeys(self.members):
            if table := member.tabulated(view):
                own = member.contract.rtol / 2
                errors.append(table.relative_error(chance) if self.copula else errors[0] + own)
        return np.asarray(np.max(errors, axis=0))

    def conditioning(self, stage: int) -> Conditioning:
        """The rules for the common factor, which the sums of all the amounts share."""
        if stage not in self._conditionings:
            self._conditionings[stage] = Conditioning(self.members, self.copula, stage)
        return self._conditionings[stage]

    @abstractmethod
    def moment(self, view: View, order: int) -> Result:
        """The mean or the variance of a sum, by quadrature."""

    @abstractmethod
    def amount(self, kind: Kind, view: View) -> Distribution:
        """The distribution of the sum or the largest of one amount of each contract or event."""

    @abstractmethod
    def pairs(self, most: Floats, stage: int) -> PairSum:
        """The two totals together, of which no more than ``most`` matters."""

    @abstractmethod
    def marks(self, view: View) -> Floats:
        """The amounts at which the curve of a sum is drawn, besides even steps."""

    @abstractmethod
    def covariance(self, kind: Kind) -> Result:
        """The covariance of the year's indemnity and its payout."""
