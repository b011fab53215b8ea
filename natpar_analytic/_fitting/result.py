"""The result of a fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.estimates import FitEstimates
from natpar_analytic._fitting.interval import Interval, profile
from natpar_analytic._fitting.notes import notes_on
from natpar_analytic._fitting.plot import draw
from natpar_analytic._fitting.region import LikelihoodRegion
from natpar_analytic._model import checks
from natpar_analytic._model.hazard import Empirical
from natpar_analytic._numerics.arrays import TIE, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class HazardFit(FitEstimates):
    """A law fitted by `fit_hazard`.

    ``distribution`` is the hazard to give to a `Risk`, in the target year if there is a trend.
    ``parameters`` has a scenario file's keys, then ``trend``; ``covariance`` is in their order.
    ``values`` and ``years`` are the observations that were fitted: for "gpd", those beyond the
    threshold.
    """

    @property
    def aic(self) -> float:
        """Akaike's criterion. Among fits to the same values, lower is better."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def rate(self) -> float | None:
        """For "gpd", the mean number of events in a year, if the record's length is known."""
        return None if self.record_years is None else len(self.values) / self.record_years

    @property
    def frequency(self) -> Any:
        """The Poisson law of the number of events in a year, to give to `Compound`."""
        if self.rate is None:
            raise InputError(
                "this fit has no event rate: that needs the family 'gpd', and the length of the "
                "record as record_years"
            )
        return stats.poisson(self.rate)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What to bear in mind: an irregular shape, a near end point, a doubtful trend."""
        return (*notes_on(self), *self._engine.notes)

    def return_level(self, years: Any) -> Any:
        """The index that is passed, downward for minima, with a chance of 1/``years`` in a year.

        It is nan where the law cannot tell: short of the threshold, or beyond an empirical record.
        """
        periods = checks.numbers("return_level: years", years, at_least=1)
        frequency = self.frequency if self.family == "gpd" else None
        levels = levels_of(self, periods, self.distribution, frequency)
        return levels if np.ndim(levels) else float(levels)

    def interval(
        self, figure: Callable[..., Any], level: float = 0.95, *, frequency: bool = False
    ) -> Interval:
        """The profile-likelihood confidence interval of ``figure(distribution)``.

        The figure may be a number or an array, and is computed some tens of times for each entry.
        With ``frequency`` it is ``figure(distribution, frequency)``, and the doubt about the
        event rate is counted too. An end is nan if it lies towards laws for which the figure is
        undefined. The interval takes the family to be right and the values to be independent.

        >>> from natpar_analytic import fit_hazard
        >>> fit = fit_hazard([24.1, 27.3, 22.8, 26.0, 25.2, 28.6, 25.9, 23.7], "normal")
        >>> [round(each, 2) for each in fit.interval(lambda law: law.cdf(24))]
        [0.21, 0.04, 0.56]
        """
        if not callable(figure):
            raise InputError(f"interval: figure must be a function of the law, not {figure!r}")
        level = checks.number("interval: level", level, above=0, below=1)
        rated = checks.flag("interval: frequency", frequency)
        likelihood, maximum, regions = (
            self._engine.likelihood,
            self._engine.maximum,
            self._engine.regions,
        )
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
        """The QQ plot: the values, less any trend, against the fitted law's quantiles."""
        return draw(self, ax)

    def __repr__(self) -> str:
        lines = [f"HazardFit: {self.family}, {values_in_words(self)}"]
        for name, value in self.parameters.items():
            lines.append(
                f"  {name:<9}{value:>12.6g}  (standard error {self.standard_errors[name]:.3g})"
            )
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
    """The return levels of this law, on this fit's side."""
    chance = 1 / np.asarray(periods, dtype=float)
    if frequency is not None:
        with np.errstate(divide="ignore"):
            chance = -np.log1p(-chance) / frequency.mean()
    if not isinstance(law, Empirical):
        return law.ppf(chance) if fit.minima else law.isf(chance)
    worst_first = np.sort(law.values)[:: 1 if fit.minima else -1]
    passed = np.floor(chance * len(worst_first) * (1 + TIE)).astype(int)
    return np.where(passed > 0, worst_first[np.minimum(passed, len(worst_first) - 1)], np.nan)
