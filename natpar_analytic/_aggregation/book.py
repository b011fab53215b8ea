"""What a portfolio and a year of events have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal

from natpar_analytic._aggregation.conditioning import Conditioning
from natpar_analytic._aggregation.member import Member, View
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._model.copula import Copula
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result

Kind = Literal["aggregate", "occurrence"]


class BookEngine(ABC):
    """Many amounts in one year, of which "aggregate" is the sum and "occurrence" the largest."""

    def __init__(self, members: Sequence[Member], copula: Copula | None, rtol: float) -> None:
        self.members, self.copula, self.rtol = members, copula, rtol
        self._conditionings: dict[int, Conditioning] = {}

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
    def marks(self, view: View) -> Floats:
        """The amounts at which the curve of a sum is drawn, besides even steps."""

    @abstractmethod
    def covariance(self, kind: Kind) -> Result:
        """The covariance of the year's indemnity and its payout."""
