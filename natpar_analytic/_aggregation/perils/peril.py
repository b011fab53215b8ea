"""One independent part of a book: a compound year, or a yearly contract."""

import numpy as np
from scipy import stats

from natpar_analytic._aggregation.annual.engine import AnnualEngine
from natpar_analytic._aggregation.compound import CompoundEngine
from natpar_analytic._aggregation.member import BASIS, Member, View
from natpar_analytic._aggregation.pairs.totals import CompoundPairs, PairSum, PortfolioPairs
from natpar_analytic._aggregation.perils.pairs import LayeredPairs
from natpar_analytic._aggregation.total import Total
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.law import Law
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result


class Peril:
    """A ``count`` of amounts of one ``member``. A yearly contract has one, and no ``year``."""

    def __init__(self, own: CompoundEngine | ContractEngine) -> None:
        self.year = own if isinstance(own, CompoundEngine) else None
        if isinstance(own, CompoundEngine):
            self.member, self.count = own.members[0], own.count
        else:
            self.member, self.count = Member(own), Frequency(stats.binom(1, 1.0))
        self._laws: dict[View, Law] = {}

    def law(self, view: View) -> Law:
        """That of its year's total, after its own terms."""
        if self.year is None:
            return self.member.law(view)
        if view not in self._laws:
            total = self.year.after_terms.amount("aggregate", view)
            self._laws[view] = Law(total, "a member's total", signed=view == BASIS)
        return self._laws[view]

    def total(self, view: View) -> Distribution:
        """The distribution of that `law`."""
        return self.law(view)._engine.distribution

    def has_terms(self, view: View) -> bool:
        """Whether terms on its year make this amount something else than a sum over its events."""
        return self.year is not None and not isinstance(self.total(view), Total)

    def is_repeated(self, view: View) -> bool:
        """Whether this amount is a plain sum over events."""
        return self.year is not None and not self.has_terms(view)

    @property
    def covariance(self) -> Result:
        """That of its two totals."""
        if self.year is None:
            return self.member.contract.covariance
        return self.year.after_terms.covariance("aggregate")

    def pairs(self, most: Floats, stage: int, most_sums: int) -> PairSum:
        """As `BookEngine.pairs`. Its years are listed until that takes ``most_sums``."""
        if self.year is None:
            return PortfolioPairs([self.member], None, most, stage)
        if not (isinstance(terms := self.year.after_terms, AnnualEngine) and self.has_terms(BASIS)):
            return CompoundPairs(self.member, self.count, most, stage, most_sums)
        ends = np.array([side.exhaustion for side in terms.layers])
        return LayeredPairs(
            CompoundPairs(self.member, self.count, ends, stage, most_sums), terms.layers
        )
