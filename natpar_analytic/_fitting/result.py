"""The result of a fit as users receive it, and what reports ask of one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.diagnostics import draw, notes_on
from natpar_analytic._fitting.estimates import FitEstimates
from natpar_analytic._fitting.interval import Interval, LikelihoodRegion, profile
from natpar_analytic._model import checks
from natpar_analytic._model.hazard import Empirical
from natpar_analytic._numerics.arrays import TIE, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class HazardFit(FitEstimates):
    """A distribution fitted by `fit_hazard`, with its sampling error.

    Attributes
    ----------
    family : str
        The name of the family.
    distribution : SciPy distribution or Empirical
        The hazard to give to a `Risk`, in the target year if there is a trend.
    parameters : dict of float
        The estimates under a scenario file's keys, then any ``trend`` for each year.
    covariance : ndarray, shape (parameters, parameters)
        The covariance of the estimates, in their order.
    log_likelihood : float
        Its value at the maximum; nan for "empirical".
    values, years : ndarray
        The observations that were fitted: for "gpd", those beyond the threshold. ``years`` is None
        if they are not known.
    minima, target_year, threshold, record_years
        As given to `fit_hazard`, or for ``record_years`` as counted.

    Examples
    --------
    >>> from natpar_analytic import fit_hazard
    >>> fit = fit_hazard([22, 22, 28, 28], "normal")
    >>> fit.parameters, float(fit.distribution.cdf(25))
    ({'mean': 25.0, 'sd': 3.0}, 0.5)
    """

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice the log-likelihood.

        Among fits to the same values, lower is better.

        Examples
        --------
        >>> from natpar_analytic import fit_hazard
        >>> round(fit_hazard([22, 22, 28, 28], "normal").aic, 2)
        24.14
        """
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def rate(self) -> float | None:
        """For "gpd", the mean number of events in a year. It is None if that is not known.

        Examples
        --------
        >>> from natpar_analytic import fit_hazard
        >>> peaks = [31, 32, 33, 34, 36, 38, 41, 45, 52, 70]
        >>> fit_hazard(peaks, "gpd", threshold=30, record_years=4).rate
        2.5
        """
        return None if self.record_years is None else len(self.values) / self.record_years

    @property
    def frequency(self) -> Any:
        """The Poisson distribution of the number of events in a year, to give to `Compound`.

        Raises
        ------
        InputError
            If the fit has no `rate`.

        Examples
        --------
        >>> from natpar_analytic import fit_hazard
        >>> peaks = [31, 32, 33, 34, 36, 38, 41, 45, 52, 70]
        >>> float(fit_hazard(peaks, "gpd", threshold=30, record_years=4).frequency.mean())
        2.5
        """
        if self.rate is None:
            raise InputError(
                "this fit has no event rate: that needs the family 'gpd', and the length of the "
                "record as record_years"
            )
        return stats.poisson(self.rate)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what to bear in mind, such as an irregular shape or an uncertain trend.

        Examples
        --------
        >>> from natpar_analytic import fit_hazard
        >>> fit_hazard([22, 22, 28, 28], "normal").notes[0]
        'With only 4 values, standard errors and intervals are a rough guide.'
        """
        return (*notes_on(self), *self._engine.notes)

    def return_level(self, years: Any) -> Any:
        """The index that is passed, downward for minima, with a chance of 1/``years`` in a year.

        Parameters
        ----------
        years : float or array_like
            Return periods, of at least 1.

        Returns
        -------
        float or ndarray
            The levels, in the shape of ``years``. One is nan where the fit cannot tell: short of
            the threshold, or beyond an empirical record.

        Raises
        ------
        InputError
            If a period is below 1, or a "gpd" fit has no `rate`.

        Examples
        --------
        >>> from natpar_analytic import fit_hazard
        >>> round(fit_hazard([22, 22, 28, 28], "normal", minima=True).return_level(40), 2)
        19.12
        """
        periods = checks.numbers("return_level: years", years, at_least=1)
        frequency = self.frequency if self.family == "gpd" else None
        levels = levels_of(self, periods, self.distribution, frequency)
        return levels if np.ndim(levels) else float(levels)

    def interval(
        self, figure: Callable[..., Any], level: float = 0.95, *, frequency: bool = False
    ) -> Interval:
        """The profile-likelihood confidence interval of any figure of the distribution.

        It takes the family to be right and the values to be independent.

        Parameters
        ----------
        figure : callable
            Takes a distribution, and gives a number or an array. It is called some tens of times
            for each entry.
        level : float, default 0.95
            The confidence level, above 0 and below 1.
        frequency : bool, default False
            Call ``figure(distribution, frequency)``, and count the sampling error of the event
            rate too.

        Returns
        -------
        Interval
            The figure and the two ends. An end is nan if it lies towards distributions for which
            the figure is undefined.

        Raises
        ------
        InputError
            If the family is "empirical", or the likelihood is irregular.

        Examples
        --------
        >>> from natpar_analytic import fit_hazard
        >>> fit = fit_hazard([24.1, 27.3, 22.8, 26.0, 25.2, 28.6, 25.9, 23.7], "normal")
        >>> [round(each, 2) for each in fit.interval(lambda law: law.cdf(24))]
        [0.21, 0.04, 0.56]
        """
        if not callable(figure):
            raise InputError(f"interval: figure must be a function of the law, not {figure!r}")
        level = checks.number("interval: level", level, above=0, below=1)
        rated = checks.flag("interval: frequency", frequency)
        engine = self._engine
        likelihood, maximum, regions = engine.likelihood, engine.maximum, engine.regions
        if likelihood is None or maximum is None or not has_intervals(self):
            raise InputError(f"interval: {self.notes[0]} Choose another family")
        if (level, rated) not in regions:
            regions[level, rated] = LikelihoodRegion(likelihood, maximum, level, rated)
        region = regions[level, rated]

        def moved(point: Floats) -> Any:
            parameters, factor = region.parameters(point)
            count = [stats.poisson(factor * self.rate)] if self.rate and rated else []
            return figure(likelihood.law(parameters), *count)

        fitted = (self.distribution, self.frequency) if rated else (self.distribution,)
        return profile(region, figure(*fitted), moved)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the QQ plot: the values, less any trend, against the fitted quantiles.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default it is the current axes.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from natpar_analytic import fit_hazard
        >>> fit_hazard([22, 24, 25, 28], "normal").plot(Figure().add_subplot()).get_xlabel()
        'Fitted normal quantile'
        """
        return draw(self, ax)

    def __repr__(self) -> str:
        lines = [f"HazardFit: {self.family}, {values_in_words(self)}"]
        for name, value in self.parameters.items():
            error = self.standard_errors[name]
            lines.append(f"  {name:<9}{value:>12.6g}  (standard error {error:.3g})")
        if self.rate is not None:
            lines.append(f"  {'rate':<9}{self.rate:>12.6g}  a year")
        if math.isfinite(self.aic):
            lines.append(f"  log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}")
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])


def values_in_words(fit: HazardFit) -> str:
    """What was fitted, as in "40 minima, with a trend to 2030"."""
    words = f"{len(fit.values):,} {'minima' if fit.minima else 'values'}"
    if fit.threshold is not None:
        side = "under" if fit.minima else "over"
        words = f"{len(fit.values):,} values {side} {fit.threshold:g}"
    if fit.target_year is not None:
        words += f", with a trend to {fit.target_year:g}"
    return words


def has_intervals(fit: HazardFit) -> bool:
    """Whether `HazardFit.interval` can be asked."""
    return fit.family != "empirical" and bool(np.isfinite(fit.covariance).all())


def levels_of(fit: HazardFit, periods: Any, law: Any, frequency: Any = None) -> Floats:
    """The return levels of this law, on this fit's side, in the shape of ``periods``.

    With a Poisson ``frequency`` of mean λ, the law is that of one event. A year then passes a
    level with the chance 1 − exp(−λp), where p is the chance that one event does.
    """
    chance = 1 / np.asarray(periods, dtype=float)
    if frequency is not None:
        with np.errstate(divide="ignore"):
            chance = -np.log1p(-chance) / frequency.mean()
    if not isinstance(law, Empirical):
        return law.ppf(chance) if fit.minima else law.isf(chance)
    worst_first = np.sort(law.values)[:: 1 if fit.minima else -1]
    passed = np.floor(chance * len(worst_first) * (1 + TIE)).astype(int)
    return np.where(passed > 0, worst_first[np.minimum(passed, len(worst_first) - 1)], np.nan)
