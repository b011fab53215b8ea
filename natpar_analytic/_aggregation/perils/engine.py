"""The sum and the largest over independent perils."""

from collections.abc import Iterator, Sequence
from functools import partial, reduce

import numpy as np

from natpar_analytic._aggregation.annual.engine import BASIS_RTOL
from natpar_analytic._aggregation.book import BookEngine, Kind
from natpar_analytic._aggregation.compound import CompoundEngine
from natpar_analytic._aggregation.maxima_covariance import maxima_covariance
from natpar_analytic._aggregation.maximum import Maximum
from natpar_analytic._aggregation.member import View
from natpar_analytic._aggregation.pairs.totals import PairSum
from natpar_analytic._aggregation.perils.pairs import MOST_SUMS, IndependentPairs
from natpar_analytic._aggregation.perils.peril import Peril
from natpar_analytic._aggregation.perils.peril_sum import PerilSum
from natpar_analytic._aggregation.total import Total
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import Floats, clip
from natpar_analytic._numerics.estimate import Result

# If the perils' lists of years are too long to combine, they are made shorter by these factors.
_SHORTER = 3, 100, 3000, MOST_SUMS

# The relative round-off of a product of generating functions.
_ROUND_OFF = 1e-14


class PerilsEngine(BookEngine):
    """The work behind a `Portfolio` of independent compounds, and any yearly contracts."""

    def __init__(self, parts: Sequence[CompoundEngine | ContractEngine], rtol: float) -> None:
        made = {id(part): Peril(part) for part in parts}
        perils = [made[id(part)] for part in parts]
        self._perils = [peril for peril in perils if peril.count.mean] or perils[:1]
        super().__init__([peril.member for peril in self._perils], None, rtol)
        self._totals: dict[View, Distribution] = {}
        self._rtol_of_sums = self.rtol
        # A covariance is the sum of the perils' own, which their terms may leave coarser.
        years = [peril.year for peril in self._perils if peril.year]
        if any(year.after_terms is not year for year in years):
            self.rtol = max(self.rtol, BASIS_RTOL)

    def moment(self, view: View, order: int) -> Result:
        laws = (peril.law(view)._engine for peril in self._perils)
        return reduce(Result.plus, (law.mean if order == 1 else law.variance for law in laws))

    def amount(self, kind: Kind, view: View) -> Distribution:
        first, *others = self._perils
        if not others:
            if kind == "aggregate":
                return first.total(view)
            return first.year.amount(kind, view) if first.year else first.member.amount(view)
        if kind == "occurrence":
            parts = [member.amount(view) for member in self.members]
            sure = [peril.count.support[0] > 0 for peril in self._perils]
            exceeds = partial(self._maximum_exceeds, parts)
            return Maximum(parts, exceeds, self.rtol, self.finest(view), sure=sure)
        if view not in self._totals:
            self._totals[view] = Total(PerilSum(self, view, self._perils, self._rtol_of_sums))
        return self._totals[view]

    def pairs(self, most: Floats, stage: int) -> PairSum:
        for factor in _SHORTER:
            each = {
                p: p.pairs(most, stage, MOST_SUMS // factor) for p in dict.fromkeys(self._perils)
            }
            found = IndependentPairs([each[peril] for peril in self._perils], most)
            if found.has_list:
                break
        return found

    def marks(self, view: View) -> Floats:
        return self.amount("aggregate", view).breakpoints

    def covariance(self, kind: Kind) -> Result:
        if kind == "occurrence":
            return maxima_covariance(self.members, None, self._any_of, self._rtol_of_sums)
        return reduce(Result.plus, (peril.covariance for peril in self._perils))

    def _any_of(self, chances: Iterator[Floats]) -> Floats:
        """The chance that any event has a property, from that of one event of each peril."""
        with np.errstate(divide="ignore"):
            pairs = zip(self._perils, chances, strict=True)
            return np.asarray(
                -np.expm1(sum(p.count.log_none(clip(own, 0.0, 1.0)) for p, own in pairs))
            )

    def _maximum_exceeds(
        self,
        parts: Sequence[Distribution],
        level: Floats,
        rtol: float,
        closed: bool,
        complement: bool,
    ) -> Result:
        """`Exceedance`, for the largest amount of any event or contract, or else zero."""
        # A year with no event exceeds a level below zero. There the lower tails keep their digits.
        under = level <= 0 if closed else level < 0
        logs, error = np.zeros((2, len(level)))
        some, empty = np.zeros(under.sum()), 1.0
        for peril, part in zip(self._perils, parts, strict=True):
            count, own = peril.count, min(rtol, part.rtol)
            found = np.zeros((2, len(level)))
            for lower in np.unique(under).tolist():
                x = level[under == lower]
                found[:, under == lower] = part.probability(
                    x, own, closed=closed, complement=lower
                )[:2]
            chance = clip(found[0], 0.0, 1.0)
            above = np.where(under, 1 - chance, chance)
            with np.errstate(divide="ignore"):
                none, nothing = count.log_none(above), float(count.none_of(np.ones(1))[0])
            slope = count.slope(above) if peril.year else 1.0
            error = error * np.exp(none) + found[1] * slope * (np.exp(logs) + error)
            logs += none
            every = count.all_of(chance[under])
            some, empty = some * (every + nothing) + empty * every, empty * nothing
        value = np.exp(logs) if complement else -np.expm1(logs)
        value[under] = some if complement else 1 - some
        return Result(value, error + _ROUND_OFF * value, value)
