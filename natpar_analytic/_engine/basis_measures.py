"""An indemnity and a payout side by side, and the figures that compare them."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

from numpy.typing import ArrayLike

from natpar_analytic._engine.crossover import Order, compare
from natpar_analytic._engine.distribution import Distribution, Negated, PositivePart
from natpar_analytic._engine.law import Law
from natpar_analytic._model.checks import numbers
from natpar_analytic._numerics.estimate import Estimate, Figure, Result

UNDEFINED = Result(math.nan, 0.0, 0.0)

# A crossing of two curves is less well conditioned than either of them.
_CROSSING_ALLOWANCE = 100


class BasisMeasures(ABC):
    """The laws of an indemnity Y, a payout P and their basis B = Y − P."""

    @property
    @abstractmethod
    def indemnity(self) -> Law:
        """The law of Y."""

    @property
    @abstractmethod
    def payout(self) -> Law:
        """The law of P."""

    @property
    @abstractmethod
    def basis(self) -> Law:
        """The law of B = Y − P."""

    @property
    def _basis(self) -> Distribution:
        return self.basis._engine.distribution

    @property
    @abstractmethod
    def _covariance(self) -> Result: ...

    @cached_property
    def shortfall(self) -> Law:
        """The law of (Y − P)⁺. Its ``sf`` is the paper's BEP⁺."""
        return Law(PositivePart(self._basis), "shortfall")

    @cached_property
    def overpayment(self) -> Law:
        """The law of (P − Y)⁺. Its ``sf`` is the paper's BEP⁻."""
        return Law(PositivePart(Negated(self._basis)), "overpayment")

    def covariance(self, *, error: bool = False) -> Figure:
        """Cov(Y, P), which is ``nan`` if the payout has no mean."""
        return self._covariance.deliver("covariance", self._pair_rtol, error)

    def correlation(self, *, error: bool = False) -> Figure:
        """Corr(Y, P), which is ``nan`` if either variance is zero or infinite."""
        y, p = self.indemnity._engine.variance, self.payout._engine.variance
        spread = math.sqrt(y.value) * math.sqrt(p.value)
        result = UNDEFINED
        if 0 < spread < math.inf:
            doubt = spread * (y.error / y.value + p.error / p.value) / 2
            result = ratio(self._covariance, Result(spread, doubt, spread))
            result = result._replace(value=min(max(result.value, -1.0), 1.0))
        return result.deliver("correlation", self._pair_rtol, error)

    def hedge_effectiveness(self, *, error: bool = False) -> Figure:
        """1 − Var(B)/Var(Y), which is ``nan`` if Var(Y) is zero or infinite."""
        result = ratio(self._variance_removed, self.indemnity._engine.variance)
        result = result._replace(value=min(result.value, 1.0))
        return result.deliver("hedge_effectiveness", self._basis.rtol, error)

    def crossover(self, *, error: bool = False) -> Figure:
        """The shortest return period beyond which shortfall is never below overpayment.

        It is 1 if the overpayment level is never the higher, and ``inf`` if it stays the higher.
        """
        return self._deliver_period("crossover", self._order.crossover, error)

    def crossings(self, *, error: bool = False) -> list[Figure]:
        """Every return period at which the two return-level curves change order, ascending.

        Two crossings less than 2% apart in return period may be missed.
        """
        return [self._deliver_period("crossings", c, error) for c in self._order.crossings]

    def dominance_margin(self, years: ArrayLike = 200, *, error: bool = False) -> Figure:
        """The shortfall's return level less the overpayment's: positive if the insurer is ahead."""
        tail = 1 / numbers("dominance_margin: years", years, at_least=1)
        short, over = (
            law._engine.quantile(1 - tail, tail) for law in (self.shortfall, self.overpayment)
        )
        margin = short.plus(over._replace(value=-over.value))
        return margin.deliver("dominance_margin", self._basis.rtol, error)

    @property
    def _pair_rtol(self) -> float:
        """The tolerance of the covariance."""
        return self._basis.rtol

    @property
    def _variance_removed(self) -> Result:
        """Var(Y) − Var(B), as 2 Cov − Var(P) so that a weak hedge keeps its digits."""
        c, p = self._covariance, self.payout._engine.variance
        if math.isinf(p.value):
            return Result(-math.inf, 0.0, 0.0)
        return Result(2 * c.value - p.value, 2 * c.error + p.error, 2 * c.size + p.size)

    @cached_property
    def _order(self) -> Order:
        return compare(self.shortfall._engine.distribution, self.overpayment._engine.distribution)

    def _deliver_period(self, what: str, period: Estimate, error: bool) -> Figure:
        result = Result(*period, _CROSSING_ALLOWANCE * period.value)
        return result.deliver(what, self._basis.rtol, error)


def ratio(top: Result, bottom: Result) -> Result:
    """A quotient of two scalar results, undefined unless the divisor is positive and finite."""
    if not 0 < bottom.value < math.inf:
        return UNDEFINED
    value = top.value / bottom.value
    if not math.isfinite(value):
        return Result(value, 0.0, 0.0)
    error = (top.error + abs(value) * bottom.error) / bottom.value
    return Result(value, error, top.size / bottom.value + abs(value))
