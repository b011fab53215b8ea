"""What a portfolio and a year of events have in common."""

from typing import Literal, Protocol

from natpar_analytic._aggregation.member import View
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.estimate import Result

Kind = Literal["aggregate", "occurrence"]


class BookEngine(Protocol):
    """Many amounts in one year, of which "aggregate" is the sum and "occurrence" the largest."""

    def amount(self, kind: Kind, view: View) -> Distribution:
        """The distribution of the sum or the largest of one amount of each contract or event."""

    def covariance(self, kind: Kind) -> Result:
        """The covariance of the year's indemnity and its payout."""
