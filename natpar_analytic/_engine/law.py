"""`Law`, the public face of every loss, payout and basis.

It checks arguments, derives each measure from the probabilities and moments of a `Distribution`,
and warns if the result misses its tolerance.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from natpar_analytic._engine.distortion import wang_mean
from natpar_analytic._engine.distribution import Distribution, Negated, PositivePart
from natpar_analytic._engine.warm_start import find_quantile
from natpar_analytic._model.checks import number, numbers
from natpar_analytic._numerics.arrays import EPS, TIE, Floats
from natpar_analytic._numerics.estimate import Numeric, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The squared error of a mean may be left in the variance if it is this small a share of `rtol`.
_NEGLIGIBLE = 1e-4


class Law:
    """The distribution of a random amount X, such as an indemnity, a payout or a shortfall.

    Risks, contracts and portfolios have these as attributes. You do not make one yourself.

    Methods broadcast over their argument, and one call with an array is far faster than a loop.
    With ``error=True`` each returns an `Estimate`. A number that misses its tolerance comes with an
    `AccuracyWarning`, and a moment that does not exist is ``inf``.

    Examples
    --------
    One event costs 0, 10 or 100, with chances of 70%, 20% and 10%.

    >>> import natpar_analytic as npa
    >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
    >>> round(loss.mean(), 6), loss.sf([0, 10, 100]).round(6).tolist()
    (12.0, [0.3, 0.1, 0.0])
    """

    def __init__(self, amount: Distribution, name: str, *, signed: bool = False) -> None:
        self._engine, self._name = LawEngine(amount, signed), name

    def __repr__(self) -> str:
        return f"<Law of {self._name}>"

    def mean(self, *, error: bool = False) -> Numeric:
        """The mean, E[X]. For the indemnity this is the average annual loss (AAL).

        Parameters
        ----------
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            The mean, or ``inf`` if the tail is too heavy to have one.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> round(loss.mean(), 6)
        12.0
        """
        return self._deliver("mean", self._engine.mean, error)

    def var(self, *, error: bool = False) -> Numeric:
        """The variance, E[(X − E[X])²]. For the value at risk, see `ppf`.

        Parameters
        ----------
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            The variance, or ``inf`` if the tail is too heavy to have one.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> round(loss.var(), 6)
        876.0
        """
        return self._deliver("var", self._engine.variance, error)

    def std(self, *, error: bool = False) -> Numeric:
        """The standard deviation, which is the square root of `var`.

        Parameters
        ----------
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            The standard deviation, in the units of X.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> round(loss.std(), 3)
        29.597
        """
        variance, bound, _ = self._engine.variance
        std = math.sqrt(variance)
        bound = bound / (math.sqrt(variance + bound) + std) if bound else 0.0
        return self._deliver("std", Result(std, bound, std), error)

    def sf(self, x: ArrayLike, *, error: bool = False) -> Numeric:
        """The exceedance probability, P(X > x).

        It is computed directly and never as 1 − `cdf`, so a far tail keeps its digits. This is the
        paper's EP for the indemnity, BEP⁺ for the shortfall, and BEP⁻ for the overpayment.

        Parameters
        ----------
        x : array_like
            Amounts, which may be infinite.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float, ndarray or Estimate
            The probabilities, in the shape of ``x``.

        Raises
        ------
        InputError
            If ``x`` is not a number or an array of numbers.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> loss.sf([5, 10]).round(6).tolist()
        [0.3, 0.1]
        """
        return self._deliver("sf", self._probability("sf", x, complement=False), error)

    def cdf(self, x: ArrayLike, *, error: bool = False) -> Numeric:
        """The distribution function, P(X ≤ x).

        Parameters
        ----------
        x : array_like
            Amounts, which may be infinite.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float, ndarray or Estimate
            The probabilities, in the shape of ``x``.

        Raises
        ------
        InputError
            If ``x`` is not a number or an array of numbers.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> loss.cdf([5, 10]).round(6).tolist()
        [0.7, 0.9]
        """
        return self._deliver("cdf", self._probability("cdf", x, complement=True), error)

    def ppf(self, p: ArrayLike, *, error: bool = False) -> Numeric:
        """The quantile, or value at risk: the least x with P(X ≤ x) ≥ p.

        Parameters
        ----------
        p : array_like
            Probabilities from 0 to 1.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float, ndarray or Estimate
            The quantiles, in the shape of ``p``. At 0 and 1 they are the ends of the support.

        Raises
        ------
        InputError
            If a probability is not from 0 to 1.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> loss.ppf([0.5, 0.8, 0.95]).tolist()
        [0.0, 10.0, 100.0]
        """
        p = numbers("ppf: p", p, at_least=0, at_most=1)
        return self._deliver("ppf", self._engine.quantile(p, 1 - p), error)

    def return_level(self, years: ArrayLike, *, error: bool = False) -> Numeric:
        """The amount exceeded once in so many years: the least x with P(X > x) ≤ 1/years.

        Parameters
        ----------
        years : array_like
            Return periods of at least one year.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float, ndarray or Estimate
            The return levels, in the shape of ``years``.

        Raises
        ------
        InputError
            If a return period is below 1.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> loss.return_level([5, 200]).tolist()
        [10.0, 100.0]
        """
        tail = 1 / numbers("return_level: years", years, at_least=1, infinite=True)
        return self._deliver("return_level", self._engine.quantile(1 - tail, tail), error)

    def tvar(self, p: ArrayLike, *, error: bool = False) -> Numeric:
        """The tail value at risk: the mean of `ppf` over (p, 1).

        It is VaR + E[(X − VaR)⁺]/(1 − p). At a point mass, this is not E[X | X > VaR].

        Parameters
        ----------
        p : array_like
            Probabilities from 0 to 1.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float, ndarray or Estimate
            The tail values at risk, in the shape of ``p``.

        Raises
        ------
        InputError
            If a probability is not from 0 to 1.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> round(loss.tvar(0.8), 6)
        55.0
        """
        p = numbers("tvar: p", p, at_least=0, at_most=1)
        result = np.array(self._engine.quantile(p, 1 - p)).reshape(3, -1)
        tail = 1 - p.ravel()
        inner = (tail > 0) & (tail < 1)
        level, level_error, size = result[:, inner]
        level_error = self._engine.error_in_tvar(Result(level, level_error, size), tail[inner])
        excess = np.array(self._engine.distribution.moment(1, level, floor=level)) / tail[inner]
        result[:, inner] = excess + np.array([level, level_error, np.abs(level)])
        if (tail == 1).any():
            result[:, tail == 1] = np.array(self._engine.mean)[:, None]
        return self._deliver("tvar", Result(*result.reshape(3, *p.shape)), error)

    def stop_loss(self, x: ArrayLike, *, error: bool = False) -> Numeric:
        """The stop-loss premium, E[(X − x)⁺]: the mean of what lies above x.

        Parameters
        ----------
        x : array_like
            Amounts, which may be infinite.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float, ndarray or Estimate
            The premiums, in the shape of ``x``.

        Raises
        ------
        InputError
            If ``x`` is not a number or an array of numbers.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> round(loss.stop_loss(40), 6)
        6.0
        """
        x = numbers("stop_loss: x", x, infinite=True)
        result = np.zeros((3, *x.shape))
        result[0] = np.where(x == -math.inf, math.inf, 0.0)
        finite = np.isfinite(x)
        result[:, finite] = self._engine.distribution.moment(1, x[finite], floor=x[finite])
        return self._deliver("stop_loss", Result(*result), error)

    def wang_premium(self, shift: float, *, error: bool = False) -> Numeric:
        """The mean under Wang's distortion, which takes `sf` to Φ(Φ⁻¹(sf) + shift).

        It adds ``shift`` standard deviations to a normal amount. The TVaR distortion is `tvar`. See
        Wang (2000), "A class of distortion operators for pricing financial and insurance risks".

        Parameters
        ----------
        shift : float
            The price of risk, from 0 to 10. At 0 the premium is the mean.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            The premium.

        Raises
        ------
        InputError
            If ``shift`` is out of range.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> round(loss.wang_premium(0.5), 1)
        24.5
        """
        shift = number("wang_premium: shift", shift, at_least=0, at_most=10)
        result = self._engine.mean
        if shift and math.isfinite(result.value):
            result = wang_mean(PositivePart(self._engine.distribution), shift)
            if self._engine.signed:
                below = wang_mean(PositivePart(Negated(self._engine.distribution)), -shift)
                result = result.plus(below._replace(value=-below.value))
        return self._deliver("wang_premium", result, error)

    def capital_premium(self, rate: float, p: float = 0.995, *, error: bool = False) -> Numeric:
        """The mean plus a year's cost of the capital above it: E[X] + rate · (VaR − E[X])⁺.

        Parameters
        ----------
        rate : float
            The yearly cost of capital, from 0 to 1.
        p : float, default 0.995
            The probability of the value at risk, above 0 and below 1.
        error : bool, default False
            Whether to return an `Estimate`, which has the value and its estimated error.

        Returns
        -------
        float or Estimate
            The premium.

        Raises
        ------
        InputError
            If ``rate`` or ``p`` is out of range.

        Examples
        --------
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> round(loss.capital_premium(0.06), 6)
        17.28
        """
        rate = number("capital_premium: rate", rate, at_least=0, at_most=1)
        below = np.array([number("capital_premium: p", p, above=0, below=1)])
        mean, level = self._engine.mean, self._engine.quantile(below, 1 - below).item()
        result = mean
        if level.value > mean.value:
            result = Result(*((1 - rate) * m + rate * v for m, v in zip(mean, level, strict=True)))
        return self._deliver("capital_premium", result, error)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the exceedance curve on a logarithmic scale. This needs Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is the current axes.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> import natpar_analytic as npa
        >>> loss = npa.EventTable(rate=[7, 2, 1], loss=[0, 10, 100]).loss
        >>> loss.plot(Figure().subplots()).get_yscale()
        'log'
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        x, exceedance = self._engine.exceedance_curve()
        ax.plot(x, exceedance, label=self._name)
        if exceedance.any():
            ax.set_yscale("log")
        ax.set(xlabel="Amount", ylabel="Probability of exceeding")
        return ax

    def _probability(self, name: str, x: ArrayLike, *, complement: bool) -> Result:
        x = numbers(f"{name}: x", x, infinite=True)
        level, amount = x.ravel(), self._engine.distribution
        endless = np.isinf(level).nonzero()[0]
        finite = np.nan_to_num(level, posinf=0, neginf=0) if len(endless) else level
        value, error, size = amount.probability(finite, amount.rtol, complement=complement)
        value[endless], error[endless] = (level[endless] > 0) == complement, 0.0
        return Result(value.reshape(x.shape), error.reshape(x.shape), size.reshape(x.shape))

    def _deliver(self, method: str, result: Result, error: bool) -> Numeric:
        return result.deliver(f"{self._name}.{method}", self._engine.distribution.rtol, error)


class LawEngine:
    """The figures behind a `Law`, each with its error and without a warning.

    ``signed`` says that the amount may be negative, as a basis may.
    """

    def __init__(self, distribution: Distribution, signed: bool) -> None:
        self.distribution, self.signed = distribution, signed

    @cached_property
    def mean(self) -> Result:
        """E[X]."""
        return self.distribution.mean(signed=self.signed)

    @cached_property
    def variance(self) -> Result:
        """Taken about the mean, so that nothing cancels."""
        if not math.isfinite(self.mean.value):
            return Result(math.inf, 0.0, 0.0)
        centre = np.array([self.mean.value])
        about = self.distribution.moment(2, centre).item()
        if math.isinf(about.value):
            return about
        if self.mean.error**2 <= _NEGLIGIBLE * self.distribution.rtol * about.value:
            return about._replace(error=about.error + self.mean.error**2)
        # The amount hardly varies, so the error of its mean shows: mend the mean, and deduct what
        # is left of that error.
        centre += self.distribution.moment(1, centre).value
        about, off = (self.distribution.moment(order, centre).item() for order in (2, 1))
        variance = max(about.value - off.value**2, 0.0)
        return Result(variance, about.error + 2 * abs(off.value) * off.error, variance)

    def quantile(self, below: Floats, above: Floats) -> Result:
        """The level with these probabilities on its two sides, found from the smaller of them."""
        result = np.zeros((3, *below.shape))
        if not (below * above).all():
            result[0] = np.where(below == 0, *self.distribution.support)
        for upper, tail, side in ((True, above, above <= 0.5), (False, below, above > 0.5)):
            side = side & (tail > 0)
            if side.any():
                result[:, side] = find_quantile(self.distribution, tail[side], upper=upper)
        return Result(*result)

    def error_in_tvar(self, level: Result, tail: Floats) -> Floats:
        """What the error of a VaR adds to VaR + E[(X − VaR)⁺]/tail.

        That is least at the true VaR, and its slope is 1 − P(X > VaR)/tail. So the error hardly
        counts, unless the level stands beside a point mass, or may be at the wrong one.
        """
        amount, slope = self.distribution, np.zeros(len(tail))
        if amount.has_few_digits and len(todo := np.flatnonzero(level.error > TIE * level.size)):
            value, error, _ = amount.probability(level.value[todo], amount.rtol)
            slope[todo] = (np.abs(value - tail[todo]) + error) / tail[todo]
        slope = np.maximum(slope, level.misses(amount.rtol))
        return np.where(slope > 0, level.error, 0.0) * slope + 4 * EPS * np.abs(level.value)

    def exceedance_curve(self, points: int = 200, depth: float = 1e-4) -> tuple[Floats, Floats]:
        """Points of the exceedance curve, down to ``depth`` of its start, with jumps upright."""
        amount = self.distribution
        start = max(float(amount.probability(np.zeros(1), amount.rtol).value[0]), EPS**2)
        tail = np.array([1 - depth if self.signed else 1.0, depth * start])
        low, high = self.quantile(1 - tail, tail).value
        breakpoints = amount.breakpoints[(amount.breakpoints > low) & (amount.breakpoints <= high)]
        breakpoints = breakpoints[:: len(breakpoints) // points + 1]
        x = np.concatenate([breakpoints, breakpoints, np.linspace(low, high, points)])
        exceedance = np.concatenate(
            [
                amount.probability(breakpoints, amount.rtol, closed=True).value,
                amount.probability(x[len(breakpoints) :], amount.rtol).value,
            ]
        )
        order = np.argsort(x, kind="stable")
        return x[order], exceedance[order]
