"""An indemnity and a payout side by side, and the figures that compare them."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

from numpy.typing import ArrayLike

from natpar_analytic._engine.crossover import CurveCrossings, compare
from natpar_analytic._engine.distribution import Distribution, Negated, PositivePart
from natpar_analytic._engine.law import Law
from natpar_analytic._model.checks import numbers
from natpar_analytic._numerics.estimate import Estimate, Numeric, Result

UNDEFINED = Result(math.nan, 0.0, 0.0)

# A crossing of two curves is less well conditioned than either of them.
_CROSSING_ALLOWANCE = 100


class BasisMeasures(ABC):
    """The distributions of an indemnity Y, a payout P and their basis B = Y − P, compared.

    A `Contract` has these measures, as do the aggregate and occurrence views of many contracts.
    The examples use four equally likely years, with indemnities of 0, 0, 50 and 100, and payouts
    of 0, 0, 80 and 80.
    """

    @property
    @abstractmethod
    def indemnity(self) -> Law:
        """The distribution of Y."""

    @property
    @abstractmethod
    def payout(self) -> Law:
        """The distribution of P."""

    @property
    @abstractmethod
    def basis(self) -> Law:
        """The distribution of B = Y − P."""

    @property
    def _basis(self) -> Distribution:
        return self.basis._engine.distribution

    @property
    @abstractmethod
    def _covariance(self) -> Result:
        """Cov(Y, P) with its error, and without a warning."""

    @cached_property
    def shortfall(self) -> Law:
        """The distribution of (Y − P)⁺: the part of the indemnity that the payout misses.

        Returns
        -------
        Law
            Its ``sf`` is the paper's BEP⁺, and its ``mean`` is E[B⁺].

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> risk = npa.Risk(npa.Empirical([0, 0, 5, 10]), npa.PowerDamage(0, 10, 1), npa.Fixed(100))
        >>> contract = npa.Contract(risk, npa.Binary(0.25, scale=80))
        >>> contract.shortfall.sf(10), contract.shortfall.mean()
        (0.25, 5.0)
        """
        return Law(PositivePart(self._basis), "shortfall")

    @cached_property
    def overpayment(self) -> Law:
        """The distribution of (P − Y)⁺: what is paid beyond the indemnity.

        Returns
        -------
        Law
            Its ``sf`` is the paper's BEP⁻, and its ``mean`` is E[B⁻].

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> risk = npa.Risk(npa.Empirical([0, 0, 5, 10]), npa.PowerDamage(0, 10, 1), npa.Fixed(100))
        >>> contract = npa.Contract(risk, npa.Binary(0.25, scale=80))
        >>> contract.overpayment.sf(10), contract.overpayment.mean()
        (0.25, 7.5)
        """
        return Law(PositivePart(Negated(self._basis)), "overpayment")

    def covariance(self, *, error: bool = False) -> Numeric:
        """The covariance of the indemnity and the payout, Cov(Y, P).

        Parameters
        ----------
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            The covariance, or ``nan`` if the payout has no mean.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> risk = npa.Risk(npa.Empirical([0, 0, 5, 10]), npa.PowerDamage(0, 10, 1), npa.Fixed(100))
        >>> contract = npa.Contract(risk, npa.Binary(0.25, scale=80))
        >>> round(contract.covariance(), 6)
        1500.0
        """
        return self._covariance.deliver("covariance", self._pair_rtol, error)

    def correlation(self, *, error: bool = False) -> Numeric:
        """The correlation of the indemnity and the payout, Cov(Y, P)/√(Var(Y) · Var(P)).

        Parameters
        ----------
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            The correlation, or ``nan`` if either variance is zero or infinite.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> risk = npa.Risk(npa.Empirical([0, 0, 5, 10]), npa.PowerDamage(0, 10, 1), npa.Fixed(100))
        >>> contract = npa.Contract(risk, npa.Binary(0.25, scale=80))
        >>> round(contract.correlation(), 4)
        0.9045
        """
        y, p = self.indemnity._engine.variance, self.payout._engine.variance
        spread = math.sqrt(y.value) * math.sqrt(p.value)
        result = UNDEFINED
        if 0 < spread < math.inf:
            spread_error = spread * (y.error / y.value + p.error / p.value) / 2
            result = ratio(self._covariance, Result(spread, spread_error, spread))
            result = result._replace(value=min(max(result.value, -1.0), 1.0))
        return result.deliver("correlation", self._pair_rtol, error)

    def hedge_effectiveness(self, *, error: bool = False) -> Numeric:
        """The share of the indemnity's variance that the payout removes, 1 − Var(B)/Var(Y).

        Parameters
        ----------
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            At most 1, and below 0 if the payout adds variance. It is ``nan`` if Var(Y) is zero or
            infinite.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> risk = npa.Risk(npa.Empirical([0, 0, 5, 10]), npa.PowerDamage(0, 10, 1), npa.Fixed(100))
        >>> contract = npa.Contract(risk, npa.Binary(0.25, scale=80))
        >>> round(contract.hedge_effectiveness(), 4)
        0.8145
        """
        result = ratio(self._variance_removed, self.indemnity._engine.variance)
        result = result._replace(value=min(result.value, 1.0))
        return result.deliver("hedge_effectiveness", self._basis.rtol, error)

    def crossover(self, *, error: bool = False) -> Numeric:
        """The shortest return period beyond which shortfall is never below overpayment.

        Parameters
        ----------
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            The period in years. It is 1 if the overpayment's return level is never the higher, and
            ``inf`` if it stays the higher.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> risk = npa.Risk(npa.Empirical([0, 0, 5, 10]), npa.PowerDamage(0, 10, 1), npa.Fixed(100))
        >>> contract = npa.Contract(risk, npa.Binary(0.25, scale=80))
        >>> contract.crossover()  # the overpayment of 30 is above the shortfall of 20
        inf
        """
        return self._deliver_period("crossover", self._crossings.crossover, error)

    def crossings(self, *, error: bool = False) -> list[Numeric]:
        """Every return period at which shortfall and overpayment swap as the higher level.

        Two crossings less than 2% apart in return period may be missed.

        Parameters
        ----------
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        list of float or list of Estimate
            The periods in years, ascending.

        Examples
        --------
        One year in two is overpaid by 10, and one in four falls short by 40.

        >>> import natpar_analytic as npa
        >>> risk = npa.Risk(npa.Empirical([0, 5, 5, 10]), npa.PowerDamage(0, 10, 1), npa.Fixed(100))
        >>> npa.Contract(risk, npa.Binary(0.25, scale=60)).crossings()
        [4.0]
        """
        return [self._deliver_period("crossings", c, error) for c in self._crossings.crossings]

    def dominance_margin(self, years: ArrayLike = 200, *, error: bool = False) -> Numeric:
        """The shortfall's return level less the overpayment's: positive if the insurer is ahead.

        Parameters
        ----------
        years : array_like, default 200
            Return periods of at least one year.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float, ndarray or Estimate
            The margins, in the shape of ``years``.

        Raises
        ------
        InputError
            If a return period is below 1, or is infinite.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> risk = npa.Risk(npa.Empirical([0, 0, 5, 10]), npa.PowerDamage(0, 10, 1), npa.Fixed(100))
        >>> contract = npa.Contract(risk, npa.Binary(0.25, scale=80))
        >>> contract.dominance_margin(200)
        -10.0
        """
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
    def _crossings(self) -> CurveCrossings:
        return compare(self.shortfall._engine.distribution, self.overpayment._engine.distribution)

    def _deliver_period(self, what: str, period: Estimate, error: bool) -> Numeric:
        # One over a period is a probability, and below the least size has an absolute tolerance.
        rarity = max(1.0, self._basis.least_size * period.value)
        result = Result(*period, _CROSSING_ALLOWANCE * period.value * rarity)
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
